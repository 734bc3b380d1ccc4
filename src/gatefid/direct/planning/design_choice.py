"""Choose a design for each fidelity of a protocol, by predicted cost."""

import itertools
import math
from dataclasses import dataclass, replace

from gatefid.direct.designs import pauli_draws, textbook
from gatefid.direct.designs.proposal import Goal, Proposal, depolarizing_strength
from gatefid.direct.designs.spectrum import pilot_is_slow
from gatefid.direct.designs.table import Estimator
from gatefid.direct.planning.options import DesignOptions
from gatefid.direct.protocols.base import Protocol
from gatefid.direct.protocols.inputs import Inputs
from gatefid.errors import LimitError, OptionError
from gatefid.experiment.options import DEFAULT_EPSILON
from gatefid.limits import MAX_SHOTS, most_rows
from gatefid.targets.target import Target

_FIXED_DISCOUNT = 0.5
"""Fixed settings are worth a premium: more rounds add no circuits, and shots can be topped up."""

_HOPELESS_SHOTS, _HOPELESS_SECONDS = 1e11, 1200
"""So far past what the planner accepts, in shots and in time to build, that a rough figure does."""


@dataclass(frozen=True, kw_only=True)
class Choice:
    """A design for each part of a protocol."""

    protocol: Protocol
    inputs: tuple[Inputs, ...]
    proposals: tuple[Proposal, ...]
    reason: str | None = None

    @property
    def shots(self) -> float:
        return sum(proposal.shots for proposal in self.proposals)

    @property
    def circuits(self) -> float:
        return sum(proposal.circuits for proposal in self.proposals)

    @property
    def most_circuits(self) -> float:
        return sum(proposal.most_circuits for proposal in self.proposals)

    @property
    def half_width(self) -> float:
        return self.inputs[0].scale * max(proposal.half_width for proposal in self.proposals)

    @property
    def draws(self) -> int | None:
        drawn = [proposal.draws for proposal in self.proposals if proposal.draws is not None]
        return sum(drawn) if drawn else None

    @property
    def is_hopeless(self) -> bool:
        seconds = sum(proposal.seconds for proposal in self.proposals)
        return self.shots > _HOPELESS_SHOTS and seconds > _HOPELESS_SECONDS

    @property
    def fits_memory(self) -> bool:
        rows = sum(proposal.rows for proposal in self.proposals)
        most_draws = max(proposal.draws or 0 for proposal in self.proposals)
        fits = rows <= most_rows(self.inputs[0].qubits)
        return fits and max(self.shots, most_draws) <= MAX_SHOTS


def predict(target: Target, protocol: Protocol, options: DesignOptions) -> Choice:
    """The cheapest design under one protocol, however large."""
    parts = protocol.inputs(target.qubits, options.bases)
    if not pauli_draws.fits(target, parts[0]):
        limit = parts[0].widest_block
        raise LimitError(
            f"This {target.qubits}-qubit gate is too large for memory under {protocol}, which "
            f"takes at most {limit} qubits that are not Clifford in one piece.",
            "Use another protocol.",
        )
    if options.shots is None and pilot_is_slow(target, parts[0]):
        uncapped = replace(options, max_circuits=None)
        rough = _cheapest(target, protocol, uncapped, [None] * len(parts), rough=True)
        if rough.is_hopeless:
            return rough
    if options.epsilon is not None:
        choice = _cheapest(target, protocol, options, [None] * len(parts))
        need = sum(max(proposal.shots, proposal.least_shots) for proposal in choice.proposals)
        if options.shots is None or need <= options.shots:
            return choice
    assert options.shots is not None
    least = options.device.least_shots
    if options.shots < len(parts) * least:
        raise _too_few_shots(options)
    shares = [1.0]  # two bases share the budget as they would share the shots for an epsilon
    if len(parts) > 1:
        sized = replace(options, epsilon=DEFAULT_EPSILON, max_circuits=None)
        shares = [
            proposal.shots
            for proposal in _cheapest(target, protocol, sized, [None, None]).proposals
        ]
    budgets: list[int | None] = [
        least + int((options.shots - len(parts) * least) * share / sum(shares)) for share in shares
    ]
    return _cheapest(target, protocol, options, budgets)


