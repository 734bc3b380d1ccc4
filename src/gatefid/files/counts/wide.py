"""A wide table of counts: a row for each setting, and a column for each outcome."""

import re
from collections.abc import Collection
from dataclasses import replace
from decimal import Decimal

import numpy as np

from gatefid.arrays import distinct_rows
from gatefid.errors import DataError
from gatefid.files.counts import headings
from gatefid.files.counts.cells import CountCells
from gatefid.files.counts.context import Context
from gatefid.files.counts.other_data import refuse_other_data
from gatefid.files.counts.outcomes import LOST
from gatefid.text.characters import quoted
from gatefid.text.column import Column, Origin
from gatefid.text.numerals import (
    decimals,
    is_numeral,
    plain_integers,
    real_numbers,
    whole_numbers,
    with_unit,
)
from gatefid.text.table import Table

_OUTCOME_HEADING = re.compile(
    r"(|counts?|num|n|outcome|freq|frequency|prob|probability|p)[\s_(|\['\"=]*"
    r"(0x[0-9a-f]+|0b[01]+|\d[\d\s]*(?:\.0+)?|(?-i:[01fFL]+)|[gefl]+|bright|dark|ground|excited)"
    r"(?:[\s_]*counts?)?[>)\]'\"]*(?:\s*[(\[]?%[)\]]?)?",
    re.I,
)
_COUNT_PREFIXES = ("", "count", "counts", "num", "n", "outcome")
_WORDS = {"ground": "0", "excited": "1", "dark": "0", "bright": "1"}
_OPPOSITE = {"0": "1", "1": "0", "g": "e", "e": "g"}
_ROUNDING = 0.00501
"""How far a frequency that is printed with two decimals may be from its count's share."""


def names_outcome(heading: str) -> bool:
    return _OUTCOME_HEADING.fullmatch(heading) is not None


def wide_cells(table: Table, context: Context, known: Collection[int]) -> CountCells:
    """The counts of a wide table, row by row. The columns at `known` hold none."""
    by_prefix = _outcomes_by_prefix(table, known)
    if not by_prefix:
        refuse_other_data((column.heading for column in table.columns), table.origin.name)
        raise table.header_error(
            "there is no column `outcome`, and no column is headed by an outcome.", headings.WANTED
        )
    # Of n00, n01, ... beside p00, p01, ..., read the fuller set, and at a tie the counts.
    prefix = max(by_prefix, key=lambda prefix: (len(by_prefix[prefix]), prefix in _COUNT_PREFIXES))
    is_frequency = prefix not in _COUNT_PREFIXES
    written = by_prefix.pop(prefix)
    outcomes = {k: _WORDS.get(text.lower(), text) for k, text in written.items()}
    spare = {k: text for group in by_prefix.values() for k, text in group.items()}
    leaks = table.matching(headings.LEAK)
    _check_headings(table, outcomes, {*known, *leaks, *spare})
    repeats = _repeated_as_frequencies(table, outcomes, spare)
    columns = {k: with_unit(table.columns[k].zero_filled()) for k in (*outcomes, *leaks)}
    outcomes |= dict.fromkeys(_further_leaks(columns, outcomes, leaks), LOST)
    _check_rows_are_whole(table, max(outcomes))

    texts, amounts = list(outcomes.values()), [columns[k] for k in outcomes]
    implied = _implied_outcome(table, outcomes, has_totals=context.shots is not None)
    if implied is not None and context.shots is not None:
        texts.append(implied)
        amounts.append(_remainder(amounts, context.shots, is_frequency))
    row = np.repeat(np.arange(table.row_count), len(texts))
    whole_leaks = [k for k in leaks if plain_integers(columns[k]) is not None]
    return CountCells(
        outcome=Column(
            heading="outcome",
            values=texts,
            index=np.tile(np.arange(len(texts)), table.row_count),
            origin=table.header_origin(len(row)),
        ),
        amount=_row_by_row(amounts, table.origin.take(row)),
        row=row,
        positions={*outcomes, *repeats, *whole_leaks},
        last_position=max(outcomes),
        is_frequency=is_frequency,
        notes=_bright_state_note(table, written),
    )


def _outcomes_by_prefix(table: Table, known: Collection[int]) -> dict[str, dict[int, str]]:
    """By what their headings start with, the outcome columns' positions and outcomes."""
    groups: dict[str, dict[int, str]] = {}
    for position, column in enumerate(table.columns):
        if position not in known and (match := _OUTCOME_HEADING.fullmatch(column.heading)):
            groups.setdefault(match[1].lower(), {})[position] = match[2]
    for group in groups.values():
        digits = [k for k, text in group.items() if text[0].isdecimal()]
        if not digits:
            continue
        are_counts = all(plain_integers(table.columns[k]) is not None for k in digits)
        for k in group.keys() - digits:
            # Beside digits, E may be an error and F a fidelity.
            is_fraction = are_counts and plain_integers(table.columns[k]) is None
            if is_fraction or group[k].lower().strip("01fl"):
                del group[k]
    return groups


def _bright_state_note(table: Table, outcomes: dict[int, str]) -> tuple[str, ...]:
    if not {"bright", "dark"} & {text.lower() for text in outcomes.values()}:
        return ()
    return (
        f"{table.origin.name}: bright was read as the outcome 1, and dark as 0. If |0⟩ is your "
        "bright state, head the bright counts n_0.",
    )


