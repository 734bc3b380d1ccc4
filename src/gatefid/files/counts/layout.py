"""The CSV form in which counts are written. A column that would be empty is left out."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gatefid.errors import DataError
from gatefid.experiment.counts import Counts
from gatefid.experiment.plan import Plan
from gatefid.experiment.settings import measure_text, prepare_text
from gatefid.files.counts import stored_notes
from gatefid.files.counts.labels import is_setting_id


@dataclass(frozen=True, kw_only=True)
class Layout:
    """The columns of a written file.

    Attributes:
        labelled: Whether `prepare` and `measure` stand in place of `setting`.
        passes: Whether `pass`, from 1, follows `count`.
        notes: Whether the last column holds notes.
    """

    labelled: bool = False
    passes: bool = False
    notes: bool = False

    @classmethod
    def of_file(cls, data: bytes) -> "Layout | None":
        """The layout of a plan's counts, if their first line is a header that gatefid writes."""
        first = data[:200].removeprefix(b"\xef\xbb\xbf").split(b"\n", 1)[0].strip()
        return next((layout for layout in PLAN_LAYOUTS if layout.header.strip() == first), None)

    @property
    def header(self) -> bytes:
        """The first line, with its line end."""
        names = ["prepare,measure" if self.labelled else "setting", "outcome,count"]
        names += ["pass"] * self.passes + [stored_notes.HEADING] * self.notes
        return f"{','.join(names)}\n".encode()

    def rows(self, counts: Counts, plan: Plan | None = None, notes: Sequence[str] = ()) -> bytes:
        """The rows, each with its line end.

        Args:
            counts: What to write, a row of the file for each of its rows.
            plan: Their plan, with which the ids of calibrations and references are marked as such.
            notes: Warnings to keep in the last column, beside the first rows.
        """
        numbers, which = np.unique(counts.setting, return_inverse=True)
        names = np.array(_setting_names(counts, numbers.tolist(), plan), dtype=object)[which]
        characters = np.ascontiguousarray(counts.outcome + ord("0"), dtype=np.uint8)
        outcomes = characters.view(f"S{counts.qubits}").ravel()
        columns = [names.tolist(), outcomes.tolist(), counts.count.tolist()]
        form = b"%b,%b,%d"
        if self.passes:
            columns.append((counts.row_passes + 1).tolist())
            form += b",%d"
        if self.notes:
            columns.append(_note_cells(notes, len(counts)))
            form += b",%b"
        return b"".join(map((form + b"\n").__mod__, zip(*columns, strict=True)))

    def widened(self, data: bytes, wider: "Layout", notes: Sequence[str] = ()) -> bytes:
        """A plan's file of this layout in one with more columns, and `notes` in its last row.

        Rows that had no pass become the first. Lines that are not counts stay as they are.

        Args:
            data: The whole file, in this layout.
            wider: The layout to write, which has every column of this one.
            notes: Warnings to add to those that the last row has.
        """
        lines = data.splitlines()[1:]
        last = max((k for k, line in enumerate(lines) if _is_row(line)), default=None)
        for k, line in enumerate(lines):
            if Layout.of_file(line) is not None:
                lines[k] = wider.header.strip()
            elif _is_row(line):
                cells = [*line.split(b",", 3 + self.passes), b""]
                note = cells[3 + self.passes]
                if k == last and notes:
                    earlier = stored_notes.read_notes([note.decode(errors="replace").strip('"')])
                    (note,) = _note_cells([*earlier, *notes], 1)
                added = [cells[3] if self.passes else b"1"] * wider.passes + [note] * wider.notes
                lines[k] = b",".join(cells[:3] + added)
        return wider.header + b"".join(line + b"\n" for line in lines)


PLAN_LAYOUTS = [Layout(passes=p, notes=n) for p in (False, True) for n in (False, True)]
_FIRST_CELL = re.compile(rb"""[\s"']*([^,"']*)""")


def _is_row(line: bytes) -> bool:
    first = _FIRST_CELL.match(line)
    return first is not None and is_setting_id(first[1].decode(errors="replace"))


def _note_cells(notes: Sequence[str], rows: int) -> list[bytes]:
    """A cell for each row: a note in each, or several where there are too few rows."""
    filled = min(len(notes), rows)
    cells = [f'"{stored_notes.cell_text(notes[k::filled])}"'.encode() for k in range(filled)]
    return cells + [b""] * (rows - filled)


def _setting_names(counts: Counts, numbers: list[int], plan: Plan | None) -> list[bytes]:
    if counts.settings is not None:
        prepare, measure = counts.settings.prepare, counts.settings.measure
        names = [f"{prepare_text(prepare[k])},{measure_text(measure[k])}" for k in numbers]
    elif plan is not None and counts.plan_id in (None, plan.id):
        names = [plan.setting_id(number) for number in numbers]
    elif plan is None and counts.plan_id is not None:
        names = [f"{counts.plan_id}-{number}" for number in numbers]
    else:
        raise DataError(
            "These counts name no plan, or another plan, so their settings have no ids.",
            "Save the counts that `gatefid.run` returned for the plan.",
        )
    return [name.encode() for name in names]
