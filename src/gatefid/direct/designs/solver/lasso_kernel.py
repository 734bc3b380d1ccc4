"""The compiled step of the group lasso. Inputs are the last axis, along which it vectorises."""

import numpy as np

from gatefid.arrays import Array, Ints
from gatefid.quantum.jit import kernel

RELAXATION = 1.8
"""Douglas-Rachford converges for any factor below 2, and faster near it."""


@kernel
def _find_sizes(point: Array, places: Ints, chances: Array, step: Array, size: Array) -> None:
    """For one basis, solve Σ p·(z/(size + step·p))² = 1 by Newton's method, or end at size 0.

    It starts from the last sweep's `size`, so two steps mostly reach the 0.1% that suffices.
    """
    real = point.dtype.type
    total, slope = np.empty_like(size), np.empty_like(size)
    for attempt in range(30):
        total[:] = 0
        slope[:] = 1e-30
        for o in range(len(places)):
            z, p = point[places[o]], chances[o]
            for i in range(len(size)):
                inverse = real(1) / (size[i] + step[i] * p[i])
                ratio = z[i] * inverse
                term = p[i] * ratio * ratio
                total[i] += term
                slope[i] += term * inverse
        moved = whole = 0.0
        for i in range(len(size)):
            better = max(size[i] + total[i] * (np.sqrt(total[i]) - real(1)) / slope[i], real(0))
            moved += abs(better - size[i])
            whole += better
            size[i] = better
        if attempt and moved <= 1e-3 * whole:
            break


@kernel
def reflect(
    point: Array, work: Array, chances: Array, places: Ints, steps: Array, sizes: Array
) -> None:
    """One sweep of the splitting, in place.

    Let z = `point` + `work`, and s its image under the proximal map of Σ_settings
    step·sqrt(Σ_outcomes p·f²). Then `work` gets 2s − z, and `point` z + relaxation·(s − z). Both
    are (6^n, inputs), in which places[basis, outcome] finds a row. `chances` is (bases, outcomes,
    inputs). `sizes` (bases, inputs) gets each setting's square root.
    """
    relaxation = point.dtype.type(RELAXATION)
    for b in range(len(places)):
        step, size = steps[b], sizes[b]
        for row in places[b]:
            z, other = point[row], work[row]
            for i in range(len(z)):
                z[i] += other[i]
        _find_sizes(point, places[b], chances[b], step, size)
        for o in range(places.shape[1]):
            z, other, p = point[places[b, o]], work[places[b, o]], chances[b, o]
            for i in range(len(z)):
                shrunk = z[i] * size[i] / (size[i] + step[i] * p[i])
                other[i] = shrunk + shrunk - z[i]
                z[i] += relaxation * (shrunk - z[i])
