"""Many states carried through their sequences side by side, one lane each."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, cached_property, reduce

import numpy as np

from gatefid.arrays import Array, Codes, Floats, Ints, slices
from gatefid.devices.simulators.noise import Noise
from gatefid.devices.simulators.tables import effects, on_qubit_levels, product, table_size
from gatefid.experiment.layers import Layers
from gatefid.quantum.channels import transfer_matrix
from gatefid.quantum.local_cliffords import CLIFFORDS
from gatefid.quantum.tensors import along_axes

_TURNS = np.rint([transfer_matrix(gate[None]) for gate in CLIFFORDS])

INVERSES: Codes = np.einsum("aij,bji->ab", _TURNS, _TURNS).argmax(axis=1).astype(np.uint8)
"""By index into `CLIFFORDS`, the index of the inverse."""

_SPARSE_SHARE = 0.25
"""A matrix with fewer entries than this share is applied faster without BLAS."""

Between = Callable[[int, Floats, int], Floats]
"""From a gate's number, the tables before it and how many lanes go on, their tables after it."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Cycle:
    """On one block, the matrix of all that happens between two layers.

    Where qubits can be lost, `without_gate` is that matrix once the block has lost one.
    """

    qubits: tuple[int, ...]
    levels: tuple[int, ...]
    step: Floats
    without_gate: Floats | None = None

    @cached_property
    def _entries(self) -> tuple[Array, Array, Floats]:
        rows, columns = np.nonzero(np.abs(self.step) > 1e-15)
        return rows.copy(), columns.copy(), self.step[rows, columns]

    def after_step(self, state: Floats, lanes: int) -> Floats:
        """The step times the first `lanes` of the tables (size, at least as many lanes)."""
        from gatefid.devices.simulators.layer_kernel import add_product

        if len(self._entries[0]) >= _SPARSE_SHARE * self.step.size:
            return self.step @ state[:, :lanes]
        out = np.zeros((len(self.step), lanes))
        add_product(*self._entries, state, out)
        return out


def by_lane(layers: Layers, *, backwards: bool = False) -> Codes:
    """The layers as (n, time, lanes). Past its end, a sequence repeats its last layer."""
    time = np.minimum(np.arange(layers.depth[0] + 1)[:, None], layers.depth)
    rows = (layers.start + (layers.depth - time if backwards else time)).ravel()
    gates = np.empty((layers.table.shape[1], len(rows)), np.uint8)
    for part in slices(len(rows), (1 << 16) // len(gates)):  # a transpose that stays in cache
        gates[:, part] = layers.table.take(rows[part], axis=0).T
    return gates.reshape(-1, *time.shape)


@cache
def _permutations(levels: tuple[int, ...]) -> tuple[Array, Floats]:
    """Where each entry comes from, and its sign, under each of the 24^k layers on k qubits."""
    turns = [np.array([on_qubit_levels(turn, [level])[0] for turn in _TURNS]) for level in levels]
    layers = reduce(np.kron, turns)
    source = np.abs(layers).argmax(axis=2).astype(np.uint16)
    return np.ascontiguousarray(source.T), np.ascontiguousarray(layers.sum(axis=2).T)


def evolve(
    start: Floats, cycle: Cycle, layers: Codes, depth: Ints, between: Between | None = None
) -> Iterator[Floats]:
    """Yield the tables (size, lanes still running) after each layer.

    `layers` is (n, time, lanes), and `depth` must not rise from lane to lane. The cycle's step
    runs between two layers, unless `between` takes its place.
    """
    from gatefid.devices.simulators.layer_kernel import permute

    levels, passes = cycle.levels, []
    for first in range(0, len(levels), 2):  # two qubits at a time: 576 permutations stay in cache
        pair = tuple(levels[first : first + 2])
        gates = layers[first].astype(np.uint16)
        if len(pair) == 2:
            gates = gates * np.uint16(len(CLIFFORDS)) + layers[first + 1]
        shape = table_size(levels[:first]), table_size(pair), table_size(levels[first + 2 :])
        passes.append((shape, *_permutations(pair), gates))
    running = np.searchsorted(-depth, -np.arange(depth[0] + 1), side="right").tolist()
    state = np.repeat(start[:, None], len(depth), axis=1)
    for time, lanes in enumerate(running):
        if time:
            state = between(time, state, lanes) if between else cycle.after_step(state, lanes)
        for shape, source, sign, gates in passes:
            out = np.empty((*shape, lanes))
            permute(state.reshape(out.shape), source, sign, gates[time], out)
            state = out
        state = state.reshape(-1, lanes)
        yield state


def chances(
    cycle: Cycle, noise: Noise, layers: Codes, depth: Ints, between: Between | None = None
) -> Floats:
    """The chances (lanes, outcomes). The last layer's error is a part of `noise.readout`."""
    start = product([1, 0, 0, 1 - 2 * noise.thermal], cycle.levels)
    final = np.empty((len(depth), len(start)))
    ends = set(depth.tolist())
    for time, state in enumerate(evolve(start, cycle, layers, depth, between)):
        if time in ends:
            lanes = np.flatnonzero(depth == time)
            final[lanes] = state[:, lanes].T
    return along_axes(final, [effects(noise.readout, level)[3] for level in cycle.levels])
