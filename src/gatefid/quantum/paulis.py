"""Pauli strings, and tables of expectation values over all 4^n of them.

A table is indexed by the string read as a number in base 4 (I, X, Y, Z), qubit 0 first.
"""

from functools import cache

import numpy as np

from gatefid.arrays import Array, Codes, Complexes, Floats, Ints, Mask, from_digits, to_digits
from gatefid.quantum.tensors import along_axes, walsh

PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])

BLOCH = np.hstack([np.ones((6, 1)), np.kron(np.eye(3), [[1.0], [-1.0]])])
"""The expectation of I, X, Y, Z (columns) in each of the six eigenstates (rows)."""

ZERO = 1e-12
"""An expectation value below this is zero but for rounding."""


def split_xz(paulis: Codes) -> tuple[Codes, Codes]:
    """The X and Z bits of Pauli codes."""
    z = paulis >> 1
    return (paulis ^ z) & 1, z


def join_xz(x: Codes, z: Codes) -> Codes:
    """The inverse of `split_xz`."""
    return (x ^ z) | z << 1


@cache
def _layout(n: int) -> tuple[Ints, Floats, Floats]:
    """For each string: its place in a table by (x, z), and both parts of i^(x·z)."""
    x, z = (from_digits(bits) for bits in split_xz(to_digits(np.arange(4**n), n, 4)))
    turns = np.bitwise_count(x & z) & 3
    return x << n | z, np.array([1.0, 0, -1, 0])[turns], np.array([0.0, 1, 0, -1])[turns]


def _table(products: Complexes) -> Floats:
    """Expectations from products[row, x, j] = ρ[j, j ⊕ x]."""
    rows, d, _ = products.shape
    place, real, imaginary = _layout(d.bit_length() - 1)
    # Each transformed entry is real or imaginary, so one real transform carries both parts.
    mixed = walsh((products.real + products.imag).reshape(-1, d)).reshape(rows, d * d)
    table: Floats = mixed[:, place] * (real - imaginary)
    table[np.abs(table) < ZERO] = 0.0
    return table


def state_table(states: Complexes) -> Floats:
    """⟨φ|W|φ⟩ of shape (rows, 4^n), for states (rows, d)."""
    index = np.arange(states.shape[1])
    return _table(states.conj()[:, index[:, None] ^ index] * states[:, None, :])


def density_table(densities: Complexes) -> Floats:
    """Tr[W ρ] of shape (rows, 4^n), for Hermitian matrices (rows, d, d)."""
    index = np.arange(densities.shape[1])
    return _table(densities[:, index, index[:, None] ^ index])


def choi_vector(unitary: Complexes) -> Complexes:
    """(1 ⊗ U) Σ|jj⟩/√d: the input qubits first. Its input Paulis come out transposed."""
    vector: Complexes = unitary.T.ravel() / np.sqrt(len(unitary))
    return vector


def transpose_signs(paulis: Array) -> Floats:
    """The sign that transposition gives each row of codes: −1 for each Y."""
    signs: Floats = 1.0 - 2.0 * ((paulis == 2).sum(axis=1) & 1)
    return signs


def eigenvalues(paulis: Codes, prepare: Codes) -> Floats:
    """The eigenvalue of each string on a product eigenstate, whose signs are its lowest bits."""
    values: Floats = 1.0 - 2.0 * (((paulis > 0) & prepare).sum(axis=1) & 1)
    return values


def transfer_table(unitary: Complexes) -> Floats:
    """χ[W_in, W_out] = Tr[W_out U W_in U†] / d."""
    n = len(unitary).bit_length() - 1
    table = state_table(choi_vector(unitary)[None]).reshape(4**n, 4**n)
    return table * transpose_signs(to_digits(np.arange(4**n), n, 4))[:, None]


def measured_paulis(measure: Codes) -> Ints:
    """The table index of the string that each subset of qubits gives in each basis: (rows, d)."""
    index = np.zeros((len(measure), 1), np.int64)
    for letter in measure.T:
        both = np.stack([4 * index, 4 * index + letter[:, None]], axis=2)
        index = both.reshape(len(measure), 2 * index.shape[1])
    return index


def measured_subsets(measure: Codes) -> Mask:
    """Which subsets (rows, d) are not empty, and hold no qubit whose bit is unused."""
    subsets = np.arange(1 << measure.shape[1])
    measured: Mask = (subsets & from_digits(measure == 0)[:, None] == 0) & (subsets > 0)
    return measured


def outcome_table(table: Floats) -> Floats:
    """Σ_W table[W]·W(outcome) for every local basis and outcome: (rows, 4^n) to (rows, 6^n)."""
    return along_axes(table, [BLOCH] * ((table.shape[1].bit_length() - 1) // 2))


@cache
def outcome_places(n: int) -> Ints:
    """Where (basis, outcome) lies in a row of `outcome_table`: shape (3^n, 2^n)."""
    bases = from_digits(2 * to_digits(np.arange(3**n), n, 3), 6)
    return bases[:, None] + from_digits(to_digits(np.arange(2**n), n), 6)


def input_vectors(prepare: Codes, bloch: Floats | None = None) -> Floats:
    """The Pauli tables (rows, 4^n) of product inputs. `bloch` (n, 6, 4) may replace BLOCH."""
    table = np.ones((len(prepare), 1))
    for qubit, codes in enumerate(prepare.T):
        own = (BLOCH if bloch is None else bloch[qubit])[codes]
        table = (table[:, :, None] * own[:, None, :]).reshape(len(prepare), -1)
    return table
