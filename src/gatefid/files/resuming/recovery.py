"""Read a counts file that is to be resumed, where no journal can say how its last write ended.

A setting's rows are sorted by outcome, so the first few of them are a biased sample. If the file
was cut short in a setting, all the rows of that setting are moved out and it is run again.
"""

import re
from dataclasses import replace
from itertools import count
from pathlib import Path

import numpy as np

from gatefid.errors import DataError, GatefidError
from gatefid.experiment.counts import Counts
from gatefid.experiment.plan import Plan
from gatefid.files.counts.file import parse_counts
from gatefid.files.counts.layout import Layout
from gatefid.text.writing import write_atomically


def read_earlier(path: Path, data: bytes, plan: Plan, *, cut: bool, vouched: bool) -> Counts:
    """The counts in `data`, the content of `path`. The file changes only if it is this plan's.

    `cut` says that the file is known to have lost its end, and `vouched` that a journal exists.
    """
    name = re.escape(plan.id.encode()) + rb"-(?:cal)?(\d+)"
    end = data.rfind(b"\n") + 1
    layout = Layout.of_file(data) or Layout()
    more = rb",\d+" * layout.passes + rb',(?:"[^"]*"|[^"\0]*)' * layout.notes
    is_row = re.fullmatch(name + rb",[012]{%d},\d+" % plan.qubits + more, data[end:])
    tail = data[end:].rstrip(b"\0")  # a loss of power can leave zeros
    is_fragment = (
        end < len(data)
        and not is_row
        and data.startswith(layout.header)
        and (
            f"{plan.id}-cal".encode().startswith(tail)
            or re.fullmatch(name + rb"(,[012]*(,\d*%b)?)?" % (b"(,.*)?" * bool(more)), tail)
            is not None
        )
    )
    kept = data[:end] if is_fragment else data
    counts = _load(path, kept + b"\n" if is_row else kept, plan)  # its end is judged here

    taken = counts.shots_by_setting(plan.circuits)
    partial = np.flatnonzero((taken > 0) & (taken < plan.settings.shots)).tolist()
    last = re.match(name + b",", kept[kept.rstrip().rfind(b"\n") + 1 :])
    suspect = int(last[1]) if last and int(last[1]) in partial else None
    # A lab that took fewer shots throughout leaves many settings short, and a cut leaves one.
    # Between passes all are short, so a cut cannot be ruled out.
    alone = len(partial) == 1 or layout.passes
    if suspect is not None and (is_fragment or cut or (is_row and alone)):
        return _set_aside(path, data, kept, plan, counts, suspect)
    if is_fragment:
        write_atomically(path, kept, overwrite=True)
    if suspect is not None and (is_row or (alone and not vouched)):
        warning = (
            f"{path.name} ended in setting {plan.setting_id(suspect)}, which was short of shots. "
            "Its rows were kept. If the file had been cut off there, delete them and run again."
        )
        return replace(counts, warnings=(*counts.warnings, warning))
    return counts


def _load(path: Path, data: bytes, plan: Plan) -> Counts:
    if Layout.of_file(data) is not None and b"\n" not in data.strip():
        return Counts.empty(plan.qubits, plan.id)
    try:
        return parse_counts(data, str(path), plan)
    except GatefidError as error:
        raise DataError(
            f"{path} exists, and cannot be resumed as counts of this plan. {error.cause}",
            "Choose another output, or replace it with --overwrite (overwrite=True in Python).",
        ) from None


def _set_aside(
    path: Path, data: bytes, kept: bytes, plan: Plan, counts: Counts, number: int
) -> Counts:
    prefix = f"{plan.setting_id(number)},".encode()
    lines = kept.splitlines(keepends=True)
    names = (f"{path.name}.torn{attempt or ''}" for attempt in count())
    aside = next(file for file in map(path.with_name, names) if not file.exists())
    header = (Layout.of_file(data) or Layout()).header
    moved = b"".join(line for line in lines if line.startswith(prefix))
    write_atomically(aside, header + moved + data[len(kept) :], overwrite=False)
    rest = b"".join(line for line in lines if not line.startswith(prefix))
    write_atomically(path, rest, overwrite=True)
    warning = (
        f"{path.name} was cut off in setting {plan.setting_id(number)}, so that setting was run "
        f"again. Its earlier rows are in {aside.name}."
    )
    return replace(_load(path, rest, plan), warnings=(*counts.warnings, warning))
