"""Which two levels of a larger system are the qubit, and the sign that others were meant."""

import itertools
import math
import re
from collections.abc import Sequence
from numbers import Integral
from typing import Any, TypeAlias

import numpy as np

from gatefid.arrays import Complexes
from gatefid.errors import OptionError, TargetError
from gatefid.quantum.channels import process_fidelity
from gatefid.quantum.phases import best_phases, z_diagonal

QubitLevelsLike: TypeAlias = str | Sequence[int] | Sequence[Sequence[int]] | None
"""The levels that are |0⟩ and |1⟩: (1, 2) or "1,2" for all qubits, or "1,2/0,1" for each."""

Pairs: TypeAlias = tuple[tuple[int, int], ...]

_POOR = 0.1
"""Other levels are tried only if the process infidelity is above this, even up to Z phases."""

_BETTER = 0.25
"""They are pointed out if they leave no more than this share of it."""

_LEVELS_TRIED = 8


def checked_qubit_levels(given: object) -> Pairs | None:
    """One pair for all qubits, or a pair for each. Anything else is refused."""
    if given is None:
        return None
    pairs: Any = given.tolist() if isinstance(given, np.ndarray) else given
    if isinstance(pairs, str):
        found = [
            re.fullmatch(r"[\s(\[]*(\d{1,9})\s*,\s*(\d{1,9})[\s)\]]*", part)
            for part in pairs.split("/")
        ]
        pairs = [match and (int(match[1]), int(match[2])) for match in found]
    elif _is_pair(pairs):
        pairs = [pairs]
    if not isinstance(pairs, list | tuple) or not pairs or not all(map(_is_pair, pairs)):
        raise OptionError(
            f"qubit_levels is {given!r:.60}.",
            "Give the two different levels that are |0⟩ and |1⟩, counted from 0, such as 1,2. "
            "For a pair on each qubit, write 1,2/0,1.",
        )
    return tuple((int(zero), int(one)) for zero, one in pairs)


def _is_pair(pair: object) -> bool:
    return (
        isinstance(pair, list | tuple)
        and len(pair) == 2
        and all(isinstance(level, Integral) and int(level) >= 0 for level in pair)
        and pair[0] != pair[1]
    )


def pairs_by_qubit(pairs: Pairs | None, levels: Sequence[int]) -> Pairs:
    """A pair for each qubit, checked against the number of its levels."""
    pairs = pairs or ((0, 1),)
    if len(pairs) == 1:
        pairs *= len(levels)
    if len(pairs) != len(levels):
        raise TargetError(
            f"qubit_levels is for {len(pairs)} qubits, but the target acts on {len(levels)}.",
            "Give one pair for all the qubits, or a pair for each.",
        )
    for qubit, (pair, count) in enumerate(zip(pairs, levels, strict=True)):
        if max(pair) >= count:
            raise TargetError(
                f"qubit_levels names level {max(pair)}, but qubit {qubit} has the levels 0 to "
                f"{count - 1}.",
                "Count the levels from 0. For a pair on each qubit, write 1,2/0,1.",
            )
    return pairs


def qubit_levels_first(matrices: Complexes, levels: Sequence[int], pairs: Pairs) -> Complexes:
    """Matrices (k, D, D) with the levels renumbered, so that each qubit's pair is 0 and 1."""
    if all(pair == (0, 1) for pair in pairs):
        return matrices
    orders = [
        [*pair, *(level for level in range(count) if level not in pair)]
        for pair, count in zip(pairs, levels, strict=True)
    ]
    return _block(matrices, levels, orders)


def other_levels_hint(whole: Complexes, levels: Sequence[int], ideal: Complexes) -> str | None:
    """A warning, if the gate is far from its target on levels 0 and 1 but close on two others.

    Args:
        whole: Kraus matrices (k, D, D) on all the levels.
        levels: The number of levels of each qubit.
        ideal: The target's unitary.
    """
    usual = _block(whole, levels, [(0, 1)] * len(levels))
    if 1 - process_fidelity(ideal, usual) <= _POOR:  # which spares the search for phases
        return None
    if (usual_error := _error_up_to_z(ideal, usual)) <= _POOR:
        return None
    allowed, fits = _BETTER * usual_error, []
    for pair in list(itertools.combinations(range(min(max(levels), _LEVELS_TRIED)), 2))[1:]:
        either_way = []
        for ordered in (pair, pair[::-1]):
            pairs = tuple(ordered if max(pair) < count else (0, 1) for count in levels)
            block = _block(whole, levels, pairs)
            # Up to Z phases a CZ looks the same with |0⟩ and |1⟩ exchanged. At such a tie, the
            # order that needs no phases wins, and then the rising one.
            needs_phases = 1 - process_fidelity(ideal, block) > allowed
            either_way.append((round(_error_up_to_z(ideal, block), 9), needs_phases, pairs))
        fits.append(min(either_way))
    found = [pairs for error, _, pairs in sorted(fits) if error <= allowed]
    return _hint_text(found[:3]) if found else None


def _block(matrices: Complexes, levels: Sequence[int], kept: Sequence[Sequence[int]]) -> Complexes:
    """The rows and columns in which each qubit is in one of its `kept` levels, in that order."""
    states = np.arange(math.prod(levels)).reshape(levels)[np.ix_(*kept)].ravel()
    return np.ascontiguousarray(matrices[:, states[:, None], states])


def _error_up_to_z(ideal: Complexes, kraus: Complexes) -> float:
    diagonals = (kraus * ideal.conj()).sum(axis=2)
    turn = z_diagonal(best_phases(diagonals.conj().T @ diagonals))
    return 1 - float((np.abs(diagonals @ turn) ** 2).sum()) / len(ideal) ** 2


def _hint_text(choices: list[Pairs]) -> str:
    """The best choice comes first."""
    shortest = [pairs[:1] if len(set(pairs)) == 1 else pairs for pairs in choices]
    flags = ["/".join(f"{zero},{one}" for zero, one in pairs) for pairs in shortest]
    argument = shortest[0][0] if len(shortest[0]) == 1 else list(shortest[0])
    return (
        "Levels 0 and 1 were taken as the qubit, but the gate is much closer to the target on the "
        f"levels {' or '.join(flags)}. Say which are your |0⟩ and |1⟩, as in "
        f"qubit_levels={argument} (--qubit-levels {flags[0]})."
    )
