"""Evidence from chosen settings, where the independent unit is the shot."""

from dataclasses import replace

import numpy as np

from gatefid.arrays import Floats, Ints
from gatefid.direct.analysis.flagged import flagged
from gatefid.direct.analysis.scoring import Scored, TermWeights, corrected, score, summarise
from gatefid.direct.designs.proposal import expected_chances
from gatefid.direct.designs.solved import fixed_scores
from gatefid.experiment.counts import Counts
from gatefid.experiment.plan import Plan
from gatefid.experiment.scores import FixedScores, Scores
from gatefid.statistics.betting import largest_stakes
from gatefid.statistics.interval import Evidence

_FLAG_ALLOWANCE = 0.96
"""A flag may take 99% of a bet's wealth, not 95%, so it seldom cuts a stake that a plan chose."""

_MOST_REPEATS = 1000
"""Past this the plan's stakes are far too large, and the shots count as one experiment."""


def fixed_evidence(
    plan: Plan, part: FixedScores, counts: Counts, inverse_readout: Floats | None
) -> Evidence:
    """Each score is scaled by N / (the shots of its setting), so any allocation is unbiased."""
    shots = counts.shots_by_setting(plan.circuits)[part.terms.setting]
    # Repeats of the whole plan keep its stakes, so that adding them after a look stays certified.
    if whole_repeats(plan, part, counts) is None:
        part = _refitted(plan, part, shots)
    table = part.terms.factors[0].table
    if inverse_readout is not None:
        table = corrected(table, inverse_readout)
    # A shot could be flagged whether or not one was, so its score always limits the stakes.
    lost = _FLAG_ALLOWANCE * flagged(plan, part.terms, counts).score
    evidence = shot_evidence(
        score(plan, part.terms, counts, inverse_readout),
        np.minimum(table.min(axis=1), lost),
        np.maximum(table.max(axis=1), lost),
    )
    return replace(
        evidence,
        estimate=part.constant + evidence.estimate,
        centre=part.constant,
        stakes=part.stakes,
    )


def fixed_weights(part: FixedScores) -> TermWeights:
    """The mean scores of chosen settings simply add up."""
    return TermWeights(weight=np.ones(len(part.terms.setting)), constant=part.constant)


def shot_evidence(scored: Scored, least: Floats, greatest: Floats) -> Evidence:
    """On Σ_terms (mean score), from each term's possible scores. It has no stakes yet."""
    summary = summarise(scored)
    units = float(summary.shots.sum())
    scale = units / summary.shots
    values = scored.score * scale[scored.term]

    def settle(stakes: Floats) -> tuple[Floats, Floats]:
        return np.array([scored.times @ np.log1p(stake * values) for stake in stakes]), stakes

    return Evidence(
        estimate=float(summary.mean.sum()),
        variance=float(summary.variance_of_centred_mean.sum()),
        units=units,
        centre=0.0,
        stakes=(0.0, 0.0),
        caps=largest_stakes(float((least * scale).min()), float((greatest * scale).max())),
        settle=settle,
    )


def whole_repeats(plan: Plan, part: Scores, counts: Counts) -> int | None:
    """How many times the part's planned shots were taken, or None if they were not kept to."""
    setting = part.terms.setting
    multiple = counts.shots_by_setting(plan.circuits)[setting] / plan.settings.shots[setting]
    kept = multiple.min() == multiple.max() <= _MOST_REPEATS and multiple[0] % 1 == 0
    return int(multiple[0]) if kept else None


def _refitted(plan: Plan, part: FixedScores, shots: Ints) -> FixedScores:
    """The same estimator, with stakes that suit the shots taken. They depend on no outcome."""
    setting, scores = part.terms.setting, part.terms.factors[0].table
    chances = expected_chances(
        plan.gate.target, plan.settings.take(setting), plan.expected_fidelity
    )
    return fixed_scores(
        setting, scores, chances, part.constant, shots, plan.delta / len(plan.parts)
    )
