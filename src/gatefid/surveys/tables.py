"""Every gate of a survey, as JSON values and as CSV."""

import csv
import io
from collections.abc import Mapping, Sequence
from dataclasses import fields, is_dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from gatefid.budget.text import angle_text
from gatefid.results.budget import Budget
from gatefid.results.findings import Estimate, Interval
from gatefid.surveys.findings import SurveyedGate, SurveyFindings

_DERIVED: dict[type, tuple[str, ...]] = {
    Estimate: ("gate_error", "error_interval"),
    SurveyedGate: ("versus_reported", "change"),
    SurveyFindings: ("median_error", "median_error_interval"),
}

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def survey_dict(survey: SurveyFindings) -> dict[str, Any]:
    plain: dict[str, Any] = _plain(survey)
    return plain


def _plain(value: Any) -> Any:
    if isinstance(value, Budget):
        return value.to_dict()
    if isinstance(value, SurveyFindings) or is_dataclass(value):
        names = [each.name for each in fields(value) if not each.name.startswith("_")]
        names += [name for kind, own in _DERIVED.items() if isinstance(value, kind) for name in own]
        return {name: _plain(getattr(value, name)) for name in names}
    if isinstance(value, Mapping):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, tuple):
        return [_plain(each) for each in value]
    if isinstance(value, datetime):  # the day, as in a result's JSON
        return value.date().isoformat()
    return str(value) if isinstance(value, str | Path) else value


def survey_csv(survey: SurveyFindings) -> str:
    """It can be given back as `couplers`. A cell is empty where there is no value."""
    return csv_text([_row(gate, survey) for gate in survey.gates])


def csv_text(rows: Sequence[Mapping[str, Any]]) -> str:
    """The rows under a header of all their keys."""
    stream = io.StringIO()
    writer = csv.DictWriter(stream, list({k: 0 for row in rows for k in row}), lineterminator="\n")
    writer.writeheader()
    writer.writerows({name: _as_text(cell) for name, cell in row.items()} for row in rows)
    return stream.getvalue()


def _row(gate: SurveyedGate, survey: SurveyFindings) -> dict[str, Any]:
    row = {
        "qubit_a": gate.device_qubits[0],
        "qubit_b": gate.device_qubits[1],
        "gate": gate.gate,
        "layer": gate.layer,
        "status": gate.status,
        "gate_error": gate.gate_error,
        **_limits("error", gate.error_interval),
        "error_if_slow": gate.error_if_slow,
        "stderr": gate.stderr,
        "process_error": gate.process_error,
        "leakage": gate.leakage,
        "read_right": gate.read_right,
        "reported": gate.reported,
        "reported_cycle": gate.reported_cycle,
        "versus_reported": gate.versus_reported,
    }
    if survey.since is not None:
        row["earlier_error"] = gate.earlier.gate_error if gate.earlier else None
        row |= _limits("earlier", gate.earlier.error_interval if gate.earlier else None)
        row["change"] = gate.change
    if (budget := gate.budget) is not None:
        row |= {"budget_fits": budget.fits, "budget_error": budget.gate_error}
        for name, part in budget.parts.items():
            row[f"budget_{name}"] = part.value if part.resolved else None
            row[f"budget_{name}_stderr"] = part.stderr
        row["budget_angles"] = "; ".join(map(angle_text, budget.largest_angles))
    return row | {"warnings": " ".join(gate.warnings)}


def _limits(name: str, interval: Interval | None) -> dict[str, Any]:
    low, high = interval or (None, None)
    return {f"{name}_low": low, f"{name}_high": high}


def _as_text(cell: object) -> object:
    """A spreadsheet must not take a user's name for a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell
