"""Evidence from random settings, where the independent unit is the draw.

Draws that share a circuit share its counts, and would not be independent if each used them all.
Dealing the shots out among them at random would restore that. Each bet here is a lower bound on
the mean log-wealth over all such deals, which by Jensen's inequality keeps the guarantee and needs
no random numbers.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gatefid.arrays import Floats, from_digits
from gatefid.direct.analysis.scoring import Summary, TermWeights, score, signs_by_bit, summarise
from gatefid.direct.protocols.table import inputs_of
from gatefid.experiment.counts import Counts
from gatefid.experiment.plan import Plan
from gatefid.experiment.scores import DrawnScores
from gatefid.quantum.tensors import walsh
from gatefid.statistics.betting import largest_stakes
from gatefid.statistics.interval import Evidence, PaperEvidence
from gatefid.statistics.moment_bound import LARGEST_STAKE, noise_penalty


@dataclass(frozen=True, eq=False, kw_only=True)
class _Draws:
    """The draws of one part, with their shots dealt out.

    Attributes:
        shots: By draw, those that were planned.
        value: By draw, its mean score.
        dealt_variance: By draw, the variance of that value over the deals.
        planned: By term, the shots that were planned for its whole setting.
        dealt: By term, its share of the shots that its setting really had.
        estimate: The mean over all draws, of which those of the identity score 1.
        reuse: The most draws that one shot had to serve.
    """

    shots: Floats
    value: Floats
    dealt_variance: Floats
    planned: Floats
    dealt: Floats
    estimate: float
    reuse: int


@dataclass(frozen=True, kw_only=True)
class Bound:
    """An inequality that certifies drawn scores. `DrawnScores.bound` names one.

    Attributes:
        evidence: Applies it to the summary of the scores, with the further arguments of
            `drawn_evidence`.
        has_range: Whether every score that could be drawn lies between the part's limits.
        has_bets: False if it gives a fixed half-width, to which no round can be added.
    """

    evidence: Callable[[Plan, DrawnScores, Summary, Floats | None, float], Evidence | PaperEvidence]
    has_range: bool = False
    has_bets: bool = True


def bound_of(part: DrawnScores) -> Bound:
    return _BOUNDS[part.bound]


def drawn_evidence(
    plan: Plan,
    part: DrawnScores,
    counts: Counts,
    inverse_readout: Floats | None,
    excess_purity: float,
) -> Evidence | PaperEvidence:
    """`excess_purity` is how far a calibration's own error can push Σχ²/d above 1."""
    summary = summarise(score(plan, part.terms, counts, inverse_readout))
    return bound_of(part).evidence(plan, part, summary, inverse_readout, excess_purity)


def drawn_weights(part: DrawnScores) -> TermWeights:
    """A term weighs its share of its draw's shots, times that draw's share of all draws."""
    weight = part.shots / np.bincount(part.draw, part.shots)[part.draw]
    weight *= part.repeats[part.draw] / part.draws
    return TermWeights(weight=weight, constant=part.identity_draws / part.draws)


def _by_range(
    plan: Plan, part: DrawnScores, summary: Summary, inverse_readout: Floats | None, _: float
) -> Evidence:
    return range_evidence(plan, part, summary, _range(part, inverse_readout))


def _by_paper(
    plan: Plan,
    part: DrawnScores,
    summary: Summary,
    inverse_readout: Floats | None,
    excess_purity: float,
) -> PaperEvidence:
    draws = _draws(plan, part, summary)
    largest_score = _largest_scores(plan, part, inverse_readout)
    error = _paper_error(plan, part, largest_score, draws.planned / summary.shots)
    sampling = (1 + excess_purity) / part.draws

    def half_width(delta: float) -> float:
        """Chebyshev's inequality over draws and Hoeffding's over shots, each at delta/2."""
        layers = math.sqrt(2 * sampling / delta), math.sqrt(2 * error * math.log(4 / delta))
        return sum(max(layer, part.layer_error) for layer in layers)

    return PaperEvidence(
        estimate=draws.estimate, variance=_variance(part, summary, draws), half_width=half_width
    )


