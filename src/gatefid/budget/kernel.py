"""Carry states forward through sequences, or effects backward through them.

Sequences of about one depth go side by side, so that the gate is one matrix product a step. A layer
of Clifford gates only moves the entries of a state and changes their signs.
"""

import numpy as np

from gatefid.arrays import Floats, Ints
from gatefid.quantum.jit import kernel


@kernel
def walk(
    step: Floats,
    firsts: Floats,
    layers: tuple[Ints, Ints, Floats, Floats, Ints],
    start: Ints,
    depth: Ints,
    backward: bool,
    states: Floats,
    pulsed: Ints,
    kept: Floats,
    products: Floats,
) -> None:
    """Fill `kept` (layers, sequences·k, size) with the vectors as each layer leaves them.

    Args:
        step: The matrix (size, size) that multiplies a row vector between two layers.
        firsts: The k vectors (k, size) with which each sequence begins.
        layers: The kind of each layer. Then by kind, the entry that each entry is taken from and
            its factor. Then, for layers that are no Clifford gates, the turns (layers, n, 3, 3)
            of each qubit's X, Y and Z, and by qubit the entries (size / 5, 3) that hold those.
        start: The first layer of each sequence.
        depth: Its gates.
        backward: Whether to go from the last layer to the first. Only then are the next two read.
        states: What a forward walk kept.
        pulsed: By kind of layer, a number for the set of its qubits that have a pulse.
        kept: The result. Past a sequence's end it is 0.
        products: By sequence and set of qubits, each vector's entries times the state's, which
            are added up over the layers of that set. The shape is (sequences, 2ⁿ, k, size).
    """
    kinds, sources, factors, turns, xyz = layers
    (count, size), times = firsts.shape, len(kept)
    arriving = np.zeros((len(depth) * count, size))
    for tick in range(times):
        time = times - 1 - tick if backward else tick
        for sequence in range(len(depth)):
            is_over = time > depth[sequence]
            layer = np.uint64(start[sequence] + min(time, depth[sequence]))
            kind = np.uint64(kinds[layer])
            for vector in range(count):
                row = np.uint64(sequence * count + vector)
                if is_over:
                    for entry in range(size):
                        arriving[row, entry] = 0
                elif time == (depth[sequence] if backward else 0):
                    for entry in range(size):
                        arriving[row, entry] = firsts[vector, entry]
                if backward:
                    which = np.uint64(pulsed[kind])
                    for entry in range(size):
                        product = arriving[row, entry] * states[time, sequence, entry]
                        products[sequence, which, vector, entry] += product
                for qubit in range(turns.shape[1]):
                    for place in range(xyz.shape[1]):
                        x = arriving[row, xyz[qubit, place, 0]]
                        y = arriving[row, xyz[qubit, place, 1]]
                        z = arriving[row, xyz[qubit, place, 2]]
                        for axis in range(3):
                            arriving[row, xyz[qubit, place, axis]] = (
                                turns[layer, qubit, axis, 0] * x
                                + turns[layer, qubit, axis, 1] * y
                                + turns[layer, qubit, axis, 2] * z
                            )
                for entry in range(size):
                    source = np.uint64(sources[kind, entry])
                    kept[time, row, entry] = factors[kind, entry] * arriving[row, source]
        np.dot(kept[time], step, arriving)
