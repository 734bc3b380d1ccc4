"""The measured sequences of one block, as a fit sees them: circuits and counts, and no scores."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gatefid.arrays import (
    Array,
    Codes,
    Complexes,
    Floats,
    Ints,
    Mask,
    from_digits,
    ranges,
    to_digits,
)
from gatefid.budget.rotations import kron
from gatefid.errors import LimitError
from gatefid.experiment.counts import LEAKED
from gatefid.experiment.layers import Layers
from gatefid.experiment.plan import Plan
from gatefid.experiment.rounds import Round
from gatefid.quantum.local_cliffords import CLIFFORDS
from gatefid.targets.factors import GateBlock

MAX_BUDGET_QUBITS = 3
"""A step of the model costs 25ⁿ operations for each of 2ⁿ outcomes, and has 2·4ⁿ parameters."""

_FEWEST_AT_A_DEPTH = 12


@dataclass(frozen=True, eq=False, kw_only=True)
class Sequences:
    """Sequences that start in |0…0⟩, alternate layers with `gate`, and end by measuring Z.

    Attributes:
        gate: The ideal unitary (d, d).
        one_qubit_gates: The unitaries (gates, 2, 2) that `layers` indexes.
        counts: By sequence, the shots of each of the d outcomes. If any shot was flagged as leaked,
            n more columns hold those, under the first qubit that was.
        is_probe: By sequence, whether it was built to amplify some error, and so is not random.
    """

    gate: Complexes
    one_qubit_gates: Complexes
    layers: Layers
    counts: Floats
    is_probe: Mask

    @property
    def qubits(self) -> int:
        return len(self.gate).bit_length() - 1

    @property
    def depth(self) -> Ints:
        return self.layers.depth

    @property
    def shots(self) -> Floats:
        shots: Floats = self.counts.sum(axis=1)
        return shots

    @property
    def has_flags(self) -> bool:
        return bool(self.counts.shape[1] > len(self.gate))

    @property
    def has_pulse(self) -> Mask:
        """By one-qubit gate, whether it is more than a Z rotation, which software does."""
        pulsed: Mask = np.abs(self.one_qubit_gates[:, 0, 1]) > 1e-9
        return pulsed

    def pulse_share(self) -> Floats:
        """By qubit, the share of the random sequences' layers that hold a pulse."""
        random = self.layers.take(~self.is_probe).in_order()
        share: Floats = self.has_pulse[random].mean(axis=0)
        return share

    def readout(self) -> Floats:
        """The chances (d, d) that the bits of a row are read as those of a column.

        Each qubit's come from the sequences without a gate. What none of them shows is flawless.
        """
        n, rows = self.qubits, self.depth == 0
        counts, bits = self.counts[rows, : 2**n], to_digits(np.arange(2**n), n)
        flips = np.abs(self.one_qubit_gates[self.layers.table[self.layers.start[rows]], 1, 0])
        factors = []
        for qubit in range(n):
            prepared = np.isclose(flips[:, qubit], [[0], [1]], atol=1e-6)
            seen = prepared @ counts @ np.eye(2)[bits[:, qubit]] + 1e-9 * np.eye(2)
            factors.append(seen / seen.sum(axis=1, keepdims=True))
        return kron(factors)

    def codes(self, rows: Ints) -> Codes:
        """The layers (depth + 1, rows, n) of sequences that are equally deep."""
        steps = np.arange(self.depth[rows[0]] + 1)[:, None]
        return self.layers.table[self.layers.start[rows] + steps]

    def take(self, rows: Array) -> "Sequences":
        layers = self.layers.take(rows)
        return replace(self, layers=layers, counts=self.counts[rows], is_probe=self.is_probe[rows])

    def thinned(self, steps: int, most: int | None = None) -> "Sequences":
        """The first random sequences of each depth, up to so many `steps` of a two-qubit block."""
        steps, bins, kept = steps * 16 // max(self.gate.size, 16), depth_bins(self.depth), []
        for each in np.unique(bins[~self.is_probe]).tolist():
            rows = np.flatnonzero((bins == each) & ~self.is_probe)
            fitting = int(np.searchsorted(np.cumsum(self.depth[rows]), steps))
            kept.append(rows[: max(fitting, _FEWEST_AT_A_DEPTH)][:most])
        return self.take(np.concatenate(kept))

    def __len__(self) -> int:
        return len(self.counts)


