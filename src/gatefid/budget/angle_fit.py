"""The unitary that a device really applies, found from random sequences.

The model is a unitary gate whose outcomes fade towards even odds, by a factor that is fitted at
each depth, and are then misread as they are without a gate. An uneven readout would otherwise pass
for a rotation.

Random layers add an angle as the steps of a random walk, so depth m tells angles apart at the scale
1/√m, and has false minima that far apart. The search therefore goes from shallow sequences to deep
ones, and carries some rivals along.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from gatefid.arrays import Complexes, Floats
from gatefid.budget import pure_states
from gatefid.budget.rotations import on_qubit, pauli_matrices, pauli_matrix, rotation
from gatefid.budget.sequences import MAX_BUDGET_QUBITS, Sequences, depth_bins

Freedom = Literal["all", "z", "z-around"]

_STEPS, _SEARCH_STEPS = 60_000, 4_000
"""The gates of a two-qubit block that are used at one depth: in the fit, and in a search."""

_SEARCH_SEQUENCES = 60

_MOST_SHOTS = 400
"""Past so many shots of one sequence, errors that are not unitary outweigh its shot noise."""

_FIRST_DRAWS, _DRAWS, _RIVALS = 2000, 48, 3
"""Starts tried at the first depth and at each later one, and how many of them are refined."""

_MOST_RATE = 0.5
"""A unitary that loses more of its signal than this in one gate is no account of the gate."""


class _Point(NamedTuple):
    """A trial gate, and the angles by which it has been turned from where its search began."""

    gate: Complexes
    angles: Floats


class _Moves:
    """The rotations by which a search may turn the gate, `after` it and `before` it."""

    def __init__(self, qubits: int, freedom: Freedom) -> None:
        z = np.array([pauli_matrix(on_qubit("Z", qubit, qubits)) for qubit in range(qubits)])
        self.after = pauli_matrices(qubits) if freedom == "all" else z
        self.before = z if freedom == "z-around" else z[:0]
        self.is_z = [any(np.array_equal(each, own) for own in z) for each in self.after]
        self.count = len(self.after) + len(self.before)

    def turned(self, gate: Complexes, angles: Floats) -> Complexes:
        """The gate turned by each row of angles (…, count)."""
        after, before = np.split(angles, [len(self.after)], axis=-1)
        turned = rotation(after, self.after) @ gate
        return turned @ rotation(before, self.before) if len(self.before) else turned

    def generators(self, gate: Complexes) -> Complexes:
        """Each move as a rotation before the gate."""
        return np.concatenate([gate.conj().T @ self.after @ gate, self.before])


class _Misfit:
    """The squared distance of the frequencies from a gate's, scaled so that it is about a χ²."""

    def __init__(self, data: Sequences, readout: Floats) -> None:
        self.data, d = data, len(data.gate)
        self.even = readout.mean(axis=0)
        self.contrasts = readout - self.even
        counts = data.counts[:, :d]
        self.shots = np.maximum(counts.sum(axis=1, keepdims=True), 1)
        self.frequencies = counts / self.shots
        self.scale = np.sqrt(d * counts.sum(axis=1, keepdims=True) / (1 + self.shots / _MOST_SHOTS))
        self.seen = (self.frequencies - self.even) * self.scale
        self.bin = np.unique(depth_bins(data.depth), return_inverse=True)[1]
        self.members = (self.bin[:, None] == np.arange(self.bin.max() + 1)).astype(np.float64)

    def read(self, chances: Floats) -> Floats:
        """How far chances (…, d) are read from even odds."""
        flat: Floats = chances.reshape(-1, len(self.contrasts)) @ self.contrasts
        return flat.reshape(chances.shape)

    def ideal(self, finals: Complexes) -> Floats:
        pattern: Floats = self.read(finals.real**2 + finals.imag**2) * self.scale
        return pattern

    def fading(self, ideal: Floats) -> Floats:
        """By depth, how much of the ideal pattern (…, sequences, d) is seen."""
        overlap = (ideal * self.seen).sum(axis=-1) @ self.members
        share: Floats = overlap / ((ideal**2).sum(axis=-1) @ self.members + 1e-12)
        return share.clip(0, 1)

    def residuals(self, ideal: Floats) -> Floats:
        residuals: Floats = self.seen - self.fading(ideal)[..., self.bin, None] * ideal
        return residuals

    def distances(self, gates: Complexes) -> Floats:
        residuals = self.residuals(self.ideal(pure_states.final_states(self.data, gates)))
        distances: Floats = (residuals**2).sum(axis=(1, 2))
        return distances


