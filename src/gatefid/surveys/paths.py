"""The cheapest simple path through a given number of nodes. That is NP-hard."""

import heapq
import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gatefid.arrays import Floats, Ints

_SECONDS = 10.0
"""The exact search gives up after this long."""

_BEAM = 3000


class Path(NamedTuple):
    """`nodes` is empty if none was found. `is_settled` if there is none better, or none at all."""

    nodes: list[int]
    is_settled: bool


def cheapest_path(edges: Ints, costs: Floats, length: int) -> Path:
    """The path of `length` nodes along `edges` (rows of two nodes) with the least sum of costs."""
    if len(edges) < length - 1:
        return Path([], True)
    nodes, is_exact = _beam_search(edges, costs, length)
    if is_exact:
        return Path(nodes, True)
    solved = _integer_program(edges, costs, length)
    return Path(nodes, False) if solved is None else Path(solved, True)


def _beam_search(edges: Ints, costs: Floats, length: int) -> tuple[list[int], bool]:
    """Grow the cheapest paths a node at a time. It is exact unless some had to be dropped."""
    steps: dict[int, list[tuple[int, float]]] = {}
    for (a, b), cost in zip(edges.tolist(), costs.tolist(), strict=True):
        steps.setdefault(a, []).append((b, cost))
        steps.setdefault(b, []).append((a, cost))
    beam: list[tuple[float, tuple[int, ...], int]] = [(0.0, (n,), 1 << n) for n in steps]
    is_exact = True
    for _ in range(length - 1):
        grown: dict[tuple[int, int], tuple[float, tuple[int, ...], int]] = {}
        for total, path, visited in beam:
            for node, cost in steps[path[-1]]:
                key = node, visited | 1 << node
                if key[1] != visited and (key not in grown or total + cost < grown[key][0]):
                    grown[key] = total + cost, (*path, node), key[1]
        is_exact &= len(grown) <= _BEAM
        beam = heapq.nsmallest(_BEAM, grown.values())
    return list(beam[0][1]) if beam else [], is_exact


def _integer_program(edges: Ints, costs: Floats, length: int) -> list[int] | None:
    """The best path, [] if there is none, or None if time ran out.

    Choose `length` nodes and one edge fewer, with at most two edges at a node. That is one path,
    and perhaps some loops beside it. Loops are forbidden as they turn up.
    """
    from scipy.optimize import Bounds, LinearConstraint, milp
    from scipy.sparse import csr_array, eye_array, hstack, vstack

    size, nodes = len(edges), int(edges.max()) + 1
    ends = [csr_array((np.ones(size), (np.arange(size), end)), (size, nodes)) for end in edges.T]
    is_edge = np.arange(size + nodes) < size
    counts = LinearConstraint(np.array([is_edge, ~is_edge]), *[[length - 1, length]] * 2)
    rows = [hstack([(ends[0] + ends[1]).T, -2 * eye_array(nodes)])]
    rows += [hstack([eye_array(size), -end]) for end in ends]
    objective = np.append(costs / max(float(np.median(costs)), 1e-12), np.zeros(nodes))
    deadline = time.monotonic() + _SECONDS
    while (left := deadline - time.monotonic()) > 0:
        found = milp(
            objective,
            constraints=[counts, LinearConstraint(vstack(rows), ub=0)],
            integrality=1,
            bounds=Bounds(0, 1),
            options={"time_limit": left, "mip_rel_gap": 1e-7},
        )
        if not found.success:
            return [] if found.status == 2 else None
        path, *loops = _pieces(edges[found.x[:size] > 0.5].tolist())
        if not loops:
            return path
        for loop in loops:  # among these nodes, fewer edges than nodes, whichever one is left out
            inside = np.isin(np.arange(nodes), loop)
            whole = np.append(inside[edges].all(axis=1), -1.0 * inside)
            cuts = np.tile(whole, (len(loop), 1))
            cuts[np.arange(len(loop)), size + np.array(loop)] = 0
            rows.append(csr_array(cuts))
    return None


def _pieces(edges: Sequence[Sequence[int]]) -> list[list[int]]:
    """The nodes of the path in their order, which may be none, and then those of each loop."""
    around: dict[int, list[int]] = {}
    for a, b in edges:
        around.setdefault(a, []).append(b)
        around.setdefault(b, []).append(a)

    def walk(node: int | None) -> list[int]:
        piece = []
        while node is not None:
            piece.append(node)
            node = next((each for each in around.pop(node) if each in around), None)
        return piece

    pieces = [walk(next((node for node, own in around.items() if len(own) == 1), None))]
    while around:
        pieces.append(walk(next(iter(around))))
    return pieces
