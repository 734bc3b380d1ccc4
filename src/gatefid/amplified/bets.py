"""Certified limits on the rate of a decay, from scores taken at several depths.

The mean score at depth m is y₀ times a number that lies in a known band about (1 − r)^m. Against
each r, a player bets on all depths at once: for the upper limit that the scores lie above the band,
and for the lower one that they lie below it. The stakes depend on r and on the plan, never on the
round's own data. So at the true r the wealth is a supermartingale over the rounds, and by Ville's
inequality it ever reaches 1/δ with a chance of at most δ. The limit is the outermost rate at which
it did not get there. No depth is chosen after the fact, and δ is not shared among depths.

y₀ is unknown. The player hedges at depth 0, so that the wealth hardly depends on it, and what is
left is bounded over a wide interval for y₀: log-wealth is convex in y₀, so it lies above a tangent.
The same goes for the tilt of the bits at depth 0, where a multiple of the tilt is taken off.

Scores can come in several variants, of which only one is known to fit the band. A rate is then
excluded only if it is in every variant.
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
# the last two go further, to `_EXPECTED`. `caution` shrinks the stakes, for sequences that scatter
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

_EXPECTED = np.array([[2.5], [10.0]])
"""Against a far larger rate, guess these multiples of the expected one: a guess on the high side
stakes only on depths that are sure to win. Against a far smaller rate, guess 2.5 over them."""

NEAR_WEIGHT = 0.65
"""The best guess's weight at the interval's ends, with what its neighbours add."""

BOLD = 0.99
"""The largest share of the wealth that is staked on one sequence. Its score is a mean over many
shots, and all but never lies at the end of its range."""

_TILT_OPEN = 0.015
"""About how far the tilt at depth 0 is left open."""

FAR_WEIGHT = 0.2
"""The weight of the guesses that win against a rate far above the true one."""

_EDGES = np.concatenate([[0.0], 2.0 ** (np.arange(-30 * 8, 1) / 8)])
"""Stakes are constant between these rates, which run from 1e-9 to 1 in steps of 9%."""

_CUTS = 48
"""The cells in which the interval ends are cut this fine, to 0.2% of the rate."""


@dataclass(frozen=True, eq=False, kw_only=True)
class DepthScores:
    """The scores of one depth in each variant.

    Attributes:
        variance: A forecast of theirs, from their mean over y₀.
        tilt_weight: How much of the tilt of the bits they have had taken off.
    """

    depth: int
    samples: Sequence[Sample]
    variance: Callable[[Floats], Floats]
    tilt_weight: float = 0.0


class Edge(Protocol):
    """The side of a band that a player bets against."""

    @property
    def largest_rate(self) -> float: ...

    def at(self, depths: Ints, low: Floats, high: Floats) -> Callable[[DepthScores], Floats]:
        """For scores at one of `depths`, the edge over each stretch of rates."""

    def steady_rates(self, rates: Floats, depths: Sequence[DepthScores]) -> Floats:
        """Those of the pure decays that meet the edge at the depth which decides."""


@dataclass(frozen=True, eq=False, kw_only=True)
class RoundScores:
    """One round's scores, and what was expected before it ran.

    Attributes:
        start: In each variant, the scores that measure y₀, less `tilt_weight` times the tilt.
        rate: The expected rate.
        aim: How far scatter is to leave the rate open in the end, as a share of it.
        contrast: The expected y₀.
        edge: The expected edge. It only sizes the stakes.
    """

    start: Sequence[Sample]
    depths: Sequence[DepthScores]
    rate: float
    aim: float
    contrast: float
    edge: Edge
    tilt_weight: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Unknown:
    """A mean at depth 0: about what it is, and limits that hold it."""

    value: float
    low: float
    high: float

    def least_change(self, slope: Floats) -> Floats:
        """The most that a function with this slope at `value`, and convex, can lose."""
        return np.minimum(slope * (self.low - self.value), slope * (self.high - self.value))


NO_TILT = (Unknown(value=0, low=0, high=0),)


class DecayBets:
    """One player's bets over one or more rounds.

    Args:
        rounds: The scores.
        edge: The true edge of the band.
        contrast: y₀.
        tilts: For each variant, the tilt at depth 0.
        span: The rates to bet against. Its ends are powers of 2, where they are not 0 or infinite.
        sign: 1 for the upper limit on the rate, and −1 for the lower one.
    """

    def __init__(
        self,
        rounds: Sequence[RoundScores],
        edge: Edge,
        *,
        sign: int,
        contrast: Unknown,
        tilts: Sequence[Unknown] = NO_TILT,
        span: tuple[float, float] = (0, math.inf),
    ) -> None:
        self._rounds, self._edge, self._sign = rounds, edge, sign
        self._contrast, self._tilts = contrast, tilts
        edges = np.unique(np.append(_EDGES, np.linspace(1, edge.largest_rate, 5)))
        self._edges = edges[(span[0] <= edges) & (edges <= span[1])]
        self._depths = np.unique([own.depth for each in rounds for own in each.depths])
        centres = (self._edges[:-1] + self._edges[1:]) / 2
        self._odds = [_place_bets(each, centres, sign) for each in rounds]
        self._coarse = self._wealth(np.arange(len(centres)), self._edges)
        self._fine: dict[int, tuple[Floats, Floats]] = {}

    def limit(self, delta: float, growth: float = 1.0, most: float = math.inf) -> float | None:
        """The limit on the rate, or None if every rate is excluded.

        With `growth`, it is the limit that so many times such data would give. Rates over `most`
        count as excluded already.
        """

        def survivors(wealth: Floats) -> Ints:
            mixed = np.logaddexp.reduce(growth * wealth + np.log(_WEIGHTS), axis=1)
            return np.flatnonzero(mixed.min(axis=0) < math.log(1 / delta))[:: -self._sign]

        for cell in survivors(self._coarse).tolist():
            if self._edges[cell] > most:
                continue
            if cell not in self._fine:
                edges = np.linspace(self._edges[cell], self._edges[cell + 1], _CUTS + 1)
                self._fine[cell] = edges, self._wealth(np.array([cell]), edges)
            edges, wealth = self._fine[cell]
            if len(left := survivors(wealth)):
                return float(edges[left[0] + (self._sign > 0)])
        return None

    def _wealth(self, cells: Ints, edges: Floats) -> Floats:
        """The least log-wealth (variant, guess, stretch) in each stretch between `edges`."""
        edge_of, sign = self._edge.at(self._depths, edges[:-1], edges[1:]), self._sign
        staked = [
            [
                (own, odds, edge_of(own))
                for own, bet in zip(each.depths, bets, strict=True)
                if (odds := bet[:, cells]).any()
            ]
            for each, (_, *bets) in zip(self._rounds, self._odds, strict=True)
        ]
        wealth = np.zeros((len(self._tilts), len(_WEIGHTS), len(edges) - 1))
        for variant, tilt in enumerate(self._tilts):
            by_contrast, by_tilt = np.zeros((2, *wealth.shape[1:]))
            for each, (hedge, *_), depths in zip(self._rounds, self._odds, staked, strict=True):
                bets = [(each.start[variant], hedge[:, cells], np.ones(1), each.tilt_weight, -sign)]
                bets += [
                    (d.samples[variant], k, ratio, d.tilt_weight, sign) for d, k, ratio in depths
                ]
                for sample, odds, ratio, weight, side in bets:
                    mean = self._contrast.value * ratio - weight * tilt.value
                    gain, slope = sample.settle(odds, mean, side)
                    wealth[variant] += gain
                    by_contrast += slope * ratio
                    by_tilt -= slope * weight
            wealth[variant] += self._contrast.least_change(by_contrast) + tilt.least_change(by_tilt)
        return wealth


def _guesses(scores: RoundScores, rates: Floats, sign: int) -> Floats:
    """The steady rates (guess, rate) that the data is guessed to follow."""
    base = scores.edge.steady_rates(rates, scores.depths)
    offset, scale = _NEAR * scores.aim + _FAR, np.maximum(base, scores.rate)
    if sign > 0:
        guesses = np.maximum(base - scale * offset / (1 + offset), 0)
        guesses[-2:] = np.minimum(guesses[-2:], scores.rate * _EXPECTED)
    else:
        guesses = np.minimum(base + scale * offset, scores.edge.largest_rate)
        guesses[-2:] = np.maximum(guesses[-2:], scores.rate * _EXPECTED[0] / _EXPECTED)
    return np.asarray(guesses)


def _place_bets(scores: RoundScores, rates: Floats, sign: int) -> list[Ints]:
    """The odds (guess, rate) of the hedge, and then at each depth. All variants share them."""
    edge_of = scores.edge.at(np.array([own.depth for own in scores.depths]), rates, rates)
    guesses = _guesses(scores, rates, sign)
    bets, exposure = [], np.zeros_like(guesses)
    for own in scores.depths:
        sample, bound, ratio = own.samples[0], edge_of(own), (1 - guesses) ** own.depth
        # What the hedge leaves of the unknown tilt comes off the winnings.
        unhedged = np.abs(own.tilt_weight - scores.tilt_weight * bound) * _TILT_OPEN
        edge = np.maximum(sign * scores.contrast * (ratio - bound) - unhedged, 0)
        stakes = _CAUTION * edge / (own.variance(ratio) + edge**2)  # Kelly's, to second order
        null = scores.contrast * bound
        bets.append(sample.odds_for(stakes, null, sign, BOLD))
        exposure -= sign * bound * sample.settle(bets[-1], null, sign)[1]
    start = scores.start[0]
    hedge = np.maximum(exposure, 0) / start.size
    return [start.odds_for(hedge, np.array(scores.contrast), -sign), *bets]
