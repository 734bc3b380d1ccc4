"""A long table of counts: a row for each outcome that came, or for each shot."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from gatefid.arrays import Ints, Mask, add_up, distinct_rows
from gatefid.errors import DataError
from gatefid.files.counts import headings
from gatefid.files.counts.cells import CountCells
from gatefid.files.counts.context import Context
from gatefid.files.counts.outcomes import LOST
from gatefid.text.characters import quoted
from gatefid.text.column import Column
from gatefid.text.numerals import TRUTH, is_numeral, plain_integers, whole_numbers, with_unit
from gatefid.text.table import Table
from gatefid.text.unread import is_row_number

_ONE_QUBIT = re.compile(r"(?:q|qubit|bit)(\d{1,4})")


def qubit_columns(keys: Sequence[str]) -> list[int]:
    """The positions of columns such as q0 and q1, which hold a bit each, in the qubits' order."""
    found = [(int(m[1]), k) for k, key in enumerate(keys) if (m := _ONE_QUBIT.fullmatch(key))]
    return [position for _, position in sorted(found)]


def long_cells(table: Table, context: Context, known: Collection[int]) -> CountCells:
    """The counts of a long table. The columns at `known` hold none."""
    outcome, outcome_positions = _outcomes(table)
    leaks = table.matching(headings.LEAK)
    positions = {*outcome_positions, *leaks}
    position = _count_position(table, context)
    is_frequency = position is not None and table.keys[position] in headings.FREQUENCY
    if position is None:
        _check_one_shot_each(table, {*known, *positions})
        amount = replace(outcome, heading="count", values=["1"], index=np.zeros_like(outcome.index))
    else:
        positions.add(position)
        heading = "frequency" if is_frequency else "count"
        amount = replace(with_unit(table.columns[position]), heading=heading)
    cells = CountCells(
        outcome=outcome,
        amount=amount,
        positions=positions,
        last_position=position,
        states_totals=position not in (None, table.find(headings.SHOTS)),
        is_frequency=is_frequency,
        in_target_order=table.find(headings.OUTCOME) is None,
    )
    if leaks and table.row_count:
        return _with_leakage(cells, [table.columns[k] for k in leaks], context.batches())
    return cells


def _outcomes(table: Table) -> tuple[Column, list[int]]:
    """Each row's outcome, from one column or from a column for each qubit, and their positions."""
    if (position := table.find(headings.OUTCOME)) is not None:
        return replace(table.columns[position], heading="outcome"), [position]
    positions = qubit_columns(table.keys)
    columns = [table.columns[k] for k in positions]
    for column in columns:
        for value, text in enumerate(column.values):
            if len(text.removesuffix(".0")) != 1:
                raise column.refusal(value, "is not one qubit's outcome.", "Write 0 or 1.")
    first, index = distinct_rows(*(column.index for column in columns))
    texts = ["".join(column.values[column.index[row]][0] for column in columns) for row in first]
    return Column(heading="outcome", values=texts, index=index, origin=table.origin), positions


def _count_position(table: Table, context: Context) -> int | None:
    """The position of the column of counts or frequencies, or None if each row is one shot."""
    position = table.find(headings.COUNT + headings.FREQUENCY + headings.SHOTS)
    if position is None or table.keys[position] not in headings.SHOTS:
        return position
    # A column `shots` or `n` holds the counts, unless it numbers a batch's rows or says how many
    # there are.
    column = table.columns[position]
    numbers = plain_integers(column)
    if numbers is None or not len(numbers):
        return position
    batch = context.batches()
    rows = np.bincount(batch)[batch]
    if rows.max() > 2 and ((numbers == rows).all() or is_row_number(column)):
        return None
    return position


