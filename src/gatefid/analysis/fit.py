"""Rounds of counts, joined into estimates and limits on each of a protocol's fidelities."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

from gatefid.analysis import correction
from gatefid.analysis.correction import Preparation
from gatefid.analysis.drawn import drawn_evidence
from gatefid.analysis.existing import process_part
from gatefid.analysis.fixed import fixed_evidence
from gatefid.analysis.interval import Bets, Evidence, PaperBounds, PaperEvidence
from gatefid.analysis.result import Interval, Round
from gatefid.arrays import Floats
from gatefid.experiment.calibration import Calibration
from gatefid.experiment.scores import FixedPart, Part
from gatefid.planning.betting import smallest_size
from gatefid.quantum.fidelity import average_from_process, floor, hofmann_bounds


class Fit:
    """The rounds must be independent plans of one design, or a single plan.

    Attributes:
        readout: The readout correction, if there is a calibration.
        prep: How initial-state errors are treated: "none" are known, they are corrected "exactly"
            or by "rescaling", or they are "uncorrected".
    """

    def __init__(self, rounds: Sequence[Round], calibration: Calibration | None = None) -> None:
        self.plan = plan = rounds[0].plan
        self.readout = calibration and correction.readout_correction(
            calibration, plan.protocol, plan.delta
        )
        self._delta = (plan.delta - (self.readout.delta if self.readout else 0)) / len(plan.parts)
        self._bias = self.readout.bias if self.readout else 0.0
        self._preparation = Preparation()
        self.prep = "none"
        if (errors := correction.prep_errors(calibration)) is not None:
            if plan.protocol == "two-design":
                self.prep = "uncorrected"
            elif solved := solved_anew(rounds, errors):
                self.prep, rounds = "exactly", solved
            else:
                self.prep, self._preparation = "rescaling", Preparation.of(errors, plan.protocol)
        self._parts = [
            _joined([self._evidence(each, part) for each, part in zip(rounds, column, strict=True)])
            for column in zip(*(each.plan.parts for each in rounds), strict=True)
        ]

    def _evidence(self, data: Round, part: Part) -> Evidence | PaperEvidence:
        maps = self.readout.maps if self.readout else None
        if isinstance(part, FixedPart):
            return fixed_evidence(data.plan, part, data.counts, maps)
        excess = self.readout.excess_purity if self.readout else 0.0
        return drawn_evidence(data.plan, part, data.counts, maps, excess)

    def _reported(self, value: float) -> float:
        return (
            average_from_process(value, self.plan.qubits) if self.plan.protocol == "choi" else value
        )

    @property
    def estimates(self) -> list[float]:
        """F_av, or F_1 and F_2."""
        return [self._reported(self._preparation.estimate(part.estimate)) for part in self._parts]

    @property
    def stderrs(self) -> list[float]:
        scale = self._preparation.gain / (
            1 + floor(self.plan.qubits) * (self.plan.protocol == "choi")
        )
        extra = self.readout.variance if self.readout else 0.0
        return [scale * math.sqrt(part.variance + extra * part.estimate**2) for part in self._parts]

    def intervals(self, growth: float = 1.0) -> list[Interval]:
        """Limits on each of `estimates`, which hold together."""
        return self._own_intervals if growth == 1 else self._search(growth)

    @cached_property
    def _own_intervals(self) -> list[Interval]:
        return self._search(1.0)

    def _search(self, growth: float) -> list[Interval]:
        found = []
        for part in self._parts:
            low, high = part.limits(self._delta, growth)
            limits = self._preparation.limits(low - self._bias, high + self._bias)
            low, high = (self._reported(min(max(limit, 0.0), 1.0)) for limit in limits)
            found.append((low, high))
        return found

    def interval(self) -> Interval:
        """The certified interval on F_av."""
        found = self.intervals()
        if len(found) == 1:
            return found[0]
        low, high = (average_from_process(b, self.plan.qubits) for b in hofmann_bounds(*found))
        return low, high

    def half_width(self, growth: float = 1.0) -> float:
        return max(high - low for low, high in self.intervals(growth)) / 2

    def growth(self, epsilon: float) -> float | None:
        """How many times this data would reach a half-width, or None if no amount would."""
        if self.half_width(1e9) > epsilon:
            return None
        return smallest_size(self.half_width, epsilon)


def _joined(rounds: list[Evidence | PaperEvidence]) -> Bets | PaperBounds:
    if isinstance(rounds[0], PaperEvidence):
        return PaperBounds(rounds[0])
    return Bets([evidence for evidence in rounds if isinstance(evidence, Evidence)])


def solved_anew(rounds: Sequence[Round], errors: Floats) -> list[Round] | None:
    """Scores that are unbiased for the inputs really prepared, if the settings allow any."""
    solved = []
    for plan, counts in rounds:
        if plan.protocol != "choi" or not isinstance(plan.parts[0], FixedPart):
            return None
        settings = plan.settings.take(plan.settings.gated)
        part = process_part(plan.gate.target, settings, plan.delta, plan.expected_fidelity, errors)
        if part is None:
            return None
        solved.append(Round(replace(plan, parts=(part,)), counts))
    return solved
