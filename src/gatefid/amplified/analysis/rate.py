"""The rate of one decay, from every round's scores."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gatefid.amplified.analysis.fit import Means, contrast_drop, fit_decay
from gatefid.amplified.analysis.limits import lower_bets, upper_bets
from gatefid.amplified.analysis.misfit import misfit_chance
from gatefid.amplified.analysis.points import measured_scatter, pooled, with_least_errors
from gatefid.amplified.analysis.readings import Series, mean_stderr
from gatefid.amplified.bets import DecayBets
from gatefid.amplified.design.allowances import (
    READOUT_CHANGE,
    WidenedBand,
    loss_per_flip,
    usual_contrast_loss,
)
from gatefid.amplified.design.forecast import Risks
from gatefid.amplified.design.signal import Signal, expected_right
from gatefid.amplified.design.tilt import LeakyTop
from gatefid.statistics.sample import mean_limit

Interval = tuple[float, float]

_STRICTER = 1e-3
"""Where the bets leave no rate, they are settled again at this share of delta."""

_BENDS, _MISFITS = (10.0, 6.0), 3e-3
"""The slow share rises to 1 if a larger one lowers χ² by so much, or if the decay misses its band
with so small a chance. The first figure is for a share of 0, at which a steady decay lies on the
very edge of its band."""

_LARGE_RATE = 0.125

_MOST_LOSS = 0.3
"""A larger step from depth 0 to depth 1 is no change of the readout that could be allowed for."""


class Parts(NamedTuple):
    """The blocks' sum of upper limits on the rate, and the largest slow share among them."""

    most: float = math.inf
    slow_noise: float = 0.0


