"""A complex matrix from a text file or a workbook."""

import cmath
import csv
import os
import re
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from gatefid.arrays import Complexes
from gatefid.errors import DataError, LimitError
from gatefid.limits import MAX_MATRIX_QUBITS
from gatefid.text.characters import plain, quoted
from gatefid.text.complex_numbers import parse_complex
from gatefid.text.decode import PathLike, decode, read_bytes
from gatefid.text.matrix_rows import Row, is_title, matrix_rows
from gatefid.text.workbook import is_workbook, read_sheets

_Cells = list[tuple[int, list[str]]]

_PARENTHESES = re.compile(r"\([^()]*\)")
_COMMA_OUTSIDE_PARENTHESES = re.compile(r",(?![^()]*\))")
_SPACED_OPERATOR = re.compile(r"(?<=\S)\s+([+*-])\s+|(?<=[+*-])\s+")
_SPACED_UNIT = re.compile(r"(\s[+-]\s+[\d.,]+(?:e[+-]?\d+)?) (?=[ij]\b)", re.I)
_SIGNED_IMAGINARY = re.compile(r"[+-][\d.,]*(?:e[+-]?\d+)?\*?(?:im|[ij])", re.I)
_UNITS = tuple("ijmIJ")


def read_matrix(path: PathLike) -> Complexes:
    """The two-dimensional array of finite numbers in a file. It need not be square."""
    return parse_matrix(read_bytes(path), os.fspath(path))


def parse_matrix(data: bytes, name: str) -> Complexes:
    """The matrix in a file's bytes. `name` stands for the file in messages."""
    if is_workbook(data):
        return _values(_sheet_cells(data, name), name)
    title, rows = matrix_rows(plain(decode(data, name)), name)
    matrix = _text_values(rows, name)
    lacks_a_row = (len(matrix) + 1) % matrix.shape[1] == 0 and matrix.shape[1] > 1
    if lacks_a_row and title and re.search(r"\d", title[-1][1]):
        raise DataError(
            f"{name}, line {title[-1][0]}: {quoted(title[-1][1].strip())} is not a row of "
            "numbers, and without it the matrix is one row short.",
            "Correct the line, or add the missing row.",
        )
    return matrix


def _text_values(rows: list[Row], name: str) -> Complexes:
    if any(";" in text for _, text in rows):
        return _values(_split(rows, lambda text: _delimited(text, ";")), name)
    readings: list[Complexes] = []
    errors: list[DataError] = []
    for cells in _ways_to_split(rows):
        try:
            readings.append(_values(cells, name))
        except DataError as error:
            errors.append(error)
    if not readings:
        raise errors[0]
    # `1,0` on a line is two entries, not a single column with a decimal comma.
    wide = [matrix for matrix in readings if matrix.shape[1] > 1]
    if not wide and errors:
        raise errors[0]
    if len(wide) == 2 and not np.array_equal(wide[0], wide[1]):
        raise DataError(
            f"{name}, line {rows[0][0]}: the commas in {quoted(rows[0][1].strip())} could "
            "separate entries or mark decimals.",
            "Use decimal points, or put semicolons between the entries.",
        )
    return (wide or readings)[0]


def _ways_to_split(rows: list[Row]) -> list[_Cells]:
    bare = [_PARENTHESES.sub("0", text) for _, text in rows]
    if not any("," in text for text in bare):
        return [_by_blanks(rows)]
    ways = [_split(rows, lambda text: _delimited(text, ","))]
    marks_decimals = not any(re.search(r"\.|(?<!\d),|,(?!\d)", text) for text in bare)
    if marks_decimals and any(len(text.split()) > 1 for text in bare):
        ways.insert(0, _by_blanks(rows))
    return ways


def _split(rows: list[Row], split: Callable[[str], list[str]]) -> _Cells:
    return [(line, split(text)) for line, text in rows]


def _delimited(text: str, delimiter: str) -> list[str]:
    if '"' in text:
        try:
            return next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            return [text]
    if delimiter == "," and "(" in text:
        return _COMMA_OUTSIDE_PARENTHESES.split(text)
    return text.split(delimiter)


def _by_blanks(rows: list[Row]) -> _Cells:
    if all("\t" in text.strip() for _, text in rows):
        cells = _split(rows, lambda text: re.split(r"\t+", text.replace('"', "").strip()))
        if all(parse_complex(cell) is not None for _, row in cells for cell in row):
            return cells
    apart = _split(rows, _words)
    joined = [(line, _join_parts(words)) for line, words in apart]
    # NumPy pads inside an entry, as in `0. -1.j`, but then writes both parts of every entry.
    if all(len(row) > 1 and all(map(_has_both_parts, row)) for _, row in joined):
        return joined
    is_ragged = len({len(row) for _, row in apart}) > 1
    return joined if is_ragged and {len(row) for _, row in joined} == {len(rows)} else apart


