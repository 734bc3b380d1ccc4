"""The model of a block: its parameters, and the matrices that they stand for.

A cycle is the ideal gate, the rotation exp(−i Σ θ·P/2), and the random errors exp(Σ rate·G). Then
come slow rotations, whose angles are drawn for each shot. A one-qubit gate that needs a pulse also
depolarizes its qubit. Preparation and readout have errors of their own.
"""

from dataclasses import dataclass
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm

from gatefid.arrays import Array, Complexes, Floats
from gatefid.budget import generators
from gatefid.budget.generators import LEAK_ENTRY, Process, support
from gatefid.budget.names import drive_axis
from gatefid.budget.rotations import on_qubit, pauli_labels

PARTNERS = ((0.0, 1.0), (1.0, 1.0), (0.0, 0.0))
"""A gate may dephase the partner of a leaked qubit, leave it alone, or depolarize it."""

_STEP = 1e-7
"""For derivatives of the small matrices, which are taken as differences."""

_ENDS = np.array(
    [  # start, prior standard deviation, and lower bound
        (0.005, 0.05, 0),  # the qubit starts in |1⟩
        (0.0, 0.02, -np.inf),  # its Bloch vector leans towards X
        (0.0, 0.02, -np.inf),  # and Y
        (0.015, 0.1, 0),  # 0 is read as 1
        (0.015, 0.1, 0),  # 1 is read as 0
        (0.0, 0.02, -np.inf),  # the axis of the readout leans towards X
        (0.0, 0.02, -np.inf),  # and Y
    ]
)
_ALL_BITS_FLIP, _FALSE_FLAG, _MISSED_FLAG = (0.0, 0.003, 0), (1e-4, 0.02, 0), (0.0, 0.5, 0)


