"""Unbiased scores on a given set of settings, and those of least variance among them.

A setting's score is a sum of parities, Σ_W c[W]·W(outcome), over the Paulis that it measures. The
estimate is unbiased for every trace-preserving channel when, for each W but the identity,

    Σ_settings c[W]·(Pauli vector of the input) = χ[·, W] / d²       for the process fidelity,
    Σ_settings of one input c[W] = χ[input, W] / (d·inputs)          for a mean of state fidelities.

Arrays `c` have shape (settings, d), with a column for each subset of the qubits.
"""

from abc import ABC, abstractmethod
from typing import Protocol

import numpy as np

from gatefid.arrays import Codes, Floats, Ints, Mask
from gatefid.quantum.paulis import measured_paulis, measured_subsets
from gatefid.quantum.tensors import walsh

RESIDUAL = 1e-10
"""Scores count as unbiased if the absolute residuals, and so the bias, sum to less than this."""

_LARGE_GRAM = 100
"""From this size, Cholesky's method saves more over eigenvectors than importing it costs."""


class Feasible(Protocol):
    """An affine set of coefficients, with the metric `weight`."""

    weight: Floats

    def project(self, c: Floats) -> Floats: ...

    def tangent(self, step: Floats) -> Floats: ...


class Constraint(ABC):
    """The linear constraint, with a metric in which setting s is `weight[s]` times cheaper."""

    def __init__(self, goal: Floats, inputs: int, source: Ints, measure: Codes, weight: Floats):
        d = 1 << measure.shape[1]
        self.goal = goal.copy()
        self.goal[:, 0] = 0
        self._shape = (inputs, d * d)
        self.cell = source[:, None] * d * d + measured_paulis(measure)
        self.weight: Floats = measured_subsets(measure) * weight[:, None]
        self.cover = self.gather(self.weight)

    def gather(self, c: Floats) -> Floats:
        """The total coefficient of each (input, Pauli)."""
        size = self._shape[0] * self._shape[1]
        return np.bincount(self.cell.ravel(), c.ravel(), size).reshape(self._shape).astype(float)

    @abstractmethod
    def apply(self, c: Floats) -> Floats:
        """The left side of the constraint."""

    @abstractmethod
    def _multipliers(self, residual: Floats) -> Floats:
        """By (input, Pauli), the change per unit weight that best makes up `residual`."""

    def correction(self, residual: Floats) -> Floats:
        """The smallest change of coefficients that best makes up `residual`."""
        change: Floats = self.weight * self._multipliers(residual).ravel()[self.cell]
        return change

    def project(self, c: Floats) -> Floats:
        """The nearest unbiased coefficients, if there are any."""
        for _ in range(3):  # the repeats remove rounding
            c = c + self.correction(self.residual(c))
        return c

    def tangent(self, step: Floats) -> Floats:
        """The nearest step that leaves the left side as it is."""
        return step - self.correction(self.apply(step))

    def residual(self, c: Floats) -> Floats:
        return self.goal - self.apply(c)

    def holds(self, c: Floats) -> bool:
        return bool(np.abs(self.residual(c)).sum() < RESIDUAL)


class StateConstraint(Constraint):
    """For a mean of state fidelities. `goal` is (inputs, 4^n)."""

    def __init__(self, goal: Floats, source: Ints, measure: Codes, weight: Floats):
        super().__init__(goal, len(goal), source, measure, weight)
        cover = self.cover
        self._inverse = np.divide(1, cover, out=np.zeros_like(cover), where=cover > 0)

    def apply(self, c: Floats) -> Floats:
        return self.gather(c)

    def _multipliers(self, residual: Floats) -> Floats:
        return residual * self._inverse


