"""A laboratory whose outcomes have qubit 0 on the right is never misread in silence."""

import json
from dataclasses import replace

import pytest

import gatefid
from gatefid import DataError, OptionError
from gatefid.devices import Simulator
from tests.workflow.test_runs import command

DEVICE = Simulator("damping:0.01")
DIRECT = ["choi", "two-design", "classical"]


def measure(plan, file):
    """Write the counts as such a laboratory would, and return them in our own order."""
    counts = replace(gatefid.run(plan, DEVICE, seed=1, passes=1), origin=None)
    gatefid.save_counts(replace(counts, outcome=counts.outcome[:, ::-1]), file)
    return counts


def begun(folder, protocol="choi", target="cx", **options):
    plan = gatefid.plan(target, protocol=protocol, shots=3000, output=folder, seed=1, **options)
    return gatefid.analyze(measure(plan, folder / "round-1.csv"), plan=plan)


@pytest.mark.parametrize("protocol", [*DIRECT, "amplified"])
@pytest.mark.parametrize("at_first", [True, False])
def test_the_folder_remembers_the_order(protocol, at_first, tmp_path, capsys):
    true = begun(tmp_path, protocol, **({"bit_order": "little"} if at_first else {}))
    if not at_first:
        assert command("plan", "--after", tmp_path, "--bit-order", "little") == 0
    assert command("plan", "--after", tmp_path) == 0
    capsys.readouterr()
    assert command("analyze", tmp_path, "--json") == 0
    printed = json.loads(capsys.readouterr().out)["average_fidelity"]
    for found in (printed, gatefid.analyze(tmp_path).average_fidelity):
        assert found == pytest.approx(true.average_fidelity)


@pytest.mark.parametrize("protocol", DIRECT)
@pytest.mark.parametrize("target", ["cz", "cx"])
def test_an_order_that_was_never_stated_is_asked_for(protocol, target, tmp_path):
    begun(tmp_path, protocol, target)
    with pytest.raises(DataError, match="--bit-order little"):
        gatefid.analyze(tmp_path)
    with pytest.raises(DataError, match="--bit-order little"):
        gatefid.plan(after=tmp_path)
    assert gatefid.analyze(tmp_path, bit_order="big").interval[0] < 0.8


@pytest.mark.parametrize("target", ["cz", "ccx"])
def test_reversed_sequences_are_not_certified(target, tmp_path):
    begun(tmp_path, "amplified", target)
    result = gatefid.analyze(tmp_path)
    assert not result.certified and "order of the bits" in result.warnings[0]


def test_a_wrong_order_can_be_taken_back(tmp_path):
    true = begun(tmp_path, bit_order="big")
    gatefid.plan(after=tmp_path, bit_order="little")
    assert gatefid.analyze(tmp_path, bit_order="big").interval[0] < 0.8
    assert gatefid.analyze(tmp_path).average_fidelity == pytest.approx(true.average_fidelity)


def test_our_own_counts_are_not_mixed_with_reversed_ones(tmp_path):
    options = {"protocol": "amplified", "seed": 1, "output": tmp_path}
    measure(gatefid.plan("cz", bit_order="little", **options), tmp_path / "round-1.csv")
    with pytest.raises(DataError, match="no device adds to"):
        gatefid.estimate("cz", DEVICE, **options)
    gatefid.run(gatefid.plan(after=tmp_path), DEVICE, output=tmp_path / "round-2.csv", passes=1)
    with pytest.raises(DataError, match=r"round-2\.csv with qubit 0 on the left"):
        gatefid.analyze(tmp_path)


def test_an_order_that_would_be_forgotten_is_refused(tmp_path):
    with pytest.raises(OptionError, match="single plan"):
        gatefid.plan("cz", bit_order="little")
    with pytest.raises(OptionError, match="middle"):
        gatefid.plan("cz", bit_order="middle", output=tmp_path)
