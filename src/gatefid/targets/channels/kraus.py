"""The check that a map is physical, and its Kraus matrices.

A map may lose trace, which is leakage. It may not gain any, or fail to be completely positive, but
for errors of arithmetic. Those are taken out, and a note gives their size.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from gatefid.arrays import Complexes, Floats
from gatefid.errors import LimitError, TargetError
from gatefid.limits import MAX_CHANNEL_QUBITS, MAX_SUPEROPERATOR_QUBITS
from gatefid.targets.matrices import check_finite

SOLVER_ERROR = 1e-4
"""What an ODE solver at its default tolerance, 1e-6 a step, may leave at the end of a gate."""

NOTICED = 1e-7
"""A repair smaller than this gets no note."""

_SINGLE_STEP = 2.0**-23
"""The last digit of a number near 1 in single precision."""

_ARITHMETIC = 1e-9
"""A loss of trace below this is floating-point error, and no leakage."""

_MOST_GAIN = 0.02
"""A norm of up to 1.01 is taken as imprecision, and more as a mistake."""

_MOST_NEGATIVE = 1e-3
"""The negative eigenvalue of the Choi state that is taken as imprecision, rounding aside."""

_LIKE_SIZE = 5
"""A solver errs both ways, so a gain of trace explains a loss up to so many times as large."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Checked:
    """Kraus matrices (k, D, D) with Σ K†K ≤ 1, what was changed, and the most trace now lost."""

    kraus: Complexes
    repairs: tuple[str, ...] = ()
    loss: float = 0.0


def check_kraus_side(side: int) -> None:
    """Refuse Kraus matrices that are too large."""
    if side > 1 << MAX_CHANNEL_QUBITS:
        raise LimitError(
            f"A channel on {_size(side)} is past the limit of {MAX_CHANNEL_QUBITS} qubits, or "
            f"{1 << MAX_CHANNEL_QUBITS:,} states.",
            "Use the simulator's own noise models for a gate of this width.",
        )


def check_superoperator_side(side: int) -> None:
    """Refuse a map on so many states that its Choi matrix is too large."""
    if side > 1 << MAX_SUPEROPERATOR_QUBITS:
        raise LimitError(
            f"A channel on {_size(side)} is too large in this form: the limit is "
            f"{MAX_SUPEROPERATOR_QUBITS} qubits, or {1 << MAX_SUPEROPERATOR_QUBITS} states.",
            f"Give Kraus matrices, which may act on {MAX_CHANNEL_QUBITS} qubits.",
        )


def _size(side: int) -> str:
    if side & (side - 1):
        return f"{side:,} states" if side < 10**9 else "over a billion states"
    return f"{side.bit_length() - 1:,} qubits"


def checked_kraus(kraus: Complexes) -> Checked:
    """Check Kraus matrices (k, D, D). Rounding that explains all of their defect is undone."""
    check_kraus_side(kraus.shape[1])
    check_finite(kraus)
    if (largest := np.abs(kraus).max()) > 10:
        raise _gains(f"it has an entry of size {largest:.3g}")
    total = _total(kraus)
    defect = np.abs(total - np.eye(len(total)))
    if defect.max() < 1e-13:
        return Checked(kraus=np.ascontiguousarray(kraus))
    # Each entry is off by at most `step`, which bounds what Σ K†K can be off by.
    sums = np.abs(kraus).sum(axis=(0, 1))
    reach = (sums[:, None] + sums) * np.sqrt(0.5 if kraus.imag.any() else 0.25)
    # Two decimals are too few to tell rounding from a loss that is meant.
    is_single = np.array_equal(kraus, kraus.astype(np.complex64))
    step = _rounding_step(kraus, fewest=3) or _SINGLE_STEP * is_single
    if (defect <= step * reach + step**2).all() and _spectral(defect) < 0.1:
        note = (
            f"The channel preserves the trace only to {defect.max():.1e}, as if rounded. It was "
            "renormalised, and its fidelity is no more precise than that."
        )
        return Checked(kraus=_rescaled(kraus, None), repairs=(note,) * (step > _SINGLE_STEP))
    return _with_total(kraus, total, _rounding_step(kraus) * reach)


