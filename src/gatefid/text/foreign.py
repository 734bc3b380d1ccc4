"""Kinds of file that are not read as text: what each is called, and how to convert it."""

import re
from collections.abc import Collection
from dataclasses import dataclass

from gatefid.errors import DataError


@dataclass(frozen=True, kw_only=True)
class FileKind:
    name: str
    remedy: str


_EXPORT = "save a matrix with numpy.save, or a table as CSV"
_UNPACK = "Unpack it first."
_AS_CSV = "Save it as .xlsx or CSV."
_AS_QASM = "Export the gate as OpenQASM, or save its unitary with numpy.save."
_HDF5 = FileKind(name="an HDF5 file", remedy=f"Open it with h5py, and {_EXPORT}.")
_QUIL = FileKind(
    name="a Quil program",
    remedy="Save its unitary with numpy.save, from pyquil.simulation.tools.program_unitary "
    "(which has qubit 0 last: use --qubit-order little), or write the gate in OpenQASM.",
)

_BINARY = {
    rb"\x89HDF": _HDF5,
    rb"MATLAB 7\.3 MAT": FileKind(
        name="a MATLAB 7.3 file, which is HDF5",
        remedy="In MATLAB, save a gate with save(..., '-v7'), or a table with writetable.",
    ),
    rb"MATLAB 5\.0 MAT": FileKind(
        name="a MATLAB file", remedy="In MATLAB, write it as CSV with writetable or writematrix."
    ),
    rb"\x93NUMPY": FileKind(
        name="a NumPy array", remedy="Name it .npy if it is a gate, or write it as CSV."
    ),
    rb"\x80[\x02-\x05]": FileKind(
        name="a Python pickle, which can run code when it is opened",
        remedy=f"If you trust it, load it in Python, and {_EXPORT}.",
    ),
    rb"PAR1\x15": FileKind(
        name="a Parquet table", remedy="Convert it with pandas.read_parquet(...).to_csv(...)."
    ),
    rb"ARROW1": FileKind(
        name="an Arrow table", remedy="Convert it with pandas.read_feather(...).to_csv(...)."
    ),
    rb"SQLite format 3\0": FileKind(name="an SQLite database", remedy="Export the table as CSV."),
    rb"CDF[\x01\x02\x05]": FileKind(
        name="a NetCDF file", remedy=f"Open it with xarray, and {_EXPORT}."
    ),
    rb"TDSm": FileKind(name="a LabVIEW TDMS file", remedy=f"Open it with npTDMS, and {_EXPORT}."),
    rb"QISKIT[\x01-\x08\x0b\x0c\x0e-\x1f]": FileKind(
        name="a Qiskit QPY circuit", remedy="Name it .qpy, and give it as the gate."
    ),
    rb"BC\xc0\xde": FileKind(name="a QIR program (LLVM bitcode)", remedy=_AS_QASM),
    rb"\x1f\x8b": FileKind(name="a gzip archive", remedy=_UNPACK),
    rb"BZh\d1AY": FileKind(name="a bzip2 archive", remedy=_UNPACK),
    rb"\xfd7zXZ": FileKind(name="an xz archive", remedy=_UNPACK),
    rb"\x28\xb5\x2f\xfd": FileKind(name="a Zstandard archive", remedy=_UNPACK),
    rb"7z\xbc\xaf": FileKind(name="a 7-Zip archive", remedy=_UNPACK),
    rb".{257}ustar[\0 ]": FileKind(name="a tar archive", remedy=_UNPACK),
    rb"PK\x03\x04": FileKind(name="a zip archive or a workbook", remedy="Give a plain text file."),
    rb"\xd0\xcf\x11\xe0": FileKind(name="an .xls or encrypted workbook", remedy=_AS_CSV),
    rb"%PDF-": FileKind(name="a PDF document", remedy="Give a plain text file."),
    rb"\{\\rtf": FileKind(name="a rich-text document", remedy="Save it as plain text."),
    rb"\x89PNG|\xff\xd8\xff": FileKind(
        name="an image", remedy="Give the numbers themselves, as text."
    ),
    rb".{512}\x89HDF": _HDF5,  # after a block of the user's own
}

