"""`gatefid exact`."""

from typing import Annotated, Any

from typer import Argument, Option

import gatefid
from gatefid.cli import options as o
from gatefid.cli.output import print_json, warn
from gatefid.errors import OptionError


def exact(
    target: o.Target,
    channel: Annotated[
        str | None, Argument(help="The channel's file, as for --actual.", show_default=False)
    ] = None,
    actual: o.Actual = None,
    noise: o.Noise = None,
    levels: o.Levels = None,
    qubit_levels: o.QubitLevels = None,
    form: o.Form = None,
    up_to: o.UpTo = None,
    bases: Annotated[
        str | None, Option(help="The input bases of F_1 and F_2, such as ZX/XZ.")
    ] = None,
    qubit_order: o.QubitOrder = "big",
    as_json: o.Json = False,
) -> None:
    """Compute the true fidelity of a simulated gate, with no shots."""
    from gatefid.cli.devices import choose_device

    if channel is not None and actual is not None:
        raise OptionError(
            "Two channels are given.", "Name the file once, with or without --actual."
        )
    if channel is None and actual is None and not noise:
        raise OptionError("There is no channel to compare with.", "Give its file, or --noise.")
    device: Any = choose_device(
        noise,
        channel or actual,
        None,
        None,
        False,
        qubit_order,
        levels=levels,
        qubit_levels=qubit_levels,
        form=form,
    )
    found = gatefid.exact(target, device, bases=bases, qubit_order=qubit_order, up_to=up_to)
    if as_json:
        print_json(found.to_dict())
    else:
        print(found.summary())
    warn(found.warnings)
