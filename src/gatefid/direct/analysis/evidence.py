"""The evidence that each kind of score gives."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from gatefid.arrays import Floats
from gatefid.direct.analysis.drawn import drawn_evidence, drawn_weights
from gatefid.direct.analysis.fixed import fixed_evidence, fixed_weights
from gatefid.direct.analysis.scoring import TermWeights
from gatefid.direct.calibration.correction import Readout
from gatefid.experiment.counts import Counts
from gatefid.experiment.plan import Plan
from gatefid.experiment.scores import DrawnScores, FixedScores, Scores
from gatefid.statistics.interval import Evidence, PaperEvidence


@dataclass(frozen=True, kw_only=True)
class _Kind:
    evidence: Callable[[Plan, Any, Counts, Floats | None, float], Evidence | PaperEvidence]
    weights: Callable[[Any], TermWeights]


_KINDS: dict[type, _Kind] = {
    FixedScores: _Kind(
        evidence=lambda plan, part, counts, inverse, _: fixed_evidence(plan, part, counts, inverse),
        weights=fixed_weights,
    ),
    DrawnScores: _Kind(evidence=drawn_evidence, weights=drawn_weights),
}


def evidence_of(
    plan: Plan, part: Scores, counts: Counts, readout: Readout | None
) -> Evidence | PaperEvidence:
    """What one round says of one fidelity, with its readout corrected if that is known."""
    evidence = _KINDS[type(part)].evidence
    if readout is None:
        return evidence(plan, part, counts, None, 0.0)
    return evidence(plan, part, counts, readout.inverse_readout, readout.excess_purity)


def term_weights(part: Scores) -> TermWeights:
    """How the mean scores of its terms make up its estimate."""
    return _KINDS[type(part)].weights(part)
