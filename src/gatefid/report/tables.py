"""A table of plain cells, for a terminal or a notebook."""

from collections.abc import Sequence

from gatefid.report.markup import fill

Table = Sequence[Sequence[str]]
"""The headings, and then the rows."""


def table_text(table: Table, *, left: int = 0) -> str:
    """Columns are set to the right, as numbers are, except for the first `left` of them."""
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]

    def line(row: Sequence[str]) -> str:
        cells = zip(row, widths, strict=True)
        return "  ".join(c.ljust(w) if i < left else c.rjust(w) for i, (c, w) in enumerate(cells))

    return "\n".join(map(line, table))


def table_html(table: Table, total: str) -> str:
    """The table with a closing line, in the notebook's own colours."""
    return fill("report/templates/table.html", table=table, total=total)
