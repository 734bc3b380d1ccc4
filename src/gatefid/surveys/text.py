"""A survey as plain text."""

import math
from collections import Counter
from collections.abc import Callable, Sequence

from gatefid.budget.text import angle_text, by_size, largest_shares
from gatefid.experiment.hardware import qubits_text
from gatefid.experiment.origin import period_text
from gatefid.notes import printed
from gatefid.report.markup import fill
from gatefid.report.numbers import error_text, interval_text, percent
from gatefid.report.rows import Rows, labelled, printable
from gatefid.results.findings import Estimate
from gatefid.results.numbers import brief_error
from gatefid.results.spread import spread_of
from gatefid.results.text import slow_noise_condition
from gatefid.surveys.findings import Chain, Side, Status, SurveyedGate, SurveyFindings
from gatefid.version import __version__

SUBJECT = "each gate's cycle (the gate and one layer of one-qubit gates)"

_LINES, _PAIRS = 6, 16
"""The most gates that get a line each, and that are named within one line."""

_FAULTS: dict[Status, tuple[str, str]] = {
    "dead": ("Dead", "with an error of 0.3 or more"),
    "unreadable": ("Unreadable", "on qubits that are misread too often for a certificate"),
    "uncertified": ("Not certified", "for the reasons in the report, the CSV and the JSON"),
    "waiting": ("Not measured yet", "whose layer has no counts"),
}


def heading(survey: SurveyFindings) -> str:
    names = " and ".join(dict.fromkeys(printable(gate.gate) for gate in survey.gates))
    qubits = len({qubit for gate in survey.gates for qubit in gate.device_qubits})
    where = f" of {printable(survey.device)}" if survey.device else ""
    return f"{names} on {_counted(len(survey.gates), 'coupler')} and {qubits:,} qubits{where}"


def survey_text(survey: SurveyFindings, *, warnings: bool = True) -> str:
    """The whole survey. The command leaves the `warnings` out, and sends them to standard error."""
    notes = [("Warning", text) for text in survey.warnings if warnings]
    return labelled(heading(survey), _rows(survey) + notes)


def survey_html(survey: SurveyFindings) -> str:
    """The same rows as a small piece of HTML for a notebook."""
    values = {"title": heading(survey), "rows": _rows(survey), "warnings": survey.warnings}
    return fill("results/templates/cell.html", **values)


def _rows(survey: SurveyFindings) -> Rows:
    waiting = [str(path) for path in survey.waiting]
    if not survey.shots:
        return _lines("To be measured", waiting) or [("Not measured yet", "every gate")]
    return [
        *headline_rows(survey),
        *finding_rows(survey),
        *method_rows(survey),
        *_lines("Assumes", printed(survey.assumptions)),
        *_lines("To be measured", waiting),
    ]


def extremes(survey: SurveyFindings) -> tuple[Estimate | None, Estimate | None]:
    """The best and the worst of the gates that are certified and not dead."""
    if not (working := survey._with_status("certified")):
        return None, None
    spread = spread_of(working)
    return spread.best, spread.worst


def headline_rows(survey: SurveyFindings) -> Rows:
    """What a report shows on its cards."""
    median, rows = survey._spread.median, Rows()
    if median.gate_error is not None:
        level = f" at {percent(survey.confidence)} confidence" * (median.interval is not None)
        rows.append(("Median error", brief_error(median) + level))
    worst = "Worst working" if survey._with_status("dead") else "Worst"
    for label, gate in zip(("Best", worst), extremes(survey), strict=True):
        if gate is not None:
            rows.append((label, f"{brief_error(gate)} on {pair_text(gate)}"))
    return rows


def finding_rows(survey: SurveyFindings) -> Rows:
    rows = Rows()
    if (width := survey._spread.relative_width) is not None:
        said = f"±{width:.0%} for a median gate, and all the intervals hold together"
        rows.append(("Precision", said))
    for status, (label, what) in _FAULTS.items():
        if gates := survey._with_status(status):
            rows.append((label, f"{_counted(len(gates), 'gate')} {what}: {_pairs(gates)}"))
    if noted := [gate for gate in survey._with_status("certified") if gate.warnings]:
        said = f"{_counted(len(noted), 'gate')}, with the text in the report, the CSV and the JSON"
        rows.append(("With warnings", f"{said}: {_pairs(noted)}"))
    rows += _vendor_rows(survey) + _change_rows(survey) + _budget_rows(survey)
    return rows + (_chain_rows(survey.chain) if survey.chain else [])


def method_rows(survey: SurveyFindings) -> Rows:
    rows = [("Applies to", SUBJECT)]
    if survey.unchecked:
        rows.append(("Not checked", "; ".join(survey.unchecked)))
    if survey.measured:
        rows.append(("Measured", period_text(*survey.measured)))
    cost = (
        f"{survey.shots:,} shots on {survey.circuits:,} circuits, in "
        f"{_counted(survey.rounds, 'round')} of {_counted(survey.layers, 'layer')}"
    )
    return [*rows, ("Cost", cost), ("Method", f"amplified protocol, seed {survey.seed}")]


def quotation(survey: SurveyFindings) -> str | None:
    """A sentence for a paper, or None if the median is not certified."""
    median = survey._spread.median
    if median.interval is None:
        return None
    said = [
        f"For {heading(survey)}, the median error 1 − F_av of a cycle (the gate and one layer of "
        f"one-qubit gates) is {brief_error(median)}, at {percent(survey.confidence)} confidence"
        f"{slow_noise_condition(survey.slow_noise)}."
    ]
    if chain := survey.chain:
        said.append(
            f"The error per layered gate of a chain of {len(chain.device_qubits)} qubits is "
            f"{_eplg_text(chain)}."
        )
    if survey.unchecked:
        said.append(f"This rests on input that was not checked: {'; '.join(survey.unchecked)}.")
    said.append(
        f"It was measured with the amplified protocol of gatefid {__version__}, from "
        f"{survey.shots:,} shots of {survey.circuits:,} circuits."
    )
    return " ".join(said)