# Each pattern is a whole statement that no table, matrix, OpenQASM or Stim file has.
_TEXT = {
    r"^## *Columns *= *\S+ (?:count|frequency)": FileKind(
        name="a pyGSTi dataset",
        remedy="Its circuits are sequences of gates. Take those that apply your gate once "
        "between two fiducials, and write them as a table `prepare,measure,outcome,count`.",
    ),
    r"^(?:PREP|POVM|GATE): \S+\n(?:.*\n)?(?:LiouvilleVec|LiouvilleMx|EFFECT:|UnitaryMx)": FileKind(
        name="a pyGSTi model", remedy="Save the gate's matrix with numpy.save, from its to_dense()."
    ),
    r"^(?:DECLARE \w+ (?:BIT|REAL|OCTET|INTEGER)\b|DEF(?:GATE|CIRCUIT|CAL) .*:$"
    r"|MEASURE \d+ \w+\[\d+\]$|(?:R[XYZ]|C?PHASE|XY)\([^()\n]+\)(?: \d+)+$)": _QUIL,
    r"^(?:%Qubit = type opaque|declare .*@__quantum__)": FileKind(
        name="a QIR program", remedy=_AS_QASM
    ),
    r"^version \d\.\d\n(?: *(?:#.*)?\n)*qubits? ?\[?\d": FileKind(
        name="a cQASM program", remedy=_AS_QASM
    ),
    r"^(?:register \w+\[\d+\]|prepare_all)$": FileKind(name="a Jaqal program", remedy=_AS_QASM),
    r"^ *operation \w+ *\(.*\) *: *\w": FileKind(name="a Q# program", remedy=_AS_QASM),
    r'\A\s*\{\s*"cells": *\[': FileKind(
        name="a Jupyter notebook", remedy=f"Run it, and {_EXPORT}."
    ),
    r"\Aversion \S+git-lfs": FileKind(
        name="a Git LFS pointer, and not the file itself",
        remedy="Fetch the file with `git lfs pull`.",
    ),
    r"\A\s*<(?i:!doctype html|html)": FileKind(
        name="a web page", remedy="Download the raw file instead."
    ),
}
_HEAD = 4096
"""A file shows its kind within this many bytes."""


def refuse_binary(data: bytes, name: str) -> None:
    """Raise a DataError that names the kind of `data`, if it is a known one and not text."""
    for signature, kind in _BINARY.items():
        if re.match(signature, data[:_HEAD], re.S):
            raise _refusal(name, kind)


def refuse_text(text: str, name: str) -> None:
    """Raise a DataError that names the language of `text`, if it is one that is not read."""
    head = text[:_HEAD]
    if "OPENQASM" in head:  # whatever its comments quote
        return
    if name.lower().endswith(".quil"):
        raise _refusal(name, _QUIL)
    for statement, kind in _TEXT.items():
        if re.search(statement, head, re.M):
            raise _refusal(name, kind)


def refuse_archive(members: Collection[str], name: str) -> None:
    """Raise a DataError that names the kind of a zip archive, unless it is an .xlsx workbook."""
    if "xl/workbook.bin" in members:
        raise _refusal(name, FileKind(name="an .xlsb workbook", remedy=_AS_CSV))
    if any(member.startswith("xl/") for member in members):
        return
    if "content.xml" in members:
        kind = FileKind(name="an OpenDocument file", remedy=_AS_CSV)
    elif "word/document.xml" in members:
        kind = FileKind(name="a Word document", remedy="Save it as plain text.")
    elif members and all(member.endswith(".npy") for member in members):
        kind = FileKind(
            name="a NumPy .npz archive", remedy=f"Open it with numpy.load, and {_EXPORT}."
        )
    else:
        kind = FileKind(name="a zip archive", remedy=_UNPACK)
    raise _refusal(name, kind)


def _refusal(name: str, kind: FileKind) -> DataError:
    return DataError(f"{name} is {kind.name}. That kind of file is not read here.", kind.remedy)
