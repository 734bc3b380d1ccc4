"""The likelihood of some counts as a function of Z rotations around the gate, and its peak.

The model is the ideal gate, a Z rotation on each qubit, and depolarizing noise. It only chooses
angles, and no guarantee rests on its being right. An array of `angles` has 2n entries: the Rz to
apply to each qubit after the gate, and then the Rz to apply before it.
"""

from functools import cached_property

import numpy as np

from gatefid.arrays import Complexes, Floats, from_digits, to_digits
from gatefid.direct.analysis.order import used_bits
from gatefid.experiment.counts import Counts
from gatefid.experiment.settings import Settings
from gatefid.quantum.phases import z_diagonal
from gatefid.quantum.states import input_states
from gatefid.quantum.statevector import ideal_probabilities
from gatefid.targets.target import Target

_STARTS, _SWEEPS, _NEWTON_STEPS = 6, 12, 20
_CIRCLE = np.linspace(-np.pi, np.pi, 32, endpoint=False)
_NOISES = np.geomspace(0.002, 0.9, 16)
_SEARCH_NOISE = 0.3
"""So much noise keeps the likelihood smooth while the angles are still far off."""

_PASSES_THROUGH = 1e-8
"""A rotation before the gate counts as one after it if they differ by less than this, squared."""

_DIGITS = 6
"""Angles are rounded, so that a processor's own rounding does not reach the plan made from them."""


