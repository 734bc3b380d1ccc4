"""How far a fidelity can move when a qubit's readout rate is off, for every channel.

A rate that is off by Δ turns each measured σ into σ + Δ·(σ ± 1)/contrast. The map σ → σ ± 1, 1 → 0
has norm at most 1 + √3. On a pure state's projector it has norm at most (1 + √3)/2, and on that of
a Choi state, whose qubits are maximally mixed, (1 + √7)/4, for each qubit that it acts on.
"""

import math
from dataclasses import dataclass

import numpy as np

from gatefid.arrays import Floats
from gatefid.direct.protocols.inputs import Inputs
from gatefid.quantum.fidelity import inverse_dimension

MAP_NORM = 1 + math.sqrt(3)
_CHOI_NORM = (1 + math.sqrt(7)) / 4

USUAL_RATES = (0.01, 0.03)
"""The chances of reading 1 from |0⟩ and 0 from |1⟩ that are expected where nothing is known."""

TYPICAL_NORM = 0.75
"""The change for a good gate: three in four Paulis act on a given qubit."""

SIDE_SHARE = 0.04
"""The share of delta for each of the limits on a calibration that hold beside the bet.

They enter the width only at second order, so they get little. There are at most three.
"""


@dataclass(frozen=True, eq=False, kw_only=True)
class Sensitivity:
    """Errors of size x_i = Δ_i/contrast_i on a set of qubits move the fidelity by at most
    Σ_k scales[k]·Π_i norms[k, i]·x_i."""

    scales: Floats
    norms: Floats

    @property
    def by_qubit(self) -> Floats:
        """The bound for an error of size 1 on one qubit."""
        return self.scales @ self.norms

    def remainder(self, error: Floats, contrast: Floats, least_contrast: Floats) -> float:
        """What is not linear in the rates' errors, of which qubit i has at most `error[i]`.

        That is the terms of several qubits, and the gap between dividing by the measured contrast
        and by the true one.
        """
        several = [max(product(row) - 1 - row.sum(), 0) for row in self.norms * error / contrast]
        return float(self.scales @ several + self.by_qubit @ (error**2 / contrast / least_contrast))


def sensitivity(inputs: Inputs, flipped: Floats, absorbed: Floats) -> Sensitivity:
    """By qubit, `flipped` bounds the initial-state error, and `absorbed` what the rates include.

    Undoing an absorbed error e is no channel, and stretches an observable: by 1 + 3k on half a Bell
    pair and by at most 1 + 6k otherwise, with k = e/(2 − 4e).
    """
    stretch = 3 * absorbed / (2 - 4 * absorbed)
    scales = np.array([product(stretch), product(2 * stretch) / 2])
    if inputs.for_process:
        scales[1] = 0
    elif inputs.entangled:
        # Where no start is flipped, a two-design's mean is d/(d + 1) times that on the Choi state.
        scales *= [1 / (1 + inverse_dimension(inputs.qubits)), 1 - product(-flipped)]
    else:
        scales[0] = 0
    norms = np.array([_CHOI_NORM * (1 + stretch), np.full(len(stretch), MAP_NORM)])
    return Sensitivity(scales=scales, norms=norms)


def variance_of_rates(rates: Floats, shots: Floats) -> float:
    """The variance that measured rates (2, n) typically add to a fidelity near 1."""
    return TYPICAL_NORM**2 * float(
        (rates * (1 - rates) / shots / (1 - rates.sum(axis=0)) ** 2).sum()
    )


def variance_of_a_shot(rates: Floats) -> float:
    """The variance of a corrected parity that is ±1 for sure, on three qubits in four.

    A corrected sign has the mean square 1/contrast².
    """
    return product(TYPICAL_NORM * ((1 - rates.sum(axis=0)) ** -2 - 1)) - 1


def product(steps: Floats) -> float:
    """Π(1 + step), kept finite over thousands of qubits. Any limit is 0 or 1 long before."""
    return math.exp(min(float(np.log1p(steps).sum()), 200))
