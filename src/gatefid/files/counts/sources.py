"""Whatever a user passes as counts, as `Counts`."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from gatefid.errors import DataError, OptionError
from gatefid.experiment.counts import Counts
from gatefid.experiment.plan import Plan
from gatefid.files.counts.file import load_counts, parse_counts
from gatefid.files.counts.labels import match_labels
from gatefid.files.counts.objects import object_rows
from gatefid.files.counts.rows import check_bit_order, to_counts
from gatefid.files.counts.selection import Selection, check_selection, refuse_selection
from gatefid.targets.kinds import Endianness
from gatefid.text.column import Origin
from gatefid.text.records import frame_text

CountsLike: TypeAlias = Counts | str | os.PathLike[str] | Mapping[Any, Any] | Sequence[Any] | Any
"""Counts, a file, dictionaries or lists of them, a data frame, or a framework's results."""

_NAME = "the data"
_USE_OWN_PLAN = "Analyse counts with the plan that they were taken for."


def as_counts(
    source: Any,
    plan: Plan | None = None,
    *,
    bit_order: Endianness = "big",
    qubits: int | None = None,
    select: Selection | None = None,
) -> Counts:
    """Counts from `Counts`, a path, a data frame, dictionaries, lists, arrays or results.

    The other arguments are those of `load_counts`.
    """
    check_selection(select)
    if isinstance(source, Counts):
        refuse_selection(select, "A Counts object")
        return _checked(source, plan, bit_order, qubits)
    if isinstance(source, str | os.PathLike):
        return load_counts(source, plan, bit_order=bit_order, qubits=qubits, select=select)
    if hasattr(source, "to_csv"):
        data = frame_text(source).encode()
        return parse_counts(data, _NAME, plan, bit_order=bit_order, qubits=qubits, select=select)
    return to_counts(object_rows(source, _NAME, plan, select), plan, bit_order, qubits)


def _checked(
    counts: Counts, plan: Plan | None, bit_order: Endianness, qubits: int | None
) -> Counts:
    check_bit_order(bit_order)
    if bit_order != "big":
        raise OptionError(
            "A Counts object already has qubit 0 first, so a bit order does not apply to it.",
            "Pass bit_order to `load_counts`, or pass the file or the dictionaries themselves.",
        )
    if plan is not None and counts.plan_id not in (None, plan.id):
        raise DataError(
            f"The counts belong to another plan, {counts.plan_id}, and not to plan {plan.id}.",
            _USE_OWN_PLAN,
        )
    qubits = qubits if plan is None else plan.qubits
    if qubits not in (None, counts.qubits):
        raise DataError(
            f"The counts have {counts.qubits}-bit outcomes, but the gate has {qubits} qubits.",
            "Check that they were taken for this gate.",
        )
    if (counts.count < 0).any():
        raise DataError("Some counts are negative.", "Give the raw counts, before any correction.")
    if plan is None:
        return counts
    if counts.settings is not None:
        origin = Origin(name=_NAME, numbers=np.arange(1, len(counts) + 1), place="row {}".format)
        table = counts.settings
        setting = match_labels(table.prepare, table.measure, counts.setting, origin, plan)
        return replace(counts, setting=setting, plan_id=plan.id, settings=None).merged()
    unknown = counts.setting[(counts.setting < 0) | (counts.setting >= plan.circuits)]
    if len(unknown):
        raise DataError(
            f"Setting {unknown[0]} is not among the plan's {plan.circuits:,} settings.",
            _USE_OWN_PLAN,
        )
    return counts if counts.plan_id else replace(counts, plan_id=plan.id)
