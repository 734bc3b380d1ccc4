"""Counts: how often each setting gave each outcome."""

import hashlib
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, replace

import numpy as np

from gatefid.arrays import Array, Codes, Ints, Mask, add_up, distinct_rows
from gatefid.errors import DataError, GatefidWarning
from gatefid.experiment.origin import Origin, joined
from gatefid.experiment.settings import Settings, bits_text
from gatefid.notes import Note, Topic

LEAKED = 2
"""In an outcome, the code of a qubit that was flagged as leaked or lost."""

LEAK_MARKS = "2fL"
"""The characters that stand for it in the outcomes that users give, in either case."""

_CHANCE_BITS = 30
"""Two runs agree to the last count by chance less often than once in 2 to this power."""

_TWICE = Note(
    Topic.CONTRADICTION,
    "The same shots were added to these counts twice, so they are not independent. Add only counts "
    "of separate runs, and on a simulator give each run a seed of its own.",
)


@dataclass(frozen=True, eq=False, repr=False)
class Counts:
    """Raw measurement results. Iterating gives (setting number, outcome, count).

    Counts of separate runs of one plan add up with `+`.

    Attributes:
        setting: For each row, the number of its setting.
        outcome: Bits of shape (rows, n). Column i is qubit i, 0 is eigenvalue +1, and 2 flags a
            qubit as leaked or lost.
        count: For each row, how often that outcome came.
        plan_id: The plan that numbers the settings.
        settings: What the numbers stand for, in data taken without a plan.
        simulated: Whether a built-in simulator with flawless preparation and readout made these.
        warnings: What the device or the reader had to say.
        pass_index: For each row, the pass in which it was taken, from 0, if that is known.
        origin: The device and the times of measuring, if those are known.

    Example:
        >>> plan = gatefid.plan("x", shots=100, seed=1)
        >>> device = gatefid.devices.Simulator()
        >>> both = gatefid.run(plan, device, seed=1) + gatefid.run(plan, device, seed=2)
        >>> sum(count for number, outcome, count in both) == 2 * plan.shots
        True
    """

    setting: Ints
    outcome: Codes
    count: Ints
    plan_id: str | None = None
    settings: Settings | None = None
    simulated: bool = False
    warnings: tuple[str, ...] = ()
    _: KW_ONLY
    pass_index: Ints | None = None
    origin: Origin | None = None
    _addends: frozenset[object] = frozenset()

    @classmethod
    def empty(cls, qubits: int, plan_id: str | None = None) -> "Counts":
        nothing = np.zeros(0, np.int64)
        return cls(nothing, np.zeros((0, qubits), np.uint8), nothing, plan_id)

    @classmethod
    def join(cls, pieces: Sequence["Counts"]) -> "Counts":
        """The pieces of one run, whose settings and passes are numbered alike, as one table."""
        first = pieces[0]
        for piece in pieces:
            if (piece.plan_id, piece.qubits) != (first.plan_id, first.qubits) or (
                piece.settings is not first.settings
            ):
                raise DataError(
                    "These counts do not come from one plan, so they cannot be added.",
                    "Analyse each with the plan that it was taken for.",
                )
        in_passes = any(piece.pass_index is not None for piece in pieces)
        return replace(
            first,
            setting=np.concatenate([piece.setting for piece in pieces]),
            outcome=np.concatenate([piece.outcome for piece in pieces]),
            count=np.concatenate([piece.count for piece in pieces]),
            pass_index=np.concatenate([piece.row_passes for piece in pieces])
            if in_passes
            else None,
            origin=joined(piece.origin for piece in pieces),
            simulated=all(piece.simulated for piece in pieces if len(piece)),
            warnings=tuple(dict.fromkeys(text for piece in pieces for text in piece.warnings)),
        ).merged()

    @property
    def qubits(self) -> int:
        """The bits in an outcome."""
        return int(self.outcome.shape[1])

    @property
    def shots(self) -> int:
        """The sum of all counts."""
        return int(self.count.sum())

    @property
    def passes(self) -> int:
        """How many passes the counts come from."""
        return 1 if self.pass_index is None else max(len(np.unique(self.pass_index)), 1)

    @property
    def row_passes(self) -> Ints:
        """`pass_index`, or zeros if there is none."""
        return np.zeros(len(self), np.int64) if self.pass_index is None else self.pass_index

    @property
    def leaked(self) -> Mask:
        """By row, whether any qubit is flagged as leaked or lost."""
        flagged: Mask = (self.outcome == LEAKED).any(axis=1)
        return flagged

    def take(self, rows: Array | slice) -> "Counts":
        """Some of the rows."""
        return replace(
            self,
            setting=self.setting[rows],
            outcome=self.outcome[rows],
            count=self.count[rows],
            pass_index=None if self.pass_index is None else self.pass_index[rows],
            _addends=frozenset(),
        )

    def merged(self) -> "Counts":
        """The same counts with one row for each (setting, outcome, pass) that occurred, sorted."""
        passes = () if self.pass_index is None else (self.pass_index,)
        first, group = distinct_rows(self.setting, self.outcome, *passes)
        count = add_up(group, self.count, len(first))
        kept = self.take(first[count > 0])
        return replace(kept, count=count[count > 0], _addends=self._addends)

    def pooled(self) -> "Counts":
        """The same counts, merged over their passes."""
        return replace(self, pass_index=None).merged()

    def shots_by_setting(self, settings: int) -> Ints:
        """The shots taken for each of the numbers 0 to `settings` − 1."""
        return add_up(self.setting, self.count, settings)

    def __add__(self, other: "Counts") -> "Counts":
        """The passes of `other` follow these. Shots that come twice void the certificate."""
        if not isinstance(other, Counts):
            return NotImplemented
        mine, theirs = self._runs(), other._runs()
        if self.pass_index is not None or other.pass_index is not None:
            later = other.row_passes + self.row_passes.max(initial=-1) + 1
            other = replace(other, pass_index=later)
        total = replace(Counts.join([self, other]), _addends=mine | theirs)
        if mine & theirs:
            warnings.warn(_TWICE, GatefidWarning, stacklevel=2)
            total = replace(total, warnings=(*total.warnings, _TWICE))
        return total

    def _runs(self) -> frozenset[object]:
        """A mark of each run in here: its content if chance cannot repeat that, else itself."""
        if self._addends or not len(self):
            return self._addends
        rows = self.pooled()
        shots = np.bincount(rows.setting, rows.count)[rows.setting]
        rare = np.diff(rows.setting, prepend=-1) == 0  # a setting's first count fixes no other
        # A count of variance v repeats with chance about 1/√(1 + 4πv).
        variance = (rows.count * (1 - rows.count / shots))[rare]
        if np.log2(1 + 4 * np.pi * variance).sum() / 2 < _CHANCE_BITS:
            return frozenset([self])
        return frozenset([rows.digest()])

    def digest(self) -> bytes:
        """A hash of what was counted, whatever the passes."""
        rows, digest = self.pooled(), hashlib.sha256()
        for column in (rows.setting.astype("<i8"), rows.outcome, rows.count.astype("<i8")):
            digest.update(np.ascontiguousarray(column).data)
        return digest.digest()

    def __len__(self) -> int:
        return len(self.count)

    def __iter__(self) -> Iterator[tuple[int, str, int]]:
        rows = self if self.pass_index is None else self.pooled()
        for setting, outcome, count in zip(rows.setting, rows.outcome, rows.count, strict=True):
            yield int(setting), bits_text(outcome), int(count)

    def __repr__(self) -> str:
        return f"<Counts: {self.shots:,} shots of {len(np.unique(self.setting)):,} settings>"
