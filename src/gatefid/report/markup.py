"""Fill the HTML templates, and fit labels to their room."""

import re
from functools import cache
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from jinja2 import Environment
    from markupsafe import Markup

_FIDELITY = re.compile(r"\bF_(av|e|j|1|2)\b")


def shortened(label: str, most: int) -> str:
    """At most `most` characters."""
    return label if len(label) <= most else f"{label[: most - 1]}…"


def _sparse(pauli: str) -> str:
    """A long Pauli string that acts on few qubits, as `X3 Z17`."""
    factors = [f"{letter}{qubit}" for qubit, letter in enumerate(pauli) if letter != "I"]
    return " ".join(factors) if len(pauli) > 12 and len(factors) <= 3 else pauli


def _typeset(sentence: str) -> "Markup":
    """The sentence, escaped, with subscripts on its fidelities."""
    from markupsafe import Markup, escape

    escaped = str(escape(sentence.replace(" >= ", " ≥ ")))
    return Markup(_FIDELITY.sub(r"<i>F</i><sub>\1</sub>", escaped))


@cache
def _environment() -> "Environment":
    from jinja2 import Environment, PackageLoader, StrictUndefined

    environment = Environment(
        loader=PackageLoader("gatefid.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        sparse=_sparse, typeset=_typeset, shortened=shortened, grouped="{:,}".format
    )
    return environment


def fill(template: str, **values: object) -> str:
    """A file of `templates`, filled with values that are all escaped."""
    return _environment().get_template(template).render(**values)
