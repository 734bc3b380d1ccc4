"""Compare the passes of a run. Drift makes them disagree, and repeated shots agree too well."""

from collections.abc import Sequence

import numpy as np

from gatefid.arrays import distinct_rows
from gatefid.experiment.rounds import Round
from gatefid.notes import Note, Topic
from gatefid.statistics import scatter
from gatefid.statistics.scatter import Scatter

_WARN = 3e-4
"""With three tests, a steady device is warned of about once in a thousand runs."""

_REFUTE = 1e-9
"""So far past chance that the approximate tails cannot be the cause."""


def cannot_drift(rounds: Sequence[Round]) -> bool:
    """Whether a built-in simulator took every shot in one go."""
    return all(each.counts.simulated and each.counts.passes == 1 for each in rounds)


def pass_warnings(rounds: Sequence[Round], estimates: Scatter | None) -> list[Note]:
    """At most one warning. `estimates` is the scatter of the passes' fidelities, if any."""
    outcomes = sum(map(_outcome_scatter, rounds), Scatter())
    too_much, too_little = outcomes.chances()
    if too_little < _WARN:
        return [_agreement(outcomes, too_little)]
    if estimates is not None and estimates.chances()[0] < _WARN:
        return [_disagreement("their estimates of the fidelity", estimates)]
    if too_much < _WARN:
        return [_disagreement("the outcomes of single settings", outcomes)]
    return []


def _disagreement(what: str, found: Scatter) -> Note:
    return Note(
        Topic.DRIFT,
        f"The passes disagree: {what} scatter {np.sqrt(found.least / found.freedom):.1f} times as "
        "much as shot noise allows, so the device drifted. The result blends the whole run, "
        "and holds only if the drift was slow beside one pass. More passes make that safer.",
    )


def _agreement(found: Scatter, chance: float) -> Note:
    return Note(
        Topic.CONTRADICTION if chance < _REFUTE else Topic.DRIFT,
        "Counts were probably copied or computed, or a simulator starts from one seed each time. "
        f"The passes agree too well, with at most {np.sqrt(found.most / found.freedom):.2f} times "
        "the scatter of independent shots. Take every shot afresh.",
    )


def _outcome_scatter(data: Round) -> Scatter:
    """How often each setting gave its commonest outcome, from pass to pass."""
    counts = data.counts
    if counts.passes == 1:
        return Scatter()
    first, outcome = distinct_rows(counts.setting, counts.outcome)
    order = np.lexsort((-np.bincount(outcome, counts.count), counts.setting[first]))
    commonest = np.zeros(len(first), bool)
    commonest[order[np.diff(counts.setting[first][order], prepend=-1) > 0]] = True
    first, cell = distinct_rows(counts.setting, counts.row_passes)
    shots = np.bincount(cell, counts.count).astype(float)
    hits = np.bincount(cell, counts.count * commonest[outcome]).astype(float)
    return scatter.of_counts(counts.setting[first], shots, hits)
