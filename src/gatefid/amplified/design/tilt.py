"""The top of the band for scores that count leakage in, whether or not the readout flags it.

The error is proportional to the *effective rate* E = r + L/(d − 1). At one E, more leakage means a
slower decay, and so higher scores. But leaked qubits also tilt the mean of the bits. Taking a
multiple of that tilt off each score makes its mean depend on E alone, or nearly so, and one bet
then limits the whole error. docs/proof-amplified.md has the proof, under "Leakage".
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gatefid.amplified.design.allowances import READOUT_CHANGE, WidenedBand, loss_per_flip
from gatefid.arrays import Array, Floats, Ints, to_digits

MOST_SEEPAGE = 3.0
"""The limit assumed for the chance that a leaked qubit comes back in a cycle, as a multiple of the
steady part of the rate r, since slow dephasing brings nothing back. Some limit is needed, or any
leakage could hide by coming back at once. Decay from a transmon's third level gives up to 3·r on
one qubit and 2·r on two, and a coherent leak that runs both ways gives 2·r."""

_BETWEEN = (0.12, 0.25, 0.4, 0.7)
"""Further values of L/r to try on one qubit. There the limit on seepage falls so fast with L that
the highest mean can lie between the ends."""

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

    Attributes:
        leaks: False for blocks together, which have no leakage of their own.
        start: An upper limit on the share that starts leaked and may come back.
        uses_tilt: If false, the scores are left as they are, and all of the rate may be leakage.
        tilt_change: The most that a readout which gates make worse for one level tilts the bits.
    """

    band: WidenedBand
    leaks: bool = True
    start: float = 0.0
    uses_tilt: bool = True
    tilt_change: float = READOUT_CHANGE

    @property
    def largest_rate(self) -> float:
        return self.band.largest_rate + self.leaks / ((1 << self._qubits) - 1)

    @property
    def measures_tilt(self) -> bool:
        return self.uses_tilt and self.leaks and self._qubits <= _MOST_QUBITS

    @property
    def _qubits(self) -> int:
        return self.band.steady.qubits

    def leak_weight(self, depth: int, rate: Floats) -> Floats:
        """About the weight of L in E, with the part of a leak that the decay may miss."""
        missed = self.band.survivors.missed(depth, np.minimum(rate, 1 / depth))
        return self.leaks * (1 / ((1 << self._qubits) - 1) + missed)

    def ends(self, depth: Ints, low: Floats, high: Floats) -> list[tuple[Floats, Floats]]:
        """The top of y_m/y₀ and the least rise of the tilt, with no leakage first.

        Leakage is steady, so it first fills the steady part of the rate, and then the slow one.
        """
        slow, found = self.band.slow_noise, []
        between = _BETWEEN if self._qubits == 1 and self.uses_tilt else ()
        for leaked in sorted({0.0, 1 - slow, 1.0, *between}) if self.leaks else [0.0]:  # L/r
            band = replace(self.band, slow_noise=min(slow, 1 - leaked))
            true = 1 / (1 + leaked / (2**self._qubits - 1))  # r/E
            top = band.top(depth, *(np.minimum(true * e, band.largest_rate) for e in (low, high)))
            if leaked and self._qubits > 1:
                kept = np.maximum(1 - (1 - band.slow_noise) * true * low, 0)
                top = top + np.minimum(leaked * true * high, 1) * band.survivors.score(depth, kept)
            seepage = MOST_SEEPAGE * (1 - band.slow_noise) * true * high
            grown = least_leaked(depth, leaked * true * low, seepage, self.start)
            found.append((top, np.where(grown > 0, band.parity / self._qubits, 2) * grown))
        return found

    def edge(
        self, ends: Sequence[tuple[Floats, Floats]], weight: Floats | float, y0: tuple[float, float]
    ) -> Floats:
        """The highest mean over y₀ of scores less `weight` times the tilt, for y₀ within limits.

        A readout that tilts the bits the other way also lowers the scores, but not always by more.
        """
        least, most = y0
        per_flip = loss_per_flip(self._qubits)
        found = [
            top
            - weight * np.minimum(rise / least, rise / most)
            + self.tilt_change * np.maximum(weight / least - per_flip * top, 0) * (weight > 0)
            for top, rise in ends
        ]
        highest: Floats = np.max(found, axis=0)
        return highest

    def weights(self, depths: Ints, rate: float, contrast: float) -> Floats:
        """At each depth, the weight of the tilt that just makes up for any leakage at this rate."""
        if not self.measures_tilt:
            return np.zeros(len(depths))
        rates = np.array([min(rate, 1)])
        (plain, _), *others = self.ends(depths[:, None], rates, rates)
        needed = [contrast * (top - plain) / np.maximum(rise, 1e-12) for top, rise in others]
        weights: Floats = np.max(needed, axis=0)[:, 0].clip(0, _MOST_WEIGHT)
        return weights
