"""Folders that `estimate -o` kept in the release 7d7ad94."""

import json
import shutil
from pathlib import Path

import pytest

import gatefid
from gatefid.devices import Simulator

STORED = Path(__file__).parents[1] / "files" / "release_2"
EXPECTED = json.loads((STORED / "expected.json").read_text())


def test_a_finished_folder_gives_its_result_again(tmp_path):
    folder = shutil.copytree(STORED / "direct", tmp_path / "kept")
    device = Simulator("damping:0.1")
    result = gatefid.estimate("t", device, epsilon=0.02, reference=True, output=folder)
    assert result.interval == pytest.approx(EXPECTED["direct"]["interval"])
    assert result.shots == EXPECTED["direct"]["shots"]
