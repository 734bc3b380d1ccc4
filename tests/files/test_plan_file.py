import json
from pathlib import Path

import numpy as np
import pytest
import stim
from qiskit import QuantumCircuit
from qiskit.circuit import Gate

import gatefid
from benchmarks.designs import DESIGNS
from gatefid.devices import Simulator
from gatefid.errors import DataError
from gatefid.files import documents
from gatefid.files.plans.schema import Packed

STORED = Path(__file__).parent / "format_1"
EXPECTED = json.loads((STORED / "expected.json").read_text())
NOISY = Simulator("damping:0.05")


def reloaded(plan, folder):
    gatefid.save_plan(plan, folder / "plan.json")
    return gatefid.load_plan(folder / "plan.json")


@pytest.mark.parametrize("name", EXPECTED)
def test_files_of_format_1_give_their_result(name):
    """These files stand for users' data: never write them anew."""
    result = gatefid.analyze(STORED / f"{name}.csv", plan=STORED / f"{name}.json")
    for key, value in EXPECTED[name].items():
        # A calibrated interval is not fixed by the file: its bets are chosen in the analysis.
        loose = key == "interval" and result.raw is not None
        assert result.to_dict()[key] == pytest.approx(value, abs=0.02 if loose else 1e-7), key


@pytest.mark.parametrize("name", EXPECTED)
def test_plans_of_format_1_still_name_the_same_states(name):
    plan = gatefid.load_plan(STORED / f"{name}.json")
    result = gatefid.analyze(gatefid.run(plan, Simulator(), seed=1), plan=plan)
    assert result.interval[1] == 1
    assert min(result.classical_fidelities or [result.average_fidelity]) > 0.9


@pytest.mark.parametrize("design", DESIGNS, ids=str)
def test_every_design_survives_a_round_trip(design, tmp_path):
    plan = design.planner(0.1, 0.2).build()
    loaded = reloaded(plan, tmp_path)
    assert list(loaded.settings) == list(plan.settings)
    gatefid.save_counts(gatefid.run(loaded, NOISY, seed=1), tmp_path / "counts.csv")
    stored = gatefid.analyze(tmp_path / "counts.csv", plan=loaded)
    direct = gatefid.analyze(gatefid.run(plan, NOISY, seed=1), plan=plan)
    assert (stored.interval, stored.stderr) == (direct.interval, direct.stderr)


def test_a_tableau_an_opaque_implementation_and_a_large_seed_are_kept(tmp_path):
    pulse = QuantumCircuit(2)
    pulse.append(Gate("my_pulse", 2, [0.25]), [1, 0])
    pulse.barrier()
    tableau = stim.Tableau.from_named_gate("CY")
    plan = gatefid.plan(tableau, implementation=pulse, seed=2**100 + 1)
    loaded = reloaded(plan, tmp_path)
    assert (loaded.gate.target.form, loaded.seed) == (tableau, plan.seed)
    assert loaded.gate.digest == plan.gate.digest


def test_an_editors_encoding_and_layout_do_no_harm(tmp_path):
    plan = gatefid.plan("t", seed=1)
    path = tmp_path / "plan.json"
    gatefid.save_plan(plan, path)
    text = json.dumps(json.loads(path.read_text()), indent=4, sort_keys=True)
    path.write_bytes(text.replace("\n", "\r\n").encode("utf-16"))
    assert gatefid.load_plan(path).id == plan.id


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda text: text[:300], "cut short"),
        (lambda text: "[1, 2]", "not a plan file"),
        (lambda text: text.replace('"delta": 0.05', '"delta": 0.5'), "changed or damaged"),
        (lambda text: text.replace('"format_version": 3', '"format_version": 4'), "Upgrade"),
    ],
)
def test_a_damaged_file_is_refused(change, cause, tmp_path):
    path = tmp_path / "plan.json"
    gatefid.save_plan(gatefid.plan("t", seed=1), path)
    path.write_text(change(path.read_text()))
    with pytest.raises(DataError, match=cause):
        gatefid.load_plan(path)


@pytest.mark.parametrize(
    "prepare",
    [
        {"shape": [10**9, 10**9]},
        {"data": "AAAA"},
        Packed.of(np.full((6, 1), 99), "u1").model_dump(),
    ],
)
def test_a_consistent_hash_does_not_excuse_nonsense(prepare, tmp_path):
    path = tmp_path / "plan.json"
    gatefid.save_plan(gatefid.plan("x", seed=1), path)
    document = json.loads(path.read_text())
    document["plan"]["settings"]["prepare"].update(prepare)
    document["sha256"] = documents._hash(document["plan"])
    path.write_text(json.dumps(document))
    with pytest.raises(DataError, match="not a valid plan"):
        gatefid.load_plan(path)
