"""Ask a device for its couplers, and put it on the qubits of one layer of them."""

import copy
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from gatefid.devices.base import Device, Reading, Request
from gatefid.devices.chips.chip import Chip
from gatefid.devices.description import identity_of, limits_of
from gatefid.devices.simulators.channel import Channel
from gatefid.devices.simulators.simulator import Simulator
from gatefid.errors import DeviceError, LimitError, OptionError
from gatefid.experiment.counts import Counts
from gatefid.experiment.hardware import DeviceIdentity, DeviceLimits, QubitLabel
from gatefid.experiment.layers import Layers
from gatefid.experiment.settings import Settings
from gatefid.limits import MAX_QUBITS
from gatefid.targets.circuit import Circuit
from gatefid.targets.frameworks import is_from
from gatefid.targets.gate import Gate
from gatefid.targets.qiskit_circuits import circuit_to_run
from gatefid.targets.target import Target


class Host:
    """A device of the user's own. It lists nothing, and gets circuits on the whole register.

    Attributes:
        qubits: Those that the device was given, which a survey then keeps to.
        confirm: What the device calls before it sends anything, if it was given that.
    """

    def __init__(self, device: Any) -> None:
        self.device = device
        self.qubits: Sequence[Any] | None = None
        self.confirm: Any = None

    def listing(self) -> Chip:
        """What the vendor says of the chip."""
        return Chip()

    def label(self, qubit: Any) -> QubitLabel:
        """The label of a qubit as the user gave it."""
        if isinstance(qubit, Integral) and not isinstance(qubit, bool) and int(qubit) >= 0:
            return int(qubit)
        if isinstance(qubit, str) and (text := qubit.strip()):
            return int(text) if text.isdecimal() and len(text) < 10 else text
        raise OptionError(
            f"{qubit!r:.40} names no qubit.", "Give a whole number from 0 up, or a name."
        )

    def on(self, qubits: Sequence[QubitLabel], confirm: Any) -> Device:
        """The device for a gate on these qubits. It calls `confirm` in place of its own."""
        if type(self.device) in (Simulator, Channel):  # their qubits are all alike
            own: Device = self.device
            return own
        if names := [qubit for qubit in qubits if isinstance(qubit, str)]:
            raise OptionError(
                f"A {type(self.device).__name__} gets circuits on numbered qubits, and "
                f"{names[0]!r:.40} is no number.",
                "Give the couplers as pairs of whole numbers.",
            )
        numbers = [int(qubit) for qubit in qubits]
        if max(numbers) >= MAX_QUBITS:
            raise LimitError(
                f"A {type(self.device).__name__} gets circuits on all qubits up to the highest, "
                f"which is {max(numbers)}, and {MAX_QUBITS:,} fit.",
                "Number the chip's qubits from 0.",
            )
        return _OnRegister(self.device, numbers)


class _VendorHost(Host):
    def __init__(self, device: Any) -> None:
        super().__init__(device)
        self.qubits, self.confirm = device._qubits, getattr(device, "_confirm", None)

    def on(self, qubits: Sequence[QubitLabel], confirm: Any) -> Device:
        placed = copy.copy(self.device)
        placed._qubits, placed._confirm = self._physical(qubits), confirm
        device: Device = placed
        return device

    def _physical(self, qubits: Sequence[QubitLabel]) -> Sequence[Any]:
        from gatefid.devices.qubits import checked_qubits

        numbers: Any = qubits
        return checked_qubits(numbers)


class _QiskitHost(_VendorHost):
    def listing(self) -> Chip:
        from gatefid.devices.chips.of_qiskit import qiskit_chip

        runner = self.device._runner
        return qiskit_chip(runner.backend, simulated=runner.local)

    def on(self, qubits: Sequence[QubitLabel], confirm: Any) -> Device:
        placed = super().on(qubits, confirm)
        vars(placed)["_warns_of_dead_parts"] = False
        return placed


class _BraketHost(_VendorHost):
    def listing(self) -> Chip:
        from gatefid.devices.chips.of_braket import braket_chip

        return braket_chip(self.device._device)


