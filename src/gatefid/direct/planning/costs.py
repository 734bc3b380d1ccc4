"""What each of the paper's protocols would cost: its Tables I and II, in numbers."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from gatefid.direct.designs import textbook
from gatefid.direct.designs.pauli_draws import Spectrum
from gatefid.direct.designs.table import TEXTBOOK, Estimator
from gatefid.direct.planning.design_choice import predict
from gatefid.direct.planning.options import DesignOptions
from gatefid.direct.protocols.base import Protocol
from gatefid.errors import LimitError
from gatefid.parallel import serial_blas
from gatefid.results.cost import Cost
from gatefid.targets.target import Target

_LARGEST_FORECAST = 1e30
_EXACT_QUBITS = 200
"""Past this width the rounding in N_l is left out, as 1/χ² outgrows floating point."""


def unknown_cost(protocol: Protocol, estimator: Estimator, n: int, clifford: bool) -> Cost:
    """The inputs and settings that a gate on `n` qubits may call for, with no count of shots.

    Args:
        protocol: The protocol to describe.
        estimator: The estimator to name in the result.
        n: The number of qubits.
        clifford: Whether the gate is a Clifford gate, whose outputs have only 2ⁿ Paulis each.
    """
    inputs = sum(each.size for each in protocol.inputs(n))
    gates, paulis = ("clifford", 2**n) if clifford else ("general", 4**n)
    return Cost(
        protocol=protocol.name,
        estimator=estimator.name,
        gates=gates,
        inputs=inputs,
        settings=inputs * paulis,
        draws=None,
        shots=None,
        circuits=None,
    )


def generic_cost(protocol: Protocol, n: int, clifford: bool, epsilon: float, delta: float) -> Cost:
    """The paper's estimator on a Clifford gate, or on one whose χ are all equal in size.

    Args:
        protocol: The protocol to price.
        n: The number of qubits.
        clifford: Which of the two kinds of gate.
        epsilon: The half-width, of F_av or of each classical fidelity.
        delta: The chance that the interval may miss.
    """
    inputs, parts = protocol.inputs(n)[0], protocol.fidelities
    epsilon, delta = epsilon / inputs.scale, delta / parts
    draws = textbook.draws_needed(epsilon, delta)
    inverse_square = 1  # that is 1/χ²
    if not clifford:
        inverse_square += 4**n if inputs.for_process else 2**n
    if n <= _EXACT_QUBITS:
        size, chance = np.array([inverse_square**-0.5]), np.array([1 - inputs.identity_chance])
        spectrum = Spectrum(size=size, chance=chance, distinct=math.inf)
        shots = round(textbook.expected_shots(spectrum, epsilon, delta))
    else:
        shots = max(draws, round(draws * textbook.unit_shots(epsilon, delta)) * inverse_square)
    cost = unknown_cost(protocol, TEXTBOOK, n, clifford)
    return replace(cost, draws=parts * draws, shots=parts * shots)


def predicted_cost(target: Target, protocol: Protocol, options: DesignOptions) -> Cost:
    """The cost of the design that the planner would take for this very gate.

    Args:
        target: The ideal gate.
        protocol: The protocol to price, whichever one `options` names.
        options: The accuracy, the limits and the estimator.
    """
    cost = unknown_cost(protocol, options.estimator, target.qubits, target.tableau is not None)
    with suppress(LimitError), serial_blas():
        found = predict(target, protocol, options)
        if found.shots < _LARGEST_FORECAST:
            shots, circuits = round(found.shots), round(found.circuits)
            return replace(cost, draws=found.draws, shots=shots, circuits=circuits)
    return cost
