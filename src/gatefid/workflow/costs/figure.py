"""Shots against qubits. Counts outgrow floating point, so the axis holds their logarithms."""

import math
from typing import Any, get_args

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator

from gatefid.direct.designs.table import ESTIMATORS
from gatefid.direct.planning.costs import generic_cost
from gatefid.direct.protocols.table import PAPER_PROTOCOLS
from gatefid.experiment.plan import ProtocolName
from gatefid.report import numbers
from gatefid.report.figures import house_style, new_figure, set_heading
from gatefid.report.markup import shortened
from gatefid.report.plots import BLUE, GREEN, GREY, INK, ORANGE
from gatefid.report.rows import printable
from gatefid.workflow.costs.table import CostTable

_COLOURS = dict(zip(get_args(ProtocolName), (BLUE, GREEN, ORANGE, "tab:purple"), strict=True))
_LINEAR_QUBITS = 24
_DECADES = 16
"""The least height of the axis. Lines for general gates may leave through its top."""


def resources_figure(resources: CostTable) -> Figure:
    with house_style():
        figure = new_figure(7.6, 4.4)
        axes = figure.subplots()
        handles = _curves(axes, resources) + _marks(axes, resources)
        axes.set_xlabel("qubits")
        axes.set_ylabel("expected shots")
        axes.yaxis.set_major_locator(MaxNLocator(8, integer=True, steps=[1, 2, 5, 10]))
        axes.yaxis.set_major_formatter(FuncFormatter(lambda y, _: f"$10^{{{y:.0f}}}$"))
        axes.legend(handles=handles, loc="upper left", bbox_to_anchor=(1.01, 1), labelspacing=0.7)
        confidence = numbers.percent(1 - resources.delta)
        set_heading(
            figure, f"Shots for a half-width of {resources.epsilon:g} at {confidence} confidence"
        )
    return figure


def _curves(axes: Axes, resources: CostTable) -> list[Line2D]:
    n = resources.qubits
    widths = list(range(1, max(n + 2, 10) + 1))
    axes.xaxis.set_major_locator(MaxNLocator(12, integer=True))
    if n > _LINEAR_QUBITS:
        widths = sorted({n, *(round(width) for width in np.geomspace(1, 1.5 * n, 48))})
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter(FuncFormatter(lambda x, _: f"{x:g}"))
    each = resources.tomography_shots // resources.tomography_settings
    tomography = [math.log10(each * 12**width) for width in widths]
    handles = axes.plot(widths, tomography, ":", color=GREY, lw=1.6, label="tomography")
    for place, protocol in enumerate(PAPER_PROTOCOLS):
        colour = _COLOURS[protocol.name]
        for clifford in (False, True):
            costs = (
                generic_cost(protocol, width, clifford, resources.epsilon, resources.delta)
                for width in widths
            )
            shots = [math.log10(cost.shots or 1) for cost in costs]
            label = f"{protocol}, {'Clifford' if clifford else 'general'}"
            # The Clifford lines of choi and two-design all but coincide, so their dashes alternate.
            dashes: Any = (4 * (place == 0), (4, 4)) if clifford else "-"
            axes.plot(widths, shots, ls=dashes, color=colour, lw=1.5, label=label)
        handles.append(Line2D([], [], color=colour, lw=5, label=protocol.name))
    return [
        *handles,
        Line2D([], [], color=INK, lw=1.3, label="textbook, general gates"),
        Line2D([], [], color=INK, lw=1.3, ls="--", label="textbook, Clifford gates"),
    ]


def _marks(axes: Axes, resources: CostTable) -> list[Line2D]:
    """Without a target the textbook costs lie on the curves, and only the tuned ones are marked."""
    handles: dict[str, Line2D] = {}
    heights = []
    for cost in resources.costs:
        tuned = ESTIMATORS[cost.estimator].adaptive
        if not cost.shots or (resources.target is None and not tuned):
            continue
        gate, marker = resources.target or "a random gate", "D" if tuned else "o"
        if resources.target is None and cost.gates == "clifford":
            gate, marker = "a Clifford gate", "s"
        label = f"{cost.estimator}, {shortened(printable(gate), 22)}"
        look: dict[str, Any] = {"marker": marker, "ls": "", "mew": 1.4}
        look["mfc"] = None if tuned else "white"
        size = 9 - 2 * list(_COLOURS).index(cost.protocol)  # so that equal costs all show
        heights.append(math.log10(cost.shots))
        axes.plot(resources.qubits, heights[-1], color=_COLOURS[cost.protocol], ms=size, **look)
        # An escaped dollar sign starts no formula.
        handles[label] = Line2D([], [], color=INK, ms=6, label=label.replace("$", r"\$"), **look)
    lowest = min(min(np.asarray(line.get_ydata())) for line in axes.lines)
    top = max([lowest + _DECADES, *(1.1 * height for height in heights)])
    axes.set_ylim(math.floor(lowest - 0.3), min(top, axes.dataLim.y1 + 0.5))
    return list(handles.values())
