"""One pass each way over sequences gives their outcomes, and the derivatives by every parameter.

The chance of an outcome is effect·L_m·T ⋯ L_1·T·L_0·state. With the states s_t kept on the way
forward, and the effects a_t on the way back, its derivative by the whole cycle T is Σ_t a_t ⊗ s_t.
"""

from typing import NamedTuple

import numpy as np

from gatefid.arrays import Floats, Ints, distinct_rows, from_digits
from gatefid.budget import kernel
from gatefid.budget.generators import LEAK_ENTRY, letters
from gatefid.budget.sequences import Sequences
from gatefid.quantum.paulis import PAULIS

_ENTRIES = 1 << 16
"""Of the states that are kept at a time. With the effects, they stay in the processor's cache."""

_FEWEST, _MOST = 12, 64
"""Sequences in a batch."""


class Slopes(NamedTuple):
    """By sequence and effect, the derivatives by the flat cycle, first state and pulse errors."""

    cycle: Floats
    initial: Floats
    pulses: Floats


class Passes:
    """Some sequences, laid out for the kernel."""

    def __init__(self, data: Sequences) -> None:
        n, codes, gates = data.qubits, data.layers.table, data.one_qubit_gates
        self._start, self.depth, self._size = data.layers.start, data.depth, 5**n
        images = gates[:, None] @ PAULIS[1:] @ gates[:, None].conj().swapaxes(2, 3)
        turns = np.einsum("iab,gjba->gij", PAULIS[1:], images).real / 2
        pulses = data.has_pulse[codes]
        are_cliffords = np.allclose(turns, turns.round(), atol=1e-9)
        # Layers of one kind have the same Clifford gates, or else just their pulses, in common.
        first, self._kinds = distinct_rows(codes if are_cliffords else pulses.astype(np.uint8))
        self._pulses, self._pulsed = pulses[first], from_digits(pulses[first])
        moves = np.tile(np.eye(5), (len(first), n, 1, 1))
        if are_cliffords:
            moves[:, :, 1:4, 1:4] = turns[codes[first]].round()
        general = np.zeros((0, 0, 3, 3)) if are_cliffords else turns[codes]
        self._moves = [_signed_permutations(own) for own in (moves, moves.swapaxes(2, 3))]
        self._turns = [np.ascontiguousarray(own) for own in (general, general.swapaxes(2, 3))]
        self._xyz = np.array(
            [np.stack([np.flatnonzero(own == k) for k in (1, 2, 3)], 1) for own in letters(n).T]
        )
        self._shrinks = (letters(n) % LEAK_ENTRY > 0).T.astype(np.float64)
        sets = (np.arange(2**n)[:, None] >> np.arange(n)[::-1]) & 1
        self._pulse_slopes = -sets[:, None, :] * self._shrinks.T
        self.set_pulse_errors(np.zeros(n))

    def set_pulse_errors(self, rates: Floats) -> None:
        """By qubit, how much a pulse depolarizes it."""
        kept = np.exp(-(self._pulses * rates) @ self._shrinks)
        self._tables = [
            (self._kinds, sources, signs * kept, turns, self._xyz)
            for (sources, signs), turns in zip(self._moves, self._turns, strict=True)
        ]

    def batches(self, rows: Ints) -> list[Ints]:
        """The rows in groups of about one depth, the deepest of each first."""
        depth = self.depth
        rows, batches = rows[np.argsort(-depth[rows], kind="stable")], []
        while len(rows):
            fitting = max(_ENTRIES // (self._size * (depth[rows[0]] + 1)), _FEWEST)
            alike = np.count_nonzero(depth[rows[:_MOST]] >= 0.7 * depth[rows[0]] - 2)
            own, rows = np.split(rows, [min(fitting, alike)])
            batches.append(own)
        return batches

    def forward(self, batch: Ints, cycle: Floats, initial: Floats) -> tuple[Floats, Floats]:
        """The last states (sequences, size), and the states after every layer."""
        states = self._walk(batch, np.ascontiguousarray(cycle.T), initial[None], None)[0]
        return states[self.depth[batch], np.arange(len(batch))], states

    def backward(self, batch: Ints, cycle: Floats, effects: Floats, states: Floats) -> Slopes:
        """The derivatives of the `effects` (k, size), given the `states` of a forward pass."""
        kept, products = self._walk(batch, cycle, effects, states)
        kept, shape = kept.reshape(len(kept), len(batch), -1), (len(batch), len(effects), -1)
        by_cycle = kept[1:].transpose(1, 2, 0) @ states[:-1].swapaxes(0, 1)
        by_pulse = (products @ self._pulse_slopes).sum(axis=1)
        return Slopes(by_cycle.reshape(shape), kept[0].reshape(shape), by_pulse)

    def _walk(
        self, batch: Ints, step: Floats, firsts: Floats, states: Floats | None
    ) -> tuple[Floats, Floats]:
        start, depth = self._start[batch], self.depth[batch]
        kept = np.empty((depth[0] + 1, len(batch) * len(firsts), self._size))
        products = np.zeros((len(batch), len(self._pulse_slopes), *firsts.shape))
        backward, seen = states is not None, kept if states is None else states
        tables, firsts = self._tables[backward], np.ascontiguousarray(firsts)
        kernel.walk(
            step, firsts, tables, start, depth, backward, seen, self._pulsed, kept, products
        )
        return kept, products


def _signed_permutations(moves: Floats) -> tuple[Ints, Floats]:
    """For Kronecker products of `moves` (kinds, n, 5, 5), each row's one column and its sign."""
    n = moves.shape[1]
    columns, signs = np.abs(moves).argmax(axis=3), moves.sum(axis=3)
    own = np.arange(n), letters(n)
    sources = columns[:, *own] @ 5 ** np.arange(n)[::-1]
    return np.ascontiguousarray(sources), np.ascontiguousarray(signs[:, *own].prod(axis=2))
