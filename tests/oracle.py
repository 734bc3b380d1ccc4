"""Independent truth, from Qiskit and brute force. Matrices have qubit 0 most significant."""

import itertools
from functools import reduce

import numpy as np
from qiskit import QuantumCircuit
from qiskit import quantum_info as qi

from gatefid.experiment.counts import Counts
from gatefid.quantum.states import preparation_gates

R = np.sqrt(0.5)
KETS = {
    "Z+": [1, 0],
    "Z-": [0, 1],
    "X+": [R, R],
    "X-": [R, -R],
    "Y+": [R, 1j * R],
    "Y-": [R, -1j * R],
}


def kron(factors):
    return reduce(np.kron, [np.asarray(factor, complex) for factor in factors])


def pauli(codes):
    return qi.Pauli("".join("IXYZ"[code] for code in codes)).to_matrix()


def unitary(n, seed):
    return qi.random_unitary(2**n, seed=seed).data


def matrix_of(circuit):
    return qi.Operator(circuit).reverse_qargs().data


def noisy(gate, seed, strength=0.3):
    """Kraus matrices of a random, non-unital channel near `gate`."""
    wild = qi.Kraus(qi.random_quantum_channel(len(gate), rank=2, seed=seed)).data
    return np.array([np.sqrt(1 - strength) * gate, *(np.sqrt(strength) * k for k in wild)])


def on_each_qubit(kraus, n):
    return [kron(factors) for factors in itertools.product(kraus, repeat=n)]


def damping(gamma):
    return [np.diag([1, np.sqrt(1 - gamma)]), np.array([[0, np.sqrt(gamma)], [0, 0]])]


def average_fidelity(gate, kraus):
    return qi.average_gate_fidelity(qi.Kraus(list(kraus)), qi.Operator(gate))


def basis_fidelity(gate, kraus, basis):
    total = 0.0
    for signs in itertools.product("+-", repeat=len(basis)):
        ket = kron(KETS[letter + sign] for letter, sign in zip(basis, signs, strict=True))
        total += sum(abs(np.vdot(gate @ ket, k @ ket)) ** 2 for k in kraus)
    return total / len(gate)


def ket_of(prepare):
    """An input, from its name if it is a product and otherwise by Qiskit from its circuit."""
    if prepare[0] < 6:
        return kron(KETS["XYZ"[code // 2] + "+-"[code % 2]] for code in prepare)
    circuit = QuantumCircuit(len(prepare))
    for name, qubits in preparation_gates(prepare):
        getattr(circuit, name)(*qubits)
    return qi.Statevector(circuit).reverse_qargs().data


def chances(prepare, measure, kraus, readout=(0, 0), prep_error=0.0):
    """Outcome probabilities (rows, d). `prep_error` flips each sign of the input."""
    n = prepare.shape[1]
    p, q = readout
    confusion = kron([[[1 - p, q], [p, 1 - q]]] * n).real
    outputs, bases, rows = {}, {}, []
    for codes, letters in zip(prepare, measure, strict=True):
        if (key := codes.tobytes()) not in outputs:
            outputs[key] = 0
            for flips in itertools.product((0, 1), repeat=n) if prep_error else [(0,) * n]:
                weight = prep_error ** sum(flips) * (1 - prep_error) ** (n - sum(flips))
                branches = np.asarray(kraus) @ ket_of(codes ^ np.array(flips, np.uint8))
                outputs[key] += weight * branches.T @ branches.conj()
        if (name := "".join("ZXYZ"[letter] for letter in letters)) not in bases:
            bases[name] = kron([KETS[c + "+"], KETS[c + "-"]] for c in name).conj()
        turn = bases[name]
        rows.append(confusion @ ((turn @ outputs[key]) * turn.conj()).sum(axis=1).real)
    return np.maximum(np.array(rows), 0)


def counts_of(table, plan=None, settings=None):
    """Counts from a table (settings, d)."""
    n = table.shape[1].bit_length() - 1
    row, outcome = np.nonzero(table)
    bits = (outcome[:, None] >> np.arange(n - 1, -1, -1) & 1).astype(np.uint8)
    return Counts(row, bits, table[row, outcome].astype(np.int64), plan and plan.id, settings)


def exact_counts(plan, kraus, **errors):
    """So many shots that frequencies are the probabilities."""
    table = chances(plan.settings.prepare, plan.settings.measure, kraus, **errors)
    return counts_of(np.rint(table * 1e14), plan)


def sampled_counts(plan, table, rng, shots=None):
    shots = plan.settings.shots if shots is None else shots
    return counts_of(rng.multinomial(shots, table / table.sum(axis=1, keepdims=True)), plan)


def holds(result, value):
    return result.interval[0] <= value <= result.interval[1]
