"""Pauli draws ∝ χ², sized by a bound on their second moment.

This serves any gate that the paper's estimator serves, and needs no bound on the scores. A draw's
expectation X = χ_actual/χ has mean F and mean square at most 1, so its variance is at most
2(1 − F) about 1: a good gate needs few draws. Shots go as 1/|χ|, which suits the variance best.
`statistics.moment_bound` has the bet that rests on this.

The mean square is Σ (χ²/d)·(χ_actual/χ)² = Σ χ_actual²/d, the purity. Then E(X − 1)² ≤ 2 − 2F. One
shot of a draw has variance about 1/χ² − 1, and Σ variance/shots is least for a given total of shots
when shots go as its square root.
"""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from gatefid.arrays import Floats
from gatefid.direct.designs import pauli_draws
from gatefid.direct.designs.parity_terms import circuits_a_draw, measured, parity_terms, whole_shots
from gatefid.direct.designs.pauli_draws import Spectrum
from gatefid.direct.designs.proposal import (
    BuildRequest,
    Goal,
    Proposal,
    expected_distinct,
    expected_value,
)
from gatefid.direct.designs.spectrum import spectrum_of
from gatefid.direct.protocols.inputs import Inputs
from gatefid.experiment.scores import DrawnScores
from gatefid.experiment.settings import Settings
from gatefid.statistics import betting
from gatefid.statistics.moment_bound import LARGEST_STAKE, noise_penalty
from gatefid.statistics.roots import smallest_size
from gatefid.targets.target import Target

_TRIALS = LARGEST_STAKE * 2.0 ** -np.arange(0, 40, 0.25)
"""The stakes among which the best is sought."""

_AIM = 0.97
"""The share of epsilon aimed at, so that most runs reach it."""


@lru_cache(maxsize=4)
def proposals(target: Target, inputs: Inputs, goal: Goal) -> list[Proposal]:
    """Proposals from many draws of one shot to few draws of many."""
    spectrum = spectrum_of(target, inputs, goal.rough)
    if not len(spectrum.size):
        return []
    typical = spectrum.typical
    rates = 2.0 ** np.arange(-math.ceil(math.log2(max(typical, 1))) - 1, math.log2(typical) + 12)
    made = (
        _proposal(target, inputs, goal, spectrum, rate) for rate in rates[:: 1 + len(rates) // 30]
    )
    return [proposal for proposal in made if proposal is not None]


def _wanted(chi: Floats, rate: float, infidelity: float) -> Floats:
    wanted: Floats = rate * np.sqrt(np.maximum(1 / chi**2 - 1, 0) + 2 * infidelity + 1e-4)
    return wanted


def _proposal(
    target: Target, inputs: Inputs, goal: Goal, spectrum: Spectrum, rate: float
) -> Proposal | None:
    infidelity = 1 - expected_value(inputs, goal.noise)
    # A device's least shots are a floor on those of a draw. In `choi`, each shot of a draw has an
    # eigenstate and so a circuit of its own, and that is run so many times instead.
    floor, batch = goal.least_shots, 1
    if inputs.for_process:
        floor, batch = 1, goal.least_shots
    shots = np.maximum(np.ceil(_wanted(spectrum.size, rate, infidelity)), floor)
    variance = np.maximum(1 / spectrum.size**2 - 1, 0) / shots
    # What a draw loses in log-wealth: λ²/2 times the variance 2(1 − F), once between draws and
    # once more, divided by its shots, for the shot noise that the gate's errors add.
    waste = _TRIALS**2 * infidelity * (1 + float(spectrum.chance @ (1 / shots)))
    sides = [
        waste
        + noise_penalty(side * _TRIALS[:, None], variance, 1 / spectrum.size) @ spectrum.chance
        for side in (1, -1)
    ]

    def forecast(draws: float) -> betting.Forecast:
        widths = [
            (betting.nats(goal.delta) / draws + loss) / (_TRIALS - side * _TRIALS**2)
            for side, loss in zip((1, -1), sides, strict=True)
        ]
        lower, upper = (float(_TRIALS[width.argmin()]) for width in widths)
        half_width = sum(float(width.min()) for width in widths) / 2
        return betting.Forecast(half_width=half_width, stakes=(lower, upper))

    mean_shots = batch * float(spectrum.chance @ shots)
    # Draws of the identity take no shot, but a budget must hold even if none is drawn.
    paid_shots = max(mean_shots, goal.least_shots)
    patterns = circuits_a_draw(inputs)
    if goal.epsilon is not None:
        draws = math.ceil(smallest_size(lambda n: forecast(n).half_width, _AIM * goal.epsilon))
    elif (draws := goal.affordable_draws(paid_shots, patterns, spectrum.distinct * patterns)) < 1:
        return None
    predicted = forecast(draws)

    def build(request: BuildRequest) -> tuple[Settings, DrawnScores]:
        count = math.ceil(draws * request.scale)
        budget = None
        if request.budget is not None:
            count = min(count, max(int(request.budget / paid_shots), 1))
            budget = request.budget // batch
        drawn = pauli_draws.draw_paulis(target, inputs, count, request.rng, request.executor)
        drawn, identity_draws = measured(drawn.expanded())
        taken = whole_shots(_wanted(drawn.chi, rate, infidelity), drawn.repeats, budget, floor)
        made = parity_terms(drawn, taken, inputs, request.rng)
        settings = replace(made.settings, shots=batch * made.settings.shots)
        return settings, DrawnScores(
            terms=made.terms,
            shots=made.shots,
            draw=made.draw,
            repeats=drawn.repeats,
            identity_draws=identity_draws,
            bound="moment",
            centre=1.0,
            stakes=predicted.stakes,
        )

    rows = draws * float(spectrum.chance @ np.minimum(shots, patterns))
    return Proposal(
        design="sampled Paulis",
        shots=draws * mean_shots,
        circuits=expected_distinct(rows, spectrum.distinct * patterns),
        most_circuits=min(draws, spectrum.distinct) * patterns,
        half_width=predicted.half_width,
        draws=draws,
        rows=max(rows, draws),
        build=build,
        least_shots=goal.least_shots,
        seconds=pauli_draws.work(target, inputs, draws) * 1e-9,
        possible_circuits=spectrum.distinct * patterns,
        circuits_a_draw=patterns,
    )
