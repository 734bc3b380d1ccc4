"""Draws from the relevance distribution χ²/d of pure states."""

from typing import NamedTuple

import numpy as np

from gatefid.arrays import Codes, Complexes, Floats, Ints, to_digits
from gatefid.quantum.paulis import join_xz, state_table


class StateDraws(NamedTuple):
    """For each row: the state, the Pauli string, its χ, and how often it was drawn."""

    state: Ints
    pauli: Codes
    chi: Floats
    repeats: Ints


def uses_table(qubits: int, draws_per_state: float) -> bool:
    """Whether the draws outnumber the table of all 4^n values, which is then the quicker way."""
    return bool(draws_per_state >= 4**qubits)


def draw_from_states(states: Complexes, draws: Ints, seed: int) -> StateDraws:
    """Make draws[row] draws from each of `states` (rows, d)."""
    n = states.shape[1].bit_length() - 1
    if uses_table(n, float(draws.mean())):
        table = state_table(states)
        # The largest value goes last, since the last one takes whatever rounding leaves over.
        order = np.argsort(np.abs(table).round(10), axis=1, kind="stable")
        table = np.take_along_axis(table, order, axis=1)
        chances = table**2 / (table**2).sum(axis=1, keepdims=True)
        repeats = np.random.default_rng(seed).multinomial(draws, chances)
        drawn = np.nonzero(repeats)
        return StateDraws(drawn[0], to_digits(order[drawn], n, 4), table[drawn], repeats[drawn])

    from gatefid.quantum.relevance_kernel import draw

    x, z, chi = draw(np.ascontiguousarray(states), draws, seed)
    pauli = join_xz(to_digits(x, n), to_digits(z, n))
    return StateDraws(np.repeat(np.arange(len(draws)), draws), pauli, chi, np.ones_like(x))
