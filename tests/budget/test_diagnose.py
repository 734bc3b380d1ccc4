"""Budgets from devices: their numbers, their runs, and what they say of themselves."""

import itertools
import json
from dataclasses import replace

import numpy as np
import pytest
import stim
from qiskit import QuantumCircuit
from qiskit import quantum_info as qi

import gatefid
from benchmarks.budget import faults_of
from benchmarks.budget_model import GATES, Faults, rotation
from gatefid.cli.main import main
from gatefid.devices import Channel, Simulator
from gatefid.notes import Topic
from tests.amplified.sequence_lab import Lab, damping

# Errors of a few percent keep the sequences short.
FAULTS = Faults(
    angles={"ZI": 0.25, "IZ": -0.06, "ZZ": 0.1, "XY": 0.05},
    damping=(0.02, 0.005),
    dephasing=(0.001, 0.006),
    slow=0.15,
    leakage=(0.008, 0),
    depolarizing=0.004,
)
NOISE = ["damping:0.02", "phase:0.1", "thermal:0.01", "readout:0.01,0.03"]


def near(found, true):
    return abs(found.value - true) < 3.5 * found.stderr


@pytest.fixture(scope="module")
def budget():
    return gatefid.diagnose("cs", FAULTS.device("cs"), duration="1us", seed=1)


def test_every_part_and_angle_is_found_within_its_error(budget):
    true = FAULTS.budget()
    assert budget.fits and (budget.shots, budget.circuits <= 1000) == (40_000, True)
    assert abs(budget.gate_error - true["whole"]) < 3 * budget.stderr
    assert sum(part.value for part in budget.parts.values()) == pytest.approx(budget.gate_error)
    for name, part in budget.parts.items():
        assert near(part, true[name]) and part.stderr < 0.04 * true["whole"], name
    assert all(near(own, FAULTS.angles.get(label, 0)) for label, own in budget.angles.items())
    assert [each.name for each in budget.largest_angles[:2]] == [
        "Z phase on qubit 0",
        "conditional phase",
    ]
    first, second = budget.parts["relaxation"].by_qubit
    assert near(first, 0.4 * 0.02) and near(second, 0.4 * 0.005)
    assert near(budget.t1[0], 1e-6 / 0.02) and near(budget.t2[1], 1e-6 / (0.0025 + 0.012 + 0.001))
    assert (0.2 * (0.15**2 + 0.25**2 + 0.06**2 + 0.1**2)) / true["whole"] < budget.slow_noise < 0.7


def test_small_transverse_angles_keep_their_sign_beside_large_phases():
    faults = faults_of("large angles", 10)
    angles = gatefid.diagnose("cz", faults.device("cz"), seed=10).angles
    assert all(abs(own.value - faults.angles[k]) < 6 * own.stderr for k, own in angles.items())


def test_the_suggested_angles_remove_the_predicted_error(budget):
    phases = {"ZI": -budget.phases[0], "IZ": -budget.phases[1]}
    assert near(budget.error_without_phases, FAULTS.after(phases))
    every = {label: own.value for label, own in budget.angles.items()}
    assert near(budget.error_without_angles, FAULTS.after(every))
    assert budget.error_without_angles.value < budget.error_without_phases.value < budget.gate_error


def test_the_kraus_matrices_are_the_fitted_gate(budget):
    kraus = budget.kraus()
    channel = qi.Kraus(list(kraus))
    assert channel.is_cptp(atol=1e-12)
    error = 1 - qi.average_gate_fidelity(channel, qi.Operator(GATES["cs"]))
    assert error == pytest.approx(budget.gate_error, rel=1e-3)
    leaky = gatefid.exact("cs", Channel(budget.kraus(leaky=True)))
    assert 1 - leaky.average_fidelity == pytest.approx(budget.gate_error, rel=1e-3)
    assert leaky.leakage == pytest.approx(budget.parts["leakage"].value, rel=0.06)
    true = qi.Operator(rotation(FAULTS.angles) @ GATES["cs"])  # which tells the qubits apart
    left = 1 - qi.average_gate_fidelity(channel, true)
    assert left == pytest.approx(budget.error_without_angles.value, rel=0.03)


