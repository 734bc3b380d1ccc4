"""Folders that `estimate -o` kept in the release 7d7ad94."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import gatefid
from gatefid.devices import Channel, Simulator

STORED = Path(__file__).parents[1] / "files" / "release_2"
EXPECTED = json.loads((STORED / "expected.json").read_text())
TURN = np.diag([1, np.exp(0.2j)])
CALLS = {
    "direct": ("t", Simulator("damping:0.1"), {"epsilon": 0.02, "reference": True}),
    "direct_up_to_z": (
        "h",
        Channel(TURN @ [[1, 1], [1, -1]] / np.sqrt(2), "damping:0.02"),
        {"epsilon": 0.02, "up_to": "z"},
    ),
    "amplified": (
        "cz",
        Simulator(["damping:0.02", "readout:0.01,0.02"]),
        {"protocol": "amplified", "relative_epsilon": 0.3},
    ),
    "amplified_up_to_z": (
        "x",
        Channel(TURN @ [[0, 1], [1, 0]], "damping:0.01"),
        {"protocol": "amplified", "up_to": "z", "reference": True, "max_depth": 300},
    ),
}


@pytest.mark.parametrize("name", CALLS)
def test_a_folder_opens_whole_with_none_of_its_options(name):
    before = sorted((STORED / name).iterdir())
    result, expected = gatefid.analyze(STORED / name), EXPECTED[name]
    assert (result.shots, result.circuits) == (expected["shots"], expected["circuits"])
    assert result.phases == pytest.approx(expected["phases"])
    assert result.average_fidelity == pytest.approx(expected["average_fidelity"], abs=2e-4)
    assert result.interval[0] <= expected["exact"] <= result.interval[1]
    assert "amplified" in name or result.interval == pytest.approx(expected["interval"])
    assert (result.reference is not None) == ("reference" in CALLS[name][2])
    assert sorted((STORED / name).iterdir()) == before


@pytest.mark.parametrize("lost", ["nothing", "the last counts", "all but the first counts"])
@pytest.mark.parametrize("name", CALLS)
def test_a_folder_is_finished_from_its_own_plans(name, lost, tmp_path):
    folder = shutil.copytree(STORED / name, tmp_path / "kept")
    first, *later = sorted(folder.glob("round-*.csv"))
    if lost == "the last counts":
        later[-1].unlink()
    elif lost != "nothing":
        for file in [*folder.glob("*")]:
            if file.stem != first.stem:
                file.unlink()
    kept = {file: file.read_bytes() for file in folder.iterdir()}
    target, device, options = CALLS[name]
    result = gatefid.estimate(target, device, output=folder, seed=1, **options)
    assert {file: file.read_bytes() for file in kept} == kept
    assert result.interval[0] <= EXPECTED[name]["exact"] <= result.interval[1]
    assert result.exact is None and any("reuses shots from" in text for text in result.warnings)
    again = gatefid.analyze(folder)
    assert (again.interval, again.shots) == (result.interval, result.shots)