def _cheapest(
    target: Target,
    protocol: Protocol,
    options: DesignOptions,
    budgets: list[int | None],
    *,
    rough: bool = False,
) -> Choice:
    parts = protocol.inputs(target.qubits, options.bases)
    cap = options.max_circuits and options.max_circuits - options.reserved_circuits
    device = options.device
    noise = depolarizing_strength(options.expected_fidelity, target.qubits)
    goals = [
        Goal(
            epsilon=options.epsilon / part.scale if options.epsilon and budget is None else None,
            budget=budget,
            max_circuits=None if cap is None else cap // len(parts),
            delta=options.delta / len(parts),
            noise=noise,
            rough=rough,
            least_shots=device.least_shots,
            costly_circuits=device.least_shots > 1 or bool(device.circuit_cost),
        )
        for part, budget in zip(parts, budgets, strict=True)
    ]

    def cost(choice: Choice) -> tuple[bool, float]:
        on_budget = budgets[0] is not None
        return not choice.fits_memory, _cost(choice, device.circuit_cost, on_budget=on_budget)

    def candidates(thinned: bool) -> list[Choice]:
        each = [
            _proposals(options.estimator, target, *pair, thinned)
            for pair in zip(parts, goals, strict=True)
        ]
        return [
            Choice(protocol=protocol, inputs=parts, proposals=proposals)
            for proposals in itertools.product(*each)
        ]

    best = min(candidates(False), key=cost, default=None)
    if best is not None and (cap is None or best.most_circuits <= cap):
        return best
    everything = candidates(True)
    if not everything and cap is None:
        raise _too_few_shots(options)
    allowed = [c for c in everything if cap is None or c.most_circuits <= cap]
    fitted_uncapped = best is not None and best.fits_memory
    if not allowed or (fitted_uncapped and not any(c.fits_memory for c in allowed)):
        usable = [c for c in everything if c.fits_memory] or everything
        least = math.ceil(min((c.most_circuits for c in usable), default=len(parts)))
        raise OptionError(
            f"No {protocol} design does this within {options.max_circuits} circuits.",
            f"The smallest max_circuits that works is {least + options.reserved_circuits}.",
        )
    return min(allowed, key=cost)


def _cost(choice: Choice, circuit_cost: float | None, *, on_budget: bool) -> float:
    """The price of a design on its service, or else shots × √circuits.

    The second makes halving the circuits worth 41% more shots. On a budget, designs are compared
    at one width, and shots go as 1/width². What faulty pulses can do counts as so much more width.
    """
    total = 0.0
    for proposal in choice.proposals:
        size = proposal.half_width**2 if on_budget else proposal.shots
        if circuit_cost is not None:
            # Even where loading is free, fewer circuits are the better of two equal designs.
            size *= 1 + max(circuit_cost, 1) * proposal.circuits / max(proposal.shots, 1)
        elif proposal.draws is None:
            size *= _FIXED_DISCOUNT
        total += size * (1 + proposal.pulse_bias / proposal.half_width) ** 2
    return total * math.sqrt(choice.circuits) if circuit_cost is None else total


def _too_few_shots(options: DesignOptions) -> OptionError:
    cause = "The budget of shots is too small for a complete design."
    if options.device.least_shots > 1:
        cause += f" The device takes at least {options.device.least_shots:,} shots of a circuit."
    return OptionError(cause, "Give a larger budget of shots.")


def _proposals(
    estimator: Estimator, target: Target, inputs: Inputs, goal: Goal, thinned: bool
) -> list[Proposal]:
    proposals = [
        proposal
        for design in estimator.designs
        for proposal in (design.sparser_proposals if thinned else design.proposals)(
            target, inputs, goal
        )
    ]
    if goal.epsilon is None or len(proposals) == 1:
        return proposals
    # Circuits are never bought with more shots than the paper's estimator would take.
    ceiling = 0.8 * textbook.proposal(target, inputs, goal).shots
    allowed = [proposal for proposal in proposals if proposal.shots <= ceiling]
    if allowed or not proposals:
        return allowed
    return [min(proposals, key=lambda proposal: proposal.shots)]
