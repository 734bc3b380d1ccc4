"""Braket's tasks as jobs."""

import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import replace
from typing import Any

import numpy as np
from braket.program_sets import ProgramSet

from gatefid.arrays import Codes
from gatefid.devices.batching import Batch
from gatefid.devices.braket.circuits import Circuits
from gatefid.devices.braket.machine import Machine
from gatefid.devices.cloud import Service, Submitted
from gatefid.devices.ledger import Tally
from gatefid.devices.lengths import Longest
from gatefid.devices.override import overridden
from gatefid.devices.prices import Tariff
from gatefid.errors import GatefidWarning
from gatefid.experiment.counts import LEAKED
from gatefid.experiment.hardware import DeviceLimits
from gatefid.experiment.settings import Settings

_LARGEST_TASK = Longest(4_900_000, "characters")
"""Braket takes 5 MB. The rest is left for what surrounds the circuits."""

_ENDED_BADLY = ("FAILED", "CANCELLED")


class Tasks(Service):
    """A job is one task: a program set where the device has them, and otherwise one circuit."""

    def __init__(
        self,
        device: Any,
        machine: Machine,
        circuits: Circuits,
        qubits: tuple[int, ...],
        noise_model: Any,
    ) -> None:
        self._device, self._machine, self._circuits = device, machine, circuits
        self._qubits, self._noise_model = qubits, noise_model
        self.name = machine.name
        self.identity = f"{getattr(device, 'arn', machine.name)}, qubits {list(qubits)}"
        self.limits = machine.limits
        self.overheads = machine.overheads
        self.local = machine.local
        self.resumable = not machine.local
        self.notes = tuple(circuits.notes)
        self.cautions = tuple(circuits.cautions)
        if machine.prices is not None:
            singles, pairs = circuits.gates_on(lambda n: n == 1), circuits.gates_on(lambda n: n > 1)
            self.tariff = Tariff(machine.prices, singles, pairs)
        self._text = circuits.characters(noise_model)
        self._bounds = [] if machine.local else [(self._text, _LARGEST_TASK)]
        if machine.longest is not None:
            # One more, since a service may count the measurement.
            gates = replace(circuits.gates_on(lambda n: True), fixed=1)
            self._bounds.insert(0, (gates, machine.longest))

    def plan_limits(self) -> DeviceLimits:
        """What a plan should respect. The circuits of a program set share one task's fee."""
        fee = None if self.tariff is None else self.tariff.fee_in_shots()
        return DeviceLimits(
            least_shots=self.limits.fewest_shots,
            circuit_cost=None if fee is None else fee / self.limits.circuits,
            max_depth=min((each.max_depth(most) for each, most in self._bounds), default=None),
        )

    def fit_to(self, settings: Settings) -> None:
        """Refuse a circuit that is too long, and keep each task within Braket's size."""
        for lengths, longest in self._bounds:
            lengths.check(settings, longest, self.name)
        text, n = self._text, settings.qubits
        cycle = text.gate + n * int(text.cliffords.max())
        if settings.layers is None:  # one cycle stands for the whole circuit
            cycle += n * int(text.cliffords.max()) + text.cz * n * (n - 1) // 2
        room = _LARGEST_TASK.length - text.fixed * self.limits.circuits
        self.limits = self.limits._replace(gates=max(room // cycle, 1))

    def submit(
        self, settings: Settings, batches: list[Batch], rng: np.random.Generator
    ) -> Iterator[Submitted]:
        options = {"disable_qubit_rewiring": True} if self._machine.fixes_qubits else {}
        for batch in batches:
            circuits = [self._circuit(settings, row) for row in batch.rows.tolist()]
            sets = self._machine.program_sets
            work = ProgramSet(circuits, shots_per_executable=batch.shots) if sets else circuits[0]
            with self._seeded(rng):
                task = self._device.run(work, shots=batch.shots * len(circuits), **options)
            yield Submitted(id=str(task.id), handle=task, rows=batch.rows, shots=batch.shots)

    def read(self, handle: Any, shots: int) -> Tally:
        runs = self._runs(handle)
        if not any(map(len, runs)):
            reason = handle.metadata().get("failureReason", "it has no results")
            raise LookupError(f"its state is {handle.state()}: {reason}")
        if failed := sum(not len(run) for run in runs):
            note = f"{failed} circuit(s) of task {handle.id} failed. Run again to send them anew."
            warnings.warn(note, GatefidWarning, stacklevel=2)
        # A circuit that failed within a set stands as one row that came no times.
        sizes = np.array([len(run) for run in runs])
        place = np.repeat(np.arange(len(runs)), np.maximum(sizes, 1))
        nothing = np.zeros((1, len(self._qubits)), np.uint8)
        outcome = np.concatenate([run if len(run) else nothing for run in runs])
        return place, outcome, (sizes[place] > 0).astype(np.int64)

    def has_failed(self, handle: Any) -> bool:
        """A set counts as failed on Braket if one circuit did, but the others' shots are good."""
        ended_badly = False
        with suppress(Exception):
            ended_badly = handle.state() in _ENDED_BADLY
            return ended_badly and not any(map(len, self._runs(handle)))
        return ended_badly

    def retrieve(self, job_id: str) -> Any:
        from braket.aws import AwsQuantumTask

        return AwsQuantumTask(job_id, aws_session=self._device.aws_session)

    def _circuit(self, settings: Settings, row: int) -> Any:
        circuit = self._circuits.circuit(settings, row)
        return circuit if self._noise_model is None else self._noise_model.apply(circuit)

    def _runs(self, handle: Any) -> list[Codes]:
        """The outcomes of each circuit of a task."""
        result = handle.result()
        if not hasattr(result, "entries"):
            return [self._outcomes(result)]
        return [self._outcomes(entry) for program in result.entries for entry in program.entries]

    def _outcomes(self, entry: Any) -> Codes:
        """A row for each shot, with the gate's qubit 0 first. A failed circuit has none."""
        if not hasattr(entry, "measurements"):
            return np.zeros((0, len(self._qubits)), np.uint8)
        measured = list(entry.measured_qubits)
        levels = np.asarray(entry.measurements)[:, [measured.index(q) for q in self._qubits]]
        outcomes: Codes = np.minimum(levels, LEAKED).astype(np.uint8)
        return outcomes

    def _seeded(self, rng: np.random.Generator) -> AbstractContextManager[None]:
        """The local simulator takes no seed. Here all its circuits draw from the run's stream."""
        simulator: Any = getattr(self._device, "_delegate", None)
        start = getattr(simulator, "initialize_simulation", None)
        if start is None:
            return nullcontext()

        def started(*args: Any, **kwargs: Any) -> Any:
            simulation = start(*args, **kwargs)
            simulation._rng_generator = rng
            return simulation

        return overridden(simulator, "initialize_simulation", started)
