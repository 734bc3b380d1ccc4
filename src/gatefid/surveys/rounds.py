"""The rounds of one layer of an uneven chip.

`estimate` goes on until every block of a layer is narrow, so its worst block sets the cost. A
survey goes on until most are. The others have what the same shots give them, and a block that is
dead or badly misread has no say in what is run. Every round counts for every block.
"""

import math
import statistics
from collections.abc import Callable, Sequence
from dataclasses import replace

from gatefid.amplified.analysis.decay import PROMISING
from gatefid.amplified.design.design import USUAL_SCATTER
from gatefid.amplified.design.forecast import GUARD_SHOTS, GUARD_STEP, Forecast
from gatefid.amplified.design.groups import Guess
from gatefid.amplified.design.schedule import LEAST_CIRCUITS, Batch, Limits, Schedule, pilot
from gatefid.amplified.design.sizing import cheapest
from gatefid.amplified.planner import RoundDesign, SequencePlanner
from gatefid.amplified.progress import Progress
from gatefid.amplified.rounds import PILOT_DECAY, deeper_depths, next_design
from gatefid.amplified.strategy import AmplifiedRounds
from gatefid.experiment.hardware import QubitLabel
from gatefid.experiment.options import Options
from gatefid.experiment.plan import Plan
from gatefid.experiment.rounds import Round
from gatefid.family import Stop
from gatefid.parallel import serial_blas
from gatefid.surveys.blocks import BlockState, block_states
from gatefid.surveys.budgets import layer_probes, probe_room
from gatefid.surveys.findings import DEAD_ERROR
from gatefid.targets.gate import Gate

_POORLY_READ = 0.8
"""A gate whose bits come out right less often than this, beside the others, cannot be narrowed at
any price that they should pay."""

_MOST_QUOTA = 0.75
"""Most of a layer's gates must reach the goal, so that the median of the whole chip does. But where
many are dead, no more than this share of the working ones must."""

_SERVED = 0.8
"""Where there is only a budget, it is planned for this share of the gates, about the median."""

_WORSE = 2.5
"""A gate with so many times the error that a round is planned for needs a shallower depth."""

_WORSE_SEQUENCES, _WORSE_SHARE = 0.2, 0.1
"""Such a depth gets this share of the main one's sequences. All of them together get at most that
share of what is left of a limit."""

_MOST_ROUNDS = 6
_PILOT_SHARE = 0.1

_DREGS = 0.05
"""What is left of a limit is not worth a trip to the device if it is less than this share."""

_ALIKE = 4.0
"""One schedule serves errors within this factor of each other."""

_SHARED = 0.75
"""Schedules that run together help each other, so each needs only this share of its size."""

_MARGIN = 1.15
"""A round aims this factor below the goal, as the gates around its error fare a little worse."""

_ROUGH = 2.0
"""While all intervals are so many times too wide, their widths do not tell which gates lag."""

_OVERSHOOT, _LEAST_SHARE = 1.3, 0.3
"""A further round aims past the goal, and is not tiny, since each one is a trip to the device."""

_LIMIT_PLANS = 3
"""The default limit on a layer's shots, in plans for one error, for each one that it needs."""


def default_shots(gate: Gate, options: Options, reported: Sequence[float]) -> int:
    """The limit on the shots of a layer, where the user has set none.

    It is doubled unless the errors that the vendor has `reported` show an even chip.
    """
    ranked, quarter = sorted(reported), len(reported) // 4
    is_even = bool(ranked) and ranked[-1 - quarter] <= _ALIKE * ranked[quarter]
    plans = _LIMIT_PLANS * (1 if is_even else 2)
    return plans * SequencePlanner.of(gate, options).sized()[0].schedule.shots


