"""Z rotations on each qubit, and the search for the best of them.

Rz(φ) = diag(e^(−iφ/2), e^(+iφ/2)), and qubit 0 is the most significant. A channel with Kraus
matrices K, followed by these rotations, has F_e = Σ_K |Σ_j v_j·(K·U†)_jj|² / d² against U, where v
is their diagonal. That is v†Wv for W[j, k] = Σ_K conj((K·U†)_jj)·(K·U†)_kk / d².

With rotations before the gate too, whose diagonal is u, the sum is over v_j·u_k·K_jk·conj(U_jk).
Since v ⊗ u is the diagonal of 2n rotations, that is the same problem with twice the angles.
"""

import numpy as np

from gatefid.arrays import Array, Complexes, Floats, to_digits

_GRID_POINTS, _POINTS_AN_ANGLE = 1 << 16, 64
"""The grid that is searched first: 64 points a qubit at n = 2, 16 at n = 4, and 3 at n = 10."""

_CLIMBS, _SWEEPS = 32, 500
"""So many of the grid's highest peaks are climbed, for at most so many sweeps over the qubits."""

_NEWTON_STEPS, _LONGEST_STEP = 100, 0.7
"""Newton's method takes at most so many steps, of at most so many radians along each axis."""


def z_diagonal(angles: Array) -> Complexes:
    """The diagonals (…, d) of Rz(φ_0) ⊗ … ⊗ Rz(φ_(n−1)), for angles (…, n)."""
    n = angles.shape[-1]
    diagonal: Complexes = np.exp(1j * (angles @ (to_digits(np.arange(1 << n), n).T - 0.5)))
    return diagonal


def best_phases(weights: Array) -> Floats:
    """The angles (n,) in (−π, π] that maximise v†Wv, with v = `z_diagonal(angles)`.

    W is Hermitian (d, d), and need not be positive. v†Wv is a trigonometric polynomial of degree
    one in each angle, so its peaks are broad. It is evaluated on a grid over the whole torus, and
    the highest peaks are climbed. An angle on which nothing depends is 0.
    """
    n = len(weights).bit_length() - 1
    terms = _coefficients(weights)
    angles = _peaks(terms, n)
    # With the others fixed, the value is a + 2·Re(b·e^(iφ)), whose peak is at φ = −arg b.
    slopes = [terms.take(2, axis=qubit).ravel() for qubit in range(n)]
    flat = 1e-13 * np.abs(terms).max()
    for _ in range(_SWEEPS):
        before = angles.copy()
        for qubit, slope in enumerate(slopes):
            b = _evaluate(slope, np.delete(angles, qubit, axis=1))
            angles[:, qubit] = np.where(np.abs(b) > flat, -np.angle(b), 0.0)
        if np.abs(np.sin((angles - before) / 2)).max() < 1e-11:
            break
    values = _evaluate(terms.ravel(), angles).real
    tied = angles[values >= values.max() - flat]
    best = tied[np.abs(tied).sum(axis=1).argmin()]
    return np.where(best < 1e-12 - np.pi, np.pi, best) + 0.0


