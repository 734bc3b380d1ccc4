"""Run a plan on a device."""

import hashlib
import os
import secrets
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Executor
from contextlib import ExitStack, closing
from dataclasses import replace
from itertools import pairwise
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from gatefid.arrays import Ints, add_up
from gatefid.devices.base import Device, Request, check_device
from gatefid.devices.description import identity_for, limits_of
from gatefid.devices.jobs import JobStore
from gatefid.devices.simulators.channel import Channel
from gatefid.devices.simulators.simulator import Simulator
from gatefid.errors import DeviceError, NothingToRunWarning, OptionError
from gatefid.experiment.counts import Counts
from gatefid.experiment.origin import continued
from gatefid.experiment.passes import checked_passes, default_passes, schedule
from gatefid.experiment.plan import Plan
from gatefid.experiment.settings import Settings
from gatefid.progress import track
from gatefid.text.decode import PathLike
from gatefid.workflow.readings import Tally

if TYPE_CHECKING:
    from gatefid.files.resuming.journal import Journal


def run(
    plan: Plan,
    device: Device,
    *,
    seed: int | None = None,
    output: PathLike | None = None,
    overwrite: bool = False,
    passes: int | None = None,
    executor: Executor | None = None,
) -> Counts:
    """Take exactly the shots of `plan` on `device`.

    An unfinished run keeps files beside `output`, so move them together with it:

    - `.jobs` has the ids of submitted jobs. On IBM, Braket, IonQ and any Qiskit backend with
      `retrieve_job`, those are fetched and not paid for again. A job that failed or expired is sent
      anew. Delete the file to give the jobs up. Without `output`, no id is stored.
    - `.journal` has the latest rows, from which an interrupted write is completed.
    - `.torn` has rows that were cut off. Their setting is run again.
    - `.lock` keeps a second run out. A leftover one does no harm.

    Args:
        plan: What to run.
        device: Anything with a method `sample(request)`.
        seed: Makes a simulation repeatable. It may be the plan's seed.
        output: A CSV file that receives the counts as they arrive. If it holds counts of this
            plan already, only the shots that it lacks are taken.
        overwrite: Start `output` afresh, whatever it holds.
        passes: Run the plan in this many passes, each a small copy of it in a fresh order, so that
            a drift reaches every setting alike. The default is 1 on a built-in simulator, and
            otherwise 4 to 50, to suit the plan. Where a service has a least price or a least number
            of shots for a circuit, a setting's passes are joined, and average out less drift.
        executor: Where a simulator may do its work.

    Returns:
        The counts, each with its pass.

    Raises:
        DeviceError: If the device fails, or gives other shots than it was asked for. This and any
            other exception that ends the run midway, Ctrl-C included, has the counts so far as
            its attribute `counts`.
        DataError: If `output` cannot be written, holds something else, or was begun on another
            device, on other qubits or under other noise. The same holds for the other rounds in
            the folder of a run.

    Example:
        >>> plan = gatefid.plan("x", shots=100, seed=1)
        >>> counts = gatefid.run(plan, gatefid.devices.Simulator("damping:0.01"), seed=1)
        >>> counts.shots == plan.shots
        True
    """
    _check(plan, device, seed)
    limits = limits_of(device, plan.gate)
    plan = replace(plan, least_shots=max(plan.least_shots, limits.least_shots))
    if passes is None:
        is_simulated = isinstance(device, Simulator | Channel)
        passes = 1 if is_simulated else default_passes(plan, limits.circuit_cost)
    passes = checked_passes(passes)
    identity = identity_for(device, plan.gate)
    with ExitStack() as stack:
        journal, earlier = None, Counts.empty(plan.qubits, plan.id)
        if output is not None:
            from gatefid.files.resuming.journal import open_journal
            from gatefid.files.runs.setup import check_other_rounds

            check_other_rounds(Path(output).expanduser(), identity)
            journal = stack.enter_context(open_journal(output, plan, overwrite=overwrite))
            earlier = journal.earlier
            if len(earlier):
                origin = continued(earlier.origin, identity, os.fspath(output), journal.saved)
                earlier = replace(earlier, origin=origin)
        tally = Tally(plan, earlier, identity)
        if tally.lacking.any():
            _take_shots(plan, device, passes, tally, journal, seed, executor)
        elif output is not None:
            note = f"{output} held all the planned shots already, so nothing was run."
            warnings.warn(note, NothingToRunWarning, stacklevel=2)
        counts = tally.counts()
        if journal is None:
            return counts
        journal.finish()
        return replace(counts, warnings=journal.warnings)


