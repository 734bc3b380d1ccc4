"""The geometry and the colours of a chip's map, which the page and the figure share."""

import math
from dataclasses import dataclass

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import Colormap, ListedColormap, LogNorm, to_hex
from matplotlib.ticker import LogLocator

from gatefid.arrays import Floats
from gatefid.devices.chips.chip import label_order
from gatefid.experiment.hardware import QubitLabel
from gatefid.parallel import serial_blas
from gatefid.surveys.findings import SurveyedGate, SurveyFindings
from gatefid.surveys.layout import spread_out

_LEAST_SPAN = 3.0
"""The scale covers at least this factor, so that scatter alone does not look like a difference."""

_MOST_LAID_OUT = 3000
"""More qubits than this are put on a grid, as a layout takes the square of them in memory."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Drawing:
    """`points` has each qubit's place, in units of a usual coupler's length, from (0, 0) down.

    `thickness` is 1, or less where a qubit has so many couplers that they would hide each other.
    """

    points: dict[QubitLabel, Floats]
    scale: LogNorm
    colours: Colormap
    thickness: float

    def colour_of(self, gate: SurveyedGate) -> str:
        return to_hex(self.colours(float(self.scale(max(gate.gate_error or 0, 1e-9)))))

    @property
    def size(self) -> Floats:
        size: Floats = np.max(list(self.points.values()), axis=0)
        return size

    @property
    def ticks(self) -> list[float]:
        low, high = float(self.scale.vmin or 0), float(self.scale.vmax or 1)
        steps: tuple[float, ...] = (1, 2, 5) if high < 300 * low else (1,)
        if high < 8 * low:
            steps = (1, 1.5, 2, 3, 5, 7)
        ticks = LogLocator(subs=steps, numticks=99).tick_values(low, high)
        return [float(tick) for tick in ticks if low <= tick <= high]


def drawing_of(survey: SurveyFindings) -> Drawing:
    errors = [max(gate.gate_error or 0, 1e-6) for gate in survey._with_status("certified")]
    low, high = min(errors, default=0.01), max(errors, default=0.01)
    spare = math.sqrt(max(_LEAST_SPAN * low / high, 1))
    points = _points(survey)
    return Drawing(
        points=points,
        scale=LogNorm(low / spare, high * spare, clip=True),
        colours=ListedColormap(colormaps["plasma"](np.linspace(0, 0.87, 256))),  # not too pale
        thickness=min(2 * len(points) / len(survey.gates), 1.0),
    )


def _points(survey: SurveyFindings) -> dict[QubitLabel, Floats]:
    labels = sorted({q for gate in survey.gates for q in gate.device_qubits}, key=label_order)
    node = {label: place for place, label in enumerate(labels)}
    edges = np.array([[node[q] for q in gate.device_qubits] for gate in survey.gates])
    known = [survey._positions[label] for label in labels if label in survey._positions]
    if len(set(known)) == len(labels):
        points = np.array(known, float)
    elif len(labels) > _MOST_LAID_OUT:
        points = np.column_stack(np.divmod(np.arange(len(labels)), math.isqrt(len(labels))))[
            :, ::-1
        ]
    else:
        with serial_blas():
            points = spread_out(edges, len(labels))
    lengths = np.linalg.norm(points[edges[:, 0]] - points[edges[:, 1]], axis=1)
    usual = np.quantile(lengths, min(0.5, len(labels) / len(edges) / 2))  # the short ones, if dense
    return dict(zip(labels, (points - points.min(axis=0)) / usual, strict=True))
