"""Cirq's circuits, gates and operations as targets. Qubits are numbered in Cirq's sorted order."""

import math
from dataclasses import replace
from typing import Any

import cirq

from gatefid.errors import TargetError
from gatefid.targets.circuit import Op, Source
from gatefid.targets.matrices import as_array, on_qudits
from gatefid.targets.named.standard import fixed_name, standard_op
from gatefid.targets.readers.builder import Builder, not_a_gate, unbound
from gatefid.targets.sizes import check_length, check_matrix_width, check_width
from gatefid.targets.target import Target
from gatefid.targets.unitary import checked_unitary

_POWERS = (
    (cirq.XPowGate, "rx"),
    (cirq.YPowGate, "ry"),
    (cirq.ZPowGate, "rz"),
    (cirq.CZPowGate, "cp"),
    (cirq.XXPowGate, "rxx"),
    (cirq.YYPowGate, "ryy"),
    (cirq.ZZPowGate, "rzz"),
)
"""Gates whose power t is a standard gate at the angle πt."""

_WHOLE_QUBITS = 3
"""Up to this width a gate is kept whole, and not decomposed."""


def from_cirq(source: Any) -> Target:
    """A circuit, gate, operation or Clifford tableau."""
    if isinstance(source, cirq.MatrixGate):
        return Target("matrix", *checked_unitary(as_array(cirq.unitary(source))))
    circuit = as_circuit(source)
    place = {qubit: i for i, qubit in enumerate(sorted(circuit.all_qubits()))}
    builder = Builder(len(place))
    check_length(_length(circuit))
    for operation in circuit.all_operations():
        _add(builder, operation, place)
    form, warnings = builder.finish()
    return Target("circuit", replace(form, source=_source(circuit)), warnings)


def _source(circuit: Any) -> Source:
    """The user's own qubits, moments, tags and gates, which hardware samplers insist on."""
    gates = _without_measurements(circuit)
    if idle := sorted(circuit.all_qubits() - gates.all_qubits()):
        gates = cirq.FrozenCircuit.from_moments(*gates, cirq.I.on_each(idle))
    try:
        text = cirq.to_json(gates, indent=None)
    except (TypeError, ValueError):  # a gate class of the user's own
        text = None
    return Source(framework="cirq", text=text, live=gates)


def _without_measurements(circuit: Any) -> Any:
    moments = []
    for moment in circuit:
        kept = []
        for operation in moment:
            inner = operation.untagged
            if not cirq.is_measurement(operation):
                kept.append(operation)
            elif isinstance(inner, cirq.CircuitOperation):
                body = _without_measurements(inner.mapped_circuit())
                kept.append(cirq.CircuitOperation(body).with_tags(*operation.tags))
        if kept or not moment.operations:  # an empty moment is a step of idling
            moments.append(cirq.Moment(kept))
    return cirq.FrozenCircuit.from_moments(*moments)


def as_circuit(source: Any) -> Any:
    """The object as a circuit on qubits, with every parameter bound."""
    if isinstance(source, cirq.CliffordTableau):
        source = cirq.CliffordGate.from_clifford_tableau(source)
    if isinstance(source, cirq.Gate):
        check_width(cirq.num_qubits(source))
        source = source.on(*cirq.LineQid.for_gate(source))
    if isinstance(source, cirq.Operation | cirq.Moment):
        source = cirq.Circuit(source)
    if not isinstance(source, cirq.AbstractCircuit):
        raise TargetError(
            f"A Cirq {type(source).__name__} is not a gate.",
            "Give a Circuit, a Gate or an Operation.",
        )
    if any(qubit.dimension != 2 for qubit in source.all_qubits()):
        raise on_qudits("The circuit acts on qudits")
    if cirq.is_parameterized(source):
        raise unbound(sorted(cirq.parameter_names(source)))
    return source


def _length(circuit: Any) -> int:
    total = 0
    for operation in circuit.all_operations():
        inner = operation.untagged
        is_nested = isinstance(inner, cirq.CircuitOperation)
        total += abs(inner.repetitions) * max(_length(inner.circuit), 1) if is_nested else 1
    return total


def _add(builder: Builder, operation: Any, place: dict[Any, int]) -> None:
    operation = operation.untagged
    gate = operation.gate
    qubits = tuple(place[qubit] for qubit in operation.qubits)
    if cirq.control_keys(operation) or getattr(operation, "repeat_until", None) is not None:
        raise not_a_gate("has a classical condition")
    if isinstance(operation, cirq.CircuitOperation):
        for part in operation.mapped_circuit().all_operations():
            _add(builder, part, place)
    elif isinstance(gate, cirq.MeasurementGate | cirq.PauliMeasurementGate):
        builder.measure(qubits)
    elif isinstance(gate, cirq.ResetChannel):
        builder.reset(qubits[0])
    elif isinstance(gate, cirq.WaitGate):
        for qubit in qubits:
            builder.add(Op("delay", (qubit,), (float(gate.duration.total_nanos()) * 1e-9,)))
    elif isinstance(gate, cirq.IdentityGate):
        for qubit in qubits:
            builder.add(standard_op("id", (qubit,)))
    elif not cirq.has_unitary(operation):
        if cirq.has_kraus(operation) or not qubits:
            raise not_a_gate(f"holds the channel {gate}")
        builder.add(Op(type(gate).__name__, qubits))
    elif parts := _parts(operation):
        for part in parts:
            _add(builder, part, place)
    elif qubits:  # a global phase has none
        _add_whole(builder, operation, qubits)


def _parts(operation: Any) -> list[Any]:
    """The decomposition of a wide gate, unless it needs qubits of its own."""
    if len(operation.qubits) <= _WHOLE_QUBITS or isinstance(operation.gate, cirq.MatrixGate):
        return []
    parts: list[Any] = cirq.decompose_once(operation, [])
    own = set(operation.qubits)
    return parts if all(own.issuperset(part.qubits) for part in parts) else []


def _add_whole(builder: Builder, operation: Any, qubits: tuple[int, ...]) -> None:
    check_matrix_width(len(qubits))
    gate, matrix = operation.gate, as_array(cirq.unitary(operation))
    matrix, warnings = checked_unitary(matrix)
    builder.warnings += warnings
    power = next((name for kind, name in _POWERS if isinstance(gate, kind)), None)
    if name := fixed_name(matrix):
        builder.add(standard_op(name, qubits))
    elif power:
        builder.add(standard_op(power, qubits, (math.pi * float(gate.exponent),)))
    elif isinstance(gate, cirq.ISwapPowGate):
        builder.add(standard_op("xx_plus_yy", qubits, (-math.pi * float(gate.exponent), 0.0)))
    else:
        builder.add(Op("unitary", qubits, (), matrix))
