"""A survey beside qiskit-experiments' `LayerFidelity`, on the five-qubit line of `fake:manila`.

Both get the same shots. Each is held against the true error of its own cycle, as the two play
their layers of one-qubit gates a little differently.
"""

import argparse
import time
import warnings

import numpy as np
from qiskit_aer import AerSimulator
from qiskit_experiments.library.randomized_benchmarking import LayerFidelity
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

import gatefid
from benchmarks.chip_truth import cycle_errors
from benchmarks.tables import print_table
from gatefid.devices import QiskitDevice

LAYERS = [[(0, 1), (2, 3)], [(1, 2), (3, 4)]]
PAIRS = [pair for layer in LAYERS for pair in layer]
LENGTHS, SAMPLES, SHOTS = [1, 5, 10, 20, 30, 40, 60, 80, 100, 150], 6, 300
"""The samples and shots are those of IBM's paper, and the lengths reach about two decay times."""

CIRCUITS = len(LAYERS) * len(LENGTHS) * SAMPLES

THEIR_PULSES = {"nothing": 4 / 24, "sx": 16 / 24, "x": 4 / 24}


def by_layer_fidelity(seed: int):
    """By pair the error and the ends of two standard errors, and the circuits."""
    backend = FakeManilaV2()
    backend._setup_sim()
    aer = AerSimulator(noise_model=backend.options.noise_model, method="density_matrix")
    gates = {"two_qubit_gate": "cx", "one_qubit_basis_gates": ["rz", "sx", "x"]}
    experiment = LayerFidelity(range(5), LAYERS, LENGTHS, None, SAMPLES, seed, **gates)
    experiment.backend = backend
    for layer in experiment.analysis.component_analysis():
        for block in layer.component_analysis():
            block.set_options(plot=False)
    # Through a sampler, one seed would give every circuit the same random numbers.
    options = {"backend_run": True, "shots": SHOTS, "seed_simulator": (seed + 1) << 24}
    data = experiment.run(aer, **options).block_for_results()
    found = {}
    for _, row in data.analysis_results("ProcessFidelity", dataframe=True).iterrows():
        error = 0.8 * (1 - row.value)
        found[tuple(row.qubits)] = error.n, error.n - 2 * error.s, error.n + 2 * error.s
    return [found[pair] for pair in PAIRS], CIRCUITS


def by_survey(seed: int, **options):
    device = QiskitDevice(FakeManilaV2())
    survey = gatefid.survey(device, couplers=PAIRS, shots=CIRCUITS * SHOTS, seed=seed, **options)
    found = {g.device_qubits: (g.gate_error, *(g.error_interval or (0, 1))) for g in survey.gates}
    return [found[pair] for pair in PAIRS], survey.circuits


def rows(runs: int):
    gates, backend = [("cx", pair) for pair in PAIRS], FakeManilaV2()
    ours, theirs = cycle_errors(backend, gates), cycle_errors(backend, gates, THEIR_PULSES)
    methods = {
        "`LayerFidelity`, ±2 standard errors": (by_layer_fidelity, theirs),
        "`survey`": (by_survey, ours),
        "`survey`, `slow_noise=0`": (lambda seed: by_survey(seed, slow_noise=0), ours),
        f"`survey`, `max_circuits={CIRCUITS}`": (
            lambda seed: by_survey(seed, max_circuits=CIRCUITS),
            ours,
        ),
    }
    first = None
    for name, (method, truth) in methods.items():
        start, true = time.perf_counter(), np.array([truth[gate] for gate in gates])
        found, circuits = zip(*map(method, range(runs)), strict=True)
        seconds = (time.perf_counter() - start) / runs
        value, low, high = np.moveaxis(np.array(found), -1, 0) / true
        each, covered = np.sqrt(((value - 1) ** 2).mean(axis=0)), (low <= 1) & (high >= 1)
        rms = float(np.sqrt((each**2).mean()))
        first = first or rms
        yield [
            name,
            ", ".join(f"{own:.1%}" for own in each),
            f"{rms:.1%} ({rms / first:.2f})",
            f"{covered.sum()} of {covered.size}",
            f"{covered.all(axis=1).sum()} of {runs}",
            f"±{width:.0%}" if (width := np.median(high - low) / 2) < 2 else "no use",
            f"{np.median(circuits):,.0f}",
            f"{seconds:.1f} s",
        ]


def main(runs: int) -> None:
    warnings.simplefilter("ignore")
    print(f"{CIRCUITS * SHOTS:,} shots for the four gates, in each of {runs} runs.\n")
    heading = ["method", "RMS error of each gate", "of all (ratio; aim 0.5)", "bars that cover"]
    print_table([*heading, "all at once", "median bar", "circuits", "time"], rows(runs))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=12)
    main(parser.parse_args().runs)
