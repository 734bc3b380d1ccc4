"""Noise after the gate, folded into the measurement.

Noise on one qubit followed by a Pauli measurement is a two-outcome measurement of that qubit,
and any such is a projective one along some axis followed by a random flip of the bit. So the
outcomes of a noisy gate follow exactly from its pure output state. Depolarizing the whole register
adds a product state with some probability.

Errors of preparation and of the change of basis are flips too. A qubit that starts in |1⟩ is
prepared in the opposite eigenstate, and so is one half of those that a pulse depolarizes.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gatefid.arrays import Codes, Complexes, Floats
from gatefid.devices.simulators.miscalibration import MISCALIBRATIONS
from gatefid.devices.simulators.specs import Spec, read_specs
from gatefid.errors import OptionError
from gatefid.quantum.channels import transfer_matrix
from gatefid.quantum.paulis import PAULIS
from gatefid.quantum.states import ROTATIONS
from gatefid.quantum.tensors import along_axes

_MEASURED = [3, 1, 2, 3]


@dataclass(frozen=True, eq=False, kw_only=True)
class Noise:
    """With probability `survival`, the transfer matrix `local` acts on each qubit.

    Otherwise, with probability `weights[k]`, every qubit ends in the Pauli vector `resets[k]`.
    `readout` maps (1, ⟨Z⟩) to the same for the reported bit, the last pulse's error included.
    `pulse` is the transfer matrix of a pulse's error. `thermal` is each qubit's chance to start in
    |1⟩. At each gate, `leakage` is its chance to leak and be flagged, and `loss` its chance to be
    lost and read as `loss_reads`. `slow` is the standard deviation of a Z angle that follows the
    rest. `local` and `resets` include its mean effect on one gate, and `without_slow` does not.
    """

    local: Floats
    survival: float
    weights: Floats
    resets: Floats
    readout: Floats
    pulse: Floats
    thermal: float
    leakage: float
    loss: float = 0.0
    loss_reads: int = 0
    slow: float = 0.0
    without_slow: "Noise | None" = None

    @classmethod
    def parse(cls, specs: str | Iterable[str]) -> "Noise":
        """Noise from specifications such as "damping:0.02", applied in the order given."""
        read = read_specs(specs)
        for spec in read:
            if spec.name in MISCALIBRATIONS:
                raise OptionError(
                    f"The noise '{spec}' cannot be added to a channel of your own.",
                    "Multiply the rotation into the channel, or use Simulator.",
                )
        return cls.of(read)

    @classmethod
    def of(cls, specs: Sequence[Spec]) -> "Noise":
        """The noise of these specifications, less the rotations that are a part of the gate."""
        local, readout, survival = np.eye(4), np.eye(2), 1.0
        weights, resets = np.zeros(0), np.zeros((0, 4))
        pulse, thermal, leakage = np.eye(4), 0.0, 0.0
        for name, values in specs:
            if name == "readout":
                p, q = values
                readout = np.array([[1, 0], [q - p, 1 - p - q]]) @ readout
            elif name == "thermal":
                thermal = _either(thermal, values[0])
            elif name == "pulses":
                pulse = _local_step("local-depolarizing", *values) @ pulse
            elif name == "leakage":
                leakage += (1 - leakage) * values[0]
            elif name == "depolarizing":
                weights = np.append(weights * (1 - values[0]), values[0])
                resets = np.vstack([resets, [1, 0, 0, 0]])
                survival *= 1 - values[0]
            elif name not in ("slow", "loss", *MISCALIBRATIONS):
                step = _local_step(name, *values)
                local, resets = step @ local, resets @ step.T
        loss, loss_reads = _loss([values for name, values in specs if name == "loss"])
        steady = cls(
            local=local,
            survival=survival,
            weights=weights,
            resets=resets,
            readout=readout @ pulse[::3, ::3],
            pulse=pulse,
            thermal=thermal,
            leakage=leakage,
            loss=loss,
            loss_reads=loss_reads,
        )
        slow = math.hypot(*(values[0] for name, values in specs if name == "slow"))
        if not slow:
            return steady
        mean = _local_step("dephasing", -math.expm1(-(slow**2) / 2) / 2)
        return replace(
            steady, local=mean @ local, resets=resets @ mean, slow=slow, without_slow=steady
        )

    @property
    def steady(self) -> "Noise":
        """All but the slow angle."""
        return self.without_slow or self

    @property
    def differs_by_shot(self) -> bool:
        """Whether it ties the gates of one shot together, so that no one channel describes them."""
        return bool(self.slow or self.loss)

    @property
    def stays(self) -> float:
        """Each qubit's chance neither to leak nor to be lost at a gate."""
        return (1 - self.leakage) * (1 - self.loss)

    @property
    def has_local_part(self) -> bool:
        return not np.array_equal(self.local, np.eye(4))

    @property
    def has_readout_error(self) -> bool:
        return not np.array_equal(self.readout, np.eye(2))

    @property
    def wrong_sign(self) -> float:
        """Each qubit's chance to be prepared in the opposite eigenstate."""
        return _either(self.thermal, float(1 - self.pulse[3, 3]) / 2)

    @property
    def is_unital(self) -> bool:
        """Whether it keeps the fully mixed state, and resets to no other."""
        return bool(np.abs(np.append(self.local[1:, 0], self.resets[:, 1:])).max() < 1e-15)

    def with_one_layer(self) -> "Noise":
        """The noise of a cycle: that of the gate, and then a pulse's error on each qubit."""
        return replace(self, local=self.pulse @ self.local, resets=self.resets @ self.pulse)

    def idle(self) -> "Noise":
        """The noise of a circuit without the gate."""
        return replace(
            self,
            local=np.eye(4),
            survival=1.0,
            weights=np.zeros(0),
            resets=np.zeros((0, 4)),
            leakage=0.0,
            loss=0.0,
            slow=0.0,
            without_slow=None,
        )

    def on_table(self, table: Floats) -> Floats:
        """Pauli expectations (rows, 4^n) after the noise, readout aside."""
        n = (table.shape[1].bit_length() - 1) // 2
        noisy: Floats = self.survival * along_axes(table, [self.local] * n)
        for weight, reset in zip(self.weights, self.resets, strict=True):
            noisy += weight * along_axes(np.ones((1, 1)), [reset[:, None]] * n)
        return noisy

    @cached_property
    def is_tilted(self) -> bool:
        """Whether it turns a measurement away from the Pauli axes."""
        block = self.local[1:, 1:]
        return bool(np.abs(block - np.diag(block.diagonal())).max() > 1e-15)

    @cached_property
    def rotations(self) -> Complexes:
        """By measurement code, the unitary that turns the effective axis into Z."""
        if not self.is_tilted:
            return np.asarray(ROTATIONS, np.complex128)
        observables = np.einsum("mv,vab->mab", self.local[_MEASURED, 1:], PAULIS[1:])
        vectors = np.linalg.eigh(observables)[1][:, :, ::-1]
        return np.asarray(vectors.conj().transpose(0, 2, 1), np.complex128)

    @cached_property
    def ones(self) -> Floats:
        """The chance of reporting 1, by measurement code and by the bit along the axis."""
        rows = self.local[_MEASURED]
        length = np.linalg.norm(rows[:, 1:], axis=1) if self.is_tilted else rows[:, 1:].sum(axis=1)
        return self._chance_of_one(rows[:, :1] + length[:, None] * np.array([1, -1]))

    @cached_property
    def reset_ones(self) -> Floats:
        """The chance of reporting 1, by reset and by measurement code."""
        return self._chance_of_one(self.resets[:, _MEASURED])

    def _chance_of_one(self, expectation: Floats) -> Floats:
        reported = self.readout[1, 0] + self.readout[1, 1] * expectation
        chance: Floats = np.clip((1 - reported) / 2, 0, 1)
        return chance

    def on_probabilities(self, chances: Floats, measure: Codes) -> Floats:
        """Probabilities (rows, d) of reported outcomes, from those along the effective axes."""
        rows = len(chances)
        if self.has_local_part or self.has_readout_error:
            for qubit, codes in enumerate(measure.T):
                pair = chances.reshape(rows, 1 << qubit, 2, -1)
                ones = self.ones[codes][:, :, None, None]
                moved = pair[:, :, 0] * ones[:, 0] - pair[:, :, 1] * (1 - ones[:, 1])
                pair[:, :, 0] -= moved
                pair[:, :, 1] += moved
        chances *= self.survival
        for weight, reset in zip(self.weights, self.reset_ones, strict=True):
            product = np.full((rows, 1), weight)
            for codes in measure.T[::-1]:
                one = reset[codes][:, None]
                product = np.hstack([product * (1 - one), product * one])
            chances += product
        return chances

    def on_bits(self, bits: Codes, measure: Codes, rng: np.random.Generator) -> Codes:
        """Reported bits (shots, n), from those along the effective axes."""
        ones = self.ones[measure, bits]
        branch = np.searchsorted(np.cumsum(self.weights), rng.random(len(bits)), side="right")
        reset = branch < len(self.weights)
        ones[reset] = self.reset_ones[branch[reset, None], measure[reset]]
        return (rng.random(bits.shape) < ones).astype(np.uint8)


