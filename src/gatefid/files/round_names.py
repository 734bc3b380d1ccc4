"""The names of a run's files: `round-2.json` is the second plan, and `round-2.csv` its counts."""

import re
from pathlib import Path

from gatefid.errors import DataError


def round_numbers(folder: Path, series: str, ending: str = "json") -> list[int]:
    """The numbers, rising, of the files of this `series` ("round" or "reference") and `ending`."""
    found = (re.fullmatch(rf"{series}-(0|[1-9]\d*)\.{ending}", e.name) for e in folder.glob("*"))
    return sorted(int(match[1]) for match in found if match)


def plan_path(folder: Path, series: str, number: int) -> Path:
    return folder / f"{series}-{number}.json"


def counts_path(plan: Path) -> Path:
    """Where the counts of a round belong. A laboratory may have saved them as a workbook."""
    table, workbook = plan.with_suffix(".csv"), plan.with_suffix(".xlsx")
    return workbook if workbook.exists() and not table.exists() else table


def latest_plan(folder: Path) -> Path:
    """The first plan that has no counts yet, or else the last one."""
    paths = [
        plan_path(folder, series, number)
        for series in ("round", "reference")
        for number in round_numbers(folder, series)
    ]
    if not paths and (folder / "survey.json").exists():
        raise DataError(
            f"The folder {folder} holds a survey, and not a single run.",
            f"Read or continue it with `gatefid survey -o {folder}`.",
        )
    if not paths:
        raise DataError(
            f"The folder {folder} holds no run.",
            "Give a folder that `gatefid estimate -o` or `gatefid plan -o FOLDER/` wrote.",
        )
    return next((path for path in paths if not counts_path(path).exists()), paths[-1])
