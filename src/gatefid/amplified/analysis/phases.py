"""The Z rotations after the gate that best explain the outcomes of sequences.

They are the angles to apply, so the device does Rz(phases)†·U. The fit compares each sequence's
frequencies with those of that gate, faded towards even odds by a factor that is fitted at each
depth. It starts from a search of the whole circle at depth 1, and each deeper rung sharpens it: a
depth m resolves about 1/√m, since random layers add the phases as steps of a random walk.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from gatefid.amplified.design.products import layer_matrices, sequence_products
from gatefid.arrays import Codes, Complexes, Floats, Ints, from_digits, to_digits
from gatefid.experiment.plan import Plan
from gatefid.experiment.rounds import Round
from gatefid.experiment.sequence_scores import BlockScores
from gatefid.quantum.phases import z_diagonal

_GRID = {1: 24, 2: 12, 3: 8, 4: 6, 5: 4}
"""Angles tried on each qubit at depth 1, by the block's width."""

_HOPS = 6
"""Further starts at each depth. Bases that were tilted to the gate see only a phase's square at
first, and so leave a local minimum for each of its signs."""

_RIVALS = 4
"""Starts that are carried on, since a few shallow sequences may not tell those signs apart."""

_SEQUENCES = 32
"""Of a plan's sequences at one depth, the most that the fit uses."""

_SIGNIFICANT = 30.0
"""The fall in χ² that phases must bring to be more than noise."""


class _DepthData(NamedTuple):
    """Layers (rows, depth + 1, n), and by sequence the frequencies less 1/d, times √(d·shots)."""

    layers: Codes
    seen: Floats
    scale: Floats


class BlockPhases(NamedTuple):
    """A block's angles, and whether they fit clearly better than none.

    `fading` has, for each depth, how much of the ideal outcomes' pattern is seen with the angles.
    """

    angles: Floats
    significant: bool
    fading: list[tuple[int, float]]

    def rate(self, contrast: float) -> float:
        """A rough decay rate with the angles, from the first depth at which it shows clearly."""
        faded = (each for each in self.fading if each[1] < 0.7 * contrast)
        depth, fading = next(faded, self.fading[-1])
        return float(1 - (fading / contrast) ** (1 / depth))


def fit_phases(rounds: Sequence[Round], rows: Sequence[Ints], block: BlockScores) -> BlockPhases:
    """The phases of one block, from these settings of each round."""
    rungs, gate, none = _rungs(rounds, rows, block), block.matrix, np.zeros(len(block.qubits))
    rng, kept = np.random.default_rng(0), [none]
    if rungs and rungs[0].layers.shape[1] == 2:
        kept = _searched(rungs[0], gate)
    for place, rung in enumerate(rungs):
        own, reach = rungs[max(place - 2, 0) : place + 1], (rung.layers.shape[1] - 1) ** -0.5
        starts = [none, *kept, *(kept[0] + reach * rng.normal(size=(_HOPS, len(none))) / 2)]
        distance = partial(_distance, own, gate)
        # Rivals are followed through the shallow depths, where that is cheap.
        starts = sorted(starts, key=distance)[: _RIVALS if reach > 0.3 else 1]
        kept = sorted((_polished(own, gate, start, reach) for start in starts), key=distance)
    angles = np.pi - (np.pi - kept[0]) % (2 * np.pi)
    gain = _distance(rungs, gate, none) - _distance(rungs, gate, angles)
    turned = z_diagonal(-angles)[:, None] * gate
    fading = [
        (
            rung.layers.shape[1] - 1,
            float(_fit(rung, sequence_products(rung.layers, turned)[:, :, 0])[0]),
        )
        for rung in rungs
    ]
    return BlockPhases(angles, gain > _SIGNIFICANT, fading)


def every_phase(rounds: Sequence[Round], fitted: Sequence[BlockPhases]) -> Floats:
    """The angles by qubit of the target, from those of each block."""
    phases = np.zeros(rounds[0].plan.qubits)
    for block, own in zip(rounds[0].plan.sequences[0].blocks, fitted, strict=True):
        phases[list(block.qubits)] = own.angles
    return phases