def _words(text: str) -> list[str]:
    text = _PARENTHESES.sub(lambda match: f" {''.join(match[0].split())} ", text.replace('"', " "))
    return _SPACED_OPERATOR.sub(r"\1", _SPACED_UNIT.sub(r"\1", text)).split()


def _join_parts(words: list[str]) -> list[str]:
    entries: list[str] = []
    for word in words:
        if entries and entries[-1][-1] in "0123456789." and _SIGNED_IMAGINARY.fullmatch(word):
            entries[-1] += word
        else:
            entries.append(word)
    return entries


def _has_both_parts(entry: str) -> bool:
    return entry.endswith(_UNITS) and re.search(r"[\d.][+-]", entry) is not None


def _sheet_cells(data: bytes, name: str) -> _Cells:
    found: dict[str, _Cells] = {}
    for title, rows in read_sheets(data, name).items():
        cells = [(line, [plain(cell) for cell in row]) for line, row in enumerate(rows, 1) if row]
        cells = [(line, row) for line, row in cells if not re.match(r"#(?![A-Z/0]+[?!])", row[0])]
        start = next((k for k, (_, row) in enumerate(cells) if not is_title(" ".join(row))), None)
        if start is not None:
            found[title] = cells[start:]
    if len(found) > 1:
        raise DataError(
            f"{name} has numbers on several sheets: {', '.join(found)}.",
            "Save the sheet with the matrix as a file of its own.",
        )
    return next(iter(found.values()), [])


def _values(cells: _Cells, name: str) -> Complexes:
    cells = _without_margins(cells)
    if not cells:
        raise DataError(f"{name} holds no matrix.", "Write one row of numbers on each line.")
    first_line, first = cells[0]
    if len(first) > 1 << MAX_MATRIX_QUBITS:
        raise LimitError(
            f"{name}, line {first_line}: the row has {len(first):,} entries.",
            f"A matrix may act on at most {MAX_MATRIX_QUBITS} qubits. Give the gate as a circuit.",
        )
    _check_parentheses(cells, name)
    parse = lru_cache(maxsize=4096)(parse_complex)
    rows = []
    for line, row in cells:
        values = [parse(cell) for cell in row]
        for cell, value in zip(row, values, strict=True):
            if value is None or not cmath.isfinite(value):
                raise _entry_error(f"{name}, line {line}", cell.strip(), value)
        if len(row) != len(first):
            raise DataError(
                f"{name}, line {line}: the row has {len(row)} entries, but the one on line "
                f"{first_line} has {len(first)}.",
                "Give every row the same number of entries, with no spaces inside an entry.",
            )
        rows.append(np.array(values, np.complex128))
    return np.stack(rows)


def _check_parentheses(cells: _Cells, name: str) -> None:
    """A spreadsheet's accounting format writes -0.5 as (0.5), and leaves other numbers bare."""
    enclosed = [(line, cell.strip()) for line, row in cells for cell in row if "(" in cell]
    if len(enclosed) < sum(len(row) for _, row in cells):
        for line, cell in enclosed:
            if re.fullmatch(r"\(\s*\d*\.?\d+\s*\)", cell) and parse_complex(cell):
                raise DataError(
                    f"{name}, line {line}: the parentheses in {quoted(cell)} could stand for a "
                    "minus sign.",
                    "Write real entries without parentheses.",
                )


def _without_margins(cells: _Cells) -> _Cells:
    for _, row in cells:
        while row and not row[-1].strip():
            row.pop()
    cells = [(line, row) for line, row in cells if row]
    margin = min(
        (next(k for k, cell in enumerate(row) if cell.strip()) for _, row in cells), default=0
    )
    return [(line, row[margin:]) for line, row in cells] if margin else cells


def _entry_error(where: str, cell: str, value: complex | None) -> DataError:
    if not cell:
        return DataError(
            f"{where}: an entry is empty.", "Write 0 for zero, and leave out row and column labels."
        )
    if value is not None:
        return DataError(f"{where}: {quoted(cell)} is not finite.", "Check how it was computed.")
    return DataError(
        f"{where}: {quoted(cell)} is not a number.",
        "Write entries as decimals, such as 0.7071 or 0.5-0.5i. Expressions are not evaluated.",
    )
