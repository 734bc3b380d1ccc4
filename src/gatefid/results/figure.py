"""A result's plots, together in one figure."""

from typing import Any

from matplotlib.figure import Figure

from gatefid.report.figures import house_style, new_figure, set_heading
from gatefid.report.markup import shortened
from gatefid.report.rows import title
from gatefid.results import numbers
from gatefid.results.findings import Findings
from gatefid.results.plots import every_plot, interval_rows
from gatefid.results.presentation import Presentation
from gatefid.results.spread import leading_gates
from gatefid.results.text import block_place

_TITLE_PAD = 20
"""Points, which leave room for a legend under the title."""

_A_ROW = 3


def result_figure(result: Findings, shown: Presentation) -> Figure:
    every = every_plot(result, shown.exhibits(result))
    top, *rest = every
    across = max(len(rest) if len(rest) <= _A_ROW else 2, 1)
    rows = [rest[start : start + across] for start in range(0, len(rest), across)]
    heights = [0.5 + 0.3 * len(interval_rows(result)), *[2.6] * len(rows)]
    with house_style():
        figure = new_figure(max(4.6 * across, 8), sum(heights) + 1.1 * len(heights) + 0.3)
        mosaic: Any = [[top] * across, *rows]
        for key, axes in figure.subplot_mosaic(mosaic, height_ratios=heights).items():
            every[str(key)].draw(axes)
            axes.set_title(every[str(key)].title, pad=_TITLE_PAD)
        name = title(shortened(result.target, 24), result.qubits)
        relation = "in" if result.average_fidelity is None else "="
        what = "corrected " * bool(result.raw) + shown.quantity
        what += " (up to Z)" * (result.phases is not None)
        said = f"{what} {relation} {numbers.brief(result)}"
        for label, gate in leading_gates(result)[:1]:
            place = f" {block_place(gate)}" if gate.qubits else ""
            said = f"{label.lower()}{place} = {numbers.brief_error(gate)}"
        set_heading(figure, f"{name}: {said}")
    return figure
