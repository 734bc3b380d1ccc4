"""Read the duration of a cycle."""

import math
import re

from gatefid.errors import OptionError

_SECONDS = {"": 1.0, "s": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "μs": 1e-6, "ns": 1e-9}


def checked_duration(duration: float | str | None) -> float | None:
    """In seconds, from a number of them or from a text such as "68ns"."""
    if duration is None:
        return None
    number, unit = re.split(r"\s*(?=[a-zµμ]*$)", str(duration).strip().lower(), maxsplit=1)
    try:
        seconds = float(number) * _SECONDS[unit]
    except (KeyError, ValueError):
        seconds = math.nan
    if not 0 < seconds < 1:
        raise OptionError(
            f"duration is {duration!r}, which is no time that a gate takes.",
            "Give it in seconds, or with a unit as in 68ns, 0.5us or 2ms.",
        )
    return seconds
