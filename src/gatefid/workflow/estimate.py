"""Plan, run and analyse in one call."""

import os
import warnings
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from gatefid.analysis.conclusion import UNCORRECTED
from gatefid.analysis.correction import prep_errors, readout_correction
from gatefid.devices import truth
from gatefid.devices.base import Device
from gatefid.devices.channel import Channel
from gatefid.devices.simulator import Simulator
from gatefid.errors import DataError, GatefidWarning, LimitError, OptionError
from gatefid.experiment.counts import Counts
from gatefid.experiment.plan import Plan
from gatefid.files.calibration_file import load_calibration
from gatefid.planning.options import DEFAULT_EPSILON, checked_options, checked_seed, whole
from gatefid.planning.planner import Planner
from gatefid.quantum.fidelity import average_from_process
from gatefid.report.display import Result, displayed
from gatefid.targets.circuit import Circuit
from gatefid.targets.gate import Gate
from gatefid.targets.load import load_gate
from gatefid.targets.target import Target
from gatefid.workflow.analyze import checked_threshold
from gatefid.workflow.rounds import Measure, in_rounds
from gatefid.workflow.run import run


def estimate(
    target: object,
    device: Device,
    *,
    protocol: str = "auto",
    estimator: str = "tuned",
    epsilon: float | None = None,
    delta: float = 0.05,
    shots: int | None = None,
    max_shots: int | None = None,
    max_circuits: int | None = None,
    expected_fidelity: float = 0.99,
    bases: str | tuple[str, str] | None = None,
    threshold: float | None = None,
    calibrate: bool = False,
    calibration: str | os.PathLike[str] | None = None,
    reference: bool = False,
    implementation: object = None,
    qubit_order: str = "big",
    output: str | os.PathLike[str] | None = None,
    seed: int | None = None,
    executor: Executor | None = None,
) -> Result:
    """Estimate the average fidelity of a gate on a device, with a certified interval.

    If the gate is worse than expected, `tuned` adds rounds until the half-width reaches epsilon.
    Arguments not listed here are those of `plan` and `analyze`.

    Args:
        device: A `Simulator`, `Channel`, `QiskitDevice`, `CirqDevice`, or any other `Device`.
        max_shots: The limit on all rounds together. The default is a million shots, or twenty
            times the first round if that is more.
        reference: Also run the identity, which shows the floor set by preparation and readout.
            It takes half of any limit on shots.
        output: A folder that keeps every round's plan and counts. The same call then resumes.
    """
    if not callable(getattr(device, "sample", None)):
        raise OptionError(
            f"A {type(device).__name__} is not a device.",
            "Wrap it in Simulator, Channel, QiskitDevice or CirqDevice, from gatefid.devices.",
        )
    if calibrate and calibration is not None:
        raise OptionError("A calibration is both given and asked for.", "Use one or the other.")
    gate = load_gate(target, implementation, qubit_order=qubit_order)
    n = gate.qubits
    limits = [limit for limit in (whole("shots", shots), whole("max_shots", max_shots)) if limit]
    limit = max(min(limits) // (2 if reference else 1), 1) if limits else None
    options = checked_options(
        n,
        protocol=protocol,
        estimator=estimator,
        epsilon=DEFAULT_EPSILON if epsilon is None and shots is None else epsilon,
        delta=delta,
        shots=limit,
        max_circuits=max_circuits,
        expected_fidelity=expected_fidelity,
        bases=bases,
    )
    threshold = checked_threshold(threshold)
    given = None if calibration is None else load_calibration(calibration, n)
    if given is not None:  # refuse a poor one before any shot is paid for
        readout_correction(given, "choi", options.delta)
        prep_errors(given)
    folder = None if output is None else Path(output)
    seed = checked_seed(_stored_seed(folder) if seed is None else seed)

    planner = Planner.choose(gate, options, seed, calibrate=calibrate)
    measure = _measurer(device, seed, folder, "round", executor)
    result = in_rounds(planner, measure, given, threshold, limit, executor)
    if isinstance(device, Simulator | Channel):
        with suppress(LimitError):
            result = replace(
                result, exact=average_from_process(truth.process_fidelity(gate, device), n)
            )
        device = truth.without_gate_noise(device)
    if reference:
        idle = Gate(Target("identity", Circuit(n, ())))
        planner = Planner.choose(idle, replace(options, protocol=result.protocol), seed)
        measure = _measurer(device, seed, folder, "reference", executor)
        floor = in_rounds(planner, measure, None, None, limit, executor)
        notes = tuple(text for text in floor.warnings if text != UNCORRECTED)  # that is its point
        result = replace(result, reference=replace(floor, warnings=notes))
    return displayed(result)


def _stored_seed(folder: Path | None) -> int | None:
    if folder is None or not (first := folder / "round-1.json").exists():
        return None
    from gatefid.files.plan_file import load_plan

    return load_plan(first).seed


def _measurer(
    device: Device, seed: int, folder: Path | None, name: str, executor: Executor | None
) -> Measure:
    def measure(plan: Plan, index: int) -> Counts:
        # Rounds can have equal settings, so each needs a random stream of its own.
        own = seed + ((2 * index + (name == "reference")) << 128)
        if folder is None:
            return run(plan, device, seed=own, executor=executor)
        stem = folder / f"{name}-{index + 1}"
        _keep(plan, stem.with_suffix(".json"))
        with warnings.catch_warnings():  # a finished round is the rule when resuming
            warnings.filterwarnings("ignore", ".*held all the planned shots", GatefidWarning)
            return run(plan, device, seed=own, output=stem.with_suffix(".csv"), executor=executor)

    return measure


def _keep(plan: Plan, path: Path) -> None:
    from gatefid.files.plan_file import load_plan, save_plan

    if not path.exists():
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            cause = f"The folder {path.parent} cannot be made: {error.strerror}."
            raise DataError(cause, "Give another output folder.") from None
        save_plan(plan, path)
    elif load_plan(path).id != plan.id:
        raise DataError(
            f"{path} holds another plan.",
            "Repeat the options that made it to resume, or give another output folder.",
        )
