"""The point estimate of a decay's rate.

It rests on standard errors, and so enters the certified interval only to widen it.
"""

import math
from typing import NamedTuple, Protocol

import numpy as np

from gatefid.amplified.design.allowances import slow_decay
from gatefid.arrays import Floats, Ints, Mask

TRIAL_RATES = np.concatenate([[0.0], 2.0 ** (np.arange(-30 * 8, 1) / 8)])


_BEND = 8.0
"""The estimate allows for slow noise only where that lowers χ² by so much. Allowing for it always
would bias the estimate of every steady gate."""

_MOST_BENT_RATE, _HARDLY_DECAYED = 0.2, 0.07

_SHARES = np.linspace(0, 1, 17)
"""The shares of slow noise that are tried."""

_OCTAVES, _FASTER_OCTAVES = (math.inf, 40, 20), 6
"""The octaves that slow noise may span with equal power, as 1/f noise does, and those of them that
are faster than the decay. Those average out, so 20 bend a decay as half as much constant noise."""

_HINT, _DOUBT = 0.5, 1.0
"""The upper limit allows for noise over the fewest octaves if that lowers χ² by the first figure.
It is in doubt until it raises χ² by the second. The other kinds bend more and give themselves away,
so they count only where the estimate allows for them."""

_PLAUSIBLE = 2.5
"""The standard errors within which a bent decay counts as one that the data could follow."""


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

    def with_wander(self, wander: float) -> "Means":
        """With the errors that follow if each depth's rate is off by about `wander`."""
        return self._replace(stderr=np.hypot(self.stderr, self.mean * self.depth * wander))


class DecayFit(NamedTuple):
    """y_m ≈ contrast·(1 − rate)^m. The rate may be below 0, as clipping would bias it."""

    rate: float
    stderr: float
    contrast: float
    further_bend: float = 0.0
    """How much a larger share of slow noise than the assumed one would lower χ²."""
    is_bent: bool = False
    """Whether slow noise shows, so that the estimate allows for it."""
    most_if_bent: float = 0.0
    """The highest plausible rate among the bent decays that fit. They have up to twice the assumed
    share of slow noise, since so much can look like that share."""
    most_in_doubt: float = 0.0
    """The same for 1/f noise that fits no better than a steady error, but hardly worse."""


class _Shapes(NamedTuple):
    """For each shape of decay: its slow share, by depth the part that is constant in a shot, and
    whether it is of the kind that bends least."""

    share: Floats
    constant: Floats
    is_faint: Mask


class _Fits(NamedTuple):
    """For each shape of decay: χ², the rate, y₀, and the rate's slope by each mean."""

    squares: Floats
    rate: Floats
    contrast: Floats
    slopes: Floats


def fit_decay(means: Means, band: RatioBand, slow_noise: float, wander: float = 0.0) -> DecayFit:
    """Weighted least squares to the middle of the band, a quarter of whose width is an error.

    Rounds whose rates differ by `wander` can feign a bend, so that must then show beyond it.
    """
    fit = _fit(means.with_wander(wander), band, slow_noise)
    if not wander or fit.is_bent:
        return fit
    steady = _fit(means, band, None)
    return fit._replace(rate=steady.rate, stderr=steady.stderr, contrast=steady.contrast)


def _fit(means: Means, band: RatioBand, slow_noise: float | None) -> DecayFit:
    """With no share of `slow_noise`, only a steady decay is tried."""
    m, mean, stderr = means.depth, means.mean[:, None], means.stderr[:, None]
    rates = np.unique(np.append(TRIAL_RATES, np.linspace(0.25, band.largest_rate, 65)))
    low, high = (np.where(m[:, None] > 0, end, 1) for end in band.limits(m[:, None], rates, rates))
    middle, loose = mean[0] * (low + high) / 2, np.abs(mean[0]) * (high - low) / 4
    variance = stderr**2 + loose**2
    # A coarse search first, since depths that have decayed away leave many local minima. Without
    # the likelihood's logarithm, a rate with a wide band would fit anything.
    best = int(((mean - middle) ** 2 / variance + np.log(variance)).sum(axis=0).argmin())
    rate = float(rates[best])
    pure = means.mean - (middle[:, best] - means.mean[0] * (1 - rate) ** m)
    problem = Means(m, pure, np.sqrt(variance[:, best]))
    shapes = _shapes(m, rate, slow_noise)
    fits = _refined(problem, rate, shapes.constant, band.largest_rate)
    spreads = np.hypot(
        np.linalg.norm(fits.slopes * means.stderr, axis=1), fits.slopes @ loose[:, best]
    )
    return _weighed(shapes, fits, spreads, slow_noise or 0)


