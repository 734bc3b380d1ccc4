"""Size the gate's shots and the calibration's together, for the corrected half-width.

These are forecasts. They set the cost and the stakes, and never the guarantee.
"""

import math
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from gatefid.arrays import Codes, to_digits
from gatefid.direct.analysis.drawn import bound_of
from gatefid.direct.designs.proposal import (
    BuildRequest,
    Goal,
    Proposal,
    depolarizing_strength,
    expected_value,
)
from gatefid.direct.designs.table import Design
from gatefid.direct.planning.calibration_forecast import HEDGE, CorrectionForecast
from gatefid.direct.planning.design_choice import Choice
from gatefid.direct.planning.options import DesignOptions
from gatefid.direct.planning.protocol_choice import choose, protocols_for_correction
from gatefid.direct.protocols.base import Protocol
from gatefid.direct.protocols.inputs import Inputs
from gatefid.errors import LimitError, OptionError
from gatefid.experiment.scores import DrawnScores, Scores
from gatefid.experiment.settings import Settings
from gatefid.quantum.fidelity import inverse_dimension
from gatefid.quantum.states import Z_PLUS
from gatefid.statistics.betting import nats
from gatefid.targets.target import Target

MOST_MATRIX_QUBITS = 3
"""Up to here all d basis states are calibrated. Beyond, the d² entries cost too many shots."""

_MOST_BALANCED_CIRCUITS = 16
"""These balance each qubit against the seven on either side of it."""

_LEAST_SHOTS_A_CIRCUIT = 200
"""On a smaller budget no comparison of circuits could show anything, and two circuits serve."""

_LEAST_BUDGET = 8

_FALLBACK_SHOTS = 500_000
"""For a gate so wide that the expected readout errors put epsilon out of reach."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Correction:
    """How a plan allows for a readout correction.

    Attributes:
        rates: The two rates that were expected.
        circuits: How many the plan has to calibrate.
        shots: Those of all of them in the first round.
        pooled: Whether a small later round adds to the calibrations before it.
        half_width: The predicted one, corrected.
        floor: The part of it that no shots remove.
        slope: The best units × stake.
        shrink: The factor by which readout errors scale a score's distance from a random one's.
    """

    rates: tuple[float, float]
    circuits: int
    shots: int
    pooled: bool
    half_width: float
    floor: float
    slope: float
    shrink: float

    def settings(self, qubits: int, shots: int, least: int) -> Settings:
        """The calibration circuits, which share at most `shots` evenly, but have `least` each."""
        bits = calibration_states(qubits, self.circuits)
        each = np.full(self.circuits, max(shots // self.circuits, least))
        settings = Settings.of((bits + Z_PLUS).astype(np.uint8), np.full_like(bits, 3), each)
        return replace(settings, gated=np.zeros(self.circuits, bool))

    def tuned(self, part: Scores, shots: int, inputs: Inputs, options: DesignOptions) -> Scores:
        """Scores that were designed for the raw counts, with bets that suit the corrected ones."""
        best = self.slope / (part.draws or shots)
        lower, upper = (HEDGE * min(best, self.shrink * stake) for stake in part.stakes)
        part = replace(part, stakes=(lower, upper))
        if isinstance(part, DrawnScores) and bound_of(part).has_range:
            noise = depolarizing_strength(options.expected_fidelity, inputs.qubits)
            return replace(part, centre=expected_value(inputs, noise))
        return part


@dataclass(frozen=True)
class _ChosenSettings(Design):
    """A design's proposals that draw nothing, which alone correct a whole matrix cheaply."""

    design: Design

    def proposals(self, target: Target, inputs: Inputs, goal: Goal) -> list[Proposal]:
        return [p for p in self.design.proposals(target, inputs, goal) if p.draws is None]

    def sparser_proposals(self, target: Target, inputs: Inputs, goal: Goal) -> list[Proposal]:
        return [p for p in self.design.sparser_proposals(target, inputs, goal) if p.draws is None]


def choose_corrected(target: Target, options: DesignOptions) -> tuple[Choice, Correction]:
    """The design for counts that a given calibration will correct, or the plan's own circuits."""
    given = options.calibration
    if given is None and options.shots is not None and options.shots < _LEAST_BUDGET:
        raise OptionError("The budget is too small to calibrate as well.", "Give more shots.")
    protocols = protocols_for_correction(options)
    for protocol, reason in protocols:
        with suppress(LimitError):
            choice, correction = _choose_under(protocol, target, options)
            return replace(choice, reason=reason), correction
    # The readout may be better than was guessed, so a plan that fits uncorrected is still made.
    protocol, reason = protocols[0]
    choose(target, replace(options, protocol=protocol))
    budget = min(options.shots or _FALLBACK_SHOTS, _FALLBACK_SHOTS)
    choice, correction = _choose_under(
        protocol, target, replace(options, epsilon=None, shots=budget)
    )
    return replace(choice, reason=reason), correction


