"""A table from dictionaries and lists, so that they are read by the same rules as a file."""

import json
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from gatefid.errors import DataError
from gatefid.text.characters import quoted
from gatefid.text.column import Column, Origin
from gatefid.text.table import Table, heading_key


def cell_of(value: object) -> str:
    """A value as a cell would hold it. The items of a list stand side by side."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return " ".join(map(str, value))
    return "" if value is None else str(value)


def is_list(value: object) -> bool:
    return isinstance(value, list | tuple) or bool(getattr(value, "ndim", 0))


def records_table(records: Sequence[Mapping[Any, Any]], name: str) -> Table:
    """A row for each record, from 1, and a column for each key, however it is capitalised."""
    cells: dict[str, list[str]] = {}
    headings: dict[str, str] = {}
    for row, record in enumerate(records):
        for key, value in record.items():
            heading = headings.setdefault(cell_of(key).lower(), cell_of(key))
            if heading not in cells:
                cells[heading] = [""] * len(records)
            cells[heading][row] = cell_of(value)
    origin = Origin(name=name, numbers=np.arange(1, len(records) + 1), place="record {}".format)
    columns = [Column.of(heading, column, origin) for heading, column in cells.items()]
    return Table(keys=list(map(heading_key, cells)), columns=columns, header_line=1, origin=origin)


def records_of_columns(columns: Mapping[Any, Any], name: str) -> list[dict[Any, Any]]:
    """The rows of a dictionary of lists. A value that is no list stands in every row."""
    lists = {key: list(value) for key, value in columns.items() if is_list(value)}
    lengths = set(map(len, lists.values()))
    if len(lengths) > 1:
        sizes = ", ".join(f"{key} has {len(value):,}" for key, value in lists.items())
        raise DataError(f"The lists in {name} differ in length: {sizes}.", "Make them equal.")
    return [
        {**columns, **{key: value[row] for key, value in lists.items()}}
        for row in range(max(lengths, default=1))
    ]


def frame_text(frame: Any) -> str:
    """A data frame as CSV, with its index if that has a name."""
    return str(frame.to_csv(index=any(frame.index.names)))


def is_json(text: str) -> bool:
    """Whether text starts as JSON does, rather than as a title in brackets."""
    return re.match(r'\s*(?:\{\s*["\'}]|\[\s*(?:[\[{\]]|\Z))', text) is not None


def parse_json(text: str, name: str) -> Any:
    """The value in JSON text, or the list of values in JSON Lines."""

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        mapping = dict(pairs)
        if len(mapping) < len(pairs):
            ((key, _),) = Counter(key for key, _ in pairs).most_common(1)
            raise DataError(
                f"{name} has the key {quoted(key)} twice in one object.",
                "Add up the two entries, or delete the copy.",
            )
        return mapping

    decoder = json.JSONDecoder(object_pairs_hook=without_repeats)
    start = re.compile(r"\S")
    values, end = [], 0
    try:
        while following := start.search(text, end):
            value, end = decoder.raw_decode(text, following.start())
            values.append(value)
    except (ValueError, RecursionError) as error:
        line = f", line {error.lineno}" if isinstance(error, json.JSONDecodeError) else ""
        raise DataError(
            f"{name}{line}: this is not valid JSON ({getattr(error, 'msg', error)}).",
            "Check that the file is complete, and write it with json.dump.",
        ) from None
    if len(values) == 1:
        return values[0]
    return [item for value in values for item in (value if isinstance(value, list) else [value])]
