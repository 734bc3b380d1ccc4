"""Z phases on both sides of a gate, judged by the fidelity that they leave."""

from functools import reduce

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.stats import unitary_group

import gatefid
from gatefid.devices import Channel
from gatefid.direct.analysis.phases import likeliest_phases, likeliest_phases_around

EXCHANGE = np.array([[0, 0, 0, 0], [0, 0, 1, 0], [0, 1, 0, 0], [0, 0, 0, 0]])
GATES = {
    "cz": np.diag([1, 1, 1, -1.0]),
    "cx": np.eye(4)[[0, 1, 3, 2]],
    "sqrt-iswap": expm(0.25j * np.pi * EXCHANGE),
    "nearly-iswap": expm(0.47j * np.pi * EXCHANGE),
    "random": unitary_group.rvs(4, random_state=1),
    "h": np.array([[1, 1], [1, -1]]) / 2**0.5,
}


def rz(angles):
    return reduce(np.kron, [np.diag(np.exp([-0.5j * each, 0.5j * each])) for each in angles])


def noisy(unitary):
    return Channel([unitary], noise=["damping:0.01", "readout:0.01,0.03"])


def tomography(ideal, actual, seed):
    plan = gatefid.plan(ideal, up_to="z", shots=10_000, seed=1)
    return plan.gate.target, plan.settings, gatefid.run(plan, noisy(actual), seed=seed)


@pytest.mark.parametrize("name", GATES)
def test_any_phases_around_a_gate_are_undone(name):
    ideal = GATES[name]
    for seed in range(2):
        angles = np.random.default_rng(seed).uniform(-np.pi, np.pi, (2, len(ideal) // 2))
        actual = rz(angles[0]) @ ideal @ rz(angles[1])
        after, before = likeliest_phases_around(*tomography(ideal, actual, seed))
        overlap = np.trace(ideal.conj().T @ rz(after) @ actual @ rz(before)) / len(ideal)
        assert abs(overlap) ** 2 > 0.999


def test_a_rotation_that_passes_through_the_gate_is_put_after_it():
    data = tomography(GATES["cz"], GATES["cz"] @ rz([0.3, -0.2]), 1)
    after, before = likeliest_phases_around(*data)
    assert not before.any()
    assert (after == likeliest_phases(*data)).all()
    gate = GATES["sqrt-iswap"]
    after, before = likeliest_phases_around(*tomography(gate, gate @ rz([0.5, 0.1]), 1))
    assert before == pytest.approx([-0.2, 0.2], abs=0.05)
    assert after == pytest.approx([-0.3, -0.3], abs=0.05)


def hints(ideal, device):
    result = gatefid.estimate(ideal, device, shots=20_000, seed=1)
    return " ".join(note for note in result.warnings if note.topic == "phases")


def test_the_hint_names_the_option_that_would_help():
    gate = GATES["sqrt-iswap"]
    assert "--up-to z-around`" in hints(gate, Channel([gate @ rz([0.5, -0.4])]))
    assert "--up-to z`" in hints(gate, Channel([rz([0.5, -0.4]) @ gate]))
    assert not hints(gate, Channel([gate], noise=["dephasing:0.03"]))
    assert not hints(gate, Channel([expm(0.2j * EXCHANGE) @ gate]))
