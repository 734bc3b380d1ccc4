"""Root finding that errs to a chosen side."""

import math
from collections.abc import Callable

_Sample = tuple[float, float]
"""A point, and the margin there."""

_MOST_STEPS = 500
"""Far more than the 60 halvings that take any bracket of ours to its last digit."""


def crossing(
    margin: Callable[[float], float], safe: float, unsafe: float, within: float, *, smooth: bool
) -> float:
    """A point with `margin` ≥ 0, at most about `within` from where it turns negative.

    The search keeps a bracket and returns its safe end. SciPy's finders may answer on either side
    of the root, and importing them takes longer than most commands do.

    Args:
        margin: A monotone function.
        safe: A point where it is not negative.
        unsafe: A point where it is negative.
        within: The width of the bracket at which to stop.
        smooth: Interpolate where that is sound, and do not only bisect.
    """
    latest, other = (unsafe, float(margin(unsafe))), (safe, float(margin(safe)))
    share = 0.5
    for _ in range(_MOST_STEPS):
        point = latest[0] + share * (other[0] - latest[0])
        value = float(margin(point))
        if value == 0:
            return point
        if (value >= 0) != (latest[1] >= 0):
            latest, other = other, latest
        dropped, latest = latest, (point, value)
        width = abs(other[0] - point)
        tolerance = within + 4 * math.ulp(point)
        if width < tolerance:
            break
        least = tolerance / width / 2
        share = min(max(_next_share(latest, other, dropped), least), 1 - least) if smooth else 0.5
    return latest[0] if latest[1] >= 0 else other[0]


def _next_share(latest: _Sample, other: _Sample, dropped: _Sample) -> float:
    """How far to go from `latest` to the `other` end of the bracket, by Chandrupatla's rule.

    That is the root of the inverse parabola through the three points if it is monotone between
    them, and otherwise the middle.
    """
    (a, fa), (b, fb), (c, fc) = latest, other, dropped
    place, height = (a - b) / (c - b), (fa - fb) / (fc - fb)
    if not (height * height < place and (1 - height) * (1 - height) < 1 - place):
        return 0.5
    return fa / (fb - fa) * fc / (fb - fc) + (c - a) / (b - a) * fa / (fc - fa) * fb / (fc - fb)


def smallest_size(half_width: Callable[[float], float], epsilon: float, least: float = 1) -> float:
    """The least size, to about 0.3%, at which a shrinking `half_width` is at most epsilon."""
    low = high = least
    while (width := half_width(high)) > epsilon:
        if high > 1e30:
            return high
        low, high = high, high * min(max(2.0, width / epsilon), 1e6)
    if low == high:
        return high
    # Whole shots make the width a staircase, so bisect. Sizes span decades, so do it in logarithms.
    steps = crossing(
        lambda step: epsilon - half_width(high * math.exp(step)) or 1.0,
        0.0,
        math.log(low / high),
        math.log(1.003),
        smooth=False,
    )
    return high * math.exp(steps)
