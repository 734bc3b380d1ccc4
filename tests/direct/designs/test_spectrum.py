import pytest
from qiskit import QuantumCircuit

import gatefid
from gatefid.direct.designs import spectrum
from gatefid.errors import LimitError
from gatefid.targets.load import load_target
from tests.inputs import inputs_for


def test_a_hopeless_plan_is_refused_without_its_state_vector(monkeypatch):
    widths, pilot = [], spectrum._pilot
    monkeypatch.setattr(spectrum, "_pilot", lambda *a: widths.append(a[0].qubits) or pilot(*a))
    with pytest.raises(LimitError, match="more than any device could run"):
        gatefid.plan("qft:24")
    assert max(widths) == 16


def test_the_extrapolation_is_near_a_real_pilot():
    target, inputs = load_target("qft:18"), inputs_for("two-design", 18)
    real = spectrum._pilot(target, inputs, 128).typical
    assert spectrum._extrapolated(target, inputs).typical == pytest.approx(real, rel=0.5)


def test_a_wide_nearly_clifford_circuit_does_not_look_hopeless():
    circuit = QuantumCircuit(24)
    circuit.t([0, 14])
    circuit.cx(range(23), range(1, 24))
    rough = spectrum._extrapolated(load_target(circuit), inputs_for("two-design", 24))
    assert rough.typical < 3
