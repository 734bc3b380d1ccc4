import numpy as np
import pytest
from qiskit import QuantumCircuit

from gatefid.devices.equivalence import is_same_gate
from gatefid.targets.load import load_target

CX = np.eye(4, dtype=complex)[[0, 1, 3, 2]]
SWAP = np.eye(4, dtype=complex)[[0, 2, 1, 3]]


def chain(n, angle):
    circuit = QuantumCircuit(n)
    for qubit in range(n - 1):
        circuit.cx(qubit, qubit + 1)
    circuit.p(angle, n - 1)
    steps = [((qubit, qubit + 1), CX) for qubit in range(n - 1)]
    return load_target(circuit), [*steps, ((n - 1,), np.diag([1, np.exp(1j * angle)]))]


@pytest.mark.parametrize(
    ("n", "angle", "error"), [(3, 0.3, 0.02), (9, 0.3, 0.02), (40, np.pi / 2, np.pi / 2)]
)
def test_a_phase_error_is_found(n, angle, error):
    target, steps = chain(n, angle)
    assert is_same_gate(steps, range(n), target, range(n)) is True
    assert is_same_gate(chain(n, angle + error)[1], range(n), target, range(n)) is False


def test_a_wide_general_circuit_gets_no_verdict():
    target, steps = chain(40, 0.3)
    assert is_same_gate(steps, range(40), target, range(40)) is None


def test_the_permutation_has_to_be_the_right_one():
    steps = [((0, 1), SWAP), ((1, 2), SWAP), ((2, 3), CX)]
    assert is_same_gate(steps, [2, 0, 1, 3], load_target("cx"), [0, 3]) is True
    assert is_same_gate(steps, [1, 2, 0, 3], load_target("cx"), [0, 3]) is False
