import json
import re
from pathlib import Path

import numpy as np
import pytest

import gatefid as library
from gatefid import progress
from gatefid.report.numbers import error_text
from tests.cli.test_commands import gatefid as gatefid


def flags(text):
    return set(re.findall(r"--[a-z][a-z-]+", text))


def test_advice_names_only_flags_of_the_command_in_hand(gatefid):
    gatefid("plan x -o plan.json")
    gatefid("run plan.json --noise readout:0.01,0.02 -o counts.csv")
    for line in ("analyze counts.csv --plan plan.json", "estimate x --noise readout:0.01,0.02"):
        advised = flags(gatefid(line).err)
        assert "--calibration" in advised
        assert advised <= flags(gatefid(f"{line.split()[0]} -h").out)


def test_a_name_that_promises_something_else_is_kept_with_a_warning(gatefid):
    assert "HTML" in gatefid("estimate x --report r.pdf").err
    assert Path("r.pdf").read_text().lstrip().startswith("<!DOCTYPE html>")
    assert "folder" in gatefid("estimate x -o r.json").err
    assert Path("r.json").is_dir()
    assert "not saved" in gatefid("plan x").err
    out, err = gatefid("plan x -o plan.json")
    assert ("--passes" in out, err) == (True, "")


@pytest.mark.parametrize("level", ["0.99", "99%", "99"])
def test_confidence_and_round_numbers(gatefid, level):
    plan = json.loads(gatefid(f"plan t --confidence {level} --shots 1e4 --json").out)
    assert plan["delta"] == 0.01
    assert 9900 < plan["shots"] <= 10_000


@pytest.mark.parametrize(
    "words",
    ["--confidence 0.05", "--confidence high", "--confidence 0.9 --delta 0.1", "--shots 1.5"],
)
def test_wrong_levels_and_numbers_are_refused(gatefid, words):
    assert words.split()[0] in gatefid(f"plan x {words}", 2).err


@pytest.mark.parametrize("command", ["", "estimate", "plan", "analyze", "run", "exact"])
def test_help_is_tidy(gatefid, command):
    text = gatefid(f"{command} -h").out
    assert "--help" in text
    assert "<bool>" not in text
    assert "default: (" not in text


def test_a_threshold_prints_as_it_was_meant():
    result = library.estimate("x", library.devices.Simulator(), threshold=0.999**2, seed=1)
    assert "F_av >= 0.998001 " in repr(result)
    assert result.gate_error == 1 - result.average_fidelity
    assert result.error_interval == (1 - result.interval[1], 1 - result.interval[0])


def test_small_errors_get_a_power_of_ten_and_are_rounded_outwards():
    assert error_text(0.002049, (0.001829, 0.002281), 5) == "2.05e-3 in [1.82e-3, 2.29e-3]"
    assert error_text(1e-9, (0, 3e-6), 7) == "0 in [0, 3.0e-6]"
    assert error_text(0.0116, (0.00251, 0.02131), 4) == "0.0116 in [0.0025, 0.0214]"
    assert error_text(-0.001, (0.0, 0.00512), 4) == "in [0.0000, 0.0052]"


def test_a_slow_first_step_leaves_no_line_in_a_log(monkeypatch, capsys):
    clock = iter([0, *np.linspace(30, 32, 200)])
    monkeypatch.setattr(progress.time, "monotonic", lambda: next(clock))
    token = progress.log_lines.set(True)
    with progress.track("Solving the design", 200) as advance:
        for _ in range(200):
            advance(1)
    progress.log_lines.reset(token)
    assert capsys.readouterr().err == ""


def test_settings_show_as_a_table():
    settings = library.plan("cx", seed=1).settings
    lines, first = repr(settings).splitlines(), next(iter(settings))
    assert len(lines) <= 14
    assert lines[1].split() == ["0", first.prepare, first.measure, str(first.shots), "yes"]
    assert settings._repr_html_().count("<tr>") == len(lines) - 1


