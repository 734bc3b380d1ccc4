"""Arrays of complex numbers, from files and from memory, and their qubit order."""

import math
import os
import tokenize
import zipfile
import zlib
from pathlib import Path
from typing import IO

import numpy as np

from gatefid.arrays import Complexes
from gatefid.errors import DataError, LimitError, OptionError, TargetError
from gatefid.limits import MAX_FILE_BYTES
from gatefid.targets.matlab import is_matlab, read_matlab
from gatefid.text.foreign import refuse_binary

_MAX_ENTRIES = MAX_FILE_BYTES // 16


def read_array(path: str | os.PathLike[str]) -> Complexes:
    """The numbers in a .npy, .npz, .mat or text file. Several matrices are stacked (k, d, d)."""
    path = Path(path)
    suffix = path.suffix.lower()
    if is_matlab(path):
        check_file(path)
        return read_matlab(path, _MAX_ENTRIES)
    if suffix not in (".npy", ".npz"):
        from gatefid.text.matrix import read_matrix

        return read_matrix(path)
    check_file(path)
    try:
        refuse_other_kind(path, b"PK" if suffix == ".npz" else b"\x93NUMPY")
        if suffix == ".npz":
            return _read_archive(path)
        with path.open("rb") as file:
            return _read_npy(file, path, _MAX_ENTRIES)
    except (
        OSError,
        ValueError,
        EOFError,
        RuntimeError,
        SyntaxError,
        tokenize.TokenError,
        zipfile.BadZipFile,
        zlib.error,
    ) as error:
        raise DataError(
            f"{path} cannot be read as a NumPy file: {str(error).rstrip('.')}.",
            "Save the array again with numpy.save.",
        ) from error


def check_file(path: Path) -> None:
    """Refuse what is not a file, or is past the size limit."""
    if not os.path.isfile(path):
        state = "is not a file" if os.path.exists(path) else "does not exist"
        raise DataError(f"{path} {state}.", "Check the path.")
    if path.stat().st_size > MAX_FILE_BYTES:
        raise LimitError(
            f"{path} is larger than the limit of {MAX_FILE_BYTES >> 20} MiB.",
            "Check that it is the right file.",
        )


def refuse_other_kind(path: Path, signature: bytes) -> None:
    """Call a file what it is, if it lacks the signature that its suffix promises."""
    with path.open("rb") as file:
        head = file.read(4096)
    if not head.startswith(signature):
        refuse_binary(head, str(path))


def _read_archive(path: Path) -> Complexes:
    arrays: list[Complexes] = []
    room = _MAX_ENTRIES
    with zipfile.ZipFile(path) as archive:
        for member in archive.namelist():
            with archive.open(member) as file:
                arrays.append(_read_npy(file, path, room))
            room -= arrays[-1].size
    if len({array.shape for array in arrays}) != 1:
        raise DataError(
            f"{path} holds {'arrays of different shapes' if arrays else 'no array'}.",
            "Save only the matrix, or only the Kraus matrices.",
        )
    return arrays[0] if len(arrays) == 1 else np.stack(arrays)


def _read_npy(file: IO[bytes], path: Path, room: int) -> Complexes:
    npy = np.lib.format
    is_first_version = npy.read_magic(file) == (1, 0)
    read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    shape, _, dtype = read_header(file)
    if dtype.kind not in "biufc":
        content = "pickled objects, which are never loaded" if dtype.hasobject else "no numbers"
        raise DataError(
            f"{path} holds {content}.", "Save it with numpy.save(path, numpy.array(x, complex))."
        )
    if math.prod(shape) > room:
        raise LimitError(
            f"{path} holds more than the limit of {_MAX_ENTRIES:,} numbers (shape {shape}).",
            "Give a large gate as a circuit.",
        )
    file.seek(0)
    return np.asarray(npy.read_array(file, allow_pickle=False), np.complex128, order="C")


def as_array(source: object) -> Complexes:
    """A C-contiguous copy of an array, a sparse matrix or nested lists of numbers."""
    shape = getattr(source, "shape", None)
    if isinstance(shape, tuple) and math.prod(shape) > _MAX_ENTRIES:
        raise LimitError(
            f"An array of shape {shape} is past the limit of {_MAX_ENTRIES:,} numbers.",
            "Give a large gate as a circuit.",
        )
    if hasattr(source, "toarray"):
        source = source.toarray()
    try:
        return np.array(source, dtype=np.complex128, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise TargetError(
            f"This {type(source).__name__} is not a rectangular array of numbers.",
            "Give rows of equal length, with a number for every symbol.",
        ) from error


def qubits_of(shape: tuple[int, ...]) -> int:
    """The n of a 2^n × 2^n matrix. Any other shape is refused."""
    if len(shape) != 2 or shape[0] != shape[1]:
        raise TargetError(
            f"The matrix is not square: its shape is {shape}.",
            "A gate on n qubits has 2^n rows and 2^n columns.",
        )
    d = shape[0]
    if d < 2:
        raise TargetError(
            f"The matrix is {d}×{d}, and a gate's side is a power of two from 2.",
            "Give a gate on at least one qubit.",
        )
    if d & (d - 1):
        raise on_qudits(f"The matrix is {d}×{d}, and {d} is not a power of two")
    return d.bit_length() - 1


def on_qudits(evidence: str) -> TargetError:
    """The refusal of a target with more than two levels."""
    return TargetError(
        f"{evidence}: gates on qudits are not supported, only gates on qubits.",
        "If the further levels are only for leakage, give the ideal gate on the qubit levels "
        "alone, and the whole propagator with --actual and --levels, or as Channel(x, levels=3).",
    )


def check_finite(array: Complexes) -> None:
    """Refuse NaN and infinity."""
    if not np.isfinite(array).all():
        place = tuple(np.argwhere(~np.isfinite(array))[0].tolist())
        raise TargetError(
            f"The matrix is not finite: entry {place} is {array[place]}.",
            "Check the calculation that made it.",
        )


def is_little(qubit_order: str) -> bool:
    """Whether a checked `qubit_order` makes qubit 0 the least significant."""
    if qubit_order not in ("big", "little"):
        raise OptionError(
            f"{qubit_order!r} is not a qubit order.",
            "Use 'big' (qubit 0 most significant) or 'little' (Qiskit's order).",
        )
    return qubit_order == "little"


def reverse_qubits(matrices: Complexes) -> Complexes:
    """Matrices (…, d, d) in the opposite qubit order."""
    d = matrices.shape[-1]
    index = np.arange(d).reshape((2,) * (d.bit_length() - 1)).T.ravel()
    return np.ascontiguousarray(matrices.take(index, axis=-2).take(index, axis=-1))


def decimals_of(array: Complexes) -> int | None:
    """The decimals, from 3 to 7, that all entries were rounded to, or None."""
    for decimals in range(3, 8):
        if np.abs(array - array.round(decimals)).max() < 10.0 ** -(decimals + 4):
            return decimals
    return None
