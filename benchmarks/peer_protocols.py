"""Interleaved randomized benchmarking (RB) and cross-entropy benchmarking (XEB), on our model.

The gates, the estimators and the fits are those of qiskit-experiments and Cirq. Only the drawing
and the simulation of circuits are done here, as the libraries take too long for a hundred runs.
A noisy gate is a transfer matrix of `sequence_model`, or a `Block` of `hardware_model`.
"""

import functools
import itertools
from dataclasses import replace
from typing import NamedTuple
from unittest import mock

import cirq
import numba
import numpy as np
import pandas as pd
from cirq.experiments import xeb_fitting
from qiskit.circuit.library import CZGate
from qiskit_experiments.framework import ExperimentData
from qiskit_experiments.library import InterleavedRB
from qiskit_experiments.library.randomized_benchmarking.clifford_utils import CliffordUtils

from benchmarks.hardware_model import Block, draw_outcomes, unitary
from benchmarks.sequence_model import GATES, evolve, kron, pulsed_layers, spam, transfer

SHOTS = 19_200
RB_LENGTHS = (1, 30, 75, 150, 300, 600)
"""To well past the decay at an error of 0.002, since the fit must also find the asymptote."""

XEB_DEFAULT = (5, 25, 50, 100, 200, 300)
XEB_DEEPER = (5, 25, 100, 200, 350, 500)
"""Cirq's default, and depths that suit an error of 0.002 better."""


class Answer(NamedTuple):
    """A gate error with its standard error and the method's widest bounds, and what it cost."""

    error: float
    stderr: float
    bounds: tuple[float, float]
    circuits: int
    gate_applications: float


def _key(clifford) -> bytes:
    return np.rint(clifford).astype(np.int8).tobytes()


@functools.cache
def _compiled() -> list[list[tuple[int, int]]]:
    """Each two-qubit Clifford gate of Qiskit's, as layers with a CZ between any two."""
    number, known = {_key(gate): k for k, gate in enumerate(pulsed_layers())}, {}
    hadamard, compiled = transfer(np.array([[1, 1], [1, -1]]) / np.sqrt(2)), []
    for k in range(CliffordUtils.NUM_CLIFFORD_2_QUBIT):
        circuit, layers = CliffordUtils.clifford_2_qubit_circuit(k), [[np.eye(4), np.eye(4)]]
        for step in circuit.data:
            qubit = circuit.qubits.index(step.qubits[-1])
            if step.name == "cx":
                layers[-1][qubit] = hadamard @ layers[-1][qubit]
                layers.append([hadamard if each == qubit else np.eye(4) for each in (0, 1)])
            else:
                if step.name not in known:
                    known[step.name] = transfer(step.operation.to_matrix())
                layers[-1][qubit] = known[step.name] @ layers[-1][qubit]
        compiled.append([tuple(number[_key(gate)] for gate in layer) for layer in layers])
    return compiled


@functools.cache
def _flat():
    """All those layers in one table, and where each gate's start. A lone CZ is the last gate."""
    gates = [*_compiled(), [(0, 0), (0, 0)]]
    starts = np.cumsum([0, *map(len, gates)])
    return np.array([layer for layers in gates for layer in layers]), starts


def clifford_channels(channel, layers):
    """Every two-qubit Clifford gate, made of this noisy CZ and these noisy one-qubit gates."""
    table, starts = _flat()
    pairs = np.einsum("iab,jcd->ijacbd", layers, layers).reshape(24, 24, 16, 16)
    first, czs = starts[:-2], np.diff(starts[:-1]) - 1
    channels = pairs[*table[first].T]
    for step in range(1, czs.max() + 1):
        more = czs >= step
        channels[more] = pairs[*table[first[more] + step].T] @ channel @ channels[more]
    return channels


@functools.cache
def _group():
    ideal = np.rint(clifford_channels(transfer(GATES["cz"]), pulsed_layers()))
    inverses = {_key(gate.T): k for k, gate in enumerate(ideal)}
    return ideal, inverses, np.array([len(layers) - 1 for layers in _compiled()])


@functools.cache
def _products():
    """The number of the one-qubit gate that is one gate (row) after another (column)."""
    gates = pulsed_layers()
    return np.einsum("iab,jbc,kac->ijk", gates, gates, gates).argmax(axis=2)


@numba.njit(cache=True)
def _as_layers(sequence, table, starts, products):
    """The layers of these gates, with those that have no CZ between them joined into one."""
    layers, row = np.zeros((3 * len(sequence) + 1, 2), np.int64), 0
    for gate in sequence:
        for qubit in range(2):
            layers[row, qubit] = products[table[starts[gate], qubit], layers[row, qubit]]
        for place in range(starts[gate] + 1, starts[gate + 1]):
            row += 1
            layers[row] = table[place]
    return layers[: row + 1]


def _block_counts(block: Block, sequences, shots: int, rng):
    """The counts (sequences, 4) of arrays of layers, on a block whose readout flags nothing."""
    lengths = np.array([len(layers) for layers in sequences])
    each = np.full(len(lengths), shots)
    chances = block.chances(np.concatenate(sequences), lengths, each > 0, each, rng)
    outcomes = (draw_outcomes(chances, 2, rng) @ [2, 1]).reshape(-1, shots, 1)
    return (outcomes == np.arange(4)).sum(axis=1)


