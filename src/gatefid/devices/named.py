"""Devices by name: `aer`, `fake:manila`, `ibm:NAME`, `braket:local`, `braket:ARN`."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar

from gatefid.devices.base import Device
from gatefid.devices.consent import Confirm
from gatefid.devices.extras import import_extra
from gatefid.errors import DeviceError, OptionError


class NamedDevice(ABC):
    """A kind of device that `--device KIND` or `--device KIND:MODEL` names."""

    usage: ClassVar[str]
    has_models: ClassVar[bool] = True

    def is_paid(self, model: str) -> bool:
        return False

    @abstractmethod
    def open(self, model: str, qubits: Sequence[int] | None, confirm: Confirm | None) -> Device:
        """The device. `confirm` is None unless it is paid for."""


class _QiskitBackend(NamedDevice):
    @abstractmethod
    def backend(self, model: str) -> Any: ...

    def open(self, model: str, qubits: Sequence[int] | None, confirm: Confirm | None) -> Device:
        backend = self.backend(model)
        from gatefid.devices.qiskit.device import QiskitDevice

        return QiskitDevice(backend, qubits, confirm=confirm)


class _Aer(_QiskitBackend):
    usage = "aer"
    has_models = False

    def backend(self, model: str) -> Any:
        return import_extra("qiskit_aer", "qiskit-aer", "aer").AerSimulator()


class _Fake(_QiskitBackend):
    usage = "fake:NAME (such as fake:manila)"

    def backend(self, model: str) -> Any:
        return _fake_backend(model)


class _Ibm(_QiskitBackend):
    usage = "ibm:NAME"

    def is_paid(self, model: str) -> bool:
        return True

    def backend(self, model: str) -> Any:
        return _ibm_backend(model)


class _Braket(NamedDevice):
    usage = "braket:local, braket:ARN"

    def is_paid(self, model: str) -> bool:
        return model.startswith("arn:")

    def open(self, model: str, qubits: Sequence[int] | None, confirm: Confirm | None) -> Device:
        if not self.is_paid(model) and model.lower() != "local":
            raise OptionError(
                f"There is no Braket device '{model}'.",
                "Use braket:local, or braket: and a device's ARN, which begins arn:aws:braket:.",
            )
        device = _aws_device(model) if self.is_paid(model) else None
        from gatefid.devices.braket.device import BraketDevice

        return BraketDevice(device, qubits, confirm=confirm)


NAMED_DEVICES: dict[str, NamedDevice] = {
    "aer": _Aer(),
    "braket": _Braket(),
    "fake": _Fake(),
    "ibm": _Ibm(),
}


def named_device(
    name: str, *, qubits: Sequence[int] | None = None, confirm: Confirm | None = None
) -> Device:
    """The device of that name. `confirm(shots, circuits, jobs)` is asked only for paid hardware."""
    kind, model = _look_up(name)
    return kind.open(model, qubits, confirm if kind.is_paid(model) else None)


def is_paid(name: str) -> bool:
    """Whether shots on the device of that name cost money."""
    kind, model = _look_up(name)
    return kind.is_paid(model)


def _look_up(name: str) -> tuple[NamedDevice, str]:
    word, colon, model = name.strip().partition(":")
    kind = NAMED_DEVICES.get(word.lower())
    if kind is None or not (model if kind.has_models else not colon):
        *others, last = (each.usage for each in NAMED_DEVICES.values())
        raise OptionError(f"There is no device '{name}'.", f"Use {', '.join(others)} or {last}.")
    return kind, model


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


def _aws_device(arn: str) -> Any:
    aws = import_extra("braket.aws", "amazon-braket-sdk", "braket")
    try:
        return aws.AwsDevice(arn)
    except Exception as error:
        raise DeviceError(
            f"Your AWS account cannot reach the Braket device {arn}: {error!s:.400}",
            "Check the ARN, and set up credentials and a region, such as with `aws configure`.",
        ) from error
