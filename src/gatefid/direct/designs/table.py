"""The designs, and the estimators that choose among them."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from gatefid.direct.designs import moment, solved, textbook
from gatefid.direct.designs.proposal import Goal, Proposal
from gatefid.direct.designs.sampled import design as sampled
from gatefid.direct.protocols.inputs import Inputs
from gatefid.experiment.plan import EstimatorName
from gatefid.targets.target import Target


class Design(ABC):
    """A way to choose settings and scores for one fidelity."""

    @abstractmethod
    def proposals(self, target: Target, inputs: Inputs, goal: Goal) -> list[Proposal]:
        """The sizes at which it meets the goal, or none if it does not serve this gate."""

    def sparser_proposals(self, target: Target, inputs: Inputs, goal: Goal) -> list[Proposal]:
        """Those, and any that take longer to find and save circuits."""
        return self.proposals(target, inputs, goal)


class Sampled(Design):
    def proposals(self, target: Target, inputs: Inputs, goal: Goal) -> list[Proposal]:
        return sampled.proposals(target, inputs, goal)


class SampledPaulis(Design):
    def proposals(self, target: Target, inputs: Inputs, goal: Goal) -> list[Proposal]:
        return moment.proposals(target, inputs, goal) if target.tableau is None else []


class Solved(Design):
    def proposals(self, target: Target, inputs: Inputs, goal: Goal) -> list[Proposal]:
        return solved.proposals(target, inputs, goal, thinned=False)

    def sparser_proposals(self, target: Target, inputs: Inputs, goal: Goal) -> list[Proposal]:
        return solved.proposals(target, inputs, goal, thinned=True)


class Textbook(Design):
    def proposals(self, target: Target, inputs: Inputs, goal: Goal) -> list[Proposal]:
        return [textbook.proposal(target, inputs, goal)]


@dataclass(frozen=True, kw_only=True)
class Estimator:
    """`adaptive` ones are sized for the expected fidelity, and can add rounds if that was wrong."""

    name: EstimatorName
    designs: tuple[Design, ...]
    adaptive: bool


TUNED = Estimator(name="tuned", designs=(Sampled(), SampledPaulis(), Solved()), adaptive=True)
TEXTBOOK = Estimator(name="textbook", designs=(Textbook(),), adaptive=False)

ESTIMATORS: dict[str, Estimator] = {each.name: each for each in (TUNED, TEXTBOOK)}
