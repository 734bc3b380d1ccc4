"""From the cycle and its reference to the gate alone.

Random errors of the gate and of the layers add. Coherent ones add as angles, so the square of their
sum has a cross term, which the fitted angles of both experiments give.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gatefid.amplified.analysis.decay import Quantity
from gatefid.amplified.analysis.layer import Decays, Errors, whole_of
from gatefid.budget.angle_fit import fit_angles
from gatefid.budget.rotations import angle_cost, angles_of, infidelity
from gatefid.budget.sequences import MAX_BUDGET_QUBITS, blocks_of, sequences_of
from gatefid.experiment.rounds import Round
from gatefid.notes import Note, Topic
from gatefid.quantum.fidelity import inverse_dimension
from gatefid.targets.factors import GateBlock

_FIT_STEPS = 30_000

_MARGIN = 2.5
"""The interval allows for so many standard errors of the cross term."""


class Alone(NamedTuple):
    """The gate's errors without the layers, and limits on 1 − F_av however the two combine."""

    errors: Errors
    worst_case: tuple[float, float] | None


class _CrossTerm(NamedTuple):
    """What the gate's 1 − F_av has beyond the cycle's less the layers'.

    It `is_whole` if every angle that reaches the block was fitted. A rotation that couples two
    blocks is not, so only the worst case bounds it.
    """

    value: float = 0.0
    stderr: float = 0.0
    is_whole: bool = False


def gate_alone(
    rounds: Sequence[Round], cycle: Decays, reference: Decays
) -> tuple[Alone, list[Alone], list[Note]]:
    """The whole gate and each block without the layers, and what to beware of.

    Args:
        rounds: The data of both experiments.
        cycle: The decays of the gate with the layers.
        reference: Those of the layers alone.
    """
    (both, with_gate), (bare, without) = cycle.errors(), reference.errors()
    terms = [_cross_term(rounds, block) for block in blocks_of(rounds[0].plan)]
    if len(terms) > 1:
        terms = [term._replace(is_whole=False) for term in terms]
    blocks = list(map(_less_layers, with_gate, without, terms))
    together = None
    if cycle.joint:
        scales = [(1 + _share(own)) / (1 + _share(both)) for own in with_gate]
        values, stderrs = np.array([(term.value, term.stderr) for term in terms]).T * scales
        whole = _CrossTerm(float(values.sum()), math.hypot(*stderrs))
        together = _less_layers(both, bare, whole).errors.process
    errors = whole_of([each.errors for each in blocks], together)
    worst = _worst_case(both, bare) if _are_certified(both, bare) else None
    return Alone(errors, worst), blocks, _not_additive(blocks)


def _cross_term(rounds: Sequence[Round], block: GateBlock) -> _CrossTerm:
    """For angles c of the cycle and l of the layers, it goes as |c − l|² − |c|² + |l|²."""
    if len(block.qubits) > MAX_BUDGET_QUBITS:
        return _CrossTerm()
    with_gate, without = (
        fit_angles(sequences_of(rounds, block, gated=gated), steps=_FIT_STEPS)
        for gated in (True, False)
    )
    cycle, layers = with_gate.best, without.best
    both, bare = cycle.gate @ block.matrix.conj().T, layers.gate
    value = float(infidelity(bare.conj().T @ both) - infidelity(both) + infidelity(bare))
    cost, own = 2 * angle_cost(len(block.qubits)), layers.covariance
    by_layers, by_cycle = 2 * angles_of(bare) - angles_of(both), angles_of(bare)
    # The slopes are taken at noisy angles, and so already hold the variance of second order.
    variance = by_layers @ own @ by_layers + by_cycle @ cycle.covariance @ by_cycle
    value, stderr = value - cost * float(np.trace(own)), cost * math.sqrt(variance)
    if without.are_significant:
        return _CrossTerm(value, stderr, is_whole=True)
    # Angles that may be mere noise would bias the estimate, so they only widen the interval.
    return _CrossTerm(0.0, stderr + abs(value) / _MARGIN, is_whole=True)


def _less_layers(cycle: Errors, layers: Errors, cross: _CrossTerm) -> Alone:
    """But for the cross term, the f = (d·F_av − 1)/(d − 1) of gate and layers multiply."""
    share, worst = _share(cycle), _worst_case(cycle, layers)
    least, most = worst

    def alone(both: float, bare: float) -> float:
        return (both - bare + cross.value) / max(1 - bare / (1 - share), 1e-3)

    both, bare, margin = cycle.average, layers.average, _MARGIN * cross.stderr
    ends = [alone(one, other) for one in both.interval for other in bare.interval]
    low, high = min(max(min(ends) - margin, least), most), min(max(ends) + margin, most)
    if not cross.is_whole:
        low, high = worst
    if bare.interval[1] >= 0.99 * (1 - share):  # the layers' f may be 0
        low, high = 0.0, 1.0
    value, stderr = (
        alone(both.value, bare.value),
        math.hypot(both.stderr, bare.stderr, cross.stderr),
    )
    if value + _MARGIN * stderr < 0:  # what the limits leave of a negative error is only a sliver
        high = low
    average = Quantity(
        value=value,
        stderr=stderr,
        interval=(low, high),
        certified=_are_certified(cycle, layers) and high > low,
    )
    scale = 1 + share
    process = replace(
        average,
        value=scale * average.value,
        stderr=scale * average.stderr,
        interval=(min(scale * low, 1.0), min(scale * high, 1.0)),
    )
    errors = Errors(qubits=cycle.qubits, average=average, process=process)
    return Alone(errors, worst if _are_certified(cycle, layers) else None)


def _are_certified(cycle: Errors, layers: Errors) -> bool:
    return cycle.average.certified and layers.average.certified


def _worst_case(cycle: Errors, layers: Errors) -> tuple[float, float]:
    """The angle arcsin √(1 − F_e) obeys the triangle inequality."""
    scale = 1 + _share(cycle)
    both, bare = (
        [math.asin(math.sqrt(min(max(scale * end, 0), 1))) for end in own.average.interval]
        for own in (cycle, layers)
    )
    least, most = max(both[0] - bare[1], bare[0] - both[1], 0), min(both[1] + bare[1], math.pi / 2)
    return math.sin(least) ** 2 / scale, math.sin(most) ** 2 / scale


def _share(errors: Errors) -> float:
    return inverse_dimension(len(errors.qubits))


def _not_additive(blocks: Sequence[Alone]) -> list[Note]:
    """Whether some block is left with no error that it could have."""
    if all(low < high for low, high in (each.errors.average.interval for each in blocks)):
        return []
    text = (
        "The layers alone are worse than the layers with the gate, even with their angles taken "
        "into account, so only the worst case is known of the gate alone. Drift would explain it."
    )
    return [Note(Topic.DECAY, text)]