class LayerRounds(AmplifiedRounds):
    """Pilots that find the depth of the median gate, a main round, and any that fill it up.

    With `options.probes`, one round of probes follows them.

    `qubits` are the chip's labels of the gate's, and `advance` is told how many gates' worth of
    the layer's work has been done.
    """

    def __init__(
        self,
        gate: Gate,
        options: Options,
        qubits: Sequence[QubitLabel],
        advance: Callable[[float], None],
    ) -> None:
        super().__init__(gate, options)
        self._layer = SequencePlanner.of(gate, options)
        self._qubits, self._advance = qubits, advance
        self._analysed: tuple[int, list[BlockState]] = 0, []

    def states(self, rounds: Sequence[Round], *, results: bool = True) -> list[BlockState]:
        """What these rounds, the first of this layer's run, say of each block. [] without any."""
        rounds = [each for each in rounds if not each.plan.probes]
        before, states = self._analysed
        if len(rounds) != before or (results and any(each.result is None for each in states)):
            states = []
            for state in block_states(rounds, self.options, self._qubits, results=results):
                states.append(state)
                self._advance(work_done(len(rounds)) - work_done(before))
            self._analysed = len(rounds), states
        return self._analysed[1]

    def next_round(self, rounds: Sequence[Round], index: int) -> Plan | Stop:
        certifying = [each for each in rounds if not each.plan.probes]
        with serial_blas():
            step = self._next_design(certifying)
        if not isinstance(step, Stop):
            return self._layer.build([step], index)
        if not self.options.probes or len(certifying) < len(rounds):
            return step
        return layer_probes(rounds, self.states(rounds), self.options, index) or step

    def _next_design(self, rounds: Sequence[Round]) -> RoundDesign | Stop:
        plans = [each.plan for each in rounds]
        limits = self._layer.limits.less(*probe_room(self.options))
        left = limits.less(sum(p.shots for p in plans), sum(p.circuits for p in plans))
        progress = Progress(
            design=self._layer.design, limits=limits, left=left, plans=plans, decays=None
        )
        if not rounds:
            return next_design(progress, 1 - self.options.expected_fidelity)
        return _further(progress, self.states(rounds, results=len(rounds) > 1))


def work_done(rounds: int) -> float:
    """A guess at the share of a layer's work that so many rounds are."""
    return (0.0, 0.25, 0.75)[rounds] if rounds < 3 else 1 - 0.5**rounds


def _further(progress: Progress, states: list[BlockState]) -> RoundDesign | Stop:
    working = {place: state for place, state in enumerate(states) if _is_working(state)}
    if not working:
        return Stop()
    usual = statistics.median_high(state.right for state in working.values())
    working = {p: state for p, state in working.items() if state.right >= _POORLY_READ * usual}
    if deeper := _deeper_pilot(progress, states, working):
        return deeper
    # An error too small for the deepest sequences allowed is planned for as the least that shows.
    floor = progress.least_resolved
    is_resolved = statistics.median(state.error.value for state in working.values()) >= floor
    working = {
        place: replace(state, error=replace(state.error, value=max(state.error.value, floor)))
        for place, state in working.items()
    }
    served, share = _to_serve(progress, working, len(states))
    if not served:
        return Stop(None if is_resolved else "the greatest depth allowed (max_depth)")
    limits, left = progress.limits, progress.left
    if left.circuits < max(_DREGS * limits.circuits, LEAST_CIRCUITS):
        return Stop("max_circuits")
    if left.shots < max(_DREGS * limits.shots, left.smallest_round):
        return Stop("the limit on shots")
    if len(progress.plans) >= _MOST_ROUNDS:
        return Stop(f"the limit of {_MOST_ROUNDS} rounds")
    groups = _alike(served)
    if progress.exhausted(len(groups)):
        groups = [served]
    forecasts = [_forecast(progress, group) for group in groups]
    worse = [s.error.value for s in working.values() if s.error.value > _WORSE * forecasts[0].error]
    if share < 1 or progress.exhausted(4 * len(groups)):
        worse = []
    schedules = _schedules(left.share(1 - _WORSE_SHARE * bool(worse)), forecasts)
    if progress.design.goal.relative is not None:
        if all(each.meets_goal for each in schedules):
            share *= _SHARED if len(schedules) > 1 else 1
            schedules = [each.scaled(share, left.least_shots) for each in schedules]
        elif _is_futile(served, forecasts, schedules):
            is_spent = left.shots < limits.shots / 2
            return Stop("the limit on shots" if is_spent else "the narrowest that is within reach")
    shallower = _shallower(schedules[0], forecasts[0], worse, left)
    schedule = _together(schedules, shallower)
    return RoundDesign(
        design=progress.design,
        guesses=[_guess(state, floor / 10) for state in states],
        schedule=schedule,
        aim=schedule.aim,
        scatter=statistics.median(each.scatter for each in forecasts),
    )