def _check_one_shot_each(table: Table, known: Collection[int]) -> None:
    """Without a column of counts a row is a shot, unless some unknown column may be the counts."""
    if not table.row_count:
        raise table.header_error("there is no column `count`.", headings.WANTED)
    known = {*known, *table.matching(headings.REMARK), *table.matching(headings.GROUP)}
    for position, column in enumerate(table.columns):
        if position in known:
            continue
        is_amount = all(is_numeral(text) and not text.startswith("-") for text in column.values)
        if is_amount and column.distinct().any() and not is_row_number(column):
            raise table.header_error(
                f"there is no column `count`, and {quoted(column.heading)} may be it.",
                f"Head it `count`, or if each row is one shot, `note_{column.heading}`.",
            )


def _with_leakage(cells: CountCells, columns: list[Column], batch: Ints) -> CountCells:
    """Take in columns such as `leaked`, which either flag their rows or count further shots."""
    outcome = cells.outcome
    flagged, counted = np.zeros(len(batch), bool), []
    for column in columns:
        if cells.last_position is None or _holds_flags(column, outcome, batch):
            flagged |= _flags(column)
        else:
            counted.append(column)
    index = np.where(flagged, len(outcome.values), outcome.index)
    outcome = replace(outcome, values=[*outcome.values, LOST], index=index)
    cells = replace(cells, outcome=outcome.subset(slice(None)))  # drops values that no row has
    for column in counted:
        cells = _with_lost_rows(cells, column, batch)
    return cells


def _holds_flags(column: Column, outcome: Column, batch: Ints) -> bool:
    """Whether a column beside the counts marks rows, rather than counting further shots."""
    if any(
        re.fullmatch("0[01]+", text) or (text and not is_numeral(text)) for text in column.values
    ):
        return True
    numbers = plain_integers(column)
    if numbers is None or numbers.max() > 1 or not numbers.any():
        return False
    results = outcome.distinct()
    is_split = len(distinct_rows(batch, results, numbers)[0]) > len(
        distinct_rows(batch, results)[0]
    )
    if is_split or not all(outcome.values):
        return True
    if len(distinct_rows(batch, numbers)[0]) == batch.max() + 1:
        return False  # alike in all rows of a setting, which as a flag would leave it no shot
    raise column.refusal(
        int(column.index[np.argmax(numbers)]),
        "could mark the row's shots, or count one more.",
        "To mark rows write yes and no. To count shots, give them a row with the outcome `lost`.",
    )


def _flags(column: Column) -> Mask:
    """Yes or no, or a bit for each qubit, of which any may be set."""
    marks = []
    for value, text in enumerate(column.values):
        word = text.lower().removesuffix(".0")
        if word not in TRUTH and word.strip("01 "):
            raise column.refusal(value, "is not a flag.", "Write 1 or 0, or yes or no.")
        marks.append(TRUTH.get(word, "1" in word))
    return np.array(marks, bool)[column.index]


def _with_lost_rows(cells: CountCells, column: Column, batch: Ints) -> CountCells:
    """The cells, and one more for the lost shots of each batch."""
    if cells.is_frequency:
        raise DataError(
            f"{column.origin.name} has {quoted(column.heading)} beside frequencies.",
            "Give those shots a row of their own, with the outcome `lost`.",
        )
    numbers = whole_numbers(column.zero_filled())
    first = distinct_rows(batch)[0]
    lost, notes = add_up(batch, numbers, len(first)), cells.notes
    if (numbers == numbers[first][batch]).all() and (lost != numbers[first]).any():
        lost = numbers[first]
        notes = (
            *notes,
            f"{column.origin.name}: {quoted(column.heading)} is the same in all rows of a "
            "setting, so it was counted once for each setting.",
        )
    row = np.concatenate([np.arange(len(batch)) if cells.row is None else cells.row, first])
    origin = column.origin.take(row)

    def extended(old: Column, texts: list[str]) -> Column:
        new = Column.of(old.heading, texts, origin)
        index = np.concatenate([old.index, new.index + len(old.values)])
        return replace(new, values=old.values + new.values, index=index)

    return replace(
        cells,
        outcome=extended(cells.outcome, [LOST] * len(first)),
        amount=extended(cells.amount, list(map(str, lost))),
        row=row,
        notes=notes,
    )