class AngleFit:
    """How well one unitary explains the sequences, and how they would move it.

    Attributes:
        gate: The unitary.
        distance: Its misfit, which is about a χ².
    """

    def __init__(self, misfit: _Misfit, moves: _Moves, gate: Complexes) -> None:
        self._misfit, self._moves, self.gate = misfit, moves, gate
        finals, slopes = pure_states.responses(misfit.data, gate, moves.generators(gate))
        self._ideal = ideal = misfit.ideal(finals)
        self._fading, self._residuals = misfit.fading(ideal), misfit.residuals(ideal)
        self.distance = float((self._residuals**2).sum())
        slopes = misfit.read(2 * (finals.conj()[:, None] * slopes).real) * misfit.scale[:, None]
        # The fading is fitted anew at every point, so it takes up any change along the pattern.
        along = misfit.members.T @ np.einsum("skd,sd->sk", slopes, ideal)
        along /= misfit.members.T @ (ideal**2).sum(axis=1, keepdims=True) + 1e-12
        slopes -= along[misfit.bin, :, None] * ideal[:, None]
        self._slopes = slopes * self._fading[misfit.bin, None, None]
        self.pull: Floats = np.einsum("skd,sd->k", self._slopes, self._residuals)
        self.information = _squares(self._slopes)

    @cached_property
    def scatter(self) -> Floats:
        """By sequence, the variance of the residuals at its depth, and at least shot noise's."""
        members, free = self._misfit.members, len(self.gate) - 1
        mean = (self._residuals**2).sum(axis=1) @ members / (free * members.sum(axis=0))
        scatter: Floats = np.maximum(mean, 1)[self._misfit.bin]
        return scatter

    @cached_property
    def pull_covariance(self) -> Floats:
        """The likelier an outcome, the more its frequency varies. `information` overlooks that."""
        misfit = self._misfit
        faded = self._fading[misfit.bin, None] * self._ideal / np.maximum(misfit.scale, 1e-9)
        chances = np.maximum(misfit.even + faded, 0)[:, None]
        centred = self._slopes - (self._slopes * chances).sum(axis=2, keepdims=True)
        variances = len(self.gate) * chances + self.scatter[:, None, None] - 1
        return _squares(centred * np.sqrt(variances))

    @cached_property
    def covariance(self) -> Floats:
        """Of the angles of a further rotation. The error that is left bounds those not seen."""
        prior = np.eye(len(self.pull)) * len(self.pull) / (32 * self.rate)
        inverse = np.linalg.inv(self.information + prior)
        covariance: Floats = inverse @ (self.pull_covariance + prior) @ inverse
        return covariance

    @property
    def z_variances(self) -> Floats:
        """Of each qubit's Z phase after the gate, with the other angles held."""
        variances = (self.pull_covariance.diagonal() + 1) / (self.information.diagonal() + 1) ** 2
        own: Floats = variances[np.flatnonzero(self._moves.is_z)]
        return own

    @property
    def is_pulled(self) -> bool:
        """The score test: whether a small rotation would fit better, beyond chance."""
        spread = self.pull_covariance + np.eye(len(self.pull))
        return bool(self.pull @ np.linalg.solve(spread, self.pull) > beyond_chance(len(self.pull)))

    @property
    def unexplained(self) -> tuple[float, float]:
        """The least and the most that the sequences differ beyond shot noise and this gate.

        It is about 1 if all the signal that is lost went to a unitary error, and 0 if none did.
        """
        misfit, d = self._misfit, len(self.gate)
        noise = misfit.frequencies * (1 - misfit.frequencies) / np.maximum(misfit.shots - 1, 1)
        noise = np.where(misfit.shots > 1, noise * misfit.scale**2, self._residuals**2)
        excess = (self._residuals**2 - noise).sum(axis=1)
        lost = (1 - self._fading[misfit.bin] ** 2) * (misfit.shots[:, 0] > 1)
        # The chances of a random pure state vary by 1/d(d + 1) in each direction that they can.
        room = lost @ (lost * misfit.scale[:, 0] ** 2) * (misfit.contrasts**2).sum() / d / (d + 1)
        seen, doubt = lost @ excess, 3 * np.linalg.norm(lost * excess) + 1
        return float((seen - doubt) / (room + 1e-12)), float((seen + doubt) / (room + 1e-12))

    @cached_property
    def rate(self) -> float:
        """Roughly, the share of the signal that each gate loses, beyond what this gate explains."""
        members, depth = self._misfit.members, self._misfit.data.depth
        depths, weights = depth @ members / members.sum(axis=0), (self._ideal**2).sum(axis=1)
        weights = weights @ members
        rates = np.geomspace(0.01 / max(depths[-1], 1), 1, 200)
        curves = np.exp(-rates[:, None] * depths)
        contrast = (curves @ (weights * self._fading) / (curves**2 @ weights + 1e-300)).clip(0.5, 1)
        return float(rates[((contrast[:, None] * curves - self._fading) ** 2 @ weights).argmin()])

    def is_better_than(self, other: "AngleFit") -> bool:
        """Whether it fits the same sequences better than chance would let its angles."""
        unit = np.eye(len(self.pull))
        by_angle = np.linalg.solve(self.information + unit, self.pull_covariance + unit).diagonal()
        fall = (other.distance - self.distance) / max(by_angle.mean(), self.scatter.mean())
        return bool(fall > beyond_chance(len(self.pull)))


