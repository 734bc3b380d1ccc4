"""Counts files: CSV to write; CSV, .xlsx, JSON or .npy to read."""

import os
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np

from gatefid.experiment.counts import Counts
from gatefid.experiment.plan import Plan
from gatefid.files.counts.headings import WANTED
from gatefid.files.counts.layout import Layout
from gatefid.files.counts.objects import object_rows
from gatefid.files.counts.other_data import refuse_other_data
from gatefid.files.counts.rows import to_counts
from gatefid.files.counts.selection import Selection, check_selection
from gatefid.files.counts.tables import is_counts_header, table_rows
from gatefid.files.stamps import stamps_of, with_stamps_read
from gatefid.targets.kinds import Endianness
from gatefid.text.arrays import is_array, parse_array
from gatefid.text.decode import PathLike, decode, read_bytes
from gatefid.text.records import is_json, parse_json
from gatefid.text.table import HeaderTest, NoHeaderError, Table, sheet_table, text_table
from gatefid.text.workbook import is_workbook
from gatefid.text.writing import write_atomically


def load_counts(
    path: PathLike,
    plan: Plan | None = None,
    *,
    bit_order: Endianness = "big",
    qubits: int | None = None,
    select: Selection | None = None,
) -> Counts:
    """Read counts from a CSV, .xlsx, JSON or .npy file.

    The encoding, the delimiter, letter case, the order of columns, titles and `#` comments make no
    difference. These columns are read, also under their usual other names:

    - `setting`, or `prepare` and `measure`. Labels may stand for a plan's ids, unless one fits
      several settings. The inputs Z+ and Z- may be written 0 and 1, or g and e. X± may be written
      + and -, and Y± as +i and -i, or r and l.
    - `outcome` and `count`, or a column for each outcome, such as `01`, `n_01` or `ge`. For one
      qubit, `n_1` and `shots` are enough. Without `count`, each row is one shot. Its bits may be in
      columns `q0`, `q1` and so on, to which `bit_order` does not apply.
    - `shots`, the setting's total. With it, `frequency` may stand for `count`, if its digits leave
      only one whole number possible. Counts that fall short of it get no interval.
    - `pass`, numbered in the order of time, and `run` for anything else that tells repeats apart.
    - `lost` or `leaked`, with a number of shots, or with yes or no for each row. A number that all
      rows of a setting repeat is counted once. In an outcome, 2, f or L marks a leaked qubit.

    A column whose heading starts with `note` or `comment` is never read. Any other is refused if it
    seems to separate groups or to hold shots, and otherwise ignored.

    The outcome 011 may be written `0 11`, `|011⟩`, `gee`, `0b011` or `0x3`. Decimal outcomes are
    read only if some digit is above 2. Leading zeros are restored only if no outcome has kept one.
    In a spreadsheet, format labels and outcomes as text, or it will change them.

    Rows with the same setting and outcome are added up, with a warning unless the plan's shots,
    `pass` or `run` explain them. Rows that look pasted twice are refused. A file that was cut
    between two lines is noticed only if it has a column `shots`.

    Args:
        path: The file. Its contents, not its name, tell its format.
        plan: The plan that the counts were taken for, against which they are checked.
        bit_order: "big" if qubit 0 is the leftmost bit of an outcome, "little" if the rightmost.
            The records of qiskit-experiments are always read in Qiskit's order.
        qubits: The width that data without a plan must have.
        select: Where the file holds several groups, the rows to read, such as {"qubit": "q0"}.
            A list of values pools their rows.

    Returns:
        The counts, whose `warnings` name whatever was ignored.

    Raises:
        DataError: The file cannot be read, or can be read in more than one way.
        OptionError: `select` matches no row.

    Example:
        >>> import pathlib, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "counts.csv")
        ...     _ = path.write_text("qubit,prepare,measure,0,1\\nq0,Z+,Z,9,1\\nq1,Z+,Z,7,3\\n")
        ...     list(gatefid.load_counts(path, select={"qubit": "q1"}))
        [(0, '0', 7), (0, '1', 3)]
    """
    data, name = read_bytes(path), os.fspath(path)
    return parse_counts(data, name, plan, bit_order=bit_order, qubits=qubits, select=select)


def parse_counts(
    data: bytes,
    name: str,
    plan: Plan | None = None,
    *,
    bit_order: str = "big",
    qubits: int | None = None,
    select: Selection | None = None,
) -> Counts:
    """The counts in a file's bytes.

    `name` stands for the file in messages. The other arguments are those of `load_counts`.
    """
    check_selection(select)
    if is_workbook(data):
        rows = table_rows(_counts_table(partial(sheet_table, data, name), name), select)
    elif is_array(data):
        rows = object_rows(parse_array(data, name), name, plan, select)
    elif is_json(text := decode(data, name)):
        rows = object_rows(parse_json(text, name), name, plan, select)
    else:
        rows = table_rows(_counts_table(partial(text_table, text, name), name), select)
    return with_stamps_read(to_counts(rows, plan, bit_order, qubits), name)


def _counts_table(read: Callable[[HeaderTest, str], Table], name: str) -> Table:
    """The table of counts. If there is none, the header of another kind of data is looked for."""

    def refuse(keys: list[str]) -> bool:
        refuse_other_data(keys, name)
        return False

    with suppress(NoHeaderError):
        return read(is_counts_header, WANTED)
    return read(refuse, WANTED)


def save_counts(counts: Counts, path: PathLike, *, overwrite: bool = False) -> None:
    """Write counts as CSV: by setting id, or by labels if they were taken without a plan.

    Passes go in the column `pass`, and warnings, the device and the times in `gatefid_note`.

    Raises:
        DataError: The file exists and `overwrite` is not set, or it cannot be written.

    Example:
        >>> import pathlib, tempfile
        >>> plan = gatefid.plan("x", seed=1)
        >>> counts = gatefid.run(plan, gatefid.devices.Simulator(), seed=1)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     gatefid.save_counts(counts, path := pathlib.Path(folder, "counts.csv"))
        ...     gatefid.load_counts(path, plan).shots == counts.shots
        True
    """
    rows, notes = counts.merged(), [*counts.warnings, *stamps_of(counts)]
    layout = Layout(
        labelled=rows.settings is not None,
        passes=rows.pass_index is not None,
        notes=bool(notes),
    )
    rows = rows.take(np.argsort(rows.row_passes, kind="stable"))
    text = layout.header + layout.rows(rows, notes=notes)
    write_atomically(path, text, overwrite=overwrite)
