"""How long a plan's circuits will be, known before any is built, and what a service accepts."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gatefid.arrays import Ints
from gatefid.devices.outline import outline_of
from gatefid.errors import LimitError
from gatefid.experiment.settings import Settings


class Longest(NamedTuple):
    """The longest circuit that a service takes, in its own unit."""

    length: int
    unit: str


@dataclass(frozen=True, eq=False, kw_only=True)
class Lengths:
    """What each part of a circuit adds to its length, or to anything else that adds up.

    Attributes:
        qubits: Those of the gate under test.
        cliffords: By gate of `CLIFFORDS`, what it adds on one qubit.
        gate: What the gate under test adds.
        cz: What a CZ in the preparation of an input adds at most.
        fixed: What every circuit has besides, such as its measurement.
        at_once: Whether the gates of a layer run side by side, so that only the longest counts.
    """

    qubits: int
    cliffords: Ints
    gate: int
    cz: int = 0
    fixed: int = 0
    at_once: bool = False

    def of(self, settings: Settings) -> Ints:
        """The length of each row's circuit. A reference sequence has its layers, like any other."""
        lengths = self.fixed + self.gate * settings.gates
        for row in range(len(settings)):
            outline = outline_of(settings, row)
            each = self.cliffords[np.array([outline.first, *outline.later])]
            layers = each.max(axis=1) if self.at_once else each
            lengths[row] += layers.sum() + self.cz * len(outline.pairs)
        return lengths

    def max_depth(self, longest: Longest) -> int:
        """The most gates in a sequence that fits whichever layers are drawn, and at least 1."""
        layer = int(self.cliffords.max()) * (1 if self.at_once else self.qubits)
        return max((longest.length - self.fixed - layer) // max(self.gate + layer, 1), 1)

    def check(self, settings: Settings, longest: Longest, service: str) -> None:
        """Raise a `LimitError` if the service of that name would refuse a circuit as too long."""
        distinct = np.unique(settings.number, return_index=True)[1]
        length = int(self.of(settings.take(distinct)).max(initial=0))
        if length <= longest.length:
            return
        remedy = "Give a shorter implementation of the gate."
        if settings.layers is not None and settings.layers.depth.max() > 1:
            remedy = (
                "Plan for the device with --device (device= in Python), or with "
                f"--max-depth {self.max_depth(longest)}."
            )
        raise LimitError(
            f"The plan has a circuit of {length:,} {longest.unit}, and {service} takes "
            f"{longest.length:,} at most.",
            remedy,
        )


def plain_setting(qubits: int) -> Settings:
    """A table of one row, for building a gate's circuits before there is a plan."""
    codes = np.zeros((1, qubits), np.uint8)
    return Settings.of(codes, codes, np.ones(1, np.int64))
