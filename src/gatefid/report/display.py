"""The Result and Resources that users get: the plain values, able to show themselves."""

from dataclasses import fields
from typing import TYPE_CHECKING, Any

from gatefid.analysis import result as plain_result
from gatefid.planning import resources as plain_resources
from gatefid.report import text

if TYPE_CHECKING:
    from os import PathLike

    from matplotlib.figure import Figure


class Result(plain_result.Result):
    __doc__ = plain_result.Result.__doc__

    def __repr__(self) -> str:
        return text.result_text(self)

    def _repr_html_(self) -> str:
        from gatefid.report.notebook import result_html

        return result_html(self)

    def plot(self) -> "Figure":
        """The interval, convergence with shots, fidelity by input and measured against ideal.

        A panel that the data cannot give is left out.
        """
        from gatefid.report.result_figure import result_figure

        return result_figure(self)

    def report(self, path: "str | PathLike[str]", *, overwrite: bool = False) -> None:
        """Write one self-contained HTML page. Only `overwrite` replaces an existing file."""
        from gatefid.files.writing import write_atomically
        from gatefid.report.page import page

        write_atomically(path, page(self), overwrite=overwrite)


class Resources(plain_resources.Resources):
    __doc__ = plain_resources.Resources.__doc__

    def __repr__(self) -> str:
        return text.resources_text(self)

    def _repr_html_(self) -> str:
        from gatefid.report.notebook import resources_html

        return resources_html(self)

    def plot(self) -> "Figure":
        """Shots against qubits for the paper's protocols, with this table's costs marked."""
        from gatefid.report.resources_figure import resources_figure

        return resources_figure(self)


def _values(source: Any) -> dict[str, Any]:
    return {each.name: getattr(source, each.name) for each in fields(source)}


def displayed(result: plain_result.Result) -> Result:
    values = _values(result)
    for name in ("raw", "reference"):
        values[name] = values[name] and displayed(values[name])
    return Result(**values)


def displayed_resources(resources: plain_resources.Resources) -> Resources:
    return Resources(**_values(resources))
