"""The model's chances and derivatives, against a simulator that shares no code with it."""

from dataclasses import replace

import numpy as np
import pytest
from qiskit.quantum_info import random_unitary

from benchmarks.budget_model import GATES, Faults, rotation
from gatefid.budget import pure_states, quadrature
from gatefid.budget.fit import _Search
from gatefid.budget.model import Model
from gatefid.budget.names import significant_angles
from gatefid.budget.passes import Passes
from gatefid.budget.prediction import predict, slow_gains
from gatefid.budget.rotations import angles_of, pauli_labels, pauli_matrices
from gatefid.budget.rotations import rotation as turn
from gatefid.diagnosis.pool import candidates

FAULTS = Faults(damping=(0.01, 0.004), leakage=(0.006, 0.002), seepage=0.01, pulse=0.003, slow=0.1)
LABELS = pauli_labels(2)


def probes(name):
    return candidates(GATES[name], GATES[name], [1, 3, 12], 12, np.random.default_rng(1))


def true_values(model, faults):
    values = np.zeros(model.ends.stop)
    values[model.angles] = [faults.angles.get(label, 0) for label in LABELS]
    rates = values[model.rates]
    rates[:15] = faults.depolarizing / 16
    rates[[LABELS.index("ZI"), LABELS.index("IZ")]] += faults.dephasing
    rates[[15, 19]], rates[[16, 20]], rates[-1] = faults.damping, faults.leakage, faults.seepage
    values[model.slow][0], values[model.pulses] = faults.slow**2, faults.pulse
    values[model.ends][:14] = [0.01, 0, 0, 0.01, 0.03, 0, 0] * 2
    return values


def rules_for(data, model, values):
    return quadrature.rules(slow_gains(data, model, model.gate) * np.sqrt(values[model.slow]))


@pytest.mark.parametrize(("name", "reads"), [("cs", 0), ("sqrt-iswap", 1), ("cz", 2)])
def test_the_chances_are_those_of_an_independent_simulation(name, reads):
    data, faults, shots = probes(name), replace(FAULTS, leak_reads=reads), 4000
    model = Model(gate=GATES[name], has_flags=reads == 2, leak_reads=reads % 2, partner=(1, 1))
    values = true_values(model, faults)
    found = predict(Passes(data), model, values, rules_for(data, model, values), slopes=False)[0]
    layout = data.layers.in_order(), data.depth + 1, data.is_probe, np.full(len(data), shots)
    each = faults.block(GATES[name]).chances(*layout, np.random.default_rng(1))
    true = each.reshape(len(data), shots, 3, 3).mean(axis=1)
    flagged = [true[:, 2].sum(axis=1), true[:, :2, 2].sum(axis=1)] if reads == 2 else []
    misses = np.column_stack([true[:, :2, :2].reshape(-1, 4), *flagged]) - found
    assert np.abs(misses).max() < 0.015 and np.sqrt((misses**2).mean()) < 0.0015


@pytest.mark.parametrize("are_cliffords", [True, False])
def test_the_derivatives_are_those_of_the_chances(are_cliffords):
    data, model = probes("sqrt-iswap"), Model(gate=GATES["sqrt-iswap"], has_flags=True)
    if not are_cliffords:
        others = np.array([random_unitary(2, seed).data for seed in range(20)])
        data = replace(data, one_qubit_gates=np.concatenate([data.one_qubit_gates[:4], others]))
    values = true_values(model, FAULTS) + 1e-5
    passes, rules = Passes(data), rules_for(data, model, values)
    chances, slopes = predict(passes, model, values, rules, slopes=True)
    # They leave out how a weak slow angle damps them, which is a few percent.
    for place, step in enumerate(1e-6 * np.eye(len(values))):
        moved = predict(passes, model, values + step, rules, slopes=False)[0]
        size = np.abs(slopes[..., place]).max()
        assert np.abs((moved - chances) / 1e-6 - slopes[..., place]).max() < 0.05 * size + 1e-3


