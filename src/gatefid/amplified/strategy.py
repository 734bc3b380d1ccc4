"""The course of an amplified run: pilots for any Z phases, the cycle, and then any reference."""

from collections.abc import Sequence
from dataclasses import replace

from gatefid.amplified import virtual_z
from gatefid.amplified.analysis.conclusion import conclude_amplified
from gatefid.amplified.analysis.conventions import plays_other_layers
from gatefid.amplified.analysis.decay import POOR_RATE
from gatefid.amplified.analysis.layer import Decays, readings_of
from gatefid.amplified.design.design import SequenceDesign
from gatefid.amplified.design.schedule import Limits
from gatefid.amplified.planner import LAYERS_SHARE, SequencePlanner
from gatefid.amplified.progress import Progress
from gatefid.amplified.rounds import next_design
from gatefid.errors import OptionError
from gatefid.experiment.options import DEFAULT_RELATIVE_EPSILON, Options
from gatefid.experiment.plan import Plan
from gatefid.experiment.rounds import Round
from gatefid.family import Stop, Strategy, after_pilots, default_limit, split_pilots, with_pilots
from gatefid.parallel import serial_blas
from gatefid.results.result import Result
from gatefid.targets.gate import Gate
from gatefid.targets.turned import turned

_PATIENCE, _USUAL_PLAN = 3, 40_000
"""Against a fault that keeps the interval wide, so many plans of at least this size are spent."""


class AmplifiedRounds(Strategy):
    def __init__(self, gate: Gate, options: Options) -> None:
        if options.calibration is not None:
            raise OptionError(
                "The amplified protocol needs no calibration, as preparation and readout cancel.",
                "Leave the calibration out.",
            )
        super().__init__(gate, options)
        self._planned: tuple[SequencePlanner, Limits] | None = None
        self._patience: float | None = None
        self._fitted: dict[bool, tuple[list[Round], float, Decays]] = {}

    def next_round(self, rounds: Sequence[Round], index: int) -> Plan | Stop:
        pilots, own = split_pilots(rounds)
        found = virtual_z.Phases(error=1 - self.options.expected_fidelity)
        if own:
            found = replace(found, after=own[0].plan.phases, before=own[0].plan.phases_before)
        elif self.options.up_to:
            with serial_blas():
                outcome = virtual_z.pilot_or_phases(self.gate, self.options, pilots, index)
            if isinstance(outcome, Plan):
                return outcome
            found = outcome
        with serial_blas():
            planner, limits = self._planner(pilots, found)
            cycle = self._progress(planner.design, limits, own)
            cycle = replace(cycle, threshold=self._threshold(), patience=self._patience)
            if cycle.decays and plays_other_layers(own, cycle.decays.blocks):
                return Stop()
            step = next_design(cycle, found.error)
            if isinstance(step, Stop) and self.options.reference:
                layers = self._reference(cycle, own)
                further = next_design(layers, LAYERS_SHARE * _cycle_error(cycle))
                step = step if isinstance(further, Stop) else further
        if isinstance(step, Stop):
            return step
        return replace(planner.build([step], index), phases=found.after, phases_before=found.before)

    def result(self, rounds: Sequence[Round]) -> Result:
        pilots, own = split_pilots(rounds)
        kinds = [gated for gated in (True, False) if _with(own, gated)]
        with serial_blas():
            decays = [self._decays(own, gated, own[0].plan.delta / len(kinds)) for gated in kinds]
            result = conclude_amplified(own, self.options, decays)
        result = with_pilots(result, rounds, virtual_z.WITH_THESE_PHASES)
        return replace(result, rounds=result.rounds + len(pilots))

    def result_up_to_z(self, data: Round) -> Result:
        return virtual_z.analyze_up_to_z(data, self.options)

    def _threshold(self) -> float | None:
        """The error that decides the verdict, if the run is to stop at one."""
        threshold = self.options.threshold
        return 1 - threshold if threshold is not None and self.options.stop_at_verdict else None

    def _planner(
        self, pilots: Sequence[Round], phases: virtual_z.Phases
    ) -> tuple[SequencePlanner, Limits]:
        """The planner for the gate with its phases, and the limits on the cycle's rounds."""
        if self._planned is None:
            gate = self.gate
            if phases.after is not None:
                gate = turned(gate, phases.after, phases.before)
            options = after_pilots(self.options, [each.plan for each in pilots])
            planner = SequencePlanner.of(gate, options)
            limits = planner.limits
            if options.shots is None:
                planned = planner.sized()[0].schedule.shots
                limits = replace(limits, shots=default_limit(planned))
                # A poor gate's plan is vast by itself, and only a goal of the user's asks for that.
                is_poor = 1 - options.expected_fidelity > POOR_RATE
                unasked = is_poor and options.relative_epsilon == DEFAULT_RELATIVE_EPSILON
                self._patience = _PATIENCE * (_USUAL_PLAN if unasked else max(planned, _USUAL_PLAN))
            self._planned = planner, limits
        return self._planned

    def _reference(self, cycle: Progress, rounds: list[Round]) -> Progress:
        """The layers alone may take as much as the cycle could, and whatever that left."""
        limits = cycle.limits.less(-cycle.left.shots, -cycle.left.circuits)
        return self._progress(cycle.design.reference(_cycle_error(cycle)), limits, rounds)

    def _progress(self, design: SequenceDesign, limits: Limits, rounds: list[Round]) -> Progress:
        plans = [each.plan for each in _with(rounds, design.gated)]
        own = [plan.settings.shots[plan.settings.gated == design.gated] for plan in plans]
        return Progress(
            design=design,
            limits=limits,
            left=limits.less(sum(int(shots.sum()) for shots in own), sum(map(len, own))),
            plans=plans,
            decays=self._decays(rounds, design.gated, design.delta) if plans else None,
        )

    def _decays(self, rounds: Sequence[Round], gated: bool, delta: float) -> Decays:
        own = _with(rounds, gated)
        if self._fitted.get(gated, ())[:2] != (own, delta):
            decays = Decays(readings_of(own, gated=gated), delta, self.options.slow_noise)
            self._fitted[gated] = own, delta, decays
        return self._fitted[gated][2]


def _with(rounds: Sequence[Round], gated: bool) -> list[Round]:
    """The rounds that hold sequences with the gate, or sequences without it."""
    return [each for each in rounds if (each.plan.settings.gated == gated).any()]


def _cycle_error(cycle: Progress) -> float:
    assert cycle.decays is not None, "the cycle is measured first"
    return max(cycle.decays.typical_error, cycle.least_resolved)
