from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from scipy.stats import hypergeom

import gatefid
from gatefid.devices import Simulator
from gatefid.direct.analysis.fit import Fit
from gatefid.direct.diagnostics.convergence import convergence
from gatefid.direct.diagnostics.omission import Omission
from gatefid.direct.diagnostics.subdesign import choose_in_groups, subdesign
from gatefid.experiment.calibration import Calibration
from gatefid.experiment.rounds import Round


def depolarized(p, qubits):
    return 1 - p + p / 2**qubits


def test_choices_follow_the_hypergeometric_law():
    groups, urn = 20_000, np.array([5, 0, 3, 9, 1])
    chosen = choose_in_groups(
        np.repeat(np.arange(groups), len(urn)),
        np.tile(urn, groups),
        np.full(groups, 7),
        np.random.default_rng(1),
    ).reshape(groups, -1)
    assert (chosen.sum(axis=1) == 7).all()
    for column, size in zip(chosen.T, urn, strict=True):
        seen = np.bincount(column, minlength=size + 1) / groups
        assert seen == pytest.approx(hypergeom(18, size, 7).pmf(range(size + 1)), abs=0.015)


def test_choices_from_trillions():
    count = np.array([3 * 10**12, 10**12, 4])
    keep = np.array([2 * 10**12, 3])
    chosen = choose_in_groups(np.array([0, 0, 1]), count, keep, np.random.default_rng(1))
    assert chosen == pytest.approx([1.5e12, 0.5e12, 3], rel=1e-4)


@pytest.mark.parametrize(
    ("target", "qubits", "options"),
    [
        ("cs", 2, {"protocol": "choi", "epsilon": 0.03}),
        ("clifford:6:1", 6, {"protocol": "choi", "shots": 400}),
        ("cs", 2, {"protocol": "choi", "estimator": "textbook", "epsilon": 0.1}),
        ("t", 1, {"protocol": "two-design", "estimator": "textbook", "epsilon": 0.1}),
    ],
)
def test_a_subdesign_is_unbiased_certified_and_as_noisy_as_it_says(target, qubits, options):
    truth, rng = depolarized(0.2, qubits), np.random.default_rng(3)
    fits = []
    for seed in range(60):
        plan = gatefid.plan(target, seed=seed, **options)
        counts = gatefid.run(plan, Simulator("depolarizing:0.2"), seed=seed).merged()
        cut = subdesign(subdesign(Round(plan, counts), 0.5, rng), 0.5, rng)
        assert cut.counts.shots == pytest.approx(counts.shots / 4, rel=0.15)
        assert (cut.counts.shots_by_setting(cut.plan.circuits) == cut.plan.settings.shots).all()
        fits.append(Fit([cut]))
    errors = np.array([fit.estimates[0] - truth for fit in fits])
    claimed = np.sqrt(np.mean([fit.stderrs[0] ** 2 for fit in fits]))
    assert abs(errors.mean()) < 4 * claimed / np.sqrt(len(fits))
    assert 0.7 < errors.std() / claimed < 1.35
    assert sum(not fit.interval()[0] <= truth <= fit.interval()[1] for fit in fits) <= 3


@pytest.mark.parametrize("protocol", ["choi", "two-design", "classical"])
def test_convergence_ends_at_the_result(protocol):
    result = gatefid.estimate("cs", Simulator("depolarizing:0.05"), protocol=protocol, seed=1)
    steps = convergence(result).steps
    assert result.rounds > 1
    assert [step.rounds for step in steps if step.rounds] == list(range(1, result.rounds + 1))
    assert all(a.shots < b.shots for a, b in pairwise(steps))
    assert (steps[-1].shots, steps[-1].interval) == (result.shots, result.interval)
    assert steps[-1].estimates == (result.classical_fidelities or (result.average_fidelity,))
    assert np.ptp(steps[0].interval) > 2 * np.ptp(result.interval)
    assert convergence(result).steps == steps


def test_steps_are_corrected_as_the_result_is():
    rates = Calibration(np.full(2, 0.02), np.full(2, 0.05), None, np.full(2, 0.01))
    device = Simulator(["depolarizing:0.1", "readout:0.02,0.05"])
    result = gatefid.estimate("cx", device, calibration=rates, seed=1)
    first = next(step for step in convergence(result).steps if step.rounds == 1)
    alone = gatefid.analyze(result._data[0].counts, plan=result._data[0].plan, calibration=rates)
    assert result.rounds > 1
    assert first.estimates[0] == pytest.approx(alone.average_fidelity, abs=1e-12)
    assert first.interval == pytest.approx(alone.interval, abs=1e-12)


def test_calibration_shots_are_not_counted_as_the_gates():
    plan = gatefid.plan("x", calibrate=True, seed=1)
    result = gatefid.analyze(gatefid.run(plan, Simulator("readout:0.01,0.02"), seed=1), plan=plan)
    assert convergence(result).steps[-1].shots == sum(s.shots for s in plan.settings if s.gated)


def test_one_shot_a_setting_cannot_be_cut():
    plan = gatefid.plan("cs", seed=1)
    plan = replace(plan, settings=replace(plan.settings, shots=np.ones(plan.circuits, np.int64)))
    found = convergence(gatefid.analyze(gatefid.run(plan, Simulator(), seed=1), plan=plan))
    assert isinstance(found, Omission)
    assert "too few shots" in found.reason
