"""A table of counts: what its columns are, and whether it is long or wide."""

from functools import partial

from gatefid.errors import DataError
from gatefid.files.counts import headings, stored_notes
from gatefid.files.counts.cells import CountCells
from gatefid.files.counts.context import Context, find_context
from gatefid.files.counts.labels import holds_ids, is_measure_label, is_setting_id
from gatefid.files.counts.long import long_cells, qubit_columns
from gatefid.files.counts.rows import CountRows
from gatefid.files.counts.selection import Selection, selected_rows
from gatefid.files.counts.wide import names_outcome, wide_cells
from gatefid.text.table import Table, has_any, heading_key

_NOTES = (heading_key(stored_notes.HEADING),)


def is_counts_header(keys: list[str]) -> bool:
    has = partial(has_any, keys)
    names_settings = has(headings.SETTING) or (has(headings.PREPARE) and has(headings.MEASURE))
    has_amounts = has(headings.OUTCOME + headings.COUNT + headings.SHOTS)
    return names_settings and (
        has_amounts or any(map(names_outcome, keys)) or bool(qubit_columns(keys))
    )


def table_rows(table: Table, select: Selection | None = None) -> CountRows:
    """The rows of a table whose header passed `is_counts_header`."""
    _check_nothing_above(table)
    notes = _file_notes(table)
    if select:
        table = table.subset(selected_rows(table, select))
    context = find_context(table, select)
    known = _columns_without_counts(table, context)
    read_cells = long_cells if _is_long(table) else wide_cells
    cells = read_cells(table, context, known)
    unread = [c for k, c in enumerate(table.columns) if k not in known and k not in cells.positions]
    labels = None
    if context.prepare and context.measure:
        labels = (cells.align(context.prepare), cells.align(context.measure))
    return CountRows(
        outcome=cells.outcome,
        amount=cells.amount,
        ids=context.ids and cells.align(context.ids),
        labels=labels,
        shots=cells.align(context.shots) if context.shots and cells.states_totals else None,
        passes=context.passes and cells.align(context.passes),
        runs=tuple(map(cells.align, context.runs)),
        others=tuple(map(cells.align, unread)),
        headed_frequency=cells.is_frequency,
        in_target_order=cells.in_target_order,
        rows_may_repeat=cells.last_position is None and table.find(headings.SHOT) is None,
        may_be_truncated=_stops_in_a_count(table, cells),
        notes=(*notes, *cells.notes),
    )


def _file_notes(table: Table) -> list[str]:
    """The reader's notes and those saved with the counts, which hold for any selection of rows."""
    stored = table.column(_NOTES)
    return [*table.notes, *stored_notes.read_notes(stored.values if stored else ())]


def _columns_without_counts(table: Table, context: Context) -> set[int]:
    positions = {*context.positions}
    if (notes := table.find(_NOTES)) is not None:
        positions.add(notes)
    if context.ids is not None and holds_ids(context.ids, None):
        positions.update(table.matching(headings.SEQUENCE))
    return positions


def _is_long(table: Table) -> bool:
    """Whether the outcomes stand in the cells. In a wide table they head the columns."""
    if table.find(headings.OUTCOME) is not None:
        return True
    is_headed_by_outcomes = any(names_outcome(column.heading) for column in table.columns)
    return not is_headed_by_outcomes and bool(qubit_columns(table.keys))


def _stops_in_a_count(table: Table, cells: CountCells) -> bool:
    """Whether the file ends in the digits of a count, so that some may have been cut off."""
    if not table.lacks_final_newline or cells.last_position is None:
        return False
    following = table.columns[cells.last_position + 1 :]
    return not any(column.values[column.index[-1]] for column in following)


def _check_nothing_above(table: Table) -> None:
    """Rows above the header are passed over as a title, so they must not be data."""
    tests = [
        (table.find(headings.SETTING), is_setting_id),
        (table.find(headings.MEASURE), is_measure_label),
    ]
    for line, cells in table.above:
        if len(cells) == len(table.keys) and not cells[0].startswith("#"):
            is_named = any(k is not None and test(cells[k]) for k, test in tests)
            if is_named and any(cell.strip().isdecimal() for cell in cells):
                raise DataError(
                    f"{table.origin.name}, line {line}: there are counts above the header, which "
                    f"is on line {table.header_line}.",
                    "Move the header to the top.",
                )
