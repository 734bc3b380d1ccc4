"""What the releases offered. Names may be added, and none of these may go or change."""

import inspect
import json
import subprocess
import sys
from pathlib import Path

import pytest
import typer

import gatefid
import gatefid.devices
from gatefid.cli.main import app, main

PLANNING = (
    "*protocol='auto' *estimator='tuned' *epsilon=None *delta=0.05 *shots=None *max_circuits=None "
    "*expected_fidelity=0.99 *bases=None *calibrate=False *implementation=None "
    "*qubit_order='big' *seed=None *executor=None"
)
CALLS = {
    "plan": f"target {PLANNING}",
    "estimate": f"target device {PLANNING} *max_shots=None *threshold=None *calibration=None "
    "*reference=False *output=None",
    "run": "plan device *seed=None *output=None *overwrite=False *executor=None",
    "analyze": "counts *plan=None *target=None *calibration=None *delta=None *threshold=None "
    "*expected_fidelity=None *bit_order='big' *qubit_order='big'",
    "exact": "target channel *bases=None *qubit_order='big'",
    "resources": "target=None *qubits=None *epsilon=0.01 *delta=0.05 *expected_fidelity=0.99 "
    "*qubit_order='big'",
    "export": "plan path *format='csv' *without_gate=False *synthesize=False *missing=None "
    "*overwrite=False",
    "load_counts": "path plan=None *bit_order='big' *qubits=None",
    "save_counts": "counts path *overwrite=False",
    "load_plan": "path",
    "save_plan": "plan path *overwrite=False",
    "GatefidError": "cause remedy",
    "Counts": "setting outcome count plan_id=None settings=None simulated=False warnings=()",
    "Simulator": "noise=()",
    "Channel": "channel noise=() *qubit_order='big'",
    "QiskitDevice": "backend qubits=None *confirm=None",
    "CirqDevice": "sampler qubits=None",
    "Request": "gate settings seed executor=None",
}
DEVICE_FLAGS = "--noise --actual --device --qubits --yes -y --qubit-order --seed --scheduler"
PLAN_FLAGS = (
    "--protocol --estimator --epsilon --delta --shots --max-circuits --expected-fidelity --bases "
    "--calibrate --implementation --qubit-order --seed --scheduler --json --output -o --overwrite"
)
FLAGS = {
    "estimate": f"{PLAN_FLAGS} {DEVICE_FLAGS} --max-shots --reference --calibration --threshold "
    "--report",
    "plan": PLAN_FLAGS,
    "run": f"{DEVICE_FLAGS} --output -o --overwrite",
    "export": "--output -o --format --without-gate --synthesize --missing --overwrite",
    "analyze": "--plan --target --calibration --bit-order --qubit-order --delta "
    "--expected-fidelity --threshold --report --overwrite --json",
    "resources": "--qubits --epsilon --delta --expected-fidelity --qubit-order --plot --overwrite "
    "--json",
}
RESULT_KEYS = (
    "average_fidelity process_fidelity stderr interval confidence classical_fidelities protocol "
    "estimator qubits shots circuits seed warnings assumptions target design plan_id rounds "
    "epsilon half_width more_shots classical_intervals bases reason threshold verdict exact raw "
    "reference"
)
PLAN_KEYS = (
    "id qubits protocol estimator design shots circuits draws half_width epsilon delta "
    "expected_fidelity bases seed reason warnings"
)
RESOURCES_KEYS = (
    "target qubits epsilon delta costs tomography_settings tomography_shots recommendation reason"
)
COST_KEYS = "protocol estimator gates inputs settings draws shots circuits"


SECOND = json.loads((Path(__file__).parent / "released_7d7ad94.json").read_text())
"""The second release, in the same notation."""


def public(name):
    return getattr(gatefid if name in gatefid.__all__ else gatefid.devices, name)


def has_all(thing, names):
    return all(hasattr(thing, name) for name in names.split())