def _weighed(shapes: _Shapes, fits: _Fits, spreads: Floats, slow_noise: float) -> DecayFit:
    """One estimate from those of every shape, whose standard errors are `spreads`."""
    excess, shares = fits.squares - fits.squares.min(), shapes.share
    gain, is_bent = excess[0] - excess, bool(excess[0] > _BEND)
    # Shapes that fit alike can differ in their rates, which adds to the standard error.
    weights = np.exp(-excess / 2) if is_bent else 1.0 * (shares == 0)
    weights /= weights.sum()
    rate = float(weights @ fits.rate)

    scatter = spreads[0] / max(fits.rate[0], spreads[0])
    highs = fits.rate * (1 + scatter * np.sqrt(np.maximum(_PLAUSIBLE**2 - excess, 0)))
    highs = np.where((excess < _PLAUSIBLE**2) & (shares <= 2 * slow_noise), highs, 0)
    return DecayFit(
        rate=rate,
        stderr=math.sqrt(weights @ (spreads**2 + (fits.rate - rate) ** 2)),
        contrast=float(weights @ fits.contrast),
        further_bend=float(excess[shares <= slow_noise].min()),
        is_bent=is_bent,
        most_if_bent=float(highs[gain > np.where(shapes.is_faint, _HINT, _BEND)].max(initial=0)),
        most_in_doubt=float(highs[shapes.is_faint & (gain > -_DOUBT)].max(initial=0)),
    )


def _shapes(depths: Ints, rate: float, slow_noise: float | None) -> _Shapes:
    """The decays to try, with the steady one first."""
    shares = np.zeros(0)
    if slow_noise is not None and rate < _MOST_BENT_RATE:
        shares = np.union1d(_SHARES, [slow_noise])[1:]
    share = np.append(0, np.tile(shares, len(_OCTAVES)))
    octaves = np.append(math.inf, np.repeat(_OCTAVES, len(shares)))
    faster = np.maximum(_FASTER_OCTAVES + np.log2(np.maximum(depths * rate, 1e-9)), 0)
    constant = share[:, None] * np.maximum(1 - faster / octaves[:, None], 0)
    return _Shapes(share=share, constant=constant, is_faint=octaves == min(_OCTAVES))


def _refined(means: Means, start: float, shares: Floats, largest: float) -> _Fits:
    """Gauss-Newton from the rate `start`, for slow `shares` by shape and depth."""
    m, deepest = means.depth, int(means.depth.max())
    rate, contrast = np.full(len(shares), start), np.full(len(shares), means.mean[0])
    small = 1e-4 / deepest

    def curves(rate: Floats) -> Floats:
        own = rate[:, None]
        return np.where(shares > 0, slow_decay(m, own, shares), (1 - own) ** m)

    for _ in range(12):
        curve = curves(rate)
        slopes = np.stack([contrast[:, None] * (curves(rate + small) - curve) / small, curve], 2)
        solver = np.linalg.pinv(slopes / means.stderr[:, None]) / means.stderr
        step = np.einsum("skm,sm->ks", solver, means.mean - contrast[:, None] * curve)
        reach = np.abs(rate) / 2 + 1 / deepest
        rate = np.clip(rate + np.clip(step[0], -reach, reach), -1 / deepest, largest)
        contrast = contrast + step[1]
        if (np.abs(step[0]) < 1e-2 * np.linalg.norm(solver[:, 0] * means.stderr, axis=1)).all():
            break
    misses = (means.mean - contrast[:, None] * curves(rate)) / means.stderr
    return _Fits((misses**2).sum(axis=1), rate, contrast, solver[:, 0])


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
