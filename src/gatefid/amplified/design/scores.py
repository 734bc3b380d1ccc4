"""The scores of one block's outcomes, and the last layer that keeps them small.

With V the ideal product of a sequence and ρ̃ = Σ_A π_A·Z_A, outcome s scores
Σ_B 3^|B|·(−1)^(s·B)·Tr[Z_B·V·ρ̃·V†]/d. That has the right mean if the last layer is uniformly
random. Here its basis b is drawn with a chance q(b) that follows the largest score in b, and the
scores are weighted by 1/(3ⁿ·q(b)). The mean stays, while the range shrinks from 6.6 to about 2.6
on two qubits, from 15.9 to about 4 on three, and to 1 for every Clifford gate.
"""

import math
from functools import cache

import numpy as np

from gatefid.amplified.design.supports import support_shares
from gatefid.arrays import Codes, Complexes, Floats, Ints, slices, to_digits
from gatefid.quantum.local_cliffords import CLIFFORDS
from gatefid.quantum.paulis import PAULIS, density_table, outcome_places
from gatefid.quantum.tensors import along_axes, walsh

_CELLS = 1 << 20

_SHADOW = np.hstack([np.ones((6, 1)), np.kron(np.eye(3), [[3.0], [-3.0]])])
"""What I, X, Y and Z (columns) add to the score of each one-qubit outcome (rows)."""

_PROJECTORS = _SHADOW * [1, 1 / 3, 1 / 3, 1 / 3] / 2
"""Likewise what they add to its chance."""


@cache
def probe(qubits: int) -> Floats:
    """The diagonal of ρ̃. It is also the score, at depth 0, of each pattern of wrong bits."""
    diagonal: Floats = walsh(np.concatenate([[0.0], support_shares(qubits)])[None])[0]
    return diagonal


@cache
def _readout(qubits: int) -> Floats:
    """Σ_B 3^|B|·(−1)^((s ⊕ t)·B)/d, for outcomes s and basis states t."""
    every: Floats = along_axes(np.eye(2**qubits), [np.array([[2.0, -1.0], [-1.0, 2.0]])] * qubits)
    return every - 0.5**qubits


def score_tables(products: Complexes, weight: Floats) -> tuple[Floats, Floats]:
    """The weighted scores (rows, d) of whole sequences, and their means on a flawless device."""
    qubits = products.shape[1].bit_length() - 1
    chances = np.abs(products) ** 2
    table = weight[:, None] * (chances @ probe(qubits) @ _readout(qubits))
    return table, (table * chances[:, :, 0]).sum(axis=1)


def ideal_z(products: Complexes) -> Floats:
    """The mean of Z on each qubit (rows, n) after whole sequences on a flawless device."""
    size = products.shape[1]
    signs = 1.0 - 2 * to_digits(np.arange(size), size.bit_length() - 1)
    means: Floats = np.abs(products[:, :, 0]) ** 2 @ signs
    return means


def start_tables(flipped: Ints, qubits: int) -> Floats:
    """The scores (rows, d) at depth 0, where a flawless device returns the outcome `flipped`."""
    tables: Floats = probe(qubits)[flipped[:, None] ^ np.arange(1 << qubits)]
    return tables


