"""A calibration as a table with a row for each qubit."""

import re

import numpy as np

from gatefid.arrays import Floats, Ints
from gatefid.errors import DataError
from gatefid.experiment.calibration import Calibration
from gatefid.files.calibration.columns import PREP_ERROR, SHOTS, Columns, rates, shots
from gatefid.text.column import Column
from gatefid.text.table import Table, has_any

WANTED = (
    "Start the table with `qubit,read1_given0,read0_given1` or `qubit,F0,F1`, or give a confusion "
    "matrix."
)

QUBIT = ("qubit", "qubits", "q")
_ERRORS = (
    ("read1given0", "p1given0", "probmeas1prep0"),
    ("read0given1", "p0given1", "probmeas0prep1"),
)
_FIDELITIES = (
    ("f0", "fidelity0", "readoutfidelity0", "f00", "fg", "read0given0", "p0given0"),
    ("f1", "fidelity1", "readoutfidelity1", "f11", "fe", "read1given1", "p1given1"),
)
_SHOTS_BY_BIT = (("shots0", "n0"), ("shots1", "n1"))
_LABEL = re.compile(r"(?:q|qubit)?[\s_\[]*(\d{1,9})(?:[.,]0+)?\]?", re.I | re.A)


def is_rates_header(keys: list[str]) -> bool:
    roles = (QUBIT, _ERRORS[0] + _FIDELITIES[0], _ERRORS[1] + _FIDELITIES[1])
    return sum(has_any(keys, names) for names in roles) > 1


def rates_calibration(table: Table, qubits: int) -> Calibration:
    """The rates in a table whose header passed `is_rates_header`."""
    columns = Columns(table)
    label = columns.optional(QUBIT)
    if label is None and not qubits == table.row_count == 1:
        raise table.header_error("there is no column `qubit`, or it is empty.", WANTED)
    order = np.zeros(1, np.int64) if label is None else _qubit_rows(label, qubits)
    read1_given0, read0_given1 = (_error_rates(columns, bit)[order] for bit in (0, 1))
    prep_error, counted = columns.optional(PREP_ERROR), _shots(columns)
    includes_prep = columns.includes_prep()
    return Calibration(
        read1_given0,
        read0_given1,
        None if counted is None else counted[..., order],
        None if prep_error is None else rates(prep_error)[order],
        includes_prep=includes_prep,
        warnings=columns.notes(has_shots=counted is not None),
    )


def _error_rates(columns: Columns, bit: int) -> Floats:
    if (column := columns.optional(_ERRORS[bit])) is not None:
        return rates(column)
    if (column := columns.optional(_FIDELITIES[bit])) is None:
        heading = f"read{1 - bit}_given{bit}"
        raise columns.table.header_error(f"there is no column `{heading}` or `F{bit}`.", WANTED)
    return rates(column, complement=True)


def _shots(columns: Columns) -> Ints | None:
    if all(columns.table.find(names) is not None for names in _SHOTS_BY_BIT):
        first, second = map(columns.optional, _SHOTS_BY_BIT)
        if first is not None and second is not None:
            return np.stack([shots(first), shots(second)])
        if first is not None or second is not None:
            raise columns.table.header_error("only one rate has its shots.", "Give them for both.")
    column = columns.optional(SHOTS)
    return None if column is None else shots(column)


def _qubit_rows(column: Column, qubits: int) -> Ints:
    """The row of each of the target's qubits."""
    if qubits == len(column.index) == 1:  # one row for one qubit: its label cannot matter
        return np.zeros(1, np.int64)
    remedy = (
        f"Keep one row for each qubit of the target, and number them 0 to {qubits - 1} in the "
        "target's order, whatever the device calls them."
    )
    rows: dict[int, int] = {}
    for row, value in enumerate(column.index.tolist()):
        match = _LABEL.fullmatch(column.values[value])
        if match is None or int(match[1]) >= qubits:
            raise column.refusal(value, f"is not a qubit of the {qubits}-qubit target.", remedy)
        earlier = rows.setdefault(int(match[1]), row)
        if earlier != row:
            raise column.origin.error(
                row, f"qubit {match[1]} is already on {column.origin.of(earlier)}.", remedy
            )
    for qubit in range(qubits):
        if qubit not in rows:
            raise DataError(f"{column.origin.name} has no row for qubit {qubit}.", remedy)
    return np.array([rows[qubit] for qubit in range(qubits)], np.int64)
