"""Bounded scores, and the bets that can be placed on their mean.

Scale a score to Z in [0, 1], or to 1 − Z for a bet that the mean is low. For independent Z_j with
average mean ζ and any odds k ≥ 0 fixed before the data, Π(1 + k·Z_j)/(1 + k·ζ)^N has expectation
at most 1, by the AM-GM inequality. The odds come from one table, so that the numerators are
computed once, however many means are tested.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gatefid.arrays import Floats, Ints, slices

_STEPS = 6
"""Odds to an octave. Rounding a stake by 6% costs under 0.4% of its log-wealth."""

_LOWEST = -16

ODDS = np.concatenate([[0.0], 2.0 ** (np.arange(_LOWEST * _STEPS, 10 * _STEPS) / _STEPS)])

SAFE = 0.95
"""The largest share of its wealth that a bet may lose on one score."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Sample:
    """Independent scores: `values`, each `repeats` times, that could not have left [low, high]."""

    values: Floats
    repeats: Floats
    low: float
    high: float

    @cached_property
    def size(self) -> float:
        return float(self.repeats.sum())

    @cached_property
    def mean(self) -> float:
        return float(self.repeats @ self.values) / self.size

    @cached_property
    def variance(self) -> float:
        """Of one score."""
        return float(self.repeats @ (self.values - self.mean) ** 2) / max(self.size - 1, 1)

    def scaled(self, means: Floats, sign: int) -> Floats:
        """ζ for bets that the mean is above (`sign` 1) or below (−1) these."""
        distance = means - self.low if sign > 0 else self.high - means
        return np.maximum(distance, 0) / (self.high - self.low)

    def odds_for(self, stakes: Floats, means: Floats, sign: int, safe: float = SAFE) -> Ints:
        """The places in ODDS nearest to the bets 1 + sign·stake·(score − mean), made safe.

        Args:
            stakes: The stakes wanted, per unit of score.
            means: The means that are bet against. They broadcast with `stakes`.
            sign: 1 to bet that the true mean is above them, and −1 that it is below.
        """
        null = self.scaled(means, sign)
        stakes = np.minimum(stakes * (self.high - self.low), safe / np.maximum(null, 1e-3))
        odds = np.maximum(stakes / (1 - stakes * null), 1e-9)
        places = np.rint(_STEPS * (np.log2(odds) - _LOWEST)).astype(np.int64) + 1
        nearest: Ints = np.clip(places, 0, len(ODDS) - 1)
        return nearest

    def settle(self, places: Ints, means: Floats, sign: int) -> tuple[Floats, Floats]:
        """The log-wealth of bets against `means`, and its derivative by the mean.

        Args:
            places: The odds of each bet, as places in ODDS.
            means: The means that are bet against. They broadcast with `places`.
            sign: 1 to bet that the true mean is above them, and −1 that it is below.
        """
        odds = ODDS[places]
        cost = odds * self.scaled(means, sign)
        slope = (-sign * self.size / (self.high - self.low)) * odds / (1 + cost)
        return self._gains[sign < 0][places] - self.size * np.log1p(cost), slope

    @cached_property
    def _gains(self) -> tuple[Floats, Floats]:
        values, group = np.unique(self.values, return_inverse=True)
        repeats = np.bincount(group, self.repeats)
        above, below = (
            sum(
                (
                    repeats[part] @ np.log1p(self.scaled(values[part], sign)[:, None] * ODDS)
                    for part in slices(len(values), 2048)
                ),
                np.zeros(len(ODDS)),
            )
            for sign in (1, -1)
        )
        return above, below


def mean_limit(samples: Sequence[Sample], delta: float, sign: int) -> float:
    """A lower (`sign` 1) or upper (−1) limit on the mean that all the samples share.

    It is wrong with a chance of at most `delta`, even if each sample's size followed from those
    before it. The bets are an even mixture of odds two octaves apart.

    Args:
        samples: Independent samples, such as those of several rounds.
        delta: The chance that the limit may be wrong.
        sign: 1 for a lower limit, and −1 for an upper one.
    """
    places = np.arange(len(ODDS) - 1, 0, -2 * _STEPS)
    goal = math.log(len(places) / delta)
    ends = max(each.low for each in samples), min(each.high for each in samples)
    excluded, kept = ends[::sign]
    for _ in range(4):  # each pass narrows the bracket 32 times, and keeps its safe end
        trials = np.linspace(excluded, kept, 33)
        wealth = sum(each.settle(places, trials[1:-1, None], sign)[0] for each in samples)
        won = int((np.logaddexp.reduce(wealth, axis=1) >= goal).sum())
        excluded, kept = float(trials[won]), float(trials[won + 1])
    return excluded
