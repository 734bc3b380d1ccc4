"""The cheapest schedule that meets a goal, by a search over depths, sequences and shots."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gatefid.amplified.design.forecast import GUARD_SHOTS, Forecast
from gatefid.amplified.design.schedule import (
    LEAST_START_SHOTS,
    START_DRAWS,
    Batch,
    Limits,
    Schedule,
    ladder,
)
from gatefid.arrays import Array, Ints

CIRCUIT_COST = 120
"""Shots that one more circuit is worth. A deep one takes about that long to compile and load."""

_DEPTH_COST = 0.15
"""The cost grows by this share for each unit of depth times rate. The optimum is flat, and the
shorter sequences are quicker, and better placed if the gate is worse than expected."""

_LADDER_SHARE = 0.35
"""The most of a limit on shots or circuits that the shallower depths may take."""

_RUNG_SHARE = 0.03
"""Each shallower depth has at least this share of the main one's sequences and shots, so that a
more precise experiment also tests its assumptions more sharply."""

_TOP_SHARE = 0.07
"""That share for the first rung, which shows best whether the decay bends, as under slow noise."""

_SHOTS_EACH = np.unique(np.rint(1.3 ** np.arange(2, 34)))
_SEQUENCES = np.unique(np.rint(1.05 ** np.arange(15, 270)))

_NEAR_BEST, _BEST_WITHIN_SHOTS = 1.2, 1e6
"""A goal out of reach gives way to this multiple of the best that so many shots could do."""


def cheapest(
    forecasts: Sequence[Forecast], limits: Limits, *, rungs: int | None = None
) -> Schedule:
    """The cheapest schedule that meets every goal; failing that, or with no goal, a narrow one.

    `rungs` cuts the ladder short, where earlier rounds have run its lower part. It is 0 if they
    have excluded large errors already, and one rung then only tests the decay.
    """
    if forecasts[0].goal is not None:
        grid = _Grid(forecasts, limits, rungs, spend=False)
        if (meets := grid.fits & (grid.shortfall * forecasts[0].margin <= 1)).any():
            return replace(grid.least(grid.cost, meets), meets_goal=True)
        fits = grid.fits & (
            grid.shots <= (_BEST_WITHIN_SHOTS if limits.shots == np.inf else np.inf)
        )
        if fits.any():
            near = fits & (grid.shortfall <= _NEAR_BEST * grid.shortfall[fits].min())
            if (schedule := grid.least(grid.cost, near)).shots < limits.shots / 3:
                return _judged(schedule, forecasts)  # it is not shots that are lacking
    grid = _Grid(forecasts, limits, rungs, spend=True)
    # Doubling the cost would shrink an ideal interval by √2. The higher power leans to precision.
    return _judged(grid.least(grid.shortfall**3 * grid.cost, grid.fits), forecasts)


def _judged(schedule: Schedule, forecasts: Sequence[Forecast]) -> Schedule:
    pairs = zip(forecasts, schedule.half_widths, strict=True)
    return replace(schedule, meets_goal=all(o.goal is None or w <= o.goal for o, w in pairs))


def _depths(forecasts: Sequence[Forecast], limits: Limits) -> Ints:
    """The main depths worth trying: depth times rate from 0.05 to 1.5."""
    rates = [each.rate for each in forecasts]
    deepest = min(1.5 / min(rates), limits.depth, limits.layers / 64)
    depths = np.geomspace(min(0.05 / max(rates), deepest / 2), deepest, 20)
    depths = np.floor(depths + 1e-6).clip(1).astype(np.int64)
    # A band is narrowest where the depth is a multiple of its sectors' period.
    period = math.lcm(*(each.band.sectors.period for each in forecasts if each.band.sectors))
    return np.unique(np.where(depths > 2 * period, depths - depths % period, depths))


class _Grid:
    """Every schedule on a grid of (depth, shots of a sequence, sequences), with its forecast.

    With `spend`, the shots of a sequence are instead those that use up the budget.
    """

    def __init__(
        self, forecasts: Sequence[Forecast], limits: Limits, rungs: int | None, *, spend: bool
    ) -> None:
        self._limits, lead = limits, max(forecasts, key=lambda each: each.rate)
        self._depths = depths = _depths(forecasts, limits)
        self._ladders = [
            ladder(depth)[: None if rungs is None else max(rungs, 1)] for depth in depths.tolist()
        ]
        self._sequences = sequences = _SEQUENCES[None, None]
        steps = np.array([len(each) for each in self._ladders])[:, None, None]
        planned = np.array(0.8 * limits.shots) if spend else sequences * _SHOTS_EACH[:, None]

        # The rungs' bets add up, though depth 1 adds little. Three must do for a worse gate.
        guards = np.array([each[0] if each else 1 for each in self._ladders])
        needed = np.max([each.guard_sequences(guards) for each in forecasts], axis=0)[:, None, None]
        needed = needed / np.clip(steps - 0.7, 1, 3) * (rungs != 0)
        fewest_shots = int(min(GUARD_SHOTS, 1 + limits.shots / 500))
        most = (
            _LADDER_SHARE * min(limits.circuits, limits.shots / fewest_shots) / np.maximum(steps, 1)
        )
        guarded = (rungs == 0) | ((steps > 0) & (most >= needed))
        most = np.where(guarded, most, most / 3)  # the main depth then has to guard itself
        self._rungs = []  # sequences, and the shots of each: of the first rung, and of the others
        ladder_shots = ladder_circuits = np.zeros(1)
        for part, count in ((_TOP_SHARE, steps.clip(0, 1)), (_RUNG_SHARE, (steps - 1).clip(0))):
            size = np.floor(np.minimum(np.maximum(needed + 1, part * sequences), most))
            shots = np.maximum(part * planned // size.clip(1), fewest_shots)
            self._rungs.append((size, shots))
            ladder_circuits = ladder_circuits + count * size
            ladder_shots = ladder_shots + count * size * shots

        # Shots at depth 0, in proportion to its share of the standard error
        ratio = lead.ratio(depths)[:, None, None]
        shot = lead.signal.variances(ratio, lead.contrast, lead.scatter)[0]
        share = np.maximum(ratio * np.sqrt(lead.start_variance / shot), 0.08)
        start_shots = share * ((limits.shots - ladder_shots) / (1 + share) if spend else planned)
        start_shots = np.maximum(start_shots, min(LEAST_START_SHOTS, limits.shots / 5))
        start: Array = np.array(4.0 ** min(limits.qubits, 4))
        if not limits.every_pauli:  # enough draws to hedge the main depth's bets in full
            start = np.maximum(2 * sequences * ratio / lead.signal.limit(limits.depth), START_DRAWS)
            start = np.floor(np.minimum(start, np.minimum(limits.circuits / 2.5, start_shots)))
        self._start, self._start_shots = start, start * np.maximum(start_shots // start, 1)
        self._main_shots = limits.shots - ladder_shots - self._start_shots if spend else planned

        each = np.maximum(self._main_shots / sequences, 1)
        self._widths = [
            forecast.half_widths(depths, sequences, each, self._start_shots, guarded)
            for forecast in forecasts
        ]
        scales = [forecast.goal or forecast.error for forecast in forecasts]
        self.shortfall = np.max([w / s for w, s in zip(self._widths, scales, strict=True)], axis=0)
        self.shots = self._start_shots + ladder_shots + self._main_shots
        circuits = start + ladder_circuits + sequences
        depth = depths[:, None, None]
        self.fits = (
            (self.shots <= limits.shots)
            & (circuits <= limits.circuits)
            & (self._main_shots >= sequences)
            & ((sequences + ladder_circuits / 4) * (depth + 1) <= limits.layers)
        )
        self.cost = (self.shots + CIRCUIT_COST * circuits) * (1 + _DEPTH_COST * depth * lead.rate)

    def least(self, measure: Array, allowed: Array) -> Schedule:
        """The allowed schedule of least `measure`."""
        shape = self.shortfall.shape
        place = np.unravel_index(np.where(allowed, measure, np.inf).argmin(), shape)

        def at(values: Array) -> int:
            return int(np.broadcast_to(values, shape)[place])

        top, other = ((at(size), at(size) * at(shots)) for size, shots in self._rungs)
        steps = self._ladders[place[0]]
        rungs = [Batch(depth, *(top if depth == steps[0] else other)) for depth in steps[::-1]]
        return Schedule(
            batches=(
                Batch(0, at(self._start), at(self._start_shots)),
                *(rung for rung in rungs if rung.sequences),
                Batch(int(self._depths[place[0]]), at(self._sequences), at(self._main_shots)),
            ),
            every_pauli=self._limits.every_pauli,
            half_widths=tuple(float(width[place]) for width in self._widths),
        )
