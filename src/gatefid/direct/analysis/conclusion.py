"""From counts to a Result, with what it assumes and what to beware of."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from gatefid.direct.analysis.drift import drift_assumptions, pass_estimates
from gatefid.direct.analysis.fit import Fit
from gatefid.direct.analysis.order import order_warning
from gatefid.direct.analysis.phases import phases_hint
from gatefid.direct.analysis.pulses import allow_for_pulses
from gatefid.direct.calibration.measured import Measured
from gatefid.direct.diagnostics.presentation import DirectPresentation
from gatefid.direct.protocols.table import inputs_of
from gatefid.experiment.calibration import Calibration
from gatefid.experiment.rounds import Round
from gatefid.notes import Detail, Note, Topic
from gatefid.quantum.fidelity import inverse_dimension, process_from_average
from gatefid.results.certificate import certify, result_of
from gatefid.results.result import Result

_SUSPECT_BELOW = 0.95

_INDEPENDENT = Detail(Topic.MODEL, "Shots are independent, and none was discarded.")
_NO_LEAKAGE = Detail(
    Topic.MODEL,
    "The gate keeps the qubits in their two levels. A readout that cannot see leakage reports a "
    "leaked qubit as 0 or 1, which can hide part of the leakage and so raise the fidelity.",
)
INCLUDES_SPAM = (
    "This result includes state-preparation and readout errors, which are often larger than the "
    "gate's own."
)
_UNCORRECTED = Note(
    Topic.UNCORRECTED,
    f"{INCLUDES_SPAM} Correct them with --calibration, or make a plan that calibrates or that "
    "uses the amplified protocol.",
)
_ENTANGLERS = Note(
    Topic.PREPARATION, "Errors of the circuits that prepare entangled inputs count as the gate's."
)
_PULSES = Note(
    Topic.PREPARATION, "Errors of the preparing and measuring pulses can raise or lower the result."
)
_SIZE_OF_PULSES = Detail(
    Topic.PREPARATION,
    "A pulse that misses its angle by x radians can cancel part of a coherent error of the gate. "
    "The result then rises by about x times the square root of the gate error.",
)
_NOT_THE_GATE_ALONE = Note(
    Topic.ADVICE,
    "The gate alone may still be above the threshold, since the pulses that prepare and measure "
    "count against it. Use --protocol amplified to leave them out.",
)


def conclude(
    rounds: Sequence[Round],
    calibration: Calibration | None,
    threshold: float | None,
    fit: Fit | None = None,
    *,
    hint_phases: bool = True,
) -> Result:
    """The result of complete rounds.

    Args:
        rounds: Independent plans of one design, with their counts.
        calibration: What to correct by, as `calibration_for` gives it, or None to correct nothing.
        threshold: The fidelity that the verdict is about, if one is wanted.
        fit: Their fit under that calibration, if it is at hand.
        hint_phases: Whether to look for Z phases that would explain the error. False spares the
            search where the phases have been fitted already.
    """
    fit = fit or Fit(rounds, calibration)
    result = _numbers(rounds, fit)
    flawless = all(each.counts.simulated for each in rounds)
    warnings = [*fit.warnings, *_impossible(fit, calibration)]
    if calibration is None and not flawless:
        warnings.append(_UNCORRECTED)
    warnings += _likely_causes(rounds[0], fit, hint_phases=hint_phases)
    if result.epsilon is not None and fit.half_width() > result.epsilon * (1 + 1e-6):
        warnings.append(Note(Topic.WIDTH, _too_wide(result, fit)))
    result = replace(
        result,
        raw=None if calibration is None else _numbers(rounds, Fit(rounds)),
        warnings=tuple(warnings),
        assumptions=tuple(_assumptions(fit, flawless)),
        unchecked=tuple(fit.unchecked),
        subject=_subject(flawless, calibration),
        _calibration=calibration,
    )
    result = allow_for_pulses(result, rounds, rounds[0].plan.pulse_error)
    result = replace(result, assumptions=(*result.assumptions, *drift_assumptions(rounds)))
    passes = pass_estimates(rounds)
    result = certify(result, rounds, threshold, passes.scatter if passes else None)
    if result.verdict == "disproved" and not flawless:
        result = replace(result, warnings=(*result.warnings, _NOT_THE_GATE_ALONE))
    return result


def _assumptions(fit: Fit, flawless: bool) -> list[Note]:
    """`flawless` tells that a simulator prepared and measured without error."""
    notes: list[Note] = [_INDEPENDENT]
    if fit.leakage_interval is None:
        notes.append(_NO_LEAKAGE)
    notes += fit.assumptions
    if not flawless:
        notes += [_PULSES, _SIZE_OF_PULSES]
        if inputs_of(fit.plan).entangled and fit.plan.qubits > 1:
            notes.append(_ENTANGLERS)
    return notes


def _likely_causes(first: Round, fit: Fit, *, hint_phases: bool) -> list[Note]:
    """A reversed order of bits or qubits, or else Z phases, where they would explain the error."""
    plan, counts = first
    if min(fit.estimates) < _SUSPECT_BELOW:
        kept = counts.take(~counts.leaked).pooled()
        if suspicion := order_warning(plan, kept):
            return [Note(Topic.ORDER, suspicion)]
    error_is_clear = fit.interval()[1] < 1 - fit.half_width()
    if hint_phases and error_is_clear:
        return phases_hint(first, 1 - min(fit.estimates))
    return []


def _subject(flawless: bool, calibration: Calibration | None) -> str:
    if flawless:
        return "the gate"
    if calibration is None:
        return "the gate together with preparation and readout"
    return "the gate together with the pulses that prepare and measure"


def _numbers(rounds: Sequence[Round], fit: Fit) -> Result:
    plan = rounds[0].plan
    half_width = fit.half_width()
    more_shots = None
    if plan.epsilon is not None and half_width > plan.epsilon * (1 + 1e-6):
        growth = fit.growth(plan.epsilon)
        more_shots = None if growth is None else math.ceil(fit.scaled_shots * (growth - 1))
    return result_of(
        rounds,
        DirectPresentation(),
        interval=fit.interval(),
        leakage=fit.leakage,
        leakage_interval=fit.leakage_interval,
        half_width=half_width,
        more_shots=more_shots,
        **_fidelities(fit),
    )


def _fidelities(fit: Fit) -> dict[str, Any]:
    """The fields of a `Result` that hold a value, or else two classical fidelities."""
    estimates, n = fit.estimates, fit.plan.qubits
    if not fit.protocol.gives_value:
        return {
            "average_fidelity": None,
            "process_fidelity": None,
            "stderr": None,
            "classical_fidelities": tuple(estimates),
            "classical_intervals": tuple(fit.intervals()),
        }
    # With leakage L, F_av = (d·F_e + 1 − L)/(d + 1).
    process = process_from_average(estimates[0], n) + (fit.leakage or 0.0) * inverse_dimension(n)
    return {
        "average_fidelity": estimates[0],
        "process_fidelity": process,
        "stderr": fit.stderrs[0],
        "classical_fidelities": None,
        "classical_intervals": None,
    }


def _impossible(fit: Fit, calibration: Calibration | None) -> list[Note]:
    """A note if the certified limits exclude every fidelity that a gate can have.

    The sample's standard error is no test of that: it is near 0 where no rare error happened.
    """
    excess = max(fit.estimates) - 1
    if excess <= 1e-9 or all(low < 1 for low, _ in fit.intervals()):
        return []
    if calibration is None:
        cause = (
            "Shots were probably discarded or miscounted, or the device drifted, or its pulses are "
            "off. Run the plan in passes, and analyse the raw counts."
        )
    elif isinstance(calibration, Measured):
        cause = (
            "The calibration probably overstates the readout errors, as it can when they drift. "
            "Run the plan in more passes."
        )
    else:
        cause = (
            "The calibration probably overstates the errors. It may be old, or count an error "
            "twice. Use --calibrate to measure it along with the gate."
        )
    said = f"The estimate lies significantly above 1, by {excess:.2g}, which no gate can give."
    return [Note(Topic.CONTRADICTION, f"{cause} {said}")]


def _too_wide(result: Result, fit: Fit) -> str:
    said = (
        f"The half-width is {result.half_width:.2g}, wider than the epsilon of {result.epsilon:g}."
    )
    if result.more_shots is None:
        return f"{said} More shots would not help, because the calibration is too uncertain."
    how = "Make a larger plan."
    if fit.repeatable:
        how = "Run the plan again with another seed, and add the counts."
    return f"{said} About {result.more_shots:,} more shots would reach it. {how}"
