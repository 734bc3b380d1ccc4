"""The ways in which samplers spell a one-qubit gate, and the two-qubit gates that they have."""

from collections.abc import Callable, Sequence
from math import pi
from typing import Any, TypeAlias

import cirq

from gatefid.arrays import Complexes
from gatefid.devices.pulses import Drive, Turn, euler_angles
from gatefid.targets.frameworks import is_from

Style: TypeAlias = Callable[[Complexes], list[cirq.Gate]]
"""From a one-qubit unitary to its gates in time order."""

Entangler: TypeAlias = tuple[str, cirq.Gate]
"""A key of `pulses.ENTANGLERS`, and a gate with that matrix."""

CZ: Entangler = ("cz", cirq.CZ)
CNOT: Entangler = ("cx", cirq.CNOT)
XX: Entangler = ("rxx", cirq.XX**0.5)


def phased_xz(matrix: Complexes) -> list[cirq.Gate]:
    """Google's: one gate, also for the identity, so that every layer takes the same time."""
    angle, axis, z = (radians / pi for radians in euler_angles(matrix))
    return [cirq.PhasedXZGate(x_exponent=angle, z_exponent=z, axis_phase_exponent=axis)]


def phased_x(matrix: Complexes) -> list[cirq.Gate]:
    """AQT's: a pulse about any axis, and a Z rotation."""
    return [
        cirq.ZPowGate(exponent=angle / pi)
        if axis is None
        else cirq.PhasedXPowGate(exponent=angle / pi, phase_exponent=axis / pi)
        for angle, axis in Drive().turns(matrix)
    ]


def rotations(matrix: Complexes) -> list[cirq.Gate]:
    """Rotations about X, Y and Z, which most samplers take."""
    turns = Drive().turns(matrix)
    if any(turn.axis and turn.axis % (pi / 2) for turn in turns):
        turns = Drive(any_axis=False).turns(matrix)
    return [_rotation(turn) for turn in turns]


def _rotation(turn: Turn) -> cirq.Gate:
    if turn.axis is None:
        return cirq.rz(turn.angle)
    quarter = round(turn.axis / (pi / 2)) % 4
    return (cirq.ry if quarter % 2 else cirq.rx)(turn.angle if quarter < 2 else -turn.angle)


def gpi(matrix: Complexes) -> list[cirq.Gate]:
    """IonQ's: pulses of π and π/2, with phases in turns, and no Z rotation."""
    import cirq_ionq

    return [
        (cirq_ionq.GPIGate if angle == pi else cirq_ionq.GPI2Gate)(phi=(axis or 0) / (2 * pi) % 1)
        for angle, axis in Drive(free_z=False, any_angle=False).turns(matrix)
    ]


def are_ionqs(gates: Sequence[Any]) -> bool:
    """Whether there are gates, and all are native to IonQ."""
    return bool(gates) and all(is_from(gate, "cirq_ionq") for gate in gates)


def ionq_entangler(gates: Sequence[Any], *, has_zz: bool = False) -> Entangler:
    """A machine of IonQ has ZZ or MS, and the gate under test tells which, or else `has_zz`."""
    import cirq_ionq

    has_zz = has_zz and not any(isinstance(gate, cirq_ionq.MSGate) for gate in gates)
    if has_zz or any(isinstance(gate, cirq_ionq.ZZGate) for gate in gates):
        return "rzz", cirq_ionq.ZZGate(theta=0.25)
    return "rxx", cirq_ionq.MSGate(phi0=0, phi1=0)
