"""`gatefid plan`."""

import shlex
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import gatefid
from gatefid.cli import options as o
from gatefid.cli.output import check_writable, print_json, warn
from gatefid.cli.planning import with_planning_flags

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
    target: o.Target,
    output: Annotated[Path | None, Option("--output", "-o", help="The plan file to write.")] = None,
    overwrite: o.Overwrite = False,
    scheduler: o.Scheduler = None,
    as_json: o.Json = False,
    **options: Any,
) -> None:
    """Design an experiment, and write it to a file."""
    from gatefid.cli.devices import scheduler_executor
    from gatefid.experiment.passes import default_passes
    from gatefid.results.text import plan_text
    from gatefid.workflow.families import FAMILIES

    check_writable(output, overwrite)
    with scheduler_executor(scheduler) as executor:
        made = gatefid.plan(target, executor=executor, **options)
    if output is not None:
        gatefid.save_plan(made, output, overwrite=overwrite)
    passes = default_passes(made)
    if as_json:
        print_json(
            {
                "target": made.gate.target.name,
                "passes": passes,
                **{key: getattr(made, key) for key in _KEYS},
            }
        )
    else:
        file = "PLAN" if output is None else shlex.quote(str(output))
        advice = (
            f"Take the shots in {passes} interleaved passes. `gatefid run` does so by itself. "
            f"For an apparatus of your own: gatefid export {file} --passes {passes} -o settings.csv"
        )
        family, against = FAMILIES[made.protocol], [("Against drift", advice)] * (passes > 1)
        print(plan_text(made, family.presentation, family.forecast_rows(made), against))
    warn(made.warnings)
    if output is None:
        warn(["The plan was not saved. Add -o plan.json to keep it."])
