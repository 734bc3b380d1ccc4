"""The rounds that narrow an interval, once pilots have found the depth."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import replace

from gatefid.amplified.analysis.decay import POOR_RATE, PROMISING, GroupDecay
from gatefid.amplified.analysis.layer import Decays
from gatefid.amplified.design.design import USUAL_SCATTER
from gatefid.amplified.design.forecast import GUARD_STEP, Forecast
from gatefid.amplified.design.schedule import (
    Schedule,
    pilot,
)
from gatefid.amplified.design.sizing import cheapest
from gatefid.amplified.planner import RoundDesign
from gatefid.amplified.progress import Progress, from_a_guess, guess_of, guesses_of
from gatefid.family import Stop

_FEW_CIRCUITS, _MOST_SCOUTS = 200, 5

_FIRST_TRY = 0.9, 1.0
"""The share of its forecast size that the first large round brings the data to: without an
allowance for slow noise, and with one, under which the forecast is hopeful."""

_LEAST_SHARE = 0.1
"""A round is not tiny, since each one is a trip to the device."""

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


def narrowing_round(progress: Progress, decays: Decays) -> RoundDesign | Stop:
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
    if any(each.wander for each in doubtful):  # a depth that is run alone has a rate of its own
        return None
    block = doubtful[0]
    rate, spent = block.rate.fit.rate, progress.spent
    depth = round(_BEND_DECAY / max(rate, 1e-12))
    deep = sum(each.shots for each in block.rate.points if each.depth > depth / 2)
    if depth > progress.deepest_pilot or deep > _MOST_DEEP * spent:
        return None
    guesses = guesses_of(decays, decays.typical_error)
    each = max(round(_BEND_SHARE * spent / _BEND_SEQUENCES), 1)
    forecasts, size = progress.design.forecasts(guesses), (_BEND_SEQUENCES, each)
    return from_a_guess(progress.design, guesses, pilot(forecasts, progress.left, [depth], size))


def _has_a_floor(progress: Progress, block: GroupDecay) -> bool:
    """Whether the data has shown a fault that leaves a doubt which shots hardly remove."""
    rate = block.rate
    slower = rate.slow_noise > progress.design.slow_noise or rate.fit.is_bent
    is_poor = rate.fit.rate > POOR_RATE
    return block.shows_leakage or slower or is_poor or block.drifts or bool(rate.contrast_drop)


def _sized_from(
    progress: Progress, decays: Decays, unfinished: Sequence[GroupDecay], least: float
) -> tuple[RoundDesign, Forecast, GroupDecay]:
    """A whole round for the best of the unfinished blocks and their like; and the first of them."""
    design, least = progress.design, max(least, decays.typical_error)
    lowest = max(min(each.estimate for each in unfinished), least)
    served = [each for each in unfinished if each.estimate <= _ALIKE * lowest]
    # A pilot's few sequences can scatter by chance, and a round that is sized for that is dear.
    most = 1.5 if sum(plan.circuits for plan in progress.plans) > _FEW_CIRCUITS else USUAL_SCATTER
    scatter = min(max(statistics.median(each.rate.scatter for each in served), USUAL_SCATTER), most)
    forecasts = _extremes([_forecast(progress, decays, each, least, scatter) for each in served])
    guarded = all(each.error.interval[1] < GUARD_STEP * lowest for each in served)
    schedule = cheapest(forecasts, progress.left, rungs=0 if guarded else 1)
    # Bets that are sized for too large an error would cost the rounds that follow.
    guesses = guesses_of(decays, max(decays.typical_error, served[0].error.stderr, 1e-9))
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
    forecast = progress.design.forecast(block.group, guess_of(block, least), scatter)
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


def _extremes(forecasts: Sequence[Forecast]) -> list[Forecast]:
    """The first, and for each kind of gate those with the least and the most error."""
    kept = {id(forecasts[0]): forecasts[0]}
    for signal in dict.fromkeys(each.signal for each in forecasts):
        own = sorted((each for each in forecasts if each.signal is signal), key=lambda o: o.error)
        kept |= {id(each): each for each in (own[0], own[-1])}
    return list(kept.values())
