"""The bets behind the certified interval, and a forecast of how wide it will be.

For independent Y_j with average mean μ, Π(1 + λY_j) / (1 + λμ)^N has expectation at most 1, and
so has a fixed mixture over λ. The lower limit is the μ at which the mixture equals 2/δ. Here the
stake λ is chosen; `analysis.interval` settles the bets. A poor forecast costs width only.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gatefid.arrays import Floats

MULTIPLES = 2.0 ** np.arange(2, -11, -1)
"""The stakes of the mixture, as multiples of the forecast's best one."""

WEIGHTS = np.array([40, 80, 550, 110, 70, 50, 35, 25, 15, 10, 5, 5, 5]) / 1000

_SAFE = 0.95
"""The largest share of its wealth that a bet may lose on one outcome."""

_EFFECTIVE_WEIGHT = 0.6
"""The best stake's weight, with what its neighbours add."""

_MARGIN = 2.2
"""Plans allow for a sample variance this many standard deviations above the predicted one."""

_TRIALS = 2.0 ** -np.arange(0, 26, 0.125)


class Spread(NamedTuple):
    """Central moments of one unit (a shot or a draw), and its limits about the mean."""

    variance: float
    third: float
    fourth: float
    low: float
    high: float


class Forecast(NamedTuple):
    half_width: float
    stakes: tuple[float, float]


def largest_stakes(low: float, high: float) -> tuple[float, float]:
    """Caps for the lower and the upper limit that keep every factor 1 ± λY positive."""
    least = max((high - low) / 4, 1e-9)
    return _SAFE / max(-low, least), _SAFE / max(high, least)


def nats(delta: float) -> float:
    """The log-wealth that the best stake must reach."""
    return math.log(2 / delta / _EFFECTIVE_WEIGHT)


def forecast(spread: Spread, units: float, delta: float, *, cautious: bool = False) -> Forecast:
    """The half-width of a typical run, or if `cautious` that which most runs reach.

    The unit is modelled by the two-point law with its variance and third moment.
    """
    variance = max(spread.variance, 1e-14)
    skew = spread.third / variance
    excess = 1.0
    if cautious:
        excess = 1.02 + _MARGIN * math.sqrt(max(spread.fourth / variance**2 - 1, 0) / units)
    root = math.sqrt(skew**2 + 4 * variance)
    points = np.array([(skew - root) / 2, (skew + root) / 2])
    points = np.clip(points, min(spread.low, -1e-14), max(spread.high, 1e-14))
    chances = np.abs(points[::-1]) / max(points[1] - points[0], 1e-300)
    widths, stakes = [], []
    for side, cap in zip((1, -1), largest_stakes(spread.low, spread.high), strict=True):
        trials = cap * _TRIALS
        growth: Floats = np.log1p(side * trials[:, None] * points) @ (excess * chances)
        width = -np.expm1(growth - nats(delta) / units) / trials
        best = int(width.argmin())
        widths.append(float(width[best]))
        stakes.append(float(trials[best]))
    return Forecast(sum(widths) / 2, (stakes[0], stakes[1]))


def smallest_size(half_width: Callable[[float], float], epsilon: float, least: float = 1) -> float:
    """The least size, to about 0.3%, at which a shrinking `half_width` is at most epsilon."""
    low = high = least
    while (width := half_width(high)) > epsilon:
        if high > 1e30:
            return high
        low, high = high, high * min(max(2.0, width / epsilon), 1e6)
    while high > 1.003 * low:
        middle = math.sqrt(low * high)
        low, high = (middle, high) if half_width(middle) > epsilon else (low, middle)
    return high
