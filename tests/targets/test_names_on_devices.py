"""A device that ran another gate than the named one would not read 1."""

import pytest

import gatefid

NAMES = ["fsim:0.9:0.7", "sqrt-swap", "xy:1.1", "ms:2:3:1.2", "gpi:2", "gpi2:2", "ym90"]


def qiskit_device():
    from qiskit.providers.fake_provider import GenericBackendV2

    pytest.importorskip("qiskit_aer")
    return gatefid.devices.QiskitDevice(GenericBackendV2(2, noise_info=False, seed=1))


def cirq_device():
    cirq = pytest.importorskip("cirq")
    return gatefid.devices.CirqDevice(cirq.Simulator(seed=1))


@pytest.mark.filterwarnings("ignore:.*no QubitProperties")
@pytest.mark.parametrize("device", [qiskit_device, cirq_device])
@pytest.mark.parametrize("name", NAMES)
def test_hardware_gates_run(name, device):
    plan = gatefid.plan(name, protocol="choi", estimator="textbook", shots=20_000, seed=1)
    result = gatefid.analyze(gatefid.run(plan, device(), passes=1, seed=1), plan=plan)
    assert result.stderr < 0.01
    assert result.average_fidelity == pytest.approx(1, abs=0.04)
