"""Rounds of the amplified protocol: pilots that find the depth, then the measurement itself.

Each round is drawn afresh, and sized from the rounds before it. All of them count in the result.
"""

import math
import statistics
from collections.abc import Sequence
from dataclasses import replace

from gatefid.amplified.analysis.conclusion import conclude_amplified
from gatefid.amplified.analysis.decay import PROMISING, GroupDecay
from gatefid.amplified.analysis.layer import Decays, readings_of
from gatefid.amplified.design.design import USUAL_SCATTER, SequenceDesign
from gatefid.amplified.design.forecast import GUARD_STEP, Forecast
from gatefid.amplified.design.groups import Guess
from gatefid.amplified.design.schedule import (
    LEAST_CIRCUITS,
    LEAST_SHOTS,
    Limits,
    Schedule,
    ladder,
    pilot,
)
from gatefid.amplified.design.sizing import cheapest
from gatefid.amplified.planner import (
    LAYERS_SHARE,
    RoundDesign,
    SequencePlanner,
    least_resolved_error,
)
from gatefid.experiment.rounds import Round, checked_round
from gatefid.family import Measure, default_limit, with_stop
from gatefid.parallel import serial_blas
from gatefid.results.result import Result

_MOST_ROUNDS = 8

PILOT_DECAY, DECAYED = 0.7, 0.2
"""Depth times rate: what a pilot's deepest sequences aim at, and what is enough to size by."""

_PILOT_SHARES = 0.2, 0.1
"""Of what is left of a limit, the most for the first pilot and for each further one."""

_OVERSHOOT, _LEAST_SHARE = 1.25, 0.3
"""A round aims past the goal, and is not tiny, since each one is a trip to the device."""

_USUAL_AIM = 0.15
"""The half-width, as a share of the error, that pilots bet on where a budget is all there is."""

_SECOND_LOOK = 0.4
"""The share of the main depth's sequences that each of two rungs gets, to test a suspect decay."""

_ALIKE = 4
"""One depth serves blocks whose errors are within this factor. Others get rounds of their own."""


def in_amplified_rounds(
    planner: SequencePlanner, measure: Measure, threshold: float | None
) -> Result:
    """Measure the cycle, and then the layers alone if a reference is wanted."""
    options, limits, rounds = planner.options, planner.limits, list[Round]()
    if options.shots is None:
        limits = replace(limits, shots=default_limit(planner.sized()[0].schedule.shots))
    cycle = _Rounds(planner, planner.design, limits, measure, rounds)
    decays = cycle.run(1 - options.expected_fidelity)
    if options.reference:
        error = max(decays.typical_error, least_resolved_error(planner.design, limits))
        # The reference may take as much as the cycle could, and whatever that left.
        limits = limits.less(-cycle.left.shots, -cycle.left.circuits)
        layers = _Rounds(planner, planner.design.reference(error), limits, measure, rounds)
        layers.run(LAYERS_SHARE * error)
    with serial_blas():
        result = conclude_amplified(rounds, threshold)
    return with_stop(result, cycle.stopped)


