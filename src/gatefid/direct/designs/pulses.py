"""How far errors of the pulses that prepare and measure can move a result, at first order.

At the ideal gate such errors mostly lower a fidelity, by about the square of their angle. Two kinds
of design also move in proportion to the angle, upwards as readily as downwards: in `choi`, chosen
settings that do not balance their inputs, and in `classical`, any design whose outputs lie between
two axes. docs/proof-tuned.md shows why the others do not, and what a faulty gate adds to all.
"""

from functools import lru_cache

import numpy as np

from gatefid.arrays import distinct_rows
from gatefid.direct.designs.solver.tilts import PULSE_ERROR, Tilts, amplitude_bias
from gatefid.direct.protocols.inputs import Inputs
from gatefid.direct.protocols.table import inputs_of, protocol_of
from gatefid.experiment.plan import Plan
from gatefid.experiment.scores import FixedScores
from gatefid.notes import Note, Topic
from gatefid.quantum import paulis
from gatefid.quantum.states import INPUT_LABELS
from gatefid.quantum.tensors import walsh
from gatefid.targets.target import Target

NEGLIGIBLE = 1e-4
"""A first-order bias below this is less than the second-order one that every design has."""

_WIDEST_BLOCK = 10
"""The outputs of a whole basis are formed, which is quick up to here."""


def pulse_bias(plan: Plan) -> tuple[float, ...]:
    """For F_av, or for F_1 and F_2: the most that pulses 1% short or long move it, at first order.

    It is worked out from the plan's own scores, so it judges a stored plan as well as a fresh one.
    """
    if not plan.parts:
        return ()
    biases = []
    for part, inputs in zip(
        plan.parts, protocol_of(plan).inputs(plan.qubits, plan.bases), strict=True
    ):
        bias = 0.0
        if inputs.for_process and isinstance(part, FixedScores):
            bias = inputs.scale * _preparing_bias(plan, part)
        elif not inputs.for_process and not inputs.entangled:
            bias = _measuring_bias(plan.gate.target, inputs)
        biases.append(bias if bias >= NEGLIGIBLE else 0.0)
    return tuple(biases)


def pulse_warnings(plan: Plan) -> tuple[Note, ...]:
    """A warning if the plan is open to pulse errors, with their size and what would close it."""
    bias = max(pulse_bias(plan), default=0.0)
    if not bias:
        return ()
    if inputs_of(plan).for_process:
        pulses, moved, remedy = "prepare the inputs", "F_av", _closing_inputs(plan)
    else:
        pulses, moved = "set the measurement bases", "a classical fidelity"
        remedy = "No choice of settings avoids that for this gate, but the choi protocol does."
    return (
        Note(
            Topic.PREPARATION,
            f"Errors of the pulses that {pulses} can raise this result as well as lower it. Pulses "
            f"that are {PULSE_ERROR:.0%} short or long move {moved} by up to about {bias:.2g}. "
            f"{remedy}",
        ),
    )


def _preparing_bias(plan: Plan, part: FixedScores) -> float:
    settings, d = plan.settings.take(part.terms.setting), 1 << plan.qubits
    (factor,) = part.terms.factors
    c = walsh(factor.table[factor.row] * part.terms.weight[:, None]) / d
    first, source = distinct_rows(settings.prepare)
    cell = source[:, None] * d * d + paulis.measured_paulis(settings.measure)
    totals = np.bincount(cell.ravel(), c.ravel(), len(first) * d * d).reshape(len(first), -1)
    tilts = Tilts(paulis.transfer_table(plan.gate.target.matrix), settings.prepare[first])
    return amplitude_bias(tilts.rates(totals.astype(float)))


@lru_cache(maxsize=8)
def _measuring_bias(target: Target, inputs: Inputs) -> float:
    """A π/2 pulse that misses its angle by θ tilts the X or Y axis towards Z.

    If the qubit's ideal output has the Bloch vector r, that adds θ·r_x·r_z/2 or θ·r_y·r_z/2 to the
    state fidelity. In a stabilizer state r lies along an axis or is zero.
    """
    rate = 0.0
    for qubits, block in target.blocks:
        if block.tableau is not None or len(qubits) > _WIDEST_BLOCK:
            continue
        outputs = block.outputs(inputs.on(qubits).all())
        for qubit in range(len(qubits)):
            zero, one = np.moveaxis(outputs.reshape(len(outputs), 1 << qubit, 2, -1), 2, 0)
            across = 2 * (zero.conj() * one).sum(axis=(1, 2))  # r_x + i·r_y
            mean = np.mean(across * (np.abs(zero) ** 2 - np.abs(one) ** 2).sum(axis=(1, 2)))
            rate += float(abs(mean.real) + abs(mean.imag)) / 2
    return float(np.pi / 2 * PULSE_ERROR * rate)


def _closing_inputs(plan: Plan) -> str:
    prepare = plan.settings.prepare[plan.settings.gated]
    unused = [name for code, name in enumerate(INPUT_LABELS) if not (prepare == code).any(0).all()]
    if plan.is_planned:
        return "A fresh plan avoids that, unless max_circuits leaves it too few circuits."
    if unused:
        return (
            f"Adding the inputs {', '.join(unused)}, so that each qubit has all six, avoids that."
        )
    return "Measuring every combination of the six inputs in every basis, evenly, avoids that."
