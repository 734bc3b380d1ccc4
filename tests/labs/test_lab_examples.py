"""Each example builds what its stack accepts, and the pulses in it are the planned sequence."""

import re
from types import SimpleNamespace

import numpy as np
import pytest
from qibolab import Pulse, create_platform
from qm import generate_qua_script

import gatefid
from examples.labs import with_laboneq, with_qibolab, with_qua
from gatefid.devices import CLIFFORDS
from tests.devices.framework_oracle import bare_plan
from tests.devices.layered_oracle import random_sequences

CZ = np.diag([1, 1, 1, -1])
SETTINGS = random_sequences(2, [0, 1, 7, 3], 5, ungated=1)


def pulse(angle, phase):
    axis = np.array([[0, np.exp(-1j * phase)], [np.exp(1j * phase), 0]])
    return np.cos(angle / 2) * np.eye(2) - 1j * np.sin(angle / 2) * axis


def assert_plays(setting, steps):
    """`steps` are "cz" or (qubit, angle, phase). A Z rotation at the very end changes nothing."""
    played = planned = np.eye(4)
    for step in steps:
        factors = [np.eye(2), np.eye(2)]
        if step != "cz":
            factors[step[0]] = pulse(*step[1:])
        played = (CZ if step == "cz" else np.kron(*factors)) @ played
    for place, layer in enumerate(setting.layers):
        planned = np.kron(*CLIFFORDS[layer]) @ (
            CZ @ planned if place and setting.gated else planned
        )
    assert steps.count("cz") == setting.gated * (len(setting.layers) - 1)
    assert abs(played @ planned.conj().T) == pytest.approx(np.eye(4), abs=1e-6)


def assert_gives_counts(device, tmp_path, settings=SETTINGS):
    plan, output = bare_plan("cz", settings), tmp_path / "counts.csv"
    gatefid.run(plan, device, passes=1, output=output)
    counts = gatefid.load_counts(output, plan)
    assert counts.shots_by_setting(len(settings)).tolist() == settings.shots.tolist()
    return counts


def test_qibolab_runs_the_planned_pulses_on_its_dummy_platform(tmp_path):
    device = with_qibolab.QibolabCZ(create_platform("dummy"), (0, 2))
    (flux, *_) = (channel for channel, each in device.cz() if isinstance(each, Pulse))
    drives = [native.R()[0] for native in device.natives]
    for setting in SETTINGS:
        steps = []
        for channel, each in device.sequence(setting)[0]:
            if isinstance(each, Pulse) and channel == flux:
                steps.append("cz")
            for qubit, (drive, half_turn) in enumerate(drives):
                if isinstance(each, Pulse) and channel == drive:
                    angle = np.pi * each.amplitude / half_turn.amplitude
                    steps.append((qubit, angle, each.relative_phase))
        assert_plays(setting, steps)
    assert_gives_counts(device, tmp_path)


def test_laboneq_compiles_the_planned_pulses_and_runs_them_in_emulation(tmp_path):
    device = with_laboneq.emulated()
    drives = [qubit.signals["drive"] for qubit in device.qubits]
    for setting in SETTINGS:
        (loop,) = device.experiment(setting).sections
        plays = [play for section in loop.children[:-1] for play in section.children]
        steps = [
            (drives.index(play.signal), np.pi * play.amplitude, play.phase)
            if play.signal in drives
            else "cz"
            for play in plays
        ]
        assert_plays(setting, steps)
    assert_gives_counts(device, tmp_path, random_sequences(2, [0, 100, 3], 5, ungated=1))


def test_qua_builds_a_script_whose_tables_are_the_planned_pulses():
    for setting in SETTINGS:
        script = generate_qua_script(with_qua.QuaCZ(None).program(setting))
        assert "SERIALIZATION" not in script  # how QUA marks a script that does not read back
        tables = re.findall(r"declare\(\w+, value=\[(.*?)\]\)", script)
        before, amplitude, after, *layers = (np.array(text.split(","), float) for text in tables)
        steps, frames = [], [0.0, 0.0]
        for place, layer in enumerate(np.array(layers, int).T):
            steps += ["cz"] * bool(place and re.search("play.*cz", script))
            for qubit, gate in enumerate(layer):
                frames[qubit] += 2 * np.pi * before[gate]
                steps.append((qubit, np.pi * amplitude[gate], frames[qubit]))
                frames[qubit] += 2 * np.pi * after[gate]
        assert_plays(setting, steps)


def test_qua_counts_have_the_first_resonator_first(tmp_path):
    """Only a server can run a program, so a stand-in gives the bits."""
    bits = {"rr0": np.ones(5, int), "rr1": np.zeros(5, int)}
    results = SimpleNamespace(
        wait_for_all_values=lambda: True,
        get=lambda name: SimpleNamespace(fetch_all=lambda: bits[name]),
    )
    machine = SimpleNamespace(execute=lambda program: SimpleNamespace(result_handles=results))
    counts = assert_gives_counts(with_qua.QuaCZ(machine), tmp_path)
    assert {outcome for _, outcome, _ in counts} == {"10"}
