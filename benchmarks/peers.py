"""Time and error beside process tomography, as qiskit-experiments does it."""

import warnings

import numpy as np
from qiskit import QuantumCircuit
from qiskit import quantum_info as qi
from qiskit_aer import AerSimulator, noise
from qiskit_experiments.framework import ExperimentData
from qiskit_experiments.library import ProcessTomography

import gatefid
from benchmarks.measure import isolated, seconds
from benchmarks.tables import against, print_table
from gatefid.devices import Simulator

RUNS = 60


def circuit_of(name: str) -> QuantumCircuit:
    circuit = QuantumCircuit(3 if name == "ccx" else 2)
    getattr(circuit, name)(*circuit.qubits)
    return circuit


def ours_on_toffoli() -> float:
    return seconds(lambda: gatefid.estimate("ccx", Simulator(f"depolarizing:{0.08 / 7}"), seed=1))


def theirs_on_toffoli() -> float:
    """With five shots a setting, about as many in all as gatefid takes."""
    model = noise.NoiseModel()
    model.add_all_qubit_quantum_error(noise.depolarizing_error(0.08 / 7, 3), "ccx")
    backend = AerSimulator(noise_model=model)

    def work(circuit):
        return ProcessTomography(circuit, backend).run(shots=5).block_for_results()

    work(QuantumCircuit(1))
    return seconds(lambda: work(circuit_of("ccx")))


def tomography_errors(name: str, channel, shots: int, truth: float) -> list[float]:
    """RMS errors of plain linear inversion and of the default fitter, on the same counts."""
    experiment = ProcessTomography(circuit_of(name))
    n, rng = experiment.num_qubits, np.random.default_rng(1)
    inputs, bases = (
        experiment.analysis.options[key] for key in ("preparation_basis", "measurement_basis")
    )
    qubits, settings = list(range(n)), []
    for circuit in experiment.circuits():
        state = qi.DensityMatrix(inputs.matrix(circuit.metadata["p_idx"], qubits)).evolve(channel)
        turn = bases.circuit(circuit.metadata["m_idx"], qubits)
        chances = state.evolve(turn.remove_final_measurements(inplace=False)).probabilities()
        settings.append((circuit.metadata, chances / chances.sum()))
    errors = []
    for _ in range(RUNS):
        records = [
            {
                "metadata": metadata,
                "shots": shots,
                "counts": {
                    f"{k:0{n}b}": int(c) for k, c in enumerate(rng.multinomial(shots, chances)) if c
                },
            }
            for metadata, chances in settings
        ]
        errors.append([])
        for constrained in (False, True):
            data = ExperimentData(experiment=experiment)
            data.add_data(records)
            done = experiment.analysis.run(data, rescale_positive=constrained).block_for_results()
            process = done.analysis_results("process_fidelity", dataframe=True).iloc[0].value
            if not constrained:  # the library's own figure drops negative eigenvalues
                fitted = done.analysis_results("state", dataframe=True).iloc[0].value
                process = np.vdot(qi.Choi(circuit_of(name)).data, fitted.data).real / 4**n
            errors[-1].append((2**n * process + 1) / (2**n + 1) - truth)
    return np.sqrt(np.mean(np.square(errors), axis=0)).tolist()


def accuracy(name: str, kind: str, each: int) -> list[str]:
    circuit = circuit_of(name)
    n = circuit.num_qubits
    strength = 0.01 / (1 - 0.5**n) if kind == "depolarizing" else 0.02
    error = noise.depolarizing_error(strength, n)
    if kind == "damping":
        error = one = noise.amplitude_damping_error(strength)
        for _ in range(n - 1):
            error = error.tensor(one)
    channel = qi.SuperOp(circuit).compose(error.to_quantumchannel())
    truth = qi.average_gate_fidelity(channel, qi.Operator(circuit))
    device, shots = Simulator(f"{kind}:{strength}"), each * 12**n
    values = [
        gatefid.estimate(name, device, shots=shots, seed=seed).average_fidelity
        for seed in range(5 * RUNS)
    ]
    ours = float(np.sqrt(np.mean((np.array(values) - truth) ** 2)))
    linear, default = tomography_errors(name, channel, each, truth)
    cells = (f"{value:.4f}" for value in (ours, linear, default))
    return [
        f"`{name}`, {kind}",
        f"{shots:,}",
        *cells,
        f"{ours / linear:.2f}",
        against(2 * ours <= linear),
    ]


def main() -> None:
    warnings.simplefilter("ignore")
    (ours, _), (theirs, _) = isolated(ours_on_toffoli), isolated(theirs_on_toffoli)
    row = [
        "Toffoli, plan to result",
        f"{ours:.2g} s",
        f"{theirs:.2g} s",
        f"{theirs / ours:.0f}",
        against(theirs > 10 * ours),
    ]
    print_table(["work", "gatefid", "`ProcessTomography` on Aer", "ratio", "goal: 10"], [row])
    heading = [
        "RMS error of F_av",
        "shots",
        "gatefid",
        "linear inversion",
        "default fitter",
        "ratio",
        "goal: 0.5",
    ]
    cases = [
        (name, kind, each)
        for name, each in (("ccx", 8), ("cs", 100))
        for kind in ("depolarizing", "damping")
    ]
    print_table(heading, (accuracy(*case) for case in cases))


if __name__ == "__main__":
    main()
