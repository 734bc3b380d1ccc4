"""The band, widened for the ways in which ordinary hardware is not steady.

docs/proof-amplified.md derives the allowances, under "Slow noise", "Readout after gates" and
"Leakage".
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from gatefid.amplified.design.band import Band
from gatefid.arrays import Floats, Ints

READOUT_CHANGE = 0.01
"""The chance of a further flip of each bit, in sequences that hold a gate, that is allowed for."""

_UPSET = 1 / 3
"""If a leak gives the other qubits a Pauli error, their signal is at worst this much, reversed."""

LONG_MEMORY = 0.9
"""A gate with a larger κ₀ hardly entangles. The width of its band is no polynomial in the rate."""


def usual_contrast_loss(qubits: int) -> float:
    """The most of the mean score that those flips can take."""
    return 1 - (1 - 2 * READOUT_CHANGE) ** qubits


def loss_per_flip(qubits: int) -> float:
    """The share of the mean score that is lost, over the chance that one level of a bit flips."""
    return float(qubits * 3 * 4 ** (qubits - 1) / (4**qubits - 1))


@cache
def _squared_normal(nodes: int) -> tuple[Floats, Floats]:
    """The nodes and weights of a quadrature for the square of a standard normal variable."""
    places, weights = (half[nodes:] for half in np.polynomial.hermite_e.hermegauss(2 * nodes))
    return places**2, weights / weights.sum()


def slow_decay(depth: int | Ints, rate: Floats | float, share: Floats | float) -> Floats:
    """The slowest that a decay of this mean `rate` can fall, if `share` of it varies by shot.

    That is the mean of exp(−m·r) where one Gaussian angle, constant in a shot, makes up the share.
    """
    steady = np.maximum(1 - (1 - share) * np.asarray(rate), 0) ** depth
    decay: Floats = steady / np.sqrt(1 + 2 * share * np.maximum(depth * np.asarray(rate), 0))
    return decay


@dataclass(frozen=True, kw_only=True)
class Survivors:
    """The signal that a block's other qubits keep after one of them has leaked without a flag.

    Attributes:
        share: π′, the share of the signal that avoids a qubit.
        staying: ν, the most of it that a cycle keeps.
    """

    share: float
    staying: float

    def score(self, depth: int | Ints, kept: Floats) -> Floats:
        """W_m/L = π′·Σ_j ν^j·kept^(m − 1 − j), where a cycle before the leak has `kept` of it."""
        slower = np.maximum(kept, max(self.staying, 1e-9))
        step = np.minimum(np.log(np.minimum(kept, self.staying).clip(1e-9) / slower), -1e-12)
        total: Floats = slower ** (depth - 1) * np.expm1(step * depth) / np.expm1(step)
        return self.share * total

    def missed(self, depth: int | Ints, rate: Floats | float) -> Floats:
        """ξ: the share of the leakage that a decay of this rate can miss."""
        kept = np.maximum(1 - np.asarray(rate), 0)
        missed: Floats = self.score(depth, kept) / np.maximum(depth * kept**depth, 1e-300)
        return np.minimum(missed, 1)


@dataclass(frozen=True, eq=False, kw_only=True)
class WidenedBand:
    """Limits on y_m/y₀ for an error that is partly slow, seen through a readout that gates worsen.

    Slow noise only raises the top, since the good shots keep the deep scores up. A worse readout
    lowers the bottom, and so can the `survivors` of a leak.

    Attributes:
        slow_noise: φ, the greatest share of the error that may vary between shots.
        contrast_loss: The greatest share of the mean score that the worse readout may take.
        parity: The least that preparation and that readout together leave of any parity.
    """

    steady: Band
    slow_noise: float
    contrast_loss: float
    parity: float
    survivors: Survivors

    @property
    def largest_rate(self) -> float:
        return self.steady.largest_rate

    def limits(self, depth: int | Ints, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """Limits for all mean rates from `low` to `high`, which lie on one side of 1."""
        least, most = self.steady.limits(depth, low, high)
        return self._lowered(least, depth, low, high), self._raised(most, depth, low, high)

    def bottom(self, depth: int | Ints, low: Floats, high: Floats) -> Floats:
        return self._lowered(self.steady.limits(depth, low, high)[0], depth, low, high)

    def top(self, depth: int | Ints, low: Floats, high: Floats) -> Floats:
        return self._raised(self.steady.limits(depth, low, high)[1], depth, low, high)

    def _lowered(self, least: Floats, depth: int | Ints, low: Floats, high: Floats) -> Floats:
        upset = _UPSET * np.minimum(high, 1) * self.survivors.score(depth, np.maximum(1 - low, 0))
        least = least - upset  # all of the rate may be leakage
        return np.minimum(least, (1 - self.contrast_loss) * least)

    def _raised(self, most: Floats, depth: int | Ints, low: Floats, high: Floats) -> Floats:
        if self.slow_noise > 0:
            slow = slow_decay(depth, low, self.slow_noise) + self._mean_excess(depth, low, high)
            # One cycle is linear in its channel, so it sees only the mean error.
            most = np.where(depth > np.int64(1), np.maximum(most, slow), most)
        return np.maximum(most, (1 - self.contrast_loss) * most)

    def _mean_excess(self, depth: int | Ints, low: Floats, high: Floats) -> Floats | float:
        """How far the steady band's top lies above a pure decay, averaged over the shots' rates."""
        if self.steady.qubits == 1:
            return 0.0
        axes = max(np.ndim(depth), low.ndim)
        squares, weights = _squared_normal(8 if self.steady.memory > LONG_MEMORY else 3)
        spread = (1 - self.slow_noise + self.slow_noise * squares).reshape(-1, *[1] * axes)
        low, high = (np.minimum(spread * end, self.largest_rate) for end in (low, high))
        excess = self.steady.limits(depth, low, high)[1] - np.maximum(1 - low, 0) ** depth
        mean: Floats = np.tensordot(weights, np.maximum(excess, 0), 1)
        return mean
