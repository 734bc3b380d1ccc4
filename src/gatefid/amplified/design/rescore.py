"""Score a plan's sequences against the gate with Z rotations, or score only some of them.

The interval stays certified if neither choice comes from the counts that are scored.
"""

from dataclasses import replace

import numpy as np

from gatefid.amplified.design.products import sequence_products
from gatefid.amplified.design.scores import score_tables
from gatefid.arrays import Floats, Ints, Mask
from gatefid.experiment.layers import Layers
from gatefid.experiment.plan import Plan
from gatefid.experiment.sequence_scores import SequenceScores
from gatefid.quantum.phases import z_diagonal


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
    depths, blocks = layers.depth[scores.setting], []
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
        blocks.append(replace(block, matrix=gate, table=table, ideal=ideal, tilted=False))
    return replace(plan, sequences=(replace(scores, blocks=tuple(blocks)), *others))


def without(plan: Plan, settings: Ints) -> Plan:
    """The plan with these settings of its cycle left unscored."""
    scores, *others = plan.sequences
    kept = only_rows(scores, ~np.isin(scores.setting, settings))
    return replace(plan, sequences=(kept, *others))


def only_rows(scores: SequenceScores, kept: Mask) -> SequenceScores:
    """The scores of some of the sequences."""
    blocks = tuple(
        replace(block, table=block.table[kept], ideal=block.ideal[kept], weight=block.weight[kept])
        for block in scores.blocks
    )
    return replace(scores, setting=scores.setting[kept], blocks=blocks)
