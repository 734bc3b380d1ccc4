"""Pauli strings grouped by their support, the set of qubits on which they are not the identity.

Random one-qubit Clifford gates mix the strings of one support evenly, and never two supports. A
support is numbered by its bits, qubit 0 the most significant. The empty one is left out, so that
support A lies at index A − 1.
"""

import math
from functools import cache

import numpy as np

from gatefid.arrays import Floats, from_digits, to_digits


@cache
def support_shares(qubits: int) -> Floats:
    """π_A = 3^|A|/(4ⁿ − 1): the share of the non-identity strings that have each support."""
    shares: Floats = 3.0 ** np.bitwise_count(np.arange(1, 1 << qubits)) / (4**qubits - 1)
    return shares


def support_transfer(ideal: Floats, actual: Floats) -> Floats:
    """T_BA = Σ U_QP·D_QP/√(3^|A|·3^|B|), for Pauli transfer matrices indexed [output, input]."""
    qubits = (len(ideal).bit_length() - 1) // 2
    support = from_digits(to_digits(np.arange(4**qubits), qubits, 4) > 0)
    members = support == np.arange(1, 1 << qubits)[:, None]
    even = members / np.sqrt(members.sum(axis=1, keepdims=True))
    transfer: Floats = even @ (ideal * actual) @ even.T
    return transfer


def support_memory(ideal: Floats) -> float:
    """κ₀: the most of an uneven spread over supports that one flawless cycle leaves.

    It is 1/3 for CZ, and 1 for a gate that never changes a string's weight, such as SWAP.
    """
    transfer = support_transfer(ideal, ideal)
    even = np.sqrt(support_shares(len(transfer).bit_length()))
    return min(float(np.linalg.norm(transfer - np.outer(even, even), 2)), 1.0)


def support_staying(ideal: Floats) -> float:
    """The most of the signal on supports that avoid a leaked qubit which a cycle can keep off it.

    The leak may stay or move, as when atoms are exchanged. The ideal gate keeps such a string off
    its next place with some chance, and whatever really happens overlaps with that part by at most
    the root of the chance.
    """
    qubits = (len(ideal).bit_length() - 1) // 2
    supports, root = np.arange(1, 1 << qubits), np.sqrt(support_shares(qubits))
    chances = support_transfer(ideal, ideal) * root[:, None] / root
    apart = [supports >> qubit & 1 == 0 for qubit in range(qubits)]
    kept = [chances[after][:, before].sum(axis=0) for before in apart for after in apart]
    return math.sqrt(np.max(kept, initial=0))


def support_moves(ideal: Floats) -> tuple[int, ...] | None:
    """For a gate that only permutes supports, the number of each one's image, from the empty one.

    These are the one-qubit gates side by side, also with qubits exchanged. Any other gives None.
    """
    moves = support_transfer(ideal, ideal) > 0
    return None if (moves.sum(axis=0) > 1).any() else (0, *(moves.argmax(axis=0) + 1).tolist())


def support_losses(qubits: int) -> Floats:
    """[C, A]: the mean of 1 − λ over the strings of support A, under a Pauli error of support C."""
    supports = np.arange(1, 1 << qubits)
    losses: Floats = 1 - (-1 / 3) ** np.bitwise_count(supports[:, None] & supports)
    return losses
