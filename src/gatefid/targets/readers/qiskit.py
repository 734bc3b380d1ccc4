"""Qiskit's circuits and operators as targets."""

import math
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import stim
from qiskit import QuantumCircuit, qpy
from qiskit import circuit as qc
from qiskit import quantum_info as qi
from qiskit.circuit import library
from qiskit.exceptions import QiskitError

from gatefid.arrays import Complexes
from gatefid.errors import DataError, LimitError, TargetError
from gatefid.targets.circuit import Op
from gatefid.targets.frameworks import is_from
from gatefid.targets.matrices import (
    as_array,
    check_file,
    qubits_of,
    refuse_other_kind,
    reverse_qubits,
)
from gatefid.targets.named.standard import standard_matrix, standard_op
from gatefid.targets.readers.builder import Builder, not_a_gate, unbound
from gatefid.targets.readers.evolution import exact_circuit, is_evolution
from gatefid.targets.sizes import check_length, check_matrix_width, check_width
from gatefid.targets.target import Target
from gatefid.targets.unitary import checked_unitary

_IONQ = {"gpi": "gpi", "gpi2": "gpi2", "ms": "ms", "zz": "rzz"}
"""Its native gates stay whole, so that they reach its machines as they were written."""

_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ps": 1e-12}


class NativeGate(qc.Gate):  # type: ignore[misc]
    """A gate of `NATIVE` in a Qiskit circuit. It is read as one instruction."""

    def _define(self) -> None:
        """With the global phase, which a control makes visible."""
        matrix = standard_matrix(self.name, _numbers(self.name, self.params))
        circuit = QuantumCircuit(self.num_qubits)
        circuit.unitary(reverse_qubits(matrix), circuit.qubits)
        self.definition = circuit


def from_qiskit(source: Any) -> Target:
    """A circuit, gate, Clifford or operator. A circuit may keep opaque gates."""
    if isinstance(source, QuantumCircuit):
        is_automatic = source.name.startswith("circuit-")
        return _from_circuit("circuit" if is_automatic else source.name, source)
    if isinstance(source, qi.Clifford):
        check_width(source.num_qubits)
        tableau = stim.Tableau.from_numpy(
            x2x=source.destab_x,
            x2z=source.destab_z,
            z2x=source.stab_x,
            z2z=source.stab_z,
            x_signs=source.destab_phase,
            z_signs=source.stab_phase,
        )
        return Target("clifford", tableau)
    if isinstance(source, qi.Pauli):
        source = source.to_instruction()
    if isinstance(source, qc.Operation):
        check_width(source.num_qubits)
        circuit = QuantumCircuit(source.num_qubits, source.num_clbits)
        circuit.append(source, circuit.qubits, circuit.clbits)
        return _from_circuit(source.name, circuit)
    return Target("matrix", *checked_unitary(operator_matrix(source)))


def operator_matrix(source: Any) -> Complexes:
    """The matrix of anything that makes an `Operator`, with qubit 0 the most significant."""
    refusal = TargetError(
        f"This Qiskit {type(source).__name__} is not a unitary gate.",
        "Give a QuantumCircuit, a Gate, an Operator or a Clifford.",
    )
    if isinstance(source, qi.Statevector | qi.DensityMatrix):
        raise refusal
    check_matrix_width(getattr(source, "num_qubits", None) or 0)
    try:
        matrix = as_array(qi.Operator(source).data)
    except (QiskitError, TypeError) as error:
        raise refusal from error
    qubits_of(matrix.shape)
    return reverse_qubits(matrix)


def read_qpy(path: Path) -> Target:
    """The one circuit in a QPY file."""
    check_file(path)
    try:
        refuse_other_kind(path, b"QISKIT")
        with path.open("rb") as file:
            circuits = qpy.load(file)
    except DataError:
        raise
    except Exception as error:  # a damaged file fails in many ways
        raise DataError(
            f"{path} cannot be read as QPY: {str(error).rstrip('.')}.",
            "Save it again with qiskit.qpy.dump, from a Qiskit no newer than this one.",
        ) from error
    if len(circuits) != 1:
        raise TargetError(f"The file holds {len(circuits)} circuits.", "Save the gate alone.")
    return from_qiskit(circuits[0])


def _from_circuit(name: str, circuit: Any) -> Target:
    builder = Builder(circuit.num_qubits)
    if free := sorted(str(parameter) for parameter in _free_parameters(circuit)):
        raise unbound(free)
    if circuit.layout is not None:
        builder.warnings.append(
            "The circuit was transpiled. It is taken as it stands, on all its physical qubits, "
            "and its layout is not undone."
        )
    try:
        _add_circuit(builder, circuit, tuple(range(circuit.num_qubits)))
    except RecursionError as error:
        raise too_deep() from error
    except (QiskitError, ArithmeticError, ValueError) as error:
        raise TargetError(
            f"A gate of the circuit cannot be expanded: {str(error).rstrip('.')}.",
            "Check its definition and its angles.",
        ) from error
    return Target(name, *builder.finish())


def too_deep() -> LimitError:
    """The refusal of definitions or expressions that nest past Python's stack."""
    return LimitError("The circuit is nested too deeply to expand.", "Write it with fewer levels.")


def _free_parameters(circuit: Any) -> set[Any]:
    """The parameters, apart from the global phase's and the counters of loops."""
    free: set[Any] = set()
    if circuit.num_parameters:
        for instruction in circuit.data:
            operation = instruction.operation
            if isinstance(operation, qc.ForLoopOp):
                free |= _free_parameters(operation.params[2]) - {operation.params[1]}
                continue
            for value in instruction.params:
                free.update(getattr(value, "parameters", ()))
    return free


