"""Choose a design for each fidelity of a protocol, by predicted cost."""

import itertools
import math
from dataclasses import dataclass, replace

from gatefid.errors import LimitError, OptionError
from gatefid.experiment.plan import Protocol
from gatefid.limits import MAX_MATRIX_QUBITS, MAX_SHOTS, MAX_STATE_QUBITS, most_rows
from gatefid.planning import moment, pauli_draws, sampled, solved, textbook
from gatefid.planning.inputs import Inputs
from gatefid.planning.offer import Goal, Offer, depolarizing_strength
from gatefid.planning.options import DEFAULT_EPSILON, Options
from gatefid.targets.target import Target

_SOLVED_DISCOUNT = 0.5
"""Fixed settings are worth a premium: more rounds add no circuits, and shots can be topped up."""


@dataclass(frozen=True)
class Choice:
    """A design for each part of a protocol."""

    protocol: Protocol
    inputs: tuple[Inputs, ...]
    offers: tuple[Offer, ...]
    reason: str | None = None

    @property
    def shots(self) -> float:
        return sum(offer.shots for offer in self.offers)

    @property
    def circuits(self) -> float:
        return sum(offer.circuits for offer in self.offers)

    @property
    def most_circuits(self) -> float:
        return sum(offer.most_circuits for offer in self.offers)

    @property
    def half_width(self) -> float:
        return self.inputs[0].scale * max(offer.half_width for offer in self.offers)

    @property
    def draws(self) -> int | None:
        drawn = [offer.draws for offer in self.offers if offer.draws is not None]
        return sum(drawn) if drawn else None

    @property
    def fits_memory(self) -> bool:
        rows = sum(offer.rows for offer in self.offers)
        most_draws = max(offer.draws or 0 for offer in self.offers)
        fits = rows <= most_rows(self.inputs[0].qubits)
        return fits and max(self.shots, most_draws) <= MAX_SHOTS


def parts_of(protocol: Protocol, qubits: int, bases: tuple[str, str]) -> tuple[Inputs, ...]:
    """The inputs of each fidelity that a protocol estimates."""
    if protocol == "classical":
        return tuple(Inputs(protocol, qubits, basis) for basis in bases)
    return (Inputs(protocol, qubits),)


def predict(target: Target, protocol: Protocol, options: Options) -> Choice:
    """The cheapest design under one protocol, however large."""
    parts = parts_of(protocol, target.qubits, options.bases)
    if not pauli_draws.fits(target, parts[0]):
        limit = MAX_MATRIX_QUBITS if protocol == "choi" else MAX_STATE_QUBITS
        raise LimitError(
            f"This {target.qubits}-qubit gate is too large for memory under {protocol}, which "
            f"takes at most {limit} qubits that are not Clifford in one piece.",
            "Use another protocol.",
        )
    if options.epsilon is not None:
        choice = _cheapest(target, parts, options, [None] * len(parts))
        need = sum(max(offer.shots, offer.least_shots) for offer in choice.offers)
        if options.shots is None or need <= options.shots:
            return choice
    assert options.shots is not None
    if options.shots < len(parts):
        raise OptionError("One shot cannot serve two bases.", "Give a larger budget of shots.")
    shares = [1.0]
    if len(parts) > 1:
        sized = replace(options, epsilon=DEFAULT_EPSILON, max_circuits=None)
        shares = [offer.shots for offer in _cheapest(target, parts, sized, [None, None]).offers]
    budgets: list[int | None] = [
        1 + int((options.shots - len(parts)) * share / sum(shares)) for share in shares
    ]
    return _cheapest(target, parts, options, budgets)


def _cheapest(
    target: Target, parts: tuple[Inputs, ...], options: Options, budgets: list[int | None]
) -> Choice:
    cap = options.max_circuits and options.max_circuits - options.reserved_circuits
    noise = depolarizing_strength(options.expected_fidelity, target.qubits)
    goals = [
        Goal(
            options.epsilon / part.scale if options.epsilon and budget is None else None,
            budget,
            None if cap is None else cap // len(parts),
            options.delta / len(parts),
            noise,
        )
        for part, budget in zip(parts, budgets, strict=True)
    ]
    if options.estimator == "textbook":
        offers = tuple(textbook.offer(target, *pair) for pair in zip(parts, goals, strict=True))
        return Choice(parts[0].protocol, parts, offers)

    def cost(choice: Choice) -> tuple[bool, float]:
        """Halving the circuits is worth 41% more shots. On a budget, shots go as 1/width²."""
        size = sum(
            (offer.shots if budgets[0] is None else offer.half_width**2)
            * (_SOLVED_DISCOUNT if offer.design == solved.DESIGN else 1)
            for offer in choice.offers
        )
        return not choice.fits_memory, size * math.sqrt(choice.circuits)

    def candidates(thinned: bool) -> list[Choice]:
        each = [_tuned_offers(target, *pair, thinned) for pair in zip(parts, goals, strict=True)]
        return [Choice(parts[0].protocol, parts, offers) for offers in itertools.product(*each)]

    best = min(candidates(False), key=cost, default=None)
    if best is not None and (cap is None or best.most_circuits <= cap):
        return best
    everything = candidates(True)
    allowed = [c for c in everything if cap is None or c.most_circuits <= cap]
    if not allowed or (best is not None and best.fits_memory and cost(min(allowed, key=cost))[0]):
        usable = [c for c in everything if c.fits_memory] or everything
        least = math.ceil(min((c.most_circuits for c in usable), default=len(parts)))
        raise OptionError(
            f"No {parts[0].protocol} design does this within {options.max_circuits} circuits.",
            f"The smallest max_circuits that works is {least + options.reserved_circuits}.",
        )
    return min(allowed, key=cost)


def _tuned_offers(target: Target, inputs: Inputs, goal: Goal, thinned: bool) -> list[Offer]:
    offers = sampled.offers(target, inputs, goal)
    if target.tableau is None:
        offers += moment.offers(target, inputs, goal)
    if solved.applies(target, inputs):
        offers += solved.offers(target, inputs, goal, thinned=thinned)
    if goal.epsilon is None:
        return offers
    # Circuits are never bought with more shots than the paper's estimator would take.
    ceiling = 0.8 * textbook.offer(target, inputs, goal).shots
    return [o for o in offers if o.shots <= ceiling] or sorted(offers, key=lambda o: o.shots)[:1]
