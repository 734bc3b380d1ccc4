import io
import json

import pytest

import gatefid
from gatefid.cli.main import main
from tests.devices.mock_cloud import Cloud


@pytest.fixture
def plan(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    made = gatefid.plan("cx", epsilon=0.05, seed=1)
    gatefid.save_plan(made, "plan.json")
    return made


@pytest.fixture
def command(plan, capsys):
    def call(line):
        with pytest.raises(SystemExit) as ended:
            main(line.split())
        return ended.value.code, *capsys.readouterr()

    return call


def test_a_simulated_run_is_analysed_and_not_run_twice(command, plan):
    line = "run plan.json --noise depolarizing:0.2 --seed 1 -o counts.csv"
    code, out, err = command(line)
    assert (code, err) == (0, "")
    assert f"{plan.shots:,} shots" in out
    low, high = json.loads(command("analyze counts.csv --plan plan.json --json")[1])["interval"]
    assert low < 0.85 < high < 1
    assert "nothing was run" in command(line)[2]
    assert "nothing was run" not in command(f"{line} --overwrite")[2]


def test_a_forgotten_device_is_pointed_out(command):
    assert "flawless" in command("run plan.json -o counts.csv")[2]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("-o plan.json --overwrite", "the plan itself"),
        ("-o c.csv --device fake:manila --qubits 3,9", "no qubit 9"),
        ("-o c.csv --device moon", "no device"),
    ],
)
def test_mistakes_exit_2_and_write_nothing(command, plan, tmp_path, flags, cause):
    code, out, err = command(f"run plan.json {flags}")
    assert (code, out) == (2, "")
    assert cause in err
    assert [file.name for file in tmp_path.iterdir()] == ["plan.json"]
    assert gatefid.load_plan("plan.json").id == plan.id


def test_paid_hardware_asks_first_and_resumes_after_ctrl_c(command, plan, monkeypatch):
    cloud = Cloud(monkeypatch)
    line = "run plan.json --device ibm:mock -o counts.csv"
    monkeypatch.setattr("sys.stdin", io.StringIO("n\n"))
    code, _, err = command(line)
    assert (code, cloud.jobs) == (2, [])
    assert f"{plan.shots:,} shots, {plan.circuits:,} circuits" in err

    cloud.interrupting = {0}
    code, _, err = command(f"{line} --yes")
    assert code == 130
    assert "To resume" in err
    assert command(line)[0] == 0
    assert gatefid.load_counts("counts.csv", plan).shots == cloud.shots == plan.shots