class _Rounds:
    """The rounds of one design, which are added to `rounds` while something is `left` of limits."""

    def __init__(
        self,
        planner: SequencePlanner,
        design: SequenceDesign,
        limits: Limits,
        measure: Measure,
        rounds: list[Round],
    ) -> None:
        self._planner, self._design, self._measure, self._rounds = planner, design, measure, rounds
        self.left, self._most_shots = limits, limits.shots
        self._least_resolved = least_resolved_error(design, limits)
        self._has_goal = design.goal.half_width(1.0) is not None
        self.stopped: str | None = None
        """The limit that ended the rounds, if one did."""

    def run(self, expected_error: float) -> Decays:
        decays = self._find_depth(max(expected_error, self._least_resolved))
        return self._test_the_bend(self._narrow(decays))

    def _find_depth(self, error: float) -> Decays:
        """Pilots up to the expected depth, and deeper ones until the scores have decayed."""
        design, most = self._design, min(self.left.depth, self.left.layers / 100)
        guesses = design.guesses(error)
        deepest = max(round(min(PILOT_DECAY / design.forecasts(guesses)[0].rate, most)), 1)
        depths, share = [deepest, *ladder(deepest)], _PILOT_SHARES[0]
        while True:
            if not self._fits(4):  # too little for a pilot, so all goes on the expected depth
                return self._take(guesses, cheapest(design.forecasts(guesses), self.left))
            decays = self._take(
                guesses, pilot(design.forecasts(guesses), self.left.share(share), depths)
            )
            decayed = statistics.median(each.rate.fit.rate for each in decays.blocks) * deepest
            if decayed >= DECAYED or deepest >= int(most) or not self._fits(4):
                return decays
            if not any(each.has_contrast or each.right > PROMISING for each in decays.blocks):
                return decays
            further = max(PILOT_DECAY / max(decayed, 1e-3), 2)
            before, deepest = deepest, int(min(deepest * min(further, GUARD_STEP**2), most))
            depths = [deepest] + [depth for depth in ladder(deepest) if depth > 1.5 * before]
            guesses, share = _guesses(decays, PILOT_DECAY / deepest / 2), _PILOT_SHARES[1]

    def _narrow(self, decays: Decays) -> Decays:
        """Add rounds while an interval is too wide and more data can help."""
        tried_deepest = False
        for _ in range(_MOST_ROUNDS):
            with serial_blas():
                unfinished = self._unfinished(decays)
                if not unfinished or not self._fits():
                    break
                unresolved = decays.typical_error < self._least_resolved and all(
                    each.error.interval[0] == 0 for each in unfinished
                )
                if unresolved and tried_deepest:  # one round at max_depth gives the upper limit
                    break
                tried_deepest |= unresolved
                least = self._least_resolved / (1 if unresolved else 100)
                sized, scatter = self._next_round(decays, unfinished, least)
            decays = self._run(sized, scatter)
            if not sized.schedule.meets_goal and self._has_goal and not unresolved:
                self._fits()  # notes the limit that was reached
                break
        return decays

    def _unfinished(self, decays: Decays) -> list[GroupDecay]:
        wide = decays.too_wide(self._design.goal) if self._has_goal else decays.groups
        # Where depth 0 is right often enough, more shots will show that it is.
        unsure = [g for g in decays.groups if not g.has_contrast and g.right > PROMISING]
        return [each for each in wide if each.is_certified] + unsure

    def _test_the_bend(self, decays: Decays) -> Decays:
        """Where the decay may bend, as under slow noise, more shallow sequences settle it."""
        suspects = [each for each in decays.groups if each.decay_is_suspect]
        if not suspects or not self._fits(2):
            return decays
        main = max(suspects[0].rate.points[1:], key=lambda point: point.shots)
        if not (depths := ladder(main.depth)[:2]):
            return decays
        guesses = _guesses(decays, max(decays.typical_error, 1e-9))
        size = math.ceil(_SECOND_LOOK * main.sequences), main.shots // main.sequences
        schedule = pilot(self._design.forecasts(guesses), self.left, depths, size)
        return self._take(guesses, schedule, _USUAL_AIM)

    def _next_round(
        self, decays: Decays, unfinished: Sequence[GroupDecay], least: float
    ) -> tuple[RoundDesign, float]:
        """The round that the best of the unfinished groups, and those like them, still need."""
        design, least = self._design, max(least, decays.typical_error)
        lowest = max(min(each.estimate for each in unfinished), least)
        served = [each for each in unfinished if each.estimate <= _ALIKE * lowest]
        scatter = min(max(statistics.median(each.scatter() for each in served), USUAL_SCATTER), 1.5)
        forecasts = _extremes(
            [design.forecast(each.group, _guess(each, least), scatter) for each in served]
        )
        guarded = all(each.error.interval[1] < GUARD_STEP * lowest for each in served)
        guarded &= not any(each.leak for each in served)  # a shallow depth also limits the leakage
        schedule = cheapest(forecasts, self.left, rungs=0 if guarded else 1)
        aim = schedule.half_widths[0] / forecasts[0].error
        if schedule.meets_goal and forecasts[0].goal and served[0].is_certified:
            schedule = _less_what_is_known(schedule, served[0], forecasts[0].goal)
        # Bets that are sized for too large an error would cost the rounds that follow.
        guesses = _guesses(decays, max(decays.typical_error, served[0].error.stderr, 1e-9))
        return RoundDesign(design=design, guesses=guesses, schedule=schedule, aim=aim), scatter

    def _take(self, guesses: list[Guess], schedule: Schedule, aim: float | None = None) -> Decays:
        """Run a round that was not sized from the data. Its bets are for the final half-width."""
        if aim is None:
            first = self._design.forecasts(guesses)[0]
            aim = (first.goal or _USUAL_AIM * first.error) / first.error
        sized = RoundDesign(design=self._design, guesses=guesses, schedule=schedule, aim=aim)
        return self._run(sized, None)

    def _run(self, sized: RoundDesign, scatter: float | None) -> Decays:
        plan = self._planner.build([sized], len(self._rounds), scatter=scatter)
        self._rounds.append(checked_round(plan, self._measure(plan, len(self._rounds))))
        self.left = self.left.less(plan.shots, plan.circuits)
        with serial_blas():
            return Decays(readings_of(self._rounds, gated=self._design.gated), self._design.delta)

    def _fits(self, rounds: int = 1) -> bool:
        """Whether so many of the smallest rounds fit. If not, `stopped` names the limit."""
        if self.left.circuits < rounds * LEAST_CIRCUITS:
            self.stopped = "max_circuits"
        elif self.left.shots < rounds * LEAST_SHOTS:
            self.stopped = f"the limit of {self._most_shots:,.0f} shots (max_shots)"
        else:
            return True
        return False


def _guesses(decays: Decays, least: float) -> list[Guess]:
    return [_guess(each, least) for each in decays.blocks]


def _guess(decay: GroupDecay, least: float) -> Guess:
    most = 0.9 - 0.5 ** len(decay.qubits)
    contrast = min(max(decay.rate.points[0].mean, 0.2), 0.995)
    return Guess(error=min(max(decay.estimate, least), most), contrast=contrast)


def _extremes(forecasts: Sequence[Forecast]) -> list[Forecast]:
    """The first, and for each kind of gate those with the least and the most error."""
    kept = {id(forecasts[0]): forecasts[0]}
    for signal in dict.fromkeys(each.signal for each in forecasts):
        own = sorted((each for each in forecasts if each.signal is signal), key=lambda o: o.error)
        kept |= {id(each): each for each in (own[0], own[-1])}
    return list(kept.values())


def _less_what_is_known(schedule: Schedule, worst: GroupDecay, goal: float) -> Schedule:
    """If g times the data so far would do, the share 1/g of a whole schedule is there already."""
    growth = worst.growth(goal) or math.inf
    return schedule.scaled(min(max(_OVERSHOOT * (1 - 1 / growth), _LEAST_SHARE), 1.0))
