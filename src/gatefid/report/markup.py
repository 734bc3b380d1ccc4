"""Fill the HTML templates, and fit labels to their room."""

import math
import re
from functools import cache
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from jinja2 import Environment
    from markupsafe import Markup

_FIDELITY = re.compile(r"\bF_(av|e|j|1|2)\b")
_UNBROKEN = re.compile(r"--[a-z][a-z-]+|\bseed \d{1,20}\b|\b\d{1,3}(?:\.\d{1,10})?e-\d\d?\b")


def shortened(label: str, most: int) -> str:
    """At most `most` characters."""
    return label if len(label) <= most else f"{label[: most - 1]}…"


def _to_error(value: float, stderr: float, sign: str = "") -> str:
    """The value, to the second digit of its standard error."""
    places = min(max(1 - math.floor(math.log10(stderr)), 2), 9)
    return f"{value:{sign}z.{places}f}".replace("-", "−")


def _sparse(pauli: str) -> str:
    """A long Pauli string that acts on few qubits, as `X3 Z17`."""
    factors = [f"{letter}{qubit}" for qubit, letter in enumerate(pauli) if letter != "I"]
    return " ".join(factors) if len(pauli) > 12 and len(factors) <= 3 else pauli


def _typeset(sentence: str) -> "Markup":
    """The sentence, escaped, with subscripts on its fidelities and flags and numbers unbroken."""
    from markupsafe import Markup, escape

    escaped = str(escape(sentence.replace(" >= ", " ≥ ")))
    escaped = _UNBROKEN.sub(r'<span style="white-space: nowrap">\g<0></span>', escaped)
    return Markup(_FIDELITY.sub(r"<i>F</i><sub>\1</sub>", escaped))


@cache
def _environment() -> "Environment":
    from jinja2 import Environment, PackageLoader, StrictUndefined

    environment = Environment(
        loader=PackageLoader("gatefid", ""),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        to_error=_to_error,
        sparse=_sparse,
        typeset=_typeset,
        shortened=shortened,
        grouped="{:,}".format,
    )
    return environment


def fill(template: str, **values: object) -> str:
    """A template, named by its path in the package, filled with values that are all escaped."""
    return _environment().get_template(template).render(**values)
