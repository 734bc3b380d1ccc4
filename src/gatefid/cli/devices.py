"""The device and the executor that the flags name."""

import sys
import time
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from pathlib import Path

from gatefid.cli.output import warn
from gatefid.devices.base import Device
from gatefid.errors import OptionError
from gatefid.targets.kinds import Endianness


def choose_device(
    noise: list[str] | None,
    actual: str | None,
    name: str | None,
    qubits: str | None,
    yes: bool,
    qubit_order: Endianness = "big",
    *,
    levels: str | None = None,
    qubit_levels: str | None = None,
    form: str | None = None,
) -> Device:
    """A named device, or else a built-in simulation."""
    described = {"--levels": levels, "--qubit-levels": qubit_levels, "--form": form}
    flag = next((flag for flag, value in described.items() if value is not None), None)
    if actual is None and flag is not None:
        raise OptionError(
            f"{flag} describes the channel of --actual, and there is none.",
            "Give --actual, or leave it out.",
        )
    if name is not None:
        if noise or actual:
            raise OptionError(
                "--noise and --actual describe the built-in simulator, not a --device.",
                "Leave out one or the other.",
            )
        from gatefid.devices.consent import announce, ask
        from gatefid.devices.named import named_device

        return named_device(name, qubits=_physical(qubits), confirm=announce if yes else ask)
    if qubits is not None:
        raise OptionError("--qubits picks the qubits of a --device.", "Name one, or leave it out.")
    from gatefid.devices import Channel, Simulator

    if actual is not None:
        return Channel(
            actual,
            noise or (),
            qubit_order=qubit_order,
            levels=levels,
            qubit_levels=qubit_levels,
            form=form,
        )
    return Simulator(noise or ())


def output_folder(output: Path | None, device: str | None) -> Path | None:
    """Where to keep a run. Paid shots are always kept, in a new folder if none was given."""
    from gatefid.devices.named import is_paid

    if output is None and device is not None and is_paid(device):
        output = Path(time.strftime("gatefid-%Y%m%d-%H%M%S"))
        print(f"Counts are kept in {output}. To resume, add -o {output}.", file=sys.stderr)
    return output


def _physical(qubits: str | None) -> list[int] | None:
    try:
        return None if qubits is None else [int(qubit) for qubit in qubits.strip("[]").split(",")]
    except ValueError:
        raise OptionError(f"--qubits is {qubits!r}.", "Write whole numbers, such as 3,2.") from None


@contextmanager
def scheduler_executor(address: str | None) -> Iterator[Executor | None]:
    """The executor of a Dask scheduler, or None for the local cores."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise OptionError(
            "--scheduler needs Dask.", 'Run pip install "dask[distributed]".'
        ) from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise OptionError(
            f"There is no Dask scheduler at {address}: {error}.",
            "Start one with `dask scheduler`, and give the address that it prints.",
        ) from None
    with client:
        if not client.nthreads():
            print(f"Waiting for a worker: start one with `dask worker {address}`.", file=sys.stderr)
        yield client.get_executor(pure=False)


def warn_if_flawless(noise: list[str] | None, actual: object, device: str | None) -> None:
    """A forgotten --device must not pass for a measurement."""
    if device is None and actual is None and not noise:
        warn(["With no --device, --noise or --actual, this simulates a flawless device."])
