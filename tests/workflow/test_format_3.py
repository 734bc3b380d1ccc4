"""Folders in format 3. They stand for users' data: never write them anew."""

from pathlib import Path

import pytest

import gatefid
from gatefid import Topic
from gatefid.devices import Simulator

STORED = Path(__file__).parents[1] / "files" / "format_3"


def shots_in(folder):
    return sum(gatefid.load_plan(plan).shots for plan in folder.rglob("round-*.json"))


def truth(name, *noise):
    return 1 - gatefid.exact(name, Simulator(list(noise))).average_fidelity


def test_a_run_opens_with_its_options_its_device_and_its_date():
    result = gatefid.analyze(STORED / "amplified")
    assert result.error_interval[0] < truth("cz", "damping:0.02") < result.error_interval[1] < 0.03
    assert (result.shots, result.slow_noise) == (shots_in(STORED / "amplified"), 0.3)
    assert result.device == "simulator" and f"{result.measured[0]:%F}" == "2026-12-20"
    assert not any(note.topic is Topic.DATA for note in result.warnings)


def test_a_run_with_probes_gives_its_budget():
    budget = gatefid.analyze(STORED / "diagnosed").budget()
    error = truth("x", "damping:0.01", "overrotation:0.05")
    assert budget.gate_error == pytest.approx(error, abs=3 * budget.stderr) and budget.fits
    assert budget.result.shots == shots_in(STORED / "diagnosed")


def test_a_survey_opens_with_no_device():
    found, error = gatefid.survey(output=STORED / "survey"), truth("cz", "damping:0.03")
    assert [gate.error_interval[0] < error < gate.error_interval[1] for gate in found.gates] == [
        1,
        1,
    ]
    assert found.shots == shots_in(STORED / "survey")
