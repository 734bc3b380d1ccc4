"""One run at a time writes to a counts file, and a failure to write is explained."""

import os
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path

from filelock import FileLock, Timeout

from gatefid.errors import DataError
from gatefid.text.decode import PathLike


@contextmanager
def locked(path: PathLike) -> Iterator[Path]:
    """The real path of a counts file, while no other run can have it."""
    file = Path(os.path.realpath(os.path.expanduser(path)))
    if (file.exists() and not file.is_file()) or os.fspath(path).endswith(("/", os.sep)):
        raise DataError(f"{path} is not a regular file.", "Name a file, such as counts.csv.")
    if not file.parent.is_dir():
        raise DataError(
            f"{path} cannot be written, since its folder does not exist.",
            "Create the folder, or choose another path.",
        )
    lock = FileLock(beside(file, "lock"), timeout=0)
    with explained(file):
        try:
            lock.acquire()
        except Timeout:
            raise DataError(
                f"Another run is writing to {path}.", "Wait for it, or choose another output."
            ) from None
    try:
        yield file
    finally:
        with suppress(OSError):
            os.unlink(lock.lock_file)  # while it is held, so that it is never another run's
        lock.release()


def beside(path: Path, suffix: str) -> Path:
    return path.with_name(f"{path.name}.{suffix}")


@contextmanager
def explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise DataError(
            f"{path} cannot be written: {error.strerror or error}.",
            "Check free space and permissions, then run again to resume.",
        ) from error


def last_written(paths: Iterable[Path]) -> datetime:
    """When the latest of these files was changed, or the present if none exists."""
    seconds = max((path.stat().st_mtime for path in paths if path.exists()), default=time.time())
    return datetime.fromtimestamp(seconds, UTC)
