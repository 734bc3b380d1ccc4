"""The course of a run: its next round and its result, whoever does the measuring."""

from dataclasses import replace

from gatefid.errors import DataError
from gatefid.experiment.counts import Counts
from gatefid.experiment.options import Options
from gatefid.experiment.plan import Plan
from gatefid.experiment.run import Run, Series
from gatefid.family import Stop, Strategy, split_pilots
from gatefid.notes import Note, Topic
from gatefid.results.certificate import with_cost, with_origin
from gatefid.results.result import Result
from gatefid.targets.circuit import Circuit
from gatefid.targets.gate import Gate
from gatefid.targets.target import Target
from gatefid.workflow.families import FAMILIES, naming_what_fits


class Course:
    """The gate's own rounds, and then the identity's where the reference is an experiment apart.

    It serves one run, at any stage. `pilot` is counts that only add to the cost, and `strategy`
    chooses the gate's own rounds in place of its family's.
    """

    def __init__(
        self, run: Run, pilot: Counts | None = None, *, strategy: Strategy | None = None
    ) -> None:
        options, self._pilot = run.options, pilot
        family = FAMILIES[options.protocol]
        self._runs_identity = options.reference and not family.plans_reference
        if self._runs_identity and options.shots:
            options = replace(options, shots=max(options.shots // 2, 1))
        own = family.strategy
        if options.probes:
            from gatefid.diagnosis.strategy import Diagnosis

            own = Diagnosis
        self._own = strategy or own(run.gate, options)
        self._identity: Strategy | None = None
        self._own_ended: tuple[int, Stop] | None = None

    def next_round(self, run: Run, index: dict[Series, int]) -> tuple[Series, Plan] | Stop:
        """The round that the data calls for. `index` has each series' next unused stream."""
        if self._own_ended is None or self._own_ended[0] != len(run.rounds):
            with naming_what_fits(run.gate, run.options):
                step = self._own.next_round(run.rounds, index["round"])
            if isinstance(step, Plan):
                return "round", step
            self._own_ended = len(run.rounds), step
        if self._runs_identity:
            step = self._reference(run).next_round(run.reference, index["reference"])
            if isinstance(step, Plan):
                return "reference", step
        return self._own_ended[1]

    def result(self, run: Run) -> Result:
        """The result of the rounds so far.

        Raises:
            DataError: None of them certifies anything yet.
        """
        if not split_pilots(run.rounds)[1]:
            raise DataError(
                "This run has no finished round that could certify the gate.",
                "Measure the round that `gatefid plan --after FOLDER` names, or resume `estimate`.",
            )
        result = self._own.result(run.rounds)
        if (pilot := self._pilot) is not None:
            result = with_cost(result, pilot.shots, len(set(pilot.setting.tolist())), pilot.shots)
        if run.options.stop_at_verdict and result.verdict in ("proved", "disproved"):
            result = replace(_without(result, Topic.WIDTH), more_shots=None)
        if run.stopped and any(note.topic is Topic.WIDTH for note in result.warnings):
            note = Note(Topic.WIDTH, f"No more rounds fit within {run.stopped}.")
            result = replace(result, warnings=(*result.warnings, note))
        if self._runs_identity and run.reference:
            # Preparation and readout errors are the point of a reference.
            floor = _without(self._reference(run).result(run.reference), Topic.UNCORRECTED)
            result = replace(result, reference=floor)
        return with_origin(result, run.origin)

    def _reference(self, run: Run) -> Strategy:
        if self._identity is None:
            idle = Gate(Target("identity", Circuit(run.gate.qubits, ())))
            options = _for_the_identity(self._own.options, run)
            self._identity = FAMILIES[options.protocol].strategy(idle, options)
        return self._identity


def _for_the_identity(options: Options, run: Run) -> Options:
    return replace(
        options,
        protocol=run.rounds[-1].plan.protocol,
        calibrate=False,
        calibration=None,
        up_to=None,
        threshold=None,
        stop_at_verdict=False,
    )


def _without(result: Result, topic: Topic) -> Result:
    return replace(result, warnings=tuple(n for n in result.warnings if n.topic is not topic))
