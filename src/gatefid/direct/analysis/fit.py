"""Rounds of counts, joined into estimates and limits on each of a protocol's fidelities."""

import math
from collections.abc import Sequence
from dataclasses import replace

from gatefid.direct.analysis.evidence import evidence_of
from gatefid.direct.analysis.leakage import ASSUMPTIONS, Leakage, leakage_of
from gatefid.direct.calibration import statements
from gatefid.direct.calibration.corrected import Corrected, Settled
from gatefid.direct.calibration.correction import check_calibration, could_absorb, prep_errors
from gatefid.direct.calibration.measured import Measured, measured_calibration
from gatefid.direct.calibration.preparation import Preparation
from gatefid.direct.protocols.table import inputs_of, protocol_of
from gatefid.experiment.calibration import Calibration
from gatefid.experiment.rounds import Round, gate_shots
from gatefid.notes import Note
from gatefid.quantum.fidelity import average_from_process, inverse_dimension
from gatefid.results.findings import Interval
from gatefid.statistics.interval import Bets, Evidence, PaperBounds, PaperEvidence
from gatefid.statistics.roots import smallest_size

_FAR_GROWTHS = (1e9, 256.0, 64.0, 16.0, 4.0)
"""Where the narrowest interval is sought. With a given calibration, more is not always narrower."""


