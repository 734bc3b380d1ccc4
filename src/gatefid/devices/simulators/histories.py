"""Sequences under noise that gives each shot a history of its own: slow angles and lost qubits.

Neither depends on the state, so a shot's history is drawn first: each qubit's angle, the gate
after which it is lost, and the last gate at which the whole register is depolarized. Given those,
the blocks are independent, and each one's density matrix is carried through in a lane of its own.
A lost qubit stays in the table, but its block's gate no longer runs, so it touches no other.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from gatefid.arrays import Codes, Floats, Ints, slices
from gatefid.devices.simulators import evolution, simulated, tables
from gatefid.devices.simulators.noise import Noise
from gatefid.errors import LimitError
from gatefid.experiment.counts import Counts
from gatefid.experiment.settings import Settings

_ENTRIES_A_BATCH, _GATES_A_BATCH, _FEWEST_LANES = 1 << 15, 1 << 24, 64

_MOST_ENTRIES = 10**12
"""Entries of a table, summed over the gates of all shots. This many take about an hour."""

_NEVER = np.iinfo(np.int64).max


@dataclass(frozen=True, eq=False, kw_only=True)
class _History:
    """By lane, what is drawn. `angles` and `lost_after` are (n, lanes), and gates count from 1."""

    angles: Floats
    lost_after: Ints
    reset_at: Ints
    reset_kind: Ints


def check_size(cycles: Sequence[evolution.Cycle], settings: Settings) -> None:
    """Refuse what would take hours."""
    gates = float(settings.gates @ settings.shots.astype(float))
    if gates * sum(len(cycle.step) for cycle in cycles) > _MOST_ENTRIES:
        raise LimitError(
            f"Slow noise and loss are simulated shot by shot, and {gates:,.0f} applications of "
            "this gate are too many for that.",
            "Ask for fewer shots, or leave that noise out.",
        )


def sample(
    cycles: Sequence[evolution.Cycle], noise: Noise, settings: Settings, seed: int
) -> Counts:
    """Counts of sequences that come deepest first.

    The steps of a single cycle include the depolarizing of the register, and those of several
    leave it out.
    """
    assert settings.layers is not None
    rng, row = np.random.default_rng(seed), np.repeat(np.arange(len(settings)), settings.shots)
    gates = evolution.by_lane(settings.layers)
    lanes = max(_ENTRIES_A_BATCH // max(len(cycle.step) for cycle in cycles), _FEWEST_LANES)
    lanes = max(min(lanes, _GATES_A_BATCH // gates[..., 0].size), 1)
    bits = np.empty((len(row), settings.qubits), np.uint8)
    for batch in slices(len(row), lanes):
        depth = settings.layers.depth[row[batch]]
        history = _draw(noise, settings.qubits, depth, rng, resets=len(cycles) > 1)
        for cycle in cycles:
            own = gates[list(cycle.qubits), : depth[0] + 1].take(row[batch], axis=2)
            between = partial(_between, cycle, noise, history, _turns(cycle, history))
            chances = evolution.chances(cycle, noise, own, depth, between)
            bits[batch, cycle.qubits] = _one_outcome_each(chances, cycle.levels, rng)
        bits[batch][(history.lost_after <= depth).T] = noise.loss_reads
    return simulated.tally(settings.number[row], bits)


def _draw(
    noise: Noise, qubits: int, depth: Ints, rng: np.random.Generator, *, resets: bool
) -> _History:
    shape = qubits, len(depth)
    reset_at, kind = np.zeros((2, len(depth)), np.int64)
    if resets and noise.survival < 1:
        reset_at = depth + 1 - rng.geometric(1 - noise.survival, len(depth))
        kind = rng.choice(len(noise.weights), len(depth), p=noise.weights / noise.weights.sum())
    return _History(
        angles=rng.normal(0, noise.slow, shape),
        lost_after=rng.geometric(noise.loss, shape) if noise.loss else np.full(shape, _NEVER),
        reset_at=reset_at,
        reset_kind=kind,
    )


def _turns(cycle: evolution.Cycle, history: _History) -> list[tuple[Floats, Floats]]:
    """By qubit of the cycle, the cosine and the sine of each lane's angle, unless all are 0."""
    angles = history.angles[list(cycle.qubits)]
    return list(zip(np.cos(angles), np.sin(angles), strict=True)) if angles.any() else []


def _between(
    cycle: evolution.Cycle,
    noise: Noise,
    history: _History,
    turns: list[tuple[Floats, Floats]],
    time: int,
    before: Floats,
    lanes: int,
) -> Floats:
    """The first `lanes` tables after gate number `time` and its noise."""
    from gatefid.devices.simulators.layer_kernel import turn_about_z

    state = cycle.after_step(before, lanes)
    if cycle.without_gate is not None:
        lost = np.flatnonzero((history.lost_after[cycle.qubits, :lanes] < time).any(axis=0))
        state[:, lost] = cycle.without_gate @ before[:, lost]
    reset = np.flatnonzero(history.reset_at[:lanes] == time)
    if len(reset):
        states = np.array([tables.product(each, cycle.levels) for each in noise.steady.resets])
        state[:, reset] = states[history.reset_kind[reset]].T
    for place, (cos, sin) in enumerate(turns):
        shape = tables.table_size(cycle.levels[:place]), cycle.levels[place] + 2, -1, lanes
        turn_about_z(state.reshape(shape), cos, sin)
    return state


def _one_outcome_each(chances: Floats, levels: Sequence[int], rng: np.random.Generator) -> Codes:
    """An outcome from each row of chances. What a row lacks is flagged on every qubit."""
    edges = np.cumsum(simulated.with_remainder(chances), axis=1)
    cell = (edges[:, :-1] <= rng.random((len(edges), 1)) * edges[:, -1:]).sum(axis=1)
    return tables.outcome_digits(cell, levels)
