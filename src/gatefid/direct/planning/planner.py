"""Build plans from a chosen design."""

import math
import warnings
from dataclasses import dataclass, replace

import numpy as np

from gatefid.direct.designs.proposal import BuildRequest, Proposal
from gatefid.direct.designs.pulses import pulse_warnings
from gatefid.direct.planning.calibration import Correction, choose_corrected
from gatefid.direct.planning.calibration_forecast import REACHABLE
from gatefid.direct.planning.design_choice import Choice
from gatefid.direct.planning.options import DesignOptions
from gatefid.direct.planning.protocol_choice import amplified_hint, choose
from gatefid.errors import GatefidWarning, LimitError, OptionError
from gatefid.experiment.options import Options
from gatefid.experiment.plan import Plan, plan_id
from gatefid.experiment.scores import Scores
from gatefid.experiment.settings import Settings
from gatefid.limits import most_rows
from gatefid.parallel import serial_blas
from gatefid.targets.gate import Gate

RUNNABLE_SHOTS = 1e9
RUNNABLE_CIRCUITS = 1e6
_PATIENCE_SECONDS = 600
_PLAN_STREAM = 0x91A

_LEAST_OWN_ROUND = 0.4
"""A round that only its own calibration corrects adds a second-order bias, the same at any size.

Below this scale that outweighs what its shots add.
"""


@dataclass(frozen=True, eq=False, kw_only=True)
class Planner:
    """A design for one gate, from which any number of independent rounds can be built."""

    gate: Gate
    options: DesignOptions
    choice: Choice
    correction: Correction | None = None
    notes: tuple[str, ...] = ()

    @classmethod
    def choose(cls, gate: Gate, asked: Options) -> "Planner":
        """Pick the design, and speak up now if no device could run it."""
        options, correction = DesignOptions.of(asked), None
        with serial_blas():
            if options.calibrate or options.calibration is not None:
                choice, correction = choose_corrected(gate.target, options)
                options = replace(options, reserved_circuits=correction.circuits)
            else:
                choice = choose(gate.target, options)
        planner = cls(gate=gate, options=options, choice=choice, correction=correction)
        if options.protocol is None and (
            hint := amplified_hint(gate.target, options, planner.shots)
        ):
            planner = replace(planner, choice=replace(choice, reason=f"{choice.reason}; {hint}"))
        return replace(planner, notes=(*_width_notes(planner), *_size_notes(planner)))

    @property
    def shots(self) -> float:
        """Those of the first round, its calibration included."""
        return self.choice.shots + (self.correction.shots if self.correction else 0)

    @property
    def half_width(self) -> float:
        """The predicted one, after any correction."""
        return (self.correction or self.choice).half_width

    @property
    def least_scale(self) -> float:
        """The smallest further round that is worth its shots."""
        return 0.0 if self.correction is None or self.correction.pooled else _LEAST_OWN_ROUND

    @property
    def least_shots(self) -> int:
        """The smallest budget that holds a complete round, with the parts in proportion."""
        scale = max(each.least_shots / each.shots for each in self.choice.proposals)
        spare = 2 + 2 * self.options.reserved_circuits * self.options.device.least_shots
        return spare + int(max(scale, self.least_scale) * self.shots)

    def largest_scale(self, circuits_used: int) -> float:
        """The largest further round that stays within memory and `max_circuits`."""
        proposals, cap = self.choice.proposals, self.options.max_circuits
        drawn = sum(proposal.rows for proposal in proposals if proposal.draws is not None)
        scale = most_rows(self.gate.qubits) / drawn if drawn else math.inf
        possible = sum(proposal.possible_circuits for proposal in proposals)
        if cap is None or possible + self.options.reserved_circuits <= cap:
            return scale
        growing = [proposal for proposal in proposals if proposal.draws is not None]
        # Rounding the draws up adds at most one of each part.
        a_draw = sum(proposal.circuits_a_draw for proposal in growing)
        a_round = sum(proposal.circuits_a_draw * (proposal.draws or 0) for proposal in growing)
        return min(scale, (cap - circuits_used - a_draw) / a_round)

    def build(self, index: int = 0, scale: float = 1, budget: int | None = None) -> Plan:
        """One round, with a calibration in proportion.

        Args:
            index: Which round. Each has random draws of its own.
            scale: Its size, as a multiple of the design's.
            budget: The most shots of a later round. The first has the budget of the options.
        """
        choice, options, correction = self.choice, self.options, self.correction
        rng = np.random.default_rng(
            np.random.SeedSequence(self.options.seed, spawn_key=(_PLAN_STREAM, index))
        )
        ratio = self.shots / choice.shots - 1  # the calibration's shots for each of the gate's
        least = options.device.least_shots
        if index == 0:
            budget = options.shots
        if budget is not None and correction and correction.circuits:
            if index == 0:
                budget -= correction.shots
            else:
                budget = int((budget - correction.circuits * least) / (1 + ratio))
        settings, parts = self._gate_settings(scale, budget, rng)
        if correction and correction.circuits:
            shots = int(ratio * settings.shots.sum()) if index else correction.shots
            calibrating = correction.settings(self.gate.qubits, shots, least)
            settings = Settings.join([settings, calibrating])
        self._check_cap(len(settings))
        plan = Plan(
            id=plan_id(self.gate, settings),
            gate=self.gate,
            settings=settings,
            parts=tuple(parts),
            protocol=choice.protocol.name,
            estimator=options.estimator.name,
            design=" and ".join(dict.fromkeys(proposal.design for proposal in choice.proposals)),
            epsilon=options.epsilon,
            delta=options.delta,
            expected_fidelity=options.expected_fidelity,
            expected_readout=correction.rates if correction else None,
            half_width=min(self.half_width, 1.0),
            seed=self.options.seed,
            bases=options.bases if choice.protocol.takes_bases else None,
            reason=choice.reason,
            least_shots=least,
            warnings=(*self.gate.target.warnings, *self.notes),
        )
        return plan if index else replace(plan, warnings=(*plan.warnings, *pulse_warnings(plan)))

    def _gate_settings(
        self, scale: float, budget: int | None, rng: np.random.Generator
    ) -> tuple[Settings, list[Scores]]:
        """The settings of all the parts together, and each part's scores."""
        choice, options = self.choice, self.options
        tables: list[Settings] = []
        parts: list[Scores] = []
        for place, proposal in enumerate(choice.proposals):
            share = None
            if budget is not None:
                share = _share(budget, proposal, choice.proposals[place + 1 :])
            request = BuildRequest(scale=scale, budget=share, rng=rng, executor=options.executor)
            with serial_blas():
                settings, part = proposal.build(request)
            shots = int(settings.shots.sum())
            if self.correction:
                part = self.correction.tuned(part, shots, choice.inputs[place], options)
            parts.append(part)
            tables.append(settings)
            budget = budget and budget - shots
        return _shuffled(tables, parts, rng)

    def _check_cap(self, circuits: int) -> None:
        cap = self.options.max_circuits
        if cap is not None and circuits > cap:
            raise OptionError(
                f"The textbook estimator has no way to stay within {cap} circuits.",
                f"Use tuned. With seed {self.options.seed}, the smallest max_circuits that works "
                f"is {circuits}.",
            )


