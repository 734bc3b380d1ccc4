"""Allow for the pulse errors that a design is open to, or say that the result rests on them."""

import math
from collections.abc import Sequence
from dataclasses import replace

from gatefid.direct.designs.pulses import pulse_bias, pulse_warnings
from gatefid.direct.designs.solver.tilts import PULSE_ERROR
from gatefid.direct.protocols.table import inputs_of, protocol_of
from gatefid.experiment.plan import Plan
from gatefid.experiment.rounds import Round
from gatefid.notes import Note, Topic
from gatefid.results.findings import Interval
from gatefid.results.result import Result


def allow_for_pulses(
    result: Result, rounds: Sequence[Round], pulse_error: float | None = None
) -> Result:
    """The result before its verdict, with what errors of the pulses can do to it.

    A stated `pulse_error`, as a share of the angle, widens the limits by all its leading effects.
    Without one, only data that was taken without a plan is widened, by what 1% does to it beyond a
    closed design. A plan promised a width, and warned of this when it was made. A built-in
    simulator's pulses have no such error.
    """
    plan = rounds[0].plan
    if result.interval is None or (not pulse_error and all(r.counts.simulated for r in rounds)):
        return result
    biases = pulse_bias(plan)
    share = pulse_error or 0.0
    if pulse_error is None and any(biases) and not plan.is_planned:
        share = PULSE_ERROR
    trusted = f"right to within {100 * share:g}%" if share else "exact"
    if any(biases):
        result = replace(result, warnings=(*result.warnings, *pulse_warnings(plan)))
    if share or any(biases):
        result = replace(result, unchecked=(*result.unchecked, f"pulse angles that are {trusted}"))
    if not share:
        return result
    margins = [bias * share / PULSE_ERROR for bias in biases]
    if pulse_error is not None:
        margins = [
            margin + _shared_effect(plan, share, low)
            for margin, (low, _) in zip(margins, _limits(result), strict=True)
        ]
    text = (
        f"The angles of the pulses are {trusted}. To allow for that, the interval is widened by "
        f"{max(margins):.2g} each way."
    )
    if pulse_error is None:
        text += " Give your own figure with --pulse-error."
    return replace(
        _widened(result, plan, margins),
        raw=result.raw and _widened(result.raw, plan, margins),
        assumptions=(*result.assumptions, Note(Topic.PREPARATION, text)),
    )


def _shared_effect(plan: Plan, share: float, lowest: float) -> float:
    """What pulse errors do to every design, modelled as a turn of each qubit by π·share.

    That is a Bures angle b = π·share·√n/2, which changes an infidelity e by at most 2b√e + b².
    """
    scale = inputs_of(plan).scale
    angle = math.pi * share * math.sqrt(plan.qubits) / 2
    return scale * (2 * angle * math.sqrt(max(1 - lowest, 0) / scale) + angle**2)


def _limits(result: Result) -> Sequence[Interval]:
    """Those of each fidelity that the protocol estimates."""
    assert result.interval is not None
    return result.classical_intervals or (result.interval,)


def _widened(result: Result, plan: Plan, margins: list[float]) -> Result:
    if result.interval is None:
        return result
    protocol, n = protocol_of(plan), result.qubits

    def wider(limits: Interval, margin: float) -> Interval:
        # Leakage can already have taken a limit below the least of a gate that has none.
        least = min(protocol.reported(0.0, n), limits[0])
        return max(limits[0] - margin, least), min(limits[1] + margin, 1.0)

    before = _limits(result)
    after = list(map(wider, before, margins))
    low, high = protocol.interval(after, n)
    old_low, old_high = protocol.interval(before, n)
    return replace(
        result,
        interval=(
            max(result.interval[0] + low - old_low, 0.0),
            min(result.interval[1] + high - old_high, 1.0),
        ),
        classical_intervals=result.classical_intervals and (after[0], after[1]),
        half_width=max(high - low for low, high in after) / 2,
    )
