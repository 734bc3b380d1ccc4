"""`gatefid run`."""

import shlex
import sys
from pathlib import Path
from typing import Annotated

from typer import Option

import gatefid
from gatefid.cli import options as o
from gatefid.cli.output import warn
from gatefid.errors import DataError


def run(
    plan: o.PlanFile,
    output: Annotated[
        Path, Option("--output", "-o", help="The counts file to write, or to resume.")
    ],
    noise: o.Noise = None,
    actual: o.Actual = None,
    device: o.Device = None,
    qubits: o.Qubits = None,
    yes: o.Yes = False,
    levels: o.Levels = None,
    qubit_levels: o.QubitLevels = None,
    form: o.Form = None,
    passes: o.Passes = None,
    qubit_order: o.QubitOrder = "big",
    overwrite: o.Overwrite = False,
    seed: o.Seed = None,
    scheduler: o.Scheduler = None,
) -> None:
    """Run a plan, and write counts as they arrive. The same command resumes."""
    from gatefid.cli.devices import choose_device, scheduler_executor, warn_if_flawless
    from gatefid.experiment.passes import default_passes

    loaded = gatefid.load_plan(plan)
    if output.exists() and output.samefile(plan):
        raise DataError(f"{output} is the plan itself.", "Write the counts to another file.")
    chosen = choose_device(
        noise,
        actual,
        device,
        qubits,
        yes,
        qubit_order,
        levels=levels,
        qubit_levels=qubit_levels,
        form=form,
    )
    warn_if_flawless(noise, actual, device)
    if passes is None and device is None:  # the file will not say that nothing could drift
        passes = default_passes(loaded)
    try:
        with scheduler_executor(scheduler) as executor:
            counts = gatefid.run(
                loaded,
                chosen,
                seed=seed,
                output=output,
                overwrite=overwrite,
                passes=passes,
                executor=executor,
            )
    except KeyboardInterrupt:
        without = " without --overwrite" if overwrite else ""
        print(f"Interrupted. To resume, give the same command{without}.", file=sys.stderr)
        raise
    print(f"{output} holds {counts.shots:,} shots of {loaded.circuits:,} circuits.")
    step = (
        ["plan", "--after", str(plan)]
        if plan.is_dir()
        else ["analyze", str(output), "--plan", str(plan)]
    )
    print("Next:", shlex.join(["gatefid", *step]))
    warn([*counts.warnings, *(counts.origin.warnings if counts.origin else ())])
