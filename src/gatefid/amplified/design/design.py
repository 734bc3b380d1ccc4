"""One decay's experiment: its blocks, what is asked of it, and the rounds that it can build."""

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gatefid.amplified.design.anchor import anchor_of
from gatefid.amplified.design.draw import draw
from gatefid.amplified.design.forecast import Forecast, expected_contrast
from gatefid.amplified.design.groups import Group, Guess, groups_of
from gatefid.amplified.design.schedule import Schedule
from gatefid.amplified.design.signal import Signal, signal_of
from gatefid.arrays import Codes, Ints
from gatefid.experiment.sequence_scores import BlockScores, SequenceScores
from gatefid.targets.factors import GateBlock

UNIFORM_SHARE = 0.02
"""Last layers drawn uniformly. They cost as many more circuits, and keep every basis possible, so
that the same data can be scored against another target without bias."""

USUAL_SCATTER = 0.08
"""Good gates are limited by decoherence, under which sequences hardly differ."""

_REFERENCE_WIDTH = 0.7
"""The layers alone are measured to this share of the cycle's half-width, as the two add up."""


@dataclass(frozen=True, kw_only=True)
class Goal:
    """The half-width wanted on F_av: as a share of the error, as a number, or neither.

    A half-width of `enough` will do in any case.
    """

    relative: float | None
    absolute: float | None
    enough: float = 0.0

    def half_width(self, error: float) -> float | None:
        wanted = self.absolute if self.relative is None else self.relative * error
        return None if wanted is None else max(wanted, self.enough)


class Sequences(NamedTuple):
    """One round: layers by batch, shots by row, and scores whose settings are those rows."""

    layers: list[Codes]
    shots: Ints
    scores: SequenceScores
    gated: bool


@dataclass(frozen=True, eq=False, kw_only=True)
class SequenceDesign:
    """Sequences of a gate, or if not `gated` of the layers alone. `delta` is for all groups."""

    blocks: tuple[GateBlock, ...]
    gated: bool
    goal: Goal
    delta: float
    uniform_share: float
    readout: tuple[float, float]
    """The expected chances of reading 1 for 0 and 0 for 1."""
    slow_noise: float

    @cached_property
    def groups(self) -> list[Group]:
        return groups_of([signal_of(block.matrix, self.uniform_share) for block in self.blocks])

    def reference(self, error: float) -> "SequenceDesign":
        """The layers alone, on the same blocks, for a cycle that has about this error."""
        idle = [
            GateBlock(qubits, np.eye(len(matrix), dtype=np.complex128))
            for qubits, matrix in self.blocks
        ]
        goal = self.goal
        if (width := goal.half_width(error)) is not None:
            goal = Goal(relative=width / error, absolute=None, enough=_REFERENCE_WIDTH * width)
        return replace(self, blocks=tuple(idle), gated=False, goal=goal)

    def guesses(self, error: float) -> list[Guess]:
        """For blocks that each have this error, or the most that they can."""
        return [
            Guess(
                error=min(error, 0.9 - 0.5 ** len(block.qubits)),
                contrast=expected_contrast(len(block.qubits), self.readout),
            )
            for block in self.blocks
        ]

    def forecast(self, group: Group, guess: Guess, scatter: float = USUAL_SCATTER) -> Forecast:
        return Forecast(
            signal=group.signal,
            error=guess.error,
            contrast=guess.contrast,
            scatter=scatter,
            delta=self.delta / len(self.groups),
            goal=self.goal.half_width(guess.error),
            slow_noise=self.slow_noise,
            # Half-widths vary by about 8% from run to run, and the widest block's is what counts.
            # They vary more for a gate that hardly mixes supports, as its band's top flattens.
            margin=1.0 + 0.04 * math.log(len(self.blocks)) + 0.1 * _flattens(group.signal),
        )

    def forecasts(self, guesses: Sequence[Guess]) -> list[Forecast]:
        """One for each kind of block. Blocks that are also scored together size nothing."""
        blocks = self.groups[: len(self.blocks)]
        kinds = {(group.signal, group.guess(guesses)): group for group in blocks}
        return [self.forecast(group, guess) for (_, guess), group in kinds.items()]

    def build(
        self,
        schedule: Schedule,
        guesses: Sequence[Guess],
        rng: np.random.Generator,
        executor: Executor | None,
        *,
        aim: float,
        scatter: float,
    ) -> Sequences:
        """Draw a round. The guesses, `aim` and `scatter` are kept with it, to size its bets."""
        forecasts = list(map(self.forecast, self.groups, guesses))
        drawn = draw(self.blocks, schedule, forecasts, rng, executor)
        blocks = [
            BlockScores(
                qubits=block.qubits,
                matrix=block.matrix,
                table=scored.table,
                ideal=scored.ideal,
                weight=scored.weight,
                ideal_z=scored.ideal_z,
                control=scored.control,
                anchored=anchor_of(block.matrix) is not None,
                tilted=True,
                expected_error=guess.error,
                expected_contrast=guess.contrast,
            )
            for block, scored, guess in zip(self.blocks, drawn.blocks, guesses, strict=True)
        ]
        batches = schedule.in_order
        scores = SequenceScores(
            setting=np.arange(len(drawn.shots), dtype=np.int64),
            blocks=tuple(blocks),
            every_pauli=schedule.every_pauli,
            uniform_share=self.uniform_share,
            aim=min(aim, 1.0),
            anchors=np.repeat(
                [b is schedule.anchor for b in batches], [b.sequences for b in batches]
            ),
            scatter=scatter,
        )
        return Sequences(drawn.layers, drawn.shots, scores, self.gated)


def _flattens(signal: Signal) -> bool:
    return signal.memory > 0.9 and signal.sectors is None
