"""Cut a table of settings into jobs, each with one shot count for all its circuits."""

from typing import NamedTuple

import numpy as np

from gatefid.arrays import Ints, slices
from gatefid.errors import LimitError
from gatefid.limits import MAX_ROWS

MOST_EXECUTIONS = 10_000_000
"""The shots that IBM's service takes in one job."""

_MOST_LEVELS = 12


class JobLimits(NamedTuple):
    """What one job may hold: shots a circuit, circuits, and shots in all."""

    shots: int
    circuits: int = 10_000
    executions: int = MOST_EXECUTIONS


class Batch(NamedTuple):
    """The rows of the table that one job runs. A row may come more than once."""

    rows: Ints
    shots: int


def split_into_jobs(shots: Ints, limits: JobLimits, rng: np.random.Generator) -> list[Batch]:
    """Jobs that give every row exactly its `shots`. Jobs and rows are shuffled against drift."""
    batches = []
    for level, rows in _levels(shots, min(limits.shots, limits.executions)).items():
        shuffled = rng.permutation(rows)
        size = min(limits.circuits, limits.executions // level)
        batches += [Batch(shuffled[part], level) for part in slices(len(shuffled), size)]
    return [batches[place] for place in rng.permutation(len(batches))]


def _levels(shots: Ints, most: int) -> dict[int, Ints]:
    """The rows to run at each shot count: the table's own counts if few, else binary digits."""
    rest = shots % most
    counts = np.unique(rest[rest > 0]).tolist()
    if len(counts) + bool((shots >= most).any()) <= _MOST_LEVELS:
        levels = {count: np.flatnonzero(rest == count) for count in counts}
    else:
        digits = min(most.bit_length(), _MOST_LEVELS) - 1
        levels = {1 << digit: np.flatnonzero(shots >> digit & 1) for digit in range(digits)}
        most = 1 << digits
    repeats = shots // most
    if repeats.sum() > MAX_ROWS:
        raise LimitError(
            f"{int(shots.sum()):,} shots would take over {MAX_ROWS:,} circuits on this backend.",
            "Plan with a larger epsilon, or with a budget of shots.",
        )
    levels[most] = np.repeat(np.arange(len(shots)), repeats)
    return {level: rows for level, rows in levels.items() if len(rows)}
