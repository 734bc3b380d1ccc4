"""A unitary error exp(−i Σ θ_P·P/2), its angles θ, and the Z rotations that best undo it."""

import itertools
from collections.abc import Sequence
from functools import cache

import numpy as np

from gatefid.arrays import Array, Complexes, Floats
from gatefid.quantum.paulis import PAULIS
from gatefid.quantum.phases import best_phases, best_phases_around, z_diagonal


@cache
def pauli_labels(qubits: int) -> tuple[str, ...]:
    """Every string but the identity, in the order of all arrays of angles."""
    return tuple(map("".join, itertools.product("IXYZ", repeat=qubits)))[1:]


def kron(factors: Sequence[Array]) -> Array:
    """The Kronecker product, with qubit 0 first."""
    product = factors[0]
    for factor in factors[1:]:
        product = np.kron(product, factor)
    return product


def pauli_matrix(label: str, paulis: Array = PAULIS) -> Complexes:
    """The Kronecker product of a string's factors, which are taken from `paulis`."""
    factors = [paulis["IXYZ".index(letter)] for letter in label]
    return np.asarray(kron(factors), np.complex128)


@cache
def pauli_matrices(qubits: int) -> Complexes:
    """The strings of `pauli_labels`, of shape (4ⁿ − 1, d, d)."""
    return np.array([pauli_matrix(label) for label in pauli_labels(qubits)])


def on_qubit(letter: str, qubit: int, qubits: int) -> str:
    """The string with one letter that is not I."""
    return "I" * qubit + letter + "I" * (qubits - qubit - 1)


def rotation(angles: Array, generators: Complexes) -> Complexes:
    """exp(−i Σ θ_k·A_k/2), of shape (…, d, d), for angles (…, k) and Hermitian generators."""
    values, vectors = np.linalg.eigh(np.tensordot(angles, generators, 1))
    turned = vectors * np.exp(-0.5j * values)[..., None, :]
    matrix: Complexes = turned @ vectors.conj().swapaxes(-1, -2)
    return matrix


def angles_of(unitary: Complexes) -> Floats:
    """The smallest θ that gives this unitary, up to a global phase."""
    d = len(unitary)
    values, vectors = np.linalg.eig(unitary)
    phases = np.angle(values)
    # The logarithm's cut may go before any eigenvalue. The least spread gives the least angles.
    choices = (phases - phases[:, None] + 1e-9) % (2 * np.pi)
    phases = choices[choices.var(axis=1).round(9).argmin()]
    generator = vectors * (-2 * phases) @ np.linalg.inv(vectors)
    angles: Floats = np.einsum("kab,ba->k", pauli_matrices(d.bit_length() - 1), generator).real / d
    return angles


def infidelity(errors: Complexes) -> Floats:
    """1 − F_av of unitaries (…, d, d) against the identity."""
    d = errors.shape[-1]
    return np.asarray((d - np.abs(np.trace(errors, axis1=-2, axis2=-1)) ** 2 / d) / (d + 1))


def angle_cost(qubits: int) -> float:
    """A small angle θ adds θ² times this to 1 − F_av."""
    return 1 / (4 + 4 * 0.5**qubits)


def z_corrections(actual: Complexes, ideal: Complexes, *, around: bool) -> tuple[Floats, Floats]:
    """The Rz angles after and before a unitary that bring it closest to `ideal`.

    Without `around`, those before it are zero.
    """
    terms = actual * ideal.conj()
    if around:
        return best_phases_around(np.outer(terms.conj(), terms))
    after = best_phases(np.outer(terms.sum(axis=1).conj(), terms.sum(axis=1)))
    return after, np.zeros_like(after)


def corrected(actual: Complexes, after: Floats, before: Floats) -> Complexes:
    """Rz(after)·actual·Rz(before), for unitaries (…, d, d)."""
    matrix: Complexes = z_diagonal(after)[:, None] * actual * z_diagonal(before)
    return matrix
