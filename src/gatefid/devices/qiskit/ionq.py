"""IonQ's backends with `gateset="native"`, on which a circuit runs as it is written.

The provider drops barriers, but the service compiles no circuit of native gates. Qiskit's own
translation spends several pulses on a one-qubit gate, so the circuits are spelt here.
"""

from collections.abc import Iterator, Sequence
from importlib import import_module
from math import pi
from typing import Any

from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import Operator
from qiskit.transpiler import TranspilerError

from gatefid.devices import ionq
from gatefid.devices.batching import JobLimits
from gatefid.devices.pulses import Drive, Step, cz_steps, fused
from gatefid.devices.qiskit.machine import Machine, qubit_numbers
from gatefid.devices.qiskit.runners import BackendRunner
from gatefid.targets.circuit import Circuit, Op
from gatefid.targets.gate import Gate
from gatefid.targets.qiskit_circuits import circuit_to_run, to_qiskit

_DRIVE = Drive(free_z=False, any_angle=False)

_TURN = 2 * pi
"""IonQ gives its angles in whole turns."""


class IonQRunner(BackendRunner):
    """Sends each circuit as a job, since IonQ bills it as one, and turns debiasing off."""

    def __init__(self, backend: Any) -> None:
        super().__init__(backend)
        self.prices = ionq.listed_prices(self.name)
        self.longest = ionq.LONGEST

    @property
    def limits(self) -> JobLimits:
        return JobLimits(ionq.MOST_SHOTS, circuits=1, thrifty_shots=ionq.MOST_SHOTS)

    def _run(self, circuits: list[Any], shots: int, options: dict[str, Any]) -> Any:
        (circuit,) = circuits
        raw = import_module("qiskit_ionq").ErrorMitigation.NO_DEBIASING
        return self.backend.run(circuit, shots=shots, error_mitigation=raw, **options)


class IonQMachine(Machine):
    """It has the pulses `gpi` and `gpi2`, and `ms` or `zz` on any two ions."""

    def source(self, gate: Gate) -> Any:
        circuit = QuantumCircuit(gate.qubits)
        for op in circuit_to_run(gate).ops:
            if (native := self._own(op)) is not None:
                circuit.append(native, op.qubits)
            else:
                circuit.compose(to_qiskit(Circuit(gate.qubits, (op,))), inplace=True)
        return circuit

    def place(
        self, circuit: Any, qubits: Sequence[int], optimization_level: int = 0
    ) -> tuple[Any, list[int]]:
        placed = QuantumCircuit(self.width)
        parts = [circuit] if optimization_level else _instructions(circuit)
        for part in parts:
            if self.accepts(part):
                placed.compose(part, qubits, inplace=True)
                continue
            for places, matrix in fused(self._steps(part)):
                on = [qubits[place] for place in places]
                for native in self._pulses(matrix) if len(on) == 1 else [self._entangler()]:
                    placed.append(native, on)
        return placed, list(range(self.width))

    def _own(self, op: Op) -> Any:
        """The native gate with the instruction's own angles, or None."""
        if op.matrix is None or op.name not in ("gpi", "gpi2", "ms", "rxx", "rzz"):
            return None
        *phases, last = (angle / _TURN for angle in op.params)
        if op.name in ("gpi", "gpi2"):
            return self._native(op.name, last % 1)
        # A quarter turn entangles fully, and IonQ takes no more.
        if op.name == "rzz":
            return self._native("zz", last) if "zz" in self.target and abs(last) <= 0.25 else None
        if "ms" in self.target and 0 <= last <= 0.25:
            return self._native("ms", *(phase % 1 for phase in phases or (0, 0)), last)
        return None

    def _steps(self, circuit: Any) -> Iterator[Step]:
        """The circuit as one-qubit unitaries and the fully entangling native gate."""
        if "delay" in circuit.count_ops():
            raise TranspilerError("IonQ has no delays.")
        plain = transpile(circuit, basis_gates=["u", "cz"], optimization_level=0)
        for step in plain.data:
            qubits = qubit_numbers(plain, step)
            if step.name == "cz":
                yield from cz_steps("rzz" if "zz" in self.target else "rxx", qubits)
            elif step.name != "barrier":
                yield qubits, Operator(step.operation).data

    def _pulses(self, matrix: Any) -> list[Any]:
        return [
            self._native("gpi" if angle == pi else "gpi2", (axis or 0) / _TURN % 1)
            for angle, axis in _DRIVE.turns(matrix)
        ]

    def _entangler(self) -> Any:
        return self._native("zz", 0.25) if "zz" in self.target else self._native("ms", 0, 0, 0.25)

    def _native(self, name: str, *turns: float) -> Any:
        return type(self.target.operation_from_name(name))(*turns)


def _instructions(circuit: Any) -> Iterator[Any]:
    """Each as a circuit of its own, so that none is merged with another."""
    for step in circuit.data:
        alone = circuit.copy_empty_like()
        alone.append(step)
        yield alone
