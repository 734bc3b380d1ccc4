"""Simulate the sequences of a chip block by block, where its noise model is local.

The gate and the 24 layers are taken from circuits as they would be sent, and each instruction is
followed by its error in the model. Qubits that no instruction joins stay independent. So the time
grows with the number of blocks, where Aer's would double with each qubit.
"""

from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from gatefid.arrays import Codes, Floats, Ints, to_digits
from gatefid.devices.base import Request
from gatefid.devices.batching import Batch, JobLimits
from gatefid.devices.cloud import Submitted
from gatefid.devices.ledger import Tally
from gatefid.devices.qiskit.compiling import CompiledGate
from gatefid.devices.qiskit.local import ChipRunner, place_of
from gatefid.devices.qiskit.runners import Runner
from gatefid.devices.qiskit.service import QiskitService
from gatefid.devices.qiskit.templates import Builder
from gatefid.devices.qiskit.transfer import NotLocalError, Played, Transfers
from gatefid.experiment.layers import Layers
from gatefid.experiment.settings import Settings
from gatefid.parallel import run_tasks
from gatefid.quantum.local_cliffords import CLIFFORDS
from gatefid.targets.circuit import Circuit, Op
from gatefid.targets.target import Target

_WIDEST_BLOCK = 4
"""A wider block's matrix takes longer to apply than Aer takes for its instructions."""

_AER_QUBITS = 8
"""Up to this width, an Aer simulator that models no chip runs its circuits itself."""

_BITS_A_JOB = 1 << 24

