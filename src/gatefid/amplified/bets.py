"""A certified interval for the rate r of a decay, from scores taken at several depths.

The mean score at depth m is y₀ times a number that lies in a known band about (1 − r)^m. Against
each r, two players bet on all depths at once: one that the scores lie above the band, and one
that they lie below it. Their stakes depend on r and on the plan, never on the round's own data.
So at the true r each wealth is a supermartingale over the rounds, and by Ville's inequality it
ever reaches 2/δ with a chance of at most δ/2. The interval is the hull of the rates at which
neither wealth got there. No depth is chosen after the fact, and δ is not shared among depths.

y₀ is unknown. Each player hedges at depth 0, so that the wealth hardly depends on it, and what is
left is bounded over a wide interval for y₀: log-wealth is convex in y₀, so it lies above a tangent.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from gatefid.arrays import Floats, Ints
from gatefid.statistics.sample import Sample

# A player divides the wealth among guesses at the true rate, and stakes what would be best for
# each. A guess lies `near` planned half-widths plus `far` whole rates from the rate under test;
# the last two go further, to `_ANCHORS`. `caution` shrinks the stakes, for sequences that scatter
# more than planned. Most weight goes where the interval's ends should fall.
_NEAR, _FAR, _CAUTION, _WEIGHTS = np.array(
    [
        (1, 0, 1, 0.30),
        (1, 0, 0.4, 0.14),
        (1, 0, 0.12, 0.03),
        (2, 0, 1, 0.05),
        (2, 0, 0.3, 0.04),
        (1 / 2, 0, 1, 0.06),
        (1 / 4, 0, 1, 0.02),
        (1 / 16, 0, 1, 0.01),
        (0, 1, 1, 0.04),
        (0, 1, 0.3, 0.02),
        (0, 3, 1, 0.05),
        (0, 15, 1, 0.04),
        (0, 63, 1, 0.02),
        (1, 0, 1, 0.14),
        (1, 0, 1, 0.04),
    ]
).T[:, :, None]

_ANCHORS = np.array([[2.5], [10.0]])
"""Against a far larger rate, guess these multiples of the expected one: a guess on the high side
stakes only on depths that are sure to win. Against a far smaller rate, guess 2.5 over them."""

NEAR_WEIGHT = 0.42
"""The best guess's weight at the interval's ends, with what its neighbours add."""

FAR_WEIGHT = 0.2
"""The weight of the guesses that win against a rate far above the true one."""

_EDGES = np.concatenate([[0.0], 2.0 ** (np.arange(-30 * 8, 1) / 8)])
"""Stakes are constant between these rates, which run from 1e-9 to 1 in steps of 9%."""

_CUTS = 128
"""The cells in which the interval ends are cut this fine, to 0.07% of the rate."""


class RatioBand(Protocol):
    """Limits on a mean score over y₀."""

    @property
    def largest_rate(self) -> float: ...

    def limits(self, depth: int | Ints, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """Limits that hold for all rates from `low` to `high`, which lie on one side of 1."""


@dataclass(frozen=True, eq=False, kw_only=True)
class DepthScores:
    """The scores of one depth. `variance` forecasts theirs from their mean over y₀."""

    depth: int
    sample: Sample
    variance: Callable[[Floats], Floats]


@dataclass(frozen=True, eq=False, kw_only=True)
class RoundScores:
    """One round's scores, and what was expected before it ran.

    Attributes:
        start: The scores at depth 0.
        rate: The expected rate.
        aim: The half-width that the whole experiment is to reach, as a share of that rate.
        contrast: The expected y₀.
        band: The expected band. It only sizes the stakes.
    """

    start: Sample
    rungs: tuple[DepthScores, ...]
    rate: float
    aim: float
    contrast: float
    band: RatioBand


class DecayBets:
    """The bets of one or more rounds, given the true band and limits that hold y₀."""

    def __init__(
        self, rounds: Sequence[RoundScores], band: RatioBand, contrast: tuple[float, float]
    ) -> None:
        self._rounds, self._band, self._contrast = rounds, band, contrast
        starts = [scores.start for scores in rounds]
        seen = sum(each.size * each.mean for each in starts) / sum(each.size for each in starts)
        self._tangent_at = min(max(seen, contrast[0]), contrast[1])
        self._edges = np.unique(np.append(_EDGES, np.linspace(1, band.largest_rate, 5)))
        self._depths = np.unique([rung.depth for scores in rounds for rung in scores.rungs])
        centres = (self._edges[:-1] + self._edges[1:]) / 2
        self._odds = [_place_bets(scores, centres) for scores in rounds]
        self._coarse = self._wealth(np.arange(len(centres)), self._edges)

    def limits(self, delta: float, growth: float = 1.0) -> tuple[float, float] | None:
        """The interval for the rate, or None if every rate is excluded.

        With `growth`, it is the interval that so many times such data would give.
        """

        def survivors(wealth: Floats) -> Ints:
            mixed = np.logaddexp.reduce(growth * wealth + np.log(_WEIGHTS), axis=1)
            return np.flatnonzero(mixed.max(axis=0) < math.log(2 / delta))

        def outermost(cells: Ints, side: int) -> float | None:
            for cell in cells:
                edges = np.linspace(self._edges[cell], self._edges[cell + 1], _CUTS + 1)
                if len(left := survivors(self._wealth(cell[None], edges))):
                    return float(edges[left[-1] + 1 if side else left[0]])
            return None

        cells = survivors(self._coarse)
        low = outermost(cells, 0)
        high = None if low is None else outermost(cells[::-1], 1)
        return None if low is None or high is None else (low, high)

    def _wealth(self, cells: Ints, edges: Floats) -> Floats:
        """The least log-wealth (player, guess, stretch) in each stretch between `edges`."""
        start = np.array(self._tangent_at)
        bounds = self._band.limits(self._depths[:, None], edges[:-1], edges[1:])
        wealth = np.zeros((2, len(_WEIGHTS), len(edges) - 1))
        for player, sign in enumerate((1, -1)):
            slope = np.zeros_like(wealth[player])
            for scores, odds in zip(self._rounds, self._odds, strict=True):
                hedge, *bets = odds[player]
                gain, change = scores.start.settle(hedge[:, cells], start, -sign)
                wealth[player] += gain
                slope += change
                for rung, bet in zip(scores.rungs, bets, strict=True):
                    ratio = bounds[sign > 0][np.searchsorted(self._depths, rung.depth)]
                    gain, change = rung.sample.settle(bet[:, cells], start * ratio, sign)
                    wealth[player] += gain
                    slope += change * ratio
            wealth[player] += np.minimum(*(slope * (end - start) for end in self._contrast))
        return wealth


def _place_bets(scores: RoundScores, rates: Floats) -> list[list[Ints]]:
    """For each player, the odds (guess, rate) at depth 0 and then at each rung."""
    depths = np.array([[rung.depth] for rung in scores.rungs])
    bounds = scores.band.limits(depths, rates, rates)
    offset, scale = _NEAR * scores.aim + _FAR, np.maximum(rates, scores.rate)
    smaller = np.maximum(rates - scale * offset / (1 + offset), 0)
    larger = np.minimum(rates + scale * offset, scores.band.largest_rate)
    smaller[-2:] = np.minimum(smaller[-2:], scores.rate * _ANCHORS)
    larger[-2:] = np.maximum(larger[-2:], scores.rate * _ANCHORS[0] / _ANCHORS)
    players = []
    for sign, guess in ((1, smaller), (-1, larger)):
        bets, exposure = [], np.zeros_like(guess)
        for rung, bound in zip(scores.rungs, bounds[sign > 0], strict=True):
            ratio = (1 - guess) ** rung.depth
            edge = np.maximum(sign * scores.contrast * (ratio - bound), 0)
            stakes = _CAUTION * edge / (rung.variance(ratio) + edge**2)  # Kelly's, to second order
            null = scores.contrast * bound
            bets.append(rung.sample.odds_for(stakes, null, sign))
            exposure -= sign * bound * rung.sample.settle(bets[-1], null, sign)[1]
        hedge = np.maximum(exposure, 0) / scores.start.size
        players.append([scores.start.odds_for(hedge, np.array(scores.contrast), -sign), *bets])
    return players
