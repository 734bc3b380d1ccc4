"""The amplified protocol up to Z rotations."""

import re

import numpy as np
import pytest

import gatefid
from gatefid.amplified.analysis.z_phases import spare_settings
from gatefid.notes import Topic
from gatefid.targets.load import load_target
from tests.amplified.sequence_lab import Lab, damping, error_of, kron

CZ = np.diag([1, 1, 1, -1])
NOISE = damping(2, 0.01)


def rz(*angles):
    return kron(*(np.diag(np.exp(0.5j * angle * np.array([-1, 1]))) for angle in angles))


def holds(result, turn):
    """The interval is for the gate with the reported phases applied."""
    error = error_of([rz(*result.phases) @ k @ turn for k in NOISE])
    return result.error_interval[0] <= error <= result.error_interval[1] and error < 0.0115


@pytest.mark.parametrize(("name", "angles"), [("cz", (3.1, -0.9)), ("sqrt-iswap", (-2.0, 0.05))])
def test_estimate_finds_phases_anywhere_on_the_circle(name, angles):
    device = Lab(rz(*angles) @ load_target(name).matrix, NOISE)
    result = gatefid.estimate(
        name, device, protocol="amplified", up_to="z", relative_epsilon=0.3, seed=1
    )
    assert holds(result, rz(*angles)) and result.half_width <= 0.3 * result.gate_error
    assert result.shots == device.shots and not result.warnings


def analyzed(angles, **options):
    plan = gatefid.plan("cz", protocol="amplified", relative_epsilon=0.3, seed=1, **options)
    counts = gatefid.run(plan, Lab(rz(*angles) @ CZ, NOISE), seed=1)
    return gatefid.analyze(counts, plan=plan, up_to="z")


def test_a_plan_for_unknown_phases_gives_a_narrow_interval():
    result = analyzed((1.2, -2.6), up_to="z")
    assert holds(result, rz(1.2, -2.6)) and result.half_width < 0.006


def test_a_tilted_plan_still_gives_the_phases_and_a_true_interval():
    result = analyzed((1.2, -2.6))
    assert holds(result, rz(1.2, -2.6))
    fitted = float(re.search(r"at about ([\d.]+\d)", result.warnings[-1])[1])
    assert fitted == pytest.approx(0.01, rel=0.25)
    assert result.warnings[-1].topic is Topic.WIDTH


def test_a_tilted_plan_loses_little_where_no_phases_are_needed():
    result = analyzed((0, 0))
    assert result.phases == (0, 0) and holds(result, rz(0, 0)) and result.half_width < 0.005


def test_a_phase_far_below_the_expected_error_is_still_found():
    plan = gatefid.plan("cz", protocol="amplified", shots=40_000, max_circuits=300, seed=1)
    counts = gatefid.run(plan, Lab(rz(0.09, 0) @ CZ), seed=1)
    assert gatefid.analyze(counts, plan=plan, up_to="z").phases == pytest.approx(
        (-0.09, 0), abs=0.03
    )


@pytest.mark.parametrize("seed", range(3))
def test_modest_phases_in_an_ordinary_plan_are_not_taken_for_none(seed):
    plan = gatefid.plan("cz", protocol="amplified", expected_fidelity=0.995, shots=6000, seed=seed)
    counts = gatefid.run(plan, Lab(rz(0.15, -0.075) @ CZ, damping(2, 0.003)), seed=seed)
    result = gatefid.analyze(counts, plan=plan, up_to="z", threshold=0.995)
    assert result.phases == pytest.approx((-0.15, 0.075), abs=0.04)
    assert result.verdict != "disproved"


def test_phases_that_only_the_certifying_sequences_show_are_refused():
    plan = gatefid.plan("cz", protocol="amplified", shots=6000, seed=1)
    still, turned = (gatefid.run(plan, Lab(rz(a, 0) @ CZ, NOISE), seed=1) for a in (0, 0.2))
    spare = spare_settings(plan)
    counts = still.take(np.isin(still.setting, spare)) + turned.take(
        ~np.isin(turned.setting, spare)
    )
    with pytest.raises(gatefid.DataError, match=r"point to Rz\(-0.[12]"):
        gatefid.analyze(counts, plan=plan, up_to="z")


def test_the_phases_of_a_gate_on_four_qubits_are_found():
    angles = (0.5, -1.0, 0.1, 2.0)
    device = Lab(rz(*angles) @ load_target("qft:4").matrix)
    plan = gatefid.plan(
        "qft:4", protocol="amplified", up_to="z", shots=6000, max_circuits=200, max_depth=8, seed=1
    )
    result = gatefid.analyze(gatefid.run(plan, device, seed=1), plan=plan, up_to="z")
    assert result.phases == pytest.approx([-angle for angle in angles], abs=0.15)
