"""Cut a table of settings into jobs, each with one shot count for all its circuits."""

from typing import NamedTuple

import numpy as np

from gatefid.arrays import Ints, add_up, ranges
from gatefid.errors import LimitError
from gatefid.experiment.settings import Settings
from gatefid.limits import MAX_ROWS

MOST_EXECUTIONS = 10_000_000
"""The shots that IBM's service takes in one job."""

_MOST_LEVELS = 12
_TRIED_SHOT_COUNTS = 64
"""The cost is flat near its least, so a search among so many shot counts comes close."""


class JobLimits(NamedTuple):
    """What one job may hold: shots a circuit, circuits, shots in all, and gates under test."""

    shots: int
    circuits: int = 10_000
    executions: int = MOST_EXECUTIONS
    gates: int = 500_000
    """Summed over the circuits, as `cycles` counts them. It bounds the size of a job."""
    fewest_shots: int = 1
    fewest_executions: int = 1
    """The least that a job may take, a circuit and in all. The surplus is paid for and dropped."""
    thrifty_shots: int = 1
    """A job of one circuit with fewer shots than this costs no less, so passes are joined."""


class Overheads(NamedTuple):
    """What a job and a circuit cost besides their shots, in units of one shot's price."""

    job: float
    circuit: float
    gate: float = 0.0
    """Added to a circuit for each time that it holds the gate."""


class Batch(NamedTuple):
    """The rows of the table that one job runs. A row may come more than once."""

    rows: Ints
    shots: int


def cycles(settings: Settings) -> Ints:
    """By row, its gates with a layer each. A reference sequence is as large as one with gates."""
    if settings.layers is None:
        return np.ones(len(settings), np.int64)
    return settings.layers.depth + 1


