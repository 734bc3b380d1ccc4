import re

import numpy as np
import pytest
import stim
from scipy.linalg import expm

import gatefid
from gatefid.errors import TargetError
from gatefid.targets.load import load_target

IN_TIME = np.array([expm(-1j * time * np.fliplr(np.eye(2))) for time in np.linspace(0, 1, 6)])
SUPEROPERATORS = np.array([np.kron(each.conj(), each) for each in IN_TIME])


@pytest.mark.parametrize(
    ("series", "form"),
    [
        (IN_TIME, None),
        (IN_TIME * 0.98, "kraus"),
        (IN_TIME.reshape(-1, 2), None),
        (IN_TIME.transpose(1, 2, 0), None),
        (SUPEROPERATORS, None),
        (SUPEROPERATORS, "superoperator"),
    ],
)
def test_of_a_propagator_for_each_time_the_last_is_asked_for(series, form):
    with pytest.raises(TargetError, match=r"time.* the last|the last.*time") as refusal:
        gatefid.exact("rx:2", series, form=form)
    assert "tolerance" not in str(refusal.value)


@pytest.mark.parametrize("levels", [3, 4, 5])
def test_a_gate_on_qudits_is_called_that(levels):
    shift = np.roll(np.eye(levels), 1, axis=0)
    with pytest.raises(TargetError, match="gates on qudits are not supported"):
        gatefid.exact(shift, shift, levels=levels)


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("barrier q; id q[0]; measure q[2] -> c[0];", "of qubit 2 was dropped.* an idle"),
        ("measure q -> c;", "of qubits 0, 1, 2 was dropped.* an idle"),
        ("cx q[0], q[2]; measure q[2] -> c[0];", "of qubit 2 was dropped.*Only the gates"),
    ],
)
def test_a_measurement_that_may_be_the_point_is_not_dropped_silently(body, expected):
    program = f'OPENQASM 2.0; include "qelib1.inc"; qreg q[3]; creg c[3]; {body}'
    result = gatefid.exact(program, gatefid.devices.Simulator())
    assert any(re.search(expected, note) for note in result.warnings)


def test_the_usual_readout_of_all_qubits_needs_no_warning():
    assert not load_target(stim.Circuit("CX 0 1\nM 0 1")).warnings
    assert "an idle" in load_target(stim.Circuit("MZZ 0 1")).warnings[0]
