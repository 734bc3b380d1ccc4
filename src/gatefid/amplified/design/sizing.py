"""The cheapest schedule that meets a goal, by a search over depths, sequences and shots."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gatefid.amplified.design.forecast import DEEP_SHARE, GUARD_SHOTS, Forecast, Sizes
from gatefid.amplified.design.schedule import (
    LEAST_START_SHOTS,
    START_DRAWS,
    Batch,
    Limits,
    Schedule,
    ladder,
)
from gatefid.arrays import Array, Ints

_DEPTH_COST = 0.05
"""The cost grows by this share for each unit of depth times rate. The optimum is flat, and the
shorter sequences are quicker, and better placed if the gate is worse than expected."""

_LADDER_SHARE = 0.35
"""The most of a limit on shots or circuits that the shallower depths may take."""

_RUNG_SHARE = 0.02
"""Each shallower depth has at least this share of the main one's sequences and shots, so that a
more precise experiment also tests its assumptions more sharply."""

_TOP_SHARE = 0.04
"""That share for the first rung, which shows best whether the decay bends, as under slow noise."""

_START_SHARES, _SMALL_PLAN = (0.8, 0.5), 20_000
"""Depth 0 and the anchor each serve one limit only, so they need less than both would ask. A plan
of up to so many shots gets the first share, as its limits on preparation and readout are still
wide, and a far larger one the second."""

_DEEP_DECAY, _DEEP_STEP = (1.2, 1.8), 1.8
"""Depth times rate at the deep depth, and the least multiple of the main depth that is worth it.
Without an anchor it serves the lower limit. With one it is deeper, where a bend shows best."""

_LEAST_LATER_START = 300
"""Shots at depth 0 in a later round, where earlier ones have measured the readout already."""

_SHOTS_EACH = np.unique(np.rint(1.35 ** np.arange(2, 27)))
_SEQUENCES = np.unique(np.rint(1.07 ** np.arange(11, 190)))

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


def _depths(forecasts: Sequence[Forecast], limits: Limits, anchored: bool) -> tuple[Ints, Ints]:
    """The main depths worth trying, at depth times rate from 0.03 to 1.3, and their deep ones."""
    rates = [each.rate for each in forecasts]
    allowed = min(limits.depth, limits.layers / 64)
    deepest = min(1.3 / min(rates), allowed)
    main = np.geomspace(min(0.03 / max(rates), deepest / 2), deepest, 16)
    deep = min(_DEEP_DECAY[anchored] / math.sqrt(min(rates) * max(rates)), allowed)
    depths = np.floor(np.append(main, deep) + 1e-6).clip(1).astype(np.int64)
    # A band is narrowest where the depth is a multiple of its sectors' period.
    period = math.lcm(*(own.period for each in forecasts if (own := each.signal.sectors)))
    depths = np.where(depths > 2 * period, depths - depths % period, depths)
    mains = np.unique(depths[:-1])
    is_useful = not anchored or any(each.slow_noise for each in forecasts)
    return mains, np.where(is_useful & (depths[-1] >= _DEEP_STEP * mains), depths[-1], 0)


class _Grid:
    """Every schedule on a grid of (main depth, shots of a sequence, sequences), with its forecast.

    With `spend`, the shots of a sequence are instead those that use up the budget.
    """

    def __init__(
        self, forecasts: Sequence[Forecast], limits: Limits, rungs: int | None, *, spend: bool
    ) -> None:
        self._limits, lead = limits, max(forecasts, key=lambda each: each.rate)
        self._anchored = (
            any(each.wants_anchor for each in forecasts) and limits.has_room_for_anchors
        )
        self._main, self._deep = main, deep = _depths(forecasts, limits, self._anchored)
        copies = 1 + self._anchored
        self._sequences = sequences = _SEQUENCES[None, None]
        self._deep_sequences = np.ceil(DEEP_SHARE * sequences) * (deep > 0)[:, None, None]
        measuring = sequences + self._deep_sequences
        each: Array = np.unique(np.maximum(_SHOTS_EACH, limits.least_shots))[:, None]
        planned = np.array(0.8 * limits.shots) if spend else measuring * each

        ladder_circuits, ladder_shots, guarded = self._size_ladders(forecasts, rungs, planned)
        self._size_start(lead, limits.shots - ladder_shots if spend else None, planned, rungs)
        self._shots = limits.shots - ladder_shots - copies * self._start_shots if spend else planned
        sizes = Sizes(
            main=main,
            deep=deep,
            sequences=sequences,
            shots=np.maximum(self._shots / measuring, 1),
            start_shots=self._start_shots,
            start_units=self._start_shots if limits.every_pauli else self._start,
            anchored=self._anchored,
            guarded=guarded,
        )
        self._widths, aims = zip(*(each.half_widths(sizes) for each in forecasts), strict=True)
        self._aim = aims[0]
        scales = [forecast.goal or forecast.error for forecast in forecasts]
        self.shortfall = np.max([w / s for w, s in zip(self._widths, scales, strict=True)], axis=0)

        self.shots = copies * self._start_shots + ladder_shots + self._shots
        circuits = copies * self._start + ladder_circuits + measuring
        depth = main[:, None, None]
        layers = (sequences + ladder_circuits / 4) * (depth + 1)
        self.fits = (
            (self.shots <= limits.shots)
            & (circuits <= limits.circuits)
            & (self._shots >= measuring * limits.least_shots)
            & (layers + self._deep_sequences * deep[:, None, None] <= limits.layers)
        )
        self.cost = self.shots + limits.circuit_cost * circuits
        self.cost = self.cost * (1 + _DEPTH_COST * depth * lead.rate)

    def _size_ladders(
        self, forecasts: Sequence[Forecast], rungs: int | None, planned: Array
    ) -> tuple[Array, Array, Array]:
        """The circuits and shots of the shallow depths, and whether they exclude large errors."""
        limits = self._limits
        self._ladders = [
            ladder(depth)[: None if rungs is None else max(rungs, 1)]
            for depth in self._main.tolist()
        ]
        steps = np.array([len(each) for each in self._ladders])[:, None, None]
        # The depths' bets add up, though depth 1 adds little. Three must do for a worse gate.
        guards = np.array([each[0] if each else 1 for each in self._ladders])
        needed = np.max([each.guard_sequences(guards) for each in forecasts], axis=0)[:, None, None]
        needed = needed / np.clip(steps - 0.7, 1, 3) * (rungs != 0)
        fewest_shots = max(int(min(GUARD_SHOTS, 1 + limits.shots / 500)), limits.least_shots)
        most = _LADDER_SHARE * min(limits.circuits, limits.shots / fewest_shots) / steps.clip(1)
        guarded = (rungs == 0) | ((steps > 0) & (most >= needed))
        most = np.where(guarded, most, most / 3)  # the main depth then has to guard itself
        self._rungs = []  # sequences, and the shots of each: of the first step, and of the others
        circuits = shots = np.zeros(1)
        for part, count in ((_TOP_SHARE, steps.clip(0, 1)), (_RUNG_SHARE, (steps - 1).clip(0))):
            size = np.floor(np.minimum(np.maximum(needed + 1, part * self._sequences), most))
            each = np.maximum(part * planned // size.clip(1), fewest_shots)
            self._rungs.append((size, each))
            circuits, shots = circuits + count * size, shots + count * size * each
        return circuits, shots, guarded

    def _size_start(
        self, lead: Forecast, budget: Array | None, planned: Array, rungs: int | None
    ) -> None:
        """Depth 0 and the anchor get shots in proportion to their share of the standard error."""
        limits, ratio = self._limits, lead.ratio(self._main)[:, None, None]
        shot = lead.signal.variances(ratio, lead.contrast, lead.scatter)[0]
        small, large = _START_SHARES
        part = large + (small - large) * np.minimum(_SMALL_PLAN / planned, 1)
        share = np.maximum(part * ratio * np.sqrt(lead.start_variance / shot), 0.06)
        copies = 1 + self._anchored
        shots = share * (planned if budget is None else budget / (1 + copies * share))
        least = LEAST_START_SHOTS if rungs is None else _LEAST_LATER_START
        least *= 3 if lead.signal.memory > 0.9 else 1  # its band is as wide as p₀ is uncertain
        shots = np.maximum(shots, min(least, limits.shots / 5 / copies))
        start: Array = np.array(4.0 ** min(limits.qubits, 4))
        if not limits.every_pauli:  # enough draws to hedge the main depth's bets
            start = np.maximum(
                self._sequences * ratio / lead.signal.limit(limits.depth), START_DRAWS
            )
            start = np.floor(
                np.minimum(start, np.minimum(limits.most_circuits / 2.5 / copies, shots))
            )
        self._start = start
        self._start_shots = start * np.maximum(shots // start, limits.least_shots)

    def least(self, measure: Array, allowed: Array) -> Schedule:
        """The allowed schedule of least `measure`."""
        shape = self.shortfall.shape
        place = np.unravel_index(np.where(allowed, measure, np.inf).argmin(), shape)

        def at(values: Array) -> int:
            return int(np.broadcast_to(values, shape)[place])

        top, other = ((at(size), at(size) * at(shots)) for size, shots in self._rungs)
        steps = self._ladders[place[0]]
        main, deep, shots = at(self._sequences), at(self._deep_sequences), at(self._shots)
        deep_shots = shots * deep // (main + deep)
        batches = [
            Batch(0, at(self._start), at(self._start_shots)),
            *(Batch(depth, *(top if depth == steps[0] else other)) for depth in steps[::-1]),
            Batch(int(self._main[place[0]]), main, shots - deep_shots),
            Batch(int(self._deep[place[0]]), deep, deep_shots),
        ]
        return Schedule(
            batches=tuple(batch for batch in batches if batch.sequences),
            every_pauli=self._limits.every_pauli,
            half_widths=tuple(float(width[place]) for width in self._widths),
            anchor=Batch(1, at(self._start), at(self._start_shots)) if self._anchored else None,
            aim=float(self._aim[place]),
        )
