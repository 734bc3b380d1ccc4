"""The band against the exact mean score, which is computed here from Qiskit's transfer matrices."""

import itertools
from functools import cache, reduce

import numpy as np
import pytest
from qiskit.quantum_info import PTM, Kraus
from scipy.linalg import expm
from scipy.stats import unitary_group

from gatefid.amplified.design.groups import groups_of
from gatefid.amplified.design.signal import signal_of
from gatefid.targets.load import load_target

DEPTHS = np.array([1, 2, 3, 4, 6, 12, 30, 61, 150, 600, 3000, 20_000])
PAULIS = [np.eye(2), np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]]), np.diag([1, -1])]
CYCLE = np.eye(8)[[0, 2, 4, 6, 1, 3, 5, 7]]


def transfer(kraus):
    """Both sides number strings and basis states with the first factor most significant."""
    return PTM(Kraus([np.asarray(k, complex) for k in kraus])).data.real


@cache
def members(n):
    strings = itertools.product(range(4), repeat=n)
    supports = [int("".join("01"[p > 0] for p in string), 2) for string in strings]
    return (np.array(supports) == np.arange(1, 2**n)[:, None]).astype(float)


def exact_ratios(ideal, actual, start, end):
    """y_m/y_0 at DEPTHS, for distributions of the bit flips at the start and at the end."""
    n = len(start).bit_length() - 1
    sizes = members(n).sum(axis=1)
    step = members(n) @ (ideal * actual) @ members(n).T / np.sqrt(np.outer(sizes, sizes))
    signs = (-1.0) ** np.bitwise_count(np.arange(1, 2**n)[:, None] & np.arange(2**n))
    right, left = (np.sqrt(sizes) * (signs @ flips) for flips in (start, end))
    return np.array([left @ np.linalg.matrix_power(step, m) @ right for m in DEPTHS]) / (
        left @ right
    )


def random_error(n, gate, rng):
    """Kraus matrices of one of the kinds that strain the band, from tiny to total."""
    d, size, kind = 2**n, 10 ** rng.uniform(-2.5, 0.3), rng.integers(7)
    pauli = reduce(np.kron, [PAULIS[p] for p in rng.integers(0, 4, n) * (rng.random(n) < 0.6)])
    noise = rng.normal(size=(3 * d, d)) + 1j * rng.normal(size=(3 * d, d))
    if kind == 0:
        return [expm(1j * size * pauli)]
    if kind == 1:
        return [np.cos(size) * np.eye(d), np.sin(size) * pauli]
    if kind == 2:
        return [expm(1j * size * (noise[:d] + noise[:d].conj().T) / d)]
    if kind == 3:  # part of the gate is undone, or all of it
        values, vectors = np.linalg.eig(gate)
        undone = vectors * values ** -min(size, 1) @ np.linalg.inv(vectors)
        return [np.linalg.svd(undone)[0] @ np.linalg.svd(undone)[2]]
    if kind == 4:
        decay = min(size**2, 1)
        damping = [np.diag([1, np.sqrt(1 - decay)]), np.array([[0, np.sqrt(decay)], [0, 0]])]
        return [np.kron(k, np.eye(d // 2)) for k in damping]
    left, _, right = np.linalg.svd(np.eye(3 * d, d) + size * noise / d, full_matrices=False)
    return list((left @ right).reshape(3, d, d))[: 3 if kind == 5 else 2]  # the last one leaks


def random_flips(n, rng):
    flips = np.zeros(2**n)
    wrong = rng.choice([0, 0.02 * rng.random(), 0.2 * rng.random(), 0.258])  # p0 down to 0.55
    flips[1:] = wrong * rng.dirichlet(np.full(2**n - 1, rng.choice([0.05, 1])))
    flips[0] = 1 - wrong
    return flips


def matrix(name):
    return load_target(name).matrix


TARGETS = {
    **{name: [matrix(name)] for name in ("t", "cz", "cs", "sqrt-iswap", "cp:0.3", "swap", "ccx")},
    "haar": [unitary_group.rvs(4, random_state=1)],
    "identity": [np.eye(4)],
    "three-cycle": [CYCLE],
    "t and h": [matrix("t"), matrix("h")],
    "h and swap": [matrix("h"), matrix("swap")],
    "cx and t": [matrix("cx"), matrix("t")],
}


@pytest.mark.parametrize("name", TARGETS)
def test_the_band_holds_the_exact_mean_for_random_channels_and_spam(name):
    gate = reduce(np.kron, TARGETS[name])
    signal = groups_of([signal_of(block, 0.1) for block in TARGETS[name]])[-1].signal
    n, ideal, rng = signal.qubits, transfer([gate]), np.random.default_rng(len(name))
    for _ in range(60 if n < 3 else 25):
        actual = transfer([k @ gate for k in random_error(n, gate, rng)])
        rate = max(1 - np.trace((actual @ ideal.T)[1:, 1:]) / (4**n - 1), 0)
        start, end = random_flips(n, rng), random_flips(n, rng)
        band, ratios = signal.band_at(start @ end), exact_ratios(ideal, actual, start, end)
        # A stretch of rates holds all that the rate itself does.
        stretch = (rate / 1.05, min(rate * 1.05, 1)) if rate <= 1 else (1, band.largest_rate)
        for low, high in ((rate, rate), stretch):
            least, most = band.limits(DEPTHS[:, None], np.array([low]), np.array([high]))
            assert (least[:, 0] - 1e-9 <= ratios).all()
            assert (ratios <= most[:, 0] + 1e-9).all()


@pytest.mark.parametrize(
    ("name", "memory"), [("cz", 1 / 3), ("sqrt-iswap", 1 / 3), ("cs", 2 / 3), ("ccx", 5 / 9)]
)
def test_a_gate_that_mixes_supports_has_a_band_of_under_one_percent(name, memory):
    signal, rate = signal_of(matrix(name), 0.1), np.array([0.002])
    least, most = signal.band_at(0.93).limits(500, rate, rate)
    assert signal.memory == pytest.approx(memory)
    assert np.log(most / least) / 2 < 0.01


def test_the_band_of_swap_is_reached_by_an_error_on_one_qubit():
    gate, flawless = matrix("swap"), np.eye(4)[0]
    actual = transfer([np.sqrt(0.998) * gate, np.sqrt(0.002) * np.diag([1, 1, -1, -1]) @ gate])
    ratios = exact_ratios(transfer([gate]), actual, flawless, flawless)
    rate = np.array([0.002 * 16 / 15])
    assert signal_of(gate, 0.1).band_at(1).limits(600, rate, rate)[1] == pytest.approx(
        ratios[DEPTHS == 600], rel=1e-3
    )


@pytest.mark.parametrize("name", ["cz", "cp:0.3", "swap", "ccx"])
def test_no_large_error_keeps_deep_scores_high(name):
    band = signal_of(matrix(name), 0.1).band_at(0.93)
    rates = np.geomspace(0.02, band.largest_rate, 200)
    assert band.limits(400, rates, rates)[1].max() < 0.45


def test_there_is_no_band_where_the_lean_could_make_y0_vanish():
    with pytest.raises(ValueError, match="no band"):
        signal_of(matrix("cz"), 0.1).band_at(0.525)