class Linearized(NamedTuple):
    """An array, and its derivatives by some parameters along a first axis."""

    value: Floats
    slopes: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Model:
    """The layout of the parameters, and the choices that are not numbers.

    Attributes:
        gate: The ideal unitary.
        has_flags: Whether the readout reports leaked qubits, as in `Sequences.counts`.
        leak_reads: The bit that a leaked qubit gives where it is not flagged.
        partner: One of `PARTNERS`.
    """

    gate: Complexes
    has_flags: bool
    leak_reads: int = 1
    partner: tuple[float, float] = PARTNERS[0]

    @cached_property
    def qubits(self) -> int:
        return len(self.gate).bit_length() - 1

    @property
    def processes(self) -> tuple[Process, ...]:
        return generators.processes(self.qubits)

    @cached_property
    def slow_axes(self) -> Floats:
        """Unit vectors of angles (axes, 4ⁿ − 1) along which the gate may differ between shots.

        They are each qubit's frequency, the coupling of two, and the strength of the gate's drive.
        """
        n, labels = self.qubits, pauli_labels(self.qubits)
        names = [on_qubit("Z", qubit, n) for qubit in range(n)] + ["ZZ"] * (n == 2)
        axes = np.eye(len(labels))[[labels.index(name) for name in names]]
        drive = drive_axis(self.gate)
        return axes if drive is None else np.vstack([axes, drive])

    @cached_property
    def slow_qubits(self) -> list[tuple[int, ...]]:
        """The qubits that each slow axis turns."""
        labels = np.array(pauli_labels(self.qubits))
        return [
            tuple(
                sorted({qubit for label in labels[np.abs(axis) > 1e-6] for qubit in support(label)})
            )
            for axis in self.slow_axes
        ]

    @cached_property
    def slow_generators(self) -> Floats:
        return np.tensordot(self.slow_axes, generators.rotation_generators(self.qubits), 1)

    @cached_property
    def angles(self) -> slice:
        """Where the angles lie in a vector of parameters. The other slices follow in turn."""
        return slice(0, 4**self.qubits - 1)

    @cached_property
    def rates(self) -> slice:
        """Of the `processes`, in one gate."""
        return slice(self.angles.stop, self.angles.stop + len(self.processes))

    @cached_property
    def slow(self) -> slice:
        """The variances of the angles about `slow_axes`."""
        return slice(self.rates.stop, self.rates.stop + len(self.slow_axes))

    @cached_property
    def pulses(self) -> slice:
        """By qubit, the depolarizing rate of one pulse."""
        return slice(self.slow.stop, self.slow.stop + self.qubits)

    @cached_property
    def ends(self) -> slice:
        """Preparation and readout."""
        return slice(self.pulses.stop, self.pulses.stop + len(self._end_table))

    @cached_property
    def _end_table(self) -> Floats:
        shared = [_ALL_BITS_FLIP] + [_FALSE_FLAG, _MISSED_FLAG] * self.has_flags
        return np.vstack([*[_ENDS] * self.qubits, shared])

    def start(self, angles: Floats, rate: float) -> Floats:
        """Parameters with these angles, and with Pauli errors that lose `rate` of the signal."""
        values = np.zeros(self.ends.stop)
        values[self.angles], values[self.ends] = angles, self._end_table[:, 0]
        values[self.rates][: len(angles)] = rate / 4**self.qubits
        return values

    def prior_widths(self, rate: float) -> Floats:
        """How large the parameters can be if the signal decays at `rate`.

        As a Gaussian prior this is too wide to bias what the data resolves. It keeps the rest
        finite, such as the Pauli rates of a Clifford gate that trade against the readout.
        """
        widths = np.full(self.ends.stop, rate)
        widths[self.angles], widths[self.slow] = 2 * np.sqrt(rate), 4 * rate
        widths[self.rates] = [
            rate * (1 + (p.part not in ("other", "dephasing"))) for p in self.processes
        ]
        widths[self.ends] = self._end_table[:, 1]
        return widths

    @cached_property
    def lower_bounds(self) -> Floats:
        bounds = np.zeros(self.ends.stop)
        bounds[self.angles], bounds[self.ends] = -np.inf, self._end_table[:, 2]
        return bounds

    @cached_property
    def rate_generators(self) -> Floats:
        return np.array([each.generator for each in self.processes])

    @cached_property
    def pulse_generators(self) -> Floats:
        letters = generators.letters(self.qubits)
        return np.array([-np.diag(1.0 * (own % LEAK_ENTRY > 0)) for own in letters.T])

    @cached_property
    def ideal(self) -> Floats:
        return generators.gate_matrix(self.gate, self.partner)

    def cycle(self, values: Floats, *, slopes: bool) -> Linearized:
        """The steady part of a cycle, with its derivatives by the angles and then the rates."""
        turning = generators.rotation_generators(self.qubits)
        turn = _exponential(turning, values[self.angles], slopes)
        noise = _exponential(self.rate_generators, values[self.rates], slopes)
        unitary = turn.value @ self.ideal
        both = [noise.value @ turn.slopes @ self.ideal, noise.slopes @ unitary]
        return Linearized(noise.value @ unitary, np.concatenate(both))

    def mean_error(self, values: Floats, pulse_share: Floats) -> Floats:
        """A cycle's error over all shots, if that share of each qubit's layers has a pulse."""
        random = np.tensordot(values[self.rates], self.rate_generators, 1)
        random += np.tensordot(values[self.pulses] * pulse_share, self.pulse_generators, 1)
        slow = np.tensordot(values[self.slow] / 2, self.slow_generators @ self.slow_generators, 1)
        turn = np.tensordot(values[self.angles], generators.rotation_generators(self.qubits), 1)
        error: Floats = expm(slow) @ expm(random) @ expm(turn)
        return error

    def initial_and_effects(self, values: Floats) -> tuple[Linearized, Linearized]:
        """The first state (5ⁿ,), and the matrix (outcomes, 5ⁿ) from the last state to chances."""
        own = values[self.ends]
        moved = own + _STEP * np.eye(len(own) + 1, len(own), -1)
        by_qubit = moved[:, : len(_ENDS) * self.qubits].reshape(len(moved), self.qubits, -1)
        states, effects = [], []
        for thermal, x, y, up, down, axis_x, axis_y in by_qubit.transpose(1, 2, 0):
            one, zero = np.ones(len(moved)), np.zeros(len(moved))
            bloch = _direction(x, y) * (1 - 2 * thermal)
            states.append(np.array([one, *bloch, zero]).T[:, None])
            axis = _direction(axis_x, axis_y) * (1 - up - down)
            reads_one = np.array([1 + up - down, *-axis, 2 * (1 - down if self.leak_reads else up)])
            effects.append(self._qubit_effects(reads_one.T / 2, moved))
        initial = reduce(_batched_kron, states)[:, 0]
        flip = moved[:, len(_ENDS) * self.qubits, None, None]
        read = reduce(_batched_kron, [each[:, :2] for each in effects])
        read = (1 - flip) * read + flip * read[:, ::-1]
        if self.has_flags:
            read = np.concatenate([read, *_first_flags(effects)], axis=1)
        return _differences(initial), _differences(read)

    def _qubit_effects(self, reads_one: Floats, ends: Floats) -> Floats:
        """By row of `ends`, the effects (3, 5) of reading 0, reading 1, and a flag."""
        present, flag = np.array([1.0, 0, 0, 0, 1]), np.zeros_like(reads_one)
        unflagged = np.ones_like(reads_one)
        if self.has_flags:
            unflagged[:, :LEAK_ENTRY], unflagged[:, LEAK_ENTRY] = 1 - ends[:, -2:-1], ends[:, -1]
            unflagged = unflagged.clip(0, 1)
            flag = present * (1 - unflagged)
        return np.stack([(present - reads_one) * unflagged, reads_one * unflagged, flag], axis=1)


def _first_flags(effects: list[Floats]) -> list[Floats]:
    """For each qubit, the effect that it is flagged and no earlier one is."""
    unflagged = [each[:, :2].sum(axis=1, keepdims=True) for each in effects]
    anything = [each.sum(axis=1, keepdims=True) for each in effects]
    return [
        reduce(_batched_kron, [*unflagged[:qubit], own[:, 2:], *anything[qubit + 1 :]])
        for qubit, own in enumerate(effects)
    ]


def _direction(x: Floats, y: Floats) -> Floats:
    """Unit vectors (3, rows) that lean from Z by these small angles."""
    vectors: Floats = np.array([x, y, np.ones_like(x)]) / np.sqrt(1 + x * x + y * y)
    return vectors


def _batched_kron(left: Array, right: Array) -> Floats:
    product: Floats = left[:, :, None, :, None] * right[:, None, :, None, :]
    return product.reshape(len(left), left.shape[1] * right.shape[1], -1)


def _differences(moved: Floats) -> Linearized:
    return Linearized(moved[0], (moved[1:] - moved[0]) / _STEP)


def _exponential(generators: Floats, weights: Floats, slopes: bool) -> Linearized:
    total = np.tensordot(weights, generators, 1)[None]
    moved = total + _STEP * generators[: len(generators) * slopes]
    return _differences(expm(np.concatenate([total, moved])))
