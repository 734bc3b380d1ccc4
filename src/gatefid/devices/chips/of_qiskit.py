"""The couplers of a Qiskit backend, from its target."""

import math
from contextlib import suppress
from typing import Any

from gatefid.devices.chips.chip import Chip, Coupler, Point, layer_error, preferred_first
from gatefid.errors import TargetError
from gatefid.experiment.hardware import QubitLabel
from gatefid.targets.gate import Gate
from gatefid.targets.load import load_target
from gatefid.targets.target import Target

_USUAL = ("cz", "ecr", "cx", "iswap", "ms", "rzz", "rxx")
_PULSES = ("sx", "r", "rx", "u", "x")


def qiskit_chip(backend: Any, *, simulated: bool) -> Chip:
    """It has no couplers if the backend is hidden, or is `simulated` and joins any two qubits."""
    target: Any = getattr(backend, "target", None)
    if target is None or not target.num_qubits:
        return Chip()
    if simulated and target.build_coupling_map() is None:
        return Chip()
    others = sorted(set(target.operation_names).difference(_USUAL))
    names = [name for name in (*_USUAL, *others) if name in target]
    gates = {name: gate for name in names if (gate := _gate(target, name))}
    pulse: Any = next((target[name] for name in _PULSES if name in target), {})
    couplers = [
        Coupler(
            qubits=qubits,
            gate=name,
            reported=_error(listed),
            reported_layer=layer_error(_error(pulse.get((qubit,))) for qubit in qubits),
        )
        for name in gates
        for qubits, listed in sorted(_placed(target, name), key=_native_first)
    ]
    return Chip(
        couplers=preferred_first(couplers, names), gates=gates, positions=_positions(backend)
    )


def _gate(target: Any, name: str) -> Gate | None:
    """The two-qubit gate of that name. One with a free angle is taken where it entangles most."""
    from qiskit.circuit import Gate as QiskitGate

    operation = target.operation_from_name(name)
    if not isinstance(operation, QiskitGate) or operation.num_qubits != 2 or name == "swap":
        return None
    if operation.is_parameterized():
        if name not in ("rzz", "rxx", "ryy", "rzx"):
            return None
        operation = operation.base_class(math.pi / 2)
    try:
        return Gate(Target(name, load_target(operation).form))
    except TargetError:  # opaque, so there is no ideal gate to compare it with
        return None


def _placed(target: Any, name: str) -> list[tuple[tuple[int, int], Any]]:
    """The pairs that have the instruction, and what is listed for each. None stands for all."""
    listed = target[name]
    if None not in listed:
        return list(listed.items())
    every = range(target.num_qubits)
    return [((a, b), listed[None]) for a in every for b in every if a < b]


def _native_first(entry: tuple[tuple[int, int], Any]) -> tuple[float, tuple[int, int]]:
    """A CX against its native direction takes longer, for the pulses that turn it round."""
    qubits, listed = entry
    return getattr(listed, "duration", None) or 0.0, qubits


def _error(listed: Any) -> float | None:
    error = getattr(listed, "error", None)
    return float(error) if error is not None and 0 <= error <= 1 else None


def _positions(backend: Any) -> dict[QubitLabel, Point]:
    with suppress(AttributeError, TypeError, ValueError):  # only some of IBM's chips list them
        places = backend.configuration().coords
        if len(places) == backend.num_qubits:
            return {qubit: (float(x), float(y)) for qubit, (x, y) in enumerate(places)}
    return {}