def _check_headings(table: Table, outcomes: dict[int, str], known: Collection[int]) -> None:
    written = [re.sub(r"\s", "", text) for text in outcomes.values()]
    if len(set(written)) < len(written):
        twice = next(text for text in written if written.count(text) > 1)
        raise table.header_error(
            f"two columns are headed {quoted(twice)}.", "Give each outcome one column."
        )
    # If an outcome has no column, a neighbour with a garbled heading may be the one.
    if len(written) >= 2 ** min(max(map(len, written)), 40):
        return
    for k in range(max(min(outcomes) - 1, 0), min(max(outcomes) + 2, len(table.keys))):
        column, key = table.columns[k], table.keys[k]
        is_named = headings.GROUP.fullmatch(key) or headings.REMARK.fullmatch(key)
        if k in outcomes or k in known or is_named or not any(column.values):
            continue
        if all(map(is_numeral, filter(None, column.values))):
            raise table.header_error(
                f"the heading {quoted(column.heading)} stands among outcomes but is not one.",
                f"Correct it, or if the column holds no shots, head it `note_{column.heading}`.",
            )


def _check_rows_are_whole(table: Table, last_position: int) -> None:
    for cells, line in table.short_rows.items():
        if cells <= last_position:
            raise DataError(
                f"{table.origin.name}, line {line}: the row ends before its last count.",
                "Check that it was not cut short, and write 0 for an outcome that did not occur.",
            )


def _implied_outcome(table: Table, outcomes: dict[int, str], *, has_totals: bool) -> str | None:
    """Where one qubit has a column for only one outcome, the outcome of the remaining shots."""
    unflagged = [k for k, text in outcomes.items() if not _is_flagged(text)]
    if len(unflagged) != 1:
        return None
    text, column = outcomes[unflagged[0]], table.columns[unflagged[0]]
    opposite = _OPPOSITE.get(text.lower())
    if opposite is None and len(outcomes) > 1:
        return None
    if opposite is None or not has_totals:
        raise table.header_error(
            f"only the outcome {quoted(text)} has a column.",
            "Add a column for every other outcome that occurred, or for one qubit a column "
            "`shots` with the total.",
        )
    if "" in column.values:  # as a zero, it would give all the shots to the other outcome
        raise column.refusal(column.values.index(""), "is empty.", "Fill it in.")
    return opposite


def _row_by_row(columns: list[Column], origin: Origin) -> Column:
    """One column with the cells of the first row, then those of the second, and so on."""
    starts = np.cumsum([0, *(len(column.values) for column in columns[:-1])])
    index = np.column_stack([column.index for column in columns]) + starts
    values = [text for column in columns for text in column.values]
    return Column(heading="count", values=values, index=index.ravel(), origin=origin)


def _is_flagged(outcome: str) -> bool:
    return outcome == LOST or re.fullmatch(r"[01ge]*[2fl][012gefl]*", outcome.lower()) is not None


def _further_leaks(
    columns: dict[int, Column], outcomes: dict[int, str], leaks: list[int]
) -> list[int]:
    """Those of `leaks` that hold shots of their own, and neither a rate nor a sum of others."""
    flagged = [k for k, text in outcomes.items() if _is_flagged(text)]
    whole = [k for k in leaks if plain_integers(columns[k]) is not None]
    if (whole or flagged) and all(plain_integers(columns[k]) is not None for k in outcomes):
        leaks = whole
    if not flagged or not leaks:
        return leaks
    total = sum(real_numbers(columns[k]) for k in flagged)
    return [k for k in leaks if not np.allclose(real_numbers(columns[k]), total, rtol=1e-12)]


def _repeated_as_frequencies(
    table: Table, outcomes: dict[int, str], others: dict[int, str]
) -> list[int]:
    """The positions among `others` of the columns that give the same counts again."""
    if not others:
        return []
    try:
        counts = {text: real_numbers(table.columns[k]) for k, text in outcomes.items()}
        shares = {k: real_numbers(table.columns[k]) for k in others if others[k] in counts}
    except DataError:
        return []
    total = np.sum(list(counts.values()), axis=0)
    return [
        k for k in shares if (abs(shares[k] * total - counts[others[k]]) <= _ROUNDING * total).all()
    ]


def _remainder(amounts: list[Column], shots: Column, is_frequency: bool) -> Column:
    """What the amounts leave of each row's shots, or of 1 if they are frequencies."""
    numbers = [decimals(column, grouped=True) for column in amounts]
    is_frequency |= any(0 < number < 1 for column in numbers for number in column)
    stated = whole_numbers(shots)
    first, index = distinct_rows(stated, *(column.index for column in amounts))
    rests = []
    for row in first.tolist():
        taken = sum(of[column.index[row]] for of, column in zip(numbers, amounts, strict=True))
        rests.append(Decimal(1 if is_frequency else int(stated[row])) - taken)
        if rests[-1] < 0:
            raise shots.origin.error(
                row, "the count is more than the total.", "Check the two columns."
            )
    return replace(shots, heading="count", values=[f"{rest:f}" for rest in rests], index=index)
