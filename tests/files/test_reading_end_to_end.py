import re
from pathlib import Path

import pytest

import gatefid
from gatefid.devices import Simulator
from gatefid.files.calibration_file import load_calibration


@pytest.mark.parametrize(
    ("run", "fidelity"),
    [("20250703_132645", 0.954925), ("20250808_184429", 0.952300), ("20251007_115934", 0.912425)],
)
def test_hardware_runs_give_their_linear_inversion_fidelity(outside_data, run, fidelity):
    result = gatefid.analyze(outside_data / "ibm_brisbane_x" / f"{run}.json", target="x")
    assert result.process_fidelity == pytest.approx(fidelity, abs=1e-6)


@pytest.mark.parametrize("protocol", ["choi", "two-design", "classical"])
def test_ids_and_labels_give_the_same_result_as_the_counts_in_memory(tmp_path, protocol):
    plan = gatefid.plan("cx", protocol=protocol, epsilon=0.05, seed=1)
    counts = gatefid.run(plan, Simulator(noise=["damping:0.05"]), seed=2)
    gatefid.save_counts(counts, tmp_path / "ids.csv")
    settings = list(plan.settings)
    rows = [
        f"{settings[number].prepare};{settings[number].measure};{int(outcome)};{count},0\r\n"
        for number, outcome, count in counts
    ]
    text = "".join(["Run 1\r\n", "Prepare;Measure;Outcome;Count\r\n", *rows])
    (tmp_path / "labels.csv").write_bytes(text.encode("utf-16"))
    expected = gatefid.analyze(counts, plan=plan).interval
    for name in ("ids.csv", "labels.csv"):
        assert list(gatefid.load_counts(tmp_path / name, plan)) == list(counts)
        assert gatefid.analyze(tmp_path / name, plan=plan).interval == pytest.approx(expected)


def test_the_tables_in_the_manual(tmp_path):
    page = (Path(__file__).parents[2] / "docs" / "files.md").read_text(encoding="utf-8")
    paths = []
    for number, table in enumerate(re.findall(r"```csv\n(.*?)```", page, re.S)):
        paths.append(tmp_path / f"{number}.csv")
        paths[-1].write_text(table)
    planned, long, wide, calibration = paths
    assert gatefid.load_counts(planned).shots == 1996
    for path in (long, wide):
        assert list(gatefid.load_counts(path)) == [(0, "01", 980), (0, "11", 20)]
    assert load_calibration(calibration, 2).read0_given1.tolist() == [0.081, 0.062]
