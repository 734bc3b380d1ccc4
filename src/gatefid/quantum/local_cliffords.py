"""The 24 one-qubit Clifford gates, each as one pulse at most between two Z rotations."""

import numpy as np

from gatefid.arrays import Complexes, Floats, Ints

QUARTER_TURNS: Ints = np.array(
    [(0, 0, after) for after in range(4)]
    + [(before, 1, after) for before in range(4) for after in range(4)]
    + [(0, 2, after) for after in range(4)]
)
"""By gate, the angles of Rz, Rx and Rz in time order, in units of π/2. Stored plans index this."""

CLIFFORD_ANGLES: Floats = QUARTER_TURNS.astype(np.float64) * np.pi / 2
"""The same angles (24, 3) in radians: the Rz, the pulse about X, and the Rz, in time order."""

CLIFFORD_ANGLES.flags.writeable = False


def _matrix(before: int, pulse: int, after: int) -> Complexes:
    cos, sin = np.cos(pulse * np.pi / 4), np.sin(pulse * np.pi / 4)
    turn = np.array([[cos, -1j * sin], [-1j * sin, cos]])
    matrix: Complexes = np.diag([1, 1j**after]) @ turn @ np.diag([1, 1j**before])
    return np.where(np.abs(matrix) < 1e-9, 0, matrix)


CLIFFORDS: Complexes = np.array([_matrix(*turns) for turns in QUARTER_TURNS.tolist()])
"""The gates (24, 2, 2), each up to a phase. Number 0 is the identity, 2 is Z, 20 is X, 22 is Y."""

CLIFFORDS.flags.writeable = False
