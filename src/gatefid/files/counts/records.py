"""Records: dictionaries that each name a setting and hold its counts, or one row of a table."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gatefid.errors import DataError
from gatefid.files.counts import headings
from gatefid.files.counts.context import find_context
from gatefid.files.counts.entries import Entry, entry_rows
from gatefid.files.counts.other_data import refuse_other_record
from gatefid.files.counts.rows import CountRows
from gatefid.files.counts.selection import Selection, selected_rows
from gatefid.files.counts.shot_lists import holds_results
from gatefid.files.counts.tables import is_counts_header, table_rows
from gatefid.text.records import cell_of, records_of_columns, records_table
from gatefid.text.table import has_any, heading_key

_NAMING = (headings.SETTING, headings.PREPARE, headings.MEASURE)
_RESULTS = headings.COUNT + headings.SHOT_LIST + headings.SHOTS[:1]


def is_record(item: object) -> bool:
    names = headings.SETTING + headings.PREPARE
    return (
        isinstance(item, Mapping)
        and len(item) < 100
        and any(isinstance(key, str) and heading_key(key) in names for key in item)
    )


def record_list_rows(
    items: Sequence[Any], name: str, qubits: int | None, select: Selection | None
) -> CountRows:
    """The rows of a list whose first item passed `is_record`."""
    if len(items) == 1 and _is_by_column(items[0]):
        items = records_of_columns(items[0], name)
    records = [item if isinstance(item, Mapping) else {} for item in items]
    places = [_results_key(record) for record in records]
    rest = [
        {key: value for key, value in record.items() if key != place}
        for record, place in zip(records, places, strict=True)
    ]
    table = records_table(rest, name)
    if not any(places) and is_counts_header(table.keys):
        return table_rows(table, select)
    kept = np.flatnonzero(selected_rows(table, select or {}))
    entries = [_entry(records[k], places[k], f"record {k + 1}", name) for k in kept.tolist()]
    rows = entry_rows(entries, name, qubits=qubits)
    owner = kept[rows.amount.origin.numbers]
    context = find_context(table, select)
    read = {*context.positions, *table.matching(headings.LEAK)}
    others = [column.subset(owner) for k, column in enumerate(table.columns) if k not in read]
    passes = context.passes and context.passes.subset(owner)
    return replace(rows, passes=passes, others=tuple(others))


def _is_by_column(record: Mapping[Any, Any]) -> bool:
    """Whether a dictionary holds a table's columns, as against one setting's labels and shots."""
    fields = {heading_key(str(key)): value for key, value in record.items()}
    are_lists = all(isinstance(value, list | tuple | np.ndarray) for value in fields.values())
    return are_lists and not has_any(fields, headings.SHOT_LIST) and is_counts_header(list(fields))


def _results_key(record: Mapping[Any, Any]) -> Any:
    """The key under which a record has a dictionary of counts or a list of shots, or None."""
    keys = {heading_key(str(key)): key for key, value in record.items() if holds_results(value)}
    return next((keys[name] for name in _RESULTS if name in keys), None)


def _entry(record: Mapping[Any, Any], key: Any, place: str, name: str) -> Entry:
    fields = {heading_key(str(k)): v for k, v in record.items() if v is not None and k != key}

    def field(names: tuple[str, ...]) -> str | None:
        return next((cell_of(fields[key]) for key in names if key in fields), None)

    setting, prepare, measure = map(field, _NAMING)
    labels = None if prepare is None or measure is None else (prepare, measure)
    outcome, count = field(headings.OUTCOME), field(headings.COUNT)
    if (key is None and None in (outcome, count)) or (setting is None and labels is None):
        if key is None:
            refuse_other_record(record, name)
        raise DataError(
            f"{name}, {place}: it lacks its counts or the name of its setting.",
            "Give each record `counts`, and either `setting` or both `prepare` and `measure`.",
        )
    return Entry(
        place=place,
        counts={outcome: count} if key is None else record[key],
        setting=setting,
        labels=labels,
        run=repr([fields[key] for key in headings.RUN if key in fields]),
        shots=field(headings.SHOTS) or "",
        lost=tuple(item for item in fields.items() if headings.LEAK.fullmatch(item[0])),
    )
