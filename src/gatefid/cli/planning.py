"""The flags that `plan` and `estimate` share, declared once."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

from typer import Option

from gatefid.cli import options as o

_PANEL = "Plan"


def _flags(
    protocol: Annotated[
        str,
        Option(
            help="auto, choi (A), two-design (B), classical (C) or amplified.",
            rich_help_panel=_PANEL,
        ),
    ] = "auto",
    estimator: Annotated[
        str, Option(help="tuned, or the paper's textbook.", rich_help_panel=_PANEL)
    ] = "tuned",
    epsilon: o.Epsilon = None,
    relative_epsilon: Annotated[
        float | None,
        Option(
            help="In amplified, the half-width as a share of the error, by default 0.2.",
            rich_help_panel=_PANEL,
        ),
    ] = None,
    slow_noise: Annotated[
        float,
        Option(
            help="In amplified, the share of the error that may vary between shots.",
            rich_help_panel=_PANEL,
        ),
    ] = 0.5,
    delta: o.Delta = None,
    confidence: o.Confidence = None,
    shots: Annotated[int | None, o.count_option("A budget, never exceeded.")] = None,
    max_circuits: Annotated[int | None, o.count_option("The most distinct circuits.")] = None,
    max_depth: Annotated[
        int | None, o.count_option("In amplified, the most gates in a sequence.")
    ] = None,
    expected_fidelity: o.ExpectedFidelity = 0.99,
    expected_readout: Annotated[
        str,
        Option(
            help="A guess at the readout errors, to size a calibrated plan.",
            metavar="P,Q",
            rich_help_panel=_PANEL,
        ),
    ] = "0.01,0.03",
    bases: Annotated[
        str | None,
        Option(help="The input bases of classical, such as ZX/XZ.", rich_help_panel=_PANEL),
    ] = None,
    calibrate: Annotated[
        bool,
        Option("--calibrate", help="Add readout calibration circuits.", rich_help_panel=_PANEL),
    ] = False,
    reference: Annotated[
        bool,
        Option(
            "--reference",
            help="Also run without the gate: the layers in amplified, else the identity.",
            rich_help_panel=_PANEL,
        ),
    ] = False,
    up_to: o.UpTo = None,
    implementation: o.Implementation = None,
    qubit_order: o.QubitOrder = "big",
    seed: o.Seed = None,
) -> None:
    """Each flag has the name of the keyword argument that it is passed on as, or else sets it."""


def with_planning_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Offer those flags in place of a command's `**options`."""
    own = inspect.signature(command).parameters.values()
    every = [
        *(each for each in own if each.kind is not each.VAR_KEYWORD),
        *inspect.signature(_flags).parameters.values(),
    ]

    @wraps(command)
    def flagged(**values: Any) -> None:
        delta = o.delta_of(values.pop("delta"), values.pop("confidence"))
        command(**values, **delta)

    vars(flagged)["__signature__"] = inspect.Signature(every)
    flagged.__annotations__ = {each.name: each.annotation for each in every}
    return flagged


def changed_flags(values: dict[str, Any]) -> dict[str, Any]:
    """Those of the flags' values that differ from their defaults."""
    defaults = {name: each.default for name, each in inspect.signature(_flags).parameters.items()}
    return {name: value for name, value in values.items() if value != defaults.get(name)}
