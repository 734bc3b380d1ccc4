"""Sequences of a unitary gate: their final states, and how a small rotation moves those.

This needs no compiled kernel, so that every amplified result can afford to look for angles.
"""

import numpy as np

from gatefid.arrays import Codes, Complexes, Floats, Ints, slices
from gatefid.budget.sequences import Sequences

_ENTRIES = 1 << 19
"""Of the products that are held at a time: 8 MB."""


def final_states(data: Sequences, gates: Complexes) -> Complexes:
    """The amplitudes (gates, sequences, d), with each of several unitaries as the gate."""
    count, d, _ = gates.shape
    finals = np.empty((count, len(data), d), np.complex128)
    transposed = np.ascontiguousarray(gates.swapaxes(1, 2))
    for rows in _equally_deep(data):
        first, *later = _layer_matrices(data.one_qubit_gates, data.codes(rows)).swapaxes(2, 3)
        states = np.broadcast_to(first[:, 0], (count, len(rows), d))
        for layer in later:
            states = ((states @ transposed).swapaxes(0, 1) @ layer).swapaxes(0, 1)
        finals[:, rows] = states
    return finals


def responses(
    data: Sequences, gate: Complexes, generators: Complexes
) -> tuple[Complexes, Complexes]:
    """The amplitudes (sequences, d), and their derivatives (sequences, k, d).

    Args:
        data: The sequences. Their counts are not read.
        gate: The unitary that stands between the layers.
        generators: Hermitian matrices A (k, d, d). Derivative k is by the angle θ of
            exp(−iθ·A_k/2), applied before every gate.
    """
    d = len(gate)
    finals = np.empty((len(data), d), np.complex128)
    slopes = np.empty((len(data), len(generators), d), np.complex128)
    for rows in _equally_deep(data):
        products = _layer_matrices(data.one_qubit_gates, data.codes(rows))
        products[1:] = (products[1:].reshape(-1, d) @ gate).reshape(products[1:].shape)
        for step in range(1, len(products)):
            products[step] = products[step] @ products[step - 1]
        # With Q_t the product up to gate t, the derivative is −i/2·Q_m·Σ_t Q_t†·A·Q_t·|0⟩.
        earlier, whole = products[:-1].swapaxes(0, 1), products[-1]
        states = np.ascontiguousarray(earlier[..., 0])
        sums = earlier.conj().reshape(len(rows), -1, d * d).swapaxes(1, 2) @ states
        sums = sums.reshape(-1, d, d, d).swapaxes(2, 3).reshape(-1, d * d, d)
        finals[rows] = whole[..., 0]
        slopes[rows] = -0.5j * generators.reshape(-1, d * d) @ sums @ whole.swapaxes(1, 2)
    return finals, slopes


def gains(data: Sequences, gate: Complexes, generators: Complexes) -> Floats:
    """By sequence and generator, about how many gates' rotations add up in the final state.

    It is the depth where a sequence holds a phase, and its root where the layers are random. The
    root is also taken as the least, since rotations that cancel in the end still act on the way.
    The `generators` are applied after the gate.
    """
    finals, slopes = responses(data, gate, gate.conj().T @ generators @ gate)
    along = np.abs(slopes @ finals.conj()[:, :, None])[..., 0] ** 2  # a global phase
    across = np.maximum((np.abs(slopes) ** 2).sum(axis=2) - along, 0)
    found: Floats = np.sqrt(np.maximum(4 * across, data.depth[:, None]))
    return found


def _equally_deep(data: Sequences) -> list[Ints]:
    groups = []
    for depth in np.unique(data.depth).tolist():
        rows = np.flatnonzero(data.depth == depth)
        most = _ENTRIES // (data.gate.size * (depth + 1))
        groups += [rows[part] for part in slices(len(rows), most)]
    return groups


def _layer_matrices(gates: Complexes, codes: Codes) -> Complexes:
    """The Kronecker products (…, d, d) of layers (…, n) that index one-qubit `gates`."""
    if codes.shape[-1] == 2 and codes.size > 4 * len(gates) ** 2:
        pairs = _layer_matrices(gates, np.indices((len(gates),) * 2).transpose(1, 2, 0))
        return pairs[codes[..., 0], codes[..., 1]]
    product: Complexes = gates[codes[..., 0]]
    for qubit in range(1, codes.shape[-1]):
        wider = product[..., :, None, :, None] * gates[codes[..., qubit]][..., None, :, None, :]
        product = wider.reshape(*codes.shape[:-1], 2 << qubit, 2 << qubit)
    return product
