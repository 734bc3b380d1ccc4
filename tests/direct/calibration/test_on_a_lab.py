"""Whole experiments on the independent model, with each assumption broken as hardware breaks it."""

from dataclasses import replace

import numpy as np
import pytest

import gatefid
from benchmarks import calibrated
from benchmarks.coverage import seeded
from benchmarks.lab_model import GATES, Lab, damped
from gatefid.direct.analysis.fit import Fit
from gatefid.direct.calibration.independence import correlation
from gatefid.direct.calibration.measured import Tally, measured_calibration
from gatefid.direct.planning.planner import Planner
from gatefid.direct.rounds import run_rounds
from gatefid.errors import DataError
from gatefid.experiment.options import checked_options
from gatefid.experiment.rounds import Round
from gatefid.experiment.settings import Settings
from gatefid.targets.load import load_gate
from tests import oracle
from tests.direct.calibration.lab import USUAL, exact_counts, lab, matrix, rates, table_of


def fit_of(plan, counts, calibration=None):
    rounds = [Round(plan, counts.merged())]
    return Fit(rounds, calibration or measured_calibration(rounds))


def covers(fit, truth):
    return fit.interval()[0] <= truth <= fit.interval()[1]


def with_two_circuits(plan, shots):
    """As plans of format 1 calibrate."""
    ones = np.ones((2, plan.qubits), np.uint8)
    extra = Settings.of(ones * np.uint8([[4], [5]]), 3 * ones, np.full(2, shots))
    return replace(
        plan, settings=Settings.join([plan.settings, replace(extra, gated=np.zeros(2, bool))])
    )


def test_the_model_has_the_fidelity_that_qiskit_finds():
    kraus = damped(GATES["cs"], 0.1)
    assert Lab(gate=GATES["cs"], kraus=kraus).fidelity == pytest.approx(
        oracle.average_fidelity(GATES["cs"], kraus)
    )


def test_a_calibrated_cz_reaches_a_hundredth_in_about_fifty_thousand_shots():
    device = lab("cz", **USUAL)
    results = [gatefid.estimate("cz", device.restart(s), calibrate=True, seed=s) for s in range(3)]
    assert all(oracle.holds(result, 0.99) and result.half_width <= 0.01 for result in results)
    assert max(result.shots for result in results) < 62_000
    for plan, _ in results[0]._data:
        assert (~plan.settings.gated).sum() == 4
    assert results[0].rounds > 1


@pytest.mark.parametrize("protocol", ["choi", "two-design", "classical"])
@pytest.mark.parametrize(("name", "estimator"), [("cs", "tuned"), ("cz", "textbook")])
def test_thermal_error_that_the_rates_absorb_is_in_the_interval(name, estimator, protocol):
    plan = gatefid.plan(
        name, protocol=protocol, estimator=estimator, calibrate=True, epsilon=0.1, seed=1
    )
    device = Lab(gate=GATES[name], kraus=damped(GATES[name], 0.03), thermal=(0.03, 0.02))
    fit = fit_of(plan, exact_counts(plan, device))
    truths = [device.fidelity]
    if protocol == "classical":
        truths = [oracle.basis_fidelity(GATES[name], device.kraus, basis) for basis in plan.bases]
    for (low, high), truth in zip(fit.intervals(), truths, strict=True):
        assert low <= truth <= high
    if estimator == "tuned":
        bias = fit.estimates[-1] - truths[-1]
        assert abs(bias) < 6e-4 if protocol == "choi" else bias > 0.005
        assert fit.half_width() < (0.002 if protocol == "choi" else 0.025)
        assert "cannot tell a qubit that starts" in fit.warnings[-1]


def test_correlated_readout_cancels_in_a_plans_own_matrix():
    plan = gatefid.plan("cs", calibrate=True, seed=1)
    device = lab("cs", 0.995, readout=((0.01, 0.02), 0.03), both_flip=0.003, crosstalk=0.02)
    fit = fit_of(plan, exact_counts(plan, device))
    assert fit.estimates[0] == pytest.approx(0.995, abs=1e-9)
    assert not fit.doubts
    assert not fit.unchecked
    assert "Its errors are correlated" in fit.assumptions[0]


