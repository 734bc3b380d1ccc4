"""Invert a calibrated readout, or refuse one that tells too little."""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from gatefid.arrays import Floats, Mask
from gatefid.direct.calibration.limits import rates_of, rates_within
from gatefid.errors import DataError
from gatefid.experiment.calibration import Calibration

LEAST_CONTRAST = 0.2
"""Below this the correction multiplies a qubit's variance by more than 25."""

MOST_PREP_ERROR = 0.25


@dataclass(frozen=True, eq=False, kw_only=True)
class Readout:
    """A readout correction.

    Attributes:
        inverse_readout: From scores by true outcome to scores by reported outcome: a matrix for
            each qubit (n, 2, 2), or one for all (d, d).
        excess_purity: How far the corrected Σχ²/d can lie above 1.
    """

    inverse_readout: Floats
    excess_purity: float = 0.0


def inverse_by_qubit(calibration: Calibration) -> Floats:
    """The correction (n, 2, 2) of each qubit on its own, which leaves correlations in."""
    p, q = rates = rates_of(calibration)
    contrast = 1 - p - q
    _check(contrast < LEAST_CONTRAST, rates, f"their sum must be below {1 - LEAST_CONTRAST:g}")
    inverse: Floats = (np.array([[1 - q, -p], [-q, 1 - p]]) / contrast).transpose(2, 0, 1)
    return inverse @ restored_flips(calibration)


def inverse_readout(calibration: Calibration) -> Floats:
    """The whole correction: that of the confusion matrix (d, d), or else of each qubit."""
    by_qubit = inverse_by_qubit(calibration)
    if calibration.confusion is None or len(by_qubit) == 1:
        return by_qubit
    least_singular_value = np.linalg.svd(calibration.confusion, compute_uv=False)[-1]
    if least_singular_value < LEAST_CONTRAST ** len(by_qubit) / 2:
        raise DataError(
            "The calibration is too poor to invert: its confusion matrix does not tell all the "
            "prepared states apart.",
            "Check that it has a column for each prepared state, or calibrate with more shots.",
        )
    flips = reduce(np.kron, restored_flips(calibration))
    return np.linalg.solve(calibration.confusion.T, flips).astype(float)


def restored_flips(calibration: Calibration) -> Floats:
    """By qubit (n, 2, 2), the known initial-state flip that the rates absorbed.

    It is put back into the correction, which would otherwise undo it a second time.
    """
    errors = np.zeros(len(calibration.read1_given0))
    if calibration.includes_prep and calibration.prep_error is not None:
        errors = calibration.prep_error
    return np.array([[1 - errors, errors], [errors, 1 - errors]]).transpose(2, 0, 1)


def prep_errors(calibration: Calibration | None) -> Floats | None:
    """The initial-state errors, checked, or None if there are none."""
    if calibration is None or calibration.prep_error is None or not calibration.prep_error.any():
        return None
    if (worst := float(calibration.prep_error.max())) > MOST_PREP_ERROR:
        raise DataError(
            "The calibration is too poor to invert: a qubit starts in |1⟩ with probability "
            f"{worst:.3g}.",
            f"prep_error must be at most {MOST_PREP_ERROR:g}.",
        )
    return calibration.prep_error


def could_absorb(calibration: Calibration, delta: float) -> Mask:
    """By qubit, whether the rates are large enough to include its `prep_error`."""
    most = rates_within(calibration, delta).most_prep_error
    errors = prep_errors(calibration)
    # Rates are often quoted to two digits, which can take 5% off them.
    return np.ones(len(most), bool) if errors is None else errors <= 1.05 * most


def check_calibration(calibration: Calibration, delta: float) -> None:
    """Refuse a user's calibration that cannot be used, before any shot is paid for.

    Raises:
        DataError: If it is too poor to invert, or contradicts itself.
    """
    inverse_readout(calibration)
    _check(
        rates_within(calibration, delta).least_contrast < LEAST_CONTRAST / 4,
        rates_of(calibration),
        "so few shots do not show that 0 and 1 can be told apart",
    )
    if not (possible := could_absorb(calibration, delta)).all() and calibration.includes_prep:
        qubit = int(possible.argmin())
        raise DataError(
            f"The readout rates of qubit {qubit} are said to include its prep_error, but are "
            "smaller than that.",
            "Check prep_error, or say that the rates are of the readout alone (includes_prep).",
        )


def _check(bad: Mask, rates: Floats, why: str) -> None:
    if bad.any():
        qubit = int(bad.argmax())
        raise DataError(
            f"The calibration is too poor to invert: qubit {qubit} is misread at rates "
            f"{rates[0, qubit]:.3g} and {rates[1, qubit]:.3g}, and {why}.",
            "Check that these are error rates, calibrate with more shots, or analyse without it.",
        )
