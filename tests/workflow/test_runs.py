"""A kept run: where and when it was measured, resuming it, and its rounds in a laboratory."""

import csv
import json
import os
import signal
import subprocess
import sys
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest
import stim

import gatefid
from gatefid import DataError, DeviceIdentity, OptionError, Topic
from gatefid.cli.main import main
from gatefid.devices import Simulator
from tests.amplified.sequence_lab import Lab, damping

CZ = np.diag([1, 1, 1, -1])
QUICK = {"protocol": "amplified", "relative_epsilon": 0.5, "seed": 1}


class Chip:
    """A simulator with a name and qubits of its own, which counts its shots."""

    runs_sequences = True

    def __init__(self, name="chip", qubits=(3, 4)):
        self.own, self.shots = DeviceIdentity(name=name, qubits=qubits), 0

    def identity(self, qubits) -> DeviceIdentity:
        return self.own

    def sample(self, request):
        self.shots += int(request.settings.shots.sum())
        return Simulator("damping:0.03").sample(request)


def command(*words):
    with pytest.raises(SystemExit) as end:
        main([str(word) for word in words])
    return end.value.code


@pytest.mark.parametrize("lost", [None, "round-1.csv", "round-2.*"])
@pytest.mark.parametrize(
    ("other", "named"),
    [(Chip("another"), "chip then, and another now"), (Chip(qubits=(4, 3)), "3, 4 then, and 4, 3")],
)
def test_a_folder_is_not_resumed_elsewhere(other, named, lost, tmp_path):
    gatefid.estimate("cz", Chip(), output=tmp_path, passes=1, **QUICK)
    for file in tmp_path.glob(lost or "nothing"):
        file.unlink()
    kept = {file: file.read_bytes() for file in tmp_path.iterdir()}
    with pytest.raises(DataError, match=named):
        gatefid.estimate("cz", other, output=tmp_path, **QUICK)
    assert other.shots == 0 and {file: file.read_bytes() for file in tmp_path.iterdir()} == kept


class Declining(Chip):
    def sample(self, request):
        raise gatefid.DeviceError("Nothing was sent.", "Confirm.")


def declined(folder, **options):
    with pytest.raises(gatefid.DeviceError):
        gatefid.estimate("cz", Declining("dear"), output=folder, **options)


def two_rounds(folder):
    for number in (1, 2):
        plan = gatefid.plan("cz", shots=200, seed=number, protocol="choi")
        gatefid.save_plan(plan, folder / f"round-{number}.json")
        yield plan, folder / f"round-{number}.csv"


def test_rounds_from_different_setups_are_not_pooled(tmp_path):
    for (plan, file), qubits in zip(two_rounds(tmp_path), [(3, 4), (0, 1)], strict=True):
        gatefid.save_counts(gatefid.run(plan, Chip(qubits=qubits), passes=1), file)
    with pytest.raises(DataError, match="different setups: qubits 3, 4 then, and 0, 1 now"):
        gatefid.analyze(tmp_path)
    with pytest.raises(DataError, match="different setups"):
        gatefid.plan(after=tmp_path)


def test_a_later_round_is_refused_on_another_setup_before_any_shot(tmp_path):
    (first, file), (second, later) = two_rounds(tmp_path)
    gatefid.run(first, Chip(), output=file, passes=1)
    with pytest.raises(DataError, match="3, 4 then, and 0, 1 now"):
        gatefid.run(second, other := Chip(qubits=(0, 1)), output=later)
    assert other.shots == 0 and not later.exists()
    assert gatefid.run(second, Chip(), output=later, passes=1).shots == second.shots


def test_files_of_different_setups_that_were_pasted_together_say_so(tmp_path):
    plan, both = gatefid.plan("cz", shots=200, seed=1), tmp_path / "both.csv"
    for name, seed in [("a", 1), ("b", 2)]:
        gatefid.run(plan, Chip(name), output=tmp_path / name, passes=1, seed=seed)
    texts = [(tmp_path / name).read_text().splitlines() for name in "ab"]
    rows = [f"{run},{row}" for run, text in enumerate(texts) for row in text[1:]]
    both.write_text("\n".join([f"run,{texts[0][0]}", *rows, ""]))
    assert any("a then, and b now" in text for text in gatefid.load_counts(both, plan).warnings)


