"""A result, and the ways in which it shows itself."""

from concurrent.futures import Executor
from dataclasses import dataclass, field
from os import PathLike
from typing import TYPE_CHECKING

from gatefid.results import text
from gatefid.results.findings import Findings
from gatefid.results.presentation import Presentation

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from gatefid.results.budget import Budget


@dataclass(frozen=True, kw_only=True, repr=False)
class Result(Findings):
    """A gate's fidelity, with its certified interval.

    Attributes:
        average_fidelity: The estimate of F_av. It is not clipped, which would bias it, so it may
            pass 1. None in `classical`, as are `process_fidelity` and `stderr`.
        process_fidelity: The estimate of F_e.
        stderr: The standard error of `average_fidelity`. It carries no guarantee.
        interval: Holds F_av with probability at least `confidence`, given `assumptions`. It
            is None, as are `half_width` and `verdict`, if the data contradicts the assumptions.
        classical_fidelities: F_1 and F_2 for the input `bases`, within `classical_intervals`.
        half_width: Half the interval's width; in `classical`, that of the wider F_j.
        more_shots: About how many further shots would bring `half_width` down to `epsilon`.
        verdict: Whether the interval shows F_av ≥ `threshold`.
        exact: The true F_av, where the device is a built-in simulation.
        raw: The uncorrected result, where a calibration was applied.
        reference: The result for the identity, or in `amplified` for the layers alone.
        reason: Why `auto` took this protocol.
        subject: What the fidelity, and so the verdict, is about.
        unchecked: Inputs that the certificate rests on and that the data could not check.
        warnings: Sentences to read before quoting the result, as are `assumptions`.
        shots: All the shots taken, on so many distinct `circuits` and in so many `rounds`.
        seed: The seed that repeats the run, or None for data without a plan.
        gate_applications: How often the gate was applied in all the shots together.
        passes: The passes that the shots were taken in, over all rounds.
        relative_epsilon: In `amplified`, the half-width asked for as a share of the error.
        gate_alone: In `amplified` with a reference, the gate less the layers.
        blocks: In `amplified`, for a layer of gates, a result for each.
        leakage: The chance that the gate takes a random input out of the qubits' levels, within
            `leakage_interval`. None unless shots were flagged, or in `amplified` the bits show it.
        phases: With `up_to="z"`, the angle of the Rz to apply to each qubit after the gate.
        phases_before: With `up_to="z-around"`, likewise those to apply before the gate.
        slow_noise: In `amplified`, the share of the error that may vary between shots.
            It is 1 where the decay bent more than the share that was asked for allows.
        error_if_slow: The upper limit on the error (in a layer, on the worst block's) if all of it
            may vary so.
        coherent: In `amplified`, the `share` of the error that is a rotation, and its largest
            `angles`, where they are significant. They are fitted, and not certified.
        device: The name of the device, where the counts say it.
        device_qubits: The chip's own label of each qubit of the target, where it has any.
        measured: The first and the last time of measuring, in UTC.

    Example:
        >>> result = gatefid.estimate("x", gatefid.devices.Simulator("damping:0.01"), seed=1)
        >>> result.certified, result.confidence, result.subject
        (True, 0.95, 'the gate')
        >>> result.gate_error == 1 - result.average_fidelity
        True
    """

    _presentation: Presentation = field(default=Presentation(), repr=False, compare=False)

    def budget(
        self, *, duration: float | str | None = None, executor: Executor | None = None
    ) -> "Budget[Result]":
        """Fit a model to the shots of an amplified result, to say what its error is made of.

        Random sequences fix the angles. They seldom tell the other parts apart, as the probes of
        `diagnose` do. With `up_to`, the gate is taken with its Z phases.

        Args:
            duration: How long a cycle takes, in seconds or as in "68ns". It gives T1 and T2.
            executor: Where to fit the blocks of a layer. The default is a thread on each core.

        Returns:
            The budget, in which whatever these shots leave open is marked as unresolved.

        Raises:
            OptionError: If the result is not of the amplified protocol.
            LimitError: If a gate connects more than three qubits.
        """
        from gatefid.results.budget import budget_of

        return budget_of(self, duration, executor)

    def plot(self) -> "Figure":
        """Draw the interval, and the other plots of the report that the data can give.

        Returns:
            A Matplotlib figure, which pyplot does not know. Use its `savefig`.
        """
        from gatefid.results.figure import result_figure

        return result_figure(self, self._presentation)

    def report(self, path: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write one self-contained HTML page. Only `overwrite` replaces an existing file.

        Raises:
            DataError: If the file exists and `overwrite` is not set, or it cannot be written.
        """
        from gatefid.results.page import write_page

        write_page(self, self._presentation, path, overwrite=overwrite)

    def __repr__(self) -> str:
        return text.result_text(self, self._presentation)

    def _repr_html_(self) -> str:
        return text.result_html(self, self._presentation)
