"""Plan, run and analyse in one call."""

import os
import warnings
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Unpack

from gatefid.devices.base import Device, check_device
from gatefid.devices.simulators import truth
from gatefid.devices.simulators.channel import Channel
from gatefid.devices.simulators.simulator import Simulator
from gatefid.direct.analysis.conclusion import INCLUDES_SPAM
from gatefid.direct.calibration.correction import (
    check_calibration,
)
from gatefid.errors import GatefidWarning, LimitError, OptionError
from gatefid.experiment.checks import whole
from gatefid.experiment.options import PlanOptions, checked_options, takes_plan_options
from gatefid.experiment.passes import checked_passes
from gatefid.files.calibration_file import CalibrationLike, load_calibration
from gatefid.notes import Note, Topic
from gatefid.results.result import Result
from gatefid.targets.circuit import Circuit
from gatefid.targets.gate import Gate
from gatefid.targets.kinds import Endianness, TargetLike
from gatefid.targets.load import load_gate
from gatefid.targets.target import Target
from gatefid.workflow.analyze import checked_threshold
from gatefid.workflow.families import FAMILIES
from gatefid.workflow.measuring import in_kept_rounds, stored_seed

_FILE_ENDINGS = (".json", ".csv", ".txt", ".html", ".pdf", ".xlsx", ".png")


@takes_plan_options
def estimate(
    target: TargetLike,
    device: Device,
    *,
    max_shots: int | None = None,
    threshold: float | None = None,
    calibration: "CalibrationLike | None" = None,
    implementation: "TargetLike | None" = None,
    qubit_order: Endianness = "big",
    passes: int | None = None,
    output: str | os.PathLike[str] | None = None,
    **options: Unpack[PlanOptions],
) -> Result:
    """Estimate the average fidelity of a gate on a device, with a certified interval.

    If the gate is worse than expected, `tuned` adds rounds until the half-width reaches epsilon.

    Args:
        target: The ideal gate: a name, a file, a matrix, or a framework's circuit.
        device: A `Simulator`, `Channel`, `QiskitDevice`, `CirqDevice`, or any other `Device`.
        max_shots: The limit on all rounds together. The default is a million shots, or twenty
            times the first round if that is more.
        threshold: Say whether the interval proves that F_av is at least this.
        calibration: Readout and initial-state errors to correct, as for `analyze`.
        implementation: The circuit that is run, where it differs from the target.
        qubit_order: "little" if a plain matrix has qubit 0 as its least significant bit.
        passes: The passes of each round, as for `run`.
        output: A folder that keeps every round's plan and counts. The same call then resumes.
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
    n = gate.qubits
    folder = None if output is None else Path(output)
    if folder is not None and folder.suffix.lower() in _FILE_ENDINGS and not folder.is_dir():
        warnings.warn(
            f"The output {folder} will be a folder, which keeps the plans and counts. For the "
            "result itself, redirect what --json prints, or use --report.",
            GatefidWarning,
            stacklevel=3,
        )
    if options.get("seed") is None:
        options["seed"] = stored_seed(folder)
    asked = checked_options(n, **options)
    family = FAMILIES[asked.protocol]
    limits = [limit for limit in (asked.shots, whole("max_shots", max_shots)) if limit]
    reference = asked.reference and not family.plans_reference
    limit = max(min(limits) // (2 if reference else 1), 1) if limits else None
    threshold = checked_threshold(threshold)
    passes = None if passes is None else checked_passes(passes)
    given = None if calibration is None else load_calibration(calibration, n)
    if given is not None:  # refuse a poor one before any shot is paid for
        check_calibration(given, asked.delta)

    asked = replace(asked, shots=limit, calibration=given)
    measured = partial(in_kept_rounds, passes=passes, folder=folder)
    result = measured(gate, asked, device, name="round", threshold=threshold)
    result = _with_advice(result, reference)
    if isinstance(device, Simulator | Channel):
        with suppress(LimitError):
            cycle = family.measures_cycle
            true = truth.true_fidelities(gate, device, cycle=cycle, phases=result.phases)
            result = replace(result, exact=true.average_fidelity)
        device = truth.without_gate_noise(device)
    if reference:
        idle = Gate(Target("identity", Circuit(n, ())))
        bare = replace(
            asked, protocol=result.protocol, calibrate=False, calibration=None, up_to=None
        )
        identity = measured(idle, bare, device, name="reference", threshold=None)
        # Preparation and readout errors are the point of a reference.
        notes = tuple(note for note in identity.warnings if note.topic is not Topic.UNCORRECTED)
        result = replace(result, reference=replace(identity, warnings=notes))
    return result


def _with_advice(result: Result, has_reference: bool) -> Result:
    """`estimate` has more ways than `analyze` to get past preparation and readout."""
    advice = Note(
        Topic.UNCORRECTED,
        f"{INCLUDES_SPAM} Correct the readout with --calibrate or --calibration, or get past both "
        f"with --protocol amplified.{'' if has_reference else ' --reference shows their floor.'}",
    )
    notes = (advice if note.topic is Topic.UNCORRECTED else note for note in result.warnings)
    return replace(result, warnings=tuple(notes))