class PhaseModel:
    """The counts of the gated settings on one block.

    Args:
        target: The ideal gate of the block.
        settings: The settings, on the block's qubits only.
        counts: Their counts, likewise.
        amplitudes: The most settings times outcomes to look at. Of more, a random share is taken.
    """

    def __init__(self, target: Target, settings: Settings, counts: Counts, amplitudes: int) -> None:
        self.qubits = n = target.qubits
        order = np.random.default_rng(0).permutation(np.flatnonzero(settings.gated))
        chosen = np.sort(order[: max(amplitudes >> n, 32)])
        counts = counts.take(np.isin(counts.setting, chosen) & ~counts.leaked).pooled()
        self._target, self._prepare = target, settings.prepare[chosen]
        self._outputs, self._measure = target.outputs(self._prepare), settings.measure[chosen]
        self._cells = np.searchsorted(chosen, counts.setting), from_digits(counts.outcome)
        self._count = counts.count.astype(float)

    @cached_property
    def _inputs(self) -> Complexes:
        return input_states(self._prepare)

    def chances(self, angles: Floats) -> Floats:
        """Of the outcomes seen, from a gate that these rotations would make flawless."""
        after, before = np.split(angles, 2)
        outputs = self._outputs
        if before.any():
            outputs = (self._inputs * z_diagonal(-before)) @ self._target.matrix.T
        table = ideal_probabilities(outputs * z_diagonal(-after), self._measure)
        seen: Floats = used_bits(table, self._measure)[self._cells]
        return seen

    def best_noise(self, chances: Floats) -> tuple[float, float]:
        """The greatest log-likelihood, and the noise that gives it."""
        return max((float(self._likelihood(chances, noise)), float(noise)) for noise in _NOISES)

    def height(self, angles: Floats) -> float:
        """The log-likelihood of these angles, at the noise that suits them."""
        return self.best_noise(self.chances(angles))[0]

    def gate_error(self, angles: Floats) -> float:
        """The 1 − F_av of a gate whose only fault these rotations would undo."""
        after, before = np.split(angles, 2)
        weights = np.abs(self._target.matrix) ** 2
        overlap = z_diagonal(after) @ weights @ z_diagonal(before) / len(weights)
        return float(1 - abs(overlap) ** 2) / (1 + 1 / len(weights))

    def free_angles(self, *, around: bool) -> list[int]:
        """The places of the angles to fit: all after the gate, and if `around` some before it.

        A rotation before the gate is left out if the others can stand in for it. That is so for
        every one before a CZ, and for one of the two before a √iSWAP.
        """
        free = list(range(self.qubits))
        for place in range(self.qubits, 2 * self.qubits if around else 0):
            trial = [*free, place]
            if np.linalg.eigvalsh(self._gram[np.ix_(trial, trial)])[0] > _PASSES_THROUGH:
                free = trial
        return free

    def climb(
        self, angles: Floats, free: list[int], noise: float, zooms: int, sweeps: int = _SWEEPS
    ) -> Floats:
        """Each `free` angle in turn, the best on the whole circle. A chance is a + b·cos + c·sin.

        Each of the `zooms` searches a grid sixteen times finer than the one before.
        """
        angles = angles.copy()
        for _ in range(sweeps):
            largest = 0.0
            for place in free:
                mean, cosine, sine = self._wave(angles, place)
                step = 0.0
                for zoom in range(zooms):
                    trials = step + np.roll(_CIRCLE, 16) / 16**zoom  # ties go to no change
                    waves = np.outer(np.cos(trials), cosine) + np.outer(np.sin(trials), sine)
                    step = float(trials[self._likelihood(mean + waves, noise).round(7).argmax()])
                angles[place] += step
                largest = max(largest, abs(step))
            if largest < 0.4 / 16 ** (zooms - 1):
                break
        return angles

    def best_after(self) -> Floats:
        """The likeliest angles with no rotation before the gate."""
        free = self.free_angles(around=False)
        top = self._highest_peak(np.zeros(2 * self.qubits), free, _STARTS)
        top = self.climb(top, free, self.best_noise(self.chances(top))[1], 4)
        return _wrapped(self._polished(top, free)).round(_DIGITS)

    def best_around(self, after_alone: Floats) -> Floats:
        """The likeliest angles on both sides, from those of `best_after`."""
        free = self.free_angles(around=True)
        if len(free) == self.qubits:
            return after_alone
        top = self._highest_peak(after_alone, free, 2 * _STARTS)
        return _wrapped(self._least_before(self._polished(top, free))).round(_DIGITS)

    def _likelihood(self, chances: Floats, noise: float) -> Floats:
        total: Floats = np.log(self._mixed(chances, noise)) @ self._count
        return total

    def _mixed(self, chances: Floats, noise: float) -> Floats:
        mixed: Floats = (1 - noise) * np.maximum(chances, 0) + noise / 2**self.qubits
        return mixed

    def _wave(self, angles: Floats, place: int) -> tuple[Floats, Floats, Floats]:
        """The a, b and c of each chance, as one angle moves on from where it is."""
        axis = np.eye(len(angles))[place]
        here, ahead, opposite = (self.chances(angles + axis * k * np.pi / 2) for k in range(3))
        mean = (here + opposite) / 2
        return mean, here - mean, ahead - mean

    def _highest_peak(self, first: Floats, free: list[int], count: int) -> Floats:
        """Climb from `count` starts, of which the `first` wins a tie and the others are random."""
        starts = np.zeros((count, 2 * self.qubits))
        starts[:, free] = np.random.default_rng(0).uniform(-np.pi, np.pi, (count, len(free)))
        starts[0] = first
        peaks = [self.climb(start, free, _SEARCH_NOISE, 2) for start in starts]
        return max(peaks, key=lambda peak: round(self.height(peak), 3))

    def _polished(self, angles: Floats, free: list[int]) -> Floats:
        """Newton's method, with the scores' outer product for the curvature.

        Where a rotation nearly passes through the gate, the peak lies on a long ridge, along which
        one angle at a time would only creep.
        """
        for _ in range(_NEWTON_STEPS):
            chances = self.chances(angles)
            height, noise = self.best_noise(chances)
            slopes = np.array([self._wave(angles, place)[2] for place in free])
            scores = (1 - noise) * slopes / self._mixed(chances, noise)
            # The 1 is a weak prior, which holds an angle that the counts do not see.
            curvature = scores * self._count @ scores.T + np.eye(len(free))
            step = np.zeros(len(angles))
            step[free] = np.linalg.solve(curvature, scores @ self._count)
            trials = (angles + step / 2**halvings for halvings in range(8))
            better = next((each for each in trials if self.height(each) > height + 1e-4), None)
            if better is None:
                break
            angles = better
        return angles

    @cached_property
    def _gram(self) -> Floats:
        """Tr[G·G′]/d of the angles' generators, seen after the gate: each Z, and each U·Z·U†."""
        n = self.qubits
        signs = 1.0 - 2.0 * to_digits(np.arange(1 << n), n)
        across = signs.T @ np.abs(self._target.matrix) ** 2 @ signs / len(signs)
        return np.block([[np.eye(n), across], [across.T, np.eye(n)]])

    def _least_before(self, angles: Floats) -> Floats:
        """Of all the angles that make the same gate as these, those that turn least before it.

        A null vector of the generators' Gram matrix moves a rotation through the gate. Each angle
        before it may also be taken as positive or, a full turn less, as negative.
        """
        n = self.qubits
        values, vectors = np.linalg.eigh(self._gram)
        moves = vectors[:, values <= _PASSES_THROUGH]
        choices = np.tile(angles % (2 * np.pi), (1 << n, 1))
        choices[:, n:] -= 2 * np.pi * to_digits(np.arange(1 << n), n)
        if moves.size:
            choices -= choices[:, n:] @ np.linalg.pinv(moves[n:]).T @ moves.T
        least: Floats = choices[(choices[:, n:] ** 2).sum(axis=1).round(_DIGITS).argmin()]
        return least


def _wrapped(angles: Floats) -> Floats:
    """The same angles in (−π, π]."""
    wrapped: Floats = np.pi - (np.pi - angles) % (2 * np.pi)
    return wrapped
