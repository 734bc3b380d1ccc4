"""Rows of counts as they were written, and the one way from there to `Counts`."""

from dataclasses import dataclass

import numpy as np

from gatefid.arrays import Codes, Ints, Mask, add_up, distinct_rows
from gatefid.errors import DataError, LimitError, OptionError
from gatefid.experiment.counts import LEAKED, Counts
from gatefid.experiment.plan import Plan
from gatefid.experiment.settings import Settings
from gatefid.files.counts import labels
from gatefid.files.counts.frequencies import read_amounts
from gatefid.files.counts.other_columns import check_other_columns
from gatefid.files.counts.outcomes import outcome_bits
from gatefid.files.counts.row_checks import ParsedRows, check_last_row, check_repeats
from gatefid.quantum.states import is_entangled
from gatefid.text.column import Column
from gatefid.text.numerals import whole_numbers

_MOST_SHOTS = 2**62


@dataclass(frozen=True, eq=False, kw_only=True)
class CountRows:
    """Columns of equal length. Settings are named by `ids`, by `labels`, or by both.

    Attributes:
        amount: Each row's count or frequency.
        labels: The columns `prepare` and `measure`.
        shots: The total that the source states for the row's setting.
        passes: The column `pass`.
        runs: Columns that tell repeated measurements apart.
        others: Columns that are not read.
        headed_frequency: Whether the heading calls the amounts frequencies.
        in_target_order: Rows that have qubit 0 first, whatever bit order the user states.
        in_qiskit_order: Rows that have qubit 0 last, whatever bit order the user states.
        rows_may_repeat: Whether equal rows are to be expected, as each is one shot.
        may_be_truncated: Whether the file stops right after the last count.
    """

    outcome: Column
    amount: Column
    ids: Column | None = None
    labels: tuple[Column, Column] | None = None
    shots: Column | None = None
    passes: Column | None = None
    runs: tuple[Column, ...] = ()
    others: tuple[Column, ...] = ()
    headed_frequency: bool = False
    in_target_order: Mask | bool = False
    in_qiskit_order: Mask | bool = False
    rows_may_repeat: bool = False
    may_be_truncated: bool = False
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False, kw_only=True)
class _Labels:
    """The codes of distinct pairs of input and measurement, and the pair that each row has."""

    prepare: Codes
    measure: Codes
    row: Ints


def check_bit_order(bit_order: str) -> None:
    if bit_order not in ("big", "little"):
        raise OptionError(
            f"The bit order {bit_order!r} is not known.",
            "Use 'big' if qubit 0 is the leftmost bit, or 'little' if it is the rightmost.",
        )


def to_counts(rows: CountRows, plan: Plan | None, bit_order: str, qubits: int | None) -> Counts:
    """Check the rows and add them up. The other arguments are those of `load_counts`."""
    check_bit_order(bit_order)
    origin = rows.amount.origin
    if not len(origin.numbers):
        if plan is None:
            raise _no_counts(origin.name)
        return Counts.empty(plan.qubits, plan.id)
    if plan is not None:
        qubits = plan.qubits
    plan_id, setting, own_labels = _identify_settings(rows, plan, qubits)
    if own_labels is not None:
        qubits = own_labels.prepare.shape[1]
    bits, outcome = _outcomes(rows, bit_order, qubits)
    passes = None if rows.passes is None else _pass_index(rows.passes)
    by_pass = [] if passes is None else [passes]
    _, batch = distinct_rows(setting, *by_pass, *map(Column.distinct, rows.runs))
    count, notes = read_amounts(
        rows.amount, rows.shots, batch, headed_frequency=rows.headed_frequency
    )
    parsed = ParsedRows(
        setting=setting,
        passes=passes,
        batch=batch,
        outcome=outcome,
        count=count,
        planned=None if plan is None else plan.settings.shots,
        origin=origin,
    )
    notes += _check_rows(rows, parsed, bits, by_id=own_labels is None and rows.ids is not None)

    kept = np.flatnonzero(count)
    first, group = distinct_rows(*(key[kept] for key in (setting, outcome, *by_pass)))
    count, first = add_up(group, count[kept], len(first)), kept[first]
    setting, settings = setting[first], None
    if own_labels is not None:
        if not len(count):
            raise _no_counts(origin.name)
        used, setting = np.unique(setting, return_inverse=True)
        shots = add_up(setting, count, len(used))
        settings = Settings.of(own_labels.prepare[used], own_labels.measure[used], shots)
    return Counts(
        setting,
        bits[outcome[first]],
        count,
        plan_id,
        settings,
        warnings=tuple(dict.fromkeys([*rows.notes, *notes])),
        pass_index=None if passes is None else passes[first],
    )


