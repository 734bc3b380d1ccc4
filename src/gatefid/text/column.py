"""A column of text, stored so that a value which recurs is seldom parsed again."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from gatefid.arrays import Array, Ints
from gatefid.errors import DataError
from gatefid.text.characters import plain, quoted

_REMEMBERED = 1 << 14
"""Values kept for reuse. A larger table falls out of the processor's cache, and costs more."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Origin:
    """Where rows come from. Row r is at `place(numbers[r])` in the source called `name`."""

    name: str
    numbers: Ints
    place: Callable[[int], str] = "line {}".format
    may_have_decimal_commas: bool = False

    def of(self, row: int) -> str:
        """The place of a row, as a message names it."""
        return self.place(int(self.numbers[row]))

    def take(self, rows: Array | slice) -> "Origin":
        return replace(self, numbers=self.numbers[rows])

    def error(self, row: int, cause: str, remedy: str) -> DataError:
        return DataError(f"{self.name}, {self.of(row)}: {cause}", remedy)


@dataclass(frozen=True, eq=False, kw_only=True)
class Column:
    """Row r holds `values[index[r]]`. The values are trimmed, and each occurs in some row.

    Two values may be equal.
    """

    heading: str
    values: list[str]
    index: Ints
    origin: Origin

    @classmethod
    def of(cls, heading: str, cells: Sequence[str], origin: Origin) -> "Column":
        builder = ColumnBuilder()
        builder.extend(cells)
        return builder.finish(heading, origin)

    def take(self, rows: Array) -> "Column":
        """The given rows, which must include each value."""
        return replace(self, index=self.index[rows], origin=self.origin.take(rows))

    def subset(self, rows: Array | slice) -> "Column":
        """The given rows, with the values that they hold."""
        used, index = np.unique(self.index[rows], return_inverse=True)
        values = [self.values[value] for value in used.tolist()]
        origin = self.origin.take(rows)
        return replace(self, values=values, index=index.astype(np.int64), origin=origin)

    def zero_filled(self) -> "Column":
        """The column with 0 in its empty cells."""
        return replace(self, values=[text or "0" for text in self.values])

    def distinct(self) -> Ints:
        """A number for each row, from 0, equal where the values are."""
        numbers: dict[str, int] = {}
        found = [numbers.setdefault(text, len(numbers)) for text in self.values]
        return np.array(found, np.int64)[self.index]

    def refusal(self, value: int, problem: str, remedy: str) -> DataError:
        """An error at the first row that holds `values[value]`: "the HEADING 'x' PROBLEM"."""
        text = self.values[value]
        row = int(np.argmax(self.index == value))
        if not text:
            return self.origin.error(
                row,
                f"the {self.heading} is missing.",
                "Fill it in, or delete the row if it is not data. Check that the file is complete.",
            )
        return self.origin.error(row, f"the {self.heading} {quoted(text)} {problem}", remedy)


class ColumnBuilder:
    """Collects a column piece by piece, without keeping an object for each row."""

    def __init__(self) -> None:
        self._numbers: defaultdict[str, int] = defaultdict(count().__next__)
        self._values: list[str] = []
        self._pieces = [np.zeros(0, np.int64)]

    def extend(self, cells: Sequence[str]) -> None:
        self._pieces.append(
            np.fromiter(map(self._numbers.__getitem__, cells), np.int64, len(cells))
        )
        if len(self._numbers) > _REMEMBERED:
            self._forget()

    def _forget(self) -> None:
        self._values += [plain(text).strip() for text in self._numbers]
        self._numbers.clear()

    def finish(self, heading: str, origin: Origin) -> Column:
        self._forget()
        index = np.concatenate(self._pieces)
        return Column(heading=heading, values=self._values, index=index, origin=origin)
