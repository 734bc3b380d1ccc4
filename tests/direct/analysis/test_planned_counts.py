from dataclasses import replace

import numpy as np
import pytest

import gatefid
from benchmarks.designs import DESIGNS
from gatefid.devices import Channel, Simulator
from gatefid.errors import DataError
from gatefid.targets.load import load_target
from tests import oracle

VALUED = [design for design in DESIGNS if design.protocol != "classical"]


@pytest.mark.parametrize("design", VALUED, ids=str)
def test_estimates_centre_on_the_truth_and_scatter_as_the_standard_error_says(design):
    planner = design.planner(0.08, 0.2)
    gate = planner.gate.target.matrix
    kraus = oracle.noisy(gate, 1, 0.2)
    device, results = Channel(kraus), []
    for seed in range(120):
        plan = replace(planner, options=replace(planner.options, seed=seed)).build()
        results.append(gatefid.analyze(gatefid.run(plan, device, seed=seed), plan=plan))
    values = np.array([result.average_fidelity for result in results])
    stderr = np.sqrt(np.mean([result.stderr**2 for result in results]))
    assert values.mean() == pytest.approx(
        oracle.average_fidelity(gate, kraus), abs=3.5 * stderr / 120**0.5
    )
    assert values.std(ddof=1) == pytest.approx(stderr, rel=0.22)


@pytest.mark.parametrize("design", VALUED, ids=str)
def test_shots_that_differ_from_the_plan(design):
    plan = design.planner(0.05, 0.05).build()
    gate, rng = plan.gate.target.matrix, np.random.default_rng(1)
    kraus = oracle.noisy(gate, 2, 0.1)
    table = oracle.chances(plan.settings.prepare, plan.settings.measure, kraus)
    planned = plan.settings.shots
    widths = []
    for shots in (planned // 8 + 1, planned, planned * rng.integers(1, 9, len(planned))):
        result = gatefid.analyze(oracle.sampled_counts(plan, table, rng, shots), plan=plan)
        assert result.shots == shots.sum()
        assert oracle.holds(result, oracle.average_fidelity(gate, kraus))
        widths.append(result.half_width)
    assert widths[0] > widths[2]


def test_missing_settings_are_named_with_the_way_to_run_them():
    plan = gatefid.plan("cs", seed=1)
    counts = gatefid.run(plan, Simulator(), seed=1)
    partial = replace(counts, count=np.where(np.isin(counts.setting, [3, 5]), 0, counts.count))
    with pytest.raises(DataError, match=rf"2 of the .*{plan.id}-3, {plan.id}-5.*--missing"):
        gatefid.analyze(partial, plan=plan)


def test_counts_of_another_plan_are_refused():
    counts = gatefid.run(gatefid.plan("cs", seed=1), Simulator(), seed=1)
    with pytest.raises(DataError, match="plan"):
        gatefid.analyze(counts, plan=gatefid.plan("cs", seed=2))


def test_a_worse_gate_gives_a_wider_interval_and_the_shots_that_would_do():
    plan, device = gatefid.plan("cx", seed=1), Simulator("damping:0.15")
    counts = gatefid.run(plan, device, seed=0)
    result = gatefid.analyze(counts, plan=plan)
    assert result.half_width > 0.02
    assert f"{result.more_shots:,} more shots" in result.warnings[0]
    for seed in range(1, round(result.more_shots / plan.shots) + 1):
        counts += gatefid.run(plan, device, seed=seed)
    assert gatefid.analyze(counts, plan=plan).half_width == pytest.approx(0.01, rel=0.15)


@pytest.mark.parametrize(
    ("threshold", "verdict"), [(0.9, "proved"), (0.96, "open"), (0.99, "disproved")]
)
def test_a_threshold_is_judged_by_the_interval(threshold, verdict):
    result = gatefid.estimate(
        "cx", Simulator(f"depolarizing:{0.04 / 0.75}"), threshold=threshold, seed=1
    )
    assert result.verdict == verdict


def test_an_estimate_above_one_is_kept_and_explained():
    results = (gatefid.estimate("t", Simulator(), seed=seed) for seed in range(20))
    result = next(result for result in results if result.average_fidelity > 1.001)
    assert result.interval[1] == 1
    assert "not clipped" in str(result)
    assert result.warnings == ()


@pytest.mark.parametrize("name", ["cx", "ccx", "clifford:30:1"])
def test_reversed_bits_are_noticed_and_the_number_left_alone(name):
    plan = gatefid.plan(name, seed=1)
    counts = gatefid.run(plan, Simulator("damping:0.002"), seed=1)
    assert not any("reversed" in text for text in gatefid.analyze(counts, plan=plan).warnings)
    result = gatefid.analyze(replace(counts, outcome=counts.outcome[:, ::-1]), plan=plan)
    assert any("reversed bit order" in text for text in result.warnings)
    assert result.average_fidelity < 0.7


def test_a_mirrored_gate_is_noticed_but_a_merely_bad_one_is_not():
    mirrored = load_target(load_target("cx").matrix, qubit_order="little").matrix
    result = gatefid.estimate("cx", Channel(mirrored), epsilon=0.03, seed=1)
    assert result.process_fidelity == pytest.approx(1 / 16, abs=0.04)
    assert any("reversed qubit order" in text for text in result.warnings)
    assert gatefid.estimate("cx", Simulator("damping:0.5"), epsilon=0.03, seed=1).warnings == ()
