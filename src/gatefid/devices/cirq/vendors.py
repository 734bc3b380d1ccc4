"""The samplers of Google, IonQ and AQT."""

import inspect
from collections.abc import Callable, Sequence
from math import pi
from typing import Any

import cirq
import numpy as np

from gatefid.arrays import Array
from gatefid.devices import ionq
from gatefid.devices.batching import JobLimits
from gatefid.devices.cirq import styles
from gatefid.devices.cirq.machine import MOMENTS, Machine, Simulator
from gatefid.devices.cirq.styles import Entangler, Style
from gatefid.devices.cloud import NOT_CHECKED
from gatefid.devices.lengths import Longest
from gatefid.devices.pulses import is_same_unitary
from gatefid.errors import DeviceError
from gatefid.targets.circuit import Circuit, Op
from gatefid.targets.frameworks import is_from


class _Google(Machine):
    """A processor's sampler, or a `ValidatingSampler`. A virtual one wraps a simulator."""

    keeps_qubits = True

    def __init__(self, sampler: Any) -> None:
        processor = getattr(sampler, "processor", None)
        self._device = processor.get_device() if processor else getattr(sampler, "_device", None)
        inner = processor or sampler
        while hasattr(inner, "_sampler"):
            inner = inner._sampler
        super().__init__(inner)
        self.local = isinstance(inner, cirq.SimulatesSamples)
        self.name = str(getattr(processor, "processor_id", type(sampler).__name__))
        if processor or not self.local:
            self.longest = Longest(10_000, MOMENTS)

    def details(self) -> dict[str, str] | None:
        return super().details() if self.local else {}

    @staticmethod
    def runs(sampler: Any) -> bool:
        return is_from(sampler, "cirq_google")

    def styles(self, gates: Sequence[Any]) -> list[Style]:
        return [styles.phased_xz]

    def entanglers(self, gates: Sequence[Any]) -> list[Entangler]:
        return [styles.CZ]

    def compiled(self, operation: cirq.Operation) -> list[cirq.Operation]:
        metadata = getattr(self._device, "metadata", None)
        gatesets = getattr(metadata, "compilation_target_gatesets", ())
        if not gatesets or operation in getattr(metadata, "gateset", ()):
            return [operation]
        circuit = cirq.optimize_for_target_gateset(cirq.Circuit(operation), gateset=gatesets[0])
        return list(circuit.all_operations())

    def validate(self, circuit: cirq.Circuit) -> None:
        if self._device is not None:
            self._device.validate_circuit(circuit)


class _IonQ(Machine):
    """A circuit is either all native gates, which run as written, or none, and then is compiled.

    IonQ's sampler cannot turn debiasing off and hides its jobs, so these go to its service.
    """

    keeps_qubits = True
    by_job = True
    has_job_ids = True

    def __init__(self, sampler: Any) -> None:
        import cirq_ionq

        super().__init__(sampler)
        self._service = sampler._service
        self._target = sampler._target or getattr(self._service, "default_target", None)
        self.name = f"IonQ {self._target or 'qpu'}"
        self.prices = ionq.listed_prices(self.name)
        self.longest = None if self._target == "simulator" else ionq.LONGEST
        # Older releases have another name for the switch, so their jobs stay too small to debias.
        version = tuple(map(int, cirq_ionq.__version__.split(".")[:2]))
        accepted = inspect.signature(self._service.create_job).parameters
        self._options: dict[str, Any] = {}
        if version >= (1, 7) and "error_mitigation" in accepted:
            self._options["error_mitigation"] = {"debiasing": False}
        most = ionq.MOST_SHOTS if self._options else ionq.DEBIASED_SHOTS - 1
        self.job_limits = JobLimits(most, circuits=1, thrifty_shots=most)

    @staticmethod
    def runs(sampler: Any) -> bool:
        return is_from(sampler, "cirq_ionq")

    def styles(self, gates: Sequence[Any]) -> list[Style]:
        return [styles.gpi if _are_native(gates) else styles.rotations]

    def entanglers(self, gates: Sequence[Any]) -> list[Entangler]:
        if not _are_native(gates):
            return [styles.CNOT]
        return [styles.ionq_entangler(gates, has_zz="forte" in self.name)]

    def native_spelling(self, circuit: Circuit) -> Callable[[Op], list[cirq.Gate]] | None:
        ops = [op for op in circuit.ops if op.qubits and op.name != "barrier"]
        fits = all(op.matrix is not None and (len(op.qubits) == 1 or _ionqs(op)) for op in ops)
        return _ionqs if fits else None

    def validate(self, circuit: cirq.Circuit) -> None:
        import cirq_ionq

        if circuit.all_qubits():
            cirq_ionq.Serializer().serialize_single_circuit(circuit)

    def cautions(self, gates: Sequence[Any], *, sequences: bool) -> tuple[str, ...]:
        if _are_native(gates):
            return ()
        remedy = "Give an implementation in GPIGate, GPI2Gate and MSGate or ZZGate of cirq_ionq."
        if any(is_from(gate, "cirq_ionq") for gate in gates):
            raise DeviceError(
                "IonQ takes no circuit that mixes its native gates with others.", remedy
            )
        effect = "shorten a sequence" if sequences else "merge the gate with its neighbours"
        if self._target != "simulator":
            raise DeviceError(
                f"IonQ recompiles gates that are not its native ones, and so can {effect}, which "
                "gives a false fidelity.",
                remedy,
            )
        return (f"{NOT_CHECKED}what ran. IonQ may recompile the gate, and {effect}. {remedy}",)

    def details(self) -> dict[str, str] | None:
        return {}

    def start(self, circuit: cirq.Circuit, shots: int) -> tuple[str, Any]:
        job = self._service.create_job(
            circuit=circuit, repetitions=shots, target=self._target, **self._options
        )
        return str(job.job_id()) if hasattr(job, "job_id") else "(no id)", job

    def result(self, handle: Any, stream: np.random.RandomState) -> Any:
        timeout = self._sampler._timeout_seconds
        found = handle.results(**({} if timeout is None else {"timeout_seconds": timeout}))
        (result,) = found if isinstance(found, list) else [found]
        if is_from(result, "cirq_ionq", "SimulatorResult"):
            # With the sampler's own seed, a whole number, every circuit would draw alike.
            return result.to_cirq_result(seed=stream)
        return result.to_cirq_result()

    def has_failed(self, handle: Any) -> bool:
        try:
            return handle.status() in ("failed", "canceled", "deleted")
        except Exception:  # no news is not bad news
            return False

    def retrieve(self, job_id: str) -> Any:
        return self._service.get_job(job_id)


