"""Run rounds of one design until the interval is narrow enough."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from gatefid.direct import virtual_z
from gatefid.direct.analysis.conclusion import conclude
from gatefid.direct.analysis.fit import Fit, calibration_for
from gatefid.direct.designs.table import ESTIMATORS
from gatefid.direct.planning.calibration_forecast import aim_for
from gatefid.direct.planning.planner import Planner
from gatefid.experiment.calibration import Calibration
from gatefid.experiment.counts import Counts
from gatefid.experiment.options import Options
from gatefid.experiment.plan import Plan
from gatefid.experiment.rounds import Round, checked_round, distinct_circuits
from gatefid.family import (
    Stop,
    Strategy,
    after_pilots,
    default_limit,
    shots_limit,
    split_pilots,
    with_pilots,
)
from gatefid.parallel import serial_blas
from gatefid.results.certificate import verdict_of
from gatefid.results.result import Result
from gatefid.targets.gate import Gate
from gatefid.targets.turned import turned

_OVERSHOOT = 1.08
"""A round aims a little past epsilon, since each one is a trip to the device."""

_CALIBRATED_OVERSHOOT = 1.03
"""A larger calibration also narrows its own limits, which the forecast leaves out."""

_MOST_CALIBRATED_GROWTH = 3.0
"""Later rounds bet better for what the first has shown, so a far forecast from it is too dear."""

_ALWAYS_WORTH = 8
"""A growth that is taken to reach epsilon, however much of that the calibration uses up."""

_VERDICT_START, _COARSEST, _VERDICT_GROWTH = 3, 0.1, 2.0
"""On the way to a verdict, the first round is for this many times epsilon, or for a half-width of
up to 0.1 where the gap allows it. Each further round then doubles the shots."""

Phases = tuple[float, ...] | None


class DirectRounds(Strategy):
    """Any pilot for Z phases, and then complete designs, each sized from those before it."""

    def __init__(self, gate: Gate, options: Options) -> None:
        super().__init__(gate, options)
        self._planner: Planner | None = None
        self._fitted: tuple[list[Round], Fit] | None = None

    def next_round(self, rounds: Sequence[Round], index: int) -> Plan | Stop:
        if self.options.up_to and not rounds:
            return virtual_z.phase_pilot(self.gate, self.options)
        pilots, own = split_pilots(rounds)
        options = after_pilots(self.options, [each.plan for each in pilots])
        if not own:
            found = virtual_z.found_phases(self.gate, pilots, options) if pilots else (None, None)
            plan = self._planned(options, *found).build()
            return replace(plan, epsilon=options.epsilon, phases=found[0], phases_before=found[1])
        first, fit = own[0].plan, self._fit(own)
        with serial_blas():
            growth = self._growth(fit)
        if growth <= 1:
            return Stop()
        # `auto` must not choose another protocol on another machine.
        planner = self._planned(
            replace(options, protocol=first.protocol), first.phases, first.phases_before
        )
        step = further_round(planner, own, growth, options.shots, index)
        if isinstance(step, Stop):
            return step
        return replace(
            step, epsilon=first.epsilon, phases=first.phases, phases_before=first.phases_before
        )

    def result(self, rounds: Sequence[Round]) -> Result:
        own = split_pilots(rounds)[1]
        calibration = calibration_for(own, self.options.calibration)
        with serial_blas():
            threshold, hint = self.options.threshold, not self.options.up_to
            result = conclude(own, calibration, threshold, self._fit(own), hint_phases=hint)
        return with_pilots(result, rounds, virtual_z.WITH_THESE_PHASES)

    def result_up_to_z(self, data: Round) -> Result:
        return virtual_z.analyze_up_to_z(data, self.options)

    def _planned(self, options: Options, phases: Phases, before: Phases) -> Planner:
        if self._planner is None:
            gate = self.gate if phases is None else turned(self.gate, phases, before)
            self._planner = Planner.choose(gate, _for_a_verdict(options))
        return self._planner

    def _fit(self, rounds: list[Round]) -> Fit:
        if self._fitted is None or self._fitted[0] != rounds:
            with serial_blas():
                fit = Fit(rounds, calibration_for(rounds, self.options.calibration))
            self._fitted = rounds, fit
        return self._fitted[1]

    def _growth(self, fit: Fit) -> float:
        """How many times the data so far to aim at. It is 1 where the run is over."""
        epsilon, threshold = self.options.epsilon, self.options.threshold
        if fit.doubts or not ESTIMATORS[self.options.estimator].adaptive:
            return 1.0
        if threshold is None or not self.options.stop_at_verdict:
            return 1.0 if epsilon is None else growth_for(fit, epsilon)
        if verdict_of(fit.interval(), threshold) != "open":
            return 1.0
        # The gap is known only roughly, so the rounds grow by steps towards the size for epsilon.
        most = math.inf if epsilon is None else growth_for(fit, epsilon)
        return min(most, _VERDICT_GROWTH)


def _for_a_verdict(options: Options) -> Options:
    """A first round for a verdict need only resolve the gap that is expected."""
    if options.threshold is None or not options.stop_at_verdict:
        return options
    finest = _VERDICT_START * (options.epsilon or 1 / math.sqrt(options.shots or 1))
    gap = abs(options.expected_fidelity - options.threshold)
    coarse = min(max(gap, finest), _COARSEST)
    return replace(options, epsilon=max(coarse, options.epsilon or 0))


def further_round(
    planner: Planner, rounds: Sequence[Round], growth: float, limit: int | None, index: int
) -> Plan | Stop:
    """A complete design that brings `rounds` to `growth` times their size, within `limit` shots."""
    if planner.options.calibrate:
        growth = min(growth * _CALIBRATED_OVERSHOOT, _MOST_CALIBRATED_GROWTH)
    else:
        growth *= _OVERSHOOT
    limit = limit or int(default_limit(rounds[0].plan.shots))
    left = limit - sum(each.counts.shots for each in rounds)
    largest = planner.largest_scale(distinct_circuits(rounds))
    if largest <= 0 or largest < planner.least_scale:
        return Stop("max_circuits")
    if left < planner.least_shots:
        return shots_limit(limit)
    size = sum(each.plan.shots for each in rounds) / planner.shots
    scale = min(max(size * (growth - 1), planner.least_scale), largest, left / planner.shots)
    return planner.build(index, scale, left)


def growth_for(fit: Fit, epsilon: float) -> float:
    """How many times the data to aim at, for the width before it is cut at 1.

    That cut depends on the estimate, so stopping on the cut width would bias it. Where the
    calibration alone takes up most of epsilon, go on only while shots still matter.
    """
    if fit.unclipped_half_width() <= epsilon:
        return 1.0
    growth = fit.growth(epsilon, unclipped=True)
    if growth is not None and growth <= _ALWAYS_WORTH:
        return growth
    return fit.growth(aim_for(epsilon, fit.narrowest()), unclipped=True) or 1.0


def run_rounds(
    planner: Planner,
    measure: Callable[[Plan, int], Counts],
    calibration: Calibration | None,
    limit: int | None,
) -> tuple[list[Round], Fit, str | None]:
    """Rounds of a design that is already chosen, for studies that repeat one many times.

    Args:
        planner: The design.
        measure: Runs the plan of the round with this index.
        calibration: A given one, if any.
        limit: The most shots in all.

    Returns:
        The rounds, their fit, and the limit that ended them, if one did.
    """
    rounds: list[Round] = []
    step: Plan | Stop = planner.build()
    epsilon = planner.options.epsilon if planner.options.estimator.adaptive else None
    while isinstance(step, Plan):
        rounds.append(checked_round(step, measure(step, len(rounds))))
        with serial_blas():
            fit = Fit(rounds, calibration_for(rounds, calibration))
            growth = 1.0 if epsilon is None or fit.doubts else growth_for(fit, epsilon)
        step = Stop() if growth <= 1 else further_round(planner, rounds, growth, limit, len(rounds))
    return rounds, fit, step.limit