class Rate:
    """A rate's estimate, the band that its decay fits, and its certified limits.

    The band is widened further where the data asks for that, which can only add to the coverage.

    Args:
        rounds: Each round's scores.
        signal: That of their block or blocks.
        right: A lower limit on the chance that depth 0 returns every bit right.
        slow_noise: The share of the error that the user lets vary between shots.
        risks: The shares of delta.
        tests: How many decays are tested at once, so that none raises a false alarm.
        parts: For blocks together, what their own decays have shown.
        wander: How far the rounds' mean rates differ under drift, which is then no misfit.

    Attributes:
        slow_noise: That share, or 1 where the decay bends more than it allows.
        scatter: How far the sequences differ, as `Signal.variances` takes it.
        contrast_drop: The share of the scores that is lost as soon as a gate runs, if any shows.
        tilt_change: The most that such a drop tilts the bits, or 0 if none shows.
    """

    def __init__(
        self,
        rounds: Sequence[Series],
        signal: Signal,
        *,
        right: float,
        slow_noise: float,
        risks: Risks,
        tests: int,
        parts: Parts,
        wander: float,
    ) -> None:
        self._most = parts.most
        self._rounds, self._signal, self._risks = rounds, signal, risks
        self._right, self._assumed = right, slow_noise
        self._upper: dict[tuple[float, bool, bool], DecayBets] = {}
        points = pooled([point for each in rounds for point in each.points])
        self.scatter = measured_scatter(points, signal)
        self.points = with_least_errors(points, signal, self.scatter)
        self.main_depth = max(self.points[1:], key=lambda point: point.sequences).depth
        means = Means(*(np.array(column) for column in list(zip(*self.points, strict=True))[:3]))
        steady = signal.band_at(right)
        self.fit = fit_decay(means, steady, slow_noise, wander)
        self.contrast_drop, self._loss = 0.0, usual_contrast_loss(signal.qubits)
        self.tilt_change = 0.0
        drop = self._drop_at_anchor() if self._anchor else contrast_drop(means, self.fit)
        if drop is not None and drop[0] < _MOST_LOSS:
            self.contrast_drop = drop[0]
            most_drop = min(1.2 * drop[0] + 2.5 * drop[1], _MOST_LOSS)
            self._loss = max(self._loss, most_drop)
            self.tilt_change = most_drop / loss_per_flip(signal.qubits)
            lowered = means.with_start(1 - drop[0], drop[1])
            self.fit = fit_decay(lowered, steady, slow_noise, wander)
        self.slow_noise = max(slow_noise, parts.slow_noise)
        means = means.with_wander(wander)
        self.misfit_chance = misfit_chance(means, self.band, self.fit)
        too_bent = self.fit.further_bend > _BENDS[self.slow_noise > 0] + 2 * math.log(tests)
        if self.slow_noise < 1 and (too_bent or tests * self.misfit_chance < _MISFITS):
            if_slow = misfit_chance(means, self._band(1.0), self.fit)
            if too_bent or if_slow > 3 * self.misfit_chance:
                self.slow_noise, self.misfit_chance = 1.0, if_slow

    @property
    def band(self) -> WidenedBand:
        return self._band(self.slow_noise)

    @property
    def excludes_every_rate(self) -> bool:
        """Whether the bets do, which sound data leads to with a chance under delta."""
        return self._left is None

    @property
    def is_refuted(self) -> bool:
        """Whether they do so even at a far smaller delta."""
        return self.excludes_every_rate and self._left_if_stricter is None

    @property
    def bend_is_open(self) -> bool:
        """Whether the upper limit hangs on a bend that more data could show or rule out."""
        return not self.fit.is_bent and self.fit.most_in_doubt >= self.limits()[1]

    def limits(self, growth: float = 1.0) -> Interval:
        """A lower limit on r, and an upper one on the effective rate r + L/(d − 1).

        With `growth`, they are those that so many times the data would give. Where depths disagree
        by chance, the bets leave few rates. So the limits are widened to two standard errors about
        the estimate, and to the rates of bent decays that fit. That can only add to their coverage.
        """
        if growth == 1:
            return self._about_the_estimate(self._left or self._left_if_stricter, 1)
        centre = max(self.fit.rate, 0)
        return self._about_the_estimate(self._left_at(1.0, growth) or (centre, centre), growth)

    def most_without_tilt(self, growth: float = 1.0) -> float:
        """An upper limit on the effective rate that lets all of the rate be leakage.

        It needs no limit on how fast leaked qubits come back, and is the lower one if none do.
        """
        found = [self._highest(share, 1.0, growth, plain_only=True) or 0 for share in self._shares]
        return self._about_the_estimate((0, max(found)), growth)[1]

    def least_if_lowered(self, share: float, growth: float) -> float:
        """The rate that some depth shows by two standard errors, if gates take this share of y₀."""
        start, *others = self.points
        depth, mean, stderr = np.array([point[:3] for point in others]).T
        kept = max(start.mean * (1 - share) * (1 - self.contrast_drop), 1e-3)
        reach = 2 * np.hypot(stderr, start.stderr * mean / kept) / math.sqrt(growth)
        return float((1 - np.minimum((mean.clip(0) + reach) / kept, 1) ** (1 / depth)).max())

    def survivors(self) -> float:
        """ξ, the share of L that the decay may miss, at the depth where that is most."""
        depths = np.array([point.depth for point in self.points[1:]])
        return float(self._signal.survivors.missed(depths, self.limits()[1]).max())

    def most_if_slow(self) -> float:
        """The upper limit if all of the error may vary between shots."""
        return max(self.limits()[1], self._highest(1.0, 1.0, 1.0) or 0)

    def _about_the_estimate(self, limits: Interval | None, growth: float) -> Interval:
        largest = self._top(0).largest_rate
        centre, reach = min(max(self.fit.rate, 0), largest), 2 * self.fit.stderr / math.sqrt(growth)
        low, high = limits or (0, largest)
        high = max(high, centre + reach, self.fit.most_if_bent if growth == 1 else 0)
        return max(min(low, centre - reach), 0), min(high, largest)

    @property
    def _shares(self) -> set[float]:
        """The data may raise the slow share, but the stakes for the user's own must count too."""
        return {self._assumed, self.slow_noise}

    def _band(self, slow_noise: float) -> WidenedBand:
        return self._signal.widened(self.parity, slow_noise, self._loss)

    @cached_property
    def parity(self) -> float:
        """The least that preparation and the readout after gates leave of any parity."""
        allowed = (2 * self._right - 1) * (1 - self._loss)
        rights = [each.anchor_right for each in self._rounds if each.anchor_right]
        if not rights:
            return allowed
        return max(allowed, 2 * mean_limit(rights, self._risks.nuisance, 1) - 1)

    @cached_property
    def _anchor(self) -> tuple[float, float] | None:
        """The anchors' mean score over that at depth 0, with its standard error."""
        anchors, start = [each.anchor for each in self._rounds if each.anchor], self.points[0]
        if not anchors or start.mean <= 0:
            return None
        size = sum(each.size for each in anchors)
        mean = sum(each.size * each.mean for each in anchors) / size
        stderr = math.hypot(*(each.size * mean_stderr(each) for each in anchors)) / size
        return mean / start.mean, math.hypot(stderr, start.stderr) / start.mean

    def _drop_at_anchor(self) -> tuple[float, float] | None:
        """What the anchors lack beyond what their gate's own error explains, if that shows."""
        assert self._anchor is not None
        lack, stderr, rate = 1 - self._anchor[0], self._anchor[1], max(self.fit.rate, 0)
        # On this one input, the gate's own error costs between none and about 1.5 of its rate.
        return (lack - 0.75 * rate, stderr) if lack > 3 * stderr + 1.5 * rate else None

    def _top(self, slow_noise: float) -> LeakyTop:
        top = self._signal.leaky_top(self._band(slow_noise))
        return replace(top, tilt_change=max(self.tilt_change, READOUT_CHANGE))

    def _highest(
        self, slow_noise: float, strictness: float, growth: float, *, plain_only: bool = False
    ) -> float | None:
        """The greatest effective rate that the bets leave.

        Small rates are tested mainly with the tilt of the bits taken off. Large ones are tested
        mainly without, since the few shallow sequences that exclude them need a narrow range.
        """

        def limit(large: bool, tilted: bool) -> float | None:
            if (key := (slow_noise, large, tilted)) not in self._upper:
                top = replace(self._top(slow_noise), uses_tilt=tilted)
                span = (_LARGE_RATE, math.inf) if large else (0, _LARGE_RATE)
                self._upper[key] = upper_bets(
                    self._rounds, self._signal, top, self._risks.nuisance, span
                )
            risk = self._risks.second_upper if large == tilted else self._risks.upper
            return self._upper[key].limit(strictness * risk, growth, self._most)

        high = limit(large=True, tilted=False)
        if high is not None and not plain_only and self.fit.rate > _LARGE_RATE / 2:
            other = limit(large=True, tilted=True)
            high = None if other is None else min(high, other)
        return limit(large=False, tilted=not plain_only) if high is None else high

    @cached_property
    def _lower_bets(self) -> list[tuple[DecayBets, float]]:
        """Each with its risk. The first round decides how the risk is shared."""
        risks, first, usual = self._risks, self._rounds[0], usual_contrast_loss(self._signal.qubits)

        def bets(expected: float, loss: float, *, anchored: bool) -> DecayBets:
            return lower_bets(
                self._rounds,
                self._signal,
                replace(self._band(0), contrast_loss=loss),
                expected_loss=expected,
                anchored=anchored,
                risk=risks.nuisance,
            )

        if first.anchor is None:
            return [(bets(usual, self._loss, anchored=False), risks.lower + risks.unanchored)]
        losses = map(self._signal.anchor_loss, (expected_right(first.guess.contrast), self._right))
        found = [(bets(*losses, anchored=True), risks.lower)]
        # A poor gate spoils its own anchor, or has none in later rounds. Depth 0 then does better.
        if self.fit.rate > usual / 2 or any(each.anchor is None for each in self._rounds):
            found.append((bets(usual, self._loss, anchored=False), risks.unanchored))
        return found

    def _left_at(self, strictness: float, growth: float = 1.0) -> Interval | None:
        """The hull of the rates that are left, under the user's share and the raised one."""
        lows = [bets.limit(strictness * risk, growth) for bets, risk in self._lower_bets]
        highs = [self._highest(share, strictness, growth) for share in self._shares]
        low = max(math.inf if each is None else each for each in lows)
        high = max(-math.inf if each is None else each for each in highs)
        return (low, high) if low <= high else None

    @cached_property
    def _left(self) -> Interval | None:
        return self._left_at(1.0)

    @cached_property
    def _left_if_stricter(self) -> Interval | None:
        return self._left_at(_STRICTER)
