"""A block's leakage L, from flags and from the tilt of its bits.

The last layer is uniform over Pauli strings, so a qubit in its two levels has the same mean Z at
every depth. A leaked one reads the same whatever that layer is, and so tilts the mean. Which bit it
reads as is unknown, so every pattern s of signs is tried. A shot scores Σ_q s_q·Z_q/n, or 1/n if it
is flagged. For the true pattern the mean score then rises by at least c·p/n, where p is the leaked
share and c the contrast of the readout. That score is the *tilt*.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gatefid.amplified.analysis.fit import DecayFit, Means
from gatefid.amplified.analysis.misfit import misfit_chance
from gatefid.amplified.analysis.survival import SurvivalBand, fit_survival
from gatefid.amplified.design.allowances import READOUT_CHANGE
from gatefid.amplified.design.forecast import Risks
from gatefid.amplified.design.tilt import (
    MOST_SEEPAGE,
    least_leaked,
    tilt_patterns,
)
from gatefid.arrays import Floats, Ints
from gatefid.statistics.sample import SAFE, Sample, mean_limit

_CAUTION, _WEIGHTS = np.array([1, 0.4, 0.15]), np.array([0.65, 0.25, 0.1])
"""Multiples of the stakes, and their weights. The small ones suit sequences that scatter widely."""

_FLAG_STAKES = np.array([6, 1.5, 0.4])
"""Flags are rare, so bets that they grow take these multiples instead."""

_SHOWS = 3.7
"""A tilt of so many standard errors, past what the readout may change by, is reported."""

_OPEN_SLOPE = 0.4
"""About how far the share of the ideal Z that is left may be from the expected one."""

_OPEN_CONTRAST = 0.03
"""About how far the tilt of one leaked qubit is from the one that the estimate takes."""

_GRID = np.linspace(0, 1, 401)
"""The values of L that are tried, as shares of the largest possible."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Bits:
    """One round's outcomes on one block.

    Attributes:
        z: By row of the counts, ±1 for each qubit, or 0 for all where the row is `flagged`.
        sequence: By row of the counts, its sequence. `count` is its shots.
        depth: By sequence, as are `ideal_z` and `start_weight`. It is −1 for an anchor.
        start_weight: The weight of a shot at depth 0, or None if the drawn layer is the unit there.
    """

    z: Floats
    flagged: Floats
    count: Floats
    sequence: Ints
    depth: Ints
    ideal_z: Floats
    start_weight: Floats | None
    expected_rate: float
    expected_contrast: float
    largest_ideal_tilt: float

    @cached_property
    def shots(self) -> Floats:
        return np.bincount(self.sequence, self.count).astype(float)

    @cached_property
    def by_sequence(self) -> Floats:
        """The mean of each qubit's Z, and then that of the flag."""
        columns = [*self.z.T, self.flagged]
        sums = [np.bincount(self.sequence, self.count * column) for column in columns]
        means: Floats = np.transpose(sums) / self.shots[:, None]
        return means

    @cached_property
    def expected(self) -> Floats:
        """By sequence, how much of its ideal Z is expected to be left."""
        left: Floats = np.exp(-self.depth.clip(0) * self.expected_rate)
        return self.expected_contrast * left

    @cached_property
    def predicted(self) -> Floats:
        """By pattern and sequence, the part of the tilt that the plan predicts.

        It is odd in the ideal Z, and so has mean 0: taking it off removes only scatter.
        """
        n = self.z.shape[1]
        most = np.where(self.depth > 0, self.largest_ideal_tilt, 1)
        ideal = np.clip(tilt_patterns(n)[:, :-1] @ self.ideal_z.T, -most, most)
        predicted: Floats = self.expected * ideal
        return predicted

    @cached_property
    def tilts(self) -> Floats:
        """By pattern and sequence, the mean tilt less its predicted part."""
        tilts: Floats = tilt_patterns(self.z.shape[1]) @ self.by_sequence.T - self.predicted
        return tilts

    @cached_property
    def largest_tilts(self) -> Floats:
        """By sequence, a bound on their magnitude."""
        largest: Floats = 1 + self.expected * self.largest_ideal_tilt
        return largest

    @cached_property
    def start(self) -> tuple[list[Sample], Sample]:
        """The tilt in each pattern, and the flag, in the independent units of depth 0."""
        first = self.depth == 0
        if self.start_weight is None:
            tilts, flags, weight = self.tilts[:, first], self.by_sequence[first, -1], 1.0
            repeats = np.ones(len(flags))
        else:
            rows = first[self.sequence]
            own, repeats = self.sequence[rows], self.count[rows]
            columns = np.vstack([self.z[rows].T, self.flagged[rows]])
            tilts = tilt_patterns(self.z.shape[1]) @ columns - self.predicted[:, own]
            tilts, flags = self.start_weight[own] * tilts, self.start_weight[own] * columns[-1]
            weight = float(self.start_weight[first].max())
        most = weight * (1 + self.expected_contrast)
        samples = [Sample(values=own, repeats=repeats, low=-most, high=most) for own in tilts]
        return samples, Sample(values=flags, repeats=repeats, low=0, high=weight)


