"""The point estimate of a decay's rate, and a test of whether the decay fits its band.

Both rest on standard errors. Neither enters the certified interval, except to withdraw it.
"""

import math
from typing import NamedTuple

import numpy as np

from gatefid.amplified.bets import RatioBand
from gatefid.arrays import Floats, Ints

_TRIALS = np.concatenate([[0.0], 2.0 ** (np.arange(-30 * 8, 1) / 8)])


class Means(NamedTuple):
    """The mean score at each depth with its standard error, depth 0 first."""

    depth: Ints
    mean: Floats
    stderr: Floats


class DecayFit(NamedTuple):
    """y_m ≈ contrast·(1 − rate)^m. The rate may be below 0, as clipping would bias it."""

    rate: float
    stderr: float
    contrast: float


def fit_decay(means: Means, band: RatioBand) -> DecayFit:
    """Weighted least squares to the middle of the band, a quarter of whose width is an error."""
    m, mean, stderr = means.depth, means.mean[:, None], means.stderr[:, None]
    rates = np.unique(np.append(_TRIALS, np.linspace(0.25, band.largest_rate, 65)))
    low, high = (np.where(m[:, None] > 0, end, 1) for end in band.limits(m[:, None], rates, rates))
    middle, loose = mean[0] * (low + high) / 2, np.abs(mean[0]) * (high - low) / 4
    variance = stderr**2 + loose**2
    # A coarse search first, since depths that have decayed away leave many local minima. Without
    # the likelihood's logarithm, a rate with a wide band would fit anything.
    best = int(((mean - middle) ** 2 / variance + np.log(variance)).sum(axis=0).argmin())
    rate, contrast, deepest = float(rates[best]), float(means.mean[0]), int(m.max())
    pure = means.mean - (middle[:, best] - contrast * (1 - rate) ** m)
    scale = variance[:, best] ** -0.5
    for _ in range(12):  # Gauss-Newton, with the band held
        slopes = np.array([-contrast * m * (1 - rate) ** np.maximum(m - 1, 0), (1 - rate) ** m])
        solver = np.linalg.pinv((slopes * scale).T) * scale
        step = solver @ (pure - contrast * slopes[1])
        reach = abs(rate) / 2 + 1 / deepest
        rate += min(max(float(step[0]), -reach), reach)
        rate = min(max(rate, -1 / deepest), band.largest_rate)
        contrast += float(step[1])
    spread = math.hypot(np.linalg.norm(solver[0] * means.stderr), solver[0] @ loose[:, best])
    return DecayFit(rate=rate, stderr=spread, contrast=contrast)


def misfit_chance(means: Means, band: RatioBand, fit: DecayFit) -> float:
    """About the chance that means lie this far outside the band, at the rate that suits them best.

    It is the lesser of two tests, doubled. One takes every depth. The other takes the two that
    tell most of the rate, and so is sharper for a decay that bends, as under slow noise.
    """
    every = _chi_squared(means, band, fit)
    if len(means.depth) <= 3:
        return chi_squared_tail(every, 1)
    telling = means.depth * min(abs(1 - fit.rate), 1) ** means.depth / means.stderr
    rows = np.append(0, 1 + np.argsort(telling[1:])[-2:])
    bend = _chi_squared(Means(*(column[rows] for column in means)), band, fit)
    return min(2 * chi_squared_tail(every, len(means.depth) - 2), 2 * chi_squared_tail(bend, 1), 1)


def _chi_squared(means: Means, band: RatioBand, fit: DecayFit) -> float:
    """The distance from the nearest band, with y₀ left free."""
    near = fit.rate + fit.stderr * np.linspace(-6, 6, 49)
    edges = np.concatenate([_TRIALS, near, [band.largest_rate]]).clip(0, band.largest_rate)
    edges = np.unique(edges)
    low, high = band.limits(means.depth[1:, None, None], edges[:-1], edges[1:])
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
