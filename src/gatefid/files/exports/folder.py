"""Write a folder of exported files whole or not at all."""

import os
import re
import secrets
import shutil
from collections.abc import Iterable
from pathlib import Path

from gatefid.errors import DataError

SETTINGS_FILE = "settings.csv"
CLIFFORDS_FILE = "cliffords.csv"
_SHARE_OF_FREE = 0.9
"""Sizes are estimates, and the counts have to be stored too."""
_EXPORTED = re.compile(
    r"(settings|cliffords)\.csv|[b-df-hj-np-tv-z]{8}-(cal|ref)?[0-9]+\.(qasm|stim)"
)


def write_folder(
    path: str | os.PathLike[str],
    files: Iterable[tuple[str, Iterable[str]]],
    *,
    size: float,
    overwrite: bool,
) -> None:
    """Write each (name, pieces of text), about `size` bytes in all, into the folder `path`.

    A folder that is not empty needs `overwrite`. An earlier export is then removed from it, so
    that none of its settings is run by mistake, and any other file is left alone.
    """
    name = os.fspath(path)
    try:
        folder = Path(os.path.realpath(os.path.expanduser(name)))
        exists = folder.exists()
        _check_place(folder, name, overwrite)
        home = folder if exists else folder.parent
        check_room(folder, size)
        draft = home / f".gatefid-{secrets.token_hex(8)}.tmp"
        draft.mkdir()
        try:
            for file, pieces in files:
                with (draft / file).open("w", encoding="utf-8", newline="") as stream:
                    stream.writelines(pieces)
            if exists:
                _exchange(draft, folder)
            else:
                draft.rename(folder)
        finally:
            shutil.rmtree(draft, ignore_errors=True)
    except OSError as error:
        raise DataError(
            f"{name} cannot be written: {error.strerror or error}.",
            "Check the folder's permissions and free space, or choose another path.",
        ) from None


def check_room(path: str | os.PathLike[str], size: float) -> None:
    """Refuse about `size` bytes at `path` if they would all but fill its disk."""
    try:
        place = Path(os.path.realpath(os.path.expanduser(path)))
        if place.is_char_device() or place.is_fifo():
            return
        usage = shutil.disk_usage(place if place.is_dir() else place.parent)
    except (OSError, ValueError):  # writing tells what is wrong with the path
        return
    if size > _SHARE_OF_FREE * usage.free and usage.total:  # a pseudo file system has no size
        raise DataError(
            f"The export needs about {size / 1e9:,.1f} GB, and {usage.free / 1e9:,.1f} GB are "
            "free.",
            "Export as csv or with --without-gate, or plan with fewer or shallower circuits.",
        )


def _check_place(folder: Path, name: str, overwrite: bool) -> None:
    if not folder.parent.is_dir():
        raise DataError(
            f"{name} cannot be made, since the folder above it does not exist.",
            "Create that folder, or choose another path.",
        )
    if folder.exists() and not folder.is_dir():
        raise DataError(
            f"{name} already exists as a file, and this format needs a folder.",
            "Choose another name.",
        )
    if folder.exists() and not overwrite and any(folder.iterdir()):
        raise DataError(
            f"{name} already exists and is not empty.",
            "Choose another name, or replace the export in it with --overwrite "
            "(overwrite=True in Python).",
        )


def _exchange(draft: Path, folder: Path) -> None:
    """Move the earlier export into the draft and the new one out, or else undo the moves."""
    fresh = [(file, folder / file.name) for file in draft.iterdir()]
    stale = [
        (file, draft / f"old-{file.name}")
        for file in folder.iterdir()
        if _EXPORTED.fullmatch(file.name) and file.is_file()
    ]
    done = []
    try:
        for source, destination in stale + fresh:
            source.rename(destination)
            done.append((source, destination))
    except BaseException:
        for source, destination in reversed(done):
            destination.rename(source)
        raise