def test_an_impossible_estimate_has_no_certificate_anywhere(gatefid):
    gatefid("plan cz -o plan.json --seed 1")
    gatefid("run plan.json --noise readout:0.002,0.002 -o counts.csv --seed 1")
    Path("old.csv").write_text("qubit,read1_given0,read0_given1\n0,0.03,0.05\n1,0.03,0.05\n")
    line = "analyze counts.csv --plan plan.json --calibration old.csv --threshold 0.9999"
    text = gatefid(f"{line} --report r.html").out
    result = json.loads(gatefid(f"{line} --json").out)
    assert [result[key] for key in ("interval", "error_interval", "verdict")] == [None] * 3
    assert result["certified"] is False
    assert "calibration probably overstates" in result["warnings"][0]
    assert text.splitlines()[1].split()[:4] == ["Not", "certified", "The", "calibration"]
    for shown in (text, Path("r.html").read_text()):
        assert not re.search("is proved|Shot noise can|verdict proved|Certified interval", shown)


def test_a_verdict_says_what_it_is_about_and_rests_on(gatefid):
    Path("rates.csv").write_text("qubit,read1_given0,read0_given1\n0,0.01,0.03\n")
    noise = "--noise readout:0.01,0.03 --noise pulses:0.02"
    out, err = gatefid(f"estimate x {noise} --calibration rates.csv --threshold 0.999 --seed 1")
    said = " ".join(out.split())
    assert "is disproved at 95% confidence, for the gate together with the pulses" in said
    assert "rests on input that was not checked" in said
    assert "amplified" in err


def test_exact_as_a_command(gatefid):
    np.save("u.npy", np.diag([1, np.exp(0.4j), 1]))
    plain = json.loads(gatefid("exact z u.npy --levels 3 --json").out)
    best = json.loads(gatefid("exact z --actual u.npy --levels 3 --up-to z --json").out)
    assert plain["average_fidelity"] == pytest.approx((2 - np.cos(0.4)) / 3)
    assert best["average_fidelity"] == pytest.approx(1)
    assert best["phases"] == pytest.approx([np.pi - 0.4])


def test_every_command_that_simulates_takes_the_qubits_levels(gatefid):
    np.save("u.npy", [[1, 0, 0], [0, 0, 1], [0, 1, 0]])
    flags = "--actual u.npy --levels 3 --qubit-levels 1,2"
    assert json.loads(gatefid(f"exact x {flags} --json").out)["gate_error"] == pytest.approx(0)
    assert json.loads(gatefid(f"estimate x {flags} --json").out)["exact"] == pytest.approx(1)
    gatefid("plan x -o plan.json")
    gatefid(f"run plan.json -o counts.csv {flags}")
    assert (
        json.loads(gatefid("analyze counts.csv --plan plan.json --json").out)["interval"][0] > 0.97
    )


def test_an_amplified_layer_in_text_and_on_the_page(gatefid):
    Path("layer.qasm").write_text(
        'OPENQASM 2.0; include "qelib1.inc"; qreg q[4]; cz q[0],q[1]; cx q[3],q[2];'
    )
    line = "estimate layer.qasm --protocol amplified --reference --relative-epsilon 0.4 --seed 1"
    out = gatefid(f"{line} --noise damping:0.005 --noise pulses:0.001 --report r.html").out
    for label in ("Gate alone", "Qubits 2, 3", "gate applications", "the cycle"):
        assert label in " ".join(out.split())
    page = Path("r.html").read_text()
    assert page.count("<img") >= 3
    for heading in ("Decay with depth", "Errors by block", "How to quote this result"):
        assert f"<h2>{heading}</h2>" in page


def test_groups_are_chosen_and_never_pooled(gatefid):
    flipped = {"Z+,Z": 1, "Z-,Z": 0, "X+,X": 0, "X-,X": 1, "Y+,Y": 1, "Y-,Y": 0}
    rows = [
        f"{qubit},{setting},{bit ^ wrong},{errors if wrong else 1000 - errors}"
        for qubit, errors in (("q0", 20), ("q1", 150))
        for setting, bit in flipped.items()
        for wrong in (0, 1)
    ]
    Path("two.csv").write_text("\n".join(["qubit,prepare,measure,outcome,count", *rows]))
    assert "--select qubit=q0" in gatefid("analyze two.csv --target x", 2).err
    result = json.loads(gatefid("analyze two.csv --target x --select qubit=q1 --json").out)
    assert result["average_fidelity"] == pytest.approx(0.85)
    assert "COLUMN=VALUE" in gatefid("analyze two.csv --target x --select q1", 2).err
