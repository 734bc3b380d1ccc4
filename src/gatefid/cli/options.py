"""Arguments and flags that commands share. Nothing heavy is imported here."""

import re
from contextlib import suppress
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Argument, BadParameter, Option

from gatefid.errors import OptionError

if TYPE_CHECKING:
    from gatefid.files.exports.export import Format
    from gatefid.targets.kinds import Endianness

    Rotations = Literal["z", "z-around"]
else:  # Typer passes any word on, and the library names the choices if it is wrong
    Endianness = Format = Rotations = str

_PLAN, _DEVICE, _INPUT = "Plan", "Device", "Input"

TARGET_HELP = "The ideal gate: a name (cx, ccx, qft:4, ...) or a file (QASM, QPY, Stim, matrix)."

Target = Annotated[str, Argument(help=TARGET_HELP, show_default=False)]
PlanFile = Annotated[
    Path, Argument(help="A file or a folder that `gatefid plan` wrote.", show_default=False)
]

Epsilon = Annotated[
    float | None, Option(help="The half-width wanted, by default 0.01.", rich_help_panel=_PLAN)
]
Delta = Annotated[
    float | None,
    Option(help="The chance that the interval may miss, by default 0.05.", rich_help_panel=_PLAN),
]
Confidence = Annotated[
    str | None,
    Option(help="1 − delta, such as 0.99 or 99%.", metavar="LEVEL", rich_help_panel=_PLAN),
]
ExpectedFidelity = Annotated[
    float,
    Option(help="A guess that sizes the plan. It cannot bias the result.", rich_help_panel=_PLAN),
]
Implementation = Annotated[
    str | None,
    Option(help="The circuit that is run, if not the target itself.", rich_help_panel=_INPUT),
]
QubitOrder = Annotated[
    Endianness,
    Option(help="big, or little for matrices in Qiskit's order.", rich_help_panel=_INPUT),
]
BitOrder = Annotated[
    Endianness | None,
    Option(
        help="big, or little for outcomes and confusion matrices in Qiskit's order. By default "
        "big, or what `plan` was told for the folder.",
        rich_help_panel=_INPUT,
    ),
]
Calibration = Annotated[
    Path | None, Option(help="Readout and initial-state errors to correct.", rich_help_panel=_INPUT)
]

Noise = Annotated[
    list[str] | None,
    Option(
        help="Simulated noise, repeatable: depolarizing:p, local-depolarizing:p, dephasing:p, "
        "damping:gamma, relaxation:T1,T2,duration, overrotation:radians, phase:radians,..., "
        "zz:radians, slow:sigma, leakage:p, loss:p[,bit], thermal:p, pulses:p, readout:p,q.",
        metavar="SPEC",
        rich_help_panel=_DEVICE,
    ),
]
Actual = Annotated[
    str | None,
    Option(
        help="A channel to simulate: a propagator, Kraus matrices or a superoperator.",
        metavar="FILE",
        rich_help_panel=_DEVICE,
    ),
]
Device = Annotated[
    str | None,
    Option(
        help="aer, fake:manila or its kin, ibm:NAME, braket:local or braket:ARN.",
        metavar="NAME",
        rich_help_panel=_DEVICE,
    ),
]
Qubits = Annotated[
    str | None, Option(help="The device's physical qubits, such as 3,2.", rich_help_panel=_DEVICE)
]
Yes = Annotated[
    bool,
    Option("--yes", "-y", help="Send to paid hardware without asking.", rich_help_panel=_DEVICE),
]

ExportFormat = Annotated[
    Format, Option(help="csv, qasm2, qasm3, cirq, braket, braket-ionq or stim.")
]
Seed = Annotated[int | None, Option(help="Makes the random choices repeatable.")]
Scheduler = Annotated[
    str | None, Option(help="A Dask scheduler to do the work on.", metavar="ADDRESS")
]
Threshold = Annotated[
    float | None, Option(help="Say whether the fidelity is proved to be at least this.")
]
Report = Annotated[Path | None, Option(help="Write a self-contained HTML report.", metavar="FILE")]
Json = Annotated[bool, Option("--json", help="Print JSON instead of text.")]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace a file that exists.")]
Passes = Annotated[
    int | None,
    Option(
        help="Interleave the shots in this many passes, against drift. By default 4 to 50, and 1 "
        "on the built-in simulator.",
        rich_help_panel=_DEVICE,
    ),
]
Levels = Annotated[
    str | None,
    Option(
        help="The levels of each qubit in the channel, such as 3 or 3,2.",
        metavar="N",
        rich_help_panel=_DEVICE,
    ),
]
QubitLevels = Annotated[
    str | None,
    Option(
        help="Which two levels are the qubit's 0 and 1, by default 0,1. For each qubit: 1,2/0,1.",
        metavar="A,B",
        rich_help_panel=_DEVICE,
    ),
]
Form = Annotated[
    str | None,
    Option(
        help="What the channel's file holds: unitary, kraus, superoperator, ptm, choi or chi.",
        rich_help_panel=_DEVICE,
    ),
]
UpTo = Annotated[
    Rotations | None,
    Option(
        help="z: the fidelity after the best Z rotation on each qubit. "
        "z-around: before the gate as well.",
        metavar="z",
    ),
]


def count(text: str) -> int:
    """A whole number, which may be written 1e4 or 10,000."""
    grouped = re.fullmatch(r"\d{1,3}(,\d{3})+", text)
    with suppress(ArithmeticError, ValueError):
        number = Decimal(text.replace(",", "") if grouped else text)
        if abs(number) < 10**30 and number == int(number):
            return int(number)
    raise BadParameter(f"{text!r} is not a whole number, such as 10000 or 1e4.")


def count_option(meaning: str) -> Any:
    return Option(help=meaning, parser=count, metavar="N", rich_help_panel=_PLAN)


def delta_of(delta: float | None, confidence: str | None) -> dict[str, Any]:
    """The argument `delta`, from whichever flag was given, or nothing."""
    if confidence is None:
        return {} if delta is None else {"delta": delta}
    if delta is not None:
        raise OptionError("Both --delta and --confidence are given.", "Use one or the other.")
    with suppress(ArithmeticError):
        level = Decimal(confidence.strip().removesuffix("%"))
        level /= 100 if "%" in confidence or level >= 50 else 1
        if Decimal("0.5") <= level < 1:
            return {"delta": float(1 - level)}
    raise OptionError(
        f"--confidence is {confidence!r}.", "Give a level from 0.5 to below 1, such as 0.99 or 99%."
    )
