"""The rules that a circuit from any framework must meet."""

from collections.abc import Sequence

from gatefid.arrays import Complexes
from gatefid.errors import TargetError
from gatefid.targets.circuit import Circuit, Op
from gatefid.targets.named.standard import fixed_name, is_same_gate, standard_matrix, standard_op
from gatefid.targets.sizes import check_length, check_width
from gatefid.targets.unitary import checked_unitary


class Builder:
    """Collects instructions in time order, and drops the measurements that nothing follows."""

    def __init__(self, qubits: int) -> None:
        check_width(qubits)
        self.warnings: list[str] = []
        self._qubits = qubits
        self._ops: list[Op] = []
        self._measured: set[int] = set()

    def add(self, op: Op) -> None:
        if self._measured and not op.is_directive and not self._measured.isdisjoint(op.qubits):
            qubit = min(self._measured.intersection(op.qubits))
            raise not_a_gate(f"has a measurement of qubit {qubit} midway, before {op.name!r}")
        self._ops.append(op)
        check_length(len(self._ops))

    def add_matrix(self, matrix: Complexes, qubits: tuple[int, ...]) -> None:
        matrix, warnings = checked_unitary(matrix)
        self.warnings += warnings
        self.add(Op("unitary", qubits, (), matrix))

    def add_gate(
        self,
        matrix: Complexes,
        qubits: tuple[int, ...],
        guess: tuple[str, tuple[float, ...]] | None = None,
    ) -> None:
        """A framework's gate, under the name and angles of `guess` if they give its matrix."""
        matrix, warnings = checked_unitary(matrix)
        self.warnings += warnings
        if guess is not None and is_same_gate(matrix, standard_matrix(*guess)):
            self.add(standard_op(guess[0], qubits, guess[1]))
        elif name := fixed_name(matrix):
            self.add(standard_op(name, qubits))
        else:
            self.add(Op("unitary", qubits, (), matrix))

    def measure(self, qubits: tuple[int, ...]) -> None:
        self._measured.update(qubits)

    def reset(self, qubit: int) -> None:
        measured = "a measurement midway and " if qubit in self._measured else ""
        raise not_a_gate(f"has {measured}a reset of qubit {qubit}")

    def finish(self) -> tuple[Circuit, tuple[str, ...]]:
        """The circuit, and the warnings."""
        warnings = dict.fromkeys([*self.warnings, *self._measurement_warning()])
        return Circuit(self._qubits, tuple(self._ops)), tuple(warnings)

    def _measurement_warning(self) -> list[str]:
        """Reading out every qubit after some gates is usual. Any other measurement may be meant."""
        is_idle = all(op.is_directive or op.name == "id" for op in self._ops)
        if not self._measured or (len(self._measured) == self._qubits and not is_idle):
            return []
        qubits = sorted(self._measured)
        named = ", ".join(map(str, qubits[:8])) + ", …" * (len(qubits) > 8)
        tested = "Only the gates before it are tested."
        if is_idle:
            tested = "No gate is left, so what is tested is an idle (the identity)."
        return [
            f"The measurement of qubit{'s' * (len(qubits) > 1)} {named} was dropped, since only a "
            f"unitary gate can be certified. {tested}"
        ]


def renumbering(kind: str, labels: Sequence[object], mark: str = "") -> tuple[str, ...]:
    """The warning that qubits with these labels become 0, 1, …, unless they are that already."""
    if list(labels) == list(range(len(labels))):
        return ()
    listed = ", ".join(f"{mark}{label}"[:40] for label in labels[:8])
    return (f"The {kind} {listed}{', …' * (len(labels) > 8)} are numbered from 0, in that order.",)


def not_a_gate(fault: str) -> TargetError:
    """The refusal of a circuit that is not unitary."""
    return TargetError(
        f"The circuit {fault}, so it is not a unitary gate.",
        "Give the gates alone, without resets, conditions, noise or measurements before the end.",
    )


def unbound(names: list[str]) -> TargetError:
    """The refusal of a circuit with free parameters."""
    listed = ", ".join(names[:5]) + (", …" if len(names) > 5 else "")
    return TargetError(
        f"The circuit has unbound parameters: {listed}.", "Give each of them a value first."
    )
