"""A counts file that grows by whole readings, and survives a kill at any moment.

Each reading goes first to `COUNTS.journal`, with its place in the counts file and the job that it
settles, and only then to the counts file. If the first write is cut short, the counts are
untouched. If the second is, the next run completes it from the journal.

The file gains the column of passes, or that of notes, when the first of them arrives. It is then
replaced in one step, between two readings.
"""

import os
import time
import zlib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from io import FileIO
from pathlib import Path

from gatefid.errors import DataError
from gatefid.experiment.counts import Counts
from gatefid.experiment.plan import Plan
from gatefid.files.counts.layout import PLAN_LAYOUTS, Layout
from gatefid.files.counts.stored_notes import cell_text
from gatefid.files.resuming.entry import Entry
from gatefid.files.resuming.jobs_file import JobsFile
from gatefid.files.resuming.lock import beside, explained, last_written, locked
from gatefid.files.resuming.recovery import read_earlier
from gatefid.files.stamps import stamps_of
from gatefid.limits import MAX_FILE_BYTES
from gatefid.notes import Note, Topic, as_notes
from gatefid.text.decode import PathLike
from gatefid.text.writing import write_atomically

_SECONDS_BETWEEN_SYNCS = 0.2
_SECONDS_BETWEEN_STAMPS = 60


