"""Read noise specifications, such as "damping:0.02"."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from gatefid.errors import OptionError

_FORMS = {
    "depolarizing": "depolarizing:p",
    "local-depolarizing": "local-depolarizing:p",
    "dephasing": "dephasing:p",
    "damping": "damping:gamma",
    "relaxation": "relaxation:T1,T2,duration",
    "overrotation": "overrotation:radians",
    "phase": "phase:radians[,radians...]",
    "zz": "zz:radians",
    "slow": "slow:sigma",
    "leakage": "leakage:p",
    "loss": "loss:p[,bit]",
    "thermal": "thermal:p",
    "pulses": "pulses:p",
    "readout": "readout:p,q",
}
_ANGLES = ("overrotation", "phase", "zz")
_SECONDS = {"ns": 1e-9, "us": 1e-6, "µs": 1e-6, "μs": 1e-6, "ms": 1e-3, "s": 1.0}


class Spec(NamedTuple):
    """A kind of noise and its checked numbers. Times are in seconds."""

    name: str
    values: tuple[float, ...]

    def __str__(self) -> str:
        return f"{self.name}:{','.join(f'{value + 0.0:.12g}' for value in self.values)}"


def read_specs(texts: str | Iterable[str]) -> list[Spec]:
    """One specification or several, in the order given."""
    if not isinstance(texts, Iterable) or isinstance(texts, str):
        texts = [texts]
    return [_read(text) for text in texts]


def _read(text: object) -> Spec:
    name, _, arguments = str(text).strip().lower().partition(":")
    name = name.strip().replace("_", "-")
    if name not in _FORMS:
        raise OptionError(
            f"There is no noise called {name!r}.", f"Use one of {', '.join(_FORMS.values())}."
        )
    try:
        values = list(map(_seconds if name == "relaxation" else float, arguments.split(",")))
    except ValueError:
        values = []
    if name == "loss" and len(values) == 1:
        values.append(0.0)
    wanted = max(len(values), 1) if name == "phase" else _FORMS[name].count(",") + 1
    finite = values[2:] if name == "relaxation" else values  # a T1 or T2 may be infinite
    if len(values) != wanted or not all(map(math.isfinite, finite)):
        units = ", with times in seconds or as in 80us" if name == "relaxation" else ""
        raise OptionError(
            f"The noise {text!r} does not have the numbers it needs.",
            f"Write {_FORMS[name]}{units}.",
        )
    if fault := _fault(name, values):
        raise OptionError(f"The noise {text!r} has {fault[0]}.", fault[1])
    return Spec(name, tuple(values))


def _seconds(text: str) -> float:
    for unit, seconds in _SECONDS.items():
        if text.rstrip().endswith(unit):
            return float(text.rstrip().removesuffix(unit)) * seconds
    return float(text)


def _fault(name: str, values: list[float]) -> tuple[str, str] | None:
    """What is wrong with the numbers, and the remedy."""
    if name == "relaxation":
        t1, t2, duration = values
        if not (t1 > 0 and t2 > 0 and duration >= 0):
            return "a time out of range", "Give a positive T1 and T2, and a duration of 0 or more."
        if duration >= max(1, 100 * t1):
            return "a duration of a second or more, far beyond T1", "Give its unit, as in 70ns."
        if t2 > 2 * t1 * (1 + 1e-12):
            return (
                "a T2 above twice its T1, which no qubit can have",
                "Give T1 first and T2 second, each with its unit.",
            )
    elif name == "slow":
        if not 0 <= values[0] <= 2 * math.pi:
            return "a standard deviation out of range", "Give it in radians, from 0 to 2π."
    elif name == "loss" and values[1] not in (0, 1):
        return "a bit other than 0 or 1", "For a loss that the readout flags, use leakage:p."
    elif name not in _ANGLES and not all(0 <= value <= 1 for value in values):
        return "a probability out of range", "Use values from 0 to 1."
    return None
