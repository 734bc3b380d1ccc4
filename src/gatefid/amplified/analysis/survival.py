"""The share of shots that end in the qubits' levels, as a function of the leakage L of a cycle.

The layers leave the qubits fully mixed on average. So the leaked share p grows by L·(1 − p) a
cycle, less what comes back. If at most the share s of it does, then with q = (1 − L − s)^m,
(1 − L)^m·(1 − p₀) ≤ 1 − p_m ≤ 1 − L·(1 − q)/(L + s) − p₀·q.
"""

from dataclasses import dataclass

import numpy as np

from gatefid.amplified.analysis.fit import DecayFit, Means
from gatefid.amplified.design.tilt import least_leaked
from gatefid.arrays import Floats, Ints

_SEEPAGES = np.append(np.linspace(0, 1, 7), np.linspace(0, 1, 7)[1:])[:, None, None]
_STARTS_LEAKED = np.repeat([0, 1], [7, 6])[:, None, None]
_PRIOR = np.array([12, *[1] * 12])[:, None]
"""Half the weight is on no return at all, as when an atom is lost. The rest is shared between
flags at depth 0 that are errors of the readout, and flags of qubits that started leaked."""


@dataclass(frozen=True)
class SurvivalBand:
    """The band of that share, over that at depth 0.

    Leaked qubits return with a chance of up to `seepage`, and up to the share `start` begin so.
    """

    seepage: float
    start: float

    @property
    def largest_rate(self) -> float:
        return 1.0

    def limits(self, depth: int | Ints, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        seepage, start = np.array(min(self.seepage, 1)), np.array(min(self.start, 0.999))
        return (1 - high) ** depth, _most_kept(depth, low, seepage, start)


def fit_survival(means: Means, band: SurvivalBand, most: float) -> DecayFit:
    """The mean and spread of L, from 0 to `most`, weighted by the likelihood over L and s."""
    weight, rates = means.stderr**-2, np.linspace(0, min(most, 1), 400)
    seepages, starts = (
        _SEEPAGES * min(band.seepage, 1),
        _STARTS_LEAKED * min(1 - means.mean[0], 0.5),
    )
    for _ in range(3):  # each pass closes in on the rates that have any weight
        curves = _most_kept(means.depth, rates[:, None], seepages, starts)
        contrast = curves @ (weight * means.mean) / (curves**2 @ weight)
        distance = (means.mean - contrast[..., None] * curves) ** 2 @ weight
        chances = _PRIOR * np.exp((distance.min() - distance) / 2)
        chances /= chances.sum()
        rate = float(chances.sum(axis=0) @ rates)
        stderr = float(
            np.hypot(np.sqrt(chances.sum(axis=0) @ (rates - rate) ** 2), rates[1] - rates[0])
        )
        rates = np.linspace(max(rate - 8 * stderr, 0), min(rate + 8 * stderr, most, 1), 400)
    return DecayFit(rate=rate, stderr=stderr, contrast=float((chances * contrast).sum()))


def _most_kept(depth: int | Ints, leakage: Floats, seepage: Floats, start: Floats) -> Floats:
    """The upper limit above, over its value at depth 0."""
    share: Floats = 1 - least_leaked(depth, leakage, seepage, start) / (1 - start)
    return share
