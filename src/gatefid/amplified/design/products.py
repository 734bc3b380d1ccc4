"""The ideal product of a sequence: layers of one-qubit Clifford gates with a gate between them."""

from functools import cache

import numpy as np

from gatefid.arrays import Codes, Complexes, slices
from gatefid.quantum.local_cliffords import CLIFFORDS

_CELLS = 1 << 15
"""Matrix entries multiplied at a time: half a megabyte, which stays in the processor's cache."""


def sequence_products(layers: Codes, gate: Complexes) -> Complexes:
    """L_m·U ⋯ L_1·U·L_0 of shape (rows, d, d), for `layers` (rows, m + 1, n) into CLIFFORDS."""
    rows, steps, _ = layers.shape
    products = np.empty((rows, *gate.shape), np.complex128)
    tabled = _pairs() @ gate if len(gate) == 4 else None
    for part in slices(rows, _CELLS // gate.size):
        own = layers[part]
        product = layer_matrices(own[:, 0])
        # Few sequences take several steps at a time, or Python's own cost would rule.
        for span in slices(steps - 1, _CELLS // product.size):
            codes = own[:, 1:][:, span].swapaxes(0, 1)
            if tabled is None:
                flat = layer_matrices(codes.reshape(-1, codes.shape[2])).reshape(-1, len(gate))
                cycles = (flat @ gate).reshape(-1, *product.shape)
            else:
                cycles = tabled[codes[..., 0].astype(np.intp) * len(CLIFFORDS) + codes[..., 1]]
            product = _in_turn(cycles) @ product
        products[part] = product
    return products


def layer_matrices(layers: Codes) -> Complexes:
    """The Kronecker product (rows, d, d) of each row of `layers` (rows, n)."""
    product: Complexes = CLIFFORDS[layers[:, 0]]
    for column in layers.T[1:]:
        product = _kron(product, CLIFFORDS[column])
    return product


def _in_turn(matrices: Complexes) -> Complexes:
    """The product along the first axis, later matrices on the left."""
    while len(matrices) > 1:
        even = len(matrices) & ~1
        paired = matrices[1:even:2] @ matrices[:even:2]
        if even < len(matrices):
            paired[-1] = matrices[-1] @ paired[-1]
        matrices = paired
    product: Complexes = matrices[0]
    return product


def _kron(left: Complexes, right: Complexes) -> Complexes:
    size = left.shape[1] * right.shape[1]
    product: Complexes = left[:, :, None, :, None] * right[:, None, :, None, :]
    return product.reshape(-1, size, size)


@cache
def _pairs() -> Complexes:
    return layer_matrices(np.indices((len(CLIFFORDS),) * 2).reshape(2, -1).T)
