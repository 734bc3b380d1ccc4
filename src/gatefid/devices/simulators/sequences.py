"""Sequences of the gate between layers of one-qubit Clifford gates, simulated exactly.

Each block's density matrix is carried through the sequence, so the time follows the layers and not
the shots. Only depolarizing of the whole register ties blocks together. It leaves a product state,
so they are independent again once the last gate at which it struck is drawn for each shot.
Slow noise and loss are left to `histories`.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial, reduce

import numpy as np

from gatefid.arrays import Array, Codes, Complexes, Floats, Ints, to_digits
from gatefid.devices.simulators import evolution, histories, simulated, tables
from gatefid.devices.simulators.evolution import Cycle
from gatefid.devices.simulators.noise import Noise
from gatefid.errors import LimitError
from gatefid.experiment.counts import Counts
from gatefid.experiment.settings import Settings
from gatefid.targets.factors import MAX_AMPLIFIED_QUBITS, GateBlock, gate_blocks
from gatefid.targets.target import Target

_MANY_SHOTS = 10**7
"""Blocks are sampled shot by shot. Past this, a narrow register is quicker as one block."""

_ENTRIES_A_BATCH, _FEWEST_LANES, _MOST_LANES = 1 << 15, 64, 500
"""The states of a batch stay in cache, and are enough to hide the interpreter's time a step."""

_GATES_A_BATCH = 1 << 24


def channel_jobs(
    kraus: Complexes, levels: tuple[int, ...], noise: Noise, settings: Settings
) -> list[simulated.Job]:
    """The work of running gated sequences of one channel on the whole register."""
    if not len(settings):
        return []
    if tables.table_size(levels) > 4**MAX_AMPLIFIED_QUBITS:
        raise _too_large(f"a channel on {len(levels)} qubits with up to {max(levels)} levels")
    cycle = _cycle(kraus, levels, noise.steady)
    if noise.differs_by_shot:
        return _shot_jobs([cycle], noise, settings)
    task = partial(_sample_whole, cycle, noise)
    return [(task, batch) for batch in _batches(settings, tables.table_size(levels))]


def gate_jobs(gate: Target, noise: Noise, settings: Settings) -> list[simulated.Job]:
    """The work of running gated sequences of a unitary gate."""
    if not len(settings):
        return []
    try:
        blocks = gate_blocks(gate)
    except LimitError:
        raise _too_large(f"this gate on {gate.qubits:,} qubits") from None
    if len(blocks) == 1 or (_is_better_whole(settings) and not noise.differs_by_shot):
        return channel_jobs(gate.matrix[None], (2,) * gate.qubits, noise, settings)
    return _block_jobs(blocks, noise, settings)


def idle_jobs(noise: Noise, settings: Settings) -> list[simulated.Job]:
    """The work of running the layers alone."""
    n = settings.qubits
    if n <= 2 or _is_better_whole(settings):
        return channel_jobs(np.eye(1 << n, dtype=complex)[None], (2,) * n, noise.idle(), settings)
    pairs = [tuple(range(first, min(first + 2, n))) for first in range(0, n, 2)]
    blocks = [GateBlock(pair, np.eye(1 << len(pair), dtype=complex)) for pair in pairs]
    return _block_jobs(blocks, noise.idle(), settings) if len(settings) else []


def _is_better_whole(settings: Settings) -> bool:
    return settings.qubits <= MAX_AMPLIFIED_QUBITS and bool(settings.shots.sum() > _MANY_SHOTS)


def _block_jobs(
    blocks: Sequence[GateBlock], noise: Noise, settings: Settings
) -> list[simulated.Job]:
    local = replace(noise.steady, survival=1.0, weights=np.zeros(0), resets=np.zeros((0, 4)))
    known: dict[bytes, Cycle] = {}
    cycles = []
    for qubits, matrix in blocks:
        if (key := matrix.tobytes()) not in known:
            known[key] = _cycle(matrix[None], (2,) * len(qubits), local)
        cycles.append(replace(known[key], qubits=qubits))
    if noise.differs_by_shot:
        return _shot_jobs(cycles, noise, settings)
    return _jobs_by_shots(partial(_sample_blocks, cycles, noise), cycles, settings)


def _shot_jobs(cycles: list[Cycle], noise: Noise, settings: Settings) -> list[simulated.Job]:
    histories.check_size(cycles, settings)
    return _jobs_by_shots(partial(histories.sample, cycles, noise), cycles, settings)


def _jobs_by_shots(
    task: Callable[[Settings, int], Counts], cycles: list[Cycle], settings: Settings
) -> list[simulated.Job]:
    return [
        (task, chunk)
        for batch in _batches(settings, max(len(cycle.step) for cycle in cycles))
        for chunk in simulated.by_shots(batch, len(batch))
    ]


