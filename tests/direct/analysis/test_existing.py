import itertools

import numpy as np
import pytest
from qiskit import QuantumCircuit

import gatefid
from gatefid.direct.designs.existing.completion import UndeterminedError, complete_evenly
from gatefid.direct.designs.existing.design import plan_for
from gatefid.direct.designs.proposal import expected_chances
from gatefid.experiment.settings import Settings, measure_text, prepare_text
from gatefid.notes import Topic
from gatefid.targets.load import load_target
from tests import oracle

SIX, FOUR = range(6), (4, 5, 0, 2)


def grid(inputs, n):
    pairs = list(
        itertools.product(
            itertools.product(inputs, repeat=n), itertools.product((1, 2, 3), repeat=n)
        )
    )
    return tuple(np.array(column, np.uint8) for column in zip(*pairs, strict=True))


def codes(labels):
    names = ["X+", "X-", "Y+", "Y-", "Z+", "Z-"]
    prepare = [[names.index(p[i : i + 2]) for i in range(0, len(p), 2)] for p, _ in labels]
    return np.array(prepare, np.uint8), np.array(
        [["IXYZ".index(c) for c in m] for _, m in labels], np.uint8
    )


def data(prepare, measure, kraus, shots=1e12, rng=None, **errors):
    table = oracle.chances(prepare, measure, kraus, **errors)
    shots = np.broadcast_to(shots, len(table))
    table = (
        np.rint(table * shots[:, None])
        if rng is None
        else rng.multinomial(shots, table / table.sum(1)[:, None])
    )
    return oracle.counts_of(
        table, settings=Settings.of(prepare, measure, table.sum(axis=1).astype(int))
    )


def truth_table(basis, measure):
    return [
        ("".join(map(str.__add__, basis, signs)), measure)
        for signs in itertools.product("+-", repeat=len(basis))
    ]


@pytest.mark.parametrize(("inputs", "n"), [(FOUR, 1), (SIX, 1), (FOUR, 2), (SIX, 2), (FOUR, 3)])
def test_any_complete_table_with_unequal_shots_is_unbiased(inputs, n):
    gate, (prepare, measure) = oracle.unitary(n, n), grid(inputs, n)
    kraus = oracle.noisy(gate, n)
    shots = 10 ** np.random.default_rng(n).uniform(10, 13, len(prepare))
    result = gatefid.analyze(data(prepare, measure, kraus, shots), target=gate, pulse_error=0)
    assert result.average_fidelity == pytest.approx(oracle.average_fidelity(gate, kraus), abs=1e-8)
    assert result.half_width < 1e-4


def test_a_subset_with_unused_bits_is_enough_if_it_determines_the_fidelity():
    plan = gatefid.plan("cx", estimator="textbook", seed=1)
    gate = plan.gate.target.matrix
    kraus = oracle.noisy(gate, 1)
    result = gatefid.analyze(data(plan.settings.prepare, plan.settings.measure, kraus), target="cx")
    assert result.average_fidelity == pytest.approx(oracle.average_fidelity(gate, kraus), abs=1e-8)


def test_the_scores_have_the_least_variance_that_a_dense_solve_finds():
    target, (prepare, measure) = load_target("haar:2:3"), grid(SIX, 2)
    settings = Settings.of(
        prepare, measure, np.random.default_rng(1).integers(20, 400, len(prepare))
    )
    chances = expected_chances(target, settings, 0.99)
    scores = plan_for(target, settings, 0.05, 0.99).parts[0].terms.factors[0].table
    # Generalised least squares. Each entry of the transfer matrix must get its weight in F_e,
    # and turning one input of one qubit about any axis must change nothing at first order.
    gate, words = target.matrix, [oracle.pauli(w) for w in itertools.product(range(4), repeat=2)]
    inputs = np.array([oracle.ket_of(row) for row in prepare])
    inputs = inputs[:, :, None] * inputs[:, None, :].conj()
    flips = np.array(list(itertools.product((0, 1), repeat=2)))
    found = np.array([[oracle.ket_of(2 * (row - 1) + f) for f in flips] for row in measure])

    def read(operators):
        operators = np.broadcast_to(operators, inputs.shape)
        return np.einsum("soi,sij,soj->so", found.conj(), operators, found).real

    rows, wanted = [], []
    for before, after in itertools.product(words, words[1:]):
        rows.append(np.einsum("sij,ji->s", inputs, before).real[:, None] * read(after) / 4)
        wanted.append(np.trace(after @ gate @ before @ gate.conj().T).real / 64)
    for qubit, code, axis in itertools.product((0, 1), SIX, (1, 2, 3)):
        turn = oracle.pauli(np.roll([axis, 0], qubit))
        change = read(1j * gate @ (turn @ inputs - inputs @ turn) @ gate.conj().T)
        rows.append(change * (prepare[:, qubit] == code)[:, None])
        wanted.append(0)
    cost = np.sqrt(chances / settings.shots[:, None]).ravel()
    rows = np.reshape(rows, (len(rows), -1)) / cost
    best, unclosed = (np.linalg.lstsq(rows[:k], wanted[:k], rcond=1e-10)[0] for k in (None, 240))
    assert ((scores.ravel() * cost) ** 2).sum() == pytest.approx(best @ best, rel=1e-4)
    assert best @ best < 1.02 * unclosed @ unclosed


def test_the_interval_covers_on_tomography_data():
    gate, (prepare, measure) = oracle.unitary(1, 1), grid(FOUR, 1)
    kraus, rng = oracle.noisy(gate, 1), np.random.default_rng(1)
    truth = oracle.average_fidelity(gate, kraus)
    results = [
        gatefid.analyze(data(prepare, measure, kraus, 200, rng), target=gate, pulse_error=0)
        for _ in range(100)
    ]
    assert sum(not oracle.holds(result, truth) for result in results) <= 5
    assert np.mean([result.half_width / result.stderr for result in results]) < 3.6


