"""The estimator of Reich, Gualdi and Koch, with epsilon and delta as totals.

Each of its two layers gets half of each: L = ⌈1 / (ε²δ)⌉ draws by Chebyshev's inequality, and
N_l = ⌈2 ln(2/δ) / (L ε² χ²)⌉ shots for draw l by Hoeffding's.
"""

import math
from dataclasses import replace

import numpy as np

from gatefid.direct.designs import pauli_draws
from gatefid.direct.designs.parity_terms import circuits_a_draw, measured, parity_terms, whole_shots
from gatefid.direct.designs.pauli_draws import Spectrum
from gatefid.direct.designs.proposal import BuildRequest, Goal, Proposal
from gatefid.direct.designs.spectrum import spectrum_of
from gatefid.direct.protocols.inputs import Inputs
from gatefid.errors import OptionError
from gatefid.experiment.scores import DrawnScores
from gatefid.experiment.settings import Settings
from gatefid.statistics.roots import crossing
from gatefid.targets.target import Target


def draws_needed(epsilon: float, delta: float) -> int:
    """L, for totals epsilon and delta."""
    return math.ceil((1 - 1e-12) / ((epsilon / 2) ** 2 * (delta / 2)))


def unit_shots(epsilon: float, delta: float) -> float:
    """N_l·χ², before rounding."""
    return 2 * math.log(4 / delta) / (draws_needed(epsilon, delta) * (epsilon / 2) ** 2)


def expected_shots(spectrum: Spectrum, epsilon: float, delta: float) -> float:
    """The mean of Σ N_l."""
    shots = np.ceil(unit_shots(epsilon, delta) / spectrum.size**2)
    return draws_needed(epsilon, delta) * float(spectrum.chance @ shots)


def proposal(target: Target, inputs: Inputs, goal: Goal) -> Proposal:
    """The paper's design. A budget is met by the smallest epsilon that it pays for.

    A circuit that gets fewer than a device's least shots is topped up. Those shots enter its mean
    score, though the paper's interval takes no credit for them.
    """
    spectrum = spectrum_of(target, inputs, goal.rough)
    epsilon = goal.epsilon or _affordable_epsilon(spectrum, inputs, goal)
    draws, unit = draws_needed(epsilon, goal.delta), unit_shots(epsilon, goal.delta)
    reserve = _most_topped_up(spectrum, inputs, goal, draws)
    if goal.budget is not None and reserve and goal.budget < draws + reserve:
        raise OptionError(
            f"The budget is too small for textbook at {goal.least_shots} shots a circuit.",
            "Give more shots, or use tuned.",
        )

    def build(request: BuildRequest) -> tuple[Settings, DrawnScores]:
        drawn = pauli_draws.draw_paulis(target, inputs, draws, request.rng, request.executor)
        drawn, identity_draws = measured(drawn.merged())
        budget = request.budget and request.budget - reserve
        shots = whole_shots(unit / drawn.chi**2, drawn.repeats, budget)
        made = parity_terms(drawn, shots, inputs, request.rng)
        part = DrawnScores(
            terms=made.terms,
            shots=made.shots,
            draw=made.draw,
            repeats=drawn.repeats,
            identity_draws=identity_draws,
            bound="paper",
            layer_error=epsilon / 2,
        )
        topped_up = np.maximum(made.settings.shots, goal.least_shots)
        return replace(made.settings, shots=topped_up), part

    patterns = circuits_a_draw(inputs)
    spread = float(spectrum.chance @ np.minimum(np.ceil(unit / spectrum.size**2), patterns))
    circuits = min(draws * spread, spectrum.distinct * patterns)
    by_table = pauli_draws.draws_by_table(inputs, draws)
    shots = expected_shots(spectrum, epsilon, goal.delta)
    if reserve:
        # Take the circuits' shots as exponential with mean m. Then E max(N, k) = k + m·exp(−k/m).
        mean = shots / circuits
        shots = circuits * (goal.least_shots + mean * math.exp(-goal.least_shots / mean))
    return Proposal(
        design="Pauli draws",
        shots=shots,
        circuits=circuits,
        most_circuits=0,  # the paper cannot meet a cap, so the drawn plan is checked against it
        half_width=epsilon,
        draws=draws,
        rows=circuits if by_table else max(circuits, draws),
        build=build,
        least_shots=draws + reserve,
        seconds=0 if by_table else pauli_draws.work(target, inputs, draws) * 1e-9,
    )


def _most_topped_up(spectrum: Spectrum, inputs: Inputs, goal: Goal, draws: int) -> int:
    """The most shots that topping up can add, which a budget must keep in hand."""
    return (goal.least_shots - 1) * int(min(draws, spectrum.distinct) * circuits_a_draw(inputs))


def _affordable_epsilon(spectrum: Spectrum, inputs: Inputs, goal: Goal) -> float:
    budget = goal.budget or 0

    def spare(log_epsilon: float) -> float:
        epsilon = math.exp(log_epsilon)
        draws = draws_needed(epsilon, goal.delta)
        need = max(expected_shots(spectrum, epsilon, goal.delta), draws)
        need += _most_topped_up(spectrum, inputs, goal, draws)
        return 1.0 if need <= budget else -1.0

    coarsest, finest = math.log(1e3), math.log(1e-8)
    if spare(finest) == spare(coarsest):
        return math.exp(finest if spare(finest) > 0 else coarsest)
    return math.exp(crossing(spare, coarsest, finest, 1e-15, smooth=False))
