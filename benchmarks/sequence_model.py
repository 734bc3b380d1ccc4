"""A user's own device for sequences, which shares no simulation code with gatefid.

States are vectors of Pauli expectations, and channels are Qiskit's Pauli transfer matrices. Qubit 0
is the first factor of every Kronecker product.
"""

import functools
import itertools

import numba
import numpy as np
from qiskit import quantum_info as qi
from scipy.linalg import expm
from scipy.optimize import brentq

import gatefid
from gatefid.devices import CLIFFORDS

THERMAL, READOUT, JOINT_FLIP = 0.01, (0.01, 0.03), 0.005
SPAM = "Thermal error is 1%, and readout errors are 1% and 3%, with 0.5% correlated flips."

_HALF = np.sqrt(0.5)
GATES = {
    "cz": np.diag([1, 1, 1, -1]),
    "cs": np.diag([1, 1, 1, 1j]),
    "cp:0.3": np.diag([1, 1, 1, np.exp(0.3j)]),
    "swap": np.eye(4)[[0, 2, 1, 3]],
    "ccx": np.eye(8)[[0, 1, 2, 3, 4, 5, 7, 6]],
    "sqrt-iswap": np.array(
        [[1, 0, 0, 0], [0, _HALF, 1j * _HALF, 0], [0, 1j * _HALF, _HALF, 0], [0, 0, 0, 1]]
    ),
}


def kron(factors):
    return functools.reduce(np.kron, factors)


def transfer(*kraus):
    """The Pauli transfer matrix of these Kraus operators."""
    return np.ascontiguousarray(qi.PTM(qi.Kraus([k.astype(complex) for k in kraus])).data.real)


def turn(pauli: str, angle: float):
    return expm(-0.5j * angle * qi.Pauli(pauli).to_matrix())


def infidelity(channel, gate) -> float:
    """1 − F_av."""
    return 1 - qi.average_gate_fidelity(qi.PTM(channel), qi.Operator(gate), require_cp=False)


def depolarizing(n: int, p: float):
    return np.diag([1] + [1 - p] * (4**n - 1))


def damping(n: int, p: float):
    return kron([transfer(np.diag([1, np.sqrt(1 - p)]), np.sqrt(p) * np.eye(2, k=1))] * n)


def coherent(n: int, angle: float):
    """A stray ZZ coupling, with smaller rotations of the first and the last qubit."""
    rest = "I" * (n - 2)
    terms = qi.SparsePauliOp([f"ZZ{rest}", f"XI{rest}", f"{rest}IZ"], [1, 0.5, 0.5])
    return transfer(expm(-0.5j * angle * terms.to_matrix()))


@functools.cache
def noisy(name: str, noise, error: float):
    """The gate, and then as much of this noise as makes 1 − F_av equal to `error`."""
    d = len(GATES[name])
    n = d.bit_length() - 1
    strength = brentq(lambda x: infidelity(noise(n, x), np.eye(d)) - error, 0, 0.9, rtol=1e-7)
    return noise(n, strength) @ transfer(GATES[name])


@functools.cache
def pulsed_layers(*, overshoot: float = 0, decay: float = 0, scrambling: float = 0):
    """The 24 gates as Rz·Rx·Rz, where only Rx errs, so that the error depends on the gate.

    A pulse turns too far by the share `overshoot`, damps by `decay` for each quarter turn, and
    depolarizes by `scrambling`.
    """
    quarters, table = np.arange(4) * np.pi / 2, {}
    for pulse, before, after in itertools.product(range(3), quarters, quarters):
        ideal = turn("Z", after) @ turn("X", quarters[pulse]) @ turn("Z", before)
        real = turn("Z", after) @ turn("X", quarters[pulse] * (1 + overshoot)) @ turn("Z", before)
        noise = depolarizing(1, scrambling * (pulse > 0)) @ damping(1, decay * pulse)
        index = np.abs(np.einsum("kij,ij->k", CLIFFORDS, ideal.conj())).argmax()
        table.setdefault(int(index), noise @ transfer(real))
    return np.array([table[index] for index in range(len(CLIFFORDS))])


def with_layer(channel, layers):
    """The cycle: the mean error of a layer, and then the gate."""
    error = np.mean(layers @ pulsed_layers().transpose(0, 2, 1), axis=0)
    return channel @ kron([error] * (len(channel).bit_length() // 2))


@functools.cache
def spam(n: int):
    """The initial state, and the matrix that takes a state to the chances of the outcomes."""
    up, down = READOUT
    confusion = kron([np.array([[1 - up, down], [up, 1 - down]])] * n)
    confusion = (1 - JOINT_FLIP) * confusion + JOINT_FLIP * confusion[::-1]
    projectors = kron([np.array([[0.5, 0, 0, 0.5], [0.5, 0, 0, -0.5]])] * n)
    return kron([np.array([1, 0, 0, 1 - 2 * THERMAL])] * n), confusion @ projectors


@numba.njit(cache=True, fastmath=True)
def evolve(initial, channel, gates, layers, lengths, gated):
    """The final states of sequences whose `layers`, indices into `gates`, lie one after another."""
    size, columns = len(initial), channel.T.copy()
    finals, spare, row = np.empty((len(lengths), size)), np.empty(size), 0
    for sequence in range(len(lengths)):
        state = initial.copy()
        for step in range(lengths[sequence]):
            if step and gated[sequence]:
                spare[:] = 0
                for j in range(size):
                    for i in range(size):
                        spare[i] += columns[j, i] * state[j]
                state, spare = spare, state
            for qubit in range(layers.shape[1]):  # acts on the first digit, and moves it last
                k, rest = layers[row, qubit], size // 4
                for j in range(rest):
                    for i in range(4):
                        total = 0.0
                        for digit in range(4):
                            total += gates[k, i, digit] * state[digit * rest + j]
                        spare[4 * j + i] = total
                state, spare = spare, state
            row += 1
        finals[sequence] = state
    return finals


class SequenceModel:
    """Runs `channel` as the gate, on each group of as many neighbouring qubits as it acts on.

    Where the channel loses trace, the shot is flagged as leaked on the group's first qubit.
    """

    runs_sequences = True

    def __init__(self, channel, layers=None):
        self.channel = channel
        self.layers = pulsed_layers() if layers is None else layers

    def sample(self, request):
        settings, rng = list(request.settings), np.random.default_rng(request.seed)
        n = len(self.channel).bit_length() // 2
        initial, reading = spam(n)
        layers = np.concatenate([setting.layers for setting in settings])
        numbers, lengths, gated, shots = np.array(
            [(s.number, len(s.layers), s.gated, s.shots) for s in settings]
        ).T.copy()
        outcomes = np.array([*itertools.product((0, 1), repeat=n), (2,) + (0,) * (n - 1)], np.uint8)
        bits = []
        for first in range(0, layers.shape[1], n):
            own = layers[:, first : first + n].copy()
            states = evolve(initial, self.channel, self.layers, own, lengths, gated)
            edges = np.repeat(np.cumsum(states @ reading.T, axis=1), shots, axis=0)
            edges = edges.round(10)  # so that rounding never flags a shot
            bits.append(outcomes[(rng.random((len(edges), 1)) >= edges).sum(axis=1)])
        yield gatefid.Counts(np.repeat(numbers, shots), np.hstack(bits), np.ones(shots.sum(), int))
