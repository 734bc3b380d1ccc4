"""Input states and measurement bases as small integer codes, one a qubit.

Paulis and measurements: 0, 1, 2, 3 are I, X, Y, Z.

Inputs: 0 to 5 are X+, X-, Y+, Y-, Z+, Z-. A state of the unbiased bases has 6 + b on every qubit
in the computational basis, and 8 + 2a + b in basis a. The lowest bit is always the sign b.
"""

import numpy as np

from gatefid.arrays import Codes, Complexes, Mask
from gatefid.quantum import mub

PAULI_LETTERS = "IXYZ"
INPUT_LABELS = ("X+", "X-", "Y+", "Y-", "Z+", "Z-")
Z_PLUS = 4
MUB_COMPUTATIONAL = 6
MUB_PHASED = 8

_R = np.sqrt(0.5)
EIGENSTATES = np.array([[_R, _R], [_R, -_R], [_R, 1j * _R], [_R, -1j * _R], [1, 0], [0, 1]])

ROTATIONS = EIGENSTATES.conj().reshape(3, 2, 2)[[2, 0, 1, 2]]
"""By measurement code, the unitary that turns its basis into Z. An I is measured as Z."""

_PRODUCT_PART = np.array([0, 1, 2, 3, 4, 5, 4, 5, 0, 1, 0, 1], np.uint8)

GateList = list[tuple[str, tuple[int, ...]]]


def is_entangled(prepare: Codes) -> Mask:
    """Which rows of `prepare` (rows, n) need more than one-qubit gates, in general."""
    return prepare[:, 0] >= MUB_PHASED


def product_part(prepare: Codes) -> Codes:
    """The product state, in codes 0 to 5, that each input is before its diagonal phases."""
    return _PRODUCT_PART[prepare]


def basis_bits(prepare: Codes) -> Codes:
    """The bits a that name the unbiased basis of entangled inputs."""
    return (prepare >> 1 & 1).astype(np.uint8)


def input_states(prepare: Codes) -> Complexes:
    """State vectors (rows, d), with qubit 0 the most significant."""
    states = _product_states(EIGENSTATES[product_part(prepare)])
    phased = is_entangled(prepare)
    if phased.any():
        states[phased] *= mub.phases(basis_bits(prepare[phased]))
    return states


def _product_states(factors: Complexes) -> Complexes:
    rows, n, _ = factors.shape
    if n == 1:
        return factors[:, 0].copy()
    left, right = _product_states(factors[:, : n // 2]), _product_states(factors[:, n // 2 :])
    return (left[:, :, None] * right[:, None, :]).reshape(rows, 1 << n)


def preparation_gates(prepare: Codes) -> GateList:
    """The gates x, h, s and cz that make one input (n,) from |0…0⟩."""
    product = product_part(prepare)
    gates: GateList = []
    for name, where in (("x", product & 1), ("h", product < Z_PLUS), ("s", product >> 1 == 1)):
        gates += [(name, (qubit,)) for qubit in np.flatnonzero(where).tolist()]
    if prepare[0] >= MUB_PHASED:
        form = mub.form(basis_bits(prepare))
        gates += [("s", (qubit,)) for qubit in np.flatnonzero(form.diagonal()).tolist()]
        gates += [("cz", (i, j)) for i, j in np.argwhere(np.triu(form, 1)).tolist()]
    return gates


def measurement_gates(measure: Codes) -> GateList:
    """The gates sdg and h that turn one measurement (n,) into that of Z on every qubit."""
    gates: GateList = [("sdg", (qubit,)) for qubit in np.flatnonzero(measure == 2).tolist()]
    turned = np.flatnonzero((measure == 1) | (measure == 2))
    return gates + [("h", (qubit,)) for qubit in turned.tolist()]
