"""Ways to play a one-qubit gate from a short list: an input, a basis change or a layer's Clifford.

R(θ, φ) = Rz(φ)·Rx(θ)·Rz(−φ) is one pulse. All gates here are meant up to a global phase.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import IGate, RGate, RXGate, RYGate, RZGate, SXGate, XGate

from gatefid.arrays import Floats
from gatefid.devices.qiskit.machine import Machine
from gatefid.quantum.local_cliffords import QUARTER_TURNS

QUARTER = np.pi / 2

LABEL = "gatefid"
"""Aer looks errors up by label where there is one, so a noise model skips gates that have this."""


@dataclass(frozen=True, eq=False)
class Turns:
    """A list of one-qubit gates.

    Attributes:
        angles: By gate, the values of the parameters. With none, each gate is a circuit apart.
        operations: Given a gate's number, a physical qubit and parameters, what to play in time
            order. Where there are parameters it does not depend on the number.
    """

    angles: Floats
    operations: Callable[[int, int, Sequence[Any]], list[Any]]

    @property
    def parameters(self) -> int:
        return int(self.angles.shape[1])


def _swept(quarters: Any, operations: Callable[..., list[Any]]) -> Turns:
    return Turns(QUARTER * np.array(quarters, float), lambda _, __, angles: operations(*angles))


_SX_INPUTS = _swept(
    [[3, 2], [3, 0], [3, 3], [3, 1], [2, 0], [0, 0]],
    lambda a, b: [SXGate(), RZGate(a), SXGate(), RZGate(b)],
)
_SX_BASES = _swept(
    [[0, 2], [2, 3], [1, 3], [0, 2]], lambda a, b: [RZGate(a), SXGate(), RZGate(b), SXGate()]
)

# (θ, φ) in quarter turns. A Z rotation does nothing to |0⟩ or before a measurement of Z.
_PULSE_INPUTS = [[1, 1], [1, 3], [1, 2], [1, 0], [0, 0], [2, 0]]
_PULSE_BASES = [[0, 0], [1, 3], [1, 0], [0, 0]]

# A Clifford gate is Rz(after)·Rx(pulse)·Rz(before) = Rz(before + after)·R(pulse, −before).
_BEFORE, _PULSE, _AFTER = QUARTER_TURNS.T

ONE_PULSE = _swept(np.c_[_PULSE, -_BEFORE % 4], lambda *angles: [RGate(*angles)])
"""The Clifford gates, each short of a final Z rotation by `LEFT_OVER` quarter turns."""

LEFT_OVER = _BEFORE + _AFTER

# Rz(c)·R(θ, φ) = R(π, φ + c/2)·R(π − θ, φ + π), because R(π, α)·Rz(c) = R(π, α − c/2).
_TWO_PULSES = _swept(
    np.c_[2 - _PULSE, (2 - _BEFORE) % 4, (_AFTER - _BEFORE) / 2 % 4],
    lambda a, b, c: [RGate(a, b), RGate(np.pi, c)],
)
_RX_LAYERS = _swept(QUARTER_TURNS, lambda a, b, c: [RZGate(a), RXGate(b), RZGate(c)])
_R_LAYERS = _swept(
    np.c_[_PULSE, -_BEFORE % 4, LEFT_OVER % 4], lambda a, b, c: [RGate(a, b), RZGate(c)]
)

# Rx(θ) = H·Rz(θ)·H, and H = Rz(π/2)·√X·Rz(π/2).
TWO_SX = _swept(
    QUARTER_TURNS + np.array([1, 2, 1]),
    lambda a, b, c: [RZGate(a), SXGate(), RZGate(b), SXGate(), RZGate(c)],
)
"""The Clifford gates as one template of two pulses, for where pulses are free of noise."""


def inputs_and_bases(machine: Machine, qubits: Sequence[int]) -> tuple[Turns, Turns]:
    """The gates that make each input from |0⟩, and those that turn each basis into Z."""
    if machine.has_free_rz(qubits):
        return _SX_INPUTS, _SX_BASES
    if machine.sweeps("r", qubits):
        inputs, bases = (
            _swept(table, lambda *angles: [RGate(*angles)])
            for table in (_PULSE_INPUTS, _PULSE_BASES)
        )
    else:
        inputs, bases = (
            _compiled(machine, [_about_x_or_y(*row) for row in table])
            for table in (_PULSE_INPUTS, _PULSE_BASES)
        )
    return inputs, bases


def cliffords(machine: Machine, qubits: Sequence[int]) -> Turns:
    """The 24 Clifford gates, each whole and in as few pulses as the machine allows."""
    free = machine.has_free_rz(qubits)
    if free and machine.sweeps("rx", qubits):
        return _RX_LAYERS
    if machine.sweeps("r", qubits):
        return _R_LAYERS if free else _TWO_PULSES
    # An idle of one pulse's length keeps the duration, and so the error, alike for all 24.
    pulses = [[IGate()] if machine.sweeps("id", qubits) else [], [SXGate()], [XGate()]]
    return _compiled(
        machine,
        [
            [*_about_z(before), *pulses[pulse], *_about_z(after)]
            for before, pulse, after in QUARTER_TURNS.tolist()
        ],
    )


def labelled(operation: Any) -> Any:
    """A copy that Aer's noise models skip."""
    copy = operation.to_mutable()
    copy.label = LABEL
    return copy


def _about_z(quarters: int) -> list[Any]:
    return [RZGate(QUARTER * quarters)] if quarters else []


def _about_x_or_y(pulse: int, axis: int) -> list[Any]:
    angle = QUARTER * (pulse if axis < 2 else -pulse)
    return [RYGate(angle) if axis % 2 else RXGate(angle)] if pulse else []


def _compiled(machine: Machine, gates: list[list[Any]]) -> Turns:
    @cache
    def native(number: int, qubit: int) -> list[Any]:
        if all(machine.runs(operation, (qubit,)) for operation in gates[number]):
            return gates[number]  # placing them would build a circuit as wide as the chip
        circuit = QuantumCircuit(1)
        for operation in gates[number]:
            circuit.append(operation, [0])
        placed, _ = machine.place(circuit, [qubit], optimization_level=1)
        return [step.operation for step in placed.data]

    return Turns(np.zeros((len(gates), 0)), lambda number, qubit, _: native(number, qubit))
