"""A test of whether a decay fits its band.

It rests on standard errors, and so enters the certified interval only to widen or withdraw it.
"""

import math

import numpy as np

from gatefid.amplified.analysis.fit import TRIAL_RATES, DecayFit, Means, RatioBand
from gatefid.arrays import Floats


def misfit_chance(means: Means, band: RatioBand, fit: DecayFit) -> float:
    """About the chance that means lie this far outside the band, at the rate that suits them best.

    It is the lesser of two tests, doubled. One takes every depth. The other takes the two that
    tell most of the rate, and so is sharper for a decay that bends, as under slow noise.
    """
    near = fit.rate + fit.stderr * np.linspace(-8, 16, 97)
    largest = np.linspace(1, band.largest_rate, 5)
    edges = np.unique(np.concatenate([TRIAL_RATES[::2], near, largest]).clip(0, band.largest_rate))
    low, high = band.limits(means.depth[1:, None, None], edges[:-1], edges[1:])
    every = _chi_squared(means, low, high)
    if len(means.depth) <= 3:
        return chi_squared_tail(every, 1)
    telling = means.depth * min(abs(1 - fit.rate), 1) ** means.depth / means.stderr
    rows = np.append(0, 1 + np.argsort(telling[1:])[-2:])
    bend = _chi_squared(
        Means(*(column[rows] for column in means)), low[rows[1:] - 1], high[rows[1:] - 1]
    )
    return min(2 * chi_squared_tail(every, len(means.depth) - 2), 2 * chi_squared_tail(bend, 1), 1)


def _chi_squared(means: Means, low: Floats, high: Floats) -> float:
    """The distance from the nearest of the bands (depth, 1, rate), with y₀ left free."""
    shifts = np.linspace(-6, 6, 25)[:, None]
    start = np.maximum(means.mean[0] + shifts * means.stderr[0], 0)
    mean, stderr = means.mean[1:, None, None], means.stderr[1:, None, None]
    outside = np.maximum(np.maximum(start * low - mean, mean - start * high), 0) / stderr
    return float(((outside**2).sum(axis=0) + shifts**2).min())


def chi_squared_tail(value: float, freedom: int) -> float:
    """The chance that χ² passes `value`.

    By the recurrence of the incomplete gamma function, which spares importing SciPy.
    """
    half, first = value / 2, freedom % 2 / 2
    if half <= 0:
        return 1.0
    orders = (first + step for step in range(freedom // 2))
    terms = (math.exp(order * math.log(half) - half - math.lgamma(order + 1)) for order in orders)
    return sum(terms) + (math.erfc(math.sqrt(half)) if first else 0)
