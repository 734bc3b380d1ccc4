"""The report: one HTML page that needs no script and no other file."""

import os
import warnings
from pathlib import Path

from gatefid.errors import GatefidWarning
from gatefid.report.figures import inline_image
from gatefid.report.markup import fill
from gatefid.report.numbers import interval_text, percent
from gatefid.report.rows import title
from gatefid.results import numbers, text
from gatefid.results.cards import Card, error_card
from gatefid.results.findings import Estimate, Findings
from gatefid.results.plots import every_plot
from gatefid.results.presentation import Presentation
from gatefid.results.provenance import calibration_table, provenance_rows
from gatefid.results.quotation import quotation
from gatefid.results.spread import leading_gates
from gatefid.text.decode import PathLike
from gatefid.text.writing import write_atomically


def write_page(result: Findings, shown: Presentation, path: PathLike, *, overwrite: bool) -> None:
    """Write the report of `result` to `path`, with what its family of protocols has `shown`."""
    if Path(path).suffix.lower() not in ("", ".html", ".htm"):
        warnings.warn(
            f"The report is an HTML page, whatever the name {os.fspath(path)} says. End the name "
            "with .html, and print the page from a browser for a PDF.",
            GatefidWarning,
            stacklevel=3,
        )
    write_atomically(path, page(result, shown), overwrite=overwrite)


def page(result: Findings, shown: Presentation) -> str:
    exhibits, cards = shown.exhibits(result), _cards(result, shown)
    rows = text.detail_rows(result, shown) + text.method_rows(result, shown)
    calibration = result._calibration
    return fill(
        "results/templates/report.html",
        result=result,
        title=title(result.target, result.qubits),
        verdict=text.verdict_text(result),
        confidence=percent(result.confidence),
        refusal=text.refusal_text(result),
        cards=cards,
        gate_cards=_gate_cards(result),
        blocks=text.block_rows(result),
        quotation=quotation(result),
        rows=[row for row in rows if row[0] not in {card.label for card in cards}],
        images={name: inline_image(plot) for name, plot in every_plot(result, exhibits).items()},
        provenance=provenance_rows(result),
        calibration=calibration and calibration_table(calibration),
        exhibits=exhibits.template,
        **exhibits.values,
    )


def _gate_cards(result: Findings) -> list[Card]:
    """Those that lead the report of a layer."""
    level = f"of a cycle, certified at {percent(result.confidence)} confidence"
    return [
        error_card(label, gate, f"of the cycle {text.block_place(gate)}" if gate.qubits else level)
        for label, gate in leading_gates(result)
    ]


def _cards(result: Findings, shown: Presentation) -> list[Card]:
    def card(label: str, found: Findings | Estimate, note: str) -> Card:
        places, value = numbers.decimals(found), found.average_fidelity
        interval = interval_text(found.interval, places)
        return Card(
            label=label,
            value=None if value is None else f"{value:.{places}f}",
            interval=interval,
            note=note,
        )

    note = f"certified at {percent(result.confidence)} confidence"
    if result.average_fidelity is None:
        note = f"Hofmann's bounds, {note}"
    if not result.certified:
        note = "the data contradicts the assumptions"
    label = (
        shown.card_label
        + ", corrected" * bool(result.raw)
        + ", up to Z" * (result.phases is not None)
    )
    cards = [card(label, result, note)]
    if result.gate_alone:
        cards.append(
            card("Gate alone", result.gate_alone, f"error {numbers.brief_error(result.gate_alone)}")
        )
    if result.raw:
        cards.append(card("Raw, uncorrected", result.raw, "with preparation and readout errors"))
    if result.reference:
        note = shown.reference_note(result.reference)
        cards.append(card(shown.reference_label, result.reference, note))
    return cards
