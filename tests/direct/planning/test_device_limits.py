"""Plans for a service that has a least number of shots a circuit, or a price for loading one."""

from dataclasses import replace

import numpy as np
import pytest

import gatefid
from gatefid.devices import Simulator
from gatefid.direct.designs.table import TUNED, SampledPaulis
from gatefid.direct.planning import options as design_options
from gatefid.direct.planning.planner import Planner
from gatefid.experiment.hardware import DeviceLimits
from gatefid.experiment.options import checked_options
from gatefid.targets.load import load_gate

LEAST = DeviceLimits(least_shots=100)


def planner_for(name, device, seed=1, **asked):
    gate = load_gate(name)
    options = checked_options(gate.qubits, seed=seed, **asked)
    return Planner.choose(gate, replace(options, device=device))


@pytest.mark.parametrize("budget", [None, 1234, 60_000])
@pytest.mark.parametrize(
    ("name", "asked"),
    [
        ("cs", {}),
        ("cz", {"calibrate": True}),
        ("cs", {"protocol": "classical"}),
        ("clifford:6:1", {"calibrate": True}),
        ("t", {"estimator": "textbook"}),
    ],
)
def test_every_setting_gets_the_least_shots_within_the_budget(name, asked, budget):
    planner = planner_for(name, LEAST, shots=budget, epsilon=None if budget else 0.05, **asked)
    plan = planner.build()
    assert plan.settings.shots.min() >= 100
    assert plan.shots <= (budget or np.inf)
    if planner.options.estimator.adaptive:
        for left, scale in [(planner.least_shots, 0.01), (2 * planner.least_shots, 3)]:
            later = planner.build(1, scale, left)
            assert later.settings.shots.min() >= 100
            assert later.shots <= left


def test_a_further_round_has_the_shots_that_were_asked_for():
    planner = planner_for("cz", LEAST, epsilon=0.05)
    assert planner.build(1, 3).shots == pytest.approx(3 * planner.shots, rel=0.02)


def test_a_budget_below_one_circuit_is_refused():
    with pytest.raises(gatefid.OptionError, match="at least 100 shots"):
        planner_for("cz", LEAST, shots=99)


@pytest.mark.parametrize("protocol", ["choi", "two-design"])
@pytest.mark.parametrize("estimator", ["tuned", "textbook"])
def test_pauli_draws_stay_unbiased_and_use_the_extra_shots(estimator, protocol, monkeypatch):
    paulis_only = replace(TUNED, designs=(SampledPaulis(),))
    monkeypatch.setitem(design_options.ESTIMATORS, "tuned", paulis_only)
    device = Simulator(["damping:0.1", "overrotation:0.1"])
    truth = gatefid.exact("t", device).average_fidelity
    asked = {"protocol": protocol, "estimator": estimator, "shots": 4000}
    planner, values = planner_for("t", LEAST, **asked), []
    for seed in range(40):
        plan = replace(planner, options=replace(planner.options, seed=seed)).build()
        assert plan.settings.shots.min() >= 100
        assert plan.shots <= 4000
        result = gatefid.analyze(gatefid.run(plan, device, seed=seed), plan=plan)
        assert result.interval[0] <= truth <= result.interval[1]
        values.append(result.average_fidelity)
    assert abs(np.mean(values) - truth) < 3.5 * np.std(values) / np.sqrt(len(values))


def test_each_service_gets_the_plan_that_is_cheapest_on_it():
    name, costs = "clifford:6:1", [0, 30, 3000]
    plans = [planner_for(name, DeviceLimits(circuit_cost=cost)).build() for cost in costs]
    usual = planner_for(name, DeviceLimits()).build()
    for cost, own in zip(costs, plans, strict=True):
        prices = [each.shots + max(cost, 1) * each.circuits for each in (own, usual, *plans)]
        assert prices[0] <= 1.02 * min(prices)
    assert plans[-1].circuits < plans[0].circuits