def _squares(slopes: Floats) -> Floats:
    """The sums (k, k) of the products of slopes (sequences, k, d)."""
    flat = slopes.swapaxes(0, 1).reshape(slopes.shape[1], -1)
    squares: Floats = flat @ flat.T
    return squares


@dataclass(frozen=True, eq=False, kw_only=True)
class Angles:
    """The `best` unitary that was found, and the ideal gate `as_named`, on the same sequences."""

    best: AngleFit
    as_named: AngleFit

    @property
    def are_significant(self) -> bool:
        return self.best.rate < _MOST_RATE and self.best.is_better_than(self.as_named)


def shows_angles(data: Sequences, steps: int, *, is_suspect: bool) -> bool:
    """A quick look at about so many gates of each depth, for any sign of a unitary error.

    If the gate `is_suspect`, it is enough that the sequences do not rule such an error out.
    """
    misfit = _Misfit(data.thinned(steps), data.readout())
    freedom: Freedom = "all" if data.qubits <= MAX_BUDGET_QUBITS else "z"
    fit = AngleFit(misfit, _Moves(data.qubits, freedom), data.gate)
    least, most = fit.unexplained
    return fit.is_pulled or (most if is_suspect else least) > 0.1


def fit_angles(data: Sequences, phases: Freedom | None = None, *, steps: int = _STEPS) -> Angles:
    """The unitary that explains the random sequences best.

    Args:
        data: The sequences, of which probes are left out.
        phases: Which Z phases may lie anywhere on the circle, and are searched for in any case.
            Otherwise that is done only where small angles leave much unexplained. In a block of
            more than three qubits, the Z phases are all that is fitted.
        steps: About how many gates to use at each depth.
    """
    n, readout = data.qubits, data.readout()
    whole = _Misfit(data.thinned(steps), readout)
    stages = _stages(data.thinned(_SEARCH_STEPS, _SEARCH_SEQUENCES), readout)
    passes_z = np.allclose(data.gate, np.diag(data.gate.diagonal()))
    z = _Moves(n, "z" if passes_z else phases or ("z-around" if n <= 2 else "z"))
    every = _Moves(n, "all") if n <= MAX_BUDGET_QUBITS else z
    as_named = AngleFit(whole, every, data.gate)

    def settled(start: AngleFit, moves: _Moves, draws: int) -> AngleFit:
        # The error that is there bounds the angles: Σθ² is at most four times the rate.
        spread = min(math.sqrt(8 * start.rate / moves.count), math.pi)
        found = _searched(stages, moves, start.gate, spread, draws)
        if moves is not every:
            return AngleFit(whole, every, found.gate)
        return _refined(whole, moves, found, 2 * spread)[1]

    fits = [settled(as_named, every, 0)] if every is not z else []
    if phases or not fits or fits[0].unexplained[0] > 0.02:
        turned = settled(as_named, z, _DRAWS)
        fits.append(turned if every is z else settled(turned, every, 0))
    best = min(fits, key=lambda fit: fit.distance)
    if every is not z and best.unexplained[0] > 0.02:
        fits += [settled(start, every, _DRAWS) for start in (as_named, best)]
    return Angles(best=min(fits, key=lambda fit: fit.distance), as_named=as_named)


