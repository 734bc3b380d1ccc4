"""The bias that is left when initial-state errors are corrected as if they were readout errors.

A qubit that starts in |1⟩ with chance e looks to a calibration like one that is misread, so the
correction undoes that flip after the gate, though it struck before. The counts cannot tell how much
of a rate is of this kind; they only bound e. Each limit here holds for every channel and every e
up to that bound. docs/proof-calibration.md derives them.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from gatefid.arrays import Floats
from gatefid.direct.protocols.base import Interval
from gatefid.direct.protocols.inputs import Inputs
from gatefid.direct.protocols.misreading import product
from gatefid.targets.target import Target

_MOST_CHECKED_QUBITS = 8
"""Outputs of wider blocks are taken to be entangled, which only widens the limits."""


class Absorbed(ABC):
    """Turns limits on a corrected fidelity into limits on the gate's own."""

    @abstractmethod
    def limits(self, low: float, high: float) -> Interval:
        """Limits past 0 or 1 say no more than 0 or 1."""

    def half_width(self, fidelity: float) -> float:
        """What is left at this fidelity however many shots are taken."""
        low, high = self.limits(fidelity, fidelity)
        return min((high - low) / 2, 0.5)


def absorbed_errors(target: Target, inputs: Inputs, most: Floats) -> Absorbed:
    """The bias under these inputs, if qubit i starts in |1⟩ with a chance of at most `most[i]`."""
    if not inputs.entangled or target.qubits == 1:
        # On a qubit that the gate leaves to itself, the flip and its undoing cancel exactly.
        most = most.copy()
        most[[block.qubits[0] for block in target.blocks if len(block.qubits) == 1]] = 0
    if inputs.for_process:
        # On the six eigenstates a flipped start is X, Y or Z, each with chance e/2.
        return _Cancelling(struck=most / (2 - 3 * most), undone=most / (2 - most), kinds=3)
    odds = most / (1 - most)
    if not most.any() or (not inputs.entangled and _keeps_products(target, inputs)):
        return _Cancelling(struck=odds, undone=odds, kinds=1)
    return _Entangled(odds=odds)


@dataclass(frozen=True, eq=False, kw_only=True)
class _Cancelling(Absorbed):
    """The bias cancels to first order: what is left is about n·e² + e·(1 − F).

    By qubit, each of `kinds` errors strikes with the odds `struck` against none, and the correction
    subtracts each with the relative weight `undone`.
    """

    struck: Floats
    undone: Floats
    kinds: int

    def limits(self, low: float, high: float) -> Interval:
        a, b = self.kinds * self.struck, self.undone
        most = float(b.max())
        if not most:
            return low, high
        any_error = product(a) - 1
        mixed_in = float(self.struck.max()) + most**2
        gain = product(a * b / (1 - a * b))
        if mixed_in < 1:
            low = (min(low / gain, low) - most**2 * any_error - mixed_in) / (1 - mixed_in)
        else:
            low = min(low, 0.0)
        # A qubit's second-order gain and loss oppose each other, so its worst e lies inside.
        level = min(max(high, 1e-3), 1.0)
        worst = np.minimum(b, most / (2 * level))
        opposed = float((a / np.maximum(b, 1e-300)) @ (worst * (most - level * worst)))
        rest = float(a @ b) ** 2 / 2 + most * (any_error - float(a.sum()))
        above = max(high, level) + opposed + rest
        return low, above + max(1 - above, 0) * most / (1 + most)


@dataclass(frozen=True, eq=False, kw_only=True)
class _Entangled(Absorbed):
    """Undoing a flip on a qubit of an entangled output adds up to e/2 more than the flip took."""

    odds: Floats

    def limits(self, low: float, high: float) -> Interval:
        r = self.odds
        e, most = r / (1 + r), float(r.max())
        gain = product((1 - e / 2) / (1 - r) - 1)
        pairs = ((product(e) + product(-e)) / 2 - 1) * product(2 * e / (1 - 2 * e))
        low = (min((low - pairs) / gain, low) - most) / (1 - most)
        return low, max(high - 1, 0) + min(high, 1) * product(-r) + (product(2 * r) - 1) / 2


@lru_cache(maxsize=4)
def _keeps_products(target: Target, inputs: Inputs) -> bool:
    """Whether every ideal output is a product state."""
    for qubits, block in target.blocks:
        if len(qubits) > _MOST_CHECKED_QUBITS:
            return False
        if len(qubits) == 1:
            continue
        outputs = block.outputs(inputs.on(qubits).all())
        for qubit in range(len(qubits)):
            split = outputs.reshape(len(outputs), 1 << qubit, 2, -1)
            reduced = np.einsum("siaj,sibj->sab", split, split.conj())
            if np.abs(np.linalg.det(reduced)).max() > 1e-14:
                return False
    return True
