"""From the lasso's iterate to exactly unbiased designs, each sparser than the one before."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from gatefid.arrays import Codes, Floats, Ints, Mask, to_digits
from gatefid.direct.designs.pauli_draws import pilot_rng
from gatefid.direct.designs.solver.constraint import (
    RESIDUAL,
    Constraint,
    ProcessConstraint,
    StateConstraint,
    least_variance,
    variances,
)
from gatefid.direct.designs.solver.lasso import QUICK_VARIABLES, Lasso, variables
from gatefid.direct.designs.solver.tilts import ClosedScores, Tilts, amplitude_bias
from gatefid.direct.protocols.inputs import Inputs
from gatefid.quantum.paulis import input_vectors
from gatefid.quantum.tensors import walsh
from gatefid.targets.target import Target

_LEVELS = 10
"""Distinct shot counts in a plan, since cloud devices take one count a job."""

_THINNING = (0.3, 0.5, 0.7, 1.0, 1.0, 1.0)
"""Exponents of the reweighting that makes each sparser design from the one before."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Solution:
    """Unbiased scores on chosen settings, and each setting's relative share of the shots."""

    prepare: Codes
    measure: Codes
    scores: Floats
    ideal: Floats
    share: Floats
    pulse_bias: float


@lru_cache(maxsize=16)
def solutions(
    target: Target, inputs: Inputs, noise: float, *, thinned: bool, closed: bool
) -> tuple[Solution, ...]:
    """The first one or two designs, or if `thinned` all. `closed` is as in `tilts`."""
    lasso = Lasso(target, inputs, noise, closed=closed)
    quick = variables(inputs) <= QUICK_VARIABLES
    lasso.advance(200 if quick else 60)
    found = []
    rng = pilot_rng()
    tilts = Tilts(lasso.goal * len(lasso.goal), inputs.all()) if inputs.for_process else None
    exponents: tuple[float, ...] = _THINNING
    if not thinned:
        exponents = exponents[: 2 if variables(inputs) <= 6**6 else 1]
    for stage, exponent in enumerate(exponents):
        # Reweighted ℓ1: a setting that got little is penalised more, until it drops out.
        for _ in range(2):
            sizes = lasso.sizes
            typical = float(np.vdot(sizes, sizes) / sizes.sum())
            penalties = (typical / (sizes + 0.05 * typical)) ** exponent
            if stage:  # symmetric settings tie, and only a nudge makes one of them give way
                penalties *= np.exp(0.1 * stage * rng.standard_normal(penalties.shape))
            lasso.advance(50 if quick else 20, penalties)
        found.append(_finish(lasso, inputs, tilts, closed))
    return tuple(found)


def _finish(lasso: Lasso, inputs: Inputs, tilts: Tilts | None, closed: bool) -> Solution:
    """Make the iterate exactly unbiased on its own settings, adding some if they do not suffice.

    Each Pauli costs a matrix inverse, so the `suspects` are repaired first. At the start they are
    the Paulis without an identity, which only one basis measures.
    """
    sizes, sparse, n = lasso.sizes, lasso.scores(), inputs.qubits
    chosen: Mask = sizes > 1e-3 * sizes.max()
    extra = max(int(chosen.sum()) // 100, 2)
    suspects = to_digits(np.arange(4**n), n, 4).min(axis=1) > 0 if inputs.for_process else None
    while True:
        prepare, measure, share, constraint = _problem(lasso, inputs, chosen, suspects)
        c = constraint.project(walsh(sparse[chosen]) / sparse.shape[2] * (constraint.weight > 0))
        failing = np.abs(constraint.residual(c)).sum(axis=0) >= RESIDUAL / 4**n
        feasible: Constraint | ClosedScores = constraint
        if suspects is not None:
            suspects = suspects & failing
            if not suspects.any():
                suspects = None
                continue
        elif not constraint.holds(c):
            suspects = failing if inputs.for_process else None
        else:
            if closed and tilts is not None and isinstance(constraint, ProcessConstraint):
                feasible = ClosedScores(constraint, tilts)
                c = feasible.project(c)
            if feasible.holds(c):
                break
        if chosen.all():
            raise ArithmeticError("the complete set of settings fails its own constraint")
        useful = lasso.usefulness(chosen, walsh(c), suspects)
        chosen.ravel()[_most_useful(useful, chosen)[:extra]] = True
        extra *= 2
    chances = lasso.chances[chosen]
    better = least_variance(
        feasible, c, chances, share, 30 if variables(inputs) <= QUICK_VARIABLES else 8
    )
    c = better if feasible.holds(better) else c
    return Solution(
        prepare=prepare,
        measure=measure,
        scores=walsh(c),
        ideal=lasso.ideal[chosen],
        share=_shares(np.sqrt(variances(c, chances)), inputs),
        pulse_bias=0.0 if tilts is None else amplitude_bias(tilts.rates(constraint.gather(c))),
    )


def _most_useful(useful: Floats, chosen: Mask) -> Ints:
    """The flat places of the settings that are not yet chosen, the most useful first.

    Symmetric settings tie. Rounding lets their order decide, and not the processor's last digits.
    """
    others = np.flatnonzero(~chosen)
    values = useful.ravel()[others]
    logs = np.log(np.maximum(values / max(values.max(), 1e-300), 1e-12))
    return others[np.argsort(-logs.round(4), kind="stable")]


def _problem(
    lasso: Lasso, inputs: Inputs, chosen: Mask, only: Mask | None
) -> tuple[Codes, Codes, Floats, Constraint]:
    """The inputs, bases and shares of the chosen settings, and the constraint on them."""
    source, basis = np.nonzero(chosen)
    measure = to_digits(basis, inputs.qubits, 3) + np.uint8(1)
    share = _shares(lasso.sizes[chosen], inputs)
    constraint: Constraint
    if inputs.for_process:
        vectors = input_vectors(inputs.all())
        constraint = ProcessConstraint(lasso.goal, vectors, source, measure, share, only)
    else:
        constraint = StateConstraint(lasso.goal, source, measure, share)
    return inputs.all()[source], measure, share, constraint


def _shares(sizes: Floats, inputs: Inputs) -> Floats:
    """Shares that follow the sizes, each replaced by the root mean square of its level.

    None is under a hundredth of the largest, as a rarely run setting would have huge scores.
    """
    sizes, levels = np.maximum(sizes, 1e-2 * sizes.max()), _LEVELS // inputs.sets_in_a_plan
    logs = np.log(sizes / sizes.min())
    group = np.minimum(logs * levels / max(logs.max(), 0.5), levels - 1).astype(np.int64)
    mean_square = np.bincount(group, sizes**2) / np.maximum(np.bincount(group), 1)
    pooled = np.sqrt(mean_square)[group]
    share: Floats = pooled / pooled.sum()
    return share
