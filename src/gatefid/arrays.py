"""Names for the array types, and the row operations that tables of settings need."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Complexes: TypeAlias = NDArray[np.complex128]
Ints: TypeAlias = NDArray[np.int64]
Codes: TypeAlias = NDArray[np.integer[Any]]
"""Bits and other small codes, held as uint8."""
Mask: TypeAlias = NDArray[np.bool_]
Array: TypeAlias = NDArray[Any]


def to_digits(values: Array, width: int, base: int = 2) -> Codes:
    """Digits of shape (rows, width), the most significant first."""
    if base == 2 and width <= 32:
        octets = np.ascontiguousarray(values, dtype=">u4").view(np.uint8)
        return np.ascontiguousarray(np.unpackbits(octets).reshape(-1, 32)[:, 32 - width :])
    powers = base ** np.arange(width - 1, -1, -1, dtype=np.int64)
    digits: Codes = (np.asarray(values, dtype=np.int64)[:, None] // powers % base).astype(np.uint8)
    return digits


def from_digits(digits: Array, base: int = 2) -> Ints:
    """The inverse of `to_digits`."""
    values = np.zeros(len(digits), dtype=np.int64)
    for column in digits.T:
        values *= base
        values += column
    return values


def distinct_rows(*tables: Array) -> tuple[Ints, Ints]:
    """Group the equal rows of non-negative integer tables laid side by side.

    Returns one row number for each group, in sorted order, and the group of every row.
    """
    rows = len(tables[0])
    if rows == 0:
        return np.zeros(0, np.int64), np.zeros(0, np.int64)
    words = [np.zeros(rows, np.int64)]
    room = 63
    for table in tables:
        bits = max(int(table.max(initial=0)).bit_length(), 1)
        for column in np.ascontiguousarray(table.reshape(rows, -1).T):
            if bits > room:
                words.append(np.zeros(rows, np.int64))
                room = 63
            words[-1] <<= bits
            words[-1] |= column
            room -= bits
    order = np.argsort(words[0]) if len(words) == 1 else np.lexsort(words[::-1])
    fresh = np.zeros(rows, dtype=bool)
    fresh[0] = True
    for word in words:
        ordered = word[order]
        fresh[1:] |= ordered[1:] != ordered[:-1]
    group = np.empty(rows, np.int64)
    group[order] = np.cumsum(fresh) - 1
    return order[fresh].astype(np.int64), group


def add_up(group: Array, values: Array, size: int) -> Array:
    """The sum of `values` in each group, exact for integers."""
    totals = np.zeros(size, dtype=values.dtype)
    np.add.at(totals, group, values)
    return totals


def binary_product(left: Array, right: Array) -> Codes:
    """The matrix product over GF(2), through BLAS."""
    sums = np.asarray(left, np.float32) @ np.asarray(right, np.float32)
    bits: Codes = (sums.astype(np.int32) & 1).astype(np.uint8)
    return bits


def ranges(starts: Ints, lengths: Ints) -> Ints:
    """The integers of each range [start, start + length), joined."""
    ends = np.cumsum(lengths)
    joined: Ints = np.repeat(starts - (ends - lengths), lengths) + np.arange(int(lengths.sum()))
    return joined


def slices(rows: int, step: int) -> list[slice]:
    """Consecutive slices of at most `step` rows (and at least one)."""
    step = max(step, 1)
    return [slice(start, min(start + step, rows)) for start in range(0, rows, step)]
