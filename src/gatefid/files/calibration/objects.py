"""Calibrations held in dictionaries, lists and arrays, from Python or from JSON."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from gatefid.errors import DataError
from gatefid.experiment.calibration import Calibration
from gatefid.experiment.confusion import marginal_rates, oriented
from gatefid.files.calibration.by_qubit import QUBIT, is_rates_header, rates_calibration
from gatefid.files.calibration.by_state import (
    is_states_header,
    matrix_calibration,
    states_calibration,
)
from gatefid.files.calibration.columns import INCLUDES_PREP, PREP_ERROR, SHOTS
from gatefid.text.records import cell_of, is_list, records_of_columns, records_table
from gatefid.text.table import Table, has_any, heading_key
from gatefid.text.unread import has_number, unread_note

_FORMS = (
    'Give a file, a Calibration, a dictionary such as {"read1_given0": [0.01], "read0_given1": '
    "[0.03]}, a pair of these rates for each qubit, or a confusion matrix."
)
_MATRIX = ("confusion", "confusionmatrix", "assignmentmatrix", "matrix")
_PAIR = ("read1_given0", "read0_given1")


def is_calibration_header(keys: list[str]) -> bool:
    return is_rates_header(keys) or is_states_header(keys)


def table_calibration(table: Table, qubits: int, *, little: bool) -> Calibration:
    """The calibration in a table of either kind."""
    if is_rates_header(table.keys):
        return rates_calibration(table, qubits)
    if is_states_header(table.keys):
        return states_calibration(table, qubits, little=little)
    raise DataError(f"The keys of {table.origin.name} name no readout errors.", _FORMS)


def object_calibration(source: Any, name: str, qubits: int, *, little: bool) -> Calibration:
    """The calibration in a dictionary, a list or an array."""
    if isinstance(source, Mapping):
        if any(heading_key(str(key)) in _MATRIX for key in source):
            return _keyed_matrix(source, name, qubits, little)
        source = _records(source, name, qubits)
    if isinstance(source, list | tuple) and all(isinstance(item, Mapping) for item in source):
        table = records_table(source, name)
        if not is_states_header(table.keys) and table.find(QUBIT) is None:
            table = records_table([{"qubit": k, **item} for k, item in enumerate(source)], name)
        return table_calibration(table, qubits, little=little)
    return _from_array(source, name, qubits, little)


def _records(source: Mapping[Any, Any], name: str, qubits: int) -> list[dict[Any, Any]]:
    """A dictionary by column, by qubit or by prepared state, as the rows of a table."""
    keys = [heading_key(str(key)) for key in source]
    if is_rates_header(keys) or has_any(keys, SHOTS + QUBIT):
        if all(isinstance(value, Mapping) for value in source.values()):  # each column by qubit
            labels = dict.fromkeys(label for column in source.values() for label in column)
            return [{"qubit": q, **{k: v.get(q) for k, v in source.items()}} for q in labels]
        records = records_of_columns(source, name)
        is_for_all = not any(map(is_list, source.values())) and not has_any(keys, QUBIT)
        return records * qubits if is_for_all else records
    if all(isinstance(value, Mapping) for value in source.values()):
        inner = [heading_key(cell_of(key)) for value in source.values() for key in value]
        label = "qubit" if is_rates_header(["qubit", *inner]) else "prepared"
        return [{label: key, **value} for key, value in source.items()]
    if all(map(_is_pair, source.values())):
        return [{"qubit": key, **dict(zip(_PAIR, v, strict=True))} for key, v in source.items()]
    raise DataError(f"The keys of {name} name no readout errors.", _FORMS)


def _is_pair(value: Any) -> bool:
    return is_list(value) and len(value) == 2 and not any(map(is_list, value))


def _keyed_matrix(source: Mapping[Any, Any], name: str, qubits: int, little: bool) -> Calibration:
    """A confusion matrix under a key, beside its shots and the errors of preparation."""
    keys = {heading_key(str(key)): key for key in source}

    def taken(names: tuple[str, ...]) -> Any:
        return next((source[keys.pop(key)] for key in names if key in keys), None)

    matrix = _from_array(taken(_MATRIX), name, qubits, little)
    shots, prep_error = taken(("confusionshots", *SHOTS)), taken(PREP_ERROR)
    includes_prep = taken(INCLUDES_PREP)
    if shots is not None and matrix.confusion is None:
        matrix = replace(matrix, shots=shots)
    elif shots is not None:
        if matrix.confusion_shots is not None and (matrix.confusion_shots != 100).any():
            raise DataError(f"{name} has both counts and `shots`.", "Leave `shots` out.")
        if little and np.ndim(shots):
            raise DataError(f"{name} lists shots in another bit order.", "Give counts instead.")
        matrix = Calibration(confusion=matrix.confusion, shots=shots)
    unread = unread_note(name, [str(key) for key in keys.values() if has_number(source[key])])
    return replace(
        matrix,
        prep_error=prep_error,
        includes_prep=includes_prep,
        warnings=(*matrix.warnings, *unread),
    )


def _from_array(source: Any, name: str, qubits: int, little: bool) -> Calibration:
    try:
        array = np.asarray(source)
    except ValueError:  # rows of unequal length
        array = np.zeros(())
    if not array.ndim or array.dtype.kind not in "iufc" or array.imag.any():
        raise DataError(f"A calibration cannot be read from this {type(source).__name__}.", _FORMS)
    array = array.real.astype(np.float64)
    are_rates = bool(((array >= 0) & (array < 0.5)).all())
    if array.shape == (1 << qubits,) * 2:
        found = oriented(array, f"the confusion matrix in {name}", columns="unknown")
        return matrix_calibration(found, little=little)
    if array.shape == (qubits, 2, 2):
        each = [
            oriented(matrix, f"qubit {qubit}'s matrix in {name}", columns="unknown")
            for qubit, matrix in enumerate(array)
        ]
        rates, shots = zip(*(marginal_rates(one.chances, one.shots) for one in each), strict=True)
        if len({counted is None for counted in shots}) > 1:
            raise DataError(f"{name} mixes counts and chances.", "Give counts for every qubit.")
        read1_given0, read0_given1 = np.hstack(rates)
        return Calibration(
            read1_given0,
            read0_given1,
            shots=None if shots[0] is None else np.hstack(shots),
            warnings=tuple(note for one in each for note in one.notes),
        )
    if are_rates and array.shape == (qubits, 2):
        note = f"Each row of {name} was read as one qubit's {_PAIR[0]} and {_PAIR[1]}."
        is_unclear = qubits == 2 and array[0, 1] != array[1, 0]
        return Calibration(array[:, 0], array[:, 1], warnings=(note,) if is_unclear else ())
    if are_rates and array.shape in ((2,), (2, qubits)):
        return Calibration(array[0], array[1])
    raise DataError(
        f"The numbers in {name}, of shape {array.shape}, are neither a confusion matrix nor error "
        f"rates of the {qubits}-qubit target.",
        f"Give a matrix of 2^{qubits} rows, a 2×2 matrix for each qubit, or for each qubit two "
        "error rates below 0.5. Name readout fidelities F0 and F1.",
    )