def sample_rows(plan: Plan, *, spare: bool) -> Ints:
    """The first few of the cycle's sequences at each depth, which are as random as any.

    With `spare`, most are left for the certificate, except at depth 1 if there are deeper ones.
    """
    assert plan.settings.layers is not None
    setting = plan.sequences[0].setting[~plan.sequences[0].is_anchor]
    depths, rows = plan.settings.layers.depth[setting], []
    for depth in np.unique(depths[depths > 0]).tolist():
        own = setting[depths == depth]
        whole = not spare or (depth == 1 and depths.max() > 1)
        rows.append(own[: min(_SEQUENCES, len(own) if whole else len(own) // 4)])
    return np.concatenate(rows)


def _rungs(rounds: Sequence[Round], rows: Sequence[Ints], block: BlockScores) -> list[_DepthData]:
    """By rising depth. Flagged shots are left out."""
    size, rungs = len(block.matrix), []
    for (plan, counts), own in zip(rounds, rows, strict=True):
        layers = plan.settings.layers
        assert layers is not None
        bits = counts.outcome[:, block.qubits]
        cells = counts.setting * size + from_digits(bits & 1)
        kept = counts.count * (bits < 2).all(axis=1)
        table = np.bincount(cells, kept, plan.circuits * size).reshape(-1, size)
        for depth in np.unique(layers.depth[own]).tolist():
            chosen = own[layers.depth[own] == depth]
            steps = layers.start[chosen, None, None] + np.arange(depth + 1)[:, None]
            shots = np.maximum(table[chosen].sum(axis=1, keepdims=True), 1)
            seen = table[chosen] - table[chosen].mean(axis=1, keepdims=True)
            scale = np.sqrt(size * shots)
            rungs.append(_DepthData(layers.table[steps, block.qubits], seen / shots * scale, scale))
    return sorted(
        (rung for rung in rungs if rung.layers.shape[1] > 1), key=lambda r: r.layers.shape[1]
    )


def _fit(rung: _DepthData, amplitudes: Complexes) -> tuple[Floats, Floats]:
    """For ideal outputs (..., rows, d), the best fading and the residuals (..., rows·d)."""
    ideal = (np.abs(amplitudes) ** 2 - 1 / amplitudes.shape[-1]) * rung.scale
    ideal, seen = ideal.reshape(*ideal.shape[:-2], -1), rung.seen.ravel()
    fading = np.asarray(np.maximum(ideal @ seen / ((ideal**2).sum(axis=-1) + 1e-12), 0))
    return fading, seen - fading[..., None] * ideal


def _all_misses(rungs: Sequence[_DepthData], gate: Complexes, angles: Floats) -> Floats:
    turned = z_diagonal(-angles)[:, None] * gate
    misses = [_fit(rung, sequence_products(rung.layers, turned)[:, :, 0])[1] for rung in rungs]
    return np.concatenate([np.zeros(0), *misses])


def _distance(rungs: Sequence[_DepthData], gate: Complexes, angles: Floats) -> float:
    return float((_all_misses(rungs, gate, angles) ** 2).sum())


def _searched(rung: _DepthData, gate: Complexes) -> list[Floats]:
    """The best point of a grid over all phases at depth 1, with every choice of its signs."""
    n = rung.layers.shape[2]
    grid = (to_digits(np.arange(_GRID[n] ** n), n, _GRID[n]) * (2 * np.pi / _GRID[n])).astype(float)
    inner = layer_matrices(rung.layers[:, 0])[:, :, 0] @ gate.T
    paths = layer_matrices(rung.layers[:, 1]) * inner[:, None, :]
    amplitudes = np.moveaxis(paths @ z_diagonal(-grid).T, 2, 0)
    best = grid[(_fit(rung, amplitudes)[1] ** 2).sum(axis=1).argmin()]
    return list(best * (1.0 - 2 * to_digits(np.arange(2**n), n)))


def _polished(rungs: Sequence[_DepthData], gate: Complexes, angles: Floats, reach: float) -> Floats:
    """Gauss-Newton steps of at most `reach`, for as long as they help."""
    misses, small = _all_misses(rungs, gate, angles), 1e-4 * reach
    for _ in range(6):
        moved = [_all_misses(rungs, gate, angles + step) for step in small * np.eye(len(angles))]
        step = np.linalg.lstsq((misses - moved).T / small, misses)[0].clip(-reach, reach)
        after = _all_misses(rungs, gate, angles + step)
        if (gain := misses @ misses - after @ after) > 0:
            angles, misses = angles + step, after
        if gain < 0.5:  # a fraction of a standard error
            break
    return angles
