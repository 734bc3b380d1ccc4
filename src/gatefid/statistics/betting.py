"""The bets behind the certified interval, and a forecast of how wide it will be.

For independent Y_j with average mean μ, Π(1 + λY_j) / (1 + λμ)^N has expectation at most 1, and
so has a fixed mixture over λ. The lower limit is the μ at which the mixture equals 2/δ. Here the
stake λ is chosen; `interval` settles the bets. A poor forecast costs width only.
"""

import math
from dataclasses import dataclass

import numpy as np

MULTIPLES = 2.0 ** np.arange(2, -11, -1)
"""The stakes of the mixture, as multiples of the forecast's best one.

The best stake goes as 1/√(units × variance). Halving steps lose under 2% of width between two of
them, and ten of them cover a million times the data or the variance that was forecast.
"""

WEIGHTS = np.array([40, 80, 550, 110, 70, 50, 35, 25, 15, 10, 5, 5, 5]) / 1000
"""Their shares of the wealth. A share w costs log(1/w) beside log(2/δ), so most goes to the
forecast, and the rest mainly to smaller stakes, since gates are more often worse than expected."""

_SAFE = 0.95
"""The largest share of its wealth that a bet may lose on one outcome.

At 1, a single worst outcome would ruin the bet for good. This leaves it a twentieth.
"""

_EFFECTIVE_WEIGHT = 0.6
"""The best stake's weight, with what its neighbours add.

At half and twice the best stake, wealth is about a third of the best: 0.55 + (0.08 + 0.11)/3.
"""

_MARGIN = 2.2
"""Plans allow for a sample variance this many standard deviations above the predicted one.

About 99 runs in 100 then reach epsilon without a second trip to the device.
"""

_TRIALS = 2.0 ** -np.arange(0, 26, 0.125)
"""Shares of the largest stake among which the best is sought, 9% apart, as width is flat there."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Moments:
    """Central moments of one unit (a shot or a draw), and its limits about the mean."""

    variance: float
    third: float
    fourth: float
    low: float
    high: float


@dataclass(frozen=True, kw_only=True)
class Forecast:
    """A predicted half-width, and the stakes for the lower and the upper limit that reach it."""

    half_width: float
    stakes: tuple[float, float]


def largest_stakes(low: float, high: float) -> tuple[float, float]:
    """Caps for the lower and the upper limit that keep every factor 1 ± λY positive."""
    # Where one side has no room, a quarter of the range stands in, or its stake would be unbounded.
    least = max((high - low) / 4, 1e-9)
    return _SAFE / max(-low, least), _SAFE / max(high, least)


def nats(delta: float) -> float:
    """The log-wealth that the best stake must reach."""
    return math.log(2 / delta / _EFFECTIVE_WEIGHT)


def forecast(moments: Moments, units: float, delta: float, *, cautious: bool = False) -> Forecast:
    """The half-width of a typical run, or if `cautious` that which most runs reach.

    The unit is modelled by the two-point distribution with its variance v and third moment m. Its
    points solve y² − (m/v)·y − v = 0. With growth g = E log(1 + λY), the bet excludes a mean that
    is w too low once N·(g − log(1 − λw)) reaches `nats`, so w = (1 − exp(g − nats/N))/λ. A sample
    variance scatters by √((kurtosis − 1)/N) of itself, which gives the cautious excess.

    Args:
        moments: Those of one unit, such as a shot or a draw.
        units: How many independent units the run has.
        delta: The chance that the interval may miss.
        cautious: Allow for a sample variance that comes out high.
    """
    variance = max(moments.variance, 1e-14)
    skew = moments.third / variance
    excess = 1.0
    if cautious:
        excess = 1.02 + _MARGIN * math.sqrt(max(moments.fourth / variance**2 - 1, 0) / units)
    root = math.sqrt(skew**2 + 4 * variance)
    below = min(max((skew - root) / 2, min(moments.low, -1e-14)), 0.0)
    above = max(min((skew + root) / 2, max(moments.high, 1e-14)), 0.0)
    weight = excess / max(above - below, 1e-300)
    # Planning calls this thousands of times, so both sides share each array operation.
    lower, upper = largest_stakes(moments.low, moments.high)
    signed = np.array([[lower], [-upper]]) * _TRIALS
    growth = weight * (above * np.log1p(signed * below) - below * np.log1p(signed * above))
    widths = np.expm1(growth - nats(delta) / units) / -np.abs(signed)
    first, second = widths.argmin(axis=1).tolist()
    return Forecast(
        half_width=float(widths[0, first] + widths[1, second]) / 2,
        stakes=(float(signed[0, first]), -float(signed[1, second])),
    )
