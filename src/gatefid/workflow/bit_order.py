"""The order of the bits in a laboratory's folder, which it remembers once it has been stated."""

from typing import TYPE_CHECKING, cast

from gatefid.errors import DataError
from gatefid.experiment.run import Run
from gatefid.files.counts.rows import check_bit_order
from gatefid.targets.kinds import Endianness

if TYPE_CHECKING:
    from gatefid.files.runs.folder import RunFolder, StoredRound


class _Default(str):
    """A word that the caller did not write."""


UNSTATED = cast(Endianness, _Default("big"))
"""The public default. It equals "big", but yields to the order that a folder remembers."""


def stated(bit_order: Endianness) -> Endianness | None:
    """The checked order, or None if the caller left it out."""
    check_bit_order(bit_order)
    return None if isinstance(bit_order, _Default) else bit_order


def read_in_order(folder: "RunFolder", bit_order: Endianness) -> tuple[Run, list["StoredRound"]]:
    """What `folder.read` gives, unless nobody has stated an order and the default looks wrong.

    Sequences need no such test: with reversed bits they lose their contrast, and so their interval.
    """
    from gatefid.direct.analysis.order import bits_seem_reversed

    run, waiting = folder.read(stated(bit_order))
    single = [each for each in run.rounds if each.plan.settings.layers is None]
    if run.bit_order is None and any(map(bits_seem_reversed, single)):
        raise DataError(
            f"The counts in {folder.path} fit far better with qubit 0 on the right of an outcome.",
            "Say which side it is on: --bit-order little for the right, or big for the left.",
        )
    return run, waiting
