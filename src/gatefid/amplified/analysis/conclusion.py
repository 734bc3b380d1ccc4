"""From the rounds of an amplified experiment to its Result."""

import math
from collections.abc import Sequence
from dataclasses import replace

from gatefid.amplified.analysis import remarks
from gatefid.amplified.analysis.coherent import coherent_errors
from gatefid.amplified.analysis.conventions import convention_notes
from gatefid.amplified.analysis.decay import Quantity
from gatefid.amplified.analysis.gate_alone import Alone, gate_alone
from gatefid.amplified.analysis.layer import (
    Decays,
    Errors,
    decays_of,
)
from gatefid.amplified.design.design import Goal
from gatefid.amplified.display import AmplifiedPresentation
from gatefid.experiment.options import Options
from gatefid.experiment.rounds import Round
from gatefid.results.certificate import certify, result_of
from gatefid.results.findings import Estimate, Interval
from gatefid.results.result import Result


def conclude_amplified(
    rounds: Sequence[Round], options: Options, decays: Sequence[Decays] = ()
) -> Result:
    """The result of checked rounds of one gate, each drawn afresh.

    Args:
        rounds: The data.
        options: Those of the run, for its threshold and what it assumes.
        decays: Those of the cycle and of any reference, where they are at hand already.
    """
    plan = rounds[0].plan
    cycle, *others = decays or decays_of(rounds, options.slow_noise)
    reference = others[0] if others else None
    goal = Goal(relative=plan.relative_epsilon, absolute=plan.epsilon)
    more_shots = None
    if missing := cycle.too_wide(goal):
        growth = missing[0].growth(cycle.wanted(missing[0], goal) or 0)
        more_shots = growth and math.ceil(sum(e.counts.shots for e in rounds) * (growth - 1))
    result = _numbers(rounds, cycle)
    coherent, hints = coherent_errors(rounds, cycle, options.up_to)
    result = replace(
        result,
        coherent=None if result.blocks else next(iter(coherent.values()), None),
        blocks=result.blocks
        and tuple(replace(b, coherent=coherent.get(b.qubits)) for b in result.blocks),
        more_shots=more_shots or None,
        assumptions=tuple(remarks.assumptions(cycle, reference)),
        error_if_slow=_error_if_slow(cycle),
        warnings=(
            *convention_notes(rounds, cycle.blocks),
            *remarks.misfits(cycle),
            *remarks.widenings(cycle, options.slow_noise),
            *remarks.lost_sequences(rounds),
            *remarks.too_wide(cycle, goal, more_shots or None),
            *hints,
        ),
    )
    if reference is not None:
        result = _with_reference(result, rounds, cycle, reference, options.slow_noise)
    return certify(result, rounds, options.threshold)


def _error_if_slow(cycle: Decays) -> float | None:
    certified = [each for each in cycle.blocks if each.is_certified]
    worst = max(certified, key=lambda each: each.error.interval[1], default=None)
    return None if worst is None else worst.most_error_if_slow()


def _numbers(rounds: Sequence[Round], decays: Decays) -> Result:
    plan = rounds[0].plan
    whole, blocks = decays.errors()
    widths = [each.average for each in blocks]
    return result_of(
        rounds,
        AmplifiedPresentation(),
        average_fidelity=1 - whole.average.value,
        process_fidelity=1 - whole.process.value,
        stderr=whole.average.stderr,
        interval=_fidelities(whole.average),
        classical_fidelities=None,
        half_width=max(each.half_width for each in widths) if whole.average.certified else None,
        more_shots=None,
        classical_intervals=None,
        subject=(
            "the cycle (the gate and one layer of one-qubit gates)"
            if any(each.plan.settings.gated.any() for each in rounds)
            else "one layer of one-qubit gates"
        ),
        relative_epsilon=plan.relative_epsilon,
        slow_noise=decays.slow_noise,
        blocks=tuple(map(_estimate, blocks)) if len(blocks) > 1 else None,
        leakage=whole.leakage.value if whole.shows else None,
        leakage_interval=_leakage_interval(whole),
    )


def _with_reference(
    result: Result, rounds: Sequence[Round], cycle: Decays, reference: Decays, slow_noise: float
) -> Result:
    whole, blocks, notes = gate_alone(rounds, cycle, reference)
    of = " of the layers alone"
    notes = [*remarks.misfits(reference, of), *remarks.widenings(reference, slow_noise, of), *notes]
    shots = sum(point.shots for point in reference.blocks[0].rate.points)
    circuits = sum(point.sequences for point in reference.blocks[0].rate.points)
    return replace(
        result,
        gate_alone=_alone(whole),
        blocks=result.blocks
        and tuple(
            replace(block, gate_alone=_alone(own))
            for block, own in zip(result.blocks, blocks, strict=True)
        ),
        reference=replace(
            _numbers(rounds, reference),
            target="identity",
            subject="one layer of one-qubit gates",
            shots=shots,
            circuits=circuits,
            epsilon=None,
            relative_epsilon=None,
        ),
        warnings=(*result.warnings, *notes),
    )


def _alone(found: Alone) -> Estimate:
    worst = found.worst_case
    return replace(_estimate(found.errors), worst_case=worst and (1 - worst[1], 1 - worst[0]))


def _estimate(errors: Errors) -> Estimate:
    return Estimate(
        qubits=errors.qubits,
        average_fidelity=1 - errors.average.value,
        stderr=errors.average.stderr,
        interval=_fidelities(errors.average),
        leakage=errors.leakage.value if errors.shows else None,
        leakage_interval=_leakage_interval(errors),
    )


def _fidelities(error: Quantity) -> Interval | None:
    return (1 - error.interval[1], 1 - error.interval[0]) if error.certified else None


def _leakage_interval(errors: Errors) -> Interval | None:
    return errors.leakage.interval if errors.shows and errors.leakage.certified else None