def rb_on_block(block: Block, numbers, last, interleaved: bool, shots: int, rng):
    """The counts of the gates `numbers` (length, samples), and then of their inverses `last`."""
    if interleaved:
        lone_cz = np.full_like(numbers, len(_compiled()))
        numbers = np.stack([numbers, lone_cz], axis=1).reshape(-1, len(last))
    gates = np.vstack([numbers, last]).T.copy()
    sequences = [_as_layers(sequence, *_flat(), _products()) for sequence in gates]
    return _block_counts(block, sequences, shots, rng)


def rb_on_channel(channel, cliffords, numbers, last, interleaved: bool, shots: int, rng):
    """The same for a steady CZ, and the `clifford_channels` that are made of it."""
    initial, reading = spam(2)
    states = initial[:, None]
    for step in numbers:
        states = cliffords[step] @ states
        if interleaved:
            states = channel @ states
    return rng.multinomial(shots, (reading @ cliffords[last] @ states)[..., 0])


def interleaved_rb(device, seed: int, *, samples: int, full_sampling: bool) -> Answer:
    """`device` is `rb_on_block` or `rb_on_channel`, with its noise given.

    Without `full_sampling`, a sample's shorter sequences are the beginnings of its longest.
    """
    ideal, inverses, czs = _group()
    rng, shots = np.random.default_rng(seed), SHOTS // (2 * samples * len(RB_LENGTHS))
    records, applications = [], 0
    drawn = rng.integers(len(ideal), size=(max(RB_LENGTHS), samples))
    for length in RB_LENGTHS:
        numbers = rng.integers(len(ideal), size=(length, samples)) if full_sampling else drawn
        for interleaved in (False, True):
            between, products = transfer(GATES["cz"]) if interleaved else np.eye(16), np.eye(16)
            for step in numbers[:length]:
                products = between @ (ideal[step] @ products)
            last = [inverses[_key(product)] for product in products]
            gates = czs[numbers[:length]].sum() + czs[last].sum() + interleaved * length * samples
            applications += shots * gates
            records += [
                {
                    "metadata": {"xval": length, "group": "Clifford", "interleaved": interleaved},
                    "shots": shots,
                    "counts": {f"{k:02b}": int(count) for k, count in enumerate(counts)},
                }
                for counts in device(numbers[:length], last, interleaved, shots, rng)
            ]
    experiment = InterleavedRB(CZGate(), (0, 1), RB_LENGTHS, num_samples=samples)
    data = ExperimentData(experiment=experiment)
    data.add_data(records)
    done = experiment.analysis.run(data, plot=False).block_for_results()
    found = done.analysis_results("EPC", dataframe=True).iloc[0]
    bounds = tuple(found["EPC_systematic_bounds"])
    return Answer(found.value.n, found.value.s, bounds, len(records), applications)


@functools.cache
def _xeb_gates(represent=transfer):
    """The 64 one-qubit gates of Cirq's `generate_library_of_2q_circuits`."""
    gates = (
        cirq.PhasedXZGate(x_exponent=0.5, z_exponent=z / 4, axis_phase_exponent=axis / 4)
        for axis, z in itertools.product(range(8), repeat=2)
    )
    return np.array([represent(cirq.unitary(gate)) for gate in gates])


def xeb(channel, seed: int, *, samples: int, depths) -> Answer:
    """As in Cirq, each circuit is cut off at every depth, and no qubit has a gate twice running."""
    rng, shots = np.random.default_rng(seed), SHOTS // (samples * len(depths))
    library = rng.integers(1, 64, (samples, max(depths) + 1, 2)).cumsum(axis=1)
    library = (library + rng.integers(64, size=(samples, 1, 2))) % 64
    index = pd.MultiIndex.from_product([range(samples), depths], names=["circuit_i", "cycle_depth"])
    layers = np.concatenate([library[k, : depth + 1] for k, depth in index])
    lengths = np.array([depth + 1 for _, depth in index])

    def chances(gate, initial, reading):
        gated = np.ones_like(lengths)
        return evolve(initial, gate, _xeb_gates(), layers, lengths, gated) @ reading.T

    zero, one = np.array([1.0, 0, 0, 1]), np.array([1.0, 0, 0, -1])
    flawless = kron([zero] * 2), kron([np.array([zero, one]) / 2] * 2)
    pure = pd.DataFrame({"pure_probs": list(chances(transfer(GATES["sqrt-iswap"]), *flawless))})
    if isinstance(channel, Block):
        block = replace(channel, layers=_xeb_gates(unitary))
        seen = _block_counts(block, np.split(layers, lengths.cumsum()[:-1]), shots, rng) / shots
    else:
        seen = rng.multinomial(shots, chances(channel, *spam(2))) / shots
    sampled = pd.DataFrame({"sampled_probs": list(seen)}, index)
    with mock.patch.object(
        xeb_fitting, "simulate_2q_xeb_circuits", return_value=pure.set_index(index)
    ):
        fidelities = xeb_fitting.benchmark_2q_xeb_fidelities(sampled, [])
    return Answer(*xeb_fit(fidelities), len(index), shots * (lengths - 1).sum())


def xeb_fit(fidelities: pd.DataFrame):
    """The error of a cycle, the fit's standard error, and bounds from Cirq's `layer_fid_std`.

    That adds the variance of a single shot at each depth to the fit's. The least is taken.
    """
    fidelities = fidelities.assign(pair=0)
    reported, fit = (
        xeb_fitting.fit_exponential_decays(table).iloc[0]
        for table in (fidelities, fidelities.drop(columns="fidelity_variance"))
    )
    error, wide = 0.75 * (1 - fit.layer_fid), 0.75 * np.min(reported.layer_fid_std)
    return error, 0.75 * fit.layer_fid_std, (error - wide, error + wide)
