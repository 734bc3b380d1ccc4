"""The next round of one decay: pilots that find the depth, and then the measurement itself.

Each round is drawn afresh, and sized from the rounds before it. All of them count in the result.
"""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass, replace

from gatefid.amplified.analysis.decay import POOR_RATE, PROMISING, GroupDecay
from gatefid.amplified.analysis.layer import Decays
from gatefid.amplified.design.design import USUAL_SCATTER, SequenceDesign
from gatefid.amplified.design.forecast import GUARD_STEP, Forecast
from gatefid.amplified.design.groups import Guess
from gatefid.amplified.design.schedule import (
    LEAST_CIRCUITS,
    Limits,
    Schedule,
    ladder,
    pilot,
)
from gatefid.amplified.design.sizing import cheapest
from gatefid.amplified.planner import RoundDesign, least_resolved_error
from gatefid.experiment.plan import Plan
from gatefid.family import Stop, shots_limit

_MOST_ROUNDS = 12
_FEW_CIRCUITS, _MOST_SCOUTS = 200, 5

PILOT_DECAY, DECAYED = 0.7, 0.2
"""Depth times rate: what a pilot's deepest sequences aim at, and what is enough to size by."""

_PILOT_SHARES = 0.2, 0.1
"""Of what is left of a limit, the most for the first pilot and for each further one."""

_FIRST_TRY = 0.9, 1.0
"""The share of its forecast size that the first large round brings the data to: without an
allowance for slow noise, and with one, under which the forecast is hopeful."""

_LEAST_SHARE = 0.1
"""A round is not tiny, since each one is a trip to the device."""

_USUAL_AIM = 0.15
"""The half-width, as a share of the error, that pilots bet on where a budget is all there is."""

_SCATTER_SHARE = 0.65
"""About so much of a half-width is scatter. The rest is allowances, which bets cannot win."""

_FIRST_VERDICT_WIDTH = 0.52
"""This half-width, as a share of the error, leaves its upper limit under twice the error."""

_GAP_SHARE = 0.55
"""An interval reaches further above the error than below, so its half-width must be less than the
gap to a threshold."""

_ROUGH, _SCOUT_SHOTS = 0.14, 2400
"""While the error is known only to this share of itself, a round is kept to about so many shots. A
large one at the wrong depth would be mostly wasted."""

_BEND_DECAY, _BEND_SEQUENCES = 2.2, 40
"""Depth times rate at which a bend shows best, and the sequences of a round that looks for one."""

_BEND_SHARE, _MOST_DEEP = 0.15, 0.3
"""Of the shots so far: the share that such a round adds, and the share past which none is run."""

_ALIKE = 4
"""One depth serves blocks whose errors are within this factor. Others get rounds of their own."""

