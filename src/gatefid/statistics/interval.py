"""The certified interval: the fidelities against which no bet has won.

Wealth multiplies from round to round, and by Ville's inequality the true fidelity is ever excluded
with probability at most delta. So rounds may be added until the interval is narrow enough.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from gatefid.arrays import Floats
from gatefid.statistics.betting import MULTIPLES, WEIGHTS
from gatefid.statistics.roots import crossing

_FAR = 1e6
"""Limits are sought within ±this, far outside any fidelity."""

_PRECISION = 1e-11
"""A ten-thousandth of the finest epsilon. Limits are rounded outwards."""

_LOG_WEIGHTS = np.log(WEIGHTS)


@dataclass(frozen=True, eq=False, kw_only=True)
class Evidence:
    """What one round says of one fidelity.

    A bet with stake λ (negative for the upper limit) has log-wealth
    `gain − units·log(1 + slope·(μ − centre))` against the fidelity μ, where `settle` gives the
    gains and slopes of an array of stakes. `caps` are the largest stakes allowed. Where each shot
    had to serve up to `reuse` draws, Hölder's inequality leaves that root of the wealth.
    """

    estimate: float
    variance: float
    units: float
    centre: float
    stakes: tuple[float, float]
    caps: tuple[float, float]
    settle: Callable[[Floats], tuple[Floats, Floats]]
    reuse: int = 1


@dataclass(frozen=True, kw_only=True)
class PaperEvidence:
    """The paper's estimate, and its half-width as a function of delta."""

    estimate: float
    variance: float
    half_width: Callable[[float], float]


class Bets:
    """The settled bets of one or more rounds. All use the stakes of the first."""

    def __init__(self, rounds: Sequence[Evidence]) -> None:
        total = sum(evidence.units for evidence in rounds)
        self.estimate = sum(e.units / total * e.estimate for e in rounds)
        self.variance = sum((e.units / total) ** 2 * e.variance for e in rounds)
        self._reuse = max(evidence.reuse for evidence in rounds)
        self._units = np.array([evidence.units for evidence in rounds])
        self._centres = np.array([[evidence.centre] for evidence in rounds])
        self._sides = []
        for side, sign in enumerate((1, -1)):
            stakes = rounds[0].stakes[side] * MULTIPLES
            settled = [e.settle(sign * np.minimum(stakes, e.caps[side])) for e in rounds]
            gains, slopes = map(np.array, zip(*settled, strict=True))
            self._sides.append((gains.sum(axis=0), slopes))

    def limits(self, delta: float, growth: float = 1.0) -> tuple[float, float]:
        """The interval; or with `growth`, the one that so many times such data would give."""
        goal = winning_log_wealth(delta, self._reuse)
        low, high = (self._limit(side, goal, growth / self._reuse) for side in (0, 1))
        return min(low, high), max(low, high)

    def _limit(self, side: int, goal: float, power: float) -> float:
        gains, slopes = self._sides[side]

        def lead(mean: float) -> float:
            """How far the mixture's log-wealth against this mean is past the goal."""
            factors = np.maximum(slopes * (mean - self._centres), -1 + 1e-16)
            wealth = power * (gains - self._units @ np.log1p(factors)) + _LOG_WEIGHTS
            return float(np.logaddexp.reduce(wealth)) - goal

        return limit_of(lead, side)


def winning_log_wealth(delta: float, reuse: int) -> float:
    """The log-wealth at which a mean is excluded. Shots that serve several draws double the bar."""
    goal = math.log(2 / delta)
    if reuse > 1:
        goal += math.log(2)
    return goal


def limit_of(lead: Callable[[float], float], side: int) -> float:
    """The lower (`side` 0) or upper (1) limit: the last mean at which `lead` is not negative."""
    far = _FAR if side else -_FAR
    if lead(far) < 0:
        return far
    if lead(-far) >= 0:
        return -far
    return crossing(lead, far, -far, _PRECISION, smooth=True)


class PaperBounds:
    """The paper's interval, with the interface of `Bets`."""

    def __init__(self, evidence: PaperEvidence) -> None:
        self.estimate, self.variance = evidence.estimate, evidence.variance
        self._half_width = evidence.half_width

    def limits(self, delta: float, growth: float = 1.0) -> tuple[float, float]:
        half_width = self._half_width(delta) / math.sqrt(growth)
        return self.estimate - half_width, self.estimate + half_width
