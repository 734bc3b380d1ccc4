"""Read a run from its folder, and add to it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import get_args

from gatefid.errors import DataError
from gatefid.experiment.counts import Counts
from gatefid.experiment.origin import Origin, joined
from gatefid.experiment.plan import Plan
from gatefid.experiment.rounds import Round, checked_round
from gatefid.experiment.run import Run, Series
from gatefid.files.counts.file import load_counts
from gatefid.files.documents import format_version
from gatefid.files.plans.file import load_plan, save_plan
from gatefid.files.resuming.lock import beside, last_written, locked
from gatefid.files.round_names import counts_path, latest_plan, plan_path, round_numbers
from gatefid.files.runs.older import inferred_run, with_roles
from gatefid.files.runs.record import read_record, write_record
from gatefid.files.stamps import change_of_setup, origins_in
from gatefid.targets.kinds import Endianness


@dataclass(frozen=True, eq=False, kw_only=True)
class StoredRound:
    """A plan in the folder, and the file that holds its counts or is meant to."""

    series: Series
    number: int
    plan: Plan
    counts: Path

    def read(self, bit_order: Endianness = "big") -> Round | None:
        """The round, or None if it has not been measured or a run was interrupted in it.

        Raises:
            DataError: A laboratory's counts cannot be read, or lack too many settings.
        """
        if not self.counts.exists():
            return None
        interrupted = beside(self.counts, "journal").exists()
        try:
            counts = load_counts(self.counts, self.plan, bit_order=bit_order)
            if interrupted and counts.shots < self.plan.shots:
                return None
            return checked_round(self.plan, counts)
        except DataError as error:
            if interrupted:
                return None
            cause = (
                error.cause if self.counts.name in error.cause else f"{self.counts}: {error.cause}"
            )
            raise DataError(cause, error.remedy) from None

    def is_complete(self) -> bool:
        """Whether a device would find no shot left to take."""
        try:
            taken = load_counts(self.counts, self.plan).shots_by_setting(self.plan.circuits)
        except DataError:
            return False
        return bool((taken >= self.plan.settings.shots).all())


class RunFolder:
    """The files of one run. Reading changes none of them.

    Attributes:
        rounds: The stored plans, the gate's before those of a reference.
        bare_pilot: The counts file of a pilot for Z phases whose plan was not stored, if any.
    """

    def __init__(self, path: Path) -> None:
        self.path = path.expanduser()
        self._record = self.path / "run.json"
        pilot = self.path / "round-0.csv"
        is_bare = pilot.exists() and not pilot.with_suffix(".json").exists()
        self.bare_pilot = pilot if is_bare else None
        self.rounds = [each for series in get_args(Series) for each in self._series(series)]

    def _series(self, series: Series) -> list[StoredRound]:
        numbers = round_numbers(self.path, series)
        for number in set(round_numbers(self.path, series, "csv")) - {0, *numbers}:
            raise DataError(
                f"{plan_path(self.path, series, number)} is missing, but its counts are there.",
                "Put the plan back, or move those counts out of the folder.",
            )
        paths = [plan_path(self.path, series, number) for number in numbers]
        plans = [load_plan(path) for path in paths]
        if series == "round":
            plans = with_roles(plans, after_pilot=self.bare_pilot is not None)
        return [
            StoredRound(series=series, number=number, plan=plan, counts=counts_path(path))
            for number, plan, path in zip(numbers, plans, paths, strict=True)
        ]

    @property
    def has_record(self) -> bool:
        return self._record.exists()

    @property
    def is_closed(self) -> bool:
        """Whether `estimate` only finishes the stored rounds, as it does with plans of format 1."""
        first = self.rounds[0] if self.rounds else None
        return first is not None and format_version(first.counts.with_suffix(".json")) == 1

    def header(self) -> Run:
        """The stored run without its rounds.

        Raises:
            DataError: The folder holds no run.
        """
        if self.has_record:
            return read_record(self._record)
        latest_plan(self.path)
        own = [each.plan for each in self.rounds if each.series == "round"]
        if not own:
            raise DataError(f"{self.path} holds only a reference.", "Put the gate's rounds back.")
        return inferred_run(own, has_reference=len(own) < len(self.rounds))

    def last_measured(self) -> datetime | None:
        """When counts were last written, or None if there are none."""
        files = self._files_with_rows()
        return last_written(files) if files else None

    def stamped_origin(self) -> Origin | None:
        """The origin of all the counts, unfinished ones too, if each file states its own."""
        by_file = [origins_in(file) for file in self._files_with_rows()]
        self._check_one_setup([origin for origins in by_file for origin in origins])
        return joined(map(joined, by_file)) if all(by_file) else None

    def _files_with_rows(self) -> list[Path]:
        files = [*(each.counts for each in self.rounds), self.bare_pilot]
        return [file for file in files if file is not None and file.exists() and _has_rows(file)]

    def _check_one_setup(self, origins: list[Origin]) -> None:
        if difference := change_of_setup(origins):
            raise DataError(
                f"The rounds in {self.path} were measured on different setups: {difference}.",
                "Together they would give the fidelity of neither. Move the counts of one setup "
                "out of the folder, and measure those rounds on the other.",
            )

    def _check_one_writer(self) -> None:
        """Files that gatefid wrote have qubit 0 on the left, whatever the laboratory's have."""
        files = self._files_with_rows()
        ours = [file for file in files if origins_in(file)]
        if 0 < len(ours) < len(files):
            raise DataError(
                f"gatefid wrote {ours[0]} with qubit 0 on the left, but the other counts in "
                f"{self.path} are to be read in little bit order.",
                "Write all the rounds' outcomes in one order, and state it with --bit-order.",
            )

    def pilot_counts(self) -> Counts | None:
        """Those of `bare_pilot`, which only add to the cost."""
        return None if self.bare_pilot is None else load_counts(self.bare_pilot)

    def next_number(self, series: Series) -> int:
        """A pilot whose plan was not stored gets its plan back, unless it has been followed."""
        numbers = [each.number for each in self.rounds if each.series == series]
        first = 0 if series == "round" and self.bare_pilot else 1
        return max(numbers) + 1 if numbers else first

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Make the folder, and keep other runs out of it meanwhile."""
        try:
            self.path.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            cause = f"The folder {self.path} cannot be made: {error.strerror}."
            raise DataError(cause, "Give another output folder.") from None
        with locked(self._record):
            yield

    def keep(self, run: Run) -> None:
        """Store all of `run` but its rounds."""
        write_record(run, self._record)

    def add(self, series: Series, plan: Plan) -> StoredRound:
        """Store the plan of the next round."""
        number = self.next_number(series)
        path = plan_path(self.path, series, number)
        if number == 0 and (earlier := self.pilot_counts()) and earlier.plan_id != plan.id:
            raise DataError(
                f"{self.bare_pilot} holds another plan's counts.",
                "Repeat the options that made it to resume, or give another output folder.",
            )
        save_plan(plan, path)
        if number == 0:
            self.bare_pilot = None
        added = StoredRound(series=series, number=number, plan=plan, counts=counts_path(path))
        self.rounds.append(added)
        return added

    def read(self, bit_order: Endianness | None = None) -> tuple[Run, list[StoredRound]]:
        """The run with its finished rounds, and the rounds that are still to be measured.

        `bit_order` replaces the one that the folder remembers.

        Raises:
            DataError: Counts cannot be read, or say that they come from different setups.
        """
        run, waiting, origins = self.header(), [], []
        run = replace(run, bit_order=bit_order or run.bit_order)
        if run.bit_order == "little":
            self._check_one_writer()
        for stored in self.rounds:
            if (data := stored.read(run.bit_order or "big")) is None:
                waiting.append(stored)
                continue
            if data.counts.origin is None:
                data = data._replace(counts=replace(data.counts, origin=run.origin))
            else:
                origins.append(data.counts.origin)
            run = run.with_round(stored.series, data)
        self._check_one_setup(origins)
        return run, waiting


def _has_rows(counts: Path) -> bool:
    with counts.open("rb") as stream:
        return b"\n" in stream.read(1000).strip()
