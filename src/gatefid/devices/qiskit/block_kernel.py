"""The compiled loop that carries one block's Pauli expectations through its sequences."""

import numpy as np

from gatefid.arrays import Codes, Floats, Ints
from gatefid.quantum.jit import kernel


@kernel
def final_states(
    start: Floats, turns: Floats, step: Floats, table: Codes, depth: Ints, gated: Codes
) -> Floats:
    """The state (sequences, 4ⁿ) after the last layer of each sequence.

    Args:
        start: The state before the first layer.
        turns: The matrix (qubits with layers, 24, 4, 4) of each Clifford gate. Those qubits come
            first in the block.
        step: The gate's matrix, transposed.
        table: The layers of all sequences, one after another.
        depth: By sequence, one less than its layers.
        gated: By sequence, whether the gate stands between them.
    """
    size = len(start)
    final, other = np.empty((len(depth), size)), np.empty(size)
    row = 0
    for sequence in range(len(depth)):
        state = final[sequence]
        for entry in range(size):  # a slice assignment would take seconds longer to compile
            state[entry] = start[entry]
        for time in range(depth[sequence] + 1):
            if time and gated[sequence]:
                other[:] = 0.0
                for source in range(size):
                    for target in range(size):
                        other[target] += step[source, target] * state[source]
                for target in range(size):
                    state[target] = other[target]
            gap = size
            for qubit in range(len(turns)):
                gap //= 4
                gate = table[row, qubit]
                for outer in range(0, size, 4 * gap):
                    for at in range(outer, outer + gap):
                        i, x = state[at], state[at + gap]
                        y, z = state[at + 2 * gap], state[at + 3 * gap]
                        for k in range(4):
                            state[at + k * gap] = (
                                turns[qubit, gate, k, 0] * i + turns[qubit, gate, k, 1] * x
                            ) + (turns[qubit, gate, k, 2] * y + turns[qubit, gate, k, 3] * z)
            row += 1
    return final
