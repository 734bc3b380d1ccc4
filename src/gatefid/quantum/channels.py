"""Channels: Kraus matrices (k, d, d) on a register, and Pauli transfer matrices on one qubit."""

import numpy as np

from gatefid.arrays import Complexes, Floats
from gatefid.quantum.paulis import PAULIS, density_table
from gatefid.quantum.tensors import along_axes


def transfer_matrix(kraus: Complexes) -> Floats:
    """T[u, v] = Tr[σ_u D(σ_v)] / 2 for a channel on one qubit."""
    transfer = np.einsum("uab,kbc,vcd,kad->uv", PAULIS, kraus, PAULIS, kraus.conj())
    return np.asarray(transfer.real / 2, dtype=np.float64)


def output_table(kraus: Complexes, inputs: Complexes) -> Floats:
    """Tr[W D(ψ)] of shape (rows, 4^n), for pure `inputs` (rows, d)."""
    k, d, _ = kraus.shape
    branches = (inputs @ kraus.reshape(k * d, d).T).reshape(len(inputs), k, d)
    return density_table(branches.transpose(0, 2, 1) @ branches.conj())


def process_fidelity(unitary: Complexes, kraus: Complexes, local: Floats | None = None) -> float:
    """F_e against `unitary` of a channel that is followed by `local` on every qubit.

    F_e = Σ |Tr[N·K·U†]|² / d², over the Kraus matrices K of the channel and N of the noise.
    """
    k, d, _ = kraus.shape
    if local is None:
        return float((np.abs(kraus.reshape(k, -1) @ unitary.conj().ravel()) ** 2).sum() / d**2)
    n = d.bit_length() - 1
    # Σ_N |Tr[N·A]|² is a quadratic form in A's entries, which factors over the qubits.
    form = np.einsum("uv,vca,ube->ceab", local, PAULIS, PAULIS).reshape(4, 4) / 2
    paired = [0, *(axis for qubit in range(1, n + 1) for axis in (qubit, qubit + n))]
    errors = (
        (kraus @ unitary.conj().T).reshape((k,) + (2,) * 2 * n).transpose(paired).reshape(k, -1)
    )
    return float(np.vdot(errors, along_axes(errors, [form] * n)).real / d**2)
