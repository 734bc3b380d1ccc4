"""The true cycle errors of a Qiskit noise model, by Qiskit's own algebra and none of gatefid's."""

import copy
from functools import cache

import numpy as np
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import SuperOp, average_gate_fidelity
from qiskit_aer.noise.device import basic_device_gate_errors

PULSES = {"id": 4 / 24, "sx": 16 / 24, "x": 4 / 24}
"""How often a random Clifford gate is played as each."""


def cycle_errors(backend, gates, shares=PULSES) -> dict:
    """By (name, qubits) in `gates`, 1 − F_av of a layer of pulses and then that gate."""
    wanted = {*gates, *((pulse, (q,)) for _, qubits in gates for q in qubits for pulse in PULSES)}
    properties = copy.copy(backend.properties())
    properties.gates = [g for g in properties.gates if (g.gate, tuple(g.qubits)) in wanted]
    listed = {(name, tuple(on)): error for name, on, error in basic_device_gate_errors(properties)}

    @cache
    def error(name, qubits):
        found = listed.get((name, qubits))
        return found.to_quantumchannel() if found else SuperOp(np.eye(4 ** len(qubits)))

    def pulses(qubit):
        first, *others = (share * error(name, (qubit,)) for name, share in shares.items())
        return sum(others, first)

    found = {}
    for name, (a, b) in gates:
        gate = get_standard_gate_name_mapping()[name]
        cycle = pulses(a).expand(pulses(b)).compose(SuperOp(gate)).compose(error(name, (a, b)))
        found[name, (a, b)] = 1 - average_gate_fidelity(cycle, gate)
    return found