def test_other_gates_than_cliffords_give_the_chances_of_state_vectors():
    gates = np.array([random_unitary(2, seed).data for seed in range(24)])
    gate = random_unitary(4, 1).data
    data = replace(probes("cz"), gate=gate, one_qubit_gates=gates)
    model, values = (
        Model(gate=gate, has_flags=False),
        np.zeros(Model(gate=gate, has_flags=False).ends.stop),
    )
    found = predict(Passes(data), model, values, rules_for(data, model, values), slopes=False)[0]
    for row in range(len(data)):
        first, *later = (np.kron(*gates[layer]) for layer in data.layers.of(row))
        state = np.linalg.multi_dot([*(m for own in later[::-1] for m in (own, gate)), first])[:, 0]
        assert found[row] == pytest.approx(np.abs(state) ** 2, abs=1e-5)


def test_the_responses_of_a_state_are_its_derivatives():
    data, gate, strings = probes("cs"), random_unitary(4, 2).data, pauli_matrices(2)
    finals, slopes = pure_states.responses(data, gate, strings)
    moved = pure_states.final_states(data, gate @ turn(1e-7 * np.eye(15), strings))
    assert np.abs((moved - finals) / 1e-7 - slopes.swapaxes(0, 1)).max() < 1e-4


@pytest.mark.parametrize("swings", [(0.25, 0.1), (0.9, 0.2), (1.5, 2.0), (3.0, 0.0)])
def test_a_rule_averages_a_wave_to_a_percent(swings):
    (rule,) = quadrature.rules(np.array([swings]))
    mean = rule.weights @ np.cos(rule.nodes @ swings)
    mean += sum((np.cos(quadrature.WEAK_NODE * swings[axis]) - 1) / 3 for axis in rule.weak)
    assert mean == pytest.approx(np.exp(-np.square(swings).sum() / 2), abs=0.011)


def test_angles_come_back_from_their_unitary_whatever_its_phase():
    angles = np.random.default_rng(1).normal(size=15) / 3
    unitary = rotation(dict(zip(LABELS, angles, strict=True)))
    assert angles_of(np.exp(2.9j) * unitary) == pytest.approx(angles)


def fsim(swap, phase):
    cos, sin = np.cos(swap), -1j * np.sin(swap)
    return np.array(
        [[1, 0, 0, 0], [0, cos, sin, 0], [0, sin, cos, 0], [0, 0, 0, np.exp(1j * phase)]]
    )


@pytest.mark.parametrize(
    ("ideal", "actual", "named"),
    [
        (
            fsim(0, np.pi),
            fsim(0.03, np.pi + 0.1),
            {"conditional phase": 0.1, "swap angle": 0.03}
            | {f"Z phase on qubit {q}": 0.05 for q in "ab"},
        ),
        (fsim(-np.pi / 4, 0), fsim(-np.pi / 4 - 0.02, 0), {"swap angle": 0.02}),
        (rotation({"XX": np.pi / 2}), rotation({"XX": np.pi / 2 - 0.04}), {"over-rotation": -0.04}),
        (rotation({"X": np.pi}), rotation({"X": np.pi + 0.05}), {"over-rotation": 0.05}),
        (np.eye(4), rotation({"XZ": 0.02}), {"rotation about XZ": 0.02}),
    ],
)
def test_angles_get_the_names_and_signs_that_laboratories_use(ideal, actual, named):
    angles, labels = angles_of(actual @ ideal.conj().T), "ab"[: len(ideal) // 2]
    found = significant_angles(ideal, labels, angles, 1e-6 * np.eye(len(angles)))
    assert {each.name: each.value for each in found} == pytest.approx(named, abs=1e-3)


def test_a_fit_gains_nothing_by_leaving_sequences_out(monkeypatch):
    """At the true values each sequence adds about 3 to the deviance, whether it is used or not."""
    data, model = probes("cz"), Model(gate=GATES["cz"], has_flags=False)
    values, rng = true_values(model, FAULTS), np.random.default_rng(1)
    values[model.slow] = 0
    chances = predict(Passes(data), model, values, rules_for(data, model, values), slopes=False)[0]
    data = replace(data, counts=rng.multinomial(10_000, chances).astype(float))

    def deviance():
        search = _Search(data, values, model.prior_widths(0.01), slow=True)
        return search.from_(model, values, None).deviance

    whole = deviance()
    monkeypatch.setattr(quadrature, "can_average", lambda swings: np.arange(len(swings)) < 2)
    assert whole > 50 and deviance() == pytest.approx(whole, rel=0.6)
