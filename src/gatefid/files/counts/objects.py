"""Counts held in dictionaries and lists, from Python or from JSON."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from gatefid.errors import DataError
from gatefid.experiment.plan import Plan
from gatefid.files.counts import headings
from gatefid.files.counts.entries import Entry, entry_rows
from gatefid.files.counts.other_data import refuse_other_record
from gatefid.files.counts.records import is_record, record_list_rows
from gatefid.files.counts.rows import CountRows
from gatefid.files.counts.selection import Selection, refuse_selection
from gatefid.files.counts.shot_lists import holds_results
from gatefid.files.counts.tomography_records import (
    experiment_rows,
    is_tomography_record,
    record_rows,
)
from gatefid.targets.frameworks import is_from
from gatefid.text.records import cell_of
from gatefid.text.table import heading_key
from gatefid.text.unread import has_number, unread_note

_FORMS = (
    "Give a mapping from setting id, or from (prepare, measure), to {outcome: count}; records "
    "with prepare, measure and counts; or, with the plan, count dictionaries in its order."
)
_LABEL_PAIR = re.compile(r"(.*[^\s,;:|/_'\"])['\"]?[\s,;:|/_]+['\"]?([IXYZixyz]+)['\")\]]*")
_WRAPPERS = ("counts", "data", "records", "results")


def object_rows(
    source: Any, name: str, plan: Plan | None, select: Selection | None = None
) -> CountRows:
    """The rows of any dictionary, list, array or framework's result that holds counts."""
    qubits = None if plan is None else plan.qubits
    if is_from(source, "qiskit_experiments", "ExperimentData"):
        refuse_selection(select, "An experiment's data")
        return experiment_rows(source, name)
    if is_from(source, "qiskit", "Result"):
        source = [source.get_counts(number) for number in range(len(source.results))]
    if isinstance(source, Mapping) and not is_tomography_record(source) and not is_record(source):
        for wrapper in _WRAPPERS:
            if isinstance(source.get(wrapper), list | Mapping | np.ndarray):
                return _unwrapped_rows(source, wrapper, name, plan, select)
        refuse_other_record(source, name)
        refuse_selection(select, "A dictionary of counts")
        return entry_rows(list(_keyed_entries(source, name)), name, qubits=qubits)
    if isinstance(source, Mapping) or is_from(source, "cirq", "Result"):
        source = [source]
    is_scalar = isinstance(source, str | bytes) or getattr(source, "ndim", 1) == 0
    if not isinstance(source, Iterable) or is_scalar:
        raise DataError(f"Counts cannot be read from a {type(source).__name__}.", _FORMS)
    items = list(source)
    is_tomography = any(map(is_tomography_record, items))
    if items and is_record(items[0]) and not is_tomography:
        return record_list_rows(items, name, qubits, select)
    refuse_selection(select, "This list")
    if is_tomography:
        return record_rows(items, name)
    return entry_rows(_ordered_entries(items, name, plan), name, qubits=qubits)


def _unwrapped_rows(
    source: Mapping[Any, Any], wrapper: str, name: str, plan: Plan | None, select: Selection | None
) -> CountRows:
    """The rows under one key. The other keys are named if they hold numbers."""
    unread = [str(key) for key, value in source.items() if key != wrapper and has_number(value)]
    for key in unread:
        if headings.LEAK.fullmatch(heading_key(key)) and cell_of(source[key]) != "0":
            raise DataError(
                f"{name} has {key!r} beside its counts, with no setting.",
                "Put those shots among each setting's counts, under the outcome `lost`.",
            )
    rows = object_rows(source[wrapper], name, plan, select)
    return replace(rows, notes=(*rows.notes, *unread_note(name, unread)))


def _keyed_entries(source: Mapping[Any, Any], name: str) -> Iterator[Entry]:
    for key, value in source.items():
        place = f"key {key!r}"
        if not holds_results(value):
            raise DataError(f"{name}, {place}: this is not a setting with its counts.", _FORMS)
        if isinstance(key, tuple) and len(key) == 2:
            yield Entry(place=place, counts=value, labels=(cell_of(key[0]), cell_of(key[1])))
        elif isinstance(value, Mapping) and holds_results(next(iter(value.values()), 0)):
            for measure, counts in value.items():
                labels = (cell_of(key), cell_of(measure))
                yield Entry(place=f"{place}, {measure!r}", counts=counts, labels=labels)
        elif pair := _LABEL_PAIR.fullmatch(str(key)):
            yield Entry(place=place, counts=value, labels=(pair[1], pair[2]))
        else:
            yield Entry(place=place, counts=value, setting=str(key))


def _ordered_entries(items: list[Any], name: str, plan: Plan | None) -> list[Entry]:
    if not items:
        return []
    refuse_other_record(items[0], name)
    if any(isinstance(item, Mapping) and "metadata" in item for item in items):
        raise DataError(
            f"The records in {name} are not from process tomography: none has p_idx and m_idx.",
            "Give the data of a ProcessTomography experiment.",
        )
    if plan is None:
        raise DataError(f"The list in {name} does not say which setting each entry is for.", _FORMS)
    if len(items) != plan.circuits:
        raise DataError(
            f"The list in {name} has {len(items):,} entries, but plan {plan.id} has "
            f"{plan.circuits:,} settings.",
            "Give one entry for each setting in the plan's order, or a mapping from setting id.",
        )
    return [
        Entry(place=f"entry {k + 1}", counts=item, setting=plan.setting_id(k))
        for k, item in enumerate(items)
    ]
