"""One bet on the gate's shots and the calibration's, for chosen settings and a confusion matrix.

Scored through the true inverse readout, every calibration shot has a known mean, whatever scores h
it is given. So it can join the bet as a control variate. With h the gate's own response to a
misreading, negated, the wealth hardly depends on which readout is true. It is settled at the
measured readout, less the most that it can lose within the calibration's limits. All rounds are
corrected by all calibrations so far. docs/proof-calibration.md has the proof.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, reduce

import numpy as np

from gatefid.arrays import Array, Floats
from gatefid.direct.analysis.scoring import outcome_counts
from gatefid.direct.calibration.correction import restored_flips
from gatefid.direct.calibration.limits import MatrixLimits
from gatefid.direct.calibration.measured import Measured
from gatefid.direct.designs.proposal import expected_chances
from gatefid.experiment.calibration import Calibration
from gatefid.experiment.rounds import Round
from gatefid.statistics.betting import MULTIPLES
from gatefid.statistics.interval import Evidence
from gatefid.statistics.linear_bets import LinearBets, Lines, excess_of_log, lines_of, summed

_DOUBLINGS = np.array([750, 90, 55, 35, 25, 15, 10, 5, 5, 5, 5]) / 1000
"""For a given calibration: the wealth staked as if the gate's shots will double 0, 1, … times."""


@dataclass(frozen=True, eq=False, kw_only=True)
class _Shots:
    """Circuits (rows) with the corrected value of each reported outcome, and its count."""

    values: Floats
    counts: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class _Exposure:
    """By stake: the wealth's gradient (d, d) in the readout, and what curvature can cost."""

    gradient: Floats
    curvature: Floats


def joint_bets(
    rounds: Sequence[Round],
    place: int,
    evidence: Sequence[Evidence],
    stakes: tuple[float, float],
    *,
    calibration: Calibration,
    limits: MatrixLimits,
    own: Sequence[Calibration] | None,
    first_units: float,
) -> LinearBets:
    """The bets on part `place`, whose `evidence` was corrected by the whole `calibration`.

    Args:
        rounds: Plans of chosen settings.
        place: Which of their fidelities.
        evidence: That of each round.
        stakes: They must not depend on any counts.
        calibration: All of it, pooled.
        limits: Those of its confusion matrix.
        own: Each round's share of it, or None if it was given.
        first_units: The gate shots that a given calibration was expected to serve.
    """
    flips = reduce(np.kron, restored_flips(calibration))
    gates, responses = zip(
        *(_gate_shots(each, place, flips, limits) for each in rounds), strict=True
    )
    units = np.array([each.units for each in evidence])
    guesses = [_expected_response(rounds[0], place, flips)]
    if own is None:
        controls = [_control(guesses[0], calibration, first_units, limits)]
    else:
        for seen in range(1, len(rounds)):  # a round's scores may depend on earlier rounds only
            earlier = sum(_counts(each) for each in own[:seen])
            mean = np.average(responses[:seen], axis=0, weights=units[:seen])
            guesses.append(np.linalg.pinv(earlier / np.sum(earlier, axis=0)) @ mean)
        controls = [_control(*each, limits) for each in zip(guesses, own, units, strict=True)]

    @cache
    def settled(side: int) -> tuple[Floats, Lines, _Exposure]:
        signed = (1 - 2 * side) * stakes[side] * MULTIPLES
        found = summed([lines_of(each, signed) for each in evidence])
        return signed, found, _exposure(gates, signed, limits)

    def lines(side: int, growth: float) -> Lines:
        signed, found, exposed = settled(side)
        gain, gradient = growth * found.gain, growth * exposed.gradient
        if own is None:
            shares, shrink = _shares(growth * units.sum() / first_units), 1.0
        else:  # a larger calibration would have narrower limits
            shares, shrink = [(1.0, growth, 0.0)], growth**-0.5
        loss = exposed.curvature * growth * shrink**2
        for multiple, share, entry in shares:
            more = _exposure(controls, multiple * signed, limits)
            gain = gain + share * _gain(controls, multiple * signed) + entry
            gradient = gradient + share * more.gradient
            loss = loss + share * shrink**2 * more.curvature
        gain = gain - loss - shrink * _most_lost(gradient, limits)
        return Lines(gain=gain, slope=growth * found.slope)

    weights = units / units.sum()
    response = limits.inverse @ np.average(responses, axis=0, weights=weights)
    return LinearBets(
        estimate=float(weights @ [each.estimate for each in evidence]),
        variance=float(weights**2 @ [each.variance for each in evidence])
        + _variance(_control(response, calibration, 1.0, limits)),
        lines=lines,
    )


def _counts(calibration: Calibration) -> Floats:
    assert calibration.confusion is not None
    assert calibration.confusion_shots is not None
    return calibration.confusion * calibration.confusion_shots


def _gate_shots(
    data: Round, place: int, flips: Floats, limits: MatrixLimits
) -> tuple[_Shots, Floats]:
    """A round's shots, and Σ over settings of (reported frequencies)·(scores)ᵀ."""
    plan, terms = data.plan, data.plan.parts[place].terms
    table = terms.factors[0].table @ flips
    counts = outcome_counts(plan, terms, data.counts)
    shots = data.counts.shots_by_setting(plan.circuits)[terms.setting, None]
    values = table @ limits.inverse * (shots.sum() / shots)
    return _Shots(values=values, counts=counts), (counts / shots).T @ table


