"""The stakes on corrected scores. The first round sets them, and no later look moves them."""

import math
from dataclasses import dataclass

import numpy as np

from gatefid.arrays import Floats
from gatefid.direct.analysis.fixed import whole_repeats
from gatefid.direct.calibration.limits import rates_of
from gatefid.direct.protocols.misreading import USUAL_RATES, variance_of_a_shot, variance_of_rates
from gatefid.direct.protocols.table import inputs_of
from gatefid.experiment.calibration import Calibration
from gatefid.experiment.rounds import Round
from gatefid.statistics.betting import nats
from gatefid.statistics.interval import Evidence, PaperEvidence

_SHOTS_A_SLOPE = 3.0
"""A misreading takes about slope/shots of the wealth. This keeps that to a third at most."""


@dataclass(frozen=True, kw_only=True)
class FirstBet:
    """What suits one run of the first plan.

    Attributes:
        stakes: Those for the calibrated rates, which serve a bet on the gate's shots alone.
        blind_stakes: Those for the rates that were expected. A bet on the calibration's own shots
            may not look at them first.
        units: The gate's independent units in that run.
        slope: A forecast of units times stake that is blind too.
    """

    stakes: tuple[float, float]
    blind_stakes: tuple[float, float]
    units: float
    slope: float


def first_bet(
    first: Round,
    place: int,
    evidence: Evidence | PaperEvidence,
    calibration: Calibration,
    *,
    own: bool,
) -> FirstBet:
    """`own` tells that the calibration is repeated whenever the plan is.

    The best slope T has 1/T² = variance/(2·nats), so further variances add to 1/T².
    """
    plan, counts = first
    part, level = plan.parts[place], nats(plan.delta / len(plan.parts))
    repeats = whole_repeats(plan, part, counts) if part.draws is None else 1
    times = repeats or 1
    by_setting = counts.shots_by_setting(plan.circuits) / times
    shots = by_setting[np.unique(part.terms.setting)].sum()
    guess = USUAL_RATES
    if own and plan.expected_readout is not None:
        guess = plan.expected_readout
    expected = np.repeat(np.array(guess)[:, None], plan.qubits, axis=1)

    taken = None if calibration.shots is None else calibration.shots.astype(float)
    if own:  # half of the first round's, flagged or not, so that no later look can move it
        taken = np.full(expected.shape, by_setting[~plan.settings.gated].sum() / 2)

    def of_calibration(rates: Floats) -> float:
        if taken is None:
            return 0.0
        least = float(taken.min())
        return variance_of_rates(rates, taken) + 2 * level * (_SHOTS_A_SLOPE / least) ** 2

    alone = math.sqrt(2 * level / max(of_calibration(expected), 1e-300))
    if isinstance(evidence, PaperEvidence):
        return FirstBet(stakes=(0, 0), blind_stakes=(0, 0), units=0, slope=alone)
    units = evidence.units / times

    def stakes_for(rates: Floats) -> tuple[float, float]:
        if plan.expected_readout is not None and repeats:  # the planner has allowed for it
            return evidence.stakes
        added = variance_of_a_shot(rates) / max(shots, 1) + of_calibration(rates)
        lower, upper = (
            stake / math.sqrt(1 + (units * stake) ** 2 * added / (2 * level))
            for stake in evidence.stakes
        )
        return lower, upper

    blind = stakes_for(expected)
    slope = units * math.sqrt(blind[0] * blind[1])
    if plan.expected_readout is not None:  # its size may have been chosen from the given rates
        slope = alone
        if plan.epsilon:
            slope = min(2 * level * inputs_of(plan).scale / plan.epsilon, alone)
    return FirstBet(
        stakes=stakes_for(rates_of(calibration)), blind_stakes=blind, units=units, slope=slope
    )