def draw_last_layers(
    before: Complexes, uniform_share: float, rng: np.random.Generator
) -> tuple[Codes, Floats]:
    """Last layers (rows, n) and their weights, for the products `before` that lack only those.

    Given its basis, a layer is uniformly random. So are the signs of its outcome, which is what
    averages over the readout's errors, and over its crosstalk from other blocks.
    """
    rows, size, _ = before.shape
    qubits = size.bit_length() - 1
    basis, weight = np.empty(rows, np.int64), np.empty(rows)
    draws = np.asarray(rng.random(rows))
    for part in slices(rows, _CELLS // 6**qubits):
        chances = basis_chances(before[part], uniform_share)
        passed = np.cumsum(chances, axis=1)[:, :-1] <= draws[part, None]
        basis[part] = passed.sum(axis=1)
        weight[part] = 3.0**-qubits / chances[np.arange(len(chances)), basis[part]]
    options = _measuring()
    return options[to_digits(basis, qubits, 3), rng.integers(0, 8, (rows, qubits))], weight


def control_shares(
    before: Complexes, uniform_share: float, expected: float, limit: float
) -> Floats:
    """By row, the share of `expected`·(ideal mean − 1) that can be taken off the scores.

    The ideal mean averages to 1 over the last layer, whatever came before. So taking off any
    multiple of its excess that does not depend on that layer leaves the mean score as it is, and
    removes the scatter that comes from the draw of the basis. The share is as large as it can be
    while the scores of every basis stay within ±`limit`.
    """
    qubits, shares = before.shape[1].bit_length() - 1, np.empty(len(before))
    for part in slices(len(before), _CELLS // 6**qubits):
        own = before[part]
        weights = 3.0**-qubits / basis_chances(own, uniform_share)
        scores = weights[..., None] * _scores_by_basis(own)
        state = own[:, :, :1] @ own[:, :, :1].conj().swapaxes(1, 2)
        chances = along_axes(density_table(state), [_PROJECTORS] * qubits)[
            :, outcome_places(qubits)
        ]
        shift = expected * ((scores * chances).sum(axis=2) - 1)
        room = np.where(shift > 0, limit + scores.min(axis=2), limit - scores.max(axis=2))
        shares[part] = (room / np.maximum(np.abs(shift), 1e-12)).min(axis=1).clip(0, 1)
    return shares


def _scores_by_basis(before: Complexes) -> Floats:
    """The unweighted scores (rows, 3ⁿ, d) of each outcome in each last basis."""
    qubits = before.shape[1].bit_length() - 1
    moved = (before * probe(qubits)) @ before.conj().swapaxes(1, 2)
    scores: Floats = along_axes(density_table(moved), [_SHADOW] * qubits)[:, outcome_places(qubits)]
    scores /= 2**qubits
    return scores


def basis_chances(before: Complexes, uniform_share: float) -> Floats:
    """q(b) of shape (rows, 3ⁿ): `uniform_share` evenly, the rest by the largest score in b."""
    largest = np.abs(_scores_by_basis(before)).max(axis=2)
    tilted = largest / largest.sum(axis=1, keepdims=True)
    chances: Floats = (1 - uniform_share) * tilted + uniform_share / largest.shape[1]
    return chances


def tilted_limit(qubits: int, spreading: float, depth: int, uniform_share: float) -> float:
    """A bound on |score| for every sequence whose last layer was drawn for this same gate.

    The largest score, averaged over the bases, is at most the sum of the magnitudes of the Pauli
    coefficients of V·ρ̃·V†. That sum starts at 1, a gate multiplies it by at most `spreading`,
    and by Cauchy-Schwarz it never passes √((4ⁿ − 1)·Σπ²) = √((10ⁿ − 1)/(4ⁿ − 1)).
    """
    if uniform_share == 1:
        return uniform_limit(qubits, 1.0)
    spread_out = math.log((10**qubits - 1) / (4**qubits - 1)) / 2
    total = math.exp(min(depth * math.log(spreading), spread_out))
    return min(total / (1 - uniform_share), uniform_limit(qubits, uniform_share))


def uniform_limit(qubits: int, uniform_share: float) -> float:
    """A bound on |score| for every sequence, whatever gate its last layer was drawn for.

    A score is Tr[O·V·ρ̃·V†] for a fixed O, which is extreme where the spectra are sorted alike.
    """
    observable, state = np.sort(_readout(qubits)[0]), np.sort(probe(qubits))
    return float(max(observable @ state, -observable @ state[::-1])) / uniform_share


@cache
def _measuring() -> Codes:
    """For X, Y and Z, the eight Clifford gates after which a Z measurement measures it."""
    seen = np.einsum("cji,jk,ckl,pli->pc", CLIFFORDS.conj(), PAULIS[3], CLIFFORDS, PAULIS[1:])
    return np.nonzero(np.abs(seen) > 1)[1].reshape(3, 8).astype(np.uint8)


@cache
def pauli_layers() -> Codes:
    """Where I, X, Y and Z lie in CLIFFORDS."""
    places: Codes = np.abs(np.einsum("pij,cji->pc", PAULIS, CLIFFORDS)).argmax(axis=1)
    return places.astype(np.uint8)
