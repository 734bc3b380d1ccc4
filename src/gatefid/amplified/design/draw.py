"""Draw the sequences of a schedule, and score them."""

from collections.abc import Sequence
from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from gatefid.amplified.design import scores
from gatefid.amplified.design.anchor import anchor_of
from gatefid.amplified.design.forecast import Forecast
from gatefid.amplified.design.products import layer_matrices, sequence_products
from gatefid.amplified.design.schedule import Batch, Schedule
from gatefid.arrays import Codes, Floats, Ints, from_digits, slices, to_digits
from gatefid.parallel import run_tasks
from gatefid.quantum.local_cliffords import CLIFFORDS
from gatefid.targets.factors import GateBlock

_TASK_STEPS = 1 << 20
"""Steps of one block in a task: some tenths of a second."""


class Scored(NamedTuple):
    """Those fields of one block's `BlockScores`, for some sequences."""

    table: Floats
    ideal: Floats
    weight: Floats
    ideal_z: Floats
    control: Floats


class Drawn(NamedTuple):
    """For each batch the layers (sequences, depth + 1, n); then by row, and for each block."""

    layers: list[Codes]
    shots: Ints
    blocks: list[Scored]


def draw(
    blocks: Sequence[GateBlock],
    schedule: Schedule,
    forecasts: Sequence[Forecast],
    rng: np.random.Generator,
    executor: Executor | None,
) -> Drawn:
    """The same generator gives the same sequences, whatever the executor.

    `forecasts` has what is expected of each block, which shapes its scores but not their mean.
    """
    qubits = sum(len(block.qubits) for block in blocks)
    start, *batches = schedule.batches
    starts, first = _pauli_circuits(blocks, start, schedule.every_pauli, rng)
    ends, pieces = [starts], [[own] for own in first]
    if schedule.anchor is not None:
        anchors, scored_anchors = _pauli_circuits(
            blocks, schedule.anchor, schedule.every_pauli, rng
        )
        ends.append(anchors)
        for own, scored in zip(pieces, scored_anchors, strict=True):
            own.append(scored)
    layers = [
        rng.integers(0, len(CLIFFORDS), (batch.sequences, batch.depth + 1, qubits), dtype=np.uint8)
        for batch in batches
    ]
    places = [
        (place, each[rows])
        for place in range(len(blocks))
        for each in layers
        for rows in slices(len(each), _TASK_STEPS // each.shape[1])
    ]
    tasks = [
        (blocks[place], each[:, :-1, blocks[place].qubits], forecasts[place], seed)
        for (place, each), seed in zip(places, rng.integers(0, 2**63, len(places)), strict=True)
    ]
    results = run_tasks(_finish, tasks, executor, "Drawing sequences")
    for (place, each), (last, scored) in zip(places, results, strict=True):
        each[:, -1, blocks[place].qubits] = last
        pieces[place].append(scored)
    shots = [
        (batch.shots + np.arange(batch.sequences, dtype=np.int64)) // batch.sequences
        for batch in schedule.in_order
    ]
    return Drawn(
        [*ends, *layers],
        np.concatenate(shots),
        [Scored(*map(np.concatenate, zip(*own, strict=True))) for own in pieces],
    )


def _pauli_circuits(
    blocks: Sequence[GateBlock], batch: Batch, every_pauli: bool, rng: np.random.Generator
) -> tuple[Codes, list[Scored]]:
    """The circuits of depth 0, or of the anchor, which end in a Pauli layer; and their scores."""
    qubits = sum(len(block.qubits) for block in blocks)
    if every_pauli:
        paulis = to_digits(np.arange(4**qubits), qubits, 4)
    else:
        paulis = rng.integers(0, 4, (batch.sequences, qubits), dtype=np.uint8)
    layers = np.repeat(scores.pauli_layers()[paulis][:, None], batch.depth + 1, axis=1)
    flips, ones, scored = (paulis == 1) | (paulis == 2), np.ones(len(paulis)), []
    for block in blocks:
        own = list(block.qubits)
        if batch.depth and (anchor := anchor_of(block.matrix)):
            layers[:, :, own] = anchor.layers(paulis[:, own])
        elif batch.depth:  # its bits must still be random, or they bias its neighbours' readout
            layers[:, 0, own] = scores.pauli_layers()[0]
        table = scores.start_tables(from_digits(flips[:, own]), len(own))
        scored.append(Scored(table, ones, ones, 1.0 - 2 * flips[:, own], 0 * ones))
    return layers, scored


def _finish(block: GateBlock, layers: Codes, forecast: Forecast, seed: int) -> tuple[Codes, Scored]:
    """The last layers of sequences that lack them, and the scores."""
    before = block.matrix @ sequence_products(layers, block.matrix)
    uniform_share, depth = forecast.signal.uniform_share, layers.shape[1]
    last, weight = scores.draw_last_layers(before, uniform_share, np.random.default_rng(seed))
    products = layer_matrices(last) @ before
    table, ideal = scores.score_tables(products, weight)
    expected, control = forecast.contrast * float(forecast.ratio(depth)), np.zeros(len(ideal))
    if forecast.signal.needs_control:
        shares = scores.control_shares(
            before, uniform_share, expected, forecast.signal.limit(depth)
        )
        control = shares * expected * (ideal - 1)
    return last, Scored(table, ideal, weight, scores.ideal_z(products), control)
