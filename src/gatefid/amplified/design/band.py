"""The band: limits on y_m/y_0 that hold for every channel of a given decay rate r = 1 − f.

The mean score at depth m is y_m = uᵀ·M·T^m·S·u, with uᵀ·T·u = f. Split along u and its complement,
the blocks of T have norms of at most N = [[|f|, σ], [σ, κ]]. docs/proof-amplified.md proves each
step, under the headings named here.
"""

import math
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from gatefid.amplified.design.supports import support_losses, support_shares
from gatefid.arrays import Floats, Ints, add_up

_TURNING_POINT = 1.25
"""Where κ = 1, ‖N^j·(1, 0)‖ is least near j = 1.25/r. Any j gives a true bound."""

_HUGE_EXPONENT = 50.0
"""Powers of N past e^50 are cut: a limit so far outside [−1, 1] says nothing either way."""


LEAST_RIGHT = 0.55
"""The band needs α < 2, or y₀ could be 0 for all it knows. That fails under 0.528, and just above
it the band has no use."""


def spam_spread(least: float) -> float:
    """α, where preparation and readout together damp each parity by a factor from `least` to 1."""
    if least <= 0.056:
        raise ValueError(f"there is no band where only {least:.0%} of a parity may be left")
    return (1 - least) / (2 * math.sqrt(least))


class Sectors(NamedTuple):
    """The orbits of supports under a gate that only permutes them.

    After `period` cycles each support is back. A profile belongs to the errors of one support: the
    rates at which they make the orbits decay, as multiples of r, and the share π of each.
    """

    period: int
    profiles: tuple[tuple[Floats, Floats], ...]


@cache
def sectors_of(moves: tuple[int, ...]) -> Sectors:
    """From the image of each support, as `support_moves` gives it."""
    qubits, step = len(moves).bit_length() - 1, np.array(moves[1:]) - 1
    visits = [step]
    while (visits[-1] != np.arange(len(step))).any():
        visits.append(step[visits[-1]])
    shares, profiles = support_shares(qubits), {}
    for losses in support_losses(qubits)[:, visits].mean(axis=1):
        multiples, group = np.unique((losses / (losses @ shares)).round(13), return_inverse=True)
        merged = add_up(group, shares, len(multiples))
        profiles[(*multiples, *merged.round(13))] = multiples, merged
    return Sectors(len(visits), tuple(profiles.values()))


@dataclass(frozen=True, eq=False, kw_only=True)
class Band:
    """The band of a gate on `qubits` qubits.

    Attributes:
        memory: κ₀, the norm of the ideal T on the complement of u.
        sectors: Those of a gate that only permutes supports.
        spam: α, a bound on how unevenly preparation and readout damp the supports.
    """

    qubits: int
    memory: float
    sectors: Sectors | None
    spam: float

    @property
    def largest_rate(self) -> float:
        """The rate of a channel whose process fidelity is 0."""
        return 1 / (1 - 0.25**self.qubits)

    def limits(self, depth: int | Ints, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """Limits on y_m/y_0 for all rates from `low` to `high`, which lie on one side of 1."""
        ends = (1 - low) ** depth, (1 - high) ** depth
        least, most = np.minimum(*ends), np.maximum(*ends)
        if self.qubits == 1:  # one support: T is the number f
            return least, most
        # "The blocks of T". Every bound below grows with each entry of N.
        steepest = 4 / 3 / self.largest_rate
        along = np.maximum(np.abs(1 - low), np.abs(1 - high))
        across = high * math.sqrt(steepest - 1)
        turned = np.arccos(np.clip(1 - steepest * high, -1, 1))
        within = np.cos(np.maximum(math.acos(self.memory) - turned, 0))
        # "The band"
        tilt = self.spam**2 / 4
        first, mixed, second = _power(along, across, within, depth)
        slack = np.maximum(first - along**depth, 0) + self.spam * mixed + tilt * second
        # "Large errors": T never lengthens a vector, so its first and last j steps bound it all.
        steps = np.minimum(np.rint(_TURNING_POINT / np.maximum(high, 1e-12)), depth // 2)
        first, mixed, second = _power(along, across, within, 2 * steps)
        size = np.minimum(first + self.spam * mixed + 2 * tilt * second, 1 + 2 * tilt)
        least, most = np.maximum(least - slack, -size), np.minimum(most + slack, size)
        least = least / np.where(least > 0, 1 + tilt, 1 - tilt)
        most = most / np.where(most > 0, 1 - tilt, 1 + tilt)
        if self.sectors is None:
            return least, most
        # "Gates that keep their sectors": y_m/y_0 is a mixture of pure decays.
        fastest = np.maximum(1 - steepest * high, 0)
        holds = (depth % self.sectors.period == 0) & (fastest > 0)
        slowest, unevenness = np.zeros_like(most), 0.0
        for multiples, shares in self.sectors.profiles:
            decays = [np.maximum(1 - multiple * low, 0) ** depth for multiple in multiples]
            mean = np.tensordot(shares, decays, 1)
            spread = np.sqrt(np.tensordot(shares, (decays - mean) ** 2, 1))
            slowest = np.maximum(slowest, mean + self.spam * spread)
            unevenness = max(unevenness, math.sqrt(shares @ (multiples - 1) ** 2))
        fastest = fastest ** (depth * (1 + self.spam * unevenness) / steepest)
        return (
            np.where(holds, np.maximum(least, fastest), least),
            np.where(holds, np.minimum(most, slowest), most),
        )


def _power(
    first: Floats, mixed: Floats, second: Floats, exponent: int | Ints | Floats
) -> tuple[Floats, Floats, Floats]:
    """The entries 00, 01 and 11 of a whole power of [[first, mixed], [mixed, second]]."""
    middle, radius = (first + second) / 2, np.hypot((first - second) / 2, mixed)
    angle = np.arctan2(2 * mixed, first - second) / 2
    cos, sin = np.cos(angle), np.sin(angle)
    top = np.minimum(middle + radius, np.exp(_HUGE_EXPONENT / np.maximum(exponent, 1)))
    large, small = top**exponent, np.clip(middle - radius, -top, top) ** exponent
    return (
        large * cos**2 + small * sin**2,
        (large - small) * cos * sin,
        large * sin**2 + small * cos**2,
    )
