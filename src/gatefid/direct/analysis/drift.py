"""The fidelity that each pass of a run gives, and what a result assumes about drift."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gatefid.arrays import Array, Floats, Ints, distinct_rows
from gatefid.direct.analysis.evidence import term_weights
from gatefid.direct.analysis.scoring import rows_of, score
from gatefid.direct.protocols.table import protocol_of
from gatefid.experiment.passes import most_pieces
from gatefid.experiment.rounds import Round
from gatefid.notes import Detail, Note, Topic
from gatefid.results.passes import cannot_drift
from gatefid.statistics import scatter
from gatefid.statistics.scatter import Scatter

_FEW_PASSES = 4

IN_PASSES = Note(Topic.DRIFT, "If the device drifted slowly, the result is its mean over the run.")
_SLOWLY = Detail(Topic.DRIFT, "A drift counts as slow if the device changes little within a pass.")
IN_ONE_GO = Note(Topic.DRIFT, "The device did not drift, or the shots were interleaved.")
_WITHOUT_PASSES = Detail(
    Topic.DRIFT,
    "These counts cannot show whether the device drifted. If each setting is measured in one go, a "
    "phase that moves by about the half-width (in radians) can make the interval wrong.",
)


@dataclass(frozen=True, eq=False, kw_only=True)
class PassEstimates:
    """The uncorrected estimate of each pass in running order (in `classical`, of the mean F_j).

    `stderr` is what shot noise alone would give it, and `mean` is its own round's estimate.
    """

    value: Floats
    stderr: Floats
    mean: Floats
    scatter: Scatter


def drift_assumptions(rounds: Sequence[Round]) -> list[Note]:
    """What a result takes on trust about drift, given how its shots were spread over passes."""
    if cannot_drift(rounds):
        return []
    interleaved = sum(map(_interleaved_shots, rounds))
    mostly = 10 * interleaved >= 9 * sum(each.counts.shots for each in rounds)
    if mostly:
        return [IN_PASSES, _SLOWLY]
    return [IN_ONE_GO, _WITHOUT_PASSES]


def _interleaved_shots(data: Round) -> int:
    """The shots of settings that were spread over the run, or had nothing to spread."""
    plan, counts = data
    if counts.passes < _FEW_PASSES:
        return 0
    first, cell = distinct_rows(counts.setting, counts.row_passes)
    shots, largest = counts.shots_by_setting(plan.circuits), np.zeros(plan.circuits)
    np.maximum.at(largest, counts.setting[first], np.bincount(cell, counts.count))
    pieces = np.minimum(most_pieces(plan), _FEW_PASSES - 1)
    return int(shots[largest <= np.ceil(shots / pieces)].sum())


def pass_estimates(rounds: Sequence[Round]) -> PassEstimates | None:
    """None if no round has several passes."""
    found = [_of_round(each) for each in rounds if each.counts.passes > 1]
    if not found:
        return None
    return PassEstimates(
        value=np.concatenate([each.value for each in found]),
        stderr=np.concatenate([each.stderr for each in found]),
        mean=np.concatenate([each.mean for each in found]),
        scatter=sum((each.scatter for each in found), Scatter()),
    )


def _row_scores(data: Round) -> tuple[Floats, Floats, float]:
    """The estimate as constant + Σ_settings (mean of a score), with each setting's weight.

    Returns the score of each row of counts, the weights (0 for chosen settings), and the constant.
    """
    plan, counts = data
    values, weights, constant = np.zeros(len(counts)), np.zeros(plan.circuits), 0.0
    for part in plan.parts:
        terms = term_weights(part)
        constant += terms.constant
        if part.draws is not None:
            weights += np.bincount(part.terms.setting, terms.weight, plan.circuits)
        scored = score(plan, part.terms, counts)
        rows = rows_of(plan, part.terms, counts)[1]
        values += np.bincount(rows, terms.weight[scored.term] * scored.score, len(counts))
    parts = len(plan.parts)
    return values / parts, weights / parts, constant / parts


def _of_round(data: Round) -> PassEstimates:
    """Each pass's gap from the whole, with its moments if passes had been dealt out at random.

    A setting that is in several passes deals its shots out without replacement. A drawn setting
    that is in one is itself dealt out, so it is compared with the other such draws.
    """
    plan, counts = data
    values, weights, constant = _row_scores(data)
    setting, count = counts.setting, counts.count.astype(float)
    index = np.unique(counts.row_passes, return_inverse=True)[1]
    passes = int(index.max()) + 1

    def by_pass(rows: Ints, amounts: Array) -> Floats:
        return np.bincount(index[rows], amounts, passes).astype(float)

    total = np.maximum(np.bincount(setting, count, plan.circuits), 1)
    mean = np.bincount(setting, count * values, plan.circuits) / total
    step = (values - mean[setting]) / total[setting]
    first, cell = distinct_rows(setting, index)
    own, shots = setting[first], np.bincount(cell, count)
    share = shots / total[own]
    # The hypergeometric factor: a pass holds `share` of its setting's shots, without replacement.
    dealt = share * (1 - share) * total[own] / np.maximum(total[own] - 1, 1)
    gap = by_pass(first, np.bincount(cell, count * step).astype(float))
    variance = by_pass(first, dealt * np.bincount(setting, count * step**2)[own])
    third = by_pass(first, dealt * (1 - 2 * share) * np.bincount(setting, count * step**3)[own])
    lone = (share == 1) & (weights[own] > 0)
    if lone.sum() > passes:
        drawn = own[lone]
        step = mean[drawn] - weights[drawn] * mean[drawn].sum() / weights[drawn].sum()
        held = by_pass(first[lone], np.ones(len(drawn))) / len(drawn)
        gap += by_pass(first[lone], step)
        variance += held * (1 - held) * (step**2).sum()
        third += held * (1 - held) * (1 - 2 * held) * (step**3).sum()

    size = by_pass(first, shots * plan.settings.gated[own])
    seen = (size > 0) & (size < size.sum())
    size, gap, variance, third = size[seen] / size.sum(), gap[seen], variance[seen], third[seen]
    protocol, estimate = protocol_of(plan), constant + float(mean.sum())
    middle = protocol.reported(estimate, plan.qubits)
    slope = protocol.reported(estimate + 1, plan.qubits) - middle
    noisy = variance > 1e-24  # rounding alone is no scatter
    squares = scatter.deviance(gap[noisy], variance[noisy], third[noisy])
    return PassEstimates(
        value=middle + slope * gap / size,
        stderr=slope * np.sqrt(variance / (1 - size)) / size,
        mean=np.full(len(size), middle),
        scatter=Scatter(least=float(squares @ (1 - size[noisy])), freedom=max(noisy.sum() - 1, 0)),
    )
