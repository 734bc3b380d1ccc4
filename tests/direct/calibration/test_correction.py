import numpy as np
import pytest

import gatefid
from benchmarks.coverage import seeded
from benchmarks.designs import DESIGNS
from gatefid.devices import Simulator
from gatefid.direct.planning.planner import Planner
from gatefid.errors import DataError
from gatefid.experiment.options import checked_options
from gatefid.targets.load import load_gate
from tests import oracle
from tests.direct.calibration.lab import matrix, rates

READOUT = (0.01, 0.08)


def calibration(n, pair=READOUT, shots=None, prep_error=None):
    return rates(pair, n, shots, prep_error)


def values(result):
    return result.classical_fidelities or result.average_fidelity


@pytest.mark.parametrize("design", DESIGNS, ids=str)
def test_known_readout_errors_cancel_in_every_design(design):
    plan = design.planner(0.1, 0.2).build()
    kraus = oracle.noisy(plan.gate.target.matrix, 1)
    clean = gatefid.analyze(oracle.exact_counts(plan, kraus), plan=plan)
    counts = oracle.exact_counts(plan, kraus, readout=READOUT)
    result = gatefid.analyze(counts, plan=plan, calibration=calibration(plan.qubits))
    assert values(result) == pytest.approx(values(clean), abs=1e-9)
    assert values(result.raw) == pytest.approx(values(gatefid.analyze(counts, plan=plan)))
    assert "taken as exact" in " ".join(result.assumptions)


@pytest.mark.parametrize("design", DESIGNS[::2], ids=str)
def test_a_given_confusion_matrix_cancels_in_every_design(design):
    plan = design.planner(0.1, 0.2).build()
    kraus = oracle.noisy(plan.gate.target.matrix, 1)
    d, rng = 2**plan.qubits, np.random.default_rng(1)
    confusion = 0.9 * np.eye(d) + 0.1 * rng.dirichlet(np.ones(d), d).T
    table = oracle.chances(plan.settings.prepare, plan.settings.measure, kraus)
    clean = gatefid.analyze(oracle.counts_of(np.rint(table * 1e14), plan), plan=plan)
    counts = oracle.counts_of(np.rint(table @ confusion.T * 1e14), plan)
    result = gatefid.analyze(
        counts, plan=plan, calibration=matrix(confusion, 10**6, includes_prep=False)
    )
    assert values(result) == pytest.approx(values(clean), abs=1e-9)
    assert result.half_width < 0.3


@pytest.mark.parametrize("shots", [None, 500])
@pytest.mark.parametrize(
    ("name", "protocol"),
    [("cx", "choi"), ("t", "choi"), ("cs", "two-design"), ("clifford:4:1", "choi")],
)
def test_the_corrected_interval_covers_and_the_raw_one_does_not(name, protocol, shots):
    device, rng = Simulator(["damping:0.08", "readout:0.01,0.08"]), np.random.default_rng(1)
    truth = gatefid.exact(name, device).average_fidelity
    corrected = raw = 0
    planner = Planner.choose(
        load_gate(name), checked_options(load_gate(name).qubits, protocol=protocol, shots=20_000)
    )
    for seed in range(12):
        plan = seeded(planner, seed).build()
        pair = (
            [rng.binomial(shots, rate, plan.qubits) / shots for rate in READOUT]
            if shots
            else READOUT
        )
        known = calibration(plan.qubits, pair, shots)
        result = gatefid.analyze(gatefid.run(plan, device, seed=seed), plan=plan, calibration=known)
        corrected += oracle.holds(result, truth)
        raw += oracle.holds(result.raw, truth)
        assert result.half_width < 0.05 + 0.045 * plan.qubits * bool(shots)
    assert corrected >= 11
    assert raw == 0


def test_calibration_circuits_are_planned_run_and_used():
    device = Simulator(["damping:0.03", "readout:0.01,0.08"])
    result = gatefid.estimate("cx", device, calibrate=True, reference=True, epsilon=0.02, seed=1)
    assert oracle.holds(result, result.exact)
    assert result.half_width <= 0.02
    assert result.raw.interval[1] < result.exact
    assert oracle.holds(result.reference, (4 * (1 - 0.75 * 0.09) ** 2 + 1) / 5)
    assert "statistical error is in the interval" in " ".join(result.assumptions)
    assert not any("includes state-preparation" in text for text in result.warnings)


def test_an_uncorrected_result_says_what_it_includes():
    result = gatefid.estimate("x", Simulator("readout:0.01,0.02"), seed=1)
    assert any("includes state-preparation and readout errors" in text for text in result.warnings)


@pytest.mark.parametrize(
    ("name", "protocol", "tolerance"),
    [
        ("t", "choi", 1e-8),
        ("cx", "choi", 2e-3),
        ("haar:2:1", "choi", 2e-3),
        ("cs", "classical", 3e-3),
    ],
)
def test_initial_state_errors_are_corrected_for_product_inputs(name, protocol, tolerance):
    plan = gatefid.plan(name, protocol=protocol, seed=1)
    kraus = oracle.noisy(plan.gate.target.matrix, 1, 0.1)
    clean = gatefid.analyze(oracle.exact_counts(plan, kraus), plan=plan)
    counts = oracle.exact_counts(plan, kraus, readout=READOUT, prep_error=0.03)
    result = gatefid.analyze(
        counts, plan=plan, calibration=calibration(plan.qubits, prep_error=0.03)
    )
    assert values(result) == pytest.approx(values(clean), abs=tolerance)
    intervals = result.classical_intervals or [result.interval]
    for (low, high), value in zip(intervals, np.atleast_1d(values(clean)), strict=True):
        assert low <= value <= high


def test_initial_state_errors_under_entangled_inputs_are_declared_uncorrected():
    result = gatefid.estimate(
        "cx", Simulator(), protocol="B", calibration=calibration(2, (0, 0), prep_error=0.02), seed=1
    )
    assert any("cannot be corrected under entangled inputs" in text for text in result.warnings)


@pytest.mark.parametrize(
    "known",
    [
        calibration(1, (0.5, 0.45)),
        calibration(1, (0.9, 0.9)),
        calibration(1, (0.3, 0.3), 10),
        calibration(1, prep_error=0.5),
    ],
)
def test_a_calibration_too_poor_to_invert_is_refused(known):
    with pytest.raises(DataError, match="too poor to invert"):
        gatefid.estimate("x", Simulator(), calibration=known)


def test_an_overstated_calibration_is_flagged():
    result = gatefid.estimate("cx", Simulator(), calibration=calibration(2), shots=20_000, seed=1)
    assert result.average_fidelity > 1.05
    assert any("significantly above 1" in text for text in result.warnings)
