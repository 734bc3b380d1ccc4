"""The sets of input states that fidelities average over."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from gatefid.arrays import Codes, Mask, to_digits
from gatefid.limits import MAX_MATRIX_QUBITS, MAX_STATE_QUBITS
from gatefid.quantum.fidelity import inverse_dimension
from gatefid.quantum.states import MUB_COMPUTATIONAL, MUB_PHASED


@dataclass(frozen=True, kw_only=True)
class Inputs(ABC):
    """The inputs of one fidelity."""

    qubits: int

    for_process: ClassVar[bool] = False
    """Whether they are scored jointly, for F_e. Otherwise each has a state fidelity of its own."""
    entangled: ClassVar[bool] = False
    widest_block: ClassVar[int] = MAX_STATE_QUBITS
    """The most qubits of a block that is not a Clifford gate."""
    sets_in_a_plan: ClassVar[int] = 1

    @property
    @abstractmethod
    def size(self) -> int:
        """How many inputs there are."""

    @abstractmethod
    def all(self) -> Codes:
        """Every input, basis by basis."""

    @abstractmethod
    def draw(self, count: int, rng: np.random.Generator) -> Codes:
        """Uniformly random inputs."""

    @property
    def identity_chance(self) -> float:
        """The relevance of the identity, which is also the fidelity of a random output."""
        return inverse_dimension(self.qubits)

    @property
    def scale(self) -> float:
        """The change in the reported number for a unit change in this fidelity."""
        return 1.0

    def on(self, qubits: tuple[int, ...]) -> Self:
        """The inputs of one block."""
        return replace(self, qubits=len(qubits))


class PauliEigenstates(Inputs):
    """Products of the six Pauli eigenstates, listed as base-6 numbers."""

    for_process = True
    widest_block = MAX_MATRIX_QUBITS

    @property
    def size(self) -> int:
        return int(6**self.qubits)

    @property
    def identity_chance(self) -> float:
        return inverse_dimension(2 * self.qubits)

    @property
    def scale(self) -> float:
        return 1 / (1 + inverse_dimension(self.qubits))

    def all(self) -> Codes:
        return to_digits(np.arange(self.size), self.qubits, 6)

    def draw(self, count: int, rng: np.random.Generator) -> Codes:
        return rng.integers(0, 6, (count, self.qubits), dtype=np.uint8)


class UnbiasedBases(Inputs):
    """The states of d + 1 mutually unbiased bases."""

    entangled = True

    @property
    def size(self) -> int:
        d = 1 << self.qubits
        return d * (d + 1)

    def all(self) -> Codes:
        n, index = self.qubits, np.arange(self.size)
        basis, signs = index >> n, to_digits(index & ((1 << n) - 1), n)
        return _unbiased(basis == 0, to_digits(np.maximum(basis - 1, 0), n), signs)

    def draw(self, count: int, rng: np.random.Generator) -> Codes:
        signs, inverse = random_bits(rng, count, self.qubits), inverse_dimension(self.qubits)
        computational = rng.random(count) < inverse / (1 + inverse)
        return _unbiased(computational, random_bits(rng, count, self.qubits), signs)


@dataclass(frozen=True, kw_only=True)
class ProductBasis(Inputs):
    """The d states of one product basis, such as "ZX"."""

    basis: str

    sets_in_a_plan = 2

    @property
    def size(self) -> int:
        return 1 << self.qubits

    def on(self, qubits: tuple[int, ...]) -> Self:
        return replace(self, qubits=len(qubits), basis="".join(self.basis[q] for q in qubits))

    def all(self) -> Codes:
        return to_digits(np.arange(self.size), self.qubits) + self._codes()

    def draw(self, count: int, rng: np.random.Generator) -> Codes:
        return random_bits(rng, count, self.qubits) + self._codes()

    def _codes(self) -> Codes:
        return np.array([2 * "XYZ".index(letter) for letter in self.basis], np.uint8)


def random_bits(rng: np.random.Generator, rows: int, width: int) -> Codes:
    """Fair bits of shape (rows, width)."""
    octets = np.frombuffer(rng.bytes((rows * width + 7) // 8), np.uint8)
    return np.unpackbits(octets, count=rows * width).reshape(rows, width)


def _unbiased(computational: Mask, a: Codes, signs: Codes) -> Codes:
    basis = np.where(computational[:, None], np.uint8(MUB_COMPUTATIONAL), MUB_PHASED + 2 * a)
    return (basis + signs).astype(np.uint8)
