"""An input as circuits make it: one-qubit states, and then CZ gates."""

import numpy as np

from gatefid.arrays import Codes
from gatefid.quantum import mub, states

Pairs = tuple[tuple[int, int], ...]


def local_states(prepare: Codes) -> Codes:
    """The one-qubit states (rows, n), in codes 0 to 5, that `entangling_pairs` completes."""
    local = states.product_part(prepare)
    phased = states.is_entangled(prepare)
    if phased.any():
        # The diagonal of the basis's form asks for S gates, which turn X± into Y±.
        local[phased] += 2 * mub.sequences(states.basis_bits(prepare[phased]))[:, ::2]
    return local


def entangling_pairs(prepare: Codes) -> Pairs:
    """The qubits that CZ gates join in one input (n,)."""
    if prepare[0] < states.MUB_PHASED:
        return ()
    form = mub.form(states.basis_bits(prepare))
    return tuple((i, j) for i, j in np.argwhere(np.triu(form, 1)).tolist())
