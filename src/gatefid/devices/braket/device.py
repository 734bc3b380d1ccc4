"""An Amazon Braket device, or its local simulator, as a device."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from gatefid.devices.base import Request
from gatefid.devices.braket.machine import Machine
from gatefid.devices.cloud import run_jobs
from gatefid.devices.consent import Confirm
from gatefid.devices.digests import digest
from gatefid.devices.extras import import_extra
from gatefid.devices.lengths import plain_setting
from gatefid.devices.prices import Prices, checked_prices
from gatefid.devices.qubits import checked_qubits, qubits_for
from gatefid.errors import OptionError
from gatefid.experiment.counts import Counts
from gatefid.experiment.hardware import DeviceIdentity, DeviceLimits
from gatefid.experiment.settings import Settings
from gatefid.targets.frameworks import is_from
from gatefid.targets.gate import Gate

if TYPE_CHECKING:
    from gatefid.devices.braket.service import Tasks


class BraketDevice:
    """Runs settings on a Braket `AwsDevice` or `LocalSimulator`.

    Each circuit is one verbatim box of the device's native gates, where it has such boxes. Circuits
    share a task where it has program sets. Nothing is routed. This is tested on `LocalSimulator`
    and on a mock of the service only.

    Args:
        device: The Braket device. If left out, the local simulator.
        qubits: The physical qubit for each qubit of the gate; 0, 1, 2, … if left out.
        noise_model: A Braket `NoiseModel`, for the density-matrix simulator.
        confirm: Called with the shots, circuits and tasks before anything new is sent, which
            happens only if it returns true. See `ask` for what else it can be told.
        prices: In place of those that the device lists.

    Raises:
        DeviceError: If Braket's SDK is not installed, or `device` does not run circuits of gates.
        OptionError: If `qubits` are not distinct numbers, or the device cannot simulate noise.

    Example:
        >>> device = gatefid.devices.BraketDevice()
        >>> plan = gatefid.plan("x", shots=300, seed=1)
        >>> counts = gatefid.run(plan, device, seed=1)
        >>> round(gatefid.analyze(counts, plan=plan).average_fidelity, 2)
        1.0
    """

    runs_sequences = True
    runs_passes = True

    def __init__(
        self,
        device: Any = None,
        qubits: Sequence[int] | None = None,
        *,
        noise_model: Any = None,
        confirm: Confirm | None = None,
        prices: Prices | None = None,
    ) -> None:
        devices = import_extra("braket.devices", "amazon-braket-sdk", "braket")
        if device is None:
            device = devices.LocalSimulator("default" if noise_model is None else "braket_dm")
        self._device = device
        own_noise = getattr(device, "_noise_model", None)
        self._machine = Machine.of(device, noisy=noise_model is not None or own_noise is not None)
        if checked_prices(prices) is not None:
            self._machine = replace(self._machine, prices=prices)
        self._qubits = None if qubits is None else checked_qubits(qubits)
        self._confirm = confirm
        self._noise_model = noise_model
        if noise_model is not None:
            self._check_noise_model(own_noise)

    def sample(self, request: Request) -> Iterator[Counts]:
        """Yield the counts of each task. Tasks that an earlier attempt submitted are fetched.

        Raises:
            DeviceError: If the device cannot run the gate, consent is withheld, or a task fails.
            LimitError: If a circuit is longer than the device takes.
            OptionError: If `qubits` do not fit the gate or the device.
        """
        tasks = self._tasks(request.gate, request.settings)
        tasks.fit_to(request.settings)
        return run_jobs(request, tasks, self._confirm)

    def identity(self, qubits: int) -> DeviceIdentity:
        """Which device this is, for a gate on so many qubits."""
        labels = self._qubits if self._machine.simulated else qubits_for(qubits, self._qubits)
        details, distinct = {}, True
        if arn := getattr(self._device, "arn", None):
            details["ARN"] = str(arn)
        model = self._noise_model or getattr(self._device, "_noise_model", None)
        if model is not None:
            try:
                details["noise model"] = _noise_digest(model)
            except NotImplementedError:  # a noise or a criterion that Braket cannot write down
                distinct = False
        return DeviceIdentity(
            name=self._machine.name, qubits=labels, details=details, distinct=distinct
        )

    def limits(self, gate: Gate) -> DeviceLimits:
        """What a plan of this gate should respect: least shots, a task's fee, and the depth."""
        if self._machine.local:
            return DeviceLimits()
        return self._tasks(gate, plain_setting(gate.qubits)).plan_limits()

    def _tasks(self, gate: Gate, settings: Settings) -> "Tasks":
        from gatefid.devices.braket.circuits import Circuits
        from gatefid.devices.braket.service import Tasks

        qubits = qubits_for(gate.qubits, self._qubits)
        self._machine.check_qubits(qubits)
        circuits = Circuits(gate, settings, self._machine, qubits)
        return Tasks(self._device, self._machine, circuits, qubits, self._noise_model)

    def _check_noise_model(self, own_noise: Any) -> None:
        if not is_from(self._noise_model, "braket", "NoiseModel"):
            raise OptionError(
                f"A {type(self._noise_model).__name__} is not a Braket noise model.",
                "Pass a braket.circuits.noise_model.NoiseModel.",
            )
        if "kraus" not in self._machine.gates:
            raise OptionError(
                f"{self._machine.name} cannot simulate noise.",
                'Use LocalSimulator("braket_dm"), or leave out the noise model.',
            )
        if own_noise is not None:
            raise OptionError(
                "The simulator has a noise model of its own, and both would be applied.",
                "Give it to the simulator or to BraketDevice, and not to both.",
            )


def _noise_digest(model: Any) -> str:
    described = []
    for instruction in model.instructions:
        # Braket lists gates and qubits from sets, whose order differs between processes.
        criteria = {
            key: sorted(map(str, value)) if isinstance(value, list) else value
            for key, value in instruction.criteria.to_dict().items()
        }
        described.append((instruction.noise.to_dict(), criteria))
    return digest(described)