class Journal:
    """An open counts file.

    Attributes:
        earlier: The counts that it held when it was opened.
        saved: When it had last been written then.
        jobs: The jobs that are out for it.
        warnings: All that there is to say about its counts.
    """

    def __init__(self, path: Path, plan: Plan, files: ExitStack) -> None:
        self.earlier = Counts.empty(plan.qubits, plan.id)
        self.jobs = JobsFile(beside(path, "jobs"), plan, self._begin)
        self.warnings: tuple[str, ...] = ()
        self.saved = last_written([path])
        self._path = path
        self._plan = plan
        self._files = files
        self._streams: tuple[FileIO, FileIO] | None = None
        self._resumed = self._has_rows = False
        self._layout = Layout()
        self._told: set[str] = set()  # the warnings that a reader of the file would give
        self._last: Entry | None = None
        self._simulated = True
        self._size = self._checksum = 0
        self._synced = -_SECONDS_BETWEEN_SYNCS
        self._next_stamp = 0.0

    def resume(self) -> None:
        """Take up what earlier attempts, or the user, left in the file."""
        self.jobs.load()
        if not self._path.exists():
            return
        if self._path.stat().st_size > MAX_FILE_BYTES:
            raise DataError(f"{self._path} is too large to resume.", "Choose another output.")
        data = self._path.read_bytes()
        entry = self._last = Entry.read(beside(self._path, "journal"), self._plan.id)
        if entry is not None:
            data = self._complete(entry, data)
        if any(layout.header.startswith(data) for layout in PLAN_LAYOUTS):
            return
        cut = entry is not None and len(data) < entry.start
        earlier = read_earlier(self._path, data, self._plan, cut=cut, vouched=entry is not None)
        self._resumed, self._has_rows = True, bool(len(earlier))
        self._simulated = not len(earlier) or (entry is not None and entry.simulated)
        self.warnings = _joined(entry.notes if entry else (), earlier.warnings)
        if any(isinstance(note, Note) for note in earlier.warnings):
            data = self._path.read_bytes()  # rows that were set aside took their notes along
        self._told = {
            note
            for note in earlier.warnings
            if not isinstance(note, Note) or cell_text([note]).encode() in data
        }
        self.earlier = replace(earlier, simulated=self._simulated, warnings=self.warnings)
        if len(self._plan.settings.remaining(earlier.shots_by_setting(self._plan.circuits))):
            self._begin()  # so that a file which cannot grow is found before any shot is spent

    def append(self, counts: Counts, *, last: bool = False) -> None:
        """Add one reading, and close the job that it comes from. The `last` one ends the run."""
        self.jobs.check_owner()
        job, self.jobs.arriving = self.jobs.arriving, None
        self._simulated &= counts.simulated or not len(counts)
        self.warnings = _joined(self.warnings, counts.warnings, self._change_of_device(counts))
        with explained(self._path):
            self._begin()
            if not len(counts):
                self._tell()
            notes = [*self._untold(), *self._stamps(counts, last)] if len(counts) else []
            self._widen(passes=counts.pass_index is not None, notes=bool(notes))
            entry = Entry(
                plan=self._plan.id,
                start=self._size,
                checksum=self._checksum,
                rows=self._layout.rows(counts, self._plan, notes).decode(),
                job=job if job in self.jobs.open else None,
                device=self.jobs.claimed_by,
                simulated=self._simulated,
                warnings=tuple(map(str, self.warnings)),
                topics=tuple(note.topic for note in as_notes(Topic.DATA, self.warnings)),
            )
            self._commit(entry)
            self._told.update(notes)
            self._has_rows |= bool(len(counts))
            if job is not None:
                self.jobs.close(job)

    def finish(self) -> None:
        """Remove the journal of a file that is complete."""
        with explained(self._path):
            self._tell()
            if self._streams is not None:
                os.fsync(self._streams[0].fileno())
            self._files.close()
            beside(self._path, "journal").unlink(missing_ok=True)

    def _stamps(self, counts: Counts, last: bool) -> list[str]:
        """The origin goes beside the first reading, the last one, and one in each minute."""
        if not last and time.monotonic() < self._next_stamp:
            return []
        self._next_stamp = time.monotonic() + _SECONDS_BETWEEN_STAMPS
        return stamps_of(counts)

    def _untold(self) -> list[str]:
        return [note for note in self.warnings if note not in self._told]

    def _tell(self) -> None:
        """Put notes that came without rows beside the last row, if there is one."""
        notes = self._untold()
        if notes and self._has_rows and Layout.of_file(self._path.read_bytes()) is not None:
            self._begin()
            self._widen(notes=True, last_notes=notes)
            self._told.update(notes)

    def _widen(self, *, passes: bool = False, notes: bool, last_notes: Sequence[str] = ()) -> None:
        """Give the open file these columns, if it lacks them."""
        wider = Layout(passes=passes or self._layout.passes, notes=notes or self._layout.notes)
        if wider != self._layout or last_notes:
            data = self._layout.widened(self._path.read_bytes(), wider, last_notes)
            self._files.close()
            self._streams, self._resumed = None, True
            write_atomically(self._path, data, overwrite=True)
            self._begin()

    def _begin(self) -> None:
        """Open the files. A fresh start waits until now, so a run that never starts costs none."""
        if self._streams is not None:
            return
        journal = beside(self._path, "journal")
        if not self._resumed:
            journal.unlink(missing_ok=True)
            write_atomically(self._path, Layout().header, overwrite=True)
        data = self._path.read_bytes()
        layout = Layout.of_file(data)
        if layout is None:
            raise DataError(
                f"{self._path} lacks shots, but rows cannot be added to a table in its layout.",
                f"Save it as a plain CSV file that starts with {Layout().header.decode().strip()}.",
            )
        self._layout = layout
        stream = self._files.enter_context(FileIO(self._path, "a"))
        if not data.endswith(b"\n"):
            _write(stream, b"\n")
            data += b"\n"
        journal.touch()
        self._streams = stream, self._files.enter_context(FileIO(journal, "r+"))
        self._size, self._checksum = len(data), zlib.crc32(data)

    def _commit(self, entry: Entry) -> None:
        assert self._streams is not None
        counts, journal = self._streams
        # A sync guards against a loss of power only, and is too slow for a stream of small rows.
        sync = entry.job is not None or time.monotonic() > self._synced + _SECONDS_BETWEEN_SYNCS
        rows = entry.rows.encode()
        journal.seek(0)
        _write(journal, entry.encoded(), sync=sync)
        try:
            _write(counts, rows, sync=sync)
        except BaseException:
            with suppress(OSError):
                counts.truncate(self._size)  # the file stays fit for analysis meanwhile
            raise
        self._size += len(rows)
        self._checksum = zlib.crc32(rows, self._checksum)
        if sync:
            self._synced = time.monotonic()

    def _complete(self, entry: Entry, data: bytes) -> bytes:
        """Finish the last write, unless the file has been changed since."""
        rows, tail = entry.rows.encode(), data[entry.start :].rstrip(b"\0")
        intact = len(data) >= entry.start and zlib.crc32(data[: entry.start]) == entry.checksum
        if intact and tail != rows and rows.startswith(tail):
            with FileIO(self._path, "a") as stream:
                stream.truncate(entry.start)
                _write(stream, rows, sync=True)
            data = data[: entry.start] + rows
        if entry.job is not None and rows in data.replace(b"\r", b""):
            self.jobs.close(entry.job)
        return data

    def _change_of_device(self, counts: Counts) -> tuple[str, ...]:
        last, device = self._last, self.jobs.claimed_by
        if last is None or not len(self.earlier) or not len(counts):
            return ()
        if last.device == device and (counts.simulated or not last.simulated):
            return ()
        return (f"{self._path.name} was begun on another device, so its counts are a mixture.",)


@contextmanager
def open_journal(path: PathLike, plan: Plan, *, overwrite: bool) -> Iterator[Journal]:
    """Lock a counts file, and resume it unless it is to be overwritten."""
    with locked(path) as file, ExitStack() as files:
        journal = Journal(file, plan, files)
        if not overwrite:
            with explained(file):
                journal.resume()
        elif journal.jobs.path.exists():
            raise DataError(
                f"{journal.jobs.path} lists submitted jobs, which overwriting would lose.",
                "Run without --overwrite to fetch them, or delete that file to give them up.",
            )
        yield journal


def _joined(*groups: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(text for group in groups for text in group))


def _write(stream: FileIO, data: bytes, *, sync: bool = False) -> None:
    left = memoryview(data)
    while left:
        left = left[stream.write(left) :]
    if sync:
        os.fsync(stream.fileno())
