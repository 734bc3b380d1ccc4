"""The rate of one decay, from every round's scores."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from gatefid.amplified.analysis.fit import Means, contrast_drop, fit_decay, misfit_chance
from gatefid.amplified.analysis.limits import lower_bets, upper_bets
from gatefid.amplified.analysis.readings import Point, Series, mean_stderr
from gatefid.amplified.bets import DecayBets
from gatefid.amplified.design.allowances import (
    WidenedBand,
    usual_contrast_loss,
)
from gatefid.amplified.design.forecast import Risks
from gatefid.amplified.design.signal import Signal, expected_right
from gatefid.statistics.sample import mean_limit

Interval = tuple[float, float]

_STRICTER = 1e-3
"""Where the bets leave no rate, they are settled again at this share of delta."""

_BENDS = 3e-3, 0.03
"""The chance under which a poor fit raises the slow share to 1: from 0, and from any other share.
A steady decay lies at the very edge of the first band, but well inside the others."""

_MOST_LOSS = 0.3
"""A larger step from depth 0 to depth 1 is no change of the readout that could be allowed for."""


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

    Attributes:
        slow_noise: That share, or 1 where the decay bends more than it allows.
        contrast_drop: The share of the scores that is lost as soon as a gate runs, if any shows.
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
    ) -> None:
        self._rounds, self._signal, self._risks = rounds, signal, risks
        self._right, self._assumed = right, slow_noise
        self._upper: dict[tuple[float, bool], DecayBets] = {}
        self.points = _pooled([point for each in rounds for point in each.points])
        self.main_depth = max(self.points[1:], key=lambda point: point.shots).depth
        means = Means(*(np.array(column) for column in list(zip(*self.points, strict=True))[:3]))
        steady = signal.band_at(right)
        self.fit = fit_decay(means, steady)
        self.contrast_drop, self._loss = 0.0, usual_contrast_loss(signal.qubits)
        drop = self._drop_at_anchor() or contrast_drop(means, self.fit)
        if drop is not None and drop[0] < _MOST_LOSS:
            self.contrast_drop = drop[0]
            self._loss = min(max(self._loss, 1.2 * drop[0] + 2.5 * drop[1]), _MOST_LOSS)
            self.fit = fit_decay(means.with_start(1 - drop[0], drop[1]), steady)
        self.slow_noise = slow_noise
        self.misfit_chance = misfit_chance(means, self.band, self.fit)
        if slow_noise < 1 and tests * self.misfit_chance < _BENDS[slow_noise > 0]:
            if_slow = misfit_chance(means, self._band(1.0), self.fit)
            if if_slow > 3 * self.misfit_chance:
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

    def limits(self, growth: float = 1.0) -> Interval:
        """A lower limit on r, and an upper one on the effective rate r + L/(d − 1).

        With `growth`, they are those that so many times the data would give. Where depths disagree
        by chance, the bets leave few rates. So the limits are widened to two standard errors about
        the estimate, which can only add to their coverage.
        """
        largest = self._upper_bets(self.slow_noise).largest_rate
        centre, reach = min(max(self.fit.rate, 0), largest), 2 * self.fit.stderr / math.sqrt(growth)
        if growth == 1:
            low, high = self._left or self._left_if_stricter or (0, largest)
        else:
            low, high = self._left_at(1.0, growth) or (centre, centre)
        return max(min(low, centre - reach), 0), min(max(high, centre + reach), largest)

    def most_if_all_leaks(self, growth: float = 1.0) -> float:
        """An upper limit on the effective rate that does without the tilt of the bits.

        It is the lower of the two where much leaks and nothing comes back.
        """
        bets = self._upper_bets(self.slow_noise, uses_tilt=False)
        return max(
            bets.limit(self._risks.untilted, growth) or 0, self.fit.rate + 2 * self.fit.stderr
        )

    def most_if_slow(self) -> float:
        """The upper limit if all of the error may vary between shots."""
        return max(self.limits()[1], self._upper_bets(1.0).limit(self._risks.upper) or 0)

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
        if self._anchor is None:
            return None
        drop, stderr = 1 - self._anchor[0] - self.fit.rate, self._anchor[1]
        # On this one input the gate may err several times as often as on average.
        return (drop, stderr) if drop > 3 * stderr + 2 * abs(self.fit.rate) else None

    def _upper_bets(self, slow_noise: float, *, uses_tilt: bool = True) -> DecayBets:
        if (key := (slow_noise, uses_tilt)) not in self._upper:
            band, rate = self._band(slow_noise), max(self.fit.rate, 0)
            top = replace(self._signal.leaky_top(band, self.main_depth, rate), uses_tilt=uses_tilt)
            self._upper[key] = upper_bets(self._rounds, self._signal, top, self._risks.nuisance)
        return self._upper[key]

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
        highs = [
            self._upper_bets(share).limit(strictness * self._risks.upper, growth)
            for share in {self._assumed, self.slow_noise}
        ]
        low = max(math.inf if each is None else each for each in lows)
        high = max(-math.inf if each is None else each for each in highs)
        return (low, high) if low <= high else None

    @cached_property
    def _left(self) -> Interval | None:
        return self._left_at(1.0)

    @cached_property
    def _left_if_stricter(self) -> Interval | None:
        return self._left_at(_STRICTER)


def _pooled(points: Sequence[Point]) -> list[Point]:
    """One point a depth. Weights are shots, since standard errors move with the means."""
    pooled = []
    for depth in sorted({point.depth for point in points}):
        own = [point for point in points if point.depth == depth]
        shots = sum(point.shots for point in own)
        mean = sum(point.shots * point.mean for point in own) / shots
        stderr = math.hypot(*(point.shots * point.stderr for point in own)) / shots
        pooled.append(Point(depth, mean, stderr, sum(point.sequences for point in own), shots))
    return pooled
