"""What an amplified result adds to its report: the decay of the mean score with depth."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

from gatefid.amplified.analysis.curves import DecayCurve, decay_curves
from gatefid.experiment.hardware import qubits_text
from gatefid.experiment.plan import Plan
from gatefid.report.plots import BLUE, ORANGE, Plot, legend
from gatefid.results.findings import Findings
from gatefid.results.presentation import Exhibits, Presentation

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_FINE_DEPTH = 2000
"""Past this, labels at 3, 30, 300 and so on would run into their neighbours."""


class AmplifiedPresentation(Presentation):
    card_label = "Average fidelity of a cycle"
    quantity = "fidelity of a cycle"
    reference_label = "Layers alone"

    def reference_note(self, reference: Findings) -> str:
        return f"from {reference.shots:,} of the shots"

    def cost_words(self, source: Findings | Plan) -> str:
        return f", with {source.gate_applications:,} gate applications"

    def exhibits(self, result: Findings) -> Exhibits:
        if not (curves := decay_curves(result)):
            return Exhibits()
        shown, labels = shown_curves(curves), result.device_qubits or range(result.qubits)
        return Exhibits(
            plots={
                "decay": Plot(title="Decay with depth", draw=partial(draw_decay, curves=curves))
            },
            template="amplified/report.html",
            values={
                "curves": shown,
                "curve_qubits": qubits_text([labels[q] for q in shown[0].qubits]),
            },
        )


def shown_curves(curves: Sequence[DecayCurve]) -> list[DecayCurve]:
    """That of the whole target if it has one, or else of the worst block; and its reference."""
    main = min(
        (curve for curve in curves if curve.gated == curves[0].gated),
        key=lambda curve: (-len(curve.qubits), curve.fitted[-1] / max(curve.fitted[0], 1e-9)),
    )
    return [curve for curve in curves if curve.qubits == main.qubits]


def draw_decay(axes: "Axes", curves: Sequence[DecayCurve]) -> None:
    """The mean score by depth, in the band that the certified interval allows."""
    for curve in shown_curves(curves):
        colour, name = (BLUE, "with the gate") if curve.gated else (ORANGE, "layers alone")
        if curve.lower is not None and curve.upper is not None:
            label = "certified band" if curve.gated else None
            axes.fill_between(
                curve.curve_depth,
                curve.lower,
                curve.upper,
                color=colour,
                alpha=0.18,
                lw=0,
                label=label,
            )
        axes.plot(curve.curve_depth, curve.fitted, color=colour, lw=1)
        axes.errorbar(
            curve.depth, curve.mean, curve.stderr, fmt="o", ms=4, lw=1, color=colour, label=name
        )
    axes.set_xscale("symlog", linthresh=1, linscale=0.5)
    deepest = max(int(curve.depth.max()) for curve in shown_curves(curves))
    steps = (1, 3) if deepest <= _MOST_FINE_DEPTH else (1,)
    axes.set_xticks([0, *(step * 10**power for power in range(9) for step in steps)])
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.set_xlim(-0.2, 1.4 * max(deepest, 1))
    axes.set_xlabel("depth (cycles in a sequence)")
    axes.set_ylabel("mean score")
    legend(axes)
