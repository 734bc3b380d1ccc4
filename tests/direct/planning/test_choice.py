import os
import subprocess
import sys

import pytest
from qiskit import QuantumCircuit

import gatefid
from gatefid.direct.designs.sampled import design as sampled
from gatefid.direct.planning.options import DesignOptions
from gatefid.direct.planning.protocol_choice import fitting_protocol
from gatefid.errors import LimitError, OptionError
from gatefid.experiment.options import checked_options
from gatefid.targets.load import load_target

PROTOCOLS = ["choi", "two-design", "classical"]


@pytest.mark.parametrize("protocol", PROTOCOLS)
@pytest.mark.parametrize("name", ["t", "cx", "haar:2:1", "ccx", "clifford:8:1"])
@pytest.mark.parametrize(
    ("epsilon", "delta", "expected"),
    [(0.05, 0.05, 0.99), (0.2, 0.2, 0.99), (0.5, 0.5, 0.9), (0.05, 0.5, 0.3)],
)
def test_tuned_never_asks_for_more_shots_than_textbook(name, protocol, epsilon, delta, expected):
    options = {"protocol": protocol, "epsilon": epsilon, "delta": delta, "seed": 1}
    tuned = gatefid.plan(name, expected_fidelity=expected, **options)
    assert tuned.shots <= gatefid.plan(name, estimator="textbook", **options).shots
    assert tuned.half_width <= epsilon


@pytest.mark.parametrize("protocol", PROTOCOLS)
@pytest.mark.parametrize("name", ["cs", "haar:3:1", "clifford:8:1"])
def test_a_budget_is_spent_and_never_exceeded(name, protocol):
    widths = []
    for budget in (50, 1001, 30_000):
        plan = gatefid.plan(name, protocol=protocol, shots=budget, seed=1)
        assert 0.8 * budget <= plan.shots <= budget
        widths.append(plan.half_width)
    assert widths == sorted(widths, reverse=True)


def test_a_budget_and_a_cap_together():
    plan = gatefid.plan("haar:3:1", shots=20_000, max_circuits=500, calibrate=True, seed=1)
    assert plan.shots <= 20_000
    assert plan.circuits <= 500


def test_a_budget_that_cannot_buy_epsilon_says_so():
    plan = gatefid.plan("cs", epsilon=0.01, shots=2000)
    assert plan.shots <= 2000
    assert "not the epsilon of 0.01" in plan.warnings[0]


@pytest.mark.parametrize(
    ("name", "protocol", "reason"),
    [
        ("ccx", "choi", "product inputs"),
        ("clifford:40:1", "choi", "product inputs"),
        ("haar:7:1", "two-design", "choi would need"),
    ],
)
def test_auto_takes_choi_where_it_is_affordable_and_says_why(name, protocol, reason):
    plan = gatefid.plan(name, seed=1)
    assert plan.protocol == protocol
    assert reason in plan.reason


def test_a_job_too_large_for_memory_names_a_protocol_that_fits():
    with pytest.raises(LimitError, match=r"too large for memory.*two-design .* would fit"):
        gatefid.plan("qft:14", protocol="choi", estimator="textbook", epsilon=0.3, delta=0.3)
    with pytest.raises(LimitError, match="No protocol would fit"):
        gatefid.plan("qft:40")


def test_a_layer_whose_weights_underflow_is_refused():
    circuit = QuantumCircuit(3000)
    circuit.h(range(3000))
    circuit.t(range(3000))
    with pytest.raises(LimitError, match="too large"):
        gatefid.plan(circuit, protocol="classical")


def test_a_budget_just_under_the_papers_draws_is_kept():
    for seed in range(6):
        options = {"estimator": "textbook", "epsilon": 0.2, "delta": 0.2, "seed": seed}
        assert gatefid.plan("cx", protocol="choi", shots=601, **options).shots <= 601


def test_a_plan_that_no_device_could_run_says_so_first():
    with pytest.warns(gatefid.GatefidWarning, match="more than any device could run"):
        plan = gatefid.plan("cs", estimator="textbook", epsilon=1e-4, seed=1)
    assert "more than any device" in plan.warnings[0]
    with pytest.raises(LimitError, match="more than any device could run"):
        gatefid.plan("qft:17", protocol="two-design", estimator="textbook")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"epsilon": 0}, "epsilon"),
        ({"epsilon": 1.5}, "epsilon"),
        ({"epsilon": float("nan")}, "epsilon"),
        ({"epsilon": 1e-12}, "epsilon"),
        ({"delta": 1}, "delta"),
        ({"delta": "5%"}, "delta"),
        ({"shots": 0}, "shots"),
        ({"shots": 10.5}, "shots"),
        ({"max_circuits": -1}, "max_circuits"),
        ({"expected_fidelity": 99}, "percentage"),
        ({"protocol": "D"}, "no protocol"),
        ({"estimator": "best"}, "no estimator"),
        ({"seed": -1}, "seed"),
        ({"bases": "ZX/XZ"}, "only in the classical"),
        ({"protocol": "C", "bases": "ZX/ZZ"}, "not mutually unbiased"),
        ({"protocol": "C", "bases": "ZXZ/XZX"}, "2 letters"),
        ({"estimator": "textbook", "max_circuits": 5}, "smallest max_circuits"),
    ],
)
def test_bad_options_are_refused_with_the_cause(options, cause):
    with pytest.raises(OptionError, match=cause):
        gatefid.plan("cx", **options)


def test_a_seed_gives_the_same_plan_on_any_number_of_threads():
    program = (
        "import gatefid\n"
        "print(gatefid.plan('haar:8:1', protocol='B', estimator='textbook', epsilon=.1, "
        "seed=3).id)\n"
        "print(gatefid.plan('haar:3:1', seed=3).id)"
    )
    printed = set()
    for threads in ("1", "3"):
        names = ("NUMBA_NUM_THREADS", "OPENBLAS_NUM_THREADS")
        environment = {**os.environ, **dict.fromkeys(names, threads)}
        printed.add(subprocess.check_output([sys.executable, "-c", program], env=environment))
    assert len(printed) == 1


def test_an_unseeded_plan_reports_a_seed_that_repeats_it():
    first, second = (gatefid.plan("clifford:8:1") for _ in range(2))
    assert first.id != second.id
    assert gatefid.plan("clifford:8:1", seed=first.seed).id == first.id


def test_a_protocol_that_fits_is_named_without_solving_a_design(monkeypatch):
    monkeypatch.delattr(sampled, "proposals")
    options = DesignOptions.of(checked_options(6))
    assert fitting_protocol(load_target("qft:6"), options).name in ("choi", "two-design")
