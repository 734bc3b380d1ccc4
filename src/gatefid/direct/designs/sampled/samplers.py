"""Random settings for one block, with bounded scores whose mean is the block's fidelity."""

from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from gatefid.arrays import Codes, Floats, Ints, from_digits, to_digits
from gatefid.direct.designs.parity_terms import eigenstates
from gatefid.direct.designs.pauli_draws import draw_stabilizers
from gatefid.direct.designs.solver.lasso import Lasso
from gatefid.direct.protocols.inputs import Inputs, random_bits
from gatefid.targets.target import Target


@dataclass(frozen=True, eq=False, kw_only=True)
class Drawn:
    """A row for each draw. Its scores are table[row], or `weight` times a parity."""

    prepare: Codes
    measure: Codes
    weight: Floats
    table: Floats | None = None
    row: Ints | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class ScoreDistribution:
    """What a sampler's scores can be, and what they are like.

    `ideal` and `random` are the first four raw moments for a flawless gate and for uniformly
    random outcomes. `between` is the mean square, over draws, of a draw's ideal mean score.
    `settings` is how many it can draw.
    """

    low: float
    high: float
    ideal: Floats
    random: Floats
    between: float
    settings: float


class Sampler(Protocol):
    @property
    def distribution(self) -> ScoreDistribution: ...

    def draw(self, count: int, rng: np.random.Generator, executor: Executor | None) -> Drawn: ...


def distribution_of(
    scores: Floats, ideal: Floats, chance: Floats, low: float, high: float, settings: float
) -> ScoreDistribution:
    """The distribution of the scores of settings (rows) that come with `chance`."""
    powers = np.cumprod(np.broadcast_to(scores, (4, *scores.shape)), axis=0)
    means = (powers * ideal).sum(axis=2)
    # The mean is known to be 1. Imposing it keeps a pilot's error out of the variance.
    between = 1 + float((means[0] - means[0] @ chance) ** 2 @ chance)
    return ScoreDistribution(
        low=low,
        high=high,
        ideal=means @ chance,
        random=powers.mean(axis=2) @ chance,
        between=between,
        settings=settings,
    )


def pick(cumulative: Floats, count: int, rng: np.random.Generator) -> Ints:
    """Indices drawn from a cumulative table."""
    picked: Ints = cumulative.searchsorted(rng.random(count) * cumulative[-1], side="right")
    return picked


@dataclass(frozen=True, eq=False)
class StabilizerSampler:
    """For a Clifford gate: one random stabilizer of the ideal output, scored ±1."""

    tableau: Any
    inputs: Inputs

    @property
    def distribution(self) -> ScoreDistribution:
        odd, n = self.inputs.identity_chance, self.inputs.qubits
        settings = np.inf
        if n <= 30:
            sources = 4**n if self.inputs.for_process else self.inputs.size
            settings = 2.0**n * sources
        return ScoreDistribution(
            low=-1.0,
            high=1.0,
            ideal=np.ones(4),
            random=np.array([odd, 1, odd, 1]),
            between=1.0,
            settings=settings,
        )

    def draw(self, count: int, rng: np.random.Generator, executor: Executor | None) -> Drawn:
        drawn = draw_stabilizers(self.tableau, self.inputs, count, rng, executor)
        prepare, sign = drawn.source, drawn.chi
        if self.inputs.for_process:
            prepare, eigenvalue = eigenstates(prepare, random_bits(rng, *prepare.shape))
            sign = sign * eigenvalue
        return Drawn(prepare=prepare, measure=drawn.measure, weight=sign)


class SolvedSampler:
    """For a small block of a layer: the settings of its solved design, drawn by their weight.

    The inputs that are drawn average to 1/d, so that the share of flagged shots is the leakage.
    """

    _WIDEST = 2.5
    """Settings are drawn more often than their weight where a score would pass this many RMS."""

    def __init__(self, target: Target, inputs: Inputs, noise: float) -> None:
        lasso = Lasso(target, inputs, noise, exact=True)
        lasso.advance(200)
        d = 1 << inputs.qubits
        scores = lasso.scores(unbiased=True).reshape(-1, d)
        sizes = np.sqrt((scores**2 * lasso.chances.reshape(-1, d)).sum(axis=1))
        sizes = _balanced(np.maximum(sizes, np.abs(scores).max(axis=1) / self._WIDEST), inputs)
        self._cells = np.flatnonzero(sizes > 0)
        chance = sizes[self._cells] / sizes.sum()
        self._inputs, self._cumulative = inputs, np.cumsum(chance)
        self._table = table = scores[self._cells] / chance[:, None]
        ideal = lasso.ideal.reshape(-1, d)[self._cells]
        self.distribution = distribution_of(
            table, ideal, chance, table.min(), table.max(), len(table)
        )

    def draw(self, count: int, rng: np.random.Generator, executor: Executor | None) -> Drawn:
        used, row = np.unique(pick(self._cumulative, count, rng), return_inverse=True)
        prepare, measure = settings_of_cells(self._inputs, self._cells[used])
        return Drawn(
            prepare=prepare[row],
            measure=measure[row],
            weight=np.ones(count),
            table=self._table[used],
            row=row,
        )


def _balanced(sizes: Floats, inputs: Inputs) -> Floats:
    """Sizes, none smaller, with equal totals on all the states of each basis of inputs."""
    n = inputs.qubits
    totals = sizes.reshape(inputs.size, -1).sum(axis=1)
    basis = from_digits(inputs.all() >> 1, 3) if inputs.for_process else np.zeros(1 << n, np.int64)
    largest = np.zeros(3**n)
    np.maximum.at(largest, basis, totals)
    balanced: Floats = sizes * np.repeat(largest[basis] / np.maximum(totals, 1e-300), 3**n)
    return balanced


def settings_of_cells(inputs: Inputs, cells: Ints) -> tuple[Codes, Codes]:
    """The input and the basis of entries of a flattened table (inputs, 3^n)."""
    source, basis = np.divmod(cells, 3**inputs.qubits)
    return inputs.all()[source], to_digits(basis, inputs.qubits, 3) + np.uint8(1)