class _AqtPulse(cirq.PhasedXPowGate):
    """Cirq keeps a phase between −1 and 1 half turns, and AQT takes it from 0 to 2."""

    @property
    def phase_exponent(self) -> Any:
        return super().phase_exponent % 2


def _for_aqt(moment: cirq.Moment) -> cirq.Moment:
    """The same pulses, with angles in AQT's ranges where that can be."""
    operations = []
    for op in moment:
        if isinstance(gate := op.gate, cirq.PhasedXPowGate):
            angle, backwards = abs(gate.exponent), bool(gate.exponent < 0)
            pulse = _AqtPulse(exponent=angle, phase_exponent=gate.phase_exponent + backwards)
            op = pulse.on(*op.qubits).with_tags(*op.tags)
        operations.append(op)
    return cirq.Moment(operations)


class _Aqt(Machine):
    """It measures ions 0 to N − 1 by itself, under the key `m`. N is the number that it sees."""

    keeps_qubits = True

    def __init__(self, sampler: Any) -> None:
        super().__init__(sampler)
        self.local = is_from(sampler, "cirq_aqt", "AQTSamplerLocalSimulator")
        if not self.local:
            self.name = f"AQT {sampler.resource}"
            self.by_job, self.job_limits = True, JobLimits(2000, circuits=1)
            self.longest = Longest(2000, "operations")

    def details(self) -> dict[str, str] | None:
        return {"simulate_ideal": str(self._sampler.simulate_ideal)} if self.local else {}

    def added_operations(self, qubits: Sequence[Any]) -> int:
        # The measurement, and an empty rotation on each ion that may have no other operation.
        return int(max(qubits).x) + 2

    @staticmethod
    def runs(sampler: Any) -> bool:
        return is_from(sampler, "cirq_aqt")

    def styles(self, gates: Sequence[Any]) -> list[Style]:
        return [styles.phased_x]

    def entanglers(self, gates: Sequence[Any]) -> list[Entangler]:
        return [styles.XX]

    def validate(self, circuit: cirq.Circuit) -> None:
        from cirq_aqt.aqt_device import get_op_string

        for operation in circuit.all_operations():
            get_op_string(operation)
            if not all(isinstance(q, cirq.LineQubit) and q.x >= 0 for q in operation.qubits):
                raise ValueError(f"{operation} is not on line qubits from 0 up.")
            if not self.local:
                _check_aqt_angle(operation)

    def measured(self, moments: list[cirq.Moment], qubits: Sequence[Any]) -> cirq.Circuit:
        circuit = cirq.Circuit.from_moments(*map(_for_aqt, moments))
        idle = set(cirq.LineQubit.range(max(qubits).x + 1)) - circuit.all_qubits()
        return circuit + cirq.Moment((cirq.Z**0).on_each(sorted(idle))) if idle else circuit

    def levels(self, result: cirq.Result, qubits: Sequence[Any]) -> Array:
        return result.measurements["m"][:, [qubit.x for qubit in qubits]]


def _check_aqt_angle(operation: cirq.Operation) -> None:
    gate = operation.gate
    if isinstance(gate, cirq.XXPowGate) and not 0 <= gate.exponent <= 0.5:
        raise ValueError(f"AQT takes powers of XX from 0 to 0.5, and not {operation}.")
    if isinstance(gate, cirq.PhasedXPowGate) and abs(gate.exponent) > 1:
        raise ValueError(f"AQT takes pulses of half a turn at most, and not {operation}.")


def machine_for(sampler: Any) -> Machine:
    """What is known of the sampler."""
    kinds = (Simulator, _Google, _IonQ, _Aqt, Machine)
    return next(kind for kind in kinds if kind.runs(sampler))(sampler)


def _are_native(gates: Sequence[Any]) -> bool:
    """The identity, which a reference experiment measures, has no gates and is native too."""
    return not gates or styles.are_ionqs(gates)


def _ionqs(op: Op) -> list[cirq.Gate]:
    """IonQ's gate with the instruction's own angles, else pulses on one qubit, else nothing."""
    import cirq_ionq

    assert op.matrix is not None
    turns = [angle / (2 * pi) for angle in op.params]
    candidates = []
    if len(turns) == 3:
        candidates = [cirq_ionq.MSGate(phi0=turns[0], phi1=turns[1], theta=turns[2])]
    elif len(turns) == 1:
        candidates = [
            cirq_ionq.GPIGate(phi=turns[0]),
            cirq_ionq.GPI2Gate(phi=turns[0]),
            cirq_ionq.MSGate(phi0=0, phi1=0, theta=turns[0]),
            cirq_ionq.ZZGate(theta=turns[0]),
        ]
    for gate in candidates:
        if is_same_unitary(cirq.unitary(gate), op.matrix):
            return [gate]
    return styles.gpi(op.matrix) if len(op.qubits) == 1 else []
