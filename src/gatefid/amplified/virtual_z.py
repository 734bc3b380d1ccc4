"""The fidelity up to Z rotations, under the amplified protocol.

Some sequences choose the phases, and others certify the gate with those phases.
"""

from collections.abc import Sequence
from dataclasses import replace

from gatefid.amplified.analysis.conclusion import conclude_amplified
from gatefid.amplified.analysis.layer import Decays, readings_of
from gatefid.amplified.analysis.phases import BlockPhases, every_phase, fit_phases, sample_rows
from gatefid.amplified.design.forecast import GUARD_STEP
from gatefid.amplified.design.rescore import rescored, without
from gatefid.amplified.design.schedule import LEAST_CIRCUITS, LEAST_SHOTS, ladder, pilot
from gatefid.amplified.planner import RoundDesign, SequencePlanner, least_resolved_error
from gatefid.amplified.rounds import DECAYED, PILOT_DECAY, in_amplified_rounds
from gatefid.arrays import Ints
from gatefid.errors import OptionError
from gatefid.experiment.options import Options
from gatefid.experiment.rounds import Round, checked_round
from gatefid.family import Measure
from gatefid.notes import Note, Topic
from gatefid.parallel import serial_blas
from gatefid.results.certificate import with_phases
from gatefid.results.result import Result
from gatefid.targets.gate import Gate
from gatefid.targets.turned import turned

_SEQUENCES_A_QUBIT, _SHOTS = 10, 40
"""At each depth of a pilot. At the deepest they leave about 1% of the error in the phases."""

_PILOT_SHARE = 0.15
"""The most of a limit that one pilot may take."""

_PILOT_STREAMS = 1 << 20
"""Pilots draw from streams that the rounds after them do not use."""

_WITH_THESE_PHASES = Note(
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


def estimate_up_to_z(
    gate: Gate, options: Options, measure: Measure, threshold: float | None
) -> Result:
    """Pilots of growing depth find the phases. The usual rounds then measure the gate with them."""
    planner = SequencePlanner.of(gate, options, tilted=False)
    design, limits, pilots = planner.design, planner.limits, list[Round]()
    if limits.shots < 4 * LEAST_SHOTS or limits.circuits < 4 * LEAST_CIRCUITS:
        raise OptionError(
            "The limits leave too little to find the Z phases as well.",
            f"Allow {8 * LEAST_SHOTS} shots and {8 * LEAST_CIRCUITS} circuits, or more.",
        )
    share = limits.share(_PILOT_SHARE)
    least, signal = least_resolved_error(design, limits), design.groups[0].signal
    most = int(min(limits.depth, limits.layers / 100))
    error, deepest = max(1 - options.expected_fidelity, least), 0
    sequences = _SEQUENCES_A_QUBIT * max(len(block.qubits) for block in design.blocks)
    while True:
        before, guesses = deepest, design.guesses(error)
        deepest = min(max(round(PILOT_DECAY / signal.rate(error)), 2 * before, 1), most)
        deepest = min(deepest, GUARD_STEP**2 * before or deepest)
        depths = [depth for depth in (deepest, *ladder(deepest)) if depth > before]
        schedule = pilot(design.forecasts(guesses), share, depths, (sequences, _SHOTS))
        plan = planner.build(
            [RoundDesign(design=design, guesses=guesses, schedule=schedule, aim=1.0)],
            _PILOT_STREAMS + len(pilots),
        )
        pilots.append(checked_round(plan, measure(plan, len(pilots))))
        with serial_blas():
            rows = [each.plan.settings.number for each in pilots]
            phases = every_phase(pilots, _fitted(pilots, rows))
            scored = [Round(rescored(plan, phases), counts) for plan, counts in pilots]
            error = max(Decays(readings_of(scored, gated=True), design.delta).typical_error, least)
        shots, circuits = (sum(getattr(e.plan, n) for e in pilots) for n in ("shots", "circuits"))
        spent = 3 * shots > limits.shots or 3 * circuits > limits.circuits
        if signal.rate(error) * deepest >= DECAYED or deepest >= most or spent:
            break
    options = replace(
        options,
        shots=options.shots and options.shots - shots,
        max_circuits=options.max_circuits and options.max_circuits - circuits,
        expected_fidelity=1 - min(error, 1),
    )
    result = in_amplified_rounds(
        SequencePlanner.of(turned(gate, phases), options),
        lambda plan, index: measure(plan, len(pilots) + index),
        threshold,
    )
    return replace(
        with_phases(result, phases, _WITH_THESE_PHASES),
        shots=result.shots + shots,
        circuits=result.circuits + circuits,
        rounds=result.rounds + len(pilots),
        gate_applications=result.gate_applications + sum(e.plan.gate_applications for e in pilots),
    )


def analyze_up_to_z(data: Round, threshold: float | None) -> Result:
    """A share of the sequences, which the plan alone picks, finds the phases."""
    plan, counts = data
    rows = sample_rows(plan, spare=True)
    fitted = _fitted([data], [rows])
    phases, rest = every_phase([data], fitted), without(plan, rows)
    tilted = plan.sequences[0].uniform_share < 1
    if tilted and not any(own.significant for own in fitted):
        result = conclude_amplified([Round(rest, counts)], threshold)
        return replace(
            result, phases=(0.0,) * plan.qubits, assumptions=(*result.assumptions, _NO_PHASES)
        )
    rest = replace(rescored(rest, phases), gate=turned(plan.gate, phases))
    result = with_phases(
        conclude_amplified([Round(rest, counts)], threshold), phases, _WITH_THESE_PHASES
    )
    if not tilted or not result.certified:
        return result
    others = tuple(note for note in result.warnings if note.topic is not Topic.WIDTH)
    return replace(result, warnings=(*others, _TILTED), more_shots=None)


def _fitted(rounds: Sequence[Round], rows: Sequence[Ints]) -> list[BlockPhases]:
    return [fit_phases(rounds, rows, block) for block in rounds[0].plan.sequences[0].blocks]
