"""From the cycle and its reference to the gate alone."""

import math
from dataclasses import replace

from gatefid.amplified.analysis.decay import Quantity
from gatefid.amplified.analysis.layer import Decays, Errors, whole_of
from gatefid.notes import Note, Topic
from gatefid.quantum.fidelity import inverse_dimension


def gate_alone(cycle: Decays, reference: Decays) -> tuple[Errors, list[Errors], list[Note]]:
    """The errors of the whole gate and of each block without the layers, and what to beware of."""
    (both, with_gate), (bare, without) = cycle.errors(), reference.errors()
    pairs = list(zip(with_gate, without, strict=True))
    blocks = [less_layers(*pair) for pair in pairs]
    together = less_layers(both, bare).process if cycle.joint else None
    return whole_of(blocks, together), blocks, _not_additive(pairs)


def less_layers(cycle: Errors, layers: Errors) -> Errors:
    """The gate alone, if its f = (d·F_av − 1)/(d − 1) and that of the layers multiply."""
    share = inverse_dimension(len(cycle.qubits))

    def alone(both: float, bare: float) -> float:
        return (both - bare) / max(1 - bare / (1 - share), 1e-3)

    both, bare = cycle.average, layers.average
    ends = [alone(one, other) for one in both.interval for other in bare.interval]
    low, high = min(max(min(ends), 0.0), 1.0), min(max(ends), 1.0)
    if bare.interval[1] >= 0.99 * (1 - share):  # the layers' f may be 0
        low, high = 0.0, 1.0
    average = Quantity(
        value=alone(both.value, bare.value),
        stderr=math.hypot(both.stderr, bare.stderr),
        interval=(low, high),
        certified=both.certified and bare.certified and high > 0,
    )
    scale = 1 + share
    process = replace(
        average,
        value=scale * average.value,
        stderr=scale * average.stderr,
        interval=(min(scale * low, 1.0), min(scale * high, 1.0)),
    )
    return Errors(qubits=cycle.qubits, average=average, process=process)


def _not_additive(pairs: list[tuple[Errors, Errors]]) -> list[Note]:
    """Whether some cycle has less error than its layer."""
    if all(both.average.interval[1] > bare.average.interval[0] for both, bare in pairs):
        return []
    text = (
        "The layers alone are worse than the layers with the gate, so their errors do not add, and "
        "nothing is certified of the gate alone. Drift or coherent errors would explain it."
    )
    return [Note(Topic.DECAY, text)]
