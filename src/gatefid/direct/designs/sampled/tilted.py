"""Local bases drawn by importance sampling, for gates too large to solve.

A basis b drawn with probability q(b) scores outcome s by Σ χ(W)·W(s) / (d·c(W)), over the W that
it measures, where c(W) is the chance that a drawn basis measures W. The distribution q
minimises Σ χ²/c. Every score that could be drawn is visited once, which gives their range.
"""

from concurrent.futures import Executor

import numpy as np

from gatefid.arrays import Codes, Floats, Ints, slices
from gatefid.direct.designs.pauli_draws import pilot_rng
from gatefid.direct.designs.sampled.samplers import Drawn, distribution_of, pick, settings_of_cells
from gatefid.direct.protocols.inputs import Inputs
from gatefid.parallel import run_tasks
from gatefid.quantum import paulis
from gatefid.quantum.statevector import ideal_probabilities
from gatefid.quantum.tensors import along_axes, walsh
from gatefid.targets.target import Target

_MOST_SCORES = 2e8
_SCORES_A_TASK = 1 << 20
_PILOT_DRAWS = 4096

_COVERS = np.vstack([np.ones(3), np.eye(3)])
"""Whether a basis (column) measures I, X, Y, Z (rows)."""


def applies(inputs: Inputs) -> bool:
    """Whether all scores can be visited."""
    return inputs.qubits <= 7 and inputs.size * 6**inputs.qubits <= _MOST_SCORES


class TiltedSampler:
    """With `alone`, each setting's scores are shifted to make its ideal mean exactly 1.

    The shifts average to zero, so they add no bias, and they remove the variance between draws.
    A factor of a product may not have them.
    """

    def __init__(self, target: Target, inputs: Inputs, *, alone: bool) -> None:
        n, self._inputs = inputs.qubits, inputs
        chunks = slices(inputs.size, _SCORES_A_TASK // 6**n)
        if inputs.for_process:
            chances, coefficients, outputs = _tilt_process(target)
            tasks = [(chances[c], coefficients[c], outputs[c], alone) for c in chunks]
            pieces = list(run_tasks(_shifts_and_range, tasks, None, "Bounding the scores"))
        else:
            prepare, rounds = inputs.all(), 40 if inputs.size * 4**n < 1e6 else 6
            jobs = [(target, prepare[c], rounds, alone) for c in chunks]
            pieces = list(run_tasks(_tilt_states, jobs, None, "Bounding the scores"))
        chances, self._coefficients, self._shifts, limits = map(
            np.concatenate, zip(*pieces, strict=True)
        )
        self._cumulative = np.cumsum(chances)
        cells = pick(self._cumulative, _PILOT_DRAWS, pilot_rng())
        prepare, measure = settings_of_cells(inputs, cells)
        self.distribution = distribution_of(
            self._scores(cells, measure),
            ideal_probabilities(target.outputs(prepare), measure),
            np.full(_PILOT_DRAWS, 1 / _PILOT_DRAWS),
            float(limits.min()) - 1e-9,
            float(limits.max()) + 1e-9,
            float(np.count_nonzero(chances)),
        )

    def draw(self, count: int, rng: np.random.Generator, executor: Executor | None) -> Drawn:
        cells, row = np.unique(pick(self._cumulative, count, rng), return_inverse=True)
        prepare, measure = settings_of_cells(self._inputs, cells)
        return Drawn(
            prepare=prepare[row],
            measure=measure[row],
            weight=np.ones(count),
            table=self._scores(cells, measure),
            row=row,
        )

    def _scores(self, cells: Ints, measure: Codes) -> Floats:
        source = cells // self._shifts.shape[1]
        scores = walsh(self._coefficients[source[:, None], paulis.measured_paulis(measure)])
        shifted: Floats = scores + self._shifts.ravel()[cells, None]
        return shifted


def _tilt(chi: Floats, rounds: int) -> tuple[Floats, Floats]:
    """For each row of χ over k qubits: q (rows, 3^k), and χ/c (rows, 4^k)."""
    k = (chi.shape[1].bit_length() - 1) // 2
    chances = np.full((len(chi), 3**k), 3.0**-k)
    for remaining in range(rounds, -1, -1):
        ratio = chi / np.maximum(along_axes(chances, [_COVERS] * k), 1e-300)
        if remaining:
            ratio[:, 0] = 0
            chances *= np.sqrt(along_axes(ratio * ratio, [_COVERS.T] * k))
            chances /= chances.sum(axis=1, keepdims=True)
    return chances, ratio


def _tilt_states(target: Target, prepare: Codes, rounds: int, alone: bool) -> tuple[Floats, ...]:
    chi = paulis.state_table(target.outputs(prepare))
    chances, ratio = _tilt(chi, rounds)
    return _shifts_and_range(chances, ratio / 2**target.qubits, chi, alone)


def _tilt_process(target: Target) -> tuple[Floats, Floats, Floats]:
    """Tilt the pair of input and output basis, and then list by input state."""
    n = target.qubits
    chi = paulis.transfer_table(target.matrix)
    chances, ratio = _tilt(chi.reshape(1, -1), 40)
    basis_of_input = [np.repeat(np.eye(3), 2, axis=0)] * n
    return (
        along_axes(chances.reshape(3**n, 3**n).T, basis_of_input).T,
        along_axes(ratio.reshape(chi.shape).T / 4**n, [paulis.BLOCH] * n).T,
        along_axes(chi.T, [paulis.BLOCH] * n).T,
    )


def _shifts_and_range(
    chances: Floats, coefficients: Floats, outputs: Floats, alone: bool
) -> tuple[Floats, ...]:
    """Add each setting's shift, and the least and greatest score that can be drawn."""
    n = (outputs.shape[1].bit_length() - 1) // 2
    shifts = np.zeros(chances.shape)
    if alone:
        shifts = 1 - along_axes(coefficients * outputs, [_COVERS.T] * n)
    low = high = paulis.outcome_table(coefficients)
    for qubit in range(n):
        low, high = (part.reshape(len(chances) * 3 ** (qubit + 1), 2, -1) for part in (low, high))
        low, high = np.minimum(low[:, 0], low[:, 1]), np.maximum(high[:, 0], high[:, 1])
    possible = chances.ravel() > 0
    low, high = ((part.ravel() + shifts.ravel())[possible] for part in (low, high))
    return chances, coefficients, shifts, np.array([low.min(), high.max()])