def _add_circuit(builder: Builder, circuit: Any, qubits: tuple[int, ...]) -> None:
    place = dict(zip(circuit.qubits, qubits, strict=True))
    for instruction in circuit.data:
        targets = tuple(place[qubit] for qubit in instruction.qubits)
        name = instruction.name
        if instruction.is_standard_gate() and name in standard_gates():
            params = _numbers(name, instruction.params)
            builder.add(Op(name, targets, params, _standard_matrix(name, params)))
        elif targets or not instruction.is_standard_gate():  # which leaves out a global phase
            _add_operation(builder, instruction.operation, targets)


def _add_operation(builder: Builder, operation: Any, qubits: tuple[int, ...]) -> None:
    if isinstance(operation, qc.Barrier):
        builder.add(Op("barrier", qubits))
    elif isinstance(operation, qc.Delay):
        builder.add(_delay(operation, qubits))
    elif isinstance(operation, qc.Measure):
        builder.measure(qubits)
    elif isinstance(operation, qc.Reset):
        builder.reset(qubits[0])
    elif isinstance(operation, qc.BoxOp):
        _add_circuit(builder, operation.blocks[0], qubits)
    elif isinstance(operation, qc.ForLoopOp):
        values, counter, body = operation.params
        check_length(_unrolled_length(operation))
        for value in values:
            bound = {counter: value} if counter is not None and counter in body.parameters else {}
            _add_circuit(builder, body.assign_parameters(bound), qubits)
    elif isinstance(operation, qc.ControlFlowOp | qc.BreakLoopOp | qc.ContinueLoopOp | qc.Store):
        raise not_a_gate(f"has a classical condition or control ({operation.name})")
    elif isinstance(operation, qi.Clifford):
        _add_circuit(builder, operation.to_circuit(), qubits)
    elif isinstance(operation, library.PermutationGate):
        from qiskit.synthesis import synth_permutation_basic

        _add_circuit(builder, synth_permutation_basic(operation.pattern), qubits)
    elif isinstance(operation, NativeGate):
        builder.add(standard_op(operation.name, qubits, _numbers(operation.name, operation.params)))
    elif is_from(operation, "qiskit_ionq") and operation.name in _IONQ:
        angles = tuple(2 * math.pi * turns for turns in _numbers(operation.name, operation.params))
        builder.add(standard_op(_IONQ[operation.name], qubits, angles))
    elif is_evolution(operation):
        _add_evolution(builder, operation, qubits)
    elif isinstance(operation, library.UnitaryGate | qc.AnnotatedOperation):
        builder.add_matrix(operator_matrix(operation), qubits)
    elif getattr(operation, "definition", None) is not None:
        _add_circuit(builder, operation.definition, qubits)
    elif hasattr(operation, "__array__"):
        builder.add_matrix(operator_matrix(operation), qubits)
    else:
        builder.add(_opaque(operation, qubits))


def _unrolled_length(operation: Any) -> int:
    if not isinstance(operation, qc.ControlFlowOp):
        return 1
    steps = sum(_unrolled_length(step.operation) for step in operation.blocks[0].data)
    rounds = len(operation.params[0]) if isinstance(operation, qc.ForLoopOp) else 1
    return rounds * max(steps, 1)


def _add_evolution(builder: Builder, operation: Any, qubits: tuple[int, ...]) -> None:
    if (circuit := exact_circuit(operation)) is None:
        if (circuit := getattr(operation, "definition", None)) is None:
            raise LimitError(
                f"A modified PauliEvolutionGate on {len(qubits)} qubits is too wide to form.",
                "Give it as a circuit of smaller gates.",
            )
        builder.warnings.append(
            f"A PauliEvolutionGate on {len(qubits)} qubits is too wide for its exact exponential, "
            "and is taken as its product formula."
        )
    _add_circuit(builder, circuit, qubits)


def _delay(operation: Any, qubits: tuple[int, ...]) -> Op:
    (duration,) = _numbers("delay", operation.params)
    if operation.unit == "dt":
        return Op("delay:dt", qubits, (duration,))
    return Op("delay", qubits, (duration * _SECONDS[operation.unit],))


def _opaque(operation: Any, qubits: tuple[int, ...]) -> Op:
    if operation.num_clbits or operation.name in ("kraus", "superop", "quantum_channel"):
        raise not_a_gate(f"holds the instruction {operation.name!r}")
    op = Op(operation.name, qubits, _numbers(operation.name, operation.params))
    if op.is_directive or not qubits:
        raise TargetError(
            f"{op.name!r} cannot be an opaque gate.",
            "An opaque gate acts on at least one qubit, and is not called barrier or delay.",
        )
    return op


def _numbers(name: str, values: Any) -> tuple[float, ...]:
    try:
        numbers = tuple(float(value) for value in values)
    except (TypeError, ValueError, RuntimeError):
        numbers = (math.nan,)
    if not all(map(math.isfinite, numbers)):
        raise TargetError(
            f"A parameter of {name!r} is unbound, or is not a finite real number.",
            "Give every parameter a value.",
        )
    return numbers


@cache
def standard_gates() -> dict[str, Any]:
    """Qiskit's standard gates by name, each with symbols for its angles."""
    gates = library.get_standard_gate_name_mapping()
    return {name: g for name, g in gates.items() if isinstance(g, qc.Gate) and g.num_qubits}


@lru_cache(maxsize=8192)
def _standard_matrix(name: str, params: tuple[float, ...]) -> Complexes:
    return operator_matrix(standard_gates()[name].base_class(*params))