def checked_choi(choi: Complexes, given: Complexes | None = None) -> Checked:
    """Check the map with the Choi matrix Σ |i⟩⟨j| ⊗ Λ(|i⟩⟨j|), which was `given` in some form."""
    check_finite(choi)
    d = math.isqrt(len(choi))
    if (largest := np.abs(choi).max()) > 10:
        raise _gains(f"its Choi matrix has an entry of size {largest:.3g}")
    # Independent errors in a d² × d² matrix move its eigenvalues by about d times their size.
    step = 0.0 if given is None else _rounding_step(given)
    if step and given is not None and given.any():
        step *= float(np.linalg.norm(choi) / np.linalg.norm(given))
    allowed = d * min(max(_MOST_NEGATIVE, step), 0.02)
    if (skew := np.abs(choi - choi.conj().T).max()) > allowed:
        raise _not_positive(f"its Choi matrix is not Hermitian, by {skew:.2g}")
    choi = (choi + choi.conj().T) / 2
    values, vectors = np.linalg.eigh(choi)
    if values[0] < -allowed or values.sum() < 1e-9:
        raise _not_positive(f"its Choi matrix has the eigenvalue {values[0]:.2g}")
    negative = max(-values[0], skew) / d
    # The nearest positive matrix of the same trace. Clipping alone would count a solver's
    # positive errors as noise of the gate.
    values, vectors = values[::-1], vectors[:, ::-1]
    shifts = (np.cumsum(values) - values.sum()) / np.arange(1, d * d + 1)
    values = values - shifts[np.flatnonzero(values > shifts)[-1]]
    kept = values > 1e-14 * d
    kraus = (vectors[:, kept] * np.sqrt(values[kept])).T.reshape(-1, d, d).transpose(0, 2, 1)
    total = np.einsum("iaja->ji", choi.reshape(d, d, d, d))
    checked = _with_total(kraus, total, np.full((d, d), step * d))
    if negative <= NOTICED:
        return checked
    note = (
        f"The channel is completely positive only to {negative:.1e}, as if rounded or from a "
        "solver. The nearest that is was used, and its fidelity is no more precise than that."
    )
    return replace(checked, repairs=(note, *checked.repairs))


def _with_total(kraus: Complexes, total: Complexes, rounding: Floats) -> Checked:
    """The matrices rescaled so that Σ K†K is `total`, less what no physical map can have."""
    values, vectors = np.linalg.eigh(total)
    gain, loss = float(values[-1] - 1), float(1 - values[0])
    size = max(gain, loss)
    if size < _ARITHMETIC or (size <= SOLVER_ERROR and loss <= _LIKE_SIZE * gain):
        note = (
            f"The channel preserves the trace only to {size:.1e}, gaining as well as losing it, as "
            "a solver's tolerance does. It was renormalised, and its fidelity is no more precise "
            "than that. Tighten the tolerance to resolve less."
        )
        return Checked(kraus=_rescaled(kraus, None), repairs=(note,) * (size > NOTICED))
    excess = (vectors * np.maximum(values - 1, 0)) @ vectors.conj().T
    if gain > _MOST_GAIN and (gain > 0.1 or (np.abs(excess) > rounding).any()):
        raise _gains(f"Σ K†K has the eigenvalue {values[-1]:.4g}")
    note = (
        f"The channel gains up to {gain:.1e} of the trace, as if rounded or from a solver. That "
        "was taken off and any loss kept as leakage. The result is no more precise than that."
    )
    if loss < _ARITHMETIC:
        return Checked(kraus=_rescaled(kraus, None), repairs=(note,))
    root = (vectors * np.sqrt(np.clip(values, 0, 1))) @ vectors.conj().T
    return Checked(
        kraus=_rescaled(kraus, root), repairs=(note,) * (gain > NOTICED), loss=min(loss, 1.0)
    )


def _total(kraus: Complexes) -> Complexes:
    rows = kraus.reshape(-1, kraus.shape[2])
    return rows.conj().T @ rows


def _spectral(defect: Floats) -> float:
    return float(np.linalg.eigvalsh(defect)[-1])


def _rounding_step(array: Complexes, fewest: int = 2) -> float:
    """The last digit's unit if all entries have from `fewest` to 8 decimals, or else 0."""
    for decimals in range(fewest, 9):
        if np.abs(array - array.round(decimals)).max() < 1e-14:
            return 10.0**-decimals
    return 0.0


def _rescaled(kraus: Complexes, root: Complexes | None) -> Complexes:
    """K·(Σ K†K)^(−1/2)·root. States that are lost altogether stay so."""
    values, vectors = np.linalg.eigh(_total(kraus))
    inverse = (vectors / np.sqrt(np.where(values > 1e-14, values, 1))) @ vectors.conj().T
    rows: Complexes = kraus.reshape(-1, kraus.shape[2]) @ (
        inverse if root is None else inverse @ root
    )
    return rows.reshape(kraus.shape)


def _gains(evidence: str) -> TargetError:
    return TargetError(
        f"The channel is not trace preserving, and gains trace, which no gate can: {evidence}.",
        "Check its scale and that no Kraus matrix comes twice. If it comes from a solver, tighten "
        "the solver's tolerances.",
    )


def _not_positive(evidence: str) -> TargetError:
    return TargetError(
        f"The channel is not completely positive: {evidence}.",
        "Check its form and conventions. If it comes from a solver, tighten the solver's "
        "tolerances. If it comes from tomography, analyse the counts themselves.",
    )
