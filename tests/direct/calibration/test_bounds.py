"""Each inequality of docs/proof-calibration.md, against brute force."""

import itertools

import numpy as np
import pytest
from scipy.linalg import expm

import gatefid
from benchmarks.lab_model import GATES, Lab, X, Y, Z, tensor
from gatefid.direct.analysis.evidence import evidence_of
from gatefid.direct.calibration import joint, offset
from gatefid.direct.calibration.bias import bias_of_matrix, bias_of_rates
from gatefid.direct.calibration.correction import Readout, inverse_readout
from gatefid.direct.calibration.limits import matrix_within, rates_within
from gatefid.direct.protocols.initial_errors import absorbed_errors
from gatefid.direct.protocols.inputs import PauliEigenstates, ProductBasis, UnbiasedBases
from gatefid.direct.protocols.misreading import sensitivity
from gatefid.direct.protocols.table import protocol_of
from gatefid.targets.load import load_target
from tests import oracle
from tests.direct.calibration.lab import matrix, rates, table_of


def channels(gate, rng, count):
    """From perfect to wild: Pauli errors on either side, small rotations, and random channels."""
    n = len(gate).bit_length() - 1
    paulis = [tensor(word) for word in itertools.product([np.eye(2), X, Y, Z], repeat=n)][1:]
    yield [gate]
    for seed in range(count):
        pauli, size = paulis[rng.integers(len(paulis))], 10 ** rng.uniform(-3, 0)
        yield [np.sqrt(1 - size) * gate, np.sqrt(size) * pauli @ gate]
        yield [np.sqrt(1 - size) * gate, np.sqrt(size) * gate @ pauli]
        yield [expm(1j * size * np.tensordot(rng.normal(size=len(paulis)), paulis, 1) / 4) @ gate]
        yield list(oracle.noisy(gate, seed, size))


def undone(state, errors):
    """Undo a flip of each qubit's measured bit, in whatever basis it is measured."""
    n = len(errors)
    for qubit, e in enumerate(errors):
        flips = [tensor([p if k == qubit else np.eye(2) for k in range(n)]) for p in (X, Y, Z)]
        state = (state * (2 - e) - e * sum(p @ state @ p for p in flips)) / (2 - 4 * e)
    return state


def corrected_fidelity(gate, kraus, inputs, errors):
    """With flipped starts, and their undoing after the gate."""
    n, d = len(errors), len(gate)
    kets = np.array([oracle.ket_of(codes) for codes in inputs.all()])
    place = {codes.tobytes(): row for row, codes in enumerate(inputs.all())}
    states = np.einsum("si,sj->sij", kets, kets.conj())
    mixed = 0
    for flips in itertools.product((0, 1), repeat=n):
        rows = [place[(codes ^ np.uint8(flips)).tobytes()] for codes in inputs.all()]
        mixed = mixed + np.where(flips, errors, 1 - errors).prod() * states[rows]
    outputs = undone(sum(k @ mixed @ k.conj().T for k in kraus), errors)
    if inputs.for_process:  # the dual frame of the six eigenstates
        single = [
            np.outer(ket, np.conj(ket)) for ket in map(oracle.ket_of, np.uint8(range(6))[:, None])
        ]
        states = np.array(
            [tensor([3 * single[c] - np.eye(2) for c in row]) for row in inputs.all()]
        )
    overlap = np.einsum("sij,sji->s", gate @ states @ gate.conj().T, outputs).real.mean()
    return overlap / d if inputs.for_process else overlap


@pytest.mark.parametrize(
    ("name", "inputs"),
    [
        ("cz", PauliEigenstates(qubits=2)),
        ("haar:2:3", PauliEigenstates(qubits=2)),
        ("cz", UnbiasedBases(qubits=2)),
        ("cx", ProductBasis(qubits=2, basis="XX")),
        ("cs", ProductBasis(qubits=2, basis="XY")),
        ("ccx", ProductBasis(qubits=3, basis="ZZZ")),
        ("ccx", ProductBasis(qubits=3, basis="XXX")),
        ("t", UnbiasedBases(qubits=1)),
    ],
    ids=str,
)
def test_limits_on_absorbed_errors_hold_for_every_channel_and_smaller_error(name, inputs):
    target, rng = load_target(name), np.random.default_rng(1)
    gate, n = target.matrix, target.qubits
    for kraus in channels(gate, rng, 4):
        most = rng.uniform(0.5, 1, n) * rng.choice([0.02, 0.2])
        errors = most * rng.choice([0, 0.5, 1, 1, 1], n)
        seen, truth = (corrected_fidelity(gate, kraus, inputs, e) for e in (errors, np.zeros(n)))
        low, high = absorbed_errors(target, inputs, most).limits(seen, seen)
        assert low - 1e-12 <= truth <= high + 1e-12
    assert corrected_fidelity(gate, [gate], inputs, np.zeros(n)) == pytest.approx(1)


