"""Write a plan's settings for an apparatus that gatefid does not drive."""

import os
import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from gatefid.arrays import add_up
from gatefid.errors import DataError, GatefidWarning, OptionError
from gatefid.experiment.counts import Counts
from gatefid.experiment.passes import schedule
from gatefid.experiment.plan import Plan
from gatefid.experiment.settings import Settings
from gatefid.files.exports.circuit_file import CircuitFiles
from gatefid.files.exports.folder import CLIFFORDS_FILE, SETTINGS_FILE, check_room, write_folder
from gatefid.files.exports.table import clifford_lines, table_lines, table_size
from gatefid.progress import track
from gatefid.text.writing import write_atomically

Format: TypeAlias = Literal["csv", "qasm2", "qasm3", "cirq", "braket", "braket-ionq", "stim"]


class _Circuits(NamedTuple):
    """A format of circuit files. Its module is imported on use, as some need Qiskit."""

    suffix: str
    module: str
    syntax: str


_CIRCUITS = {
    "qasm2": _Circuits(".qasm", "qasm", "qasm2_syntax"),
    "qasm3": _Circuits(".qasm", "qasm", "qasm3_syntax"),
    "cirq": _Circuits(".qasm", "qasm", "cirq_syntax"),
    "braket": _Circuits(".qasm", "braket", "braket_syntax"),
    "braket-ionq": _Circuits(".qasm", "ionq", "ionq_syntax"),
    "stim": _Circuits(".stim", "stim", "stim_syntax"),
}
FORMATS = ("csv", *_CIRCUITS)
_SUGGESTED = {".qasm": "qasm3", ".qasm2": "qasm2", ".qasm3": "qasm3", ".stim": "stim"}
_NEVER_WRITTEN = (".json", ".xlsx", ".xls", ".qpy", ".quil", ".mat", ".npy", ".npz", ".h5", ".zip")


def export(
    plan: Plan,
    path: str | os.PathLike[str],
    *,
    format: Format = "csv",
    passes: int | None = None,
    without_gate: bool = False,
    synthesize: bool = False,
    missing: Counts | None = None,
    overwrite: bool = False,
) -> Settings:
    """Write the settings of `plan` to `path`, for an apparatus of your own.

    In a circuit file, a fence on each side of the gate keeps a compiler from merging it:

    - `qasm2` and `qasm3` have barriers. Only `qasm3` takes delays in seconds. There an opaque gate
      must be the whole implementation, and your `defcal` replaces its body.
    - `cirq` is OpenQASM 2 that Cirq can import. It has no fence, so run no optimiser on it.
    - `braket` has a verbatim box around the gate, which on hardware must hold native gates.
    - `braket-ionq` has one box around everything, translated into the native gates of IonQ Forte.
    - `stim` has `TICK`, takes Clifford gates only, and writes a delay as `I`.

    Args:
        plan: What to run.
        path: A file for `csv`, otherwise a folder. That gets a circuit file for each setting,
            named by its id, and `settings.csv` with the shots. Sequences come with
            `cliffords.csv`, the angles of their one-qubit gates, beside the table.
        format: One of `csv`, `qasm2`, `qasm3`, `cirq`, `braket`, `braket-ionq` and `stim`.
        passes: Spread each setting's shots over this many passes, so that a drift meets all
            settings alike. The table is then in running order, and has a `pass` column.
        without_gate: Write all but the gate, with a mark at each place where it belongs.
        synthesize: Decompose a gate that is known only as a matrix.
        missing: The counts taken so far. Only the shots that they lack are written.
        overwrite: Replace an existing file, or the export in an existing folder.

    Returns:
        The rows of the table that was written.

    Raises:
        OptionError: An argument is out of range, or the format cannot express the gate.
        DataError: The path is taken or cannot be written, the disk has no room, or `missing` is
            of another plan or lacks nothing.
        LimitError: The schedule, a matrix to decompose, or a circuit for IonQ is too large.

    Example:
        >>> import tempfile, gatefid
        >>> plan = gatefid.plan("x", seed=1)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     rows = gatefid.export(plan, f"{folder}/settings.csv", passes=4)
        >>> int(rows.shots.sum()) == plan.shots
        True
    """
    if not isinstance(plan, Plan):
        raise OptionError(
            f"An object of type {type(plan).__name__} is not a plan.",
            "Make one with gatefid.plan, or read one with gatefid.load_plan.",
        )
    if format not in FORMATS:
        raise OptionError(f"{format!r} is not a format.", f"Use one of {', '.join(FORMATS)}.")
    settings = _rows(plan, passes, missing)
    if format in _CIRCUITS:
        kind = _CIRCUITS[format]
        make = getattr(import_module(f"{__package__}.{kind.module}"), kind.syntax)
        syntax = make(plan, without_gate=without_gate, synthesize=synthesize)
        files = CircuitFiles(plan, _distinct(plan, settings), syntax, passes is not None)
        _write_circuits(path, settings, files, kind.suffix, overwrite)
    else:
        check_room(path, table_size(settings))
        write_atomically(path, "".join(table_lines(plan, settings)), overwrite=overwrite)
        if settings.layers is not None:
            _write_cliffords_beside(path)
    if warning := _misleading_name(os.fspath(path), format):
        warnings.warn(warning, GatefidWarning, stacklevel=2)
    return settings


