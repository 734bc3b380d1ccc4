"""The error of one group of blocks, from every round's readings."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from gatefid.amplified.analysis.fit import chi_squared_tail, fit_decay
from gatefid.amplified.analysis.rate import Interval, Rate, contrast_limits
from gatefid.amplified.analysis.readings import Readings
from gatefid.amplified.analysis.survival import MOST_SEEPAGE, SurvivalBand, fit_survival
from gatefid.amplified.design.band import LEAST_RIGHT
from gatefid.amplified.design.forecast import Risks
from gatefid.statistics.sample import mean_limit

_FALSE_ALARM, _FALSE_DOUBT = 1e-4, 3e-3
"""How often, at most, sound data loses its certificate, and is warned of; all groups together."""

_SUSPECT = 0.1

_FALSE_DRIFT = 3e-4
"""How often a steady device is said to drift."""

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
    """

    def __init__(self, rounds: Sequence[Readings], place: int, delta: float) -> None:
        first, risks = rounds[0], Risks.of(delta)
        self.group = first.groups[place]
        own = [(each, each.groups[place]) for each in rounds]
        members = [first.scores.blocks[member] for member in self.group.members]
        self.qubits = tuple(sorted(qubit for block in members for qubit in block.qubits))
        self.labels = tuple(first.labels[q] for q in self.qubits) if first.labels else self.qubits
        """The chip's own names for those qubits, where they are known."""
        self._size = 1 << len(self.qubits)
        self._tests = len(first.groups)
        rights = [each.right(group) for each, group in own]
        self.right = sum(r.size * r.mean for r in rights) / sum(r.size for r in rights)
        right = mean_limit(rights, risks.right, 1)
        self.has_contrast = right >= LEAST_RIGHT
        """Whether depth 0 is shown to be right more often than wrong."""
        band = self.group.signal.band_at(max(right, LEAST_RIGHT))
        series = [each.decay(group) for each, group in own]
        contrast = contrast_limits(series, risks.contrast)
        self.rate = Rate(series, band, partial(fit_decay, band=band), contrast, risks.decay)
        drifts = [each.drift for each in series if each.drift]
        squares, freedom = sum(d.squares for d in drifts), sum(d.freedom for d in drifts)
        self.drifts = (
            bool(drifts) and self._tests * chi_squared_tail(squares, freedom) < _FALSE_DRIFT
        )
        """Whether the passes disagree."""
        self.hidden_rate = max(each.hidden_rate for each in drifts) if self.drifts else 0.0
        self.leak = None
        if any(each.has_flags(group) for each, group in own):
            series = [each.survival(group) for each, group in own]
            most = self.rate.limits()[1]
            contrast = contrast_limits(series, 0.1 * risks.leakage)
            kept = SurvivalBand(MOST_SEEPAGE * most, 1 - contrast[0])
            fit = partial(fit_survival, band=kept, most=most)
            self.leak = Rate(series, kept, fit, contrast, 0.8 * risks.leakage)

    @property
    def decay_misfits(self) -> bool:
        unlikely = self._tests * self.rate.misfit_chance < _FALSE_ALARM
        return self.has_contrast and (unlikely or self.rate.is_refuted)

    @property
    def decay_is_doubtful(self) -> bool:
        unlikely = self._tests * self.rate.misfit_chance < _FALSE_DOUBT
        return self.is_certified and (unlikely or self.rate.excludes_every_rate)

    @property
    def decay_is_suspect(self) -> bool:
        """Whether the fit is poor enough to be worth some further shots."""
        return self.is_certified and self._tests * self.rate.misfit_chance < _SUSPECT

    @property
    def leakage_misfits(self) -> bool:
        if self.leak is None:
            return False
        return self._tests * self.leak.misfit_chance < _FALSE_DOUBT or self.leak.excludes_every_rate

    @property
    def drifts_too_far(self) -> bool:
        """Whether drift moves the estimate by more than its standard error."""
        return self.hidden_rate > self.rate.fit.stderr

    @property
    def is_certified(self) -> bool:
        return self.has_contrast and not self.decay_misfits and not self.drifts_too_far

    @property
    def estimate(self) -> float:
        """That of 1 − F_av, without the work of its interval."""
        leak = 0.0 if self.leak is None else self.leak.fit.rate
        return self.rate.fit.rate + (leak - self.rate.fit.rate) / self._size

    @cached_property
    def error(self) -> Quantity:
        """1 − F_av."""
        return self._mixed(1 / self._size, self._limits)

    @cached_property
    def process_error(self) -> Quantity:
        """1 − F_e."""
        return self._mixed(1 / self._size**2, self._limits)

    @cached_property
    def leakage(self) -> Quantity | None:
        """L, or None if no shot was flagged."""
        if self.leak is None:
            return None
        fit = self.leak.fit
        return Quantity(
            value=fit.rate, stderr=fit.stderr, interval=self._limits[1], certified=self.is_certified
        )

    def scatter(self) -> float:
        """How far the sequences differ, as `Signal.variances` takes it, where that shows best.

        It is one standard error on the low side, so that a small pilot does not cry wolf.
        """
        start, *points = self.rate.points
        contrast = min(max(start.mean, 0.1), 1.0)
        point = max(points, key=lambda p: p.sequences * (1 - min(p.mean / contrast, 1) ** 2) ** 2)
        ratio, each = np.clip(point.mean / contrast, 0, 1), point.shots / point.sequences
        depolarizing, unitary = (
            float(between + shot / each)
            for shot, between in (self.group.signal.variances(ratio, contrast, s) for s in (0, 1))
        )
        seen = point.sequences * point.stderr**2 / (1 + math.sqrt(2 / point.sequences))
        return (seen - depolarizing) / max(unitary - depolarizing, 1e-3)

    def growth(self, half_width: float) -> float | None:
        """The multiple of this data that would give the half-width, or None if none would."""
        low, high = 1.0, 1e4

        def reaches(growth: float) -> bool:
            return self._mixed(1 / self._size, self._limits_at(growth)).half_width <= half_width

        if not reaches(high):
            return None
        while high > 1.02 * low:
            middle = math.sqrt(low * high)
            low, high = (low, middle) if reaches(middle) else (middle, high)
        return high

    @cached_property
    def _limits(self) -> tuple[Interval, Interval]:
        return self._limits_at(1.0)

    def _limits_at(self, growth: float) -> tuple[Interval, Interval]:
        """Limits on r and on L."""
        if not self.is_certified:
            return (0, self.rate.band.largest_rate), (0, 0 if self.leak is None else 1)
        rate = self.rate.limits(growth)
        if self.leak is None:
            return rate, (0, 0)
        # L ≤ r for every channel, and that is all that is left where the flags do not fit.
        low, high = (0, 1) if self.leakage_misfits else self.leak.limits(growth)
        return rate, (min(low, rate[1]), min(high, rate[1]))

    def _mixed(self, share: float, limits: tuple[Interval, Interval]) -> Quantity:
        """(1 − share)·r + share·L. Their errors are added, as both rise with each flagged shot."""
        rate = self.rate.fit
        leak, leak_stderr = (0.0, 0.0) if self.leak is None else self.leak.fit[:2]
        low, high = ((1 - share) * r + share * lost for r, lost in zip(*limits, strict=True))
        return Quantity(
            value=(1 - share) * rate.rate + share * leak,
            stderr=(1 - share) * rate.stderr + share * leak_stderr,
            interval=(low, min(high, 1.0)),
            certified=self.is_certified,
        )