@pytest.mark.parametrize(
    ("options", "limit"),
    [({"epsilon": 0.01}, {"shots": 200}), ({}, {"max_circuits": 5}), (QUICK, {"max_depth": 3})],
)
def test_a_stored_plan_is_not_measured_past_a_lowered_limit(options, limit, tmp_path):
    declined(tmp_path, **options)
    chip, (name,) = Chip(), limit
    with pytest.raises(DataError, match=f"needs {name} to be at least"):
        gatefid.estimate("cz", chip, output=tmp_path, **options, **limit)
    with pytest.raises(DataError, match=f"needs {name} to be at least"):
        gatefid.plan(after=tmp_path, **limit)
    assert chip.shots == 0


def test_a_limit_holds_once_the_plan_is_deleted_or_if_the_plan_fits_it(tmp_path):
    declined(tmp_path)
    limit = gatefid.load_plan(tmp_path).shots
    gatefid.plan(after=tmp_path, shots=limit)
    gatefid.run(gatefid.load_plan(tmp_path), Chip(), output=tmp_path / "round-1.csv", passes=1)
    assert gatefid.plan(after=tmp_path) is None

    declined(again := tmp_path / "again")
    (again / "round-1.json").unlink()
    assert gatefid.estimate("cz", Chip(), output=again, max_shots=200, passes=1).shots <= 200


def test_a_reference_is_not_added_to_a_budget_that_is_spent(tmp_path):
    gatefid.estimate("cz", Chip(), shots=300, output=tmp_path, passes=1)
    with pytest.raises(DataError, match="reference was False"):
        gatefid.estimate("cz", Chip(), shots=300, reference=True, output=tmp_path)


def test_a_device_that_took_no_shot_is_not_named(tmp_path):
    declined(tmp_path, shots=200)
    counts = gatefid.run(gatefid.load_plan(tmp_path), Chip(), passes=1)
    gatefid.save_counts(replace(counts, origin=None), tmp_path / "round-1.csv")
    assert gatefid.analyze(tmp_path).device is None


def test_a_round_that_run_began_is_known_to_be_of_the_same_device(tmp_path):
    class Failing(Chip):
        def sample(self, request):
            if self.shots:
                raise gatefid.DeviceError("It is down.", "Wait.")
            return super().sample(request)

    plan = gatefid.plan("cz", shots=400, output=tmp_path)
    with pytest.raises(gatefid.DeviceError):
        gatefid.run(plan, Failing(), output=tmp_path / "round-1.csv", passes=2)
    result = gatefid.estimate("cz", Chip(), shots=400, output=tmp_path, passes=2)
    assert result.shots == plan.shots and not any("reuses" in text for text in result.warnings)


def test_a_cirq_circuit_on_other_qubits_or_with_other_tags_is_another_gate(tmp_path):
    import cirq

    def measured(row, *tags):
        gate = cirq.CZ(*cirq.GridQubit.rect(1, 2, top=row)).with_tags(*tags)
        return gatefid.estimate(cirq.Circuit(gate), Chip(), shots=200, output=tmp_path, passes=1)

    assert measured(3).interval == measured(3).interval
    for other in [(4,), (3, "recalibrated")]:
        with pytest.raises(DataError, match="other qubits, tags or moments"):
            measured(*other)


def test_other_noise_is_another_device(tmp_path):
    plan, file = gatefid.plan("x", seed=1), tmp_path / "counts.csv"
    gatefid.run(plan, Simulator("damping:0.01"), output=file)
    gatefid.estimate("x", Simulator("damping:0.01"), output=tmp_path / "run", reference=True)
    with pytest.raises(DataError, match=r"noise damping:0\.01 then, and damping:0\.1 now"):
        gatefid.run(plan, Simulator("damping:0.1"), output=file)
    with pytest.raises(DataError, match="noise"):
        gatefid.estimate("x", Simulator("damping:0.1"), output=tmp_path / "run", reference=True)


