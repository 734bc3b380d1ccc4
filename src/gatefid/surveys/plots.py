"""A survey's plots. Each function fills one pair of axes."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from gatefid.budget.values import PARTS
from gatefid.report.figures import house_style, new_figure, set_heading
from gatefid.report.markup import shortened
from gatefid.report.plots import BLUE, GREEN, GREY, INK, ORANGE, RED, legend
from gatefid.surveys.drawing import drawing_of
from gatefid.surveys.findings import SurveyFindings
from gatefid.surveys.text import heading

_MOST_LABELS, _MOST_BUDGETS = 200, 16
_ERROR = "error of a cycle"


def survey_figure(survey: SurveyFindings) -> Figure:
    with house_style():
        figure = new_figure(11, 4.8)
        chip, spread = figure.subplots(1, 2, width_ratios=[3, 2])
        draw_map(chip, survey)
        draw_distribution(spread, survey)
        set_heading(figure, shortened(heading(survey), 110))
    return figure


def draw_map(axes: Axes, survey: SurveyFindings) -> None:
    """Each coupler in the colour of its error. Dead ones are dashed, and others dotted."""
    drawing = drawing_of(survey)
    unit = 300 / (max(drawing.size) + 1)  # about the points that a coupler is long
    looks = {"dead": (RED, "--"), "unreadable": (GREY, ":")}
    lines, colours, styles = [], [], []
    for gate in survey.gates:
        colour, style = looks.get(gate.status, looks["unreadable"])
        if gate.status == "certified":
            colour, style = drawing.colour_of(gate), "-"
        lines.append([drawing.points[qubit] for qubit in gate.device_qubits])
        colours.append(colour)
        styles.append(style)
    widths = [drawing.thickness * min(unit / 5, 6) / (1 if s == "-" else 3) for s in styles]
    axes.add_collection(LineCollection(lines, colors=colours, linestyles=styles, lw=widths))
    x, y = np.array(list(drawing.points.values())).T
    axes.scatter(x, y, min(unit / 2, 18) ** 2, "white", edgecolors=GREY, lw=min(unit / 40, 0.5))
    for label, (left, top) in drawing.points.items() if len(x) <= _MOST_LABELS else ():
        text, size = short_label(label), min(unit / 4.5, 8)
        axes.text(left, top, text, size=size, ha="center", va="center", parse_math=False)
    axes.set_aspect("equal", "datalim")
    axes.invert_yaxis()
    axes.set_axis_off()
    scale = ScalarMappable(drawing.scale, drawing.colours)
    bar = axes.figure.colorbar(scale, ax=axes, label=_ERROR, shrink=0.7, format="{x:g}")
    bar.set_ticks(drawing.ticks)
    bar.minorticks_off()


def short_label(label: object) -> str:
    """A qubit's label, cut to fit in its circle."""
    text = str(label)
    return shortened(text[2:-1].replace(" ", "") if text.startswith("q(") else text, 5)


def draw_distribution(axes: Axes, survey: SurveyFindings) -> None:
    """The certified gates from the best to the worst, each with its interval."""
    gates = [gate for gate in survey.gates if gate.error_interval is not None]
    gates.sort(key=lambda gate: gate.gate_error or 0)
    share = (np.arange(len(gates)) + 0.5) / len(survey.gates) * 100
    errors = np.array([gate.gate_error for gate in gates], float)
    low, high = np.array([gate.error_interval for gate in gates], float).reshape(-1, 2).T
    least = min([*errors[errors > 0], *high / 10, 0.1]) / 1.5
    size = min(max(40 / np.sqrt(len(gates) + 1), 1.5), 5)
    axes.hlines(share, low.clip(least), high, color=BLUE, alpha=0.35, lw=size / 3)
    axes.plot(errors.clip(least), share, "o", color=BLUE, ms=size * 0.8, label="measured")
    if reported := sorted(gate.reported for gate in survey.gates if gate.reported):
        steps = np.arange(1, len(reported) + 1) / len(reported) * 100
        axes.step([reported[0], *reported], [0, *steps], where="post", c=ORANGE, label="reported")
    if survey.median_error and survey.median_error > 0:
        axes.axvline(survey.median_error, color=INK, ls=":", lw=1, label="median")
    _log_axis(axes, "x", axes.dataLim.intervalx if gates else (1e-3, 1))
    axes.set_ylim(0, 101)
    axes.set_xlabel(f"{_ERROR}, with its certified interval")
    axes.set_ylabel("gates with less error (%)")
    legend(axes)


def draw_against_reported(axes: Axes, survey: SurveyFindings) -> None:
    """Each working gate against what the vendor's figures make of its cycle."""
    gates = [gate for gate in survey._with_status("certified") if gate.reported_cycle]
    ends = [e for gate in gates for e in (gate.reported_cycle, *(gate.error_interval or ())) if e]
    limits = min(ends) / 1.3, max(ends) * 1.3
    for is_odd, colour, label in ((False, BLUE, "explained"), (True, RED, "not explained")):
        if own := [gate for gate in gates if (gate.versus_reported is not None) == is_odd]:
            x = [gate.reported_cycle or 0 for gate in own]
            low, high = np.array([gate.error_interval for gate in own], float).T
            errors = np.array([gate.gate_error for gate in own], float).clip(limits[0])
            axes.vlines(x, low.clip(limits[0]), high, color=colour, alpha=0.35, lw=1)
            axes.plot(x, errors, "o", color=colour, ms=3, label=label)
    axes.plot(limits, limits, color=GREY, lw=0.9, zorder=1)
    for name in "xy":
        _log_axis(axes, name, limits)
    axes.set_xlabel("reported error of the gate and its pulses")
    axes.set_ylabel(_ERROR)
    legend(axes)


def draw_budgets(axes: Axes, survey: SurveyFindings) -> None:
    """The fitted error of the worst gates, by its parts. What is not resolved stays empty."""
    budgets = [gate.budget for gate in survey.gates if gate.budget is not None]
    budgets = sorted(budgets, key=lambda budget: -budget.gate_error)[:_MOST_BUDGETS]
    places, left = np.arange(len(budgets)), np.zeros(len(budgets))
    axes.barh(places, [budget.gate_error for budget in budgets], fill=False, ec=GREY, lw=0.6)
    for name, colour in zip(PARTS, (RED, BLUE, GREEN, ORANGE, INK, GREY), strict=True):
        sizes = [max(b.parts[name].value, 0) * (b.fits and b.parts[name].resolved) for b in budgets]
        axes.barh(places, sizes, left=left, color=colour, label=name)
        left = left + sizes
    labels = [",".join(map(short_label, budget.labels)) for budget in budgets]
    axes.set_yticks(places, labels, fontsize=8, parse_math=False)
    axes.invert_yaxis()
    axes.grid(visible=False, axis="y")
    axes.set_xlabel(f"fitted {_ERROR}")
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, borderaxespad=0)


def _log_axis(axes: Axes, name: str, limits: "tuple[float, float] | np.ndarray") -> None:
    low, high = limits[0] / 1.15, limits[1] * 1.15
    axes.set(**{f"{name}scale": "log", f"{name}lim": (low, high)})
    axis = axes.xaxis if name == "x" else axes.yaxis
    steps = (1, 2, 3, 5, 7) if high < 8 * low else (1, 3) if high < 2000 * low else (1,)
    axis.set_major_locator(LogLocator(subs=steps, numticks=99))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(NullFormatter())
