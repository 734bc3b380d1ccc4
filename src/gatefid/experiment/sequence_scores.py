"""The rule that scores the outcomes of random sequences."""

from dataclasses import dataclass

import numpy as np

from gatefid.arrays import Complexes, Floats, Ints, Mask, distinct_rows


@dataclass(frozen=True, eq=False, kw_only=True)
class BlockScores:
    """The scores of one block of the target, a row for each sequence.

    Attributes:
        matrix: The ideal gate on `qubits`, against which the outcomes are scored.
        table: The score of each outcome on `qubits`, of shape (rows, d), with `weight` included.
        ideal: The mean score on a flawless device.
        weight: The chance of the last layer under a uniform draw, over the chance that it had.
        tilted: Whether the last layers were drawn to suit `matrix`, which keeps the scores small.
        expected_error: A guess at 1 − F_av, made before the draw. It only sizes the bets.
        expected_contrast: Likewise, a guess at the mean score at depth 0.
        ideal_z: The mean of Z on each qubit (rows, n) on a flawless device, if it was stored.
        control: What the bets take off each row's scores. Its mean is 0, and it keeps their range.
        anchored: Whether the plan's `anchors` measure this block's readout.
    """

    qubits: tuple[int, ...]
    matrix: Complexes
    table: Floats
    ideal: Floats
    weight: Floats
    tilted: bool
    expected_error: float
    expected_contrast: float
    ideal_z: Floats | None = None
    control: Floats | None = None
    anchored: bool = False


@dataclass(frozen=True, eq=False, kw_only=True)
class SequenceScores:
    """The sequences of one decay: those with the gate, or those of the layers alone.

    Attributes:
        setting: The setting of each row of the blocks' tables.
        every_pauli: Whether depth 0 runs each Pauli layer once. Otherwise they were drawn.
        uniform_share: The share of last layers that were drawn uniformly.
        aim: How far scatter alone is expected to leave the error open in the end, as a share of it.
        scatter: A guess at how far sequences differ, from 0 (depolarizing) to 1 (unitary errors).
        anchors: By row, whether it is no random sequence, but one gate and then a Pauli layer.
            Those are scored as depth 0 is, and measure the readout after a gate.
    """

    setting: Ints
    blocks: tuple[BlockScores, ...]
    every_pauli: bool
    uniform_share: float
    aim: float
    scatter: float
    anchors: Mask | None = None

    @property
    def is_anchor(self) -> Mask:
        """`anchors`, or all false where there are none."""
        return np.zeros(len(self.setting), bool) if self.anchors is None else self.anchors

    @property
    def flips(self) -> Ints:
        """For depth 0 and the anchors, a number that is equal where the same qubits are flipped."""
        right = np.array([block.table.argmax(axis=1) for block in self.blocks]).T
        return distinct_rows(right)[1]

    @property
    def draws(self) -> int:
        """The circuits that were drawn at random."""
        qubits = sum(len(block.qubits) for block in self.blocks)
        fixed = 4**qubits + self.is_anchor.sum() if self.every_pauli else 0
        return len(self.setting) - int(fixed)
