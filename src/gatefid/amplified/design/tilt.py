"""The top of the band for scores that count leakage in, whether or not the readout flags it.

The error is proportional to the *effective rate* E = r + L/(d − 1). At one E, more leakage means a
slower decay, and so higher scores. But leaked qubits also tilt the mean of the bits. Taking a
multiple of that tilt off each score makes its mean depend on E alone, or nearly so, and one bet
then limits the whole error. docs/proof-amplified.md has the proof, under "Leakage".
"""

from dataclasses import dataclass, replace

import numpy as np

from gatefid.amplified.design.allowances import WidenedBand
from gatefid.arrays import Array, Floats, Ints, to_digits

MOST_SEEPAGE = 3.0
"""The limit assumed for the chance that a leaked qubit comes back in a cycle, as a multiple of the
steady part of the rate r, since slow dephasing brings nothing back. Some limit is needed, or any
leakage could hide by coming back at once. Decay from a transmon's third level gives up to about
2·r, and so does a coherent leak that runs both ways."""

_MOST_QUBITS = 3
"""On more qubits L is at most a fifteenth of E, which is cheaper to allow for than to measure."""

_MOST_WEIGHT = 1.6
"""A larger weight would widen the scores' range by more than it gains."""


def tilt_patterns(qubits: int) -> Floats:
    """For each choice of the bit that each qubit reads when it has leaked, the tilt's weights.

    They apply to the columns Z_0 … Z_(n−1) and the flag.
    """
    signs = 1.0 - 2 * to_digits(np.arange(1 << qubits), qubits)
    weights: Floats = np.column_stack([signs, np.ones(len(signs))]) / qubits
    return weights


def predicted_tilt_limit(qubits: int) -> float:
    """The ideal tilt is cut at this before it is taken off. It seldom exceeds it."""
    return 1.0 if qubits == 1 else 0.5


def least_leaked(
    depth: int | Ints, leakage: Floats, seepage: Floats, start: Array | float
) -> Floats:
    """How much the leaked share must have grown, from at most `start`, if `seepage` comes back."""
    seepage = np.minimum(seepage, 1)
    in_one_cycle = leakage * (1 - start) - seepage * start
    leakage = np.minimum(leakage, 1 - seepage)  # past that, the bound would not grow with L
    both = np.maximum(leakage + seepage, 1e-15)
    grown: Floats = (leakage / both - start) * (1 - np.maximum(1 - both, 0) ** depth)
    return np.where(depth == np.int64(1), in_one_cycle, grown)


@dataclass(frozen=True, eq=False, kw_only=True)
class LeakyTop:
    """Upper limits on the mean score at an effective rate, at a few values of L.

    Between those the mean is convex in L, so nothing there lies higher.

    Attributes:
        leak_weight: The weight of L in E, with the part of a leak that the decay may miss. It is 0
            for blocks together, which have no leakage of their own.
        start: An upper limit on the share that starts leaked and may come back.
        uses_tilt: If false, the scores are left as they are, and all of the rate may be leakage.
    """

    band: WidenedBand
    leak_weight: float
    start: float = 0.0
    uses_tilt: bool = True

    @property
    def largest_rate(self) -> float:
        return self.band.largest_rate + self.leak_weight

    @property
    def measures_tilt(self) -> bool:
        return self.uses_tilt and bool(self.leak_weight) and self.band.steady.qubits <= _MOST_QUBITS

    def ends(self, depth: Ints, low: Floats, high: Floats) -> list[tuple[Floats, Floats]]:
        """The top of y_m/y₀ and the least rise of the tilt, with no leakage first.

        Leakage is steady, so it first fills the steady part of the rate, and then the slow one.
        """
        qubits, slow, found = self.band.steady.qubits, self.band.slow_noise, []
        for leaked in sorted({0.0, 1 - slow, 1.0}) if self.leak_weight else [0.0]:  # L/r
            band = replace(self.band, slow_noise=min(slow, 1 - leaked))
            true = 1 / (1 + leaked / (2**qubits - 1))  # r/E
            seen = true * (1 - leaked * max(self.leak_weight - 1 / (2**qubits - 1), 0))
            top = band.top(depth, *(np.minimum(seen * e, band.largest_rate) for e in (low, high)))
            seepage = MOST_SEEPAGE * (1 - band.slow_noise) * true * high
            grown = least_leaked(depth, leaked * true * low, seepage, self.start)
            found.append((top, np.where(grown > 0, band.parity / qubits, 2) * grown))
        return found

    def weights(self, depths: Ints, rate: float, contrast: float) -> Floats:
        """At each depth, the weight of the tilt that just makes up for any leakage at this rate."""
        if not self.measures_tilt:
            return np.zeros(len(depths))
        rates = np.array([min(rate, 1)])
        (plain, _), *others = self.ends(depths[:, None], rates, rates)
        needed = [contrast * (top - plain) / np.maximum(rise, 1e-12) for top, rise in others]
        weights: Floats = np.max(needed, axis=0)[:, 0].clip(0, _MOST_WEIGHT)
        return weights
