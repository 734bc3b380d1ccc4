"""The leakage rate L, from the shots in which a qubit is flagged as leaked or lost."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gatefid.direct.analysis.drawn import mean_over_draws, range_evidence
from gatefid.direct.analysis.fixed import shot_evidence, whole_repeats
from gatefid.direct.analysis.flagged import flagged, is_layer
from gatefid.direct.analysis.scoring import Scored, rows_of, summarise
from gatefid.experiment.plan import Plan
from gatefid.experiment.rounds import Round
from gatefid.experiment.scores import DrawnScores, Scores
from gatefid.notes import Detail, Note, Topic
from gatefid.results.findings import Interval
from gatefid.statistics.betting import nats
from gatefid.statistics.interval import Bets, Evidence
from gatefid.statistics.rates import running_rate_limits

_LEAST_GUESS = 1e-3
"""Stakes are set for a leakage as large as the expected gate error, but at least this."""

ASSUMPTIONS = (
    Note(Topic.LEAKAGE, "A shot with a flagged qubit counts as a failure of the gate."),
    Detail(
        Topic.LEAKAGE,
        "The flags are taken to be right. Qubits that are lost in preparation or readout count as "
        "lost by the gate, and the chance of that must not depend on their state.",
    ),
    Detail(
        Topic.LEAKAGE,
        "The intervals of the fidelity and of the leakage each hold at the stated confidence. The "
        "chance that one or the other misses is at most twice that of each.",
    ),
)


@dataclass(frozen=True, kw_only=True)
class Leakage:
    """An estimate of L, and limits that hold with probability 1 − delta on their own."""

    rate: float
    limits: Interval
    of_a_layer: bool


def leakage_of(rounds: Sequence[Round]) -> Leakage | None:
    """None if no shot of the gate is flagged."""
    if not any(plan.settings.gated[counts.setting[counts.leaked]].any() for plan, counts in rounds):
        return None
    plan = rounds[0].plan
    # Every basis of inputs averages to 1/d, so all of a protocol's parts see the same L.
    pieces = [
        (each, part) for each in rounds for part in each.plan.parts if len(part.terms.setting)
    ]
    drawn = [(each, part) for each, part in pieces if isinstance(part, DrawnScores)]
    layer = any(is_layer(each.plan, part.terms) for each, part in drawn)
    if any(part.repeats.max() > 1 for _, part in drawn):
        draws = np.array([float(part.repeats.sum()) for _, part in drawn])
        means = [
            mean_over_draws(each.plan, part, summarise(_flags(each, part))) for each, part in drawn
        ]
        rate = float(draws @ [mean for mean, _ in means] / draws.sum())
        limits = _of_means(rate, draws.sum(), max(reuse for _, reuse in means), plan)
        return Leakage(rate=rate, limits=limits, of_a_layer=layer)
    bets = Bets([_evidence(each, part) for each, part in pieces])
    low, high = (min(max(limit, 0.0), 1.0) for limit in bets.limits(plan.delta))
    return Leakage(rate=bets.estimate, limits=(low, high), of_a_layer=layer)


def _flags(data: Round, part: Scores) -> Scored:
    plan, counts = data
    term, rows = rows_of(plan, part.terms, counts)
    weight = flagged(plan, part.terms, counts).weight
    return Scored(term=term, times=counts.count[rows], score=weight[term] * counts.leaked[rows])


def _evidence(data: Round, part: Scores) -> Evidence:
    """The best stake is √(2·nats/(units × variance)), and a flag's variance about its chance."""
    plan, counts = data
    scored, guess = _flags(data, part), max(1 - plan.expected_fidelity, _LEAST_GUESS)
    if isinstance(part, DrawnScores):
        measured = replace(part, identity_draws=0, centre=0.0)
        evidence = range_evidence(plan, measured, summarise(scored), (0.0, 1.0))
        variance = guess * measured.draws**2 / float(part.shots.sum())
    else:
        weight = flagged(plan, part.terms, counts).weight
        evidence = shot_evidence(scored, np.minimum(weight, 0), np.maximum(weight, 0))
        shots = counts.shots_by_setting(plan.circuits)[part.terms.setting]
        variance = guess * evidence.units**2 * float(weight**2 @ (1 / shots))
        variance /= whole_repeats(plan, part, counts) or 1
    best = math.sqrt(2 * nats(plan.delta) / variance)
    return replace(evidence, stakes=(min(best, evidence.caps[0]), min(best, evidence.caps[1])))


def _of_means(rate: float, draws: float, reuse: int, plan: Plan) -> Interval:
    """For draws that were merged. The bound for events holds for any means between 0 and 1, and
    is linear in them, so it needs no dealing out of shots. `reuse` is as in `Evidence`."""
    units = np.array([draws / reuse])
    low, high = running_rate_limits(rate * units, units, plan.delta / (2 if reuse == 1 else 4))
    return float(low[0]), float(high[0])
