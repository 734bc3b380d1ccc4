"""The Pauli transfer matrices of Qiskit instructions, each followed by its error in a noise model.

In these matrices the first qubit is the most significant digit.
"""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import PTM, SuperOp

from gatefid.arrays import Floats
from gatefid.devices.qiskit.local import Place

_EFFECTS = np.array([[1, 0, 0, 1], [1, 0, 0, -1]]) / 2
"""The chances of 0 and of 1, from the expectations of I, X, Y and Z."""


class NotLocalError(Exception):
    """The noise does not act on each instruction's own qubits alone, in a way that is known."""


class Played(NamedTuple):
    """An instruction of a circuit, and where the noise model would list it."""

    operation: Any
    place: Place


class Transfers:
    """Follows Aer's rules: an error for these very qubits replaces one for all qubits.

    `known` keeps the matrices of errors and instructions, which never change, for later models.
    """

    def __init__(self, model: Any, known: dict[Hashable, Floats]) -> None:
        self._model, self._known = model, known
        if model is not None and (
            "barrier" in model.noise_instructions
            or any(len(qubits) > 1 for qubits in model._local_readout_errors)
        ):
            raise NotLocalError

    def of(self, steps: Iterable[Played], qubits: Sequence[int]) -> Floats:
        """The matrix of the `steps`, in time order, on these physical qubits."""
        total = np.eye(4 ** len(qubits))
        for operation, place in steps:
            digits = [qubits.index(qubit) for qubit in place[1]]
            if operation.name == "delay":
                if self._model is not None and self._model._custom_noise_passes:
                    raise NotLocalError
            else:
                total = _after(self._operation(operation), digits, total)
            if (error := self._error(place)) is not None:
                total = _after(error, digits, total)
        return total

    def reading(self, qubit: int) -> Floats:
        """The chances (2, 4) of each bit, from a qubit's Pauli expectations before it is read."""
        effects: Floats = _EFFECTS
        if (error := self._error(("measure", (qubit,)))) is not None:
            effects = effects @ error
        if (model := self._model) is None:
            return effects
        misreading = model._local_readout_errors.get((qubit,), model._default_readout_error)
        if misreading is None:
            return effects
        if misreading.number_of_qubits != 1:
            raise NotLocalError
        read: Floats = np.asarray(misreading.probabilities).T @ effects
        return read

    def _error(self, place: Place) -> Floats | None:
        if (model := self._model) is None:
            return None
        name, qubits = place
        error = model._local_quantum_errors.get(name, {}).get(qubits)
        if error is None and (error := model._default_quantum_errors.get(name)) is None:
            return None
        if error.num_qubits != len(qubits):
            raise NotLocalError
        if error.id not in self._known:
            self._known[error.id] = self._mixture(error)
        return self._known[error.id]

    def _mixture(self, error: Any) -> Floats:
        """A coupler's error has 144 branches of a few kinds of step, too many for Qiskit's way."""
        if not hasattr(error, "circuits"):
            return _transfer(error.to_quantumchannel())
        size = 4**error.num_qubits
        total = np.zeros((size, size))
        for chance, circuit in zip(error.probabilities, error.circuits, strict=True):
            branch = np.eye(size)
            for step in circuit.data:
                digits = [circuit.find_bit(qubit).index for qubit in step.qubits]
                branch = _after(self._operation(step.operation), digits, branch)
            total += chance * branch
        return total

    def _operation(self, operation: Any) -> Floats:
        kind, values = type(operation), [np.asarray(each) for each in operation.params]
        by_definition = kind.__name__ in ("Gate", "Instruction") and operation.name != "kraus"
        if by_definition or any(each.dtype == object for each in values):
            return _transfer(operation)  # its name and its numbers do not say what it is
        key = repr(kind), operation.name, tuple(each.tobytes() for each in values)
        if key not in self._known:
            self._known[key] = _transfer(operation)
        return self._known[key]


def _transfer(channel: Any) -> Floats:
    try:
        channel = SuperOp(channel)
    except QiskitError:  # an instruction that only the backend knows
        raise NotLocalError from None
    n = channel.num_qubits
    backwards = [*range(n - 1, -1, -1), *range(2 * n - 1, n - 1, -1)]
    matrix: Floats = PTM(channel).data.real.reshape((4,) * 2 * n).transpose(backwards)
    return matrix.reshape(4**n, 4**n)


def _after(matrix: Floats, digits: Sequence[int], total: Floats) -> Floats:
    """`total`, and then `matrix` on those of its digits."""
    size, first = len(total), digits[0]
    if list(digits) == list(range(first, first + len(digits))):
        return (matrix @ total.reshape(4**first, len(matrix), -1)).reshape(size, size)
    front = range(len(digits))
    moved = np.moveaxis(total.reshape(*(4,) * (size.bit_length() // 2), size), digits, front)
    acted = (matrix @ moved.reshape(len(matrix), -1)).reshape(moved.shape)
    return np.moveaxis(acted, front, digits).reshape(size, size)