def _is_working(state: BlockState) -> bool:
    """Certified, or likely to be with more shots at depth 0; and not dead."""
    if state.has_contrast and not state.error.certified:
        return False
    return (state.has_contrast or state.right > PROMISING) and state.error.value < DEAD_ERROR


def _deeper_pilot(
    progress: Progress, states: list[BlockState], working: dict[int, BlockState]
) -> RoundDesign | None:
    """One more, while the median gate's scores have hardly fallen and deeper ones are allowed."""
    design = progress.design
    before = max(int(plan.settings.gates.max()) for plan in progress.plans)
    typical = statistics.median(state.error.value for state in working.values())
    if not (depths := deeper_depths(progress, before, design.groups[0].signal.rate(typical))):
        return None
    least = PILOT_DECAY / depths[0] / 2
    forecasts = design.forecasts(design.guesses(least))
    return RoundDesign(
        design=design,
        guesses=[_guess(state, least) for state in states],
        schedule=pilot(forecasts, progress.left.share(_PILOT_SHARE), depths),
        aim=progress.plans[0].sequences[0].aim,
    )


def _to_serve(
    progress: Progress, working: dict[int, BlockState], gates: int
) -> tuple[dict[int, BlockState], float]:
    """The gates that the next round is for, and the share of a whole schedule that they lack."""
    goal = progress.design.goal.relative
    if goal is None:
        return _central(working, math.ceil(_SERVED * len(working))), 1.0
    shortfalls = {place: _shortfall(state, goal) for place, state in working.items()}
    quota = min(gates // 2 + 1, math.ceil(_MOST_QUOTA * len(working)))
    nearest = sorted(shortfalls, key=shortfalls.__getitem__)[:quota]
    last = shortfalls[nearest[-1]]
    if shortfalls[nearest[0]] > _ROUGH:
        return _central(working, quota), 1.0
    lagging = {place: working[place] for place in nearest if shortfalls[place] > 1}
    # Allowances take a part of each width, so it falls about as the cube root of the data.
    return lagging, min(max(_OVERSHOOT * (1 - last**-3), _LEAST_SHARE), 1.0)


def _shortfall(state: BlockState, goal: float) -> float:
    if not state.error.certified:
        return math.inf
    return state.error.half_width / (goal * state.error.value)


def _central(working: dict[int, BlockState], size: int) -> dict[int, BlockState]:
    """So many of the gates, whose errors lie closest together."""
    order = sorted(working, key=lambda place: working[place].error.value)
    logs = [math.log(working[place].error.value) for place in order]
    starts = range(len(order) - size + 1)
    start = min(starts, key=lambda at: logs[at + size - 1] - logs[at])
    return {place: working[place] for place in order[start : start + size]}


def _alike(served: dict[int, BlockState]) -> list[dict[int, BlockState]]:
    """As few groups of like errors as will do, from the largest errors down."""
    logs = {place: -math.log(state.error.value) for place, state in served.items()}
    low, span = min(logs.values()), max(logs.values()) - min(logs.values()) + 1e-9
    groups: list[dict[int, BlockState]] = [{} for _ in range(math.ceil(span / math.log(_ALIKE)))]
    for place, state in served.items():
        groups[int((logs[place] - low) / span * len(groups))][place] = state
    return [group for group in groups if group]


def _forecast(progress: Progress, group: dict[int, BlockState]) -> Forecast:
    """For the middle gate of a group, read out a little worse than most of them are."""
    states, least = group.values(), progress.least_resolved
    middle = sorted(group, key=lambda place: group[place].error.value)[len(group) // 2]
    contrast = sorted(_guess(state, least).contrast for state in states)[len(group) // 3]
    guess = replace(_guess(group[middle], least), contrast=contrast)
    scatter = min(max(statistics.median(state.scatter for state in states), USUAL_SCATTER), 1.5)
    forecast = progress.design.forecast(progress.design.groups[middle], guess, scatter)
    slow_noise = statistics.median_low(state.slow_noise for state in states)
    return replace(forecast, margin=_MARGIN, slow_noise=slow_noise)


def _guess(state: BlockState, least: float) -> Guess:
    error = max(state.error.value, min(state.error.stderr, DEAD_ERROR), least)
    return Guess(error=min(error, 0.65), contrast=min(max(state.contrast, 0.2), 0.995))


def _schedules(left: Limits, forecasts: list[Forecast]) -> list[Schedule]:
    """One for each forecast. The first has the shallow depths, which then guard the others too."""
    left = left.share(1 / len(forecasts))
    return [cheapest([each], left, rungs=0 if at else None) for at, each in enumerate(forecasts)]


def _is_futile(
    served: dict[int, BlockState], forecasts: list[Forecast], schedules: list[Schedule]
) -> bool:
    """Whether the gates are about as narrow as these rounds, which miss the goal, would be."""
    pairs = zip(schedules, forecasts, strict=True)
    best = statistics.median(each.half_widths[0] / forecast.error for each, forecast in pairs)
    return statistics.median(_shortfall(state, best) for state in served.values()) <= _MARGIN


def _shallower(
    schedule: Schedule, forecast: Forecast, errors: list[float], left: Limits
) -> list[Batch]:
    """Sequences at the depths that suit gates with these larger errors.

    They are short and few, and they spare such gates an upper limit of many times their error. For
    that they aim at half the decay of the main depth, where the band is narrower.
    """
    main = max(schedule.batches[1:], key=lambda batch: batch.shots)
    steps = {round(math.log(2 * error / forecast.error, GUARD_STEP)) for error in errors}
    if not (depths := {max(round(main.depth / GUARD_STEP**step), 1) for step in steps}):
        return []
    each = max(GUARD_SHOTS, left.least_shots)
    room = _WORSE_SHARE * min(left.circuits, left.shots / each) / len(depths)
    sequences = int(min(_WORSE_SEQUENCES * main.sequences, room))
    return [Batch(depth, sequences, sequences * each) for depth in depths]


def _together(schedules: list[Schedule], others: list[Batch]) -> Schedule:
    """One round with the sequences of all the schedules, and the `others`."""
    first, by_depth = schedules[0], dict[int, list[Batch]]()
    for batch in [*(batch for each in schedules for batch in each.batches), *others]:
        by_depth.setdefault(batch.depth, []).append(batch)

    def joined(batches: list[Batch], *, is_pauli: bool) -> Batch:
        """Where every Pauli layer runs once, only the shots add up."""
        sizes = [batch.sequences for batch in batches]
        sequences = sizes[0] if is_pauli and first.every_pauli else sum(sizes)
        return Batch(batches[0].depth, sequences, sum(batch.shots for batch in batches))

    anchors = [each.anchor for each in schedules if each.anchor]
    return replace(
        first,
        batches=tuple(joined(by_depth[depth], is_pauli=not depth) for depth in sorted(by_depth)),
        anchor=joined(anchors, is_pauli=True) if anchors else None,
        half_widths=tuple(each.half_widths[0] for each in schedules),
        aim=statistics.median(each.aim for each in schedules),
    )
