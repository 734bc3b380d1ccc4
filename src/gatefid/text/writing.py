"""Write a file whole or not at all."""

import os
import secrets
import shutil
from contextlib import suppress
from pathlib import Path

from gatefid.errors import DataError
from gatefid.text.decode import PathLike


def write_atomically(path: PathLike, data: bytes | str, *, overwrite: bool) -> None:
    """Write `data` (text as UTF-8) beside `path`, then move it into place.

    Args:
        path: The file, in a folder that exists. A pipe or a terminal is written to directly.
        data: The whole content.
        overwrite: Whether an existing file may be replaced. It stays as it was if writing fails.
    """
    name = os.fspath(path)
    content = data.encode() if isinstance(data, str) else data
    try:
        file = Path(os.path.expanduser(name))
        if file.is_dir() or name.endswith(("/", os.sep)):
            raise DataError(f"{name} names a folder, not a file.", "Name a file inside it.")
        if file.is_char_device() or file.is_fifo():  # a stream must not be replaced by a file
            file.write_bytes(content)
        elif file.exists() and not overwrite:
            raise FileExistsError
        else:
            _write_and_move(Path(os.path.realpath(file)), content, overwrite)
    except FileExistsError:
        raise DataError(
            f"{name} already exists.",
            "Choose another name, or replace it with --overwrite (overwrite=True in Python).",
        ) from None
    except (FileNotFoundError, NotADirectoryError):
        raise DataError(
            f"{name} cannot be written, since its folder does not exist.",
            "Create the folder, or choose another path.",
        ) from None
    except (OSError, ValueError) as error:
        raise DataError(
            f"{name} cannot be written: {getattr(error, 'strerror', None) or error}.",
            "Check the folder's permissions and free space, or choose another path.",
        ) from None


def _write_and_move(file: Path, content: bytes, overwrite: bool) -> None:
    draft = file.with_name(f".gatefid-{secrets.token_hex(8)}.tmp")
    try:
        with draft.open("xb") as stream:
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
        if overwrite:
            with suppress(OSError):
                shutil.copymode(file, draft)
            os.replace(draft, file)
        else:
            _move_if_absent(draft, file)
    finally:
        with suppress(OSError):
            draft.unlink()


def _move_if_absent(draft: Path, file: Path) -> None:
    try:
        os.link(draft, file)  # unlike a rename, this fails if another writer came first
    except OSError:  # which may also mean a file system without hard links
        if file.exists():
            raise FileExistsError from None
        os.replace(draft, file)
