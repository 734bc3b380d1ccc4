"""The columns of a table that say how its counts were taken: the setting, the pass and the run."""

from dataclasses import dataclass, replace

from gatefid.arrays import Ints, distinct_rows
from gatefid.files.counts import headings
from gatefid.files.counts.selection import Selection
from gatefid.text.column import Column
from gatefid.text.numerals import is_numeral
from gatefid.text.table import Table, heading_key


@dataclass(frozen=True, eq=False, kw_only=True)
class Context:
    """The columns that describe each row. Those that the table lacks are None.

    Attributes:
        ids: The column `setting`.
        shots: The total that the table states for the row's batch.
        runs: Columns that tell repeated measurements apart, such as `job` or `date`.
        positions: Where all these stand, and the columns that the user selected by.
    """

    ids: Column | None
    prepare: Column | None
    measure: Column | None
    passes: Column | None
    shots: Column | None
    runs: tuple[Column, ...]
    positions: frozenset[int]

    def batches(self) -> Ints:
        """A number for each row, equal where the setting, the pass and the run are."""
        columns = (self.ids, self.prepare, self.measure, self.passes, *self.runs)
        return distinct_rows(*(column.distinct() for column in columns if column is not None))[1]


def find_context(table: Table, select: Selection | None) -> Context:
    """The describing columns of a table, or of the fields of a list of records."""
    passive = {*headings.RUN, *(heading_key(str(heading)) for heading in select or ())}
    positions = {position for position, key in enumerate(table.keys) if key in passive}

    def take(names: tuple[str, ...], called: str | None = None) -> Column | None:
        position = table.find(names)
        if position is None:
            return None
        positions.add(position)
        column = table.columns[position]
        return replace(column, heading=called or column.heading)

    # A column `pass` without numbers is empty, or it means "pass or fail".
    passes = table.column(headings.PASS)
    has_passes = passes is not None and any(map(is_numeral, passes.values))
    return Context(
        ids=take(headings.SETTING, "setting"),
        prepare=take(headings.PREPARE, "input"),
        measure=take(headings.MEASURE, "basis"),
        passes=take(headings.PASS, "pass") if has_passes else None,
        shots=take(headings.SHOTS),
        runs=tuple(table.columns[k] for k, key in enumerate(table.keys) if key in headings.RUN),
        positions=frozenset(positions),
    )
