"""How far the measurement of one decay has come, and what to guess from it."""

from collections.abc import Sequence
from dataclasses import dataclass

from gatefid.amplified.analysis.decay import GroupDecay
from gatefid.amplified.analysis.layer import Decays
from gatefid.amplified.design.design import SequenceDesign
from gatefid.amplified.design.groups import Guess
from gatefid.amplified.design.schedule import (
    LEAST_CIRCUITS,
    Limits,
    Schedule,
)
from gatefid.amplified.planner import RoundDesign, least_resolved_error
from gatefid.experiment.plan import Plan
from gatefid.family import Stop, shots_limit

_USUAL_AIM = 0.15
"""The half-width, as a share of the error, that pilots bet on where a budget is all there is."""

_SCATTER_SHARE = 0.65
"""About so much of a half-width is scatter. The rest is allowances, which bets cannot win."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Progress:
    """How far the measurement of one decay has come.

    Attributes:
        limits: Those for all its rounds together.
        plans: Its rounds so far, whose data gave `decays`.
        left: What those leave of the limits.
        threshold: An error at which to stop, once the interval lies on one side of it.
        patience: Where the user has set no limit, the most shots to spend against a fault that
            keeps the interval wide.
    """

    design: SequenceDesign
    limits: Limits
    left: Limits
    plans: Sequence[Plan]
    decays: Decays | None
    threshold: float | None = None
    patience: float | None = None

    @property
    def has_goal(self) -> bool:
        """Whether a half-width is asked for, and not a budget alone."""
        return self.design.goal.half_width(1.0) is not None

    @property
    def spent(self) -> float:
        """The shots so far."""
        return self.limits.shots - self.left.shots

    @property
    def least_resolved(self) -> float:
        return least_resolved_error(self.design, self.limits)

    @property
    def deepest_pilot(self) -> int:
        """A pilot has about a hundred sequences, which must fit in memory too."""
        return max(int(min(self.limits.depth, self.limits.layers / 100)), 1)

    def exhausted(self, rounds: int = 1) -> Stop | None:
        """The limit that has no room for so many of the smallest rounds, if there is one."""
        if self.left.circuits < rounds * LEAST_CIRCUITS:
            return Stop("max_circuits")
        if self.left.shots < rounds * self.left.smallest_round:
            return shots_limit(self.limits.shots)
        return None


def from_a_guess(design: SequenceDesign, guesses: list[Guess], schedule: Schedule) -> RoundDesign:
    """Its bets are for the half-width that all the rounds together are to reach."""
    first = design.forecasts(guesses)[0]
    aim = _SCATTER_SHARE * (first.goal / first.error if first.goal else _USUAL_AIM)
    return RoundDesign(design=design, guesses=guesses, schedule=schedule, aim=aim)


def guesses_of(decays: Decays, least: float) -> list[Guess]:
    return [guess_of(each, least) for each in decays.blocks]


def guess_of(decay: GroupDecay, least: float) -> Guess:
    most = 0.9 - 0.5 ** len(decay.qubits)
    contrast = min(max(decay.rate.points[0].mean, 0.2), 0.995)
    return Guess(error=min(max(decay.estimate, least), most), contrast=contrast)
