"""The fidelity up to Z rotations, under the amplified protocol.

Some sequences choose the phases, and others certify the gate with those phases.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from gatefid.amplified.analysis.conclusion import conclude_amplified
from gatefid.amplified.analysis.layer import Decays, readings_of
from gatefid.amplified.analysis.phases import BlockPhases, every_phase, fit_phases, sample_rows
from gatefid.amplified.design.forecast import GUARD_STEP
from gatefid.amplified.design.rescore import rescored, without
from gatefid.amplified.design.schedule import LEAST_CIRCUITS, LEAST_SHOTS, ladder, pilot
from gatefid.amplified.planner import RoundDesign, SequencePlanner, least_resolved_error
from gatefid.amplified.rounds import DECAYED, PILOT_DECAY
from gatefid.arrays import Ints
from gatefid.errors import OptionError
from gatefid.experiment.options import Options
from gatefid.experiment.plan import Plan
from gatefid.experiment.rounds import Round
from gatefid.notes import Note, Topic
from gatefid.results.certificate import with_phases
from gatefid.results.result import Result
from gatefid.targets.gate import Gate
from gatefid.targets.turned import turned

_SEQUENCES_A_QUBIT, _SHOTS = 10, 40
"""At each depth of a pilot. At the deepest they leave about 1% of the error in the phases."""

_PILOT_SHARE = 0.15
"""The most of a limit that one pilot may take."""

WITH_THESE_PHASES = Note(
    Topic.PHASES,
    "The phases come from sequences of their own, and the interval is for the gate with these "
    "phases. Its lower limit holds for the best phases too, which may be slightly better.",
)
_NO_PHASES = Note(
    Topic.PHASES,
    "The sequences set aside show no Z phases, so none are applied. Small ones may remain.",
)
_TILTED = Note(
    Topic.WIDTH,
    "This plan's bases suit the gate without Z phases, so the interval with them is wide. For a "
    "narrow one, apply the phases and measure again, or give up_to to `plan` or `estimate`.",
)


@dataclass(frozen=True, kw_only=True)
class Phases:
    """The angles to apply `after` and `before` the gate, and about the `error` that they leave."""

    after: tuple[float, ...] | None = None
    before: tuple[float, ...] | None = None
    error: float


def pilot_or_phases(
    gate: Gate, options: Options, pilots: Sequence[Round], index: int
) -> Plan | Phases:
    """Pilots grow deeper until the scores have decayed. The phases are then as good as needed.

    Args:
        gate: The gate without phases.
        options: Those of the run.
        pilots: The pilots so far.
        index: A random stream for a further one.
    """
    planner = SequencePlanner.of(gate, options, tilted=False)
    design, limits = planner.design, planner.limits
    if limits.shots < 4 * LEAST_SHOTS or limits.circuits < 4 * LEAST_CIRCUITS:
        raise OptionError(
            "The limits leave too little to find the Z phases as well.",
            f"Allow {8 * LEAST_SHOTS} shots and {8 * LEAST_CIRCUITS} circuits, or more.",
        )
    least, signal = least_resolved_error(design, limits), design.groups[0].signal
    most = int(min(limits.depth, limits.layers / 100))
    error, before = max(1 - options.expected_fidelity, least), 0
    if pilots:
        phases = every_phase(pilots, _fitted(pilots, [e.plan.settings.number for e in pilots]))
        scored = [Round(rescored(plan, phases), counts) for plan, counts in pilots]
        error = max(Decays(readings_of(scored, gated=True), design.delta, 0).typical_error, least)
        before = int(pilots[-1].plan.settings.gates.max())
        spent = 3 * sum(each.plan.shots for each in pilots) > limits.shots
        spent |= 3 * sum(each.plan.circuits for each in pilots) > limits.circuits
        if signal.rate(error) * before >= DECAYED or before >= most or spent:
            return Phases(after=tuple(phases.tolist()), error=min(error, 1))
    deepest = min(max(round(PILOT_DECAY / signal.rate(error)), 2 * before, 1), most)
    deepest = min(deepest, GUARD_STEP**2 * before or deepest)
    depths = [depth for depth in (deepest, *ladder(deepest)) if depth > before]
    guesses = design.guesses(error)
    size = _SEQUENCES_A_QUBIT * max(len(block.qubits) for block in design.blocks), _SHOTS
    schedule = pilot(design.forecasts(guesses), limits.share(_PILOT_SHARE), depths, size)
    sized = RoundDesign(design=design, guesses=guesses, schedule=schedule, aim=1.0)
    return replace(planner.build([sized], index), finds_phases=True)


def analyze_up_to_z(data: Round, options: Options) -> Result:
    """A share of the sequences, which the plan alone picks, finds the phases."""
    plan, counts = data
    rows = sample_rows(plan, spare=True)
    fitted = _fitted([data], [rows])
    phases, rest = every_phase([data], fitted), without(plan, rows)
    tilted = plan.sequences[0].uniform_share < 1
    if tilted and not any(own.significant for own in fitted):
        result = conclude_amplified([Round(rest, counts)], options)
        return replace(
            result, phases=(0.0,) * plan.qubits, assumptions=(*result.assumptions, _NO_PHASES)
        )
    rest = replace(rescored(rest, phases), gate=turned(plan.gate, phases))
    result = with_phases(
        conclude_amplified([Round(rest, counts)], options), phases.tolist(), None, WITH_THESE_PHASES
    )
    if not tilted or not result.certified:
        return result
    others = tuple(note for note in result.warnings if note.topic is not Topic.WIDTH)
    return replace(result, warnings=(*others, _TILTED), more_shots=None)


def _fitted(rounds: Sequence[Round], rows: Sequence[Ints]) -> list[BlockPhases]:
    return [fit_phases(rounds, rows, block) for block in rounds[0].plan.sequences[0].blocks]
