"""The Z rotations that bring the gate of a built-in device closest to its target."""

from functools import reduce

import numpy as np

from gatefid.arrays import Complexes, Floats, slices
from gatefid.devices.simulators.noise import Noise
from gatefid.errors import LimitError
from gatefid.quantum.paulis import PAULIS
from gatefid.quantum.phases import best_phases, best_phases_around
from gatefid.quantum.tensors import along_axes
from gatefid.targets.channels.forms import FORMS, choi_of
from gatefid.targets.channels.kraus import checked_choi

_MOST_ENTRIES = 1 << 24

MAX_AROUND_QUBITS = 5
"""The search on both sides of the gate takes 16^n numbers, and a polynomial of 9^n terms."""


def phases_of(errors: Complexes, noise: Noise) -> Floats:
    """The best angles after the error operators (k, d, d), and then the noise.

    W of `quantum.phases` needs the diagonal of N·E for every product N of the noise's Kraus
    matrices, and that is one small map along each qubit's axis of E.
    """
    k, d, _ = errors.shape
    n = d.bit_length() - 1
    local = checked_choi(choi_of(noise.local.astype(np.complex128), FORMS["ptm"])).kraus
    size = (2 * len(local)) ** n
    if size > _MOST_ENTRIES:
        raise LimitError(
            f"The best Z phases of {n} qubits are too costly to find under noise on each qubit.",
            "Leave that noise out, or use at most 8 qubits.",
        )
    to_diagonal = np.einsum("rja,jb->rjab", local, np.eye(2)).reshape(-1, 4)
    paired = [0, *(axis for qubit in range(1, n + 1) for axis in (qubit, qubit + n))]
    apart = [0, *range(1, 2 * n, 2), *range(2, 2 * n + 1, 2)]
    weights = np.zeros((d, d), np.complex128)
    for rows in slices(k, (1 << 20) // max(size, d * d)):
        entries = errors[rows].reshape((-1,) + (2,) * 2 * n).transpose(paired).reshape(-1, d * d)
        diagonals = along_axes(entries, [to_diagonal] * n).reshape((-1,) + (len(local), 2) * n)
        diagonals = diagonals.transpose(apart).reshape(-1, d)
        weights += diagonals.conj().T @ diagonals
    return best_phases(noise.survival * weights + reset_weights(errors, noise))


def check_around_width(qubits: int) -> None:
    """Refuse a gate that is too wide for `phases_around`."""
    if qubits > MAX_AROUND_QUBITS:
        raise LimitError(
            f"The best Z phases on both sides of a gate are found for at most {MAX_AROUND_QUBITS} "
            f"qubits, and this gate has {qubits}.",
            'Use up_to="z" (--up-to z), which has rotations after the gate alone.',
        )


def phases_around(kraus: Complexes, ideal: Complexes, noise: Noise) -> tuple[Floats, Floats]:
    """The best angles after the gate and its noise, and the best before the gate.

    Args:
        kraus: The gate as it is run, (k, d, d), on the qubits' own levels.
        ideal: The target's unitary.
        noise: What follows the gate.
    """
    k, d, _ = kraus.shape
    n = d.bit_length() - 1
    flat = kraus.reshape(k, -1)
    images = (flat.T @ flat.conj()).reshape(d, d, d, d).transpose(1, 3, 0, 2)  # [a, b] is Λ(|a⟩⟨b|)
    traces = np.einsum("abjj->ab", images)
    one_qubit = np.einsum("ujl,uv,vba->jlab", PAULIS, noise.local, PAULIS).reshape(4, 4) / 2
    paired = [0, *(axis for qubit in range(1, n + 1) for axis in (qubit, qubit + n))]
    split = (d * d,) + (2,) * 2 * n
    entries = images.reshape(split).transpose(paired).reshape(d * d, -1)
    noisy = along_axes(entries, [one_qubit] * n).reshape(split).transpose(np.argsort(paired))
    reset = np.multiply.outer(traces, _reset_state(noise, n))
    outputs = noise.survival * noisy.reshape(d, d, d, d) + reset
    choi = outputs.transpose(2, 0, 3, 1).reshape(d * d, d * d)  # Σ K_ja·conj(K_lb) at [ja, lb]
    return best_phases_around(choi.conj() * np.outer(ideal, ideal.conj()))


def reset_weights(errors: Complexes, noise: Noise) -> Complexes:
    """The part of d²·W that comes from depolarizing the register.

    A reset to σ of all that has not leaked has d²·F_e = Tr[σ·Σ E†E], over the error operators E.
    """
    d = errors.shape[1]
    rows = errors.reshape(-1, d)
    return (rows.conj().T @ rows) * _reset_state(noise, d.bit_length() - 1).T


def _reset_state(noise: Noise, qubits: int) -> Complexes:
    """The state that depolarizing the register leaves, times the chance that it happens."""
    state = np.zeros((1 << qubits, 1 << qubits), np.complex128)
    for weight, reset in zip(noise.weights, noise.resets, strict=True):
        state += weight * reduce(np.kron, [np.tensordot(reset, PAULIS, 1) / 2] * qubits)
    return state
