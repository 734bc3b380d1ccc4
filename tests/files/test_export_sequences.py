"""Sequences and passes, checked by running the exported files without the product."""

import csv
import re
import shutil
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
import stim
from qiskit import QuantumCircuit, qasm2, qasm3, transpile
from qiskit import quantum_info as qi
from qiskit.circuit import Gate
from qiskit.quantum_info import Operator

import gatefid
from gatefid.errors import DataError, GatefidWarning, OptionError
from gatefid.experiment.layers import Layers
from gatefid.experiment.plan import Plan, plan_id
from gatefid.experiment.settings import Settings
from gatefid.files.exports.export import export
from gatefid.quantum.local_cliffords import CLIFFORDS
from gatefid.targets.load import load_gate, load_target

READERS = {"qasm2": lambda text: qasm2.loads(text, strict=True), "qasm3": qasm3.loads}
CX = np.eye(4)[[0, 1, 3, 2]]


def plan_for(gate, settings):
    return Plan(
        plan_id(gate, settings), gate, settings, (), "choi", "tuned", "", 0.1, 0.1, 1, 0.1, 0
    )


def sequences(target, depths=(0, 1, 11, 3), implementation=None):
    """The last is a reference. Any 24 gates in a row of the table are all different."""
    gate, depth = load_gate(target, implementation), np.array(depths)
    shape = (len(depth), gate.qubits)
    order = np.random.default_rng(0).permutation(24).astype(np.uint8)
    table = np.resize(order, ((depth + 1).sum(), gate.qubits))
    settings = Settings.of(np.full(shape, 4, "u1"), np.full(shape, 3, "u1"), np.full(len(depth), 6))
    settings.gated[-1] = False
    return plan_for(gate, replace(settings, layers=Layers.packed(table, depth)))


def single_gates(calibrate=False):
    prepare = np.array([[0, 3], [4, 1], [5, 5]], np.uint8)
    settings = Settings.of(prepare, np.full((3, 2), 3, np.uint8), np.array([10, 2, 7]))
    settings.gated[-1] = not calibrate
    return plan_for(load_gate("cx"), settings)


def product(layers, gate, cliffords=CLIFFORDS):
    total = np.kron(*cliffords[layers[0]])
    for layer in layers[1:]:
        total = np.kron(*cliffords[layer]) @ gate @ total
    return qi.Operator(total)


def ideal(setting, gate):
    return product(setting.layers, gate if setting.gated else np.eye(4))


def text_of(plan, folder, number):
    (file,) = folder.glob(f"{plan.setting_id(number)}.*")
    return file.read_text()


