"""The lab route: plan, export, another program, analyze."""

import csv

import numpy as np
import pytest
import stim
from qiskit import QuantumCircuit, qasm2, qasm3
from qiskit import quantum_info as qi

import gatefid
from gatefid.cli.main import main


def circuits(clifford):
    """An asymmetric gate, and the unitary error that follows it on the apparatus."""
    gate, error = QuantumCircuit(2), QuantumCircuit(2)
    gate.h(0)
    gate.cx(0, 1)
    (gate.s if clifford else gate.t)(1)
    error.rx(0.5, 0)
    error.rz(0.3, 1)
    return gate, error


def settings_of(folder):
    for row in csv.DictReader((folder / "settings.csv").read_text().splitlines()):
        (file,) = folder.glob(f"{row['setting']}.*")
        yield row["setting"], file.read_text(), int(row["shots"])


def run_on_qiskit(folder, read, error):
    rng = np.random.default_rng(1)
    lines = ["setting,outcome,count"]
    for setting, text, shots in settings_of(folder):
        circuit = read(text)
        fence = [k for k, step in enumerate(circuit.data) if step.name == "barrier"][1]
        state = qi.Statevector.from_label("00")
        for k, step in enumerate(circuit.data[:-2]):  # the last two measure qubit i into bit i
            qubits = [circuit.find_bit(qubit).index for qubit in step.qubits]
            state = state.evolve(error) if k == fence else state.evolve(step.operation, qubits)
        counts = rng.multinomial(shots, state.probabilities().round(14) * (1 - 1e-13))
        lines += [f"{setting},{outcome:02b},{count}" for outcome, count in enumerate(counts)]
    return "\n".join(lines) + "\n"


@pytest.mark.parametrize(
    ("protocol", "format", "clifford"),
    [
        ("choi", "qasm2", False),
        ("two-design", "qasm2", False),
        ("classical", "qasm2", False),
        ("two-design", "qasm3", True),
    ],
)
def test_counts_from_qiskit_give_the_right_value(tmp_path, protocol, format, clifford):
    gate, error = circuits(clifford)
    plan = gatefid.plan(gate, protocol=protocol, shots=400_000, seed=1)
    gatefid.export(plan, tmp_path / "out", format=format)
    read = qasm2.loads if format == "qasm2" else qasm3.loads
    (tmp_path / "counts.csv").write_text(run_on_qiskit(tmp_path / "out", read, error))
    result = gatefid.analyze(tmp_path / "counts.csv", plan=plan, bit_order="little")
    truth = qi.average_gate_fidelity(qi.Operator(error))
    assert result.interval[0] <= truth <= result.interval[1] < 0.99
    if protocol != "classical":
        assert result.average_fidelity == pytest.approx(truth, abs=0.005)
        return
    ideal, actual = qi.Operator(gate), qi.Operator(gate.compose(error))
    for letters, found in zip(plan.bases, result.classical_fidelities, strict=True):
        first, second = ({"X": "+-", "Y": "rl", "Z": "01"}[letter] for letter in letters)
        inputs = [qi.Statevector.from_label(b + a) for a in first for b in second]
        overlaps = [qi.state_fidelity(s.evolve(ideal), s.evolve(actual)) for s in inputs]
        assert found == pytest.approx(np.mean(overlaps), abs=0.005)


@pytest.mark.parametrize("protocol", ["choi", "two-design"])
def test_counts_from_stim_show_a_flawless_gate(tmp_path, protocol):
    plan = gatefid.plan("clifford:6:1", protocol=protocol, epsilon=0.05, seed=1)
    gatefid.export(plan, tmp_path / "out", format="stim")
    lines = ["setting,outcome,count"]
    for seed, (setting, text, shots) in enumerate(settings_of(tmp_path / "out")):
        samples = stim.Circuit(text).compile_sampler(seed=seed).sample(shots).astype(int)
        outcomes, counts = np.unique(samples, axis=0, return_counts=True)
        for bits, count in zip(outcomes, counts, strict=True):
            lines.append(f"{setting},{''.join(map(str, bits))},{count}")
    (tmp_path / "counts.csv").write_text("\n".join(lines) + "\n")
    result = gatefid.analyze(tmp_path / "counts.csv", plan=plan)
    assert result.average_fidelity == pytest.approx(1, abs=1e-9)


def command(*arguments):
    with pytest.raises(SystemExit) as end:
        main([str(argument) for argument in arguments])
    return end.value.code


def test_the_command(tmp_path, capsys):
    plan = gatefid.plan("haar:1:1", epsilon=0.1, seed=1)
    gatefid.save_plan(plan, tmp_path / "plan.json")
    start = ["export", tmp_path / "plan.json", "-o", tmp_path / "out", "--format", "qasm2"]
    assert command(*start) == 2
    assert "--synthesize" in capsys.readouterr().err
    assert command(*start, "--synthesize") == 0
    assert f"Shots: {plan.shots:,}" in capsys.readouterr().out
    assert command(*start, "--without-gate") == 2
    counts = tmp_path / "counts.csv"
    counts.write_text(f"setting,outcome,count\n{plan.setting_id(0)},0,{plan.settings.shots[0]}\n")
    assert command(*start, "--without-gate", "--overwrite", "--missing", counts) == 0
    written = list(settings_of(tmp_path / "out"))
    assert [row[0] for row in written] == [plan.setting_id(k) for k in range(1, plan.circuits)]
    assert all("INSERT" in text for _, text, _ in written)
