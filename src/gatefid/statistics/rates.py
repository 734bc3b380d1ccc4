"""Confidence limits on the chance of an event, from how often it occurred."""

import math

import numpy as np

from gatefid.arrays import Floats

_EXPONENTS = 2.0 ** np.array([2, 1, 0, -1, -2, -3, -4, -5, -6.5, -8, -10, -13, -17])
"""The exponents θ that are bet. The best is about 4/√hits, so most serve up to 10⁵ hits."""

_MOST_EXACT_SHOTS = 1e10
"""Far past this, SciPy's inverse of the beta function fails."""


def rate_limits(hits: Floats, shots: Floats, delta: float) -> tuple[Floats, Floats]:
    """Clopper-Pearson limits for a set number of shots. Each fails with chance at most delta.

    Args:
        hits: How often each event occurred.
        shots: How often it could have, in the same shape.
        delta: The chance that any one lower or upper limit may be wrong.
    """
    from scipy.special import betaincinv

    if shots.max() > _MOST_EXACT_SHOTS:
        return running_rate_limits(hits, shots, delta)

    def lower(seen: Floats) -> Floats:
        return np.where(seen > 0, betaincinv(np.maximum(seen, 1e-9), shots - seen + 1, delta), 0)

    return lower(hits), 1 - lower(shots - hits)


def running_rate_limits(hits: Floats, shots: Floats, delta: float) -> tuple[Floats, Floats]:
    """Limits of which each ever fails with chance at most delta, however shots are added.

    If every shot hits with chance at least x, then exp(−θ·hits)/(1 − x(1 − e^−θ))^shots is a
    supermartingale for θ > 0. By Ville's inequality it stays below (the number of θ)/delta for all
    θ at once, and solving for x gives the upper limit. So where the shots' chances differ, that is
    a limit on the least of them. The lower limit comes from −θ. The arguments are those of
    `rate_limits`.
    """
    level = math.log(len(_EXPONENTS) / delta)
    hits, shots = hits[..., None], shots[..., None]
    high = np.expm1(-(_EXPONENTS * hits + level) / shots) / np.expm1(-_EXPONENTS)
    low = np.expm1((_EXPONENTS * hits - level) / shots) / np.expm1(_EXPONENTS)
    return np.maximum(low.max(axis=-1), 0), np.minimum(high.min(axis=-1), 1)
