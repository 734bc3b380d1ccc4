"""Surveys from start to end: on uneven chips, kept and resumed, and in a laboratory."""

import csv
import io
import json
import shutil
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

import gatefid
from benchmarks.chip_truth import cycle_errors
from gatefid.cli.main import main
from gatefid.devices import QiskitDevice, Simulator
from gatefid.experiment.hardware import DeviceLimits
from gatefid.surveys.consent import Consent
from tests.devices.mock_cloud import Cloud
from tests.surveys.chips import UnevenChip, true_error

LINE = {(2 * k + 3, 2 * k + 4): s for k, s in enumerate([0.03, 0.04, 0.05, 0.04, 0.25, 1, 0.04])}
SMALL = {"couplers": "0-1,2-1", "gate": "cz", "shots": 3000, "seed": 1}


def covers(gate, error):
    return gate.error_interval[0] <= error <= gate.error_interval[1]


def test_bad_couplers_get_honest_entries_and_cost_the_others_nothing():
    chip = UnevenChip(LINE, misreading={9: 0.33, 16: 0.5})
    options = {"gate": "cx", "relative_epsilon": 0.45, "slow_noise": 0, "passes": 1, "seed": 1}
    found = gatefid.survey(chip, couplers=LINE.keys(), **options)
    assert chip.layers == {frozenset(LINE)} and chip.shots == found.shots
    assert [gate.status for gate in found.gates[4:]] == ["certified", "dead", "unreadable"]
    for gate, strength in list(zip(found.gates, LINE.values(), strict=True))[:6]:
        assert gate.status == "uncertified" or covers(gate, true_error(strength))
    assert found.gates[6].gate_error is None and "came out right" in found.gates[6].warnings[0]
    assert covers(found._spread.median, true_error(0.04))
    assert found._spread.relative_width < 0.7 and found.rounds <= 4
    assert not found.warnings  # it ended by itself, well within the limit


def test_a_fake_chip_is_covered_and_delta_is_shared_by_all_its_gates(tmp_path):
    backend = FakeManilaV2()
    found = gatefid.survey(QiskitDevice(backend), shots=12_000, delta=0.02, output=tmp_path, seed=1)
    truth = cycle_errors(backend, [(gate.gate, gate.device_qubits) for gate in found.gates])
    assert (found.layers, len(found.gates), found.confidence) == (2, 4, 0.98)
    assert all(covers(gate, truth[gate.gate, gate.device_qubits]) for gate in found.gates)
    assert 11_000 < found.shots <= 12_000
    layers = [gatefid.analyze(tmp_path / f"layer-{number}") for number in (1, 2)]
    assert sum(1 - layer.confidence for layer in layers) == pytest.approx(0.02)


def test_a_block_on_its_own_has_the_interval_that_it_has_in_its_layer(tmp_path):
    options = SMALL | {"couplers": "0-1,2-3,4-5", "output": tmp_path}
    found = gatefid.survey(Simulator("damping:0.02"), **options)
    blocks = gatefid.analyze(tmp_path / "layer-1").blocks
    for gate, block in zip(found.gates, blocks, strict=True):
        assert gate.interval == pytest.approx(block.interval)


class Failing(UnevenChip):
    def sample(self, request):
        for reading in super().sample(request):
            if len(self.layers) == 2 and reading[0] == 20:
                raise KeyboardInterrupt
            yield reading


def test_a_survey_resumes_and_is_read_without_its_device(tmp_path):
    strengths, options = {(0, 1): 0.05, (2, 1): 0.1}, SMALL | {"passes": 1, "output": tmp_path}
    with pytest.raises(KeyboardInterrupt):
        gatefid.survey(Failing(strengths), **options)
    part = gatefid.survey(output=tmp_path)
    assert [gate.status for gate in part.gates].count("waiting") == 1
    assert "not finished" in part.warnings[-1]

    found = gatefid.survey(chip := Failing(strengths), **options | {"seed": None})
    assert len(chip.layers) == 1 and chip.shots < found.shots / 2
    assert gatefid.survey(output=tmp_path).gates == found.gates
    again = gatefid.survey(chip := Failing(strengths), **options)
    assert not chip.shots and "Nothing was measured now" in again.warnings[-1]
    for change, said in (({"delta": 0.01}, "delta was 0.05"), ({"couplers": "0-1"}, "it has cz")):
        with pytest.raises(gatefid.DataError, match=f"holds another survey: {said}"):
            gatefid.survey(chip, **options | change)


