"""How deep the sequences of a round are, how many, and with how many shots.

The main depth gives the error's upper limit, and is the shallower the more slow noise is allowed
for. A deep one then sharpens the lower limit and shows whether the decay bends. A ladder of shallow
depths excludes large errors, and depth 0 measures preparation and readout. The anchor measures the
readout again after one gate.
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

_PILOT_SEQUENCES = 10
"""At each depth. Fewer would tell too little of the rate to size the next round by."""

CIRCUIT_COST = 24
"""Shots that one more circuit is worth, where the device does not say. A deep one takes about
that long to compile and load."""

LEAST_START_SHOTS, START_DRAWS = 500, 100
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
    least_shots: int = 1
    """The fewest that the device runs, or bills, for a circuit."""
    circuit_cost: float = CIRCUIT_COST

    def less(self, shots: float, circuits: float) -> "Limits":
        """What is left after so many shots and circuits."""
        return replace(self, shots=self.shots - shots, circuits=self.circuits - circuits)

    def share(self, share: float) -> "Limits":
        """This share of the shots and circuits, but enough for the smallest round."""
        shots, circuits = share * self.shots, share * self.circuits
        shots = max(shots, self.smallest_round)
        return replace(self, shots=shots, circuits=max(circuits, LEAST_CIRCUITS))

    @property
    def smallest_round(self) -> int:
        """Its shots."""
        return max(LEAST_SHOTS, LEAST_CIRCUITS * self.least_shots)

    @property
    def most_circuits(self) -> float:
        """As many as both limits allow."""
        return min(self.circuits, self.shots / self.least_shots)

    @property
    def has_room_for_anchors(self) -> bool:
        """Whether circuits that measure the readout after a gate would leave enough over."""
        draws = 4**self.qubits if self.every_pauli else START_DRAWS
        return self.most_circuits >= 5 * draws and self.shots >= max(10 * draws, 500)

    @property
    def every_pauli(self) -> bool:
        """Whether depth 0 can run all 4ⁿ Pauli layers. Drawn ones take 100 circuits or more."""
        share = 2 if self.qubits <= 2 else 4
        return self.qubits <= 4 and 4**self.qubits <= min(
            self.most_circuits / share, self.shots / 10
        )

    @property
    def layers(self) -> float:
        """The layers that a round may hold, with room for the reference and a copy of each."""
        return MAX_CELLS / 4 / self.qubits


@dataclass(frozen=True, kw_only=True)
class Schedule:
    """Batches by rising depth, depth 0 first, and the half-width for each forecast."""

    batches: tuple[Batch, ...]
    every_pauli: bool
    half_widths: tuple[float, ...]
    meets_goal: bool = False
    anchor: Batch | None = None
    """The circuits that measure the readout after one gate."""
    aim: float = 1.0
    """How far scatter alone will leave the error open, as a share of it."""

    @property
    def in_order(self) -> tuple[Batch, ...]:
        """The batches as a plan holds them, with any anchor after depth 0."""
        start, *others = self.batches
        return (start, self.anchor, *others) if self.anchor else self.batches

    @property
    def shots(self) -> int:
        return sum(batch.shots for batch in self.in_order)

    @property
    def circuits(self) -> int:
        return sum(batch.sequences for batch in self.in_order)

    @property
    def depth(self) -> int:
        return self.batches[-1].depth

    @property
    def gate_applications(self) -> int:
        return sum(batch.depth * batch.shots for batch in self.in_order)

    def scaled(self, share: float, least: int) -> "Schedule":
        """About this share (at most 1) of the sequences. None gets fewer shots than `least`."""

        def cut(batch: Batch) -> Batch:
            each = batch.shots // batch.sequences
            if self.every_pauli and (batch.depth == 0 or batch is self.anchor):
                return batch._replace(shots=batch.sequences * max(math.ceil(each * share), least))
            sequences = math.ceil(batch.sequences * share)
            return Batch(batch.depth, sequences, sequences * each)

        anchor = cut(self.anchor) if self.anchor else None
        return replace(self, batches=tuple(map(cut, self.batches)), anchor=anchor)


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
    start = (
        4**limits.qubits if limits.every_pauli else min(limits.most_circuits / 2, START_DRAWS / 2)
    )
    start_shots = min(LEAST_START_SHOTS, limits.shots / 5)
    start = max(int(min(start, start_shots)), 1)
    first = Batch(0, start, start * max(int(start_shots // start), limits.least_shots))
    anchor = None
    # Even a gate that is guessed to be poor gets one, as later anchors count only if this is there.
    if any(each.signal.anchored for each in forecasts) and limits.has_room_for_anchors:
        anchor = Batch(1, start, start * max(first.shots // start // 2, limits.least_shots))
    shots = limits.shots - first.shots - (anchor.shots if anchor else 0)
    circuits = min(limits.circuits - start * (2 if anchor else 1), shots / limits.least_shots)
    depths = sorted(depths)[-int(min(circuits / 2, shots / 4, len(depths))) :]
    most = min(circuits / len(depths), shots / 2 / len(depths), limits.layers / 2 / depths[-1])
    sequences, each = size or (max(int(needed / 3), _PILOT_SEQUENCES), GUARD_SHOTS)
    sequences = max(int(min(sequences, most)), 1)
    each = max(int(min(each, shots / (sequences * len(depths)))), limits.least_shots)
    return Schedule(
        batches=(first, *(Batch(depth, sequences, sequences * each) for depth in depths)),
        every_pauli=limits.every_pauli,
        anchor=anchor,
        half_widths=tuple(each.error for each in forecasts),
    )
