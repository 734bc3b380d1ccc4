"""Our instructions as Braket's gates, and as those that one device has."""

from collections.abc import Iterable, Iterator
from math import pi
from typing import Any

from braket.circuits import Gate

from gatefid.arrays import Complexes
from gatefid.devices.pulses import (
    ENTANGLERS,
    Drive,
    Step,
    Turn,
    cz_steps,
    euler_angles,
    fused,
    in_cz_gates,
    is_same_unitary,
)
from gatefid.errors import DeviceError
from gatefid.targets.circuit import Op
from gatefid.targets.named.standard import standard_matrix

Placed = tuple[Any, tuple[int, ...]]
"""A Braket gate, and the places of its qubits among those of the gate under test."""

# Braket's classes, by the number of their angles.
_CLASSES = (
    "I X Y Z H S Si T Ti V Vi CNot CY CZ CV Swap ISwap ECR CCNot CSwap",
    "Rx Ry Rz PhaseShift GPi GPi2 XX YY ZZ XY PSwap CPhaseShift CPhaseShift00 CPhaseShift01 "
    "CPhaseShift10",
    "PRx",
    "U MS",
)

_RENAMED = {"p": "phaseshift", "cp": "cphaseshift", "r": "prx", "rxx": "xx", "xx_plus_yy": "xy"}
"""Braket's names for our gates with angles, where another of its gates may have that matrix."""

_ENTANGLER_ANGLES = {"rxx": (pi / 2,), "rzz": (pi / 2,), "iswap": (pi,)}


class GateSet:
    """Spells unitaries in the gates of these names. Each is checked against Braket's own matrix."""

    def __init__(self, names: frozenset[str], device: str) -> None:
        self._names, self._device = names, device
        self._classes = [
            [getattr(Gate, name) for name in line.split() if name.lower() in names]
            for line in _CLASSES
        ]
        self._fixed = [(gate := kind(), gate.to_matrix()) for kind in self._classes[0]]

    def apart_from(self, gates: Iterable[Any]) -> "GateSet":
        """The set less the kinds of `gates`, unless it then could not prepare every input."""
        rest = GateSet(self._names - {gate.name.lower() for gate in gates}, self._device)
        try:
            rest.one_qubit(standard_matrix("h"))
            rest.cz((0, 1))
        except DeviceError:
            return self
        return rest

    def own(self, op: Op) -> Any:
        """The one gate of the set that is this instruction, with its angles, or None."""
        assert op.matrix is not None
        name = _RENAMED.get(op.name, op.name)
        found = [
            gate for gate, matrix in self._candidates(op) if is_same_unitary(matrix, op.matrix)
        ]
        # Several may have one matrix, as rz and phaseshift do. A noise model tells them apart.
        found.sort(key=lambda gate: gate.name.lower() != name)
        if found:
            return found[0]
        return Gate.Unitary(op.matrix) if "unitary" in self._names else None

    def _candidates(self, op: Op) -> Iterator[tuple[Any, Complexes]]:
        angles = [op.params]
        if op.params:
            first = op.params[0]
            # xx_plus_yy(θ, 0) is xy(−θ), rxx(θ) is ms(0, 0, θ), and rx(θ) is prx(θ, 0).
            angles += [(-first,), (0, 0, first), (first, 0)]
        for given in angles:
            for kind in self._classes[len(given)] if 0 < len(given) < len(_CLASSES) else ():
                gate = kind(*map(float, given))
                if self._allows(gate):
                    yield gate, gate.to_matrix()
        yield from self._fixed

    def _allows(self, gate: Any) -> bool:
        """A machine with no pulse but `rx` has it in steps of π/2 alone."""
        if not isinstance(gate, Gate.Rx) or self._names & {"ry", "prx"}:
            return True
        return any(abs(abs(gate.angle) - angle) < 1e-12 for angle in (pi / 2, pi))

    def one_qubit(self, matrix: Complexes) -> list[Any]:
        """The unitary in time order, in as few pulses as the set allows."""
        if "u" in self._names:
            angle, axis, z = euler_angles(matrix)
            return [Gate.U(angle, z + axis - pi / 2, pi / 2 - axis)]
        if not self._names & {"prx", "gpi2"} and not self._names >= {"rx", "rz"}:
            raise self._lacks("one-qubit gates that gatefid knows")
        drive = Drive(
            free_z="rz" in self._names,
            any_axis=bool(self._names & {"prx", "gpi2"}),
            any_angle="prx" in self._names,
        )
        return [self._gate(turn) for turn in drive.turns(matrix)]

    def _gate(self, turn: Turn) -> Any:
        if turn.axis is None:
            return Gate.Rz(turn.angle)
        if "prx" in self._names:
            return Gate.PRx(turn.angle, turn.axis % (2 * pi))
        if "gpi2" in self._names:
            return (Gate.GPi if turn.angle == pi else Gate.GPi2)(turn.axis % (2 * pi))
        return Gate.Rx(turn.angle)

    def nothing(self) -> list[Any]:
        """Gates that leave a qubit as it is, with no pulse if that can be."""
        for name, gate in (("rz", Gate.Rz(0.0)), ("i", Gate.I()), ("prx", Gate.PRx(0.0, 0.0))):
            if name in self._names:
                return [gate]
        return [self._gate(Turn(pi, 0.0)), self._gate(Turn(pi, pi))]

    def translated(self, op: Op) -> list[Placed]:
        """An instruction that the set lacks, through CZ gates and its own two-qubit gate."""
        assert op.matrix is not None
        if len(op.qubits) == 1:
            return [(gate, op.qubits) for gate in self.one_qubit(op.matrix)]
        return self._through_cz(in_cz_gates(op))

    def cz(self, pair: tuple[int, int]) -> list[Placed]:
        return self._through_cz([(pair, ENTANGLERS["cz"])])

    def _through_cz(self, steps: Iterable[Step]) -> list[Placed]:
        """The steps, of which all on two qubits are CZ."""
        name, entangler = self._entangler()
        spelt = (
            part for step in steps for part in (cz_steps(name, step[0]) if step[0][1:] else [step])
        )
        return [
            (gate, qubits)
            for qubits, matrix in fused(spelt)
            for gate in ([entangler] if qubits[1:] else self.one_qubit(matrix))
        ]

    def _entangler(self) -> tuple[str, Any]:
        named = GateSet(self._names - {"unitary"}, self._device)
        for name, matrix in ENTANGLERS.items():
            gate = named.own(Op(name, (0, 1), _ENTANGLER_ANGLES.get(name, ()), matrix))
            if gate is not None:
                return name, gate
        raise self._lacks("two-qubit gate from which gatefid can make others")

    def _lacks(self, what: str) -> DeviceError:
        return DeviceError(
            f"{self._device} has no {what}: it lists {', '.join(sorted(self._names))}.",
            "Export the plan and run it yourself, or write a Device.",
        )
