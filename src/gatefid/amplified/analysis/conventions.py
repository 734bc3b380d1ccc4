"""Whether a gate looks terrible only because the apparatus plays other layers than the plan's.

A laboratory types the table of Clifford gates into its own software, and can get it wrong in a few
ways. Depth 0 does not notice, since each of those ways leaves the Pauli gates as they are.
"""

from collections.abc import Callable, Sequence

import numpy as np

from gatefid.amplified.analysis.decay import GroupDecay
from gatefid.amplified.design.products import sequence_products
from gatefid.amplified.design.rescore import layers_of
from gatefid.arrays import Codes, Complexes, from_digits
from gatefid.experiment.rounds import Round
from gatefid.experiment.sequence_scores import BlockScores
from gatefid.notes import Note, Topic
from gatefid.quantum.local_cliffords import CLIFFORDS

_SUSPECT_ERROR = 0.08
_SHALLOW, _DEEPEST, _MOST_SEQUENCES = 16, 1000, 50
"""A good gate has hardly decayed at the first depth. Deeper sequences add only significance."""

_SIGNIFICANT = 3.7
"""The standard errors, with the sequence as the unit, by which another convention must fit."""

_EXPLAINED = 0.8
"""The share of the contrast that it must explain. At depth 1, a wrong gate can explain half."""

_Z = np.diag([1, -1])


def _played_as(gates: Complexes) -> Callable[[Codes], Codes]:
    """The layers that an apparatus plays whose table holds these gates."""
    overlaps = np.abs(np.einsum("aij,bij->ab", gates, CLIFFORDS.conj()))
    places = overlaps.argmax(axis=1).astype(np.uint8)
    return lambda layers: places[layers]


_TRANSPOSED = CLIFFORDS.swapaxes(1, 2)
_MISTAKES: list[tuple[str, Callable[[Codes], Codes]]] = [
    ("the two Rz angles of each Clifford gate are swapped", _played_as(_TRANSPOSED)),
    ("the two Rz angles of each Clifford gate are swapped", _played_as(_Z @ _TRANSPOSED @ _Z)),
    ("each Clifford gate is played as its inverse", _played_as(_TRANSPOSED.conj())),
    ("each Clifford gate is played as its inverse", _played_as(_Z @ _TRANSPOSED.conj() @ _Z)),
    ("the layers are played from last to first", lambda layers: layers[:, ::-1]),
]
_OPPOSITE_SIGNS = _played_as(CLIFFORDS.conj())


def convention_notes(rounds: Sequence[Round], blocks: Sequence[GroupDecay]) -> list[Note]:
    """A note if another reading of the layers explains the outcomes of the worst block."""
    usable = [each for each in blocks if each.has_contrast]
    worst = max(usable, key=lambda each: each.estimate, default=None)
    if worst is None or worst.estimate < _SUSPECT_ERROR:
        return []
    block = rounds[0].plan.sequences[0].blocks[worst.group.members[0]]
    outcomes = _Outcomes(rounds, block)
    as_planned, contrast = outcomes.fit(lambda layers: layers)[1], worst.rate.points[0].mean

    def explains(played: Callable[[Codes], Codes]) -> bool:
        significance, fading = outcomes.fit(played)
        return significance > _SIGNIFICANT and fading > max(_EXPLAINED * contrast, as_planned + 0.2)

    for mistake, played in _MISTAKES:
        if explains(played):
            text = (
                f"The outcomes fit a good gate with other layers than the plan's, as if {mistake}. "
                "Check the layers' convention against gatefid.devices.CLIFFORD_ANGLES, whose "
                "columns are in time order, and measure again."
            )
            return [Note(Topic.CONTRADICTION, text)]
    if not explains(_OPPOSITE_SIGNS):
        return []
    text = (
        "The outcomes fit a good gate whose phases have the opposite sign. Either the gate is the "
        "complex conjugate of the target, or the layers' convention for the sign of Rz is reversed."
    )
    return [Note(Topic.ORDER, text)]


def plays_other_layers(rounds: Sequence[Round], blocks: Sequence[GroupDecay]) -> bool:
    """Whether that is so plain that nothing will be certified, however long the run goes on."""
    return any(note.topic is Topic.CONTRADICTION for note in convention_notes(rounds, blocks))


class _Outcomes:
    """The frequencies of one block's shallow sequences."""

    def __init__(self, rounds: Sequence[Round], block: BlockScores) -> None:
        self._gate, size, self._batches = block.matrix, len(block.matrix), []
        for plan, counts in rounds:
            layers, bits = layers_of(plan), counts.outcome[:, block.qubits]
            cells, kept = counts.setting * size + from_digits(bits & 1), (bits < 2).all(axis=1)
            table = np.bincount(cells, counts.count * kept, plan.circuits * size).reshape(-1, size)
            scores = plan.sequences[0]
            usable = np.isin(np.arange(plan.circuits), scores.setting[~scores.is_anchor])
            usable &= plan.settings.gated & table.any(axis=1)
            for depth in np.unique(layers.depth[(layers.depth > 0) & (layers.depth <= _DEEPEST)]):
                if len(rows := np.flatnonzero(usable & (layers.depth == depth))[:_MOST_SEQUENCES]):
                    steps = layers.start[rows, None] + np.arange(depth + 1)
                    frequencies = table[rows] / table[rows].sum(axis=1, keepdims=True)
                    self._batches.append((layers.table[steps][..., block.qubits], frequencies))

    def fit(self, played: Callable[[Codes], Codes]) -> tuple[float, float]:
        """By how many standard errors the ideal outcomes' pattern is seen, and how much of it."""
        overlaps, shallow, norm = [np.zeros(0)], 0.0, 1e-12
        for layers, seen in self._batches:
            chances = np.abs(sequence_products(played(layers), self._gate)[:, :, 0]) ** 2
            ideal = chances - 1 / len(self._gate)
            overlaps.append((ideal * seen).sum(axis=1))
            if layers.shape[1] <= _SHALLOW:
                shallow, norm = shallow + overlaps[-1].sum(), norm + (ideal**2).sum()
        each = np.concatenate(overlaps)
        return float(each.sum() / (np.linalg.norm(each) + 1e-12)), float(shallow / norm)
