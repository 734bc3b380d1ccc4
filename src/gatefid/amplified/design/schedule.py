"""How deep the sequences of a round are, how many, and with how many shots.

A schedule has one main depth, which measures the error, and a ladder of shallower ones, which
exclude large errors and test the assumptions. Depth 0 measures preparation and readout.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gatefid.amplified.design.forecast import GUARD_SHOTS, GUARD_STEP, Forecast
from gatefid.limits import MAX_CELLS

LEAST_SHOTS, LEAST_CIRCUITS = 100, 24
"""The smallest round. It says little, but it is complete."""

LEAST_START_SHOTS, START_DRAWS = 800, 100
"""At depth 0: fewer shots, or fewer drawn layers, would leave the band needlessly wide."""


class Batch(NamedTuple):
    """The sequences of one depth, and their shots in all."""

    depth: int
    sequences: int
    shots: int


@dataclass(frozen=True, kw_only=True)
class Limits:
    """The most shots, circuits and depth, on a target of so many qubits."""

    qubits: int
    shots: float
    circuits: float
    depth: int

    def less(self, shots: float, circuits: float) -> "Limits":
        """What is left after so many shots and circuits."""
        return replace(self, shots=self.shots - shots, circuits=self.circuits - circuits)

    def share(self, share: float) -> "Limits":
        """This share of the shots and circuits, but enough for the smallest round."""
        shots, circuits = share * self.shots, share * self.circuits
        return replace(self, shots=max(shots, LEAST_SHOTS), circuits=max(circuits, LEAST_CIRCUITS))

    @property
    def every_pauli(self) -> bool:
        """Whether depth 0 can run all 4ⁿ Pauli layers. Drawn ones take 100 circuits or more."""
        share = 2 if self.qubits <= 2 else 4
        return self.qubits <= 4 and 4**self.qubits <= min(self.circuits / share, self.shots / 10)

    @property
    def layers(self) -> float:
        """The layers that a round may hold, with room for the reference and a copy of each."""
        return MAX_CELLS / 4 / self.qubits


@dataclass(frozen=True, kw_only=True)
class Schedule:
    """Batches by rising depth, depth 0 first, and the half-width forecast for each forecast."""

    batches: tuple[Batch, ...]
    every_pauli: bool
    half_widths: tuple[float, ...]
    meets_goal: bool = False

    @property
    def shots(self) -> int:
        return sum(batch.shots for batch in self.batches)

    @property
    def circuits(self) -> int:
        return sum(batch.sequences for batch in self.batches)

    @property
    def depth(self) -> int:
        return self.batches[-1].depth

    @property
    def gate_applications(self) -> int:
        return sum(batch.depth * batch.shots for batch in self.batches)

    def scaled(self, share: float) -> "Schedule":
        """About this share (at most 1) of the sequences, each with its shots."""

        def cut(batch: Batch) -> Batch:
            each = batch.shots // batch.sequences
            if batch.depth == 0 and self.every_pauli:
                return batch._replace(shots=batch.sequences * math.ceil(each * share))
            sequences = math.ceil(batch.sequences * share)
            return Batch(batch.depth, sequences, sequences * each)

        return replace(self, batches=tuple(map(cut, self.batches)))


def ladder(depth: int) -> list[int]:
    """The shallower depths that go with `depth`, from the deepest down to 1.

    After two rungs the steps are twice as long: those serve only a gate far worse than expected.
    """
    depths: list[int] = []
    while depth > 1:
        step = GUARD_STEP * (1 if len(depths) < 2 else 2)
        depth = 1 if depth < 2.5 * step else round(depth / step)
        depths.append(depth)
    return depths


def pilot(
    forecasts: Sequence[Forecast],
    limits: Limits,
    depths: Sequence[int],
    size: tuple[int, int] | None = None,
) -> Schedule:
    """A few sequences at each of `depths`, to find the depth at which the scores have decayed.

    `size` is the sequences at a depth and the shots of each. By default they make a ladder.
    """
    needed = max(float(each.guard_sequences(np.array([1]))[0]) for each in forecasts)
    start = 4**limits.qubits if limits.every_pauli else min(limits.circuits / 2, START_DRAWS / 2)
    start_shots = min(LEAST_START_SHOTS, limits.shots / 5)
    start = max(int(min(start, start_shots)), 1)
    first = Batch(0, start, start * int(start_shots // start))
    shots, circuits = limits.shots - first.shots, limits.circuits - start
    depths = sorted(depths)[-int(min(circuits / 2, shots / 4, len(depths))) :]
    most = min(circuits / len(depths), shots / 2 / len(depths), limits.layers / 2 / depths[-1])
    sequences, each = size or (int(needed / 3), GUARD_SHOTS)
    sequences = max(int(min(sequences, most)), 1)
    each = int(min(each, shots / (sequences * len(depths))))
    return Schedule(
        batches=(first, *(Batch(depth, sequences, sequences * each) for depth in depths)),
        every_pauli=limits.every_pauli,
        half_widths=tuple(each.error for each in forecasts),
    )
