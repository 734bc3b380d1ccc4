"""Columns that are not read. Each may separate groups or hold shots, and if not, it is named."""

import re
import shlex
from collections.abc import Sequence

import numpy as np

from gatefid.arrays import Ints, add_up, distinct_rows
from gatefid.errors import DataError
from gatefid.files.counts import headings
from gatefid.files.counts.frequencies import stated_shots
from gatefid.files.counts.row_checks import ParsedRows
from gatefid.text.characters import quoted
from gatefid.text.column import Column
from gatefid.text.numerals import plain_integers
from gatefid.text.table import heading_key
from gatefid.text.unread import holds_numbers, is_row_number, listed, unread_note

_LEFT_OUT = re.compile(
    r"discard|reject|invalid|dropped|fail|ambiguous|unclassified|unassigned|missing|outlier"
    r"|postselect|leak|lost|eras|^(?:n|num|counts?)?(?:others?|unknown|none|bad|rest)$"
)
_VOLTAGE = re.compile(r"-\d[\d.,]*|-?\d*\.\d*[1-9]\d*|-?[\d.]+e[+-]?\d+", re.I)
_COUNTED = re.compile(r"(?:n|num|counts?)[\s_](?!qubits|gates|bits|layers|pulses|ions|atoms)", re.I)


def check_other_columns(
    columns: Sequence[Column], rows: ParsedRows, *, shots: Column | None, by_id: bool
) -> list[str]:
    """Refuse a column that separates groups or may hold shots, and return a note on the others.

    Args:
        columns: Those that were not read, with a row for each of `rows`.
        rows: What was read.
        shots: The totals that the table states.
        by_id: Whether a plan's ids name the settings.
    """
    columns = [column for column in columns if any(column.values)]
    if not columns:
        return []
    passes = [] if rows.passes is None else [rows.passes]
    measurement = distinct_rows(rows.setting, *passes)[1]
    pooled = distinct_rows(measurement, rows.outcome)[1]  # equal for rows that would be added up
    unread = []
    # A column that says what was tested is the one to name, where several separate the same groups.
    for column in sorted(columns, key=lambda column: not _names_group(column)):
        value = column.distinct()
        if headings.REMARK.fullmatch(heading_key(column.heading)):
            is_mixed = False
        elif _names_group(column):
            # A plan's calibration and reference rows differ from the rest in a column `gate`.
            if _varies(value, rows.setting) if by_id else value.any():
                raise _groups_error(column)
            is_mixed = _varies(value, pooled) or _names_several(column)
        else:
            is_mixed = _varies(value, pooled)
            if is_mixed and _separates_groups(column, measurement, pooled, rows):
                raise _groups_error(column)
            if _may_hold_shots(column, rows, shots):
                raise _shots_error(column)
        if holds_numbers(column) or (is_mixed and not is_row_number(column)):
            unread.append(column.heading)
    return unread_note(columns[0].origin.name, unread)


def _shots_error(column: Column) -> DataError:
    return DataError(
        f"{column.origin.name}: {quoted(column.heading)} may hold shots, and to leave shots out "
        "can raise the fidelity.",
        "If they leaked, were lost or were discarded, call it `lost`. If they gave an outcome, "
        f"name it by its bits. If it holds no shots, call it `note_{column.heading}`.",
    )


def _names_group(column: Column) -> bool:
    key = heading_key(column.heading)
    if key == "q" and any(map(_VOLTAGE.fullmatch, column.values)):
        return False  # the quadrature beside I, and not a qubit
    return headings.GROUP.fullmatch(key) is not None


def _names_several(column: Column) -> bool:
    """Whether it has several values, other than the yes and no of an exported table's `gate`."""
    return len(set(column.values) - {"yes", "no"}) > 1


def _varies(value: Ints, within: Ints) -> bool:
    some = np.zeros(int(within.max()) + 1, np.int64)
    some[within] = value
    return bool((some[within] != value).any())


def _separates_groups(column: Column, measurement: Ints, pooled: Ints, rows: ParsedRows) -> bool:
    """Whether a column that varies among pooled rows tells different experiments apart."""
    if is_row_number(column):
        return False
    if rows.planned is not None and (rows.setting_totals(len(rows.planned)) <= rows.planned).all():
        return False  # all are shots of the one plan
    # k groups repeat a setting up to k times and give the column k values, and there is room for
    # as many again. What was logged beside each row, such as a temperature, has far more.
    value = column.distinct()
    groups = len(distinct_rows(measurement, value)[0])
    return bool(value.max() < 2 * np.bincount(pooled).max() and rows.count.sum() > groups)


def _groups_error(column: Column) -> DataError:
    heading, first = column.heading, next(filter(None, column.values))
    return DataError(
        f"{column.origin.name} holds several groups of rows, which differ in {quoted(heading)}: "
        f"{listed(column.values)}. Together they would give the fidelity of none.",
        f"Choose one with --select {shlex.quote(f'{heading}={first}')} "
        f"(select={ ({heading: first})!r} in Python). If they are repeats of one experiment, "
        "call the column `run`.",
    )


def _may_hold_shots(column: Column, rows: ParsedRows, shots: Column | None) -> bool:
    """Whether its name, or the totals that it would complete, make it look like more shots."""
    numbers = plain_integers(column)
    if numbers is None or not numbers.any():
        return False
    first = distinct_rows(rows.batch)[0]
    totals = add_up(rows.batch, rows.count, len(first))
    is_by_setting = not _varies(numbers, rows.batch)
    extra = numbers[first] if is_by_setting else add_up(rows.batch, numbers, len(first))
    if (extra == totals).all() or (numbers == rows.count).all():
        return False  # the same shots again
    if _LEFT_OUT.search(heading_key(column.heading)):
        return True
    if shots is not None and (stated := stated_shots(shots)).any():
        due = stated[first]
        return bool((totals < due).any() and (totals + extra <= due).all())
    if rows.planned is not None:
        taken = rows.setting_totals(len(rows.planned))
        more = add_up(rows.setting[first], extra, len(rows.planned))
        if ((taken == 0) | (taken == rows.planned)).all():
            return False
        if ((taken == 0) | (taken + more == rows.planned)).all():
            return True
    if is_by_setting and _COUNTED.match(column.heading) and (extra < totals).all():
        return True
    whole = totals + extra
    return not np.ptp(whole) and (bool(np.ptp(totals)) or _is_rounder(whole[0], totals[0]))


def _is_rounder(number: int, than: int) -> bool:
    """Whether `number` looks more like a number of shots that someone chose."""

    def digits(value: int) -> int:
        text = str(value).rstrip("0")
        return 0 if text == "1" or not value & (value - 1) else len(text)

    return digits(number) < digits(than)
