"""Refuse the options of samplers and backends under which another experiment would run."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import is_dataclass
from typing import Any, NamedTuple

from gatefid.errors import DeviceError

_DEEPEST = 4
"""Options nest three deep. The bound keeps a dictionary that holds itself from looping."""


class _Rule(NamedTuple):
    offends: Callable[[Any], object]
    effect: str
    harmless: object


def _mitigates(value: Any) -> bool:
    """IonQ's option is a mapping of switches, or a member of an enumeration that holds one."""
    switches = getattr(value, "value", value)
    return any(switches.values()) if isinstance(switches, Mapping) else bool(switches)


_TWIRLS = "merges one-qubit gates across barriers and lets shots share a random twirl"
_DECOUPLES = "adds pulses wherever a qubit waits"
_NO_BITS = "returns analogue signals, not bits"
_APPROXIMATES = "makes the simulation approximate"
_MITIGATES = "returns corrected results, not independent shots"

_RULES = {
    "twirling.enable_gates": _Rule(bool, _TWIRLS, False),
    "twirling.enable_measure": _Rule(bool, _TWIRLS, False),
    "dynamical_decoupling.enable": _Rule(bool, _DECOUPLES, False),
    "dynamical_decoupling": _Rule(lambda value: value is True, _DECOUPLES, False),
    "init_qubits": _Rule(lambda value: not value, "starts each shot where the last ended", True),
    "initial_statevector": _Rule(lambda _: True, "starts each shot in another state", None),
    "meas_type": _Rule(lambda value: value != "classified", _NO_BITS, "classified"),
    "meas_level": _Rule(lambda value: value != 2, _NO_BITS, 2),
    "experimental": _Rule(bool, "has effects that cannot be checked", {}),
    "optimization_level": _Rule(bool, "lets a compiler merge or drop the gate", 0),
    "resilience_level": _Rule(bool, _MITIGATES, 0),
    "error_mitigation": _Rule(_mitigates, _MITIGATES, None),
    "debiasing": _Rule(bool, _MITIGATES, False),
    "sampler_seed": _Rule(lambda _: True, "repeats its random numbers in every job", None),
    "angle_decimals": _Rule(lambda value: value < 5, "rounds the angles of pulses", 5),
    "method": _Rule(lambda value: value == "extended_stabilizer", _APPROXIMATES, "automatic"),
    "matrix_product_state_max_bond_dimension": _Rule(bool, _APPROXIMATES, None),
    "matrix_product_state_truncation_threshold": _Rule(
        lambda value: value > 1e-10, _APPROXIMATES, 1e-16
    ),
}
"""By the end of an option's path. One that is None or unset has its harmless default."""


def check_options(parts: list[Any]) -> None:
    """Raise a `DeviceError` that names every offending option of these samplers and backends."""
    found = {
        path: (f"{path} = {value!r:.60} on the {type(part).__name__} {rule.effect}", rule.harmless)
        for part in parts
        for path, value in options_of(part)
        for name, rule in _RULES.items()
        if f".{path}".endswith(f".{name}") and _is_set(value) and rule.offends(value)
    }
    if found:
        causes = "; ".join(cause for cause, _ in found.values())
        changes = " and ".join(f"{path} to {harmless!r}" for path, (_, harmless) in found.items())
        raise DeviceError(
            f"Another experiment than the planned one would run: {causes}.", f"Set {changes}."
        )


def options_of(part: Any) -> Iterator[tuple[str, Any]]:
    """Each option of a sampler or backend with its dotted path, and each group of options."""
    return _walk(getattr(part, "options", None), "", _DEEPEST)


def _walk(group: Any, prefix: str, depth: int) -> Iterator[tuple[str, Any]]:
    if isinstance(group, Mapping):
        members = group
    elif not prefix or is_dataclass(group) or hasattr(type(group), "model_fields"):
        members = getattr(group, "__dict__", {})
    else:
        return
    for name, value in members.items():
        yield f"{prefix}{name}", value
        if depth > 1:
            yield from _walk(value, f"{prefix}{name}.", depth - 1)


def _is_set(value: Any) -> bool:
    return value is not None and type(value).__name__ != "UnsetType"
