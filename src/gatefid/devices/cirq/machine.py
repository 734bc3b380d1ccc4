"""What a Cirq sampler takes, and how its results are read."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import cirq
import numpy as np

from gatefid.arrays import Array, Codes
from gatefid.devices.batching import JobLimits
from gatefid.devices.cirq import styles
from gatefid.devices.cirq.styles import Entangler, Style
from gatefid.devices.cloud import NOT_CHECKED
from gatefid.devices.digests import digest
from gatefid.devices.lengths import Longest
from gatefid.devices.override import overridden
from gatefid.devices.prices import Prices
from gatefid.experiment.counts import LEAKED
from gatefid.targets.circuit import Circuit, Op

_KEY = "outcome"

MOMENTS = "moments"
"""The unit of length in which operations that run side by side count once."""


class Machine:
    """A sampler of which nothing is known. Its subclasses know one kind each.

    Attributes:
        local: Whether it is a simulator on this computer, which cannot drift.
        tags: For the gates that prepare, change the basis and make layers.
        keeps_qubits: Whether a Cirq circuit stays on its own qubits if the device names none.
        name: What messages and results call it.
        by_job: Whether each circuit is a job of a service, so that their number matters.
        has_job_ids: Whether such jobs are started without waiting, and can be found again.
        job_limits: What such a job may hold.
        prices: The service's, where they are known.
        longest: The longest circuit that it takes, in moments or else in gates.
    """

    local = False
    tags: tuple[Any, ...] = ()
    keeps_qubits = False
    by_job = False
    has_job_ids = False
    job_limits = JobLimits(1_000_000, circuits=1)
    prices: Prices | None = None
    longest: Longest | None = None

    def __init__(self, sampler: Any) -> None:
        self._sampler = sampler
        self.name = type(sampler).__name__

    @staticmethod
    def runs(sampler: Any) -> bool:
        """Whether this is the class for the sampler."""
        return True

    def styles(self, gates: Sequence[Any]) -> list[Style]:
        """How one-qubit gates may be spelt beside the `gates` under test, the best way first."""
        if styles.are_ionqs(gates):
            return [styles.gpi]
        return [styles.rotations, styles.phased_xz]

    def entanglers(self, gates: Sequence[Any]) -> list[Entangler]:
        """What may entangle an input for the `gates` under test, the best first."""
        if styles.are_ionqs(gates):
            return [styles.ionq_entangler(gates)]
        return [styles.XX if any(isinstance(g, cirq.XXPowGate) for g in gates) else styles.CZ]

    def native_spelling(self, circuit: Circuit) -> Callable[[Op], list[cirq.Gate]] | None:
        """How to spell each instruction in gate classes of the vendor's, if those can make all."""
        return None

    def compiled(self, operation: cirq.Operation) -> list[cirq.Operation]:
        """A two-qubit operation of the preparation, in gates that the sampler has."""
        return [operation]

    def validate(self, circuit: cirq.Circuit) -> None:
        """Raise ValueError if the vendor's own check refuses the gates or the qubits."""

    def cautions(self, gates: Sequence[Any], *, sequences: bool) -> tuple[str, ...]:
        """What the user must know before the `gates` run here."""
        if type(self) is not Machine:
            return ()
        return (
            f"{NOT_CHECKED}whether {self.name} runs circuits as they are written. If it optimises "
            "them, the fidelity is too high.",
        )

    def details(self) -> dict[str, str] | None:
        """What sets it apart from others of its name, or None if that cannot be told."""
        noise = getattr(self._sampler, "noise", None)
        # Only Cirq's own text for a model is sure to hold all of it, and nothing of this process.
        if not self.local or not repr(noise).startswith("cirq.") or " at 0x" in repr(noise):
            return None
        return {} if noise is cirq.NO_NOISE else {"noise model": digest(repr(noise))}

    def added_operations(self, qubits: Sequence[cirq.Qid]) -> int:
        """The most that `measured` adds to a circuit's length."""
        return 1

    def start(self, circuit: cirq.Circuit, shots: int) -> tuple[str, Any]:
        """Run one circuit as a job. Returns its id, and a handle for `result`."""
        return "(no id)", self._sampler.run(circuit, repetitions=shots)

    def result(self, handle: Any, stream: np.random.RandomState) -> Any:
        """Wait for a job. A service that gives probabilities is sampled with `stream`."""
        return handle

    def has_failed(self, handle: Any) -> bool:
        """Whether a job is known to have ended without results."""
        return False

    def retrieve(self, job_id: str) -> Any:
        """The handle of a job that an earlier attempt started."""
        raise LookupError("this sampler cannot find a job by its id")

    def measured(self, moments: list[cirq.Moment], qubits: Sequence[cirq.Qid]) -> cirq.Circuit:
        """The circuit to send."""
        return cirq.Circuit.from_moments(*moments, cirq.measure(*qubits, key=_KEY))

    def levels(self, result: cirq.Result, qubits: Sequence[Any]) -> Array:
        """The level that each qubit was found in, as (shots, n)."""
        return result.measurements[_KEY]

    def seeded(self, stream: np.random.RandomState) -> AbstractContextManager[None]:
        """Draw from `stream` inside the block: a sampler's own would start again on resuming."""
        return with_stream(self._sampler, "_prng", stream)


class Simulator(Machine):
    """Cirq's noise models skip virtual gates, so the noise falls on the gate under test alone."""

    local = True
    tags = (cirq.VirtualTag(),)

    @staticmethod
    def runs(sampler: Any) -> bool:
        return isinstance(sampler, cirq.SimulatesSamples)

    def styles(self, gates: Sequence[Any]) -> list[Style]:
        return [styles.phased_xz, styles.rotations]

    def entanglers(self, gates: Sequence[Any]) -> list[Entangler]:
        return [styles.CZ, styles.CNOT]

    def measured(self, moments: list[cirq.Moment], qubits: Sequence[cirq.Qid]) -> cirq.Circuit:
        # A noise model is shown only the qubits that have an operation before the measurement.
        idle = sorted(set(qubits).difference(*(moment.qubits for moment in moments)))
        shown = [cirq.Moment(cirq.I(q).with_tags(*self.tags) for q in idle)] if idle else []
        # Noise that follows a measurement of several qubits at once would be applied before it.
        each = cirq.Moment(cirq.measure(q, key=f"{_KEY}{i}") for i, q in enumerate(qubits))
        return cirq.Circuit.from_moments(*shown, *moments, each)

    def levels(self, result: cirq.Result, qubits: Sequence[Any]) -> Array:
        return np.hstack([result.measurements[f"{_KEY}{i}"] for i in range(len(qubits))])


def outcomes_of(levels: Array) -> Codes:
    """Any level but 0 and 1 is flagged as leaked."""
    return np.where((levels == 0) | (levels == 1), levels, LEAKED).astype(np.uint8)


def with_stream(holder: Any, name: str, stream: object) -> AbstractContextManager[None]:
    return overridden(holder, name, stream) if hasattr(holder, name) else nullcontext()
