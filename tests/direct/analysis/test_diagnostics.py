"""Fidelity by input and measured against ideal, against Qiskit's linear algebra."""

from dataclasses import replace
from functools import reduce

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator, Pauli, random_unitary

import gatefid
from gatefid.devices import Channel, Simulator
from gatefid.direct.diagnostics import deviations as module
from gatefid.direct.diagnostics.by_input import by_input
from gatefid.direct.diagnostics.deviations import deviations
from gatefid.direct.diagnostics.omission import Omission
from gatefid.experiment.calibration import Calibration
from gatefid.quantum.states import input_states

KETS = {"Z+": [1, 0], "Z-": [0, 1], "X+": [1, 1], "X-": [1, -1], "Y+": [1, 1j], "Y-": [1, -1j]}
CS = np.diag([1, 1, 1, 1j])
CZ = np.diag([1, 1, 1, -1])


def ket(label):
    state = reduce(np.kron, [KETS[label[i : i + 2]] for i in range(0, len(label), 2)])
    return state / np.linalg.norm(state)


def damped(unitary, rate=0.3):
    """Kraus matrices of the gate followed by decay of qubit 0."""
    decay = [np.diag([1, np.sqrt(1 - rate)]), np.array([[0, np.sqrt(rate)], [0, 0]])]
    return [np.kron(each, np.eye(len(unitary) // 2)) @ unitary for each in decay]


def layer(qubits):
    circuit = QuantumCircuit(qubits)
    circuit.h(0)
    circuit.cp(0.7, 0, 1)
    for qubit in range(2, qubits - 1):
        circuit.sx(qubit)
        circuit.cx(qubit, qubit + 1)
        circuit.s(qubit + 1)
    return circuit


def assert_unbiased(tables, unitary, kraus):
    sigmas, truths = [], []
    for table in tables:
        states = input_states(table.prepare)
        ideal = (states @ unitary.T).conj()
        truth = sum(np.abs((ideal * (states @ k.T)).sum(axis=1)) ** 2 for k in kraus)
        sigmas += list((table.value - truth) / table.stderr)
        truths += list(truth)
    assert np.abs(sigmas).max() < 4.5
    assert 0.3 < np.sqrt(np.mean(np.square(sigmas))) < 1.6
    # The inputs differ by far more than the errors, so a wrong value could not pass.
    assert np.ptp(truths) > 4 * max(table.stderr.max() for table in tables)


@pytest.mark.parametrize("protocol", ["two-design", "classical"])
@pytest.mark.parametrize("estimator", ["tuned", "textbook"])
@pytest.mark.parametrize("unitary", [CS, CZ], ids=["cs", "cz"])
def test_each_input_has_its_own_fidelity(unitary, estimator, protocol):
    kraus = damped(unitary)
    result = gatefid.estimate(
        unitary, Channel(kraus), protocol=protocol, estimator=estimator, seed=1
    )
    tables = by_input(result)
    assert [len(table.value) for table in tables] == ([20] if protocol == "two-design" else [4, 4])
    assert sum(table.shots.sum() for table in tables) == result.shots
    assert_unbiased(tables, unitary, kraus)


def test_inputs_of_sampled_bases():
    unitary = random_unitary(64, seed=1).data
    kraus = damped(unitary, 0.5)
    mixed = [np.diag(np.repeat(signs, 32)) for signs in ([1, 0], [0, 1])]
    kraus = [unitary @ mixed[0], *(k @ mixed[1] for k in kraus)]
    result = gatefid.estimate(unitary, Channel(kraus), protocol="classical", shots=600_000, seed=1)
    assert result.design == "sampled bases"
    assert_unbiased(by_input(result), unitary, kraus)


def test_inputs_are_corrected_for_readout_and_average_to_the_result():
    kraus, rates = damped(CS), Calibration(np.full(2, 0.03), np.full(2, 0.1))
    device = Channel(kraus, "readout:0.03,0.1")
    result = gatefid.estimate(CS, device, protocol="classical", calibration=rates, seed=1)
    tables = by_input(result)
    assert_unbiased(tables, CS, kraus)
    assert [table.value.mean() for table in tables] == pytest.approx(result.classical_fidelities)


def test_a_truth_table_gives_its_own_frequencies(tmp_path):
    path = tmp_path / "counts.csv"
    rows = "Z+,Z,1,90 Z+,Z,0,10 Z-,Z,0,160 Z-,Z,1,40 X+,X,0,99 X+,X,1,1 X-,X,1,50"
    path.write_text("\n".join(["prepare,measure,outcome,count", *rows.split()]))
    result = gatefid.analyze(path, target="x")
    values = {
        basis: list(table.value)
        for basis, table in zip(result.bases, by_input(result), strict=True)
    }
    assert values == {"Z": pytest.approx([0.9, 0.8]), "X": pytest.approx([0.99, 1])}
    worst = deviations(result).worst[0]
    assert (worst.id, worst.prepare, worst.measure, worst.shots) == (None, "Z-", "Z", 200)
    assert (worst.ideal, worst.measured) == pytest.approx((1, 0.6))


@pytest.mark.parametrize(
    ("target", "protocol", "reason"),
    [
        ("cx", "choi", "jointly"),
        (layer(8), "classical", "layered"),
        ("clifford:20:1", "classical", "too many"),
        ("clifford:9:1", "classical", "fewer than 5"),
    ],
)
def test_inputs_are_left_out_with_a_reason(target, protocol, reason):
    found = by_input(gatefid.estimate(target, Simulator(), protocol=protocol, shots=600, seed=1))
    assert isinstance(found, Omission)
    assert reason in found.reason


@pytest.mark.parametrize(
    ("qubits", "options"),
    [
        (3, {}),
        (3, {"protocol": "choi", "estimator": "textbook", "epsilon": 0.1}),
        (3, {"protocol": "classical", "estimator": "textbook", "epsilon": 0.1}),
        (8, {"shots": 3000}),
    ],
)
def test_named_settings_have_their_true_ideal_and_measured_values(qubits, options):
    circuit = layer(qubits)
    unitary = Operator(circuit).reverse_qargs().data
    plan = gatefid.plan(circuit, seed=1, **options)
    counts = gatefid.run(plan, Simulator("depolarizing:0.3"), seed=1)
    settings = {plan.setting_id(setting.number): setting for setting in plan.settings}
    worst = deviations(gatefid.analyze(counts, plan=plan)).worst
    assert len({stray.id for stray in worst}) == 8
    assert [s.sigmas for s in worst] == sorted((s.sigmas for s in worst), reverse=True)
    for stray in worst:
        setting = settings[stray.id]
        assert (stray.prepare, stray.measure, stray.shots) == setting[1:4]
        assert all(a in ("I", b) for a, b in zip(stray.pauli, stray.measure, strict=True))
        output = unitary @ ket(stray.prepare)
        assert stray.ideal == pytest.approx(
            np.vdot(output, Pauli(stray.pauli).to_matrix() @ output)
        )
        total = sum(
            count
            * (-1) ** sum(b == "1" and p != "I" for b, p in zip(bits, stray.pauli, strict=True))
            for number, bits, count in counts
            if number == setting.number
        )
        assert stray.measured == pytest.approx(total / setting.shots)


@pytest.mark.parametrize(
    ("target", "protocol"),
    [
        ("ccx", "choi"),
        ("clifford:12:1", "choi"),
        ("clifford:12:1", "two-design"),
        (layer(10), "choi"),
        ("haar:3:1", "two-design"),
    ],
)
def test_a_flawless_gate_has_no_significant_deviation(target, protocol):
    result = gatefid.estimate(target, Simulator(), protocol=protocol, shots=4000, seed=2)
    found = deviations(result)
    certain = np.abs(found.values.ideal) > 1 - 1e-9
    assert found.values.measured[certain] == pytest.approx(found.values.ideal[certain])
    assert found.values.sigmas.max() < found.chance
    assert (np.abs(found.trend.gap) < 4.5 * found.trend.stderr + 1e-9).all()


def test_pooled_rounds_show_the_depolarizing_slope_under_corrected_readout():
    device = Simulator(["depolarizing:0.2", "readout:0.02,0.08"])
    rates = Calibration(np.full(2, 0.02), np.full(2, 0.08))
    result = gatefid.estimate("cs", device, calibration=rates, seed=1)
    found = deviations(result)
    assert result.rounds > 1
    assert found.compared == found.settings == result.circuits
    assert found.values.shots.sum() == 3 * result.shots
    assert found.trend.gap == pytest.approx(-0.2 * found.trend.ideal, abs=0.02)
    assert all(stray.id.startswith(result.plan_id) for stray in found.worst)


def test_a_small_sure_deviation_outranks_a_large_noisy_one(tmp_path):
    path = tmp_path / "counts.csv"
    rows = "Z+,Z,1,9500 Z+,Z,0,500 Z-,Z,1,1 X+,X,0,100 X-,X,1,100"
    path.write_text("\n".join(["prepare,measure,outcome,count", *rows.split()]))
    found = deviations(gatefid.analyze(path, target="x"))
    assert [stray.prepare for stray in found.worst] == ["Z+", "Z-"]
    assert found.worst[0].sigmas > found.chance > found.worst[1].sigmas


def test_past_the_budget_the_settings_with_most_shots_are_compared(monkeypatch):
    result = gatefid.estimate("ccx", Simulator("depolarizing:0.01"), shots=9000, seed=1)
    monkeypatch.setattr(module, "_MOST_CELLS", 5000)
    found = deviations(result)
    shots = np.sort(result._data[0].plan.settings.shots)[::-1]
    assert 0 < found.compared < found.settings == result.circuits
    assert found.values.shots.min() == shots[found.compared - 1]
    monkeypatch.setattr(module, "_MOST_CELLS", 1)
    assert "too long" in deviations(result).reason
    assert "does not keep" in deviations(replace(result, _data=())).reason
