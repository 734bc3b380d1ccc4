"""The limits within which a calibration's counts leave the true readout."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gatefid.arrays import Floats, to_digits
from gatefid.direct.calibration.measured import Measured
from gatefid.direct.protocols.misreading import SIDE_SHARE
from gatefid.experiment.calibration import Calibration
from gatefid.statistics.rates import rate_limits, running_rate_limits

_NEARLY_HALF = 0.499
"""A qubit is taken to start in |0⟩ more often than not."""


@dataclass(frozen=True, eq=False, kw_only=True)
class RateLimits:
    """Limits (2, n) on each qubit's chances of reading 1 from |0⟩, and 0 from |1⟩.

    Where a chance depends on the other qubits, `high` bounds the largest of its values, and
    `high_of_least` the least.
    """

    low: Floats
    high: Floats
    high_of_least: Floats

    @property
    def least_contrast(self) -> Floats:
        contrast: Floats = 1 - self.high.sum(axis=0)
        return contrast

    @property
    def most_prep_error(self) -> Floats:
        """A flipped start reads as the other state does, so p ≥ e·(1 − q), and q ≥ e·(1 − p)."""
        most: Floats = (self.high_of_least / np.maximum(1 - self.high[::-1], 1e-9)).min(axis=0)
        return np.minimum(most, _NEARLY_HALF)


@dataclass(frozen=True, eq=False, kw_only=True)
class MatrixLimits:
    """A confusion matrix B as measured, and limits on each entry of Δ = (the true one) − B."""

    confusion: Floats
    shots: Floats
    below: Floats
    above: Floats

    @cached_property
    def inverse(self) -> Floats:
        return np.linalg.inv(self.confusion).astype(float)

    @cached_property
    def error(self) -> Floats:
        """A bound on |Δ|, entry by entry."""
        return np.maximum(-self.below, self.above)

    @cached_property
    def series(self) -> Floats | None:
        """A bound on |(1 + B⁻¹Δ)⁻¹| by Neumann's series, or None if that may not converge."""
        step = np.abs(self.inverse) @ self.error
        if np.abs(np.linalg.eigvals(step)).max() > 0.999:
            return None
        return np.linalg.inv(np.eye(len(step)) - step).astype(float)


def as_rates(calibration: Calibration) -> Calibration:
    """Without its confusion matrix, and with the shots that this puts behind each rate."""
    if calibration.confusion is None:
        return calibration
    shots = calibration.confusion_shots
    if shots is not None:
        n = len(calibration.read1_given0)
        by_bit = shots.reshape((2,) * n)
        shots = np.array([np.moveaxis(by_bit, q, 0).reshape(2, -1).sum(axis=1) for q in range(n)]).T
    return replace(calibration, shots=shots, confusion=None, confusion_shots=None)


def rates_of(calibration: Calibration) -> Floats:
    """Each qubit's two rates, (2, n)."""
    return np.stack([calibration.read1_given0, calibration.read0_given1]).astype(float)


def is_exact(calibration: Calibration) -> bool:
    """Whether it gives no shots, so that nothing is known of its error."""
    if calibration.confusion is not None:
        return calibration.confusion_shots is None
    return calibration.shots is None


def matrix_within(calibration: Calibration, delta: float) -> MatrixLimits:
    """Limits that fail with chance at most `SIDE_SHARE`·delta.

    A plan's own calibration grows with its rounds, so its limits hold at every size at once.
    """
    confusion = calibration.confusion
    assert confusion is not None
    if calibration.confusion_shots is None:
        exact = np.zeros_like(confusion)
        return MatrixLimits(confusion=confusion, shots=exact[0] + np.inf, below=exact, above=exact)
    shots = np.broadcast_to(calibration.confusion_shots, confusion.shape).astype(float)
    limits = running_rate_limits if isinstance(calibration, Measured) else rate_limits
    low, high = limits(confusion * shots, shots, SIDE_SHARE * delta / (2 * confusion.size))
    return MatrixLimits(
        confusion=confusion, shots=shots[0], below=low - confusion, above=high - confusion
    )


def rates_within(calibration: Calibration, delta: float) -> RateLimits:
    """Limits that fail with chance at most `SIDE_SHARE`·delta, or twice that for a matrix."""
    if calibration.confusion is not None:
        return _rates_of_matrix(calibration, delta)
    rates = rates_of(calibration)
    if calibration.shots is None:
        return RateLimits(low=rates, high=rates, high_of_least=rates)
    shots = np.broadcast_to(calibration.shots, rates.shape).astype(float)
    low, high = rate_limits(rates * shots, shots, SIDE_SHARE * delta / (2 * rates.size))
    return RateLimits(low=low, high=high, high_of_least=high)


def _rates_of_matrix(calibration: Calibration, delta: float) -> RateLimits:
    matrix, n = matrix_within(calibration, delta), len(calibration.read1_given0)
    bits = to_digits(np.arange(1 << n), n).T
    sides = np.stack([bits == 0, bits == 1])

    def misread(table: Floats) -> Floats:
        """By prepared bit, qubit and prepared state, the sum over the readings of the other bit."""
        sums: Floats = (sides[::-1] @ table) * sides
        return sums

    low = np.where(sides, misread(matrix.confusion + matrix.below), 1).min(axis=2)
    high = misread(matrix.confusion + matrix.above).max(axis=2)
    if calibration.confusion_shots is None:
        return RateLimits(low=low, high=high, high_of_least=low)
    hits, shots = misread(matrix.confusion) @ matrix.shots, sides @ matrix.shots
    least = running_rate_limits(hits, shots, SIDE_SHARE * delta / (2 * n))[1]
    return RateLimits(low=low, high=high, high_of_least=least)
