"""What a family of protocols adds to the text, the figure and the page of its results."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from gatefid.experiment.plan import Plan
from gatefid.report.plots import Plot
from gatefid.results.findings import Findings


@dataclass(frozen=True, kw_only=True)
class Exhibits:
    """A family's plots by name, and the `template` that sets them in the page with its `values`."""

    plots: Mapping[str, Plot] = field(default_factory=dict)
    template: str | None = None
    values: Mapping[str, object] = field(default_factory=dict)


class Presentation:
    """This base class adds nothing, and serves a result that was made by hand."""

    card_label = "Average fidelity"
    """Over the number in the page."""
    quantity = "average fidelity"
    """Before the number in the figure's heading."""
    reference_label = "Reference floor"

    def reference_note(self, reference: Findings) -> str:
        """What the reference is, and what it cost."""
        return f"the identity, uncorrected; {reference.shots:,} more shots"

    def cost_words(self, source: Findings | Plan) -> str:
        """What a shot count leaves unsaid, as the end of its sentence."""
        return ""

    def exhibits(self, result: Findings) -> Exhibits:
        """The plots that explain the result. None of them changes it."""
        return Exhibits()
