"""The Device interface. A device sees settings and the gate to run, never scores."""

from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import Protocol, TypeAlias

from gatefid.devices.jobs import JobStore
from gatefid.errors import NotADeviceError
from gatefid.experiment.counts import Counts
from gatefid.experiment.hardware import DeviceIdentity, DeviceLimits
from gatefid.experiment.settings import Settings
from gatefid.quantum.local_cliffords import CLIFFORD_ANGLES, CLIFFORDS
from gatefid.targets.gate import Gate

__all__ = [
    "CLIFFORDS",
    "CLIFFORD_ANGLES",
    "Device",
    "DeviceIdentity",
    "DeviceLimits",
    "Reading",
    "Request",
    "check_device",
]

Reading: TypeAlias = Counts | tuple[int, Mapping[str, int]]
"""A setting's number and its counts by outcome, or a table of such rows."""


@dataclass(frozen=True, eq=False)
class Request:
    """What a device is asked to run.

    Attributes:
        gate: The gate under test.
        settings: Iterate over it for rows with `number`, `prepare`, `measure`, `shots`, `gated`.
        seed: For whatever the device makes random. It differs from request to request.
        executor: Where a simulator may do its work.
        jobs: Internal. Where a cloud device notes the jobs that it has submitted.
    """

    gate: Gate
    settings: Settings
    seed: int
    executor: Executor | None = None
    jobs: JobStore = field(default_factory=JobStore)


class Device(Protocol):
    """Anything with this method is a device.

    Two class attributes, both false if left out, tell what else it can do. With
    `runs_sequences = True` it reads `setting.layers`, and can be given `amplified` plans. With
    `runs_passes = True` it gets all passes in one request, in the order in which to run them: a
    number then comes once a pass, `settings.pass_index` says which, and its `Counts` must too.

    Two methods are optional. `identity(qubits)` returns a `DeviceIdentity`, so that a run
    resumes only on the same device. `limits(gate)` returns the `DeviceLimits` for a plan. Each is
    called only if its return annotation names that class.

    Example:
        >>> class Stuck:
        ...     def sample(self, request):
        ...         for setting in request.settings:
        ...             yield setting.number, {"0": setting.shots}
        >>> counts = gatefid.run(gatefid.plan("x", shots=60, seed=1), Stuck())
        >>> {outcome for number, outcome, count in counts}
        {'0'}
    """

    def sample(self, request: Request) -> Iterable[Reading]:
        """Run the settings, and yield results as they arrive, in any order.

        Returns:
            Pairs of a setting's number and its counts by outcome, or tables of `Counts`. In an
            outcome, character i is qubit i.
        """
        ...


def check_device(device: object) -> None:
    """Refuse what cannot be asked to sample."""
    if isinstance(device, type) or not callable(getattr(device, "sample", None)):
        raise NotADeviceError(
            f"{device!r:.80} is not a device.",
            "Pass a Simulator, Channel, QiskitDevice, CirqDevice or BraketDevice, "
            "from gatefid.devices, or an object of your own with a method sample(request).",
        )
