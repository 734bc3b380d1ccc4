"""Forecasts of the half-width that sequences will give. A poor forecast costs width only."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gatefid.amplified.bets import FAR_WEIGHT, NEAR_WEIGHT
from gatefid.amplified.design.band import Band
from gatefid.amplified.design.signal import Signal
from gatefid.arrays import Array, Floats, Ints
from gatefid.statistics.sample import SAFE

GUARD_STEP = 4
"""The next depth down is this many times shorter than the main one."""

GUARD_SHOTS = 16
"""Shots of a shallower sequence. More would not help: its bet is held back by the scores' range."""

_GUARDED_FROM = 8
"""The next depth down excludes rates from about this multiple of the true one."""

_GUARD_MARGIN, _POORER = 1.3, 2.2
"""Guards that fail cost the interval its whole upper limit. So they get this margin, and are sized
for preparation and readout errors this many times the expected ones."""

_USUAL_PREPARATION = 0.015


@dataclass(frozen=True, kw_only=True)
class Risks:
    """How one block's chance of a miss is shared among the limits that its interval rests on."""

    decay: float
    contrast: float
    """For each of the two limits on y₀. They are wide, but the bets hardly depend on y₀."""
    right: float
    """For the lower limit on the chance that depth 0 returns every bit right."""
    leakage: float
    """Set aside even where no shot is flagged, since that is not known beforehand."""

    @classmethod
    def of(cls, delta: float) -> "Risks":
        return cls(
            decay=0.86 * delta, contrast=0.02 * delta, right=0.04 * delta, leakage=0.06 * delta
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class Forecast:
    """What is expected of one signal.

    Attributes:
        error: Its 1 − F_av.
        contrast: Its y₀.
        scatter: How far sequences differ, as in `Signal.variances`.
        delta: The chance that its interval may miss.
        goal: The half-width wanted on F_av, or None if a budget alone sizes the plan.
        margin: The plan aims this factor below the goal, so that most runs reach it.
    """

    signal: Signal
    error: float
    contrast: float
    scatter: float
    delta: float
    goal: float | None
    margin: float

    @property
    def rate(self) -> float:
        return self.signal.rate(self.error)

    @cached_property
    def band(self) -> Band:
        return self.signal.band(self.contrast)

    @property
    def start_variance(self) -> float:
        """Of a shot at depth 0, where a wrong bit costs about 3/2."""
        return 1.5 * (1 - self.contrast) + 0.01

    def ratio(self, depth: Ints | int) -> Floats:
        ratio: Floats = np.asarray(max(1 - self.rate, 0.0)) ** depth
        return ratio

    def half_widths(
        self, depths: Ints, sequences: Array, shots: Array, start_shots: Array, guarded: Array
    ) -> Floats:
        """The half-width on F_av for each of `depths` (first axis), from that depth alone.

        The other arguments broadcast along further axes: the sequences, the shots of each, the
        shots at depth 0, and whether shallower depths exclude large errors.
        """
        ratio = self.ratio(depths)[:, None, None]
        limit = np.array([self.signal.limit(depth) for depth in depths.tolist()])[:, None, None]
        shot, between = self.signal.variances(ratio, self.contrast, self.scatter)
        variance = between + shot / shots + sequences * ratio**2 * self.start_variance / start_shots
        nats = math.log(2 / Risks.of(self.delta).decay / NEAR_WEIGHT) / sequences
        mean = self.contrast * ratio
        reach = []
        for room in (limit + mean, limit - mean):
            stake = np.minimum(np.sqrt(2 * nats / variance), SAFE / np.maximum(room, 1e-3))
            reach.append((nats / stake + stake * variance / 2) / self.contrast)

        largest = self.band.largest_rate
        nearby = np.geomspace(1 / 50, _GUARDED_FROM, 150) * self.rate
        rates = np.concatenate([[0], nearby, np.geomspace(nearby[-1], largest, 40)])
        rates = np.unique(rates.clip(0, largest))
        near = rates <= nearby[-1]
        lower, upper = self.band.limits(depths[:, None], rates, rates)
        guarded = np.broadcast_to(guarded, (len(depths), 1, 1))
        widths = np.empty(variance.shape)
        for row, seen in enumerate(ratio.ravel()):
            own = near | ~guarded[row, 0]
            falling = np.maximum.accumulate(upper[row, own][::-1])
            most = np.interp(seen - reach[0][row], falling, rates[own][::-1], left=largest)
            most += largest * np.maximum(falling[0] - seen + reach[0][row], 0)  # nearer is better
            rising = np.minimum.accumulate(lower[row])[::-1]
            widths[row] = (most - np.interp(seen + reach[1][row], rising, rates[::-1])) / 2
        return widths / self.signal.rate(1.0)

    def guard_sequences(self, depths: Ints) -> Floats:
        """The sequences that each of `depths` needs to show that the error is not far larger."""
        contrast, rates = self.contrast**_POORER, np.geomspace(1e-3, self.band.largest_rate, 40)
        ceiling = contrast * float(self.signal.band(contrast).limits(10**5, rates, rates)[1].max())
        ratio = np.maximum(self.ratio(depths), 0.8)  # a lower one is too deep to be a guard
        shot, between = self.signal.variances(ratio, contrast, self.scatter)
        limit = np.array([self.signal.limit(depth) for depth in depths.tolist()])
        edge = np.maximum(contrast * ratio - ceiling, 0.15)
        stake = SAFE / (limit + ceiling)
        gain = stake * edge
        growth = np.log1p(gain) - (between + shot / GUARD_SHOTS) * (stake / (1 + gain)) ** 2 / 2
        nats = math.log(2 / Risks.of(self.delta).decay / FAR_WEIGHT)
        needed: Floats = _GUARD_MARGIN * nats / np.maximum(growth, gain / 3)
        return needed


def expected_contrast(qubits: int, readout: tuple[float, float]) -> float:
    """y₀ for these chances of reading 1 for 0 and 0 for 1, and a usual error in preparation."""
    kept = max(1 - sum(readout), 0.3) * (1 - 2 * _USUAL_PREPARATION)
    return ((1 + 3 * kept) ** qubits - 1) / float(4**qubits - 1)
