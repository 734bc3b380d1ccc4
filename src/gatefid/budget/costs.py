"""What each parameter of the model takes from the fidelity, and to which part it belongs."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from gatefid.arrays import Floats
from gatefid.budget.generators import lost_fidelity, support
from gatefid.budget.model import Model
from gatefid.budget.rotations import angle_cost, pauli_labels
from gatefid.budget.values import PARTS


@dataclass(frozen=True, eq=False, kw_only=True)
class Costs:
    """To first order, an angle θ adds `weight`·θ² to 1 − F_av, and a rate r adds `weight`·r.

    Attributes:
        part: By part and parameter, the share of it that belongs there.
        qubit: Likewise by qubit, for the parameters that strike that qubit alone.
    """

    model: Model
    weight: Floats
    part: Floats
    qubit: Floats

    @classmethod
    def of(cls, model: Model, pulse_share: Floats) -> Self:
        """`pulse_share` is the share of each qubit's layers that hold a pulse."""
        n = model.qubits
        owners = [("coherent", support(label)) for label in pauli_labels(n)]
        owners += [(each.part, each.qubits) for each in model.processes]
        owners += [("slow", qubits) for qubits in model.slow_qubits]
        owners += [("other", (qubit,)) for qubit in range(n)]
        owners += [("ends", ())] * (model.ends.stop - model.ends.start)
        weight = np.zeros(len(owners))
        weight[model.angles] = weight[model.slow] = angle_cost(n)
        weight[model.rates] = lost_fidelity(model.rate_generators, n)
        weight[model.pulses] = lost_fidelity(model.pulse_generators, n) * pulse_share
        shares = np.array([[part == name for part, _ in owners] for name in PARTS], float)
        shares[PARTS.index("dephasing"), model.pulses] = 1 / 3  # Z is one of three Pauli errors
        shares[PARTS.index("other"), model.pulses] = 2 / 3
        return cls(
            model=model,
            weight=weight,
            part=shares,
            qubit=np.array([[on == (qubit,) for _, on in owners] for qubit in range(n)], float),
        )

    def terms(self, values: Floats) -> Floats:
        """What each parameter adds, for parameters (…, parameters)."""
        terms = values * self.weight
        terms[..., self.model.angles] *= values[..., self.model.angles]
        return terms

    def slopes(self, values: Floats) -> Floats:
        """The derivative of each term by its parameter."""
        slopes = self.weight.copy()
        slopes[self.model.angles] *= 2 * values[self.model.angles]
        return slopes
