"""A smaller experiment, cut at random from one that was run.

What is kept never depends on an outcome, so the cut is distributed as if it had been planned and
run at that size: its estimate is unbiased and its interval certified.
"""

import math
from dataclasses import replace

import numpy as np

from gatefid.arrays import Ints, add_up
from gatefid.experiment.rounds import Round
from gatefid.experiment.scores import DrawnScores, Scores, Terms

_LARGEST_URN = 10**9
"""NumPy's hypergeometric sampler takes fewer items than this."""


def subdesign(data: Round, fraction: float, rng: np.random.Generator) -> Round:
    """About `fraction` of each chosen setting's shots and of the draws, without calibrations."""
    plan, counts = data
    taken = counts.shots_by_setting(plan.circuits)
    planned = np.maximum(np.rint(fraction * taken), 1).astype(np.int64) * plan.settings.gated
    keep = planned.copy()
    parts: list[Scores] = []
    for part in plan.parts:
        if isinstance(part, DrawnScores):
            own = np.unique(part.terms.setting)
            part = _fewer_draws(part, fraction, rng)
            planned[own] = add_up(part.terms.setting, part.shots, plan.circuits)[own]
            # Draws that share a circuit share its shots, so those that leave take theirs along.
            share = planned[own] * (taken[own] / plan.settings.shots[own])
            keep[own] = np.minimum(np.ceil(share * (1 - 1e-12)), taken[own])
        parts.append(part)
    used = keep > 0
    number = np.cumsum(used) - 1
    rows = np.flatnonzero(used[counts.setting])
    setting = number[counts.setting[rows]]
    count = choose_in_groups(setting, counts.count[rows], keep[used], rng)
    seen = count > 0
    settings = replace(plan.settings.take(used), shots=planned[used], number=number[used])
    parts = [replace(p, terms=replace(p.terms, setting=number[p.terms.setting])) for p in parts]
    return Round(
        replace(plan, settings=settings, parts=tuple(parts)),
        replace(
            counts, setting=setting[seen], outcome=counts.outcome[rows[seen]], count=count[seen]
        ),
    )


def choose_in_groups(group: Ints, count: Ints, keep: Ints, rng: np.random.Generator) -> Ints:
    """Choose `keep[g]` of the items of each group g, without replacement.

    Row r holds `count[r]` items of `group[r]`, and the rows are sorted by group. Returns how many
    of each row's items are chosen. Of a group of a billion or more, `keep` is only the mean.
    """
    before = np.concatenate([[0], np.cumsum(count)])
    edges = np.searchsorted(group, np.arange(len(keep) + 1))
    start, stop = edges[:-1], edges[1:]
    chosen = np.zeros(len(count), np.int64)
    total = before[stop] - before[start]
    huge = total >= _LARGEST_URN
    rows = np.flatnonzero(huge[group])
    chosen[rows] = rng.binomial(count[rows], keep[group[rows]] / total[group[rows]])
    keep = np.where(huge, 0, keep)
    while len(keep):  # share out each range of rows between its two halves
        single = stop - start == 1
        chosen[start[single]] += keep[single]
        split = ~single & (keep > 0)
        start, stop, keep = start[split], stop[split], keep[split]
        middle = (start + stop) // 2
        left = rng.hypergeometric(
            before[middle] - before[start], before[stop] - before[middle], keep
        )
        start, stop = np.concatenate([start, middle]), np.concatenate([middle, stop])
        keep = np.concatenate([left, keep - left])
    return chosen


def _fewer_draws(part: DrawnScores, fraction: float, rng: np.random.Generator) -> DrawnScores:
    wanted = np.array([max(round(fraction * part.draws), 1)])
    urn = np.append(part.repeats, part.identity_draws)
    chosen = choose_in_groups(np.zeros(len(urn), np.int64), urn, wanted, rng)
    repeats, identity_draws = chosen[:-1], int(chosen[-1])
    each = add_up(part.draw, part.shots, len(repeats)) // part.repeats
    shots = choose_in_groups(part.draw, part.shots, each * repeats, rng)
    kept = shots > 0
    terms = Terms(
        setting=part.terms.setting[kept],
        weight=part.terms.weight[kept],
        factors=tuple(replace(factor, row=factor.row[kept]) for factor in part.terms.factors),
        overlap=part.terms.overlap,
    )
    bolder = math.sqrt(part.draws / wanted[0])  # the best stake goes as 1/√draws
    return replace(
        part,
        terms=terms,
        shots=shots[kept],
        draw=(np.cumsum(repeats > 0) - 1)[part.draw[kept]],
        repeats=repeats[repeats > 0],
        identity_draws=identity_draws,
        stakes=(bolder * part.stakes[0], bolder * part.stakes[1]),
    )