def test_other_noise_does_not_resume_and_is_found_since(tmp_path):
    gatefid.survey(Simulator("damping:0.01"), **SMALL, output=tmp_path)
    worse = Simulator("damping:0.06")
    with pytest.raises(gatefid.DataError, match="another setup"):
        gatefid.survey(worse, **SMALL, output=tmp_path)
    with ThreadPoolExecutor(3) as pool:
        found = gatefid.survey(worse, **SMALL, since=tmp_path, executor=pool)
    assert [gate.change for gate in found.gates] == ["worse", "worse"]
    assert [g.interval for g in gatefid.survey(worse, **SMALL).gates] == [
        gate.interval for gate in found.gates
    ]


def test_a_laboratory_repeats_one_command_until_nothing_waits(tmp_path, capsys):
    command = ["survey", "--couplers", "A-B,C-B", "--gate", "cz", "--shots", "3000", "--json"]
    command += [
        "--seed",
        "1",
        "-o",
        str(tmp_path),
        "--csv",
        str(tmp_path / "all.csv"),
        "--overwrite",
    ]
    command += ["--report", str(tmp_path / "all.html"), "--chain", "3"]
    for trip in range(5):
        with pytest.raises(SystemExit, match="0"):
            main(command[: None if trip > 1 else -4])
        printed = json.loads(capsys.readouterr().out)
        if not printed["waiting"]:
            break
        for path in printed["waiting"]:
            counts = gatefid.run(gatefid.load_plan(path), Simulator("depolarizing:0.02"), seed=1)
            gatefid.save_counts(counts, path.replace(".json", ".csv"))
    assert trip == 2 and printed["chain"]["device_qubits"] == ["A", "B", "C"]
    rows = list(csv.DictReader((tmp_path / "all.csv").open()))
    assert [(row["qubit_a"], row["qubit_b"]) for row in rows] == [("A", "B"), ("C", "B")]
    assert all(float(row["error_low"]) < 0.015 < float(row["error_high"]) for row in rows)
    layer = tmp_path / f"layer-{rows[1]['layer']}"
    assert (layer / "qubits.csv").read_text() == "qubit,device_qubit\n0,C\n1,B\n"
    shutil.rmtree(layer)
    with pytest.raises(gatefid.DataError, match="is missing"):
        gatefid.survey(output=tmp_path)


def test_paid_hardware_is_asked_for_once_and_for_no_less_than_is_taken():
    asked = []

    def confirm(shots, circuits, jobs):
        asked.append(shots)
        return len(asked) > 1

    device = QiskitDevice(FakeManilaV2(), [0, 1, 2], confirm=confirm)
    with pytest.raises(gatefid.DeviceError, match="confirmation"):
        gatefid.survey(device, shots=3000)
    found = gatefid.survey(device, shots=3000, seed=1)
    assert found.rounds >= 4 and asked == [3000, 3000] and found.shots <= 3000


def test_consent_is_asked_again_only_past_the_agreed_price():
    prices = []
    consent = Consent(lambda shots, circuits, jobs, price: prices.append(price) or True)
    consent.expect(1000)
    assert consent(100, 10, 1, price=5.0) and consent(600, 10, 1, price=30.0)
    assert consent(100, 90, 9, price=20.0)
    assert prices == [50.0, 60.0]


def test_a_flawless_chip_gets_upper_limits_and_is_told_why():
    found = gatefid.survey(Simulator(), couplers="0-1", gate="cz", max_depth=200, seed=1)
    assert found.gates[0].error_interval[0] == 0 and found.gates[0].error_interval[1] < 2e-3
    assert found.rounds <= 4 and "max_depth" in found.warnings[0]


def test_the_command_asks_ibm_once_and_keeps_its_shots(monkeypatch, tmp_path, capsys):
    cloud = Cloud(monkeypatch)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.stdin", io.StringIO("y\n"))
    with pytest.raises(SystemExit, match="0"):
        main(
            ["survey", "--device", "ibm:mock", "--qubits", "0-2", "--shots", "2e3", "--max-depth=4"]
        )
    assert capsys.readouterr().err.count("Send them?") == 1 and len(cloud.jobs) >= 4
    assert len(list(tmp_path.glob("gatefid-*/layer-*/round-2.csv"))) == 2


