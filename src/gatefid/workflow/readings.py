"""Check what a device yields, and keep the tally."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime
from numbers import Real

import numpy as np

from gatefid.arrays import Ints
from gatefid.errors import DeviceError
from gatefid.experiment.counts import LEAK_MARKS, LEAKED, Counts
from gatefid.experiment.hardware import DeviceIdentity
from gatefid.experiment.origin import Origin, joined, now
from gatefid.experiment.plan import Plan
from gatefid.limits import MAX_SHOTS

_LOOSE_PIECES = 4096
_AS_DIGITS = str.maketrans(dict.fromkeys(LEAK_MARKS + LEAK_MARKS.swapcase(), str(LEAKED)))
_FORM = 'Yield (setting.number, counts) for each setting, with counts such as {"01": 7, "11": 3}.'


class Tally:
    """The counts of one plan so far. `lacking` holds the shots that each setting still needs.

    `device` is the one that the further readings come from.
    """

    def __init__(self, plan: Plan, earlier: Counts, device: DeviceIdentity | None = None) -> None:
        self.lacking = np.maximum(plan.settings.shots - earlier.shots_by_setting(plan.circuits), 0)
        self._plan = plan
        self._joined = [earlier]
        self._loose: list[Counts] = []
        self._before, self._device, self._start = earlier.origin, device, now()
        self._latest: datetime | None = None

    @property
    def origin(self) -> Origin | None:
        """That of all the counts so far."""
        if self._latest is None or self._device is None:
            return self._before
        own = Origin(device=self._device, first=self._start, last=self._latest)
        return joined([self._before, own])

    def add(self, reading: object, pass_index: int | None = None) -> Counts:
        """Keep a reading, whole or not at all, and return it as a table.

        `pass_index` is the pass of a reading that does not state its own.
        """
        counts = self._table(reading) if isinstance(reading, Counts) else self._pair(reading)
        if pass_index is not None and counts.pass_index is None:
            counts = replace(counts, pass_index=np.full(len(counts), pass_index, np.int64))
        np.subtract.at(self.lacking, counts.setting, counts.count)
        over = counts.setting[self.lacking[counts.setting] < 0]
        if len(over):
            excess = -int(self.lacking[over[0]])
            np.add.at(self.lacking, counts.setting, counts.count)
            raise DeviceError(
                f"The device gave setting {over[0]} more shots than it was asked for "
                f"({excess:,} too many).",
                "Run each setting `setting.shots` times, and yield each shot once.",
            )
        self._loose.append(counts)
        self._latest = now()
        if len(self._loose) == _LOOSE_PIECES:
            self._joined, self._loose = [*self._joined, Counts.join(self._loose)], []
        return counts

    def counts(self) -> Counts:
        total = replace(Counts.join(self._joined + self._loose), origin=self.origin)
        return total if len(total) else replace(total, simulated=False)

    def _pair(self, reading: object) -> Counts:
        n = self._plan.qubits
        if not (
            isinstance(reading, tuple | list)
            and len(reading) == 2
            and isinstance(reading[1], Mapping)
        ):
            raise DeviceError(f"The device yielded {reading!r:.80}, which is no reading.", _FORM)
        number, table = reading
        if not _is_whole(number, self._plan.circuits - 1):
            raise _unknown(number)
        for outcome, count in table.items():
            text = outcome.translate(_AS_DIGITS) if isinstance(outcome, str) else ""
            if len(text) != n or text.strip("012"):
                raise DeviceError(
                    f"The device gave setting {number} the outcome {outcome!r:.80}.",
                    f"An outcome is a string of {n} bit(s), with qubit 0 first. A qubit that "
                    "leaked or was lost is 2, f or L.",
                )
            if not _is_whole(count, MAX_SHOTS):
                raise _bad_count(number, count)
        digits = "".join(table).translate(_AS_DIGITS).encode()
        bits = np.frombuffer(digits, np.uint8).reshape(-1, n) & np.uint8(3)
        numbers = np.full(len(table), number, np.int64)
        return Counts(numbers, bits, np.array(list(table.values()), np.int64), self._plan.id)

    def _table(self, counts: Counts) -> Counts:
        plan = self._plan
        if counts.plan_id not in (None, plan.id) or counts.settings is not None:
            raise DeviceError("The device yielded counts that are not of this plan.", _FORM)
        setting, outcome, count = map(np.asarray, (counts.setting, counts.outcome, counts.count))
        if (
            count.ndim != 1
            or setting.shape != count.shape
            or outcome.shape != (len(count), plan.qubits)
            or any(column.dtype.kind not in "biu" for column in (setting, outcome, count))
            or not 0 <= outcome.min(initial=0) <= outcome.max(initial=0) <= LEAKED
        ):
            raise DeviceError(
                "The device yielded a table of counts of the wrong shape or type.",
                f"A row needs a setting's number, {plan.qubits} bit(s) and a count, as integers.",
            )
        if (wrong := (setting < 0) | (setting >= plan.circuits)).any():
            raise _unknown(int(setting[wrong][0]))
        if (wrong := (count < 0) | (count > MAX_SHOTS)).any():
            raise _bad_count(int(setting[wrong][0]), int(count[wrong][0]))
        return replace(
            counts,
            setting=setting.astype(np.int64),  # copies, as a device may fill its arrays again
            outcome=outcome.astype(np.uint8),
            count=count.astype(np.int64),
            plan_id=plan.id,
            pass_index=_passes(counts),
        )


def _passes(counts: Counts) -> Ints | None:
    if counts.pass_index is None:
        return None
    passes = np.asarray(counts.pass_index)
    if passes.shape != (len(counts),) or passes.dtype.kind not in "iu" or (passes < 0).any():
        raise DeviceError(
            "The device yielded counts whose pass_index does not fit their rows.",
            "Give each row its pass from `request.settings.pass_index`, or leave it out.",
        )
    return passes.astype(np.int64)


def _is_whole(value: object, most: int) -> bool:
    if type(value) is int:
        return 0 <= value <= most
    if not isinstance(value, Real) or isinstance(value, bool):
        return False
    return 0 <= float(value) <= most and float(value).is_integer()


def _unknown(number: object) -> DeviceError:
    return DeviceError(f"The device reported setting {number!r:.80}, which the plan lacks.", _FORM)


def _bad_count(number: object, count: object) -> DeviceError:
    return DeviceError(
        f"The device gave an outcome of setting {number} the count {count!r:.80}.",
        "Report whole numbers of shots, not frequencies or corrected values.",
    )
