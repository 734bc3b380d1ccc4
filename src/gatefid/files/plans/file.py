"""Plan files: JSON with a format version and a hash of the content."""

import hashlib
import json
import os
import zlib

from gatefid.errors import DataError, LimitError
from gatefid.experiment.plan import Plan
from gatefid.files.plans import codec as plan_codec
from gatefid.files.plans.schema import StoredPlan
from gatefid.limits import MAX_FILE_BYTES
from gatefid.text.decode import read_text
from gatefid.text.writing import write_atomically

FORMAT = "gatefid-plan"
FORMAT_VERSION = 2


def save_plan(plan: Plan, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
    """Write a plan, with all that running and analysing it needs.

    Raises:
        DataError: The file exists and `overwrite` is not set, or it cannot be written.
        LimitError: The file would be too large to read back.

    Example:
        >>> plan = gatefid.plan("x", seed=1)
        >>> gatefid.save_plan(plan, "x-plan.json", overwrite=True)
    """
    body = plan_codec.encode(plan).model_dump(mode="json")
    document = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "sha256": _hash(body),
        "plan": body,
    }
    text = json.dumps(document, indent=1) + "\n"
    if len(text) > MAX_FILE_BYTES:
        raise LimitError(
            f"This plan would take {len(text) >> 20} MiB, and files past "
            f"{MAX_FILE_BYTES >> 20} MiB "
            "cannot be read back.",
            "Raise epsilon, or set max_circuits.",
        )
    write_atomically(path, text, overwrite=overwrite)


def load_plan(path: str | os.PathLike[str]) -> Plan:
    """Read a plan that `save_plan` or `gatefid plan` wrote, in this release or an earlier one.

    Returns:
        The plan, with its target, settings and scores.

    Raises:
        DataError: The file is not a plan, is damaged, or comes from a later release.

    Example:
        >>> plan = gatefid.plan("x", seed=1)
        >>> gatefid.save_plan(plan, "x-plan.json", overwrite=True)
        >>> gatefid.load_plan("x-plan.json").id == plan.id
        True
    """
    remedy = "Give the file that `gatefid plan` wrote, unchanged."
    try:
        document = json.loads(read_text(path))
    except (ValueError, RecursionError) as error:
        raise DataError(f"{path} is not a plan file, or is cut short: {error}.", remedy) from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise DataError(f"{path} is not a plan file.", remedy)
    if (version := document.get("format_version")) not in range(1, FORMAT_VERSION + 1):
        raise DataError(
            f"{path} has format version {version}, and this gatefid reads versions 1 to "
            f"{FORMAT_VERSION}.",
            "Upgrade gatefid.",
        )
    if document.get("sha256") != _hash(document.get("plan")):
        raise DataError(
            f"{path} was changed or damaged: its content does not match its hash.", remedy
        )
    try:
        return plan_codec.decode(StoredPlan.model_validate(document["plan"]))
    except (ValueError, KeyError, zlib.error) as error:
        detail = " ".join(str(error).splitlines()[:3])
        raise DataError(f"{path} is not a valid plan: {detail}.", remedy) from None


def format_version(path: str | os.PathLike[str]) -> int:
    """That of a file that `load_plan` reads."""
    return int(json.loads(read_text(path))["format_version"])


def _hash(body: object) -> str:
    """Of the content, not the bytes, so that an editor's line ends or indents do no harm."""
    return hashlib.sha256(
        json.dumps(body, sort_keys=True, separators=(",", ":")).encode()
    ).hexdigest()