def _too_large(what: str) -> LimitError:
    return LimitError(
        f"Sequences of {what} are too large to simulate: what runs may connect "
        f"{MAX_AMPLIFIED_QUBITS} qubits with two levels, or 4 with three.",
        "Simulate one block at a time, or use the protocol choi or classical.",
    )


def _cycle(kraus: Complexes, levels: tuple[int, ...], noise: Noise) -> Cycle:
    nothing = np.eye(kraus.shape[1], dtype=complex)[None]
    return Cycle(
        qubits=tuple(range(len(levels))),
        levels=levels,
        step=_step(kraus, levels, noise),
        without_gate=_step(nothing, levels, noise) if noise.loss else None,
    )


def _step(kraus: Complexes, levels: tuple[int, ...], noise: Noise) -> Floats:
    """The error of the layer before, then the gate, then its noise."""
    pulses = tables.on_qubit_levels(noise.pulse, levels)
    shrinking: Array = reduce(lambda left, right: np.kron(left, right), map(np.diagonal, pulses))
    matrix = tables.transfer(kraus, levels) * shrinking
    return tables.after_noise(matrix.T, noise, levels).T


def _batches(settings: Settings, size: int) -> Iterator[Settings]:
    """The sequences from the deepest to the shallowest, a few hundred at a time."""
    assert settings.layers is not None
    order = np.argsort(-settings.layers.depth, kind="stable")
    lanes = min(max(_ENTRIES_A_BATCH // size, _FEWEST_LANES), _MOST_LANES)
    while len(order):
        gates = (int(settings.layers.depth[order[0]]) + 1) * settings.qubits
        rows = max(min(lanes, _GATES_A_BATCH // gates), 1)
        yield settings.take(order[:rows])
        order = order[rows:]


def _sample_whole(cycle: Cycle, noise: Noise, settings: Settings, seed: int) -> Counts:
    assert settings.layers is not None
    chances = evolution.chances(
        cycle, noise, evolution.by_lane(settings.layers), settings.layers.depth
    )
    return simulated.draw_with_loss(chances, cycle.levels, settings, np.random.default_rng(seed))


def _sample_blocks(cycles: list[Cycle], noise: Noise, settings: Settings, seed: int) -> Counts:
    assert settings.layers is not None
    rng, depth = np.random.default_rng(seed), settings.layers.depth
    lane = np.repeat(np.arange(len(settings)), settings.shots)
    since = depth[lane]
    if noise.survival < 1:
        since = rng.geometric(1 - noise.survival, len(lane)) - 1
    struck = np.flatnonzero(since < depth[lane])
    if len(struck):
        kind = rng.choice(len(noise.weights), len(struck), p=noise.weights / noise.weights.sum())
    forwards, backwards = evolution.by_lane(settings.layers), None
    if len(struck) and not noise.is_unital:
        backwards = evolution.INVERSES[evolution.by_lane(settings.layers, backwards=True)]
    bits = np.empty((len(lane), settings.qubits), np.uint8)
    for cycle in cycles:
        qubits = list(cycle.qubits)
        chances = evolution.chances(cycle, noise, forwards[qubits], depth)[lane]
        if len(struck):
            effects = reduce(np.kron, [tables.effects(noise.readout, 2)[3]] * len(qubits))
            chances[struck] = effects[:, 0]  # unital noise keeps the mixed state as it is
            if backwards is not None:
                for outcome, effect in enumerate(effects):
                    after = _after_resets(cycle, noise, effect, backwards[qubits], depth)
                    chances[struck, outcome] = after[since[struck], kind, lane[struck]]
        passed = chances[:, :-1].cumsum(axis=1) <= rng.random((len(lane), 1))
        bits[:, qubits] = to_digits(passed.sum(axis=1), len(qubits))
    return simulated.tally(settings.number[lane], bits)


def _after_resets(cycle: Cycle, noise: Noise, effect: Floats, gates: Codes, depth: Ints) -> Floats:
    """An outcome's chance by (gates since the reset, kind of reset, lane).

    The measurement is carried backwards, so that one sweep serves every time of reset.
    """
    resets = np.array([tables.product(reset, cycle.levels) for reset in noise.resets])
    chances = np.zeros((depth[0] + 1, len(resets), len(depth)))
    backwards = replace(cycle, step=cycle.step.T)
    for time, state in enumerate(evolution.evolve(effect, backwards, gates, depth)):
        chances[time, :, : state.shape[1]] = resets @ state
    return chances
