"""Turn counts into a result."""

import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from gatefid.direct.existing import as_existing
from gatefid.errors import DataError, OptionError
from gatefid.experiment.checks import (
    UpTo,
    checked_delta,
    checked_expected_fidelity,
    checked_slow_noise,
    checked_threshold,
    checked_up_to,
    fraction,
)
from gatefid.experiment.counts import Counts
from gatefid.experiment.options import options_of
from gatefid.experiment.plan import Plan
from gatefid.experiment.rounds import Round, checked_round
from gatefid.experiment.run import Run
from gatefid.files.calibration_file import CalibrationLike, load_calibration
from gatefid.files.counts.selection import Selection
from gatefid.files.counts.sources import CountsLike, as_counts
from gatefid.notes import Note, Topic
from gatefid.parallel import serial_blas
from gatefid.results.certificate import with_origin
from gatefid.results.result import Result
from gatefid.targets.kinds import Endianness, TargetLike
from gatefid.targets.load import load_target
from gatefid.targets.target import Target
from gatefid.workflow.bit_order import UNSTATED, read_in_order
from gatefid.workflow.course import Course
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
    slow_noise: float | None = None,
    up_to: UpTo | None = None,
    bit_order: Endianness = UNSTATED,
    qubit_order: Endianness = "big",
) -> Result:
    """Estimate the fidelity from counts, with a certified interval.

    Without a plan, the fidelity is a weighted sum of the frequencies, with the weights that scatter
    least. No physical channel is fitted, because such a fit reads too low for a good gate. The
    bases of two truth tables must differ on every qubit, as ZZ and XX do.

    In Python or in a JSON file, counts may have these forms:

    - By setting id: `{"bcdfghjk-0": {"00": 487, "11": 513}}`.
    - By labels: `{("Z+X-", "ZX"): {"01": 980}}`, or in JSON `{"Z+X-,ZX": {"01": 980}}`.
    - Records: `[{"prepare": "Z+X-", "measure": "ZX", "counts": {"01": 980}}]`.
    - A list of dictionaries in the plan's order, or a Qiskit `Result`.
    - An array of bits with the shape (settings, shots, qubits).
    - A data frame with the headings that `load_counts` reads.

    In place of one setting's dictionary, you may give a list of bit strings, an array of bits,
    Qiskit's `Counts` or `BitArray`, or a `cirq.Result`.

    Tomography from qiskit-experiments must use `PauliMeasurementBasis`, with
    `PauliPreparationBasis` or `Pauli6PreparationBasis`, and must not reorder its qubits. Bare
    records are read as six inputs if some `p_idx` is above 3, and otherwise as four. So give the
    `ExperimentData` if you used only some of the six. Of a parallel or batch experiment, give one
    entry of `child_data()`, which is read as bare records. Bits outside `clbits` are summed over,
    and circuits for readout mitigation are left out.

    Args:
        counts: Counts, a file, Qiskit count dictionaries, or qiskit-experiments tomography data.
            Or the folder of a run, which needs neither `plan` nor `target`.
        plan: The plan that was run, or its file.
        target: Instead of `plan`, the ideal gate of data that was taken without one.
        calibration: Readout and initial-state errors to correct: a `Calibration`, a file, a
            data frame, a dictionary of columns, each qubit's two rates as in
            `[(0.012, 0.081), (0.015, 0.062)]`, or a confusion matrix. A table may have the readout
            fidelities `F0` and `F1` in place of the rates. A matrix is best labelled, by a column
            `prepared` or `measured`, or as `{prepared: {outcome: count}}`. In a bare one, the
            prepared states are the rows or the columns, whichever have equal sums. Chances are
            taken as exact, unless they come as in `{"confusion": matrix, "shots": 2000}`.
        select: The rows to use where a table holds several groups, such as {"qubit": "q0"}.
        delta: The chance that the interval may miss: by default the plan's, or else 0.05.
        threshold: Say whether the interval proves that F_av is at least this.
        expected_fidelity: With `target`, a guess at F_av (0.99) that tunes the scores. For the
            guarantee to hold it must not come from these counts.
        pulse_error: How far the angles of the pulses that prepare and measure may be off, as a
            share up to 0.1. It widens the interval of a design that is open to that, such as
            four-input tomography. The default is 0.01 without a plan, and 0 with one. If a
            detuning leaves |1⟩ off by an angle θ, count θ/π.
        slow_noise: In `amplified`, the share of the error that may vary between shots: by default
            the plan's. For the guarantee to hold, a smaller one must not come from these counts.
        up_to: "z" for the fidelity after the best Z rotation on each qubit, or "z-around"
            for the best before the gate as well. A random share of the
            shots finds those, and the rest certify. The settings must allow it, as tomography does.
            An ordinary amplified plan still gives the angles, but with a wide interval.
        bit_order: "little" if outcomes have qubit 0 on the right, as Qiskit's do. It also orders a
            plain confusion matrix. Left out, it is the order that `plan` was told for a folder.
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
    is_folder = isinstance(counts, str | os.PathLike) and os.path.isdir(counts)
    if is_folder and any(e is not None for e in (plan, target, select, expected_fidelity)):
        raise OptionError(
            f"The folder {counts} holds its own plans.",
            "Leave out plan, target, select and expected_fidelity.",
        )
    if not is_folder and (plan is None) == (target is None):
        raise OptionError(
            "Analysis needs a plan or a target, and not both.",
            "Give the plan that was run, the target of data that was taken without one, or the "
            "folder of a run in place of the counts.",
        )
    threshold, up_to = checked_threshold(threshold), checked_up_to(up_to)
    delta = None if delta is None else checked_delta(delta)
    if pulse_error is not None and fraction("pulse_error", pulse_error, 0.01, closed=True) > 0.1:
        raise OptionError(
            f"pulse_error is {pulse_error:g}, too large for a first-order allowance.",
            "Give at most 0.1, or take data from all six inputs.",
        )
    with serial_blas():
        if is_folder:
            run, pilot, notes = _kept(Path(str(counts)), bit_order)
        else:
            read = partial(as_counts, counts, bit_order=bit_order, select=select)
            ideal = None if target is None else load_target(target, qubit_order=qubit_order)
            data = _one_round(read, plan, ideal, delta, expected_fidelity)
            run = Run(gate=data.plan.gate, options=options_of(data.plan)).with_round("round", data)
            pilot, notes = None, []
        options = run.options
        if calibration is not None:
            given = load_calibration(calibration, run.gate.qubits, run.bit_order or bit_order)
            options = replace(options, calibration=given)
        if threshold is not None:
            options = replace(options, threshold=threshold)
        if slow_noise is not None:
            if not FAMILIES[options.protocol].measures_cycle:
                raise OptionError(
                    "slow_noise applies only to the amplified protocol.", "Leave it out."
                )
            options = replace(options, slow_noise=checked_slow_noise(slow_noise))
        run = _with_plans(replace(run, options=options), delta, pulse_error)
        if up_to and up_to != options.up_to:
            result = _up_to_z(run, up_to)
        else:
            result = Course(run, pilot).result(run)
    if is_folder and not run.stopped and any(n.topic is Topic.WIDTH for n in result.warnings):
        flag = "" if bit_order == "big" else f" --bit-order {bit_order}"
        advice = f"`gatefid plan --after {counts}{flag}` gives the round that the data calls for."
        notes.append(Note(Topic.WIDTH, advice))
    return replace(result, warnings=(*result.warnings, *notes))


def _kept(path: Path, bit_order: Endianness) -> tuple[Run, Counts | None, list[Note]]:
    """The finished rounds of a folder, any counts that only add to the cost, and what to say."""
    from gatefid.files.runs.folder import RunFolder

    folder = RunFolder(path)
    run, waiting = read_in_order(folder, bit_order)
    notes = [
        Note(Topic.DATA, f"{each.counts.name} is missing or unfinished, so that round is left out.")
        for each in waiting
    ]
    return run, folder.pilot_counts(), notes


def _one_round(
    read: Callable[..., Counts],
    plan: object,
    ideal: Target | None,
    delta: float | None,
    expected_fidelity: float | None,
) -> Round:
    if ideal is not None:
        return _without_plan(read, ideal, delta, expected_fidelity)
    if expected_fidelity is not None:
        raise OptionError(
            "A plan's expected fidelity is fixed when it is made.", "Leave it out here."
        )
    made = as_plan(plan)
    if made.probes:
        raise DataError(
            "This plan holds probes, which mean something only with the rounds before them.",
            "Give the folder of the run to `gatefid diagnose`, or to `analyze`.",
        )
    return checked_round(made, read(made))


def _with_plans(run: Run, delta: float | None, pulse_error: float | None) -> Run:
    """The run with what the analysis was told in place of what its plans say."""

    def told(data: Round) -> Round:
        plan = replace(data.plan, delta=delta or data.plan.delta, pulse_error=pulse_error)
        return Round(plan, data.counts)

    return replace(
        run, rounds=tuple(map(told, run.rounds)), reference=tuple(map(told, run.reference))
    )


def _up_to_z(run: Run, up_to: UpTo) -> Result:
    if len(run.rounds) != 1 or run.options.up_to:
        raise OptionError(
            "The rounds of this run were sized for other Z phases, so they cannot be scored again.",
            "Give up_to when the run begins. Under amplified, `Result.budget()` gives the angles.",
        )
    options = replace(run.options, up_to=up_to)
    strategy = FAMILIES[options.protocol].strategy(run.gate, options)
    return with_origin(strategy.result_up_to_z(run.rounds[0]), run.origin)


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
    guess = checked_expected_fidelity(guess)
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
