import itertools
from dataclasses import replace

import numpy as np
import pytest

import gatefid
from gatefid.devices import Simulator
from gatefid.direct.analysis.fit import Fit
from gatefid.direct.planning import calibration, protocol_choice
from gatefid.direct.planning.planner import Planner
from gatefid.direct.protocols.table import TWO_DESIGN
from gatefid.errors import OptionError
from gatefid.experiment.options import checked_options
from gatefid.targets.load import load_gate
from tests.direct.calibration.lab import rates


def calibrating(plan):
    return plan.settings.take(~plan.settings.gated)


@pytest.mark.parametrize(
    ("name", "options", "inputs"),
    [
        ("t", {}, ["Z+", "Z-"]),
        ("cz", {}, ["Z+Z+", "Z+Z-", "Z-Z+", "Z-Z-"]),
        ("cz", {"estimator": "textbook", "epsilon": 0.1}, ["Z+Z+", "Z+Z-", "Z-Z+", "Z-Z-"]),
        ("cz", {"shots": 20}, ["Z+Z+", "Z-Z-"]),
    ],
)
def test_small_gates_calibrate_every_basis_state(name, options, inputs):
    plan = gatefid.plan(name, calibrate=True, seed=1, **options)
    assert [setting.prepare for setting in calibrating(plan)] == inputs


@pytest.mark.parametrize(
    ("name", "readout"),
    [
        ("cz", (0.04, 0.08)),
        ("cz", (0.001, 0.002)),
        ("cs", (0.01, 0.03)),
        ("clifford:4:1", (0.01, 0.02)),
    ],
)
def test_the_predicted_half_width_is_the_corrected_one(name, readout):
    plan = gatefid.plan(name, calibrate=True, epsilon=0.02, expected_readout=readout, seed=1)
    device = Simulator(["depolarizing:0.0125", "readout:{},{}".format(*readout)])
    result = gatefid.analyze(gatefid.run(plan, device, seed=1), plan=plan)
    reached = Fit(result._data, result._calibration).unclipped_half_width()
    assert plan.half_width <= 0.02
    assert reached == pytest.approx(plan.half_width, rel=0.2)
    assert 0.1 < calibrating(plan).shots.sum() / plan.shots < 0.8


def test_a_calibration_grows_with_the_accuracy_without_a_cap():
    plan = gatefid.plan("x", calibrate=True, epsilon=5e-5, seed=1)
    assert plan.half_width <= 5e-5
    assert calibrating(plan).shots.min() > 3 * 10**7


@pytest.mark.parametrize("shots", [8, 70, 5001])
def test_a_budget_holds_gate_and_calibration_over_all_rounds(shots):
    device = Simulator(["depolarizing:0.2", "readout:0.02,0.05"])
    assert 0.7 * shots < gatefid.plan("cz", calibrate=True, shots=shots, seed=1).shots <= shots
    assert (
        gatefid.estimate("x", device, calibrate=True, max_shots=shots * 9, seed=1).shots
        <= shots * 9
    )


def test_a_cap_on_circuits_counts_the_calibration():
    with pytest.raises(OptionError, match="smallest max_circuits") as refusal:
        gatefid.plan("cz", calibrate=True, max_circuits=5)
    least = int(refusal.value.remedy.split()[-1].rstrip("."))
    assert gatefid.plan("cz", calibrate=True, max_circuits=least, seed=1).circuits <= least


def test_auto_never_takes_two_design_with_a_calibration(monkeypatch):
    monkeypatch.setattr(protocol_choice, "_auto", lambda *_: (TWO_DESIGN, "it is cheaper"))
    gate, asked = load_gate("cz"), checked_options(2)
    for change, name in (
        ({}, "two-design"),
        ({"calibrate": True}, "choi"),
        ({"calibration": rates((0.01, 0.03), 2)}, "choi"),
    ):
        assert Planner.choose(gate, replace(asked, **change)).choice.protocol.name == name


def test_a_plan_says_when_the_calibration_puts_epsilon_out_of_reach():
    plan = gatefid.plan("cz", protocol="two-design", calibrate=True, epsilon=0.002, seed=1)
    assert plan.half_width > 0.005
    assert "however many shots" in plan.warnings[0]


@pytest.mark.parametrize(
    ("name", "options", "advised"),
    [
        ("cz", {}, False),
        ("cz", {"calibrate": True}, False),
        ("cz", {"epsilon": 0.001}, True),
        ("cz", {"expected_fidelity": 0.999}, True),
        ("cz", {"calibrate": True, "epsilon": 0.004}, True),
        ("cz", {"epsilon": 0.001, "protocol": "choi"}, False),
        ("clifford:6:1", {"epsilon": 0.003}, False),
    ],
)
def test_auto_says_when_amplified_would_be_better(name, options, advised):
    plan = gatefid.plan(name, seed=1, **options)
    assert plan.protocol == "choi"
    assert ("amplified" in (plan.reason or "")) == advised


def test_a_gate_too_wide_for_the_expected_readout_still_gets_a_plan(monkeypatch):
    monkeypatch.setattr(calibration, "_FALLBACK_SHOTS", 5000)
    planner = Planner.choose(load_gate("clifford:100:1"), checked_options(100, calibrate=True))
    assert planner.shots <= 5000
    assert "not the epsilon of 0.01" in planner.notes[0]


@pytest.mark.parametrize(("qubits", "circuits"), [(4, 8), (7, 16), (100, 16)])
def test_wider_gates_calibrate_each_qubit_against_every_state_of_its_neighbours(qubits, circuits):
    bits = calibration.calibration_states(qubits, circuits)
    for three in itertools.combinations(range(qubits)[-circuits // 2 :], 3):
        assert np.bincount(bits[:, three] @ [4, 2, 1]).tolist() == [circuits // 8] * 8
    assert calibration.calibration_states(qubits, 2).tolist() == [[0] * qubits, [1] * qubits]