def test_correlation_in_two_calibration_circuits_withholds_the_certificate():
    plan = with_two_circuits(gatefid.plan("cz", seed=1), 60_000)
    rng = np.random.default_rng(1)
    for both_flip, doubted in ((0.003, True), (0, False)):
        table = table_of(plan, lab("cz", 0.995, readout=(0.01, 0.03), both_flip=both_flip))
        for _ in range(5):
            fit = fit_of(plan, oracle.sampled_counts(plan, table, rng))
            assert bool(fit.doubts) == doubted
            assert "other qubits' states" in fit.unchecked[0]
            assert "misread together" in fit.doubts[0] if doubted else covers(fit, 0.995)


def test_crosstalk_in_a_wider_gates_readout_withholds_the_certificate():
    gate = GATES["cz ⊗ cz"]
    plan = gatefid.plan(gate, calibrate=True, shots=40_000, max_circuits=300, seed=1)
    for crosstalk in (0, -0.035, 0.03):
        device = Lab(gate=gate, readout=(0.04, 0.01), crosstalk=crosstalk)
        fit = fit_of(plan, gatefid.run(plan, device, passes=1))
        if crosstalk:
            assert "qubit 0 in |0⟩ was misread" in fit.doubts[0]
        else:
            assert (fit.doubts, fit.unchecked, covers(fit, 1)) == ([], [], True)


def test_correlation_too_weak_to_be_significant_widens_the_interval():
    plan = with_two_circuits(gatefid.plan("cz", shots=10**8, seed=1), 10**6)
    device = lab("cz", 0.99, readout=(0.05, 0.05), both_flip=1e-4)
    counts = oracle.counts_of(np.rint(table_of(plan, device) * plan.settings.shots[:, None]), plan)
    fit = fit_of(plan, counts)
    bare = fit_of(plan, counts, rates(device.measured_rates(10**15), 2, 10**6))
    assert not fit.doubts
    assert fit.estimates[0] - 0.99 == pytest.approx(1.8e-4, rel=0.3)
    assert fit._readings[0].correlation.covariance == pytest.approx(0.81e-4, rel=0.05)
    assert covers(fit, 0.99)
    assert covers(bare, 0.99)


def test_independent_errors_are_not_called_correlated_and_weak_ones_on_many_pairs_are():
    rng, n, shots = np.random.default_rng(2), 30, 20_000

    def finding(bursts):
        chance = np.where(rng.random((shots, 1)) < bursts, 0.05, 0.001)
        read = (rng.random((shots, n)) < chance).astype(np.uint8)
        return correlation(Tally(prepared=0 * read, read=read, count=np.ones(shots, int))).finding

    assert not any(finding(0) for _ in range(8))
    assert "several qubits" in finding(0.005)


@pytest.mark.parametrize("includes_prep", [True, None])
@pytest.mark.parametrize("protocol", ["choi", "classical"])
def test_prep_error_that_the_rates_include_is_not_corrected_twice(protocol, includes_prep):
    plan, device = gatefid.plan("cz", protocol=protocol, seed=1), lab("cz", 0.975, **USUAL)
    counts = exact_counts(plan, device)
    kinds = (
        rates(device.measured_rates(10**15), 2, None, 0.01, includes_prep),
        matrix(
            device.measured_confusion(10**15),
            prep_error=np.full(2, 0.01),
            includes_prep=includes_prep,
        ),
    )
    for known in kinds:
        fit = fit_of(plan, counts, known)
        assert all(low - 1e-6 <= 0.975 <= high + 1e-6 for low, high in fit.intervals())
        assert "the given prep_error" in fit.unchecked
        assert "taken as exact" in fit.unchecked[0]
        if includes_prep:
            assert fit.estimates == pytest.approx([0.975] * len(fit.estimates), abs=1e-6)
        else:
            assert "includes_prep" in fit.warnings[-1]


