"""A survey's result, and the ways to use and to show it."""

from dataclasses import dataclass, replace
from os import PathLike
from typing import TYPE_CHECKING, Any, Self

from gatefid.errors import DataError
from gatefid.results.findings import Estimate
from gatefid.surveys import tables, text
from gatefid.surveys.chains import best_chain
from gatefid.surveys.comparison import caveats, counterparts, placed
from gatefid.surveys.findings import Chain, Comparison, SurveyFindings
from gatefid.text.writing import write_atomically

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True, repr=False)
class Survey(SurveyFindings):
    """The errors of a chip's two-qubit gates, with certified intervals that all hold together.

    Attributes:
        gates: A `SurveyedGate` for each coupler, in the order of their qubits.
        median_error: The median of their errors, within `median_error_interval`.
        confidence: The least chance that every interval holds, given `assumptions`.
        relative_epsilon: The half-width asked of a median gate, as a share of its error.
        slow_noise: The greatest share of an error that may vary between shots.
        device: The device's name, and `measured` the first and last time of measuring, in UTC.
        layers: The sets of gates that ran at the same time, in so many `rounds` in all.
        shots: All the shots taken, on so many `circuits`, with so many `gate_applications`.
        seed: The seed that repeats the survey.
        warnings: Sentences to read before quoting it. Each gate has its own as well.
        unchecked: Inputs that the certificates rest on and that the data could not check.
        waiting: The plan files that have yet to be measured.
        chain: The best chain, if one was asked for.
        since: The `device` and `measured` of an earlier survey that this was compared with, and
            the `confidence` in all the gates' `change`s together.

    Example:
        >>> device = gatefid.devices.Simulator("damping:0.01")
        >>> found = gatefid.survey(device, couplers="0-1,1-2", gate="cz", shots=4000, seed=1)
        >>> found.layers, [gate.device_qubits for gate in found.gates]
        (2, [(0, 1), (1, 2)])
    """

    def best_chain(self, qubits: int) -> Chain:
        """The line of so many qubits whose certified gates have the highest layer fidelity.

        Raises:
            GatefidError: If there is no such line.
        """
        return best_chain(self.gates, qubits)

    def compared_with(self, earlier: "Survey") -> Self:
        """This survey, with each gate's `earlier` and `change` filled in.

        A change is proved where the two intervals do not overlap.

        Raises:
            DataError: If the two surveys have no gate in common.
        """
        before = counterparts([placed(gate) for gate in self.gates], earlier)
        gates = [
            replace(gate, earlier=then and _numbers(then))
            for gate, then in zip(self.gates, before, strict=True)
        ]
        if not any(gate.earlier for gate in gates):
            raise DataError(
                "The earlier survey has none of these gates on the same qubits.",
                "Compare surveys of one chip and one kind of gate.",
            )
        warnings = (*self.warnings, *caveats(self, earlier))
        confidence = max(self.confidence + earlier.confidence - 1, 0.0)
        since = Comparison(device=earlier.device, measured=earlier.measured, confidence=confidence)
        return replace(self, gates=tuple(gates), warnings=warnings, since=since)

    def to_dict(self) -> dict[str, Any]:
        """The attributes as plain values, as `--json` prints them."""
        return tables.survey_dict(self)

    def save_csv(self, path: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write a table with a row for each gate. Only `overwrite` replaces an existing file.

        Raises:
            DataError: If the file exists and `overwrite` is not set, or it cannot be written.
        """
        write_atomically(path, tables.survey_csv(self), overwrite=overwrite)

    def plot(self) -> "Figure":
        """Draw the chip as a map, beside the distribution of its errors.

        Returns:
            A Matplotlib figure, which pyplot does not know. Use its `savefig`.
        """
        from gatefid.surveys.plots import survey_figure

        return survey_figure(self)

    def report(self, path: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write one self-contained HTML page. Only `overwrite` replaces an existing file.

        Raises:
            DataError: If the file exists and `overwrite` is not set, or it cannot be written.
        """
        from gatefid.surveys.page import page

        write_atomically(path, page(self), overwrite=overwrite)

    def __repr__(self) -> str:
        return text.survey_text(self)

    def _repr_html_(self) -> str:
        return text.survey_html(self)


def _numbers(gate: Estimate) -> Estimate:
    return Estimate(
        qubits=gate.qubits,
        device_qubits=gate.device_qubits,
        average_fidelity=gate.average_fidelity,
        stderr=gate.stderr,
        interval=gate.interval,
    )
