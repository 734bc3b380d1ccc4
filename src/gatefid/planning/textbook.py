"""The estimator of Reich, Gualdi and Koch, with epsilon and delta as totals.

Each of its two layers gets half of each: L = ⌈1 / (ε²δ)⌉ draws by Chebyshev's inequality, and
N_l = ⌈2 ln(2/δ) / (L ε² χ²)⌉ shots for draw l by Hoeffding's.
"""

import math

import numpy as np

from gatefid.experiment.scores import DrawnPart
from gatefid.experiment.settings import Settings
from gatefid.planning import pauli_draws
from gatefid.planning.inputs import Inputs
from gatefid.planning.offer import Goal, Offer, Order
from gatefid.planning.parity_terms import measured, parity_terms, whole_shots
from gatefid.planning.pauli_draws import Spectrum
from gatefid.targets.target import Target


def draws_needed(epsilon: float, delta: float) -> int:
    """L, for totals epsilon and delta."""
    return math.ceil((1 - 1e-12) / ((epsilon / 2) ** 2 * (delta / 2)))


def unit_shots(epsilon: float, delta: float) -> float:
    """N_l·χ², before rounding."""
    return 2 * math.log(4 / delta) / (draws_needed(epsilon, delta) * (epsilon / 2) ** 2)


def expected_shots(spectrum: Spectrum, epsilon: float, delta: float) -> float:
    """The mean of Σ N_l."""
    shots = np.ceil(unit_shots(epsilon, delta) / spectrum.size**2)
    return draws_needed(epsilon, delta) * float(spectrum.chance @ shots)


def offer(target: Target, inputs: Inputs, goal: Goal) -> Offer:
    """The paper's design. A budget is met by the smallest epsilon that it pays for."""
    spectrum = pauli_draws.spectrum(target, inputs)
    epsilon = goal.epsilon or _affordable_epsilon(spectrum, goal)
    draws, unit = draws_needed(epsilon, goal.delta), unit_shots(epsilon, goal.delta)

    def build(order: Order) -> tuple[Settings, DrawnPart]:
        drawn = pauli_draws.draw_paulis(target, inputs, draws, order.rng, order.executor)
        drawn, free = measured(drawn.merged())
        shots = whole_shots(unit / drawn.chi**2, drawn.repeats, order.budget)
        settings, terms, shares, draw = parity_terms(drawn, shots, inputs, order.rng)
        part = DrawnPart(terms, shares, draw, drawn.repeats, free, "paper", layer_error=epsilon / 2)
        return settings, part

    patterns = 2.0 ** min(inputs.qubits, 62) if inputs.is_choi else 1.0
    spread = float(spectrum.chance @ np.minimum(np.ceil(unit / spectrum.size**2), patterns))
    circuits = min(draws * spread, spectrum.distinct * patterns)
    by_table = pauli_draws.draws_by_table(inputs, draws)
    return Offer(
        "Pauli draws",
        expected_shots(spectrum, epsilon, goal.delta),
        circuits,
        0,  # the paper has no way to meet a cap, so the drawn plan is checked against it
        epsilon,
        draws,
        circuits if by_table else max(circuits, draws),
        build,
        least_shots=draws,
        seconds=0 if by_table else pauli_draws.work(target, inputs, draws) * 1e-9,
    )


def _affordable_epsilon(spectrum: Spectrum, goal: Goal) -> float:
    assert goal.budget is not None
    low, high = 1e-8, 1e3
    for _ in range(60):
        middle = math.sqrt(low * high)
        need = max(expected_shots(spectrum, middle, goal.delta), draws_needed(middle, goal.delta))
        low, high = (middle, high) if need > goal.budget else (low, middle)
    return high
