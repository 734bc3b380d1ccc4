"""Whether groups of shots scatter as independent shots of one distribution would.

These are tests of an assumption, and their chances are approximate. No interval rests on them.
"""

from dataclasses import dataclass

import numpy as np

from gatefid.arrays import Floats, Ints

_LEAST_EXPECTED = 1.0
"""A count is compared only where both it and its complement are expected this often in a group."""


@dataclass(frozen=True, kw_only=True)
class Scatter:
    """A χ² with its degrees of `freedom`, rounded down (`least`) and up (`most`) for the tails."""

    least: float = 0.0
    most: float = np.inf
    freedom: float = 0.0

    def __add__(self, other: "Scatter") -> "Scatter":
        if not (self.freedom and other.freedom):
            return self if self.freedom else other
        return Scatter(
            least=self.least + other.least,
            most=self.most + other.most,
            freedom=self.freedom + other.freedom,
        )

    def chances(self) -> tuple[float, float]:
        """How often independent shots would scatter this much, and this little."""
        if not self.freedom:
            return 1.0, 1.0
        from scipy.special import chdtr, chdtrc

        return float(chdtrc(self.freedom, self.least)), float(chdtr(self.freedom, self.most))


def deviance(gap: Floats, variance: Floats, third: Floats) -> Floats:
    """The square of each gap in standard errors, with a long tail allowed for.

    A good gate errs rarely, so a sum of scores is close to Poisson. Steps of b = third/variance
    match its skew, and the Poisson deviance is then 2·variance/b² · ((1 + u)·log(1 + u) − u) with
    u = b·gap/variance. For small u that is gap²/variance, and it is used only on the long side.

    Args:
        gap: How far each sum lies from its mean.
        variance: The variance of each sum.
        third: Its third central moment.
    """
    variance = np.maximum(variance, 1e-300)
    u = np.maximum(third / variance * (gap / variance), 1e-4)
    squares: Floats = gap**2 / variance * 2 * ((1 + u) * np.log1p(u) - u) / u**2
    return squares


def of_counts(kind: Ints, shots: Floats, hits: Floats) -> Scatter:
    """Pearson's test that the groups of each kind have one rate of hits.

    Counts are whole, so for the lower tail a gap is taken as at least 1/2.

    Args:
        kind: By group, a number that it shares with the groups that should have its rate.
        shots: Those of each group.
        hits: How many of them gave the event.
    """
    total, groups = np.bincount(kind, shots), np.bincount(kind)
    rate = np.bincount(kind, hits) / np.maximum(total, 1)
    usable = (groups > 1) & (total * np.minimum(rate, 1 - rate) >= _LEAST_EXPECTED * groups)
    rows = usable[kind]
    if not rows.any():
        return Scatter()
    p, n, whole = rate[kind][rows], shots[rows], total[kind][rows]
    gap, variance = hits[rows] - n * p, n * p * (1 - p) * whole / (whole - 1)
    return Scatter(
        least=float(deviance(gap, variance, variance * (1 - 2 * p)).sum()),
        most=float((np.maximum(gap**2, 0.25) / variance).sum()),
        freedom=float((groups[usable] - 1).sum()),
    )
