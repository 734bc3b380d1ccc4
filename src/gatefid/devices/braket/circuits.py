"""Settings as Braket circuits."""

import json
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from braket.circuits import Circuit, Instruction
from braket.circuits.compiler_directives import Barrier
from braket.circuits.gates import Unitary
from braket.circuits.serialization import IRType

from gatefid.devices.braket.gates import GateSet, Placed
from gatefid.devices.braket.machine import Machine
from gatefid.devices.cloud import NOT_CHECKED
from gatefid.devices.lengths import Lengths
from gatefid.devices.outline import entangled_pairs, outline_of, synthesis_notes
from gatefid.errors import DeviceError
from gatefid.experiment.settings import Settings
from gatefid.quantum.local_cliffords import CLIFFORDS
from gatefid.targets.gate import Gate
from gatefid.targets.qiskit_circuits import circuit_to_run

_WRAPPING = 300
"""Characters for the verbatim box, and for the JSON around a program."""


class Circuits:
    """Builds each setting's circuit: one verbatim box where the device has them, then measurement.

    Attributes:
        notes: What the user should know of how the gate runs.
        cautions: The same, but before any shot is paid for.

    Raises:
        DeviceError: If the device cannot run the gate as it is, or prepare an input.
    """

    def __init__(
        self, gate: Gate, settings: Settings, machine: Machine, qubits: tuple[int, ...]
    ) -> None:
        self._machine, self._qubits = machine, qubits
        self.notes = synthesis_notes(gate)
        self.cautions: list[str] = []
        if machine.may_recompile:
            self._mind_the_compiler(sequences=settings.layers is not None)
        self._fence = [Instruction(Barrier(qubits), qubits)] if "barrier" in machine.gates else []
        gates = GateSet(machine.gates, machine.name)
        self._gate = self._gate_instructions(gate, gates)
        # A matrix is a pragma, which no box may hold. Only simulators take one.
        matrices = any(isinstance(step.operator, Unitary) for step in self._gate)
        self._boxed = machine.verbatim and not matrices
        if machine.simulated:
            # A noise model that picks the gate out by its kind should not find it anywhere else.
            gates = gates.apart_from(step.operator for step in self._gate)
        cliffords = [[], *(gates.one_qubit(matrix) for matrix in CLIFFORDS[1:])]
        self._cliffords = [
            [[Instruction(each, qubit) for each in spelt] for spelt in cliffords]
            for qubit in qubits
        ]
        self._nothing = gates.nothing()
        remedy = "Use the protocol choi, whose inputs are not entangled, or coupled qubits."
        self._cz = {
            pair: self._placed(gates.cz(pair), "An input's preparation", remedy)
            for pair in entangled_pairs(settings)
        }

    def gates_on(self, is_counted: Callable[[int], bool]) -> Lengths:
        """The gates of a circuit that count, by the number of qubits that they act on."""

        def count(steps: list[Any]) -> int:
            gates = (step for step in steps if not isinstance(step.operator, Barrier))
            return sum(is_counted(len(step.target)) for step in gates)

        return self._lengths(count)

    def characters(self, noise_model: Any) -> Lengths:
        """A little more than a circuit's text takes in a task, with the noise that is added."""

        def text(steps: list[Any]) -> int:
            circuit = Circuit([Instruction(self._nothing[0], q) for q in self._qubits] + steps)
            noisy = circuit if noise_model is None else noise_model.apply(circuit)
            return len(json.dumps(noisy.to_ir(IRType.OPENQASM).source))

        # A physical qubit such as $3 is written shorter than the q[3] that is measured here.
        empty = text([])
        lengths = self._lengths(lambda steps: text(steps) - empty)
        fences = 2 * (text(self._fence) - empty)
        # Every layer is given the fences, since a reference sequence has one without the gate.
        cliffords = lengths.cliffords + -(-fences // len(self._qubits))
        return replace(lengths, cliffords=cliffords, fixed=empty + _WRAPPING)

    def _lengths(self, measure: Callable[[list[Any]], int]) -> Lengths:
        highest = self._cliffords[int(np.argmax(self._qubits))]
        return Lengths(
            qubits=len(self._qubits),
            cliffords=np.array([measure(steps) for steps in highest]),
            gate=measure(self._gate),
            cz=max(map(measure, self._cz.values()), default=0),
        )

    def circuit(self, settings: Settings, row: int) -> Any:
        """The circuit of one row."""
        outline = outline_of(settings, row)
        steps = self._layer(outline.first) + [s for pair in outline.pairs for s in self._cz[pair]]
        for layer in outline.later:
            steps += [*self._fence, *self._gate, *self._fence] if outline.gated else self._fence
            steps += self._layer(layer)
        # A qubit needs a gate to be part of the circuit. Pulses are spent only on an empty one.
        used = {q for step in steps if not isinstance(step.operator, Barrier) for q in step.target}
        idle = [qubit for qubit in self._qubits if qubit not in used]
        if len(self._nothing) > 1:
            idle = [] if used else idle[:1]
        body = Circuit([Instruction(each, q) for q in idle for each in self._nothing] + steps)
        circuit = Circuit().add_verbatim_box(body) if self._boxed else body
        return circuit.measure(list(self._qubits))

    def _layer(self, layer: tuple[int, ...]) -> list[Any]:
        return [
            step for own, index in zip(self._cliffords, layer, strict=True) for step in own[index]
        ]

    def _mind_the_compiler(self, *, sequences: bool) -> None:
        cause = f"{self._machine.name} has no verbatim boxes, so the service may recompile the gate"
        if sequences:
            raise DeviceError(
                f"{cause} and shorten a sequence, which would give a false fidelity.",
                "Use a device that has them, or another protocol than amplified.",
            )
        self.cautions.append(
            f"{NOT_CHECKED}whether the gate ran as written. {cause}, merge it with the gates "
            "around it, or move it to other qubits."
        )

    def _gate_instructions(self, gate: Gate, gates: GateSet) -> list[Any]:
        steps, translated = [], False
        remedy = "Choose coupled qubits, or give an implementation that keeps to the couplers."
        for op in circuit_to_run(gate).ops:
            if op.name == "barrier":
                steps += self._fence
            elif op.matrix is None:
                what = "a delay" if op.is_directive else f"the opaque gate '{op.name}'"
                raise DeviceError(
                    f"BraketDevice cannot run {what}.",
                    "Give an implementation made of gates with definitions, or write a Device.",
                )
            elif op.qubits:
                own = gates.own(op)
                placed = gates.translated(op) if own is None else [(own, op.qubits)]
                translated |= len(placed) != 1
                steps += self._placed(placed, "The gate", remedy)
        if translated:
            counts = Counter(step.operator.name.lower() for step in steps)
            listed = ", ".join(f"{count} {name}" for name, count in counts.most_common())
            self.cautions.append(
                f"On {self._machine.name} the gate became {listed or 'no operation at all'}, so "
                "the fidelity is that circuit's. Give an implementation to test one of your own."
            )
        return steps

    def _placed(self, gates: Iterable[Placed], what: str, remedy: str) -> list[Any]:
        steps = []
        for gate, places in gates:
            qubits = tuple(self._qubits[place] for place in places)
            if not self._machine.couples(qubits):
                raise DeviceError(
                    f"{what} joins qubits {list(qubits)}, which {self._machine.name} does not "
                    "couple, and BraketDevice does not route.",
                    remedy,
                )
            steps.append(Instruction(gate, qubits))
        return steps
