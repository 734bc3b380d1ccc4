"""Settings: what to prepare, what to measure, and how often."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gatefid.arrays import Array, Codes, Ints, Mask, distinct_rows
from gatefid.experiment.layers import Layers
from gatefid.quantum import states
from gatefid.report.markup import shortened
from gatefid.report.tables import table_html, table_text

_HEAD, _TAIL, _CELL = 8, 2, 32


class _Fields(NamedTuple):
    number: int
    prepare: str
    measure: str
    shots: int
    gated: bool


class Setting(_Fields):
    """One row of a plan, as a device sees it. It unpacks into its five fields, without `layers`.

    Attributes:
        number: The row in the plan, by which counts are reported.
        prepare: Two characters a qubit (`Z+X-`), or `mub:BASIS:STATE`.
        measure: A letter a qubit. Under `I` the bit is reported but not used.
        shots: How often to run the row.
        gated: False where the gate must be left out: in a calibration, or between reference layers.
        layers: None, or for a sequence integers (m + 1, n) into `CLIFFORDS`. From |0…0⟩, run the
            layers with the gate between them (nothing if not `gated`), and measure Z.

    Example:
        >>> setting, *others = gatefid.plan("cz", seed=1).settings
        >>> len(setting.prepare), len(setting.measure), setting.gated, setting.layers
        (4, 2, True, None)
    """

    layers: Ints | None = None


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Settings:
    """A table of settings. Iterating gives a `Setting` for each row.

    Attributes:
        prepare: Codes (rows, n) of `quantum.states`, as in `measure`.
        layers: Where the rows are sequences, their layers. They then all start in |0…0⟩ and end
            with a measurement of Z.
        pass_index: Where the table is a schedule, each row's pass, from 0. Numbers then repeat.

    Example:
        >>> settings = gatefid.plan("x", shots=600, seed=1).settings
        >>> 0 < sum(setting.shots for setting in settings) <= 600
        True
    """

    prepare: Codes
    measure: Codes
    shots: Ints
    gated: Mask
    number: Ints
    layers: Layers | None = None
    pass_index: Ints | None = None

    @classmethod
    def of(cls, prepare: Codes, measure: Codes, shots: Ints) -> "Settings":
        """Settings that all run the gate, numbered from 0."""
        rows = len(shots)
        return cls(
            prepare=prepare,
            measure=measure,
            shots=shots,
            gated=np.ones(rows, bool),
            number=np.arange(rows, dtype=np.int64),
        )

    @classmethod
    def join(cls, tables: Sequence["Settings"]) -> "Settings":
        """The tables one after another, numbered from 0."""
        shots = np.concatenate([table.shots for table in tables])
        layers = [table.layers for table in tables if table.layers is not None]
        return cls(
            prepare=np.concatenate([table.prepare for table in tables]),
            measure=np.concatenate([table.measure for table in tables]),
            shots=shots,
            gated=np.concatenate([table.gated for table in tables]),
            number=np.arange(len(shots), dtype=np.int64),
            layers=Layers.join(layers) if layers else None,
        )

    @property
    def qubits(self) -> int:
        return int(self.prepare.shape[1])

    @property
    def gates(self) -> Ints:
        """By row, how often one shot applies the gate."""
        gates: Ints = self.gated * (np.int64(1) if self.layers is None else self.layers.depth)
        return gates

    def take(self, rows: Array | slice) -> "Settings":
        """Some of the rows, which keep their numbers."""
        return Settings(
            prepare=self.prepare[rows],
            measure=self.measure[rows],
            shots=self.shots[rows],
            gated=self.gated[rows],
            number=self.number[rows],
            layers=None if self.layers is None else self.layers.take(rows),
            pass_index=None if self.pass_index is None else self.pass_index[rows],
        )

    def circuits(self) -> tuple[Ints, Ints]:
        """One row of each distinct circuit, and the circuit of every row."""
        if self.layers is not None:
            seen: dict[bytes, int] = {}
            keys = [self.layers.of(row).tobytes() for row in range(len(self))]
            kind = np.array([seen.setdefault(key, len(seen)) for key in keys], np.int64)
            return distinct_rows(kind, self.gated.astype(np.uint8))
        return distinct_rows(self.prepare, self.measure, self.gated.astype(np.uint8))

    def by_input(self) -> "Settings":
        """The rows that run the gate, with equal inputs, and those of one basis, together."""
        gated = self.take(self.gated)
        group = distinct_rows(gated.prepare >> 1, gated.prepare & 1)[1]
        return gated.take(np.argsort(group, kind="stable"))

    def remaining(self, taken: Ints) -> "Settings":
        """The rows that are short of shots after `taken`, with the shots that each lacks."""
        lacking = self.shots - taken
        return replace(self, shots=lacking).take(lacking > 0)

    def __len__(self) -> int:
        return len(self.shots)

    def __repr__(self) -> str:
        return f"{table_text(_cells(self))}\n{_total(self)}"

    def _repr_html_(self) -> str:
        return table_html(_cells(self), _total(self))

    def __iter__(self) -> Iterator[Setting]:
        for row in range(len(self)):
            setting = Setting(
                int(self.number[row]),
                prepare_text(self.prepare[row]),
                measure_text(self.measure[row]),
                int(self.shots[row]),
                bool(self.gated[row]),
            )
            if self.layers is not None:
                setting.layers = self.layers.of(row).astype(np.int64)
            yield setting


def bits_text(bits: Codes) -> str:
    """A row of bits as 0s and 1s, with 2 for a qubit that leaked or was lost."""
    return (bits + ord("0")).astype(np.uint8).tobytes().decode()


def prepare_text(prepare: Codes) -> str:
    """The label of one input. BASIS is 0 for the computational basis, otherwise 1 + a."""
    if prepare[0] < states.MUB_COMPUTATIONAL:
        return "".join([states.INPUT_LABELS[code] for code in prepare.tolist()])
    phased = prepare[0] >= states.MUB_PHASED
    basis = 1 + int(bits_text(states.basis_bits(prepare)), 2) if phased else 0
    return f"mub:{basis}:{bits_text(prepare & 1)}"


def measure_text(measure: Codes) -> str:
    """The label of one measurement."""
    return "".join([states.PAULI_LETTERS[code] for code in measure.tolist()])


def _cells(settings: Settings) -> list[list[str]]:
    """The first and the last rows, for showing."""
    rows = np.arange(len(settings))
    cut = len(rows) > _HEAD + _TAIL + 1
    shown = settings.take(np.concatenate([rows[:_HEAD], rows[-_TAIL:]]) if cut else rows)
    middle = ["prepare", "measure"] if settings.layers is None else ["depth"]
    table = [["number", *middle, "shots", "gated"]]
    for row in shown:
        middle = [row.prepare, row.measure] if row.layers is None else [str(len(row.layers) - 1)]
        cells = [str(row.number), *middle, f"{row.shots:,}", "yes" if row.gated else "no"]
        table.append([shortened(cell, _CELL) for cell in cells])
    if shown.pass_index is not None:
        for cells, label in zip(table, ["pass", *(shown.pass_index + 1)], strict=True):
            cells.append(str(label))
    if cut:
        table.insert(_HEAD + 1, ["…"] * len(table[0]))
    return table


def _total(settings: Settings) -> str:
    return f"{len(settings):,} settings, {int(settings.shots.sum()):,} shots"
