"""The Z rotations that best mend a gate, from the unitary that its sequences point to.

They are the angles to apply, so the device does Rz(after)†·U·Rz(before)†.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gatefid.arrays import Complexes, Floats, Ints
from gatefid.budget.angle_fit import fit_angles
from gatefid.budget.rotations import angle_cost, corrected, infidelity, z_corrections
from gatefid.budget.sequences import blocks_of, sequences_of
from gatefid.experiment.checks import UpTo
from gatefid.experiment.plan import Plan
from gatefid.experiment.rounds import Round
from gatefid.targets.factors import GateBlock

_SIGNIFICANT = 10.0
"""Phases must remove so many times the error that their own noise would."""


@dataclass(frozen=True, eq=False, kw_only=True)
class BlockPhases:
    """A block's angles `after` and `before` its gate. Errors are contributions to 1 − F_av.

    Attributes:
        actual: The unitary that the device seems to apply.
        doubt: The error that the noise in the angles is expected to leave.
        incoherent: Roughly, the error that no rotation removes.
    """

    block: GateBlock
    actual: Complexes
    after: Floats
    before: Floats
    doubt: float
    incoherent: float

    def left_by(self, after: Floats, before: Floats) -> float:
        """The coherent error that remains once these phases are applied."""
        return float(infidelity(corrected(self.actual, after, before) @ self.block.matrix.conj().T))

    def gain_over(self, after: Floats, before: Floats) -> float:
        """The error that its own phases remove, and these would not."""
        return max(self.left_by(after, before) - self.left_by(self.after, self.before), 0.0)

    @property
    def error(self) -> float:
        """Roughly, the error with its own phases."""
        return self.incoherent + self.left_by(self.after, self.before)

    @property
    def are_negligible(self) -> bool:
        """Whether the phases may be zero, and are too small to matter in any case."""
        gain = self.gain_over(0 * self.after, 0 * self.before)
        most = (np.sqrt(gain) + 2 * np.sqrt(self.doubt)) ** 2
        return bool(gain < _SIGNIFICANT * self.doubt and most < 0.2 * self.error)


def fit_phases(
    rounds: Sequence[Round], up_to: UpTo, settings: Sequence[Ints] | None = None
) -> list[BlockPhases]:
    """The phases of each block, from these `settings` of each round, or from all."""
    found = []
    for block in blocks_of(rounds[0].plan):
        fit = fit_angles(sequences_of(rounds, block, settings=settings), up_to).best
        after, before = z_corrections(fit.gate, block.matrix, around=up_to == "z-around")
        found.append(
            BlockPhases(
                block=block,
                actual=fit.gate,
                after=after,
                before=before,
                doubt=angle_cost(len(after)) * float(fit.z_variances.sum()),
                incoherent=fit.rate * (1 - 1 / len(block.matrix)),
            )
        )
    return found


def every_phase(fitted: Sequence[BlockPhases]) -> tuple[Floats, Floats]:
    """The angles after the gate and before it, by qubit of the target."""
    after, before = np.zeros((2, sum(len(own.after) for own in fitted)))
    for own in fitted:
        after[list(own.block.qubits)], before[list(own.block.qubits)] = own.after, own.before
    return after, before


def spare_settings(plan: Plan) -> Ints:
    """The first quarter of the cycle's sequences at each depth, which are as random as any.

    Depth 1 is taken whole if there are deeper ones, since it serves the certificate least.
    """
    assert plan.settings.layers is not None
    setting = plan.sequences[0].setting[~plan.sequences[0].is_anchor]
    depths, rows = plan.settings.layers.depth[setting], []
    for depth in np.unique(depths[depths > 0]).tolist():
        own = setting[depths == depth]
        rows.append(own if depth == 1 and depths.max() > 1 else own[: len(own) // 4])
    return np.concatenate(rows)
