from dataclasses import replace

import numpy as np
import pytest

import gatefid
from gatefid import Topic
from gatefid.devices import Simulator
from gatefid.direct.analysis.drift import IN_ONE_GO, pass_estimates
from tests.workflow.lab import Lab, rz

T, CZ = np.diag([1, np.exp(0.25j * np.pi)]), np.diag([1, 1, 1, -1])
PLAN = gatefid.plan("t", seed=1)


def drift_warnings(result):
    return [note for note in result.warnings if note.topic in (Topic.DRIFT, Topic.CONTRADICTION)]


def analysed(plan, device, **options):
    return gatefid.analyze(gatefid.run(plan, device, **options), plan=plan, threshold=0.5)


def test_passes_keep_the_interval_true_under_a_ramp_of_phase():
    def ramp(taken):
        return rz(0.2 * (2 * taken / PLAN.shots - 1)) @ T, 0.02

    truth = 0.98 * (2 + np.sinc(0.2 / np.pi)) / 3 + 0.01

    def covered(passes):
        plans = [gatefid.plan("t", seed=seed) for seed in range(12)]
        intervals = [analysed(plan, Lab(ramp, plan.seed), passes=passes).interval for plan in plans]
        return sum(bool(limits) and limits[0] <= truth <= limits[1] for limits in intervals)

    assert covered(None) >= 11
    assert covered(1) <= 8


def test_a_device_sees_no_number_twice_and_the_calibration_in_every_pass():
    plan, device = gatefid.plan("t", calibrate=True, seed=1), Lab(lambda _: (T, 0.02))
    counts = gatefid.run(plan, device, passes=7)
    assert [sorted(numbers) for numbers in device.requests] == [list(range(plan.circuits))] * 7
    assert counts.passes == 7
    assert len({(number, outcome) for number, outcome, _ in counts}) == len(list(counts))
    assert gatefid.run(plan, Simulator()).passes == 1


@pytest.mark.parametrize(
    "options",
    [{}, {"protocol": "classical"}, {"estimator": "textbook", "epsilon": 0.2}],
    ids=["solved", "classical", "drawn"],
)
def test_a_change_of_fidelity_is_seen_and_a_steady_device_is_not_blamed(options):
    plan = gatefid.plan("cz", seed=1, **options)
    stepped = analysed(plan, Lab(lambda taken: (CZ, 0.3 * (taken > plan.shots / 2))))
    assert "disagree" in drift_warnings(stepped)[0]
    assert stepped.certified
    for seed in range(8):
        assert not drift_warnings(analysed(plan, Lab(lambda _: (CZ, 0.01), seed)))


@pytest.mark.parametrize("target", ["cs", "clifford:12:1"])
def test_passes_scatter_as_their_errors_say(target):
    plan = gatefid.plan(target, seed=1, shots=3000)
    counts = gatefid.run(plan, Simulator("depolarizing:0.2"), passes=30, seed=1)
    result = gatefid.analyze(counts, plan=plan)
    found = pass_estimates(result._data)
    assert found.mean == pytest.approx(result.average_fidelity)
    assert 0.6 < np.std((found.value - found.mean) / found.stderr) < 1.4


def test_a_simulator_that_repeats_its_stream_gets_no_certificate():
    class Repeats(Lab):
        def chances(self, setting):
            self.rng = np.random.default_rng(setting.number)
            return super().chances(setting)

    result = analysed(PLAN, Repeats(lambda _: (T, 0.02)))
    assert "agree too well" in result.warnings[0]
    assert (result.interval, result.verdict) == (None, None)


def test_the_result_says_what_holds_with_and_without_passes(tmp_path):
    one, many = (analysed(PLAN, Lab(lambda _: (T, 0.02)), passes=passes) for passes in (1, None))
    assert "did not drift" in " ".join(repr(one).split())
    assert "mean over the run" in " ".join(repr(many).split())
    many.report(tmp_path / "report.html")
    assert "<h2>Passes</h2>" in (tmp_path / "report.html").read_text()


def test_an_interrupted_run_resumes_in_its_pass(tmp_path):
    def fails(taken):
        if taken > PLAN.shots / 3:
            raise KeyboardInterrupt
        return T, 0.02

    with pytest.raises(KeyboardInterrupt):
        gatefid.run(PLAN, Lab(fails), output=tmp_path / "counts.csv", passes=10)
    gatefid.run(PLAN, Lab(lambda _: (T, 0.02), 1), output=tmp_path / "counts.csv", passes=10)
    counts = gatefid.load_counts(tmp_path / "counts.csv", PLAN)
    by_pass = np.bincount(counts.pass_index, counts.count)
    assert np.abs(by_pass - PLAN.shots / 10).max() < PLAN.circuits
    assert counts.shots == PLAN.shots


def test_labels_of_passes_that_interleave_nothing_promise_nothing():
    counts = gatefid.run(PLAN, Lab(lambda _: (T, 0.02)), passes=1)
    result = gatefid.analyze(replace(counts, pass_index=counts.setting), plan=PLAN)
    assert IN_ONE_GO in result.assumptions


def test_a_run_without_one_rare_error_keeps_its_certificate():
    plan = gatefid.plan("cz", protocol="classical", seed=1)
    counts = gatefid.run(plan, Simulator(), seed=1)
    known = gatefid.Calibration(read1_given0=[0.001] * 2, read0_given1=[0.001] * 2)
    result = gatefid.analyze(counts, plan=plan, calibration=known)
    assert min(result.classical_fidelities) > 1
    assert result.certified
