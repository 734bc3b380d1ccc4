"""Sizing, limits and files of amplified plans."""

import json
from pathlib import Path

import numpy as np
import pytest
import stim

import gatefid
from gatefid.errors import DataError, LimitError, OptionError
from gatefid.files import documents
from gatefid.files.plans.schema import Packed
from tests.amplified.sequence_lab import Lab, damping

STORED = Path(__file__).parents[1] / "files" / "format_2"


def planned(target="cz", **options):
    return gatefid.plan(target, protocol="amplified", **{"seed": 1, **options})


def test_the_shots_do_not_depend_on_how_small_the_error_is():
    plans = [planned(expected_fidelity=1 - error) for error in (0.003, 0.0003)]
    assert plans[1].shots == pytest.approx(plans[0].shots, rel=0.35)
    assert plans[1].gate_applications == pytest.approx(10 * plans[0].gate_applications, rel=0.3)
    assert plans[0].half_width == pytest.approx(0.2 * 0.003, rel=0.1)


def test_epsilon_is_a_half_width_on_the_fidelity():
    assert planned(epsilon=0.001).shots == planned(relative_epsilon=0.1).shots


@pytest.mark.parametrize("reference", [False, True])
@pytest.mark.parametrize(("shots", "circuits"), [(200, 48), (777, 10**6), (5000, 80), (10**7, 300)])
def test_a_budget_is_spent_and_no_limit_is_passed(shots, circuits, reference):
    plan = planned("cs", shots=shots, max_circuits=circuits, max_depth=20, reference=reference)
    assert plan.shots == shots and plan.circuits <= circuits and plan.settings.shots.min() > 0
    assert plan.settings.layers.depth.max() <= 20
    assert plan.settings.gated.all() != reference


@pytest.mark.parametrize(
    ("limit", "named"),
    [({"max_depth": 3}, "max_depth"), ({"shots": 1500}, "budget"), ({"max_circuits": 60}, "max_c")],
)
def test_a_goal_out_of_reach_names_the_limit(limit, named):
    (warning,) = planned(relative_epsilon=0.1, **limit).warnings
    assert named in warning


def test_what_cannot_be_planned_is_refused():
    with pytest.raises(OptionError, match="smallest shots that works is 100"):
        planned(shots=99)
    with pytest.raises(LimitError, match=r"connects 30 qubits.*choi"):
        planned(stim.Tableau.random(30))


def test_a_seed_gives_one_plan_with_its_depths_in_random_order():
    plan = planned()
    assert plan.id == planned().id != planned(seed=2).id
    depth = plan.settings.layers.depth
    assert abs(np.corrcoef(depth, np.arange(len(depth)))[0, 1]) < 0.2


def test_resources_gives_the_cost_of_the_real_plan():
    options = {"epsilon": 0.001, "expected_fidelity": 0.995}
    (cost,) = (c for c in gatefid.resources("cz", **options).costs if c.protocol == "amplified")
    plan = planned(**options)
    assert (cost.shots, cost.circuits, cost.draws, cost.gate_applications) == (
        plan.shots,
        plan.circuits,
        plan.draws,
        plan.gate_applications,
    )


def test_a_plan_survives_its_file(tmp_path):
    gate = np.kron(np.diag([1, 1, 1, 1j]), np.eye(2))
    plan = planned(gate, shots=3000, expected_fidelity=0.95, reference=True)
    gatefid.save_plan(plan, tmp_path / "plan.json")
    loaded = gatefid.load_plan(tmp_path / "plan.json")
    assert all(
        a == b and (a.layers == b.layers).all()
        for a, b in zip(plan.settings, loaded.settings, strict=True)
    )
    counts = gatefid.run(plan, Lab(gate, damping(3, 0.05)), seed=1)
    stored, direct = (gatefid.analyze(counts, plan=each).to_dict() for each in (loaded, plan))
    assert stored == direct and json.dumps(stored)


def test_a_file_of_format_2_gives_its_result():
    """These files stand for users' data: never write them anew. The gate's error was 0.03, and
    that of the layers 0.01."""
    result = gatefid.analyze(STORED / "amplified.csv", plan=STORED / "amplified.json", slow_noise=0)
    for found, error in ((result, 0.0396), (result.gate_alone, 0.03), (result.reference, 0.01)):
        assert found.error_interval[0] < error < found.error_interval[1] < error + 0.07
    assert result.gate_error == pytest.approx(0.0396, rel=0.1)


def test_a_plan_of_format_2_still_names_the_same_sequences():
    plan = gatefid.load_plan(STORED / "amplified.json")
    counts = gatefid.run(plan, Lab(np.eye(4)[[0, 1, 3, 2]], spam=0), seed=1)
    assert gatefid.analyze(counts, plan=plan).error_interval[1] < 0.015


def _with_unknown_gate(plan):
    table = Packed(**plan["settings"]["layers"]["table"])
    plan["settings"]["layers"]["table"] = Packed.of(np.full(table.shape, 24), "u1").model_dump()


@pytest.mark.parametrize(
    "damage",
    [
        _with_unknown_gate,
        lambda plan: plan["settings"].update(layers=None),
        lambda plan: plan["sequences"].pop(),
        lambda plan: plan["sequences"][0]["blocks"][0].update(qubits=[0, 0]),
        lambda plan: plan["sequences"][0].update(uniform_share=0),
        lambda plan: plan.update(protocol="choi"),
    ],
)
def test_sequences_that_make_no_sense_are_refused(damage, tmp_path):
    document = json.loads((STORED / "amplified.json").read_text())
    damage(document["plan"])
    document["sha256"] = documents._hash(document["plan"])
    (tmp_path / "plan.json").write_text(json.dumps(document))
    with pytest.raises(DataError, match="not a valid plan"):
        gatefid.load_plan(tmp_path / "plan.json")
