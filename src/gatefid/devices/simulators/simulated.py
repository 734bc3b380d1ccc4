"""What the built-in devices share: cutting a request into seeded tasks, and drawing shots."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from gatefid.arrays import Codes, Floats, Ints, Mask, slices, to_digits
from gatefid.devices.base import Request
from gatefid.devices.simulators import tables
from gatefid.devices.simulators.noise import Noise
from gatefid.errors import LimitError
from gatefid.experiment.counts import LEAKED, Counts
from gatefid.experiment.settings import Settings
from gatefid.limits import most_rows
from gatefid.parallel import run_tasks

_BITS_A_TASK = 1 << 22

_ROUNDING = 1e-9
"""The trace that a million steps of arithmetic may lose."""

Job = tuple[Callable[[Settings, int], Counts], Settings]
"""A function of settings and a seed, and the settings to give it."""


def simulate(request: Request, noise: Noise, jobs: list[Job]) -> Iterator[Counts]:
    """Run the jobs, and then the calibrations: rows with neither the gate nor layers."""
    rng = np.random.default_rng(request.seed)
    flawless = not noise.has_readout_error and not noise.wrong_sign and not noise.loss
    tasks = [(*job, noise, int(rng.integers(1 << 63))) for job in jobs]
    for counts in run_tasks(_run, tasks, request.executor, None):
        yield replace(counts, simulated=flawless)
    if request.settings.layers is not None:
        return
    for chunk in by_shots(request.settings.take(~request.settings.gated), 1):
        row = np.repeat(np.arange(len(chunk)), chunk.shots)
        bits: Codes = chunk.prepare[row] & 1
        if noise.wrong_sign:
            bits ^= rng.random(bits.shape) < noise.wrong_sign
        bits = noise.idle().on_bits(bits, chunk.measure[row], rng)
        yield replace(tally(chunk.number[row], bits), simulated=flawless)


def _run(
    task: Callable[[Settings, int], Counts], settings: Settings, noise: Noise, seed: int
) -> Counts:
    """One job, and then the marks of leakage and loss, which do not depend on the state."""
    counts, rng = task(settings, seed), np.random.default_rng([seed, 1])
    # In a sequence a loss stops the later gates, so there the task has drawn it.
    loss = noise.loss if settings.layers is None else 0.0
    for each, mark in (loss, noise.loss_reads), (noise.leakage, LEAKED):
        if each:
            order = np.argsort(settings.number)
            place = order[np.searchsorted(settings.number[order], counts.setting)]
            chance = 1 - (1 - each) ** settings.gates[place]
            row, struck, count = _strike(counts.count, chance, settings.qubits, rng)
            outcome = np.where(struck, np.uint8(mark), counts.outcome[row])
            counts = Counts(counts.setting[row], outcome, count)
    repeats = loss or noise.leakage or len(np.unique(settings.number)) < len(settings)
    return counts.merged() if repeats else counts


def as_prepared(request: Request, noise: Noise) -> Settings:
    """The gated rows, grouped by input, with the shots of each shared among what is prepared."""
    settings = request.settings
    if noise.wrong_sign:
        settings = settings.take(settings.gated)
        chance = np.full(len(settings), noise.wrong_sign)
        rng = np.random.default_rng([request.seed, 1])
        row, wrong, shots = _strike(settings.shots, chance, settings.qubits, rng)
        settings = replace(settings.take(row), prepare=settings.prepare[row] ^ wrong, shots=shots)
    return settings.by_input()


def _strike(
    shots: Ints, chance: Floats, qubits: int, rng: np.random.Generator
) -> tuple[Ints, Mask, Ints]:
    """Strike each qubit of each shot with its row's chance: rows of (row, qubits struck, shots)."""
    row, shots, parents = np.arange(len(shots)), shots.copy(), []
    start = len(row)
    for _ in range(qubits):
        moved = rng.binomial(shots, chance[row])
        parents.append(np.flatnonzero(moved))
        row = np.append(row, row[parents[-1]])
        shots = np.append(shots - moved, moved[parents[-1]])
        if len(row) > most_rows(qubits):
            raise LimitError(
                f"Thermal, pulse, loss or leakage noise splits these shots into more than "
                f"{most_rows(qubits):,.0f} cases, which is too many to simulate.",
                "Ask for fewer shots, or leave that noise out.",
            )
    struck = np.zeros((len(row), qubits), bool)
    for qubit, parent in enumerate(parents):
        struck[start : start + len(parent)] = struck[parent]
        struck[start : start + len(parent), qubit] = True
        start += len(parent)
    return row[shots > 0], struck[shots > 0], shots[shots > 0]


