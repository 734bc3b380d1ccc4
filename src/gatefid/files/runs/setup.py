"""Keep the rounds of a folder on one setup, when they are measured one command at a time."""

import re
from pathlib import Path

from gatefid.experiment.hardware import DeviceIdentity
from gatefid.experiment.origin import continued
from gatefid.files.stamps import origins_in

_ROUND = re.compile(r"(?:round|reference)-\d+\.csv")


def check_other_rounds(counts: Path, device: DeviceIdentity) -> None:
    """If `counts` is to be a round of a run, refuse a device that the other rounds did not have."""
    if not (_ROUND.fullmatch(counts.name) and counts.with_suffix(".json").exists()):
        return
    for other in sorted(counts.parent.glob("*.csv")):
        if other != counts and _ROUND.fullmatch(other.name) and other.is_file():
            for origin in origins_in(other):
                continued(origin, device, str(other), origin.last)
