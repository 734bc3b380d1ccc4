"""What the rest of the code may ask of a protocol."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar

from gatefid.direct.protocols.inputs import Inputs
from gatefid.experiment.plan import ProtocolName

Interval = tuple[float, float]


class Protocol(ABC):
    """A way to choose inputs, the fidelities that they give, and the step from those to F_av."""

    name: ClassVar[ProtocolName]
    fidelities: ClassVar[int] = 1
    """How many it estimates. A plan has a set of scores for each."""
    gives_value: ClassVar[bool] = True
    """False if it only bounds F_av."""
    takes_bases: ClassVar[bool] = False
    width_of: ClassVar[str] = ""
    """Words that follow a half-width, where that is not F_av's."""
    trade_off: ClassVar[str] = ""
    """What to weigh against it, where it is recommended."""

    @abstractmethod
    def inputs(self, qubits: int, bases: tuple[str, str] | None = None) -> tuple[Inputs, ...]:
        """The inputs of each fidelity."""

    def reported(self, fidelity: float, qubits: int) -> float:
        """The number that is shown for one of its fidelities."""
        return fidelity

    def interval(self, reported: Sequence[Interval], qubits: int) -> Interval:
        """Limits on F_av, from limits on each reported number that hold together."""
        return reported[0]

    def __str__(self) -> str:
        return self.name
