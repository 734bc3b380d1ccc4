"""The top of the band for scores that count leakage in, whether or not the readout flags it.

The error is proportional to the *effective rate* E = r + L/(d − 1). At one E, more leakage means a
slower decay, and so higher scores. But leaked qubits also tilt the mean of the bits. Taking a
multiple of that tilt off each score makes its mean depend on E alone, or nearly so, and one bet
then limits the whole error. docs/proof-amplified.md has the proof, under "Leakage".
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gatefid.amplified.design.allowances import READOUT_CHANGE, WidenedBand, loss_per_flip
from gatefid.arrays import Array, Floats, Ints, to_digits

MOST_SEEPAGE = 3.0
"""The limit assumed for the chance that a leaked qubit comes back in a cycle, as a multiple of the
steady part of the rate r, since slow dephasing brings nothing back. Some limit is needed, or any
leakage could hide by coming back at once. Decay from a transmon's third level gives up to 3·r on
one qubit and 2·r on two, and a coherent leak that runs both ways gives 2·r."""

_PIECES = 6
"""On one qubit the limit on seepage falls so fast with L that the highest mean can lie between the
ends. So the range of L is cut into this many pieces. Any number gives a true bound."""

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


class _Mix(NamedTuple):
    """For one mix of leakage and slow noise: the band's top, L, W_m/L, and the least growth."""

    top: Floats
    leakage: Floats
    surviving: Floats
    grown: Floats

    @property
    def end(self) -> tuple[Floats, Floats]:
        return self.top + self.leakage * self.surviving, self.grown

    def towards(self, other: "_Mix") -> tuple[Floats, Floats]:
        """The middle control point of the parabola that bounds W_m from here to `other`."""
        crossed = self.leakage * other.surviving + other.leakage * self.surviving
        return (self.top + other.top + crossed) / 2, (self.grown + other.grown) / 2


@dataclass(frozen=True, eq=False, kw_only=True)
class LeakyTop:
    """Upper limits on the mean score at an effective rate, however much of it is leakage.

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
        """Pairs of a top of y_m/y₀ and a least rise of the tilt, from no leakage to all leakage.

        For every mix of leakage and slow noise, some weighted mean of the pairs has at least its
        top and at most its rise. The proof is under "Every mix of leakage and slow noise".
        """
        slow = self.band.slow_noise
        if not self.leaks:
            top = self._top(depth, low, high, slow)
            return [(top, np.zeros_like(top))]
        side = self._side(depth, low, high, slow, whole=True)
        found = [mix.end for mix in side]
        if slow > 0:
            steady = self._side(depth, low, high, 0.0, whole=self._is_cut)
            if self._qubits > 1:
                found.append(side[-1].towards(steady[-1]))
            found += [mix.end for mix in steady]
        # L + s is largest with no slow noise, and with no leakage or nothing else.
        turnover = high * max(MOST_SEEPAGE, (1 + MOST_SEEPAGE) * (1 - 0.5**self._qubits))
        is_single = depth == np.int64(1)
        back = self.start * np.where(is_single, turnover, 1 - np.maximum(1 - turnover, 0) ** depth)
        per_leak = self.band.parity / self._qubits * (is_single | (turnover <= 1))
        return [(top, per_leak * grown - 2 * back) for top, grown in found]

    @property
    def _is_cut(self) -> bool:
        return self._qubits == 1 and self.uses_tilt

    def _top(self, depth: Ints, low: Floats, high: Floats, slow: float) -> Floats:
        band = replace(self.band, slow_noise=slow)
        return band.top(depth, *(np.minimum(end, band.largest_rate) for end in (low, high)))

    def _side(
        self, depth: Ints, low: Floats, high: Floats, slow: float, *, whole: bool
    ) -> list[_Mix]:
        """Mixes with this slow share, until leakage fills the rest; or only the last of them."""
        others, pieces = 2**self._qubits - 1, _PIECES if self._is_cut else 1
        most = (1 - slow) / (1 + (1 - slow) / others)
        leaked = np.linspace(0, most, 2 * pieces + 1)[:, None, None]  # L/E at the cuts and halfway
        true = 1 - leaked / others  # r/E
        grown = least_leaked(depth, leaked * low, MOST_SEEPAGE * (1 - slow) * true * high, 0)
        # A convex function lies under its chord by at most twice as much as it does halfway.
        sags = np.maximum(grown[:-1:2] + grown[2::2] - 2 * grown[1::2], 0) * self._is_cut
        found = []
        for cut in range(pieces + 1) if whole and most > 0 else [pieces]:
            own, share = true[2 * cut, 0], leaked[2 * cut, 0]
            surviving = np.zeros(1)
            if self._qubits > 1:
                kept = np.maximum(1 - (1 - slow) * own * low, 0)
                surviving = self.band.survivors.score(depth, kept)
            top = self._top(depth, own * low, own * high, slow)
            least = grown[2 * cut] - sags[max(cut - 1, 0) : cut + 1].max(axis=0)
            found.append(_Mix(top, np.minimum(share * high, 1), surviving, least))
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
