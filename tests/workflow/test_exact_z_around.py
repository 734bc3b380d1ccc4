import numpy as np
import pytest
from scipy.optimize import minimize

import gatefid
from gatefid.devices import Channel, Simulator
from gatefid.errors import LimitError
from gatefid.notes import Topic
from gatefid.targets.load import load_gate
from gatefid.targets.turned import turned
from tests import oracle
from tests.devices.noise_oracle import kraus_of
from tests.workflow.test_exact import figures, rz


def matrix_of(name):
    return load_gate(name).target.matrix


def with_phases(gate, seed):
    after, before = np.random.default_rng(seed).uniform(-3, 3, (2, len(gate).bit_length() - 1))
    return rz(after) @ gate @ rz(before)


@pytest.mark.parametrize(
    "name", ["h", "cx", "fsim:pi/4:0", "fsim:0.004:1", "ms:2:1", "haar:2:1", "qft:3", "haar:4:2"]
)
def test_phases_on_both_sides_are_undone(name):
    gate = matrix_of(name)
    actual = with_phases(gate, 1)
    result = gatefid.exact(name, actual, up_to="z-around")
    corrected = rz(result.phases) @ actual @ rz(result.phases_before)
    assert figures(gate, [corrected])[0] == pytest.approx(1, abs=1e-11)
    assert (result.average_fidelity, *result.classical_fidelities) == pytest.approx((1, 1, 1))
    assert not result.warnings


@pytest.mark.parametrize("name", ["cz", "iswap", "x", "ccz"])
def test_no_rotation_comes_before_a_gate_that_needs_none(name):
    actual = with_phases(matrix_of(name), 2)
    result = gatefid.exact(name, actual, up_to="z-around")
    assert not any(result.phases_before)
    assert result.phases == pytest.approx(gatefid.exact(name, actual, up_to="z").phases)


@pytest.mark.parametrize("seed", range(3))
def test_a_poor_noisy_gate_gets_the_highest_of_its_peaks(seed):
    gate, noise = oracle.unitary(2, seed), ["depolarizing:0.2", "damping:0.3", "overrotation:0.7"]
    actual = oracle.unitary(2, 10 + seed) * [1, 0.8, 0.97, 0.9]
    result = gatefid.exact(gate, Channel(actual, noise), up_to="z-around")
    kraus = np.array(kraus_of(actual, noise))
    signs = np.array([[-1, -1, 1, 1], [-1, 1, -1, 1]]) / 2

    def loss(angles):
        after, before = np.exp(1j * angles.reshape(2, 2) @ signs)
        return -(abs(np.einsum("j,kja,a->k", after, kraus * gate.conj(), before)) ** 2).sum() / 16

    starts = np.random.default_rng(seed).uniform(-np.pi, np.pi, (12, 4))
    best = min(minimize(loss, start).fun for start in starts)
    assert result.process_fidelity == pytest.approx(-best, abs=1e-7)
    corrected = rz(result.phases) @ kraus @ rz(result.phases_before)
    expected = [oracle.basis_fidelity(gate, corrected, basis) for basis in ("ZZ", "XX")]
    assert result.classical_fidelities == pytest.approx(expected)


def test_a_rotation_before_the_gate_undoes_noise_after_it():
    result = gatefid.exact("h", Simulator("overrotation:0.3"), up_to="z-around")
    assert (result.average_fidelity, *result.phases_before) == pytest.approx((1, -0.3))
    assert result.to_dict()["phases_before"] == list(result.phases_before)
    assert "-0.30000 rad before the gate" in result.summary()


@pytest.mark.parametrize("up_to", [None, "z"])
def test_the_hint_comes_where_it_would_help(up_to):
    gate = matrix_of("sqrt-iswap")
    note = gatefid.exact(gate, gate @ rz([0.3, -0.1]), up_to=up_to).warnings[-1]
    assert note.topic is Topic.PHASES
    assert all(text in note for text in ("--up-to z-around", "1.000000"))
    notes = gatefid.exact(gate, rz([0.3, -0.1]) @ gate, up_to=up_to).warnings
    assert not any("z-around" in note for note in notes)


def test_a_wide_gate_is_refused():
    with pytest.raises(LimitError, match="at most 5 qubits"):
        gatefid.exact("clifford:30:1", Simulator("damping:0.1"), up_to="z-around")


def test_a_turned_gate_runs_the_same_circuit_against_the_rotated_target():
    gate, after, before = load_gate("haar:2:3"), [0.4, -1.0], [2.0, 0.7]
    moved = turned(gate, after, before)
    assert rz(after) @ moved.target.matrix @ rz(before) == pytest.approx(gate.target.matrix)
    assert moved.executed.matrix == pytest.approx(gate.target.matrix)