def test_rates_smaller_than_the_prep_error_that_they_include_are_refused():
    known = rates((0.001, 0.03), 2, None, 0.01, includes_prep=True)
    with pytest.raises(DataError, match="smaller than that"):
        gatefid.estimate("cz", lab("cz"), calibration=known)


def test_known_thermal_error_under_entangled_inputs_stays_in_the_estimate_and_the_interval():
    plan, device = gatefid.plan("cz", protocol="two-design", seed=1), lab("cz", 0.97, **USUAL)
    fit = fit_of(plan, exact_counts(plan, device), rates((0.01, 0.03), 2, None, 0.01, False))
    assert fit.estimates[0] < 0.955
    assert covers(fit, 0.97)
    assert covers(fit, fit.estimates[0])


@pytest.mark.parametrize("kind", ["own matrix", "own rates", "given matrix", "given rates"])
def test_the_errors_of_gate_and_calibration_add_in_squares_and_the_interval_covers(kind):
    delta, runs, rng = 0.3, 40, np.random.default_rng(4)
    device = Lab(gate=GATES["cz"], kraus=damped(GATES["cz"], 0.05), readout=(0.02, (0.03, 0.06)))
    plan = gatefid.plan("cz", shots=40_000, delta=delta, calibrate=kind == "own matrix", seed=1)
    plan = with_two_circuits(plan, 20_000) if kind == "own rates" else plan
    table, fits = table_of(plan, device), []
    for _ in range(runs):
        given = {
            "given matrix": matrix(device.measured_confusion(10_000), 10_000, includes_prep=False),
            "given rates": rates(device.measured_rates(20_000), 2, 20_000, includes_prep=False),
        }
        fits.append(fit_of(plan, oracle.sampled_counts(plan, table, rng), given.get(kind)))
    assert sum(covers(fit, device.fidelity) for fit in fits) >= (1 - delta / 2) * runs
    scatter = np.std([fit.estimates[0] for fit in fits])
    stderr = np.mean([fit.stderrs[0] for fit in fits])
    assert stderr == pytest.approx(scatter, rel=0.3)
    # Even at their best, two widths at delta/2 each would add to 3.7 standard errors.
    assert np.mean([fit.half_width() for fit in fits]) < 3.5 * stderr


@pytest.mark.parametrize("given", [None, rates((0.01, 0.03), 2), rates((0.01, 0.03), 2, 5000)])
def test_repeating_a_plan_after_a_look_keeps_its_stakes(given):
    plan = gatefid.plan("cz", calibrate=given is None, seed=1)
    counts = oracle.sampled_counts(
        plan, table_of(plan, lab("cz", **USUAL)), np.random.default_rng(1)
    )
    once, thrice = (fit_of(plan, replace(counts, count=k * counts.count), given) for k in (1, 3))
    assert once.repeatable
    assert thrice.half_width() < once.half_width()
    slopes = [
        part.lines(0, 1.0).slope if hasattr(part, "lines") else k * part._sides[0][1]
        for k, (part,) in ((1, once._parts), (3, thrice._parts))
    ]
    assert slopes[1] == pytest.approx(3 * slopes[0])


def test_rounds_stop_on_the_width_before_it_is_cut_at_one():
    """On the cut width, runs whose estimate came out high would stop first."""
    options = checked_options(1, epsilon=0.03, expected_fidelity=1)
    planner, device = Planner.choose(load_gate("t"), options), lab("t", 0.985)
    fits = [
        run_rounds(seeded(planner, s), lambda p, _: gatefid.run(p, device, passes=1), None, None)[1]
        for s in range(12)
    ]
    assert all(fit.unclipped_half_width() <= 0.03 for fit in fits)
    assert any(fit.half_width() < 0.7 * fit.unclipped_half_width() for fit in fits)


@pytest.mark.parametrize("case", calibrated.QUICK_CASES, ids=str)
def test_a_row_of_the_study_covers_withholds_or_names_its_cause(case):
    assert calibrated.tally(case, 1)[3] == 0
