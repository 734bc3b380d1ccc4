"""A table of costs for a terminal or a notebook."""

import textwrap

from gatefid.report.markup import fill
from gatefid.report.numbers import count_text, percent
from gatefid.report.rows import WIDTH, title
from gatefid.report.tables import table_text
from gatefid.workflow.costs.table import CostTable

_NAMES = ["protocol", "estimator", "gates"]
_COUNTS = ["inputs", "settings", "draws", "circuits", "expected shots"]


def _rows(resources: CostTable) -> list[tuple[list[str], list[str]]]:
    """The names and the counts of each protocol, and then of tomography."""
    rows = []
    for cost in resources.costs:
        counts = (cost.inputs, cost.settings, cost.draws, cost.circuits, cost.shots)
        rows.append(([cost.protocol, cost.estimator, cost.gates], list(map(count_text, counts))))
    settings = resources.tomography_settings
    counts = (4**resources.qubits, settings, None, settings, resources.tomography_shots)
    return [*rows, (["tomography", "", ""], list(map(count_text, counts)))]


def applications_text(resources: CostTable) -> str:
    """A sentence on the shots that repeat the gate, as they are longer than the others."""
    return "".join(
        f" The {cost.protocol} shots are longer: they apply the gate "
        f"{count_text(cost.gate_applications)} times in all."
        for cost in resources.costs
        if cost.gate_applications is not None
    )


def resources_text(resources: CostTable) -> str:
    table = [_NAMES + _COUNTS, *(names + counts for names, counts in _rows(resources))]
    heading = (
        f"{title(resources.target or 'Gates', resources.qubits)}, to a half-width of "
        f"{resources.epsilon:g} at {percent(1 - resources.delta)} confidence"
    )
    notes = (
        "Inputs and settings are those that a protocol may call for; circuits are those that "
        "it uses. Tomography fixes every setting's expectation values to that half-width."
        + applications_text(resources),
        f"Recommendation: {resources.recommendation}. Reason: {resources.reason}"
        if resources.recommendation
        else f"No recommendation: {resources.reason}",
    )
    return "\n\n".join(
        [
            heading,
            table_text(table, left=len(_NAMES)),
            *(textwrap.fill(note, WIDTH) for note in notes),
        ]
    )


def resources_html(resources: CostTable) -> str:
    return fill(
        "workflow/costs/cell.html",
        resources=resources,
        applications=applications_text(resources),
        title=title(resources.target or "Gates", resources.qubits),
        confidence=percent(1 - resources.delta),
        rows=_rows(resources),
    )
