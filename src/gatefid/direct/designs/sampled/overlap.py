"""Uniformly random inputs and local bases, whose scores are computed and never stored."""

from concurrent.futures import Executor

import numpy as np

from gatefid.arrays import Codes, Floats
from gatefid.direct.designs.pauli_draws import pilot_rng
from gatefid.direct.designs.sampled.samplers import Drawn, distribution_of
from gatefid.direct.protocols.inputs import Inputs
from gatefid.quantum.overlap import overlap_scores, process_overlap_range, process_overlap_scores
from gatefid.quantum.statevector import ideal_probabilities
from gatefid.targets.target import Target

_STATE_QUBITS, _PROCESS_QUBITS = 14, 7
"""The widest gates whose plans for ±0.01 are scored in about a minute."""


def applies(inputs: Inputs) -> bool:
    return inputs.qubits <= (_PROCESS_QUBITS if inputs.for_process else _STATE_QUBITS)


def overlap_table(target: Target, inputs: Inputs, prepare: Codes, measure: Codes) -> Floats:
    """The scores (rows, d) of terms that are marked `overlap`."""
    if inputs.for_process:
        return process_overlap_scores(target.matrix, prepare, measure)
    return overlap_scores(ideal_probabilities(target.outputs(prepare), measure))


class OverlapSampler:
    """The scores of `quantum.overlap`. Eigenvalues bound them, so nothing need be tabulated."""

    def __init__(self, target: Target, inputs: Inputs) -> None:
        self._inputs = inputs
        n = inputs.qubits
        # The process's scores have the heavier tails, so their moments take more draws.
        draws = (1 << 18) >> n if inputs.for_process else max((1 << 19) >> n, 32)
        pilot = self.draw(min(draws, 4096 if inputs.for_process else 1024), pilot_rng(), None)
        ideal = ideal_probabilities(target.outputs(pilot.prepare), pilot.measure)
        if inputs.for_process:
            scores = overlap_table(target, inputs, pilot.prepare, pilot.measure)
            low, high = process_overlap_range(n)
        else:
            scores, low, high = overlap_scores(ideal), -(2.0 ** (n - 1)), 2.0**n
        chance = np.full(len(ideal), 1 / len(ideal))
        self.distribution = distribution_of(scores, ideal, chance, low, high, inputs.size * 3.0**n)

    def draw(self, count: int, rng: np.random.Generator, executor: Executor | None) -> Drawn:
        measure = rng.integers(1, 4, (count, self._inputs.qubits), dtype=np.uint8)
        return Drawn(prepare=self._inputs.draw(count, rng), measure=measure, weight=np.ones(count))
