"""A table with a header, from delimited text or a workbook."""

import csv
import io
import re
from collections.abc import Callable, Container, Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import TypeAlias

import numpy as np

from gatefid import limits
from gatefid.arrays import Mask
from gatefid.errors import DataError, LimitError
from gatefid.text.characters import plain, quoted
from gatefid.text.column import Column, ColumnBuilder, Origin
from gatefid.text.data_rows import Line, data_rows
from gatefid.text.numerals import is_numeral
from gatefid.text.workbook import read_sheets

HeaderTest: TypeAlias = Callable[[list[str]], bool]
"""Tells from the keys of a row's cells whether it is the header."""

_DELIMITERS = ",;\t| "
_LINES_ABOVE = 500
_BATCH = 512


class NoHeaderError(DataError):
    """No line of a file names the columns that are wanted."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Table:
    """The columns under a header.

    Attributes:
        keys: Each column's heading, as `heading_key` spells it.
        above: The rows above the header.
        short_rows: By number of cells, the first line that has fewer than the header.
        lacks_final_newline: Whether the file stops in the last row, with no line end after it.
        notes: What the user should know of cells that were left out.
    """

    keys: list[str]
    columns: list[Column]
    header_line: int
    origin: Origin
    above: list[Line] = field(default_factory=list)
    short_rows: dict[int, int] = field(default_factory=dict)
    lacks_final_newline: bool = False
    notes: tuple[str, ...] = ()

    @property
    def row_count(self) -> int:
        return len(self.origin.numbers)

    def subset(self, rows: Mask) -> "Table":
        return replace(
            self,
            columns=[column.subset(rows) for column in self.columns],
            origin=self.origin.take(rows),
            lacks_final_newline=self.lacks_final_newline and bool(rows[-1]),
        )

    def find(self, names: Iterable[str]) -> int | None:
        """The position of the column with the first of `names` that the table has."""
        for name in names:
            if self.keys.count(name) > 1:
                raise self.header_error(
                    f"two columns are headed {quoted(name)}.", "Rename or delete one of them."
                )
            if name in self.keys:
                return self.keys.index(name)
        return None

    def column(self, names: Iterable[str]) -> Column | None:
        position = self.find(names)
        return None if position is None else self.columns[position]

    def matching(self, pattern: re.Pattern[str]) -> list[int]:
        """The positions of the columns whose whole key fits `pattern`."""
        return [position for position, key in enumerate(self.keys) if pattern.fullmatch(key)]

    def header_origin(self, rows: int) -> Origin:
        """The origin of values that were read from the headings."""
        numbers = np.full(rows, self.header_line)
        return Origin(name=self.origin.name, numbers=numbers, place=self.origin.place)

    def header_error(self, cause: str, remedy: str) -> DataError:
        place = self.origin.place(self.header_line)
        return DataError(f"{self.origin.name}, {place}: {cause}", remedy)


def heading_key(heading: str) -> str:
    """A heading in lower case, without spaces and punctuation. P(1|0) is p1given0."""
    return re.sub(r"[\W_]", "", re.sub(r"(?<=\d)\s*\|\s*(?=\d)", "given", heading.lower()))


def has_any(keys: Container[str], names: Iterable[str]) -> bool:
    """Whether one of the `names` that a column may have is among the `keys` of a header."""
    return any(name in keys for name in names)


def text_table(text: str, name: str, is_header: HeaderTest, wanted: str) -> Table:
    """The table in delimited text. The header shows which delimiter it has.

    Args:
        text: The whole file.
        name: What messages call it.
        is_header: Tells the header from any titles above it.
        wanted: The remedy to give if no line is the header.
    """
    *top, _ = (text if text.count("\n") > _LINES_ABOVE else text + "\n").split("\n", _LINES_ABOVE)
    declared = re.fullmatch(r'"?sep=(.)"?\W*', top[0], re.I)
    delimiters = (declared[1] if declared and declared[1] != '"' else "") + _DELIMITERS
    for start, line in enumerate(top):
        end = start + 1
        if line.count('"') % 2:  # a heading may have a line break in it
            end = next((k + 1 for k in range(end, min(end + 3, len(top))) if '"' in top[k]), end)
        for delimiter in delimiters:
            header = _cells("\n".join(top[start:end]), delimiter)
            if len(header) > 1 and is_header([heading_key(cell) for cell in header]):
                if _is_described_below(top[start:], is_header):
                    break
                above = [(k, _cells(row, delimiter)) for k, row in enumerate(top[:start], 1)]
                body = "".join(text.split("\n", end)[end:])
                rows = _text_rows(body, delimiter, end, len(header), name)
                table = _table(name, (start + 1, header), above, rows, delimiter)
                unfinished_line = text.count("\n") + 1
                is_unfinished = unfinished_line in table.origin.numbers[-1:]
                return replace(table, lacks_final_newline=is_unfinished)
    raise _no_header(name, next((line for line in top if line.strip()), ""), wanted)


def _is_described_below(lines: list[str], is_header: HeaderTest) -> bool:
    """Whether the first line is a comment that only mentions the columns of a later header."""
    following = next((line for line in lines if line.strip() and line[0] != "#"), "")
    return lines[0].startswith("#") and any(
        is_header([heading_key(cell) for cell in _cells(following, delimiter)])
        for delimiter in _DELIMITERS
    )


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = " ".join(line.lstrip("# ").split())
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []


def _text_rows(body: str, delimiter: str, offset: int, width: int, name: str) -> Iterator[Line]:
    if delimiter == " ":
        body = re.sub(r"(?m)^ +| (?=\n)", "", re.sub(r"[ \t]+", " ", body))
    if '"' in body:
        body = re.sub(r'(?m)^#(?= )[^\n]*"[^\n]*', lambda line: line[0].replace('"', ""), body)
        if delimiter != " ":
            body = re.sub(rf'" +(?={re.escape(delimiter)}|\n|\Z)', '"', body)
    stream = io.TextIOWrapper(io.BytesIO(body.encode()), encoding="utf-8", newline="\n")
    reader = csv.reader(stream, delimiter=delimiter, skipinitialspace=True, strict=True)
    done = 0
    try:
        for cells in reader:
            if reader.line_num > done + 1 and _hides_rows(cells, delimiter, width):
                raise csv.Error("a quoted cell takes in the rows below it")
            done = reader.line_num
            yield offset + done, cells
    except csv.Error as error:
        raise DataError(
            f"{name}, line {offset + done + 1}: the row cannot be split into cells ({error}).",
            "Check its quotation marks, and that the file is complete.",
        ) from None


def _hides_rows(cells: list[str], delimiter: str, width: int) -> bool:
    return any(
        line.count(delimiter) >= width - 1 for cell in cells for line in cell.split("\n")[1:]
    )


def sheet_table(data: bytes, name: str, is_header: HeaderTest, wanted: str) -> Table:
    """The table on the one sheet that has its header. See `text_table` for the arguments."""
    sheets = read_sheets(data, name)
    headers: dict[str, int] = {}
    for title, rows in sheets.items():
        for number, row in enumerate(rows[:_LINES_ABOVE], 1):
            if is_header([heading_key(cell) for cell in row]):
                headers[title] = number
                break
    if len(headers) > 1:
        raise DataError(
            f"{name} has such a table on several sheets: {', '.join(headers)}.",
            "Keep one of them, or put all their rows on one sheet.",
        )
    if not headers:
        first = next((row for rows in sheets.values() for row in rows if row), [])
        raise _no_header(name, ",".join(first), wanted)
    ((title, number),) = headers.items()
    lines = list(enumerate(sheets[title], 1))
    # In a sheet a cell cannot slip into its neighbour's column, so notes at the side do no harm.
    width = len(lines[number - 1][1])
    body = ((line, (row + [""] * width)[:width]) for line, row in lines[number:])
    table = _table(name, lines[number - 1], lines[: number - 1], body, "")
    beside = next((line for line, row in lines[number:] if any(map(is_numeral, row[width:]))), 0)
    note = f"{name}, line {beside}: numbers to the right of the last heading were ignored."
    return replace(table, notes=(note,)) if beside else table


def _no_header(name: str, first: str, wanted: str) -> NoHeaderError:
    found = f"It starts with {quoted(first)}." if first else "It is empty."
    return NoHeaderError(f"{name} has no header that names its columns. {found}", wanted)


def _table(
    name: str, header: Line, above: list[Line], rows: Iterable[Line], delimiter: str
) -> Table:
    headings = [plain(cell).strip() for cell in header[1]]
    builders = [ColumnBuilder() for _ in headings]
    numbers = [np.zeros(0, np.int64)]
    short_rows: dict[int, int] = {}
    data = data_rows(rows, name, header[1], [cells for _, cells in above], short_rows)
    while batch := list(islice(data, _BATCH)):
        lines, cells = zip(*batch, strict=True)
        numbers.append(np.array(lines, np.int64))
        if (len(numbers) - 2) * _BATCH + len(batch) > limits.MAX_ROWS:
            raise LimitError(
                f"{name} has more than {limits.MAX_ROWS:,} rows.", "Add up the rows that repeat."
            )
        for builder, column in zip(builders, zip(*cells, strict=True), strict=True):
            builder.extend(column)
    origin = Origin(
        name=name,
        numbers=np.concatenate(numbers),
        may_have_decimal_commas=delimiter not in ("", ","),
    )
    return Table(
        keys=[heading_key(heading) for heading in headings],
        columns=[
            builder.finish(heading or f"column {number}", origin)
            for number, (builder, heading) in enumerate(zip(builders, headings, strict=True), 1)
        ],
        header_line=header[0],
        origin=origin,
        above=above,
        short_rows=short_rows,
    )
