"""A fidelity with its interval, to the digits that the interval supports."""

import math

from gatefid.report.numbers import error_text, interval_text
from gatefid.results.findings import Estimate, Findings


def decimals(found: Findings | Estimate) -> int:
    """Enough to show the half-width to two digits."""
    if found.interval is None:
        width = found.stderr or 1.0
    elif isinstance(found, Findings) and found.half_width is not None:
        width = found.half_width
    else:
        width = (found.interval[1] - found.interval[0]) / 2
    return min(max(4, 1 - math.floor(math.log10(max(width, 1e-9)))), 10)


def brief(found: Findings | Estimate) -> str:
    """The fidelity and its interval, for one that is shown beside another."""
    places = decimals(found)
    value = "" if found.average_fidelity is None else f"{found.average_fidelity:.{places}f} "
    if found.interval is None:
        return f"{value}(not certified)"
    return value + "in " * bool(value) + interval_text(found.interval, places)


def brief_error(found: Findings | Estimate) -> str:
    return error_text(found.gate_error, found.error_interval, decimals(found))
