"""Numbers as people quote them. Limits are rounded outwards, so printed intervals hold too."""

import math

Interval = tuple[float, float]

_SMALL = 0.01
"""Errors below this are written with a power of ten."""

_PLAIN_PLACES = 4
"""With so few decimals, an interval that starts at 0 reads better without one."""


def interval_text(interval: Interval | None, places: int, power: str = "") -> str:
    if interval is None:
        return "no certified interval"
    scale = 10**places
    low, high = math.floor(interval[0] * scale + 1e-7), math.ceil(interval[1] * scale - 1e-7)
    return f"[{_number(low / scale, places, power)}, {_number(high / scale, places, power)}]"


def _number(value: float, places: int, power: str) -> str:
    return "0" if power and not round(value, places) else f"{value:.{places}f}{power}"


def error_text(value: float | None, interval: Interval | None, places: int) -> str:
    """A small rate and its limits, such as `2.05e-3 in [1.82e-3, 2.29e-3]`."""
    largest, power = max(value or 0.0, interval[1] if interval else 0.0), ""
    shift = -math.floor(math.log10(largest)) if 10.0**-places <= largest < _SMALL else 0
    if interval and interval[0] < 10.0**-places and places <= _PLAIN_PLACES:
        shift = 0
    if shift:
        places, power = max(places - shift, 1), f"e-{shift}"
    shown = "" if value is None or value < 0 else _number(value * 10**shift, places, power) + " "
    if interval is None:
        return f"{shown}(not certified)"
    limits = (interval[0] * 10**shift, interval[1] * 10**shift)
    return f"{shown}in {interval_text(limits, places, power)}"


def at_most(limit: float) -> str:
    """An upper limit on a small rate, rounded up to three digits."""
    power = math.floor(math.log10(max(limit, 1e-300)))
    digits = math.ceil(limit / 10.0**power * 100 - 1e-7) / 100
    return f"{digits:.2f}e{power}" if limit < _SMALL else f"{digits * 10.0**power:.3g}"


def percent(confidence: float) -> str:
    return f"{100 * confidence:.12g}%"


def count_text(count: int | None) -> str:
    """A count of any size."""
    if count is None:
        return "-"
    if count < 10**10:
        return f"{count:,}"
    exponent = math.floor(math.log10(count))
    return f"{count / 10**exponent:.1f}e{exponent}"
