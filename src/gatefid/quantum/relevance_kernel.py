"""Draw a Pauli string W with probability ⟨φ|W|φ⟩² / d, in O(d) time.

Write W = i^(x·z) X^x Z^z. The XOR of two indices drawn from |φ|² is x. Given x, the values
⟨W⟩ are the Walsh-Hadamard transform of v_j = conj(φ_(j⊕x))·φ_j. Since v_(j⊕x) = conj(v_j), half
of v is enough: its real part gives the z with x·z even, its imaginary part the others. One of the
two is picked by its weight, and then folded in half once for each bit of z.
"""

import numpy as np

from gatefid.arrays import Array, Complexes, Floats, Ints
from gatefid.quantum.jit import kernel
from gatefid.quantum.paulis import ZERO

U = np.uint64


@kernel
def _uniform(stream: Array) -> float:
    """The next number of a SplitMix64 stream, in [0, 1)."""
    stream[0] += U(0x9E3779B97F4A7C15)
    mixed = stream[0]
    mixed = (mixed ^ (mixed >> U(30))) * U(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> U(27))) * U(0x94D049BB133111EB)
    return float(np.int64((mixed ^ (mixed >> U(31))) >> U(11))) * 2.0**-53


@kernel
def _search(cumulative: Floats, fraction: float) -> int:
    goal = fraction * cumulative[len(cumulative) - 1]
    index = 0
    step = len(cumulative) >> 1
    while step:
        index += step * (cumulative[U(index + step - 1)] <= goal)
        step >>= 1
    return index


@kernel
def _products(parts: Floats, x: int, pivot: int, real: Floats, imag: Floats) -> tuple[float, float]:
    """Fill in v_j for the j whose pivot bit is 0, and return the squared norms of its parts."""
    for k in range(len(real)):
        j = k + (k & -pivot)
        mine, other = U(2 * j), U(2 * (j ^ x))
        a, b, c, e = parts[mine], parts[mine + U(1)], parts[other], parts[other + U(1)]
        real[k] = a * c + b * e
        imag[k] = b * c - a * e
    real_norm = imag_norm = 0.0
    for k in range(len(real)):
        real_norm += real[k] * real[k]
        imag_norm += imag[k] * imag[k]
    return real_norm, imag_norm


@kernel
def _fold(values: Floats, norm: float, stream: Array) -> int:
    """Draw z ∝ (transform of values)[z]², and leave that entry in values[0]."""
    z = 0
    half = len(values) >> 1
    while half:
        low, high = values[:half], values[half:]
        cross = 0.0
        for k in range(half):
            cross += low[k] * high[k]
        minus = _uniform(stream) * 2 * norm >= norm + 2 * cross
        sign = 1.0 - 2.0 * minus
        for k in range(half):
            low[k] += sign * high[k]
        norm += 2 * sign * cross
        z = z << 1 | minus
        half >>= 1
    return z


@kernel
def _weight(bits: int) -> int:
    ones = 0
    while bits:
        bits &= bits - 1
        ones += 1
    return ones


@kernel
def draw(states: Complexes, draws: Ints, seed: int) -> tuple[Ints, Ints, Floats]:
    """Make draws[row] draws from each row of `states`, and return their x, z and ⟨W⟩."""
    d = states.shape[1]
    total = draws.sum()
    xs, zs, chis = np.empty(total, np.int64), np.empty(total, np.int64), np.empty(total)
    cumulative, scratch = np.empty(d), np.empty(d)
    real, imag = scratch[: d // 2], scratch[d // 2 :]
    stream = np.full(1, seed, np.uint64)
    done = 0
    for row in range(len(states)):
        parts = states[row].view(np.float64)
        running = 0.0
        for j in range(d):
            running += parts[2 * j] ** 2 + parts[2 * j + 1] ** 2
            cumulative[j] = running
        goal = done + draws[row]
        while done < goal:
            x = _search(cumulative, _uniform(stream)) ^ _search(cumulative, _uniform(stream))
            if x == 0:
                norm = 0.0
                for j in range(d):
                    scratch[j] = parts[2 * j] ** 2 + parts[2 * j + 1] ** 2
                    norm += scratch[j] ** 2
                z = _fold(scratch, norm, stream)
                chi = scratch[0]
            else:
                pivot = d >> 1
                while not x & pivot:
                    pivot >>= 1
                real_norm, imag_norm = _products(parts, x, pivot, real, imag)
                odd = _uniform(stream) * (real_norm + imag_norm) >= real_norm
                values = imag if odd else real
                z = _fold(values, imag_norm if odd else real_norm, stream)
                z += z & -pivot
                if _weight(x & z) & 1 != odd:
                    z |= pivot
                chi = -2 * values[0] if (_weight(x & z) + 1) & 2 else 2 * values[0]
            if abs(chi) >= ZERO:
                xs[done], zs[done], chis[done] = x, z, chi
                done += 1
    return xs, zs, chis