def test_absorbed_errors_cost_little_under_choi_and_much_with_entangled_outputs():
    target, most = load_target("cz"), np.full(2, 0.02)
    assert absorbed_errors(target, PauliEigenstates(qubits=2), most).half_width(0.99) < 6e-4
    entangling = ProductBasis(qubits=2, basis="XX")
    excess = corrected_fidelity(GATES["cz"], [GATES["cz"]], entangling, most) - 1
    assert excess == pytest.approx(0.02, rel=0.1)
    assert 2 * absorbed_errors(target, entangling, most).half_width(1) < 2.2 * excess


def raw_scores(plan, table, calibration):
    counts = oracle.counts_of(np.rint(table * 1e13), plan)
    readout = Readout(inverse_readout=inverse_readout(calibration))
    return evidence_of(plan, plan.parts[-1], counts, readout).estimate


@pytest.mark.parametrize("protocol", ["choi", "two-design", "classical"])
def test_a_wrong_rate_moves_the_fidelity_by_no_more_than_its_bounds(protocol):
    plan, rng = gatefid.plan("cs", protocol=protocol, seed=1), np.random.default_rng(2)
    inputs = protocol_of(plan).inputs(2, plan.bases)[-1]
    response = sensitivity(inputs, np.full(2, 0.02), np.full(2, 0.02))
    for kraus in channels(GATES["cs"], rng, 1):
        device = Lab(gate=GATES["cs"], kraus=kraus, thermal=0.02, readout=(0.01, (0.08, 0.03)))
        true, table = device.measured_rates(10**15), table_of(plan, device)
        seen = device.measured_rates(300)
        known = rates(seen, 2, 300)
        bias = bias_of_rates(known, rates_within(known, 0.05), response)
        right, wrong = (raw_scores(plan, table, rates(each, 2)) for each in (true, seen))
        steps = 1e-5 * np.eye(4).reshape(4, 2, 2)
        slopes = [(raw_scores(plan, table, rates(true + s, 2)) - right) / 1e-5 for s in steps]
        assert (np.abs(slopes) <= bias.weights * 300).all()
        linear = slopes @ (seen - true).ravel()
        assert abs(linear) <= bias.largest
        assert abs(wrong - right - linear) <= bias.remainder


def test_a_wrong_matrix_moves_a_drawn_estimate_by_no_more_than_its_bounds():
    plan = gatefid.plan("cz", estimator="textbook", epsilon=0.1, delta=0.2, seed=1)
    device = Lab(gate=GATES["cz"], readout=(0.01, 0.05), both_flip=0.02)
    table, seen = table_of(plan, device), device.measured_confusion(500)
    limits = matrix_within(matrix(seen, 500), 0.05)
    bias = bias_of_matrix(plan, plan.parts[0], limits, np.zeros(2))
    nudged = device.confusion + 1e-4 * (seen - device.confusion)
    right, near, wrong = (
        raw_scores(plan, table, matrix(m)) for m in (device.confusion, nudged, seen)
    )
    assert right == pytest.approx(1)
    assert 0 < abs(near - right) / 1e-4 <= bias.largest
    assert abs(wrong - right - (near - right) / 1e-4) <= bias.remainder


def test_the_joint_bet_is_below_its_wealth_at_every_readout_within_the_limits():
    rng = np.random.default_rng(3)
    device = Lab(gate=GATES["cz"], readout=(0.03, 0.08), both_flip=0.02)
    limits = matrix_within(matrix(device.measured_confusion(2000), 2000), 0.05)
    scores = rng.normal(size=(6, 4))
    shots = joint._Shots(values=scores @ limits.inverse, counts=rng.integers(0, 50, (6, 4)))
    stakes = np.array([0.25, 0.05, -0.01, -0.2])
    exposed = joint._exposure([shots], stakes, limits)
    least = joint._gain([shots], stakes) - exposed.curvature
    least -= joint._most_lost(exposed.gradient, limits)
    slack = []
    for _ in range(1500):
        change = np.where(rng.random((4, 4)) < 0.5, limits.below, limits.above) * (1 - np.eye(4))
        change *= np.minimum(np.diag(limits.error) / np.abs(change.sum(axis=0)), 1)
        true = limits.confusion + change - np.diag(change.sum(axis=0))
        values = np.linalg.solve(true.T, scores.T).T
        slack.append(
            (shots.counts * np.log1p(stakes[:, None, None] * values)).sum(axis=(1, 2)) - least
        )
    assert (np.min(slack, axis=0) >= 0).all()
    assert (np.min(slack, axis=0) < 0.5 * np.mean(slack, axis=0)).all()


def test_the_offset_of_a_mixture_is_its_least_over_the_bias():
    slopes, entries, gate = (
        np.array([50.0, 100, 200]),
        np.array([-2.0, -2, -6]),
        np.array([10, 120, 900]),
    )
    biases = np.linspace(-0.1, 0.1, 20001)
    wealth = np.logaddexp.reduce(entries + biases[:, None] * slopes, axis=1)
    searched = (wealth - gate[:, None] * biases).min(axis=1)
    found = offset._least_offset(slopes, entries, gate, 0.1)
    assert (found <= searched + 1e-12).all()
    assert found == pytest.approx(searched, abs=1e-5)
