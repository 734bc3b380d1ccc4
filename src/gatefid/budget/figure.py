"""A budget's parts and angles as a figure."""

from typing import TYPE_CHECKING

import numpy as np

from gatefid.budget.text import by_size, power_of
from gatefid.budget.values import Breakdown
from gatefid.report.figures import house_style, new_figure, set_heading
from gatefid.report.markup import shortened
from gatefid.report.plots import BLUE, GREEN, GREY, INK, ORANGE, legend

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_QUBIT_COLOURS = BLUE, ORANGE, GREEN

_MOST_ANGLES = 15


def budget_figure(budget: Breakdown, heading: str) -> "Figure":
    """The parts on the left, and the largest angles on the right."""
    with house_style():
        figure = new_figure(9.6, 3.9)
        left, right = figure.subplots(1, 2)
        _draw_parts(left, budget)
        _draw_angles(right, budget)
        set_heading(figure, heading)
    return figure


def _draw_parts(axes: "Axes", budget: Breakdown) -> None:
    power, (names, parts) = power_of(budget), zip(*by_size(budget), strict=True)
    unit, shown = 10.0**power, np.array([part.resolved for part in parts])
    values, rows = shown * [part.value / unit for part in parts], np.arange(len(parts))
    is_split = 1 < len(budget.qubits) <= len(_QUBIT_COLOURS)
    rest = "together, or unresolved" if is_split else None
    axes.barh(rows, values, 0.62, color=GREY if is_split else BLUE, label=rest)
    start = np.zeros(len(parts))
    for place, label in enumerate(budget.labels if is_split else ()):
        own = shown * [p.by_qubit[place].value * p.by_qubit[place].resolved / unit for p in parts]
        name = shortened(f"qubit {label}", 16).replace("$", r"\$")
        axes.barh(rows, own, 0.62, start, color=_QUBIT_COLOURS[place], label=name)
        start += own
    stderrs = np.array([part.stderr / unit for part in parts])
    axes.errorbar(values[shown], rows[shown], xerr=stderrs[shown], fmt="none", color=INK, capsize=3)
    for row in rows[~shown]:
        axes.text(0, row, " unresolved", va="center", color=GREY)
    axes.set_yticks(rows, names)
    axes.set_ylim(len(parts) - 0.5, -0.5)
    axes.set_xlim(left=0)
    axes.grid(axis="y", visible=False)
    axes.set_xlabel(f"contribution to the gate error ($10^{{{power}}}$)")
    axes.set_title("Parts", pad=20)
    legend(axes)


def _draw_angles(axes: "Axes", budget: Breakdown) -> None:
    labels = sorted(budget.angles, key=lambda label: -abs(budget.angles[label].value))[
        :_MOST_ANGLES
    ]
    values, stderrs = np.array(
        [(budget.angles[k].value, budget.angles[k].stderr) for k in labels]
    ).T
    rows = np.arange(len(labels))
    axes.axvline(0, color=GREY, lw=1)
    axes.errorbar(1000 * values, rows, xerr=1000 * stderrs, fmt="o", ms=4, color=BLUE)
    axes.set_yticks(rows, [_sparse(label) for label in labels], family="monospace")
    axes.set_ylim(len(labels) - 0.5, -0.5)
    axes.set_xlabel("angle after the gate (mrad)")
    axes.set_title("Angles", pad=20)


def _sparse(label: str) -> str:
    """A string of a wide layer, as `Z4 Z5`."""
    factors = [f"{letter}{qubit}" for qubit, letter in enumerate(label) if letter != "I"]
    return label if len(label) <= 4 else " ".join(factors)
