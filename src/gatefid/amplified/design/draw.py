"""Draw the sequences of a schedule, and score them."""

from collections.abc import Sequence
from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from gatefid.amplified.design import scores
from gatefid.amplified.design.products import layer_matrices, sequence_products
from gatefid.amplified.design.schedule import Schedule
from gatefid.arrays import Codes, Floats, Ints, from_digits, slices, to_digits
from gatefid.parallel import run_tasks
from gatefid.quantum.local_cliffords import CLIFFORDS
from gatefid.targets.factors import GateBlock

_TASK_STEPS = 1 << 20
"""Steps of one block in a task: some tenths of a second."""


class Scored(NamedTuple):
    """One block's `BlockScores.table`, `ideal` and `weight`, for some sequences."""

    table: Floats
    ideal: Floats
    weight: Floats


class Drawn(NamedTuple):
    """For each batch the layers (sequences, depth + 1, n); then by row, and for each block."""

    layers: list[Codes]
    shots: Ints
    blocks: list[Scored]


def draw(
    blocks: Sequence[GateBlock],
    schedule: Schedule,
    uniform_share: float,
    rng: np.random.Generator,
    executor: Executor | None,
) -> Drawn:
    """The same generator gives the same sequences, whatever the executor."""
    qubits = sum(len(block.qubits) for block in blocks)
    start, *batches = schedule.batches
    if schedule.every_pauli:
        paulis = to_digits(np.arange(4**qubits), qubits, 4)
    else:
        paulis = rng.integers(0, 4, (start.sequences, qubits), dtype=np.uint8)
    flips, ones = (paulis == 1) | (paulis == 2), np.ones(len(paulis))
    pieces = [
        [Scored(scores.start_tables(from_digits(flips[:, own]), len(own)), ones, ones)]
        for own in (list(block.qubits) for block in blocks)
    ]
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
        (blocks[place], each[:, :-1, blocks[place].qubits], uniform_share, seed)
        for (place, each), seed in zip(places, rng.integers(0, 2**63, len(places)), strict=True)
    ]
    results = run_tasks(_finish, tasks, executor, "Drawing sequences")
    for (place, each), (last, scored) in zip(places, results, strict=True):
        each[:, -1, blocks[place].qubits] = last
        pieces[place].append(scored)
    shots = [
        (batch.shots + np.arange(batch.sequences, dtype=np.int64)) // batch.sequences
        for batch in schedule.batches
    ]
    return Drawn(
        [scores.pauli_layers()[paulis][:, None], *layers],
        np.concatenate(shots),
        [Scored(*map(np.concatenate, zip(*own, strict=True))) for own in pieces],
    )


def _finish(
    block: GateBlock, layers: Codes, uniform_share: float, seed: int
) -> tuple[Codes, Scored]:
    """The last layers of sequences that lack them, and the scores."""
    before = block.matrix @ sequence_products(layers, block.matrix)
    last, weight = scores.draw_last_layers(before, uniform_share, np.random.default_rng(seed))
    return last, Scored(*scores.score_tables(layer_matrices(last) @ before, weight), weight)