_CHECKED_LAYERS = np.array([5, 1, 22, 14, 0, 19])
"""A sequence in which every kind of pulse follows a Z rotation."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Block:
    """The qubits that the compiled gate joins: first its own, and then any that it routes through.

    Attributes:
        columns: The places of its own qubits among those of the gate under test.
        turns: The matrix of each Clifford gate on each of its own qubits, errors included.
        step: That of the gate on the whole block.
        effects: The chances of the outcomes, from the Pauli expectations of the whole block.
    """

    columns: list[int]
    turns: Floats
    step: Floats
    effects: Floats

    def chances(self, table: Codes, depth: Ints, gated: Codes) -> Floats:
        """Those (sequences, outcomes) of sequences whose layers lie in order in `table`."""
        from gatefid.devices.qiskit.block_kernel import final_states

        start = _product([np.array([1.0, 0, 0, 1])] * (len(self.step).bit_length() // 2))
        step = np.ascontiguousarray(self.step.T)
        return final_states(start, self.turns, step, table, depth, gated) @ self.effects.T


class BlockService(QiskitService):
    """Takes the place of the backend's jobs. Its handles are the results themselves."""

    def __init__(
        self,
        runner: Runner,
        gate: CompiledGate,
        builder: Builder,
        blocks: Sequence[Block],
        executor: Executor | None,
    ) -> None:
        super().__init__(runner, gate, builder)
        self._blocks, self._executor = blocks, executor
        shots = max(_BITS_A_JOB // max(len(gate.start), 16), 1)
        self.limits = JobLimits(shots, executions=shots, gates=4 * shots)
        self.resumable = False

    def submit(
        self, settings: Settings, batches: list[Batch], rng: np.random.Generator
    ) -> Iterator[Submitted]:
        for rows, shots in batches:
            tally = self._simulate(settings.take(rows), shots, rng)
            yield Submitted(id="(simulated)", handle=tally, rows=rows, shots=shots)

    def read(self, handle: Any, shots: int) -> Tally:
        tally: Tally = handle
        return tally

    def _simulate(self, settings: Settings, shots: int, rng: np.random.Generator) -> Tally:
        assert settings.layers is not None
        table, depth = settings.layers.in_order(), settings.layers.depth
        gated = settings.gated.astype(np.uint8)
        tasks = [
            (block, np.ascontiguousarray(table[:, block.columns]), depth, gated, shots, seed)
            for block, seed in zip(
                self._blocks, rng.integers(0, 2**63, len(self._blocks)), strict=True
            )
        ]
        place = np.repeat(np.arange(len(settings)), shots)
        bits = np.empty((len(place), settings.qubits), np.uint8)
        outcomes = run_tasks(_outcomes, tasks, self._executor, None)
        for block, outcome in zip(self._blocks, outcomes, strict=True):
            bits[:, block.columns] = to_digits(outcome, len(block.columns))
        return place, bits, np.ones(len(place), np.int64)


def service_for(
    runner: Runner, gate: CompiledGate, builder: Builder, request: Request
) -> QiskitService:
    """The simulation by blocks where it serves, and otherwise the backend's own jobs."""
    if (
        isinstance(runner, ChipRunner)
        and request.settings.layers is not None
        and (runner.is_chip or len(gate.start) > _AER_QUBITS)
    ):
        with suppress(NotLocalError):
            blocks = blocks_of(runner, gate, builder)
            return BlockService(runner, gate, builder, blocks, request.executor)
    return QiskitService(runner, gate, builder)


def blocks_of(runner: ChipRunner, gate: CompiledGate, builder: Builder) -> list[Block]:
    """The blocks of the sequences that `builder` makes.

    Raises:
        NotLocalError: They cannot be simulated in this way.
    """
    own = _played(gate.circuit)
    groups = _groups(gate, own)
    singles = [np.array([number]) for number in range(len(CLIFFORDS))]
    *layers, whole = _as_sent(builder, [*singles, _CHECKED_LAYERS], len(gate.start))
    _check_composed(whole, [layers[number] for number in _CHECKED_LAYERS], own)
    places = {step.place for steps in (own, *layers) for step in steps}
    places |= {("measure", (qubit,)) for qubit in gate.start}
    transfers = Transfers(runner.model_at(places), runner.matrices)
    by_qubit, own_by_qubit = [_by_qubit(layer) for layer in layers], _by_qubit(own)
    blocks = []
    for qubits in groups:
        measured = [qubit for qubit in qubits if qubit in gate.start]
        if not measured:
            continue
        turns = [[transfers.of(each.get(q, ()), [q]) for each in by_qubit] for q in measured]
        spare = [np.eye(4)[:1]] * (len(qubits) - len(measured))
        inside = {id(step) for qubit in qubits for step in own_by_qubit.get(qubit, ())}
        blocks.append(
            Block(
                columns=[gate.start.index(qubit) for qubit in measured],
                turns=np.array(turns),
                step=transfers.of([step for step in own if id(step) in inside], qubits),
                effects=_product([*map(transfers.reading, measured), *spare]),
            )
        )
    return blocks


def _outcomes(
    block: Block, table: Codes, depth: Ints, gated: Codes, shots: int, seed: int
) -> Codes:
    """The outcome of each shot, sequence by sequence."""
    edges = block.chances(table, depth, gated)[:, :-1].cumsum(axis=1)
    draws = np.random.default_rng(seed).random((len(depth), shots))
    outcomes = np.zeros(draws.shape, np.uint8)
    for edge in edges.T:
        outcomes += edge[:, None] <= draws
    return outcomes.ravel()


def _product(factors: Sequence[Floats]) -> Floats:
    product: Any = np.ones(1)
    for factor in factors:
        product = np.kron(product, factor)
    return np.asarray(product, np.float64)


def _played(circuit: Any) -> list[Played]:
    return [
        Played(step.operation, place_of(circuit, step))
        for step in circuit.data
        if step.name not in ("barrier", "measure") and step.qubits
    ]


def _as_sent(builder: Builder, sequences: Sequence[Ints], qubits: int) -> list[list[Played]]:
    """The instructions of sequences that have the same Clifford gates on every qubit."""
    table = np.repeat(np.concatenate(sequences).astype(np.uint8)[:, None], qubits, axis=1)
    rows = np.arange(len(sequences))
    unused = np.zeros((len(rows), qubits), np.uint8)
    settings = Settings(
        prepare=unused,
        measure=unused,
        shots=np.ones_like(rows),
        gated=np.ones(len(rows), bool),
        number=rows,
        layers=Layers.packed(table, np.array([len(each) - 1 for each in sequences])),
    )
    circuits = {
        row: circuit.assign_parameters(values) if len(values) else circuit
        for own, (circuit, angles) in builder.sweeps(settings, rows)
        for row, values in zip(own.tolist(), angles, strict=True)
    }
    return [_played(circuits[row]) for row in rows.tolist()]


def _check_composed(whole: list[Played], layers: list[list[Played]], own: list[Played]) -> None:
    """A builder may adapt a step to those before it, as when it carries Z rotations along."""
    composed = [*layers[0], *(step for layer in layers[1:] for step in (*own, *layer))]
    if _by_qubit(whole) != _by_qubit(composed):
        raise NotLocalError
    if any(len(step.place[1]) > 1 for layer in layers for step in layer):
        raise NotLocalError


def _by_qubit(steps: Sequence[Played]) -> dict[int, list[Played]]:
    found: dict[int, list[Played]] = {}
    for step in steps:
        for qubit in step.place[1]:
            found.setdefault(qubit, []).append(step)
    return found


def _groups(gate: CompiledGate, steps: Sequence[Played]) -> list[list[int]]:
    """The physical qubits that the steps join, with the gate's own first in each group."""
    joins = tuple(Op("unitary", step.place[1], (), np.zeros(0, np.complex128)) for step in steps)
    parts = Target("joins", Circuit(gate.circuit.num_qubits, joins)).components
    if max(len(part.qubits) for part in parts) > _WIDEST_BLOCK:
        raise NotLocalError
    spare = set(range(gate.circuit.num_qubits)).difference(gate.start)
    return [sorted(part.qubits, key=spare.__contains__) for part in parts]
