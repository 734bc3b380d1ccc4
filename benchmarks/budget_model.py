"""Gates whose error budget is known, on the hardware model, which shares no code with gatefid."""

import itertools
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.linalg import expm

import gatefid
from benchmarks.hardware_model import (
    Block,
    Hardware,
    SlowAngle,
    draw_outcomes,
    flawless_layers,
    infidelity,
    kron,
    transfer,
    unitary,
)

PAULIS = {
    "I": np.eye(2),
    "X": np.array([[0, 1], [1, 0]]),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "Z": np.diag([1, -1]),
}
LABELS = ["".join(letters) for letters in itertools.product("IXYZ", repeat=2)][1:]


def rotation(angles: dict):
    """exp(−i Σ θ·P/2) for angles by Pauli string."""
    return expm(-0.5j * sum(v * kron([PAULIS[c] for c in k]) for k, v in angles.items()))


GATES = {
    "cz": np.diag([1, 1, 1, -1]),
    "cs": np.diag([1, 1, 1, 1j]),
    "sqrt-iswap": rotation({"XX": -np.pi / 4, "YY": -np.pi / 4}),
}


def _jump(start: int, end: int, chance: float):
    """The transfer matrix of one three-level system that goes from one level to another."""
    stays, goes = np.eye(3), np.zeros((3, 3))
    stays[start, start], goes[end, start] = np.sqrt(1 - chance), np.sqrt(chance)
    return transfer([stays, goes], 1)


def _shrink(xy: float, z: float):
    return np.diag([1, 1 - xy, 1 - xy, 1 - z, 1])


@dataclass(frozen=True, kw_only=True)
class Faults:
    """The errors of a two-qubit cycle. Pairs are chances by qubit. The default adds up to 0.004.

    Attributes:
        slow: The deviation of a Z angle on each of `slow_qubits` that is drawn for each shot.
        leakage: From |1⟩ to a third level, which reads as `leak_reads`. `seepage` leads back.
        pulse: A one-qubit gate that is no Z rotation depolarizes with this chance.
    """

    angles: dict = field(
        default_factory=lambda: {"ZI": 0.04, "IZ": -0.025, "ZZ": 0.04, "XX": 0.015, "YY": 0.015}
    )
    damping: tuple = (0.0016, 0.0009)
    dephasing: tuple = (0.0003, 0.0005)
    slow: float = 0.055
    slow_qubits: tuple = (0,)
    leakage: tuple = (0.0007, 0.0001)
    seepage: float = 0.002
    leak_reads: int = 1
    depolarizing: float = 0.0005
    pulse: float = 0.0001
    heating: float = 0.0

    def _steady(self) -> dict:
        """The transfer matrix of each part that is the same in every shot."""
        mixed = np.diag([1, *[1 - self.depolarizing] * 24])
        leaked = np.flatnonzero(kron([np.array([1, 1, 1, 1, 0])] * 2) == 0)
        mixed[leaked, leaked] = 1
        return {
            "coherent": unitary(rotation({"II": 0, **self.angles})),
            "relaxation": kron([_jump(1, 0, chance) for chance in self.damping]),
            "dephasing": kron([_shrink(2 * chance, 0) for chance in self.dephasing]),
            "other": mixed,
            "leakage": kron([_jump(1, 2, p) @ _jump(2, 1, self.seepage) for p in self.leakage]),
        }

    def block(self, gate) -> Block:
        layers = flawless_layers().copy()
        layers[layers[:, 3, 3] < 0.5] *= _shrink(self.pulse, self.pulse).diagonal()[:, None]
        return Block(
            gate=gate,
            noise=np.linalg.multi_dot(list(self._steady().values())[::-1]),
            slow=SlowAngle(size=self.slow, qubits=self.slow_qubits) if self.slow else None,
            heating=self.heating,
            leak_reads=self.leak_reads,
            layers=layers,
        )

    def device(self, name: str) -> Hardware:
        return Hardware(self.block(GATES[name]))

    def budget(self) -> dict:
        """Each part's 1 − F_av when it is alone, and under "whole" that of all together."""
        parts = self._steady()
        pulse = 20 / 24 * self.pulse  # 4 of the 24 Clifford gates are Z rotations
        parts["other"] = parts["other"] @ kron([_shrink(pulse, pulse)] * 2)
        parts["slow"] = SlowAngle(size=self.slow, qubits=self.slow_qubits).mean(2)
        parts["whole"] = np.linalg.multi_dot(list(parts.values())[::-1])
        errors = {name: infidelity(matrix) for name, matrix in parts.items()}
        # Of depolarizing, the Z strings are dephasing: 3 of 16 on the pair, and 1 of 4 on a qubit.
        strings = 4 / 5 * (3 / 16 * self.depolarizing + 2 * pulse / 4)
        return errors | {
            "dephasing": errors["dephasing"] + strings,
            "other": errors["other"] - strings,
        }

    def after(self, angles: dict) -> float:
        """The error once the inverse of these angles follows the gate."""
        rest = replace(self, angles={}).budget()["whole"]
        left = infidelity(unitary(rotation(angles).conj().T @ rotation({"II": 0, **self.angles})))
        return rest + left - rest * left * 4 / 3


class WithDefect:
    """A two-qubit gate whose qubit 0 swaps excitations with a two-level defect, by `coupling`.

    The defect is detuned by so many radians a gate, decays slowly, and is never read.
    """

    runs_sequences = True

    def __init__(self, name: str, faults: Faults, coupling: float, detuning: float):
        swap = rotation({"XIX": coupling, "YIY": coupling, "IIZ": detuning})
        steady = kron([faults.block(GATES[name]).noise, _jump(1, 0, 0.01)])
        self._block = Block(gate=np.kron(GATES[name], np.eye(2)), noise=unitary(swap) @ steady)

    def sample(self, request):
        settings, rng = list(request.settings), np.random.default_rng(request.seed)
        layers = np.pad(np.concatenate([each.layers for each in settings]), [(0, 0), (0, 1)])
        numbers, lengths, shots = np.array(
            [(s.number, len(s.layers), s.shots) for s in settings]
        ).T.copy()
        chances = self._block.chances(layers, lengths, lengths > 0, shots, rng)
        bits = np.minimum(draw_outcomes(chances, 3, rng)[:, :2], 1)
        yield gatefid.Counts(np.repeat(numbers, shots), bits, np.ones(shots.sum(), int))
