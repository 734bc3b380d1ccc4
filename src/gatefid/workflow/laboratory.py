"""The rounds of a run, one at a time, for an apparatus that gatefid does not drive."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from gatefid.errors import DataError, OptionError
from gatefid.experiment.checks import whole
from gatefid.experiment.plan import Plan
from gatefid.experiment.run import Run
from gatefid.family import Stop
from gatefid.files.round_names import latest_plan
from gatefid.files.runs.folder import RunFolder
from gatefid.targets.kinds import Endianness
from gatefid.workflow.bit_order import read_in_order, stated
from gatefid.workflow.course import Course
from gatefid.workflow.measuring import next_streams
from gatefid.workflow.same_run import LIMITS, check_lowered_limits


def first_round_in(path: Path, run: Run) -> Plan:
    """Begin `run` in a folder, and return its first plan."""
    folder = RunFolder(path)
    if folder.rounds or folder.bare_pilot:
        raise DataError(
            f"{path} holds a run already.",
            f"Continue it with `gatefid plan --after {path}`, or give another folder.",
        )
    step = Course(run).next_round(run, next_streams(folder))
    assert not isinstance(step, Stop), "a run without data always has a first round"
    with folder.writing():
        folder.keep(run)
        return folder.add(*step).plan


def next_round_in(path: Path, bit_order: Endianness, given: Mapping[str, Any]) -> Plan | None:
    """The plan that waits to be measured, or a new one, or None if the run is over.

    Args:
        path: The folder of the run.
        bit_order: That of the outcomes in its counts files, which the folder then remembers.
        given: Options of `plan`, of which only the limits and the executor may be set.
    """
    if others := given.keys() - {*LIMITS, "executor"}:
        raise OptionError(
            f"The run in {path} has its {min(others)} already.",
            f"Leave it out. Only {', '.join(LIMITS)} can be given anew.",
        )
    latest_plan(path.expanduser())  # refuses a folder that holds no run, before one is made
    folder = RunFolder(path)
    with folder.writing():
        run, waiting = read_in_order(folder, bit_order)
        limits: dict[str, Any] = {k: whole(k, given[k]) for k in LIMITS if given.get(k) is not None}
        before = run.options
        run = replace(run, options=replace(before, executor=given.get("executor"), **limits))
        if waiting:
            check_lowered_limits(folder, before, run.options)
            if limits or stated(bit_order):  # they hold for the later rounds
                folder.keep(replace(folder.header(), options=run.options, bit_order=run.bit_order))
            return waiting[0].plan
        step = Course(run).next_round(run, next_streams(folder))
        folder.keep(replace(run, stopped=step.limit if isinstance(step, Stop) else None))
        return None if isinstance(step, Stop) else folder.add(*step).plan
