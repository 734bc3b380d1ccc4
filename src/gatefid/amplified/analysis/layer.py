"""From the errors of blocks to that of the whole target, and from a cycle to the gate alone."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from gatefid.amplified.analysis.decay import GroupDecay, Quantity
from gatefid.amplified.analysis.readings import Readings
from gatefid.amplified.design.design import Goal
from gatefid.experiment.rounds import Round
from gatefid.quantum.fidelity import inverse_dimension


class Errors(NamedTuple):
    """Of some qubits: 1 − F_av, 1 − F_e, and the leakage if any shot was flagged."""

    qubits: tuple[int, ...]
    average: Quantity
    process: Quantity
    leakage: Quantity | None


class Decays:
    """Every group's decay in one experiment. All their intervals hold together but for `delta`."""

    def __init__(self, rounds: Sequence[Readings], delta: float) -> None:
        groups, blocks = len(rounds[0].groups), len(rounds[0].scores.blocks)
        self.groups = [GroupDecay(rounds, place, delta / groups) for place in range(groups)]
        self.blocks = self.groups[:blocks]
        self.joint = self.groups[-1] if groups > blocks or blocks == 1 else None
        """The decay of the whole target, unless it is a layer too wide for one."""
        self.typical_error = statistics.median(each.estimate for each in self.blocks)

    def wanted(self, group: GroupDecay, goal: Goal) -> float | None:
        """The half-width asked of a group. One far better than the others is not held to more."""
        return goal.half_width(max(group.estimate, self.typical_error, 1e-12))

    def too_wide(self, goal: Goal) -> list[GroupDecay]:
        """The certified groups that miss the goal, the furthest first."""
        shortfalls = [
            (each.error.half_width / (self.wanted(each, goal) or math.inf), place)
            for place, each in enumerate(self.groups)
            if each.is_certified
        ]
        return [self.groups[place] for by, place in sorted(shortfalls, reverse=True) if by > 1]

    def errors(self) -> tuple[Errors, list[Errors]]:
        """The whole target's, and each block's."""
        blocks = [errors_of(each) for each in self.blocks]
        return whole_of(blocks, errors_of(self.joint) if self.joint else None), blocks


def errors_of(decay: GroupDecay) -> Errors:
    return Errors(decay.qubits, decay.error, decay.process_error, decay.leakage)


def whole_of(blocks: Sequence[Errors], joint: Errors | None) -> Errors:
    """The whole's errors: those measured jointly if there are any, within the blocks' bounds."""
    if len(blocks) == 1:
        return blocks[0]
    qubits = tuple(sorted(qubit for block in blocks for qubit in block.qubits))
    process = _any_of([block.process for block in blocks])
    leakages = [block.leakage for block in blocks if block.leakage]
    leakage = _any_of(leakages) if leakages else None
    lost = leakage or Quantity(value=0, stderr=0, interval=(0, 0))
    share = inverse_dimension(len(qubits))

    def average(process: float, lost: float) -> float:
        return (process + share * lost) / (1 + share)  # 1 − F_av = (d·e + L)/(d + 1)

    low, high = map(average, process.interval, lost.interval)
    if joint is None:
        value, stderr = average(process.value, lost.value), average(process.stderr, lost.stderr)
        whole = Quantity(
            value=value, stderr=stderr, interval=(low, high), certified=process.certified
        )
        return Errors(qubits, whole, process, leakage)
    own, ends = joint.average, joint.average.interval
    if max(low, ends[0]) <= own.value <= min(high, ends[1]):
        ends = max(low, ends[0]), min(high, ends[1])
    certified = own.certified and process.certified
    return joint._replace(average=replace(own, interval=ends, certified=certified))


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


def less_layers(cycle: Errors, layers: Errors) -> Errors:
    """The gate alone, if its f = (d·F_av − 1)/(d − 1) and that of the layers multiply."""
    share = inverse_dimension(len(cycle.qubits))

    def alone(both: float, bare: float) -> float:
        return (both - bare) / max(1 - bare / (1 - share), 1e-3)

    both, bare = cycle.average, layers.average
    ends = [alone(one, other) for one in both.interval for other in bare.interval]
    low, high = min(max(min(ends), 0.0), 1.0), min(max(ends), 1.0)
    if bare.interval[1] >= 0.99 * (1 - share):  # the layers' f may be 0
        low, high = 0.0, 1.0
    average = Quantity(
        value=alone(both.value, bare.value),
        stderr=math.hypot(both.stderr, bare.stderr),
        interval=(low, high),
        certified=both.certified and bare.certified and high > 0,
    )
    scale = 1 + share
    process = replace(
        average,
        value=scale * average.value,
        stderr=scale * average.stderr,
        interval=(min(scale * low, 1.0), min(scale * high, 1.0)),
    )
    return Errors(cycle.qubits, average, process, None)


def readings_of(rounds: Sequence[Round], *, gated: bool) -> list[Readings]:
    """The readings of the sequences with the gate, or of those without it."""
    return [
        Readings(scores, plan.settings.layers.depth, plan.settings.shots, counts)
        for plan, counts in rounds
        for scores in plan.sequences
        if plan.settings.layers is not None and plan.settings.gated[scores.setting[0]] == gated
    ]


def decays_of(rounds: Sequence[Round]) -> list[Decays]:
    """Those of the cycle and of its reference, which share delta. A lone reference comes first."""
    found = [own for gated in (True, False) if (own := readings_of(rounds, gated=gated))]
    return [Decays(own, rounds[0].plan.delta / len(found)) for own in found]
