"""The fitted channel as Kraus matrices."""

from collections.abc import Sequence

import numpy as np

from gatefid.arrays import Complexes, Floats
from gatefid.budget.generators import kraus_of
from gatefid.budget.rotations import kron
from gatefid.budget.sequences import MAX_BUDGET_QUBITS
from gatefid.errors import LimitError


def kraus_matrices(channels: Sequence[tuple[tuple[int, ...], Floats]], *, leaky: bool) -> Complexes:
    """Those of blocks side by side, each given by its qubits and its Pauli transfer matrix.

    Unless the channel may be `leaky`, depolarizing with the same F_av stands in for leakage.
    """
    qubits = [qubit for own, _ in channels for qubit in own]
    if (n := len(qubits)) > MAX_BUDGET_QUBITS + 1:
        raise LimitError(
            f"The Kraus matrices of {n} qubits are too many to form.",
            "Take those of each gate, from `blocks`.",
        )
    transfer = kron([own if leaky else _closed(own) for _, own in channels])
    order = np.argsort(qubits)
    transfer = transfer.reshape((4,) * 2 * n).transpose(*order, *(n + order))
    kraus = kraus_of(transfer.reshape(4**n, 4**n))
    # Rounding must not make the trace grow or, where none leaks, shrink.
    values, vectors = np.linalg.eigh(np.einsum("kab,kac->bc", kraus.conj(), kraus))
    scales = np.maximum(values, 1) if leaky else values
    mended: Complexes = kraus @ (vectors / np.sqrt(scales) @ vectors.conj().T)
    return mended


def _closed(transfer: Floats) -> Floats:
    """What leaks comes back fully mixed, and more depolarizing takes the fidelity that adds."""
    d, closed = np.sqrt(len(transfer)), transfer.copy()
    closed[0] = np.eye(len(transfer))[0]
    closed[1:] *= 1 - (1 - transfer[0, 0]) / (d - 1)
    return closed
