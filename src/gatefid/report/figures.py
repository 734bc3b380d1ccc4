"""Make Matplotlib figures in one style, without pyplot, and save them."""

import base64
import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from matplotlib import style
from matplotlib.figure import Figure

from gatefid.errors import OptionError
from gatefid.report.plots import GREY, INK, Plot
from gatefid.text.decode import PathLike
from gatefid.text.writing import write_atomically

_STYLE = {
    "font.size": 9.5,
    "text.color": INK,
    "axes.labelcolor": INK,
    "axes.edgecolor": GREY,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.titlesize": 10.5,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.formatter.useoffset": False,
    "figure.constrained_layout.h_pad": 0.07,
    "figure.constrained_layout.w_pad": 0.07,
    "figure.constrained_layout.hspace": 0.05,
    "figure.constrained_layout.wspace": 0.04,
    "grid.color": "#e8ebef",
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "legend.fontsize": 8.5,
    "legend.frameon": False,
    "svg.hashsalt": "gatefid",
}
_PAGE_WIDTH = 4.7
_UNDATED: dict[str, dict[str, Any]] = {
    "png": {},
    "svg": {"Date": None, "Creator": None},
    "pdf": {"CreationDate": None},
}


class NotebookFigure(Figure):
    """A figure that a notebook shows even if pyplot has never been loaded."""

    def _repr_png_(self) -> bytes:
        return rendered(self, "png", dpi=110)


@contextmanager
def house_style() -> Iterator[None]:
    """Draw in our style, whatever the user's settings, and leave those as they were."""
    with style.context(["default", _STYLE]):
        yield


def new_figure(width: float, height: float) -> Figure:
    """An empty figure, with its size in inches."""
    return NotebookFigure(figsize=(width, height), layout="constrained")


def set_heading(figure: Figure, text: str) -> None:
    """A heading that holds a user's words, and so is never read as a formula."""
    figure.suptitle(text, x=0.012, ha="left", fontsize=11.5, parse_math=False, usetex=False)


def rendered(figure: Figure, kind: str, dpi: int = 200) -> bytes:
    """The figure as a PNG, SVG or PDF file. The same figure gives the same bytes."""
    stream = io.BytesIO()
    with house_style():
        figure.savefig(stream, format=kind, dpi=dpi, metadata=_UNDATED[kind])
    return stream.getvalue()


def inline_image(plot: Plot) -> str:
    """The plot as an address that holds the whole picture, for a page that needs no other file."""
    with house_style():
        figure = new_figure(_PAGE_WIDTH, plot.height)
        plot.draw(figure.subplots())
    return "data:image/svg+xml;base64," + base64.b64encode(rendered(figure, "svg")).decode()


def figure_format(path: PathLike) -> str:
    """The format that a file's extension asks for."""
    kind = Path(path).suffix[1:].lower()
    if kind not in _UNDATED:
        raise OptionError(
            f"The extension of {os.fspath(path)} names no format that a plot can be saved in.",
            "End the name with .png, .svg or .pdf.",
        )
    return kind


def save_figure(figure: Figure, path: PathLike, *, overwrite: bool) -> None:
    """Write the figure whole or not at all."""
    write_atomically(path, rendered(figure, figure_format(path)), overwrite=overwrite)
