"""Checks that no shot in a table of counts is counted twice or lost."""

from dataclasses import dataclass

import numpy as np

from gatefid.arrays import Ints, Mask, add_up, distinct_rows
from gatefid.text.column import Origin

_LEAST_OTHER_SETTINGS = 3
"""Settings with equal shots that it takes to show, without a plan, what the last should have."""


@dataclass(frozen=True, eq=False, kw_only=True)
class ParsedRows:
    """The numbers that were read from each row, before any rows are added up.

    Attributes:
        batch: Equal for rows of the same setting, pass and run.
        outcome: Equal for rows of the same outcome.
        planned: By setting, the shots of the plan.
    """

    setting: Ints
    passes: Ints | None
    batch: Ints
    outcome: Ints
    count: Ints
    planned: Ints | None
    origin: Origin

    def setting_totals(self, settings: int) -> Ints:
        """The shots of each setting."""
        return add_up(self.setting, self.count, settings)


def check_repeats(parsed: ParsedRows, *, flagged: Mask) -> list[str]:
    """Refuse rows that look pasted twice, and return a note on other unexplained repeats.

    Rows that are `flagged` as leaked or lost may share an outcome, as several marks stand for one.
    """
    planned, origin = parsed.planned, parsed.origin
    suspect = (parsed.count > 0) & ~flagged
    if planned is not None:
        suspect &= (parsed.setting_totals(len(planned)) > planned)[parsed.setting]
    rows = np.flatnonzero(suspect)
    batch, outcome, count = parsed.batch[rows], parsed.outcome[rows], parsed.count[rows]
    _, alike = distinct_rows(batch, outcome)
    repeats = np.bincount(alike)[alike] > 1
    if not repeats.any():
        return []
    _, same = distinct_rows(alike, count)
    is_single = np.bincount(same)[same] == 1
    pasted = np.bincount(batch, is_single)[batch] == 0
    if pasted.any():
        first, second = rows[same == same[np.argmax(pasted)]][:2]
        beyond = "" if planned is None else ", beyond the shots that were planned"
        raise origin.error(
            second,
            f"this repeats {origin.of(first)}, and every other row of its setting is repeated "
            f"too{beyond}.",
            "If the rows were pasted twice, delete the copy. If they are separate measurements, "
            "tell them apart with a column `run`.",
        )
    first, second = rows[alike == alike[np.argmax(repeats)]][:2]
    return [
        f"{origin.name}: rows with the same setting and outcome were added up, such as "
        f"{origin.of(first)} and {origin.of(second)}. A column `run` marks them as separate "
        "measurements."
    ]


def check_last_row(parsed: ParsedRows) -> list[str]:
    """Judge a last count that no line end follows, and which may so have lost digits."""
    setting, count, planned, origin = parsed.setting, parsed.count, parsed.planned, parsed.origin
    last = int(setting[-1])
    present, group = np.unique(setting, return_inverse=True)
    totals = add_up(group, count, len(present))
    others = present != last
    if planned is not None:
        expected = planned[present]
    elif others.sum() >= _LEAST_OTHER_SETTINGS:
        expected = np.full(len(present), np.quantile(totals[others], 0.5, method="lower"))
    else:
        return []
    taken, due = int(totals[~others][0]), int(expected[~others][0])
    if taken >= due:
        return []
    cause = f"the file stops with no line end, and this setting has {taken:,} of {due:,} shots."
    # A count that lost its last digit was at least ten times as large.
    may_lack_digits = 0 < 9 * count[-1] <= due - taken
    others_are_whole = (totals == expected)[others].all()
    if may_lack_digits and others_are_whole:
        raise origin.error(
            -1,
            cause,
            "If the file was cut short, restore it or delete this setting's rows. If the row is "
            "complete, end it with a line break.",
        )
    if may_lack_digits or others_are_whole:
        return [f"{origin.name}, {origin.of(-1)}: {cause} Check that it was not cut short."]
    return []
