"""The ideal gate, and what can be computed from it."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import stim

from gatefid.arrays import Codes, Complexes, distinct_rows
from gatefid.errors import LimitError
from gatefid.limits import MAX_MATRIX_QUBITS
from gatefid.quantum import clifford, statevector
from gatefid.quantum.states import input_states
from gatefid.targets.circuit import Circuit, Op

_DENSE_QUBITS = 7
"""Up to this width a matrix product is quicker than applying the gates one by one."""


class Block(NamedTuple):
    """A factor of a target, and the qubits that it acts on."""

    qubits: tuple[int, ...]
    target: "Target"


@dataclass(frozen=True, eq=False)
class Target:
    """A unitary gate.

    `form` is a Circuit without opaque gates, a checked unitary matrix with qubit 0 the most
    significant, or a `stim.Tableau`. `warnings` tell what loading had to change.
    """

    name: str
    form: Circuit | Complexes | Any
    warnings: tuple[str, ...] = ()

    @property
    def qubits(self) -> int:
        if isinstance(self.form, Circuit):
            return self.form.qubits
        if isinstance(self.form, np.ndarray):
            return len(self.form).bit_length() - 1
        return len(self.form)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Target) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    @cached_property
    def digest(self) -> str:
        """A hash of the form."""
        if isinstance(self.form, Circuit):
            return circuit_digest(self.form)
        digest = hashlib.sha256()
        form = self.form
        for array in [form] if isinstance(form, np.ndarray) else form.to_numpy(bit_packed=True):
            digest.update(np.ascontiguousarray(array).data)
        return digest.hexdigest()

    @cached_property
    def tableau(self) -> Any:
        """The `stim.Tableau` if this is a Clifford gate, otherwise None."""
        if isinstance(self.form, np.ndarray):
            return clifford.tableau_of_matrix(self.form)
        if not isinstance(self.form, Circuit):
            return self.form
        tableau = clifford.tableau_of_steps(self.qubits, self.steps)
        if tableau is not None:
            return tableau
        if len(self.components) > 1:
            if any(block.target.tableau is None for block in self.components):
                return None
            return _joined_tableau(self.components, tuple(range(self.qubits)))
        # Gates that are not Clifford may still multiply to one that is.
        tableau = clifford.tableau_of_steps(self.qubits, statevector.fuse(self.steps))
        if tableau is None and self.qubits <= MAX_MATRIX_QUBITS and self._may_be_clifford():
            return clifford.tableau_of_matrix(self.matrix)
        return tableau

    @cached_property
    def inverse_tableau(self) -> Any:
        """The inverse of a Clifford gate's tableau."""
        return self.tableau.inverse()

    @cached_property
    def matrix(self) -> Complexes:
        """The unitary (d, d), up to a global phase."""
        if isinstance(self.form, np.ndarray):
            return self.form
        if self.qubits > MAX_MATRIX_QUBITS:
            raise LimitError(
                f"The matrix of a {self.qubits}-qubit gate is too large to form.",
                f"This step takes at most {MAX_MATRIX_QUBITS} qubits.",
            )
        identity = np.eye(1 << self.qubits, dtype=np.complex128)
        if self.qubits <= 4 and len(self.steps) <= 1000:  # spares loading the compiled kernels
            return statevector.multiply(self.steps, tuple(range(self.qubits)))
        return np.ascontiguousarray(statevector.run(self._program, identity).T)

    def outputs(self, prepare: Codes) -> Complexes:
        """The ideal output states (rows, d) of inputs (rows, n)."""
        if isinstance(self.form, np.ndarray) or self.qubits <= _DENSE_QUBITS:
            return statevector.outputs_of_matrix(self.matrix, prepare)
        first, group = distinct_rows(prepare)
        if len(first) == len(prepare):
            return statevector.run(self._program, input_states(prepare))
        return statevector.run(self._program, input_states(prepare[first]))[group]

    @property
    def passes(self) -> int:
        """Roughly how many sweeps over a state vector one output takes."""
        if isinstance(self.form, np.ndarray) or self.qubits <= _DENSE_QUBITS:
            return self.qubits
        return len(self._program) + 2

    @cached_property
    def components(self) -> tuple[Block, ...]:
        """The finest split of a circuit into groups of qubits that no gate connects."""
        if not isinstance(self.form, Circuit):
            return (Block(tuple(range(self.qubits)), self),)
        gates = [op for op in self.form.ops if op.matrix is not None and op.qubits]
        members = [[qubit] for qubit in range(self.qubits)]
        for op in gates:
            for qubit in op.qubits[1:]:
                large, small = members[op.qubits[0]], members[qubit]
                if large is not small:
                    if len(large) < len(small):
                        large, small = small, large
                    large += small
                    for moved in small:
                        members[moved] = large
        groups = {group[0]: tuple(sorted(group)) for group in {id(g): g for g in members}.values()}
        if len(groups) == 1:
            return (Block(tuple(range(self.qubits)), self),)
        place = {qubit: i for group in groups.values() for i, qubit in enumerate(group)}
        ops: dict[int, list[Op]] = {key: [] for key in groups}
        for op in gates:
            local = tuple(place[qubit] for qubit in op.qubits)
            ops[members[op.qubits[0]][0]].append(Op(op.name, local, op.params, op.matrix))
        return tuple(
            Block(group, Target(self.name, Circuit(len(group), tuple(ops[key]))))
            for key, group in groups.items()
        )

    @cached_property
    def blocks(self) -> tuple[Block, ...]:
        """The components, with all the Clifford ones joined into one tableau."""
        if self.tableau is not None:
            return (Block(tuple(range(self.qubits)), self),)
        general = tuple(block for block in self.components if block.target.tableau is None)
        cliffords = [block for block in self.components if block.target.tableau is not None]
        if not cliffords:
            return general
        qubits = tuple(sorted(qubit for block in cliffords for qubit in block.qubits))
        return (*general, Block(qubits, Target(self.name, _joined_tableau(cliffords, qubits))))

    @cached_property
    def steps(self) -> list[statevector.Step]:
        """The gate as matrices on qubits, in time order."""
        if isinstance(self.form, np.ndarray):
            return [(tuple(range(self.qubits)), self.form)]
        if isinstance(self.form, Circuit):
            return [(op.qubits, op.matrix) for op in self.form.ops if op.matrix is not None]
        return clifford.steps_of_tableau(self.form)

    @cached_property
    def _program(self) -> statevector.Program:
        return statevector.compile_steps(self.steps)

    def _may_be_clifford(self) -> bool:
        """Whether a few stabilizer inputs give flat amplitudes, as a Clifford gate's must."""
        probes = np.random.default_rng(0).integers(0, 6, (8, self.qubits), dtype=np.uint8)
        return all(clifford.is_flat(state) for state in self.outputs(probes))


def circuit_digest(circuit: Circuit) -> str:
    """A hash of the instructions."""
    digest = hashlib.sha256(str(circuit.qubits).encode())
    for op in circuit.ops:
        digest.update(repr((op.name, op.qubits, op.params)).encode())
        if op.matrix is not None:
            digest.update(op.matrix.tobytes())
    return digest.hexdigest()


def _joined_tableau(blocks: "tuple[Block, ...] | list[Block]", qubits: tuple[int, ...]) -> Any:
    place = {qubit: i for i, qubit in enumerate(qubits)}
    tableau = stim.Tableau(len(qubits))
    for block in blocks:
        tableau.prepend(block.target.tableau, [place[qubit] for qubit in block.qubits])
    return tableau
