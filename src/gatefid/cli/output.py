"""Results to standard output, warnings to standard error."""

import json
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from gatefid.errors import DataError

if TYPE_CHECKING:
    from gatefid.results.result import Result

_said: set[str] = set()


def warn(texts: Iterable[str]) -> None:
    """Print each warning once."""
    for text in texts:
        if text not in _said:
            _said.add(text)
            print(f"Warning: {text}", file=sys.stderr, flush=True)


def forget_warnings() -> None:
    _said.clear()


def print_json(values: object) -> None:
    sys.set_int_max_str_digits(0)  # the settings of thousands of qubits have that many digits
    print(json.dumps(values, indent=2))


def check_writable(path: Path | None, overwrite: bool) -> None:
    """Refuse before the work, not after it."""
    if path is None:
        return
    if path.exists() and not overwrite:
        raise DataError(f"{path} exists.", "Give another name, or --overwrite to replace it.")
    if not path.parent.is_dir():
        raise DataError(
            f"The folder {path.parent} does not exist.", "Create it, or write elsewhere."
        )


def print_result(result: "Result", as_json: bool, report: Path | None, overwrite: bool) -> None:
    from gatefid.results.text import result_text

    if as_json:
        print_json(result.to_dict())
    else:
        print(result_text(result, result._presentation, warnings=False))
    sys.stdout.flush()
    warn(result.warnings)
    if report is not None:
        result.report(report, overwrite=overwrite)
