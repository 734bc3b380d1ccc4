"""The stored form of sequences and their scores. Inconsistent content raises ValueError."""

from collections.abc import Sequence

import numpy as np

from gatefid.experiment.layers import Layers
from gatefid.experiment.sequence_scores import BlockScores, SequenceScores
from gatefid.experiment.settings import Settings
from gatefid.files.plans import schema as stored
from gatefid.files.plans.schema import Packed
from gatefid.quantum.local_cliffords import CLIFFORDS


def encode_layers(layers: Layers) -> stored.StoredLayers:
    return stored.StoredLayers(
        depth=Packed.of(layers.depth, "i8"), table=Packed.of(layers.in_order(), "u1")
    )


def decode_layers(layers: stored.StoredLayers, rows: int, qubits: int) -> Layers:
    depth = layers.depth.array("i8", rows)
    if (depth < 0).any():
        raise ValueError("a depth is negative")
    table = layers.table.array("u1", sum(depth.tolist()) + rows, qubits)
    if table.max(initial=0) >= len(CLIFFORDS):
        raise ValueError("a layer holds an unknown gate")
    return Layers.packed(table, depth)


def encode_scores(scores: SequenceScores) -> stored.StoredSequences:
    return stored.StoredSequences(
        setting=Packed.of(scores.setting, "i8"),
        blocks=[
            stored.StoredBlock(
                qubits=list(block.qubits),
                matrix=Packed.of(block.matrix, "c16"),
                table=Packed.of(block.table, "f8"),
                ideal=Packed.of(block.ideal, "f8"),
                weight=Packed.of(block.weight, "f8"),
                tilted=block.tilted,
                expected_error=block.expected_error,
                expected_contrast=block.expected_contrast,
                ideal_z=None if block.ideal_z is None else Packed.of(block.ideal_z, "f8"),
                control=None if block.control is None else Packed.of(block.control, "f8"),
                anchored=block.anchored,
            )
            for block in scores.blocks
        ],
        every_pauli=scores.every_pauli,
        uniform_share=scores.uniform_share,
        aim=scores.aim,
        scatter=scores.scatter,
        anchors=Packed.of(scores.is_anchor, "u1"),
    )


def decode_scores(
    sequences: Sequence[stored.StoredSequences], settings: Settings
) -> tuple[SequenceScores, ...]:
    """Each row of `settings` must be scored once, and each qubit be in one block."""
    decoded = tuple(_decode(each) for each in sequences)
    rows = np.sort(np.concatenate([np.zeros(0, np.int64), *(each.setting for each in decoded)]))
    if settings.layers is None or not np.array_equal(rows, settings.number):
        raise ValueError("the sequences and their scores do not match")
    for each in decoded:
        depth, gated = settings.layers.depth[each.setting], settings.gated[each.setting]
        qubits = sorted(qubit for block in each.blocks for qubit in block.qubits)
        if qubits != list(range(settings.qubits)) or gated.any() != gated.all():
            raise ValueError("the blocks or the sequences of one decay do not belong together")
        starts = int((depth == 0).sum())
        if not 0 < starts < len(depth) - each.is_anchor.sum() or (
            each.every_pauli and starts != 4**settings.qubits
        ):
            raise ValueError("a decay lacks some of its depths")
    return decoded


def _decode(scores: stored.StoredSequences) -> SequenceScores:
    setting = scores.setting.array("i8", None)
    blocks = []
    for block in scores.blocks:
        size = 2 ** len(block.qubits)
        matrix = block.matrix.array("c16", size, size)
        if not np.allclose(matrix @ matrix.conj().T, np.eye(size)):
            raise ValueError("a block's gate is not unitary")
        means, shape = block.ideal_z, (len(setting), len(block.qubits))
        blocks.append(
            BlockScores(
                qubits=tuple(block.qubits),
                matrix=matrix,
                table=block.table.array("f8", len(setting), size),
                ideal=block.ideal.array("f8", len(setting)),
                weight=block.weight.array("f8", len(setting)),
                tilted=block.tilted,
                expected_error=block.expected_error,
                expected_contrast=block.expected_contrast,
                anchored=block.anchored,
                ideal_z=None if means is None else means.array("f8", *shape).clip(-1, 1),
                control=None if block.control is None else block.control.array("f8", len(setting)),
            )
        )
    anchors = None if scores.anchors is None else scores.anchors.array("u1", len(setting)) > 0
    return SequenceScores(
        anchors=anchors,
        setting=setting,
        blocks=tuple(blocks),
        every_pauli=scores.every_pauli,
        uniform_share=scores.uniform_share,
        aim=scores.aim,
        scatter=scores.scatter,
    )
