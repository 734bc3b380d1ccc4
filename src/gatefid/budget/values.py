"""What a fit found, as plain values."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from gatefid.arrays import Floats
from gatefid.experiment.hardware import QubitLabel
from gatefid.notes import Note

PARTS = ("coherent", "relaxation", "dephasing", "slow", "leakage", "other")


@dataclass(frozen=True, kw_only=True)
class Fitted:
    """A fitted number.

    Attributes:
        value: The estimate.
        stderr: Its standard error if the model is right. It carries no guarantee.
        resolved: False if the data leaves it so open that `value` should not be quoted.
    """

    value: float
    stderr: float
    resolved: bool = True


@dataclass(frozen=True, kw_only=True)
class Part(Fitted):
    """One kind of error, as its contribution to 1 − F_av.

    Attributes:
        by_qubit: How much of it strikes each qubit alone. The rest strikes several together.
    """

    by_qubit: tuple[Fitted, ...]


@dataclass(frozen=True, kw_only=True)
class Angle:
    """An angle of the error in radians, under its usual `name`, and the `error` that it makes."""

    name: str
    value: float
    stderr: float
    error: float


@dataclass(frozen=True, kw_only=True)
class Coherent:
    """The `share` of a gate's error that is a rotation, and its largest `angles`."""

    share: float
    angles: tuple[Angle, ...]


class Cycle(NamedTuple):
    """On a block's `qubits`, the Pauli transfer matrices of its ideal gate and its mean error."""

    qubits: tuple[int, ...]
    gate: Floats
    error: Floats


@dataclass(frozen=True, kw_only=True, repr=False)
class Breakdown:
    """The values of a `Budget`, whose docstring explains them."""

    qubits: tuple[int, ...]
    device_qubits: tuple[QubitLabel, ...] | None
    gate_error: float
    stderr: float
    fits: bool
    parts: Mapping[str, Part]
    angles: Mapping[str, Fitted]
    largest_angles: tuple[Angle, ...]
    phases: tuple[float, ...]
    error_without_phases: Fitted
    error_without_angles: Fitted
    slow_noise: float | None
    t1: tuple[Fitted, ...] | None
    t2: tuple[Fitted, ...] | None
    warnings: tuple[Note, ...]
    _cycles: tuple[Cycle, ...] = field(compare=False)

    @property
    def labels(self) -> tuple[QubitLabel, ...]:
        """The qubits by the chip's own labels, or else by their numbers in the target."""
        return self.device_qubits or self.qubits