def _stages(data: Sequences, readout: Floats) -> list[_Misfit]:
    """The shallowest sequences that hold a gate, and then those with each further depth."""
    bins, gated = depth_bins(data.depth), data.depth > 0
    lasts = np.unique(bins[gated]).tolist()
    return [_Misfit(data.take(gated & (bins <= last)), readout) for last in lasts]


def _searched(
    stages: list[_Misfit], moves: _Moves, origin: Complexes, spread: float, draws: int
) -> _Point:
    """From shallow to deep, with angles of about `spread`. Without `draws` there are no rivals."""
    rng, start = np.random.default_rng(0), _Point(origin, np.zeros(moves.count))
    kept = [start]
    for place, misfit in enumerate(stages):
        starts = [start, *kept] if place else kept
        if draws:
            wide = draws if place or spread < 0.5 else _FIRST_DRAWS * 4 // max(len(origin), 4)
            near = min(spread, 1 / math.sqrt(misfit.data.depth.max() * moves.count))
            starts = starts + _around(start, moves, spread * rng.normal(size=(wide, moves.count)))
            starts += _around(kept[0], moves, near * rng.normal(size=(draws, moves.count)))
        if len(starts) > 1:
            distances = misfit.distances(np.array([each.gate for each in starts]))
            distances += [_penalty(each, 2 * spread) for each in starts]
            distinct = np.unique(distances.round(1), return_index=True)[1]
            starts = [starts[at] for at in distinct[: _RIVALS if draws else 1]]
        found = [_refined(misfit, moves, each, 2 * spread) for each in starts]
        found.sort(key=lambda pair: pair[1].distance + _penalty(pair[0], 2 * spread))
        kept = [point for point, _ in found]
    return kept[0]


def _around(centre: _Point, moves: _Moves, offsets: Floats) -> list[_Point]:
    gates = moves.turned(centre.gate, offsets)
    return list(map(_Point, gates, centre.angles + offsets))


def _penalty(point: _Point, prior: float) -> float:
    return float(point.angles @ point.angles) / prior**2


def _refined(
    misfit: _Misfit, moves: _Moves, point: _Point, prior: float
) -> tuple[_Point, AngleFit]:
    """Levenberg-Marquardt steps, with the angles held to about `prior` where the data is silent."""
    fit, damping = AngleFit(misfit, moves, point.gate), 0.0
    for _ in range(12):
        pull = fit.pull - point.angles / prior**2
        curvature = fit.information + np.eye(moves.count) / prior**2
        level = damping * np.trace(curvature) / moves.count
        step = np.linalg.solve(curvature + level * np.eye(moves.count), pull)
        if step @ pull < 0.3 * fit.scatter.mean():
            break
        moved = _Point(moves.turned(point.gate, step), point.angles + step)
        trial = AngleFit(misfit, moves, moved.gate)
        if trial.distance + _penalty(moved, prior) < fit.distance + _penalty(point, prior):
            point, fit, damping = moved, trial, damping / 4
        else:
            damping = max(4 * damping, 0.5)
    return point, fit


def beyond_chance(angles: int) -> float:
    """About the value that a χ² with so many degrees of freedom exceeds once in 30,000 times."""
    return angles * (1 - 2 / (9 * angles) + 4 * math.sqrt(2 / (9 * angles))) ** 3
