"""The circuits that measure the readout after a gate.

Most gates, seen between the right layers, leave |0…0⟩ alone and keep the number of wrong bits in
the initial state. One gate between those layers is then a circuit of depth 0 but for its readout,
and for the gate's own error, which only lowers its score. docs/proof-amplified.md has the argument.
"""

from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import product

import numpy as np

from gatefid.amplified.design.products import layer_matrices
from gatefid.amplified.design.scores import pauli_layers
from gatefid.arrays import Codes, Complexes, to_digits
from gatefid.quantum.local_cliffords import CLIFFORDS

_SEARCHED_QUBITS = 3
"""Wider gates are tried only on |0…0⟩ itself."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Anchor:
    """The layers (n,) that come `before` and `after` the gate.

    Between them the gate is diagonal, unless it `moves_bits` from one qubit to another.
    """

    before: Codes
    after: Codes
    moves_bits: bool

    def layers(self, paulis: Codes) -> Codes:
        """The sequences (rows, 2, n) that end in these Pauli layers, given as codes 0 to 3.

        A qubit that is flipped at the end gets a Z at the start. That averages away any coherence
        of the initial state, which a coherent error of the gate could otherwise undo.
        """
        flips = (paulis == 1) | (paulis == 2)
        first = _times()[self.before, pauli_layers()[3 * flips]]
        return np.stack([first, _times()[pauli_layers()[paulis], self.after]], axis=1)


def anchor_of(gate: Complexes) -> Anchor | None:
    """That of one block, if it has any."""
    return _anchor(np.asarray(gate, np.complex128).tobytes(), len(gate))


@lru_cache(maxsize=256)
def _anchor(entries: bytes, size: int) -> Anchor | None:
    gate, qubits = np.frombuffer(entries, np.complex128).reshape(size, size), size.bit_length() - 1
    weight = np.bitwise_count(np.arange(size))
    changes_weight = weight[:, None] != weight
    states = _preparing()[: 6 if qubits <= _SEARCHED_QUBITS else 1]
    # Qubit by qubit, only the Pauli eigenstates can be prepared and undone by one layer.
    endings = _preparing()[to_digits(np.arange(6**qubits), qubits, 6)]
    outputs = layer_matrices(endings)[:, :, 0]
    found = []
    for before in map(np.array, product(states, repeat=qubits)):
        moved = gate @ layer_matrices(before[None])[0]
        ending = endings[np.abs(outputs.conj() @ moved[:, 0]).argmax()]
        seen = layer_matrices(ending[None])[0].conj().T @ moved
        if np.abs(seen[changes_weight]).max() < 1e-7:
            inverse = (_times() == pauli_layers()[0]).argmax(axis=0).astype(np.uint8)
            moves = bool(np.abs(seen - np.diag(np.diag(seen))).max() > 1e-7)
            found.append(Anchor(before=before, after=inverse[ending], moves_bits=moves))
            if not moves:
                break
    return min(found, key=lambda anchor: anchor.moves_bits, default=None)


@cache
def _times() -> Codes:
    """[a, b]: the Clifford gate b followed by a."""
    products = np.einsum("aij,bjk,cik->abc", CLIFFORDS, CLIFFORDS, CLIFFORDS.conj())
    table: Codes = np.abs(products).argmax(axis=2).astype(np.uint8)
    return table


@cache
def _preparing() -> Codes:
    """For each of the six Pauli eigenstates, a gate that prepares it. The identity comes first."""
    found = [int(pauli_layers()[0])]
    for place, gate in enumerate(CLIFFORDS):
        if (np.abs(CLIFFORDS[found, :, 0].conj() @ gate[:, 0]) < 0.9).all():
            found.append(place)
    return np.array(found, np.uint8)
