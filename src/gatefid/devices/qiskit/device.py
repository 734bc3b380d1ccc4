"""A Qiskit backend or sampler as a device."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from qiskit import QuantumCircuit

from gatefid.devices.base import Request
from gatefid.devices.cloud import run_jobs
from gatefid.devices.consent import Confirm
from gatefid.devices.lengths import Lengths
from gatefid.devices.prices import Prices, Tariff, checked_prices
from gatefid.devices.pulses import Drive
from gatefid.devices.qiskit.blocks import service_for
from gatefid.devices.qiskit.compiling import CompiledGate, compile_gate
from gatefid.devices.qiskit.health import dead_parts
from gatefid.devices.qiskit.identity import identity_of
from gatefid.devices.qiskit.ionq import IonQMachine, IonQRunner
from gatefid.devices.qiskit.local import quickened
from gatefid.devices.qiskit.machine import Machine
from gatefid.devices.qiskit.noise import Noise
from gatefid.devices.qiskit.options import check_options
from gatefid.devices.qiskit.providers import for_provider, unknown_provider
from gatefid.devices.qiskit.runners import runner_for
from gatefid.devices.qiskit.sequences import Sequences, VirtualZSequences
from gatefid.devices.qiskit.templates import Builder, Templates
from gatefid.devices.qiskit.turns import TWO_SX, cliffords
from gatefid.devices.qubits import checked_qubits, qubits_for
from gatefid.errors import OptionError
from gatefid.experiment.counts import Counts
from gatefid.experiment.hardware import DeviceIdentity, DeviceLimits
from gatefid.notes import Note, Topic
from gatefid.quantum.local_cliffords import CLIFFORDS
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

    The gate is compiled once, without optimisation, and fenced off by barriers. One without a
    definition runs as the backend's instruction of that name. IonQ's debiasing is turned off.

    IBM's service takes one shot of each circuit of a job, then a second of each, and so on, as its
    guide to the repetition rate says. Shots are assigned to passes in that order. If it ran them
    otherwise, the counts would be the same, but the check for drift would see less.

    On an `AerSimulator` without a coupling map, gate errors fall on the gate under test alone.
    Sequences on a simulated chip are followed one block at a time, with the same statistics as Aer.
    Aer itself runs them if the gate joins more than four qubits, holds a delay under relaxation, or
    has Z rotations carried through it. That is too slow for more than about ten qubits.

    Args:
        backend: The backend or the sampler. A simulator's own seed gives way to that of the run.
        qubits: The physical qubit for each qubit of the gate; 0, 1, 2, … if left out.
        confirm: Called with the shots, circuits and jobs before anything new is sent, which
            happens only if it returns true. See `ask` for what else it can be told.
        prices: What the provider charges you. IonQ's listed prices are known without this.
        virtual_z: On a backend with `r` pulses and no free `rz`, whether a layer may be one pulse,
            with its Z rotation carried in the phases of later pulses. If not, it is two.

    Raises:
        DeviceError: If `backend` is neither kind, is known to compile circuits again, or has an
            option that changes the experiment, such as twirling.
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
        prices: Prices | None = None,
        virtual_z: bool = True,
    ) -> None:
        self._runner = quickened(for_provider(runner_for(backend)))
        self._prices = checked_prices(prices) or self._runner.prices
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
        service.cautions = unknown_provider(runner)
        if self._warns_of_dead_parts:
            service.cautions += dead_parts(machine, gate, builder.entanglers(settings))
        if self._prices is not None:
            service.tariff = _tariff(self._prices, gate, machine)
        if runner.longest is not None:
            _gates(gate, machine, (1, 1)).check(settings, runner.longest, runner.name)
        yield from run_jobs(request, service, self._confirm)

    def identity(self, qubits: int) -> DeviceIdentity:
        """Which device this is, for a gate on so many qubits."""
        return identity_of(self._runner, qubits, self._qubits, virtual_z=self._virtual_z)

    def limits(self, gate: Gate) -> DeviceLimits:
        """What a plan of this gate should respect: the fee of a circuit, and the depth."""
        runner = self._runner
        if self._prices is None and runner.longest is None:
            return DeviceLimits()
        machine, qubits = self._machine(gate, Noise(runner.backend, runner.parts))
        compiled = compile_gate(gate, machine, qubits, in_place=True)
        fee = depth = None
        if self._prices is not None and runner.limits.circuits == 1:
            fee = _tariff(self._prices, compiled, machine).fee_in_shots()
        if runner.longest is not None:
            depth = _gates(compiled, machine, (1, 1)).max_depth(runner.longest)
        return DeviceLimits(circuit_cost=fee, max_depth=depth)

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
        kind = IonQMachine if isinstance(self._runner, IonQRunner) else Machine
        machine = kind(getattr(backend, "target", None), qubits)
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


def _tariff(prices: Prices, gate: CompiledGate, machine: Machine) -> Tariff:
    return Tariff(prices, _gates(gate, machine, (1, 0)), _gates(gate, machine, (0, 1)))


def _gates(gate: CompiledGate, machine: Machine, counted: tuple[int, int]) -> Lengths:
    """The gates in a circuit. `counted` has a 1 for those on one qubit, and for those on two.

    The count is exact on IonQ. Elsewhere it takes a layer's gate as its fewest pulses.
    """
    drive = Drive(free_z=machine.has_free_rz(gate.start), any_angle=False)
    pulses = [sum(turn.axis is not None for turn in drive.turns(each)) for each in CLIFFORDS]
    around_cz = 0
    if isinstance(machine, IonQMachine) and len(gate.start) > 1:
        cz = QuantumCircuit(2)
        cz.cz(0, 1)
        around_cz = len(machine.place(cz, gate.start[:2])[0].data) - 1
    return Lengths(
        qubits=len(gate.start),
        cliffords=counted[0] * np.array(pulses),
        gate=int(gate.sizes @ counted),
        cz=counted[0] * around_cz + counted[1],
    )
