"""Settings as Cirq circuits."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cache, lru_cache
from itertools import zip_longest
from typing import Any

import cirq
import numpy as np

from gatefid.devices.cirq.gate import built_moments, gate_of, moved_moments, users_circuit
from gatefid.devices.cirq.machine import MOMENTS, Machine
from gatefid.devices.lengths import Lengths
from gatefid.devices.outline import entangled_pairs, outline_of, synthesis_notes
from gatefid.devices.pulses import cz_steps, fused
from gatefid.errors import DeviceError
from gatefid.experiment.settings import Settings
from gatefid.quantum.local_cliffords import CLIFFORDS
from gatefid.targets.circuit import Op
from gatefid.targets.gate import Gate
from gatefid.targets.qiskit_circuits import circuit_to_run

_CACHED_LAYERS = 24**3
"""All the layers of three qubits. Wider ones seldom come twice."""


class Circuits:
    """Builds each setting's circuit, in which the gate has moments of its own every time.

    Attributes:
        qubits: Those that the circuits use, in the order of the gate's.
        notes: What the user should know of how the gate runs.
        cautions: The same, but before any shot is taken.

    Raises:
        DeviceError: If the sampler would refuse the gate, or the preparation of an input.
    """

    def __init__(
        self, gate: Gate, settings: Settings, machine: Machine, qubits: Sequence[cirq.Qid] | None
    ) -> None:
        self._machine = machine
        self.notes = synthesis_notes(gate)
        self._gate = self._gate_moments(gate, qubits)
        self._check(self._gate, "the gate", "Give an implementation in the device's own gates")
        gates = [op.gate for moment in self._gate for op in moment]
        self.cautions = machine.cautions(gates, sequences=settings.layers is not None)

        # A noise model that picks the gate out by its kind should not find it anywhere else.
        tables = [[style(matrix) for matrix in CLIFFORDS] for style in machine.styles(gates)]
        shared = [_share_a_kind((g for row in table for g in row), gates) for table in tables]
        chosen = shared.index(min(shared))
        self._style, self._cliffords = machine.styles(gates)[chosen], tables[chosen]
        if settings.layers is None:
            self._cliffords[0] = []
        self._entangler = min(machine.entanglers(gates), key=lambda e: _share_a_kind([e[1]], gates))

        self._layer = lru_cache(_CACHED_LAYERS)(self._layer_moments)
        self._cz = cache(self._cz_operations)
        self._check(self._layer((4,) * gate.qubits), "the qubits", "Name qubits of the device")
        self._pairs = entangled_pairs(settings)
        for pair in self._pairs:
            remedy = "Use the protocol choi, whose inputs are not entangled, or coupled qubits"
            self._check(cirq.Circuit(self._cz(pair)), "the preparation of an input", remedy)

    def gates_on(self, is_counted: Callable[[int], bool]) -> Lengths:
        """The gates of a circuit that count, by the number of qubits that they act on."""

        def count(operations: Iterable[cirq.Operation]) -> int:
            return sum(is_counted(len(operation.qubits)) for operation in operations)

        return Lengths(
            qubits=len(self.qubits),
            cliffords=is_counted(1) * np.array([len(gates) for gates in self._cliffords]),
            gate=sum(map(count, self._gate)),
            cz=max((count(self._cz(pair)) for pair in self._pairs), default=0),
        )

    def lengths(self, unit: str) -> Lengths:
        """Those of the whole circuits, in moments or else in operations."""
        lengths = self.gates_on(lambda qubits: True)
        lengths = replace(lengths, fixed=self._machine.added_operations(self.qubits))
        return replace(lengths, gate=len(self._gate), at_once=True) if unit == MOMENTS else lengths

    def circuit(self, row: int, settings: Settings) -> cirq.Circuit:
        """The circuit of one row of the settings."""
        outline = outline_of(settings, row)
        moments = [*self._layer(outline.first), *cirq.Circuit(map(self._cz, outline.pairs))]
        for layer in outline.later:
            moments += self._gate if outline.gated else ()
            moments += self._layer(layer)
        return self._machine.measured(moments, self.qubits)

    def _gate_moments(self, gate: Gate, qubits: Sequence[cirq.Qid] | None) -> list[cirq.Moment]:
        circuit = circuit_to_run(gate)
        users = users_circuit(circuit)
        own = [] if users is None else sorted(users.all_qubits())
        line = cirq.LineQubit.range(gate.qubits)
        # A bare gate is read onto qids that equal line qubits, but that samplers refuse by class.
        default = own if own and own != line and self._machine.keeps_qubits else line
        self.qubits: list[cirq.Qid] = list(default if qubits is None else qubits)
        if users is not None:
            # Said if the user may not have meant it: no qubits were named, or its own were.
            if own != self.qubits and (qubits is None or set(own) == set(qubits)):
                self.notes.append(
                    f"The circuit's qubits {_listed(own)} ran as {_listed(self.qubits)}. To keep "
                    "them, give them to CirqDevice as `qubits`, in sorted order."
                )
            return moved_moments(users, self.qubits)
        if circuit.source is not None:
            self.notes.append(
                "The plan could not store the Cirq circuit, so its gates were rebuilt from their "
                "matrices, without its tags and moments."
            )
        spell = self._machine.native_spelling(circuit) or self._spelt
        moments = built_moments(circuit, self.qubits, spell)
        written = sum(op.name != "barrier" and bool(op.qubits) for op in circuit.ops)
        if (sent := sum(map(len, moments))) != written:
            self.notes.append(
                f"The gate's {written} operation(s) ran as {sent} of the sampler's own, so the "
                "fidelity is that circuit's."
            )
        return moments

    def _spelt(self, op: Op) -> list[cirq.Gate]:
        """Cirq's gate. On one qubit, the machine's own pulses if it refuses that."""
        usual = gate_of(op)
        alone = op.matrix is not None and len(op.qubits) == 1
        if alone and self._refusal([cirq.Moment(usual.on(self.qubits[0]))]) is not None:
            return self._machine.styles([usual])[0](cirq.unitary(usual))
        return [usual]

    def _layer_moments(self, layer: tuple[int, ...]) -> list[cirq.Moment]:
        columns = [
            [gate.on(qubit).with_tags(*self._machine.tags) for gate in self._cliffords[index]]
            for index, qubit in zip(layer, self.qubits, strict=True)
        ]
        return [cirq.Moment(op for op in ops if op is not None) for ops in zip_longest(*columns)]

    def _cz_operations(self, pair: tuple[int, int]) -> list[cirq.Operation]:
        name, entangler = self._entangler
        operations = []
        for places, matrix in fused(cz_steps(name, pair)):
            on = [self.qubits[place] for place in places]
            if len(on) == 2:
                operations += self._machine.compiled(entangler.on(*on))
            else:
                operations += [gate.on(*on) for gate in self._style(matrix)]
        return [operation.with_tags(*self._machine.tags) for operation in operations]

    def _refusal(self, moments: Iterable[cirq.Moment]) -> ValueError | None:
        try:
            self._machine.validate(cirq.Circuit.from_moments(*moments))
        except ValueError as error:
            return error
        return None

    def _check(self, moments: Iterable[cirq.Moment], what: str, remedy: str) -> None:
        if (error := self._refusal(moments)) is not None:
            raise DeviceError(
                f"The Cirq sampler refuses {what}: {error!s:.300}",
                f"{remedy}, and check `qubits`. Nothing was sent.",
            ) from error


def _share_a_kind(some: Iterable[Any], others: Iterable[Any]) -> bool:
    kinds = {type(gate) for gate in others}
    return any(_kind(mine) is _kind(theirs) for mine in set(map(type, some)) for theirs in kinds)


def _kind(gate_type: type) -> type:
    """The class by which a noise model would know it: `X` and `rx` are both `XPowGate`."""
    return next((base for base in gate_type.mro() if cirq.EigenGate in base.__bases__), gate_type)


def _listed(qubits: Sequence[cirq.Qid]) -> str:
    return ", ".join(map(str, qubits[:6])) + (", …" if len(qubits) > 6 else "")
