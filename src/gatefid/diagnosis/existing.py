"""A user's own circuits with their counts, as the sequences of each block."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from numbers import Real

import numpy as np

from gatefid.arrays import Codes, Complexes, Ints
from gatefid.budget.pure_states import final_states
from gatefid.budget.sequences import Sequences, count_table, without_empty_flags
from gatefid.diagnosis.circuits import layers_between
from gatefid.errors import DataError, LimitError, TargetError
from gatefid.experiment.counts import LEAK_MARKS, LEAKED
from gatefid.experiment.layers import Layers
from gatefid.notes import Note, Topic
from gatefid.targets.factors import GateBlock
from gatefid.targets.kinds import Endianness
from gatefid.targets.load import path_of
from gatefid.targets.matrices import is_little

_CODES = {"0": 0, "1": 1} | dict.fromkeys(LEAK_MARKS.lower(), LEAKED)

_PAIRS = "Give a list of pairs (circuit, counts), with counts such as {'00': 48, '11': 52}."

_OVERWHELMING = 100.0
"""The log-likelihood by which the other order of the bits must win."""

_OPEN_ORDER = Note(
    Topic.ORDER,
    "These circuits do not show the order of the bits, so qubit 0 was taken to be on the left. If "
    "it is on the right, as Qiskit has it, the qubits' shares are mixed up. Say which with "
    "bit_order (--bit-order).",
)


def existing_sequences(
    data: Iterable[object], blocks: Sequence[GateBlock], bit_order: Endianness | None
) -> tuple[dict[tuple[int, ...], Sequences], list[Note]]:
    """The sequences by each block's qubits, and what to say of them.

    Args:
        data: Pairs of a circuit and its counts.
        blocks: The gates of the target.
        bit_order: That of the outcomes. None is "big", unless the data plainly shows the other.

    Raises:
        DataError: The data cannot be read, or says nothing about the gate.
    """
    qubits, rows = sum(len(block.qubits) for block in blocks), []
    layers: list[list[Complexes]] = []
    for place, pair in enumerate(data):
        if not isinstance(pair, Sequence) or isinstance(pair, str) or len(pair) != 2:
            raise DataError(f"Entry {place} of the data is not a circuit with counts.", _PAIRS)
        name = str(path_of(pair[0]) or f"Circuit {place}")
        try:
            between = layers_between(pair[0], blocks, name)
        except (TargetError, LimitError) as error:
            raise DataError(f"{name}: {error.cause}", error.remedy) from None
        outcome, count = _read_counts(pair[1], qubits, name)
        if count.any():
            rows.append((np.full(len(count), len(layers)), outcome, count))
            layers.append(between)
    if not rows:
        raise DataError("The data holds no shots.", _PAIRS)
    sequence, outcome, count = map(np.concatenate, zip(*rows, strict=True))
    empty = [
        _unmeasured(block, own)
        for block, own in zip(blocks, zip(*layers, strict=True), strict=True)
    ]

    def counted(bits: Codes) -> dict[tuple[int, ...], Sequences]:
        tables = [count_table(sequence, bits[:, b.qubits], count, len(layers)) for b in blocks]
        return {
            block.qubits: replace(own, counts=without_empty_flags(table, len(block.matrix)))
            for block, own, table in zip(blocks, empty, tables, strict=True)
        }

    little = is_little(bit_order or "big")
    given, other = counted(outcome[:, :: 1 - 2 * little]), counted(outcome[:, :: 2 * little - 1])
    lead = _agreement(other.values()) - _agreement(given.values())
    if lead < _OVERWHELMING:
        is_open = bit_order is None and qubits > 1 and lead > -_OVERWHELMING
        return given, [_OPEN_ORDER] if is_open else []
    better = "big" if little else "little"
    side = "left" if little else "right"
    said = f"The outcomes fit the circuits far better with qubit 0 on the {side}"
    if bit_order is not None:
        raise DataError(f"{said}.", f"Give bit_order={better!r} (--bit-order {better}).")
    return other, [
        Note(Topic.ORDER, f"{said}, as Qiskit has it, and were read so (bit_order={better!r}).")
    ]


def _read_counts(counts: object, qubits: int, name: str) -> tuple[Codes, Ints]:
    """From a dictionary of counts, or from a list with the outcome of each shot."""
    if isinstance(counts, list | tuple) and all(isinstance(each, str) for each in counts):
        counts = Counter(counts)
    if not isinstance(counts, Mapping):
        raise DataError(f"The counts of {name} are a {type(counts).__name__}.", _PAIRS)
    outcomes = np.zeros((len(counts), qubits), np.uint8)
    for row, (key, count) in enumerate(counts.items()):
        text = "".join(map(str, key)) if isinstance(key, tuple) else str(key)
        text = text.replace(" ", "").lower()
        if isinstance(key, int | np.integer) or re.fullmatch("0x[0-9a-f]+", text):
            text = f"{int(text, 0):0{qubits}b}"
        if len(text) != qubits or not set(text) <= set(_CODES):
            raise DataError(
                f"The outcome {key!r} of {name} is not {qubits} bit{'s' * (qubits > 1)}.",
                "Write a 0 or 1 for each qubit of the target, and 2 for one that leaked.",
            )
        if not isinstance(count, Real) or not 0 <= float(count) < 2**53 or float(count) % 1:
            raise DataError(
                f"The count {count!r} of {name} is not a whole number of shots.",
                "Give raw counts, and no frequencies or corrected values.",
            )
        outcomes[row] = [_CODES[letter] for letter in text]
    return outcomes, np.array(list(counts.values()), np.int64)


def _unmeasured(block: GateBlock, layers: Sequence[Complexes]) -> Sequences:
    depth = np.array([len(own) - 1 for own in layers], np.int64)
    if len(np.unique(depth)) < 2:
        qubits = f"qubit{'s' * (len(block.qubits) > 1)} {', '.join(map(str, block.qubits))}"
        if not depth.any():
            raise DataError(
                f"No circuit applies the target to {qubits}.",
                "Give the gate that they repeat as the target.",
            )
        raise DataError(
            f"Every circuit applies the gate on {qubits} equally often, so its error cannot be "
            "told from that of preparation and readout.",
            "Add circuits of other depths.",
        )
    gates = np.concatenate(layers).reshape(-1, 2, 2)
    return Sequences(
        gate=block.matrix,
        one_qubit_gates=gates,
        layers=Layers.packed(np.arange(len(gates)).reshape(-1, len(block.qubits)), depth),
        counts=np.zeros((len(depth), len(block.matrix))),
        is_probe=np.zeros(len(depth), bool),
    )


def _agreement(blocks: Iterable[Sequences]) -> float:
    """The log-likelihood of a gate that is right half of the time, and otherwise random."""
    total = 0.0
    for data in blocks:
        d = len(data.gate)
        ideal = np.abs(final_states(data, data.gate[None])[0]) ** 2
        total += float((data.counts[:, :d] * np.log((d * ideal + 1) / 2)).sum())
    return total
