"""`gatefid analyze`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import gatefid
from gatefid.cli import options as o
from gatefid.cli.output import check_writable, print_result
from gatefid.errors import OptionError


def analyze(
    counts: Annotated[
        Path, Argument(help="CSV, XLSX or JSON, or the folder of a run.", show_default=False)
    ],
    plan: Annotated[Path | None, Option(help="The plan that was run.")] = None,
    target: Annotated[str | None, Option(help="The ideal gate, for data without a plan.")] = None,
    calibration: o.Calibration = None,
    select: Annotated[
        list[str] | None,
        Option(
            help="Use only these rows of a table with groups; repeatable.", metavar="COLUMN=VALUE"
        ),
    ] = None,
    bit_order: o.BitOrder = None,
    qubit_order: o.QubitOrder = "big",
    delta: Annotated[
        float | None,
        Option(help="The chance that the interval may miss, by default the plan's or 0.05."),
    ] = None,
    confidence: Annotated[
        str | None, Option(help="1 − delta, such as 0.99 or 99%.", metavar="LEVEL")
    ] = None,
    expected_fidelity: Annotated[
        float | None,
        Option(help="With --target, a guess made before seeing the data (0.99)."),
    ] = None,
    pulse_error: Annotated[
        float | None,
        Option(help="The share by which pulse angles may be off; without a plan 0.01 by default."),
    ] = None,
    slow_noise: Annotated[
        float | None,
        Option(help="In amplified, the share of the error that may vary between shots."),
    ] = None,
    up_to: o.UpTo = None,
    threshold: o.Threshold = None,
    report: o.Report = None,
    overwrite: o.Overwrite = False,
    as_json: o.Json = False,
) -> None:
    """Turn counts into a fidelity and its certified interval."""
    from gatefid.workflow.bit_order import UNSTATED

    check_writable(report, overwrite)
    result = gatefid.analyze(
        counts,
        plan=plan,
        target=target,
        calibration=calibration,
        select=_selection(select or []),
        pulse_error=pulse_error,
        slow_noise=slow_noise,
        up_to=up_to,
        threshold=threshold,
        expected_fidelity=expected_fidelity,
        bit_order=UNSTATED if bit_order is None else bit_order,
        qubit_order=qubit_order,
        **o.delta_of(delta, confidence),
    )
    print_result(result, as_json, report, overwrite)


def _selection(choices: list[str]) -> dict[str, list[str]] | None:
    chosen: dict[str, list[str]] = {}
    for choice in choices:
        column, equals, value = choice.partition("=")
        if not equals:
            raise OptionError(f"--select is {choice!r}.", "Write COLUMN=VALUE, such as qubit=q0.")
        chosen.setdefault(column.strip(), []).append(value.strip())
    return chosen or None
