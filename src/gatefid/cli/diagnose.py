"""`gatefid diagnose`."""

import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import gatefid
from gatefid.cli import options as o
from gatefid.cli.output import check_writable, print_json, warn
from gatefid.errors import OptionError

if TYPE_CHECKING:
    from gatefid.results.budget import Budget
    from gatefid.results.result import Result
    from gatefid.targets.kinds import Endianness as Order
else:  # Typer passes any word on, and the library names the choices if it is wrong
    Order = str

_DATA = "Circuits that were measured already"
_USUAL_GUESS = 0.99


def diagnose(
    target: Annotated[
        str,
        Argument(help=f"{o.TARGET_HELP} Or the folder of an amplified run.", show_default=False),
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
    shots: Annotated[
        int | None, o.count_option("All the shots to take, by default 40,000.")
    ] = None,
    max_circuits: Annotated[int | None, o.count_option("The most distinct circuits.")] = None,
    max_depth: Annotated[int | None, o.count_option("The most gates in a sequence.")] = None,
    expected_fidelity: o.ExpectedFidelity = _USUAL_GUESS,
    duration: Annotated[
        str | None,
        Option(help="How long a cycle takes, such as 68ns. Gives T1 and T2.", metavar="TIME"),
    ] = None,
    data: Annotated[
        Path | None,
        Option(
            help="A folder of OpenQASM files, in place of a device.",
            metavar="FOLDER",
            rich_help_panel=_DATA,
        ),
    ] = None,
    counts: Annotated[
        Path | None,
        Option(
            help="Their counts: CSV with circuit, outcome and count, or JSON.",
            metavar="FILE",
            rich_help_panel=_DATA,
        ),
    ] = None,
    bit_order: Annotated[
        Order | None,
        Option(help="big, or little for outcomes in Qiskit's order.", rich_help_panel=_DATA),
    ] = None,
    implementation: o.Implementation = None,
    qubit_order: o.QubitOrder = "big",
    output: Annotated[
        Path | None,
        Option(
            "--output",
            "-o",
            help="Keep plans and counts here, and resume from them.",
            metavar="FOLDER",
        ),
    ] = None,
    plot: Annotated[
        Path | None, Option(help="Draw the budget: PNG, SVG or PDF.", metavar="FILE")
    ] = None,
    overwrite: o.Overwrite = False,
    seed: o.Seed = None,
    scheduler: o.Scheduler = None,
    as_json: o.Json = False,
) -> None:
    """Say what a gate's error is made of: angles, relaxation, dephasing, slow noise and leakage."""
    from gatefid.cli.devices import (
        choose_device,
        output_folder,
        scheduler_executor,
        warn_if_flawless,
    )
    from gatefid.diagnosis.circuit_files import circuits_with_counts
    from gatefid.diagnosis.strategy import DEFAULT_SHOTS
    from gatefid.targets.named.names import is_name
    from gatefid.workflow.bit_order import UNSTATED

    if plot is not None:
        from gatefid.report.figures import figure_format

        figure_format(plot)
        check_writable(plot, overwrite)
    if (data is None) != (counts is None):
        raise OptionError(
            "--data and --counts belong together.",
            "Give the folder of the circuits, and the file of their counts.",
        )
    is_run = os.path.isdir(target) and not is_name(target)
    measuring = {
        "--noise": noise,
        "--actual": actual,
        "--device": device,
        "--qubits": qubits,
        "--shots": shots,
        "--output": output,
        "--passes": passes,
        "--max-circuits": max_circuits,
        "--max-depth": max_depth,
        "--implementation": implementation,
        "--levels": levels,
        "--qubit-levels": qubit_levels,
        "--form": form,
        "--seed": seed,
        "--expected-fidelity": None if expected_fidelity == _USUAL_GUESS else expected_fidelity,
    }
    if is_run or data is not None:
        given = measuring | ({"--data": data} if is_run else {})
        for flag in (flag for flag, value in given.items() if value is not None):
            raise OptionError(
                f"{flag} does not apply to shots that were taken already.", "Leave it out."
            )
    elif bit_order is not None:
        raise OptionError("--bit-order is for counts that were taken already.", "Leave it out.")
    with scheduler_executor(scheduler) as executor:
        if is_run:
            order = UNSTATED if bit_order is None else bit_order
            budget = gatefid.analyze(target, bit_order=order).budget(
                duration=duration, executor=executor
            )
        elif data is not None and counts is not None:
            pairs = circuits_with_counts(data, counts)
            budget = gatefid.diagnose(
                target,
                data=pairs,
                duration=duration,
                bit_order=bit_order,
                qubit_order=qubit_order,
                executor=executor,
            )
        else:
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
            output = output_folder(output, device)
            budget = gatefid.diagnose(
                target,
                chosen,
                shots=DEFAULT_SHOTS if shots is None else shots,
                duration=duration,
                max_circuits=max_circuits,
                max_depth=max_depth,
                expected_fidelity=expected_fidelity,
                implementation=implementation,
                qubit_order=qubit_order,
                passes=passes,
                output=output,
                seed=seed,
                executor=executor,
            )
    _print_budget(budget, as_json, plot, overwrite)


def _print_budget(
    budget: "Budget[Result]", as_json: bool, plot: Path | None, overwrite: bool
) -> None:
    from gatefid.results.budget import budget_text

    if as_json:
        print_json(budget.to_dict())
    else:
        print(budget_text(budget, warnings=False))
    sys.stdout.flush()
    warn(budget.warnings)
    if plot is not None:
        from gatefid.report.figures import save_figure

        save_figure(budget.plot(), plot, overwrite=overwrite)
