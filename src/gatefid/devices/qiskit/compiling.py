"""Compile the gate under test for a Qiskit backend, once, and check the result."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Instruction
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator
from qiskit.transpiler import CouplingMap
from qiskit.transpiler.passes.routing.algorithms import ApproximateTokenSwapper

from gatefid.arrays import Ints
from gatefid.devices.equivalence import is_same_gate
from gatefid.devices.qiskit.machine import Machine, qubit_numbers
from gatefid.errors import DeviceError
from gatefid.quantum.statevector import Step
from gatefid.targets.circuit import DIRECTIVES
from gatefid.targets.gate import Gate


@dataclass(frozen=True, eq=False, kw_only=True)
class CompiledGate:
    """A circuit on physical qubits, which takes logical qubit i from `start[i]` to `end[i]`."""

    circuit: Any
    start: tuple[int, ...]
    end: tuple[int, ...]
    notes: tuple[str, ...]

    @property
    def sizes(self) -> Ints:
        """The numbers of its gates on one qubit, and on more."""
        return _sizes(self.circuit)

    @property
    def used(self) -> set[int]:
        """The gate's qubits, and those that routing passes through."""
        steps = self.circuit.data
        return {*self.start, *(q for step in steps for q in qubit_numbers(self.circuit, step))}


def compile_gate(
    gate: Gate, machine: Machine, qubits: tuple[int, ...], *, in_place: bool = False
) -> CompiledGate:
    """The gate in the backend's instructions, with nothing optimised.

    With `in_place`, SWAPs at its end undo what routing moved, so that it can be repeated.
    """
    source = machine.source(gate)
    opaque = {op.name for op in gate.circuit.ops if op.is_opaque} if gate.circuit else set()
    if opaque:
        source = _resolved(source, opaque, machine.target)
    notes = []
    if "delay" in source.count_ops() and getattr(machine.target, "dt", None):
        source, largest_change = _on_clock(source, machine.target)
        if largest_change > 0.01:
            notes.append(
                f"Delays were changed by up to {largest_change:.0%} to fit the backend's clock."
            )
    try:
        circuit, moved_to = machine.place(source, qubits)
        if in_place and moved_to != sorted(moved_to):
            circuit, moved_to = _brought_home(circuit, moved_to, machine), sorted(moved_to)
    except QiskitError as error:
        raise DeviceError(
            f"The gate cannot be compiled for qubits {list(qubits)} of this backend: {error}",
            "Choose connected qubits, or give an implementation in the backend's own gates.",
        ) from error

    if not opaque:
        same = is_same_gate(_steps(circuit), moved_to, gate.executed, qubits)
        if same is False:
            raise DeviceError(
                "Compiling for this backend changed what the gate does.",
                "Give an implementation in the backend's own gates, on coupled qubits.",
            )
        if same is None:
            notes.append("The compiled circuit is too wide to be checked against the gate.")
    end = tuple(moved_to[qubit] for qubit in qubits)
    became = _summary(circuit)
    from_matrix = "unitary" in source.count_ops() and "unitary" not in circuit.count_ops()
    synthesised = from_matrix or (gate.circuit is None and "unitary" not in source.count_ops())
    if synthesised:
        notes.append(
            f"The gate was synthesised for the device ({became}), so the fidelity is "
            "that circuit's. Give an implementation to test a circuit of your own."
        )
    if machine.must_route(source, qubits):
        read = "" if end == qubits else f" Its output is read on qubits {list(end)}."
        notes.append(
            f"On qubits {list(qubits)} the gate needs routing, and the fidelity includes the added "
            f"SWAPs ({became} in all).{read}"
        )
    elif not synthesised and (_sizes(circuit) > _sizes(source)).any():
        notes.append(
            f"On qubits {list(qubits)} the gate ({_summary(source)}) was translated into {became}, "
            "so the fidelity is that circuit's."
        )
    return CompiledGate(circuit=circuit, start=qubits, end=end, notes=tuple(notes))


def _brought_home(circuit: Any, moved_to: list[int], machine: Machine) -> Any:
    """The circuit, and then SWAPs on couplers that it uses already, which put each qubit back."""
    pairs = {qubit_numbers(circuit, step) for step in _gates(circuit) if len(step.qubits) == 2}
    graph = CouplingMap(sorted(pairs)).graph.to_undirected(multigraph=False)
    homes = {moved_to[qubit]: qubit for pair in pairs for qubit in pair}
    swaps = QuantumCircuit(machine.width)
    for pair in ApproximateTokenSwapper(graph, seed=0).map(homes):
        swaps.swap(*pair)
    return circuit.compose(machine.place(swaps, range(machine.width))[0])


def _resolved(circuit: Any, opaque: set[str], target: Any) -> Any:
    """The circuit with the backend's instruction in place of each opaque gate."""
    resolved = circuit.copy_empty_like()
    for step in circuit.data:
        operation = step.operation
        if step.name in opaque:
            known = target is not None and step.name in target
            native: Any = target.operation_from_name(step.name) if known else None
            shape = len(step.qubits), len(step.params)
            if not isinstance(native, Instruction) or shape != (
                native.num_qubits,
                len(native.params),
            ):
                raise DeviceError(
                    f"The backend has no instruction '{step.name}' on {shape[0]} qubit(s) with "
                    f"{shape[1]} parameter(s), and the gate is opaque.",
                    "Add it to the backend's target, or give the gate a definition.",
                )
            operation = native.to_mutable()
            operation.params = list(step.params)
        resolved.append(operation, step.qubits)
    return resolved


def _on_clock(circuit: Any, target: Any) -> tuple[Any, float]:
    """The circuit with delays that the backend can time, and the largest relative change."""
    tick = math.lcm(target.pulse_alignment, target.acquire_alignment)
    timed, largest_change = circuit.copy_empty_like(), 0.0
    for step in circuit.data:
        if step.name != "delay":
            timed.append(step)
            continue
        asked = step.params[0] / (1 if step.operation.unit == "dt" else target.dt)
        samples = tick * round(asked / tick)
        largest_change = max(largest_change, abs(samples / asked - 1) if asked else 0.0)
        timed.delay(samples, step.qubits, "dt")
    return timed, largest_change


def _steps(circuit: Any) -> list[Step]:
    # Qiskit's matrices have the last qubit as the most significant.
    return [
        (qubit_numbers(circuit, step)[::-1], np.array(Operator(step.operation).data))
        for step in _gates(circuit)
    ]


def _gates(circuit: Any) -> list[Any]:
    return [step for step in circuit.data if step.name not in DIRECTIVES and step.qubits]


def _sizes(circuit: Any) -> Ints:
    """The numbers of gates on one qubit, and on more."""
    return np.bincount([int(len(step.qubits) > 1) for step in _gates(circuit)], minlength=2)


def _summary(circuit: Any) -> str:
    counted = circuit.count_ops().items()
    return ", ".join(f"{count} {name}" for name, count in counted if name != "barrier") or "no gate"
