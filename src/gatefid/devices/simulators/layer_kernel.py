"""The compiled loops that apply a layer of Clifford gates, or the gate, to many states at once."""

from gatefid.arrays import Array, Floats
from gatefid.quantum.jit import kernel


@kernel
def permute(state: Floats, source: Array, sign: Floats, gates: Array, out: Floats) -> None:
    """Apply a signed permutation along axis 1 of (before, size, after, lanes), one for each lane.

    `source` and `sign` are (size, kinds of gate), and `gates` gives each lane's kind.
    """
    before, size, after, lanes = state.shape
    for i in range(before):
        for j in range(size):
            for k in range(after):
                for lane in range(lanes):
                    gate = gates[lane]
                    out[i, j, k, lane] = sign[j, gate] * state[i, source[j, gate], k, lane]


@kernel
def add_product(rows: Array, columns: Array, values: Floats, state: Floats, out: Floats) -> None:
    """Add to `out` a sparse matrix, given entry by entry, times as many lanes as `out` has."""
    for entry in range(len(values)):
        target, source, value = out[rows[entry]], state[columns[entry]], values[entry]
        for lane in range(len(target)):
            target[lane] += value * source[lane]


@kernel
def turn_about_z(state: Floats, cos: Floats, sin: Floats) -> None:
    """Rotate in place the X and Y entries along axis 1 of (before, size, after, lanes)."""
    before, _, after, lanes = state.shape
    for i in range(before):
        for k in range(after):
            xs, ys = state[i, 1, k], state[i, 2, k]
            for lane in range(lanes):
                x, y = xs[lane], ys[lane]
                xs[lane] = cos[lane] * x - sin[lane] * y
                ys[lane] = sin[lane] * x + cos[lane] * y
