"""The last step of every analysis: gather the notes, and give or withhold the certificate."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from gatefid.experiment.origin import Origin
from gatefid.experiment.rounds import Round, distinct_circuits
from gatefid.notes import Note, Topic, as_notes
from gatefid.results.findings import Estimate, Interval, Verdict
from gatefid.results.passes import pass_warnings
from gatefid.results.presentation import Presentation
from gatefid.results.result import Result
from gatefid.statistics.scatter import Scatter

_UNCHECKED = "Not checked: "
"""How a device opens a note on something that the certificate has to take on trust."""


def result_of(rounds: Sequence[Round], shown: Presentation, **found: Any) -> Result:
    """A result with what was `found`, how these rounds were made and what they cost. No notes.

    `shown` is how the family of protocols presents it, and `found` are fields of `Result`.
    """
    plan = rounds[0].plan
    return Result(
        confidence=1 - plan.delta,
        protocol=plan.protocol,
        estimator=plan.estimator,
        qubits=plan.qubits,
        shots=sum(each.counts.shots for each in rounds),
        circuits=distinct_circuits(rounds),
        seed=plan.seed,
        warnings=(),
        assumptions=(),
        target=plan.gate.target.name,
        design=plan.design,
        plan_id=plan.id,
        rounds=len(rounds),
        epsilon=plan.epsilon,
        bases=plan.bases,
        reason=plan.reason,
        _presentation=shown,
        **found,
    )


def certify(
    result: Result, rounds: Sequence[Round], threshold: float | None, passes: Scatter | None = None
) -> Result:
    """The result with its verdict, or with no interval at all if a note is a contradiction.

    Args:
        result: The numbers, with the family's own warnings and assumptions.
        rounds: The data that they come from.
        threshold: The fidelity that the verdict is about, if one is wanted.
        passes: How far the fidelities of single passes scatter, where the family can tell.
    """
    drifting = pass_warnings(rounds, passes)
    own = {note: note for note in (*result.warnings, *drifting)}  # a stored copy has no topic
    notes = as_notes(Topic.PLAN, rounds[0].plan.warnings)
    said = dict.fromkeys(text for each in rounds for text in each.counts.warnings)
    unchecked = [t.removeprefix(_UNCHECKED).rstrip(".") for t in said if t.startswith(_UNCHECKED)]
    notes += as_notes(Topic.DATA, (text for text in said if not text.startswith(_UNCHECKED)))
    notes = list(({note: note for note in notes} | own).values())
    notes.sort(key=lambda note: note.topic is not Topic.CONTRADICTION)
    result = replace(
        result,
        warnings=tuple(notes),
        unchecked=(*result.unchecked, *unchecked),
        threshold=threshold,
        gate_applications=sum(_applications(each) for each in rounds),
        passes=sum(each.counts.passes for each in rounds),
        _data=tuple(rounds),
    )
    if any(note.topic is Topic.CONTRADICTION for note in notes):
        return _withheld(result)
    if threshold is None or result.interval is None:
        return result
    return replace(result, verdict=verdict_of(result.interval, threshold))


def _applications(data: Round) -> int:
    shots = data.counts.shots_by_setting(data.plan.circuits)
    return round(float(shots @ data.plan.settings.gates.astype(float)))


def verdict_of(interval: Interval, threshold: float) -> Verdict:
    """Whether an `interval` on F_av shows it to be at least `threshold`."""
    if interval[0] >= threshold:
        return "proved"
    return "disproved" if interval[1] < threshold else "open"


def _withheld(result: Result) -> Result:
    def bare(estimate: Estimate) -> Estimate:
        alone = estimate.gate_alone and bare(estimate.gate_alone)
        return replace(
            estimate, interval=None, leakage_interval=None, worst_case=None, gate_alone=alone
        )

    return replace(
        result,
        interval=None,
        half_width=None,
        more_shots=None,
        classical_intervals=None,
        error_if_slow=None,
        leakage_interval=None,
        gate_alone=result.gate_alone and bare(result.gate_alone),
        blocks=result.blocks and tuple(map(bare, result.blocks)),
        warnings=tuple(note for note in result.warnings if note.topic is not Topic.WIDTH),
    )


def with_phases(
    result: Result, phases: Sequence[float], before: Sequence[float] | None, assumption: Note
) -> Result:
    """The result with the Z phases that it holds for, and with no hint to look for any.

    Args:
        result: The result for the gate with those phases.
        phases: The angles to apply after the gate.
        before: Those to apply before it, if any were sought.
        assumption: What to say of how they were found.
    """
    return replace(
        result,
        phases=tuple(map(float, phases)),
        phases_before=None if before is None else tuple(map(float, before)),
        assumptions=(*result.assumptions, assumption),
        warnings=tuple(note for note in result.warnings if note.topic is not Topic.PHASES),
    )


def with_cost(result: Result, shots: int, circuits: int, gate_applications: int) -> Result:
    """The result with the further cost of shots that it does not certify from."""
    return replace(
        result,
        shots=result.shots + shots,
        circuits=result.circuits + circuits,
        gate_applications=result.gate_applications + gate_applications,
    )


def with_origin(result: Result, origin: Origin | None) -> Result:
    """The result, and those inside it, with the device, the times and the chip's own qubits."""
    if origin is None:
        return result
    labels = origin.device.qubits

    def labelled(part: Estimate) -> Estimate:
        own = labels and tuple(labels[qubit] for qubit in part.qubits)
        alone = part.gate_alone and labelled(part.gate_alone)
        return replace(part, device_qubits=own, gate_alone=alone)

    def placed(own: Result) -> Result:
        return replace(
            own,
            device=origin.device.name,
            device_qubits=labels,
            measured=(origin.first, origin.last),
            blocks=own.blocks and tuple(map(labelled, own.blocks)),
            gate_alone=own.gate_alone and labelled(own.gate_alone),
            raw=own.raw and placed(own.raw),
            reference=own.reference and placed(own.reference),
        )

    return replace(placed(result), warnings=(*result.warnings, *origin.warnings))
