"""The couplers of a Braket device, from its properties."""

from itertools import combinations
from math import pi
from typing import Any

from gatefid.devices.chips.chip import Chip, Coupler, layer_error, preferred_first, standard_gate

_ENTANGLERS: dict[str, tuple[Any, ...]] = {
    "cz": ("cz",),
    "iswap": ("iswap",),
    "ecr": ("ecr",),
    "cnot": ("cx",),
    "ms": ("ms", 0.0, 0.0, pi / 2),
    "zz": ("rzz", pi / 2),
    "xx": ("rxx", pi / 2),
    "xy": ("xx_plus_yy", -pi, 0.0),
}
"""By Braket's name, our instruction and the angles at which it entangles most."""


def braket_chip(device: Any) -> Chip:
    """It has no couplers if the device is a simulator."""
    paradigm = device.properties.paradigm
    if (connectivity := getattr(paradigm, "connectivity", None)) is None:
        return Chip()
    graph = connectivity.connectivityGraph
    pairs = sorted((int(a), int(b)) for a in graph for b in graph[a])
    if connectivity.fullyConnected:
        pairs = list(combinations(sorted(map(int, graph)) or range(paradigm.qubitCount), 2))
    natives = {name.lower() for name in getattr(paradigm, "nativeGateSet", None) or ()}
    names = [name for name in _ENTANGLERS if name in natives]
    figures = getattr(device.properties, "standardized", None)
    couplers = [
        Coupler(
            qubits=pair,
            gate=name,
            reported=_gate_error(figures, name, pair),
            reported_layer=layer_error(_pulse_error(figures, qubit) for qubit in pair),
        )
        for name in names or [""]
        for pair in pairs
    ]
    return Chip(
        couplers=preferred_first(couplers, [*names, ""]),
        gates={name: standard_gate(name, *_ENTANGLERS[name]) for name in names},
    )


def _gate_error(figures: Any, name: str, pair: tuple[int, int]) -> float | None:
    """The figure for this pair, or else the one that stands for every pair of an ion trap."""
    by_pair = getattr(figures, "twoQubitProperties", None) or {}
    for key in (f"{pair[0]}-{pair[1]}", f"{pair[1]}-{pair[0]}"):
        for each in getattr(by_pair.get(key), "twoQubitGateFidelity", ()):
            directed = each.direction and tuple(each.direction[k] for k in ("control", "target"))
            if each.gateName.lower() == name and (not directed or directed == pair):
                return float(1 - each.fidelity)
    return _first_error(getattr(figures, "twoQubitGateFidelity", None))


def _pulse_error(figures: Any, qubit: int) -> float | None:
    own = (getattr(figures, "oneQubitProperties", None) or {}).get(str(qubit))
    for kind in ("SIMULTANEOUS_RANDOMIZED_BENCHMARKING", "RANDOMIZED_BENCHMARKING"):
        for each in getattr(own, "oneQubitFidelity", ()):
            if getattr(each.fidelityType, "name", None) == kind:
                return float(1 - each.fidelity)
    return _first_error(getattr(figures, "singleQubitFidelity", None))


def _first_error(listed: Any) -> float | None:
    return float(1 - listed[0].fidelity) if listed else None