def pack_in_order(
    settings: Settings, limits: JobLimits, overheads: Overheads, rng: np.random.Generator
) -> list[Batch]:
    """The cheapest jobs that run a table, or a schedule of passes, in order.

    Where a job holds many circuits, all jobs have one shot count. A setting is repeated until it
    has its shots, so its last circuit may bring a surplus. Where a job is one circuit, a setting's
    shots are divided exactly, and only one with fewer than the service's least has a surplus.

    Each repeat takes the place in the schedule of one of the shots that it stands for, drawn at
    random. So on average a setting's shots come at the times that the schedule gave them.
    """
    if not len(settings):
        return []
    _, first, setting, visits = np.unique(
        settings.number, return_index=True, return_inverse=True, return_counts=True
    )
    totals, sizes = add_up(setting, settings.shots, len(first)), cycles(settings)
    if limits.circuits == 1:
        affordable = totals // max(limits.fewest_shots, limits.thrifty_shots)
        repeats = np.maximum(np.minimum(visits, affordable), -(-totals // limits.shots))
        owner, place = _repeated(repeats, totals)
        begin, end = (totals[owner] * edge // repeats[owner] for edge in (place, place + 1))
        rows, order = _in_running_order(settings, setting, owner, rng.integers(begin, end), rng)
        shots = np.maximum(end - begin, limits.fewest_shots)
        return [Batch(rows[each : each + 1], int(shots[each])) for each in order.tolist()]
    level = _cheapest_level(settings, totals, sizes[first], limits, overheads)
    owner, place = _repeated(-(-totals // level), totals)
    shot = rng.integers(level * place, np.minimum(level * (place + 1), totals[owner]))
    rows, order = _in_running_order(settings, setting, owner, shot, rng)
    return _cut(Batch(rows[order], level), sizes, limits)


def _repeated(repeats: Ints, totals: Ints) -> tuple[Ints, Ints]:
    """By repeat, its setting, and its place among that setting's repeats."""
    _check_rows(int(repeats.sum()), totals)
    return np.repeat(np.arange(len(repeats)), repeats), ranges(np.zeros_like(repeats), repeats)


def _in_running_order(
    settings: Settings, setting: Ints, owner: Ints, shot: Ints, rng: np.random.Generator
) -> tuple[Ints, Ints]:
    """By repeat, the row that holds that `shot` of its setting `owner`. Then the order to run."""
    totals = add_up(setting, settings.shots, int(setting.max()) + 1)
    by_setting = np.argsort(setting, kind="stable")
    ends = np.cumsum(settings.shots[by_setting])
    rows = by_setting[np.searchsorted(ends, (np.cumsum(totals) - totals)[owner] + shot, "right")]
    order = rng.permutation(len(rows))
    if settings.pass_index is not None:
        order = order[np.argsort(settings.pass_index[rows[order]], kind="stable")]
    return rows, order


def _cheapest_level(
    settings: Settings, totals: Ints, gates: Ints, limits: JobLimits, overheads: Overheads
) -> int:
    most = min(limits.shots, limits.executions, int(totals.max()))
    if settings.pass_index is not None:
        # Longer runs than that of the schedule's average shot would undo its interleaving.
        most = min(most, int(np.ceil(np.average(settings.shots, weights=settings.shots))))
    sizes, often = np.unique(totals, return_counts=True)
    common = sizes[np.argsort(-often, kind="stable")[:_TRIED_SHOT_COUNTS]]
    exact = np.append(common, np.gcd.reduce(sizes))
    spread = np.geomspace(1, most, _TRIED_SHOT_COUNTS).round().astype(np.int64)
    levels = np.union1d(spread, -(-exact // -(-exact // most)))  # in equal parts that fit
    levels = np.unique(np.maximum(levels, limits.fewest_shots))

    def cost(level: int) -> float:
        repeats = -(-totals // level)
        circuits, loaded = float(repeats.sum()), float(repeats @ gates.astype(float))
        jobs = np.ceil(max(circuits / _most_circuits(level, limits), loaded / limits.gates))
        fixed = jobs * overheads.job + circuits * overheads.circuit + loaded * overheads.gate
        return float(fixed + circuits * level)

    return int(min(levels.tolist(), key=cost))


def _most_circuits(level: int, limits: JobLimits) -> int:
    return min(limits.circuits, limits.executions // level)


def _cut(batch: Batch, gates: Ints, limits: JobLimits) -> list[Batch]:
    """Consecutive parts of a batch, each as long as a job may be."""
    size = _most_circuits(batch.shots, limits)
    loaded = np.concatenate([[0], np.cumsum(gates[batch.rows])])
    parts, start = [], 0
    while start < len(batch.rows):
        full = min(int(loaded[start]) + limits.gates, int(loaded[-1]))
        fitting = int(np.searchsorted(loaded, full, "right")) - 1
        stop = min(max(fitting, start + 1), start + size)
        rows = batch.rows[start:stop]
        least = max(limits.fewest_shots, -(-limits.fewest_executions // len(rows)))
        parts.append(Batch(rows, max(batch.shots, least)))
        start = stop
    return parts


def _check_rows(rows: int, shots: Ints) -> None:
    if rows > MAX_ROWS:
        raise LimitError(
            f"{int(shots.sum()):,} shots would take over {MAX_ROWS:,} circuits on this backend.",
            "Plan with a larger epsilon, or with a budget of shots.",
        )


def split_into_jobs(
    shots: Ints, limits: JobLimits, rng: np.random.Generator, gates: Ints | None = None
) -> list[Batch]:
    """Shuffled jobs that give every row exactly its `shots`, for a device whose jobs are free."""
    gates = np.ones_like(shots) if gates is None else gates
    batches = []
    for level, rows in _levels(shots, min(limits.shots, limits.executions)).items():
        batches += _cut(Batch(rng.permutation(rows), level), gates, limits)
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
    _check_rows(int(repeats.sum()), shots)
    levels[most] = np.repeat(np.arange(len(shots)), repeats)
    return {level: rows for level, rows in levels.items() if len(rows)}
