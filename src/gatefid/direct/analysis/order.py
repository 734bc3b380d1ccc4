"""Notice when the data fit far better with the bits or the qubits in reverse order."""

import math
from dataclasses import replace

import numpy as np

from gatefid.arrays import Codes, Floats, from_digits, to_digits
from gatefid.direct.analysis.scoring import score
from gatefid.experiment.counts import Counts
from gatefid.experiment.plan import Plan
from gatefid.experiment.rounds import Round
from gatefid.quantum.states import input_states
from gatefid.quantum.statevector import ideal_probabilities

_VECTOR_QUBITS = 10
_AMPLITUDES = 1 << 18

_BITS = (
    "bit order (qubit 0 must be leftmost in an outcome; `gatefid analyze --bit-order little` reads "
    "it on the right)"
)
_QUBITS = (
    "qubit order of the gate (--qubit-order little reads a matrix in Qiskit's order; also check "
    "which physical qubit is the control)"
)


def order_warning(plan: Plan, counts: Counts) -> str | None:
    """The warning, if one is due. `counts` are merged and complete."""
    if (culprit := _culprit(plan, counts)) is None:
        return None
    return (
        f"The data fit far better with the reversed {culprit}. The result is for the order given."
    )


def bits_seem_reversed(data: Round) -> bool:
    """Whether the outcomes of this round fit far better when read from the right."""
    plan, counts = data
    return _BITS in (_culprit(plan, counts.take(~counts.leaked).pooled()) or "")


def _culprit(plan: Plan, counts: Counts) -> str | None:
    if plan.qubits == 1:
        return None
    if plan.qubits <= _VECTOR_QUBITS:
        return _by_likelihood(plan, counts)
    return _by_score(plan, counts)


def _by_likelihood(plan: Plan, counts: Counts) -> str | None:
    n, d = plan.qubits, 1 << plan.qubits
    gated = np.flatnonzero(plan.settings.gated)
    settings = plan.settings.take(gated[:: 1 + len(gated) * d // _AMPLITUDES])
    rows = np.isin(counts.setting, settings.number)
    row = np.searchsorted(settings.number, counts.setting[rows])
    outcome, count = from_digits(counts.outcome[rows]), counts.count[rows]
    flip = from_digits(to_digits(np.arange(d), n)[:, ::-1])
    matrix, inputs = plan.gate.target.matrix, input_states(settings.prepare)
    fits = []
    for unitary in (matrix, matrix[flip][:, flip]):
        chances = used_bits(
            ideal_probabilities(inputs @ unitary.T, settings.measure), settings.measure
        )
        logs = np.log(0.8 * chances + 0.2 / d)
        fits += [float(count @ logs[row, seen]) for seen in (outcome, flip[outcome])]
    margin = 15 + 0.03 * float(count.sum())
    if max(fits) < fits[0] + margin:
        return None
    # A single reversal that fits about as well is the likelier mistake.
    best = next(place for place in (1, 2, 3) if fits[place] > max(fits) - margin / 2)
    return (_BITS, _QUBITS, f"{_BITS} and {_QUBITS}")[best - 1]


def used_bits(chances: Floats, measure: Codes) -> Floats:
    """Average over the bits that are not used."""
    for qubit, codes in enumerate(measure.T):
        pair = chances.reshape(len(chances), 1 << qubit, 2, -1)
        pair[codes == 0] = pair[codes == 0].mean(axis=2, keepdims=True)
    return chances


def _by_score(plan: Plan, counts: Counts) -> str | None:
    """For wide gates: does reversing the bits raise the mean score by many standard errors?"""
    means, errors = [], []
    for seen in (counts, replace(counts, outcome=counts.outcome[:, ::-1])):
        scored = score(plan, plan.parts[-1].terms, seen)
        shots = max(float(scored.times.sum()), 1)
        means.append(float(scored.times @ scored.score) / shots)
        errors.append(float(np.sqrt(scored.times @ (scored.score - means[-1]) ** 2)) / shots)
    return _BITS if means[1] - means[0] > 0.2 + 5 * math.hypot(*errors) else None
