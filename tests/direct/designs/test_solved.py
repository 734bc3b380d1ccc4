import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gatefid
from gatefid.devices import Simulator
from gatefid.targets.load import load_target
from tests import oracle


def assert_unbiased(gate, plan, kraus):
    assert plan.draws is None
    result = gatefid.analyze(oracle.exact_counts(plan, kraus), plan=plan)
    if plan.protocol == "classical":
        expected = [oracle.basis_fidelity(gate, kraus, basis) for basis in plan.bases]
        assert result.classical_fidelities == pytest.approx(expected, abs=1e-9)
    else:
        assert result.average_fidelity == pytest.approx(
            oracle.average_fidelity(gate, kraus), abs=1e-9
        )


@settings(max_examples=30, deadline=None, derandomize=True, database=None)
@given(
    n=st.integers(1, 3),
    seed=st.integers(0, 10**6),
    protocol=st.sampled_from(["choi", "two-design", "classical"]),
    strength=st.floats(0, 1),
    expected=st.sampled_from([0.6, 0.99, 0.9999, 1.0]),
)
def test_scores_are_unbiased_for_every_gate_and_channel(n, seed, protocol, strength, expected):
    gate = oracle.unitary(n, seed)
    plan = gatefid.plan(gate, protocol=protocol, expected_fidelity=expected, epsilon=0.005)
    assert_unbiased(gate, plan, oracle.noisy(gate, seed, strength))


@pytest.mark.parametrize("protocol", ["choi", "two-design", "classical"])
@pytest.mark.parametrize("name", ["h", "t", "cx", "cs", "cp:1e-5", "sqrt-iswap", "ccx", "qft:3"])
def test_sparse_designs_of_structured_gates_are_unbiased(name, protocol):
    gate = load_target(name).matrix
    assert_unbiased(gate, gatefid.plan(name, protocol=protocol), oracle.noisy(gate, 1, 0.8))


@pytest.mark.parametrize(
    ("name", "shots", "circuits"),
    [("cx", 2500, 144), ("cs", 20_000, 144), ("ccx", 12_000, 1728), ("haar:3:1", 70_000, 3000)],
)
def test_the_cost_of_one_percent(name, shots, circuits):
    plan = gatefid.plan(name, protocol="choi")
    assert plan.shots <= shots
    assert plan.circuits <= circuits
    assert len(set(plan.settings.shots)) <= 12
    device = Simulator(f"depolarizing:{0.01 / (1 - 0.5**plan.qubits)}")
    widths = [
        gatefid.analyze(gatefid.run(plan, device, seed=s), plan=plan).half_width for s in range(20)
    ]
    assert np.quantile(widths, 0.8) <= 0.01
    assert np.median(widths) == pytest.approx(plan.half_width, rel=0.15)


@pytest.mark.parametrize(
    ("name", "protocol"), [("ccx", "choi"), ("haar:2:1", "choi"), ("cs", "classical")]
)
def test_a_cap_on_circuits_is_refused_with_the_smallest_that_works(name, protocol):
    with pytest.raises(gatefid.GatefidError, match="smallest max_circuits") as refusal:
        gatefid.plan(name, protocol=protocol, max_circuits=3)
    least = int(re.search(r"works is (\d+)", str(refusal.value))[1])
    with pytest.raises(gatefid.GatefidError, match=f"works is {least}"):
        gatefid.plan(name, protocol=protocol, max_circuits=least - 1)
    plan = gatefid.plan(name, protocol=protocol, max_circuits=least)
    assert plan.circuits <= least
    assert plan.half_width <= 0.01
    gate = load_target(name).matrix
    assert_unbiased(gate, plan, oracle.noisy(gate, 2))
