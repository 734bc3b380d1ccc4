"""Counts from a column that may hold frequencies instead."""

import re
from decimal import Decimal

import numpy as np

from gatefid.arrays import Ints, add_up
from gatefid.notes import Note, Topic
from gatefid.text.column import Column
from gatefid.text.numerals import decimals, is_digits, whole_numbers


def read_amounts(
    amount: Column, shots: Column | None, group: Ints, *, headed_frequency: bool
) -> tuple[Ints, list[str]]:
    """The count of each row, and notes. `shots` states the total of each row's `group`."""
    if shots is not None and not any(shots.values):
        shots = None
    if is_digits(amount) and shots is None and not headed_frequency:
        return whole_numbers(amount), []
    numbers = decimals(amount, grouped=True)
    values = np.array(numbers, np.float64)[amount.index]
    sums = np.bincount(group, values)
    are_frequencies = all(0 <= number <= 1 for number in numbers) and (
        headed_frequency
        or any(0 < number < 1 for number in numbers)
        or (shots is not None and bool((sums <= 1).all()))
    )
    if not are_frequencies or not len(values):
        count = whole_numbers(amount)
        if shots is None and headed_frequency and len(count) and (abs(sums - 100) <= 1).all():
            raise amount.refusal(
                0, "may be a percentage.", "If it is not, head the column `count`."
            )
        return count, [] if shots is None else _compare_totals(count, shots, group)
    if shots is None:
        raise amount.refusal(
            next((value for value, number in enumerate(numbers) if 0 < number < 1), 0),
            "is a frequency, and without the number of shots no interval can be given.",
            "Give the counts themselves, or add a column `shots`.",
        )
    return _counts_of_frequencies(amount, numbers, whole_numbers(shots), group), []


def _counts_of_frequencies(
    amount: Column, numbers: list[Decimal], stated: Ints, group: Ints
) -> Ints:
    """Each row's frequency times its `stated` shots. `numbers` are the values of `amount`."""
    values = np.array(numbers, np.float64)[amount.index]
    count = np.rint(values * stated).astype(np.int64)
    # Rounded frequencies do only if they leave one whole number possible.
    last_digit = min(int(number.as_tuple().exponent) for number in numbers)
    slack = stated * 10.0**last_digit / 2
    allowed = np.where(slack < 0.5, slack, 0) + 1e-15 * stated + 1e-9
    if last_digit < -7:  # they may have passed through single precision
        allowed = np.maximum(allowed, np.minimum(1e-7 * stated, 0.1))
    unclear = abs(values * stated - count) > allowed
    if unclear.any():
        row = int(np.argmax(unclear))
        raise amount.origin.error(
            row,
            f"the frequency {amount.values[amount.index[row]]} of {stated[row]:,} shots does not "
            "give one whole count.",
            "Give the raw counts, or uncorrected frequencies with more digits.",
        )
    totals = add_up(group, count, len(count))[group]
    uneven = (stated == 0) | (totals % np.maximum(stated, 1) != 0)
    if uneven.any():
        row = int(np.argmax(uneven))
        raise amount.origin.error(
            row,
            f"the frequencies of this setting give {totals[row]:,} shots, not {stated[row]:,}.",
            "List every outcome that occurred. Give the counts themselves.",
        )
    return count


def stated_shots(shots: Column) -> Ints:
    """For each row the total that is stated, or 0 where the cell gives none."""
    stated = np.zeros(len(shots.values), np.int64)
    for value, text in enumerate(shots.values):
        digits = re.sub(r"[.,]0{1,2}$|[,' ](?=\d{3})", "", text)
        stated[value] = int(digits) if digits.isdecimal() and len(digits) < 17 else 0
    return stated[shots.index]


def _compare_totals(count: Ints, shots: Column, group: Ints) -> list[str]:
    stated = stated_shots(shots)
    totals = add_up(group, count, len(count))[group]
    differs = (stated > 0) & (totals % np.maximum(stated, 1) != 0)
    if not differs.any():
        return []
    lacking = differs & (totals < stated)
    row = int(np.argmax(lacking if lacking.any() else differs))
    finding = (
        f"{shots.origin.name}, {shots.origin.of(row)}: the counts of this setting add up to "
        f"{totals[row]:,}, not to the {stated[row]:,} shots stated."
    )
    if not lacking.any():
        return [f"{finding} The counts were used as they are."]
    remedy = (
        "Shots that are left out bias the result. If they leaked, were lost or were discarded, "
        "give them the outcome `lost`. If they were never taken, correct the total."
    )
    return [Note(Topic.CONTRADICTION, f"{finding} {remedy}")]
