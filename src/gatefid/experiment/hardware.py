"""What a device can say of itself: which one it is, and what a plan for it should respect."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

QubitLabel = int | str
"""A qubit as its chip names it: a number, or a text such as Cirq's `q(3, 4)`."""


@dataclass(frozen=True, kw_only=True)
class DeviceIdentity:
    """The device that takes a run's shots. A run is resumed only on one with the same identity.

    Attributes:
        name: What results and reports call it.
        qubits: The chip's own label of each qubit of the target, if it has any.
        details: Whatever else changes the experiment, such as a simulator's noise, by the words in
            which a refusal should name it.
        distinct: False if two different devices could give this same identity.
        declared: False if the device said nothing of itself, so that only its class is known.
    """

    name: str
    qubits: tuple[QubitLabel, ...] | None = None
    details: Mapping[str, str] = field(default_factory=dict)
    distinct: bool = True
    declared: bool = True

    def difference(self, other: "DeviceIdentity") -> str | None:
        """In words, how `other` is known to differ from this device, or None."""
        if not (self.declared and other.declared):
            return None
        pairs = {
            "device": (self.name, other.name),
            "qubits": (qubits_text(self.qubits), qubits_text(other.qubits)),
        }
        for key in {**self.details, **other.details}:
            pairs[key] = self.details.get(key, ""), other.details.get(key, "")
        for key, (mine, theirs) in pairs.items():
            if mine != theirs:
                return f"{key} {mine or 'none'} then, and {theirs or 'none'} now"
        return None

    def is_surely(self, other: "DeviceIdentity") -> bool:
        """Whether the two are known to be one device."""
        known = all(each.declared and each.distinct for each in (self, other))
        return known and self.difference(other) is None


def qubits_text(labels: Sequence[QubitLabel] | None) -> str:
    """Labels as they are listed in a sentence."""
    return ", ".join(map(str, labels or ()))


@dataclass(frozen=True, kw_only=True)
class DeviceLimits:
    """What a service accepts and charges for, as far as that should shape a plan of one gate.

    Attributes:
        least_shots: The fewest shots that it runs, or bills, each time that it loads a circuit.
        circuit_cost: The price of loading a circuit, as a number of shots, where it is known.
        max_depth: The most gates in a sequence that it accepts, layers allowed for.
    """

    least_shots: int = 1
    circuit_cost: float | None = None
    max_depth: int | None = None
