"""Plan, run and analyse in one call."""

import os
import warnings
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

from gatefid.devices.base import Device, check_device
from gatefid.devices.description import limits_of
from gatefid.devices.simulators import truth
from gatefid.devices.simulators.channel import Channel
from gatefid.devices.simulators.simulator import Simulator
from gatefid.direct.analysis.conclusion import INCLUDES_SPAM
from gatefid.direct.calibration.correction import (
    check_calibration,
)
from gatefid.errors import GatefidWarning, LimitError, OptionError
from gatefid.experiment.options import (
    PlanOptions,
    checked_options,
    takes_plan_options,
    with_run_options,
)
from gatefid.experiment.passes import checked_passes
from gatefid.experiment.run import Run
from gatefid.files.calibration_file import CalibrationLike, load_calibration
from gatefid.notes import Note, Topic
from gatefid.results.result import Result
from gatefid.targets.kinds import Endianness, TargetLike
from gatefid.targets.load import load_gate
from gatefid.workflow.families import FAMILIES
from gatefid.workflow.measuring import Measuring

if TYPE_CHECKING:
    from gatefid.files.runs.folder import RunFolder

_FILE_ENDINGS = (".json", ".csv", ".txt", ".html", ".pdf", ".xlsx", ".png")


@takes_plan_options
def estimate(
    target: TargetLike,
    device: Device,
    *,
    max_shots: int | None = None,
    threshold: float | None = None,
    stop_at_verdict: bool = False,
    calibration: "CalibrationLike | None" = None,
    implementation: "TargetLike | None" = None,
    qubit_order: Endianness = "big",
    passes: int | None = None,
    output: str | os.PathLike[str] | None = None,
    **options: Unpack[PlanOptions],
) -> Result:
    """Estimate the average fidelity of a gate on a device, with a certified interval.

    If the gate is worse than expected, `tuned` adds rounds until the half-width reaches epsilon.

    Under `amplified`, it starts with a few sequences to find the depth. Where a fault keeps the
    interval wide, it stops after about three times its usual shots, unless `max_shots` is given.
    In a layer of gates, the half-width is that of each block, and an idle qubit is a block too. A
    block that is far better than the others is measured to the half-width of a typical one.

    With `up_to`, a pilot finds the Z phases first, for up to 8 connected qubits, or 5 under
    `amplified`. Its shots are part of the result's cost.

    Args:
        target: The ideal gate: a name, a file, a matrix, or a framework's circuit.
        device: A `Simulator`, `Channel`, `QiskitDevice`, `CirqDevice`, or any other `Device`.
        max_shots: The limit on all rounds together. The default is a million shots, or twenty
            times the first round if that is more.
        threshold: Say whether the interval proves that F_av is at least this.
        stop_at_verdict: Take small rounds, and stop once `threshold` is proved or disproved.
        calibration: Readout and initial-state errors to correct, as for `analyze`.
        implementation: The circuit that is run, where it differs from the target.
        qubit_order: "little" if a plain matrix has qubit 0 as its least significant bit.
        passes: The passes of each round, as for `run`.
        output: A folder that keeps every round's plan and counts. The same call then resumes,
            on the same device, and `analyze` reads it without one.
        **options: Those of `PlanOptions`.

    Returns:
        The estimate and its certified interval. If the data contradicts the assumptions there is
        no interval, and the first warning says why.

    Raises:
        GatefidError: For whatever `plan`, `run` and `analyze` raise. Options are checked before
            any shot is taken.

    Example:
        >>> device = gatefid.devices.Simulator(["damping:0.01"])
        >>> result = gatefid.estimate("cz", device, epsilon=0.01, seed=1)
        >>> low, high = result.interval
        >>> low < result.exact < high
        True
    """
    check_device(device)
    if options.get("calibrate") and calibration is not None:
        raise OptionError("A calibration is both given and asked for.", "Use one or the other.")
    gate = load_gate(target, implementation, qubit_order=qubit_order)
    folder = None if output is None else _opened(Path(output))
    if options.get("seed") is None and folder is not None and folder.rounds:
        options["seed"] = folder.header().options.seed
    asked = checked_options(gate.qubits, **options)
    asked = replace(
        with_run_options(asked, max_shots, threshold, stop_at_verdict),
        calibration=None if calibration is None else load_calibration(calibration, gate.qubits),
        device=limits_of(device, gate),
    )
    if asked.calibration is not None:  # refuse a poor one before any shot is paid for
        check_calibration(asked.calibration, asked.delta)
    measuring = Measuring(device, None if passes is None else checked_passes(passes))
    run = Run(gate=gate, options=asked)
    run, result = measuring.finish(run, folder)
    return _with_exact_value(_with_advice(result), run, device)


def _opened(path: Path) -> "RunFolder":
    from gatefid.files.runs.folder import RunFolder

    if path.suffix.lower() in _FILE_ENDINGS and not path.is_dir():
        warnings.warn(
            f"The output {path} will be a folder, which keeps the plans and counts. For the "
            "result itself, redirect what --json prints, or use --report.",
            GatefidWarning,
            stacklevel=4,
        )
    return RunFolder(path)


def _with_exact_value(result: Result, run: Run, device: Device) -> Result:
    """A built-in simulator knows it, unless some of the shots may come from elsewhere."""
    if not isinstance(device, Simulator | Channel) or (run.origin and run.origin.reused):
        return result
    try:
        true = truth.true_fidelities(
            run.gate,
            device,
            cycle=FAMILIES[result.protocol].measures_cycle,
            phases=result.phases,
            phases_before=result.phases_before,
        )
    except LimitError:
        return result
    return replace(result, exact=true.average_fidelity)


def _with_advice(result: Result) -> Result:
    """`estimate` has more ways than `analyze` to get past preparation and readout."""
    floor = "" if result.reference else " --reference shows their floor."
    advice = Note(
        Topic.UNCORRECTED,
        f"{INCLUDES_SPAM} Correct the readout with --calibrate or --calibration, or get past both "
        f"with --protocol amplified.{floor}",
    )
    notes = (advice if note.topic is Topic.UNCORRECTED else note for note in result.warnings)
    return replace(result, warnings=tuple(notes))
