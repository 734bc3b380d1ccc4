"""Cut a plan into passes, each a small copy of the whole experiment in a fresh order.

A phase that drifts by θ moves the fidelity by θ², but a single setting's mean score by θ. Those
first-order shifts cancel only between settings that see the same phase, so every setting has to be
spread over the whole run.
"""

import hashlib
import math
from dataclasses import replace

import numpy as np

from gatefid.arrays import Ints, add_up, ranges
from gatefid.errors import LimitError, OptionError
from gatefid.experiment.counts import Counts
from gatefid.experiment.plan import Plan
from gatefid.experiment.scores import DrawnScores
from gatefid.experiment.settings import Settings
from gatefid.limits import MAX_PASSES, most_rows

_FEWEST, _MOST = 4, 50
"""Four passes are the fewest that show a trend. Fifty leave a 350th of a steady drift's effect."""

_VISITS = 1000
"""What drift leaves falls as the root of the circuits loaded: to a thirtieth at this many."""

_SHOTS_A_VISIT = 4
"""Loading a circuit for fewer shots than this costs more time than it saves in error."""


def default_passes(plan: Plan, circuit_cost: float | None = None) -> int:
    """More passes for fewer circuits and more shots, as such plans are the most open to drift.

    Where loading a circuit has a price, `circuit_cost` in shots, the passes stop at the fewest once
    they would cost more than the shots themselves.
    """
    visits = min(max(_VISITS, 2 * math.sqrt(plan.shots)), plan.shots / _SHOTS_A_VISIT)
    if circuit_cost:
        visits = min(visits, plan.shots / circuit_cost)
    passes = min(max(math.ceil(visits / max(plan.circuits, 1)), _FEWEST), _MOST)
    return max(min(passes, plan.shots // _SHOTS_A_VISIT), 1)


def checked_passes(passes: object) -> int:
    if isinstance(passes, int | np.integer) and passes is not True and 1 <= passes <= MAX_PASSES:
        return int(passes)
    raise OptionError(
        f"passes is {passes!r}, which is out of range.",
        f"Give a whole number from 1 to {MAX_PASSES:,}.",
    )


def schedule(plan: Plan, passes: int, taken: Counts | None = None) -> Settings:
    """The plan's rows in running order, with `pass_index`, less the shots that were `taken`.

    It depends on the plan and `passes` alone, so a resumed run continues the same schedule. One
    pass is the plan's own table.
    """
    settings = plan.settings
    had = (
        np.zeros(plan.circuits, np.int64)
        if taken is None
        else taken.shots_by_setting(plan.circuits)
    )
    if checked_passes(passes) == 1:
        return settings.remaining(had)
    pieces = np.minimum(most_pieces(plan), passes)
    if pieces.sum() > most_rows(plan.qubits):
        raise LimitError(
            f"{passes:,} passes of this plan make {pieces.sum():,} rows, too many to hold.",
            "Ask for fewer passes.",
        )
    rng = np.random.default_rng(list(hashlib.sha256(plan.id.encode()).digest()))
    row = np.repeat(np.arange(plan.circuits), pieces)
    place, of = ranges(np.zeros_like(pieces), pieces), pieces[row]
    # Evenly spaced passes from a random one on, with the odd shots evenly spaced among them.
    index = (rng.integers(passes, size=plan.circuits)[row] + place * passes // of) % passes
    each, odd = np.divmod(settings.shots[row], of)
    shots = each + (place + 1) * odd // of - place * odd // of
    order = np.lexsort((rng.random(len(row)), index))
    table = replace(settings.take(row[order]), shots=shots[order], pass_index=index[order])
    return table if taken is None or not len(taken) else _without(table, taken, had)


def most_pieces(plan: Plan) -> Ints:
    """The most passes worth giving each setting. A random draw already comes at a random time."""
    settings = plan.settings
    most = np.maximum(settings.shots // plan.least_shots, 1)
    if settings.layers is not None:
        for scores in plan.sequences:
            drawn = (settings.layers.depth[scores.setting] > 0) & ~scores.is_anchor
            most[scores.setting[drawn]] = 1
    for part in plan.parts:
        if isinstance(part, DrawnScores):
            draws = add_up(part.terms.setting, part.repeats[part.draw], plan.circuits)
            most = np.where(draws > 0, np.minimum(most, draws), most)
    return most


def _without(table: Settings, taken: Counts, had: Ints) -> Settings:
    """Shots come off their own pass, and those that fit none off a setting's earliest passes."""
    assert table.pass_index is not None
    size = 1 + int(max(table.pass_index.max(), taken.row_passes.max()))
    keys = table.number * size + table.pass_index
    order = np.argsort(keys)
    keys, number, shots = keys[order], table.number[order], table.shots[order]
    wanted = taken.setting * size + taken.row_passes
    found = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    own = (keys[found] == wanted) & (taken.pass_index is not None)
    done = np.minimum(add_up(found[own], taken.count[own], len(keys)), shots)
    left, others = shots - done, had - add_up(number, done, len(had))
    before = np.cumsum(left) - left
    before -= before[np.searchsorted(number, number)]
    lacking = np.empty_like(left)
    lacking[order] = left - np.clip(others[number] - before, 0, left)
    return replace(table, shots=lacking).take(lacking > 0)