@pytest.mark.parametrize(
    "options",
    [
        {"reference": True, "threshold": 0.9},
        {"up_to": "z", "epsilon": 0.03},
        {"calibration": gatefid.Calibration(0.01, 0.02, shots=10**5), "epsilon": 0.03},
        {**QUICK, "reference": True, "max_depth": 40, "max_shots": 3000},
    ],
)
def test_a_folder_gives_its_result_without_a_device_or_options(options, tmp_path):
    device = Simulator(["damping:0.05", "readout:0.01,0.02"])
    result = gatefid.estimate("s", device, output=tmp_path, **options)
    read, again = (
        gatefid.analyze(tmp_path),
        gatefid.estimate("s", device, output=tmp_path, **options),
    )
    for other in (read, again):
        for name in ("interval", "shots", "phases", "verdict", "device", "measured"):
            assert getattr(other, name) == getattr(result, name), name
        assert (other.reference and other.reference.interval) == (
            result.reference and result.reference.interval
        )
    assert again.warnings[:-1] == result.warnings and "Nothing was measured" in again.warnings[-1]


def test_a_class_that_cannot_be_recognised_is_said_to_reuse_shots(tmp_path):
    first = gatefid.estimate("cz", Lab(CZ, damping(2, 0.02)), output=tmp_path, **QUICK)
    assert first.device == "Lab" and not any("reuses" in text for text in first.warnings)
    (tmp_path / "round-2.csv").unlink()
    second = gatefid.estimate("cz", Lab(CZ, damping(2, 0.02)), output=tmp_path, **QUICK)
    for result in (second, gatefid.analyze(tmp_path)):
        assert any(f"reuses shots from {first.measured[0]:%Y-%m-%d}" in t for t in result.warnings)


def test_a_resumed_run_follows_its_stored_plans_and_not_the_seed(tmp_path):
    gatefid.estimate("cz", Chip(), output=tmp_path, passes=1, **QUICK)
    foreign = gatefid.plan("cz", protocol="amplified", shots=600, max_depth=5, seed=2)
    gatefid.save_plan(foreign, tmp_path / "round-1.json", overwrite=True)
    (tmp_path / "round-1.csv").unlink()
    result = gatefid.estimate("cz", Chip(), output=tmp_path, passes=1, **QUICK)
    assert result.plan_id == foreign.id and result.certified


def test_names_and_labels_are_the_chips_own_and_stay_text(tmp_path):
    name, labels = '=cmd|"<script>$x$&\nµ, and', ("q(3, 4)", "q(3, 5)", 0, 1)
    start, layer = datetime.now(UTC), stim.Circuit("CZ 0 1 2 3")
    plan = gatefid.plan(layer, protocol="amplified", shots=3000, expected_fidelity=0.97, seed=1)
    gatefid.run(plan, Chip(name, labels), output=tmp_path / "counts.csv", passes=1)
    with open(tmp_path / "counts.csv", newline="") as file:
        assert not any(cell.startswith(("=", "<")) for row in csv.reader(file) for cell in row)
    result = gatefid.analyze(tmp_path / "counts.csv", plan=plan)
    assert (result.device, result.device_qubits) == (name, labels)
    assert start <= result.measured[0] <= result.measured[1] <= datetime.now(UTC)
    assert [block.device_qubits for block in result.blocks] == [labels[:2], labels[2:]]
    assert json.loads(json.dumps(result.to_dict()))["blocks"][1]["device_qubits"] == [0, 1]
    assert "Qubits q(3, 4), q(3, 5)" in repr(result) and f"{start:%Y-%m-%d}" in repr(result)
    result.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert "<script>" not in page and "&lt;script&gt;" in page


def test_a_laboratory_gets_the_rounds_of_estimate(tmp_path, capsys):
    folder, lab = tmp_path / "run", Lab(CZ, damping(2, 0.02))
    options = ["--protocol", "amplified", "--expected-fidelity", 0.998, "--seed", 1]
    assert command("plan", "cz", *options, "-o", f"{folder}/") == 0
    assert command("analyze", folder) == 2 and "no finished round" in capsys.readouterr().err
    rounds = 0
    while plan := gatefid.plan(after=folder):
        rounds += 1
        assert plan.id == gatefid.load_plan(folder).id == gatefid.plan(after=folder).id
        counts = replace(gatefid.run(plan, lab, seed=rounds, passes=1), origin=None)
        gatefid.save_counts(counts, folder / f"round-{rounds}.csv")
        assert rounds > 1 or "plan --after" in gatefid.analyze(folder).warnings[-1]
    result = gatefid.analyze(folder)
    assert result.error_interval[0] <= 0.02 <= result.error_interval[1] and not result.warnings
    assert result.half_width <= 0.2 * result.gate_error and result.shots == lab.shots
    assert command("plan", "--after", folder) == 0 and "no further" in capsys.readouterr().out
    with pytest.raises(OptionError, match="has its delta already"):
        gatefid.plan(after=folder, delta=0.3)
    with pytest.raises(DataError, match="holds a run already"):
        gatefid.plan("cz", output=folder)


