"""PennyLane's operators, tapes and QNodes as targets."""

import math
from typing import Any

import pennylane as qml

from gatefid.errors import TargetError
from gatefid.targets.circuit import Op
from gatefid.targets.frameworks import is_from
from gatefid.targets.matrices import as_array, on_qudits
from gatefid.targets.named.dialects import Word
from gatefid.targets.readers.builder import Builder, not_a_gate, renumbering
from gatefid.targets.sizes import check_matrix_width
from gatefid.targets.target import Target

_WORDS = {
    **{name: Word(name.lower(), 1) for name in ("RX", "RY", "RZ", "CRX", "CRY", "CRZ")},
    **{f"Ising{axes}": Word(f"r{axes.lower()}", 1) for axes in ("XX", "YY", "ZZ")},
    **{f"CPhaseShift{bits}": Word(f"cphaseshift{bits}", 1) for bits in ("00", "01", "10")},
    "PhaseShift": Word("p", 1),
    "U1": Word("p", 1),
    "U3": Word("u", 3),
    "ControlledPhaseShift": Word("cp", 1),
    "IsingXY": Word("xx_plus_yy", 1, lambda angle: (-angle, 0.0)),
    "SISWAP": Word("xx_plus_yy", 0, lambda: (-math.pi / 2, 0.0)),
    "PSWAP": Word("pswap", 1),
}

_WHOLE_QUBITS = 3
"""Up to this width a gate is kept whole, and not decomposed."""


def from_pennylane(source: Any) -> Target:
    """An operator, a tape, or a QNode that takes no arguments. Its measurements are dropped."""
    wires = None
    if isinstance(source, qml.QNode):
        wires = source.device.wires
        source = _tape_of(source)
    elif isinstance(source, qml.operation.Operator):
        source = qml.tape.QuantumScript([source])
    if not isinstance(source, qml.tape.QuantumScript):
        raise TargetError(
            f"A PennyLane {type(source).__name__} is not a gate.",
            "Give an operator, a tape or a QNode.",
        )
    labels = list(wires or source.wires)
    if not wires and all(hasattr(label, "__index__") for label in labels):
        labels.sort()
    if missing := [label for label in source.wires if label not in labels]:
        raise TargetError(
            f"The QNode uses the wire {missing[0]!r}, which its device lacks.", "Add that wire."
        )
    builder = Builder(len(labels))
    builder.warnings += renumbering("wires", labels)
    place = {label: i for i, label in enumerate(labels)}
    for operation in source.operations:
        _add(builder, operation, place)
    if source.measurements:  # a QNode must return one, so which wires it reads says nothing
        builder.measure(tuple(place.values()))
    return Target("circuit", *builder.finish())


def _tape_of(node: Any) -> Any:
    try:
        return qml.tape.make_qscript(node.func)()
    except TypeError as error:
        raise TargetError(
            f"The QNode cannot be called without arguments: {error}.",
            "Give its tape: qml.tape.make_qscript(qnode.func)(*arguments).",
        ) from error


def _add(builder: Builder, operation: Any, place: dict[Any, int]) -> None:
    qubits = tuple(place[wire] for wire in operation.wires)
    if isinstance(operation, qml.Barrier):
        if not operation.hyperparameters["only_visual"]:
            builder.add(Op("barrier", qubits or tuple(place.values())))
    elif is_from(operation, "pennylane", "MidMeasure", "MidMeasureMP", "PauliMeasure"):
        raise not_a_gate("has a measurement midway")
    elif isinstance(operation, qml.ops.Conditional):
        raise not_a_gate("has a classical condition")
    elif isinstance(operation, qml.operation.StatePrepBase | qml.operation.Channel):
        raise not_a_gate(f"holds {operation.name}")
    elif operation.batch_size is not None:
        raise TargetError(
            f"{operation.name} has a batch of parameters.", "Give each parameter one value."
        )
    elif isinstance(operation, qml.GlobalPhase | qml.Snapshot | qml.WireCut) or not qubits:
        return
    elif (parts := _parts(operation)) is not None:
        for part in parts:
            _add(builder, part, place)
    else:
        _add_whole(builder, operation, qubits)


def _parts(operation: Any) -> list[Any] | None:
    """The decomposition of a template or a wide gate, unless it needs wires of its own."""
    is_whole = len(operation.wires) <= _WHOLE_QUBITS or _is_matrix(operation)
    is_sequence = isinstance(operation, qml.ops.Prod)
    if not operation.has_decomposition or (is_whole and operation.has_matrix and not is_sequence):
        return None
    with qml.QueuingManager.stop_recording():
        parts = list(operation.decomposition())
    own = set(operation.wires)
    return parts if all(own.issuperset(part.wires) for part in parts) else None


def _is_matrix(operation: Any) -> bool:
    """Whether a decomposition would be a synthesis, or a product formula that is not exact."""
    base = getattr(operation, "base", None)
    is_itself = isinstance(operation, qml.QubitUnitary | qml.ops.Exp)
    return is_itself or (base is not None and _is_matrix(base))


def _add_whole(builder: Builder, operation: Any, qubits: tuple[int, ...]) -> None:
    word = _WORDS.get(operation.name)
    if not operation.has_matrix:
        builder.add(Op(operation.name, qubits))
        return
    check_matrix_width(len(qubits))
    matrix = as_array(qml.math.to_numpy(operation.matrix()))
    if len(matrix) != 1 << len(qubits):
        raise on_qudits("The circuit acts on qudits")
    guess = (word.name, word.convert(*map(float, operation.parameters))) if word else None
    builder.add_gate(matrix, qubits, guess)
