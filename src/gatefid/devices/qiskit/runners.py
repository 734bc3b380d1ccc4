"""The ways to run a job through Qiskit: on a backend, through a sampler, or on IBM's service."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
from qiskit.primitives import BaseSamplerV2, StatevectorSampler
from qiskit.providers import BackendV2

from gatefid.devices.batching import MOST_EXECUTIONS, JobLimits
from gatefid.devices.ledger import Tally
from gatefid.devices.lengths import Longest
from gatefid.devices.prices import Prices
from gatefid.devices.qiskit.seeding import INDEPENDENT_SHOTS, layers, seeded, takes_seed
from gatefid.devices.qiskit.templates import REGISTER, Sweep
from gatefid.errors import DeviceError
from gatefid.targets.frameworks import is_from

_SIMULATORS = (
    "qiskit_aer",
    "qiskit.providers.basic_provider",
    "qiskit.providers.fake_provider",
    "qiskit_ibm_runtime.fake_provider",
)


class Runner(ABC):
    """Submits jobs, and reads their results.

    Attributes:
        local: Whether jobs run on this machine, one after another, and end with the process.
        one_sweep: Whether a job may hold only one template.
        on_ibm: Whether the jobs go to IBM's service.
        retrieve: Finds a job by its id, where the provider can.
        prices: The provider's, where they are known.
        longest: The most gates in a circuit, where the provider is known to limit them.
    """

    def __init__(self, backend: Any) -> None:
        self.backend = backend
        self.name = str(getattr(backend, "name", "the sampler"))
        self.local = any(is_from(backend, package) for package in _SIMULATORS)
        self.on_ibm = _is_ibm(backend)
        self.one_sweep = False
        self.notes: tuple[str, ...] = ()
        self.retrieve: Callable[[str], Any] | None = None
        self.prices: Prices | None = None
        self.longest: Longest | None = None

    @property
    def parts(self) -> list[Any]:
        """The user's objects whose options reach a job."""
        return [self.backend]

    @property
    def limits(self) -> JobLimits:
        backend = self.backend
        shots = [MOST_EXECUTIONS if self.on_ibm else INDEPENDENT_SHOTS]
        allowed = getattr(getattr(backend, "options", None), "validator", {}).get("shots")
        if isinstance(allowed, tuple):
            shots.append(allowed[1])
        if callable(getattr(backend, "configuration", None)):
            shots.append(getattr(backend.configuration(), "max_shots", 0))
        limits = JobLimits(int(min(filter(None, shots))))
        circuits = getattr(backend, "max_circuits", None) or limits.circuits
        return limits._replace(circuits=min(circuits, limits.circuits))

    @contextmanager
    def submitting(self) -> Iterator[None]:
        """The block in which the jobs of one request are submitted."""
        yield

    @abstractmethod
    def submit(self, sweeps: Sequence[Sweep], shots: int, seed: int) -> Any:
        """Start a job."""

    @abstractmethod
    def read(self, job: Any, qubits: int, shots: int) -> Tally:
        """Wait for a job, and return its results."""


class BackendRunner(Runner):
    """Calls `BackendV2.run`."""

    def __init__(self, backend: Any) -> None:
        super().__init__(backend)
        self.retrieve = getattr(backend, "retrieve_job", None)

    def submit(self, sweeps: Sequence[Sweep], shots: int, seed: int) -> Any:
        # BasicSimulator's Clifford shortcut would use the seed again for each circuit.
        wanted = {"seed_simulator": seed, "use_clifford_optimization": False}
        options: dict[str, Any] = {
            name: value for name, value in wanted.items() if hasattr(self.backend.options, name)
        }
        if is_from(self.backend, "qiskit_aer"):
            circuits = [sweep.circuit for sweep in sweeps]
            if any(angles.size for _, angles in sweeps):
                options["parameter_binds"] = [
                    dict(zip(circuit.parameters, angles.T.tolist(), strict=True))
                    for circuit, angles in sweeps
                ]
        else:
            circuits = [
                circuit.assign_parameters(row) if len(row) else circuit
                for circuit, angles in sweeps
                for row in angles
            ]
        return self._run(circuits, shots, options)

    def _run(self, circuits: list[Any], shots: int, options: dict[str, Any]) -> Any:
        return self.backend.run(circuits, shots=shots, **options)

    def read(self, job: Any, qubits: int, shots: int) -> Tally:
        counts = job.result().get_counts()
        tables = counts if isinstance(counts, list) else [counts]
        keys = "".join([key.zfill(qubits) for table in tables for key in table])
        bits = np.frombuffer(keys.encode(), np.uint8).reshape(-1, qubits) & np.uint8(1)
        return (
            np.repeat(np.arange(len(tables)), [len(table) for table in tables]),
            bits[:, ::-1],  # Qiskit writes bit 0 last
            np.array([count for table in tables for count in table.values()], np.int64),
        )


