"""Budgets from circuits that gatefid did not plan."""

import json
import re

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2
from qiskit import quantum_info as qi

import gatefid
from gatefid.cli.main import main
from gatefid.diagnosis.circuits import layers_between
from gatefid.diagnosis.existing import existing_sequences
from gatefid.notes import Topic
from gatefid.targets.factors import GateBlock

DAMPING = qi.Kraus([np.diag([1, np.sqrt(0.97)]), np.array([[0, np.sqrt(0.03)], [0, 0]])])


def circuit_of(*steps):
    circuit = QuantumCircuit(2)
    for name, *arguments in steps:
        getattr(circuit, name)(*arguments)
    return circuit


@pytest.fixture(scope="module")
def xeb():
    """A CX, with a Z phase on its control and damping on its target. Counts are Qiskit's."""
    rng, data = np.random.default_rng(1), []
    error = qi.SuperOp(circuit_of(("rz", 0.08, 0))).compose(DAMPING, [1])
    for depth in [1, 4, 12, 24] * 10:
        circuit, state = QuantumCircuit(2), qi.DensityMatrix.from_label("00")
        for step in range(depth + 1):
            layer = circuit_of(*(("u", *rng.uniform(0, 6.28, 3), qubit) for qubit in (0, 1)))
            if step:
                circuit.cx(0, 1)
                state = state.evolve(circuit_of(("cx", 0, 1))).evolve(error)
            circuit.compose(layer, inplace=True)
            state = state.evolve(layer)
        circuit.measure_all()
        counts = rng.multinomial(1000, state.probabilities())
        data.append((circuit, {f"{k:02b}": int(count) for k, count in enumerate(counts)}))
    return data


def test_any_one_qubit_gates_may_stand_around_the_target(xeb):
    budget = gatefid.diagnose("cx", data=xeb, bit_order="little")
    assert budget.fits and budget.result is None and not budget.warnings
    assert budget.angles["ZI"].value == pytest.approx(0.08, abs=0.01)
    assert [own.value for own in budget.parts["relaxation"].by_qubit] == pytest.approx(
        [0, 0.012], abs=0.002
    )
    with pytest.raises(gatefid.DataError, match="--bit-order little"):
        gatefid.diagnose("cx", data=xeb, bit_order="big")


@pytest.mark.parametrize("form", ["csv", "json"])
def test_the_command_reads_a_folder_of_qasm_and_a_counts_file(xeb, form, tmp_path, capsys):
    counts = {f"xeb-{place}": own for place, (_, own) in enumerate(xeb)}
    for name, (circuit, _) in zip(counts, xeb, strict=True):
        qasm2.dump(circuit, tmp_path / f"{name}.qasm")
    rows = [f"{name}.qasm,{k},{v}" for name, own in counts.items() for k, v in own.items()]
    text = json.dumps(counts) if form == "json" else "\n".join(["circuit,outcome,count", *rows])
    (tmp_path / "counts").write_text(text)
    command = ["diagnose", "cx", "--data", str(tmp_path), "--counts", str(tmp_path / "counts")]
    with pytest.raises(SystemExit, match="0"):
        main(command)
    printed = capsys.readouterr()
    assert (
        re.search(r"Z phase on qubit 0 \+0\.0[78]", printed.out) and "on the right" in printed.err
    )
    (tmp_path / "extra.qasm").write_text("")
    with pytest.raises(SystemExit, match="2"):
        main(command)
    assert "no counts of extra.qasm" in capsys.readouterr().err


def test_qubits_are_numbered_by_the_bits_that_they_are_measured_into(xeb):
    def on_a_chip(circuit):
        wide = QuantumCircuit(5, 2)
        return wide.compose(circuit, [4, 1], [0, 1])

    moved = [(on_a_chip(circuit), counts) for circuit, counts in xeb[:12]]
    assert gatefid.diagnose("cx", data=moved).parts == gatefid.diagnose("cx", data=xeb[:12]).parts


CZ = [GateBlock((0, 1), np.diag([1, 1, 1, -1 + 0j]))]


def test_gates_that_share_a_name_keep_their_own_matrices():
    circuit, angles = QuantumCircuit(2), (0.3, 1.1)
    for angle in angles:
        turn = QuantumCircuit(1, name="turn")
        turn.ry(angle, 0)
        circuit.append(turn.to_gate(), [0])
        circuit.cz(0, 1)
    (layers,) = layers_between(circuit, CZ, "it")
    assert layers[:2, 0, 1, 0] == pytest.approx(np.sin(np.array(angles) / 2))


def test_data_that_cannot_show_its_bit_order_says_so():
    data = [(circuit_of(*[("cz", 0, 1)] * depth), {"00": 900, "01": 100}) for depth in (1, 2)]
    (note,) = existing_sequences(data, CZ, None)[1]
    assert note.topic is Topic.ORDER and not existing_sequences(data, CZ, "big")[1]


ONCE, SHOTS = circuit_of(("cx", 0, 1)), {"00": 10}


@pytest.mark.parametrize(
    ("data", "said"),
    [
        ([(circuit_of(("cx", 0, 1), ("swap", 0, 1)), SHOTS)], "the gate 'swap'"),
        ([(circuit_of(("cx", 1, 0)), SHOTS)], "'cx' on qubits 1, 0"),
        ([(circuit_of(("cx", 0, 1), ("reset", 0)), SHOTS)], "'reset'"),
        ([(QuantumCircuit(3), SHOTS)], "measures 3 qubits"),
        ([(circuit_of(("h", 0)), SHOTS)], "No circuit applies the target"),
        ([(ONCE, SHOTS)] * 2, "equally often"),
        ([(ONCE, {"000": 1})], "not 2 bits"),
        ([(ONCE, {"00": 0.5})], "whole number"),
        ([("OPENQASM 2.0; qreg q[2]; nonsense;", SHOTS)], "Circuit 0: "),
        ([ONCE], "not a circuit with counts"),
        ([], "no shots"),
    ],
)
def test_data_that_cannot_serve_is_refused_with_the_cause(data, said):
    with pytest.raises(gatefid.DataError, match=said):
        gatefid.diagnose("cx", data=data)


def test_quantinuums_benchmarking_gives_the_published_error(outside_data):
    """Quantinuum gives 1.28(8)e-3 for a ZZ gate of H2-1, or 1.36(8)e-3 with leakage."""
    record = json.loads((outside_data / "quantinuum_h2" / "TQ_RB.json").read_text())
    data = []
    for key, program in record["qasm"].items():
        without_ancillas = re.sub(r"(?m)^.*\b[al]\b.*\n", "", program)
        name = "TQ_RB " + re.search(r"\(\d+, \d+\)", key)[0]
        data.append((without_ancillas, record["raw_data"][name]["c"]))
    layer = QuantumCircuit(8)
    layer.rzz(np.pi / 2, [0, 2, 4, 6], [1, 3, 5, 7])
    budget = gatefid.diagnose(layer, data=data)
    error = np.mean([block.gate_error for block in budget.blocks])
    assert budget.fits and abs(error - 1.28e-3) < 0.08e-3 and abs(error - 1.36e-3) < 0.08e-3
    assert [note.topic for note in budget.warnings] == [Topic.ORDER]
    # Sequences that undo themselves hardly show an angle.
    assert not any(block.parts["coherent"].resolved for block in budget.blocks)
