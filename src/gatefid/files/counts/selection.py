"""Choose the rows of one group, such as one qubit's, from data that holds several."""

from collections.abc import Iterable, Mapping
from typing import TypeAlias

import numpy as np

from gatefid.arrays import Mask
from gatefid.errors import OptionError
from gatefid.text.records import cell_of
from gatefid.text.table import Table, heading_key
from gatefid.text.unread import listed

Selection: TypeAlias = Mapping[str, object]
"""By column, the value that a row must have, or a list or set of the values that it may have."""


def check_selection(select: object) -> None:
    if select is not None and not isinstance(select, Mapping):
        raise OptionError(
            f"select is a {type(select).__name__}, and not a dictionary.",
            'Give each column with its value, such as {"qubit": "q0"}.',
        )


def refuse_selection(select: Selection | None, what: str) -> None:
    """For data in which there is nothing to choose by."""
    if select:
        raise OptionError(f"{what} has no columns to select by.", "Leave the selection out.")


def selected_rows(table: Table, select: Selection) -> Mask:
    """The rows that have all the chosen values, of which there must be some."""
    kept = np.ones(table.row_count, bool)
    for heading, wanted in select.items():
        column = table.column([heading_key(str(heading))])
        if column is None:
            raise OptionError(
                f"{table.origin.name} has no column {str(heading)!r} to select by.",
                f"Its columns are {listed(column.heading for column in table.columns)}.",
            )
        choices: Iterable[object] = wanted if isinstance(wanted, list | set) else [wanted]
        spellings = {_spelling(cell_of(choice)) for choice in choices}
        matches = np.array([_spelling(text) in spellings for text in column.values], bool)
        if not (kept & matches[column.index]).any():
            raise OptionError(
                f"No row of {table.origin.name} has {column.heading} = {wanted}.",
                f"Choose among {listed(column.subset(kept).values)}.",
            )
        kept &= matches[column.index]
    return kept


def _spelling(text: str) -> tuple[str, ...]:
    """Alike for `(0, 1)` and `0 1`, `Q0` and `q0`, and `3.0` and `3`."""
    words = text.lower().translate(str.maketrans("()[],'\"", " " * 7)).split()
    return tuple(word.removesuffix(".0") for word in words)