def _by_moment(
    plan: Plan,
    part: DrawnScores,
    summary: Summary,
    inverse_readout: Floats | None,
    excess_purity: float,
) -> Evidence:
    draws = _draws(plan, part, summary)
    first = np.flatnonzero(np.diff(part.draw, prepend=-1))  # each draw's first term
    largest_score = _largest_scores(plan, part, inverse_readout)[first]
    shots = draws.shots
    if len(first):  # where shots were lost, a draw counts as poor as its poorest term
        kept = draws.dealt / part.shots
        shots = np.maximum(shots * np.minimum(np.minimum.reduceat(kept, first), 1), 1)
    noise = np.maximum(largest_score**2 - 1, 0) / shots

    def settle(stakes: Floats) -> tuple[Floats, Floats]:
        gains = np.array(
            [_moment_gain(draws, shots, noise, largest_score, stake) for stake in stakes]
        )
        penalty = part.draws * np.log1p(stakes**2 * excess_purity)
        return gains - penalty, stakes - stakes**2

    return Evidence(
        estimate=draws.estimate,
        variance=_variance(part, summary, draws),
        units=part.draws,
        centre=1.0,
        stakes=part.stakes,
        caps=(LARGEST_STAKE, LARGEST_STAKE),
        settle=settle,
        reuse=draws.reuse,
    )


_BOUNDS = {
    "range": Bound(evidence=_by_range, has_range=True),
    "moment": Bound(evidence=_by_moment),
    "paper": Bound(evidence=_by_paper, has_bets=False),
}


def range_evidence(
    plan: Plan, part: DrawnScores, summary: Summary, limits: tuple[float, float]
) -> Evidence:
    """For single draws, of which every score that could have been drawn lies within `limits`."""
    draws = _draws(plan, part, summary)
    return Evidence(
        estimate=draws.estimate,
        variance=_variance(part, summary, draws),
        units=part.draws,
        centre=part.centre,
        stakes=part.stakes,
        caps=largest_stakes(limits[0] - part.centre, limits[1] - part.centre),
        settle=lambda stakes: (_range_gains(part, summary, draws, stakes), stakes),
        reuse=draws.reuse,
    )


def mean_over_draws(plan: Plan, part: DrawnScores, summary: Summary) -> tuple[float, int]:
    """The mean score of the draws that were measured, and how many of them a shot had to serve."""
    draws = _draws(plan, part, summary)
    return float(np.average(draws.value, weights=part.repeats)), draws.reuse


def _largest_scores(plan: Plan, part: DrawnScores, inverse_readout: Floats | None) -> Floats:
    """By term, the largest size of a score that is a weight times a corrected parity."""
    return np.abs(part.terms.weight) * _inflation(plan, part, inverse_readout)


def _draws(plan: Plan, part: DrawnScores, summary: Summary) -> _Draws:
    size = len(part.repeats)
    shots = np.bincount(part.draw, part.shots, size).astype(float)
    share = part.shots / shots[part.draw]
    value = np.bincount(part.draw, share * summary.mean, size).astype(float)
    planned = plan.settings.shots[part.terms.setting].astype(float)
    dealt = np.maximum(np.floor(part.shots * (summary.shots / planned) + 1e-9), 1)
    wanted = np.bincount(part.terms.setting, dealt)[part.terms.setting]
    # A mean of k out of N shots, dealt without replacement, has variance (v/k)·(N − k)/(N − 1).
    unused = np.maximum(summary.shots - dealt, 0) / np.maximum(summary.shots - 1, 1)
    return _Draws(
        shots=shots,
        value=value,
        dealt_variance=np.bincount(
            part.draw, share**2 * summary.variance / dealt * unused, size
        ).astype(float),
        planned=planned,
        dealt=dealt,
        estimate=(float(part.repeats @ value) + part.identity_draws) / part.draws,
        reuse=math.ceil((wanted / summary.shots).max(initial=1)),
    )


def _variance(part: DrawnScores, summary: Summary, draws: _Draws) -> float:
    """The spread of the draws, plus the noise that draws on one circuit have in common."""
    total, repeats, estimate = part.draws, part.repeats.astype(float), draws.estimate
    spread = repeats @ (draws.value - estimate) ** 2 + part.identity_draws * (1 - estimate) ** 2
    share = part.shots / draws.shots[part.draw]
    # Terms of one setting are multiples of one score, so their errors add with their signs.
    error = np.sign(part.terms.weight) * share * np.sqrt(summary.variance_of_mean)
    common = (np.bincount(part.terms.setting, repeats[part.draw] * error) ** 2).sum()
    shared = common - repeats[part.draw] @ error**2
    # Repeated draws in choi also share their random choice of eigenstates.
    gaps = (summary.mean - draws.value[part.draw]) ** 2 - (1 - share) * summary.variance_of_mean
    by_eigenstate = np.bincount(part.draw, share * gaps, len(repeats)) / draws.shots
    shared += max(float((repeats * (repeats - 1)) @ by_eigenstate), 0)
    return max(float(spread * total / max(total - 1, 1) + shared), 0) / total**2