def test_the_names():
    others = {"Plan", "Result", "GatefidWarning", "__version__", "Device"}
    assert {*CALLS, *others} <= {*gatefid.__all__, *gatefid.devices.__all__}
    assert issubclass(gatefid.GatefidWarning, UserWarning)


def test_the_names_of_the_second_release():
    for package in (gatefid, gatefid.devices):
        assert set(SECOND["names"][package.__name__].split()) <= set(package.__all__)
    assert SECOND["topics"].items() <= {each.name: each.value for each in gatefid.Topic}.items()
    for name, attributes in SECOND["attributes"].items():
        own = {*dir(public(name)), *getattr(public(name), "__dataclass_fields__", ())}
        assert set(attributes.split()) <= own


@pytest.mark.parametrize(("name", "call"), [*CALLS.items(), *SECOND["calls"].items()])
def test_the_parameters(name, call):
    parameters = inspect.signature(public(name)).parameters
    for place, released in enumerate(call.split()):
        word, has_default, default = released.lstrip("*").partition("=")
        found = parameters.get(word)
        assert found is not None, word
        assert released[0] == "*" or list(parameters)[place] == word
        assert (found.kind is found.KEYWORD_ONLY) <= (released[0] == "*")
        assert not has_default or repr(found.default).replace(" ", "") == default
    required = [word for word, found in parameters.items() if found.default is found.empty]
    assert set(required) <= {word.lstrip("*") for word in call.split()}


@pytest.mark.parametrize(("command", "flags"), [*FLAGS.items(), *SECOND["flags"].items()])
def test_the_flags(command, flags):
    offered = typer.main.get_command(app).commands[command].params
    assert set(flags.split()) <= {flag for each in offered for flag in each.opts}


@pytest.mark.parametrize(
    ("line", "keys"),
    [
        ("estimate x", RESULT_KEYS),
        ("plan x", f"target {PLAN_KEYS}"),
        ("resources x", RESOURCES_KEYS),
        *SECOND["json"].items(),
    ],
    ids=lambda text: text.split()[0],
)
def test_the_json_keys(line, keys, capsys):
    with pytest.raises(SystemExit):
        main([*line.split(), "--json"])
    printed = json.loads(capsys.readouterr().out)
    assert set(keys.split()) <= set(printed)
    assert all(set(COST_KEYS.split()) <= set(cost) for cost in printed.get("costs", []))
    assert "--reference" not in line or set(SECOND["estimate_keys"].split()) <= set(
        printed["gate_alone"]
    )


def test_the_attributes():
    plan = gatefid.plan("x", seed=1)
    counts = gatefid.run(plan, gatefid.devices.Simulator(), seed=1)
    assert has_all(plan, f"{PLAN_KEYS} settings setting_id")
    assert has_all(counts, "shots qubits warnings")
    assert [type(value) for value in next(iter(counts))] == [int, str, int]
    assert has_all(gatefid.analyze(counts, plan=plan), f"{RESULT_KEYS} to_dict plot report")
    assert has_all(gatefid.resources("x"), f"{RESOURCES_KEYS} to_dict plot")
    assert has_all(
        gatefid.exact("x", gatefid.devices.Simulator()),
        "average_fidelity process_fidelity classical_fidelities bounds process_bounds",
    )


def test_a_setting_unpacks_into_five_fields():
    setting = next(iter(gatefid.plan("x", seed=1).settings))
    number, prepare, measure, shots, gated = setting
    assert setting._fields == ("number", "prepare", "measure", "shots", "gated")
    assert (number, gated, len(prepare), len(measure)) == (0, True, 2, 1)
    assert (setting.prepare, setting.measure, setting.shots) == (prepare, measure, shots)


def test_the_module_runs_as_a_command():
    line = [sys.executable, "-m", "gatefid", "--version"]
    done = subprocess.run(line, capture_output=True, text=True, cwd=Path(__file__).parent)
    assert done.stdout == f"gatefid {gatefid.__version__}\n"
