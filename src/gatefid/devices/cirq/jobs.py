"""A remote Cirq sampler that bills each circuit as a job."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from gatefid.devices.batching import Batch, Overheads
from gatefid.devices.cirq.circuits import Circuits
from gatefid.devices.cirq.machine import Machine, outcomes_of
from gatefid.devices.cloud import Service, Submitted
from gatefid.devices.ledger import Tally
from gatefid.devices.prices import Tariff
from gatefid.experiment.settings import Settings


class Jobs(Service):
    """Submits one circuit a job. Where jobs have ids, all are sent first and can be resumed."""

    def __init__(self, machine: Machine, circuits: Circuits, tariff: Tariff | None) -> None:
        self._machine, self._circuits = machine, circuits
        self.name = machine.name
        self.identity = f"{machine.name}, qubits {', '.join(map(str, circuits.qubits))}"
        self.limits = machine.job_limits
        self.overheads = Overheads(job=0, circuit=0)  # they choose among jobs of many circuits
        self.tariff = tariff
        self.resumable, self.waits = machine.has_job_ids, not machine.has_job_ids
        self.notes, self.cautions = tuple(circuits.notes), circuits.cautions
        self._stream = np.random.RandomState()

    def submit(
        self, settings: Settings, batches: list[Batch], rng: np.random.Generator
    ) -> Iterator[Submitted]:
        self._stream = np.random.RandomState(rng.integers(2**32, size=4))
        for rows, shots in batches:
            circuit = self._circuits.circuit(int(rows[0]), settings)
            with self._machine.seeded(self._stream):
                job_id, handle = self._machine.start(circuit, shots)
            yield Submitted(id=job_id, handle=handle, rows=rows, shots=shots)

    def read(self, handle: Any, shots: int) -> Tally:
        result = self._machine.result(handle, self._stream)
        levels = self._machine.levels(result, self._circuits.qubits)
        if levels.shape != (shots, len(self._circuits.qubits)):
            raise ValueError("it did not return one outcome a qubit for each shot asked for")
        return np.zeros(shots, np.int64), outcomes_of(levels), np.ones(shots, np.int64)

    def has_failed(self, handle: Any) -> bool:
        return self._machine.has_failed(handle)

    def retrieve(self, job_id: str) -> Any:
        return self._machine.retrieve(job_id)
