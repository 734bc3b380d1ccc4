"""The error of one group of blocks, from every round's readings."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from gatefid.amplified.analysis.leakage import Leakage, Readout
from gatefid.amplified.analysis.misfit import chi_squared_tail
from gatefid.amplified.analysis.rate import Interval, Parts, Rate
from gatefid.amplified.analysis.readings import Readings
from gatefid.amplified.design.band import LEAST_RIGHT
from gatefid.amplified.design.forecast import Risks
from gatefid.statistics.sample import mean_limit

_FALSE_ALARM, _FALSE_DOUBT = 1e-4, 3e-3
"""How often, at most, sound data loses its certificate, and is warned of; all groups together."""

_MARGIN = 1.5
"""Over the estimates of what drift or an unsure leak hides, which are themselves noisy."""

_FALSE_DRIFT, _FALSE_WANDER = 3e-4, 0.02
"""How often a steady device is said to drift, and how often it is treated as if it might."""

POOR_RATE = 0.03
"""Past this rate the sequences are so short that the band itself takes up most of ±20%."""

PROMISING = 0.6
"""Where more of the shots at depth 0 than this are right, more of them will show that it is so."""


@dataclass(frozen=True, kw_only=True)
class Quantity:
    """An estimate, its standard error, and an interval that says nothing unless `certified`."""

    value: float
    stderr: float
    interval: Interval
    certified: bool = True

    @property
    def half_width(self) -> float:
        return (self.interval[1] - self.interval[0]) / 2


class GroupDecay:
    """One group's error. Its interval, and that of its leakage, hold together but for `delta`.

    With leakage L, a cycle's error is 1 − F_av = r·(d − 1)/d + L/d, and 1 − F_e = r + (L − r)/d².
    Blocks together have no L of their own: they count a block that leaks as depolarized. They
    start from what their `parts` have shown.

    Attributes:
        labels: The chip's own names for its `qubits`, where they are known.
        right: The share of shots at depth 0 that came out right.
        has_contrast: Whether depth 0 is shown to be right more often than wrong.
        drifts: Whether the passes disagree.
        hidden_rate: How much of the mean rate that can hide, or a hint of it.
        wander: How far the rounds' mean rates then differ.
    """

    def __init__(
        self,
        rounds: Sequence[Readings],
        place: int,
        delta: float,
        slow_noise: float,
        parts: Parts | None = None,
    ) -> None:
        first, self._risks = rounds[0], Risks.of(delta)
        self.group, self._tests = first.groups[place], len(first.groups)
        self._series = series = [each.series(place) for each in rounds]
        members = [first.scores.blocks[member] for member in self.group.members]
        self.qubits = tuple(sorted(qubit for block in members for qubit in block.qubits))
        self.labels = tuple(first.labels[q] for q in self.qubits) if first.labels else self.qubits
        self._size = 1 << len(self.qubits)

        rights = [each.right for each in series]
        self.right = sum(r.size * r.mean for r in rights) / sum(r.size for r in rights)
        least_right = mean_limit(rights, self._risks.right, 1)
        self.has_contrast = least_right >= LEAST_RIGHT

        drifts = [each.drift for each in series if each.drift]
        steady = chi_squared_tail(sum(d.squares for d in drifts), sum(d.freedom for d in drifts))
        self.drifts = self._tests * steady < _FALSE_DRIFT
        self.hidden_rate = self.wander = 0.0
        if self.drifts or steady < _FALSE_WANDER:
            hidden = [each.hidden_rate for each in drifts]
            self.hidden_rate = max((h for h in hidden if self.drifts or h < math.inf), default=0.0)
            if len(rounds) > 1:  # the depths of one round share their drift
                self.wander = max(drifts, key=lambda each: each.squares - each.freedom).wander

        self.rate = Rate(
            series,
            self.group.signal,
            right=max(least_right, LEAST_RIGHT),
            slow_noise=slow_noise,
            risks=self._risks,
            tests=self._tests,
            parts=parts or Parts(),
            wander=self.wander,
        )

    @cached_property
    def leak(self) -> Leakage | None:
        """None for blocks together, and where nothing is certified."""
        if len(self.group.members) > 1 or not self.is_certified:
            return None
        bits = [each.bits for each in self._series if each.bits is not None]
        most = self.rate.limits()[1] + _MARGIN * self.hidden_rate
        readout = Readout(contrast=self.rate.parity, tilt_change=self.rate.tilt_change)
        # Where all of the effective rate is leakage, r = L is less by 1/d.
        return Leakage(bits, readout, most * (1 - 1 / self._size), most, self._risks)

    @property
    def shows_leakage(self) -> bool:
        return self.leak is not None and self.leak.shows

    @property
    def decay_misfits(self) -> bool:
        unlikely = self._tests * self.rate.misfit_chance < _FALSE_ALARM
        return self.has_contrast and (unlikely or self.rate.is_refuted)

    @property
    def decay_is_doubtful(self) -> bool:
        unlikely = self._tests * self.rate.misfit_chance < _FALSE_DOUBT
        return self.is_certified and (unlikely or self.rate.excludes_every_rate)

    @property
    def leakage_misfits(self) -> bool:
        return self.leak is not None and self._tests * self.leak.misfit_chance < _FALSE_DOUBT

    @property
    def drifts_too_far(self) -> bool:
        """Whether some pass decayed so far that nothing bounds its error."""
        return self.hidden_rate == math.inf

    @cached_property
    def is_certified(self) -> bool:
        return self.has_contrast and not self.decay_misfits and not self.drifts_too_far

    @property
    def estimate(self) -> float:
        """That of 1 − F_av."""
        return self.error.value

    @cached_property
    def error(self) -> Quantity:
        """1 − F_av."""
        return self._mixed(1 / self._size)

    @cached_property
    def process_error(self) -> Quantity:
        """1 − F_e."""
        return self._mixed(1 / self._size**2)

    @cached_property
    def leakage(self) -> Quantity:
        """L. Its estimate is 0 unless it shows."""
        value, stderr = self._leak_estimate
        limits = self._leak_limits(1.0) if self.is_certified else (0.0, 1.0)
        if self._unseen_leakage:
            most = self._most_rate(1.0) * (1 - 1 / self._size)
            limits = limits[0], max(limits[1], min(limits[1] + self._unseen_leakage, most))
        return Quantity(value=value, stderr=stderr, interval=limits, certified=self.is_certified)

    def most_error_if_slow(self) -> float:
        """The upper limit on 1 − F_av if all of the error may vary between shots."""
        slow = self.rate.most_if_slow() + _MARGIN * self.hidden_rate
        return min(max((1 - 1 / self._size) * slow, self.error.interval[1]), 1.0)

    def growth(self, half_width: float) -> float | None:
        """The multiple of this data that would give the half-width, or None if none would."""
        low, high = 1.0, 256.0
        if self._mixed(1 / self._size, high).half_width > half_width:
            return None
        while high > 1.05 * low:
            middle = math.sqrt(low * high)
            enough = self._mixed(1 / self._size, middle).half_width <= half_width
            low, high = (low, middle) if enough else (middle, high)
        return high

    def _leak_limits(self, growth: float) -> Interval:
        if self.leak is None:
            return 0, 0
        # L ≤ r for every channel, and that is all that is left where the leaks do not add up.
        return (0, self.leak.most) if self.leakage_misfits else self.leak.limits(growth)

    @cached_property
    def _leak_estimate(self) -> tuple[float, float]:
        if self.leak is None or not self.leak.shows:
            return 0.0, 0.0
        low, high = self._leak_limits(1.0)
        return max(min(self.leak.fit.rate, self.rate.fit.rate, high), low), self.leak.fit.stderr

    @property
    def _unseen_leakage(self) -> float:
        """A leak that reads as its bit in only three shots of four shows half of its size."""
        return self._leak_estimate[0] if self.leak and self.leak.reads_as.any() else 0.0

    def _least_rate(self, growth: float) -> float:
        """The lower limit on r, widened in case qubits are missing from the start without a flag.

        Their partners then add to y₀ a signal that the first gates destroy. Such a shot is wrong
        half of the time and tilts the bits, and a readout that hides the tilt is wrong as often.
        """
        low = self.rate.limits(growth)[0]
        if self.leak is None or len(self.qubits) == 1:
            return low
        missing = 1 - self.right + self.leak.start_tilt / 2
        destroyed = self.group.signal.survivors.share * missing
        return min(low, self.rate.least_if_lowered(destroyed, growth))

    def _most_rate(self, growth: float) -> float:
        """The upper limit on the effective rate r + L/(d − 1)."""
        high = self.rate.limits(growth)[1]
        if unseen := self._unseen_leakage / (self._size - 1):
            centre = min(self.rate.fit.rate + unseen, high)
            high = centre + math.hypot(high - centre, _MARGIN * unseen)
        if self.shows_leakage:
            plain = self.rate.most_without_tilt(growth)
            # The tilt is no guide where leaked qubits come back faster than it allows.
            high = plain if self.leakage_misfits else min(high, plain)
        return high + _MARGIN * self.hidden_rate

    def _mixed(self, share: float, growth: float = 1.0) -> Quantity:
        """(1 − share)·r + share·L. Their errors are added, as both rise with each leaked shot."""
        fit, (leak, leak_stderr) = self.rate.fit, self._leak_estimate
        value, limits = (1 - share) * fit.rate + share * leak, (0.0, 1.0)
        if self.is_certified:
            value += (1 - share) * self.hidden_rate
            least_leak = self._leak_limits(growth)[0] if self.shows_leakage else 0
            low = (1 - share) * self._least_rate(growth) + share * least_leak
            # L has no more weight here than in the effective rate.
            high = (1 - share) * self._most_rate(growth)
            limits = min(low, high), min(high, 1.0)
        return Quantity(
            value=value,
            stderr=(1 - share) * fit.stderr + share * leak_stderr,
            interval=limits,
            certified=self.is_certified,
        )
