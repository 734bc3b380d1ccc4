"""The benchmarks' model of real qubits, against density matrices of three-level systems."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from qiskit import quantum_info as qi
from scipy.linalg import block_diag, expm

from benchmarks import hardware_cases as cases
from benchmarks.hardware_model import Block, SlowAngle, flawless_layers, infidelity, kron
from gatefid.devices import CLIFFORDS

LEVELS = [np.diag([1, 1, 0]), np.diag([0, 0, 1])]
DEPTH = 6


def on_each(kraus):
    return [np.kron(a, b) for a, b in itertools.product(kraus, repeat=2)]


def jump(to, start, chance):
    return np.sqrt(chance) * np.outer(np.eye(3)[to], np.eye(3)[start])


def brute_force(layers, channels, angles, reads, worse):
    """The chances of the nine outcomes after a controlled-S, the channels and Rz on qubit 1."""
    gate = np.eye(9, dtype=complex)
    gate[4, 4] = 1j
    rho = kron([np.diag([0.99, 0.01, 0])] * 2)
    for time, layer in enumerate(layers):
        turn = np.kron(np.eye(3), np.diag([1, np.exp(1j * angles[time]), 1]))
        steps = [[gate], *channels, on_each(LEVELS), [turn]] if time else []
        for kraus in [*steps, [kron([block_diag(CLIFFORDS[k], 1) for k in layer])]]:
            rho = sum(k @ rho @ k.conj().T for k in kraus)
    up, down = 0.01 + worse, 0.03 + worse
    reading = np.array([[1 - up, down, 0], [up, 1 - down, 0], [0, 0, 1]])[:, [0, 1, reads]]
    return np.kron(reading, reading) @ rho.diagonal().real


@pytest.mark.parametrize(("reads", "pink"), [(0, False), (1, True), (2, True)])
def test_every_shot_has_the_chances_of_brute_force(reads, pink):
    coupling = np.zeros((9, 9))
    coupling[4, 6] = coupling[6, 4] = 1
    channels = [
        [expm(-0.2j * coupling)],
        on_each(LEVELS),
        on_each([np.diag(np.sqrt([0.95, 0.95, 1])), jump(2, 0, 0.05), jump(2, 1, 0.05)]),
        on_each([np.diag(np.sqrt([1, 0.9, 0.81])), jump(0, 1, 0.1), jump(1, 2, 0.19)]),
    ]
    slow = SlowAngle(size=0.4, qubits=(1,), pink=pink)
    noise = cases.damping(2, 0.1) @ cases.loss(2, 0.05) @ cases.exchange(2, 0.4)
    block = Block(
        gate=cases.GATES["cs"], noise=noise, slow=slow, leak_reads=reads, readout_after_gate=0.01
    )
    layers = np.random.default_rng(1).integers(24, size=(DEPTH + 2, 2))
    lengths, shots = np.array([1, DEPTH + 1]), np.array([2, 3])
    found = block.chances(layers, lengths, np.ones(2, bool), shots, np.random.default_rng(2))
    waves = slow.waves(DEPTH + 1)
    angles = waves @ slow.amplitudes(waves.shape[1], 4, np.random.default_rng(2))[0]
    expected = [brute_force(layers[:1], channels, [0], reads, 0)] * 2
    expected += [brute_force(layers[1:], channels, each, reads, 0.01) for each in angles.T[1:]]
    np.testing.assert_allclose(found, expected, atol=2e-5)
    np.testing.assert_allclose((waves**2).sum(axis=1), 1, atol=1e-6)


def test_the_share_of_slow_noise_counts_its_offset():
    block = cases.slow("cz", 1, offset=True)
    nodes, weights = np.polynomial.hermite_e.hermegauss(12)
    turns = [np.diag(np.exp([0, 0, 1j * a, 1j * a])) for a in block.slow.size * (1 + nodes)]
    fidelities = [qi.average_gate_fidelity(qi.Operator(turn)) for turn in turns]
    assert 1 - weights @ fidelities / weights.sum() == pytest.approx(cases.ERROR)


def test_what_is_lost_counts_as_wrong():
    assert infidelity(cases.loss(2, 0.01)) == pytest.approx(1 - 0.99**2)


def test_an_error_common_to_all_layers_joins_the_cycle():
    fault, block = cases.turn(cases.X, 0.06), cases.steady("cz", cases.coherent)
    gate = cases.unitary(block.gate)
    expected = infidelity(block.noise @ gate @ np.kron(fault, fault) @ gate)
    found = cases.cycle_error(replace(block, layers=fault @ flawless_layers()))
    assert found == pytest.approx(expected, rel=0.005)


def test_heating_depolarizes_later_gates_more():
    block = cases.steady("id", error=0, heating=0.01)
    layers, one = np.zeros((5, 1), int), np.ones(1, int)
    found = block.chances(layers, 5 * one, one > 0, one, np.random.default_rng(1))
    z = 0.98 * 0.99 * 0.98 * 0.97
    assert found[0, 1] == pytest.approx(0.01 * (1 + z) / 2 + 0.97 * (1 - z) / 2, abs=1e-6)
