"""The plots that explain a result. Each function fills one pair of axes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter, LogLocator, MaxNLocator, NullFormatter

from gatefid.direct.analysis.drift import PassEstimates
from gatefid.direct.diagnostics.by_input import InputFidelities
from gatefid.direct.diagnostics.convergence import Convergence
from gatefid.direct.diagnostics.deviations import Deviations
from gatefid.experiment.settings import bits_text
from gatefid.report.numbers import percent
from gatefid.report.plots import BLUE, GREY, INK, RED, legend
from gatefid.results.findings import Findings
from gatefid.results.plots import AVERAGE_LABEL, BASIS_COLOURS, known_fidelities

_MOST_POINTS = 3000
_MOST_LABELS = 16
_LEAST_SHOTS_A_POINT = 8

_MARKERS = {40: (4.5, 1.1), 300: (2.5, 0.6), np.inf: (1.2, 0.2)}
"""For up to so many points: the size of a marker, and the width of its error bar."""


def draw_convergence(axes: Axes, result: Findings, found: Convergence) -> None:
    """The estimate and the interval against the shots that they use."""
    shots = np.array([step.shots for step in found.steps], float)
    low, high = np.array([step.interval for step in found.steps]).T
    estimates = np.array([step.estimates for step in found.steps]).T
    whole = np.array([step.rounds > 0 for step in found.steps])
    classical = len(estimates) == 2
    band = r"bounds on $F_\mathrm{av}$" if classical else f"{percent(result.confidence)} interval"
    axes.fill_between(shots, low, high, color=BLUE, alpha=0.16, lw=0, label=band)
    axes.vlines(shots[-1], low[-1], high[-1], color=BLUE, lw=2)
    for j, values in enumerate(estimates):
        colour, name = (BASIS_COLOURS[j], f"$F_{j + 1}$") if classical else (BLUE, "estimate")
        axes.plot(shots, values, "o-", color=colour, mfc="white", ms=4, lw=1.2, label=name)
        axes.plot(shots[whole], values[whole], "o", color=colour, ms=5.5)
    for value, look in known_fidelities(result):
        axes.axhline(value, **look)
    axes.set_xscale("log")
    subs = (1, 2, 5) if shots[-1] < 100 * shots[0] else (1,)
    axes.xaxis.set_major_locator(LogLocator(subs=subs))
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    axes.xaxis.set_minor_formatter(NullFormatter())
    # The first intervals can span most of [0, 1], and must not flatten the last.
    bottom, top = axes.get_ylim()
    reach = 5 * max(high[-1] - low[-1], 1e-9)
    axes.set_ylim(max(bottom, low[-1] - reach), min(top, max(high[-1], *estimates[:, -1]) + reach))
    axes.set_xlabel("shots of the gate")
    axes.set_ylabel("fidelity" if classical else AVERAGE_LABEL)
    legend(axes)


def draw_inputs(axes: Axes, result: Findings, tables: Sequence[InputFidelities]) -> None:
    """Each input's fidelity with its standard error, and the mean that the result reports."""
    classical = result.classical_fidelities is not None
    means = result.classical_fidelities or (result.average_fidelity or 0.0,)
    total = sum(len(table.value) for table in tables)
    size, width = next(look for most, look in _MARKERS.items() if total <= most)
    start, d = 0, 1 << result.qubits
    places = []
    for j, table in enumerate(tables):
        colour = BASIS_COLOURS[j] if classical else BLUE
        name = f"{result.bases[j]} inputs" if result.bases else "input"
        x = start + np.arange(len(table.value))
        drawn = axes.errorbar(
            x, table.value, table.stderr, fmt="o", ms=size, lw=width, color=colour, label=name
        )
        for bars in drawn.lines[2]:
            bars.set(alpha=1 if total <= 40 else 0.35, rasterized=total > 300)
        drawn.lines[0].set_rasterized(total > 300)
        label = f"$F_{j + 1}$" if classical else r"$F_\mathrm{av}$"
        axes.plot([x[0] - 0.5, x[-1] + 0.5], [means[j]] * 2, color=INK, lw=1, ls="--", zorder=3)
        axes.annotate(
            label, (x[-1] + 0.5, means[j]), (2, 0), textcoords="offset points", va="center"
        )
        places.append(x)
        start += len(x) + max(len(x) // 6, 1)
    axes.grid(visible=False, axis="x")
    axes.set_xlim(-0.5 - 0.03 * total, places[-1][-1] + 0.5 + 0.09 * total)
    if classical:
        stride = -(-total // _MOST_LABELS)
        ticks = np.concatenate([x[::stride] for x in places])
        labels = [bits_text(row & 1) for table in tables for row in table.prepare[::stride]]
        axes.set_xticks(ticks, labels, rotation=90 * (result.qubits > 2), fontsize=8)
        axes.set_xlabel("input (0 is +, 1 is −)")
        legend(axes)
    else:
        bases = tables[0].prepare >> 1
        firsts = np.flatnonzero(np.append(True, (bases[1:] != bases[:-1]).any(axis=1)))
        for first, stop in list(zip(firsts, [*firsts[1:], total], strict=True))[1::2]:
            axes.axvspan(first - 0.5, stop - 0.5, color="#eef1f5", lw=0, zorder=0)
        axes.set_xticks([])
        axes.set_xlabel(f"input, basis by basis ({d + 1} bases of {d} states)")
    axes.set_ylabel("state fidelity")


def draw_values(axes: Axes, found: Deviations) -> None:
    """Measured minus ideal against ideal: single values, their pooled trend, and the worst."""
    values, trend = found.values, found.trend
    axes.axhline(0, color=GREY, lw=0.9)
    # A value from a few shots sits at ±1 whatever the gate does.
    enough = max(_LEAST_SHOTS_A_POINT, float(np.median(values.shots)) / 4)
    rows = np.flatnonzero(values.shots >= enough)
    rows = np.random.default_rng(0).permutation(rows)[:_MOST_POINTS]
    if len(rows):
        gaps = (values.measured - values.ideal)[rows]
        look: dict[str, Any] = {"color": GREY, "ms": 3, "mew": 0, "rasterized": True}
        alpha = 0.6 if len(rows) < 500 else 0.3
        axes.plot(values.ideal[rows], gaps, "o", alpha=alpha, label="single value", **look)
    if len(trend.ideal):
        axes.errorbar(
            trend.ideal,
            trend.gap,
            trend.stderr,
            fmt="D",
            color=BLUE,
            mec="white",
            mew=0.6,
            ms=6,
            lw=1.2,
            zorder=4,
            label="pooled",
        )
    outliers = [each for each in found.worst if each.sigmas > found.chance]
    if outliers:
        x, y = np.array([(each.ideal, each.measured - each.ideal) for each in outliers]).T
        axes.plot(x, y, "o", color=RED, mfc="none", ms=7, mew=1.1, label="most significant")
    axes.set_xlim(-1.1, 1.1)
    axes.set_xticks([-1, -0.5, 0, 0.5, 1])
    axes.set_xlabel("ideal Pauli expectation value")
    axes.set_ylabel("measured − ideal")
    legend(axes)


def draw_passes(axes: Axes, result: Findings, found: PassEstimates) -> None:
    """Each pass's estimate, with the error that shot noise alone would give it."""
    places = np.arange(1, len(found.value) + 1)
    size = 4 if len(places) <= 60 else 2
    axes.errorbar(
        places, found.value, found.stderr, fmt="o", ms=size, lw=0.9, color=BLUE, label="pass"
    )
    axes.step(places, found.mean, where="mid", color=INK, lw=1, ls="--", label="all passes")
    axes.xaxis.set_major_locator(MaxNLocator(8, integer=True))
    axes.set_xlabel("pass, in running order")
    what = "mean classical fidelity" if result.classical_fidelities else "average fidelity"
    axes.set_ylabel(f"raw {what}" if result.raw else what)
    legend(axes)
