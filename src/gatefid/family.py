"""What the public functions ask of a family of protocols, and what the families' rounds share."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import ClassVar

from gatefid.experiment.calibration import Calibration
from gatefid.experiment.counts import Counts
from gatefid.experiment.options import Options
from gatefid.experiment.plan import Plan
from gatefid.experiment.rounds import Round
from gatefid.notes import Note, Topic
from gatefid.report.rows import Rows
from gatefid.results.presentation import Presentation
from gatefid.results.result import Result
from gatefid.targets.gate import Gate

_DEFAULT_LIMIT_SHOTS = 1_000_000
_DEFAULT_LIMIT_PLANS = 20

Measure = Callable[[Plan, int], Counts]
"""Runs the plan of the round with this index."""


class Family(ABC):
    """The steps that differ between the paper's protocols and the amplified one."""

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

    @abstractmethod
    def estimate(
        self, gate: Gate, options: Options, measure: Measure, threshold: float | None
    ) -> Result:
        """Rounds until the interval is narrow enough. `options.shots` limits them all together."""

    @abstractmethod
    def analyze(
        self, rounds: Sequence[Round], calibration: Calibration | None, threshold: float | None
    ) -> Result:
        """The result of checked rounds."""

    @abstractmethod
    def analyze_up_to_z(
        self, data: Round, calibration: Calibration | None, threshold: float | None
    ) -> Result:
        """The result after the Z rotations that a share of the counts finds best."""


def default_limit(planned_shots: float) -> float:
    """The limit on all rounds together, where the user has set none."""
    return max(_DEFAULT_LIMIT_SHOTS, _DEFAULT_LIMIT_PLANS * planned_shots)


def with_stop(result: Result, stopped: str | None) -> Result:
    """If the interval is too wide, name the limit that ended the rounds."""
    if not stopped or not any(note.topic is Topic.WIDTH for note in result.warnings):
        return result
    note = Note(Topic.WIDTH, f"No more rounds fit within {stopped}.")
    return replace(result, warnings=(*result.warnings, note))
