"""Steady Z and ZZ rotations after the gate, which are simulated as a part of it."""

from collections.abc import Iterator, Sequence

import numpy as np

from gatefid.devices.simulators.specs import Spec
from gatefid.errors import OptionError
from gatefid.quantum.statevector import Step
from gatefid.targets.circuit import Circuit, Op
from gatefid.targets.target import Target

MISCALIBRATIONS = ("phase", "zz")


def miscalibrated(gate: Target, specs: Sequence[Spec]) -> Target:
    """The gate, and then the rotations among these specifications."""
    turns = [step for spec in specs for step in _steps(spec, gate.qubits)]
    if not turns:
        return gate
    ops = (Op("unitary", qubits, (), matrix) for qubits, matrix in [*gate.steps, *turns])
    return Target(gate.name, Circuit(gate.qubits, tuple(ops)))


def _steps(spec: Spec, qubits: int) -> Iterator[Step]:
    if spec.name == "phase":
        if len(spec.values) not in (1, qubits):
            raise OptionError(
                f"The noise '{spec}' has {len(spec.values)} angles, but the number of the gate's "
                f"qubits is {qubits}.",
                "Give one angle for each qubit, or a single one for all.",
            )
        for qubit, angle in enumerate(np.broadcast_to(spec.values, qubits)):
            yield (qubit,), np.diag(np.exp(-0.5j * angle * np.array([1, -1])))
    elif spec.name == "zz":
        if qubits < 2:
            raise OptionError(
                f"The noise '{spec}' couples qubits 0 and 1, but the gate has one qubit.",
                "Use phase:radians for a Z rotation of one qubit.",
            )
        yield (0, 1), np.diag(np.exp(-0.5j * spec.values[0] * np.array([1, -1, -1, 1])))
