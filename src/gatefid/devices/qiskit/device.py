"""A Qiskit backend or sampler as a device."""

from collections.abc import Iterator, Sequence
from typing import Any

from gatefid.devices.base import Request
from gatefid.devices.cloud import Confirm, run_jobs
from gatefid.devices.qiskit.blocks import service_for
from gatefid.devices.qiskit.compiling import CompiledGate, compile_gate
from gatefid.devices.qiskit.health import dead_parts
from gatefid.devices.qiskit.local import quickened
from gatefid.devices.qiskit.machine import Machine
from gatefid.devices.qiskit.noise import Noise
from gatefid.devices.qiskit.options import check_options
from gatefid.devices.qiskit.runners import runner_for
from gatefid.devices.qiskit.sequences import Sequences, VirtualZSequences
from gatefid.devices.qiskit.templates import Builder, Templates
from gatefid.devices.qiskit.turns import TWO_SX, cliffords
from gatefid.devices.qubits import checked_qubits, qubits_for
from gatefid.errors import OptionError
from gatefid.experiment.counts import Counts
from gatefid.notes import Note, Topic
from gatefid.targets.gate import Gate

_WIDE = 12
"""Past this many qubits, state vectors are slow."""

_VIRTUAL_Z = Note(
    Topic.MODEL,
    "The backend has no free rz, so the layers' Z rotations were carried in the phases of later "
    "pulses, the gate's included. This assumes that errors follow those phases, as with any "
    "virtual Z. QiskitDevice(..., virtual_z=False) plays each layer whole, in two pulses.",
)
_TWO_PULSES = Note(
    Topic.DATA,
    "Each layer took two pulses a qubit. The backend has no free rz, and a Z rotation cannot be "
    "carried through this gate, or through the errors of this noise model.",
)


class QiskitDevice:
    """Runs settings and sequences on a `BackendV2`, or through any `SamplerV2`.

    The gate is compiled once, without optimisation, and fenced off by barriers.

    Args:
        backend: The backend or the sampler. A simulator's own seed gives way to that of the run.
        qubits: The physical qubit for each qubit of the gate; 0, 1, 2, … if left out.
        confirm: Called with the shots, circuits and jobs before anything new is sent, which
            happens only if it returns true. If it has a parameter `seconds`, that gets the
            estimated device time, or None.
        virtual_z: On a backend with `r` pulses and no free `rz`, whether a layer may be one pulse,
            with its Z rotation carried in the phases of later pulses. If not, it is two.

    Raises:
        DeviceError: If `backend` is neither kind, or has an option that changes the experiment,
            such as twirling. Options are checked again before every job.
        OptionError: If `qubits` are not distinct whole numbers.

    Example:
        >>> import gatefid
        >>> from qiskit.primitives import StatevectorSampler
        >>> device = QiskitDevice(StatevectorSampler(), qubits=[1])
        >>> gatefid.run(gatefid.plan("x", shots=60, seed=1), device, seed=1).shots
        60
    """

    runs_passes = True
    runs_sequences = True
    _warns_of_dead_parts = True  # a survey measures them on purpose

    def __init__(
        self,
        backend: Any,
        qubits: Sequence[int] | None = None,
        *,
        confirm: Confirm | None = None,
        virtual_z: bool = True,
    ) -> None:
        self._runner = quickened(runner_for(backend))
        self._qubits = None if qubits is None else checked_qubits(qubits)
        self._confirm = confirm
        self._virtual_z = virtual_z
        check_options(self._runner.parts)

    def sample(self, request: Request) -> Iterator[Counts]:
        """Yield the counts of each job. Jobs that an earlier attempt submitted are fetched."""
        runner, settings = self._runner, request.settings
        check_options(runner.parts)
        noise = Noise(runner.backend, runner.parts)
        machine, qubits = self._machine(request.gate, noise)
        gate = compile_gate(request.gate, machine, qubits, in_place=settings.layers is not None)
        builder: Builder
        notes: list[str] = []
        if settings.layers is None:
            builder = Templates(gate, machine, shield=noise.shields(gate, machine))
        else:
            builder, notes = self._sequences(gate, machine, noise)
        service = service_for(runner, gate, builder, request)
        service.notes = (*gate.notes, *notes, *runner.notes)
        if self._warns_of_dead_parts:
            service.cautions = dead_parts(machine, gate, builder.entanglers(settings))
        yield from run_jobs(request, service, self._confirm)

    def _sequences(
        self, gate: CompiledGate, machine: Machine, noise: Noise
    ) -> tuple[Builder, list[str]]:
        qubits, shield = gate.start, noise.shields(gate, machine)
        free = machine.has_free_rz(qubits)
        if free and noise.on_aer and machine.coupling is None and machine.sweeps("sx", qubits):
            # These layers have no noise, and Aer runs a template far faster than many circuits.
            return Sequences(gate, machine, TWO_SX, shield=shield), []
        notes: list[str] = []
        if self._virtual_z and not free and machine.sweeps("r", qubits):
            if VirtualZSequences.suits(gate) and noise.commutes_with_z(gate):
                notes = [] if noise.on_aer else [_VIRTUAL_Z]
                return VirtualZSequences(gate, machine, shield=shield), notes
            notes = [_TWO_PULSES]
        return Sequences(gate, machine, cliffords(machine, qubits), shield=shield), notes

    def _machine(self, gate: Gate, noise: Noise) -> tuple[Machine, tuple[int, ...]]:
        n, backend = gate.qubits, self._runner.backend
        qubits = qubits_for(n, self._qubits)
        machine = Machine(getattr(backend, "target", None), qubits)
        is_plain_aer = noise.on_aer and not noise.instructions
        if (
            is_plain_aer
            and machine.coupling is None
            and n > _WIDE
            and gate.executed.tableau is not None
        ):
            from qiskit_aer import AerSimulator

            # Aer takes its stabilizer method only if it knows every gate's name as a Clifford's.
            machine = Machine(AerSimulator(method="stabilizer").target, qubits)
        if max(qubits) >= machine.width:
            raise OptionError(
                f"{self._runner.name} has no qubit {max(qubits)}.",
                f"Choose among its qubits 0 to {machine.width - 1}, or take a larger backend.",
            )
        return machine, qubits
