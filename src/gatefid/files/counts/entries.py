"""Count dictionaries, one for each circuit that was run, laid out as rows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

import numpy as np

from gatefid.errors import DataError
from gatefid.files.counts.labels import measured_qubits
from gatefid.files.counts.rows import CountRows
from gatefid.files.counts.shot_lists import count_table, unwrapped
from gatefid.targets.frameworks import is_from
from gatefid.text.column import Column, Origin
from gatefid.text.records import cell_of


@dataclass(frozen=True, eq=False, kw_only=True)
class Entry:
    """One circuit's counts. Its setting is named by `setting`, by `labels`, or by both.

    Attributes:
        place: Where it stands in its source, as a message names it.
        counts: Its results, in any form that `count_table` reads.
        run: Equal for entries that were measured together.
        shots: The total that the source states, if any.
        lost: Further counts, each under a word for leaked or lost.
    """

    place: str
    counts: Any
    setting: str | None = None
    labels: tuple[str, str] | None = None
    run: str = ""
    shots: str = ""
    in_qiskit_order: bool = False
    lost: tuple[tuple[str, Any], ...] = ()


def entry_rows(
    entries: Sequence[Entry], name: str, notes: Sequence[str] = (), qubits: int | None = None
) -> CountRows:
    """A row for each outcome of each entry. Its origin numbers the entries from 0."""
    outcomes: list[Any] = []
    amounts: list[str] = []
    sizes, in_qiskit_order, in_target_order = [], [], []
    for entry in entries:
        results = unwrapped(entry.counts)
        width = qubits if entry.labels is None else measured_qubits(entry.labels[1])
        table = count_table(results, width, f"{name}, {entry.place}")
        counts = [*table.items(), *entry.lost]
        if (entry.setting is None, entry.labels is None) != (
            entries[0].setting is None,
            entries[0].labels is None,
        ):
            raise DataError(
                f"{name}, {entry.place}: the setting is not named as in {entries[0].place}.",
                "Use setting ids throughout, or prepare and measure throughout.",
            )
        outcomes += (outcome for outcome, _ in counts)
        amounts += (str(count) for _, count in counts)
        sizes.append(len(counts))
        in_qiskit_order.append(
            entry.in_qiskit_order or is_from(results, "qiskit", "Counts", "BitArray")
        )
        in_target_order.append(is_from(results, "cirq", "Result"))
    owner = np.repeat(np.arange(len(entries)), sizes).astype(np.int64)
    origin = Origin(name=name, numbers=owner, place=lambda number: entries[number].place)
    filled = [entry for entry, size in zip(entries, sizes, strict=True) if size]
    _, row = np.unique(owner, return_inverse=True)

    def spread(heading: str, cells: list[str]) -> Column:
        column = Column.of(heading, cells, origin)
        return replace(column, index=column.index[row])

    ids = [entry.setting for entry in filled if entry.setting is not None]
    pairs = [entry.labels for entry in filled if entry.labels is not None]
    prepare, measure = [pair[0] for pair in pairs], [pair[1] for pair in pairs]
    return CountRows(
        outcome=Column.of("outcome", _outcome_texts(outcomes, origin), origin),
        amount=Column.of("count", amounts, origin),
        ids=spread("setting", ids) if ids else None,
        labels=(spread("input", prepare), spread("basis", measure)) if pairs else None,
        shots=spread("number of shots", [entry.shots for entry in filled]),
        runs=(spread("run", [entry.run for entry in filled]),),
        in_qiskit_order=np.array(in_qiskit_order, bool)[owner],
        in_target_order=np.array(in_target_order, bool)[owner],
        notes=tuple(notes),
    )


def _outcome_texts(keys: list[Any], origin: Origin) -> list[str]:
    """An integer key is the value of the bits, and a tuple lists them."""
    numbers = {int(key) for key in set(keys) if isinstance(key, Integral)}
    if numbers and max(numbers) > 1 and not "".join(map(str, numbers)).strip("01"):
        raise origin.error(
            keys.index(max(numbers)),
            f"the outcome {max(numbers)} could be a number or a string of bits.",
            "Give outcomes as strings.",
        )
    return [key if isinstance(key, str) else _outcome_text(key) for key in keys]


def _outcome_text(key: object) -> str:
    if isinstance(key, Integral):
        return hex(int(key))
    return cell_of(key)
