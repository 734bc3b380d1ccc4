"""The point estimate of a decay's rate, and a test of whether the decay fits its band.

Both rest on standard errors. Neither enters the certified interval, except to widen or withdraw it.
"""

import math
from typing import NamedTuple, Protocol

import numpy as np

from gatefid.amplified.design.allowances import slow_decay
from gatefid.arrays import Floats, Ints

_TRIALS = np.concatenate([[0.0], 2.0 ** (np.arange(-30 * 8, 1) / 8)])


_BEND = 8.0
"""The estimate allows for slow noise only where that lowers χ² by so much. Allowing for it always
would bias the estimate of every steady gate."""

_MOST_BENT_RATE, _HARDLY_DECAYED = 0.2, 0.07


class RatioBand(Protocol):
    """Limits on a mean score over y₀."""

    @property
    def largest_rate(self) -> float: ...

    def limits(self, depth: int | Ints, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """Limits that hold for all rates from `low` to `high`, which lie on one side of 1."""


class Means(NamedTuple):
    """The mean score at each depth with its standard error, depth 0 first."""

    depth: Ints
    mean: Floats
    stderr: Floats

    def with_start(self, factor: float, stderr: float) -> "Means":
        """With the mean at depth 0 times a `factor` that has this standard error."""
        first = self.depth == 0
        return Means(
            self.depth,
            np.where(first, factor * self.mean, self.mean),
            np.where(first, np.hypot(self.stderr, stderr * self.mean), self.stderr),
        )


class DecayFit(NamedTuple):
    """y_m ≈ contrast·(1 − rate)^m. The rate may be below 0, as clipping would bias it."""

    rate: float
    stderr: float
    contrast: float
    further_bend: float = 0.0
    """How much a larger share of slow noise than the assumed one would lower χ²."""


def fit_decay(means: Means, band: RatioBand, slow_noise: float = 0.0) -> DecayFit:
    """Weighted least squares to the middle of the band, a quarter of whose width is an error."""
    m, mean, stderr = means.depth, means.mean[:, None], means.stderr[:, None]
    rates = np.unique(np.append(_TRIALS, np.linspace(0.25, band.largest_rate, 65)))
    low, high = (np.where(m[:, None] > 0, end, 1) for end in band.limits(m[:, None], rates, rates))
    middle, loose = mean[0] * (low + high) / 2, np.abs(mean[0]) * (high - low) / 4
    variance = stderr**2 + loose**2
    # A coarse search first, since depths that have decayed away leave many local minima. Without
    # the likelihood's logarithm, a rate with a wide band would fit anything.
    best = int(((mean - middle) ** 2 / variance + np.log(variance)).sum(axis=0).argmin())
    rate = float(rates[best])
    pure = means.mean - (middle[:, best] - means.mean[0] * (1 - rate) ** m)
    problem = Means(m, pure, np.sqrt(variance[:, best]))
    fits = {0.0: _refined(problem, rate, 0.0, band.largest_rate)}
    if fits[0][0] > _BEND / 2 and rate < _MOST_BENT_RATE:
        fits |= {s: _refined(problem, rate, s, 1.0) for s in {0.25, 0.5, 0.75, 1, slow_noise} if s}
    squares = {share: fit[0] for share, fit in fits.items()}
    allowed = min(own for share, own in squares.items() if share <= slow_noise)
    _, rate, contrast, solver = fits[min(fits, key=lambda s: squares[s] + _BEND * (s > 0))]
    spread = math.hypot(np.linalg.norm(solver * means.stderr), solver @ loose[:, best])
    bend = allowed - min(squares.values())
    return DecayFit(rate=rate, stderr=spread, contrast=contrast, further_bend=bend)


def _refined(
    means: Means, rate: float, slow: float, largest: float
) -> tuple[float, float, float, Floats]:
    """Gauss-Newton at one `slow` share: χ², the rate, y₀, and the rate's slope by each mean."""
    m, contrast, deepest = means.depth, float(means.mean[0]), int(means.depth.max())

    def curve(rate: float) -> Floats:
        return slow_decay(m, rate, slow) if slow else np.asarray((1 - rate) ** m, float)

    for _ in range(12):
        small = 1e-4 / deepest
        slopes = np.array([contrast * (curve(rate + small) - curve(rate)) / small, curve(rate)])
        solver = np.linalg.pinv((slopes / means.stderr).T) / means.stderr
        step = solver @ (means.mean - contrast * slopes[1])
        reach = abs(rate) / 2 + 1 / deepest
        rate += min(max(float(step[0]), -reach), reach)
        rate, contrast = min(max(rate, -1 / deepest), largest), contrast + float(step[1])
        if abs(step[0]) < 1e-3 * np.linalg.norm(solver[0] * means.stderr):
            break
    misses = (means.mean - contrast * curve(rate)) / means.stderr
    return float(misses @ misses), rate, contrast, solver[0]


def contrast_drop(means: Means, fit: DecayFit) -> tuple[float, float] | None:
    """The share of y₀ that the sequences lack from their first gate on, with its standard error.

    It is None unless it is significant. Only depths that have hardly decayed are used, since a
    decay that bends would look the same at the others.
    """
    rate = min(max(fit.rate, 0), 1)
    rows = (means.depth > 0) & (means.depth * rate < _HARDLY_DECAYED)
    if not rows.any() or means.mean[0] <= 0:
        return None
    expected = means.mean[0] * (1 - rate) ** means.depth[rows]
    weight = (expected / means.stderr[rows]) ** 2
    drop = 1 - float(weight @ (means.mean[rows] / expected) / weight.sum())
    stderr = math.hypot(weight.sum() ** -0.5, means.stderr[0] / means.mean[0])
    return (drop, stderr) if drop > 3 * stderr else None


def misfit_chance(means: Means, band: RatioBand, fit: DecayFit) -> float:
    """About the chance that means lie this far outside the band, at the rate that suits them best.

    It is the lesser of two tests, doubled. One takes every depth. The other takes the two that
    tell most of the rate, and so is sharper for a decay that bends, as under slow noise.
    """
    near = fit.rate + fit.stderr * np.linspace(-8, 16, 97)
    largest = np.linspace(1, band.largest_rate, 5)
    edges = np.unique(np.concatenate([_TRIALS[::2], near, largest]).clip(0, band.largest_rate))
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