class ProcessConstraint(Constraint):
    """For the process fidelity. `goal` is (4^n, 4^n), and `vectors` (inputs, 4^n).

    Each output Pauli is a problem of its own. `only` picks those that are to be tried, and roughly.
    """

    def __init__(
        self,
        goal: Floats,
        vectors: Floats,
        source: Ints,
        measure: Codes,
        weight: Floats,
        only: Mask | None = None,
    ):
        super().__init__(goal, len(vectors), source, measure, weight)
        self.vectors = vectors
        size = vectors.shape[1]
        self._solved = np.flatnonzero(self.cover.any(axis=0) & (True if only is None else only))
        self._inverses = np.empty((len(self._solved), size, size))
        for place, cover in enumerate(self.cover.T[self._solved]):
            used = cover > 0
            rows = vectors[used] * np.sqrt(cover[used, None])
            self._inverses[place] = _gram_inverse(rows, rough=only is not None)

    def apply(self, c: Floats) -> Floats:
        return self.vectors.T @ self.gather(c)

    def _multipliers(self, residual: Floats) -> Floats:
        multipliers: Floats = self.vectors @ self._solve(residual[None])[0]
        return multipliers

    def unbiased_part(self, multipliers: Floats) -> Floats:
        """Of several `multipliers` (k, inputs, 4^n), the part whose change adds no bias."""
        sides = np.stack([self.vectors.T @ (self.cover * each) for each in multipliers])
        return multipliers - self.vectors @ self._solve(sides)

    def _solve(self, sides: Floats) -> Floats:
        """Each Pauli's inverse, applied to its column of every one of `sides`."""
        solved = np.zeros_like(sides)
        columns = np.ascontiguousarray(sides.T[self._solved])
        solved.T[self._solved] = self._inverses @ columns
        return solved


def _gram_inverse(rows: Floats, *, rough: bool) -> Floats:
    """The pseudo-inverse of rowsᵀ·rows, from the smaller of the two Gram matrices.

    If `rough`, a slight ridge spares a singular one its eigenvectors.
    """
    wide = len(rows) < rows.shape[1]
    gram = rows @ rows.T if wide else rows.T @ rows
    if len(gram) >= _LARGE_GRAM and (plain := _plain_inverse(gram, rough)) is not None:
        if not wide:
            return plain
        half = rows.T @ plain
    else:
        values, vectors = np.linalg.eigh(gram)
        kept = values > 1e-12 * values[-1]
        values, vectors = values[kept], vectors[:, kept]
        half = rows.T @ (vectors / values) if wide else vectors / np.sqrt(values)
    inverse: Floats = half @ half.T
    return inverse


def _plain_inverse(gram: Floats, rough: bool) -> Floats | None:
    """The inverse by Cholesky's method, or None if the condition number may pass 10¹⁰."""
    from scipy.linalg import lapack

    factor, failed = lapack.dpotrf(
        gram + 1e-12 * gram.trace() * np.eye(len(gram)) if rough else gram
    )
    if failed:
        return None
    upper = lapack.dpotri(factor, overwrite_c=True)[0]
    if not (rough or upper.trace() * gram.trace() < 1e10):
        return None
    inverse: Floats = upper + upper.T
    np.fill_diagonal(inverse, upper.diagonal())
    return inverse


def centred_scores(c: Floats, chances: Floats) -> Floats:
    """The scores (settings, d) of coefficients `c`, less their mean under `chances`."""
    scores = walsh(c)
    centred: Floats = scores - (scores * chances).sum(axis=1, keepdims=True)
    return centred


def variances(c: Floats, chances: Floats) -> Floats:
    """Of one shot of each setting."""
    found: Floats = (centred_scores(c, chances) ** 2 * chances).sum(axis=1)
    return found


def least_variance(
    constraint: Feasible, c: Floats, chances: Floats, shots: Floats, steps: int
) -> Floats:
    """Lower Σ variance/shots from unbiased `c`, by conjugate gradients that stay unbiased."""

    def curvature(direction: Floats) -> Floats:
        return walsh(chances * centred_scores(direction, chances)) / shots[:, None]

    # Only the gradient's allowed part is kept, or the rest would swamp it with rounding errors.
    metric = np.divide(1, constraint.weight, out=np.zeros_like(c), where=constraint.weight > 0)
    gradient = curvature(c)
    tolerance = 1e-14 * float(np.vdot(c, gradient))
    step = constraint.tangent(constraint.weight * gradient)
    direction, slope = -step, float(np.vdot(metric * step, step))
    for _ in range(steps):
        bend = curvature(direction)
        stiffness = float(np.vdot(direction, bend))
        if slope <= tolerance or stiffness <= 0:
            break
        c = c + slope / stiffness * direction
        step = constraint.tangent(step + slope / stiffness * constraint.weight * bend)
        previous, slope = slope, float(np.vdot(metric * step, step))
        direction = slope / previous * direction - step
    return constraint.project(c)
