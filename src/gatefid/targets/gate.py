"""The gate under test: its ideal, and the circuit that stands for it on a device."""

from dataclasses import dataclass
from functools import cached_property

from gatefid.targets.circuit import Circuit
from gatefid.targets.target import Target, circuit_digest


@dataclass(frozen=True, eq=False)
class Gate:
    """The ideal `target`, and the `implementation` that is run if that is another circuit."""

    target: Target
    implementation: Circuit | None = None

    @property
    def qubits(self) -> int:
        return self.target.qubits

    @property
    def circuit(self) -> Circuit | None:
        """The circuit to run, or None if the gate is known only as a matrix or a tableau."""
        if self.implementation is not None:
            return self.implementation
        return self.target.form if isinstance(self.target.form, Circuit) else None

    @cached_property
    def executed(self) -> Target:
        """What a flawless device would do. An opaque implementation is taken to be the target."""
        if self.implementation is None or self.implementation.is_opaque:
            return self.target
        return Target(self.target.name, self.implementation)

    @cached_property
    def digest(self) -> str:
        run = "" if self.implementation is None else circuit_digest(self.implementation)
        return self.target.digest + run
