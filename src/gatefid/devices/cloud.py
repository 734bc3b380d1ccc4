"""Run a request as jobs: ask once, submit, collect what was paid for, and resume."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gatefid.arrays import Ints, add_up
from gatefid.devices.base import Request
from gatefid.devices.batching import (
    Batch,
    JobLimits,
    Overheads,
    cycles,
    pack_in_order,
    split_into_jobs,
)
from gatefid.devices.consent import Confirm, Order, require_consent
from gatefid.devices.jobs import Job, JobStore
from gatefid.devices.ledger import Ledger, Tally, pooled
from gatefid.devices.prices import Tariff
from gatefid.errors import DeviceError, GatefidError, GatefidWarning
from gatefid.experiment.counts import Counts
from gatefid.experiment.settings import Settings

NOT_CHECKED = "Not checked: "
"""A note that starts so is listed in a result's `unchecked`."""

_NOTABLE_SURPLUS = 0.1


@dataclass(frozen=True, eq=False, kw_only=True)
class Submitted:
    """A job that has gone out. `rows` of the table are its circuits, in the order of results."""

    id: str
    handle: Any
    rows: Ints
    shots: int


class Service(ABC):
    """What `run_jobs` needs of a provider, for one gate on one set of qubits.

    Attributes:
        name: The backend's, for messages.
        identity: The backend and the qubits. Open jobs are resumed only under the same text.
        limits: What one job may hold.
        overheads: What a job and a circuit cost. They decide the shots a circuit.
        local: Whether this is a simulator on this machine. It cannot drift, so each setting runs
            once for all passes, and each job is read before the next is submitted.
        waits: Whether `submit` waits for each job's results, which are then kept at once.
        resumable: Whether `retrieve` works, so that job ids are worth storing.
        takes_turns: Whether a job runs its circuits in turn, a shot at a time, and `read` gives a
            row for each shot, in order.
        tariff: What its jobs cost, where that is known.
        notes: Kept with the counts.
        cautions: Kept too, and raised as warnings before anything is sent.
    """

    name: str
    identity: str
    limits: JobLimits
    overheads: Overheads
    local: bool = False
    waits: bool = False
    resumable: bool = False
    takes_turns: bool = False
    tariff: Tariff | None = None
    notes: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()

    @abstractmethod
    def submit(
        self, settings: Settings, batches: list[Batch], rng: np.random.Generator
    ) -> Iterator[Submitted]:
        """Send the batches in order, and yield each job as soon as it has an id."""

    @abstractmethod
    def read(self, handle: Any, shots: int) -> Tally:
        """Wait for a job, and return its results."""

    @abstractmethod
    def has_failed(self, handle: Any) -> bool:
        """Whether a job is known to have ended without results. This does not raise."""

    def retrieve(self, job_id: str) -> Any:
        """The handle of a job that an earlier attempt submitted."""
        raise LookupError("this backend cannot find a job by its id")

    def seconds(self, settings: Settings, batches: list[Batch]) -> float | None:
        """The estimated device time of the batches, if there is a way to tell."""
        return None


def run_jobs(request: Request, service: Service, confirm: Confirm | None) -> Iterator[Counts]:
    """Yield the counts of each job. Jobs that an earlier attempt submitted are fetched.

    Raises:
        DeviceError: If consent is withheld, or a job fails or is out of reach. All other jobs are
            collected first, since they are paid for.
    """
    store, rng = request.jobs, np.random.default_rng(request.seed)
    waiting = _fetch(service, store)
    ledger = Ledger(request.settings, [job for job, _ in waiting], rng)

    def counts_of(job: Job, handle: Any) -> Counts:
        tally = _read(service, job, handle, store)
        counts = ledger.keep(job, tally, takes_turns=service.takes_turns)
        if service.local:
            counts = ledger.deal(counts)
        store.arriving = job.id
        return replace(counts, warnings=service.notes + service.cautions)

    failures = []
    try:
        for job, handle in _submit(service, ledger.unsent(), confirm, rng):
            if service.local or service.waits:
                yield counts_of(job, handle)
                continue
            waiting.append((job, handle))
            if service.resumable:
                store.add(job)
    except GatefidError as error:
        failures.append(error)
    for job, handle in waiting:
        try:
            yield counts_of(job, handle)
        except DeviceError as error:
            failures.append(error)
    if failures:
        raise failures[0]


