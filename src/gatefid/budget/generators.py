"""The kinds of error in the model, each as the generator of a transfer matrix.

A qubit's state is its expectations of I, X, Y and Z, and the population of a third level, whose
coherence with the other two is taken not to outlast a gate. A block's state is the Kronecker
product of these, with 5ⁿ entries.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from gatefid.arrays import Array, Complexes, Floats, Ints, to_digits
from gatefid.budget.rotations import kron, pauli_labels, pauli_matrices, pauli_matrix
from gatefid.quantum.paulis import PAULIS

LEAK_ENTRY = 4

_BASIS = np.zeros((5, 3, 3), np.complex128)
_BASIS[:4, :2, :2], _BASIS[LEAK_ENTRY, 2, 2] = PAULIS, 1

_PAULIS_ON_THREE_LEVELS = _BASIS[:4] + _BASIS[LEAK_ENTRY]


class Process(NamedTuple):
    """A random error: its `part` of the budget, the `qubits` that it strikes, and its generator.

    `part` is "return" for the way back from the third level, which costs no fidelity.
    """

    part: str
    qubits: tuple[int, ...]
    generator: Floats


def support(label: str) -> tuple[int, ...]:
    """The qubits on which a Pauli string acts."""
    return tuple(qubit for qubit, letter in enumerate(label) if letter != "I")


@cache
def letters(qubits: int) -> Ints:
    """For each entry of a state and each qubit: 0 to 3 for I, X, Y and Z, or `LEAK_ENTRY`."""
    return to_digits(np.arange(5**qubits), qubits, 5).astype(np.int64)


@cache
def unleaked(qubits: int) -> Ints:
    """The entries of a state that are Pauli strings, in the strings' order."""
    return np.flatnonzero((letters(qubits) < LEAK_ENTRY).all(axis=1))


@cache
def processes(qubits: int) -> tuple[Process, ...]:
    """Every Pauli error, and for each qubit its decay and its ways of leaking."""
    found = []
    for label in pauli_labels(qubits):
        part = "dephasing" if set(label) <= {"I", "Z"} else "other"
        jump = pauli_matrix(label, _PAULIS_ON_THREE_LEVELS)
        found.append(Process(part, support(label), _dissipator(jump, qubits)))

    def jumps(*moves: tuple[int, int, int]) -> Floats:
        factors = [np.eye(3)] * qubits
        for qubit, start, end in moves:
            factors[qubit] = np.outer(np.eye(3)[end], np.eye(3)[start])
        return _dissipator(kron(factors), qubits)

    for qubit in range(qubits):
        from_one = jumps((qubit, 1, 2))
        found.append(Process("relaxation", (qubit,), jumps((qubit, 1, 0))))
        found.append(Process("leakage", (qubit,), from_one))
        found.append(Process("leakage", (qubit,), from_one + jumps((qubit, 0, 2))))  # a lost atom
        if qubits == 2:  # |11⟩ to |20⟩, as in the CZ of transmons
            found.append(Process("leakage", (qubit,), jumps((qubit, 1, 2), (1 - qubit, 1, 0))))
    back = np.sum([jumps((qubit, 2, 1)) for qubit in range(qubits)], axis=0)
    return (*found, Process("return", (), back))


@cache
def rotation_generators(qubits: int) -> Floats:
    """By Pauli string P, the generator of exp(−iθP/2) on a block in which nothing has leaked."""
    strings = _strings(qubits)
    return np.array(
        [_embedded(-0.5j * (each @ strings - strings @ each)) for each in pauli_matrices(qubits)]
    )


def gate_matrix(unitary: Complexes, partner: tuple[float, float]) -> Floats:
    """The transfer matrix of a gate that does not act once any of its qubits has leaked.

    `partner` is what the other qubits then keep of their coherence, and of their populations.
    """
    qubits = len(unitary).bit_length() - 1
    coherence, population = partner
    kept = np.array([1, coherence, coherence, population, 1])[letters(qubits)].prod(axis=1)
    kept[unleaked(qubits)] = 0
    matrix: Floats = _embedded(unitary @ _strings(qubits) @ unitary.conj().T) + np.diag(kept)
    return matrix


def lost_fidelity(change: Floats, qubits: int) -> Floats:
    """What a `change` (…, 5ⁿ, 5ⁿ) to the identity takes from F_av. Whatever leaks is wrong."""
    d, own = 2**qubits, unleaked(qubits)
    return np.asarray(-(change[..., own, own].sum(axis=-1) / d + change[..., 0, 0]) / (d + 1))


def kraus_of(transfer: Floats) -> Complexes:
    """Kraus matrices, the largest first, of a Pauli transfer matrix (4ⁿ, 4ⁿ)."""
    strings = _strings((len(transfer).bit_length() - 1) // 2)
    d = strings.shape[1]
    choi = np.einsum("qp,qab,pdc->acbd", transfer, strings, strings, optimize=True) / d
    values, vectors = np.linalg.eigh(choi.reshape(d * d, d * d))
    kept = np.flatnonzero(values > 1e-13)[::-1]
    kraus: Complexes = (vectors[:, kept] * np.sqrt(values[kept])).T.reshape(-1, d, d)
    return kraus


def _strings(qubits: int) -> Complexes:
    return np.concatenate([np.eye(2**qubits)[None], pauli_matrices(qubits)])


def _embedded(images: Complexes) -> Floats:
    """The matrix (5ⁿ, 5ⁿ) of a map that takes the Pauli strings to these `images`."""
    d = images.shape[1]
    qubits = d.bit_length() - 1
    overlaps = _strings(qubits).reshape(d * d, -1).conj() @ images.reshape(d * d, -1).T
    matrix = np.zeros((5**qubits, 5**qubits))
    matrix[np.ix_(unleaked(qubits), unleaked(qubits))] = overlaps.real / d
    return matrix


@cache
def _basis(qubits: int) -> Complexes:
    return np.asarray(kron([_BASIS] * qubits), np.complex128)


def _dissipator(jump: Array, qubits: int) -> Floats:
    """Lindblad's term for one jump operator on three-level systems."""
    basis, loss = _basis(qubits), jump.conj().T @ jump
    images = jump @ basis @ jump.conj().T - (loss @ basis + basis @ loss) / 2
    flat = basis.reshape(len(basis), -1)
    overlaps = (flat.conj() @ images.reshape(flat.shape).T).real
    generator: Floats = overlaps / (np.abs(flat) ** 2).sum(axis=1)
    return generator
