import itertools
import math

import numpy as np
import pytest

import gatefid
from gatefid.arrays import to_digits
from gatefid.devices import Channel, Simulator
from gatefid.direct.designs.parity_terms import eigenstates
from gatefid.direct.designs.pauli_draws import chi_table
from gatefid.targets.load import load_target
from tests import oracle
from tests.inputs import inputs_for

PROTOCOLS = ["choi", "two-design", "classical"]


def enumerated(gate, kraus, inputs):
    """Σ over every draw of its probability times the expectation of its score."""
    n = inputs.qubits
    table = chi_table(load_target(gate), inputs)
    strings, patterns = to_digits(np.arange(4**n), n, 4), to_digits(np.arange(2**n), n)
    operators = np.array([oracle.pauli(codes) for codes in strings])

    def expectations(prepare):
        branches = kraus @ oracle.ket_of(prepare)
        return np.einsum("ka,wab,kb->w", branches.conj(), operators, branches).real

    if inputs.for_process:
        pairs = (eigenstates(np.tile(codes, (2**n, 1)), patterns) for codes in strings)
        actual = np.array(
            [signs @ [expectations(p) for p in prepare] / 2**n for prepare, signs in pairs]
        )
    else:
        actual = np.array([expectations(prepare) for prepare in inputs.all()])
    drawn = table != 0
    chance = table[drawn] ** 2 / (table**2).sum()
    return chance @ (actual[drawn] / table[drawn])


@pytest.mark.parametrize(("n", "seed"), list(itertools.product([1, 2, 3], [1, 2])))
def test_with_all_draws_enumerated_each_protocol_is_exact(n, seed):
    gate, d = oracle.unitary(n, seed), 2**n
    kraus = oracle.noisy(gate, seed)
    truth = oracle.average_fidelity(gate, kraus)
    process = enumerated(gate, kraus, inputs_for("choi", n))
    assert (d * process + 1) / (d + 1) == pytest.approx(truth, abs=1e-10)
    assert enumerated(gate, kraus, inputs_for("two-design", n)) == pytest.approx(truth, abs=1e-10)
    classical = []
    for basis in ("ZXY"[:n], "XZX"[:n]):
        classical.append(enumerated(gate, kraus, inputs_for("classical", n, basis)))
        assert classical[-1] == pytest.approx(oracle.basis_fidelity(gate, kraus, basis), abs=1e-10)
    assert sum(classical) - 1 <= process <= min(classical)


@pytest.mark.filterwarnings("ignore:This plan needs")
@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_a_plan_of_very_many_draws_gives_the_true_value(protocol):
    gate = oracle.unitary(2, 3)
    kraus = oracle.noisy(gate, 3)
    plan = gatefid.plan(gate, protocol=protocol, estimator="textbook", epsilon=1e-5, seed=1)
    result = gatefid.analyze(gatefid.run(plan, Channel(kraus), seed=2), plan=plan)
    truth = oracle.average_fidelity(gate, kraus)
    assert oracle.holds(result, truth)
    if protocol == "classical":
        expected = [oracle.basis_fidelity(gate, kraus, basis) for basis in ("ZZ", "XX")]
        assert result.classical_fidelities == pytest.approx(expected, abs=1e-5)
        assert result.average_fidelity is result.process_fidelity is result.stderr is None
    else:
        assert result.average_fidelity == pytest.approx(truth, abs=1e-5)
        assert result.half_width == pytest.approx(1e-5)


@pytest.mark.parametrize(
    ("protocol", "draws"), [("two-design", 1000), ("choi", 640), ("classical", 4000)]
)
def test_each_layer_gets_half_of_epsilon_and_delta(protocol, draws):
    plan = gatefid.plan(
        "cs", protocol=protocol, estimator="textbook", epsilon=0.2, delta=0.2, seed=1
    )
    assert plan.draws == draws
    assert len({(row.prepare, row.measure) for row in plan.settings}) == plan.circuits
    assert all(set(row.measure) != {"I"} for row in plan.settings)


def test_shots_follow_hoeffding_with_epsilon_squared():
    plan = gatefid.plan(
        "haar:2:1", protocol="B", estimator="textbook", epsilon=0.2, delta=0.2, seed=1
    )
    part = plan.parts[0]
    each = np.ceil(2 * math.log(2 / 0.1) * part.terms.weight**2 / (1000 * 0.1**2))
    np.testing.assert_array_equal(part.shots, each * part.repeats)


def test_other_product_bases_make_a_cnot_a_pair_of_truth_tables():
    kraus = oracle.noisy(load_target("cx").matrix, 1)
    result = gatefid.estimate(
        "cx", Channel(kraus), protocol="C", estimator="textbook", bases="ZX/XZ", seed=1
    )
    expected = [oracle.basis_fidelity(load_target("cx").matrix, kraus, b) for b in ("ZX", "XZ")]
    assert result.classical_fidelities == pytest.approx(expected, abs=3e-3)


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_a_budget_is_never_exceeded(protocol):
    for seed in range(5):
        options = {"protocol": protocol, "estimator": "textbook", "shots": 20_000, "seed": seed}
        result = gatefid.estimate("haar:2:1", Simulator("damping:0.1"), **options)
        assert 8000 < result.shots <= 20_000
        assert oracle.holds(result, result.exact)


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_a_127_qubit_clifford_circuit(outside_data, protocol):
    result = gatefid.estimate(
        outside_data / "qasmbench" / "ghz_n127.qasm",
        Simulator("dephasing:0.002"),
        protocol=protocol,
        estimator="textbook",
        epsilon=0.2,
        delta=0.2,
        seed=1,
    )
    assert result.exact == pytest.approx(0.998**127)
    assert oracle.holds(result, result.exact)
    if protocol != "classical":
        assert result.average_fidelity == pytest.approx(result.exact, abs=0.08)
