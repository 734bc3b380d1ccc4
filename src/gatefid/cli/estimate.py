"""`gatefid estimate`."""

import sys
import time
from pathlib import Path
from typing import Annotated

from typer import Option

import gatefid
from gatefid.cli import options as o
from gatefid.cli.output import check_writable, print_result


def estimate(
    target: o.Target,
    noise: o.Noise = None,
    actual: o.Actual = None,
    device: o.Device = None,
    qubits: o.Qubits = None,
    yes: o.Yes = False,
    protocol: o.Protocol = "auto",
    estimator: o.Estimator = "tuned",
    epsilon: o.Epsilon = None,
    delta: o.Delta = 0.05,
    shots: o.Shots = None,
    max_shots: Annotated[
        int | None,
        Option(
            help="The limit on added rounds.",
            show_default="a million, or 20 times the plan",
            rich_help_panel="Plan",
        ),
    ] = None,
    max_circuits: o.MaxCircuits = None,
    expected_fidelity: o.ExpectedFidelity = 0.99,
    bases: o.Bases = None,
    calibrate: o.Calibrate = False,
    reference: Annotated[
        bool,
        Option(
            "--reference", help="Also run the identity, to show the floor.", rich_help_panel="Plan"
        ),
    ] = False,
    calibration: o.Calibration = None,
    implementation: o.Implementation = None,
    qubit_order: o.QubitOrder = "big",
    threshold: o.Threshold = None,
    output: Annotated[
        Path | None,
        Option(
            "--output",
            "-o",
            help="Keep plans and counts here, and resume from them.",
            metavar="FOLDER",
        ),
    ] = None,
    report: o.Report = None,
    overwrite: o.Overwrite = False,
    seed: o.Seed = None,
    scheduler: o.Scheduler = None,
    as_json: o.Json = False,
) -> None:
    """Plan, run and analyse in one step."""
    from gatefid.cli.devices import choose_device, scheduler_executor

    check_writable(report, overwrite)
    chosen = choose_device(noise, actual, device, qubits, yes, qubit_order)
    if output is None and device is not None and device.lower().startswith("ibm:"):
        output = Path(time.strftime("gatefid-%Y%m%d-%H%M%S"))  # paid shots are always kept
        print(f"Counts are kept in {output}. To resume, add -o {output}.", file=sys.stderr)
    with scheduler_executor(scheduler) as executor:
        result = gatefid.estimate(
            target,
            chosen,
            protocol=protocol,
            estimator=estimator,
            epsilon=epsilon,
            delta=delta,
            shots=shots,
            max_shots=max_shots,
            max_circuits=max_circuits,
            expected_fidelity=expected_fidelity,
            bases=bases,
            threshold=threshold,
            calibrate=calibrate,
            calibration=calibration,
            reference=reference,
            implementation=implementation,
            qubit_order=qubit_order,
            output=output,
            seed=seed,
            executor=executor,
        )
    print_result(result, as_json, report, overwrite)