class Fit:
    """The rounds must be independent plans of one design, or a single plan.

    `calibration` is a given one, or the one that these rounds measured; None corrects nothing.

    Attributes:
        doubts: Findings that deny the result a certificate.
        leakage: The leakage rate, or None if no shot of the gate is flagged.
        leakage_interval: Limits on it, which hold with probability 1 − delta on their own.
        assumptions: What the correction and the leakage rest on.
        unchecked: The inputs of the correction that no count can check, as noun phrases.
        scaled_shots: The shots that a growth multiplies.
        repeatable: Whether the plan may be run again after a look, and the counts added.
    """

    def __init__(self, rounds: Sequence[Round], calibration: Calibration | None = None) -> None:
        self.plan = plan = rounds[0].plan
        self.protocol = protocol_of(plan)
        found = leakage_of(rounds)
        self.leakage: float | None = None
        self.leakage_interval: Interval | None = None
        self._least = self._trace_share = 0.0
        if found is not None:
            self._count_leakage(found)
        self.doubts: list[Note] = []
        self.assumptions: list[Note] = list(ASSUMPTIONS) if found else []
        self.unchecked: list[str] = []
        self.scaled_shots, self.repeatable = gate_shots(rounds), plan.draws is None
        self._found: dict[float, list[Interval]] = {}
        self._readings = [
            Corrected(rounds, each) for each in _interpretations(calibration, plan.delta)
        ]
        if not self._readings:
            self._preparation = Preparation()
            self._parts = [_uncorrected(rounds, place) for place in range(len(plan.parts))]
            return
        first = self._readings[0]
        self._preparation, self._parts = first.preparation, first.parts
        repeated = plan.draws is None and rounds[0].counts.shots >= 2 * plan.shots
        self.doubts += statements.doubts(first)
        self.assumptions += statements.assumptions(first, repeated)
        self.unchecked += statements.unchecked(first)
        self.repeatable &= first.pooled
        if first.own is not None:
            self.scaled_shots = sum(each.counts.shots for each in rounds)

    def _count_leakage(self, found: Leakage) -> None:
        """In `choi` the scores estimate F_e − L/d, which can fall to −1/d. A layer's give F_e."""
        self.leakage, self.leakage_interval = found.rate, found.limits
        if inputs_of(self.plan).for_process:
            share = inverse_dimension(self.plan.qubits)
            self._least = -share
            if found.of_a_layer:
                self._trace_share = share

    @property
    def warnings(self) -> list[Note]:
        """What to beware of in the correction, the `doubts` first."""
        if not self._readings:
            return []
        width = self.unclipped_half_width()
        return self.doubts + statements.warnings(self._readings, self.plan, width)

    def _reported(self, value: float) -> float:
        return self.protocol.reported(value, self.plan.qubits)

    @property
    def estimates(self) -> list[float]:
        """F_av, or F_1 and F_2."""
        leakage = self.leakage or 0.0
        measured = [part.estimate - self._trace_share * leakage for part in self._parts]
        return [self._reported(self._preparation.estimate(each, leakage)) for each in measured]

    @property
    def stderrs(self) -> list[float]:
        scale = self._preparation.gain * inputs_of(self.plan).scale
        variances = [part.variance for part in self._parts]
        if self._readings:
            variances = [self._readings[0].variance(place) for place in range(len(self._parts))]
        return [scale * math.sqrt(variance) for variance in variances]

    def _limits(self, growth: float) -> list[Interval]:
        """Limits on each fidelity before it is reported, which may pass 0 and 1."""
        if growth not in self._found:
            self._found[growth] = [self._search(place, growth) for place in range(len(self._parts))]
        return self._found[growth]

    def _search(self, place: int, growth: float) -> Interval:
        if self._readings:
            # Only one reading is the true one, so the hull of their intervals needs no more delta.
            lows, highs = zip(*(each.limits(place, growth) for each in self._readings), strict=True)
            low, high = min(lows), max(highs)
        else:
            low, high = self._parts[place].limits(self.plan.delta / len(self._parts), growth)
        return low - self._trace_share * max(1 - low, 0), high  # L lies between 0 and 1 − F_e

    def intervals(self, growth: float = 1.0) -> list[Interval]:
        """Limits on each of `estimates`, which hold together."""

        def shown(limit: float) -> float:
            return max(self._reported(min(max(limit, self._least), 1.0)), 0.0)

        return [(shown(low), shown(high)) for low, high in self._limits(growth)]

    def interval(self) -> Interval:
        """The certified interval on F_av."""
        found = self.intervals()
        low, high = self.protocol.interval(found, self.plan.qubits)
        both = sum(each for each, _ in found)
        if self.leakage is not None and not self.protocol.gives_value and both < 1:
            # Hofmann's bounds hold with leakage too, but F_av can fall below 1/(d + 1). With
            # F_1 + F_2 < 1 it is least at L = 1 − F_1 − F_2, where F_e may be 0.
            low = both * average_from_process(0, self.plan.qubits)
        return low, high

    def half_width(self, growth: float = 1.0) -> float:
        return max(high - low for low, high in self.intervals(growth)) / 2

    def unclipped_half_width(self, growth: float = 1.0) -> float:
        """The half-width before the limits are cut to 0 and 1.

        Cutting narrows the interval of an estimate that came out high. To stop on the cut width
        would keep those runs and prolong the others, which biases the estimate upwards.
        """
        widest = max(high - low for low, high in self._limits(growth))
        return inputs_of(self.plan).scale * widest / 2

    def narrowest(self) -> float:
        """The least unclipped half-width that more of such data would give."""
        return min(self.unclipped_half_width(growth) for growth in _FAR_GROWTHS)

    def growth(self, epsilon: float, *, unclipped: bool = False) -> float | None:
        """How many times this data would reach a half-width, or None if no amount would."""
        width = self.unclipped_half_width if unclipped else self.half_width
        enough = next((growth for growth in _FAR_GROWTHS if width(growth) <= epsilon), None)
        if enough is None:
            return None
        return min(smallest_size(lambda growth: width(min(growth, enough)), epsilon), enough)


def calibration_for(rounds: Sequence[Round], given: Calibration | None) -> Calibration | None:
    """The given calibration, or else the one that the rounds measured together."""
    return given or measured_calibration(rounds)


def _interpretations(calibration: Calibration | None, delta: float) -> list[Calibration]:
    """Where a calibration gives `prep_error` but not whether its rates include it, both may be."""
    if calibration is None:
        return []
    if not isinstance(calibration, Measured):
        check_calibration(calibration, delta)
    if calibration.includes_prep is not None or prep_errors(calibration) is None:
        return [calibration]
    kinds = (False, True) if could_absorb(calibration, delta).all() else (False,)
    return [replace(calibration, includes_prep=kind) for kind in kinds]


def _uncorrected(rounds: Sequence[Round], place: int) -> Settled:
    found = [evidence_of(plan, plan.parts[place], counts, None) for plan, counts in rounds]
    if isinstance(found[0], PaperEvidence):
        return PaperBounds(found[0])
    return Bets([evidence for evidence in found if isinstance(evidence, Evidence)])
