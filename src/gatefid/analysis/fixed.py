"""Evidence from chosen settings, where the independent unit is the shot."""

import numpy as np

from gatefid.analysis.interval import Evidence
from gatefid.analysis.scoring import score, summarise
from gatefid.arrays import Floats, Ints
from gatefid.experiment.counts import Counts
from gatefid.experiment.plan import Plan
from gatefid.experiment.scores import FixedPart
from gatefid.experiment.settings import Settings
from gatefid.planning.betting import largest_stakes
from gatefid.planning.offer import depolarizing_strength
from gatefid.planning.solved import fixed_part
from gatefid.quantum.statevector import ideal_probabilities
from gatefid.quantum.tensors import along_axes
from gatefid.targets.target import Target


def expected_chances(target: Target, settings: Settings, expected_fidelity: float) -> Floats:
    """Outcome probabilities (settings, d) under depolarizing noise of the expected fidelity."""
    noise = depolarizing_strength(expected_fidelity, target.qubits)
    ideal = ideal_probabilities(target.outputs(settings.prepare), settings.measure)
    return (1 - noise) * ideal + noise * 0.5**target.qubits


def fixed_evidence(plan: Plan, part: FixedPart, counts: Counts, maps: Floats | None) -> Evidence:
    """Each score is scaled by N / (the shots of its setting), so any allocation is unbiased."""
    shots = counts.shots_by_setting(plan.circuits)[part.terms.setting]
    multiple = shots / plan.settings.shots[part.terms.setting]
    # Repeats of the whole plan keep its stakes, so that adding them after a look stays certified.
    if (
        maps is not None
        or multiple.min() != multiple.max()
        or multiple[0] % 1
        or multiple[0] > 1000
    ):
        part = _refitted(plan, part, shots, maps)
    scored = score(plan, part.terms, counts)
    summary = summarise(scored)
    units = float(summary.shots.sum())
    scale = units / summary.shots
    table = part.terms.factors[0].table
    low, high = (table.min(axis=1) * scale).min(), (table.max(axis=1) * scale).max()
    values = scored.score * scale[scored.term]

    def settle(stakes: Floats) -> tuple[Floats, Floats]:
        return np.array([scored.times @ np.log1p(stake * values) for stake in stakes]), stakes

    return Evidence(
        part.constant + float(summary.mean.sum()),
        float(summary.variance_of_centred_mean.sum()),
        units,
        part.constant,
        part.stakes,
        largest_stakes(float(low), float(high)),
        settle,
    )


def _refitted(plan: Plan, part: FixedPart, shots: Ints, maps: Floats | None) -> FixedPart:
    """The same estimator, with readout corrected and stakes that suit the shots taken."""
    setting, scores = part.terms.setting, part.terms.factors[0].table
    chances = expected_chances(
        plan.gate.target, plan.settings.take(setting), plan.expected_fidelity
    )
    if maps is not None:
        scores = along_axes(scores, list(maps))
        chances = along_axes(chances, list(np.linalg.inv(maps).transpose(0, 2, 1)))
    return fixed_part(setting, scores, chances, part.constant, shots, plan.delta / len(plan.parts))
