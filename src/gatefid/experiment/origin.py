"""Where and when shots were taken, and whether more may be added to them."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import UTC, datetime

from gatefid.errors import DataError
from gatefid.experiment.hardware import DeviceIdentity
from gatefid.notes import Note, Topic


@dataclass(frozen=True, kw_only=True)
class Origin:
    """The device, and the first and the last time of measuring.

    Attributes:
        reused: When earlier shots were taken that may come from another device, if there are any.
    """

    device: DeviceIdentity
    first: datetime
    last: datetime
    reused: str | None = None

    @property
    def warnings(self) -> list[Note]:
        if self.reused is None:
            return []
        text = (
            f"This result reuses shots from {self.reused}. gatefid cannot tell whether those came "
            "from the same device and qubits. If they did not, measure again into a new output."
        )
        return [Note(Topic.DATA, text)]


def now() -> datetime:
    return datetime.now(UTC)


def period_text(first: datetime, last: datetime) -> str:
    """A stretch of time, to the minute."""
    start, end = (f"{each.astimezone(UTC):%Y-%m-%d %H:%M}" for each in (first, last))
    return f"{start} UTC" if start == end else f"{start} to {end} UTC"


def joined(origins: Iterable[Origin | None]) -> Origin | None:
    """The origin of several sets of shots together. If their devices differ, it names them all."""
    known = [each for each in origins if each is not None]
    if not known:
        return None
    device = known[-1].device
    if any(each.device != device for each in known):
        names = dict.fromkeys(name for each in known for name in each.device.name.split(" and "))
        same_qubits = all(each.device.qubits == device.qubits for each in known)
        device = DeviceIdentity(
            name=" and ".join(names), qubits=device.qubits if same_qubits else None, declared=False
        )
    return Origin(
        device=device,
        first=min(each.first for each in known),
        last=max(each.last for each in known),
        reused=next((each.reused for each in known if each.reused), None),
    )


def continued(earlier: Origin | None, device: DeviceIdentity, name: str, saved: datetime) -> Origin:
    """The origin of stored shots that `device` is about to add to.

    Args:
        earlier: What is stored about those shots, if anything.
        device: The one at hand.
        name: The file or folder that holds them.
        saved: When that was last written, which stands in where no time is stored.

    Raises:
        DataError: They were taken on another device, on other qubits or under other noise.
    """
    if earlier is None:
        when = f"{period_text(saved, saved)} or earlier"
        return Origin(device=device, first=saved, last=saved, reused=when)
    if difference := earlier.device.difference(device):
        raise DataError(
            f"{name} was measured on another setup: {difference}.",
            "Give the same device, qubits and noise to resume, or another output for a new run. "
            "`gatefid analyze` reads what is there without a device.",
        )
    if earlier.device.is_surely(device):
        return earlier
    return replace(earlier, reused=earlier.reused or period_text(earlier.first, earlier.last))
