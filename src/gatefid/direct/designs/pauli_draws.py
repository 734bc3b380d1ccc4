"""Draws from a gate's relevance distribution, for every protocol and kind of target."""

from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gatefid.arrays import Codes, Floats, Ints, add_up, distinct_rows, slices
from gatefid.direct.protocols.inputs import Inputs, random_bits
from gatefid.parallel import run_tasks
from gatefid.quantum import clifford, mub, paulis, states
from gatefid.quantum.relevance import draw_from_states, uses_table
from gatefid.targets.target import Block, Target

_AMPLITUDES_A_TASK = 1 << 19
_WORK_A_TASK = 1 << 28
_CELLS_A_TASK = 1 << 19
_WHOLE_QUBITS = 4


@dataclass(frozen=True, eq=False, kw_only=True)
class PauliDraws:
    """Rows of (input, measured Pauli, χ, times drawn).

    `source` is the input state, or in `choi` the input Pauli.
    """

    source: Codes
    measure: Codes
    chi: Floats
    repeats: Ints

    def take(self, rows: np.ndarray) -> "PauliDraws":
        return PauliDraws(
            source=self.source[rows],
            measure=self.measure[rows],
            chi=self.chi[rows],
            repeats=self.repeats[rows],
        )

    def merged(self) -> "PauliDraws":
        """One row for each distinct draw."""
        first, group = distinct_rows(self.source, self.measure)
        return replace(self.take(first), repeats=add_up(group, self.repeats, len(first)))

    def expanded(self) -> "PauliDraws":
        """One row for each draw."""
        rows = np.repeat(np.arange(len(self.chi)), self.repeats)
        return replace(self.take(rows), repeats=np.ones_like(rows))


@dataclass(frozen=True, eq=False, kw_only=True)
class Spectrum:
    """The distribution of |χ| over the draws that need a measurement.

    `size` are its values, each with its `chance`, and `distinct` is how many such draws exist.
    """

    size: Floats
    chance: Floats
    distinct: float

    @property
    def typical(self) -> float:
        """The mean of 1/|χ|, whose square the shots follow."""
        return float(self.chance @ (1 / self.size))


def new_seed(rng: np.random.Generator) -> int:
    """A seed for one task."""
    return int(rng.integers(1 << 63))


def pilot_rng() -> np.random.Generator:
    """The stream of trial draws that size a design. No plan's own draws come from it."""
    return np.random.default_rng(np.random.SeedSequence(0, spawn_key=(0xF1D,)))


def blocks_of(target: Target, inputs: Inputs) -> tuple[Block, ...]:
    """The factors that can be treated apart. Entangled inputs tie them all together."""
    if inputs.entangled:
        return (Block(tuple(range(target.qubits)), target),)
    return target.blocks


def fits(target: Target, inputs: Inputs) -> bool:
    """Whether every block is a Clifford gate or small enough for its vector."""
    limit = inputs.widest_block
    blocks = blocks_of(target, inputs)
    return all(len(b.qubits) <= limit or b.target.tableau is not None for b in blocks)


def work(target: Target, inputs: Inputs, draws: int) -> float:
    """Roughly the nanoseconds that `draws` draws take on one core."""
    total = 0.0
    for qubits, block in blocks_of(target, inputs):
        n = len(qubits)
        if block.tableau is not None:
            total += draws * (1e4 + 0.1 * n * n)
        elif inputs.for_process:
            total += draws * 4.0**n
        else:
            total += (min(draws, inputs.on(qubits).size) * block.passes + draws) * 2.0**n
    return total


