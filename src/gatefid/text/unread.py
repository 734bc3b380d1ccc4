"""Tell the user of numbers that a reader passes over."""

import re
from collections.abc import Iterable, Mapping, Sequence
from numbers import Number

import numpy as np

from gatefid.text.characters import quoted
from gatefid.text.column import Column
from gatefid.text.numerals import is_numeral, plain_integers

_LISTED = 8
_NESTED = re.compile(r"^-?[\d.]+ -?[\d.]|^[{\[(].*(?<![\w'\"])\d")
"""A list or a dictionary of numbers, in one cell."""


def holds_numbers(column: Column) -> bool:
    """Whether it has numbers, other than the unheaded row numbers that a data frame writes."""
    is_unheaded = re.fullmatch(r"(?:column \d+|unnamed: \d+|index|#)?", column.heading.lower())
    has_numbers = any(is_numeral(text) or _NESTED.search(text) for text in column.values)
    return has_numbers and not (is_unheaded and is_row_number(column))


def has_number(value: object) -> bool:
    """Whether a value from JSON or Python is a number, or holds one at any depth."""
    pending = [value]
    seen = set()
    while pending:
        item = pending.pop()
        if isinstance(item, Number | np.ndarray) and not isinstance(item, bool):
            return True
        if isinstance(item, Mapping | list | tuple) and id(item) not in seen:
            seen.add(id(item))
            pending += item.values() if isinstance(item, Mapping) else item
    return False


def is_row_number(column: Column) -> bool:
    """Whether it numbers the rows: most are one more than the row before."""
    numbers = plain_integers(column)
    if numbers is None or len(numbers) < 2:
        return False
    steps = np.diff(numbers)[np.diff(column.origin.numbers) != 0]
    return bool(2 * (steps == 1).sum() > len(steps))


def listed(texts: Iterable[str]) -> str:
    """The first few of some distinct texts, in quotes."""
    distinct = list(dict.fromkeys(texts))
    more = f" and {len(distinct) - _LISTED:,} more" if len(distinct) > _LISTED else ""
    return ", ".join(map(quoted, distinct[:_LISTED])) + more


def unread_note(name: str, headings: Sequence[str], advice: str = "") -> list[str]:
    """The note that names the ignored `headings` of the source `name`, if there are any."""
    if not headings:
        return []
    return [f"{name}: what stands under {listed(headings)} was ignored. {advice}".strip()]