def leaked_at_start(rounds: Sequence[Bits], risk: float) -> float:
    """An upper limit on the share that is flagged at depth 0, or 0 if no shot at all is flagged."""
    if not any(each.flagged.any() for each in rounds):
        return 0.0
    return min(mean_limit([each.start[1] for each in rounds], risk, -1), 0.999)


class Readout(NamedTuple):
    """A lower limit on each qubit's contrast after gates, and `Rate.tilt_change`."""

    contrast: float
    tilt_change: float


class Leakage:
    """The estimate of L, and limits on it that hold together but for their two `risks`.

    Args:
        rounds: The block's bits.
        readout: What is known of it.
        most: An upper limit on L, such as the one from L ≤ r.
        most_rate: One on r, which limits how fast leaked qubits come back.
        risks: The block's shares of delta.
    """

    def __init__(
        self, rounds: Sequence[Bits], readout: Readout, most: float, most_rate: float, risks: Risks
    ) -> None:
        self._rounds, self._risks, self.most = rounds, risks, min(most, 1.0)
        self._qubits, self._contrast = rounds[0].z.shape[1], readout.contrast
        self._seen_change, self._change = (
            readout.tilt_change,
            max(readout.tilt_change, READOUT_CHANGE),
        )
        self.has_flags = any(each.flagged.any() for each in rounds)
        self._band = SurvivalBand(MOST_SEEPAGE * most_rate, leaked_at_start(rounds, risks.nuisance))
        self._depths, means, stderrs = self._means()
        self.start_tilt = float(np.abs(means[0, :-1]).sum())
        """The sizes of the qubits' mean Z at depth 0, added up."""
        self.reads_as = self._tilts(means, stderrs)
        """For each qubit, +1 if it shows leaks that read as 0, −1 if as 1, and otherwise 0."""
        self.fit, self.misfit_chance = DecayFit(rate=0.0, stderr=0.0, contrast=1.0), 1.0
        if self.shows:
            weights = np.append(self.reads_as / self._contrast ** (1 / self._qubits), 1)
            leaked = (means - np.append(means[0, :-1], 0)) * weights
            kept = np.prod(1 - leaked, axis=1)  # as if the qubits leaked independently
            open_by = _OPEN_CONTRAST * np.abs(leaked[:, :-1]).sum(axis=1)
            survival = Means(self._depths, kept, np.sqrt(stderrs**2 @ weights**2 + open_by**2))
            self.fit = fit_survival(survival, self._band, self.most)
            self.misfit_chance = misfit_chance(survival, self._band, self.fit)

    @property
    def shows(self) -> bool:
        """Whether there is any sign of leakage."""
        return self.has_flags or bool(self.reads_as.any())

    def limits(self, growth: float = 1.0) -> tuple[float, float]:
        """Limits on L; or with `growth`, those that so many times such data would give."""
        trials = self.most * _GRID

        def excluded(wealth: Floats, risk: float) -> Floats:
            mixed = np.logaddexp.reduce(growth * wealth + np.log(_WEIGHTS)[:, None], axis=-2)
            margin: Floats = mixed + math.log(risk)
            return margin

        # The true pattern is one of them, so an L is excluded only if it is under every pattern.
        too_large = excluded(self._against_large, self._risks.leakage).min(axis=0) >= 0
        high = float(trials[too_large.argmax()]) if too_large.any() else self.most
        if not self.shows:
            return 0.0, high
        bets = excluded(self._against_small, self._risks.leakage)
        too_small = np.logaddexp.reduce(bets, axis=0) >= math.log(len(bets))
        low = float(trials[too_small][-1]) if too_small.any() else 0.0
        return min(low, high), max(low, high)

    @cached_property
    def _against_large(self) -> Floats:
        """The log-wealth (pattern, stake, L) of bets that the tilt rises less than L demands."""
        seepage, trials = np.array(self._band.seepage), self.most * _GRID
        grown = least_leaked(self._depths[:, None], trials, seepage, self._band.start)
        gains, stakes = self._settle(-_CAUTION)
        rise = np.where(grown > 0, self._contrast / self._qubits, 2) * grown - self._change
        wealth: Floats = gains[..., None] - stakes @ rise
        return wealth

    @cached_property
    def _against_small(self) -> Floats:
        """Likewise (bet, stake, L) that it rises more than L allows: each pattern, then flags."""
        leaked = 1 - (1 - self.most * _GRID) ** self._depths[:, None]
        gains, stakes = self._settle(_CAUTION)
        tilts = gains[..., None] - stakes @ ((2 - self._contrast) * leaked + self._change)
        gains, stakes = self._settle(_FLAG_STAKES, flags=True)
        return np.concatenate([tilts, gains[..., None] - stakes @ leaked])

    def _settle(self, multiples: Floats, *, flags: bool = False) -> tuple[Floats, Floats]:
        """The log of Π(1 + λx)·Π(1 − λ₀x₀) by (pattern, multiple), and Σλ by (multiple, depth).

        The stakes λ₀ at depth 0 add up to the others', so the unknown mean there cancels.
        """
        gains, total = np.zeros(1), np.zeros((len(multiples), len(self._depths)))
        for each in self._rounds:
            starts = [each.start[1]] if flags else each.start[0]
            values = each.by_sequence.T[-1:] if flags else each.tilts
            # The stakes are as large as is safe, once leaked qubits have had time to pile up.
            piled_up = -np.expm1(-MOST_SEEPAGE * each.depth.clip(0) * each.expected_rate)
            stakes = multiples[:, None] * np.minimum(2 * piled_up, 1) * SAFE / each.largest_tilts
            hedge = stakes.sum(axis=1, keepdims=True) / starts[0].size
            safe = np.minimum(SAFE / starts[0].high / np.maximum(np.abs(hedge), 1e-12), 1)
            stakes, hedge = safe * stakes, safe * hedge
            gains = gains + np.log1p(stakes * values[:, None]).sum(axis=2)
            gains = gains + [np.log1p(-hedge * own.values) @ own.repeats for own in starts]
            total += stakes @ (each.depth[:, None] == self._depths)
        return gains, total

    def _means(self) -> tuple[Ints, Floats, Floats]:
        """The depths, and at each the mean of every column with its standard error.

        What is left of the ideal Z is regressed out, which the bets may not do.
        """
        depth, shots, values, ideal, expected = (
            np.concatenate([getattr(each, name) for each in self._rounds])
            for name in ("depth", "shots", "by_sequence", "ideal_z", "expected")
        )
        ideal = np.column_stack([ideal, np.zeros(len(ideal))])
        values = values - expected[:, None] * ideal
        depths, means, stderrs = np.unique(depth[depth >= 0]), list[Floats](), list[Floats]()
        for own in depth == depths[:, None]:
            weight = shots[own] / shots[own].sum()
            x, y = ideal[own] - weight @ ideal[own], values[own] - weight @ values[own]
            spread, ridge = weight @ x**2, 0.1 / len(weight)
            slope = weight @ (x * y) / (spread + ridge)
            mean = weight @ (values[own] - slope * ideal[own])
            # A few sequences may agree by chance, so shot noise sets a floor.
            floor = np.append(
                np.full(self._qubits, 0.5 if means else 0.05), mean[-1] * (1 - mean[-1])
            )
            variance = weight**2 @ (y - slope * x) ** 2 * len(weight) / max(len(weight) - 2, 1)
            # Where a few sequences have the same ideal Z, the slope stays as open as it was.
            variance += (_OPEN_SLOPE * (weight @ ideal[own]) * ridge / (spread + ridge)) ** 2
            least = (floor + 1 / shots[own].sum()) / shots[own].sum()
            means.append(mean)
            stderrs.append(np.sqrt(np.maximum(variance, least)))
        return depths, np.array(means), np.array(stderrs)

    def _tilts(self, means: Floats, stderrs: Floats) -> Floats:
        """The signs of the qubits' tilts, where those are significant together."""
        shape = -np.expm1(-self._depths[1:, None] * self.most)
        weight = shape / stderrs[1:, :-1] ** 2
        weight /= weight.sum(axis=0)
        tilt = (weight * means[1:, :-1]).sum(axis=0) - means[0, :-1]
        stderr = np.sqrt((weight**2 * stderrs[1:, :-1] ** 2).sum(axis=0) + stderrs[0, :-1] ** 2)
        by_readout = max(READOUT_CHANGE / 2, self._qubits * self._seen_change)
        past = np.maximum(np.abs(tilt) - by_readout, 0) / stderr
        shows = np.linalg.norm(past) > _SHOWS and not self.has_flags
        signs: Floats = np.sign(tilt) * (past > 1) * shows
        return signs
