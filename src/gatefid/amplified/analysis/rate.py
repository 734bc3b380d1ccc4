"""The rate of one decay, from every round's scores."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from gatefid.amplified.analysis.fit import DecayFit, Means, misfit_chance
from gatefid.amplified.analysis.readings import Point, Series
from gatefid.amplified.bets import DecayBets, RatioBand
from gatefid.statistics.sample import mean_limit

Interval = tuple[float, float]

_STRICTER = 1e-3
"""Where the bets leave no rate, they are settled again at this share of delta."""


def contrast_limits(rounds: Sequence[Series], delta: float) -> Interval:
    """Limits on y₀, each of which is wrong with a chance of at most `delta`."""
    low, high = (mean_limit([each.scores.start for each in rounds], delta, s) for s in (1, -1))
    return max(min(low, high), 0), max(low, high, 0)


class Rate:
    """A rate's estimate, whether the decay fits its band, and its certified limits."""

    def __init__(
        self,
        rounds: Sequence[Series],
        band: RatioBand,
        fit: Callable[[Means], DecayFit],
        contrast: Interval,
        delta: float,
    ) -> None:
        self.band, self._contrast, self._delta = band, contrast, delta
        self.points = _pooled([point for each in rounds for point in each.points])
        means = Means(*(np.array(column) for column in list(zip(*self.points, strict=True))[:3]))
        self.fit = fit(means)
        self.misfit_chance = misfit_chance(means, band, self.fit)
        self._rounds = [each.scores for each in rounds]

    @property
    def excludes_every_rate(self) -> bool:
        """Whether the bets exclude every rate, which sound data does with a chance under delta."""
        return self._left is None

    @property
    def is_refuted(self) -> bool:
        """Whether they do so even at a far smaller delta."""
        return self.excludes_every_rate and self._left_if_stricter is None

    def limits(self, growth: float = 1.0) -> Interval:
        """The certified interval; or with `growth`, the one that so many times the data would give.

        Where depths disagree by chance, the bets leave few rates. So the interval is widened to
        two standard errors about the estimate, which can only add to its coverage.
        """
        largest = self.band.largest_rate
        centre, reach = min(max(self.fit.rate, 0), largest), 2 * self.fit.stderr / math.sqrt(growth)
        if growth == 1:
            low, high = self._left or self._left_if_stricter or (0, largest)
        else:
            low, high = self._bets.limits(self._delta, growth) or (centre, centre)
        return max(min(low, centre - reach), 0), min(max(high, centre + reach), largest)

    @cached_property
    def _bets(self) -> DecayBets:
        return DecayBets(self._rounds, self.band, self._contrast)

    @cached_property
    def _left(self) -> Interval | None:
        return self._bets.limits(self._delta)

    @cached_property
    def _left_if_stricter(self) -> Interval | None:
        return self._bets.limits(_STRICTER * self._delta)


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
