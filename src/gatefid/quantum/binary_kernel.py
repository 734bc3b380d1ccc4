"""Compiled elimination over GF(2)."""

import numpy as np

from gatefid.arrays import Array, Mask
from gatefid.quantum.jit import kernel


@kernel
def eliminate(rows: Array, words: int) -> Mask:
    """Reduce each row of packed bits by the independent rows before it, in place.

    Only the first `words` words of a row count, and the rest are carried along. Returns which rows
    became zero there.
    """
    dependent = np.ones(len(rows), np.bool_)
    pivots = np.full((words, 64), -1)
    for i in range(len(rows)):
        row = rows[i]
        for word in range(words):
            for bit in range(64):
                if dependent[i] and row[word] >> np.uint64(bit) & np.uint64(1):
                    if pivots[word, bit] < 0:
                        pivots[word, bit] = i
                        dependent[i] = False
                    else:
                        other = rows[pivots[word, bit]]
                        for k in range(len(row)):
                            row[k] ^= other[k]
    return dependent