def _share(budget: int, proposal: Proposal, later: tuple[Proposal, ...]) -> int:
    """A part's share of what is left, which leaves the later parts their least."""
    fair = int(
        budget * proposal.shots / (proposal.shots + sum(other.shots for other in later)) + 1e-6
    )
    return min(max(fair, proposal.least_shots), budget - sum(other.least_shots for other in later))


def _shuffled(
    tables: list[Settings], parts: list[Scores], rng: np.random.Generator
) -> tuple[Settings, list[Scores]]:
    """All the settings in random order, so that a drift cannot follow the kind of setting."""
    joined = Settings.join(tables)
    order = rng.permutation(len(joined))
    place = np.empty_like(order)
    place[order] = joined.number
    starts = np.cumsum([0, *map(len, tables)])
    moved = [
        replace(part, terms=replace(part.terms, setting=place[start + part.terms.setting]))
        for part, start in zip(parts, starts, strict=False)
    ]
    return replace(joined.take(order), number=joined.number), moved


def _width_notes(planner: Planner) -> tuple[str, ...]:
    """A note if the plan is not expected to reach its epsilon."""
    correction, epsilon = planner.correction, planner.options.epsilon
    if epsilon is None or planner.half_width <= epsilon * (1 + 1e-9):
        return ()
    width = min(planner.half_width, 1)
    reached = f"a half-width of about {width:.2g}, not the epsilon of {epsilon:g}"
    if correction is not None and correction.floor >= REACHABLE * epsilon:
        return (
            f"This plan aims at {reached}. The calibration's uncertainty is expected to take "
            f"{correction.floor:.2g} of that, however many shots the plan has.",
        )
    if planner.options.shots is None:
        return (f"At the expected readout errors this plan reaches {reached}.",)
    return (f"The budget of shots buys {reached}.",)


def _size_notes(planner: Planner) -> tuple[str, ...]:
    """A warning if no device could run the plan, or a refusal if it is also slow to build."""
    choice = planner.choice
    if planner.shots <= RUNNABLE_SHOTS and choice.circuits <= RUNNABLE_CIRCUITS:
        return ()
    cause = (
        f"This plan needs about {planner.shots:.1e} shots on {choice.circuits:.1e} circuits, more "
        "than any device could run."
    )
    remedy = "Raise epsilon, or compare the protocols and estimators with `gatefid resources`."
    if sum(proposal.seconds for proposal in choice.proposals) > _PATIENCE_SECONDS:
        raise LimitError(cause, remedy)
    warnings.warn(f"{cause} {remedy}", GatefidWarning, stacklevel=4)
    return (f"{cause} {remedy}",)