class SamplerRunner(Runner):
    """Calls `BaseSamplerV2.run`."""

    def __init__(self, sampler: Any) -> None:
        stack = layers(sampler)
        super().__init__(next(filter(None, map(_backend_of, stack)), None))
        self._sampler = sampler
        self.local = self.local or any(isinstance(layer, StatevectorSampler) for layer in stack)
        # In its local mode, Runtime starts each template of a job from the same seed.
        self.one_sweep = self.local and any(is_from(part, "qiskit_ibm_runtime") for part in stack)
        if self.on_ibm:
            self.retrieve = self.backend.service.job
        elif not takes_seed(sampler):
            self.notes = (
                f"gatefid cannot seed a {type(sampler).__name__}. If it is a simulator with a "
                "fixed seed, its shots may be correlated, and the interval does not hold.",
            )

    @property
    def parts(self) -> list[Any]:
        stack = layers(self._sampler)
        return [*stack, *filter(None, map(_backend_of, stack))]

    def submit(self, sweeps: Sequence[Sweep], shots: int, seed: int) -> Any:
        pubs = [(circuit, angles if angles.size else None) for circuit, angles in sweeps]
        if not self.local:
            return self._sampler.run(pubs, shots=shots)
        with seeded(self._sampler, seed):
            job = self._sampler.run(pubs, shots=shots)
            job.result()
        return job

    def read(self, job: Any, qubits: int, shots: int) -> Tally:
        arrays = [pub.data[REGISTER].array for pub in job.result()]
        # If a sampler rounds the shots up, the first ones are as fair a sample as all.
        packed = np.concatenate([part.reshape(-1, *part.shape[-2:])[:, :shots] for part in arrays])
        bits = np.unpackbits(packed[..., ::-1], axis=-1, count=qubits, bitorder="little")
        circuits, taken, _ = bits.shape
        places = np.repeat(np.arange(circuits), taken)
        return places, bits.reshape(-1, qubits), np.ones(len(places), np.int64)


class RuntimeRunner(SamplerRunner):
    """Sends the jobs for an IBM backend as one batch."""

    def __init__(self, backend: Any) -> None:
        Runner.__init__(self, backend)
        self.local = False
        self.retrieve = backend.service.job

    @property
    def parts(self) -> list[Any]:
        return [self.backend]

    @contextmanager
    def submitting(self) -> Iterator[None]:
        from qiskit_ibm_runtime import Batch, SamplerV2

        batch = Batch(backend=self.backend)
        try:
            self._sampler = SamplerV2(mode=batch)
            yield
        finally:
            # Closing lets the queued jobs run, and a batch that stays open expires by itself.
            with suppress(Exception):
                batch.close()


def runner_for(backend_or_sampler: Any) -> Runner:
    """The runner that suits what the user gave."""
    if isinstance(backend_or_sampler, BaseSamplerV2):
        return SamplerRunner(backend_or_sampler)
    if _is_ibm(backend_or_sampler):
        return RuntimeRunner(backend_or_sampler)
    if isinstance(backend_or_sampler, BackendV2):
        return BackendRunner(backend_or_sampler)
    raise DeviceError(
        f"A {type(backend_or_sampler).__name__} is neither a Qiskit backend nor a sampler.",
        "Pass a BackendV2, such as AerSimulator(), or a SamplerV2.",
    )


def has_failed(job: Any) -> bool:
    """Whether a job is known to have ended without results."""
    try:
        status = job.status()
    except Exception:  # no news is not bad news
        return False
    return getattr(status, "name", status) in ("ERROR", "CANCELLED")


def _is_ibm(backend: Any) -> bool:
    return isinstance(backend, BackendV2) and hasattr(getattr(backend, "service", None), "job")


def _backend_of(sampler: Any) -> Any:
    backend = getattr(sampler, "backend", None) or getattr(sampler, "_backend", None)
    backend = backend() if callable(backend) else backend
    return backend if isinstance(backend, BackendV2) else None
