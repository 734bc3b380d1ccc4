"""Circuits that gatefid did not plan, such as those of RB or XEB, as sequences of the target."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gatefid.arrays import Complexes
from gatefid.errors import DataError, TargetError
from gatefid.targets.circuit import Circuit
from gatefid.targets.factors import GateBlock
from gatefid.targets.frameworks import framework_of
from gatefid.targets.load import load_target, path_of
from gatefid.targets.readers.qasm import qasm_version
from gatefid.text.decode import read_text

_ONLY_THE_TARGET = "Give circuits that hold only the target and one-qubit gates."


class _Step(NamedTuple):
    name: str
    qubits: tuple[int, ...]
    matrix: Complexes


def layers_between(source: object, blocks: Sequence[GateBlock], name: str) -> list[Complexes]:
    """For each block, the one-qubit gates (depth + 1, n, 2, 2) between the times that it acts.

    Args:
        source: A circuit of any framework, an OpenQASM program, or a file.
        blocks: The gates of the target.
        name: What to call the circuit in an error.

    Raises:
        DataError: The circuit holds another gate on several qubits, or is no plain circuit.
    """
    owner = {q: (place, at) for place, b in enumerate(blocks) for at, q in enumerate(b.qubits)}
    idle = [np.array([np.eye(2, dtype=np.complex128)] * len(block.qubits)) for block in blocks]
    layers = [[own.copy()] for own in idle]
    known: dict[tuple[tuple[int, ...], bytes], bool] = {}
    for step in _steps(source, len(owner), name):
        place, at = owner[step.qubits[0]]
        key = step.qubits, step.matrix.tobytes()
        if key not in known:
            known[key] = _is_block(step, blocks[place])
        if known[key]:
            layers[place].append(idle[place].copy())
        elif len(step.qubits) == 1:
            layers[place][-1][at] = step.matrix @ layers[place][-1][at]
        else:
            raise DataError(
                f"{name} holds the gate {step.name!r} on qubits "
                f"{', '.join(map(str, step.qubits))}, which is not the target there.",
                _ONLY_THE_TARGET,
            )
    return [np.array(own) for own in layers]


def _is_block(step: _Step, block: GateBlock) -> bool:
    if sorted(step.qubits) != list(block.qubits):
        return False
    n, order = len(step.qubits), np.argsort(step.qubits)
    matrix = step.matrix.reshape((2,) * 2 * n).transpose(*order, *(n + order))
    overlap = np.vdot(block.matrix, matrix.reshape(2**n, 2**n)) / 2**n
    return bool(abs(overlap) > 1 - 1e-9)  # angles in files are rounded


def _steps(source: object, qubits: int, name: str) -> Iterator[_Step]:
    """Qiskit's gates are not expanded, so that a target with a definition is still seen whole."""
    if (circuit := _as_qiskit(source)) is not None:
        return _qiskit_steps(circuit, qubits, name, names_are_unique=circuit is not source)
    form = load_target(source).form
    if not isinstance(form, Circuit):
        raise DataError(f"{name} is one matrix, and not a circuit.", _ONLY_THE_TARGET)
    if form.qubits != qubits:
        raise _wrong_width(name, form.qubits, qubits)
    return (_Step(op.name, op.qubits, op.matrix) for op in form.ops if op.matrix is not None)


def _as_qiskit(source: object) -> Any:
    if framework_of(source) == "qiskit":
        return source if hasattr(source, "find_bit") else None
    path, folder = path_of(source), Path()
    if path is not None and path.suffix.lower() not in (".qpy", ".stim"):
        source, folder = read_text(path), path.parent
    if not isinstance(source, str) or (version := qasm_version(source)) is None:
        return None
    from gatefid.targets.readers.qasm2 import parse_qasm2
    from gatefid.targets.readers.qasm3 import parse_qasm3

    return parse_qasm2(source, folder) if version == 2 else parse_qasm3(source)[0]


def _qiskit_steps(
    circuit: Any, qubits: int, name: str, *, names_are_unique: bool
) -> Iterator[_Step]:
    """In OpenQASM a name stands for one gate. In Python, different ones may share it."""
    from gatefid.targets.readers.qiskit import operator_matrix

    place, measured = _measured_order(circuit, qubits, name), set[object]()
    matrices: dict[object, Complexes] = {}
    started = set[object]()
    for instruction in circuit.data:
        on, kind = instruction.qubits, instruction.name
        if kind == "measure":
            measured.update(on)
        if kind in ("measure", "barrier", "delay") or not on:
            continue
        if kind == "reset" and started.isdisjoint(on):
            continue
        if len(on) == 1 and on[0] not in place:  # a neighbour's gate
            continue
        started.update(on)
        if not measured.isdisjoint(on) or not all(qubit in place for qubit in on):
            fault = (
                "after a measurement"
                if not measured.isdisjoint(on)
                else "on a qubit that is not measured"
            )
            raise DataError(f"{name} holds the gate {kind!r} {fault}.", _ONLY_THE_TARGET)
        is_plain = all(isinstance(each, int | float) for each in instruction.params)
        is_named = is_plain and (names_are_unique or instruction.is_standard_gate())
        key = (kind, *instruction.params) if is_named else len(matrices)
        if key not in matrices:
            try:
                matrices[key] = operator_matrix(instruction.operation)
            except TargetError:
                cause = f"{name} holds {kind!r}, which is no unitary gate with known angles."
                raise DataError(cause, _ONLY_THE_TARGET) from None
        yield _Step(kind, tuple(place[qubit] for qubit in on), matrices[key])


def _measured_order(circuit: Any, qubits: int, name: str) -> dict[object, int]:
    """The target's number for each qubit: by the order of its bit, or without bits its own."""
    bits = {
        circuit.find_bit(each.clbits[0]).index: each.qubits[0]
        for each in circuit.data
        if each.name == "measure"
    }
    order = [bits[index] for index in sorted(bits)] or circuit.qubits
    if len(set(order)) != qubits or len(order) != qubits:
        raise _wrong_width(name, len(order), qubits)
    return {qubit: place for place, qubit in enumerate(order)}


def _wrong_width(name: str, found: int, qubits: int) -> DataError:
    return DataError(
        f"{name} measures {found} qubit{'s' * (found != 1)}, and the target acts on {qubits}.",
        "For gates that ran side by side, give the whole layer as the target.",
    )
