"""What is known, for every channel, of the bias that a calibration's own error causes.

The bias is β + a remainder of second order. β is linear in the calibration's errors, with
coefficients c that are unknown but fixed, and bounded. A misreading that scores z = −τ·c/shots, and
every other calibration shot 0, makes Π(1 + z)·exp(−Σ E z) a bet with mean at most 1. Its log is
τβ − Σ(z − log(1 + z)), so it is at least τβ less a `cost` that the counts give.
"""

import math
from dataclasses import dataclass

import numpy as np

from gatefid.arrays import Floats
from gatefid.direct.analysis.drawn import bound_of
from gatefid.direct.calibration.limits import MatrixLimits, RateLimits, rates_of
from gatefid.direct.protocols.misreading import MAP_NORM, Sensitivity
from gatefid.direct.protocols.table import inputs_of
from gatefid.experiment.calibration import Calibration
from gatefid.experiment.plan import Plan
from gatefid.experiment.scores import DrawnScores
from gatefid.statistics.linear_bets import excess_of_log

_HUGE = 1e30
"""Stands for a bound that the calibration is too small to give."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Bias:
    """Bounds that hold whenever the calibration's limits do.

    Attributes:
        misreadings: How often each kind occurred, (cases, kinds). The worst case counts.
        weights: Bounds on |c|/shots for each.
        largest: A bound on |β|.
        remainder: A bound on the rest of the bias.
        stretch: The log of the most by which the error can lengthen the vector of Pauli means.
    """

    misreadings: Floats
    weights: Floats
    largest: float
    remainder: float
    stretch: float

    def cost(self, slopes: Floats) -> Floats:
        """By τ, the most by which the bet's log-wealth falls short of τβ; infinite if void."""
        steps = np.abs(slopes)[:, None, None] * self.weights
        void = (steps >= 1).any(axis=(1, 2))
        steps[void] = 0
        costs = (self.misreadings * excess_of_log(steps)).sum(axis=2).max(axis=1)
        return np.where(void, np.inf, costs)


def bias_of_rates(calibration: Calibration, limits: RateLimits, response: Sensitivity) -> Bias:
    """For qubits that are misread independently."""
    rates = rates_of(calibration)
    assert calibration.shots is not None
    shots = np.broadcast_to(calibration.shots, rates.shape)
    contrast, least = 1 - rates.sum(axis=0), np.maximum(limits.least_contrast, 1 / _HUGE)
    error = np.maximum(rates - limits.low, limits.high - rates).sum(axis=0)
    return Bias(
        misreadings=(rates * shots).reshape(1, -1),
        weights=(response.by_qubit / least / shots).reshape(1, -1),
        largest=float(response.by_qubit @ (error / least)),
        remainder=response.remainder(error, contrast, least),
        stretch=float(np.log1p(MAP_NORM * error / contrast).sum()),
    )


def bias_of_matrix(plan: Plan, part: DrawnScores, limits: MatrixLimits, absorbed: Floats) -> Bias:
    """For a confusion matrix under drawn settings, of which only the scores' range is known.

    The coefficient of reading o for j is at most that range times the chance of j. The cost is
    convex in those chances, so it is largest where one j has them all.
    """
    inputs = inputs_of(plan)
    # Paulis drawn ∝ χ² have E 1/χ² ≤ (their number)·(the identity's chance).
    weight = 1.0 if plan.gate.target.tableau is not None else inputs.identity_chance**-0.5
    span = part.high - part.low if bound_of(part).has_range else 2 * weight
    total_chance = float(np.prod(1 / (1 - 2 * absorbed)))
    inverse, error = _norm(limits.inverse), _norm(limits.error)
    true_inverse = _HUGE if limits.series is None else _norm(limits.series @ np.abs(limits.inverse))
    coefficient = span * true_inverse * total_chance
    return Bias(
        misreadings=(limits.shots * (1 - np.diag(limits.confusion)))[:, None],
        weights=(coefficient / limits.shots)[:, None],
        largest=coefficient * error / 2,
        remainder=coefficient * inverse * error**2 / 2,
        stretch=math.log1p(weight * inverse * error * total_chance),
    )


def _norm(matrix: Floats) -> float:
    return float(np.abs(matrix).sum(axis=0).max())