def blocks_of(plan: Plan) -> list[GateBlock]:
    """The blocks that a plan of random sequences scores apart."""
    return [GateBlock(block.qubits, block.matrix) for block in plan.sequences[0].blocks]


def check_width(blocks: Sequence[GateBlock]) -> None:
    """Refuse blocks that are too wide for the model."""
    if (widest := max(len(block.qubits) for block in blocks)) > MAX_BUDGET_QUBITS:
        raise LimitError(
            f"An error budget takes gates of up to {MAX_BUDGET_QUBITS} qubits, and layers of them "
            f"side by side, but this target connects {widest} qubits.",
            "Diagnose its smaller gates one at a time, or use `estimate` for its fidelity.",
        )


def joined_if_narrow(blocks: Sequence[GateBlock]) -> list[GateBlock]:
    """Two qubits are fitted as one block even if no gate joins them, since an error may."""
    if [block.qubits for block in blocks] != [(0,), (1,)]:
        return list(blocks)
    return [GateBlock((0, 1), kron([block.matrix for block in blocks]))]


def sequences_of(
    rounds: Sequence[Round],
    block: GateBlock,
    *,
    gated: bool = True,
    settings: Sequence[Ints] | None = None,
) -> Sequences:
    """What amplified rounds measured of one block.

    Args:
        rounds: Rounds of random sequences, of probes, or of both.
        block: The qubits, and the ideal gate on them.
        gated: False for the sequences of the layers alone, whose gate is the identity.
        settings: For each round, the only settings to take.
    """
    size, qubits = len(block.matrix), list(block.qubits)
    pieces, tables, probes = [], [], []
    for place, (plan, counts) in enumerate(rounds):
        layers = plan.settings.layers
        assert layers is not None, "an amplified plan has layers"
        table = count_table(counts.setting, counts.outcome[:, qubits], counts.count, plan.circuits)
        rows = np.arange(plan.circuits) if settings is None else settings[place]
        rows = rows[(plan.settings.gated[rows] == gated) & table[rows].any(axis=1)]
        steps = ranges(layers.start[rows], layers.depth[rows] + 1)
        pieces.append(Layers.packed(layers.table[steps[:, None], qubits], layers.depth[rows]))
        tables.append(table[rows])
        probes.append(np.full(len(rows), plan.probes))
    return Sequences(
        gate=block.matrix if gated else np.eye(size, dtype=np.complex128),
        one_qubit_gates=CLIFFORDS,
        layers=Layers.join(pieces),
        counts=without_empty_flags(np.concatenate(tables), size),
        is_probe=np.concatenate(probes),
    )


def count_table(sequence: Ints, outcome: Codes, count: Ints, sequences: int) -> Floats:
    """Rows of counts as a table (sequences, d + n), with the columns of `Sequences.counts`."""
    n = outcome.shape[1]
    flagged, columns = outcome == LEAKED, 2**n + n
    column = np.where(flagged.any(axis=1), 2**n + flagged.argmax(axis=1), from_digits(outcome & 1))
    cells = np.bincount(sequence * columns + column, count, sequences * columns)
    return cells.reshape(sequences, columns).astype(np.float64)


def without_empty_flags(table: Floats, size: int) -> Floats:
    """A table of `count_table`, cut to its first `size` columns if nothing was flagged."""
    return table if table[:, size:].any() else table[:, :size]


def depth_bins(depth: Ints) -> Ints:
    """A number for each sequence that rises with its depth, and is shared within a factor 1.4."""
    bins: Ints = np.floor(2 * np.log2(depth + 0.6)).astype(np.int64)
    return bins
