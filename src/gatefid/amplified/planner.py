"""Size and build the plans of the amplified protocol."""

import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gatefid.amplified.design.design import (
    UNIFORM_SHARE,
    USUAL_SCATTER,
    Goal,
    SequenceDesign,
    Sequences,
)
from gatefid.amplified.design.groups import Guess
from gatefid.amplified.design.schedule import (
    CIRCUIT_COST,
    LEAST_CIRCUITS,
    LEAST_SHOTS,
    Limits,
    Schedule,
)
from gatefid.amplified.design.sizing import cheapest
from gatefid.errors import LimitError, OptionError
from gatefid.experiment.layers import Layers
from gatefid.experiment.options import Options
from gatefid.experiment.plan import Plan, plan_id
from gatefid.experiment.settings import Settings
from gatefid.notes import Note, Topic
from gatefid.parallel import serial_blas
from gatefid.quantum.states import Z_PLUS
from gatefid.targets.factors import gate_blocks
from gatefid.targets.gate import Gate

DEFAULT_MAX_DEPTH = 10_000
"""Enough for errors down to about 5e-5 at no extra cost in shots."""

LAYERS_SHARE = 0.4
"""A guess at how much of a cycle's error is that of its layer."""

LEAST_RESOLVED_DECAY = 0.3
"""Where the error is too small to show within max_depth, a plan is sized for the error that makes
depth times rate this much. It then gives an upper limit of about a fifth of that error."""

_SINGLE_MARGIN = 0.11, 0.03
"""A plan that no further round can follow aims this much lower: without an allowance for slow
noise, and with one, which makes each percent far dearer."""

_MANY_SHOTS = 150_000
_PLAN_STREAM = 0xA3F
_MEASURE_Z = 3


class TooWideError(LimitError):
    """A block of the target has too many qubits for sequences."""


@dataclass(frozen=True, kw_only=True)
class RoundDesign:
    """A design, what is expected of its blocks, and the schedule for that."""

    design: SequenceDesign
    guesses: list[Guess]
    schedule: Schedule
    aim: float
    """How far scatter alone will leave the error open in the end, as a share of it."""
    scatter: float = USUAL_SCATTER


