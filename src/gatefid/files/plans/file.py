"""Plan files: JSON with a format version and a hash of the content."""

import os
from pathlib import Path

from gatefid.errors import LimitError
from gatefid.experiment.plan import Plan
from gatefid.files.documents import Kind, document_text, read_document
from gatefid.files.plans import codec as plan_codec
from gatefid.files.plans.schema import StoredPlan
from gatefid.files.round_names import latest_plan
from gatefid.limits import MAX_FILE_BYTES
from gatefid.text.writing import write_atomically

FORMAT_VERSION = 3
_PLAN = Kind(name="plan", version=FORMAT_VERSION, writer="`gatefid plan`")


def save_plan(plan: Plan, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
    """Write a plan, with all that running and analysing it needs.

    Raises:
        DataError: The file exists and `overwrite` is not set, or it cannot be written.
        LimitError: The file would be too large to read back.

    Example:
        >>> plan = gatefid.plan("x", seed=1)
        >>> gatefid.save_plan(plan, "x-plan.json", overwrite=True)
    """
    text = document_text(_PLAN, plan_codec.encode(plan).model_dump(mode="json"))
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

    The folder of a run stands for the plan of its latest round.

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
    if os.path.isdir(path):
        path = latest_plan(Path(path))
    return read_document(
        path, _PLAN, lambda body: plan_codec.decode(StoredPlan.model_validate(body))
    )
