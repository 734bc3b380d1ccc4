"""The widened band, the tilt and the anchor, against exact values from Qiskit's matrices."""

from dataclasses import replace
from functools import reduce
from itertools import product

import numpy as np
import pytest
from scipy.linalg import expm

from gatefid.amplified.design import scores
from gatefid.amplified.design.allowances import usual_contrast_loss
from gatefid.amplified.design.anchor import anchor_of
from gatefid.amplified.design.products import layer_matrices, sequence_products
from gatefid.amplified.design.signal import signal_of
from gatefid.amplified.design.tilt import least_leaked
from gatefid.arrays import from_digits, to_digits
from tests.amplified.test_amplified_band import PAULIS, matrix, members, random_flips, transfer

NODES, WEIGHTS = np.polynomial.hermite_e.hermegauss(41)
WEIGHTS = WEIGHTS / WEIGHTS.sum()
GATES = ["t", "cz", "cs", "sqrt-iswap", "cp:0.3", "swap"]


def step_and_rate(ideal, actual):
    n = (len(ideal).bit_length() - 1) // 2
    sizes = members(n).sum(axis=1)
    step = members(n) @ (ideal * actual) @ members(n).T / np.sqrt(np.outer(sizes, sizes))
    return step, 1 - np.trace((actual @ ideal.T)[1:, 1:]) / (4**n - 1)


def ends(n, flips):
    signs = (-1.0) ** np.bitwise_count(np.arange(1, 2**n)[:, None] & np.arange(2**n))
    return np.sqrt(members(n).sum(axis=1)) * (signs @ flips)


@pytest.mark.parametrize("name", GATES)
@pytest.mark.parametrize("lifetime", [np.inf, 30, 3])
def test_the_band_holds_under_gaussian_noise_of_any_spectrum(name, lifetime):
    """In each cycle the angle is drawn afresh with the chance 1/lifetime."""
    gate, rng = matrix(name), np.random.default_rng(len(name))
    signal, ideal = signal_of(gate, 0.02), transfer([gate])
    n = signal.qubits
    for _ in range(3):
        axis, flip = (
            reduce(np.kron, [PAULIS[p] for p in to_digits(rng.integers(1, 4**n, 1), n, 4)[0]])
            for _ in range(2)
        )
        sigma, offset, steady = (
            rng.uniform(0.02, 0.08),
            rng.choice([0, 0.03]),
            rng.uniform(0, 0.004),
        )
        flips = transfer([np.sqrt(1 - steady) * np.eye(2**n), np.sqrt(steady) * flip])
        turns = (expm(1j * (sigma * z + offset) * axis) for z in NODES)
        found = [step_and_rate(ideal, flips @ transfer([turn @ gate])) for turn in turns]
        steps, rates = map(np.array, zip(*found, strict=True))
        rate = WEIGHTS @ rates
        share = 1 - step_and_rate(ideal, flips @ ideal)[1] / rate
        start, end = random_flips(n, rng), random_flips(n, rng)
        band = signal.widened(2 * start @ end - 1, min(share, 1), 0)
        state, left = np.tile(ends(n, start), (len(NODES), 1)), ends(n, end)
        for depth in range(1, 401):
            state = np.einsum("zij,zj->zi", steps, state)
            if depth in (1, 2, 10, 50, 150, 400):
                ratio = left @ (WEIGHTS @ state) / (left @ ends(n, start))
                least, most = band.limits(depth, np.array([rate]), np.array([rate]))
                assert least[0] - 2e-5 <= ratio <= most[0] + 2e-5
            state += (WEIGHTS @ state - state) / lifetime


def test_one_angle_that_is_constant_in_a_shot_reaches_the_top():
    rate = np.array([0.004])
    ratio = WEIGHTS @ (1 - rate * (0.5 + 0.5 * NODES**2)) ** 100
    top = signal_of(matrix("t"), 0.02).widened(1, 0.5, 0).limits(100, rate, rate)[1]
    assert top == pytest.approx(ratio, abs=1e-3) and ratio > (1 - rate) ** 100 + 0.02


@pytest.mark.parametrize("name", GATES)
def test_the_band_holds_when_gates_make_the_readout_worse(name):
    gate = matrix(name)
    signal, ideal, n = signal_of(gate, 0.02), transfer([gate]), len(gate).bit_length() - 1
    step, rate = step_and_rate(ideal, transfer([expm(0.05j * np.diag(np.arange(2**n))) @ gate]))
    start = reduce(np.kron, [[0.97, 0.03]] * n)
    worse = ends(n, np.eye(2**n)[0]) * 0.98 ** np.bitwise_count(np.arange(1, 2**n))
    loss = usual_contrast_loss(n)
    band = signal.widened((2 * start[0] - 1) * (1 - loss), 0, loss)
    for depth in (1, 20, 200):
        mean = worse @ np.linalg.matrix_power(step, depth) @ ends(n, start)
        least, most = band.limits(depth, np.array([rate]), np.array([rate]))
        assert least[0] - 1e-9 <= mean / (ends(n, np.eye(2**n)[0]) @ ends(n, start)) <= most[0]


