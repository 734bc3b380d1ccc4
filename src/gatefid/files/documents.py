"""JSON files that carry their kind, a format version and a hash of their content."""

import hashlib
import json
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from gatefid.errors import DataError
from gatefid.text.decode import PathLike, read_text

T = TypeVar("T")


@dataclass(frozen=True, kw_only=True)
class Kind:
    """A kind of file, the `version` that is written, and the command that is its `writer`."""

    name: str
    version: int
    writer: str


def document_text(kind: Kind, body: object) -> str:
    """The whole file for a `body` of plain values."""
    document = {
        "format": f"gatefid-{kind.name}",
        "format_version": kind.version,
        "sha256": _hash(body),
        kind.name: body,
    }
    return json.dumps(document, indent=1) + "\n"


def read_document(path: PathLike, kind: Kind, decode: Callable[[Any], T]) -> T:
    """What `decode` makes of the body. It raises ValueError if that is inconsistent."""
    remedy, name = f"Give the file that {kind.writer} wrote, unchanged.", kind.name
    try:
        document = json.loads(read_text(path))
    except (ValueError, RecursionError) as error:
        raise DataError(f"{path} is not a {name} file, or is cut short: {error}.", remedy) from None
    if not isinstance(document, dict) or document.get("format") != f"gatefid-{name}":
        raise DataError(f"{path} is not a {name} file.", remedy)
    if (version := document.get("format_version")) not in range(1, kind.version + 1):
        raise DataError(
            f"{path} has format version {version}, and this gatefid reads versions 1 to "
            f"{kind.version}.",
            "Upgrade gatefid.",
        )
    if document.get("sha256") != _hash(document.get(name)):
        raise DataError(
            f"{path} was changed or damaged: its content does not match its hash.", remedy
        )
    try:
        return decode(document[name])
    except (ValueError, KeyError, zlib.error) as error:
        detail = " ".join(str(error).splitlines()[:3])
        raise DataError(f"{path} is not a valid {name}: {detail}.", remedy) from None


def format_version(path: PathLike) -> int:
    """That of a file that `read_document` reads."""
    return int(json.loads(read_text(path))["format_version"])


def _hash(body: object) -> str:
    """Of the content, not the bytes, so that an editor's line ends or indents do no harm."""
    return hashlib.sha256(
        json.dumps(body, sort_keys=True, separators=(",", ":")).encode()
    ).hexdigest()
