"""First-order pulse errors, against a laboratory model that shares no code with the product."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

import gatefid
from benchmarks.lab_model import GATES, Lab
from gatefid.direct.designs.existing.design import plan_for
from gatefid.direct.designs.pulses import pulse_bias, pulse_warnings
from gatefid.experiment.settings import Settings
from gatefid.notes import Topic
from gatefid.targets.load import load_target
from tests import oracle

SIX, FOUR = range(6), (4, 5, 0, 2)


def tomography(inputs, n, shots=10**13):
    rows = np.array(list(itertools.product(*[inputs] * n, *[(1, 2, 3)] * n)), np.uint8)
    return Settings.of(rows[:, :n], rows[:, n:], np.broadcast_to(shots, len(rows)).copy())


def chances(lab, settings):
    return np.array([lab.chances(each.prepare, each.measure) for each in settings])


def plan_of(gate, settings):
    return plan_for(load_target(gate), settings, 0.05, 0.99)


class Crooked(Lab):
    """Every pulse of every qubit is followed by a small rotation of its own, about any axis."""

    def chances(self, prepare, measure, gated=True):
        def faults(labels, size):
            names = [labels[k : k + size] for k in range(0, len(labels), size)]
            return oracle.kron([self._fault(qubit, name) for qubit, name in enumerate(names)])

        state = self.gate @ faults(prepare, 2) @ oracle.ket_of(self._codes(prepare))
        bases = [oracle.ket_of([2 * "XYZ".index(m) + bit]) for m in measure for bit in (0, 1)]
        turn = oracle.kron(np.conj(bases).reshape(-1, 2, 2))
        return np.abs(turn @ faults(measure, 1) @ state) ** 2

    def _fault(self, qubit, name):
        x, y, z = self.short * np.random.default_rng([qubit, *name.encode()]).normal(size=3)
        return np.array([[1 + 1j * z, y + 1j * x], [-y + 1j * x, 1 - 1j * z]]) / np.linalg.norm(
            [1, x, y, z]
        )

    @staticmethod
    def _codes(prepare):
        return [
            2 * "XYZ".index(a) + "+-".index(s)
            for a, s in zip(prepare[::2], prepare[1::2], strict=True)
        ]


def slope(plan, model=Lab, part=0):
    """How much the mean score moves for pulses 1% short, at first order."""
    terms, gate = plan.parts[part].terms, plan.gate.target.matrix
    settings = plan.settings.take(terms.setting)
    less, more = (chances(model(gate=gate, short=short), settings) for short in (-1e-5, 1e-5))
    return np.vdot(more - less, terms.factors[0].table) / 2e-5 * 0.01


@pytest.mark.parametrize("protocol", ["choi", "two-design"])
@pytest.mark.parametrize("name", ["t", "haar:1:1", "cs", "sqrt-iswap", "haar:2:1", "ccx"])
def test_a_solved_design_does_not_move_at_first_order(name, protocol):
    plan = gatefid.plan(name, protocol=protocol, seed=1)
    assert plan.draws is None
    assert abs(slope(plan)) < 1e-7
    assert protocol != "choi" or abs(slope(plan, Crooked)) < 1e-7
    assert pulse_warnings(plan) == ()


class FlipFirst(Lab):
    """It makes an input as the exported circuits do: X for a minus sign, and then H and S."""

    def _preparing(self, prepare):
        turns = {"Z": np.eye(2), "X": np.array([[1, 1], [1, -1]]) / 2**0.5}
        turns["Y"] = np.diag([1, 1j]) @ turns["X"]
        return turns[prepare[0]] @ self._pulse(GATES["x"], np.pi * (prepare[1] == "-"))


@pytest.mark.parametrize(("name", "cap"), [("haar:1:1", 12), ("t", 6)])
def test_a_design_that_a_cap_leaves_open_says_by_how_much(name, cap):
    plan = gatefid.plan(name, protocol="choi", max_circuits=cap, seed=1)
    (bias,) = pulse_bias(plan)
    worst = max(abs(slope(plan, model)) for model in (Lab, FlipFirst)) * 2 / 3
    assert 0.2 * bias < worst <= bias * (1 + 1e-6)
    (note,) = pulse_warnings(plan)
    assert note.topic is Topic.PREPARATION
    assert "raise" in note
    assert "max_circuits" in note


@pytest.mark.parametrize(("name", "moves"), [("ry:pi/4", True), ("t", False), ("cx", False)])
def test_classical_designs_are_judged_by_their_measuring_pulses(name, moves):
    plan = gatefid.plan(name, protocol="classical", seed=1)
    found = [abs(slope(plan, part=part)) for part in (0, 1)]
    assert found == pytest.approx(pulse_bias(plan), abs=1e-7)
    assert bool(pulse_warnings(plan)) == moves == (max(found) > 1e-3)


@pytest.mark.parametrize("n", [1, 2])
def test_six_inputs_are_closed_whatever_the_shots_and_four_are_not(n):
    gate = oracle.unitary(n, 3)
    shots = np.random.default_rng(n).integers(500, 2000, 18**n)
    six, four = plan_of(gate, tomography(SIX, n, shots)), plan_of(gate, tomography(FOUR, n))
    assert abs(slope(six, Crooked)) < 1e-7
    assert pulse_bias(six) == (0,)
    # Z− is π/100 off, which moves F_e by an eighth of that about X and about Y alike.
    assert abs(slope(four)) == pytest.approx(n * np.pi / 800, rel=1e-4)
    assert pulse_bias(four)[0] == pytest.approx(n * np.pi / 800 * 2**0.5 / (1 + 0.5**n))
    assert "X-, Y-" in pulse_warnings(four)[0]


def test_scores_stay_open_where_closing_them_would_cost_more_than_it_saves():
    settings = tomography(SIX, 1, 10**6)
    rare = np.isin(settings.prepare[:, 0], (1, 3))
    plan = plan_of(GATES["t"], replace(settings, shots=np.where(rare, 2, settings.shots)))
    assert pulse_bias(plan)[0] > 1e-3
