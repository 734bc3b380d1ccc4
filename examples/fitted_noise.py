"""Diagnose a CZ, and use its fitted error as the noise of a simulation in Aer and in Stim."""

import numpy as np
import stim
from qiskit.quantum_info import Chi, Kraus, Operator, pauli_basis
from qiskit_aer.noise import NoiseModel, kraus_error

import gatefid

device = gatefid.devices.Simulator(["relaxation:20us,15us,100ns", "zz:0.05", "readout:0.01,0.03"])
budget = gatefid.diagnose("cz", device, shots=10_000, seed=1)

# The Kraus matrices hold the gate too, so take it out. Qiskit numbers qubits from the other end.
cz = np.diag([1, 1, 1, -1])
errors = [Operator(k @ cz.conj().T).reverse_qargs().data for k in budget.kraus()]

model = NoiseModel()
model.add_quantum_error(kraus_error(errors), "cz", [0, 1])
print(model)

# Stim takes the Pauli errors alone, and names them with qubit 0 first.
diagonal = Chi(Kraus(errors)).data.diagonal().real / 4
chances = dict(zip(pauli_basis(2).to_labels(), diagonal, strict=True))
circuit = stim.Circuit("CZ 0 1")
circuit.append("PAULI_CHANNEL_2", [0, 1], [chances[b + a] for a in "IXYZ" for b in "IXYZ"][1:])
print(circuit)
