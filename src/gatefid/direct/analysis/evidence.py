"""The evidence that each kind of score gives."""

from collections.abc import Callable
from typing import Any

from gatefid.direct.analysis.drawn import drawn_evidence
from gatefid.direct.analysis.fixed import fixed_evidence
from gatefid.direct.calibration.correction import Readout
from gatefid.experiment.counts import Counts
from gatefid.experiment.plan import Plan
from gatefid.experiment.scores import DrawnScores, FixedScores, Scores
from gatefid.statistics.interval import Evidence, PaperEvidence

_KINDS: dict[type, Callable[[Plan, Any, Counts, Any, float], Evidence | PaperEvidence]] = {
    FixedScores: lambda plan, part, counts, inverse, _: fixed_evidence(plan, part, counts, inverse),
    DrawnScores: drawn_evidence,
}


def evidence_of(
    plan: Plan, part: Scores, counts: Counts, readout: Readout | None
) -> Evidence | PaperEvidence:
    """What one round says of one fidelity, with its readout corrected if that is known."""
    inverse, excess = (readout.inverse_readout, readout.excess_purity) if readout else (None, 0.0)
    return _KINDS[type(part)](plan, part, counts, inverse, excess)
