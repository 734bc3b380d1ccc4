"""The Pauli expectation values that a setting measures, and what a flawless gate gives for them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gatefid.arrays import Codes, Floats, Mask, to_digits
from gatefid.direct.protocols.table import inputs_of
from gatefid.experiment.plan import Plan
from gatefid.experiment.settings import Settings
from gatefid.quantum import clifford
from gatefid.quantum.paulis import eigenvalues, measured_subsets
from gatefid.quantum.statevector import ideal_probabilities
from gatefid.quantum.tensors import walsh
from gatefid.targets.target import Block, Target

MOST_PAULIS = 15
"""Of each setting and block, those with the largest ideal values are taken."""

_WHOLE_QUBITS = 5


@dataclass(frozen=True, eq=False, kw_only=True)
class Paulis:
    """One Pauli of each setting: the parity of the bits `used` (settings, len(qubits)).

    A row that uses no bit stands for nothing.
    """

    qubits: tuple[int, ...]
    used: Mask
    ideal: Floats


def stated_values(plan: Plan) -> Floats | None:
    """By setting, the ideal value of its whole parity, if the scores tell it for all of them."""
    if inputs_of(plan).for_process and plan.gate.target.tableau is None:
        return None  # χ is then a mean over eigenstates, not the value of one
    values = np.zeros(plan.circuits)
    for part in plan.parts:
        if part.draws is None or part.terms.factors or part.terms.overlap:
            return None
        values[part.terms.setting] = 1 / part.terms.weight
    return values


def _blocks(plan: Plan) -> tuple[Block, ...]:
    if plan.qubits <= _WHOLE_QUBITS or inputs_of(plan).entangled:
        return (Block(tuple(range(plan.qubits)), plan.gate.target),)
    return plan.gate.target.blocks


def _is_wide_clifford(block: Block) -> bool:
    return len(block.qubits) > _WHOLE_QUBITS and block.target.tableau is not None


def work(plan: Plan) -> tuple[float, int]:
    """What `computed_values` takes for one setting, in array cells, and the bits that it uses."""
    cells, bits = 0.0, 0
    for block in _blocks(plan):
        n = len(block.qubits)
        if _is_wide_clifford(block):
            cells, bits = cells + 1000 + n * n / 100, bits + n
        else:
            cells += 2.0**n * (block.target.passes / 4 + n)
            bits += n * min(2**n - 1, MOST_PAULIS)
    return cells, bits


def computed_values(plan: Plan, settings: Settings) -> Iterator[Paulis]:
    """The Paulis within each block of the target. Which are taken depends on no outcome."""
    for block in _blocks(plan):
        qubits, n = block.qubits, len(block.qubits)
        prepare, measure = settings.prepare[:, qubits], settings.measure[:, qubits]
        if _is_wide_clifford(block):
            ideal = _stabilizer_values(block.target, prepare, measure)
            yield Paulis(qubits=qubits, used=measure > 0, ideal=ideal)
            continue
        values = walsh(ideal_probabilities(block.target.outputs(prepare), measure))
        measured = measured_subsets(measure)
        order = np.where(measured, -np.abs(values).round(9), 1)
        rows = np.arange(len(values))
        for subset in np.argsort(order, axis=1, kind="stable")[:, : min(2**n - 1, MOST_PAULIS)].T:
            used = to_digits(subset * measured[rows, subset], n) > 0
            yield Paulis(qubits=qubits, used=used, ideal=values[rows, subset])


def _stabilizer_values(target: Target, prepare: Codes, measure: Codes) -> Floats:
    """Pull each Pauli back through the gate, and evaluate it on the product input."""
    pauli, sign = clifford.images(target.inverse_tableau, np.ascontiguousarray(measure))
    definite = ((pauli == 0) | (pauli == (prepare >> 1) + 1)).all(axis=1)
    values: Floats = definite * sign * eigenvalues(pauli, prepare)
    return values
