"""The fidelity up to Z rotations, under the amplified protocol.

Some sequences choose the phases, and others certify the gate with those phases.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gatefid.amplified.analysis.conclusion import conclude_amplified
from gatefid.amplified.analysis.layer import Decays, readings_of
from gatefid.amplified.analysis.z_phases import BlockPhases, every_phase, fit_phases, spare_settings
from gatefid.amplified.design.forecast import GUARD_STEP
from gatefid.amplified.design.rescore import rescored, without
from gatefid.amplified.design.schedule import LEAST_CIRCUITS, LEAST_SHOTS, ladder, pilot
from gatefid.amplified.planner import RoundDesign, SequencePlanner, least_resolved_error
from gatefid.amplified.rounds import DECAYED, PILOT_DECAY
from gatefid.arrays import Floats
from gatefid.errors import DataError, OptionError
from gatefid.experiment.options import Options
from gatefid.experiment.plan import Plan
from gatefid.experiment.rounds import Round
from gatefid.notes import Note, Topic
from gatefid.quantum.phases import z_diagonal
from gatefid.results.certificate import with_phases
from gatefid.results.result import Result
from gatefid.targets.gate import Gate
from gatefid.targets.turned import turned

_SEQUENCES_A_QUBIT, _SHOTS = 10, 40
"""At each depth of a pilot. At the deepest they leave about 1% of the error in the phases."""

_PILOT_SHARE = 0.15
"""The most of a limit that one pilot may take."""

_FEWEST_SPARE, _MOST_DOUBT = 4, 0.01
"""Sequences set aside; and the error that noise in the phases may leave, as 0.15 rad each do."""

_MEASURE_AGAIN = "Measure again with up_to given to `estimate`, or to `plan` as well."

WITH_THESE_PHASES = Note(
    Topic.PHASES,
    "The phases come from sequences of their own, and the interval is for the gate with these "
    "phases. Its lower limit holds for the best phases too, which may be slightly better.",
)
_NO_PHASES = Note(
    Topic.PHASES,
    "The sequences set aside show that any Z phases are a small part of the error, so none "
    "are applied.",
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
        phases = every_phase(fit_phases(pilots, options.up_to or "z"))
        scored = [Round(_with_phases(plan, *phases), counts) for plan, counts in pilots]
        error = max(Decays(readings_of(scored, gated=True), design.delta, 0).typical_error, least)
        before = int(pilots[-1].plan.settings.gates.max())
        spent = 3 * sum(each.plan.shots for each in pilots) > limits.shots
        spent |= 3 * sum(each.plan.circuits for each in pilots) > limits.circuits
        if signal.rate(error) * before >= DECAYED or before >= most or spent:
            last, first = (tuple(own.tolist()) for own in phases)
            around = options.up_to == "z-around"
            return Phases(after=last, before=first if around else None, error=min(error, 1))
    deepest = min(max(round(PILOT_DECAY / signal.rate(error)), 2 * before, 1), most)
    deepest = min(deepest, GUARD_STEP**2 * before or deepest)
    depths = [depth for depth in (deepest, *ladder(deepest)) if depth > before]
    guesses = design.guesses(error)
    size = _SEQUENCES_A_QUBIT * max(len(block.qubits) for block in design.blocks), _SHOTS
    schedule = pilot(design.forecasts(guesses), limits.share(_PILOT_SHARE), depths, size)
    sized = RoundDesign(design=design, guesses=guesses, schedule=schedule, aim=1.0)
    return replace(planner.build([sized], index), finds_phases=True)


def analyze_up_to_z(data: Round, options: Options) -> Result:
    """A share of the sequences, which the plan alone picks, finds the phases.

    Raises:
        DataError: That share does not find them.
    """
    (plan, counts), up_to = data, options.up_to or "z"
    spare = spare_settings(plan)
    if len(spare) < _FEWEST_SPARE:
        raise DataError("This plan has too few sequences to find Z phases as well.", _MEASURE_AGAIN)
    fitted, rest = fit_phases([data], up_to, [spare]), without(plan, spare)
    tilted = plan.sequences[0].uniform_share < 1
    after, before = every_phase(fitted)
    if none := tilted and all(own.are_negligible for own in fitted):
        after, before = np.zeros((2, plan.qubits))
    best = fit_phases([data], up_to)
    _check_found(fitted, best, after, before)
    result = with_phases(
        conclude_amplified(
            [Round(rest if none else _with_phases(rest, after, before), counts)], options
        ),
        after.tolist(),
        before.tolist() if up_to == "z-around" else None,
        _NO_PHASES if none else WITH_THESE_PHASES,
    )
    if none or not tilted or not result.certified:
        return result
    others = tuple(note for note in result.warnings if note.topic is not Topic.WIDTH)
    whose = "the worst block's error" if len(best) > 1 else "the error"
    text = (
        "This plan's bases suit the gate without Z phases, so with them the interval is wide and "
        f"the estimate rough. A fit puts {whose} at about {max(e.error for e in best):.2g}. To "
        "certify that, apply the phases and measure again, or give up_to to `plan` or `estimate`."
    )
    return replace(result, warnings=(*others, Note(Topic.WIDTH, text)), more_shots=None)


def _with_phases(plan: Plan, after: Floats, before: Floats) -> Plan:
    """The plan with its cycle scored against Rz(after)†·U·Rz(before)†."""
    scores, *others = plan.sequences
    blocks = tuple(
        replace(block, matrix=block.matrix * z_diagonal(-before[list(block.qubits)]))
        for block in scores.blocks
    )
    scored = rescored(replace(plan, sequences=(replace(scores, blocks=blocks), *others)), after)
    return replace(scored, gate=turned(plan.gate, after, before if before.any() else None))


def _check_found(
    fitted: Sequence[BlockPhases], best: Sequence[BlockPhases], after: Floats, before: Floats
) -> None:
    """Refuse phases that are guesses, or that the `best` fit, of all sequences, shows as wrong.

    The sequences that certify may veto the phases, since a refusal is never a miss. They must not
    choose them.
    """
    for own, found in zip(best, fitted, strict=True):
        qubits = list(own.block.qubits)
        missed = own.gain_over(after[qubits], before[qubits])
        if found.doubt > _MOST_DOUBT or missed > max(0.25 * own.error, 12 * found.doubt):
            cause = "The sequences that can be set aside do not settle the Z phases."
            if all(each.doubt < _MOST_DOUBT for each in best):
                angles = ", ".join(f"{angle:+z.3f}" for angle in every_phase(best)[0])
                cause += f" All of them together point to Rz({angles}) after the gate."
            raise DataError(cause, _MEASURE_AGAIN)