def best_phases_around(weights: Array) -> tuple[Floats, Floats]:
    """The angles (n,) after the gate and (n,) before it that maximise (v ⊗ u)†·W·(v ⊗ u).

    W is Hermitian (d², d²). Many choices are equally good wherever a Z rotation passes through the
    gate, and then the one with the least rotation before the gate is returned. For CZ that is none.
    """
    n = (len(weights).bit_length() - 1) // 2
    terms = _coefficients(weights)
    scale = np.abs(terms).max()
    if not scale:
        return np.zeros(n), np.zeros(n)
    d = 1 << n
    after_alone = best_phases(weights.reshape(d, d, d, d).sum(axis=(1, 3)))
    # The grid's highest peaks may all be copies of one, so some starts are spread evenly.
    spread = np.random.default_rng(0).uniform(-np.pi, np.pi, (_CLIMBS, 2 * n))
    starts = np.vstack([np.append(after_alone, np.zeros(n)), _peaks(terms, 2 * n), spread])
    # The terms of k and −k are conjugates, so the first half holds all but the constant.
    half = terms.ravel()[: terms.size // 2] / scale
    present = np.flatnonzero(np.abs(half) > 1e-15)
    frequencies = to_digits(present, 2 * n, 3).astype(np.float64) - 1
    angles, values = _newton_ascent(half[present], frequencies, starts)
    tied = _least_before(angles[values >= values.max() - 1e-13], frequencies)
    sizes = np.abs(tied).reshape(-1, 2, n).sum(axis=2).round(6)
    best = tied[np.lexsort(sizes.T)[0]]
    return best[:n], best[n:]


def _newton_ascent(terms: Complexes, frequencies: Floats, starts: Floats) -> tuple[Floats, Floats]:
    """Peaks of Re Σ c·exp(i·k·φ) from each row of `starts`, and their heights.

    Where a rotation nearly passes through the gate, the peak lies on a long and almost level
    ridge. One angle at a time would creep along it, and Newton's method does not.
    """
    size = starts.shape[1]
    products = (frequencies[:, :, None] * frequencies[:, None]).reshape(-1, size**2)

    def waves(angles: Floats) -> Complexes:
        each: Complexes = terms * np.exp(1j * (angles @ frequencies.T))
        return each

    angles, damping = starts.copy(), np.ones(len(starts))
    current = waves(angles)
    rows = np.arange(len(starts))
    for _ in range(_NEWTON_STEPS):
        gradient = -current[rows].imag @ frequencies
        curvature, axes = np.linalg.eigh((current[rows].real @ products).reshape(-1, size, size))
        slope = np.einsum("ra,rab->rb", gradient, axes)
        # Dividing by the size of the curvature leads uphill from a saddle too.
        step = np.clip(slope / np.maximum(np.abs(curvature), 1e-9), -_LONGEST_STEP, _LONGEST_STEP)
        step *= damping[rows, None]
        moved = angles[rows] + np.einsum("rab,rb->ra", axes, step)
        trial = waves(moved)
        is_uphill = (trial - current[rows]).real.sum(axis=1) > -1e-13
        angles[rows[is_uphill]], current[rows[is_uphill]] = moved[is_uphill], trial[is_uphill]
        damping[rows] = np.where(is_uphill, 1.0, damping[rows] / 2)
        rows = rows[(slope * step).sum(axis=1) > 1e-17]
        if not len(rows):
            break
    return angles, current.real.sum(axis=1)


def _least_before(angles: Floats, frequencies: Floats) -> Floats:
    """Rows (after, before), moved along the directions on which nothing depends."""
    n = angles.shape[1] // 2
    strength, axes = np.linalg.eigh(frequencies.T @ frequencies)
    free = axes[:, strength < 1e-6]
    angles = _wrapped(angles)
    angles = angles - angles @ free @ free.T
    # Entries that are mere rounding must not count as a way to move the angles before the gate.
    movable = np.where(np.abs(free[n:]) > 1e-9, free[n:], 0.0)
    return _wrapped(angles - angles[:, n:] @ np.linalg.pinv(movable, 1e-6).T @ free.T)


def _wrapped(angles: Floats) -> Floats:
    """The same angles in (−π, π], with what is only rounding error set to 0."""
    inside = np.pi - (np.pi - angles + 1e-9) % (2 * np.pi) + 1e-9
    return np.where(np.abs(inside) < 1e-11, 0.0, np.minimum(inside, np.pi))


def _coefficients(weights: Array) -> Complexes:
    """The c of shape (3,)·n with v†Wv = Σ_k c[k]·exp(i·(k − 1)·φ)."""
    n = len(weights).bit_length() - 1
    place = to_digits(np.arange(1 << n), n) @ 3 ** np.arange(n - 1, -1, -1)
    terms = np.zeros(3**n, np.complex128)
    np.add.at(terms, place - place[:, None] + 3**n // 2, (weights + weights.conj().T) / 2)
    return terms.reshape((3,) * n)


def _waves(angles: Array) -> Complexes:
    waves: Complexes = np.exp(1j * angles[:, None] * np.arange(-1, 2))
    return waves


def _evaluate(terms: Complexes, angles: Floats) -> Complexes:
    """The polynomial with these flat coefficients, at each row of angles."""
    values = np.broadcast_to(terms, (len(angles), len(terms)))
    for column in angles.T:
        values = (_waves(column)[:, None] @ values.reshape(len(angles), 3, -1))[:, 0]
    return values[:, 0]


def _peaks(terms: Complexes, n: int) -> Floats:
    """The highest grid points (rows, n), with local peaks before all others."""
    points = min(max(int(_GRID_POINTS ** (1 / n) + 1e-9), 3), _POINTS_AN_ANGLE)
    circle = 2 * np.pi * np.arange(points) / points
    grid = terms
    for _ in range(n):
        grid = np.tensordot(grid, _waves(circle), (0, 1))
    height, is_peak = grid.real, np.ones(grid.shape, bool)
    for axis in range(n):
        is_peak &= (height >= np.roll(height, 1, axis)) & (height >= np.roll(height, -1, axis))
    chosen = np.lexsort((-height.ravel(), ~is_peak.ravel()))[:_CLIMBS]
    return circle[np.stack(np.unravel_index(chosen, grid.shape), axis=1)]