def _choose_under(
    protocol: Protocol, target: Target, options: DesignOptions
) -> tuple[Choice, Correction]:
    options, given = replace(options, protocol=protocol), options.calibration
    n, own = target.qubits, given is None
    has_matrix = given is None or given.confusion is not None
    if n <= MOST_MATRIX_QUBITS and options.estimator.adaptive and has_matrix:
        designs = tuple(_ChosenSettings(design) for design in options.estimator.designs)
        chosen = replace(options, estimator=replace(options.estimator, designs=designs))
        with suppress(OptionError):  # too few shots or circuits for them
            circuits = 1 << n if own else 0
            return _sized(
                CorrectionForecast.of(target, chosen, circuits, whole_matrix=True), chosen
            )
    balanced = min(2 << (n - 1).bit_length(), _MOST_BALANCED_CIRCUITS)
    if own and (options.shots or math.inf) >= _LEAST_SHOTS_A_CIRCUIT * balanced:
        with suppress(OptionError):
            return _sized(
                CorrectionForecast.of(target, options, balanced, whole_matrix=False), options
            )
    circuits = 2 if own else 0
    return _sized(CorrectionForecast.of(target, options, circuits, whole_matrix=False), options)


def calibration_states(qubits: int, circuits: int) -> Codes:
    """Every basis state, or else the rows of a Hadamard matrix and their complements.

    With 2h such rows, any three qubits out of h in a row see all their states equally often. So a
    rate is the mean over the states of its neighbours, and can be compared between them.
    """
    if qubits <= MOST_MATRIX_QUBITS and circuits == 1 << qubits:
        return to_digits(np.arange(circuits), qubits)
    order = circuits // 2
    rows = np.bitwise_count(np.arange(order)[:, None] & np.arange(qubits) % order) & 1
    return np.vstack([rows, 1 - rows]).astype(np.uint8)


def _sized(forecast: CorrectionForecast, options: DesignOptions) -> tuple[Choice, Correction]:
    target, circuits = forecast.target, forecast.circuits
    # To the design, readout errors look like a worse gate, whose scores are then scaled up.
    guess = inverse_dimension(target.qubits)
    raw = replace(
        options,
        expected_fidelity=guess + (options.expected_fidelity - guess) * forecast.shrink,
        delta=forecast.delta,
        reserved_circuits=circuits,
    )
    scale = forecast.inputs[0].scale
    choice = None
    if options.epsilon is not None:
        shots, gate_width = forecast.for_half_width(options.epsilon / scale)
        choice = choose(
            target, replace(raw, epsilon=gate_width * forecast.shrink * scale, shots=None)
        )
        choice = _revised(choice, forecast, raw, resize=True)
        need = sum(max(proposal.shots, proposal.least_shots) for proposal in choice.proposals)
        if options.shots is not None and need + shots > options.shots:
            choice = None
    if choice is None:
        assert options.shots is not None
        shots = forecast.for_budget(options.shots)
        if shots >= options.shots:
            raise OptionError("The budget is too small to calibrate as well.", "Give more shots.")
        choice = choose(target, replace(raw, epsilon=None, shots=options.shots - shots))
        choice = _revised(choice, forecast, raw, resize=False)
    gate_width = choice.half_width / scale / forecast.shrink
    added = forecast.at(shots)
    level = nats(forecast.delta / len(forecast.inputs))
    return choice, Correction(
        rates=forecast.rates,
        circuits=circuits,
        shots=shots,
        pooled=forecast.whole_matrix or not circuits,
        half_width=scale * added.half_width(gate_width),
        floor=scale * forecast.floor,
        slope=2 * level / math.hypot(gate_width, added.width),
        shrink=forecast.shrink,
    )


def _revised(
    choice: Choice, forecast: CorrectionForecast, raw: DesignOptions, *, resize: bool
) -> Choice:
    """For chosen settings the corrected variance is computed, not just likened to a worse gate's.

    With `resize` their shots follow it, and otherwise their predicted width does.
    """

    def revised(proposal: Proposal) -> Proposal:
        if proposal.draws is not None:
            return proposal
        trial = BuildRequest(scale=1, budget=None, rng=np.random.default_rng(0), executor=None)
        settings, part = proposal.build(trial)
        ratio = forecast.variance_ratio(
            settings, part.terms.factors[0].table, raw.expected_fidelity
        )
        if not resize:
            return replace(proposal, half_width=proposal.half_width * math.sqrt(ratio))
        ratio = max(ratio, 1)  # fewer shots could meet the cap on stakes, which is no variance
        return replace(
            proposal,
            shots=proposal.shots * ratio,
            build=lambda request: proposal.build(replace(request, scale=request.scale * ratio)),
        )

    return replace(choice, proposals=tuple(map(revised, choice.proposals)))
