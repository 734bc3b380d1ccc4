"""Ask a device which one it is and what it accepts. Both methods are optional."""

import inspect
from contextlib import suppress
from dataclasses import replace

from gatefid.experiment.hardware import DeviceIdentity, DeviceLimits
from gatefid.targets.gate import Gate


def identity_of(device: object, qubits: int) -> DeviceIdentity:
    """What the device says of itself for a gate of this width, or else its `name` or class."""
    if isinstance(own := _ask(device, "identity", qubits), DeviceIdentity):
        return own
    name = getattr(device, "name", None)
    if not (isinstance(name, str) and name):
        name = type(device).__name__
    return DeviceIdentity(name=name, distinct=False, declared=False)


def identity_for(device: object, gate: Gate) -> DeviceIdentity:
    """That of `identity_of`, with the gate's own qubits where the device leaves it on those."""
    identity = identity_of(device, gate.qubits)
    if identity.qubits is None and (kept := getattr(device, "_kept_qubits", None)) is not None:
        return replace(identity, qubits=kept(gate))
    return identity


def limits_of(device: object, gate: Gate) -> DeviceLimits:
    """What the device accepts and charges for with this gate, if it says."""
    own = _ask(device, "limits", gate)
    return own if isinstance(own, DeviceLimits) else DeviceLimits()


def _ask(device: object, method: str, value: object) -> object:
    """A user's class may have a method of this name for another purpose, such as an idle gate.

    So it is called only if it takes one parameter and is declared to return our record.
    """
    own, fits = getattr(device, method, None), False
    if own is None:
        return None
    with suppress(TypeError, ValueError):
        signature = inspect.signature(own)
        returns = f"Device{method.capitalize()}" in str(signature.return_annotation)
        fits = len(signature.parameters) == 1 and returns
    return own(value) if fits else None