def pair_text(gate: Estimate) -> str:
    return f"({printable(qubits_text(gate.device_qubits))})"


def reported_text(error: float | None) -> str:
    """A vendor's figure, in the style of ours."""
    if error is None:
        return ""
    return f"{error:.2e}".replace("e-0", "e-") if 0 < error < 0.01 else f"{error:.3g}"


def _vendor_rows(survey: SurveyFindings) -> Rows:
    if not any(gate.reported is not None and gate.interval for gate in survey.gates):
        return []

    def line(gate: SurveyedGate) -> str:
        said = f"{pair_text(gate)}: {brief_error(gate)}; reported {reported_text(gate.reported)}"
        if gate.versus_reported == "better":
            return said
        if gate.reported_cycle == gate.reported:
            return f"{said}, to which the pulses may add"
        return f"{said}, {reported_text(gate.reported_cycle)} with pulses"

    rows = Rows()
    for side in ("worse", "better"):
        gates = [gate for gate in survey.gates if gate.versus_reported == side]
        gates.sort(key=lambda gate: _factor(gate.gate_error, gate.reported), reverse=True)
        rows += _listed(f"{side.capitalize()} than reported", gates, line)
    return rows or [("Vendor's figures", "none is contradicted")]


def _change_rows(survey: SurveyFindings) -> Rows:
    if (since := survey.since) is None:
        return []

    def changed(side: Side) -> list[SurveyedGate]:
        return sorted((gate for gate in survey.gates if gate.change == side), key=by, reverse=True)

    def by(gate: SurveyedGate) -> float:
        return _factor(gate.gate_error, gate.earlier.gate_error if gate.earlier else None)

    def line(gate: SurveyedGate) -> str:
        assert gate.earlier is not None
        return f"{pair_text(gate)}: {brief_error(gate)}, from {brief_error(gate.earlier)}"

    worse, better = changed("worse"), changed("better")
    both = sum(bool(g.interval and g.earlier and g.earlier.interval) for g in survey.gates)
    when = f"{period_text(*since.measured)}: " if since.measured else ""
    said = (
        f"{when}of {_counted(both, 'gate')} certified both times, {len(worse):,} provably got "
        f"worse and {len(better):,} better, at {percent(since.confidence)} confidence"
    )
    return [
        ("Since", said),
        *_listed("Got worse", worse, line),
        *_listed("Got better", better, line),
    ]


def _budget_rows(survey: SurveyFindings) -> Rows:
    """What most gates suffer from, and the worst ones in full."""
    budgets = [(gate, gate.budget) for gate in survey.gates if gate.budget is not None]
    if not budgets:
        return []
    budgets.sort(key=lambda pair: -pair[1].gate_error)
    largest = Counter(
        "unknown" if not (budget.fits and part.resolved) else name
        for _, budget in budgets
        for name, part in by_size(budget)[:1]
    )
    said = ", ".join(f"{name} on {_counted(n, 'gate')}" for name, n in largest.most_common())
    lines = []
    for gate, budget in budgets[:_LINES]:
        words = [", ".join(largest_shares(budget)) or "unresolved"]
        words += [f"{angle_text(angle)} rad" for angle in budget.largest_angles[:1]]
        words += ["the model does not fit"] * (not budget.fits)
        lines.append(f"{pair_text(gate)}: {'; '.join(words)}")
    return [
        ("Largest part", f"{said}. Budgets are fitted models, and no certificates"),
        *_lines("Worst gates' budgets", lines),
    ]


def _chain_rows(chain: Chain) -> Rows:
    label = "Best chain" if chain.is_best else "Best chain found"
    qubits = printable(qubits_text(chain.device_qubits))
    low, high = chain.layer_fidelity_interval
    places = min(max(3, 1 - math.floor(math.log10(max(high - low, 1e-9) / 2))), 9)
    fidelity = f"{chain.layer_fidelity:.{places}f} in {interval_text((low, high), places)}"
    return [
        (label, f"{len(chain.device_qubits)} qubits: {qubits}"),
        ("Its EPLG", f"{_eplg_text(chain)} per layered gate, from a layer fidelity of {fidelity}"),
    ]


def _eplg_text(chain: Chain) -> str:
    low, high = chain.eplg_interval
    places = min(max(4, 1 - math.floor(math.log10(max(high - low, 1e-9) / 2))), 10)
    return error_text(chain.eplg, chain.eplg_interval, places)


def _factor(one: float | None, other: float | None) -> float:
    """How far two errors are apart, either way."""
    return abs(math.log(max(one or 0, 1e-9) / max(other or 0, 1e-9)))


def _listed(label: str, gates: Sequence[SurveyedGate], line: Callable[[SurveyedGate], str]) -> Rows:
    """A line for each of the first gates, and the qubits of the next ones."""
    more = [f"and {len(gates) - _LINES:,} more: {_pairs(gates[_LINES:])}"] * (len(gates) > _LINES)
    return _lines(label, [*map(line, gates[:_LINES]), *more])


def _lines(label: str, texts: Sequence[str]) -> Rows:
    return [("" if place else label, text) for place, text in enumerate(texts)]


def _pairs(gates: Sequence[SurveyedGate]) -> str:
    """Without spaces inside a pair, where a line could break."""
    named = [pair_text(gate).replace(", ", ",") for gate in gates[:_PAIRS]]
    return " ".join(named + ["…"] * (len(gates) > _PAIRS))


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
