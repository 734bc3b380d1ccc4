"""A confusion matrix as a table with labels, which say which way round it is."""

import re
from dataclasses import replace

import numpy as np

from gatefid.arrays import Floats, Ints, from_digits, to_digits
from gatefid.errors import DataError
from gatefid.experiment.calibration import Calibration
from gatefid.experiment.confusion import Confusion, oriented
from gatefid.files.calibration.columns import SHOTS, Columns, shots
from gatefid.files.counts import headings
from gatefid.files.counts.outcomes import outcome_bits
from gatefid.text.column import Column
from gatefid.text.numerals import real_numbers
from gatefid.text.table import Table, has_any, heading_key

PREPARED = ("prepared", "preparedstate", *headings.PREPARE)
_READ = ("measured", "read", *headings.OUTCOME)
_AMOUNT = headings.COUNT + headings.FREQUENCY
_STATE = re.compile(r"(?:n|p|counts?)?(\d+|[ge]+|0x[0-9a-f]+)")


def is_states_header(keys: list[str]) -> bool:
    has_prepared, has_read = has_any(keys, PREPARED), has_any(keys, _READ)
    states = sum(_STATE.fullmatch(key) is not None for key in keys)
    is_labelled = has_prepared or has_read or keys[:1] == [""]
    return (has_prepared and has_read) or (is_labelled and states > 1)


def states_calibration(table: Table, qubits: int, *, little: bool) -> Calibration:
    """The matrix in a table whose header passed `is_states_header`."""
    columns, name = Columns(table), table.origin.name
    prepared, read = columns.optional(PREPARED), columns.optional(_READ)
    label = prepared or read or table.columns[0]
    # This comes first, since the matrix of a wide target would not fit in memory.
    rows = _states(label, qubits)
    if len(np.unique(rows)) != 1 << qubits:
        raise DataError(
            f"{name} has rows for {len(np.unique(rows))} of the 2^{qubits} basis states.",
            "Give them all, or give each qubit's two rates.",
        )
    if prepared is not None and read is not None:
        matrix = _long(columns, rows, _states(read, qubits), qubits)
    else:
        columns.read.add(table.columns.index(label))
        matrix = _wide(columns, rows, qubits)
        matrix = matrix if prepared is None else matrix.T
    what = f"the confusion matrix in {name}"
    found = oriented(matrix, what, columns="labelled" if prepared or read else "unknown")
    stated = columns.optional(SHOTS)
    if stated is not None:
        found = _with_shots(found, stated, rows if prepared else None)
    made = matrix_calibration(found, little=little)
    includes_prep = columns.includes_prep()
    notes = columns.notes(has_shots=found.shots is not None)
    return replace(made, includes_prep=includes_prep, warnings=(*made.warnings, *notes))


def matrix_calibration(found: Confusion, *, little: bool) -> Calibration:
    """The calibration of a matrix that has qubit 0 as its least significant bit, if `little`."""
    order = np.arange(len(found.chances))
    if little:
        order = from_digits(to_digits(order, len(order).bit_length() - 1)[:, ::-1])
    return Calibration(
        confusion=found.chances[np.ix_(order, order)],
        confusion_shots=None if found.shots is None else found.shots[order],
        warnings=found.notes,
    )


def _states(column: Column, qubits: int) -> Ints:
    bits = outcome_bits(column, qubits)
    if (flagged := (bits > 1).any(axis=1)).any():
        raise column.refusal(
            int(np.argmax(flagged)),
            "is not a state of qubits.",
            "Calibrate on the shots that were neither leaked nor lost.",
        )
    return from_digits(bits)[column.index]


def _wide(columns: Columns, rows: Ints, qubits: int) -> Floats:
    """The matrix as the table has it, with its rows and columns sorted."""
    table = columns.table
    keys = [heading_key(column.heading.removesuffix(".0")) for column in table.columns]
    found = {k: m[1] for k, key in enumerate(keys) if (m := _STATE.fullmatch(key))}
    header = table.header_origin(len(found))
    states = _states(Column.of("heading", list(found.values()), header), qubits)
    if len(rows) > 1 << qubits or len(set(states.tolist())) < len(states):
        raise table.header_error(
            "a state has more than one row or column.", "Keep those of one calibration."
        )
    if len(states) < len(rows):
        raise table.header_error(
            f"only {len(states)} of the {len(rows)} states head a column.", "Check the headings."
        )
    matrix = np.zeros((len(rows), len(rows)))
    for position, state in zip(found, states, strict=True):
        matrix[rows, state] = real_numbers(table.columns[position])
    columns.read.update(found)
    return matrix


def _long(columns: Columns, prepared: Ints, read: Ints, qubits: int) -> Floats:
    table = columns.table
    amount = columns.optional(_AMOUNT)
    if amount is None:
        raise table.header_error("there is no column `count`.", "Add it.")
    if len(np.unique(prepared << qubits | read)) < len(read):
        raise table.header_error(
            "a prepared state and its reading have more than one row.",
            "Keep the rows of one calibration, or add them up.",
        )
    matrix = np.zeros((1 << qubits, 1 << qubits))
    matrix[read, prepared] = real_numbers(amount)
    return matrix


def _with_shots(found: Confusion, column: Column, prepared: Ints | None) -> Confusion:
    """The matrix with the shots that a column states. `prepared` is each row's state, if known."""
    stated = shots(column)
    by_state = np.full(len(found.chances), stated[0])
    if prepared is not None:
        by_state[prepared] = stated
    is_consistent = (stated == (stated[0] if prepared is None else by_state[prepared])).all()
    is_counted = found.shots is not None and (found.shots != 100).any()
    if not is_consistent or (is_counted and np.any(found.shots != by_state)):
        raise DataError(
            f"In {column.origin.name}, the column of shots does not fit the matrix.",
            "Give each prepared state one total, which its counts add up to.",
        )
    return Confusion(found.chances, by_state)
