"""Whether a fitted model explains its data."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, ndtr

from gatefid.arrays import Floats, Mask
from gatefid.budget.fit import Fit, deviances
from gatefid.budget.sequences import depth_bins

_FALSE_ALARMS = 1e-3
"""The chance that each of three tests refuses a model that is right."""

_DRAWS = 40


@dataclass(frozen=True, kw_only=True)
class Goodness:
    """`faults` says in words how the data departs from the model, if it does beyond chance.

    `dispersion` is how many times the variance of shot noise the residuals have, and at least 1.
    """

    faults: tuple[str, ...]
    dispersion: float


def goodness_of(fit: Fit) -> Goodness:
    """Test the scatter of the random sequences, that of the probes, and the trend with depth."""
    data = fit.data
    # With few shots a deviance is far from χ², so its mean and variance are simulated.
    shape = (_DRAWS, len(data))
    drawn = np.random.default_rng(0).multinomial(data.shots.astype(np.int64), fit.chances, shape)
    usual, seen = (
        deviances(drawn.astype(np.float64), fit.chances),
        deviances(data.counts, fit.chances),
    )
    fitted = len(fit.values) - float(np.trace(np.linalg.inv(fit.information)))

    def excess(rows: Mask) -> tuple[float, float]:
        """In standard deviations, and as a ratio."""
        mean, variance = usual[:, rows].mean(axis=0).sum(), usual[:, rows].var(axis=0, ddof=1).sum()
        mean = max(mean - fitted * rows.mean() / 2, mean / 2) + 1e-9  # fitting takes some away
        ratio, freedom = seen[rows].sum() / mean, 2 * mean**2 / (variance + 1e-9)
        return float((np.cbrt(ratio) - 1 + 2 / (9 * freedom)) * np.sqrt(4.5 * freedom)), float(
            ratio
        )

    faults, dispersion = [], 1.0
    for name, rows in (("random sequences", ~data.is_probe), ("probes", data.is_probe)):
        if rows.any():
            score, ratio = excess(rows)
            if score > 2:
                dispersion = max(dispersion, ratio)
            if ndtr(-score) < _FALSE_ALARMS:
                faults.append(f"the {name} miss it by {ratio:.2g} times the variance of shot noise")
    scores = _trend(fit)
    if chdtrc(len(scores), scores @ scores) < _FALSE_ALARMS:
        faults.append("the signal falls with depth otherwise than it allows")
        dispersion = max(dispersion, float(scores @ scores) / len(scores))
    return Goodness(faults=tuple(faults), dispersion=dispersion)


def _trend(fit: Fit) -> Floats:
    """For each depth and kind of sequence, how much more signal is seen than the model has."""
    data, d = fit.data, len(fit.model.gate)
    pattern = np.zeros_like(fit.chances)
    pattern[:, :d] = fit.chances[:, :d] - fit.chances[:, :d].mean(axis=1, keepdims=True)
    pattern -= (pattern * fit.chances).sum(axis=1, keepdims=True)
    group = np.unique(2 * depth_bins(data.depth) + data.is_probe, return_inverse=True)[1]
    surplus = np.bincount(group, (pattern * data.counts).sum(axis=1))
    variance = np.bincount(group, data.shots * (pattern**2 * fit.chances).sum(axis=1))
    scores: Floats = surplus / np.sqrt(variance + 1)  # a shot or two are no trend
    return scores
