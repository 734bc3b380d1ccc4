"""Whether a provider runs a circuit as it is written. Barriers alone do not ensure that."""

from gatefid.devices.cloud import NOT_CHECKED
from gatefid.devices.qiskit.ionq import IonQRunner
from gatefid.devices.qiskit.runners import BackendRunner, Runner
from gatefid.errors import DeviceError
from gatefid.targets.frameworks import is_from

_EFFECT = "It can merge the gate with its neighbours or drop it, which gives a false fidelity."


def for_provider(runner: Runner) -> Runner:
    """The runner that the backend's provider needs.

    Raises:
        DeviceError: If its service is known to compile circuits again.
    """
    backend = runner.backend
    gateset = getattr(backend, "gateset", None)  # IonQ's, and those that resell its machines
    on_ionq = is_from(backend, "qiskit_ionq")
    compiles = gateset() == "qis" if callable(gateset) else on_ionq
    if compiles:
        raise DeviceError(
            f"{runner.name} ignores barriers, and IonQ optimises every circuit in its `qis` gate "
            f"set. {_EFFECT}",
            'Ask for native gates: provider.get_backend(name, gateset="native").',
        )
    if is_from(backend, "qiskit_braket_provider", "BraketAwsBackend", "AWSBraketBackend"):
        raise DeviceError(
            f"Braket compiles the circuits of {runner.name} again, since they are in no verbatim "
            f"box. {_EFFECT}",
            "Use BraketDevice(AwsDevice(arn)), which runs them in native gates.",
        )
    if on_ionq and not isinstance(runner, BackendRunner):
        raise DeviceError(
            "IonQ's debiasing cannot be turned off through a sampler.",
            "Give QiskitDevice the backend itself.",
        )
    return IonQRunner(backend) if on_ionq else runner


def unknown_provider(runner: Runner) -> tuple[str, ...]:
    """What to say before sending to a service that may, for all we know, recompile."""
    if runner.local or runner.on_ibm or isinstance(runner, IonQRunner):
        return ()
    return (
        f"{NOT_CHECKED}whether {runner.name} runs circuits as they are written. If its provider "
        "optimises across barriers, the fidelity is too high. Turn its compiler off, or ask for "
        "native gates.",
    )
