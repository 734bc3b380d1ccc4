"""What a Qiskit backend can run, and how a circuit is placed on it."""

from collections.abc import Sequence
from typing import Any

from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.transpiler import TranspilerError

from gatefid.targets.gate import Gate
from gatefid.targets.qiskit_circuits import gate_to_qiskit

_REPEATABLE = {
    "qubits_initially_zero": False,  # or idle qubits of the gate would serve as ancillas
    "seed_transpiler": 0,  # a resumed run has to compile to the same circuit
}


class Machine:
    """The instructions and couplings of a backend. With no `target`, any circuit is valid."""

    def __init__(self, target: Any, qubits: Sequence[int]) -> None:
        self.target = target
        self.coupling = None if target is None else target.build_coupling_map()
        self.width: int = max(qubits) + 1 if self.coupling is None else target.num_qubits

    def source(self, gate: Gate) -> Any:
        """The circuit from which the gate under test is compiled."""
        return gate_to_qiskit(gate)

    def accepts(self, circuit: Any) -> bool:
        """Whether a circuit on physical qubits can run as it is."""
        if self.target is None:
            return True
        if self.target.qargs is None:  # a simulator: every instruction on any qubits
            return all(name in self.target or name == "barrier" for name in circuit.count_ops())
        return all(
            self.runs(step, qubit_numbers(circuit, step))
            for step in circuit.data
            if step.name != "barrier"
        )

    def runs(self, step: Any, qubits: tuple[int, ...]) -> bool:
        """Whether one operation can run as it is on these physical qubits."""
        if self.target is None:
            return True
        supported = self.target.instruction_supported
        # Qiskit 2.1 may overlook the qubits when it is given parameters, so it is asked twice.
        return bool(
            supported(step.name, qubits) and supported(step.name, qubits, parameters=step.params)
        )

    def sweeps(self, name: str, qubits: Sequence[int]) -> bool:
        """Whether a one-qubit instruction runs on each of the qubits, at any angles."""
        if self.target is None:
            return True
        if name not in self.target:
            return False
        known = self.target.operation_from_name(name)
        if isinstance(known, type):
            return True
        return all(isinstance(angle, Parameter) for angle in known.params) and (
            self.target.qargs is None
            or all(self.target.instruction_supported(name, (qubit,)) for qubit in qubits)
        )

    def has_free_rz(self, qubits: Sequence[int]) -> bool:
        """Whether `rz` is there, and is listed with no duration and no error."""
        if not self.sweeps("rz", qubits):
            return False
        listed = {} if self.target is None else self.target["rz"]
        costs = [listed.get((qubit,)) for qubit in qubits]
        return not any(cost.duration or cost.error for cost in costs if cost is not None)

    def must_route(self, circuit: Any, qubits: Sequence[int]) -> bool:
        """Whether `place` has to add SWAPs. They may well bring every qubit home again."""
        if self.coupling is None or self.accepts(
            QuantumCircuit(self.width).compose(circuit, qubits)
        ):
            return False
        options = {"initial_layout": list(qubits), "routing_method": "none"}
        try:
            transpile(circuit, target=self.target, optimization_level=0, **options, **_REPEATABLE)
        except TranspilerError:
            return True
        return False

    def place(
        self, circuit: Any, qubits: Sequence[int], optimization_level: int = 0
    ) -> tuple[Any, list[int]]:
        """A valid circuit with qubit i on `qubits[i]`, and where each physical qubit ends up.

        Only level 0 is safe for the gate under test: higher ones drop SWAPs and cancel pairs.
        """
        placed = QuantumCircuit(self.width).compose(circuit, qubits)
        if self.accepts(placed):
            return placed, list(range(self.width))
        options = {"optimization_level": optimization_level, **_REPEATABLE}
        if self.coupling is None:
            compiled = transpile(circuit, target=self.target, **options)
            return QuantumCircuit(self.width).compose(compiled, qubits), list(range(self.width))
        compiled = transpile(circuit, target=self.target, initial_layout=list(qubits), **options)
        return QuantumCircuit(self.width).compose(compiled), compiled.layout.routing_permutation()


def qubit_numbers(circuit: Any, step: Any) -> tuple[int, ...]:
    """The positions in `circuit` of the qubits of one of its instructions."""
    return tuple(circuit.find_bit(qubit).index for qubit in step.qubits)
