"""The couplers and the qubits that a user lists: in Python, on the command line or in a file."""

import json
import os
import re
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any, NamedTuple, TypeAlias

from gatefid.errors import DataError, LimitError, OptionError
from gatefid.limits import MAX_QUBITS
from gatefid.text.decode import read_text
from gatefid.text.numerals import decimals, with_unit
from gatefid.text.table import NoHeaderError, Table, text_table

CouplersLike: TypeAlias = (
    "str | os.PathLike[str] | Iterable[Iterable[Any]] | Mapping[tuple[Any, Any], float | None]"
)
"""Pairs of qubits, a mapping from each pair to its reported error, a file, or "0-1,1-2"."""

_FIRST = ("qubita", "control", "qubit1", "q1", "a", "source")
_SECOND = ("qubitb", "target", "qubit2", "q2", "b")
_FORMS = (
    "List them as 0-1,1-2, or in a file with a pair on each line, or in a table with the columns "
    "qubit_a, qubit_b and, if you like, reported."
)


class Listed(NamedTuple):
    """A coupler as it was given. Its qubits may be any framework's."""

    first: Any
    second: Any
    reported: float | None = None


def listed_couplers(source: CouplersLike) -> list[Listed]:
    """The couplers in the order given, repeats included."""
    if isinstance(source, os.PathLike) or (isinstance(source, str) and _names_a_file(source)):
        return _from_file(os.fspath(source))
    if isinstance(source, str):
        return _from_text(source, re.split(r"[,;\s]+", re.sub(r"\s*-\s*", "-", source)))
    if isinstance(source, Mapping):
        return [_pair(pair)._replace(reported=_error(pair, e)) for pair, e in source.items()]
    if not isinstance(source, Iterable):
        raise OptionError(f"{source!r:.60} is no list of couplers.", _FORMS)
    return [_pair(pair) for pair in source]


def listed_qubits(source: str | Iterable[Any]) -> list[Any]:
    """The qubits of a list, or of a text such as "0-15,20"."""
    if not isinstance(source, Iterable):
        raise OptionError(f"{source!r:.60} is no list of qubits.", "Give one such as range(16).")
    if not isinstance(source, str):
        return list(source)
    qubits: list[Any] = []
    for word in filter(None, re.split(r"[,;\s]+", source.strip("[]"))):
        if not (span := re.fullmatch(r"(\d{1,9})-(\d{1,9})", word)):
            qubits.append(word)
        elif not 0 <= int(span[2]) - int(span[1]) < 16 * MAX_QUBITS:
            raise LimitError(f"{word} is no range of a chip's qubits.", "Write it like 0-15.")
        else:
            qubits += range(int(span[1]), int(span[2]) + 1)
    return qubits


def _names_a_file(text: str) -> bool:
    return os.path.isfile(os.path.expanduser(text)) or bool(re.search(r"[/\\]|\.[A-Za-z]", text))


def _from_file(name: str) -> list[Listed]:
    text = read_text(name)
    try:
        table = text_table(text, name, _is_header, _FORMS)
    except NoHeaderError:
        lines = [line.partition("#")[0].strip() for line in text.splitlines()]
        return _from_text(text, lines)
    return _from_table(table)


def _is_header(keys: list[str]) -> bool:
    return bool({*keys} & {*_FIRST} and {*keys} & {*_SECOND})


def _from_table(table: Table) -> list[Listed]:
    first, second, errors = map(table.column, (_FIRST, _SECOND, ("reported", "error")))
    assert first is not None and second is not None
    reported: list[float | None] = [None] * table.row_count
    if errors is not None:
        numbers = decimals(with_unit(errors.zero_filled()), grouped=False)
        reported = [float(numbers[i]) if errors.values[i] else None for i in errors.index]
    pairs = [
        (first.values[a], second.values[b]) for a, b in zip(first.index, second.index, strict=True)
    ]
    return [Listed(*pair, _error(pair, e)) for pair, e in zip(pairs, reported, strict=True)]


def _from_text(text: str, entries: list[str]) -> list[Listed]:
    if text.lstrip().startswith("["):
        try:
            return [_pair(pair) for pair in json.loads(text)]
        except (ValueError, RecursionError) as error:
            raise DataError(f"The couplers are no JSON list of pairs: {error}.", _FORMS) from None
    return [_pair(re.split(r"[-,;\s]+", entry)) for entry in entries if entry]


def _pair(pair: Any) -> Listed:
    both = list(pair) if isinstance(pair, Iterable) and not isinstance(pair, str) else [pair]
    if len(both) != 2:
        shown = " ".join(map(str, both))
        raise OptionError(f"Among the couplers, {shown!r:.60} is no pair of qubits.", _FORMS)
    return Listed(*both)


def _error(pair: Any, error: object) -> float | None:
    if error is None:
        return None
    if isinstance(error, Real) and 0 <= float(error) <= 1:
        return float(error)
    raise OptionError(
        f"The reported error of the coupler {pair!r:.60} is {error!r:.40}.",
        "Give 1 − F_av as a fraction, such as 0.004.",
    )
