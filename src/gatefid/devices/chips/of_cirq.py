"""The couplers of a Cirq sampler, from its device and its processor's calibration."""

from collections.abc import Mapping
from contextlib import suppress
from importlib import import_module
from typing import Any

import cirq

from gatefid.devices.chips.chip import Chip, Coupler, layer_error, preferred_first
from gatefid.experiment.hardware import QubitLabel
from gatefid.targets.gate import Gate
from gatefid.targets.load import load_target
from gatefid.targets.target import Target


def label_of(qubit: Any) -> QubitLabel:
    """A line qubit's number, or else the qubit as Cirq prints it."""
    return qubit.x if isinstance(qubit, cirq.LineQubit) else str(qubit)


def metadata_of(sampler: Any) -> Any:
    """That of the device which the sampler checks its circuits against, or None."""
    processor = getattr(sampler, "processor", None)
    device = processor.get_device() if processor else getattr(sampler, "_device", None)
    return getattr(device or getattr(sampler, "device", None), "metadata", None)


def cirq_chip(sampler: Any) -> Chip:
    """It has no couplers if the sampler names no device."""
    if (metadata := metadata_of(sampler)) is None:
        return Chip()
    pairs = sorted(tuple(sorted(edge)) for edge in metadata.nx_graph.edges)
    gateset, calibration = getattr(metadata, "gateset", ()), _calibration(sampler)
    natives = {name: gate for name, gate in _entanglers().items() if gate in gateset}
    pulses = _errors(calibration, 1, "single_qubit_rb_pauli_error_per_gate")
    couplers = []
    for name in natives or [""]:
        errors = _errors(calibration, 2, f"two_qubit_{name}_gate_xeb_pauli_error_per_cycle")
        errors |= _errors(
            calibration, 2, f"two_qubit_parallel_{name}_gate_xeb_pauli_error_per_cycle"
        )
        couplers += [
            Coupler(
                qubits=(label_of(a), label_of(b)),
                gate=name,
                reported=errors.get(frozenset((a, b))),
                reported_layer=layer_error(pulses.get(frozenset([q])) for q in (a, b)),
            )
            for a, b in pairs
        ]
    on_grid = [qubit for qubit in metadata.qubit_set if isinstance(qubit, cirq.GridQubit)]
    return Chip(
        couplers=preferred_first(couplers, [*natives, ""]),
        gates={name: Gate(Target(name, load_target(gate).form)) for name, gate in natives.items()},
        positions={label_of(qubit): (qubit.col, qubit.row) for qubit in on_grid},
    )


def _entanglers() -> dict[str, cirq.Gate]:
    """By their names in Google's calibrations."""
    gates: dict[str, cirq.Gate] = {"cz": cirq.CZ, "sqrt_iswap": cirq.SQRT_ISWAP}
    with suppress(ImportError):
        gates["sycamore"] = import_module("cirq_google").SYC
    return gates | {"iswap": cirq.ISWAP, "cx": cirq.CNOT}


def _calibration(sampler: Any) -> Mapping[str, Any]:
    processor = getattr(sampler, "processor", None)
    with suppress(LookupError, NotImplementedError, ValueError):  # a virtual one may have none
        return (processor and processor.get_current_calibration()) or {}
    return {}


def _errors(calibration: Mapping[str, Any], qubits: int, metric: str) -> dict[Any, float]:
    """Google lists Pauli errors, which are 1 − F_e. These are 1 − F_av."""
    if metric not in list(calibration):
        return {}
    share = 2**qubits / (2**qubits + 1)
    return {frozenset(on): share * values[0] for on, values in calibration[metric].items()}
