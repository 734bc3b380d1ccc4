"""Candidate probes: sequences whose layers are not random, so that some kinds of error add up.

Z rotations alone let relaxation and phases grow. Flips between them make an echo, which leaves
fast dephasing. Pauli layers turn every error into a Pauli error. Short patterns, repeated, hold a
state of a gate that is not diagonal. Which of them tell most is left to `choice`.
"""

from collections.abc import Sequence

import numpy as np

from gatefid.arrays import Codes, Complexes, Floats, Ints, to_digits
from gatefid.budget.pure_states import final_states
from gatefid.budget.sequences import Sequences
from gatefid.experiment.layers import Layers
from gatefid.quantum.local_cliffords import CLIFFORDS, QUARTER_TURNS

_DIAGONAL, _HALF_TURN, _FLIP = (np.flatnonzero(QUARTER_TURNS[:, 1] == k) for k in range(3))
_PAULI = np.array([0, 2, 20, 22])
_EVERY = np.arange(len(CLIFFORDS))

_INTO_BASIS = np.array([0, 4, 8])
"""Gates after which a measurement of Z is one of Z, Y and X."""

_DRAWN_FOR_ONE = 3
"""Of so many candidates that are drawn, the one whose outcome is the most certain is kept."""


def candidates(
    gate: Complexes, actual: Complexes, depths: Sequence[int], each: int, rng: np.random.Generator
) -> Sequences:
    """Distinct probes, with no counts.

    Args:
        gate: The ideal unitary.
        actual: The unitary as it was fitted, for which the probes' bases are chosen.
        depths: The depths of the probes.
        each: How many there are at each depth, at most.
        rng: For the draws.
    """
    n, tables = len(gate).bit_length() - 1, []
    for depth in depths:
        layers = np.stack([_drawn(depth, n, rng) for _ in range(each * _DRAWN_FOR_ONE)])
        certainty = _choose_last_layers(layers, actual, rng).reshape(each, _DRAWN_FOR_ONE)
        # A certain outcome shows decay best, and an even one shows a phase. Some of those stay.
        certainty[: each // 4] = 0
        kept = layers[np.arange(each) * _DRAWN_FOR_ONE + certainty.argmax(axis=1)]
        tables.append(np.array(list({own.tobytes(): own for own in kept}.values())))
    return _unmeasured(gate, tables)


def _drawn(depth: int, qubits: int, rng: np.random.Generator) -> Codes:
    """The layers (depth + 1, n) of one candidate, with the identity as the last."""

    def draw(gates: Ints, rows: int, columns: int = qubits) -> Ints:
        drawn: Ints = gates[rng.integers(len(gates), size=(rows, columns))]
        return drawn

    def repeated(gates: Ints) -> Ints:
        return np.resize(draw(gates, int(rng.integers(1, 4))), (depth + 1, qubits))

    match rng.integers(8):
        case 0:
            layers = draw(_DIAGONAL, depth + 1)
        case 1:  # the same on every qubit, which commutes with a gate that swaps excitations
            layers = np.repeat(draw(_DIAGONAL, depth + 1, 1), qubits, axis=1)
        case 2:
            layers = repeated(_DIAGONAL)
        case 3:
            layers = draw(_PAULI, depth + 1)
        case 4:  # an echo, on all qubits or on some
            layers = repeated(_DIAGONAL)
            period = max(depth // int(rng.choice([2, 4, 8, depth])), 1)
            flipped = rng.random(qubits) < 0.75
            layers[period::period, flipped] = draw(_FLIP, 1)[0, flipped]
        case 5:
            layers = repeated(_PAULI)
        case 6:
            layers = repeated(np.concatenate([_DIAGONAL, _FLIP]))
        case _:
            layers = repeated(_EVERY)
    # Half of the qubits start in |0⟩ or |1⟩, where a random gate would put a third.
    layers[0] = np.where(rng.random(qubits) < 0.5, draw(_HALF_TURN, 1), draw(_PAULI, 1))
    layers[-1] = 0
    return layers.astype(np.uint8)


def _choose_last_layers(layers: Codes, actual: Complexes, rng: np.random.Generator) -> Floats:
    """Set the last layers to the bases with the surest outcomes, and return Σp² in those."""
    count, _, n = layers.shape
    states = final_states(_unmeasured(actual, [layers]), actual[None])[0]
    bases = _INTO_BASIS[to_digits(np.arange(3**n), n, 3)]
    turned = states.reshape(count, 1, -1)
    for qubit in range(n):
        split = turned.reshape(count, -1, 2**qubit, 2, 2 ** (n - 1 - qubit))
        turned = (CLIFFORDS[bases[:, qubit], None] @ split).reshape(count, len(bases), -1)
    certainty = (np.abs(turned) ** 4).sum(axis=2)
    chosen = (certainty + 1e-3 * rng.random(certainty.shape)).argmax(axis=1)
    anywhere = np.flatnonzero(rng.random(count) < 0.2)
    chosen[anywhere] = rng.integers(len(bases), size=len(anywhere))
    # With a random flip at the end, a leaked qubit or a skewed readout stands out.
    flips = CLIFFORDS[_PAULI[rng.integers(4, size=(count, n))]] @ CLIFFORDS[bases[chosen]]
    layers[:, -1] = np.abs(np.einsum("sqij,gij->sqg", flips, CLIFFORDS.conj())).argmax(axis=2)
    return np.asarray(certainty[np.arange(count), chosen])


def _unmeasured(gate: Complexes, tables: Sequence[Codes]) -> Sequences:
    depth = np.repeat([own.shape[1] - 1 for own in tables], [len(own) for own in tables])
    table = np.concatenate([own.reshape(-1, own.shape[2]) for own in tables])
    return Sequences(
        gate=gate,
        one_qubit_gates=CLIFFORDS,
        layers=Layers.packed(table, depth.astype(np.int64)),
        counts=np.zeros((len(depth), len(gate))),
        is_probe=np.ones(len(depth), bool),
    )
