"""Which gates a survey measures: the vendor's list, narrowed or replaced by the user's."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

from gatefid.devices.chips.chip import Chip, Coupler, label_order
from gatefid.devices.chips.hosts import Host
from gatefid.errors import LimitError, OptionError, TargetError
from gatefid.experiment.hardware import QubitLabel
from gatefid.limits import MAX_QUBITS
from gatefid.surveys.lists import CouplersLike, Listed, listed_couplers, listed_qubits
from gatefid.targets.circuit import Circuit
from gatefid.targets.factors import gate_blocks
from gatefid.targets.gate import Gate
from gatefid.targets.load import load_target
from gatefid.targets.named.standard import is_same_gate
from gatefid.targets.qiskit_circuits import circuit_to_run
from gatefid.targets.target import Target

MAX_COUPLERS = 2 * MAX_QUBITS
"""Those of a square chip with the most qubits that a layer may have."""


def chosen_chip(
    host: Host, couplers: "CouplersLike | None", gate: object, qubits: "str | Iterable[Any] | None"
) -> Chip:
    """The chip with one coupler for each pair of qubits that is to be measured, in order.

    Args:
        host: The device.
        couplers: The user's list, "all" for every pair of `qubits`, or None for the device's own.
        gate: The user's gate, or None for the device's own on each pair.
        qubits: The part to keep to, or None for the device's `qubits`, or else for all.
    """
    listing = host.listing()
    if gate is not None:
        listing = _with_gate(listing, _checked_gate(gate))
    elif not listing.gates:
        raise OptionError(
            "No device says which two-qubit gate is to be surveyed.",
            "Name it with --gate (gate in Python), such as cz.",
        )
    part = host.qubits if qubits is None else listed_qubits(qubits)
    kept = None if part is None else list(dict.fromkeys(map(host.label, part)))
    if couplers is not None:
        chosen = _users(host, listing, _listed(couplers, kept))
    elif listing.couplers:
        chosen = _first_of_each_pair(listing.couplers)
    else:
        raise OptionError(
            "No device lists the couplers that are to be surveyed.",
            "List them with --couplers (couplers in Python), such as 0-1,1-2.",
        )
    if kept is not None:
        chosen = _within(chosen, kept, listing)
    _check_size(len(chosen))
    chosen.sort(key=lambda coupler: sorted(map(label_order, coupler.qubits)))
    used = {qubit for coupler in chosen for qubit in coupler.qubits}
    return Chip(
        couplers=tuple(chosen),
        gates={coupler.gate: listing.gates[coupler.gate] for coupler in chosen},
        positions={qubit: place for qubit, place in listing.positions.items() if qubit in used},
    )


def side_by_side(gates: Sequence[Gate], name: str) -> Gate:
    """The layer that has gate k on qubits 2k and 2k + 1."""
    circuits = [circuit_to_run(gate) for gate in gates]
    if all(circuit.source and circuit.source.framework == "cirq" for circuit in circuits):
        return Gate(Target(name, _in_cirq(circuits)))
    ops = tuple(
        replace(op, qubits=tuple(2 * place + qubit for qubit in op.qubits))
        for place, circuit in enumerate(circuits)
        for op in circuit.ops
    )
    return Gate(Target(name, Circuit(2 * len(gates), ops)))


def _in_cirq(circuits: Sequence[Circuit]) -> Any:
    """Google's samplers take only their own classes of gate, which a Cirq circuit keeps."""
    import cirq

    from gatefid.devices.cirq.gate import moved_moments, users_circuit

    moved = []
    for place, circuit in enumerate(circuits):
        own = users_circuit(circuit)
        assert own is not None, "it was read from Cirq in this process"
        pair = cirq.LineQubit.range(2 * place, 2 * place + 2)
        moved.append(cirq.Circuit.from_moments(*moved_moments(own, pair)))
    return load_target(cirq.Circuit.zip(*moved)).form


