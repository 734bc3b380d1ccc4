"""A round: one complete plan with its counts."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gatefid.arrays import Ints
from gatefid.errors import DataError
from gatefid.experiment.counts import Counts
from gatefid.experiment.plan import Plan
from gatefid.experiment.settings import Settings

_LISTED = 8

_MOST_LOST = 0.1
"""A larger share of lost sequences is more likely a fault with a pattern than an accident."""


class Round(NamedTuple):
    """A plan and its merged, complete counts."""

    plan: Plan
    counts: Counts


def gate_shots(rounds: Sequence[Round]) -> int:
    """The shots taken, calibrations aside."""
    return sum(int(c.count[p.settings.gated[c.setting]].sum()) for p, c in rounds)


def checked_round(plan: Plan, counts: Counts) -> Round:
    """Refuse counts that are not this plan's, or that lack settings which analysis needs."""
    if counts.plan_id not in (None, plan.id):
        raise DataError(
            f"These counts are of plan {counts.plan_id}, not of plan {plan.id}.",
            "Give the plan that they were taken for.",
        )
    if counts.qubits != plan.qubits or counts.setting.max(initial=0) >= plan.circuits:
        raise DataError(
            f"These counts do not fit plan {plan.id}, which has {plan.circuits} settings on "
            f"{plan.qubits} qubits.",
            "Give the plan that they were taken for.",
        )
    counts = counts.merged()
    missing = np.flatnonzero(counts.shots_by_setting(plan.circuits) == 0)
    if len(missing) and not _few_lost_sequences(plan, missing):
        names = ", ".join(plan.setting_id(number) for number in missing[:_LISTED].tolist())
        more = f" and {len(missing) - _LISTED:,} more" if len(missing) > _LISTED else ""
        raise DataError(
            f"{len(missing):,} of the {plan.circuits:,} settings are missing from the counts, and "
            f"an estimate without them would be biased: {names}{more}.",
            "Run only those: `gatefid export PLAN --missing COUNTS -o rest.csv` lists them all, "
            "and `gatefid run PLAN -o COUNTS` takes them on a device.",
        )
    return Round(plan, counts)


def _few_lost_sequences(plan: Plan, missing: Ints) -> bool:
    """Random sequences stand in for each other, and so do circuits of depth 0 that flip alike."""
    layers = plan.settings.layers
    if layers is None or len(missing) > _MOST_LOST * plan.circuits:
        return False
    for scores in plan.sequences:
        kept, start = ~np.isin(scores.setting, missing), layers.depth[scores.setting] == 0
        kinds = scores.flips if scores.every_pauli else np.zeros(len(kept), np.int64)
        if any(set(kinds[own]) != set(kinds[own & kept]) for own in (start, scores.is_anchor)):
            return False
        if not (kept & ~start & ~scores.is_anchor).any():
            return False
    return True


def distinct_circuits(rounds: Sequence[Round]) -> int:
    """The circuits that all the rounds use together."""
    if len(rounds) == 1:
        return rounds[0].plan.circuits
    every = Settings.join([each.plan.settings for each in rounds])
    return len(every.circuits()[0])
