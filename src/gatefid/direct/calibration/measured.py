"""The calibration that a plan's own circuits measured."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gatefid.arrays import Codes, Ints, add_up, distinct_rows, from_digits
from gatefid.experiment.calibration import Calibration
from gatefid.experiment.rounds import Round


@dataclass(frozen=True, eq=False, kw_only=True)
class Tally:
    """Rows of calibration shots: the bits prepared, the bits read, and how often.

    Flagged shots are left out, as the correction applies to the others only.
    """

    prepared: Codes
    read: Codes
    count: Ints


@dataclass(frozen=True, eq=False, kw_only=True)
class Measured(Calibration):
    """A calibration taken along with the gate's shots, and the counts behind it.

    `attempts` are the shots behind each column of its confusion matrix, flagged ones included.
    """

    tally: Tally
    attempts: Ints | None


def measured_calibration(rounds: Sequence[Round]) -> Measured | None:
    """What the calibration circuits of these rounds measured together, if they have any.

    Where they prepare every basis state for chosen settings, it holds the whole confusion matrix.
    Drawn settings would pay several times the width for that, and get each qubit's rates.
    """
    tally = _tally(rounds)
    if not len(tally.count):
        return None
    count, flipped = tally.count, tally.prepared != tally.read
    sides = [tally.prepared == bit for bit in (0, 1)]
    shots = np.array([count @ side for side in sides])
    if not shots.all():
        return None
    rates = np.array([count @ (side & flipped) for side in sides]) / shots
    confusion = confusion_shots = attempts = None
    d = 1 << flipped.shape[1]
    if rounds[0].plan.draws is None and len(distinct_rows(tally.prepared)[0]) == d:
        cell = from_digits(tally.read) * d + from_digits(tally.prepared)
        table = add_up(cell, count, d * d).reshape(d, d)
        confusion_shots = table.sum(axis=0)
        confusion = table / confusion_shots
        every = _tally(rounds, flagged=True)
        attempts = add_up(from_digits(every.prepared), every.count, d)
    return Measured(
        read1_given0=rates[0],
        read0_given1=rates[1],
        shots=shots,
        confusion=confusion,
        confusion_shots=confusion_shots,
        includes_prep=True,
        tally=tally,
        attempts=attempts,
    )


def by_round(rounds: Sequence[Round], calibration: Calibration) -> list[Measured] | None:
    """Each round's own part of `calibration`, or None if it was not taken in these rounds."""
    if not isinstance(calibration, Measured):
        return None
    own = [found for each in rounds if (found := measured_calibration([each])) is not None]
    shots = sum(int(each.tally.count.sum()) for each in own)
    return own if len(own) == len(rounds) and shots == calibration.tally.count.sum() else None


def _tally(rounds: Sequence[Round], *, flagged: bool = False) -> Tally:
    prepared, read, count = [], [], []
    for plan, counts in rounds:
        rows = ~plan.settings.gated[counts.setting] & (flagged | ~counts.leaked)
        prepared.append(plan.settings.prepare[counts.setting[rows]] & 1)
        read.append(counts.outcome[rows])
        count.append(counts.count[rows])
    return Tally(
        prepared=np.concatenate(prepared), read=np.concatenate(read), count=np.concatenate(count)
    )
