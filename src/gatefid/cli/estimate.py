"""`gatefid estimate`."""

import sys
import time
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import gatefid
from gatefid.cli import options as o
from gatefid.cli.output import check_writable, print_result
from gatefid.cli.planning import with_planning_flags


@with_planning_flags
def estimate(
    target: o.Target,
    noise: o.Noise = None,
    actual: o.Actual = None,
    device: o.Device = None,
    qubits: o.Qubits = None,
    yes: o.Yes = False,
    levels: o.Levels = None,
    qubit_levels: o.QubitLevels = None,
    form: o.Form = None,
    passes: o.Passes = None,
    max_shots: Annotated[
        int | None, o.count_option("The limit on added rounds, by default a million or 20 plans.")
    ] = None,
    calibration: o.Calibration = None,
    threshold: o.Threshold = None,
    stop_at_verdict: Annotated[
        bool,
        Option("--stop-at-verdict", help="Stop once the threshold is proved or disproved."),
    ] = False,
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
    scheduler: o.Scheduler = None,
    as_json: o.Json = False,
    **options: Any,
) -> None:
    """Plan, run and analyse in one step."""
    from gatefid.cli.devices import choose_device, scheduler_executor
    from gatefid.devices.named import is_paid

    check_writable(report, overwrite)
    chosen = choose_device(
        noise,
        actual,
        device,
        qubits,
        yes,
        options["qubit_order"],
        levels=levels,
        qubit_levels=qubit_levels,
        form=form,
    )
    if output is None and device is not None and is_paid(device):
        output = Path(time.strftime("gatefid-%Y%m%d-%H%M%S"))  # paid shots are always kept
        print(f"Counts are kept in {output}. To resume, add -o {output}.", file=sys.stderr)
    with scheduler_executor(scheduler) as executor:
        result = gatefid.estimate(
            target,
            chosen,
            max_shots=max_shots,
            passes=passes,
            threshold=threshold,
            stop_at_verdict=stop_at_verdict,
            calibration=calibration,
            output=output,
            executor=executor,
            **options,
        )
    print_result(result, as_json, report, overwrite)
