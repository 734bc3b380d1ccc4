"""Score a plan's sequences against the gate with Z rotations, or score only some of them.

The interval stays certified if neither choice comes from the counts that are scored.
"""

from dataclasses import replace

import numpy as np

from gatefid.amplified.design.products import sequence_products
from gatefid.amplified.design.scores import ideal_z, score_tables
from gatefid.arrays import Floats, Ints, Mask
from gatefid.experiment.layers import Layers
from gatefid.experiment.plan import Plan
from gatefid.experiment.sequence_scores import BlockScores, SequenceScores
from gatefid.quantum.phases import z_diagonal

_BY_ROW = ("table", "ideal", "weight", "ideal_z", "control")


def layers_of(plan: Plan) -> Layers:
    """The layers of an amplified plan, which always has them."""
    assert plan.settings.layers is not None
    return plan.settings.layers


def rescored(plan: Plan, phases: Floats) -> Plan:
    """The plan with its cycle scored against Rz(phases)†·U. Its counts still fit.

    Where the last layers were drawn to suit U, the scores have a wide range and the interval is
    wide. A plan that was drawn without that tilt scores every gate alike.
    """
    layers, (scores, *others) = layers_of(plan), plan.sequences
    depths, blocks = layers.depth[scores.setting] * ~scores.is_anchor, []
    for block in scores.blocks:
        gate = z_diagonal(-phases[list(block.qubits)])[:, None] * block.matrix
        table, ideal, columns = (
            block.table.copy(),
            block.ideal.copy(),
            layers.table[:, block.qubits],
        )
        for depth in np.unique(depths[depths > 0]).tolist():
            own = depths == depth
            steps = layers.start[scores.setting[own], None] + np.arange(depth + 1)
            products = sequence_products(columns[steps], gate)
            table[own], ideal[own] = score_tables(products, block.weight[own])
        blocks.append(
            replace(
                block,
                matrix=gate,
                table=table,
                ideal=ideal,
                tilted=False,
                ideal_z=None,
                control=None,
            )
        )
    return replace(plan, sequences=(replace(scores, blocks=tuple(blocks)), *others))


def ideal_z_of(block: BlockScores, layers: Layers) -> Floats:
    """`block.ideal_z`, computed from its sequences' `layers` where the plan does not hold it."""
    if block.ideal_z is not None:
        return block.ideal_z
    means, columns = np.empty((len(layers.depth), len(block.qubits))), layers.table[:, block.qubits]
    for depth in np.unique(layers.depth).tolist():
        own = layers.depth == depth
        steps = layers.start[own, None] + np.arange(depth + 1)
        means[own] = ideal_z(sequence_products(columns[steps], block.matrix))
    return means


def without(plan: Plan, settings: Ints) -> Plan:
    """The plan with these settings of its cycle left unscored."""
    scores, *others = plan.sequences
    kept = only_rows(scores, ~np.isin(scores.setting, settings))
    return replace(plan, sequences=(kept, *others))


def only_rows(scores: SequenceScores, kept: Mask) -> SequenceScores:
    """The scores of some of the sequences."""

    def cut(block: BlockScores) -> BlockScores:
        columns = {name: getattr(block, name) for name in _BY_ROW}
        return replace(block, **{k: own[kept] for k, own in columns.items() if own is not None})

    blocks = tuple(map(cut, scores.blocks))
    return replace(
        scores, setting=scores.setting[kept], blocks=blocks, anchors=scores.is_anchor[kept]
    )
