"""What the public functions ask of a family of protocols, and what the families' rounds share."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

from gatefid.experiment.options import Options
from gatefid.experiment.plan import Plan
from gatefid.experiment.rounds import Round
from gatefid.notes import Note
from gatefid.report.rows import Rows
from gatefid.results.certificate import with_cost, with_phases
from gatefid.results.presentation import Presentation
from gatefid.results.result import Result
from gatefid.targets.gate import Gate

_DEFAULT_LIMIT_SHOTS = 1_000_000
_DEFAULT_LIMIT_PLANS = 20


@dataclass(frozen=True)
class Stop:
    """No further round is called for. `limit` names the limit that forbids one, if that is why."""

    limit: str | None = None


class Strategy(ABC):
    """How the rounds of one gate go on and end.

    Both methods depend on their arguments alone, so a run can be continued by any process that
    reads its rounds. An instance only keeps what is dear to compute twice.
    """

    def __init__(self, gate: Gate, options: Options) -> None:
        self.gate, self.options = gate, options

    @abstractmethod
    def next_round(self, rounds: Sequence[Round], index: int) -> Plan | Stop:
        """What `rounds` call for. `index` picks a random stream that none of them has used."""

    @abstractmethod
    def result(self, rounds: Sequence[Round]) -> Result:
        """The result of checked rounds, of which at least one is no pilot for Z phases."""

    @abstractmethod
    def result_up_to_z(self, data: Round) -> Result:
        """That of a single plan, after the Z rotations that a share of its counts finds best."""


class Family(ABC):
    """The steps that differ between the paper's protocols and the amplified one."""

    strategy: ClassVar[type[Strategy]]
    presentation: ClassVar[Presentation]
    measures_cycle: ClassVar[bool]
    """Whether its result is about the gate together with a layer of one-qubit gates."""
    plans_reference: ClassVar[bool]
    """Whether its plans hold their own reference. Otherwise `estimate` runs the identity."""

    @abstractmethod
    def plan(self, gate: Gate, options: Options) -> Plan:
        """One complete experiment."""

    @abstractmethod
    def forecast_rows(self, plan: Plan) -> Rows:
        """What to tell the user that a plan will give."""


def default_limit(planned_shots: float) -> float:
    """The limit on all rounds together, where the user has set none."""
    return max(_DEFAULT_LIMIT_SHOTS, _DEFAULT_LIMIT_PLANS * planned_shots)


def shots_limit(shots: float) -> Stop:
    """The end of rounds that have used up so many shots."""
    return Stop(f"the limit of {shots:,.0f} shots (max_shots)")


def split_pilots(rounds: Sequence[Round]) -> tuple[list[Round], list[Round]]:
    """The rounds that find Z phases, and those that certify."""
    pilots = [each for each in rounds if each.plan.finds_phases]
    return pilots, [each for each in rounds if not each.plan.finds_phases]


def after_pilots(options: Options, pilots: Sequence[Plan]) -> Options:
    """The options with what these plans leave of the limits."""
    shots, circuits = sum(p.shots for p in pilots), sum(p.circuits for p in pilots)
    return replace(
        options,
        shots=options.shots and max(options.shots - shots, 1),
        max_circuits=options.max_circuits and max(options.max_circuits - circuits, 1),
    )


def with_pilots(result: Result, rounds: Sequence[Round], assumption: Note) -> Result:
    """The result with the Z phases that its plans hold, if any, and the cost of finding them."""
    pilots, (first, *_) = split_pilots(rounds)
    if first.plan.phases is None:
        return result
    return with_cost(
        with_phases(result, first.plan.phases, first.plan.phases_before, assumption),
        sum(each.counts.shots for each in pilots),
        sum(each.plan.circuits for each in pilots),
        sum(each.plan.gate_applications for each in pilots),
    )
