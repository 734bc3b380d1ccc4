"""Turn whatever describes a channel into Kraus matrices on the target's qubits."""

import hashlib
import math
import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gatefid.arrays import Complexes
from gatefid.errors import GatefidWarning, OptionError, TargetError
from gatefid.notes import Note, Topic, as_notes
from gatefid.targets.channels import kraus, mistakes
from gatefid.targets.channels.forms import checked_form, choi_of
from gatefid.targets.channels.functions import choi_of_function, is_function
from gatefid.targets.channels.levels import (
    LevelsLike,
    checked_levels,
    for_qubits,
    from_little,
    levels_of,
    qubit_states,
)
from gatefid.targets.channels.qubit_levels import (
    Pairs,
    QubitLevelsLike,
    checked_qubit_levels,
    other_levels_hint,
    pairs_by_qubit,
    qubit_levels_first,
)
from gatefid.targets.channels.sources import Given, read_source
from gatefid.targets.matrices import check_finite, is_little
from gatefid.targets.target import Target

_SOLVERS_LOSS, _BLOCKS_LOSS = 1e-2, 5e-4
"""A loss up to this size gets a note, as a solver leaves 3e-4 after a hundred radians. A solver's
own output, or a whole system, should lose nothing, while a block of a propagator is meant to."""

_SUSPECT_LEAKAGE = 0.2
"""A map that loses more than this share of its trace is more likely incomplete than leaky."""

_DIGEST_DECIMALS = 6
"""Few enough that processors agree on a solver's output, and more than any run can resolve."""


@dataclass(frozen=True, eq=False, kw_only=True)
class LoadedChannel:
    """A channel on qubits with these `levels`. Qubit 0 is the most significant.

    Attributes:
        whole: Kraus matrices (k, D, D) on all the levels, renumbered so that 0 and 1 are the qubit.
        loses_trace: Whether Σ K†K is short of the identity.
        digest: A short hash of the numbers as they were given, and of how they were read.
    """

    whole: Complexes
    levels: tuple[int, ...]
    loses_trace: bool
    digest: str
    warnings: tuple[Note, ...]

    @property
    def can_leak(self) -> bool:
        return self.loses_trace or max(self.levels) > 2

    @cached_property
    def kraus(self) -> Complexes:
        """Kraus matrices (k, d, d) kept to the qubits' own two levels."""
        if max(self.levels) == 2:
            return self.whole
        states = qubit_states(self.levels)
        return self.whole.take(states, axis=1).take(states, axis=2)


