"""The two sides of the band, as the bets see them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from gatefid.amplified.bets import DepthScores, Unknown
from gatefid.amplified.design.allowances import WidenedBand
from gatefid.amplified.design.tilt import LeakyTop
from gatefid.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Bottom:
    band: WidenedBand

    @property
    def largest_rate(self) -> float:
        return self.band.largest_rate

    def at(self, depths: Ints, low: Floats, high: Floats) -> Callable[[DepthScores], Floats]:
        rows = dict(zip(depths.tolist(), self.band.bottom(depths[:, None], low, high), strict=True))
        return lambda scores: rows[scores.depth]

    def steady_rates(self, rates: Floats, depths: Sequence[DepthScores]) -> Floats:
        return rates + self.band.contrast_loss / max(each.depth for each in depths)


@dataclass(frozen=True, eq=False, kw_only=True)
class Top:
    """The top by effective rate, for scores that have had w times the tilt of the bits taken off.

    Their mean is at most y₀·top − w·rise, less w times the tilt at depth 0. The edge is the first
    part over y₀, for which `contrast` has limits.
    """

    leaky: LeakyTop
    contrast: Unknown

    @property
    def largest_rate(self) -> float:
        return self.leaky.largest_rate

    def at(self, depths: Ints, low: Floats, high: Floats) -> Callable[[DepthScores], Floats]:
        ends, row_of = self.leaky.ends(depths[:, None], low, high), depths.tolist().index
        y0 = max(self.contrast.low, 1e-3), max(self.contrast.high, 1e-3)

        def edge(scores: DepthScores) -> Floats:
            row = row_of(scores.depth)
            own = [(top[row], rise[row]) for top, rise in ends]
            return self.leaky.edge(own, scores.tilt_weight, y0)

        return edge

    def steady_rates(self, rates: Floats, depths: Sequence[DepthScores]) -> Floats:
        main = max(depths, key=lambda each: (each.samples[0].size, each.depth))
        slow = self.leaky.band.slow_noise * (main.depth > 1)
        if not main.tilt_weight:  # then all of the rate may be leakage
            rates = rates / (1 + self.leaky.leak_weight(main.depth, rates))
        decayed = np.clip(main.depth * rates, 1e-12, 1)
        steady: Floats = rates * (1 - slow + np.log1p(2 * slow * decayed) / (2 * decayed))
        return steady
