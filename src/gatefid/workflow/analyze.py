"""Turn counts into a result."""

import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Literal

from gatefid.direct.existing import as_existing
from gatefid.errors import DataError, OptionError
from gatefid.experiment.checks import checked_delta, checked_up_to, fraction
from gatefid.experiment.counts import Counts
from gatefid.experiment.plan import Plan
from gatefid.experiment.rounds import Round, checked_round
from gatefid.files.calibration_file import CalibrationLike, load_calibration
from gatefid.files.counts.selection import Selection
from gatefid.files.counts.sources import CountsLike, as_counts
from gatefid.parallel import serial_blas
from gatefid.results.result import Result
from gatefid.targets.kinds import Endianness, TargetLike
from gatefid.targets.load import load_target
from gatefid.targets.target import Target
from gatefid.workflow.families import FAMILIES


def analyze(
    counts: CountsLike,
    *,
    plan: Plan | str | os.PathLike[str] | None = None,
    target: "TargetLike | None" = None,
    calibration: "CalibrationLike | None" = None,
    select: Selection | None = None,
    delta: float | None = None,
    threshold: float | None = None,
    expected_fidelity: float | None = None,
    pulse_error: float | None = None,
    up_to: Literal["z"] | None = None,
    bit_order: Endianness = "big",
    qubit_order: Endianness = "big",
) -> Result:
    """Estimate the fidelity from counts, with a certified interval.

    Args:
        counts: Counts, a file, Qiskit count dictionaries, or qiskit-experiments tomography data.
        plan: The plan that was run, or its file.
        target: Instead of `plan`, the ideal gate of data that was taken without one.
        calibration: Readout and initial-state errors to correct: a `Calibration`, a file, a
            dictionary, or a confusion matrix.
        select: The rows to use where a table holds several groups, such as {"qubit": "q0"}.
        delta: The chance that the interval may miss: by default the plan's, or else 0.05.
        threshold: Say whether the interval proves that F_av is at least this.
        expected_fidelity: With `target`, a guess at F_av (0.99) that tunes the scores. For the
            guarantee to hold it must not come from these counts.
        pulse_error: How far the angles of the pulses that prepare and measure may be off, as a
            share up to 0.1. It widens the interval of a design that is open to that, such as
            four-input tomography. The default is 0.01 without a plan, and 0 with one.
        up_to: "z" for the fidelity after the best Z rotation on each qubit. A random share of the
            shots finds those, and the rest certify. The settings must allow it, as tomography does.
        bit_order: "little" if outcomes have qubit 0 on the right, as Qiskit's do. It also orders a
            plain confusion matrix.
        qubit_order: "little" if a plain matrix has qubit 0 as its least significant bit.

    Returns:
        The estimate and its certified interval. If the data contradicts the assumptions there is
        no interval, and the first warning says why.

    Raises:
        DataError: If the counts cannot be read, are not this plan's, or leave a setting out.
        UndeterminedError: If data without a plan gives neither a value nor bounds. It lists the
            settings to add.

    Example:
        >>> plan = gatefid.plan("cz", seed=1)
        >>> counts = gatefid.run(plan, gatefid.devices.Simulator("damping:0.01"), seed=1)
        >>> gatefid.analyze(counts, plan=plan, threshold=0.95).verdict
        'proved'
    """
    if (plan is None) == (target is None):
        raise OptionError(
            "Analysis needs a plan or a target, and not both.",
            "Give the plan that was run, or the target of data that was taken without one.",
        )
    threshold, up_to = checked_threshold(threshold), checked_up_to(up_to)
    if pulse_error is not None and fraction("pulse_error", pulse_error, 0.01, closed=True) > 0.1:
        raise OptionError(
            f"pulse_error is {pulse_error:g}, too large for a first-order allowance.",
            "Give at most 0.1, or take data from all six inputs.",
        )
    read = partial(as_counts, counts, bit_order=bit_order, select=select)
    with serial_blas():
        if plan is None:
            data = _without_plan(
                read, load_target(target, qubit_order=qubit_order), delta, expected_fidelity
            )
        else:
            if expected_fidelity is not None:
                raise OptionError(
                    "A plan's expected fidelity is fixed when it is made.", "Leave it out here."
                )
            made = as_plan(plan)
            if delta is not None:
                made = replace(made, delta=checked_delta(delta))
            data = checked_round(made, read(made))
        given = (
            None
            if calibration is None
            else load_calibration(calibration, data.plan.qubits, bit_order)
        )
        data = data._replace(plan=replace(data.plan, pulse_error=pulse_error))
        family = FAMILIES[data.plan.protocol]
        if up_to:
            return family.analyze_up_to_z(data, given, threshold)
        return family.analyze([data], given, threshold)


def checked_threshold(threshold: float | None) -> float | None:
    return None if threshold is None else fraction("threshold", threshold, 0.99, closed=True)


def as_plan(plan: object) -> Plan:
    """A plan, loaded if it is a path."""
    if isinstance(plan, Plan):
        return plan
    if isinstance(plan, str | os.PathLike):
        from gatefid.files.plans.file import load_plan

        return load_plan(plan)
    raise OptionError(f"A {type(plan).__name__} is not a plan.", "Give a Plan or its file.")


def _without_plan(
    read: Callable[..., Counts], ideal: Target, delta: float | None, expected_fidelity: float | None
) -> Round:
    delta = checked_delta(0.05 if delta is None else delta)
    guess = 0.99 if expected_fidelity is None else expected_fidelity
    guess = fraction("expected_fidelity", guess, 0.99, closed=True)
    counts = read(qubits=ideal.qubits).merged()
    if counts.settings is None:
        raise DataError(
            f"These counts name the settings of plan {counts.plan_id}, not inputs and bases.",
            "Give that plan instead of a target.",
        )
    if counts.qubits != ideal.qubits:
        raise DataError(
            f"The counts are of {counts.qubits} qubits, but the target acts on {ideal.qubits}.",
            "Give the target that was measured.",
        )
    if not counts.shots:
        raise DataError("The counts hold no shots.", "Give a table with at least one count.")
    return as_existing(ideal, counts.settings, counts, delta, guess)
