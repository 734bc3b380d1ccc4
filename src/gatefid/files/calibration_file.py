"""Whatever a user passes as a calibration, as a `Calibration` that fits the target."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from gatefid.arrays import Array
from gatefid.errors import DataError, GatefidError
from gatefid.experiment.calibration import Calibration
from gatefid.experiment.confusion import marginal_rates
from gatefid.files.calibration.by_qubit import QUBIT, WANTED, is_rates_header
from gatefid.files.calibration.objects import (
    is_calibration_header,
    object_calibration,
    table_calibration,
)
from gatefid.files.counts.rows import check_bit_order
from gatefid.targets.kinds import Endianness
from gatefid.text.arrays import is_array, parse_array
from gatefid.text.decode import decode, read_bytes
from gatefid.text.matrix import parse_matrix
from gatefid.text.records import frame_text, is_json, parse_json
from gatefid.text.table import NoHeaderError, has_any, heading_key, sheet_table, text_table
from gatefid.text.workbook import is_workbook

CalibrationLike: TypeAlias = (
    Calibration | str | os.PathLike[str] | Mapping[Any, Any] | Sequence[Any] | Array | Any
)
"""A Calibration, a file, a dictionary, an array of rates, a confusion matrix or a data frame."""

_NAME = "the calibration"
_AGREEMENT = 1e-3
"""Rates that were printed with three decimals are this close to those of their matrix."""


def load_calibration(
    source: CalibrationLike, qubits: int, bit_order: Endianness = "big"
) -> Calibration:
    """The errors of a target's qubits, with each rate of shape (qubits,).

    Args:
        source: A `Calibration`, a file, a data frame, a dictionary or an array.
        qubits: The number of the target's qubits.
        bit_order: That of the states of a confusion matrix. A `Calibration` has its own.
    """
    check_bit_order(bit_order)
    little = bit_order == "little"
    if isinstance(source, str | os.PathLike):
        source = _file_calibration(read_bytes(source), os.fspath(source), qubits, little=little)
    elif hasattr(source, "to_csv"):
        text = decode(_frame_text(source).encode(), _NAME)
        table = text_table(text, _NAME, is_calibration_header, WANTED)
        source = table_calibration(table, qubits, little=little)
    elif not isinstance(source, Calibration):
        source = object_calibration(source, _NAME, qubits, little=little)
    return _for_each_qubit(source, qubits)


def _frame_text(frame: Any) -> str:
    """A data frame as CSV. An index without a name stands for the states, or for the qubits."""
    columns = list(getattr(frame, "columns", ()))
    keys = [heading_key(str(column)) for column in columns]
    if list(frame.index) == columns:
        return str(frame.to_csv())
    if is_rates_header(keys) and not has_any(keys, QUBIT) and not any(frame.index.names):
        return str(frame.to_csv(index_label=QUBIT[0]))
    return frame_text(frame)


def _file_calibration(data: bytes, name: str, qubits: int, *, little: bool) -> Calibration:
    if is_array(data):
        return object_calibration(parse_array(data, name), name, qubits, little=little)
    text = "" if is_workbook(data) else decode(data, name)
    # NumPy prints a matrix in brackets too, without the commas of JSON.
    if is_json(text) and not re.match(r"\s*\[\s*\[[^,]*\]\s*\[", text):
        return object_calibration(parse_json(text, name), name, qubits, little=little)
    try:
        if is_workbook(data):
            table = sheet_table(data, name, is_calibration_header, WANTED)
        else:
            table = text_table(text, name, is_calibration_header, WANTED)
    except NoHeaderError as error:
        matrix = _unlabelled_matrix(data, name, text)
        if matrix is None:
            raise error from None
        return object_calibration(matrix, name, qubits, little=little)
    return table_calibration(table, qubits, little=little)


def _unlabelled_matrix(data: bytes, name: str, text: str) -> Array | None:
    """A confusion matrix without labels. Rates are not taken from columns that have no names."""
    try:
        matrix = parse_matrix(data, name)
    except GatefidError:
        if re.match(r"[^\n]*\d\.\d+[\s,;]+\d\.\d", text):
            raise  # it starts with numbers, so what is wrong is not that it lacks a header
        return None
    states = range(matrix.shape[1])
    if len(matrix) > len(states) and matrix[0].tolist() in (
        [*states],
        [int(f"{k:b}") for k in states],
    ):
        matrix = matrix[1:]  # its columns are headed by the states, in order
    return matrix if matrix.shape[0] == matrix.shape[1] and abs(matrix).max() >= 0.5 else None


def _for_each_qubit(calibration: Calibration, qubits: int) -> Calibration:
    """The calibration, checked, with any single number given to every qubit."""

    def spread(field: str, most: float = 1) -> Any:
        values = getattr(calibration, field)
        if values is None:
            return None
        values = np.asarray(values)
        values = np.full(qubits, values) if values.ndim == 0 else values
        shapes = [(qubits,), (2, qubits)] if field == "shots" else [(qubits,)]
        if values.shape not in shapes or not ((values >= 0) & (values <= most)).all():
            kind = "a positive whole number" if field == "shots" else "a rate between 0 and 1"
            raise DataError(
                f"The calibration's {field} does not fit the {qubits}-qubit target.",
                f"Give {kind} for each qubit.",
            )
        return values

    matrix = calibration.confusion
    if matrix is not None and len(matrix) != 1 << qubits:
        raise DataError(
            f"A confusion matrix of {len(matrix)} rows does not fit the {qubits}-qubit target.",
            "Give that of the target's qubits, and of no others.",
        )
    checked = replace(
        calibration,
        read1_given0=spread("read1_given0"),
        read0_given1=spread("read0_given1"),
        shots=spread("shots", np.inf),
        prep_error=spread("prep_error"),
    )
    if matrix is not None:
        rates = marginal_rates(matrix, calibration.confusion_shots)[0]
        is_exact = calibration.confusion_shots is None and calibration.shots is not None
        if is_exact or abs(rates - [checked.read1_given0, checked.read0_given1]).max() > _AGREEMENT:
            raise DataError(
                "The calibration's rates or their shots are not those of its confusion matrix.",
                "Give the matrix alone, with its shots.",
            )
    return checked