def by_rows(settings: Settings, rows: int) -> list[Settings]:
    """Chunks of at most `rows` settings."""
    return [settings.take(chunk) for chunk in slices(len(settings), rows)]


def by_shots(settings: Settings, rows: int) -> list[Settings]:
    """Chunks of at most `rows` settings, whose single shots also fit in memory."""
    most = max(_BITS_A_TASK // settings.qubits, 1)
    pieces = -(-settings.shots // most)
    shots = np.full(int(pieces.sum()), most)
    shots[np.cumsum(pieces) - 1] = settings.shots - (pieces - 1) * most
    cut = replace(settings.take(np.repeat(np.arange(len(settings)), pieces)), shots=shots)
    label = (np.cumsum(shots) - 1) // most + np.arange(len(cut)) // max(rows, 1)
    edges = [*np.flatnonzero(np.diff(label, prepend=-1)), len(cut)]
    return [cut.take(slice(start, stop)) for start, stop in pairwise(edges)]


def _on_grid(chances: Floats) -> Floats:
    """Rows that add up to 1, without the last bits that depend on the processor.

    NumPy draws otherwise for a chance just above 0 or 1/2 than for one just below. Chances on a
    binary grid add up exactly, so a seed gives the same counts however the processor rounds.
    """
    steps = np.rint(chances * (2.0**36 / chances.sum(axis=1, keepdims=True)))
    shares: Floats = steps / steps.sum(axis=1, keepdims=True)
    return shares


def draw_outcomes(
    chances: Floats, shots: Ints, rng: np.random.Generator
) -> tuple[Ints, Codes, Ints]:
    """Multinomial shots from probabilities (rows, d): rows of (row, bits, count), in order."""
    chances = _on_grid(np.maximum(chances, 0))
    rows, d = chances.shape
    if shots.sum() * 4 < chances.size:  # few shots: look each one up
        row = np.repeat(np.arange(rows), shots)
        found = np.searchsorted(np.cumsum(chances), row + rng.random(len(row)), side="right")
        cell, count = np.unique(np.clip(found, row * d, row * d + d - 1), return_counts=True)
    else:
        table = rng.multinomial(shots, chances).ravel()
        cell = np.flatnonzero(table)
        count = table[cell]
    return cell // d, to_digits(cell % d, d.bit_length() - 1), count


def with_remainder(chances: Floats) -> Floats:
    """The chances of `tables.effects`, and in a last column what they lack of 1."""
    lost = 1 - chances.sum(axis=1, keepdims=True)
    whole: Floats = np.maximum(np.hstack([chances, np.where(lost > _ROUNDING, lost, 0)]), 0)
    return whole


def draw_with_loss(
    chances: Floats, levels: Sequence[int], settings: Settings, rng: np.random.Generator
) -> Counts:
    """Counts from the chances of `tables.effects`. What they lack is flagged on every qubit."""
    # NumPy gives the last outcome whatever rounding leaves over, so the flags go first.
    chances = _on_grid(with_remainder(chances)[:, ::-1])
    table = rng.multinomial(settings.shots, chances)[:, ::-1]
    row, cell = np.nonzero(table)
    outcome = tables.outcome_digits(cell, levels)
    return Counts(settings.number[row], outcome, table[row, cell]).merged()


def tally(number: Ints, bits: Codes) -> Counts:
    """Counts from single shots."""
    return Counts(number, bits, np.ones(len(number), np.int64)).merged()
