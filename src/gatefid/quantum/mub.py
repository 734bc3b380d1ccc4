"""The d + 1 mutually unbiased bases of n qubits.

Besides the computational basis there is one for each a in GF(2)^n. With s the linear recurring
sequence that starts with a, and S[i, j] = s[i + j], its state b is

    diag(i^(xᵀ S x)) · H^⊗n |b⟩.

The recurrence is that of the smallest irreducible polynomial of degree n. Stored plans name
states by (a, b), so this choice must never change.
"""

from functools import cache, lru_cache
from itertools import count

import numpy as np

from gatefid.arrays import Array, Codes, Complexes, Floats, binary_product, distinct_rows

POWERS_OF_I = np.array([1, 1j, -1, -1j])


def _remainder(a: int, b: int) -> int:
    degree = b.bit_length()
    while (shift := a.bit_length() - degree) >= 0:
        a ^= b << shift
    return a


def _is_irreducible(polynomial: int) -> bool:
    """Ben-Or's test: no factor in common with x^(2^k) − x for any k up to half the degree."""
    power = 0b10
    for _ in range((polynomial.bit_length() - 1) // 2):
        power = _remainder(int(f"{power:b}", 4), polynomial)  # squaring spreads the bits
        a, b = polynomial, power ^ 0b10
        while b:
            a, b = b, _remainder(a, b)
        if a != 1:
            return False
    return True


@cache
def irreducible_polynomial(n: int) -> int:
    """The smallest one of degree n over GF(2) with a constant term; bit k is the term x^k."""
    return next(p for p in count((1 << n) + 1, 2) if _is_irreducible(p))


@lru_cache(maxsize=4)
def _continuation(n: int) -> Array:
    """The linear map (n, n − 1) from the first n terms of a sequence to the next n − 1."""
    polynomial = irreducible_polynomial(n)
    taps = [k for k in range(n) if polynomial >> k & 1]
    terms = np.eye(2 * n - 1, n, dtype=np.uint8)
    for start in range(n - 1):
        for tap in taps:
            terms[start + n] ^= terms[start + tap]
    return terms[n:].T.astype(np.float32)


def sequences(a: Codes) -> Codes:
    """The first 2n − 1 terms of the sequence that starts with each row of `a` (rows, n)."""
    return np.hstack([a, binary_product(a, _continuation(a.shape[1]))])


def form(a: Codes) -> Codes:
    """The symmetric matrix S (n, n) of one basis."""
    return np.lib.stride_tricks.sliding_window_view(sequences(a[None])[0], len(a))


@lru_cache(maxsize=4)
def _doubled_parities(n: int) -> tuple[Codes, ...]:
    return tuple((2 * np.bitwise_count(np.arange(1 << k))).astype(np.uint8) for k in range(n))


def phases(a: Codes) -> Complexes:
    """The diagonals i^(xᵀ S x), of shape (rows, d)."""
    n = a.shape[1]
    first, group = distinct_rows(a)
    terms = sequences(a[first])
    exponent = np.zeros((len(first), 1), np.uint8)
    for qubit in range(n):
        earlier = np.zeros(len(first), np.int64)
        for other in range(qubit):
            earlier = earlier << 1 | terms[:, qubit + other]
        crossings = _doubled_parities(n)[qubit][earlier[:, None] & np.arange(1 << qubit)]
        raised = exponent + terms[:, 2 * qubit, None] + crossings
        exponent = np.stack([exponent, raised], axis=2).reshape(len(first), -1)
    diagonals: Complexes = POWERS_OF_I[exponent[group] & 3]
    return diagonals


def stabilizers(a: Codes, b: Codes, x: Codes) -> tuple[Codes, Floats]:
    """The stabilizer of state (a, b) whose X part is `x`: its Z part and its sign.

    All arguments have shape (rows, n). The stabilizer is (−1)^(x·b) i^(xᵀSx) X^x Z^(Sx).
    """
    n = a.shape[1]
    size = 1 << (2 * n).bit_length()
    spectrum = np.fft.rfft(sequences(a), size) * np.fft.rfft(x, size).conj()
    product = np.rint(np.fft.irfft(spectrum, size)[:, :n]).astype(np.int64)
    flips = (x * ((product >> 1) + b)).sum(axis=1) & 1
    return (product & 1).astype(np.uint8), 1.0 - 2.0 * flips
