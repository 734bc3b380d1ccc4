"""An uneven chip as a user's own class, with true errors that Qiskit computes."""

from collections import Counter

import numpy as np
from qiskit.quantum_info import Kraus, SuperOp, average_gate_fidelity

from gatefid.devices import CLIFFORDS
from gatefid.surveys.findings import SurveyedGate
from gatefid.surveys.survey import Survey

PAIRS = np.einsum("aij,bkl->abikjl", CLIFFORDS, CLIFFORDS).reshape(24, 24, 4, 4)


def noise_of(strength):
    """Kraus matrices: the first qubit decays, or with a strength of 1 both are scrambled."""
    if strength == 1:
        return np.eye(16).reshape(16, 4, 4) / 2
    decay = [[[1, 0], [0, np.sqrt(1 - strength)]], [[0, np.sqrt(strength)], [0, 0]]]
    return np.array([np.kron(each, np.eye(2)) for each in decay])


def true_error(strength):
    return 1 - average_gate_fidelity(SuperOp(Kraus(list(noise_of(strength)))))


class UnevenChip:
    """It knows its couplers by the numbers in `request.gate`, and nothing of surveys."""

    runs_sequences = True
    runs_passes = False

    def __init__(self, strengths, misreading=None):
        self.strengths, self.misreading = strengths, misreading or {}
        self.layers, self.shots = set(), 0

    def sample(self, request):
        rng, settings = np.random.default_rng(request.seed), list(request.settings)
        ops, width = request.gate.circuit.ops, request.gate.qubits
        self.layers.add(frozenset(op.qubits for op in ops))
        self.shots += sum(setting.shots for setting in settings)
        flips = np.array([self.misreading.get(qubit, 0.01) for qubit in range(width)])
        for depth in {len(setting.layers) for setting in settings}:
            own = [setting for setting in settings if len(setting.layers) == depth]
            layers = np.array([setting.layers for setting in own])
            edges = [self._chances(op, layers).cumsum(axis=1)[:, :3] for op in ops]
            for row, setting in enumerate(own):
                bits = np.zeros((setting.shots, width), np.uint8)
                for op, edge in zip(ops, edges, strict=True):
                    outcome = np.searchsorted(edge[row], rng.random(setting.shots))
                    bits[:, op.qubits] = np.c_[outcome >> 1, outcome & 1]
                bits ^= rng.random(bits.shape) < flips
                yield setting.number, Counter(bytes(each).decode() for each in bits + ord("0"))

    def _chances(self, op, layers):
        kraus = noise_of(self.strengths[op.qubits]) @ op.matrix
        step = sum(np.kron(each, each.conj()) for each in kraus).T
        state = np.zeros((len(layers), 4, 4), complex)
        state[:, 0, 0] = 1
        for time in range(layers.shape[1]):
            if time:
                state = (state.reshape(-1, 16) @ step).reshape(-1, 4, 4)
            turn = PAIRS[layers[:, time, op.qubits[0]], layers[:, time, op.qubits[1]]]
            state = turn @ state @ turn.conj().swapaxes(1, 2)
        return np.einsum("rii->ri", state).real


def made_up(errors, width=0.2, **others):
    """A survey of CZ gates with these errors by pair, without any measuring. None is unreadable."""

    def gate(pair, error):
        limits = error and (error * (1 - width), min(error * (1 + width), 1))
        return SurveyedGate(
            qubits=(0, 1),
            device_qubits=pair,
            gate="cz",
            layer=1,
            status="unreadable" if error is None else "dead" if error > 0.3 else "certified",
            average_fidelity=error and 1 - error,
            stderr=error and error / 30,
            interval=limits and (1 - limits[1], 1 - limits[0]),
            process_error=error and 1.25 * error,
            process_error_interval=limits and (1.25 * limits[0], 1.25 * limits[1]),
        )

    values = dict.fromkeys(["device", "measured"]) | dict.fromkeys(["warnings", "assumptions"], ())
    values |= dict.fromkeys(["layers", "rounds", "shots", "circuits", "gate_applications"], 1)
    values |= {"confidence": 0.95, "relative_epsilon": 0.25, "slow_noise": 0.5, "seed": 1}
    return Survey(gates=tuple(gate(*each) for each in errors.items()), **values | others)
