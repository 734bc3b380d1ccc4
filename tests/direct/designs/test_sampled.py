import numpy as np
import pytest
from qiskit import QuantumCircuit

import gatefid
from gatefid.devices import Simulator
from gatefid.direct.designs.sampled.overlap import overlap_table
from gatefid.direct.designs.sampled.samplers import SolvedSampler, settings_of_cells
from gatefid.direct.designs.sampled.tilted import TiltedSampler
from gatefid.direct.planning.design_choice import predict
from gatefid.direct.planning.options import DesignOptions
from gatefid.direct.protocols.inputs import ProductBasis
from gatefid.experiment.options import checked_options
from gatefid.quantum.overlap import overlap_scores, process_overlap_range
from gatefid.quantum.paulis import input_vectors
from gatefid.targets.load import load_target
from tests import oracle
from tests.inputs import inputs_for


def every_draw(sampler, inputs):
    """The chance, the setting and the scores of everything that a sampler can draw."""
    chance = np.diff(sampler._cumulative, prepend=0) / sampler._cumulative[-1]
    if isinstance(sampler, SolvedSampler):
        return chance, *settings_of_cells(inputs, sampler._cells), sampler._table
    cells = np.flatnonzero(chance)
    prepare, measure = settings_of_cells(inputs, cells)
    return chance[cells], prepare, measure, sampler._scores(cells, measure)


def truth(gate, kraus, inputs):
    if isinstance(inputs, ProductBasis):
        return oracle.basis_fidelity(gate, kraus, inputs.basis)
    average, d = oracle.average_fidelity(gate, kraus), len(gate)
    return ((d + 1) * average - 1) / d if inputs.for_process else average


@pytest.mark.parametrize(
    "inputs", [inputs_for("choi", 2), inputs_for("two-design", 2), inputs_for("classical", 2, "YX")]
)
@pytest.mark.parametrize("name", ["haar:2:5", "cs"])
@pytest.mark.parametrize("alone", [True, False])
def test_tilted_bases_are_unbiased_and_their_range_is_exact(name, inputs, alone):
    target = load_target(name)
    kraus = oracle.noisy(target.matrix, 1)
    sampler = TiltedSampler(target, inputs, alone=alone)
    chance, prepare, measure, scores = every_draw(sampler, inputs)
    mean = chance @ (scores * oracle.chances(prepare, measure, kraus)).sum(axis=1)
    assert mean == pytest.approx(truth(target.matrix, kraus, inputs), abs=1e-9)
    assert sampler.distribution.low <= scores.min() <= scores.max() <= sampler.distribution.high


@pytest.mark.parametrize("inputs", [inputs_for("choi", 3), inputs_for("classical", 3, "XZX")])
def test_a_product_of_block_scores_is_unbiased_under_crosstalk(inputs):
    first, second = load_target("haar:1:1"), load_target("cs")
    gate = np.kron(first.matrix, second.matrix)
    kraus = oracle.noisy(gate, 2, 0.7)
    own = inputs.on((0,)), inputs.on((1, 2))
    a = every_draw(TiltedSampler(first, own[0], alone=False), own[0])
    b = every_draw(SolvedSampler(second, own[1], 0.02), own[1])
    i, j = np.divmod(np.arange(len(a[0]) * len(b[0])), len(b[0]))
    table = oracle.chances(np.hstack([a[1][i], b[1][j]]), np.hstack([a[2][i], b[2][j]]), kraus)
    scores = (a[3][i][:, :, None] * b[3][j][:, None, :]).reshape(len(i), 8)
    mean = (a[0][i] * b[0][j]) @ (scores * table).sum(axis=1)
    assert mean == pytest.approx(truth(gate, kraus, inputs), abs=1e-9)


def test_overlap_scores_are_unbiased_and_within_their_bounds():
    inputs, gate = inputs_for("two-design", 2), oracle.unitary(2, 1)
    kraus = oracle.noisy(gate, 1)
    prepare, measure = settings_of_cells(inputs, np.arange(20 * 9))
    scores = overlap_scores(oracle.chances(prepare, measure, [gate]))
    mean = (scores * oracle.chances(prepare, measure, kraus)).sum(axis=1).mean()
    assert mean == pytest.approx(truth(gate, kraus, inputs), abs=1e-10)
    assert -2 <= scores.min() <= scores.max() <= 4


@pytest.mark.parametrize("n", [1, 2])
@pytest.mark.parametrize("kept", [1, 0.8])
def test_the_process_overlap_is_unbiased_over_every_setting(n, kept):
    inputs, gate = inputs_for("choi", n), oracle.unitary(n, 1)
    kraus = oracle.noisy(gate, 1)
    prepare, measure = settings_of_cells(inputs, np.arange(18**n))
    scores = overlap_table(load_target(gate), inputs, prepare, measure)
    lossy = np.diag([kept] + [1] * (2**n - 1)) @ np.asarray(kraus)
    mean = (scores * oracle.chances(prepare, measure, lossy)).sum(axis=1).mean()
    process = sum(abs(np.vdot(gate, each)) ** 2 for each in lossy) / 4**n
    assert mean == pytest.approx(process, abs=1e-10)
    low, high = process_overlap_range(n)
    assert low <= scores.min() <= scores.max() <= high