def test_it_shows_itself_as_text_json_html_and_a_figure(budget):
    text = repr(replace(budget, target="<b>"))
    assert "no certificate" in text and text.index("coherent") < text.index("leakage")
    assert text.splitlines()[-1].strip().startswith("Slow noise")
    assert "<b>" not in replace(budget, target="<b>")._repr_html_()
    plain = json.loads(json.dumps(budget.to_dict()))
    assert plain["parts"]["slow"]["value"] == budget.parts["slow"].value
    assert plain["result"]["shots"] == 40_000 and plain["angles"]["ZI"]["resolved"]
    assert [axes.get_title("left") for axes in budget.plot().axes] == ["Parts", "Angles"]


def test_a_phase_anywhere_on_the_circle_does_not_hide_the_small_parts():
    budget = gatefid.diagnose("sx", Simulator(["damping:0.015", "phase:2.5"]), shots=8000, seed=1)
    assert budget.phases == pytest.approx((-2.5,), abs=0.02)
    assert near(budget.error_without_phases, 0.005) and "e-3" in repr(budget).splitlines()[1]


def test_random_sequences_alone_give_the_angles_and_leave_rates_unresolved():
    device = Lab(rotation({"ZZ": 0.1}) @ GATES["cz"], damping(2, 0.02))
    result = gatefid.estimate("cz", device, protocol="amplified", shots=3000, seed=1)
    budget = result.budget()
    assert budget.result is result and near(budget.angles["ZZ"], 0.1)
    assert budget.parts["coherent"].resolved and not budget.parts["relaxation"].resolved
    assert "unresolved" in repr(budget)


def test_noise_outside_the_model_is_flagged():
    def heating(step):
        return damping(1, min(0.0005 * step, 0.3))

    budget = gatefid.diagnose("x", Lab(np.eye(2)[::-1], heating), shots=20_000, seed=1)
    assert not budget.fits and budget.slow_noise is None and "DOES NOT FIT" in repr(budget)
    assert Topic.MODEL in [note.topic for note in budget.warnings]


def test_each_block_of_a_layer_gets_a_budget_from_the_same_shots():
    device = Simulator(["damping:0.03", "phase:0.2,0,-0.15"])
    budget = gatefid.diagnose(stim.Circuit("CZ 0 2\nH 1"), device, shots=6000, seed=1)
    pair, single = budget.blocks
    assert (pair.qubits, single.qubits, pair.shots, single.shots) == ((0, 2), (1,), 6000, 6000)
    assert near(budget.angles["ZII"], 0.2) and near(budget.angles["IIZ"], -0.15)
    assert near(single.parts["relaxation"], 0.01) and near(pair.parts["relaxation"], 0.024)
    exact = gatefid.exact(stim.Circuit("CZ 0 2\nH 1"), Channel(budget.kraus()))
    assert 1 - exact.average_fidelity == pytest.approx(budget.gate_error, rel=0.01)


def test_probes_never_enter_the_certificate_and_a_run_resumes(tmp_path):
    first = gatefid.diagnose("sx", Simulator(NOISE), shots=4000, output=tmp_path)
    again = gatefid.diagnose("sx", Simulator(NOISE), shots=4000, output=tmp_path)
    assert again.parts == first.parts == gatefid.analyze(tmp_path).budget().parts
    assert "Nothing was measured now" in again.warnings[0]
    with pytest.raises(gatefid.DataError, match="noise"):
        gatefid.diagnose("sx", Simulator("damping:0.1"), shots=4000, output=tmp_path)
    with pytest.raises(gatefid.DataError, match="probes"):
        gatefid.estimate("sx", Simulator(NOISE), protocol="amplified", shots=4000, output=tmp_path)
    last = tmp_path / f"round-{first.result.rounds}"
    assert gatefid.load_plan(last.with_suffix(".json")).probes
    last.with_suffix(".csv").unlink()
    assert gatefid.analyze(tmp_path).interval == first.result.interval
    more = gatefid.diagnose("sx", Simulator(NOISE), shots=12_000, output=tmp_path)
    assert more.shots == 12_000 and more.stderr < first.stderr


