import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import expm

import gatefid
from benchmarks.lab_model import GATES, Lab, depolarized
from gatefid.notes import Topic
from tests import oracle
from tests.direct.designs.test_pulses import FOUR, SIX, chances, tomography


def counts_of(inputs, short, shots, seed=0):
    lab = Lab(gate=GATES["cz"], kraus=depolarized(GATES["cz"], 0.988), short=short)
    settings = tomography(inputs, 2, shots)
    table = np.random.default_rng(seed).multinomial(shots, chances(lab, settings))
    return oracle.counts_of(table, settings=settings)


def about_pulses(notes):
    return [note for note in notes if note.topic is Topic.PREPARATION]


@pytest.mark.parametrize("short", [0.01, -0.01])
@pytest.mark.parametrize("shots", [10_000, 10**9])
def test_four_input_tomography_covers_with_pulses_one_percent_off(short, shots):
    result = gatefid.analyze(counts_of(FOUR, short, shots), target="cz", threshold=0.99)
    assert abs(result.average_fidelity - 0.988) > 4 * result.stderr
    assert oracle.holds(result, 0.988)
    assert result.verdict == "open"
    assert result.half_width == pytest.approx(np.ptp(result.interval) / 2)
    assert len(about_pulses(result.warnings)) == 1
    assert "widened by 0.0089" in about_pulses(result.assumptions)[-1]
    assert "1%" in result.unchecked[0]


def test_six_inputs_need_no_allowance():
    result = gatefid.analyze(counts_of(SIX, 0.01, 2000), target="cz")
    assert oracle.holds(result, 0.988)
    assert result.half_width < 0.002
    assert not about_pulses(result.warnings)
    assert "can raise" in about_pulses(result.assumptions)[0]
    assert result.unchecked == ()


def test_the_allowance_follows_the_stated_error_and_leaves_the_estimate():
    counts = counts_of(FOUR, 0, 10**9)
    exact, fine = (gatefid.analyze(counts, target="cz", pulse_error=e) for e in (0, 0.002))
    assert exact.average_fidelity == fine.average_fidelity
    assert exact.half_width < 1e-4
    assert "exact" in exact.unchecked[0]
    turn = np.pi * 0.002
    allowance = 0.8 * (2 * np.sqrt(2) * turn / 8 + turn * np.sqrt(2 * 0.015) + turn**2 / 2)
    assert fine.half_width - exact.half_width == pytest.approx(allowance, rel=1e-3)
    simulated = gatefid.analyze(replace(counts, simulated=True), target="cz")
    assert simulated.interval == exact.interval


@pytest.mark.parametrize("protocol", ["choi", "two-design"])
@pytest.mark.parametrize("name", ["x", "t", "cz"])
def test_a_stated_error_covers_the_worst_coherent_error_of_the_gate(name, protocol):
    plan, gate = gatefid.plan(name, protocol=protocol, seed=1), GATES[name]
    words = itertools.product(range(4), repeat=plan.qubits)
    words = np.array([oracle.pauli(word) for word in words][1:])
    terms = plan.parts[0].terms

    def table(angles, short):
        actual = expm(1j * np.tensordot(angles, words, 1)) @ gate
        lab = Lab(gate=gate, kraus=[actual], short=short)
        return chances(lab, plan.settings), lab.fidelity

    def rise(angles):
        change = table(angles, 0.01)[0] - table(angles, 0)[0]
        return np.vdot(change[terms.setting], terms.factors[0].table)

    steepest = np.array([rise(1e-3 * axis) for axis in np.eye(len(words))]) - rise(
        0 * words[:, 0, 0].real
    )
    found, truth = table(0.1 * steepest / np.linalg.norm(steepest), 0.01)
    counts = oracle.counts_of(np.rint(found * 1e12), plan)
    assert gatefid.analyze(counts, plan=plan).interval[0] > truth
    assert oracle.holds(gatefid.analyze(counts, plan=plan, pulse_error=0.01), truth)


def test_an_open_plan_keeps_its_width_unless_an_error_is_stated():
    plan = gatefid.plan("ry:pi/4", protocol="classical", epsilon=0.001, seed=1)
    lab = Lab(gate=plan.gate.target.matrix, short=0.01)
    lab = replace(lab, kraus=depolarized(lab.gate, 0.99))
    counts = oracle.sampled_counts(plan, chances(lab, plan.settings), np.random.default_rng(1))
    plain, allowed = (gatefid.analyze(counts, plan=plan, pulse_error=e) for e in (None, 0.011))
    assert about_pulses(plan.warnings)
    assert len(about_pulses(plain.warnings)) == 1
    assert plain.unchecked
    assert not any(low <= 0.99 <= high for low, high in plain.classical_intervals)
    assert all(low <= 0.99 <= high for low, high in allowed.classical_intervals)
    assert allowed.interval[0] < plain.interval[0] - 0.005
