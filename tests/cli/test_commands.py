import json
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from gatefid.cli.main import main
from tests import oracle

TOFFOLI = Path(__file__).parents[2] / "examples" / "toffoli.qasm"
KEYS = {
    *("average_fidelity", "process_fidelity", "stderr", "interval", "confidence", "protocol"),
    *("classical_fidelities", "estimator", "qubits", "shots", "circuits", "seed", "warnings"),
}


@pytest.fixture
def gatefid(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def command(line, status=0):
        with pytest.raises(SystemExit) as stop:
            main(line.split())
        printed = capsys.readouterr()
        assert stop.value.code == status, printed.err
        return printed

    return command


def test_the_main_job(gatefid):
    Path("toffoli.qasm").write_text(TOFFOLI.read_text())
    out, err = gatefid(
        "estimate toffoli.qasm --noise damping:0.02 --protocol two-design --estimator "
        "textbook --seed 1"
    )
    gate = np.eye(8)[[0, 1, 2, 3, 4, 5, 7, 6]]
    truth = oracle.average_fidelity(
        gate, [k @ gate for k in oracle.on_each_qubit(oracle.damping(0.02), 3)]
    )
    assert f"{truth:.4f} (known because this is a simulation)" in out
    for label in (
        "Average fidelity",
        "Gate error",
        "Certified interval",
        "shots on 1,176 circuits",
    ):
        assert label in out
    assert err == ""


@pytest.mark.parametrize("protocol", ["A", "B", "C"])
def test_json_has_the_documented_keys_and_repeats_with_its_seed(gatefid, protocol):
    line = f"estimate cs --noise dephasing:0.01 --protocol {protocol} --json"
    result = json.loads(gatefid(line).out)
    assert set(result) >= KEYS
    assert (result["average_fidelity"] is None) == (protocol == "C")
    assert (result["classical_fidelities"] is None) == (protocol != "C")
    assert json.loads(gatefid(f"{line} --seed {result['seed']}").out) == result


def test_plan_run_and_analyze_through_files(gatefid):
    plan = json.loads(
        gatefid("plan ccx -o plan.json --calibrate --epsilon 0.03 --seed 1 --json").out
    )
    assert plan["draws"] is None
    gatefid("run plan.json --noise damping:0.02 --noise readout:0.01,0.08 -o counts.csv --seed 1")
    result = json.loads(gatefid("analyze counts.csv --plan plan.json --threshold 0.85 --json").out)
    assert (result["shots"], result["circuits"]) == (plan["shots"], plan["circuits"])
    assert result["raw"]["interval"][1] < result["interval"][0] < 0.9735 < result["interval"][1]
    assert result["verdict"] == "proved"


@pytest.mark.parametrize("order", ["big", "little"])
def test_an_actual_channel_from_a_file(gatefid, order):
    gate = oracle.unitary(2, 1)
    kraus = oracle.noisy(gate, 1, 0.05)
    np.save("gate.npy", gate)
    np.save("kraus.npy", kraus)
    result = json.loads(
        gatefid(f"estimate gate.npy --actual kraus.npy --qubit-order {order} --seed 1 --json").out
    )
    assert result["exact"] == pytest.approx(oracle.average_fidelity(gate, kraus))
    assert result["interval"][0] < result["exact"] < result["interval"][1]


def test_warnings_go_to_standard_error_once(gatefid):
    Path("h.txt").write_text("0.7071 0.7071\n0.7071 -0.7071\n")
    out, err = gatefid("estimate h.txt --seed 1")
    assert err.count("Warning:") == 1
    assert "Warning" not in out


def test_resources_shows_both_estimators_beside_tomography(gatefid):
    out = gatefid("resources cs").out
    assert (out.count("textbook"), out.count("tuned")) == (3, 4)
    assert "amplified" in out
    assert "tomography" in out
    assert "Recommendation: choi" in out


def test_no_file_is_overwritten_unasked(gatefid):
    Path("plan.json").write_text("mine")
    assert "--overwrite" in gatefid("plan cx -o plan.json", 2).err
    assert Path("plan.json").read_text() == "mine"
    gatefid("plan cx -o plan.json --overwrite")
    assert json.loads(Path("plan.json").read_text())["format_version"] == 3


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("estimate cnto", "cnto"),
        ("estimate absent.qasm", "absent.qasm"),
        ("estimate cx --epsilon 2", "epsilon"),
        ("estimate cx --noise fog:1", "no noise called"),
        ("estimate cx --device aer --noise damping:0.1", "built-in simulator"),
        ("estimate cx --qubits 3,2", "--device"),
        ("estimate cx --report nowhere/report.html", "does not exist"),
        ("estimate cx --qubit-order middle", "middle"),
        ("estimate haar:30:1", "qubits"),
        ("analyze counts.csv", "a plan or a target"),
        ("analyze counts.csv --plan absent.json", "absent.json"),
        ("resources", "a target or a number"),
        ("resources --qubits 0", "qubits"),
    ],
)
def test_a_mistake_exits_2_with_its_cause(gatefid, line, cause):
    out, err = gatefid(line, 2)
    assert out == ""
    assert cause in err


def test_help_imports_nothing_heavy():
    program = (
        "import sys\nfrom gatefid.cli.main import main\n"
        "try:\n    main(['--help'])\nexcept SystemExit:\n"
        "    print({'numpy', 'numba', 'qiskit', 'scipy', 'stim', 'pydantic'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program]).split()[-1] == b"set()"


def test_long_work_shows_progress_and_stops_at_ctrl_c():
    program = (
        "import signal\nfrom gatefid.cli.main import main\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "main('plan qft:16 --protocol C --estimator textbook --epsilon 0.05 --delta 0.3'.split())"
    )
    with subprocess.Popen(
        [sys.executable, "-c", program], stderr=subprocess.PIPE, text=True
    ) as child:
        assert next(line for line in child.stderr if "Drawing" in line).endswith("%\n")
        child.send_signal(signal.SIGINT)
        assert "Traceback" not in child.stderr.read()
    assert child.returncode == 130
