"""What a user may pass as a gate or a channel, for type checkers.

Qubits are numbered as each framework orders them. OpenQASM's registers are joined in the order of
declaration. Cirq and Braket give the qubits that a circuit touches, sorted, so an idle qubit needs
an identity gate. pytket gives all its qubits, sorted. PennyLane gives its device's wires, or else
the wires by number or first use. In QuTiP, the first tensor factor is qubit 0.

Barriers and delays are passed on to the device, and final measurements are dropped. Qiskit's
`PauliEvolutionGate` is the exact exponential, so give its `definition` to test the product formula.
"""

from collections.abc import Callable, Sequence
from os import PathLike
from typing import TYPE_CHECKING, Literal, TypeAlias

if TYPE_CHECKING:
    import braket.circuits
    import braket.ir.openqasm
    import cirq
    import pennylane
    import pytket
    import qiskit
    import qiskit_aer
    import qutip
    import stim
    from numpy.typing import ArrayLike
    from scipy.sparse import sparray, spmatrix

    from gatefid.arrays import Complexes
    from gatefid.targets.circuit import Circuit
    from gatefid.targets.gate import Gate
    from gatefid.targets.target import Target

TargetLike: TypeAlias = (
    "str | PathLike[str] | ArrayLike | sparray | spmatrix | Target | Gate | Circuit "
    "| qiskit.QuantumCircuit | qiskit.circuit.Operation | qiskit.quantum_info.Operator "
    "| qiskit.quantum_info.Clifford | qiskit.quantum_info.Pauli "
    "| qiskit.quantum_info.SparsePauliOp | cirq.AbstractCircuit | cirq.Moment | cirq.Gate "
    "| cirq.Operation | cirq.CliffordTableau | braket.circuits.Circuit | braket.circuits.Gate "
    "| braket.circuits.Instruction | braket.ir.openqasm.Program | pytket.Circuit "
    "| pytket.circuit.CircBox | pennylane.QNode | pennylane.tape.QuantumScript "
    "| pennylane.operation.Operator | stim.Circuit | stim.Tableau | stim.PauliString | qutip.Qobj"
)
"""A gate's name, a file, a unitary matrix, or a circuit or operator of a framework."""

ChannelLike: TypeAlias = (
    "TargetLike | Callable[[Complexes], ArrayLike] | qiskit.quantum_info.Kraus "
    "| qiskit.quantum_info.SuperOp | qiskit.quantum_info.Choi | qiskit.quantum_info.PTM "
    "| qiskit.quantum_info.Chi | qiskit.quantum_info.Stinespring | qiskit_aer.noise.QuantumError "
    "| Sequence[qutip.Qobj | qiskit.quantum_info.Operator]"
)
"""A unitary, Kraus matrices, a file of either, a framework's channel, or a map of states."""

Endianness: TypeAlias = Literal["big", "little"]
"""Whether qubit 0 is the most significant bit, or as in Qiskit the least."""
