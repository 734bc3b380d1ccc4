"""A gate up to Z rotations."""

from collections.abc import Sequence

import numpy as np

from gatefid.arrays import Floats
from gatefid.quantum.phases import z_diagonal
from gatefid.targets.circuit import Circuit, Op
from gatefid.targets.gate import Gate
from gatefid.targets.target import Target


def turned(
    gate: Gate,
    phases: Sequence[float] | Floats,
    before: Sequence[float] | Floats | None = None,
) -> Gate:
    """The same circuit to run, compared with the target up to the given Z rotations.

    Rz(phases)·G·Rz(before) is as close to the target U as G is to Rz(−phases)·U·Rz(−before), and
    that is the new target.

    Args:
        gate: The target U, and the circuit G that stands for it.
        phases: By qubit, the angle of the Rz to apply after the gate, in radians.
        before: Likewise before the gate, or None for no rotation there.
    """
    target, n = gate.target, gate.qubits
    own = target.form
    if not isinstance(own, Circuit):
        own = Circuit(n, tuple(Op("unitary", on, (), matrix) for on, matrix in target.steps))
    first = [] if before is None else _inverse_rotations(before)
    ops = (*first, *own.ops, *_inverse_rotations(phases))
    result = Gate(Target(target.name, Circuit(n, ops), target.warnings), gate.circuit or own)
    vars(result)["executed"] = gate.executed  # an opaque circuit still stands for the old target
    return result


def _inverse_rotations(angles: Sequence[float] | Floats) -> list[Op]:
    return [
        Op("rz", (qubit,), (float(angle),), np.diag(z_diagonal(np.array([angle]))))
        for qubit, angle in enumerate(-np.asarray(angles, float))
    ]
