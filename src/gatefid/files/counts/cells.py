"""The cells of a table that hold counts, whether the table is long or wide."""

from collections.abc import Collection
from dataclasses import dataclass

from gatefid.arrays import Ints
from gatefid.text.column import Column


@dataclass(frozen=True, eq=False, kw_only=True)
class CountCells:
    """The outcome and the amount of each count in a table.

    Attributes:
        row: The table's row of each count, or None if there is one count in each row.
        positions: The columns that the counts come from, or which repeat them.
        last_position: The rightmost column of counts, or None if each row is one shot.
        states_totals: Whether a column `shots` gives totals, rather than counts or shot numbers.
        is_frequency: Whether the headings call the amounts frequencies.
        in_target_order: Whether each qubit has its own column, so that no bit order applies.
    """

    outcome: Column
    amount: Column
    row: Ints | None = None
    positions: Collection[int]
    last_position: int | None
    states_totals: bool = True
    is_frequency: bool = False
    in_target_order: bool = False
    notes: tuple[str, ...] = ()

    def align(self, column: Column) -> Column:
        """A column of the table, with a row for each count."""
        return column if self.row is None else column.take(self.row)
