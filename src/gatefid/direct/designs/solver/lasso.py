"""Choose among all settings of a small gate: minimise Σ_settings sqrt(Σ_outcomes p·f²).

With shots in proportion to each term, that sum is the standard deviation of one shot. It is a
group lasso under a linear constraint, solved here by Douglas-Rachford splitting.
"""

import numpy as np

from gatefid.arrays import Floats, Mask
from gatefid.direct.designs.pauli_draws import chi_table
from gatefid.direct.designs.solver.projection import ProcessProjection, StateProjection
from gatefid.direct.protocols.inputs import Inputs
from gatefid.progress import track
from gatefid.quantum.paulis import BLOCH, outcome_places, outcome_table
from gatefid.quantum.tensors import along_axes
from gatefid.targets.target import Target

QUICK_VARIABLES = 6**7
"""Up to this size a problem is solved in about a second."""

_STEP = 4.0
"""The step of the splitting, in units of a typical score. It affects the speed only."""


def variables(inputs: Inputs) -> int:
    """The number of (setting, outcome) pairs."""
    return int(inputs.size * 6**inputs.qubits)


class Lasso:
    """The problem and its current iterate.

    Attributes:
        goal: The right side of the constraint, as in `constraint`.
        ideal: The target's outcome probabilities, (inputs, bases, outcomes).

    Trace preservation fixes the expectation of the output identity, which leaves each setting's
    mean score free. A block of a layer may not use that (`exact`): crosstalk can move its marginal.
    `closed` scores for the process fidelity do not move when an input is tilted, as in `tilts`.
    """

    def __init__(
        self,
        target: Target,
        inputs: Inputs,
        noise: float,
        *,
        exact: bool = False,
        closed: bool = True,
    ) -> None:
        n, d = inputs.qubits, 1 << inputs.qubits
        chi = chi_table(target, inputs)
        self.goal = chi / (d * len(chi)) * (d if inputs.for_process else 1)
        self._places = outcome_places(n)
        # A large iterate only picks the settings, for which single precision is ample.
        real = np.float64 if exact or variables(inputs) <= QUICK_VARIABLES else np.float32
        goal = np.ascontiguousarray(self.goal.T, real)
        self._projection: StateProjection
        if inputs.for_process:
            self._projection = ProcessProjection(goal, n, exact=exact, closed=closed)
            chi = along_axes(chi.T, [BLOCH] * n).T
        else:
            self._projection = StateProjection(goal, n, exact=exact)
        self.ideal = np.maximum(outcome_table(chi)[:, self._places] / d, 0)
        self.chances = (1 - noise) * self.ideal + noise / d
        self._chances = np.ascontiguousarray(self.chances.transpose(1, 2, 0), real)
        # The iterate is the sum of these two, which the kernel adds in passing.
        self._point = np.zeros((6**n, inputs.size), real)
        self._pending = self._projection.correction(self._point)
        self._sparse = np.zeros_like(self._point)
        self._sizes = np.zeros((3**n, inputs.size), real)
        self._step = _STEP * d * float(np.sqrt((self._pending**2).mean()))

    @property
    def sizes(self) -> Floats:
        """Each setting's term of the sum, (inputs, bases)."""
        return np.ascontiguousarray(self._sizes.T, np.float64)

    def advance(self, steps: int, penalties: Floats | None = None) -> None:
        """Iterate, with each setting's term multiplied by its penalty."""
        from gatefid.direct.designs.solver.lasso_kernel import RELAXATION, reflect

        scaled = np.full_like(self._sizes, self._step)
        if penalties is not None:
            scaled *= penalties.T
        with track("Solving the design", steps) as done:
            for remaining in reversed(range(steps)):
                work = self._pending
                start = None if remaining else self._point + work
                reflect(self._point, work, self._chances, self._places, scaled, self._sizes)
                if start is not None:
                    self._sparse = (start + work) / 2
                self._pending = self._projection.correction(work, RELAXATION)
                done(1)

    def scores(self, *, unbiased: bool = False) -> Floats:
        """Scores (inputs, bases, outcomes): sparse, or else meeting the constraint exactly."""
        scores = self._sparse
        if unbiased:
            scores = scores + self._projection.correction(scores)
        return np.ascontiguousarray(scores[self._places].transpose(2, 0, 1), np.float64)

    def usefulness(self, chosen: Mask, scores: Floats, paulis: Mask | None) -> Floats:
        """How much each setting (inputs, bases) could make up for what the `chosen` ones lack.

        If `paulis` are given, only those output Paulis count.
        """
        source, basis = np.nonzero(chosen)
        table = np.zeros(self._point.shape)
        table[self._places[basis], source[:, None]] = scores
        change = self._projection.correction(table, 1.0 if paulis is None else paulis[:, None])
        useful: Floats = (change[self._places] ** 2).sum(axis=1).T
        return useful