def _check_rows(rows: CountRows, parsed: ParsedRows, bits: Codes, *, by_id: bool) -> list[str]:
    """Refuse rows that would count a shot twice or leave one out, and return lesser doubts."""
    if parsed.count.sum(dtype=np.float64) > _MOST_SHOTS:
        raise LimitError(
            f"{parsed.origin.name} has more than {_MOST_SHOTS:.0e} shots.", "Check its counts."
        )
    notes = check_other_columns(rows.others, parsed, shots=rows.shots, by_id=by_id)
    if rows.may_be_truncated:
        notes += check_last_row(parsed)
    if not rows.rows_may_repeat:
        notes += check_repeats(parsed, flagged=(bits == LEAKED).any(axis=1)[parsed.outcome])
    return notes


def _pass_index(column: Column) -> Ints:
    """Each row's pass, from 0. A file numbers them from 1, unless it has a pass 0."""
    numbers = whole_numbers(column)
    return numbers - 1 if numbers.all() else numbers


def _no_counts(name: str) -> DataError:
    return DataError(f"There are no counts in {name}.", "Check that it is the right data.")


def _identify_settings(
    rows: CountRows, plan: Plan | None, qubits: int | None
) -> tuple[str | None, Ints, _Labels | None]:
    """The plan's id and each row's setting. Without a plan, the labels that the numbers name."""
    if rows.ids is not None and (rows.labels is None or labels.holds_ids(rows.ids, plan)):
        plan_id, setting = labels.setting_numbers(rows.ids, plan)
        if plan is not None and rows.labels is not None:
            _check_labels_fit_ids(rows.labels, setting, plan)
        return plan_id, setting, None
    origin = rows.amount.origin
    if rows.labels is None:
        raise _no_counts(origin.name)
    given = _parse_labels(rows.labels, qubits)
    if plan is not None:
        setting = labels.match_labels(given.prepare, given.measure, given.row, origin, plan)
        return plan.id, setting, None
    entangled = is_entangled(given.prepare)[given.row]
    if entangled.any():
        raise origin.error(
            int(np.argmax(entangled)),
            "the input is a state of the unbiased bases, which only a plan can score.",
            "Give the plan that these counts were taken for.",
        )
    return None, given.row, given


def _parse_labels(columns: tuple[Column, Column], qubits: int | None) -> _Labels:
    inputs, bases = columns
    measure = labels.measure_codes(bases, qubits)
    prepare = labels.prepare_codes(inputs, measure.shape[1])
    first, row = distinct_rows(
        distinct_rows(prepare)[1][inputs.index], distinct_rows(measure)[1][bases.index]
    )
    return _Labels(
        prepare=prepare[inputs.index[first]], measure=measure[bases.index[first]], row=row
    )


def _check_labels_fit_ids(columns: tuple[Column, Column], setting: Ints, plan: Plan) -> None:
    given = _parse_labels(columns, plan.qubits)
    first, pair = distinct_rows(setting, given.row)
    known = plan.settings.take(setting[first])
    differs = (labels.canonical(known.prepare) != given.prepare[given.row[first]]).any(axis=1)
    differs |= (known.measure != given.measure[given.row[first]]).any(axis=1)
    if differs.any():
        place = int(np.argmax(differs[pair]))
        (expected,) = plan.settings.take(setting[place : place + 1])
        raise columns[0].origin.error(
            place,
            f"the labels are not those of {plan.setting_id(expected.number)}, which has prepare "
            f"{expected.prepare} and measure {expected.measure}.",
            "Check that the columns were not sorted or shifted apart.",
        )


def _outcomes(rows: CountRows, bit_order: str, qubits: int | None) -> tuple[Codes, Ints]:
    """The distinct outcomes in sorted order, with qubit 0 first, and the outcome of each row."""
    bits, index = outcome_bits(rows.outcome, qubits), rows.outcome.index
    is_little = (
        np.logical_not(rows.in_target_order) & (bit_order == "little") | rows.in_qiskit_order
    )
    if is_little.all():
        bits = bits[:, ::-1]
    elif is_little.any():
        index = index + len(bits) * is_little
        bits = np.concatenate([bits, bits[:, ::-1]])
    first, group = distinct_rows(np.packbits(bits, axis=1) if bits.max() < LEAKED else bits)
    return np.ascontiguousarray(bits[first]), group[index]
