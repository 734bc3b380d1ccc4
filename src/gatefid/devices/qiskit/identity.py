"""Tell one Qiskit backend, and one noise model, from another."""

from collections.abc import Iterator
from typing import Any

from gatefid.devices.digests import digest
from gatefid.devices.qiskit.options import options_of
from gatefid.devices.qiskit.runners import Runner
from gatefid.devices.qubits import qubits_for
from gatefid.experiment.hardware import DeviceIdentity
from gatefid.targets.frameworks import is_from


def identity_of(
    runner: Runner, width: int, named: tuple[int, ...] | None, *, virtual_z: bool
) -> DeviceIdentity:
    """That of a device for a gate on `width` qubits, with those `named` by the user, if any."""
    backend, qubits = runner.backend, qubits_for(width, named)
    has_chip = not runner.local or getattr(backend, "coupling_map", None) is not None
    options = [option for part in runner.parts for option in options_of(part)]
    models = [value for _, value in options if is_from(value, "qiskit_aer", "NoiseModel")]
    details = {} if virtual_z else {"virtual_z": "False"}
    for path, value in options:
        is_setting = path.endswith("rep_delay") and isinstance(value, float)
        if is_setting or (path == "noise_model" and isinstance(value, str)):
            details[path] = str(value)
    # A fake backend takes on a model of its chip in its first job, which looks like the user's.
    is_fake = is_from(backend, "qiskit_ibm_runtime.fake_provider")
    if models and not is_fake:
        details["noise model"] = digest([sorted(_errors(model, set(qubits))) for model in models])
    return DeviceIdentity(
        name=runner.name if backend is not None else type(runner.parts[0]).__name__,
        qubits=qubits if backend is not None and has_chip else named,
        details=details,
        distinct=not (models and is_fake) and (backend is not None or runner.local),
    )


def _errors(model: Any, qubits: set[int]) -> Iterator[str]:
    """A digest of each error that touches the qubits. A whole chip's would take seconds."""
    placed = [(name, (), error) for name, error in model._default_quantum_errors.items()]
    for name, errors in model._local_quantum_errors.items():
        placed += [(name, on, error) for on, error in errors.items()]
    placed += [("readout", on, error) for on, error in model._local_readout_errors.items()]
    placed.append(("readout", (), model._default_readout_error))
    for name, on, error in placed:
        if error is not None and (not on or qubits.intersection(on)):
            described = {key: value for key, value in error.to_dict().items() if key != "id"}
            yield digest((name, on, described))
