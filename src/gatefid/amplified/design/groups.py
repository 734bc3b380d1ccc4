"""The sets of blocks that get an interval of their own, and what is expected of each."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

from gatefid.amplified.design.signal import Signal, joint_signal
from gatefid.arrays import Floats
from gatefid.quantum.fidelity import average_from_process, process_from_average

JOINT_QUBITS = 4
"""Blocks that hold no more qubits than this in all are also certified as one gate."""

Number = TypeVar("Number", float, Floats)


@dataclass(frozen=True, kw_only=True)
class Guess:
    """What is expected of a block or a group: its 1 − F_av, and its mean score at depth 0."""

    error: float
    contrast: float


class Group(NamedTuple):
    """Some of a target's blocks, by their places, and their signal."""

    members: tuple[int, ...]
    signal: Signal

    def join(self, scores: Sequence[Number]) -> Number:
        """The group's score, from one for each of its members."""
        if len(scores) == 1:
            return scores[0]
        pairs = zip(self.signal.factors, scores, strict=True)
        first, *others = (1 + (4**factor.qubits - 1) * score for factor, score in pairs)
        for other in others:
            first = first * other
        joined: Number = (first - 1) / (4**self.signal.qubits - 1)
        return joined

    def guess(self, guesses: Sequence[Guess]) -> Guess:
        """The group's guess, from one for each block of the target, whose errors may be apart."""
        own = [guesses[member] for member in self.members]
        if len(own) == 1:
            return own[0]
        pairs = zip(self.signal.factors, own, strict=True)
        process = math.prod(max(process_from_average(1 - g.error, f.qubits), 0) for f, g in pairs)
        error = 1 - average_from_process(process, self.signal.qubits)
        return Guess(error=error, contrast=self.join([guess.contrast for guess in own]))


def groups_of(signals: Sequence[Signal]) -> list[Group]:
    """Each block, and then all of them together where they are few enough."""
    groups = [Group((place,), signal) for place, signal in enumerate(signals)]
    if len(signals) > 1 and sum(signal.qubits for signal in signals) <= JOINT_QUBITS:
        groups.append(Group(tuple(range(len(signals))), joint_signal(signals)))
    return groups
