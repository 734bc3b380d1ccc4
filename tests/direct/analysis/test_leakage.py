"""Maps that lose trace, with a leakage that depends on the input."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

import gatefid
from benchmarks.designs import DESIGNS
from benchmarks.leaky import leaky_kraus, leaky_truth
from gatefid.direct.analysis.fit import Fit, calibration_for
from gatefid.direct.analysis.flagged import flagged
from gatefid.experiment.counts import LEAKED, Counts
from gatefid.experiment.rounds import Round
from gatefid.experiment.scores import DrawnScores
from gatefid.experiment.settings import Settings
from tests import oracle
from tests.direct.calibration.lab import lab, rates


def table_of(settings, kraus, **errors):
    """Chances (settings, d + 1), the last of which is that of a flag."""
    kept = oracle.chances(settings.prepare, settings.measure, kraus, **errors)
    return np.column_stack([kept, np.maximum(1 - kept.sum(axis=1), 0)])


def counts_of(table, plan=None, settings=None):
    seen = oracle.counts_of(table[:, :-1], plan, settings)
    lost = np.flatnonzero(table[:, -1])
    flags = np.ones((len(lost), seen.qubits), np.uint8)
    flags[np.arange(len(lost)), lost % seen.qubits] = LEAKED
    extra = replace(seen, setting=lost, outcome=flags, count=table[lost, -1].astype(np.int64))
    return Counts.join([seen, extra])


def fit_of(plan, table, calibration=None):
    rounds = [Round(plan, counts_of(table, plan))]
    return Fit(rounds, calibration_for(rounds, calibration))


def truths(plan, kraus):
    gate = plan.gate.target.matrix
    if plan.protocol == "classical":
        return [oracle.basis_fidelity(gate, kraus, basis) for basis in plan.bases]
    return [leaky_truth(gate, kraus)[0]]


@pytest.mark.parametrize("protocol", ["choi", "two-design", "classical"])
@pytest.mark.parametrize("name", ["t", "cz", "haar:2:1"])
def test_chosen_settings_are_unbiased_under_leakage(name, protocol):
    plan = gatefid.plan(name, protocol=protocol, seed=1)
    assert plan.draws is None
    for seed in range(2):
        kraus = leaky_kraus(plan.gate.target.matrix, 0.2, seed)
        fidelity, leakage = leaky_truth(plan.gate.target.matrix, kraus)
        table = np.rint(table_of(plan.settings, kraus, readout=(0.01, 0.08)) * 1e13)
        fit = fit_of(plan, table, rates((0.01, 0.08), plan.qubits, includes_prep=False))
        assert fit.estimates == pytest.approx(truths(plan, kraus), abs=1e-8)
        assert fit.leakage == pytest.approx(leakage, abs=1e-8)
        assert fit.interval()[0] <= fidelity <= fit.interval()[1]


@pytest.mark.parametrize("inputs", [range(6), (0, 2, 4, 5)])
def test_existing_data_is_unbiased_under_leakage(inputs):
    rows = np.uint8(list(itertools.product(inputs, inputs, (1, 2, 3), (1, 2, 3))))
    shots = np.random.default_rng(1).integers(1, 10, len(rows)) * 10**12
    settings, gate = Settings.of(rows[:, :2], rows[:, 2:], shots), oracle.unitary(2, 1)
    kraus = leaky_kraus(gate, 0.3, 1)
    counts = counts_of(np.rint(table_of(settings, kraus) * shots[:, None]), None, settings)
    result = gatefid.analyze(counts, target=gate)
    found = result.average_fidelity, result.leakage
    assert found == pytest.approx(leaky_truth(gate, kraus), abs=1e-8)
    assert result.leakage_interval == pytest.approx([result.leakage] * 2, abs=1e-5)


@pytest.mark.parametrize("design", [d for d in DESIGNS if "solved" not in d.kind], ids=str)
def test_drawn_settings_are_unbiased_within_their_sampling_error(design):
    """Leakage is so strong here that a wrong weight or a wrong share of L would stand out."""
    planner = design.planner(0.1, 0.2)
    draws = planner.choice.draws / len(planner.choice.proposals)
    plan = planner.build(0, 3000 / draws)
    kraus = leaky_kraus(plan.gate.target.matrix, 0.6, 1)
    fit = fit_of(plan, np.rint(table_of(plan.settings, kraus) * 1e12))
    fidelity, leakage = leaky_truth(plan.gate.target.matrix, kraus)
    for value, error, truth in zip(fit.estimates, fit.stderrs, truths(plan, kraus), strict=True):
        assert value == pytest.approx(truth, abs=4 * error + 1e-3)
    assert fit.interval()[0] <= fidelity <= fit.interval()[1]
    assert fit.leakage_interval[0] <= leakage <= fit.leakage_interval[1]
    assert fit.leakage == pytest.approx(leakage, abs=0.015)
    for part in plan.parts:
        if isinstance(part, DrawnScores) and part.bound == "range":
            scores = flagged(plan, part.terms, None).score
            assert part.low - 1e-9 <= scores.min() <= scores.max() <= part.high


@pytest.mark.parametrize("name", ["x", "cs", "clifford:4:1"])
def test_both_intervals_cover_and_are_narrow(name):
    plan, rng = gatefid.plan(name, shots=20_000, delta=0.2, seed=1), np.random.default_rng(1)
    kraus = leaky_kraus(plan.gate.target.matrix, 0.03, 2)
    fidelity, leakage = leaky_truth(plan.gate.target.matrix, kraus)
    table = table_of(plan.settings, kraus)
    fits = [fit_of(plan, rng.multinomial(plan.settings.shots, table)) for _ in range(20)]
    assert sum(fit.interval()[0] <= fidelity <= fit.interval()[1] for fit in fits) >= 18
    assert sum(fit.leakage_interval[0] <= leakage <= fit.leakage_interval[1] for fit in fits) >= 18
    assert np.ptp(fits[0].leakage_interval) < 0.015


@pytest.mark.parametrize("protocol", ["choi", "two-design", "classical"])
def test_no_flag_gives_no_leakage_and_all_flags_give_no_fidelity(protocol):
    plan = gatefid.plan("cz", protocol=protocol, seed=1)
    shots = plan.settings.shots[:, None]
    clean = fit_of(plan, np.rint(table_of(plan.settings, [plan.gate.target.matrix]) * shots * 4))
    assert (clean.leakage, clean.leakage_interval, clean.assumptions) == (None, None, [])
    gone = fit_of(plan, np.eye(5)[-1] * shots)
    assert (gone.estimates[0], gone.leakage) == pytest.approx((0, 1))
    assert gone.interval()[0] == pytest.approx(0)


def test_rounds_and_a_calibration_work_with_flags():
    device = lab("cz", 0.995, leakage=0.02, thermal=0.01, readout=(0.01, 0.03))
    result = gatefid.estimate("cz", device, calibrate=True, epsilon=0.02, seed=1)
    assert oracle.holds(result, device.fidelity)
    assert result.half_width <= 0.02
    assert result.leakage_interval[0] <= 0.02 <= result.leakage_interval[1]


def test_flags_in_the_calibration_are_left_out_of_it_and_count_as_the_gates():
    plan = gatefid.plan("cz", calibrate=True, seed=1)
    device = lab("cz", 0.99, readout=(0.01, 0.03))
    kept = np.array([device.chances(s.prepare, s.measure, s.gated) for s in plan.settings])
    table = np.column_stack([0.9 * kept, np.full(len(kept), 0.1)])
    fit = fit_of(plan, np.rint(table * 1e13))
    assert (fit.estimates[0], fit.leakage) == pytest.approx((0.9 * 0.99, 0.1), abs=1e-8)


@pytest.mark.parametrize("protocol", ["choi", "classical"])
def test_known_initial_state_errors_are_corrected_under_leakage(protocol):
    plan = gatefid.plan("cz", protocol=protocol, seed=1)
    kraus = [0.8 * k for k in lab("cz", 0.9).kraus]
    table = np.rint(table_of(plan.settings, kraus, prep_error=0.05) * 1e13)
    fit = fit_of(plan, table, rates((0, 0), 2, None, 0.05, False))
    assert fit.estimates == pytest.approx([0.64 * 0.9] * len(plan.parts), abs=1e-8)
    assert all(low <= 0.64 * 0.9 <= high for low, high in fit.intervals())
