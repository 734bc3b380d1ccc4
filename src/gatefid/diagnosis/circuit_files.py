"""A folder of OpenQASM files, with one file of their counts."""

import csv
import json
from collections import Counter, defaultdict
from collections.abc import Mapping
from pathlib import Path

from gatefid.errors import DataError
from gatefid.text.decode import read_text

_SUFFIXES = (".qasm", ".qasm2", ".qasm3", ".oq3")
_COLUMNS = ("circuit", "outcome", "count")
_FORMS = (
    "Give a CSV table with the columns circuit, outcome and count, or JSON such as "
    '{"rb-1.qasm": {"00": 97, "01": 3}}.'
)


def circuits_with_counts(folder: Path, counts: Path) -> list[tuple[Path, object]]:
    """Each circuit's file and its counts, which name it with or without its extension.

    Raises:
        DataError: The counts cannot be read, or they and the files do not match.
    """
    if not folder.is_dir():
        raise DataError(f"{folder} is not a folder.", "Give the folder of the OpenQASM files.")
    files = sorted(path for path in folder.iterdir() if path.suffix.lower() in _SUFFIXES)
    if not files:
        raise DataError(f"{folder} holds no file that ends in .qasm.", "Give the circuits' folder.")
    named = {key: path for path in files for key in (path.stem, path.name)}
    found: dict[Path, object] = {}
    for name, own in _counts_by_name(counts).items():
        path = named.get(name) or named.get(Path(name).name)
        if path is None or path in found:
            fault = f"which is not in {folder}" if path is None else "under two names"
            raise DataError(f"{counts} has counts of {name!r}, {fault}.", "Name each file once.")
        found[path] = own
    if missing := [path.name for path in files if path not in found]:
        more = f" and {len(missing) - 3} more" if len(missing) > 3 else ""
        raise DataError(
            f"{counts} has no counts of {', '.join(missing[:3])}{more}.",
            "Add them, or move those circuits out of the folder.",
        )
    return [(path, found[path]) for path in files]


def _counts_by_name(path: Path) -> Mapping[str, object]:
    text = read_text(path)
    if text.lstrip().startswith(("{", "[")):
        try:
            loaded = json.loads(text)
        except (ValueError, RecursionError) as error:
            raise DataError(f"{path} is not valid JSON: {error}.", _FORMS) from None
        if not isinstance(loaded, dict):
            raise DataError(f"{path} does not name its circuits.", _FORMS)
        return loaded
    lines = [line for line in text.splitlines() if line.strip() and not line.startswith("#")]
    delimiter = max(",;\t", key="".join(lines[:1]).count)
    table: dict[str, Counter[str]] = defaultdict(Counter)
    try:
        heading, *rows = [
            [cell.strip() for cell in row] for row in csv.reader(lines, delimiter=delimiter)
        ]
        columns = [[cell.lower() for cell in heading].index(name) for name in _COLUMNS]
    except (ValueError, csv.Error):
        raise DataError(f"{path} lacks the columns circuit, outcome and count.", _FORMS) from None
    for row in rows:
        if len(row) != len(heading) or not row[columns[2]].isdecimal():
            raise DataError(
                f"{path} has a row without a whole count: {','.join(row)[:80]}.", _FORMS
            )
        name, outcome, count = (row[column] for column in columns)
        table[name][outcome] += int(count)
    return table
