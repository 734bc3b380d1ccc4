import errno
import os

import pytest

from gatefid.errors import DataError
from gatefid.text.writing import write_atomically


def failing(code):
    def fail(*_):
        raise OSError(code, os.strerror(code))

    return fail


def test_a_file_is_replaced_only_on_request(tmp_path):
    path = tmp_path / "out.txt"
    write_atomically(path, "π\n", overwrite=False)
    with pytest.raises(DataError, match=r"--overwrite.*overwrite=True"):
        write_atomically(path, b"new", overwrite=False)
    assert path.read_bytes() == "π\n".encode()
    path.chmod(0o640)
    write_atomically(path, b"new", overwrite=True)
    assert (path.read_bytes(), path.stat().st_mode & 0o777) == (b"new", 0o640)
    assert list(tmp_path.iterdir()) == [path]


def test_a_full_disk_leaves_the_old_file(tmp_path, monkeypatch):
    path = tmp_path / "out.txt"
    path.write_text("old")
    monkeypatch.setattr(os, "fsync", failing(errno.ENOSPC))
    with pytest.raises(DataError, match="No space left"):
        write_atomically(path, "new", overwrite=True)
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])


def test_a_file_that_appears_meanwhile_is_kept(tmp_path, monkeypatch):
    path = tmp_path / "out.txt"
    monkeypatch.setattr(os, "fsync", lambda _: path.write_text("theirs"))
    with pytest.raises(DataError, match="already exists"):
        write_atomically(path, "ours", overwrite=False)
    assert path.read_text() == "theirs"


def test_a_file_system_without_hard_links(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "link", failing(errno.EPERM))
    write_atomically(tmp_path / "out.txt", "new", overwrite=False)
    assert (tmp_path / "out.txt").read_text() == "new"


def test_a_symbolic_link_is_written_through(tmp_path):
    (tmp_path / "real").write_text("old")
    (tmp_path / "link").symlink_to("real")
    write_atomically(tmp_path / "link", "new", overwrite=True)
    assert (tmp_path / "real").read_text() == "new"


def test_bad_paths(tmp_path):
    with pytest.raises(DataError, match="names a folder"):
        write_atomically(tmp_path, "", overwrite=True)
    with pytest.raises(DataError, match="folder does not exist"):
        write_atomically(tmp_path / "absent" / "out.txt", "", overwrite=True)
