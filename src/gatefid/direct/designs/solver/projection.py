"""The nearest unbiased scores on the complete set of a small gate's settings.

Scores are (6^n, inputs), the transpose of `quantum.paulis.outcome_table`. With every setting at
hand the constraint is a Kronecker product, so it is inverted one qubit's axis at a time.
"""

from functools import reduce

import numpy as np

from gatefid.arrays import Array
from gatefid.quantum.paulis import BLOCH
from gatefid.quantum.tensors import along_axes

_OUTCOMES = BLOCH.T / 2
"""From one qubit's scores to its Pauli coefficients."""

_SPARE = np.array([[1, 1, -1, -1, 0, 0], [1, 1, 1, 1, -2, -2]]) / np.sqrt([[4], [12]])
"""Six inputs span four Paulis. These are the two combinations of them that add up to nothing."""

_INPUTS = np.vstack([BLOCH.T, _SPARE])


class StateProjection:
    """For a mean of state fidelities. `goal` is (4^n, inputs), and sets the precision.

    Unless `exact`, the coefficient of the output identity is left free.
    """

    def __init__(self, goal: Array, qubits: int, *, exact: bool) -> None:
        self._goal, self._qubits, self._exact = goal, qubits, exact
        self._outcomes, self._from_paulis = self._both_ways(_OUTCOMES)

    def correction(self, scores: Array, times: Array | float = 1.0) -> Array:
        """The smallest change that meets the constraint, `times` a factor, or one a Pauli."""
        inputs = scores.shape[1]
        totals = along_axes(scores.reshape(1, -1), self._outcomes, inputs).reshape(-1, inputs)
        change = self._change(totals)
        change *= times
        if not self._exact:
            change[0] = 0
        return along_axes(change.reshape(1, -1), self._from_paulis, inputs).reshape(-1, inputs)

    def _change(self, totals: Array) -> Array:
        change: Array = self._goal - totals
        return change

    def _both_ways(self, matrix: Array) -> tuple[list[Array], list[Array]]:
        forth, back = (each.astype(self._goal.dtype) for each in (matrix, np.linalg.pinv(matrix)))
        return [forth] * self._qubits, [back] * self._qubits


class ProcessProjection(StateProjection):
    """For the process fidelity: `goal` is (4^n outputs, 4^n inputs). `closed` is as in `tilts`.

    In the basis `_INPUTS`, unbiasedness fixes the part with a Pauli on every qubit. The rates of
    one qubit vanish when the part with a spare combination on it, and Paulis on the others, is
    orthogonal to the three slices of χ with X, Y and Z on that qubit. No two parts overlap.
    """

    def __init__(self, goal: Array, qubits: int, *, exact: bool, closed: bool) -> None:
        super().__init__(goal.reshape(-1, *(4,) * qubits), qubits, exact=exact)
        self._inputs, self._from_parts = self._both_ways(_INPUTS)
        self._slices = []
        # A unit coefficient takes scores of squared length 1/ease, up to a common factor.
        ease = reduce(np.kron, [(BLOCH**2).sum(axis=0)] * (2 * qubits - 1))
        for qubit in range(qubits if closed else 0):
            rows = np.moveaxis(self._goal, 1 + qubit, 0)[1:].reshape(3, -1)
            moves = np.linalg.solve(rows * ease @ rows.T, rows * ease)
            self._slices.append((rows, moves.astype(goal.dtype)))

    def _change(self, totals: Array) -> Array:
        parts = along_axes(totals, self._inputs).reshape(-1, *(6,) * self._qubits)
        change = np.zeros_like(parts)
        fixed = (slice(None), *(slice(4),) * self._qubits)
        change[fixed] = self._goal - parts[fixed]
        spare = (slice(4, 6), *fixed[:-1])
        for axis, (rows, moves) in enumerate(self._slices, 1):
            own = np.moveaxis(parts, axis, 0)[spare]
            move = own.reshape(2, -1) @ rows.T @ moves
            np.moveaxis(change, axis, 0)[spare] = -move.reshape(own.shape)
        return along_axes(change.reshape(totals.shape), self._from_parts)