def test_a_laboratory_takes_the_same_rounds(tmp_path, capsys):
    folder = f"{tmp_path}/run/"
    plan, number = gatefid.plan("sx", probes=True, shots=4000, output=folder, seed=1), 1
    while plan is not None:
        gatefid.export(plan, tmp_path / f"settings-{number}.csv")
        counts = gatefid.run(plan, Simulator(NOISE), seed=number)
        gatefid.save_counts(counts, f"{folder}round-{number}.csv")
        last, plan, number = plan, gatefid.plan(after=folder), number + 1
    assert last.probes
    with pytest.raises(gatefid.DataError, match="probes"):
        gatefid.analyze(counts, plan=last)
    with pytest.raises(SystemExit, match="0"):
        main(["diagnose", folder, "--json", "--plot", str(tmp_path / "budget.svg")])
    found = json.loads(capsys.readouterr().out)
    assert found["shots"] == 4000 and found["angles"]["Z"]["value"] == pytest.approx(0.1, abs=0.02)
    assert (tmp_path / "budget.svg").exists()


def test_few_shots_get_no_probe_whose_phase_is_open(tmp_path):
    """Angles known to 0.03 rad allow some 40 gates. The decay alone would call for 300."""
    plan = gatefid.plan("cz", probes=True, shots=4000, max_circuits=150, output=tmp_path, seed=1)
    for number in itertools.count(1):
        if plan.probes:
            break
        file = tmp_path / f"round-{number}.csv"
        gatefid.run(plan, Simulator("damping:0.004"), output=file, passes=1, seed=number)
        plan = gatefid.plan(after=tmp_path)
    assert 4 <= plan.settings.layers.depth.max() < 150


@pytest.mark.parametrize("is_run", [True, False])
@pytest.mark.parametrize(
    "flag",
    [
        *("--noise damping:0.1", "--device fake:manila", "--shots 5000", "--passes 2", "--seed 1"),
        *("--max-circuits 200", "--max-depth 9", "--implementation cz", "--levels 3"),
        *("--qubit-levels 1,2", "--form kraus", "--expected-fidelity 0.9"),
    ],
)
def test_a_flag_for_measuring_is_refused_for_shots_that_are_there(flag, is_run, tmp_path, capsys):
    source = [tmp_path] if is_run else ["cz", "--data", tmp_path, "--counts", tmp_path / "c.csv"]
    with pytest.raises(SystemExit, match="2"):
        main(["diagnose", *map(str, source), *flag.split()])
    assert f"{flag.split()[0]} does not apply" in capsys.readouterr().err


def test_a_bit_order_is_refused_for_a_device(capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["diagnose", "cz", "--noise", "damping:0.1", "--bit-order", "little"])
    assert "--bit-order is for counts" in capsys.readouterr().err


def test_a_forgotten_device_is_named(capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["diagnose", "cz", "--shots", "10"])
    assert "flawless device" in capsys.readouterr().err


class Unused:
    runs_sequences = True

    def sample(self, request):
        raise AssertionError("no shot may be taken")


@pytest.mark.parametrize(
    ("target", "options", "said"),
    [
        ("qft:4", {}, "up to 3 qubits"),
        ("cz", {"shots": 500}, "at least 2,000"),
        ("cz", {"max_circuits": 30}, "at least 100"),
        ("cz", {"duration": "68 parsecs"}, "68ns"),
        ("cz", {"bit_order": "little"}, "taken already"),
        ("cz", {"duration": 68}, "in seconds"),
        ("cz", {"data": [(QuantumCircuit(2), {"00": 1})]}, "not both"),
    ],
)
def test_a_mistake_is_refused_before_any_shot(target, options, said):
    with pytest.raises(gatefid.GatefidError, match=said):
        gatefid.diagnose(target, Unused(), **options)


def test_a_result_with_one_gate_a_shot_has_no_budget():
    with pytest.raises(gatefid.OptionError, match="diagnose"):
        gatefid.estimate("x", Simulator(), estimator="textbook", epsilon=0.2, seed=1).budget()
