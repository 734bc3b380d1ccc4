"""Clifford gates through Stim: exact recognition, and the images of Paulis."""

from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import numpy as np
import stim

from gatefid.arrays import Codes, Complexes, Floats, from_digits
from gatefid.quantum.mub import POWERS_OF_I
from gatefid.quantum.paulis import join_xz, split_xz
from gatefid.quantum.statevector import Step

TOLERANCE = 2e-7
"""How far a matrix entry may lie from a Clifford gate's: π/2 written to eight digits passes."""

_R = np.sqrt(0.5)
_GENERATORS = {
    "H": np.array([[_R, _R], [_R, -_R]], dtype=np.complex128),
    "S": np.diag([1, 1j]),
    "CX": np.eye(4, dtype=np.complex128)[[0, 1, 3, 2]],
}


def is_flat(state: Complexes) -> bool:
    """Whether the non-zero amplitudes are equal up to powers of i, as in a stabilizer state."""
    amplitudes = state[np.abs(state) > 1e-4]
    return bool(np.abs((amplitudes / amplitudes[0]) ** 4 - 1).max() < 1e-3)


def tableau_of_matrix(matrix: Complexes) -> Any:
    """The tableau of a unitary, or None if it is not a Clifford gate."""
    if not (is_flat(matrix[:, 0]) and is_flat(matrix[:, -1]) and is_flat(matrix.ravel())):
        return None
    try:
        tableau = stim.Tableau.from_unitary_matrix(matrix, endian="big")
    except ValueError:
        return None
    # Stim rounds generously, so check U·P = P'·U for every generator P.
    n = len(tableau)
    index = np.arange(1 << n)
    for qubit in range(n):
        bit = 1 << (n - 1 - qubit)
        for moved, image in (
            (matrix[:, index ^ bit], tableau.x_output(qubit)),
            (matrix * np.where(index & bit, -1, 1), tableau.z_output(qubit)),
        ):
            x, z = (int(from_digits(part[None])[0]) for part in image.to_numpy())
            phase = (
                image.sign
                * POWERS_OF_I[((x & z).bit_count() + 2 * np.bitwise_count(index & z)) & 3]
            )
            if np.abs(moved[index ^ x] - phase[:, None] * matrix).max() > TOLERANCE:
                return None
    return tableau


@lru_cache(maxsize=4096)
def _small_tableau(entries: bytes, size: int) -> Any:
    return tableau_of_matrix(np.frombuffer(entries, np.complex128).reshape(size, size))


def tableau_of_steps(qubits: int, steps: Iterable[Step]) -> Any:
    """The tableau of a circuit, or None unless each of its steps is a Clifford gate."""
    tableau = stim.Tableau(qubits)
    for targets, matrix in reversed(list(steps)):  # prepending works on rows, and is the quick way
        if len(matrix) <= 8:
            step = _small_tableau(np.asarray(matrix, np.complex128).tobytes(), len(matrix))
        else:
            step = tableau_of_matrix(matrix)
        if step is None:
            return None
        tableau.prepend(step, targets)
    return tableau


def steps_of_tableau(tableau: Any) -> list[Step]:
    """A circuit of H, S and CX gates, in double precision."""
    return [
        (tuple(target.value for target in group), _GENERATORS[instruction.name])
        for instruction in tableau.to_circuit("elimination")
        for group in instruction.target_groups()
    ]


def images(tableau: Any, paulis: Codes) -> tuple[Codes, Floats]:
    """U·W·U† for each row W of `paulis` (rows, n), as Paulis and signs."""
    n = len(tableau)
    xs, zs = (np.packbits(bits, axis=1, bitorder="little") for bits in split_xz(paulis))
    signs = np.empty(len(paulis))
    for row in range(len(paulis)):
        image = tableau(stim.PauliString.from_numpy(xs=xs[row], zs=zs[row], num_qubits=n))
        xs[row], zs[row] = image.to_numpy(bit_packed=True)
        signs[row] = image.sign.real
    x, z = (np.unpackbits(bits, axis=1, count=n, bitorder="little") for bits in (xs, zs))
    return join_xz(x, z), signs
