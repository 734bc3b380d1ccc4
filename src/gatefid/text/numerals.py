"""Columns of real numbers, with any usual decimal mark and grouping of digits."""

import re
from dataclasses import replace
from decimal import Decimal

import numpy as np

from gatefid.arrays import Floats, Ints
from gatefid.errors import DataError
from gatefid.limits import MAX_SHOTS
from gatefid.text.column import Column

_PLAIN = re.compile(r"[+-]?(?:\d+(?:([.,])\d*)?|([.,])\d+)(?:e[+-]?\d{1,3})?", re.I | re.A)
_GROUPED = re.compile(r"([+-]?[1-9]\d{0,2}([,.' _])\d{3}(?:\2\d{3})*)((?!\2)[.,]\d*)?", re.A)
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}", re.A)

TRUTH = {
    **dict.fromkeys(("yes", "y", "true", "1"), True),
    **dict.fromkeys(("no", "n", "false", "0"), False),
}
"""The words for yes and no, in lower case."""


def is_numeral(text: str) -> bool:
    """Whether `text` is a number in any of the forms that `decimals` reads."""
    text = text.lstrip("'").removesuffix("%").rstrip()
    return bool(_PLAIN.fullmatch(text) or _GROUPED.fullmatch(text))


def plain_integers(column: Column) -> Ints | None:
    """For each row a whole number, 0 if it is empty, or None if the column holds anything else."""
    try:
        return whole_numbers(column.zero_filled())
    except DataError:
        return None


def with_unit(column: Column) -> Column:
    """The column, with a percent sign in its heading moved to each of its values."""
    if "%" not in column.heading:
        return column
    return replace(column, values=[text and text.removesuffix("%") + "%" for text in column.values])


def decimals(column: Column, *, grouped: bool) -> list[Decimal]:
    """The exact number that each distinct value stands for. `5%` is 0.05.

    With `grouped`, the numbers may be in the thousands, so 1,234 and 1.234 need care: they are
    decimals if the column's other values use that mark so. If not, 1,234 is a thousand and more,
    and 1.234 is refused. So is a column of nothing but 512,000 and the like, where commas may
    mark decimals.
    """
    numbers: list[Decimal] = []
    marks: set[str | None] = set()
    undecided: list[tuple[int, str]] = []
    for value, written in enumerate(column.values):
        text = written.lstrip("'").removesuffix("%").rstrip()
        is_percent = written.endswith("%")
        either = _EITHER.fullmatch(text) if grouped and not is_percent else None
        if either:
            undecided.append((value, either[1]))
        elif match := _PLAIN.fullmatch(text):
            marks.add(match[1] or match[2])
        elif grouped and (match := _GROUPED.fullmatch(text)):
            text = match[1].replace(match[2], "") + (match[3] or "")
        else:
            raise column.refusal(value, "is not a number.", "Correct it.")
        number = Decimal(text.replace(",", "."))
        numbers.append(number.scaleb(-2) if is_percent else number)
    all_round = 1 < len(undecided) == len(numbers) and all(n == int(n) for n in numbers)
    all_round &= column.origin.may_have_decimal_commas
    for value, mark in undecided:
        if mark in marks:
            continue
        if mark == "." or all_round:
            raise column.refusal(
                value,
                f"is ambiguous: its {'point' if mark == '.' else 'comma'} could mark decimals "
                "or thousands.",
                "Write whole numbers with digits alone, such as 1234.",
            )
        numbers[value] = numbers[value].scaleb(3)
    return numbers


def real_numbers(column: Column) -> Floats:
    """For each row a count or a frequency, which is 0 if the cell is empty."""
    numbers = decimals(with_unit(column.zero_filled()), grouped=True)
    return np.array(numbers, np.float64)[column.index]


def is_digits(column: Column) -> bool:
    """Whether every value is a short run of digits, and so needs no care."""
    return all(len(text) < 16 and text.isdecimal() for text in column.values)


def whole_numbers(column: Column) -> Ints:
    """For each row, a number of shots."""
    if is_digits(column):
        return np.array([int(text) for text in column.values], np.int64)[column.index]
    numbers = decimals(column, grouped=True)
    for value, number in enumerate(numbers):
        if number < 0:
            raise column.refusal(
                value, "is negative.", "Give the raw counts, before any correction."
            )
        if number > MAX_SHOTS:
            raise column.refusal(value, f"is above the limit of {MAX_SHOTS:.0e}.", "Correct it.")
        # A frequency times its shots, in floating point, can miss the whole number by this much.
        noise = min(number.scaleb(-14), Decimal("1e-6"))
        if abs(number - round(number)) > noise or column.values[value].endswith("%"):
            raise column.refusal(
                value,
                "is not a whole number.",
                "Give the raw counts, before any correction or averaging.",
            )
    return np.array([round(number) for number in numbers], np.int64)[column.index]
