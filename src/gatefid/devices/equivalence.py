"""Whether a compiled circuit still is the gate that it was compiled from."""

from collections.abc import Iterable, Sequence

import numpy as np
import stim

from gatefid.quantum import clifford, states
from gatefid.quantum.statevector import Step
from gatefid.targets.circuit import Circuit, Op
from gatefid.targets.target import Target

_TOLERANCE = 1e-6
_MATRIX_QUBITS = 7
_PROBED_QUBITS = 20
_SWAP = np.eye(4, dtype=np.complex128)[[0, 2, 1, 3]]


def is_same_gate(
    compiled: Iterable[Step], moved_to: Sequence[int], target: Target, qubits: Sequence[int]
) -> bool | None:
    """Whether the steps do `target` on `qubits` and then move each qubit q to `moved_to[q]`.

    None means that a part of the circuit is too wide to tell.
    """
    undone = [
        (tuple(qubits[qubit] for qubit in targets), matrix.conj().T)
        for targets, matrix in reversed(target.steps)
    ]
    steps = [*compiled, *_swaps_back(moved_to), *undone]
    ops = tuple(Op("unitary", targets, (), matrix) for targets, matrix in steps)
    blocks = Target("difference", Circuit(len(moved_to), ops)).components
    verdicts = {_is_identity(block.target) for block in blocks}
    if False in verdicts:
        return False
    return None if None in verdicts else True


def _swaps_back(moved_to: Sequence[int]) -> list[Step]:
    place = list(moved_to)
    swaps: list[Step] = []
    for qubit in range(len(place)):
        if place[qubit] != qubit:
            swaps.append(((qubit, place[qubit]), _SWAP))
            place[place.index(qubit)] = place[qubit]
            place[qubit] = qubit
    return swaps


def _is_identity(target: Target) -> bool | None:
    n = target.qubits
    if n <= _MATRIX_QUBITS:
        return bool(abs(np.trace(target.matrix)) / 2**n > 1 - _TOLERANCE)
    tableau = clifford.tableau_of_steps(n, target.steps)
    if tableau is not None:
        return bool(tableau == stim.Tableau(n))
    if n > _PROBED_QUBITS:
        return None
    # These states have weight everywhere, and their mean overlap estimates the fidelity.
    probes = states.MUB_PHASED + np.random.default_rng(0).integers(0, 4, (4, n), dtype=np.uint8)
    overlaps = (states.input_states(probes).conj() * target.outputs(probes)).sum(axis=1)
    return bool(abs(overlaps.mean()) > 1 - _TOLERANCE)
