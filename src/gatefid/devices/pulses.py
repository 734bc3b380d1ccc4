"""One-qubit gates as a machine's pulses, and CZ from the two-qubit gate that it has.

R(θ, φ) turns by θ about the axis at azimuth φ in the XY plane. Products are in operator order, and
hold up to a phase. Everything below follows from R(θ, φ) Rz(z) = Rz(z) R(θ, φ − z).
"""

import cmath
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from math import pi
from typing import NamedTuple, TypeAlias

import numpy as np

from gatefid.arrays import Complexes
from gatefid.targets.circuit import Circuit, Op
from gatefid.targets.named.standard import standard_matrix
from gatefid.targets.qiskit_circuits import to_qiskit

_TOLERANCE = 1e-9


class Turn(NamedTuple):
    """The pulse R(angle, axis), or Rz(angle) if `axis` is None. Both are in radians."""

    angle: float
    axis: float | None = None


@dataclass(frozen=True, kw_only=True)
class Drive:
    """What a machine can do to one qubit.

    Attributes:
        free_z: Whether it has Rz.
        any_axis: Whether a pulse has any azimuth. If not, it turns about X, and Rz must be free.
        any_angle: Whether a pulse has any angle. If not, it has π/2 and π.
    """

    free_z: bool = True
    any_axis: bool = True
    any_angle: bool = True

    def turns(self, matrix: Complexes) -> list[Turn]:
        """The unitary in time order. A Clifford gate takes one pulse at most, or two without Rz.

        No Z rotation is carried over to a later pulse. That would turn the errors of the gate in
        between with it, and a sequence would then not average them as its certificate assumes.
        """
        angle, axis, z = euler_angles(matrix)
        pulses = [(angle, axis)] if angle else []
        if not self.any_angle and angle not in (0, pi / 2, pi):
            # R(θ, φ) = R(π/2, φ + π/2) Rz(θ) R(π/2, φ − π/2)
            pulses, z = [(pi / 2, axis - pi / 2), (pi / 2, axis + pi / 2 - angle)], z + angle
        if not self.free_z and _wrapped(z):
            # Rz(z) R(θ, φ) = R(π, φ + z/2) R(π − θ, φ + π)
            angle, axis = pulses.pop() if pulses else (0.0, 0.0)
            pulses, z = [*pulses, (pi - angle, axis + pi), (pi, axis + z / 2)], 0.0
        turns, frame = [], 0.0
        for angle, axis in pulses:
            if self.any_axis:
                turns.append(Turn(angle, _wrapped(axis)))
            else:
                turns += [Turn(_wrapped(frame - axis)), Turn(angle, 0.0)]
                frame = axis
        return [turn for turn in [*turns, Turn(_wrapped(frame + z))] if turn.angle]


def euler_angles(matrix: Complexes) -> tuple[float, float, float]:
    """(θ, φ, z) such that the unitary is Rz(z) R(θ, φ), with θ in [0, π] and z = 0 if θ = π."""
    (a, b), (c, d) = matrix.tolist()
    angle = _wrapped(2 * math.atan2(abs(c), abs(a)))
    if angle == pi:
        return angle, _wrapped(cmath.phase(c / b) / 2), 0.0
    z = cmath.phase(d / a)
    return angle, _wrapped(cmath.phase(1j * c / a) - z) if angle else 0.0, _wrapped(z)


def _wrapped(angle: float) -> float:
    """The same angle in (−π, π], made exact if it is within rounding of a multiple of π/4."""
    eighths = round(angle * 4 / pi)
    if abs(angle - eighths * pi / 4) < _TOLERANCE:
        return (4 - (4 - eighths) % 8) * pi / 4
    return math.remainder(angle, 2 * pi)


Step: TypeAlias = tuple[tuple[int, ...], Complexes]
"""Qubits, and the unitary on them."""

_DOWN, _UP = standard_matrix("ry", (pi / 2,)), standard_matrix("ry", (-pi / 2,))
_SDG, _I = standard_matrix("sdg"), standard_matrix("id")

# Ry(−π/2) X Ry(π/2) = Z, and CZ = (S† ⊗ S†) Rzz(π/2). Since iSWAP = SWAP CZ (S ⊗ S), two of them
# around Rx(π/2) ⊗ I make (S ⊗ S) Rzx(π/2) (S ⊗ S).
_AROUND = {
    "cz": [(_I, _I), (_I, _I)],
    "cx": [(_I, _DOWN), (_I, _UP)],
    "rzz": [(_I, _I), (_SDG, _SDG)],
    "rxx": [(_DOWN, _DOWN), (_SDG @ _UP, _SDG @ _UP)],
    "iswap": [
        (_SDG, _SDG @ _DOWN),
        (standard_matrix("sx"), _I),
        (_SDG @ _SDG, _SDG @ _UP @ _SDG),
    ],
}

ENTANGLERS: dict[str, Complexes] = {
    name: standard_matrix(name, (pi / 2,) if name in ("rxx", "rzz") else ()) for name in _AROUND
}
"""The gates from which `cz_steps` makes a CZ, the simplest first."""


def cz_steps(entangler: str, pair: tuple[int, ...]) -> Iterator[Step]:
    """A CZ on `pair`, whose only two-qubit steps are that one of `ENTANGLERS`."""
    for place, local in enumerate(_AROUND[entangler]):
        if place:
            yield pair, ENTANGLERS[entangler]
        yield from (((qubit,), matrix) for qubit, matrix in zip(pair, local, strict=True))


def in_cz_gates(op: Op) -> Iterator[Step]:
    """An instruction as one-qubit steps and CZ gates, with nothing optimised."""
    from qiskit import transpile

    alone = Op(op.name, tuple(range(len(op.qubits))), op.params, op.matrix)
    circuit = to_qiskit(Circuit(len(op.qubits), (alone,)))
    circuit = transpile(circuit, basis_gates=["u", "cz"], optimization_level=0)
    for step in circuit.data:
        qubits = tuple(op.qubits[circuit.find_bit(qubit).index] for qubit in step.qubits)
        yield qubits, step.operation.to_matrix()


def fused(steps: Iterable[Step]) -> Iterator[Step]:
    """The same product, with each run of one-qubit steps on a qubit as one step, or as none."""
    pending: dict[int, Complexes] = {}

    def release(qubits: Iterable[int]) -> Iterator[Step]:
        for qubit in qubits:
            if any(euler_angles(matrix := pending.pop(qubit, _I))):
                yield (qubit,), matrix

    for qubits, matrix in steps:
        if len(qubits) == 1:
            pending[qubits[0]] = matrix @ pending.get(qubits[0], _I)
        else:
            yield from release(qubits)
            yield qubits, matrix
    yield from release(sorted(pending))


def is_same_unitary(one: Complexes, other: Complexes) -> bool:
    """Whether two unitaries differ by a phase alone."""
    if one.shape != other.shape:
        return False
    return bool(np.abs(one * np.vdot(one, other) / len(one) - other).max() < _TOLERANCE)
