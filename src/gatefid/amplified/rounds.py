"""The next round of one decay: pilots that find the depth, and then the measurement itself.

Each round is drawn afresh, and sized from the rounds before it. All of them count in the result.
"""

import statistics
from dataclasses import replace

from gatefid.amplified.analysis.decay import PROMISING
from gatefid.amplified.analysis.layer import Decays
from gatefid.amplified.design.forecast import GUARD_STEP
from gatefid.amplified.design.schedule import (
    ladder,
    pilot,
)
from gatefid.amplified.design.sizing import cheapest
from gatefid.amplified.narrowing import narrowing_round
from gatefid.amplified.planner import RoundDesign
from gatefid.amplified.progress import Progress, from_a_guess, guesses_of
from gatefid.family import Stop

_MOST_ROUNDS = 12

PILOT_DECAY, DECAYED = 0.7, 0.2
"""Depth times rate: what a pilot's deepest sequences aim at, and what is enough to size by."""

_PILOT_SHARES = 0.2, 0.1
"""Of what is left of a limit, the most for the first pilot and for each further one."""

_FIRST_VERDICT_WIDTH = 0.52
"""This half-width, as a share of the error, leaves its upper limit under twice the error."""


def next_design(progress: Progress, expected_error: float) -> RoundDesign | Stop:
    """The round that the data calls for. `expected_error` sizes only the first one."""
    if progress.decays is None:
        if progress.threshold:
            return _first_for_a_verdict(progress, min(expected_error, progress.threshold / 2))
        return _first_pilot(progress, max(expected_error, progress.least_resolved))
    if len(progress.plans) >= _MOST_ROUNDS or _is_decided(progress.decays, progress.threshold):
        return Stop()
    return _deeper_pilot(progress, progress.decays) or narrowing_round(progress, progress.decays)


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
        return from_a_guess(progress.design, guesses, cheapest(forecasts, progress.left))
    deepest = max(round(min(PILOT_DECAY / forecasts[0].rate, progress.deepest_pilot)), 1)
    schedule = pilot(forecasts, progress.left.share(_PILOT_SHARES[0]), [deepest, *ladder(deepest)])
    return from_a_guess(progress.design, guesses, schedule)


def deeper_depths(progress: Progress, before: int, rate: float) -> list[int]:
    """The depths of one more pilot, deepest first, for a decay at `rate` that was run to `before`.

    There are none once the scores have fallen, or where no deeper sequences are allowed.
    """
    decayed = rate * before
    if decayed >= DECAYED or before >= progress.deepest_pilot or progress.exhausted(4):
        return []
    further = min(max(PILOT_DECAY / max(decayed, 1e-3), 2), GUARD_STEP**2)
    deepest = int(min(before * further, progress.deepest_pilot))
    return [deepest, *(depth for depth in ladder(deepest) if depth > 1.5 * before)]


def _deeper_pilot(progress: Progress, decays: Decays) -> RoundDesign | None:
    rate = statistics.median(each.rate.fit.rate for each in decays.blocks)
    depths = deeper_depths(progress, decays.blocks[0].rate.points[-1].depth, rate)
    if not depths or not any(each.has_contrast or each.right > PROMISING for each in decays.blocks):
        return None
    guesses = guesses_of(decays, PILOT_DECAY / depths[0] / 2)
    share = progress.left.share(_PILOT_SHARES[1])
    schedule = pilot(progress.design.forecasts(guesses), share, depths)
    return from_a_guess(progress.design, guesses, schedule)
