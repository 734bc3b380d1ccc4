"""A survey's report: one HTML page that needs no other file. Its one script sorts the table."""

import base64
import hashlib
from dataclasses import dataclass
from functools import partial
from importlib.resources import files
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from matplotlib.colors import to_hex

from gatefid.budget.text import angle_text
from gatefid.budget.values import PARTS
from gatefid.report.figures import inline_image
from gatefid.report.markup import fill
from gatefid.report.numbers import percent
from gatefid.report.plots import Plot
from gatefid.results.cards import error_card
from gatefid.results.findings import Estimate
from gatefid.results.numbers import brief_error
from gatefid.surveys import plots, text
from gatefid.surveys.drawing import Drawing, drawing_of
from gatefid.surveys.findings import SurveyedGate, SurveyFindings

_UNIT = 60
"""The length of a usual coupler in the map's own coordinates."""


class _Cell(NamedTuple):
    """What a cell shows, and the number that it is sorted by, if it has one."""

    text: str
    key: float | None = None


@dataclass(frozen=True, kw_only=True)
class _Link:
    """A coupler on the map. It has a `colour` if it is certified."""

    ends: tuple[int, ...]
    status: str
    colour: str | None
    title: str
    in_chain: bool


def page(survey: SurveyFindings) -> str:
    drawing = drawing_of(survey)
    script = files("gatefid.surveys").joinpath("templates/sort.js").read_text("utf-8")
    several = len({gate.gate for gate in survey.gates}) > 1
    rows = [_cells(gate, place, several) for place, gate in enumerate(survey.gates)]
    best, worst = text.extremes(survey)
    level = f"certified at {percent(survey.confidence)} confidence"
    cards = [error_card("Median error of a cycle", survey._spread.median, level)]
    for label, gate in (("Best gate", best), ("Worst working gate", worst)):
        cards += [error_card(label, gate, f"on qubits {text.pair_text(gate)}")] if gate else []
    return fill(
        "surveys/templates/survey.html",
        survey=survey,
        title=text.heading(survey),
        cards=cards,
        facts=text.finding_rows(survey) + text.method_rows(survey),
        size=(drawing.size * _UNIT).round().astype(int).tolist(),
        unit=_UNIT,
        thickness=round(drawing.thickness, 2),
        links=_links(survey, drawing),
        nodes=[(*_place(drawing, q), plots.short_label(q), q) for q in drawing.points],
        gradient=", ".join(to_hex(tuple(c)) for c in drawing.colours(np.linspace(0, 1, 12))),
        ticks=[(f"{100 * float(drawing.scale(t)):.1f}", f"{t:g}") for t in drawing.ticks],
        images=_images(survey),
        columns=[name for name in rows[0] if any(row[name].text for row in rows)],
        rows=rows,
        noted=[(text.pair_text(gate), said) for gate in survey.gates if (said := _notes(gate))],
        quotation=text.quotation(survey),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _notes(gate: SurveyedGate) -> list[str]:
    of_budget = gate.budget.warnings if gate.budget else ()
    return [*gate.warnings, *(f"In its budget: {note}" for note in of_budget)]


def _images(survey: SurveyFindings) -> dict[str, str]:
    draws = {"distribution": plots.draw_distribution}
    if any(gate.reported_cycle for gate in survey._with_status("certified")):
        draws["reported"] = plots.draw_against_reported
    if any(gate.budget for gate in survey.gates):
        draws["budgets"] = plots.draw_budgets
    return {
        name: inline_image(Plot(title=name, draw=partial(draw, survey=survey), height=3.4))
        for name, draw in draws.items()
    }


def _place(drawing: Drawing, qubit: int | str) -> list[int]:
    return [round(float(each) * _UNIT) for each in drawing.points[qubit]]


def _links(survey: SurveyFindings, drawing: Drawing) -> list[_Link]:
    chain = set(map(frozenset, pairwise(survey.chain.device_qubits))) if survey.chain else set()

    def link(gate: SurveyedGate) -> _Link:
        said = [text.pair_text(gate), gate.status * (gate.status != "certified")]
        said += [brief_error(gate)] * (gate.gate_error is not None)
        return _Link(
            ends=tuple(each for qubit in gate.device_qubits for each in _place(drawing, qubit)),
            status=gate.status,
            colour=drawing.colour_of(gate) if gate.status == "certified" else None,
            title=" ".join(filter(None, said)),
            in_chain=frozenset(gate.device_qubits) in chain,
        )

    return list(map(link, survey.gates))


def _cells(gate: SurveyedGate, place: int, names_gate: bool) -> dict[str, _Cell]:
    """By heading. A column that is empty throughout is left out."""
    value, interval = _error_cells(gate)
    right = gate.read_right
    return {
        "qubits": _Cell(text.pair_text(gate), place),
        "gate": _Cell(gate.gate * names_gate),
        "layer": _Cell(str(gate.layer), gate.layer),
        "error": value,
        "certified interval": interval,
        "reported": _Cell(text.reported_text(gate.reported), gate.reported),
        "against reported": _Cell(gate.versus_reported or ""),
        "earlier error": _error_cells(gate.earlier)[0],
        "change": _Cell(gate.change or ""),
        "leakage": _Cell(text.reported_text(gate.leakage), gate.leakage),
        "read right": _Cell("" if right is None else f"{right:.0%}", right),
        **_budget_cells(gate),
        "status": _Cell(gate.status + ", with a warning" * bool(gate.warnings and gate.interval)),
    }


def _budget_cells(gate: SurveyedGate) -> dict[str, _Cell]:
    """Each part as a share of the fitted error, and the largest angle."""
    cells = dict.fromkeys([*(f"{name} part" for name in PARTS), "largest angle"], _Cell(""))
    if (budget := gate.budget) is not None:
        for name, part in budget.parts.items():
            share = part.value / max(budget.gate_error, 1e-300)
            is_known = budget.fits and part.resolved
            cells[f"{name} part"] = _Cell(f"{share:z.0%}", share) if is_known else _Cell("?", -1)
        for angle in budget.largest_angles[:1]:
            cells["largest angle"] = _Cell(angle_text(angle).replace("+-", "±"), angle.error)
    return cells


def _error_cells(found: Estimate | None) -> tuple[_Cell, _Cell]:
    if found is None or found.gate_error is None:
        return _Cell(""), _Cell("")
    card, limits = error_card("", found, ""), found.error_interval
    interval = _Cell(card.interval, limits[1]) if limits else _Cell("")
    return _Cell(card.value or "0", found.gate_error), interval
