"""Measure the rounds of a run on a device, and keep them in a folder if there is one."""

import warnings
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from gatefid.devices.base import Device
from gatefid.devices.description import identity_for, identity_of
from gatefid.devices.simulators import truth
from gatefid.devices.simulators.channel import Channel
from gatefid.devices.simulators.simulator import Simulator
from gatefid.errors import DataError, NothingToRunWarning
from gatefid.experiment.hardware import DeviceIdentity
from gatefid.experiment.origin import Origin, continued, now, period_text
from gatefid.experiment.plan import Plan
from gatefid.experiment.rounds import Round, checked_round
from gatefid.experiment.run import Run, Series
from gatefid.family import Stop
from gatefid.notes import Note, Topic
from gatefid.results.result import Result
from gatefid.workflow.course import Course
from gatefid.workflow.run import run as run_plan

if TYPE_CHECKING:
    from gatefid.files.runs.folder import RunFolder, StoredRound


class Measuring:
    """One device at work on one run. `passes` are those of each round, or None for the default."""

    def __init__(self, device: Device, passes: int | None) -> None:
        self._device, self._passes = device, passes

    def measure(self, run: Run, course: Course) -> Run:
        """A new run, measured to its end in memory."""
        while True:
            index: dict[Series, int] = {"round": len(run.rounds), "reference": len(run.reference)}
            if isinstance(step := course.next_round(run, index), Stop):
                return replace(run, stopped=step.limit)
            series, plan = step
            run = run.with_round(series, self._measure(run, series, plan, index[series], None))

    def measure_in(self, folder: "RunFolder", run: Run, course: Course) -> Run:
        """`run` with the plans that `folder` holds of it finished, and then measured to its end."""
        with folder.writing():
            run = self._resumed(folder, run)
            for stored in folder.rounds:
                run = self._measure_stored(folder, run, stored)
            if folder.is_closed:
                return run
            while not isinstance(step := course.next_round(run, next_streams(folder)), Stop):
                folder.keep(run)
                run = self._measure_stored(folder, run, folder.add(*step))
            run = replace(run, stopped=step.limit)
            folder.keep(run)
        return run

    def finish(self, run: Run, folder: "RunFolder | None") -> tuple[Run, Result]:
        """The run at its end, and its result, which says so if no shot had to be taken."""
        if folder is None:
            run = self.measure(run, course := Course(run))
            return run, course.result(run)
        before = folder.last_measured()
        course = Course(run, folder.pilot_counts() if folder.rounds else None)
        run = self.measure_in(folder, run, course)
        result = course.result(run)
        if run.origin is None or before is None or folder.last_measured() != before:
            return run, result
        note = Note(
            Topic.DATA,
            f"Nothing was measured now: {folder.path} held the finished run of "
            f"{period_text(run.origin.first, run.origin.last)}. A new run needs a new folder.",
        )
        return run, replace(result, warnings=(*result.warnings, note))

    def _resumed(self, folder: "RunFolder", run: Run) -> Run:
        """The run with the origin of the folder's shots, once it is known to be the same run."""
        from gatefid.workflow.same_run import check_lowered_limits, check_same_run

        origin = None
        if folder.rounds:
            stored = folder.header()
            check_same_run(folder, stored, run)
            check_lowered_limits(folder, stored.options, run.options)
            origin = stored.origin
            if stored.bit_order == "little" and folder.last_measured():
                raise DataError(
                    f"{folder.path} holds a laboratory's counts in little bit order, which no "
                    "device adds to.",
                    f"Go on with `gatefid plan --after {folder.path}`, or give another folder.",
                )
        if (saved := folder.last_measured()) is None:
            return run
        # A laboratory's rounds may still have been taken by `gatefid run`.
        origin = origin or folder.stamped_origin()
        device = identity_for(self._device, run.gate)
        return replace(run, origin=continued(origin, device, str(folder.path), saved))

    def _measure_stored(self, folder: "RunFolder", run: Run, stored: "StoredRound") -> Run:
        if run.origin is None:  # before the first shot, so that no kill leaves shots without one
            device, start = identity_for(self._device, run.gate), now()
            run = replace(run, origin=Origin(device=device, first=start, last=start))
            folder.keep(run)
        try:
            with warnings.catch_warnings():  # a finished round is the rule when resuming
                warnings.simplefilter("ignore", NothingToRunWarning)
                plan, counts = self._measure(
                    run, stored.series, stored.plan, stored.number - 1, stored.counts
                )
        except BaseException:
            # A device that gave no shot, as when consent is withheld, must not be named for those
            # that another takes later.
            with suppress(DataError):
                if folder.last_measured() is None:
                    folder.keep(replace(run, origin=None))
            raise
        if counts.origin is not None and counts.origin.reused:  # the run as a whole says so
            counts = replace(counts, origin=_dated(run.origin, counts.origin))
        return run.with_round(stored.series, Round(plan, counts))

    def _measure(
        self, run: Run, series: Series, plan: Plan, index: int, output: Path | None
    ) -> Round:
        device = self._device
        if series == "reference" and isinstance(device, Simulator | Channel):
            device = _Relabelled(truth.without_gate_noise(device), device)
        # Rounds can have equal settings, so each needs a random stream of its own.
        seed = run.options.seed + ((2 * index + (series == "reference")) % 2**64 << 128)
        passes = self._passes
        if passes is None and isinstance(self._device, Simulator | Channel):
            passes = 1
        counts = run_plan(
            plan, device, seed=seed, passes=passes, output=output, executor=run.options.executor
        )
        return checked_round(plan, counts)


class _Relabelled:
    """A simulator without its gate noise, which is still the device of the run."""

    runs_sequences = True

    def __init__(self, device: Device, whole: Device) -> None:
        self.sample, self._whole = device.sample, whole

    def identity(self, qubits: int) -> DeviceIdentity:
        return identity_of(self._whole, qubits)


def next_streams(folder: "RunFolder") -> dict[Series, int]:
    """For each series, a random stream that no stored round has used."""
    return {
        "round": max(folder.next_number("round") - 1, 0),
        "reference": folder.next_number("reference") - 1,
    }


def _dated(whole: Origin | None, own: Origin) -> Origin | None:
    return whole and replace(whole, last=max(whole.last, own.last))
