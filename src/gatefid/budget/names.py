"""The names that laboratories give to the angles of an error."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gatefid.arrays import Complexes, Floats
from gatefid.budget.rotations import (
    angles_of,
    infidelity,
    on_qubit,
    pauli_labels,
    pauli_matrices,
    rotation,
)
from gatefid.budget.values import Angle

_SIGNIFICANT = 3.5
"""In standard errors. One of 15 angles passes this by chance in under 1% of fits."""


class Axis(NamedTuple):
    """A named angle, which is `scale` times the length of the angles θ along a unit `vector`."""

    name: str
    vector: Floats
    scale: float = 1.0


def drive_axis(gate: Complexes) -> Floats | None:
    """The unit vector of the gate's own angles, or None for a gate that only changes phases."""
    if np.allclose(gate, np.diag(gate.diagonal())):
        return None
    angles = angles_of(gate)
    length = np.linalg.norm(angles)
    # Half a turn is the same gate either way round, and is taken about the positive axis.
    is_half_turn = np.allclose(gate @ gate, (gate @ gate)[0, 0] * np.eye(len(gate)))
    if is_half_turn and angles[np.abs(angles).round(9).argmax()] < 0:
        length = -length
    axis: Floats = angles / length
    return axis


def named_axes(gate: Complexes, labels: Sequence[object]) -> list[Axis]:
    """The angles of this gate that have a name. `labels` are those of its qubits."""
    n, strings = len(labels), pauli_labels(len(labels))
    unit = dict(zip(strings, np.eye(len(strings)), strict=True))
    axes = [
        Axis(f"Z phase on qubit {label}", unit[on_qubit("Z", qubit, n)])
        for qubit, label in enumerate(labels)
    ]
    if n == 2:
        # exp(−iθ·ZZ/2) is a phase −2θ on |11⟩, besides Z phases, and exp(−iθ·(XX + YY)/2) mixes
        # |01⟩ with |10⟩ by the angle θ, as in fSim(θ, φ).
        axes.append(Axis("conditional phase", unit["ZZ"], -2.0))
        axes.append(Axis("swap angle", (unit["XX"] + unit["YY"]) / np.sqrt(2), 1 / np.sqrt(2)))
    if (drive := drive_axis(gate)) is None:
        return axes
    if n == 2 and abs(along := float(drive @ axes[-1].vector)) > 1 - 1e-9:
        # For an iSWAP or its root, a positive swap angle is then too much of the gate.
        return [*axes[:-1], axes[-1]._replace(scale=along * axes[-1].scale)]
    return [*axes, Axis("over-rotation", drive)]


def significant_angles(
    gate: Complexes, labels: Sequence[object], angles: Floats, covariance: Floats
) -> tuple[Angle, ...]:
    """A few angles that hold all that is significant, the costliest first.

    Args:
        gate: The ideal unitary.
        labels: What to call its qubits.
        angles: θ by Pauli string. One that has no better name goes by its string.
        covariance: That of the angles.
    """
    strings = pauli_labels(len(labels))
    axes = named_axes(gate, labels)
    axes += map(Axis, [f"rotation about {each}" for each in strings], np.eye(len(strings)))
    vectors, chosen = np.array([axis.vector for axis in axes]), list[int]()
    while True:
        # What each axis would add is the part of it that those chosen do not span.
        fresh = vectors - vectors @ np.linalg.pinv(vectors[chosen]) @ vectors[chosen]
        lengths = np.linalg.norm(fresh, axis=1, keepdims=True)
        fresh = fresh * (lengths > 1e-6) / np.maximum(lengths, 1e-6)
        sizes, variances = np.abs(fresh @ angles), (fresh @ covariance * fresh).sum(axis=1)
        sizes[sizes**2 <= _SIGNIFICANT**2 * variances] = 0
        if not sizes.any():
            break
        chosen.append(int(sizes.round(12).argmax()))
    matrices = pauli_matrices(len(labels))
    found = [
        Angle(
            name=axes[place].name,
            value=float(axes[place].scale * row @ angles),
            stderr=float(abs(axes[place].scale) * np.sqrt(row @ covariance @ row)),
            error=float(infidelity(rotation(row @ angles * vectors[place], matrices))),
        )
        for place, row in zip(chosen, np.linalg.pinv(vectors[chosen]).T, strict=True)
    ]
    return tuple(sorted(found, key=lambda angle: -angle.error))