def _write_cliffords_beside(path: str | os.PathLike[str]) -> None:
    """The angles are the same for every plan, and a file that holds anything else is the user's."""
    table = Path(os.path.expanduser(path))
    if table.is_symlink() or not table.is_file():  # such as standard output
        return
    angles, text = table.with_name(CLIFFORDS_FILE), "".join(clifford_lines())
    if not os.path.lexists(angles):
        write_atomically(angles, text, overwrite=False)
    elif not angles.is_file() or angles.read_bytes() != text.encode():
        warnings.warn(
            f"{angles} holds something else, so the angles of the gates C0 to C23 were not "
            "written to it. They are also in gatefid.devices.CLIFFORD_ANGLES.",
            GatefidWarning,
            stacklevel=3,
        )


def _write_circuits(
    path: str | os.PathLike[str], table: Settings, files: CircuitFiles, suffix: str, overwrite: bool
) -> None:
    def contents(advance: Callable[[float], None]) -> Iterator[tuple[str, Iterable[str]]]:
        yield SETTINGS_FILE, table_lines(files.plan, table)
        if table.layers is not None:
            yield CLIFFORDS_FILE, clifford_lines()
        for row, number in enumerate(files.settings.number.tolist()):
            yield files.plan.setting_id(number) + suffix, files.pieces(row)
            advance(1)

    size = files.size() + table_size(table)
    with track("Exporting", len(files.settings)) as advance:
        write_folder(path, contents(advance), size=size, overwrite=overwrite)


def _rows(plan: Plan, passes: int | None, taken: Counts | None) -> Settings:
    if taken is not None:
        _check_counts(plan, taken)
    if passes is None and taken is None:
        return plan.settings
    settings = schedule(plan, 1 if passes is None else passes, taken)
    if not len(settings):
        raise DataError(
            "No shots are missing, so there is nothing to export.", "Analyse the counts."
        )
    if passes is not None and settings.pass_index is None:
        return replace(settings, pass_index=np.zeros(len(settings), np.int64))
    if passes is None and taken is not None and taken.row_passes.any():
        warnings.warn(
            "The counts were taken in passes, and the missing shots are written as one stretch. "
            "To continue the schedule, give the same --passes (passes= in Python) as before.",
            GatefidWarning,
            stacklevel=3,
        )
    return settings


def _check_counts(plan: Plan, counts: Counts) -> None:
    if not isinstance(counts, Counts):
        raise OptionError(
            f"`missing` must be counts, not an object of type {type(counts).__name__}.",
            "Read the file with gatefid.load_counts(path, plan).",
        )
    if counts.plan_id != plan.id:
        raise DataError(
            f"The counts were not taken for plan {plan.id}.",
            "Give the counts of this plan, whose settings start with its id.",
        )


def _distinct(plan: Plan, settings: Settings) -> Settings:
    """Each setting of a schedule once, with its shots in all passes."""
    if settings.pass_index is None:
        return settings
    shots = add_up(settings.number, settings.shots, plan.circuits)
    return replace(plan.settings, shots=shots).take(shots > 0)


def _misleading_name(name: str, format: str) -> str | None:
    """What to say if the suffix promises something else than what was written."""
    suffix = Path(name).suffix.lower()
    if format in _CIRCUITS:
        is_like_file = suffix in (".csv", *_SUGGESTED, *_NEVER_WRITTEN)
        text = f"{name} is a folder, despite its name: it holds a circuit file for each setting."
        return text if is_like_file else None
    start = f"{name} holds a CSV table, despite its name."
    if suffix in _SUGGESTED:
        wanted = _SUGGESTED[suffix]
        return f'{start} For circuits, give --format {wanted} (format="{wanted}") and a folder.'
    return f"{start} --format takes {', '.join(FORMATS)}." if suffix in _NEVER_WRITTEN else None
