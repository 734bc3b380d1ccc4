"""Clifford recognition, blocks and simulation of loaded targets, against Qiskit."""

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit import quantum_info as qi
from qiskit.circuit.random import random_circuit

from gatefid.targets.load import load_target


@pytest.mark.parametrize("basis", [["rz", "sx", "cx"], ["u3", "cz"], ["rz", "sx", "ecr"]])
@pytest.mark.parametrize("n", [1, 3, 14])
def test_clifford_angles_are_recognised(basis, n):
    clifford = qi.random_clifford(n, seed=n)
    circuit = transpile(clifford.to_circuit(), basis_gates=basis, optimization_level=1)
    assert load_target(circuit).tableau == load_target(clifford).tableau


@pytest.mark.parametrize("n", [1, 2, 4])
def test_a_clifford_matrix_is_recognised_under_any_phase(n):
    clifford = qi.random_clifford(n, seed=7)
    operator = clifford.to_operator() * np.exp(0.4j)
    assert load_target(operator).tableau == load_target(clifford).tableau


@pytest.mark.parametrize("error", [0.3, 1e-2, 1e-5])
def test_a_cz_with_a_phase_error_is_not_clifford(error):
    assert load_target(np.diag([1, 1, 1, -np.exp(1j * error)])).tableau is None
    assert load_target(f"cp:pi+{error}").tableau is None


@pytest.mark.parametrize("name", ["t", "cs", "ccx", "ccz", "cswap", "sqrt-iswap", "ch", "qft:3"])
def test_gates_that_are_not_clifford(name):
    assert load_target(name).tableau is None
    assert load_target(load_target(name).matrix).tableau is None


def test_other_gates_may_multiply_to_a_clifford_gate():
    circuit, plain = QuantumCircuit(3), QuantumCircuit(3)
    circuit.t([0, 0])
    circuit.ccx(0, 1, 2)
    circuit.ccx(0, 1, 2)
    circuit.cx(2, 1)
    plain.s(0)
    plain.cx(2, 1)
    assert load_target(circuit).tableau == load_target(qi.Clifford(plain)).tableau


def test_blocks_multiply_to_the_whole():
    circuit = QuantumCircuit(8)
    circuit.ccx(5, 0, 3)
    circuit.cx(6, 1)
    circuit.barrier()
    circuit.h(1)
    circuit.cry(0.4, 7, 2)
    blocks = load_target(circuit).blocks
    assert sorted(block.qubits for block in blocks) == [(0, 3, 5), (1, 4, 6), (2, 7)]
    rebuilt = QuantumCircuit(8)
    for block in blocks:
        rebuilt.unitary(block.target.matrix, block.qubits[::-1])
    assert qi.Operator(rebuilt).equiv(qi.Operator(circuit))


@pytest.mark.parametrize("n", [2, 5, 9])
def test_outputs_are_qiskits(n):
    circuit = random_circuit(n, 8, seed=n)
    prepare = np.random.default_rng(n).integers(0, 6, (4, n), dtype=np.uint8)
    for codes, output in zip(prepare, load_target(circuit).outputs(prepare), strict=True):
        start = qi.Statevector.from_label("".join("+-rl01"[code] for code in codes[::-1]))
        expected = start.evolve(circuit).reverse_qargs().data
        assert np.isclose(abs(np.vdot(expected, output)), 1, atol=1e-12)