def _expected_response(data: Round, place: int, flips: Floats) -> Floats:
    """Σ over settings of (true chances)·(scores)ᵀ, for a gate of the expected fidelity."""
    plan, terms = data.plan, data.plan.parts[place].terms
    settings = plan.settings.take(terms.setting)
    chances = expected_chances(plan.gate.target, settings, plan.expected_fidelity)
    response: Floats = np.linalg.solve(flips, chances.T) @ terms.factors[0].table @ flips
    return response


def _control(
    response: Floats, calibration: Calibration, units: float, limits: MatrixLimits
) -> _Shots:
    """Reading o from state j scores what that misreading takes from the gate's estimate."""
    counts = _counts(calibration).T
    scores = np.diag(response)[:, None] - response
    shots: Array = counts.sum(axis=1)
    if isinstance(calibration, Measured) and calibration.attempts is not None:
        shots = calibration.attempts  # a flagged shot counts too, and scores 0
    return _Shots(values=scores @ limits.inverse * units / shots[:, None], counts=counts)


def _variance(control: _Shots) -> float:
    mean = (control.counts * control.values).sum(axis=1) / control.counts.sum(axis=1)
    return float((control.counts * (control.values - mean[:, None]) ** 2).sum())


def _shares(grown: float) -> list[tuple[float, float, float]]:
    """The two multiples of a given calibration's stake that average to the gate's growth.

    By Jensen's inequality the log of their mixture is at least the mean of their logs, plus an
    entry of share·log(weight/share) for each.
    """
    doublings = min(max(math.floor(math.log2(grown)), 0), len(_DOUBLINGS) - 2)
    upper = min(max(grown / 2**doublings - 1, 0), 1)
    pairs = ((doublings, 1 - upper), (doublings + 1, upper))
    return [(2.0**k, share, share * math.log(_DOUBLINGS[k] / share)) for k, share in pairs if share]


def _factors(shots: _Shots, stakes: Floats) -> Floats:
    """A factor that is not positive makes its bet void in `_exposure`."""
    return np.maximum(1 + stakes[:, None, None] * shots.values, 1e-100)


def _gain(blocks: Sequence[_Shots], stakes: Floats) -> Floats:
    gains = [(each.counts * np.log(_factors(each, stakes))).sum(axis=(1, 2)) for each in blocks]
    total: Floats = np.sum(gains, axis=0)
    return total


def _exposure(blocks: Sequence[_Shots], stakes: Floats, limits: MatrixLimits) -> _Exposure:
    """Under the true readout A, values y move by δ = −y·Δ·A⁻¹. With x = 1 + λy, each shot has
    log(x + λδ) ≥ log x + λδ/x − (what the log can fall short of a step λδ/x)."""
    d = len(limits.confusion)
    gradient, curvature = np.zeros((len(stakes), d, d)), np.zeros(len(stakes))
    if limits.series is None:
        return _Exposure(gradient=gradient, curvature=curvature + np.inf)
    # Entry by entry, |Δ·A⁻¹| ≤ |Δ|·|(1 + B⁻¹Δ)⁻¹|·|B⁻¹|, for the measured matrix B.
    reach = limits.error @ limits.series @ np.abs(limits.inverse)
    for shots in blocks:
        factors = _factors(shots, stakes)
        # The columns of Δ sum to 0, so any constant may be taken off a row of values.
        moved = np.abs(shots.values - np.median(shots.values, axis=1, keepdims=True)) @ reach
        steps = np.abs(stakes)[:, None, None] * moved / factors
        void = ((steps >= 1) | (factors <= 1e-100)).any(axis=(1, 2))
        steps[void], factors[void] = 0, 1
        lost = (shots.counts * excess_of_log(steps)).sum(axis=(1, 2))
        curvature += np.where(void, np.inf, lost)
        pull = stakes[:, None, None] * shots.counts / factors
        gradient += pull.transpose(0, 2, 1) @ shots.values
    return _Exposure(gradient=gradient, curvature=curvature)


def _most_lost(gradient: Floats, limits: MatrixLimits) -> Floats:
    """The largest Tr[Δ·A⁻¹·gradient] within the limits, as A⁻¹ = (1 + B⁻¹Δ)⁻¹·B⁻¹."""
    if limits.series is None:
        return np.full(len(gradient), np.inf)
    pulled = limits.inverse @ gradient
    # At first order each entry of Δ off the diagonal goes to its worse limit. The diagonal then
    # follows, as a column of Δ sums to 0. Neumann's series bounds the higher orders.
    against = pulled - np.einsum("sjj->sj", pulled)[:, :, None]
    first = np.maximum(against * limits.below.T, against * limits.above.T)
    sizes = np.abs(pulled - np.median(pulled, axis=2, keepdims=True))
    rest = (limits.series - np.eye(len(limits.series))) @ sizes * limits.error.T
    lost: Floats = (first + rest).sum(axis=(1, 2))
    return lost
