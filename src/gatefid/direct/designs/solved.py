"""Solved designs: the best fixed settings and scores for a small gate."""

import math

import numpy as np

from gatefid.arrays import Floats, Ints
from gatefid.direct.designs.proposal import BuildRequest, Goal, Proposal, design_noise
from gatefid.direct.designs.solver.lasso import QUICK_VARIABLES, variables
from gatefid.direct.designs.solver.solutions import Solution, solutions
from gatefid.direct.protocols.inputs import Inputs
from gatefid.experiment.scores import Factor, FixedScores, Terms
from gatefid.experiment.settings import Settings
from gatefid.statistics import betting
from gatefid.statistics.roots import smallest_size
from gatefid.targets.target import Target

_MOST_VARIABLES = 6**8
"""Those of four qubits in `choi`, which take seconds. Five would take 36 times the memory."""

_UNSPENT = 0.1
"""The share of a budget that may be left over, rather than add more sizes of job."""


def applies(target: Target, inputs: Inputs) -> bool:
    """Whether solving is affordable, and for a Clifford gate worth the time."""
    if inputs.qubits > 5:
        return False
    return variables(inputs) <= (_MOST_VARIABLES if target.tableau is None else QUICK_VARIABLES)


def proposals(target: Target, inputs: Inputs, goal: Goal, *, thinned: bool) -> list[Proposal]:
    """The design of least variance, or if `thinned` also a series of ever sparser ones.

    The sparsest designs of all are open to errors of the preparing pulses, so only a cap on
    circuits brings them in.
    """
    if not applies(target, inputs):
        return []
    sparser = thinned or (goal.costly_circuits and variables(inputs) <= QUICK_VARIABLES)
    found = solutions(target, inputs, design_noise(goal), thinned=sparser, closed=True)
    if thinned and inputs.for_process:
        found += solutions(target, inputs, design_noise(goal), thinned=True, closed=False)
    made = (_proposal(solution, inputs, goal) for solution in found)
    return [proposal for proposal in made if proposal is not None]


def _moments_of_a_shot(
    moments: Floats, low: Floats, high: Floats, shots: Floats
) -> betting.Moments:
    """The moments of one shot, once each setting's centred scores are scaled by N / (its shots).

    `moments` (3, settings) are the second to the fourth.
    """
    scale = shots.sum() / shots
    second, third, fourth = (float(moments[k] @ scale ** (k + 1)) for k in range(3))
    return betting.Moments(
        variance=second,
        third=third,
        fourth=fourth,
        low=float((low * scale).min()),
        high=float((high * scale).max()),
    )


def fixed_scores(
    setting: Ints, scores: Floats, chances: Floats, constant: float, shots: Ints, delta: float
) -> FixedScores:
    """The part in which fidelity = constant + Σ mean scores, with bets for outcomes `chances`."""
    centred, moments = _centred(scores, chances)
    of_a_shot = _moments_of_a_shot(
        moments, centred.min(axis=1), centred.max(axis=1), shots.astype(float)
    )
    stakes = betting.forecast(of_a_shot, float(shots.sum()), delta).stakes
    qubits = tuple(range(scores.shape[1].bit_length() - 1))
    factor = Factor(qubits=qubits, table=centred, row=np.arange(len(scores)))
    terms = Terms(setting=setting, weight=np.ones(len(scores)), factors=(factor,))
    return FixedScores(
        terms=terms, constant=constant + float(np.vdot(scores, chances)), stakes=stakes
    )


def _centred(scores: Floats, chances: Floats) -> tuple[Floats, Floats]:
    centred = scores - (scores * chances).sum(axis=1, keepdims=True)
    square = centred * centred
    weighted = chances * square
    return centred, np.stack([weighted, weighted * centred, weighted * square]).sum(axis=2)


def _proposal(solution: Solution, inputs: Inputs, goal: Goal) -> Proposal | None:
    count, d = solution.scores.shape
    least_total = count * goal.least_shots
    if goal.budget is not None and goal.budget < least_total:
        return None
    chances = (1 - goal.noise) * solution.ideal + goal.noise / d
    centred, moments = _centred(solution.scores, chances)
    low, high = centred.min(axis=1), centred.max(axis=1)

    def allocation(size: float) -> Floats:
        """Scores are scaled by their setting's own shots, so a floor on those adds no bias."""
        return np.maximum(np.rint(size * solution.share), goal.least_shots)

    def half_width(size: float, cautious: bool = True) -> float:
        shots = allocation(size)
        of_a_shot = _moments_of_a_shot(moments, low, high, shots)
        return betting.forecast(of_a_shot, shots.sum(), goal.delta, cautious=cautious).half_width

    def within(size: float, budget: int | None) -> float:
        while budget is not None and (total := allocation(size).sum()) > max(budget, least_total):
            size *= min(budget / total, 0.999)
        return size

    def spent(size: float, budget: int | None) -> Floats:
        """The allocation. Where rounding leaves much of a small budget over, that is dealt out."""
        shots = allocation(within(size, budget))
        if goal.budget is not None and budget is not None:
            spare = int(min(goal.budget, budget) - shots.sum())
            if spare > _UNSPENT * budget:
                shots[np.argsort(shots / solution.share, kind="stable")[:spare]] += 1
        return shots

    if goal.epsilon is not None:
        size = smallest_size(half_width, goal.epsilon)
    else:
        size = within(2.0 * (goal.budget or 0), goal.budget)

    def scaled(scale: float) -> float:
        """The size that has `scale` times the shots. Settings at their floor do not follow it."""
        if goal.least_shots == 1 or scale == 1:
            return size * scale
        total = math.ceil(scale * allocation(size).sum())
        return within(total, total)

    def build(request: BuildRequest) -> tuple[Settings, FixedScores]:
        shots = spent(scaled(request.scale), request.budget).astype(np.int64)
        settings = Settings.of(solution.prepare, solution.measure, shots)
        constant = inputs.identity_chance
        return settings, fixed_scores(
            settings.number, solution.scores, chances, constant, shots, goal.delta
        )

    shots = float(spent(size, goal.budget).sum())
    return Proposal(
        design="solved",
        shots=shots,
        circuits=count,
        most_circuits=count,
        half_width=half_width(size, False),
        draws=None,
        rows=count,
        build=build,
        least_shots=least_total,
        possible_circuits=count,
        pulse_bias=solution.pulse_bias,
    )
