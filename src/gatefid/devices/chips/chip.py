"""A chip, as far as a survey needs to know it."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

from gatefid.experiment.hardware import QubitLabel
from gatefid.targets.circuit import Circuit
from gatefid.targets.gate import Gate
from gatefid.targets.named.standard import standard_op
from gatefid.targets.target import Target

Pair: TypeAlias = tuple[QubitLabel, QubitLabel]
Point: TypeAlias = tuple[float, float]

_ON_TWO_QUBITS = 1.2
"""An error 1 − F_av of one qubit is 3/2 of that in F_e, and so 6/5 of it in F_av of a pair."""


@dataclass(frozen=True, kw_only=True)
class Coupler:
    """A two-qubit gate on a chip.

    Attributes:
        qubits: In the order of the gate's own.
        gate: The gate's name.
        reported: The vendor's figure for 1 − F_av, if it gives one.
        reported_layer: What its figures for one-qubit gates add to that in a cycle, if it has any.
    """

    qubits: Pair
    gate: str
    reported: float | None = None
    reported_layer: float | None = None

    @property
    def edge(self) -> frozenset[QubitLabel]:
        """Its qubits in no order."""
        return frozenset(self.qubits)


@dataclass(frozen=True, eq=False, kw_only=True)
class Chip:
    """Couplers, the gates that they name, and each qubit's place in a drawing, where it is known.

    In a vendor's listing a pair of qubits may come several times, the most usual gate first.
    """

    couplers: tuple[Coupler, ...] = ()
    gates: Mapping[str, Gate] = field(default_factory=dict)
    positions: Mapping[QubitLabel, Point] = field(default_factory=dict)


def standard_gate(name: str, instruction: str, *angles: float) -> Gate:
    """The gate that is one of our two-qubit instructions, under the vendor's `name` for it."""
    return Gate(Target(name, Circuit(2, (standard_op(instruction, (0, 1), angles),))))


def layer_error(errors: Iterable[float | None]) -> float | None:
    """The error of a pair of qubits in a layer, from each one's 1 − F_av, if both are known."""
    each = list(errors)
    return None if None in each else _ON_TWO_QUBITS * sum(filter(None, each))


def preferred_first(couplers: Iterable[Coupler], names: Sequence[str]) -> tuple[Coupler, ...]:
    """Gates with a vendor's figure before those without, and otherwise in the order of `names`."""
    return tuple(sorted(couplers, key=lambda c: (c.reported is None, names.index(c.gate))))


def label_order(label: QubitLabel) -> tuple[int | str, ...]:
    """A key that sorts labels as people do, with q2 before q10."""
    parts = re.split(r"(\d+)", str(label))
    return tuple(int(part) if place % 2 else part for place, part in enumerate(parts))