class ChannelSource:
    """A user's channel. All that does not depend on the target's width is checked at once.

    The arguments are those of `gatefid.devices.Channel`.
    """

    def __init__(
        self,
        source: object,
        *,
        qubit_order: str = "big",
        levels: LevelsLike = None,
        qubit_levels: QubitLevelsLike = None,
        form: str | None = None,
    ) -> None:
        self._little, self._levels = is_little(qubit_order), checked_levels(levels)
        self._pairs = checked_qubit_levels(qubit_levels)
        self.form = checked_form(form)
        self._function: Any = source if is_function(source) else None
        self._loaded: dict[int, LoadedChannel] = {}
        if self._function is None:
            self._take(read_source(source, little=self._little, levels=self._levels))
        elif form is not None:
            raise OptionError("A function has no form: that is for a matrix.", "Leave it out.")

    def on(self, qubits: int) -> LoadedChannel:
        """The channel, for a target of this width. A function is probed on first use."""
        if qubits not in self._loaded:
            if self._function is not None:
                side = math.prod(for_qubits(self._levels, qubits))
                choi = choi_of_function(self._function, side)
                self._take(Given(array=choi, is_choi=True, little=self._little, is_solved=True))
            levels, whole = self._levels_for(qubits), self._checked.kraus
            whole = from_little(whole, levels) if self._given.little else whole
            pairs = pairs_by_qubit(self._pairs, levels)
            whole = qubit_levels_first(whole, levels, pairs)
            self._loaded[qubits] = LoadedChannel(
                whole=whole,
                levels=levels,
                loses_trace=self._checked.loss > 0,
                digest=self._digest(levels, pairs),
                warnings=self._notes + self._doubts(whole[:, :, qubit_states(levels)]),
            )
        return self._loaded[qubits]

    def warnings_for(self, target: Target) -> tuple[Note, ...]:
        """What loading had to change, and a hint if other levels seem to be the qubit."""
        channel = self.on(target.qubits)
        if self._pairs is not None or max(channel.levels) == 2:
            return channel.warnings
        hint = other_levels_hint(channel.whole, channel.levels, target.matrix)
        return (*channel.warnings, *as_notes(Topic.DATA, [hint] if hint else []))

    def _digest(self, levels: tuple[int, ...], pairs: Pairs) -> str:
        """Of the input, since Kraus matrices from an eigensolver differ between processors."""
        given = self._given
        form = self.form.noun if self.form and self.form.to_choi else None
        reading = (given.is_choi, given.little, form, tuple(map(int, levels)), pairs)
        parts = np.stack([given.array.real, given.array.imag])
        rounded = np.rint(parts * 10**_DIGEST_DECIMALS).astype("<i8")
        return hashlib.sha256(repr(reading).encode() + rounded.tobytes()).hexdigest()[:12]

    def _take(self, given: Given) -> None:
        self._given, self._unnamed = given, None
        if given.is_choi:
            self._checked = kraus.checked_choi(given.array)
        else:
            matrices = _stacked(given.array)
            self._unnamed = matrices if self.form is None else None
            try:
                self._checked = self._check_matrices(matrices)
            except TargetError as error:
                raise self._other_reading(matrices) or error from None
        side = self._checked.kraus.shape[1]
        if self._levels is not None and levels_of(self._levels, side) is None:
            may_be_map = levels_of(self._levels, math.isqrt(side)) is not None
            raise (self._other_form() if may_be_map else None) or TargetError(
                f"The channel acts on {side} states, which levels={self._levels} does not make.",
                "Give the levels of each qubit: their product is the number of states.",
            )
        if self._levels is None and given.dims is None and side & (side - 1):
            raise self._other_form() or mistakes.wrong_size(side, None, None)
        loud, quiet = [*given.warnings, *self._checked.repairs], list[str]()
        is_whole = given.is_solved or self._levels not in (None, 2)
        if kraus.NOTICED < self._checked.loss <= (_SOLVERS_LOSS if is_whole else _BLOCKS_LOSS):
            (loud if is_whole else quiet).append(
                f"The channel loses up to {self._checked.loss:.1e} of the trace, which is counted "
                "as leakage. If a solver's tolerance may be the cause, tighten it."
            )
        for text in loud:
            warnings.warn(text, GatefidWarning, stacklevel=4)
        self._notes = tuple(as_notes(Topic.DATA, loud + quiet))

    def _check_matrices(self, matrices: Complexes) -> kraus.Checked:
        if self.form and self.form.is_single and len(matrices) > 1:
            raise TargetError(
                f"These are {len(matrices)} matrices, and a {self.form.noun} is one.",
                "Give that one alone: the last, if there is one for each saved time. For Kraus "
                "matrices, leave the form out.",
            )
        if self.form is None or self.form.to_choi is None:
            return kraus.checked_kraus(matrices)
        kraus.check_superoperator_side(math.isqrt(matrices.shape[1]))
        check_finite(matrices[0])
        return kraus.checked_choi(choi_of(matrices[0], self.form), matrices[0])

    def _levels_for(self, qubits: int) -> tuple[int, ...]:
        """The user's levels, or two a qubit, or the object's own: the first that fit."""
        side, own = self._checked.kraus.shape[1], self._given.dims
        own = own if own and math.prod(own) == side and min(own) >= 2 else None
        levels = levels_of(self._levels or 2, side)
        if own and len(own) == qubits and self._levels is None:
            return own
        if levels is None or len(levels) != qubits:
            width = len(levels or own or ()) or None
            raise self._other_form() or mistakes.wrong_size(side, qubits, width)
        if own and len(own) == qubits and own != levels:
            raise TargetError(
                f"levels is {list(levels)}, but the channel's own dimensions are {list(own)}.",
                "Leave levels out, or correct it.",
            )
        return levels

    def _other_reading(self, matrices: Complexes) -> TargetError | None:
        """The refusal that says what matrices which make no channel may really be."""
        are_operators = self.form is None or self.form.to_choi is None
        return (mistakes.time_series(matrices) if are_operators else None) or self._other_form()

    def _other_form(self) -> TargetError | None:
        return None if self._unnamed is None else mistakes.other_form(self._unnamed)

    def _doubts(self, columns: Complexes) -> tuple[Note, ...]:
        lost = 1 - np.vdot(columns, columns).real / columns.shape[2]
        if lost <= _SUSPECT_LEAKAGE:
            return ()
        text = f"The channel loses {lost:.0%} of the trace, which is counted as leakage. " + str(
            self._other_form() or "Check its scale, and that no Kraus matrix is missing."
        )
        warnings.warn(text, GatefidWarning, stacklevel=4)
        return (Note(Topic.DATA, text),)


def _stacked(array: Complexes) -> Complexes:
    """Matrices (k, D, D), from one, a stack, or several one below another."""
    given = array.shape
    if array.ndim == 2 and array.size and len(array) % array.shape[1] == 0:
        array = array.reshape(-1, array.shape[1], array.shape[1])
    if array.ndim != 3 or not array.size or array.shape[1] != array.shape[2] or array.shape[1] < 2:
        remedy = "Give one unitary, or k Kraus matrices with shape (k, d, d) or one below another."
        if len(given) == 3 and given[0] == given[1]:
            remedy += " If the last axis is time, give the last matrix alone, `array[:, :, -1]`."
        raise TargetError(
            f"An array of shape {given} is not a set of square matrices, 2×2 or larger.", remedy
        )
    return array