@pytest.mark.parametrize(
    "name", ["x", "h", "t", "cz", "cx", "ecr", "cs", "sqrt-iswap", "swap", "ccx"]
)
def test_an_anchor_scores_as_depth_0_does_whatever_the_preparation(name):
    gate = matrix(name)
    n, anchor = len(gate).bit_length() - 1, anchor_of(gate)
    paulis = to_digits(np.arange(4**n), n, 4)
    wrong = reduce(np.kron, [[1 - p, p] for p in (0.05, 0.01, 0.02)[:n]])
    tables = scores.start_tables(from_digits((paulis == 1) | (paulis == 2)), n)
    bare = layer_matrices(scores.pauli_layers()[paulis])
    at_0, anchored = (
        ((np.abs(products) ** 2 @ wrong) * tables).sum(axis=1).mean()
        for products in (bare, sequence_products(anchor.layers(paulis), gate))
    )
    assert anchored == pytest.approx(at_0) and at_0 < 0.96
    assert anchor.moves_bits == (name in ("sqrt-iswap", "swap"))


def test_a_general_gate_has_no_anchor():
    assert anchor_of(matrix("haar:2:1")) is None


def test_the_leaked_share_grows_by_at_least_its_bound():
    rng = np.random.default_rng(0)
    for leakage, seepage, start in 10 ** rng.uniform(-3, -0.05, (300, 3)):
        share = first = start * rng.random()
        for depth in range(1, 40):
            share += leakage * (1 - share) - seepage * rng.random() * share
            bound = least_leaked(depth, np.array(leakage), np.array(seepage), start)
            assert share - first >= min(bound, 1) - 1e-12 or leakage + seepage > 1


@pytest.mark.parametrize("name", ["x", "cz", "cs", "swap"])
@pytest.mark.parametrize("slow_noise", [0, 0.5, 1])
@pytest.mark.parametrize("start", [0, 0.05])
def test_no_mix_of_leakage_and_slow_noise_scores_above_the_edge(name, slow_noise, start):
    """The edge tries a few mixes. Here are many, with all the seepage and tilt that is allowed."""
    signal, rate, y0 = signal_of(matrix(name), 0.02), np.array([0.005]), 0.92
    n, band = signal.qubits, signal.band(y0, slow_noise)
    leaky, per_flip = replace(signal.leaky_top(band), start=start), {1: 1, 2: 1.6}[signal.qubits]
    depths, weights = np.array([[30], [70], [160], [300]]), np.linspace(0, 1.6, 33)
    edge = y0 * leaky.edge(leaky.ends(depths, rate, rate), weights, (y0, y0))
    for leaked, part in product(np.linspace(0, 1, 21), (0, 0.5, 1)):
        slow, own = part * min(slow_noise, 1 - leaked), rate / (1 + leaked / (2**n - 1))
        nu, kept = signal.survivors.staying, 1 - (1 - slow) * own
        sums = [[nu ** np.arange(m) @ kept ** np.arange(m)[::-1]] for m in depths[:, 0]]
        left = {1: 0, 2: 0.2}[n] * leaked * own * np.array(sums)
        top = replace(band, slow_noise=slow).top(depths, own, own) + left
        grown = least_leaked(depths, leaked * own, 3 * (1 - slow) * own, start)
        tilt = np.minimum(band.parity / n * grown, 2 * grown)
        for flip in (0, 0.01):
            assert (y0 * top * (1 - per_flip * flip) - weights * (tilt - flip) <= edge + 1e-9).all()


@pytest.mark.parametrize("depth", [2, 50, 200, 1000, 4000])
def test_the_band_holds_the_partner_of_an_atom_that_a_swap_carries_away(depth):
    """One atom is lost at the rate r, and its partner keeps its fifth of the signal for ever."""
    signal, rate = signal_of(matrix("swap"), 0.02), np.array([0.005])
    leaky, whole = signal.leaky_top(signal.band(0.92, 0.5)), (1 - rate) ** depth
    top, _ = leaky.ends(np.array([[depth]]), rate * 4 / 3, rate * 4 / 3)[-1]
    assert whole + 0.2 * (1 - whole) <= top
    # If the loss also gives the partner a Z, that fifth is reversed and cut to a third.
    assert leaky.band.bottom(depth, rate, rate) <= whole - (1 - whole) / 15


@pytest.mark.parametrize("name", ["cs", "sqrt-iswap", "ccx"])
def test_the_control_keeps_the_range_and_the_mean_and_removes_scatter(name):
    gate, rng = matrix(name), np.random.default_rng(1)
    signal = signal_of(gate, 0.02)
    before = gate @ sequence_products(rng.integers(0, 24, (3, 30, signal.qubits)), gate)
    before = np.repeat(before, 700, axis=0)
    last, weight = scores.draw_last_layers(before, 0.02, rng)
    table, ideal = scores.score_tables(layer_matrices(last) @ before, weight)
    control = scores.control_shares(before, 0.02, 0.9, signal.limit(30)) * 0.9 * (ideal - 1)
    assert np.abs(table - control[:, None]).max() <= signal.limit(30) * (1 + 1e-9)
    assert abs(control.mean()) < 4 * control.std() / np.sqrt(len(control))
    assert (0.9 * ideal - control).var() < 0.3 * (0.9 * ideal).var()