def _range(part: DrawnScores, inverse_readout: Floats | None) -> tuple[float, float]:
    """A readout map keeps constants, and stretches the rest by at most its norm."""
    if inverse_readout is None:
        return part.low, part.high
    norms = np.abs(inverse_readout).sum(axis=-1).max(axis=-1)
    stretch = math.exp(min(np.log(norms).sum(), 200))
    middle, half = (part.low + part.high) / 2, (part.high - part.low) / 2
    return middle - stretch * half, middle + stretch * half


def _range_gains(part: DrawnScores, summary: Summary, draws: _Draws, stakes: Floats) -> Floats:
    """The mean of Σ log(1 + λ(Y − centre)) over deals, from below.

    Write a dealt factor as (its mean)·(1 + u). Then u has mean 0, so a quadratic below log(1 + u)
    leaves only the variance of u.
    """
    shared = draws.dealt_variance > 0
    first = np.flatnonzero(np.diff(part.draw, prepend=-1))
    least, greatest = summary.least, summary.greatest
    if len(first) < len(least):  # a draw has several terms
        least, greatest = np.minimum.reduceat(least, first), np.maximum.reduceat(greatest, first)
    gains = []
    for stake in stakes:
        factor = 1 + stake * (draws.value - part.centre)
        worst = (least if stake > 0 else greatest)[shared]
        # For u ≥ drop: log(1 + u) ≥ u − u²·(drop − log(1 + drop)) / drop².
        drop = np.minimum(stake * (worst - draws.value[shared]) / factor[shared], -1e-4)
        curvature = (drop - np.log1p(drop)) / drop**2
        loss = curvature @ (draws.dealt_variance[shared] * (stake / factor[shared]) ** 2)
        gains.append(
            np.log(factor).sum()
            - loss
            + part.identity_draws * math.log1p(stake * (1 - part.centre))
        )
    return np.array(gains)


def _moment_gain(
    draws: _Draws, shots: Floats, noise: Floats, largest_score: Floats, stake: float
) -> float:
    """The factor is g = 1 + (λ + λ²/N)·Z + λ²Z²/2 with Z = Y − 1, which is always positive.

    Given the draw, g has mean at most h + λ²·noise/2, with h = 1 + λ(X − 1) + λ²(X − 1)²/2. Over
    draws h has mean at most 1 + (λ − λ²)(μ − 1), because X has mean μ and mean square at most 1.
    """
    step = stake * (draws.value - 1)
    tilt = 1 + stake / shots
    curvature = 1 / (8 * (2 - tilt**2))  # half the greatest concavity of log g
    gain = np.log1p(tilt * step + step**2 / 2) - curvature * stake**2 * draws.dealt_variance
    return float((gain - noise_penalty(np.array(stake), noise, largest_score)).sum())


def _inflation(plan: Plan, part: DrawnScores, inverse_readout: Floats | None) -> Floats:
    """By term, the largest size of its corrected parity."""
    if inverse_readout is None:
        return np.ones(len(part.shots))
    if inverse_readout.ndim == 2:
        by_subset: Floats = np.abs(walsh(inverse_readout)).max(axis=0)
        return by_subset[from_digits(plan.settings.measure[part.terms.setting] > 0)]
    logs = np.log(np.abs(signs_by_bit(inverse_readout)).max(axis=1))
    inflation: Floats = np.exp(np.minimum((plan.settings.measure > 0) @ logs, 200))
    return inflation[part.terms.setting]


def _paper_error(plan: Plan, part: DrawnScores, largest_score: Floats, shortfall: Floats) -> float:
    """Σ (half the range)² over the shots, as in Hoeffding's inequality."""
    shots = np.bincount(part.draw, part.shots)[part.draw]
    each = largest_score * part.repeats[part.draw] / (part.draws * shots)
    if inputs_of(plan).for_process:  # more shots do not add to the choice of eigenstates
        return float(part.shots @ each**2 * shortfall.max(initial=1))
    return float(part.shots * shortfall @ each**2)
