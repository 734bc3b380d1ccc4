"""Where to draw each qubit of a chip that does not say where its qubits lie."""

import numpy as np

from gatefid.arrays import Floats, Ints

_STEPS, _WORK = 300, 3e8
"""The most steps, and the most distances to compute in all of them together."""


def spread_out(edges: Ints, nodes: int) -> Floats:
    """Points (nodes, 2) whose distances are close to those along the `edges`, which count 1.

    Classical scaling gives the outline, and stress majorization evens out the lengths.
    """
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import shortest_path

    graph = csr_array((np.ones(len(edges)), tuple(edges.T.astype(np.int32))), (nodes, nodes))
    hops = shortest_path(graph, directed=False, unweighted=True)
    joined = np.isfinite(hops)
    hops[~joined] = hops[joined].max() / 2 + 2  # a part on its own lies beside the rest
    if hops.max() <= 1:  # every pair is coupled, as in an ion trap
        angles = 2 * np.pi * np.arange(nodes) / nodes
        return np.column_stack([np.cos(angles), np.sin(angles)])
    points = _classical(hops) + np.random.default_rng(0).normal(0, 0.05, (nodes, 2))
    weights = np.divide(1, hops**2, out=np.zeros_like(hops), where=hops > 0)
    for _ in range(int(min(_STEPS, max(_WORK / nodes**2, 10)))):
        squares = (points**2).sum(axis=1)
        apart = np.sqrt(np.maximum(squares[:, None] + squares - 2 * points @ points.T, 1e-12))
        pulls = weights * hops / apart
        pulled = (weights - pulls) @ points + pulls.sum(axis=1, keepdims=True) * points
        points = (points + pulled / weights.sum(axis=1, keepdims=True)) / 2
    points -= points.mean(axis=0)
    turned: Floats = points @ np.linalg.svd(points, full_matrices=False)[2].T
    return turned


def _classical(hops: Floats) -> Floats:
    """From the distances to some of the nodes, which is nearly as good as from those to all."""
    squares = hops[:, :: -(-len(hops) // 64)] ** 2
    squares = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    axes, sizes, _ = np.linalg.svd(squares, full_matrices=False)
    points: Floats = axes[:, :2] * np.sqrt(sizes[:2])
    points *= hops.max() / max(float(np.ptp(points, axis=0).max()), 1e-9)
    return points
