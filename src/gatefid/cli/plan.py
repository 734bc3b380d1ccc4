"""`gatefid plan`."""

import os
import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import gatefid
from gatefid.cli import options as o
from gatefid.cli.output import check_writable, print_json, warn
from gatefid.cli.planning import changed_flags, with_planning_flags

if TYPE_CHECKING:
    from gatefid.experiment.plan import Plan

_KEYS = (
    "id",
    "qubits",
    "protocol",
    "estimator",
    "design",
    "shots",
    "circuits",
    "draws",
    "gate_applications",
    "half_width",
    "epsilon",
    "relative_epsilon",
    "delta",
    "expected_fidelity",
    "bases",
    "seed",
    "reason",
    "warnings",
)


@with_planning_flags
def plan(
    target: Annotated[str | None, Argument(help=o.TARGET_HELP, show_default=False)] = None,
    output: Annotated[
        str | None,
        Option(
            "--output",
            "-o",
            help="The plan file to write. A folder, or a name that ends in /, begins a run of "
            "several rounds.",
            metavar="PATH",
        ),
    ] = None,
    after: Annotated[
        Path | None,
        Option(help="Add the round that this run's data calls for.", metavar="FOLDER"),
    ] = None,
    bit_order: o.BitOrder = None,
    probes: Annotated[
        bool, Option("--probes", help="With -o FOLDER, begin the run that `diagnose` would take.")
    ] = False,
    device: o.Device = None,
    qubits: o.Qubits = None,
    overwrite: o.Overwrite = False,
    scheduler: o.Scheduler = None,
    as_json: o.Json = False,
    **options: Any,
) -> None:
    """Design an experiment, and write it to a file or to the folder of a run."""
    from gatefid.cli.devices import choose_device, scheduler_executor

    in_folder = output is not None and (output.endswith(("/", os.sep)) or os.path.isdir(output))
    file = None if output is None or in_folder else Path(output)
    check_writable(file, overwrite)
    if after is not None:
        options = changed_flags(options) | {"after": after}
    if bit_order is not None:
        options["bit_order"] = bit_order
    if device is not None or qubits is not None:
        options["device"] = choose_device(None, None, device, qubits, False)
    if in_folder or after is not None:
        options["output"] = output
    with scheduler_executor(scheduler) as executor:
        made = gatefid.plan(target, probes=probes, executor=executor, **options)
    if made is None:
        from gatefid.files.runs.folder import RunFolder

        last = "diagnose" if RunFolder(Path(str(after))).header().options.probes else "analyze"
        done = f"The run needs no further round. For its result: {_command(last, after)}"
        print("null" if as_json else done)
        return
    if file is not None:
        gatefid.save_plan(made, file, overwrite=overwrite)
    folder = after or (Path(str(output)) if in_folder else None)
    _print_plan(made, file, folder, as_json)
    warn(made.warnings)
    if file is None and folder is None:
        warn(["The plan was not saved. Add -o plan.json to keep it."])


def _print_plan(made: "Plan", file: Path | None, folder: Path | None, as_json: bool) -> None:
    from gatefid.experiment.passes import default_passes
    from gatefid.files.round_names import counts_path, latest_plan
    from gatefid.results.text import plan_text
    from gatefid.workflow.families import FAMILIES

    passes, counts = default_passes(made), None
    if folder is not None:
        file = latest_plan(folder.expanduser())
        counts = counts_path(file)
    if as_json:
        values = {key: getattr(made, key) for key in _KEYS}
        files = {"file": file and str(file), "counts_file": counts and str(counts)}
        print_json({"target": made.gate.target.name, "passes": passes, **values, **files})
        return
    export = _command("export", file or "PLAN", "--passes", passes, "-o", "settings.csv")
    family, advice = FAMILIES[made.protocol], []
    forecast = family.forecast_rows(made)
    if folder is not None:
        forecast = forecast[:-1]  # the half-width is that of all rounds together
        after = _command("plan", "--after", folder)
        advice.append(("To measure it", export))
        advice.append(("Then", f"Save the counts as {counts}, and run: {after}"))
    elif passes > 1:
        said = (
            f"Take the shots in {passes} interleaved passes. `gatefid run` does so by itself. "
            f"For an apparatus of your own: {export}"
        )
        advice.append(("Against drift", said))
    if folder is None and file is not None and not file.suffix:
        said = f"This is a single plan. For a run of several rounds, give a folder: -o {file}-run/"
        advice.append(("Note", said))
    print(plan_text(made, family.presentation, forecast, advice))


def _command(*words: object) -> str:
    return shlex.join(["gatefid", *map(str, words)])
