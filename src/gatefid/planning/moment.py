"""Pauli draws ∝ χ², sized by a bound on their second moment.

This serves any gate that the paper's estimator serves, and needs no bound on the scores. A draw's
expectation X = χ_actual/χ has mean F and mean square at most 1, so its variance is at most
2(1 − F) about 1: a good gate needs few draws. Shots go as 1/|χ|, which suits the variance best.
`analysis.drawn` has the bet that rests on this.
"""

import math

import numpy as np

from gatefid.arrays import Floats
from gatefid.experiment.scores import DrawnPart
from gatefid.experiment.settings import Settings
from gatefid.planning import betting, pauli_draws
from gatefid.planning.inputs import Inputs
from gatefid.planning.offer import Goal, Offer, Order, expected_distinct, expected_value
from gatefid.planning.parity_terms import measured, parity_terms, whole_shots
from gatefid.planning.pauli_draws import Spectrum
from gatefid.targets.target import Target

LARGEST_STAKE = 0.3
"""Keeps the bet's factor positive, which holds up to √2 − 1."""

_TRIALS = LARGEST_STAKE * 2.0 ** -np.arange(0, 40, 0.25)


def noise_penalty(stake: Floats, variance: Floats, reach: Floats) -> Floats:
    """The log of what a draw's shot noise can add to the expectation of its factor.

    `stake` is negative for an upper limit, and |X| ≤ `reach`.
    """
    worst = np.maximum(-np.abs(stake) * reach - stake, -1)
    penalty: Floats = np.log1p(stake**2 * variance / (2 + 2 * worst + worst**2))
    return penalty


def offers(target: Target, inputs: Inputs, goal: Goal) -> list[Offer]:
    """Offers from many draws of one shot to few draws of many."""
    spectrum = pauli_draws.spectrum(target, inputs)
    if not len(spectrum.size):
        return []
    typical = float(spectrum.chance @ (1 / spectrum.size))
    rates = 2.0 ** np.arange(-math.ceil(math.log2(max(typical, 1))) - 1, math.log2(typical) + 12)
    made = (_offer(target, inputs, goal, spectrum, rate) for rate in rates[:: 1 + len(rates) // 30])
    return [offer for offer in made if offer is not None]


def _wanted(chi: Floats, rate: float, infidelity: float) -> Floats:
    wanted: Floats = rate * np.sqrt(np.maximum(1 / chi**2 - 1, 0) + 2 * infidelity + 1e-4)
    return wanted


def _offer(
    target: Target, inputs: Inputs, goal: Goal, spectrum: Spectrum, rate: float
) -> Offer | None:
    infidelity = 1 - expected_value(inputs, goal.noise)
    shots = np.ceil(_wanted(spectrum.size, rate, infidelity))
    variance = np.maximum(1 / spectrum.size**2 - 1, 0) / shots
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
        return betting.Forecast(sum(float(width.min()) for width in widths) / 2, (lower, upper))

    mean_shots = float(spectrum.chance @ shots)
    patterns = 2.0 ** min(inputs.qubits, 62) if inputs.is_choi else 1.0
    if goal.epsilon is not None:
        draws = math.ceil(
            betting.smallest_size(lambda n: forecast(n).half_width, 0.97 * goal.epsilon)
        )
    elif (draws := goal.affordable_draws(mean_shots, patterns, spectrum.distinct * patterns)) < 1:
        return None
    half_width, stakes = forecast(draws)

    def build(order: Order) -> tuple[Settings, DrawnPart]:
        count = math.ceil(draws * order.scale)
        if order.budget is not None:
            count = min(count, max(int(order.budget / max(mean_shots, 1)), 1))
        drawn = pauli_draws.draw_paulis(target, inputs, count, order.rng, order.executor)
        drawn, free = measured(drawn.expanded())
        taken = whole_shots(_wanted(drawn.chi, rate, infidelity), drawn.repeats, order.budget)
        settings, terms, shares, draw = parity_terms(drawn, taken, inputs, order.rng)
        return settings, DrawnPart(terms, shares, draw, drawn.repeats, free, "moment", 1.0, stakes)

    rows = draws * float(spectrum.chance @ np.minimum(shots, patterns))
    return Offer(
        "sampled Paulis",
        draws * mean_shots,
        expected_distinct(rows, spectrum.distinct * patterns),
        min(draws, spectrum.distinct) * patterns,
        half_width,
        draws,
        max(rows, draws),
        build,
        seconds=pauli_draws.work(target, inputs, draws) * 1e-9,
        pool=spectrum.distinct * patterns,
        circuits_a_draw=patterns,
    )
