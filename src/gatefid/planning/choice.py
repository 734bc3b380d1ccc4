"""Choose a design for each fidelity, and a protocol, by predicted cost."""

import itertools
import math
from dataclasses import dataclass, replace

from gatefid.errors import GatefidError, LimitError, OptionError
from gatefid.experiment.plan import Protocol
from gatefid.limits import MAX_CELLS, MAX_MATRIX_QUBITS, MAX_ROWS, MAX_SHOTS, MAX_STATE_QUBITS
from gatefid.planning import moment, pauli_draws, sampled, solved, textbook
from gatefid.planning.inputs import Inputs
from gatefid.planning.offer import Goal, Offer, depolarizing_strength
from gatefid.planning.options import DEFAULT_EPSILON, Options
from gatefid.targets.target import Target

AFFORDABLE_SHOTS = 3e6
AFFORDABLE_CIRCUITS = 1e5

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
        fits = rows <= min(MAX_ROWS, MAX_CELLS / self.inputs[0].qubits)
        return fits and max(self.shots, most_draws) <= MAX_SHOTS


def parts_of(protocol: Protocol, qubits: int, bases: tuple[str, str]) -> tuple[Inputs, ...]:
    """The inputs of each fidelity that a protocol estimates."""
    if protocol == "classical":
        return tuple(Inputs(protocol, qubits, basis) for basis in bases)
    return (Inputs(protocol, qubits),)


def choose(target: Target, options: Options) -> Choice:
    """The cheapest design that meets the options and fits in memory."""
    if options.protocol == "auto":
        return _auto(target, options)
    try:
        return _fitting(target, options.protocol, options)
    except LimitError as error:
        raise LimitError(error.cause, _what_would_fit(target, options)) from None


def _fitting(target: Target, protocol: Protocol, options: Options) -> Choice:
    choice = predict(target, protocol, options)
    if not choice.fits_memory:
        raise LimitError(
            f"Under {protocol} this plan needs about {choice.shots:.1e} shots on "
            f"{choice.circuits:.1e} circuits, which is too large for memory or for any device.",
            "Raise epsilon.",
        )
    return choice


def _what_would_fit(target: Target, options: Options) -> str:
    others: tuple[Protocol, ...] = ("two-design", "classical", "choi")
    for estimator in dict.fromkeys((options.estimator, "tuned")):
        for protocol in others:
            if (protocol, estimator) != (options.protocol, options.estimator):
                try:
                    trial = replace(options, estimator=estimator, max_circuits=None)
                    shots = _fitting(target, protocol, trial).shots
                except GatefidError:
                    continue
                return (
                    f"The {protocol} protocol with the {estimator} estimator would fit, at "
                    f"about {shots:.1e} shots."
                )
    if pauli_draws.fits(target, Inputs("classical", target.qubits, options.bases[0])):
        return (
            "No protocol would fit at this accuracy: raise epsilon or delta, or set a budget "
            "of shots."
        )
    return "No protocol would fit: test the gate in smaller pieces."


def predict(target: Target, protocol: Protocol, options: Options) -> Choice:
    """The cheapest design under one protocol, however large."""
    parts = parts_of(protocol, target.qubits, options.bases)
    if not pauli_draws.fits(target, parts[0]):
        limit = MAX_MATRIX_QUBITS if protocol == "choi" else MAX_STATE_QUBITS
        raise LimitError(
            f"This {target.qubits}-qubit gate is too large for memory under {protocol}, which "
            "takes "
            f"at most {limit} qubits that are not Clifford in one piece.",
            "Use another protocol.",
        )
    if options.epsilon is not None:
        choice = _cheapest(target, parts, options, [None] * len(parts))
        need = sum(max(offer.shots, offer.least_shots) for offer in choice.offers)
        if options.shots is None or need <= options.shots:
            return choice
    assert options.shots is not None
    shares = [1.0]
    if len(parts) > 1:
        sized = replace(options, epsilon=DEFAULT_EPSILON, max_circuits=None)
        shares = [offer.shots for offer in _cheapest(target, parts, sized, [None, None]).offers]
    budgets: list[int | None] = [
        1 + int((options.shots - len(parts)) * share / sum(shares)) for share in shares
    ]
    if options.shots < len(parts):
        raise OptionError("One shot cannot serve two bases.", "Give a larger budget of shots.")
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


def _auto(target: Target, options: Options) -> Choice:
    """`choi` wherever it is affordable, or not much dearer than `two-design`."""
    sized = replace(
        options, epsilon=options.epsilon or DEFAULT_EPSILON, shots=None, max_circuits=None
    )
    found: dict[Protocol, Choice | None] = {}

    def attempt(protocol: Protocol) -> Choice | None:
        try:
            found[protocol] = _fitting(target, protocol, sized)
        except LimitError:
            found[protocol] = None
        return found[protocol]

    protocol: Protocol = "choi"
    reason = "choi needs only product inputs and gives a value, not just bounds"
    choi = attempt("choi")
    if choi is None or choi.shots > AFFORDABLE_SHOTS or choi.circuits > AFFORDABLE_CIRCUITS:
        other = attempt("two-design")
        if choi is None and (
            other is not None or not pauli_draws.fits(target, Inputs("choi", target.qubits))
        ):
            protocol, reason = "two-design", "the gate is too large for choi"
        elif choi is not None and other is not None:
            if 2 * other.shots < choi.shots or (
                other.shots < choi.shots and 10 * other.circuits < choi.circuits
            ):
                protocol = "two-design"
                reason = (
                    f"choi would need about {choi.shots:.1e} shots on {choi.circuits:.1e} "
                    "circuits, "
                    f"and entangled inputs cut that to {other.shots:.1e} on {other.circuits:.1e}"
                )
            else:
                reason += ", and two-design would not save much"
    choice = found.get(protocol) if sized == options else None
    return replace(choice or choose(target, replace(options, protocol=protocol)), reason=reason)
