import gzip
import zipfile
from pathlib import Path

import pytest

from gatefid.errors import DataError, LimitError
from gatefid.text.decode import decode, read_bytes, read_text
from gatefid.text.workbook import read_sheets


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_ends(tmp_path, encoding, end):
    (tmp_path / "file").write_bytes(f"Größe – 5 µs{end}x{end}".encode(encoding))
    assert read_text(tmp_path / "file") == "Größe – 5 µs\nx\n"


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (gzip.compress(b"1 0"), "gzip"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", r"\.xls"),
        (b"one\ntwo\0\0\0\0", "line 2: there are zero bytes"),
        ("text".encode("utf-16")[:-1], "cut short"),
    ],
    ids=["gzip", "xls", "zeros", "torn"],
)
def test_what_is_not_text(data, cause):
    with pytest.raises(DataError, match=cause):
        decode(data, "file")


def test_paths_that_cannot_be_read(tmp_path, monkeypatch):
    with pytest.raises(DataError, match="does not exist"):
        read_bytes(tmp_path / "absent")
    with pytest.raises(DataError, match="is a folder"):
        read_bytes(tmp_path)
    with pytest.raises(DataError, match="cannot be read"):
        read_bytes(tmp_path / ("long" * 100))

    def deny(*_):
        raise PermissionError

    (tmp_path / "file").touch()
    with monkeypatch.context() as patch, pytest.raises(DataError, match="no permission"):
        patch.setattr(Path, "open", deny)
        read_bytes(tmp_path / "file")


def test_the_size_limit_holds_for_files_and_what_they_unpack_to(tmp_path, monkeypatch):
    monkeypatch.setattr("gatefid.limits.MAX_FILE_BYTES", 1000)
    (tmp_path / "file").write_bytes(b"0" * 1001)
    with pytest.raises(LimitError, match="larger than the limit"):
        read_bytes(tmp_path / "file")
    with zipfile.ZipFile(tmp_path / "book.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(tmp_path / "file", "sheet.xml")
    with pytest.raises(LimitError, match="once unpacked"):
        read_sheets(read_bytes(tmp_path / "book.xlsx"), "book.xlsx")


def test_a_damaged_workbook():
    with pytest.raises(DataError, match="damaged"):
        read_sheets(b"PK\x03\x04 and no more", "book.xlsx")