def _take_shots(
    plan: Plan,
    device: Device,
    passes: int,
    tally: Tally,
    journal: "Journal | None",
    seed: int | None,
    executor: Executor | None,
) -> None:
    """Take what the tally lacks. Whatever ends that early carries the counts so far."""
    jobs = JobStore() if journal is None else journal.jobs
    try:
        with track("Running", int(tally.lacking.sum())) as advance:
            for settings, index in _stretches(plan, device, passes, tally):
                own = _device_seed(seed, plan, tally.lacking)
                request = Request(plan.gate, settings, own, executor, jobs)
                _collect(device, request, index, tally, journal, advance)
    except BaseException as error:
        vars(error)["counts"] = tally.counts()
        raise


def _check(plan: object, device: object, seed: object) -> None:
    if not isinstance(plan, Plan):
        raise OptionError(
            f"A {type(plan).__name__} is not a plan.", "Make one with gatefid.plan(target)."
        )
    check_device(device)
    if plan.settings.layers is not None and not getattr(device, "runs_sequences", False):
        raise DeviceError(
            f"This plan holds sequences of gates, and a {type(device).__name__} does not say that "
            "it runs them.",
            "Have it apply `setting.layers` with the gate between them, and give its class the "
            "attribute runs_sequences = True.",
        )
    if seed is not None and (not isinstance(seed, Integral) or int(seed) < 0):
        raise OptionError(f"The seed {seed!r} is not valid.", "Give a whole number from 0 up.")


def _device_seed(seed: int | None, plan: Plan, lacking: Ints) -> int:
    """A stream apart from the plan's, from other plans', and from every earlier attempt's."""
    if seed is None:
        return secrets.randbits(63)
    digest = hashlib.sha256(f"device {int(seed)} {plan.id}".encode())
    digest.update(lacking.astype("<i8").tobytes())
    return int.from_bytes(digest.digest()[:8], "big") >> 1


def _stretches(
    plan: Plan, device: Device, passes: int, tally: Tally
) -> Iterator[tuple[Settings, int | None]]:
    """What to ask for in each request, and the pass that its readings belong to."""
    table = schedule(plan, passes, tally.counts())
    if table.pass_index is None or getattr(device, "runs_passes", False):
        yield table, None
        return
    edges = np.flatnonzero(np.diff(table.pass_index, prepend=-1, append=passes))
    for start, stop in pairwise(edges.tolist()):
        settings = table.take(slice(start, stop))
        # A device that ran ahead of an earlier request is not asked for those shots again.
        shots = np.minimum(settings.shots, tally.lacking[settings.number])
        if shots.any():
            settings = replace(settings, shots=shots, pass_index=None).take(shots > 0)
            yield settings, int(table.pass_index[start])


def _collect(
    device: Device,
    request: Request,
    pass_index: int | None,
    tally: Tally,
    journal: "Journal | None",
    advance: Callable[[float], None],
) -> None:
    settings = request.settings
    left = tally.lacking - add_up(settings.number, settings.shots, len(tally.lacking))
    readings = device.sample(request)
    if isinstance(readings, Counts):
        readings = [readings]
    if not isinstance(readings, Iterable):
        raise DeviceError(
            f"The device's sample() returned {readings!r:.80}.",
            "It should yield (setting.number, counts) for each setting.",
        )
    with ExitStack() as stack:
        if isinstance(readings, Generator):
            stack.enter_context(closing(readings))
        for reading in readings:
            counts = tally.add(reading, pass_index)
            if journal is not None:
                journal.append(replace(counts, origin=tally.origin), last=not tally.lacking.any())
            advance(counts.shots)
    short = np.maximum(tally.lacking - left, 0)
    if short.any():
        raise DeviceError(
            f"The device stopped {int(short.sum()):,} shot(s) short, in "
            f"{np.count_nonzero(short):,} setting(s), such as number {short.nonzero()[0][0]}.",
            "Have it run each setting `setting.shots` times. With an output file, running again "
            "takes only what is lacking.",
        )
