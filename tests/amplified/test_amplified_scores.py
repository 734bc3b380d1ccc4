"""Scores: their mean against a brute-force average, and their range."""

import itertools
from functools import reduce

import numpy as np
import pytest
import stim
from scipy.stats import unitary_group

from gatefid.amplified.design import scores
from gatefid.amplified.design.products import layer_matrices, sequence_products
from gatefid.amplified.design.signal import signal_of
from gatefid.errors import LimitError
from gatefid.quantum.local_cliffords import CLIFFORDS
from gatefid.targets.factors import gate_blocks
from gatefid.targets.load import load_target


def kron(layer):
    return reduce(np.kron, CLIFFORDS[layer])


@pytest.mark.parametrize(("n", "depth"), [(1, 0), (1, 9), (2, 1), (2, 38), (3, 7)])
def test_a_sequence_multiplies_in_time_order(n, depth):
    gate = unitary_group.rvs(2**n, random_state=n)
    layers = np.random.default_rng(0).integers(0, 24, (3, depth + 1, n), dtype=np.uint8)
    for own, product in zip(layers, sequence_products(layers, gate), strict=True):
        expected = reduce(lambda v, layer: kron(layer) @ gate @ v, own[1:], kron(own[0]))
        assert np.allclose(product, expected)


def test_the_mean_score_of_one_gate_is_its_fidelity_under_tilted_bases():
    """Every first layer, and every last one with its chance, under damping and a rotation."""
    gate, turn = unitary_group.rvs(4, random_state=3), np.diag(np.exp([0, 0.3j, 0, -0.2j]))
    damping = [np.diag([1, np.sqrt(0.8)]), np.array([[0, np.sqrt(0.2)], [0, 0]])]
    errors = [np.kron(k, np.eye(2)) @ turn for k in damping]
    every = np.array(list(itertools.product(range(24), repeat=2)), np.uint8)
    layers = layer_matrices(every)
    # The axis that each gate turns into Z
    turned = CLIFFORDS.conj().swapaxes(1, 2) @ np.diag([1, -1]) @ CLIFFORDS
    axis = np.abs([turned[:, 1, 0].real, turned[:, 1, 0].imag, turned[:, 0, 0]]).argmax(axis=0)
    basis = 3 * axis[every[:, 0]] + axis[every[:, 1]]
    chances, total = scores.basis_chances(gate @ layers, 0.1), 0
    for first, chance in zip(layers, chances[:, basis], strict=True):
        table, _ = scores.score_tables(layers @ gate @ first, 1 / (9 * chance))
        outcomes = sum(np.abs(layers @ error @ gate @ first[:, 0]) ** 2 for error in errors)
        total += (chance / 64) @ (table * outcomes).sum(axis=1) / len(layers)
    process = sum(abs(np.trace(error)) ** 2 for error in errors) / 16
    assert total == pytest.approx((16 * process - 1) / 15, abs=1e-12)


def test_last_layers_are_drawn_with_the_chances_that_their_weights_undo():
    before = np.repeat(unitary_group.rvs(4, random_state=5)[None], 30_000, axis=0)
    last, weight = scores.draw_last_layers(before, 0.1, np.random.default_rng(0))
    for qubit in range(2):
        assert np.bincount(last[:, qubit], weight) / len(weight) == pytest.approx(1 / 24, rel=0.2)
    assert scores.score_tables(layer_matrices(last) @ before, weight)[1].mean() == pytest.approx(
        1, abs=0.02
    )


@pytest.mark.parametrize("name", ["t", "cz", "cs", "cp:0.3", "swap", "ccx", "haar:4:1"])
@pytest.mark.parametrize("depth", [1, 3, 40])
def test_no_score_passes_its_limit(name, depth):
    gate, rng = load_target(name).matrix, np.random.default_rng(depth)
    n = len(gate).bit_length() - 1
    before = gate @ sequence_products(rng.integers(0, 24, (600 // n**2, depth, n)), gate)
    last, weight = scores.draw_last_layers(before, 0.1, rng)
    table, _ = scores.score_tables(layer_matrices(last) @ before, weight)
    assert 0.9 < np.abs(table).max() <= signal_of(gate, 0.1).limit(depth)
    other = unitary_group.rvs(len(gate), size=len(before), random_state=0)
    assert np.abs(scores.score_tables(other, weight)[0]).max() <= scores.uniform_limit(n, 0.1)


def test_tilted_bases_shrink_the_range():
    assert [scores.uniform_limit(n, 1) for n in (2, 3)] == pytest.approx([6.6, 15.857], abs=1e-3)
    limits = [signal_of(load_target(name).matrix, 0.1).limit(300) for name in ("cz", "cs", "ccx")]
    assert limits == pytest.approx([1.111, 2.854, 4.425], abs=1e-3)


def same_up_to_a_phase(left, right):
    return abs(np.trace(left.conj().T @ right)) == pytest.approx(len(left))


def test_a_matrix_falls_into_its_factors():
    pair, single = unitary_group.rvs(4, random_state=1), unitary_group.rvs(2, random_state=2)
    tensor = np.kron(pair, single).reshape((2,) * 6).transpose(0, 2, 1, 3, 5, 4)
    outer, middle = gate_blocks(load_target(tensor.reshape(8, 8)))
    assert (outer.qubits, middle.qubits) == ((0, 2), (1,))
    assert same_up_to_a_phase(outer.matrix, pair) and same_up_to_a_phase(middle.matrix, single)


@pytest.mark.parametrize("name", ["swap", "cp:0.0001", "ccx"])
def test_a_connected_gate_stays_whole(name):
    assert len(gate_blocks(load_target(name))) == 1


def test_a_wide_tableau_falls_into_its_factors():
    tableau = stim.Circuit("CX 13 0\nS_DAG 13\nCZ 2 3").to_tableau()
    first, *others = gate_blocks(load_target(tableau))
    assert first.qubits == (0, 13) and len(others) == 11
    assert same_up_to_a_phase(first.matrix, np.diag([1, -1j, 1, -1j]) @ np.eye(4)[[0, 3, 2, 1]])


@pytest.mark.parametrize("name", ["haar:6:1", "qft:20"])
def test_a_wider_connected_gate_is_refused(name):
    with pytest.raises(LimitError, match="connects"):
        gate_blocks(load_target(name))
