import itertools

import numpy as np
import pytest
from qiskit.quantum_info import random_statevector
from scipy.stats import chisquare

from gatefid.arrays import from_digits
from gatefid.quantum import paulis, relevance
from tests import oracle

STATES = {
    "one qubit": random_statevector(2, seed=1).data,
    "random": random_statevector(8, seed=2).data,
    "w": np.array([0, 1, 1j, 0, -1, 0, 0, 0]) / np.sqrt(3),
    "basis": np.eye(4, dtype=complex)[2],
    "six qubits": random_statevector(64, seed=3).data,
    "uneven": oracle.kron([np.cos(k), np.sin(k) * np.exp(1j * k)] for k in range(1, 7)),
}


def brute_force(state):
    strings = itertools.product(range(4), repeat=len(state).bit_length() - 1)
    return np.array([np.vdot(state, oracle.pauli(codes) @ state).real for codes in strings])


@pytest.mark.parametrize("name", STATES)
def test_the_table_is_every_expectation_value(name):
    np.testing.assert_allclose(
        paulis.state_table(STATES[name][None])[0], brute_force(STATES[name]), atol=1e-14
    )


@pytest.mark.parametrize("by_table", [False, True])
@pytest.mark.parametrize("name", STATES)
def test_draws_have_the_right_frequencies_and_exact_signed_values(name, by_table, monkeypatch):
    monkeypatch.setattr(relevance, "uses_table", lambda *_: by_table)
    state, draws = STATES[name], 200_000
    truth = brute_force(state)
    drawn = relevance.draw_from_states(state[None], np.array([draws]), seed=5)
    index = from_digits(drawn.pauli, 4)
    np.testing.assert_allclose(drawn.chi, truth[index], atol=1e-13)
    assert np.abs(drawn.chi).min() > 1e-9
    seen, expected = np.bincount(index, drawn.repeats, len(truth)), draws * truth**2 / len(state)
    common = expected > 5
    assert seen[~common].sum() <= 2 * expected[~common].sum() + 10 * (expected[~common].sum() > 0.1)
    assert chisquare(seen[common], expected[common], sum_check=False).pvalue > 1e-3


def test_a_chi_that_is_zero_but_for_rounding_is_never_drawn():
    turn = oracle.unitary(3, 1)
    state = turn.conj().T @ (turn @ np.full(8, 8**-0.5))
    for draws in (50, 10**14):
        drawn = relevance.draw_from_states(state[None], np.array([draws]), seed=1)
        np.testing.assert_allclose(drawn.chi, 1)
