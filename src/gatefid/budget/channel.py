"""The fitted channel as Kraus matrices."""

from collections.abc import Sequence

import numpy as np

from gatefid.arrays import Complexes, Floats
from gatefid.budget.generators import kraus_of
from gatefid.budget.rotations import kron
from gatefid.budget.sequences import MAX_BUDGET_QUBITS
from gatefid.budget.values import Cycle
from gatefid.errors import LimitError


def kraus_matrices(cycles: Sequence[Cycle], *, leaky: bool) -> Complexes:
    """Those of blocks side by side.

    Unless the channel may be `leaky`, depolarizing with the same F_av stands in for leakage.
    """
    qubits = [qubit for own in cycles for qubit in own.qubits]
    if (n := len(qubits)) > MAX_BUDGET_QUBITS + 1:
        raise LimitError(
            f"The Kraus matrices of {n} qubits are too many to form.",
            "Take those of each gate, from `blocks`.",
        )
    transfer = kron([(own.error if leaky else _closed(own.error)) @ own.gate for own in cycles])
    order = np.argsort(qubits)
    transfer = transfer.reshape((4,) * 2 * n).transpose(*order, *(n + order))
    kraus = kraus_of(transfer.reshape(4**n, 4**n))
    # Rounding must not make the trace grow or, where none leaks, shrink.
    values, vectors = np.linalg.eigh(np.einsum("kab,kac->bc", kraus.conj(), kraus))
    scales = np.maximum(values, 1) if leaky else values
    mended: Complexes = kraus @ (vectors / np.sqrt(scales) @ vectors.conj().T)
    return mended


def _closed(error: Floats) -> Floats:
    """What leaks comes back fully mixed, and more depolarizing takes the fidelity that adds."""
    closed, added = error.copy(), (1 - error[0, 0]) * (np.sqrt(len(error)) + 1)
    closed[0] = np.eye(len(error))[0]
    closed[1:] *= max(1 - added / max(np.trace(error[1:, 1:]), 1), 0)
    return closed