def _either(first: float, second: float) -> float:
    """The chance that exactly one of two independent flips happens."""
    return first + second - 2 * first * second


def _loss(losses: list[tuple[float, ...]]) -> tuple[float, int]:
    """The chance of any of these losses, and the bit that they are read as."""
    bits = {int(bit) for _, bit in losses} or {0}
    if len(bits) > 1:
        raise OptionError(
            "The noise has one loss that is read as 0, and another that is read as 1.",
            "Give every loss the same bit.",
        )
    return 1.0 - math.prod(1 - chance for chance, _ in losses), bits.pop()


def _local_step(name: str, *values: float) -> Floats:
    """The transfer matrix of noise on one qubit."""
    if name == "relaxation":
        t1, t2, duration = values
        coherence, population = math.exp(-duration / t2), math.exp(-duration / t1)
        step = np.diag([1, coherence, coherence, population])
        step[3, 0] = 1 - population
        return step
    (value,) = values
    if name == "local-depolarizing":
        return np.diag([1, 1 - value, 1 - value, 1 - value])
    if name == "dephasing":
        return np.diag([1, 1 - 2 * value, 1 - 2 * value, 1])
    if name == "damping":
        kraus = np.array([[[1, 0], [0, math.sqrt(1 - value)]], [[0, math.sqrt(value)], [0, 0]]])
        return transfer_matrix(kraus.astype(np.complex128))
    rotation = math.cos(value / 2) * PAULIS[0] - 1j * math.sin(value / 2) * PAULIS[1]
    return transfer_matrix(rotation[None])
