"""The jobs that are out for a counts file, kept in `COUNTS.jobs` until their counts are in it."""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Literal, Self

import numpy as np
from pydantic import BaseModel, NonNegativeInt, PositiveInt, ValidationError, model_validator

from gatefid.devices.jobs import Job, JobStore
from gatefid.errors import DataError, GatefidWarning
from gatefid.experiment.plan import Plan
from gatefid.text.writing import write_atomically


class _StoredJob(BaseModel):
    id: str
    shots: PositiveInt
    settings: list[NonNegativeInt]
    pass_index: list[NonNegativeInt] | None = None

    @model_validator(mode="after")
    def _has_a_pass_for_each_circuit(self) -> Self:
        if self.pass_index is not None and len(self.pass_index) != len(self.settings):
            raise ValueError("the passes do not fit the settings")
        return self

    @classmethod
    def of(cls, job: Job) -> Self:
        passes = None if job.pass_index is None else job.pass_index.tolist()
        return cls(id=job.id, shots=job.shots, settings=job.settings.tolist(), pass_index=passes)

    def job(self) -> Job:
        passes = None if self.pass_index is None else np.array(self.pass_index, np.int64)
        settings = np.array(self.settings, np.int64)
        return Job(id=self.id, settings=settings, shots=self.shots, pass_index=passes)


class _StoredJobs(BaseModel):
    version: Literal[1]
    plan: str
    device: str
    jobs: list[_StoredJob]


class JobsFile(JobStore):
    """A store that outlives the process. The file exists only while a job is open.

    `begin` is called before a job is first written.
    """

    def __init__(self, path: Path, plan: Plan, begin: Callable[[], None]) -> None:
        super().__init__()
        self.path = path
        self.claimed_by: str | None = None
        self._owner = ""
        self._plan = plan
        self._begin = begin

    def load(self) -> None:
        """Read the jobs of an earlier attempt."""
        if not self.path.exists():
            return
        remedy = "Choose another output, or delete that file to give its jobs up."
        try:
            stored = _StoredJobs.model_validate_json(self.path.read_bytes())
        except ValidationError:
            raise DataError(f"{self.path} is not a readable list of jobs.", remedy) from None
        highest = max((max(job.settings, default=0) for job in stored.jobs), default=0)
        if stored.plan != self._plan.id or highest >= self._plan.circuits:
            raise DataError(f"{self.path} lists open jobs of another plan.", remedy)
        self._owner = stored.device
        self.open = {job.id: job.job() for job in stored.jobs}

    def claim(self, device: str) -> list[Job]:
        self.claimed_by = device
        self.check_owner()
        self._owner = device
        return super().claim(device)

    def check_owner(self) -> None:
        """Refuse to go on if the open jobs are another device's."""
        if self.open and self.claimed_by != self._owner:
            raise DataError(
                f"{self.path} lists {len(self.open)} open job(s) on {self._owner}, and this run "
                "is on another device or on other qubits.",
                "Resume on that device, or delete that file to give the jobs up.",
            )

    def add(self, job: Job) -> None:
        super().add(job)
        try:
            self._begin()
            self._save()
        except (DataError, OSError) as error:
            cause = f"Job {job.id} was submitted, but its id could not be stored: {error}"
            # Said at once, since a later error may take this one's place.
            warnings.warn(cause, GatefidWarning, stacklevel=2)
            raise DataError(cause, "Free some space and run again.") from error

    def close(self, job_id: str) -> None:
        if job_id in self.open:
            super().close(job_id)
            self._save()

    def _save(self) -> None:
        if not self.open:
            self.path.unlink(missing_ok=True)
            return
        jobs = [_StoredJob.of(job) for job in self.open.values()]
        stored = _StoredJobs(version=1, plan=self._plan.id, device=self._owner, jobs=jobs)
        write_atomically(self.path, stored.model_dump_json(exclude_none=True), overwrite=True)