_AS_GOOD = 1.25
"""Half-widths within this factor count as the same, where a goal is out of reach."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Progress:
    """How far the measurement of one decay has come.

    Attributes:
        limits: Those for all its rounds together.
        plans: Its rounds so far, whose data gave `decays`.
        left: What those leave of the limits.
        threshold: An error at which to stop, once the interval lies on one side of it.
        patience: Where the user has set no limit, the most shots to spend against a fault that
            keeps the interval wide.
    """

    design: SequenceDesign
    limits: Limits
    left: Limits
    plans: Sequence[Plan]
    decays: Decays | None
    threshold: float | None = None
    patience: float | None = None

    @property
    def has_goal(self) -> bool:
        """Whether a half-width is asked for, and not a budget alone."""
        return self.design.goal.half_width(1.0) is not None

    @property
    def spent(self) -> float:
        """The shots so far."""
        return self.limits.shots - self.left.shots

    @property
    def least_resolved(self) -> float:
        return least_resolved_error(self.design, self.limits)

    @property
    def deepest_pilot(self) -> int:
        """A pilot has about a hundred sequences, which must fit in memory too."""
        return max(int(min(self.limits.depth, self.limits.layers / 100)), 1)

    def exhausted(self, rounds: int = 1) -> Stop | None:
        """The limit that has no room for so many of the smallest rounds, if there is one."""
        if self.left.circuits < rounds * LEAST_CIRCUITS:
            return Stop("max_circuits")
        if self.left.shots < rounds * self.left.smallest_round:
            return shots_limit(self.limits.shots)
        return None


def next_design(progress: Progress, expected_error: float) -> RoundDesign | Stop:
    """The round that the data calls for. `expected_error` sizes only the first one."""
    if progress.decays is None:
        if progress.threshold:
            return _first_for_a_verdict(progress, min(expected_error, progress.threshold / 2))
        return _first_pilot(progress, max(expected_error, progress.least_resolved))
    if len(progress.plans) >= _MOST_ROUNDS or _is_decided(progress.decays, progress.threshold):
        return Stop()
    return _deeper_pilot(progress, progress.decays) or _narrowing(progress, progress.decays)


def _is_decided(decays: Decays, threshold: float | None) -> bool:
    if threshold is None:
        return False
    whole = decays.errors()[0].average
    return whole.certified and not whole.interval[0] <= threshold < whole.interval[1]


def _first_for_a_verdict(progress: Progress, error: float) -> RoundDesign:
    """In place of a pilot, a small round that would prove the threshold for this `error`."""
    guesses = progress.design.guesses(max(error, progress.least_resolved))
    forecasts = [
        replace(each, goal=max(each.goal or 0, _FIRST_VERDICT_WIDTH * each.error))
        for each in progress.design.forecasts(guesses)
    ]
    schedule = cheapest(forecasts, progress.left.share(0.5))
    return RoundDesign(design=progress.design, guesses=guesses, schedule=schedule, aim=schedule.aim)


def _first_pilot(progress: Progress, error: float) -> RoundDesign:
    guesses = progress.design.guesses(error)
    forecasts = progress.design.forecasts(guesses)
    if progress.exhausted(4):  # too little for a pilot, so all goes on the expected depth
        return _from_a_guess(progress.design, guesses, cheapest(forecasts, progress.left))
    deepest = max(round(min(PILOT_DECAY / forecasts[0].rate, progress.deepest_pilot)), 1)
    schedule = pilot(forecasts, progress.left.share(_PILOT_SHARES[0]), [deepest, *ladder(deepest)])
    return _from_a_guess(progress.design, guesses, schedule)


def _deeper_pilot(progress: Progress, decays: Decays) -> RoundDesign | None:
    """One more, while the scores have hardly fallen and deeper sequences are allowed."""
    before = decays.blocks[0].rate.points[-1].depth
    decayed = statistics.median(each.rate.fit.rate for each in decays.blocks) * before
    if decayed >= DECAYED or before >= progress.deepest_pilot or progress.exhausted(4):
        return None
    if not any(each.has_contrast or each.right > PROMISING for each in decays.blocks):
        return None
    further = min(max(PILOT_DECAY / max(decayed, 1e-3), 2), GUARD_STEP**2)
    deepest = int(min(before * further, progress.deepest_pilot))
    depths = [deepest, *(depth for depth in ladder(deepest) if depth > 1.5 * before)]
    guesses = _guesses(decays, PILOT_DECAY / deepest / 2)
    share = progress.left.share(_PILOT_SHARES[1])
    schedule = pilot(progress.design.forecasts(guesses), share, depths)
    return _from_a_guess(progress.design, guesses, schedule)


def _from_a_guess(design: SequenceDesign, guesses: list[Guess], schedule: Schedule) -> RoundDesign:
    """Its bets are for the half-width that all the rounds together are to reach."""
    first = design.forecasts(guesses)[0]
    aim = _SCATTER_SHARE * (first.goal / first.error if first.goal else _USUAL_AIM)
    return RoundDesign(design=design, guesses=guesses, schedule=schedule, aim=aim)


def _narrowing(progress: Progress, decays: Decays) -> RoundDesign | Stop:
    """A round for the intervals that are too wide, while more data can help."""
    if progress.has_goal:
        wide = decays.too_wide(progress.design.goal)
    else:
        wide = [each for each in decays.blocks if each.is_certified]
    # Where depth 0 is right often enough, more shots will show that it is.
    unsure = [each for each in decays.blocks if not each.has_contrast and each.right > PROMISING]
    unfinished = wide + unsure
    if stop := progress.exhausted():
        return stop if unfinished else Stop()
    if progress.has_goal and not unsure and (deep := _for_a_bend(progress, decays, wide)):
        return deep
    if not unfinished:
        return Stop()
    most = math.inf
    if progress.patience is not None and all(_has_a_floor(progress, each) for each in unfinished):
        spare = progress.patience - progress.spent
        if spare < max(progress.spent / 4, progress.left.smallest_round):
            return Stop(f"the {progress.patience:,.0f} shots that are spent unasked (max_shots)")
        most = max(2 * progress.spent, progress.patience / 5)  # more data may clear the fault
        progress = replace(progress, left=replace(progress.left, shots=spare))
    return _main_round(progress, decays, unfinished, most)


def _main_round(
    progress: Progress, decays: Decays, unfinished: Sequence[GroupDecay], most_shots: float
) -> RoundDesign | Stop:
    """As much of the best schedule for the `unfinished` blocks as they seem to need."""
    unresolved = decays.typical_error < progress.least_resolved and all(
        each.error.interval[0] == 0 for each in unfinished
    )
    least = progress.least_resolved / (1 if unresolved else 100)
    sized, forecast, neediest = _sized_from(progress, decays, unfinished, least)
    schedule, left, share = sized.schedule, progress.left, 1.0
    uses_limit = schedule.shots > left.shots / 3 or schedule.circuits > left.circuits / 2
    out_of_reach = progress.has_goal and (unresolved or not (schedule.meets_goal or uses_limit))
    if out_of_reach and _is_as_good_as_can_be(progress, schedule, neediest):
        return Stop()
    if schedule.meets_goal and progress.has_goal and neediest.is_certified:
        share = _share_still_needed(progress, schedule, forecast, neediest.error.half_width)
    is_rough = neediest.error.stderr > _ROUGH * forecast.error and not unresolved
    if (
        is_rough
        and len(progress.plans) < _MOST_SCOUTS
        and share * schedule.shots > 2 * _SCOUT_SHOTS
    ):
        share = _SCOUT_SHOTS / schedule.shots
    if not out_of_reach:
        share = min(share, most_shots / schedule.shots)
    if share >= 1:
        return sized
    return replace(sized, schedule=schedule.scaled(share, left.least_shots))


def _is_as_good_as_can_be(progress: Progress, schedule: Schedule, block: GroupDecay) -> bool:
    """Where the goal is out of reach, one round like the best `schedule` ends the run."""
    best = max(schedule.half_widths)
    return block.error.half_width <= best or any(
        1 / _AS_GOOD <= plan.half_width / best <= _AS_GOOD and plan.shots > schedule.shots / 2
        for plan in progress.plans[-2:]
    )


def _for_a_bend(
    progress: Progress, decays: Decays, wide: Sequence[GroupDecay]
) -> RoundDesign | None:
    """Deep sequences alone, if nothing is left open but whether the decay bends."""
    doubtful = [each for each in decays.blocks if each.is_certified and each.rate.bend_is_open]
    if not doubtful or any(each not in doubtful for each in wide):
        return None
    if any(each.drifts for each in doubtful):  # a depth that is run alone has a rate of its own
        return None
    block = doubtful[0]
    rate, spent = block.rate.fit.rate, progress.spent
    depth = round(_BEND_DECAY / max(rate, 1e-12))
    deep = sum(each.shots for each in block.rate.points if each.depth > depth / 2)
    if depth > progress.deepest_pilot or deep > _MOST_DEEP * spent:
        return None
    guesses = _guesses(decays, decays.typical_error)
    each = max(round(_BEND_SHARE * spent / _BEND_SEQUENCES), 1)
    forecasts, size = progress.design.forecasts(guesses), (_BEND_SEQUENCES, each)
    return _from_a_guess(progress.design, guesses, pilot(forecasts, progress.left, [depth], size))


def _has_a_floor(progress: Progress, block: GroupDecay) -> bool:
    """Whether the data has shown a fault that leaves a doubt which shots hardly remove."""
    rate = block.rate
    slower = rate.slow_noise > progress.design.slow_noise or rate.fit.is_bent
    is_poor = rate.fit.rate > POOR_RATE
    return block.shows_leakage or slower or is_poor or bool(rate.contrast_drop)


def _sized_from(
    progress: Progress, decays: Decays, unfinished: Sequence[GroupDecay], least: float
) -> tuple[RoundDesign, Forecast, GroupDecay]:
    """A whole round for the best of the unfinished blocks and their like; and the first of them."""
    design, least = progress.design, max(least, decays.typical_error)
    lowest = max(min(each.estimate for each in unfinished), least)
    served = [each for each in unfinished if each.estimate <= _ALIKE * lowest]
    # A pilot's few sequences can scatter by chance, and a round that is sized for that is dear.
    most = 1.5 if sum(plan.circuits for plan in progress.plans) > _FEW_CIRCUITS else USUAL_SCATTER
    scatter = min(max(statistics.median(each.scatter() for each in served), USUAL_SCATTER), most)
    forecasts = _extremes([_forecast(progress, decays, each, least, scatter) for each in served])
    guarded = all(each.error.interval[1] < GUARD_STEP * lowest for each in served)
    schedule = cheapest(forecasts, progress.left, rungs=0 if guarded else 1)
    # Bets that are sized for too large an error would cost the rounds that follow.
    guesses = _guesses(decays, max(decays.typical_error, served[0].error.stderr, 1e-9))
    sized = RoundDesign(
        design=design, guesses=guesses, schedule=schedule, aim=schedule.aim, scatter=scatter
    )
    return sized, forecasts[0], served[0]


def _share_still_needed(
    progress: Progress, schedule: Schedule, forecast: Forecast, half_width: float
) -> float:
    """How much of a schedule that would do by itself, where the data so far has this half-width."""
    done = progress.spent / schedule.shots
    if done <= 0.5:
        return _FIRST_TRY[forecast.slow_noise > 0] - 0.8 * done
    # Scatter falls between the first power of the shots and their root, and the allowance for slow
    # noise hardly at all. A run that has been unlucky so far will also be less so from here on.
    growth = (half_width / (forecast.goal or half_width)) ** (1.1 + 2.2 * forecast.slow_noise)
    return max(done * (growth - 1), _LEAST_SHARE * max(done, 1))


def _forecast(
    progress: Progress, decays: Decays, block: GroupDecay, least: float, scatter: float
) -> Forecast:
    """What to expect of more data on a block, with what its data has shown so far."""
    forecast = progress.design.forecast(block.group, _guess(block, least), scatter)
    if block.is_certified:
        leaked = block.leakage.value / max(block.rate.fit.rate, 1e-12)
        forecast = replace(forecast, slow_noise=block.rate.slow_noise, leaked=min(leaked, 1))
    if progress.threshold is None:
        return forecast
    # For a verdict, a limit need only cross the gap. It is known roughly, so each step is modest.
    whole = decays.errors()[0].average
    gap = abs(progress.threshold - whole.value) * forecast.error / max(whole.value, forecast.error)
    enough = min(max(_GAP_SHARE * gap, block.error.half_width / 4), block.error.half_width / 1.3)
    return replace(forecast, goal=max(forecast.goal or 0, min(enough, forecast.error)))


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
