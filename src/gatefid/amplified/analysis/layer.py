"""From the errors of blocks to that of the whole target."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from gatefid.amplified.analysis.decay import GroupDecay, Quantity
from gatefid.amplified.analysis.rate import Parts
from gatefid.amplified.analysis.readings import Readings
from gatefid.amplified.design.design import Goal
from gatefid.experiment.rounds import Round
from gatefid.quantum.fidelity import inverse_dimension

_NONE = Quantity(value=0, stderr=0, interval=(0, 0))


@dataclass(frozen=True, kw_only=True)
class Errors:
    """Of some qubits: 1 − F_av, 1 − F_e, and the leakage, which is reported only if it `shows`."""

    qubits: tuple[int, ...]
    average: Quantity
    process: Quantity
    leakage: Quantity = _NONE
    shows: bool = False


class Decays:
    """Every group's decay in one experiment. All their intervals hold together but for `delta`.

    Attributes:
        joint: The decay of a few blocks together, which narrows the interval of their whole.
        typical_error: The median of the blocks' estimates.
    """

    def __init__(self, rounds: Sequence[Readings], delta: float, slow_noise: float) -> None:
        groups, blocks = len(rounds[0].groups), len(rounds[0].scores.blocks)
        self._rounds, self._delta, self._assumed = rounds, delta / groups, slow_noise
        self.blocks = [GroupDecay(rounds, at, self._delta, slow_noise) for at in range(blocks)]
        self.slow_noise = max(each.rate.slow_noise for each in self.blocks)
        self.typical_error = statistics.median(each.estimate for each in self.blocks)

    @cached_property
    def joint(self) -> GroupDecay | None:
        if len(self._rounds[0].groups) == len(self.blocks):
            return None
        qubits = sum(len(each.qubits) for each in self.blocks)
        most = sum(each.process_error.interval[1] for each in self.blocks) / (1 - 0.25**qubits)
        parts = Parts(most=most, slow_noise=self.slow_noise)
        return GroupDecay(self._rounds, len(self.blocks), self._delta, self._assumed, parts)

    @property
    def groups(self) -> list[GroupDecay]:
        return [*self.blocks, self.joint] if self.joint else self.blocks

    def wanted(self, block: GroupDecay, goal: Goal) -> float | None:
        """The half-width asked of a block. One far better than the others is not held to more."""
        return goal.half_width(max(block.estimate, self.typical_error, 1e-12))

    def too_wide(self, goal: Goal) -> list[GroupDecay]:
        """The certified blocks that miss the goal, the furthest first."""
        shortfalls = [
            (each.error.half_width / (self.wanted(each, goal) or math.inf), place)
            for place, each in enumerate(self.blocks)
            if each.is_certified
        ]
        return [self.blocks[place] for by, place in sorted(shortfalls, reverse=True) if by > 1]

    def errors(self) -> tuple[Errors, list[Errors]]:
        """The whole target's, and each block's."""
        blocks = [errors_of(each) for each in self.blocks]
        if self.joint is None or not self.joint.is_certified:
            return whole_of(blocks), blocks
        # Scored together, a block that leaks counts as depolarized, which leaves 1/d² of F_e.
        together, weights = self.joint.process_error, [0.25 ** len(e.qubits) for e in self.blocks]
        pairs = list(zip(weights, self.blocks, strict=True))
        most = sum((weight + e.rate.survivors()) * e.leakage.interval[1] for weight, e in pairs)
        together = replace(
            together,
            value=together.value + sum(weight * e.leakage.value for weight, e in pairs),
            interval=(together.interval[0], together.interval[1] + most),
        )
        return whole_of(blocks, together), blocks


def errors_of(decay: GroupDecay) -> Errors:
    return Errors(
        qubits=decay.qubits,
        average=decay.error,
        process=decay.process_error,
        leakage=decay.leakage,
        shows=decay.shows_leakage,
    )


def whole_of(blocks: Sequence[Errors], together: Quantity | None = None) -> Errors:
    """The whole's errors, within the bounds that its `blocks` set.

    `together` is its 1 − F_e, where that was measured directly.
    """
    if len(blocks) == 1:
        return blocks[0]
    qubits = tuple(sorted(qubit for block in blocks for qubit in block.qubits))
    process = _any_of([block.process for block in blocks])
    if together is not None and together.certified:
        (low, high), (least, most) = together.interval, process.interval
        agree = max(low, least) <= together.value <= min(high, most)
        ends = (max(low, least), min(high, most)) if agree else (low, min(high, 1.0))
        process = replace(together, interval=ends, certified=process.certified)
    leakage, share = _any_of([block.leakage for block in blocks]), inverse_dimension(len(qubits))

    def average(process: float, lost: float) -> float:
        return (process + share * lost) / (1 + share)  # 1 − F_av = (d·e + L)/(d + 1)

    low, high = map(average, process.interval, leakage.interval)
    # A block's limit on its process error leaves room for its part of the whole's leakage too.
    high = min(high, sum(block.process.interval[1] for block in blocks) / (1 + share))
    whole = Quantity(
        value=average(process.value, leakage.value),
        stderr=average(process.stderr, leakage.stderr),
        interval=(min(low, high), high),
        certified=process.certified,
    )
    shows = any(block.shows for block in blocks)
    return Errors(qubits=qubits, average=whole, process=process, leakage=leakage, shows=shows)


def _any_of(chances: Sequence[Quantity]) -> Quantity:
    """The chance of any of some events: at least the largest, and at most the sum, however they
    are correlated. The estimate takes them as independent."""
    spared = [max(1 - each.value, 1e-12) for each in chances]
    none = math.prod(spared)
    stderr = math.hypot(*(none * c.stderr / own for c, own in zip(chances, spared, strict=True)))
    lows, highs = zip(*(each.interval for each in chances), strict=True)
    return Quantity(
        value=1 - none,
        stderr=stderr,
        interval=(max(lows), min(sum(highs), 1.0)),
        certified=all(each.certified for each in chances),
    )


def readings_of(rounds: Sequence[Round], *, gated: bool) -> list[Readings]:
    """The readings of the sequences with the gate, or of those without it."""
    return [
        Readings(scores, plan.settings, counts)
        for plan, counts in rounds
        for scores in plan.sequences
        if plan.settings.gated[scores.setting[0]] == gated
    ]


def decays_of(rounds: Sequence[Round], slow_noise: float) -> list[Decays]:
    """Those of the cycle and of its reference, which share delta. A lone reference comes first."""
    found = [own for gated in (True, False) if (own := readings_of(rounds, gated=gated))]
    return [Decays(own, rounds[0].plan.delta / len(found), slow_noise) for own in found]
