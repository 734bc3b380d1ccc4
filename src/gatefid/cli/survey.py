"""`gatefid survey`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import gatefid
from gatefid.cli import options as o
from gatefid.cli.output import check_writable, print_json, warn

if TYPE_CHECKING:
    from gatefid.surveys.survey import Survey

_CHIP, _PLAN = "Chip", "Plan"


def survey(
    device: o.Device = None,
    noise: o.Noise = None,
    yes: o.Yes = False,
    passes: o.Passes = None,
    qubits: Annotated[
        str | None, Option(help="Keep to these qubits, such as 0-15,20.", rich_help_panel=_CHIP)
    ] = None,
    couplers: Annotated[
        str | None,
        Option(
            help="The couplers, if not the device's own: 0-1,1-2, a file, or all.",
            metavar="LIST",
            rich_help_panel=_CHIP,
        ),
    ] = None,
    gate: Annotated[
        str | None,
        Option(help="The two-qubit gate, if not the device's own.", rich_help_panel=_CHIP),
    ] = None,
    relative_epsilon: Annotated[
        float | None,
        Option(
            help="A median gate's half-width, as a share of its error, by default 0.25.",
            rich_help_panel=_PLAN,
        ),
    ] = None,
    delta: o.Delta = None,
    confidence: o.Confidence = None,
    slow_noise: Annotated[
        float | None,
        Option(
            help="The share of an error that may vary between shots, by default 0.5.",
            rich_help_panel=_PLAN,
        ),
    ] = None,
    shots: Annotated[int | None, o.count_option("A budget for all layers, never exceeded.")] = None,
    max_circuits: Annotated[int | None, o.count_option("The most distinct circuits.")] = None,
    max_depth: Annotated[int | None, o.count_option("The most gates in a sequence.")] = None,
    expected_fidelity: Annotated[
        float | None,
        Option(help="A guess at a median gate, by default the vendor's.", rich_help_panel=_PLAN),
    ] = None,
    chain: Annotated[
        int | None, Option(help="Find the best chain of so many qubits.", metavar="N")
    ] = None,
    since: Annotated[
        Path | None, Option(help="An earlier survey to compare each gate with.", metavar="FOLDER")
    ] = None,
    diagnose: Annotated[bool, Option("--diagnose", help="Add each gate's error budget.")] = False,
    output: Annotated[
        Path | None,
        Option(
            "--output",
            "-o",
            help="Keep plans and counts here, and resume from them. Without a device, write a "
            "laboratory's next plans, or read the survey that is there.",
            metavar="FOLDER",
        ),
    ] = None,
    bit_order: Annotated[
        str | None, Option(help="little, if a laboratory's outcomes have qubit 0 last.")
    ] = None,
    report: o.Report = None,
    csv: Annotated[Path | None, Option(help="Write a table of every gate.", metavar="FILE")] = None,
    overwrite: o.Overwrite = False,
    seed: o.Seed = None,
    scheduler: o.Scheduler = None,
    as_json: o.Json = False,
) -> None:
    """Certify every two-qubit gate of a chip."""
    from gatefid.cli.devices import choose_device, output_folder, scheduler_executor
    from gatefid.devices.named import is_paid

    for path in (report, csv):
        check_writable(path, overwrite)
    chosen = choose_device(noise, None, device, None, yes) if device is not None or noise else None
    output = output_folder(output, device)
    if device is not None and is_paid(device):
        print("The cost shown is the limit for the whole survey.", file=sys.stderr)
    unchecked: dict[str, Any] = {"bit_order": bit_order, **o.delta_of(delta, confidence)}
    with scheduler_executor(scheduler) as executor:
        found = gatefid.survey(
            chosen,
            couplers=couplers,
            gate=gate,
            qubits=qubits,
            chain=chain,
            since=since,
            diagnose=diagnose,
            relative_epsilon=relative_epsilon,
            slow_noise=slow_noise,
            shots=shots,
            max_circuits=max_circuits,
            max_depth=max_depth,
            expected_fidelity=expected_fidelity,
            passes=passes,
            output=output,
            seed=seed,
            executor=executor,
            **unchecked,
        )
    _print(found, as_json)
    if csv is not None:
        found.save_csv(csv, overwrite=overwrite)
    if report is not None:
        found.report(report, overwrite=overwrite)


def _print(found: "Survey", as_json: bool) -> None:
    from gatefid.surveys.text import survey_text

    if as_json:
        print_json(found.to_dict())
    else:
        print(survey_text(found, warnings=False))
    sys.stdout.flush()
    warn(found.warnings)
    if found.waiting:
        plan = found.waiting[0]
        print(
            f"Measure each of these plans. For the first, `gatefid export {plan} -o FILE` gives "
            f"the circuits, {plan.parent / 'qubits.csv'} says which qubits they are for, and "
            f"the counts belong in {plan.with_suffix('.csv')}. Then repeat this command.",
            file=sys.stderr,
        )