def table(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def documented_cliffords(path):
    """The gates of `cliffords.csv`, read as docs/exports.md says."""
    gates = []
    for row in table(path):
        circuit = QuantumCircuit(1)
        circuit.rz(float(row["rz_before"]), 0)
        circuit.rx(float(row["rx"]), 0)
        circuit.rz(float(row["rz_after"]), 0)
        gates.append(qi.Operator(circuit).data)
    return np.array(gates)


def test_the_table_and_the_manual_are_enough_to_run_a_sequence(tmp_path):
    plan = sequences("cx")
    export(plan, tmp_path / "s.csv")
    rows = table(tmp_path / "s.csv")
    cliffords = documented_cliffords(tmp_path / "cliffords.csv")
    assert list(rows[0]) == ["setting", "depth", "gate", "shots", "layers_q0", "layers_q1"]
    assert rows[-1]["setting"] == f"{plan.id}-ref3"
    for row, setting in zip(rows, plan.settings, strict=True):
        cells = [row["layers_q0"], row["layers_q1"]]
        assert all(re.fullmatch(r"C\d+( C\d+)*", cell) for cell in cells)
        layers = np.array([[int(word[1:]) for word in cell.split()] for cell in cells]).T
        assert len(layers) == int(row["depth"]) + 1
        gate = {"yes": CX, "no": np.eye(4)}[row["gate"]]
        assert product(layers, gate, cliffords).equiv(ideal(setting, CX))


@pytest.mark.parametrize("format", READERS)
def test_qasm_holds_the_sequence_with_every_gate_fenced(tmp_path, format):
    gate = QuantumCircuit(2)
    gate.rzx(0.4, 0, 1)
    gate.sx(1)
    plan = sequences(gate)
    export(plan, tmp_path, format=format)
    for setting in plan.settings:
        circuit = READERS[format](text_of(plan, tmp_path, setting.number))
        stretches = " ".join(step.name for step in circuit.data[:-2]).split("barrier")
        if setting.gated:
            assert stretches[1::2] == [" rzx sx "] * (len(setting.layers) - 1)
        else:
            assert len(stretches) == len(setting.layers)
        circuit.remove_final_measurements()
        expected = ideal(setting, qi.Operator(gate).reverse_qargs().data)
        assert qi.Operator(circuit).reverse_qargs().equiv(expected)


@pytest.mark.parametrize("format", READERS)
def test_a_layer_compiles_to_one_pulse_at_most(tmp_path, format):
    plan = sequences("h", depths=[23])
    export(plan, tmp_path, format=format)
    circuit = READERS[format](text_of(plan, tmp_path, 0))
    compiled = transpile(circuit, basis_gates=["rz", "sx", "x"], optimization_level=0)
    layers = " ".join(step.name for step in compiled.data).split("barrier")
    assert Counter(layer.count("x") for layer in layers) == {0: 4, 1: 20}


def test_stim_holds_the_sequence(tmp_path):
    plan = sequences("cx")
    export(plan, tmp_path, format="stim")
    for setting in plan.settings:
        circuit = stim.Circuit(text_of(plan, tmp_path, setting.number))
        assert circuit.num_ticks == (len(setting.layers) - 1) * (1 + setting.gated)
        matrix = circuit.to_tableau(ignore_measurement=True).to_unitary_matrix(endian="big")
        assert qi.Operator(matrix).equiv(ideal(setting, CX), atol=1e-6)


def test_brakets_form_reads_back(tmp_path):
    plan = sequences("ecr")
    export(plan, tmp_path, format="braket")
    for setting in plan.settings:
        text = text_of(plan, tmp_path, setting.number)
        assert text.count("verbatim") == (len(setting.layers) - 1) * setting.gated
        assert ideal(setting, load_target("ecr").matrix).equiv(load_target(text).matrix)


@pytest.mark.parametrize("format", ["qasm2", "qasm3", "braket", "stim"])
def test_each_place_of_the_gate_is_marked(tmp_path, format):
    plan = sequences("haar:2:1")
    export(plan, tmp_path, format=format, without_gate=True)
    assert [text_of(plan, tmp_path, k).count("INSERT") for k in range(4)] == [0, 1, 11, 0]


def test_an_earlier_export_of_references_is_removed(tmp_path):
    export(sequences("cx"), tmp_path, format="stim")
    export(single_gates(), tmp_path, format="stim", overwrite=True)
    assert len(list(tmp_path.iterdir())) == 4


@pytest.mark.parametrize("format", ["csv", "qasm2", "stim"])
def test_the_size_is_foreseen(tmp_path, monkeypatch, format):
    plan = sequences("cx", depths=[0, 5000, 1, 0])
    export(plan, tmp_path / "first", format=format)
    size = sum(file.stat().st_size for file in tmp_path.rglob("*") if file.is_file())
    usage = shutil.disk_usage(tmp_path)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage._replace(free=size))
    with pytest.raises(DataError, match="are free"):
        export(plan, tmp_path / "second", format=format)
    assert not (tmp_path / "second").exists()
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage._replace(free=1.3 * size))
    export(plan, tmp_path / "second", format=format)


def test_a_cell_too_long_for_a_spreadsheet_is_pointed_out(tmp_path):
    with pytest.warns(GatefidWarning, match="spreadsheet"):
        export(sequences("x", depths=[10_000]), tmp_path / "s.csv")


@pytest.mark.parametrize("format", [*READERS, "braket"])
def test_hardware_gates_are_exported_whole(tmp_path, format):
    for name in ("fsim:0.3:0.7", "syc", "sqrt-swap", "xy:0.4", "ms:2:3:0.4", "gpi:2", "gpi2:2"):
        plan = sequences(name, depths=[1, 0])
        plan.settings.layers.table[:] = 0
        export(plan, tmp_path, format=format, overwrite=True)
        text = text_of(plan, tmp_path, 0)
        if format in READERS:
            text = READERS[format](text)
            assert len(text.data) == 3 + plan.qubits
        assert qi.Operator(load_target(text).matrix).equiv(load_target(name).matrix)


def test_an_opaque_gate_keeps_a_name_that_its_target_has_too(tmp_path):
    run = QuantumCircuit(2)
    run.append(Gate("fsim", 2, []), [0, 1])
    plan = sequences("syc", implementation=run)
    export(plan, tmp_path, format="qasm3")
    text = text_of(plan, tmp_path, 1)
    assert "\nfsim q[0], q[1];" in text
    expected = ideal(list(plan.settings)[1], load_target("syc").matrix)
    assert expected.equiv(load_target(text).matrix)


