"""A plot before it is drawn, and the colours to draw it in. Matplotlib is not loaded here."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.axes import Axes

INK, GREY = "#1c2430", "#7b8594"
BLUE, ORANGE, GREEN, RED = "#1b63a8", "#d1740f", "#12866a", "#c0392b"


@dataclass(frozen=True, kw_only=True)
class Plot:
    """`draw` fills one pair of axes. In a page they are `height` inches high."""

    title: str
    draw: Callable[["Axes"], None]
    height: float = 3.1


def legend(axes: "Axes") -> None:
    """Above the axes, where it covers no data."""
    if axes.get_legend_handles_labels()[0]:
        axes.legend(
            loc="lower right",
            bbox_to_anchor=(1, 1),
            ncols=5,
            handlelength=1.3,
            handletextpad=0.4,
            columnspacing=1,
            borderaxespad=0,
        )