class _CirqHost(_VendorHost):
    def __init__(self, device: Any) -> None:
        super().__init__(device)
        self._known: dict[QubitLabel, Any] = {}

    def listing(self) -> Chip:
        from gatefid.devices.chips.of_cirq import cirq_chip, metadata_of

        for qubit in getattr(metadata_of(self.device._sampler), "qubit_set", ()):
            self.label(qubit)
        return cirq_chip(self.device._sampler)

    def label(self, qubit: Any) -> QubitLabel:
        from gatefid.devices.chips.of_cirq import label_of

        if not is_from(qubit, "cirq", "Qid"):
            return super().label(qubit)
        self._known[label_of(qubit)] = qubit
        return label_of(qubit)

    def _physical(self, qubits: Sequence[QubitLabel]) -> Sequence[Any]:
        import cirq

        def plain(label: QubitLabel) -> Any:
            return cirq.LineQubit(label) if isinstance(label, int) else cirq.NamedQubit(label)

        return [self._known.get(label) or plain(label) for label in qubits]


_HOSTS = {"QiskitDevice": _QiskitHost, "CirqDevice": _CirqHost, "BraketDevice": _BraketHost}


def host_of(device: object) -> Host:
    """The host that suits the device. With None, a laboratory does the measuring."""
    kinds = (host for name, host in _HOSTS.items() if is_from(device, "gatefid", name))
    return next(kinds, Host)(device)


class _OnRegister:
    """Shows a device the gate on the chip's own numbers, with the other qubits left alone.

    So a class that runs any gate on qubits 0, 1, 2, … can be surveyed as it is.
    """

    def __init__(self, device: Any, qubits: list[int]) -> None:
        self._device, self._qubits, self._width = device, qubits, max(qubits) + 1
        self.runs_sequences = getattr(device, "runs_sequences", False)
        self.runs_passes = getattr(device, "runs_passes", False)
        if not self.runs_sequences:
            raise DeviceError(
                f"A survey runs sequences of gates, and a {type(device).__name__} does not say "
                "that it runs them.",
                "Have it apply `setting.layers` with the gate between them, and give its class the "
                "attribute runs_sequences = True.",
            )

    def identity(self, qubits: int) -> DeviceIdentity:
        return replace(identity_of(self._device, self._width), qubits=tuple(self._qubits))

    def limits(self, gate: Gate) -> DeviceLimits:
        return limits_of(self._device, self._placed(gate))

    def sample(self, request: Request) -> Iterable[Reading]:
        gate, settings = self._placed(request.gate), self._widened(request.settings)
        readings = self._device.sample(replace(request, gate=gate, settings=settings))
        if isinstance(readings, Counts):
            readings = [readings]
        return self._narrowed(readings) if isinstance(readings, Iterable) else readings

    def _placed(self, gate: Gate) -> Gate:
        ops = tuple(
            replace(op, qubits=tuple(self._qubits[qubit] for qubit in op.qubits))
            for op in circuit_to_run(gate).ops
        )
        return Gate(Target(gate.target.name, Circuit(self._width, ops)))

    def _widened(self, settings: Settings) -> Settings:
        assert settings.layers is not None
        own = settings.layers.in_order()
        table = np.zeros((len(own), self._width), np.uint8)  # Clifford gate 0 is the identity
        table[:, self._qubits] = own
        return replace(
            settings,
            prepare=np.repeat(settings.prepare[:, :1], self._width, axis=1),
            measure=np.repeat(settings.measure[:, :1], self._width, axis=1),
            layers=Layers.packed(table, settings.layers.depth),
        )

    def _narrowed(self, readings: Iterable[Any]) -> Iterator[Reading]:
        """What is no reading at all is passed on, to be refused as in any run."""
        for reading in readings:
            match reading:
                case Counts():
                    self._check_width(np.shape(reading.outcome)[-1])
                    yield replace(reading, outcome=np.asarray(reading.outcome)[:, self._qubits])
                case (number, Mapping() as table) if all(isinstance(key, str) for key in table):
                    own: dict[str, int] = {}
                    for outcome, count in table.items():
                        self._check_width(len(outcome))
                        key = "".join([outcome[qubit] for qubit in self._qubits])
                        own[key] = own[key] + count if key in own else count
                    yield number, own
                case _:
                    yield reading

    def _check_width(self, bits: int) -> None:
        if bits != self._width:
            raise DeviceError(
                f"The device gave an outcome of {bits} bit(s) for a gate on {self._width} qubits.",
                "Report a bit for each of `request.gate.qubits`, with qubit 0 first.",
            )
