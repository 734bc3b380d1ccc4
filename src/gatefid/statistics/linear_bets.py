"""Bets whose log-wealth is known from below by a straight line in the mean that they test.

With a calibration, the mean that the gate's shots test is off by an unknown bias. Since
log(1 + x) ≤ x, the log-wealth is at least linear in that bias, and a bet on the calibration's shots
with the opposite slope cancels it. docs/proof-calibration.md has the argument.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from gatefid.arrays import Floats
from gatefid.statistics.betting import WEIGHTS
from gatefid.statistics.interval import Evidence, limit_of, winning_log_wealth


@dataclass(frozen=True, eq=False, kw_only=True)
class Lines:
    """By stake, log-wealth ≥ gain − slope·μ. A bet that is void has the gain −∞."""

    gain: Floats
    slope: Floats


def lines_of(evidence: Evidence, stakes: Floats) -> Lines:
    """A round's bets at signed `stakes`. Those past its cap are void, and are not cut back to it,
    because the cap depends on the calibration and the stakes must not."""
    cap = evidence.caps[int(stakes[0] < 0)]
    gains, slopes = evidence.settle(np.clip(stakes, -cap, cap))
    slope = evidence.units * slopes
    gain = np.where(np.abs(stakes) <= cap, gains + slope * evidence.centre, -np.inf)
    return Lines(gain=gain, slope=slope)


def summed(lines: Sequence[Lines]) -> Lines:
    """The bets of several rounds, whose wealths multiply."""
    return Lines(
        gain=np.sum([each.gain for each in lines], axis=0),
        slope=np.sum([each.slope for each in lines], axis=0),
    )


def excess_of_log(step: Floats) -> Floats:
    """The most by which log(1 + z) falls short of z for |z| ≤ step; infinite from 1 on."""
    safe = np.where(step < 1, step, 0)
    return np.where(step < 1, -safe - np.log1p(-safe), np.inf)


@dataclass(frozen=True, kw_only=True)
class LinearBets:
    """Settled bets, with the interface of `Bets`.

    `lines(side, growth)` gives those for the lower (0) or the upper (1) limit. A growth above 1
    asks for a forecast, for so many times the data.
    """

    estimate: float
    variance: float
    lines: Callable[[int, float], Lines]
    reuse: int = 1

    def limits(self, delta: float, growth: float = 1.0) -> tuple[float, float]:
        goal = winning_log_wealth(delta, self.reuse)
        low, high = (self._limit(side, goal, growth) for side in (0, 1))
        return min(low, high), max(low, high)

    def _limit(self, side: int, goal: float, growth: float) -> float:
        lines = self.lines(side, growth)
        placed = np.isfinite(lines.gain)
        gain = lines.gain[placed] / self.reuse + np.log(WEIGHTS[placed]) - goal
        slope = lines.slope[placed] / self.reuse

        def lead(mean: float) -> float:
            """How far the mixture's log-wealth is past the goal: −∞ if every bet is void."""
            return float(np.logaddexp.reduce(gain - slope * mean))

        return limit_of(lead, side)
