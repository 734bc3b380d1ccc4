"""Devices by name: `aer`, `fake:manila`, `ibm:NAME`."""

from collections.abc import Callable, Sequence
from typing import Any

from gatefid.devices.base import Device
from gatefid.devices.extras import import_extra
from gatefid.errors import DeviceError, OptionError


def named_device(
    name: str,
    *,
    qubits: Sequence[int] | None = None,
    confirm: Callable[[int, int, int], bool] | None = None,
) -> Device:
    """The device of that name. `confirm(shots, circuits, jobs)` is asked only for paid hardware."""
    kind, colon, model = name.strip().partition(":")
    kind = kind.lower()
    if kind == "aer" and not colon:
        backend = import_extra("qiskit_aer", "qiskit-aer", "aer").AerSimulator()
    elif kind == "fake" and model:
        backend = _fake_backend(model)
    elif kind == "ibm" and model:
        backend = _ibm_backend(model)
    else:
        raise OptionError(
            f"There is no device '{name}'.", "Use aer, fake:NAME (such as fake:manila) or ibm:NAME."
        )
    from gatefid.devices.qiskit_device import QiskitDevice

    return QiskitDevice(backend, qubits, confirm=confirm if kind == "ibm" else None)


def _fake_backend(model: str) -> Any:
    provider = import_extra("qiskit_ibm_runtime.fake_provider", "qiskit-ibm-runtime", "ibm")
    import_extra("qiskit_aer", "qiskit-aer", "ibm")  # without it, a fake backend has no noise
    known = {
        _plain(kind.backend_name): kind
        for kind in vars(provider).values()
        if isinstance(getattr(kind, "backend_name", None), str)
    }
    if _plain(model) not in known:
        raise OptionError(
            f"There is no fake backend '{model}'.", f"Choose from {', '.join(sorted(known))}."
        )
    return known[_plain(model)]()


def _plain(model: str) -> str:
    return model.lower().removeprefix("fake").removesuffix("v2").strip("_")


def _ibm_backend(model: str) -> Any:
    runtime = import_extra("qiskit_ibm_runtime", "qiskit-ibm-runtime", "ibm")
    try:
        service = runtime.QiskitRuntimeService()
    except Exception as error:
        raise DeviceError(
            f"Your IBM Quantum account could not be opened: {error}",
            "Save one with QiskitRuntimeService.save_account, and check the connection.",
        ) from error
    try:
        return service.backend(model if "_" in model else f"ibm_{model}")
    except Exception as error:
        raise DeviceError(
            f"Your IBM Quantum account cannot reach a backend '{model}': {error}",
            "QiskitRuntimeService().backends() lists those that it can.",
        ) from error
