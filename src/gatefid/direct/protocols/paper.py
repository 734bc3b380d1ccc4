"""The protocols A, B and C of Reich, Gualdi and Koch (2013)."""

from collections.abc import Sequence

from gatefid.direct.protocols.base import Interval, Protocol
from gatefid.direct.protocols.inputs import Inputs, PauliEigenstates, ProductBasis, UnbiasedBases
from gatefid.quantum.fidelity import average_from_process, hofmann_bounds


class Choi(Protocol):
    """Protocol A: product inputs give the process fidelity F_e."""

    name = "choi"
    trade_off = "If bounds will do, classical needs far fewer inputs."

    def inputs(self, qubits: int, bases: tuple[str, str] | None = None) -> tuple[Inputs, ...]:
        return (PauliEigenstates(qubits=qubits),)

    def reported(self, fidelity: float, qubits: int) -> float:
        return average_from_process(fidelity, qubits)


class TwoDesign(Protocol):
    """Protocol B: the mean state fidelity over a two-design is F_av."""

    name = "two-design"
    trade_off = (
        "It gives a value but needs entangled inputs; classical takes product inputs but gives "
        "only bounds."
    )

    def inputs(self, qubits: int, bases: tuple[str, str] | None = None) -> tuple[Inputs, ...]:
        return (UnbiasedBases(qubits=qubits),)


class Classical(Protocol):
    """Protocol C: the fidelities of two mutually unbiased bases bound F_e, by Hofmann's bounds."""

    name = "classical"
    fidelities = 2
    gives_value = False
    takes_bases = True
    width_of = " on each classical fidelity"

    def inputs(self, qubits: int, bases: tuple[str, str] | None = None) -> tuple[Inputs, ...]:
        bases = bases or ("Z" * qubits, "X" * qubits)
        return tuple(ProductBasis(qubits=qubits, basis=basis) for basis in bases)

    def interval(self, reported: Sequence[Interval], qubits: int) -> Interval:
        low, high = hofmann_bounds(*reported)
        return average_from_process(low, qubits), average_from_process(high, qubits)
