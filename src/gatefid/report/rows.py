"""Labelled lines for a terminal."""

import textwrap

Rows = list[tuple[str, str]]

WIDTH = 100
_LABEL = 20


def printable(name: str) -> str:
    """A user's name for something, without control characters."""
    return "".join(letter if letter.isprintable() else "?" for letter in name)


def title(name: str, qubits: int) -> str:
    return f"{printable(name)} on {qubits} qubit{'s' * (qubits != 1)}"


def labelled(heading: str, rows: Rows) -> str:
    indent = " " * (_LABEL + 4)
    lines = [
        textwrap.fill(
            text,
            WIDTH,
            initial_indent=f"  {label:<{_LABEL}}  ",
            subsequent_indent=indent,
            break_on_hyphens=False,
        )
        for label, text in rows
    ]
    return "\n".join([heading, *lines])
