"""The plots that a result of any protocol has. Each function fills one pair of axes."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from gatefid.report.numbers import percent
from gatefid.report.plots import BLUE, GREEN, GREY, INK, ORANGE, RED, Plot, legend
from gatefid.results.findings import Estimate, Findings, Interval
from gatefid.results.presentation import Exhibits
from gatefid.results.text import block_qubits

AVERAGE_LABEL = r"average fidelity $F_\mathrm{av}$"
BASIS_COLOURS = (GREEN, ORANGE)
_MOST_LABELS = 17


def every_plot(result: Findings, exhibits: Exhibits) -> dict[str, Plot]:
    """By name: the intervals, then the family's own plots, then a layer's blocks."""
    intervals = Plot(
        title="Certified interval",
        draw=partial(draw_intervals, result=result),
        height=1.05 + 0.36 * len(interval_rows(result)),
    )
    plots = {"intervals": intervals, **exhibits.plots}
    if result.blocks:
        draw = partial(draw_blocks, blocks=result.blocks)
        plots["blocks"] = Plot(title="Errors by block", draw=draw)
    return plots


def known_fidelities(result: Findings) -> list[tuple[float, dict[str, Any]]]:
    """The known fidelities that are drawn as lines."""
    exact = r"exact $F_\mathrm{av}$" if result.classical_fidelities else "exact"
    marks = [
        (result.threshold, {"color": RED, "ls": "--", "label": "threshold"}),
        (result.exact, {"color": INK, "ls": ":", "label": exact}),
    ]
    return [(value, {**look, "lw": 1.1}) for value, look in marks if value is not None]


def interval_rows(result: Findings) -> list[tuple[str, float | None, Interval | None, str]]:
    """The label, estimate, interval and colour of each bar."""
    name = "corrected" if result.raw else "gate" if result.reference else r"$F_\mathrm{av}$"
    rows = [
        ("cycle" if result.gate_alone else name, result.average_fidelity, result.interval, BLUE)
    ]
    if alone := result.gate_alone:
        rows.append(("gate alone\n(modelled)", alone.average_fidelity, alone.interval, ORANGE))
    if result.classical_fidelities and result.classical_intervals:
        for j, value in enumerate(result.classical_fidelities):
            rows.append((f"$F_{j + 1}$", value, result.classical_intervals[j], BASIS_COLOURS[j]))
    bare = "layers alone" if result.gate_alone else "reference"
    for label, other in (("raw", result.raw), (bare, result.reference)):
        if other:
            rows.append((label, other.average_fidelity, other.interval, GREY))
    return rows


def draw_intervals(axes: Axes, result: Findings) -> None:
    """The certified intervals, one above the other."""
    rows = interval_rows(result)
    for place, (_, value, interval, colour) in enumerate(rows):
        if interval is not None:
            axes.barh(
                place, interval[1] - interval[0], 0.34, interval[0], color=colour, alpha=0.25, lw=0
            )
            axes.vlines(interval, place - 0.17, place + 0.17, color=colour, lw=1.5)
        if value is not None:
            axes.plot(value, place, "o", color=colour, ms=6, zorder=3)
    for value, look in known_fidelities(result):
        axes.axvline(value, **look)
    axes.use_sticky_edges = False
    axes.margins(x=0.12)
    axes.set_yticks(range(len(rows)), [row[0] for row in rows])
    axes.set_ylim(len(rows) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
    axes.grid(visible=False, axis="y")
    axes.spines["left"].set_visible(False)
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    what = "fidelity" if result.classical_fidelities else AVERAGE_LABEL
    how = f"certified at {percent(result.confidence)}" if result.certified else "not certified"
    axes.set_xlabel(f"{what}, {how}")
    legend(axes)


def draw_blocks(axes: Axes, blocks: Sequence[Estimate]) -> None:
    """Each block's error with its certified interval, and beside it that of its gate alone."""
    series = [(blocks, BLUE, "cycle")]
    if alone := [block.gate_alone for block in blocks if block.gate_alone]:
        series.append((alone, ORANGE, "gate alone (modelled)"))
    for shift, (found, colour, name) in enumerate(series):
        places = np.arange(len(found)) + 0.25 * shift
        low, high = np.array([each.error_interval or (np.nan, np.nan) for each in found]).T
        axes.vlines(places, low, high, color=colour, lw=1.5, alpha=0.45)
        errors = np.array([each.gate_error for each in found], float)
        axes.plot(places, errors, "o", ms=4 if len(found) <= 20 else 2.5, color=colour, label=name)
    stride = -(-len(blocks) // _MOST_LABELS)
    labels = [block_qubits(block).replace(", ", ",") for block in blocks[::stride]]
    axes.set_xticks(
        range(0, len(blocks), stride),
        labels,
        rotation=90 * (len(labels) > 6),
        fontsize=8,
        parse_math=False,
    )
    axes.axhline(0, color=GREY, lw=0.9)
    axes.grid(visible=False, axis="x")
    axes.set_xlabel("qubits of the block")
    axes.set_ylabel("error, with its certified interval")
    legend(axes)
