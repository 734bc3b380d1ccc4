"""A run: everything that one measurement of a gate has asked for and taken."""

from dataclasses import dataclass, replace
from typing import Literal, Self

from gatefid.experiment.options import Options
from gatefid.experiment.origin import Origin, joined
from gatefid.experiment.rounds import Round
from gatefid.targets.gate import Gate
from gatefid.targets.kinds import Endianness

Series = Literal["round", "reference"]
"""The gate's own rounds, or those of the identity where the reference is an experiment apart."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Run:
    """All that analysis needs, and all that the choice of the next round depends on.

    Attributes:
        gate: The gate as the user gave it. With `up_to`, the plans hold it with its Z phases.
        rounds: The finished rounds in the order of measuring, as in `reference`.
        origin: Where and when they were measured, as far as that is known.
        stopped: The limit that ended the rounds, if one did.
        bit_order: That of a laboratory's counts files, if it has been stated.
    """

    gate: Gate
    options: Options
    rounds: tuple[Round, ...] = ()
    reference: tuple[Round, ...] = ()
    origin: Origin | None = None
    stopped: str | None = None
    bit_order: Endianness | None = None

    def with_round(self, series: Series, data: Round) -> Self:
        """The run after one more round."""
        later = replace(self, origin=joined([self.origin, data.counts.origin]))
        if series == "reference":
            return replace(later, reference=(*self.reference, data))
        return replace(later, rounds=(*self.rounds, data))
