"""A Cirq sampler as a device."""

import warnings
from collections.abc import Iterator, Sequence
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np

from gatefid.arrays import Array, Ints
from gatefid.devices.base import Request
from gatefid.devices.cloud import run_jobs
from gatefid.devices.consent import Confirm, Order, require_consent
from gatefid.devices.extras import import_extra
from gatefid.devices.lengths import plain_setting
from gatefid.devices.prices import Prices, Tariff, checked_prices
from gatefid.errors import DeviceError, GatefidWarning, OptionError
from gatefid.experiment.counts import Counts
from gatefid.experiment.hardware import DeviceIdentity, DeviceLimits, QubitLabel
from gatefid.experiment.settings import Settings
from gatefid.targets.gate import Gate

if TYPE_CHECKING:
    from gatefid.devices.cirq.circuits import Circuits
    from gatefid.devices.cirq.machine import Machine

# What one call of the sampler holds at most, to keep memory low and progress moving.
_CIRCUITS_A_CALL = 100
_SHOTS_A_CALL = 1_000_000


class CirqDevice:
    """Runs settings through a `cirq.Sampler`. Circuits are neither routed nor optimised.

    A gate that was given as a Cirq object keeps its operations, tags and moments. What goes around
    it is spelt in the sampler's own gates. A level above 1 in a result is flagged as leaked.

    The gates that are added carry `cirq.VirtualTag` on a simulator, so a constant noise model falls
    on the gate under test alone. On IonQ, each setting is one job, without debiasing. On AQT, each
    circuit of each pass is a job, so `passes=1` makes the fewest. Other samplers get 100 circuits
    to a call of `run_batch`, and an interruption loses the call under way.

    Args:
        sampler: The sampler. A simulator's own seed gives way to that of the run.
        qubits: The Cirq qubit for each qubit of the gate; line qubits 0, 1, 2, … if left out. On
            a sampler of Google, IonQ or AQT, a Cirq circuit then stays on its own qubits.
        confirm: Called with the shots, circuits and jobs before anything new is sent, which
            happens only if it returns true. See `ask` for what else it can be told.
        prices: What the service charges you. IonQ's listed prices are known without this.

    Raises:
        DeviceError: If Cirq is not installed, or `sampler` is not a sampler.
        OptionError: If `qubits` are not distinct qubits.

    Example:
        >>> import cirq
        >>> device = gatefid.devices.CirqDevice(cirq.Simulator())
        >>> plan = gatefid.plan("x", shots=300, seed=1)
        >>> counts = gatefid.run(plan, device, seed=1)
        >>> round(gatefid.analyze(counts, plan=plan).average_fidelity, 2)
        1.0
    """

    runs_sequences = True
    runs_passes = True

    def __init__(
        self,
        sampler: Any,
        qubits: Sequence[Any] | None = None,
        *,
        confirm: Confirm | None = None,
        prices: Prices | None = None,
    ) -> None:
        cirq = import_extra("cirq", "cirq-core", "cirq")
        if not isinstance(sampler, cirq.Sampler):
            raise DeviceError(
                f"A {type(sampler).__name__} is not a cirq.Sampler.",
                "Pass one, such as cirq.Simulator().",
            )
        if qubits is not None:
            qubits = [cirq.LineQubit(int(q)) if isinstance(q, Integral) else q for q in qubits]
            distinct = {q for q in qubits if isinstance(q, cirq.Qid) and q.dimension == 2}
            if len(distinct) < len(qubits):
                raise OptionError(
                    f"{qubits!r} is not a list of distinct Cirq qubits.",
                    "Give one for each qubit of the gate, such as cirq.LineQubit.range(2).",
                )
        self._sampler = sampler
        self._qubits = qubits
        self._confirm = confirm
        self._prices = checked_prices(prices)

    def sample(self, request: Request) -> Iterator[Counts]:
        """Yield counts batch by batch, in the order of the passes, or else shuffled against drift.

        Raises:
            DeviceError: If the sampler refuses a circuit or fails, or consent is withheld.
            LimitError: If a circuit is longer than the service takes.
            OptionError: If the gate has another number of qubits than the device was given.
        """
        from gatefid.devices.cirq.jobs import Jobs

        machine = self._machine()
        circuits = self._circuits(machine, request.gate, request.settings)
        if (longest := machine.longest) is not None:
            circuits.lengths(longest.unit).check(request.settings, longest, machine.name)
        tariff = self._tariff(machine, circuits)
        if machine.by_job or tariff is not None:
            yield from run_jobs(request, Jobs(machine, circuits, tariff), self._confirm)
        else:
            yield from self._in_batches(request, machine, circuits)

    def identity(self, qubits: int) -> DeviceIdentity:
        """Which device this is, for a gate on so many qubits.

        Without `qubits` of its own it names none: the gate then decides where it runs.
        """
        machine = self._machine()
        labels = None if self._qubits is None else _labels(self._qubits)
        details = machine.details()
        return DeviceIdentity(
            name=machine.name, qubits=labels, details=details or {}, distinct=details is not None
        )

    def _kept_qubits(self, gate: Gate) -> tuple[QubitLabel, ...] | None:
        """Those on which the gate runs, if the sampler is one that leaves it on its own."""
        machine = self._machine()
        if not machine.keeps_qubits:
            return None
        return _labels(self._circuits(machine, gate, plain_setting(gate.qubits)).qubits)

    def limits(self, gate: Gate) -> DeviceLimits:
        """What a plan of this gate should respect: the fee of a circuit, and the depth."""
        machine = self._machine()
        if machine.longest is None and self._prices is None:
            return DeviceLimits()
        circuits = self._circuits(machine, gate, plain_setting(gate.qubits))
        tariff, longest = self._tariff(machine, circuits), machine.longest
        depth = None if longest is None else circuits.lengths(longest.unit).max_depth(longest)
        return DeviceLimits(
            circuit_cost=None if tariff is None else tariff.fee_in_shots(),
            max_depth=depth,
        )

    def _machine(self) -> "Machine":
        from gatefid.devices.cirq.vendors import machine_for

        try:
            return machine_for(self._sampler)
        except Exception as error:  # a remote processor is asked for its device
            raise _failure(error) from error

    def _tariff(self, machine: "Machine", circuits: "Circuits") -> Tariff | None:
        if (prices := self._prices or machine.prices) is None:
            return None
        singles, pairs = circuits.gates_on(lambda n: n == 1), circuits.gates_on(lambda n: n > 1)
        return Tariff(prices, singles, pairs)

    def _circuits(self, machine: "Machine", gate: Gate, settings: Settings) -> "Circuits":
        from gatefid.devices.cirq.circuits import Circuits

        if self._qubits is not None and len(self._qubits) != gate.qubits:
            raise OptionError(
                f"The gate acts on {gate.qubits} qubit(s), but the device was given "
                f"{len(self._qubits)}.",
                "Name one Cirq qubit for each qubit of the gate.",
            )
        return Circuits(gate, settings, machine, self._qubits)

    def _in_batches(
        self, request: Request, machine: "Machine", circuits: "Circuits"
    ) -> Iterator[Counts]:
        """Many circuits to a call of `run_batch`, for a sampler that does not bill by the job."""
        from gatefid.devices.cirq.machine import outcomes_of

        settings = request.settings
        for caution in circuits.cautions:
            warnings.warn(caution, GatefidWarning, stacklevel=2)
        notes = tuple(dict.fromkeys([*circuits.notes, *circuits.cautions]))
        rng = np.random.default_rng(request.seed)
        order, run = _order(settings, machine.local, rng)
        calls = list(_batches(order, run, settings.shots))
        sizes = Order(
            shots=int(settings.shots.sum()),
            circuits=len(np.unique(settings.number)),
            jobs=sum(len(np.unique(run[rows])) for rows, _ in calls),
        )
        require_consent(self._confirm, sizes, machine.name)
        for rows, shots in calls:
            starts = np.flatnonzero(np.diff(run[rows], prepend=-1))
            runs = np.add.reduceat(shots, starts)
            programs = [circuits.circuit(row, settings) for row in rows[starts].tolist()]
            levels = self._run(machine, circuits, programs, runs, rng)
            owner = np.repeat(rows, shots)
            yield Counts(
                settings.number[owner],
                outcomes_of(levels),
                np.ones(len(owner), np.int64),
                warnings=notes,
                pass_index=None if settings.pass_index is None else settings.pass_index[owner],
            ).merged()

    def _run(
        self,
        machine: "Machine",
        circuits: "Circuits",
        programs: list[Any],
        shots: Ints,
        rng: np.random.Generator,
    ) -> Array:
        """The levels (shots, n) of a run of each circuit. Each is mixed, as samplers may sort."""
        try:
            with machine.seeded(np.random.RandomState(rng.integers(2**32, size=4))):
                results = self._sampler.run_batch(programs, repetitions=shots.tolist())
            runs = [machine.levels(result[0], circuits.qubits) for result in results]
        except Exception as error:
            raise _failure(error) from error
        if [run.shape for run in runs] != [(asked, len(circuits.qubits)) for asked in shots]:
            raise DeviceError(
                "The Cirq sampler did not return one outcome a qubit for each shot asked for.",
                "Turn off whatever discards or adds shots, such as post-selection or mitigation.",
            )
        return np.concatenate([run[rng.permutation(len(run))] for run in runs])