def test_two_truth_tables_give_hofmanns_bounds():
    gate = load_target("cx").matrix
    kraus = oracle.noisy(gate, 1, 0.1)
    result = gatefid.analyze(
        data(*codes(truth_table("ZZ", "ZZ") + truth_table("XX", "XX")), kraus), target="cx"
    )
    first, second = (oracle.basis_fidelity(gate, kraus, basis) for basis in ("ZZ", "XX"))
    assert (result.protocol, result.bases, result.average_fidelity) == (
        "classical",
        ("ZZ", "XX"),
        None,
    )
    assert result.classical_fidelities == pytest.approx((first, second), abs=1e-9)
    expected = (4 * (first + second - 1) + 1) / 5, (4 * min(first, second) + 1) / 5
    assert result.interval == pytest.approx(expected, abs=1e-5)


def test_the_bounds_that_micuda_et_al_report():
    labels = truth_table("ZZZ", "ZZZ") + truth_table("XXX", "XXX")
    flips = {"III": 0.876, "XII": 0.045, "IZI": 0.079}
    kraus = [
        np.sqrt(p) * oracle.pauli(["IXYZ".index(c) for c in name]) for name, p in flips.items()
    ]
    result = gatefid.analyze(data(*codes(labels), kraus), target=QuantumCircuit(3))
    assert result.classical_fidelities == pytest.approx((0.955, 0.921))
    assert [(9 * limit - 1) / 8 for limit in result.interval] == pytest.approx(
        [0.876, 0.921], abs=1e-5
    )


@pytest.mark.parametrize(
    ("name", "labels"),
    [
        ("cx", truth_table("ZZ", "ZZ")),
        ("cx", truth_table("ZZ", "ZZ") + truth_table("ZX", "ZX")),
        ("t", [(p, m) for p in ("Z+", "Z-", "X+") for m in "XZ"]),
        ("haar:2:1", [("Z+Z+", "XY")]),
        ("qft:5", truth_table("ZZZZZ", "XXXXX")),
    ],
)
def test_data_that_determines_nothing_is_refused_with_settings_that_complete_it(name, labels):
    gate = load_target(name).matrix
    kraus = oracle.noisy(gate, 1)
    with pytest.raises(UndeterminedError, match="neither the fidelity") as refusal:
        gatefid.analyze(data(*codes(labels), kraus), target=name)
    assert ",".join(refusal.value.settings[0]) in str(refusal.value)
    result = gatefid.analyze(data(*codes([*labels, *refusal.value.settings]), kraus), target=name)
    assert oracle.holds(result, oracle.average_fidelity(gate, kraus))


def test_tomography_with_a_gap_is_completed_to_a_value():
    gate, (prepare, measure) = oracle.unitary(2, 1), grid(FOUR, 2)
    with pytest.raises(UndeterminedError) as refusal:
        gatefid.analyze(data(prepare[1:], measure[1:], [gate]), target=gate)
    assert refusal.value.settings == (("Z+Z+", "XX"),)


def test_readout_and_initial_state_errors_are_corrected_exactly(tmp_path):
    gate, (prepare, measure) = oracle.unitary(2, 4), grid(FOUR, 2)
    kraus = oracle.noisy(gate, 4)
    path = tmp_path / "calibration.csv"
    path.write_text(
        "qubit,read1_given0,read0_given1,prep_error\n0,0.01,0.08,0.03\n1,0.01,0.08,0.03\n"
    )
    counts = data(prepare, measure, kraus, readout=(0.01, 0.08), prep_error=0.03)
    result = gatefid.analyze(counts, target=gate, calibration=path)
    assert result.average_fidelity == pytest.approx(oracle.average_fidelity(gate, kraus), abs=1e-8)
    assert result.raw.average_fidelity < result.average_fidelity - 0.1


@pytest.mark.parametrize(
    ("name", "labels"),
    [
        ("cx", truth_table("ZZ", "ZZ") + truth_table("XX", "XX")),
        ("cz", truth_table("ZX", "ZX") + truth_table("XZ", "XZ") + [("Y+Y+", "XI")]),
        ("t", truth_table("Z", "Z") + truth_table("X", "X") + truth_table("X", "Y")),
    ],
)
def test_bounds_come_with_the_settings_that_give_a_value(name, labels):
    gate = load_target(name).matrix
    kraus = oracle.noisy(gate, 1)
    bounds = gatefid.analyze(data(*codes(labels), kraus), target=name)
    assert bounds.average_fidelity is None
    (advice,) = [note for note in bounds.warnings if note.topic is Topic.ADVICE]
    added = complete_evenly(load_target(name), bounds._data[0].plan.settings)
    added = [(prepare_text(prepare), measure_text(measure)) for prepare, measure in added]
    assert f"these {len(added)} " in advice
    assert ",".join(added[0]) in advice
    assert not set(added) & set(labels)
    result = gatefid.analyze(data(*codes(labels + added), kraus), target=name)
    assert result.average_fidelity == pytest.approx(oracle.average_fidelity(gate, kraus), abs=1e-8)


def test_both_signs_of_a_missing_input_are_asked_for():
    labels = [row for a in "XYZ" for b in "XYZ" if a + b != "YZ" for row in truth_table(a, b)]
    result = gatefid.analyze(data(*codes(labels), [load_target("sx").matrix]), target="sx")
    assert any("these 2 (prepare,measure): Y+,Z Y-,Z." in note for note in result.warnings)
