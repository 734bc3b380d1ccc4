"""Counts: how often each setting gave each outcome."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gatefid.arrays import Codes, Ints, add_up, distinct_rows
from gatefid.errors import DataError
from gatefid.experiment.settings import Settings, bits_text


@dataclass(frozen=True, eq=False, repr=False)
class Counts:
    """Raw measurement results. Iterating gives (setting number, outcome, count).

    Counts of one plan add up with `+`.
    """

    setting: Ints
    """For each row, the number of its setting."""
    outcome: Codes
    """Bits of shape (rows, n). Column i is qubit i, and 0 is eigenvalue +1."""
    count: Ints
    plan_id: str | None = None
    """The plan that numbers the settings."""
    settings: Settings | None = None
    """What the numbers stand for, in data taken without a plan."""
    simulated: bool = False
    """Whether a built-in simulator with perfect readout made these."""
    warnings: tuple[str, ...] = ()

    @classmethod
    def empty(cls, qubits: int, plan_id: str | None = None) -> "Counts":
        nothing = np.zeros(0, np.int64)
        return cls(nothing, np.zeros((0, qubits), np.uint8), nothing, plan_id)

    @classmethod
    def join(cls, pieces: Sequence["Counts"]) -> "Counts":
        """The sum of one or more counts whose settings are numbered alike."""
        first = pieces[0]
        for piece in pieces:
            if (piece.plan_id, piece.qubits) != (first.plan_id, first.qubits) or (
                piece.settings is not first.settings
            ):
                raise DataError(
                    "These counts do not come from one plan, so they cannot be added.",
                    "Analyse each with the plan that it was taken for.",
                )
        return replace(
            first,
            setting=np.concatenate([piece.setting for piece in pieces]),
            outcome=np.concatenate([piece.outcome for piece in pieces]),
            count=np.concatenate([piece.count for piece in pieces]),
            simulated=all(piece.simulated for piece in pieces if len(piece)),
            warnings=tuple(dict.fromkeys(text for piece in pieces for text in piece.warnings)),
        ).merged()

    @property
    def qubits(self) -> int:
        return int(self.outcome.shape[1])

    @property
    def shots(self) -> int:
        return int(self.count.sum())

    def merged(self) -> "Counts":
        """The same counts with one row for each (setting, outcome) that occurred, sorted."""
        first, group = distinct_rows(self.setting, self.outcome)
        count = add_up(group, self.count, len(first))
        first = first[count > 0]
        return replace(
            self, setting=self.setting[first], outcome=self.outcome[first], count=count[count > 0]
        )

    def shots_by_setting(self, settings: int) -> Ints:
        """The shots taken for each of the numbers 0 to `settings` − 1."""
        return add_up(self.setting, self.count, settings)

    def __add__(self, other: "Counts") -> "Counts":
        return Counts.join([self, other])

    def __len__(self) -> int:
        return len(self.count)

    def __iter__(self) -> Iterator[tuple[int, str, int]]:
        for setting, outcome, count in zip(self.setting, self.outcome, self.count, strict=True):
            yield int(setting), bits_text(outcome), int(count)

    def __repr__(self) -> str:
        return f"<Counts: {self.shots:,} shots of {len(np.unique(self.setting)):,} settings>"