@dataclass(frozen=True, eq=False, kw_only=True)
class SequencePlanner:
    """The sequences of one gate, from which any number of independent rounds can be built."""

    gate: Gate
    options: Options
    design: SequenceDesign

    @classmethod
    def of(cls, gate: Gate, options: Options, *, tilted: bool = True) -> "SequencePlanner":
        """Without `tilted` every basis is equally likely, which suits any target equally.

        Raises:
            TooWideError: A block of the target is too wide.
            OptionError: A limit is too small for any experiment.
        """
        experiments = 2 if options.reference else 1
        shots = max(LEAST_SHOTS, LEAST_CIRCUITS * options.device.least_shots)
        for name, least in (("shots", shots), ("max_circuits", LEAST_CIRCUITS)):
            if (getattr(options, name) or math.inf) < experiments * least:
                raise OptionError(
                    f"The limit of {getattr(options, name)} on {name.removeprefix('max_')} is too "
                    "small for the amplified protocol.",
                    f"The smallest {name} that works is {experiments * least}.",
                )
        try:
            with serial_blas():
                blocks = gate_blocks(gate.target)
        except LimitError as error:
            raise TooWideError(error.cause, error.remedy) from None
        design = SequenceDesign(
            blocks=blocks,
            gated=True,
            goal=Goal(relative=options.relative_epsilon, absolute=options.epsilon),
            delta=options.delta / experiments,
            uniform_share=UNIFORM_SHARE if tilted else 1.0,
            readout=options.expected_readout,
            slow_noise=options.slow_noise,
        )
        return cls(gate=gate, options=options, design=design)

    @property
    def limits(self) -> Limits:
        """That of the cycle, which leaves half of each limit to a reference."""
        options, experiments = self.options, 2 if self.options.reference else 1
        device = options.device
        return Limits(
            qubits=self.gate.qubits,
            shots=options.shots // experiments if options.shots else math.inf,
            circuits=options.max_circuits // experiments if options.max_circuits else math.inf,
            depth=min(options.max_depth or DEFAULT_MAX_DEPTH, device.max_depth or sys.maxsize),
            least_shots=device.least_shots,
            circuit_cost=CIRCUIT_COST if device.circuit_cost is None else device.circuit_cost,
        )

    def sized(self) -> list[RoundDesign]:
        """The cycle's experiment at the expected fidelity, and the reference's if there is one."""
        cycle = self._sized(self.design, 1 - self.options.expected_fidelity, self.limits)
        if not self.options.reference:
            return [cycle]
        error = cycle.guesses[0].error
        limits = replace(
            self.limits,
            shots=(self.options.shots or math.inf) - cycle.schedule.shots,
            circuits=(self.options.max_circuits or math.inf) - cycle.schedule.circuits,
        )
        return [cycle, self._sized(self.design.reference(error), LAYERS_SHARE * error, limits)]

    def plan(self) -> Plan:
        """One complete experiment."""
        sized = self.sized()
        return self.build(sized, 0, notes=self._size_notes(sized[0]) or self._cost_notes(sized[0]))

    def build(
        self,
        sized: Sequence[RoundDesign],
        index: int,
        *,
        notes: Sequence[str] = (),
    ) -> Plan:
        """Round `index`, with all its sequences in random order, so that no drift follows depth."""
        options = self.options
        stream = np.random.SeedSequence(options.seed, spawn_key=(_PLAN_STREAM, index))
        rng = np.random.default_rng(stream)
        with serial_blas():
            drawn = [
                each.design.build(
                    each.schedule,
                    each.guesses,
                    rng,
                    options.executor,
                    aim=each.aim,
                    scatter=each.scatter,
                )
                for each in sized
            ]
        settings = _settings(drawn, self.gate.qubits)
        order = rng.permutation(len(settings))
        places = np.split(np.argsort(order), np.cumsum([len(each.shots) for each in drawn])[:-1])
        settings = replace(settings.take(order), number=settings.number)
        return Plan(
            id=plan_id(self.gate, settings),
            gate=self.gate,
            settings=settings,
            parts=(),
            protocol="amplified",
            estimator=options.estimator,
            design="random sequences",
            epsilon=options.epsilon,
            delta=options.delta,
            expected_fidelity=options.expected_fidelity,
            half_width=min(max(sized[0].schedule.half_widths), 1.0),
            seed=options.seed,
            warnings=(*self.gate.target.warnings, *notes),
            relative_epsilon=options.relative_epsilon,
            least_shots=options.device.least_shots,
            slow_noise=options.slow_noise,
            sequences=tuple(
                replace(each.scores, setting=own) for each, own in zip(drawn, places, strict=True)
            ),
        )

    def _sized(self, design: SequenceDesign, error: float, limits: Limits) -> RoundDesign:
        least_resolved = least_resolved_error(design, limits)
        for trial in (error, least_resolved):
            if trial > least_resolved / 1000:
                guesses = design.guesses(trial)
                forecasts = [
                    replace(each, margin=each.margin + _SINGLE_MARGIN[design.slow_noise > 0])
                    for each in design.forecasts(guesses)
                ]
                with serial_blas():
                    schedule = cheapest(forecasts, limits)
                if schedule.meets_goal or error > least_resolved / 3:
                    break
        return RoundDesign(
            design=design,
            guesses=guesses,
            schedule=schedule,
            aim=schedule.aim,
        )

    def _cost_notes(self, cycle: RoundDesign) -> list[Note]:
        """Under slow noise the half-width falls only as the fourth root of the shots."""
        if not self.design.slow_noise or cycle.schedule.shots < _MANY_SHOTS:
            return []
        steady = replace(self.design, slow_noise=0)
        shots = self._sized(steady, cycle.guesses[0].error, self.limits).schedule.shots
        if shots > cycle.schedule.shots / 3:
            return []
        text = (
            f"Most of these {cycle.schedule.shots:,} shots go to allow for slow noise. If you know "
            f"that the error is the same in every shot, slow_noise=0 would take about {shots:,}."
        )
        return [Note(Topic.PLAN, text)]

    def _size_notes(self, cycle: RoundDesign) -> list[Note]:
        error, schedule = 1 - self.options.expected_fidelity, cycle.schedule
        wanted, width = self.design.goal.half_width(error), max(schedule.half_widths)
        if not wanted or (schedule.meets_goal and cycle.guesses[0].error <= error):
            return []
        limits = self.limits
        if schedule.depth >= 0.9 * limits.depth:
            cause = f"sequences of at most {limits.depth:,} gates (max_depth or the device)"
        elif schedule.shots >= 0.9 * limits.shots:
            cause = "the budget of shots"
        elif schedule.circuits >= 0.75 * limits.circuits:
            cause = "max_circuits"
        else:
            cause = "the band of this gate, and the memory for its sequences"
        text = f"The half-width will be about {width:.2g}, not {wanted:.2g}: it is held by {cause}."
        return [Note(Topic.PLAN, text)]


def least_resolved_error(design: SequenceDesign, limits: Limits) -> float:
    """A block's error at which the deepest sequences allowed have just begun to decay."""
    depth = min(limits.depth, limits.layers / 300)  # a main depth needs some hundreds of sequences
    return min(LEAST_RESOLVED_DECAY / depth, 0.03) / design.groups[0].signal.rate(1.0)


def _settings(drawn: Sequence[Sequences], qubits: int) -> Settings:
    batches = [layers for each in drawn for layers in each.layers]
    depth = np.repeat([len(layers[0]) - 1 for layers in batches], [len(b) for b in batches])
    table = np.concatenate([layers.reshape(-1, qubits) for layers in batches])
    return Settings(
        prepare=np.full((len(depth), qubits), Z_PLUS, np.uint8),
        measure=np.full((len(depth), qubits), _MEASURE_Z, np.uint8),
        shots=np.concatenate([each.shots for each in drawn]),
        gated=np.concatenate([np.full(len(each.shots), each.gated) for each in drawn]),
        number=np.arange(len(depth), dtype=np.int64),
        layers=Layers.packed(table, depth.astype(np.int64)),
    )
