"""From the runs of a survey's layers to its Survey."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path

from gatefid.amplified.analysis.decay import PROMISING
from gatefid.devices.chips.chip import Coupler, label_order
from gatefid.experiment.origin import Origin, joined
from gatefid.experiment.run import Run
from gatefid.notes import Detail, Note, Topic
from gatefid.results.budget import Budget
from gatefid.results.findings import Estimate
from gatefid.results.result import Result
from gatefid.surveys.blocks import BlockState
from gatefid.surveys.findings import DEAD_ERROR, Status, SurveyedGate
from gatefid.surveys.record import Record
from gatefid.surveys.survey import Survey

_OF_THE_LAYER = (Topic.PLAN, Topic.DATA)
"""Notes on these topics are about the target or the device, and the same for all of a layer."""

_MEASURED = [
    each.name
    for each in fields(Estimate)
    if each.name not in ("qubits", "device_qubits", "worst_case")
]
"""What an entry takes over from its gate's own result."""

_LEAST_CONTRAST = 0.25
"""With a lower mean score at depth 0 there is no decay to fit, and so not even an estimate."""

_WELL_READ = 0.75

_CROSSTALK = Note(Topic.MODEL, "Crosstalk counts only from gates that run at the same time.")
_TOGETHER = Detail(Topic.MODEL, "All the intervals hold together.")


@dataclass(frozen=True, eq=False, kw_only=True)
class LayerOutcome:
    """What is kept of a layer's run. Its rounds are not, as those of a large chip fill memory.

    Attributes:
        states: Those of its couplers, or none if nothing has been measured.
        budgets: Theirs, if they were fitted.
        stopped: The limit that ended its rounds, if one did.
        waiting: The plan files that have yet to be measured.
    """

    states: Sequence[BlockState]
    budgets: "Sequence[Budget[Result] | None]" = ()
    origin: Origin | None
    stopped: str | None
    rounds: int
    shots: int
    circuits: int
    gate_applications: int
    waiting: tuple[Path, ...]

    @classmethod
    def of(
        cls, run: Run, states: Sequence[BlockState], waiting: Sequence[Path] = ()
    ) -> "LayerOutcome":
        return cls(
            states=states,
            origin=run.origin if run.rounds else None,
            stopped=run.stopped,
            rounds=len(run.rounds),
            shots=sum(each.counts.shots for each in run.rounds),
            circuits=sum(each.plan.circuits for each in run.rounds),
            gate_applications=len(states) * sum(e.plan.gate_applications for e in run.rounds),
            waiting=tuple(waiting),
        )


def survey_of(record: Record, outcomes: Sequence[LayerOutcome]) -> Survey:
    """The survey whose layers have come so far."""
    gates = [
        _entry(coupler, number, place, outcome)
        for number, (layer, outcome) in enumerate(zip(record.layers, outcomes, strict=True), 1)
        for place, coupler in enumerate(layer)
    ]
    gates.sort(key=lambda gate: sorted(map(label_order, gate.device_qubits)))
    firsts = [_result(outcome.states[0]) for outcome in outcomes if outcome.states]
    results = [_result(state) for outcome in outcomes for state in outcome.states]
    origin, options = joined(outcome.origin for outcome in outcomes), record.options
    notes = [note for each in firsts for note in each.warnings if note.topic in _OF_THE_LAYER]
    usual = next((each for each in results if each.slow_noise == options.slow_noise), None)
    usual = usual or next(iter(results), None)
    ends = _ends(outcomes) if options.relative_epsilon else []  # a budget is meant to be used up
    return Survey(
        gates=tuple(gates),
        confidence=1 - options.delta,
        relative_epsilon=options.relative_epsilon,
        slow_noise=options.slow_noise,
        device=origin.device.name if origin else None,
        measured=(origin.first, origin.last) if origin else None,
        layers=len(record.layers),
        rounds=sum(outcome.rounds for outcome in outcomes),
        shots=sum(outcome.shots for outcome in outcomes),
        circuits=sum(outcome.circuits for outcome in outcomes),
        gate_applications=sum(outcome.gate_applications for outcome in outcomes),
        seed=options.seed,
        warnings=(*dict.fromkeys(notes), *(origin.warnings if origin else ()), *ends),
        assumptions=(*usual.assumptions, _CROSSTALK, _TOGETHER) if usual else (),
        unchecked=tuple(dict.fromkeys(text for each in firsts for text in each.unchecked)),
        waiting=tuple(path for outcome in outcomes for path in outcome.waiting),
        _positions=record.positions,
    )


def _result(state: BlockState) -> Result:
    assert state.result is not None, "a layer's last states have their results"
    return state.result


def _entry(coupler: Coupler, layer: int, place: int, outcome: LayerOutcome) -> SurveyedGate:
    reported, pulses = coupler.reported, coupler.reported_layer or 0
    entry = SurveyedGate(
        qubits=(2 * place, 2 * place + 1),
        device_qubits=coupler.qubits,
        gate=coupler.gate,
        layer=layer,
        status="waiting",
        average_fidelity=None,
        stderr=None,
        interval=None,
        reported=reported,
        reported_cycle=None if reported is None else min(reported + pulses, 1.0),
    )
    if not outcome.states:
        return entry
    state = outcome.states[place]
    result = _result(state)
    notes = [note for note in result.warnings if note.topic not in _OF_THE_LAYER]
    if result.certified and state.right < _WELL_READ and state.error.value < DEAD_ERROR:
        said = f"With no gate, only {state.right:.0%} of the shots came out right."
        notes.append(Note(Topic.WIDTH, f"{said} The interval allows for that, and so is wide."))
    entry = replace(
        entry,
        status=_status(state),
        read_right=state.right,
        warnings=tuple(notes),
        _unitary=state.unitary,
    )
    if state.contrast < _LEAST_CONTRAST and not result.certified:
        return entry
    return replace(
        entry,
        **{name: getattr(result, name) for name in _MEASURED},
        error_if_slow=result.error_if_slow,
        budget=outcome.budgets[place] if outcome.budgets else None,
        process_error=state.process_error.value,
        process_error_interval=state.process_error.interval if result.certified else None,
    )


def _status(state: BlockState) -> Status:
    if not state.has_contrast:
        return "uncertified" if state.right > PROMISING else "unreadable"
    if state.error.value >= DEAD_ERROR:
        return "dead"
    return "certified" if _result(state).certified else "uncertified"


def _ends(outcomes: Sequence[LayerOutcome]) -> list[Note]:
    """Why layers ended before most of their gates were as narrow as was asked."""
    layers: dict[str, list[str]] = {}
    for number, outcome in enumerate(outcomes, 1):
        if outcome.stopped:
            layers.setdefault(outcome.stopped, []).append(str(number))
    return [
        Note(
            Topic.WIDTH,
            f"Many intervals of layer{'s' * (len(numbers) > 1)} {', '.join(numbers)} are wider "
            f"than was asked for, as the rounds reached {limit}.",
        )
        for limit, numbers in layers.items()
    ]
