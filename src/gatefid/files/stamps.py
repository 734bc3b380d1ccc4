"""An origin as one line of text, which a counts file keeps among its notes.

The line is a fixed opening and then a URL's query, so that any name survives a CSV cell as text.
"""

import re
from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime
from itertools import combinations
from pathlib import Path
from urllib.parse import parse_qsl, urlencode

from gatefid.experiment.counts import Counts
from gatefid.experiment.hardware import DeviceIdentity, QubitLabel
from gatefid.experiment.origin import Origin, joined

_OPENING = "Measured with "
_STAMP = re.compile(_OPENING.encode() + rb"device=[\w.~%+&=:,()-]*")


def stamp_of(origin: Origin) -> str:
    device = origin.device
    pairs = [("device", device.name)]
    pairs += [("label" if isinstance(q, str) else "qubit", str(q)) for q in device.qubits or ()]
    pairs += [(f"detail.{key}", value) for key, value in device.details.items()]
    pairs += [(key, "no") for key in ("distinct", "declared") if not getattr(device, key)]
    if origin.reused:
        pairs.append(("reused", origin.reused))
    # The times come last, so that a line which was cut short cannot pass for a whole one.
    pairs += [("first", origin.first.isoformat()), ("last", origin.last.isoformat())]
    return _OPENING + urlencode(pairs, safe=":,()")


def origin_of(stamp: str) -> Origin | None:
    """None if the line is damaged."""
    pairs = parse_qsl(stamp.removeprefix(_OPENING), keep_blank_values=True)
    values = dict(pairs)
    try:
        first, last = (datetime.fromisoformat(values[key]) for key in ("first", "last"))
        device = DeviceIdentity(
            name=values["device"],
            qubits=tuple(_labels(pairs)) or None,
            details={k.removeprefix("detail."): v for k, v in pairs if k.startswith("detail.")},
            distinct="distinct" not in values,
            declared="declared" not in values,
        )
    except (KeyError, ValueError):
        return None
    if first.tzinfo is None or last.tzinfo is None:
        return None
    return Origin(device=device, first=first, last=last, reused=values.get("reused"))


def stamps_of(counts: Counts) -> list[str]:
    """What a file should say of these counts. A bare class name is not worth a column."""
    origin = counts.origin
    return [stamp_of(origin)] if origin is not None and origin.device.declared else []


def with_stamps_read(counts: Counts, name: str) -> Counts:
    """The counts of the file `name`, with the stamps among their warnings made their origin."""
    stamps = [text for text in counts.warnings if text.startswith(f"{_OPENING}device=")]
    others = [text for text in counts.warnings if text not in stamps]
    origins = [origin for origin in map(origin_of, stamps) if origin is not None]
    if difference := change_of_setup(origins):
        others.append(
            f"{name} holds rows from more than one setup: {difference}. Together they give the "
            "fidelity of neither."
        )
    return replace(counts, warnings=tuple(others), origin=joined(origins))


def origins_in(path: Path) -> list[Origin]:
    """Those of the stamps in a counts file, which need not be finished or even readable."""
    found = (origin_of(stamp.decode()) for stamp in _STAMP.findall(path.read_bytes()))
    return [origin for origin in found if origin is not None]


def change_of_setup(origins: Iterable[Origin]) -> str | None:
    """In words, how the devices of two of the origins are known to differ, or None."""
    devices = {repr(each.device): each.device for each in origins}.values()
    return next(filter(None, (a.difference(b) for a, b in combinations(devices, 2))), None)


def _labels(pairs: Iterable[tuple[str, str]]) -> Iterable[QubitLabel]:
    return (
        int(text) if key == "qubit" else text for key, text in pairs if key in ("qubit", "label")
    )