def test_the_process_overlap_is_its_formula_and_its_range_is_tight():
    def dual(codes):
        kets = (oracle.ket_of([code]) for code in codes)
        return oracle.kron(3 * np.outer(ket, ket.conj()) - np.eye(2) for ket in kets)

    inputs, gate, rng = inputs_for("choi", 4), oracle.unitary(4, 2), np.random.default_rng(1)
    prepare, measure = inputs.draw(5, rng), rng.integers(1, 4, (5, 4), dtype=np.uint8)
    scores = overlap_table(load_target(gate), inputs, prepare, measure)
    for row in range(5):
        effect = dual(2 * (measure[row] - 1) + [0, 1, 1, 1])
        expected = np.trace(effect @ gate @ dual(prepare[row]) @ gate.conj().T).real / 16
        assert scores[row, 0b0111] == pytest.approx(expected)
    zeros = np.full((1, 4), 4, np.uint8)
    values = np.diag(dual(zeros[0])).real
    order, reached = np.argsort(values), []
    for image in (order[::-1], order):
        shuffle = np.zeros((16, 16))
        shuffle[image, order] = 1
        reached.append(overlap_table(load_target(shuffle), inputs, zeros, zeros - 1)[0, 0])
    assert reached == pytest.approx(process_overlap_range(4))


@pytest.mark.parametrize("inputs", [inputs_for("choi", 2), inputs_for("classical", 2, "XZ")])
def test_the_inputs_of_a_block_average_to_the_mixed_state(inputs):
    chance, prepare, *_ = every_draw(SolvedSampler(load_target("haar:2:1"), inputs, 0.02), inputs)
    assert chance @ input_vectors(prepare) == pytest.approx(np.eye(16)[0], abs=1e-12)


@pytest.mark.parametrize(
    ("protocol", "most"), [("choi", 4000), ("two-design", 4000), ("classical", 8000)]
)
def test_a_hundred_qubit_clifford_gate_costs_a_few_thousand_shots(protocol, most):
    plan = gatefid.plan("clifford:100:1", protocol=protocol, seed=1)
    assert plan.shots <= most
    result = gatefid.analyze(gatefid.run(plan, Simulator("depolarizing:0.01"), seed=2), plan=plan)
    assert oracle.holds(result, 0.99)
    assert result.half_width < 0.0115


def test_a_random_six_qubit_gate():
    plan = gatefid.plan("haar:6:1", protocol="two-design", seed=1)
    assert plan.shots <= 1_000_000
    assert plan.circuits <= 50_000
    device = Simulator(f"depolarizing:{0.01 * 64 / 63}")
    result = gatefid.analyze(gatefid.run(plan, device, seed=2), plan=plan)
    assert oracle.holds(result, 0.99)
    assert result.half_width <= 0.01


def test_a_random_six_qubit_gate_in_choi_is_sized_for_under_five_million_shots():
    options = DesignOptions.of(checked_options(6, protocol="choi"))
    choice = predict(load_target("haar:6:1"), options.protocol, options)
    assert choice.shots <= 5_000_000
    assert choice.half_width <= 0.01


def test_a_stored_plan_with_process_overlaps_certifies_a_noisy_gate(tmp_path):
    made = gatefid.plan("haar:6:1", protocol="choi", shots=30_000, seed=1)
    gatefid.save_plan(made, tmp_path / "plan.json")
    plan = gatefid.load_plan(tmp_path / "plan.json")
    assert plan.parts[0].terms.overlap
    result = gatefid.analyze(gatefid.run(plan, Simulator("damping:0.05"), seed=2), plan=plan)
    process = ((1 + np.sqrt(0.95)) / 2) ** 12
    assert oracle.holds(result, (64 * process + 1) / 65)
    assert result.interval[1] < 0.99
    assert result.half_width == pytest.approx(plan.half_width, rel=0.15)


@pytest.mark.parametrize("protocol", ["choi", "classical"])
@pytest.mark.parametrize("estimator", ["tuned", "textbook"])
def test_a_wide_layer_is_planned_and_simulated_block_by_block(protocol, estimator):
    circuit = QuantumCircuit(45)
    circuit.ccx(44, 3, 20)
    circuit.cs(7, 0)
    rest = [qubit for qubit in range(45) if qubit not in (44, 3, 20, 7, 0)]
    circuit.cz(rest[:20], rest[20:])
    epsilon = 0.03 if estimator == "tuned" else 0.15
    options = {"protocol": protocol, "estimator": estimator, "epsilon": epsilon, "seed": 1}
    result = gatefid.estimate(circuit, Simulator("damping:0.003"), **options)
    assert result.exact == pytest.approx(((1 + np.sqrt(0.997)) / 2) ** 90)
    assert oracle.holds(result, result.exact)
    assert result.half_width <= epsilon * 1.001
    assert result.design == ("layered" if estimator == "tuned" else "Pauli draws")


def test_a_wide_nearly_clifford_gate_takes_pauli_draws():
    circuit = QuantumCircuit(13)
    circuit.h(0)
    circuit.cx(range(12), range(1, 13))
    circuit.t(5)
    result = gatefid.estimate(
        circuit, Simulator("damping:0.004"), protocol="B", epsilon=0.04, seed=1
    )
    assert result.design == "sampled Paulis"
    assert oracle.holds(result, result.exact)
    assert result.half_width <= 0.04
    assert result.shots < 20_000
