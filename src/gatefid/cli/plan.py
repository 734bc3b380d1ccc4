"""`gatefid plan`."""

from pathlib import Path
from typing import Annotated

from typer import Option

import gatefid
from gatefid.cli import options as o
from gatefid.cli.output import check_writable, print_json, warn

_KEYS = (
    "id",
    "qubits",
    "protocol",
    "estimator",
    "design",
    "shots",
    "circuits",
    "draws",
    "half_width",
    "epsilon",
    "delta",
    "expected_fidelity",
    "bases",
    "seed",
    "reason",
    "warnings",
)


def plan(
    target: o.Target,
    output: Annotated[Path | None, Option("--output", "-o", help="The plan file to write.")] = None,
    protocol: o.Protocol = "auto",
    estimator: o.Estimator = "tuned",
    epsilon: o.Epsilon = None,
    delta: o.Delta = 0.05,
    shots: o.Shots = None,
    max_circuits: o.MaxCircuits = None,
    expected_fidelity: o.ExpectedFidelity = 0.99,
    bases: o.Bases = None,
    calibrate: o.Calibrate = False,
    implementation: o.Implementation = None,
    qubit_order: o.QubitOrder = "big",
    overwrite: o.Overwrite = False,
    seed: o.Seed = None,
    scheduler: o.Scheduler = None,
    as_json: o.Json = False,
) -> None:
    """Design an experiment, and write it to a file."""
    from gatefid.cli.devices import scheduler_executor
    from gatefid.report.text import plan_text

    check_writable(output, overwrite)
    with scheduler_executor(scheduler) as executor:
        made = gatefid.plan(
            target,
            protocol=protocol,
            estimator=estimator,
            epsilon=epsilon,
            delta=delta,
            shots=shots,
            max_circuits=max_circuits,
            expected_fidelity=expected_fidelity,
            bases=bases,
            calibrate=calibrate,
            implementation=implementation,
            qubit_order=qubit_order,
            seed=seed,
            executor=executor,
        )
    if output is not None:
        gatefid.save_plan(made, output, overwrite=overwrite)
    if as_json:
        print_json({"target": made.gate.target.name, **{key: getattr(made, key) for key in _KEYS}})
    else:
        print(plan_text(made))
    warn(made.warnings)
