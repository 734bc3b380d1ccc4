"""Find the rows of a matrix among titles, comments and brackets."""

import re
from typing import TypeAlias

from gatefid.errors import DataError
from gatefid.text.characters import quoted
from gatefid.text.complex_numbers import parse_complex

Row: TypeAlias = tuple[int, str]
"""A line number, and the text of the row that starts there."""

_COMMENT = re.compile(r"(?:#(?![A-Z/0]+[?!])|(?<!\d)%|//).*|\(\*.*?\*\)")
_OPENING = re.compile(r"\s*(?:[^\W\d][\w\[\]]*\s*=\s*)?(?:[A-Za-z][\w.]*\(\s*)*(?=[\[{])")
_CLOSING = re.compile(r"(?:[\s,;)]|\w+\s*=\s*(?:\([\d\s,]*\)|[\w.'\"]+))*")
_EXPRESSION = re.compile(r"(?:sqrt|exp|cos|sin)\s*[(\[]\s*[-\d.]|√\d|\d\s*\*\s*$", re.I)
_ABRIDGED = re.compile(r"\.\.\.|…|⋮|^\s*Columns? \d+")
_BRACKET = re.compile(r"[\[\]{}]")
_PRECISION_MARK = re.compile(r"`[\d.]*")


def is_title(text: str) -> bool:
    """Whether a line above the matrix is words, rather than a row with a mistake in it."""
    if _EXPRESSION.search(text):
        return False
    words = re.findall(r"[^\s,;\"()\[\]{}]*\w[^\s,;\"()\[\]{}]*", text[:400])
    is_number = [parse_complex(word) is not None for word in words]
    if not words or all(is_number):
        return not words and not _BRACKET.search(text)
    if is_number[0] or words[0][0] in "+-.0123456789":
        return 2 * sum(is_number) < len(words) and re.search(r"[^\W\d]{3}", text) is not None
    return len(words[0]) > 2 or 2 * sum(is_number) <= len(words)


def matrix_rows(text: str, name: str) -> tuple[list[Row], list[Row]]:
    """The lines of the title, and the text of each row with its entries not yet split."""
    text = _PRECISION_MARK.sub("", text).replace("*^", "e")  # both are Mathematica's
    lines = [(line, _COMMENT.sub("", row)) for line, row in enumerate(text.split("\n"), 1)]
    lines = [(line, row) for line, row in lines if row.strip(' \t,;"')]
    for start, (line, row) in enumerate(lines):
        opening = _OPENING.match(row)
        if opening and not is_title(row[opening.end() :]):
            body = _checked([(line, row[opening.end() :]), *lines[start + 1 :]], name)
            return lines[:start], _bracketed(body, name)
        if not is_title(row):
            body = _checked(lines[start:], name)
            rows = _split_at_semicolons(body) if len(body) == 1 else _without_row_ends(body)
            return lines[:start], rows
    return lines, []


def _checked(lines: list[Row], name: str) -> list[Row]:
    for line, row in lines:
        if _ABRIDGED.search(row):
            raise DataError(
                f"{name}, line {line}: the matrix was abridged or wrapped for display.",
                "Save it in full, with numpy.savetxt or MATLAB's writematrix.",
            )
        if ("*" in row or not row.isascii() or re.search("[sSxX]", row)) and _EXPRESSION.search(
            row
        ):
            raise DataError(
                f"{name}, line {line}: {quoted(row.strip())} holds an expression or a factor.",
                "Write each entry as a decimal, such as 0.7071. Expressions are not evaluated.",
            )
    return lines


def _split_at_semicolons(lines: list[Row]) -> list[Row]:
    return [(line, part) for line, row in lines for part in row.split(";") if part.strip()]


def _without_row_ends(lines: list[Row]) -> list[Row]:
    return [(line, row.rstrip(" \t;")) for line, row in lines]


def _bracketed(lines: list[Row], name: str) -> list[Row]:
    """Each innermost pair of brackets is a row. A lone pair is MATLAB's, and holds them all."""
    groups: list[list[Row]] = []
    depth, inside = 0, False
    for line, row in lines:
        for piece in re.split(r"([\[\]{}])", row):
            if piece in ("[", "{"):
                if inside and any(text.strip() for _, text in groups[-1]):
                    raise _bracket_error(name, line)
                if not inside:
                    groups.append([])
                depth, inside = depth + 1, True
            elif piece in ("]", "}"):
                depth, inside = depth - 1, False
            elif inside:
                groups[-1].append((line, piece))
            elif not _CLOSING.fullmatch(piece):
                raise DataError(
                    f"{name}, line {line}: {quoted(piece.strip())} stands outside the rows.",
                    "Leave only the numbers of the matrix, with any factor multiplied in.",
                )
            if not 0 <= depth <= 2:
                raise _bracket_error(name, line)
    if depth:
        raise _bracket_error(name, lines[-1][0])
    if len(groups) == 1:
        return _split_at_semicolons(groups[0])
    return [(group[-1][0], " ".join(text for _, text in group)) for group in groups]


def _bracket_error(name: str, line: int) -> DataError:
    return DataError(
        f"{name}, line {line}: the brackets do not enclose the rows of one matrix.",
        "Check that the file is complete, and write it as [[a, b], [c, d]] or a row on each line.",
    )