def _checked_gate(source: object) -> Gate:
    target = load_target(source)
    if target.qubits != 2 or len(gate_blocks(target)) != 1:
        raise TargetError(
            f"A survey measures a gate that joins two qubits, and {target.name} is none.",
            "Give one such as cz, or certify this one with `estimate`.",
        )
    return Gate(target)


def _with_gate(listing: Chip, gate: Gate) -> Chip:
    """The vendor's entries for that gate, or if it has none its pairs without any figures."""
    circuit = circuit_to_run(gate)
    for name, native in listing.gates.items():
        if len(circuit.ops) == 1 and is_same_gate(gate.target.matrix, native.target.matrix):
            own = tuple(coupler for coupler in listing.couplers if coupler.gate == name)
            return replace(listing, couplers=own, gates={name: gate if circuit.source else native})
    name = gate.target.name
    bare = tuple(Coupler(qubits=coupler.qubits, gate=name) for coupler in listing.couplers)
    return replace(listing, couplers=bare, gates={name: gate})


def _listed(couplers: CouplersLike, kept: list[QubitLabel] | None) -> list[Listed]:
    if not (isinstance(couplers, str) and couplers.strip().lower() == "all"):
        return listed_couplers(couplers)
    if kept is None:
        raise OptionError("All pairs of which qubits?", "Name them with --qubits, such as 0-7.")
    _check_size(len(kept) * (len(kept) - 1) // 2 or 1)
    return [Listed(*pair) for pair in combinations(kept, 2)]


def _users(host: Host, listing: Chip, listed: list[Listed]) -> list[Coupler]:
    """Each with the vendor's gate and figures. A gate that runs only the other way is turned."""
    by_edge = {coupler.edge: coupler for coupler in reversed(listing.couplers)}
    by_order = {(coupler.qubits, coupler.gate): coupler for coupler in listing.couplers}
    chosen = []
    for first, second, reported in listed:
        pair = host.label(first), host.label(second)
        if pair[0] == pair[1]:
            raise OptionError(
                f"The coupler {pair!r:.60} joins a qubit to itself.", "Give two different qubits."
            )
        if not listing.couplers:
            coupler = Coupler(qubits=pair, gate=next(iter(listing.gates)))
        elif (usual := by_edge.get(frozenset(pair))) is not None:
            coupler = by_order.get((pair, usual.gate), usual)
        else:
            raise OptionError(
                f"The device lists no coupler {pair!r:.60} for this gate.",
                "Leave it out, or leave out the list to survey the device's own couplers.",
            )
        chosen.append(coupler if reported is None else replace(coupler, reported=reported))
    return _first_of_each_pair(chosen)


def _first_of_each_pair(couplers: Sequence[Coupler]) -> list[Coupler]:
    return list({coupler.edge: coupler for coupler in reversed(couplers)}.values())


def _within(couplers: list[Coupler], kept: list[QubitLabel], listing: Chip) -> list[Coupler]:
    known = {qubit for coupler in (*couplers, *listing.couplers) for qubit in coupler.qubits}
    if len(unknown := [qubit for qubit in kept if qubit not in known]) > len(kept) / 2:
        raise OptionError(
            f"Most of the qubits to keep to have no coupler, such as {unknown[0]!r:.40}.",
            f"Choose among the chip's own, such as {min(known, key=label_order, default=0)!r:.40}.",
        )
    part = frozenset(kept)
    return [coupler for coupler in couplers if coupler.edge <= part]


def _check_size(couplers: int) -> None:
    if not couplers:
        raise OptionError(
            "No coupler is left to survey.", "Name qubits of which at least two are coupled."
        )
    if couplers > MAX_COUPLERS:
        raise LimitError(
            f"A survey takes up to {MAX_COUPLERS:,} couplers, and these are {couplers:,}.",
            "Survey the chip in parts, with --qubits.",
        )
