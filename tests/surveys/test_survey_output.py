"""What a survey shows: in the terminal, as tables, and in a real browser."""

import base64
import csv
import hashlib
import json
import os
import re
import shutil
import subprocess
from dataclasses import replace
from datetime import UTC, datetime

import pytest
import stim

import gatefid
from gatefid.results.quotation import quotation
from tests.surveys.chips import made_up

HOSTILE = "=<script>alert(1)</script>$x"
ERRORS = {(0, 1): 0.02, (1, 2): 0.002, (2, 3): 0.8, (3, 4): None, (4, HOSTILE): 0.005}


@pytest.fixture(scope="module")
def survey():
    found = made_up(ERRORS)
    figures = [(0.01, 0.011), (0.004, 0.005), (1, 1), (0.01, 0.01), (0.0035, 0.0045)]
    gates = [
        replace(gate, reported=alone, reported_cycle=cycle)
        for gate, (alone, cycle) in zip(found.gates, figures, strict=True)
    ]
    earlier = made_up({(0, 1): 0.01, (1, 2): 0.0025, (3, 4): 0.01, (4, HOSTILE): 0.03})
    found = replace(found, gates=tuple(gates)).compared_with(earlier)
    return replace(found, chain=found.best_chain(3))


def test_only_what_the_intervals_prove_is_called_a_difference(survey):
    assert [g.versus_reported for g in survey.gates] == ["worse", "better", None, None, None]
    assert [g.change for g in survey.gates] == ["worse", None, None, None, "better"]
    assert survey.since.confidence == pytest.approx(0.9)
    # The unreadable gate may be the best of the five, or the worst.
    assert survey.median_error_interval == pytest.approx((0.8 * 0.005, 1.2 * 0.02))
    assert made_up({(0, 1): 0.01, (1, 2): None}).median_error_interval is None


def test_a_comparison_says_what_else_than_time_may_stand_behind_a_change():
    monday, friday = ((datetime(2026, 3, day, tzinfo=UTC),) * 2 for day in (2, 6))
    old, new = made_up(ERRORS, measured=monday, slow_noise=0), made_up(ERRORS, measured=friday)
    ((assumed,), (swapped,)) = new.compared_with(old).warnings, old.compared_with(new).warnings
    assert "slow_noise of 0" in assumed and "is the later" in swapped


def test_the_text_names_the_extremes_and_the_faults(survey):
    rows = dict(re.findall(r"^  (\S.*?)  +(.*)$", repr(survey), re.M))
    assert rows["Best"].endswith("on (1, 2)") and rows["Worst working"].endswith("on (0, 1)")
    assert rows["Dead"].endswith("(2,3)") and "(3,4)" in repr(survey).split("Unreadable")[1][:120]
    assert rows["Worse than reported"].startswith("(0, 1): 0.0200 in [0.0160, 0.0240]; reported")
    assert rows["Got worse"].startswith("(0, 1)") and rows["Best chain"] == "3 qubits: 0, 1, 2"
    assert "<script>" not in survey._repr_html_()


def test_csv_and_json_hold_every_gate(survey, tmp_path):
    survey.save_csv(tmp_path / "all.csv")
    rows = list(csv.DictReader((tmp_path / "all.csv").open()))
    gates = json.loads(json.dumps(survey.to_dict(), allow_nan=False))["gates"]
    for row, gate, error in zip(rows, gates, ERRORS.values(), strict=True):
        assert gate["gate_error"] == pytest.approx(error)
        assert row["gate_error"] == str(gate["gate_error"] or "")
        assert (row["status"], row["change"]) == (gate["status"], gate["change"] or "")
    assert rows[-1]["qubit_b"] == f"'{HOSTILE}"
    with pytest.raises(gatefid.DataError, match="already exists"):
        survey.save_csv(tmp_path / "all.csv")


def test_the_figure_has_a_line_for_each_coupler(survey):
    assert len(survey.plot().axes[0].collections[0].get_segments()) == len(ERRORS)


CLICKS = """
const order = () => Array.from(document.querySelectorAll("#gates tbody tr"), (row) => row.id[5]);
const button = [...document.querySelectorAll("th button")].find((b) => b.innerText == "error");
const orders = [1, 2].map(() => (button.click(), order().join("")));
const drawn = Array.from(document.querySelectorAll(".map a")).filter((a) => a.getBBox().width > 0);
document.title = [...orders, drawn.length, document.scripts.length].join(" ");
"""


def test_the_report_draws_its_map_and_sorts_its_table_in_a_browser(survey, tmp_path):
    survey.report(page := tmp_path / "chip.html")
    text = page.read_text(encoding="utf-8")
    assert "<script>alert" not in text and "://" not in text
    if (browser := shutil.which("chromium")) is None:
        pytest.skip("there is no chromium on the path")
    allowed = base64.b64encode(hashlib.sha256(CLICKS.encode()).digest()).decode()
    text = text.replace("script-src ", f"script-src 'sha256-{allowed}' ")
    page.write_text(text.replace("</body>", f"<script>{CLICKS}</script></body>"), encoding="utf-8")
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-sync --dump-dom"
    flags += " --disable-background-networking --disable-component-update"
    flags += " --no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [browser, *flags.split(), f"--user-data-dir={tmp_path / 'profile'}", page.as_uri()]
    shown = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    assert "<title>25134 31524 5 2</title>" in shown


def test_a_plain_layer_leads_with_its_gates(tmp_path):
    layer, device = stim.Circuit("CZ 0 1 2 3 4 5\nI 6"), gatefid.devices.Simulator("damping:0.02")
    result = gatefid.estimate(layer, device, protocol="amplified", shots=3000, seed=1)
    labels = re.findall(r"^  (\S.*?)  ", repr(result), re.M)
    assert labels[:4] == ["Median gate error", "Best gate", "Worst gate", "Qubits 0, 1"]
    assert labels.index("Whole layer") == labels.index("Average fidelity") - 1
    assert "qubit 6" not in repr(result).split("Qubits 0, 1")[0]  # a spectator is no gate
    middle = sorted(block.gate_error for block in result.blocks[:3])[1]
    assert f"is {middle:.4f} in [" in quotation(result) and "fidelity" not in quotation(result)
    result.report(tmp_path / "layer.html")
    text = (tmp_path / "layer.html").read_text(encoding="utf-8")
    assert text.index("Median gate error") < text.index("The whole layer")