def _labels(qubits: Sequence[Any]) -> tuple[QubitLabel, ...]:
    import cirq

    return tuple(q.x if isinstance(q, cirq.LineQubit) else str(q) for q in qubits)


def _failure(error: Exception) -> DeviceError:
    return DeviceError(
        f"The Cirq sampler failed: {error!s:.400}",
        "If it refused a circuit, give an implementation in the device's own gates and choose "
        "coupled qubits. Otherwise run again.",
    )


def _order(settings: Settings, local: bool, rng: np.random.Generator) -> tuple[Ints, Ints]:
    """The rows in running order, and by row the run of a circuit that takes its shots.

    A simulator cannot drift, so there one run serves all the passes of a setting.
    """
    rows = np.arange(len(settings))
    if settings.pass_index is None:
        return rng.permutation(rows), rows
    return (np.argsort(settings.number, kind="stable"), settings.number) if local else (rows, rows)


def _batches(order: Ints, run: Ints, wanted: Ints) -> Iterator[tuple[Ints, Ints]]:
    """The rows of each call of the sampler, and the shots that it takes of each."""
    rows: list[int] = []
    shots: list[int] = []
    runs, room, previous = 0, _SHOTS_A_CALL, None
    columns = (order, run[order], wanted[order])
    for row, number, left in zip(*(column.tolist() for column in columns), strict=True):
        while left:
            if not room or (runs == _CIRCUITS_A_CALL and number != previous):
                yield np.array(rows), np.array(shots)
                rows, shots, runs, room, previous = [], [], 0, _SHOTS_A_CALL, None
            taken = min(left, room)
            rows.append(row)
            shots.append(taken)
            runs += number != previous
            left, room, previous = left - taken, room - taken, number
    if rows:
        yield np.array(rows), np.array(shots)
