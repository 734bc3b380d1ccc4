"""How many levels each qubit of a channel has. Once it is loaded, 0 and 1 are the qubit's own."""

import math
import re
from collections.abc import Sequence
from numbers import Integral
from typing import Any, TypeAlias

import numpy as np

from gatefid.arrays import Complexes, Ints
from gatefid.errors import OptionError, TargetError

LevelsLike: TypeAlias = int | str | Sequence[int] | None
"""One number for every qubit, or a number for each, also as text such as "3" or "3,2"."""

Levels: TypeAlias = int | tuple[int, ...] | None


def checked_levels(levels: object) -> Levels:
    """The levels as a number or a tuple, from what a user may give. Anything else is refused."""
    if levels is None:
        return None
    given = levels.tolist() if isinstance(levels, np.ndarray) else levels
    if isinstance(given, str) and re.fullmatch(
        r"[\[(]?\d{1,9}(\s*,\s*\d{1,9})*[\])]?", given.strip()
    ):
        numbers = [int(number) for number in re.findall(r"\d+", given)]
        given = numbers if len(numbers) > 1 else numbers[0]
    each: list[Any] = list(given) if isinstance(given, list | tuple) else [given]
    if not each or not all(isinstance(level, Integral) and int(level) >= 2 for level in each):
        raise OptionError(
            f"levels is {levels!r:.60}.",
            "Give a whole number from 2, such as 3, or one for each qubit, such as 3,2.",
        )
    return tuple(map(int, each)) if isinstance(given, list | tuple) else int(each[0])


def levels_of(levels: int | tuple[int, ...], side: int) -> tuple[int, ...] | None:
    """The levels by qubit of a system of dimension `side`, or None if `levels` cannot make it."""
    if isinstance(levels, int):
        levels = (levels,) * max(round(math.log(side) / math.log(levels)), 1)
    return levels if math.prod(levels) == side else None


def for_qubits(levels: Levels, qubits: int) -> tuple[int, ...]:
    """The levels by qubit for a target of this width."""
    if not isinstance(levels, tuple):
        return (levels or 2,) * qubits
    if len(levels) != qubits:
        raise TargetError(
            f"levels is for {len(levels)} qubits, but the target acts on {qubits}.",
            "Give a channel on exactly the target's qubits, with any coupler traced out.",
        )
    return levels


def qubit_states(levels: Sequence[int]) -> Ints:
    """The indices of the states in which every qubit is in level 0 or 1."""
    return np.arange(math.prod(levels)).reshape(levels)[(slice(2),) * len(levels)].ravel()


def from_little(matrices: Complexes, levels: Sequence[int]) -> Complexes:
    """Matrices (…, D, D) with qubit 0 the most significant, from ones where it is the least."""
    index = np.arange(math.prod(levels)).reshape(levels[::-1]).T.ravel()
    return np.ascontiguousarray(matrices.take(index, axis=-2).take(index, axis=-1))
