"""Turn whatever names a gate into a Target."""

import os
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from gatefid.arrays import Complexes
from gatefid.errors import LimitError, TargetError
from gatefid.parallel import serial_blas
from gatefid.targets import matrices
from gatefid.targets.circuit import Circuit
from gatefid.targets.frameworks import framework_of
from gatefid.targets.gate import Gate
from gatefid.targets.matlab import is_matlab
from gatefid.targets.named.names import has_arguments, is_name, named_gate, unit_warnings
from gatefid.targets.qiskit_circuits import circuit_of
from gatefid.targets.readers.qasm import from_qasm, qasm_version
from gatefid.targets.readers.stim import from_stim, read_stim
from gatefid.targets.sizes import check_matrix_width
from gatefid.targets.target import Target
from gatefid.targets.unitary import checked_unitary
from gatefid.text.foreign import refuse_text

_QASM_SUFFIXES = (".qasm", ".qasm2", ".qasm3", ".oq3")
_ARRAY_SUFFIXES = (".npy", ".npz", ".xlsx")


def load_target(source: object, *, qubit_order: str = "big") -> Target:
    """The ideal gate, from a name, a file, a matrix, or a framework's circuit or operator.

    `qubit_order="little"` reads a plain matrix with qubit 0 the least significant.
    """
    with serial_blas():  # a plan's id depends on the last bit of a matrix
        target = _load(source, matrices.is_little(qubit_order))
    if isinstance(target.form, Circuit):
        opaque = next((op for op in target.form.ops if op.is_opaque), None)
        if opaque is not None:
            raise TargetError(
                f"The gate {opaque.name!r} is opaque: it has no definition to compare with.",
                "Give the ideal gate as the target, and this circuit as its implementation.",
            )
    return target


def load_gate(target: object, implementation: object = None, *, qubit_order: str = "big") -> Gate:
    """The ideal gate, with the circuit that is run in its place. That may hold opaque gates."""
    if isinstance(target, Gate) and implementation is None:
        return target
    ideal = load_target(target, qubit_order=qubit_order)
    if implementation is None:
        return Gate(ideal)
    with serial_blas():
        run = _load(implementation, matrices.is_little(qubit_order))
    if run.qubits != ideal.qubits:
        raise TargetError(
            f"The implementation acts on {run.qubits} qubits, and the target on {ideal.qubits}.",
            "Give both on the same qubits, numbered alike; ancillas are not supported.",
        )
    if run.warnings:
        added = tuple(f"In the implementation: {warning}" for warning in run.warnings)
        ideal = replace(ideal, warnings=ideal.warnings + added)
    return Gate(ideal, circuit_of(run.form))


def path_of(source: object) -> Path | None:
    """The file that `source` stands for, if any. A gate's name wins over a file of that name."""
    if isinstance(source, os.PathLike):
        return Path(os.path.expanduser(source))
    if not isinstance(source, str) or is_name(source) or _is_program(source):
        return None
    if "\n" in source.strip():  # a program in another language
        return None
    path = os.path.expanduser(source)
    is_like_path = not has_arguments(path) and re.search(r"[/\\]|\.[A-Za-z]", path)
    return Path(path) if is_like_path or os.path.exists(path) else None


def holds_array(path: Path) -> bool:
    """Whether a file holds numbers, and not a circuit."""
    from gatefid.text.decode import read_text

    matrices.check_file(path)
    suffix = path.suffix.lower()
    if suffix in (*_QASM_SUFFIXES, ".qpy", ".stim"):
        return False
    return suffix in _ARRAY_SUFFIXES or is_matlab(path) or qasm_version(read_text(path)) is None


def _is_program(text: str) -> bool:
    return ";" in text and qasm_version(text) is not None


def _load(source: Any, little: bool) -> Target:
    if isinstance(source, Target):
        return source
    if isinstance(source, Gate):
        return source.target
    if isinstance(source, Circuit):
        return Target("circuit", source)
    if (path := path_of(source)) is not None:
        try:
            return replace(_read(path, little), name=path.name)
        except (TargetError, LimitError) as error:
            if str(path) in error.cause:
                raise
            raise type(error)(f"{path}: {error.cause}", error.remedy) from error
    if isinstance(source, str):
        if _is_program(source):
            return from_qasm(source.removeprefix("\ufeff"), Path())
        if not is_name(source):
            refuse_text(source, "The text given as the gate")
        return Target(source.strip(), named_gate(source), unit_warnings(source))
    return _from_object(source, little)


def _from_object(source: Any, little: bool) -> Target:
    match framework_of(source):
        case "qiskit":
            from gatefid.targets.readers.qiskit import from_qiskit

            return from_qiskit(source)
        case "cirq":
            from gatefid.targets.readers.cirq import from_cirq

            return from_cirq(source)
        case "braket":
            from gatefid.targets.readers.braket import from_braket

            return from_braket(source)
        case "pytket":
            from gatefid.targets.readers.pytket import from_pytket

            return from_pytket(source)
        case "pennylane":
            from gatefid.targets.readers.pennylane import from_pennylane

            return from_pennylane(source)
        case "stim":
            return from_stim(source)
        case "qutip":
            if not (hasattr(source, "full") and source.isoper):
                raise TargetError(
                    "This QuTiP object is not an operator.", "Give the gate's unitary as a Qobj."
                )
            check_matrix_width(matrices.qubits_of(source.shape))
            return _from_matrix(matrices.as_array(source.full()), little=False)
    if isinstance(source, type):
        raise TargetError(f"{source.__name__} is a class, not a gate.", "Call it to make the gate.")
    if not isinstance(source, list | tuple | np.ndarray) and not hasattr(source, "shape"):
        raise TargetError(
            f"An object of type {type(source).__name__} is not a gate.",
            "Give a name, a file, a matrix, or a circuit or operator of Qiskit, Cirq, Braket, "
            "pytket, PennyLane, Stim or QuTiP.",
        )
    return _from_matrix(matrices.as_array(source), little)


def _read(path: Path, little: bool) -> Target:
    if holds_array(path):
        return _from_matrix(matrices.read_array(path), little)
    if path.suffix.lower() == ".stim":
        return read_stim(path)
    if path.suffix.lower() == ".qpy":
        from gatefid.targets.readers.qiskit import read_qpy

        return read_qpy(path)
    from gatefid.text.decode import read_text

    return from_qasm(read_text(path), path.parent)


def _from_matrix(matrix: Complexes, little: bool) -> Target:
    if matrix.ndim == 3 and len(matrix) > 1:
        raise TargetError(
            f"These are {len(matrix)} matrices, and an ideal gate is one unitary.",
            "Give that matrix alone: the last, if there is one for each saved time. Kraus matrices "
            "are a channel: give them with --actual.",
        )
    matrix, warnings = checked_unitary(matrix)
    return Target("matrix", matrices.reverse_qubits(matrix) if little else matrix, warnings)