def test_diagnose_adds_probes_to_a_finished_survey_and_names_each_gates_fault(tmp_path):
    strengths = {(1, 0): 0.03, (2, 3): 1}
    options = {"couplers": strengths.keys(), "gate": "cz", "passes": 1, "output": tmp_path}
    options |= {"relative_epsilon": 0.6, "seed": 1}
    before = gatefid.survey(UnevenChip(strengths), **options)
    found = gatefid.survey(chip := UnevenChip(strengths), **options, diagnose=True)
    assert found.shots == before.shots + chip.shots and found.rounds == before.rounds + 1
    assert [gate.interval for gate in found.gates] == [gate.interval for gate in before.gates]
    budget, relaxation = found.gates[0].budget, found.gates[0].budget.parts["relaxation"]
    assert budget.fits and budget.device_qubits == (1, 0) and found.gates[1].budget is None
    assert relaxation.by_qubit[0].value == pytest.approx(true_error(0.03), rel=0.25)
    assert "relaxation on 1 gate" in repr(found)
    found.save_csv(tmp_path / "all.csv")
    found.report(tmp_path / "all.html")
    first, dead = csv.DictReader((tmp_path / "all.csv").open())
    assert (float(first["budget_relaxation"]), dead["budget_relaxation"]) == (relaxation.value, "")
    assert json.loads(json.dumps(found.to_dict()))["gates"][0]["budget"]["fits"]
    assert gatefid.analyze(tmp_path / "layer-1").shots == found.shots


def test_a_refused_command_changes_no_file(tmp_path):
    options = SMALL | {"couplers": "0-1", "shots": 2000, "output": tmp_path}
    gatefid.survey(Simulator("damping:0.05"), **options)
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.*")}
    with pytest.raises(gatefid.DataError, match="another setup"):
        gatefid.survey(Simulator("damping:0.1"), **options, slow_noise=0, diagnose=True)
    assert {path: path.read_bytes() for path in tmp_path.rglob("*.*")} == before


def test_a_laboratory_resumes_only_with_the_gate_that_it_began_with(tmp_path):
    def begin(name, gate, couplers):
        return gatefid.survey(couplers=couplers, gate=gate, shots=2000, output=tmp_path / name)

    assert begin("cz", "cz", "0-1").waiting == begin("cz", "cz", "1-0").waiting
    begin("cx", "cx", "0-1")
    with pytest.raises(gatefid.DataError, match=r"qubits \[0, 1\], in that order"):
        begin("cx", "cx", "1-0")
    begin("matrix", np.diag([1, 1, 1, -1]), "0-1")
    begin("matrix", np.diag([1, 1, 1, -1]), "0-1")
    with pytest.raises(gatefid.DataError, match="has this name, but differs"):
        begin("matrix", np.diag([1, 1, 1, 1j]), "0-1")


def test_gates_are_compared_if_they_do_the_same_to_the_same_qubits():
    def surveyed(gate, couplers, since=None):
        device = Simulator("local-depolarizing:0.05")
        return gatefid.survey(device, couplers=couplers, gate=gate, shots=500, since=since, seed=1)

    cz, cs = np.diag([1, 1, 1, -1]), np.diag([1, 1, 1, 1j])
    earlier = surveyed(cz, "0-1")
    found = surveyed(cz, "1-0,2-3", earlier)
    assert [gate.earlier is not None for gate in found.gates] == [True, False]
    assert "crosstalk" in found.warnings[-1]
    for other in ((cs, "0-1", earlier), ("cx", "1-0", surveyed("cx", "0-1"))):
        with pytest.raises(gatefid.DataError, match="certified none of these gates"):
            surveyed(*other)


def test_the_limits_of_a_users_own_device_are_kept():
    class Shallow(UnevenChip):
        def limits(self, gate) -> DeviceLimits:
            return DeviceLimits(max_depth=5 if gate.qubits == 4 else 500)

        def sample(self, request):
            depths.extend(len(setting.layers) - 1 for setting in request.settings)
            return super().sample(request)

    depths = []
    gatefid.survey(Shallow({(2, 3): 0.01}), couplers="2-3", gate="cz", shots=1000, passes=1)
    assert max(depths) <= 5
    with pytest.raises(gatefid.LimitError, match="from 0"):
        gatefid.survey(Shallow({}), couplers="0-20250101", gate="cz")
