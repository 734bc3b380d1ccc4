"""The set of input states that each protocol averages over."""

from dataclasses import dataclass

import numpy as np

from gatefid.arrays import Codes, to_digits
from gatefid.experiment.plan import Protocol
from gatefid.quantum.fidelity import floor
from gatefid.quantum.states import MUB_COMPUTATIONAL, MUB_PHASED


@dataclass(frozen=True)
class Inputs:
    """The inputs of one fidelity. `basis` is the product basis of a classical one, such as "ZX"."""

    protocol: Protocol
    qubits: int
    basis: str = ""

    @property
    def is_choi(self) -> bool:
        return self.protocol == "choi"

    @property
    def size(self) -> int:
        d = 1 << self.qubits
        return int(
            {"choi": 6**self.qubits, "two-design": d * (d + 1), "classical": d}[self.protocol]
        )

    @property
    def identity_chance(self) -> float:
        """The relevance of the identity, which is also the fidelity of a random output."""
        return floor(2 * self.qubits if self.is_choi else self.qubits)

    @property
    def scale(self) -> float:
        """The change in the reported number for a unit change in this fidelity."""
        return 1 / (1 + floor(self.qubits)) if self.is_choi else 1.0

    def on(self, qubits: tuple[int, ...]) -> "Inputs":
        """The inputs of one block."""
        basis = "".join(self.basis[qubit] for qubit in qubits) if self.basis else ""
        return Inputs(self.protocol, len(qubits), basis)

    def all(self) -> Codes:
        """Every input, basis by basis (in `choi`, in the order of a base-6 number)."""
        n, index = self.qubits, np.arange(self.size)
        if self.is_choi:
            return to_digits(index, n, 6)
        signs = to_digits(index & ((1 << n) - 1), n)
        if self.protocol == "classical":
            return signs + self._basis_codes()
        basis = index >> n
        return _unbiased(basis == 0, to_digits(np.maximum(basis - 1, 0), n), signs)

    def draw(self, count: int, rng: np.random.Generator) -> Codes:
        """Uniformly random inputs of `two-design` or `classical`."""
        signs = random_bits(rng, count, self.qubits)
        if self.protocol == "classical":
            return signs + self._basis_codes()
        computational = rng.random(count) < floor(self.qubits) / (1 + floor(self.qubits))
        return _unbiased(computational, random_bits(rng, count, self.qubits), signs)

    def _basis_codes(self) -> Codes:
        return np.array([2 * "XYZ".index(letter) for letter in self.basis], np.uint8)


def random_bits(rng: np.random.Generator, rows: int, width: int) -> Codes:
    """Fair bits of shape (rows, width)."""
    octets = np.frombuffer(rng.bytes((rows * width + 7) // 8), np.uint8)
    return np.unpackbits(octets, count=rows * width).reshape(rows, width)


def _unbiased(computational: np.ndarray, a: Codes, signs: Codes) -> Codes:
    basis = np.where(computational[:, None], np.uint8(MUB_COMPUTATIONAL), MUB_PHASED + 2 * a)
    return (basis + signs).astype(np.uint8)
