"""Forecasts of the half-width that sequences will give. A poor forecast costs width only."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gatefid.amplified.bets import BOLD, FAR_WEIGHT, NEAR_WEIGHT
from gatefid.amplified.design.allowances import WidenedBand, usual_contrast_loss
from gatefid.amplified.design.signal import Signal, expected_right
from gatefid.arrays import Array, Floats, Ints, Mask
from gatefid.statistics.sample import SAFE

GUARD_STEP = 4
"""The next depth down is this many times shorter than the main one."""

GUARD_SHOTS = 16
"""Shots of a shallower sequence. More would not help: its bet is held back by the scores' range."""

DEEP_SHARE = 0.1
"""The sequences at the deep depth, as a share of those at the main one."""

_SOMEWHAT_WORSE, _CLEAR_FROM = 1.5, 4
"""A gate with this multiple of the expected error should still exclude the second multiple."""

_GUARDED_FROM = 8
"""The next depth down excludes rates from about this multiple of the true one."""

_GUARD_MARGIN, _POORER = 1.6, 2.2
"""Guards that fail cost the interval its whole upper limit. So they get this margin, and are sized
for preparation and readout errors this many times the expected ones."""

_USUAL_PREPARATION = 0.015


@dataclass(frozen=True, kw_only=True)
class Risks:
    """How one block's chance of a miss is shared among the limits that its interval rests on.

    Attributes:
        upper: For the bets on the upper limit of the error. Those are the dearer ones.
        second_upper: For further ones, with or without the tilt where the first have the other.
        lower: For those on its lower limit.
        unanchored: For further ones on the lower limit, which serve if the anchor is itself wrong.
        nuisance: For each of up to ten limits on means at depth 0 and in the anchor. They are
            wide, but the bets hardly depend on them.
        right: For the lower limit on the chance that depth 0 returns every bit right.
        leakage: For each of the two limits on the leakage itself.
    """

    upper: float
    second_upper: float
    lower: float
    unanchored: float
    nuisance: float
    right: float
    leakage: float

    @classmethod
    def of(cls, delta: float) -> "Risks":
        return cls(
            upper=0.56 * delta,
            second_upper=0.03 * delta,
            lower=0.29 * delta,
            unanchored=0.02 * delta,
            nuisance=0.004 * delta,
            right=0.02 * delta,
            leakage=0.02 * delta,
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class Sizes:
    """The sequences that measure a rate, for each candidate main depth (first axis of all arrays).

    Attributes:
        deep: A further depth that sharpens the lower limit, or 0 where there is none.
        sequences: Those at the main depth, each with `shots`. The deep one has a share of that.
        start_units: The independent units at depth 0, among its `start_shots`.
        anchored: Whether there is an anchor, which is then as large as depth 0.
        guarded: Whether shallower depths exclude large errors.
    """

    main: Ints
    deep: Ints
    sequences: Array
    shots: Array
    start_shots: Array
    start_units: Array
    anchored: bool
    guarded: Array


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
        slow_noise: The share of the error that the band lets vary between shots.
        leaked: L/r, where leakage has shown.
    """

    signal: Signal
    error: float
    contrast: float
    scatter: float
    delta: float
    goal: float | None
    margin: float
    slow_noise: float
    leaked: float = 0.0

    @property
    def rate(self) -> float:
        return self.signal.rate(self.error)

    @cached_property
    def band(self) -> WidenedBand:
        return self.signal.band(self.contrast, self.slow_noise)

    @property
    def wants_anchor(self) -> bool:
        """An anchor's own gate errs too. For a poor gate that costs more than the allowance."""
        return self.signal.anchored and self.rate < usual_contrast_loss(self.signal.qubits)

    @property
    def start_variance(self) -> float:
        """Of a shot at depth 0, where a wrong bit costs about 3/2."""
        return 1.5 * (1 - self.contrast) + 0.01

    def ratio(self, depth: Ints | int) -> Floats:
        ratio: Floats = np.asarray(max(1 - self.rate, 0.0)) ** depth
        return ratio

    def half_widths(self, sizes: Sizes) -> tuple[Floats, Floats]:
        """The half-width on F_av, and the part of it that is scatter, as a share of the error."""
        nearby = np.geomspace(1 / 50, _GUARDED_FROM, 90) * self.rate
        rates = np.concatenate([[0], nearby, np.geomspace(nearby[-1], self.band.largest_rate, 25)])
        rates = np.unique(rates.clip(0, self.band.largest_rate))
        above, scatter = self._above(sizes, rates, rates <= nearby[-1])
        # Where leakage shows, it is open by about as much as it is large.
        width = above + self._below(sizes, rates) + self.leaked * self.rate / 2**self.signal.qubits
        return width / 2 / self.signal.rate(1.0), scatter

    def _above(self, sizes: Sizes, rates: Floats, near: Mask) -> tuple[Floats, Floats]:
        """How far over the true rate the upper limit will lie, and scatter's share of the rate."""
        n, main, decayed = self.signal.qubits, sizes.main, sizes.main * self.rate
        leaky = self.signal.leaky_top(self.band)
        aim = 0.6 * (self.goal or 0.15 * self.error) / self.error
        weight = leaky.weights(
            main, self.rate * (1 + upper_reach(aim, self.slow_noise)), self.contrast
        )
        ends = leaky.ends(main[:, None], rates, rates)
        upper = leaky.edge(ends, weight[:, None], (self.contrast, self.contrast))

        ratio, weight = self.ratio(main)[:, None, None], weight[:, None, None]
        mean, of_tilt = self.contrast * ratio, tilt_variance(n, sizes.shots, self.scatter)
        room = self._limits(main) + mean + weight * (1 + mean * self.signal.largest_ideal_tilt)
        variance = self._variance(ratio, sizes.sequences, sizes) + weight**2 * of_tilt
        variance = (
            variance + sizes.sequences * weight**2 * self.start_variance / 3 / sizes.start_shots
        )
        hedged = SAFE * sizes.start_units / sizes.sequences / (0.2 + 1.5 * weight)
        reach = self._reach(Risks.of(self.delta).upper, sizes.sequences, variance, room, hedged)
        reach = reach + 0.8 * weight * np.sqrt(n * of_tilt / sizes.sequences)  # the worst pattern

        guarded, above = np.broadcast_to(sizes.guarded, (len(main), 1, 1)), np.empty(reach.shape)
        for row, seen in enumerate(ratio.ravel()):
            own = near | ~guarded[row, 0]
            falling = np.maximum.accumulate(upper[row, own][::-1])
            above[row] = np.interp(seen - reach[row], falling, rates[own][::-1], left=rates[-1])
            above[row] += np.maximum(falling[0] - seen + reach[row], 0)  # nearer is better
            # The top levels off at large rates, and a somewhat worse gate must stay clear of that.
            level = upper[row, near & (rates >= _CLEAR_FROM * self.rate)].max(initial=0)
            above[row] += 4 * self.rate * np.maximum(level - seen**_SOMEWHAT_WORSE + reach[row], 0)
        scatter = reach / (decayed[:, None, None] * np.maximum(ratio, 0.05))
        return above - self.rate, np.minimum(scatter, 1)

    def _below(self, sizes: Sizes, rates: Floats) -> Floats:
        """How far under the true rate the lower limit will lie."""
        band = self.band
        if sizes.anchored and self.signal.anchored:  # the anchor's own gate errs too
            loss = self.signal.anchor_loss(expected_right(self.contrast)) + min(self.rate / 2, 0.1)
            band = replace(band, contrast_loss=loss)
        found = []
        for depths, share in ((sizes.main, 1), (np.maximum(sizes.deep, 1), DEEP_SHARE)):
            ratio, sequences = self.ratio(depths)[:, None, None], share * sizes.sequences
            room = self._limits(depths) - self.contrast * ratio
            hedged = SAFE * sizes.start_units / sizes.sequences / (1.5 * ratio + 1e-9)
            variance = self._variance(ratio, sequences, sizes)
            below = self._reach(Risks.of(self.delta).lower, sequences, variance, room, hedged)
            lower = np.minimum.accumulate(band.bottom(depths[:, None], rates, rates), axis=1)
            for row, seen in enumerate(ratio.ravel()):
                below[row] = self.rate - np.interp(seen + below[row], lower[row, ::-1], rates[::-1])
            found.append(np.maximum(below, 1e-3 * self.rate))
        return np.where(sizes.deep[:, None, None], _together(*found), found[0])

    def _limits(self, depths: Ints) -> Floats:
        return np.array([self.signal.limit(depth) for depth in depths.tolist()])[:, None, None]

    def _variance(self, ratio: Floats, sequences: Array, sizes: Sizes) -> Floats:
        """That of a sequence's mean score, with its share of the error of y₀."""
        shot, between = self.signal.variances(ratio, self.contrast, self.scatter)
        start = sequences * ratio**2 * self.start_variance / sizes.start_shots
        variance: Floats = between + shot / sizes.shots + start
        return variance

    def _reach(
        self, risk: float, sequences: Array, variance: Floats, room: Floats, hedged: Floats
    ) -> Floats:
        """How far from its mean a bet leaves y_m/y₀ open.

        Its stake is the best for the `variance`, unless a score that moved by `room` would ruin it
        or it exceeds what can be `hedged`.
        """
        nats = math.log(1 / risk / NEAR_WEIGHT) / sequences
        stake = np.minimum(np.sqrt(2 * nats / variance), BOLD / np.maximum(room, 1e-3))
        stake = np.minimum(stake, hedged)
        reach: Floats = (nats / stake + stake * variance / 2) / self.contrast
        return reach

    def guard_sequences(self, depths: Ints) -> Floats:
        """The sequences that each of `depths` needs to show that the error is not far larger."""
        contrast, rates = self.contrast**_POORER, np.geomspace(1e-3, self.band.largest_rate, 40)
        steady = self.signal.band(contrast, 0)
        ceiling = contrast * float(steady.limits(10**5, rates, rates)[1].max())
        ratio = np.maximum(self.ratio(depths), 0.8)  # a lower one is too deep to be a guard
        shot, between = self.signal.variances(ratio, contrast, self.scatter)
        limit = np.array([self.signal.limit(depth) for depth in depths.tolist()])
        edge = np.maximum(contrast * ratio - ceiling, 0.15)
        stake = SAFE / (limit + ceiling)
        gain = stake * edge
        growth = np.log1p(gain) - (between + shot / GUARD_SHOTS) * (stake / (1 + gain)) ** 2 / 2
        nats = math.log(1 / Risks.of(self.delta).upper / FAR_WEIGHT)
        needed: Floats = _GUARD_MARGIN * nats / np.maximum(growth, gain / 3)
        return needed


def _together(first: Floats, second: Floats) -> Floats:
    """What two depths leave open. Their information adds, though their allowances do not shrink."""
    return np.maximum((first**-2 + second**-2) ** -0.5, 0.85 * np.minimum(first, second))


def upper_reach(aim: float, slow_noise: float) -> float:
    """About how far over the true rate its upper limit lies, as a share, where scatter is `aim`."""
    return min(aim * (1.2 + 2.4 * slow_noise), 1)


def tilt_variance(qubits: int, shots: Array | float, scatter: float) -> Floats:
    """That of a sequence's mean tilt, less its predicted part."""
    return np.asarray((0.8 / shots + 0.01 + 0.1 * scatter) / qubits)


def expected_contrast(qubits: int, readout: tuple[float, float]) -> float:
    """y₀ for these chances of reading 1 for 0 and 0 for 1, and a usual error in preparation."""
    kept = max(1 - sum(readout), 0.3) * (1 - 2 * _USUAL_PREPARATION)
    return ((1 + 3 * kept) ** qubits - 1) / float(4**qubits - 1)