def _fetch(service: Service, store: JobStore) -> list[tuple[Job, Any]]:
    """The earlier jobs that have results or still may. Those that failed are closed."""
    waiting = []
    for job in store.claim(service.identity):
        try:
            handle = service.retrieve(job.id)
        except Exception as error:
            raise _unreachable(job, error) from error
        if service.has_failed(handle):
            store.close(job.id)
        else:
            waiting.append((job, handle))
    return waiting


def _submit(
    service: Service, settings: Settings, confirm: Confirm | None, rng: np.random.Generator
) -> Iterator[tuple[Job, Any]]:
    if not len(settings):
        return
    if service.local:
        settings = pooled(settings)
        batches = split_into_jobs(settings.shots, service.limits, rng, cycles(settings))
    else:
        batches = pack_in_order(settings, service.limits, service.overheads, rng)
        service.cautions += _joined_passes(service, settings, batches)
    for caution in service.cautions:
        warnings.warn(caution, GatefidWarning, stacklevel=2)
    if confirm is not None or not service.local:
        order = _order(service, settings, batches)
        _warn_of_surplus(service, settings, order)
        require_consent(confirm, order, service.name)
    try:
        for sent in service.submit(settings, batches, rng):
            passes = None if settings.pass_index is None else settings.pass_index[sent.rows]
            numbers = settings.number[sent.rows]
            job = Job(id=sent.id, settings=numbers, shots=sent.shots, pass_index=passes)
            yield job, sent.handle
    except GatefidError:
        raise
    except Exception as error:
        raise DeviceError(
            f"A job could not be run on {service.name}: {error!s:.400}",
            "Mend the cause and run again.",
        ) from error


def _order(service: Service, settings: Settings, batches: list[Batch]) -> Order:
    shots = sum(batch.shots * len(batch.rows) for batch in batches)
    seconds, tariff = service.seconds(settings, batches), service.tariff
    return Order(
        shots=shots,
        circuits=len(np.unique(settings.number)),
        jobs=len(batches),
        seconds=seconds,
        price=None if tariff is None else tariff.total(settings, batches, seconds),
        surplus=shots - int(settings.shots.sum()),
    )


def _warn_of_surplus(service: Service, settings: Settings, order: Order) -> None:
    least = service.limits.fewest_shots
    padding = int(np.maximum(least - pooled(settings).shots, 0).sum())
    if padding > _NOTABLE_SURPLUS * order.shots:
        warnings.warn(
            f"{service.name} runs at least {least:,} shots of a circuit, so "
            f"{padding / order.shots:.0%} of the paid shots would be dropped. A plan made with "
            "--device (device= in Python) uses them.",
            GatefidWarning,
            stacklevel=2,
        )


def _joined_passes(service: Service, settings: Settings, batches: list[Batch]) -> tuple[str, ...]:
    """What to say if the jobs spread the settings over time far less than the schedule did."""
    circuits = sum(len(batch.rows) for batch in batches)
    if settings.pass_index is None or service.limits.circuits > 1 or 2 * circuits > len(settings):
        return ()
    return (
        f"{NOT_CHECKED}a drift between settings. {service.name} bills each circuit as a job, "
        "so the passes of a setting were joined, and they do not average out a drift.",
    )


def _read(service: Service, job: Job, handle: Any, store: JobStore) -> Tally:
    try:
        place, outcome, count = service.read(handle, job.shots)
    except Exception as error:
        if job.id in store.open and not service.has_failed(handle):
            raise _unreachable(job, error) from error
        store.close(job.id)
        raise DeviceError(
            f"Job {job.id} failed on {service.name}: {error!s:.400}",
            "Run again, and its settings are sent anew.",
        ) from error
    circuits = len(job.settings)
    if place.max(initial=-1) + 1 != circuits or add_up(place, count, circuits).max() > job.shots:
        raise _unreachable(job, ValueError("its results do not match the circuits sent"))
    return place, outcome, count


def _unreachable(job: Job, error: Exception) -> DeviceError:
    return DeviceError(
        f"The results of job {job.id} could not be fetched: {error!s:.400}",
        "A run with an output file remembers the job: run again to fetch it without paying twice. "
        "If the job is lost for good, delete the .jobs file beside the counts.",
    )
