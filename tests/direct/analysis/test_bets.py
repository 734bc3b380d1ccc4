"""The wealth of every bet has expectation at most 1 at the true fidelity, by exact enumeration."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import binom

import gatefid
from gatefid.devices import Simulator
from gatefid.direct.analysis.drawn import drawn_evidence
from gatefid.direct.designs.parity_terms import parity_terms
from gatefid.direct.designs.pauli_draws import PauliDraws
from gatefid.experiment.scores import DrawnScores
from gatefid.statistics.betting import MULTIPLES, WEIGHTS
from gatefid.statistics.interval import Bets
from tests import oracle
from tests.inputs import inputs_for

BLANK = gatefid.plan("x")


def mean_wealth(bound, chi, actual, shots, stakes, draws=3, keep=lambda planned: planned):
    """Over all draws of X, Y or Z ∝ χ², and all outcomes. Equal draws share their circuit."""
    chance, mean = chi**2 / (chi**2).sum(), chi @ actual / (chi**2).sum()
    reach, total = 1 / np.abs(chi).min(), 0
    for picks in map(np.array, itertools.product(range(3), repeat=draws)):
        measure = (picks[:, None] + 1).astype(np.uint8)
        drawn = PauliDraws(
            source=np.full_like(measure, 4),
            measure=measure,
            chi=chi[picks],
            repeats=np.ones(draws, int),
        )
        made = parity_terms(drawn, shots[picks], inputs_for("classical", 1, "Z"), None)
        settings = made.settings
        centre = 0.9 if bound == "range" else 1.0
        part = DrawnScores(
            terms=made.terms,
            shots=made.shots,
            draw=made.draw,
            repeats=drawn.repeats,
            identity_draws=0,
            bound=bound,
            centre=centre,
            stakes=(1, 1),
            low=-reach,
            high=reach,
        )
        plan = replace(BLANK, settings=settings, parts=(part,))
        taken, minus = keep(settings.shots), (1 - actual[settings.measure[:, 0] - 1]) / 2
        for ones in map(np.array, itertools.product(*(range(n + 1) for n in taken))):
            counts = oracle.counts_of(np.stack([taken - ones, ones], axis=1), plan)
            evidence = drawn_evidence(plan, part, counts, None, 0.0)
            gains, slopes = evidence.settle(stakes * np.where(stakes > 0, *evidence.caps))
            wealth = np.exp((gains - draws * np.log1p(slopes * (mean - centre))) / evidence.reuse)
            weight = chance[picks].prod() * binom.pmf(ones, taken, minus).prod()
            total += weight * wealth / (2 if evidence.reuse > 1 else 1)
    return total


@pytest.mark.parametrize("bound", ["range", "moment"])
@pytest.mark.parametrize("actual", [[0.6, -0.48, 0.64], [0.0, 1.0, 0.0], [-0.3, 0.2, 0.1]])
@pytest.mark.parametrize(
    "keep", [lambda n: n, lambda n: (n + 1) // 2, np.ones_like], ids=["all", "half", "one"]
)
def test_draws_that_share_a_circuit_do_not_count_its_shots_twice(bound, actual, keep):
    chi, stakes = np.array([0.6, -0.48, 0.64]), np.array([1, 0.3, 0.01, -0.01, -0.3, -1])
    wealth = mean_wealth(bound, chi, np.array(actual), np.array([1, 2, 2]), stakes, keep=keep)
    assert (wealth <= 1 + 1e-12).all()
    assert wealth[2] > 0.49


def test_limits_are_where_the_mixture_wins():
    plan = gatefid.plan("clifford:20:1", seed=1)
    counts = gatefid.run(plan, Simulator("depolarizing:0.02"), seed=1)
    evidence = drawn_evidence(plan, plan.parts[0], counts, None, 0.0)
    low, high = Bets([evidence]).limits(0.05)
    stakes = np.minimum(evidence.stakes[0] * MULTIPLES, evidence.caps[0])
    gains, _ = evidence.settle(stakes)
    wealth = np.exp(gains) / (1 + stakes * (low - evidence.centre)) ** evidence.units
    assert WEIGHTS.sum() == pytest.approx(1)
    assert WEIGHTS @ wealth == pytest.approx(2 / 0.05, rel=1e-5)
    assert low < evidence.estimate < high