@pytest.mark.parametrize("passes", [1, 3])
@pytest.mark.parametrize("calibrate", [False, True])
def test_passes_share_out_the_shots_in_running_order(tmp_path, passes, calibrate):
    plan = single_gates(calibrate)
    export(plan, tmp_path / "s.csv", passes=passes)
    rows = table(tmp_path / "s.csv")
    assert list(rows[0]) == [
        "setting",
        "prepare",
        "measure",
        "shots",
        *["gate"] * calibrate,
        "pass",
    ]
    order = [int(row["pass"]) for row in rows]
    assert order == sorted(order)
    assert set(order) == set(range(1, passes + 1))
    for setting in plan.settings:
        own = [row for row in rows if row["setting"] == plan.setting_id(setting.number)]
        assert {row["prepare"] for row in own} == {setting.prepare}
        assert sum(int(row["shots"]) for row in own) == setting.shots
        assert len(own) == min(passes, setting.shots)
    export(plan, tmp_path / "out", format="stim", passes=passes)
    assert table(tmp_path / "out" / "settings.csv") == rows
    assert len(list((tmp_path / "out").glob("*.stim"))) == 3
    assert "shots 10 in all" in text_of(plan, tmp_path / "out", 0)


@pytest.mark.parametrize("plan", [single_gates(), sequences("cx")])
def test_missing_shots_continue_the_schedule(tmp_path, plan):
    from gatefid import load_counts

    export(plan, tmp_path / "all.csv", passes=3)
    rows = table(tmp_path / "all.csv")
    lines = [f"{row['setting']},{row['pass']},00,{row['shots']}\n" for row in rows[:-2]]
    (tmp_path / "counts.csv").write_text("setting,pass,outcome,count\n" + "".join(lines))
    taken = load_counts(tmp_path / "counts.csv", plan)
    export(plan, tmp_path / "rest.csv", passes=3, missing=taken)
    assert table(tmp_path / "rest.csv") == rows[-2:]
    with pytest.warns(GatefidWarning, match="--passes"):
        export(plan, tmp_path / "plain.csv", missing=taken)


@pytest.mark.parametrize("passes", [0, -1, 2.5, True, "3"])
def test_passes_out_of_range(tmp_path, passes):
    with pytest.raises(OptionError, match="passes"):
        export(single_gates(), tmp_path / "s.csv", passes=passes)


@pytest.mark.parametrize(
    ("name", "format", "words"),
    [
        ("c.qasm", "csv", "CSV.*--format qasm3"),
        ("c.STIM", "csv", "CSV.*--format stim"),
        ("c.xlsx", "csv", "CSV.*--format"),
        ("c.stim", "stim", "is a folder"),
    ],
)
def test_a_misleading_suffix_changes_nothing_but_is_pointed_out(tmp_path, name, format, words):
    with pytest.warns(GatefidWarning, match=words):
        export(single_gates(), tmp_path / name, format=format)
    path = tmp_path / name
    assert len(table(path if format == "csv" else path / "settings.csv")) == 3


@pytest.mark.parametrize(("format", "path"), [("csv", "out/sequences.csv"), ("qasm3", "out")])
def test_sequences_come_with_the_angles_of_their_gates(format, path, tmp_path):
    (tmp_path / "out").mkdir()
    plan = gatefid.plan("x", protocol="amplified", shots=300, seed=1)
    for overwrite in (False, True):
        gatefid.export(plan, tmp_path / path, format=format, overwrite=overwrite)
    heading, *rows = (tmp_path / "out" / "cliffords.csv").read_text().splitlines()
    assert (heading, len(rows)) == ("gate,rz_before,rx,rz_after", 24)
    for number, row in enumerate(rows):
        name, *texts = row.split(",")
        before, pulse, after = angles = [float(text) for text in texts]
        assert (name, angles) == (f"C{number}", gatefid.devices.CLIFFORD_ANGLES[number].tolist())
        circuit = QuantumCircuit(1)
        circuit.rz(before, 0)
        circuit.rx(pulse, 0)
        circuit.rz(after, 0)
        assert Operator(circuit).equiv(gatefid.devices.CLIFFORDS[number])


def test_a_users_own_file_of_that_name_is_left_alone(tmp_path):
    (tmp_path / "cliffords.csv").write_text("mine")
    plan = gatefid.plan("x", protocol="amplified", shots=300, seed=1)
    with pytest.warns(gatefid.GatefidWarning, match="holds something else"):
        gatefid.export(plan, tmp_path / "sequences.csv", overwrite=True)
    assert (tmp_path / "cliffords.csv").read_text() == "mine"
