"""The best line of coupled qubits, with its error per layered gate (arXiv:2311.05933)."""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise
from numbers import Integral

import numpy as np

from gatefid.devices.chips.chip import label_order
from gatefid.errors import DataError, OptionError
from gatefid.surveys.findings import Chain, SurveyedGate
from gatefid.surveys.paths import cheapest_path


def checked_length(qubits: object, available: int) -> int:
    """The qubits of a chain, on a chip that has so many `available`."""
    if isinstance(qubits, Integral) and not isinstance(qubits, bool) and int(qubits) >= 2:
        if int(qubits) <= available:
            return int(qubits)
        raise OptionError(
            f"A chain of {qubits} qubits does not fit on the {available} that are surveyed.",
            "Ask for a shorter one.",
        )
    raise OptionError(f"A chain cannot have {qubits!r:.40} qubits.", "Give 2 or more.")


def best_chain(gates: Sequence[SurveyedGate], qubits: int) -> Chain:
    """The chain of certified gates with the highest layer fidelity.

    Raises:
        DataError: Those gates form no chain of so many qubits.
    """
    labels = sorted({qubit for gate in gates for qubit in gate.device_qubits}, key=label_order)
    qubits, node = checked_length(qubits, len(labels)), {q: at for at, q in enumerate(labels)}
    usable = {
        frozenset(node[qubit] for qubit in gate.device_qubits): gate
        for gate in gates
        if gate.status == "certified"
    }
    edges = np.array([sorted(edge) for edge in usable], np.int64).reshape(-1, 2)
    costs = np.array([-math.log(_fidelity([gate.process_error or 0])) for gate in usable.values()])
    nodes, is_settled = cheapest_path(edges, costs, qubits)
    if not nodes:
        found = "form no" if is_settled else "were not found in time to form a"
        raise DataError(
            f"The certified gates {found} chain of {qubits} qubits.", "Ask for a shorter one."
        )
    nodes = min(nodes, nodes[::-1])
    links = [usable[frozenset(pair)] for pair in pairwise(nodes)]
    lows, highs = zip(*(gate.process_error_interval or (0, 1) for gate in links), strict=True)
    value = _fidelity(gate.process_error or 0 for gate in links)
    limits = math.prod(1 - each for each in highs), _fidelity(lows)

    def per_gate(fidelity: float) -> float:
        return float(1 - fidelity ** (1 / len(links)))

    return Chain(
        device_qubits=tuple(labels[at] for at in nodes),
        layer_fidelity=value,
        layer_fidelity_interval=limits,
        eplg=per_gate(value),
        eplg_interval=(per_gate(limits[1]), per_gate(limits[0])),
        is_best=is_settled,
    )


def _fidelity(errors: Iterable[float]) -> float:
    return math.prod(1 - max(error, 0) for error in errors)
