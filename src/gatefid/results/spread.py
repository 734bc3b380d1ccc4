"""How the errors of many gates are spread: those of a layer, or of a whole chip."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass

from gatefid.results.findings import Estimate, Findings


@dataclass(frozen=True, kw_only=True)
class Spread:
    """The median gate, the best and the worst certified ones, and a median gate's precision.

    `relative_width` is the median of the half-widths, each as a share of its gate's error. It is
    None unless most gates have one.
    """

    median: Estimate
    best: Estimate | None
    worst: Estimate | None
    relative_width: float | None


def spread_of(gates: Sequence[Estimate]) -> Spread:
    """The intervals of `gates` must hold together. The median's then holds whenever they do."""
    certified = [gate for gate in gates if gate.interval is not None]
    ranked = sorted(certified, key=lambda gate: gate.gate_error or 0)
    values = [gate.average_fidelity for gate in gates if gate.average_fidelity is not None]
    # A median rises with each of its numbers, and a gate without an interval may lie anywhere.
    lows, highs = zip(*(gate.interval or (0.0, 1.0) for gate in gates), strict=True)
    is_limited = 2 * len(certified) > len(gates)
    width = statistics.median(map(_relative_width, gates))
    return Spread(
        median=Estimate(
            qubits=(),
            average_fidelity=statistics.median(values) if values else None,
            stderr=None,
            interval=(statistics.median(lows), statistics.median(highs)) if is_limited else None,
        ),
        best=ranked[0] if ranked else None,
        worst=ranked[-1] if ranked else None,
        relative_width=width if width < math.inf else None,
    )


def leading_gates(result: Findings) -> list[tuple[str, Estimate]]:
    """What a layer's result leads with, by label. It is empty unless some gate is certified.

    Of three gates or more it is the median, the best and the worst, and otherwise the gates
    themselves. Single qubits beside wider gates are taken for spectators.
    """
    blocks = result.blocks or ()
    gates = [block for block in blocks if len(block.qubits) > 1] or blocks
    if not any(gate.interval for gate in gates):
        return []
    if len(gates) < 3:
        return [("Gate error", gate) for gate in gates]
    spread = spread_of(gates)
    assert spread.best and spread.worst
    worst = "Worst gate" if all(gate.interval for gate in gates) else "Worst certified"
    return [("Median gate error", spread.median), ("Best gate", spread.best), (worst, spread.worst)]


def _relative_width(gate: Estimate) -> float:
    if gate.interval is None or gate.gate_error is None or gate.gate_error <= 0:
        return math.inf
    return (gate.interval[1] - gate.interval[0]) / 2 / gate.gate_error
