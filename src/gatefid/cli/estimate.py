"""`gatefid estimate`."""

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
    from gatefid.cli.devices import choose_device, output_folder, scheduler_executor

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
    output = output_folder(output, device)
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