def draws_by_table(inputs: Inputs, draws: int) -> bool:
    """Whether so many draws come as one multinomial, with no row for each."""
    if inputs.for_process:
        return uses_table(2 * inputs.qubits, draws)
    return uses_table(inputs.qubits, draws // inputs.size)


def draw_paulis(
    target: Target,
    inputs: Inputs,
    count: int,
    rng: np.random.Generator,
    executor: Executor | None = None,
    *,
    per_input: int = 1,
) -> PauliDraws:
    """Make `count` independent draws, each with probability ∝ χ².

    A pilot sets `per_input`, which saves state vectors at the price of independence.
    """
    if draws_by_table(inputs, count):
        return _draw_dense(target, inputs, count, rng, executor, 1)
    blocks = blocks_of(target, inputs)
    if len(blocks) == 1 and target.tableau is not None:
        return draw_stabilizers(target.tableau, inputs, count, rng, executor)
    if len(blocks) == 1 or target.qubits <= _WHOLE_QUBITS:
        return _draw_dense(target, inputs, count, rng, executor, per_input)
    source, measure = np.empty((2, count, target.qubits), np.uint8)
    chi = np.ones(count)
    for qubits, block in blocks:
        drawn = draw_paulis(block, inputs.on(qubits), count, rng, executor, per_input=per_input)
        drawn = drawn.expanded().take(rng.permutation(count))
        source[:, qubits], measure[:, qubits] = drawn.source, drawn.measure
        chi *= drawn.chi
    return PauliDraws(source=source, measure=measure, chi=chi, repeats=np.ones(count, np.int64))


def draw_stabilizers(
    tableau: Any, inputs: Inputs, count: int, rng: np.random.Generator, executor: Executor | None
) -> PauliDraws:
    """Push a random stabilizer of a random input (in `choi`, a random Pauli) through a tableau."""
    chunks = slices(count, _CELLS_A_TASK // max(inputs.qubits, 16))
    tasks = [(tableau, inputs, chunk.stop - chunk.start, new_seed(rng)) for chunk in chunks]
    return _joined(list(run_tasks(_stabilizer_task, tasks, executor, "Drawing")))


def _stabilizer_task(tableau: Any, inputs: Inputs, count: int, seed: int) -> PauliDraws:
    rng = np.random.default_rng(seed)
    subset = random_bits(rng, count, inputs.qubits)
    if inputs.for_process:
        source = pauli = paulis.join_xz(subset, random_bits(rng, count, inputs.qubits))
        sign = np.ones(count)
    else:
        source = inputs.draw(count, rng)
        pauli = (subset * ((states.product_part(source) >> 1) + 1)).astype(np.uint8)
        sign = paulis.eigenvalues(pauli, source)
        if (phased := states.is_entangled(source)).any():
            a, b, x = states.basis_bits(source[phased]), source[phased] & 1, subset[phased]
            z, sign[phased] = mub.stabilizers(a, b, x)
            pauli[phased] = paulis.join_xz(x, z)
    measure, image_sign = clifford.images(tableau, pauli)
    chi = sign * image_sign
    return PauliDraws(source=source, measure=measure, chi=chi, repeats=np.ones(count, np.int64))


def _draw_dense(
    target: Target,
    inputs: Inputs,
    count: int,
    rng: np.random.Generator,
    executor: Executor | None,
    per_input: int,
) -> PauliDraws:
    n = inputs.qubits
    if inputs.for_process:
        chunks = slices(count, count if draws_by_table(inputs, count) else _WORK_A_TASK >> 2 * n)
        matrix = target.matrix
        jobs = [(matrix, chunk.stop - chunk.start, new_seed(rng)) for chunk in chunks]
        return _joined(list(run_tasks(_choi_task, jobs, executor, "Drawing")))
    if count // per_input >= inputs.size:
        prepare = inputs.all()
        draws = rng.multinomial(count, np.full(inputs.size, 1 / inputs.size))
    else:
        prepare = inputs.draw(count // per_input, rng)
        first, group = distinct_rows(prepare >> 1, prepare & 1)
        prepare, draws = prepare[first], np.bincount(group) * per_input
    prepare, draws = prepare[draws > 0], draws[draws > 0]
    cost = min(float(draws.mean()), 2.0**n * n) + target.passes
    rows = min(max(_AMPLITUDES_A_TASK >> n, 1), int(_WORK_A_TASK / cost) >> n)
    tasks = [(target, prepare[c], draws[c], new_seed(rng)) for c in slices(len(draws), rows)]
    return _joined(list(run_tasks(_state_task, tasks, executor, "Drawing")))


def _state_task(target: Target, prepare: Codes, draws: Ints, seed: int) -> PauliDraws:
    drawn = draw_from_states(target.outputs(prepare), draws, seed)
    return PauliDraws(
        source=prepare[drawn.state], measure=drawn.pauli, chi=drawn.chi, repeats=drawn.repeats
    )


def _choi_task(unitary: np.ndarray, count: int, seed: int) -> PauliDraws:
    drawn = draw_from_states(paulis.choi_vector(unitary)[None], np.array([count]), seed)
    source, measure = np.hsplit(drawn.pauli, 2)
    chi = drawn.chi * paulis.transpose_signs(source)
    return PauliDraws(source=source, measure=measure, chi=chi, repeats=drawn.repeats)


def _joined(pieces: list[PauliDraws]) -> PauliDraws:
    return PauliDraws(
        source=np.concatenate([piece.source for piece in pieces]),
        measure=np.concatenate([piece.measure for piece in pieces]),
        chi=np.concatenate([piece.chi for piece in pieces]),
        repeats=np.concatenate([piece.repeats for piece in pieces]),
    )


def chi_table(target: Target, inputs: Inputs) -> Floats:
    """Every χ: a row for each input (in `choi`, each input Pauli), a column for each Pauli."""
    if inputs.for_process:
        return paulis.transfer_table(target.matrix)
    return paulis.state_table(target.outputs(inputs.all()))