def test_a_name_without_an_ending_is_still_a_plan_file(tmp_path):
    assert command("plan", "x", "-o", tmp_path / "plan") == 0 and (tmp_path / "plan").is_file()


@pytest.mark.parametrize("depth", ["deepest", "zero"])
def test_a_lost_sequence_costs_a_warning_and_many_are_refused(depth):
    plan = gatefid.plan("cz", protocol="amplified", expected_fidelity=0.98, seed=1)
    counts = gatefid.run(plan, Lab(CZ, damping(2, 0.02)), seed=1, passes=1)
    lost = plan.settings.gates.argmax() if depth == "deepest" else plan.settings.gates.argmin()
    result = gatefid.analyze(counts.take(counts.setting != lost), plan=plan)
    assert result.interval == pytest.approx(gatefid.analyze(counts, plan=plan).interval, abs=4e-4)
    assert [note.topic for note in result.warnings if "lost" in note] == [Topic.DATA]
    with pytest.raises(DataError, match="missing"):
        gatefid.analyze(counts.take(counts.setting % 4 > 0), plan=plan)


KILLED = """
import os, random, signal, sys
import gatefid
from gatefid.devices import Simulator

class Dying:
    runs_sequences = True
    def sample(self, request):
        for counts in Simulator("damping:0.03").sample(request):
            yield counts
            with open(sys.argv[1] + ".shots", "a") as file:
                print(counts.shots, file=file)
            die(0.7)

def die(chance):
    if random.random() < chance:
        os.kill(os.getpid(), signal.SIGKILL)

options = dict(protocol="amplified", relative_epsilon=0.3, seed=1, passes=4)
gatefid.estimate("x", Simulator("damping:0.03"), output=sys.argv[1] + ".warm", **options)
os.replace = lambda *names, replace=os.replace: (die(0.1), replace(*names), die(0.1))
for attempt in range(100):
    if not (child := os.fork()):
        random.seed(attempt)
        gatefid.estimate("x", Dying(), output=sys.argv[1], **options)
        os._exit(0)
    print(status := os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
    if status != -signal.SIGKILL:
        break
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork and SIGKILL")
def test_a_run_that_is_killed_again_and_again_loses_no_shot(tmp_path):
    folder = tmp_path / "run"
    line = [sys.executable, "-c", KILLED, str(folder)]
    *kills, last = subprocess.run(line, capture_output=True, check=True).stdout.split()
    assert len(kills) > 3 and {int(s) for s in kills} == {-signal.SIGKILL} and int(last) == 0
    taken = sum(map(int, Path(f"{folder}.shots").read_text().split()))
    assert gatefid.analyze(folder).shots == taken


@pytest.mark.parametrize("protocol", ["choi", "two-design", "classical"])
@pytest.mark.parametrize(("noise", "verdict"), [(0.002, "proved"), (0.15, "disproved")])
def test_a_clear_verdict_is_cheap(protocol, noise, verdict):
    device, options = Simulator(f"damping:{noise}"), {"protocol": protocol, "epsilon": 0.003}
    options |= {"threshold": 0.96, "seed": 1}
    result = gatefid.estimate("cx", device, stop_at_verdict=True, **options)
    del options["threshold"]
    assert result.verdict == verdict and result.shots < gatefid.plan("cx", **options).shots / 3
    assert Topic.WIDTH not in [note.topic for note in result.warnings]


def test_a_verdict_that_is_too_close_ends_at_epsilon():
    device = Simulator("depolarizing:0.04")
    result = gatefid.estimate("cx", device, threshold=0.97, stop_at_verdict=True, seed=1)
    assert result.verdict == "open" and result.half_width <= 0.01
    with pytest.raises(OptionError, match="needs a threshold"):
        gatefid.estimate("cx", device, stop_at_verdict=True)
