"""Refusals of gates that are too large, made before their memory is taken."""

from gatefid.errors import LimitError, TargetError
from gatefid.limits import MAX_MATRIX_QUBITS, MAX_OPERATIONS, MAX_QUBITS


def check_width(qubits: int) -> None:
    """Refuse a register that is empty or too wide."""
    if qubits < 1:
        raise TargetError("The gate has no qubits.", "Give a gate on at least one qubit.")
    if qubits > MAX_QUBITS:
        raise LimitError(
            f"The gate has {qubits:,} qubits, and the limit is {MAX_QUBITS:,}.",
            "Declare only the qubits that the gate acts on.",
        )


def check_matrix_width(qubits: int) -> None:
    """Refuse a dense unitary that is too wide."""
    if qubits > MAX_MATRIX_QUBITS:
        raise LimitError(
            f"A matrix on {qubits:,} qubits is too large: the limit is {MAX_MATRIX_QUBITS}.",
            "Give the gate as a circuit of smaller gates.",
        )


def check_length(operations: int) -> None:
    """Refuse a circuit that is too long."""
    if operations > MAX_OPERATIONS:
        raise LimitError(
            f"The circuit has more than {MAX_OPERATIONS:,} gates once it is written out in full.",
            "Test a shorter part of it.",
        )
