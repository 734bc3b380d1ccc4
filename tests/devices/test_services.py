"""Identities, consent and prices, as far as they can be tested without a vendor's package."""

import subprocess
import sys

import cirq
import pytest
from qiskit.providers import BackendV2, Options
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError, amplitude_damping_error
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

import gatefid
from gatefid.devices import CirqDevice, Prices, QiskitDevice, ask
from gatefid.errors import DeviceError, GatefidWarning, OptionError
from tests.devices.framework_oracle import random_settings, sample
from tests.devices.mock_cloud import Cloud


class Remote(BackendV2):
    """A provider of which gatefid knows nothing."""

    target, max_circuits = FakeManilaV2().target, None

    def __init__(self):
        super().__init__(name="elsewhere")
        self.jobs = 0

    @classmethod
    def _default_options(cls):
        return Options()

    def run(self, circuits, shots):
        self.jobs += 1
        return AerSimulator().run(circuits, shots=shots, seed_simulator=self.jobs)


def test_an_unknown_provider_is_warned_of_before_sending_and_stays_unchecked(tmp_path):
    backend, plan = Remote(), gatefid.plan("x", shots=60, seed=1)
    with pytest.warns(GatefidWarning, match="elsewhere"), pytest.raises(DeviceError):
        gatefid.run(plan, QiskitDevice(backend, confirm=lambda *sizes: False))
    assert not backend.jobs
    with pytest.warns(GatefidWarning):
        gatefid.run(plan, QiskitDevice(backend), output=tmp_path / "counts.csv")
    result = gatefid.analyze(gatefid.load_counts(tmp_path / "counts.csv", plan), plan=plan)
    assert any("elsewhere runs circuits as they are written" in each for each in result.unchecked)


def test_a_backend_with_ionqs_compiled_gate_set_is_refused():
    backend = Remote()
    backend.gateset = lambda: "qis"
    with pytest.raises(DeviceError, match=r"false fidelity.*native"):
        QiskitDevice(backend)


def test_a_price_is_shown_at_the_question_or_else_without_one(monkeypatch, capsys, caplog):
    cloud, prices = Cloud(monkeypatch), Prices(second=1.5, shot=0.01)
    monkeypatch.setattr("builtins.input", lambda: "n")
    with pytest.raises(DeviceError, match="for want of confirmation"):
        sample(QiskitDevice(cloud.chip, confirm=ask, prices=prices), "x", random_settings(1, 2, 5))
    assert "1 job, about 2 s of device time, about $3.11." in capsys.readouterr().err
    assert not cloud.jobs
    sample(QiskitDevice(cloud.chip, prices=prices), "x", random_settings(1, 2, 5))
    assert "$3.11" in caplog.text


def test_cirq_asks_before_it_runs():
    asked = []
    device = CirqDevice(cirq.Simulator(), confirm=lambda *sizes: asked.append(sizes))
    with pytest.raises(DeviceError, match="for want of confirmation"):
        sample(device, "x", random_settings(1, 3, 5))
    assert asked == [(15, 3, 3)]


@pytest.mark.parametrize("price", [-1, float("nan"), "0.3"])
def test_a_price_must_be_dollars(price):
    with pytest.raises(OptionError, match="out of range"):
        Prices(shot=price)
    with pytest.raises(OptionError, match="not prices"):
        CirqDevice(cirq.Simulator(), prices=price)


def noisy_devices(damping=0.01, misread=0.02):
    model = NoiseModel()
    model.add_quantum_error(amplitude_damping_error(damping), "x", [1])
    model.add_all_qubit_readout_error(ReadoutError([[1, 0], [misread, 1 - misread]]))
    sampler = cirq.DensityMatrixSimulator(noise=cirq.amplitude_damp(damping + misread))
    return QiskitDevice(AerSimulator(noise_model=model)), CirqDevice(sampler)


def identities(**noise):
    return [device.identity(2) for device in noisy_devices(**noise)]


def test_a_noise_model_has_one_identity_in_every_process_and_no_other_has_it():
    code = "from tests.devices.test_services import identities; print(identities())"
    other = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert other.stdout.strip() == str(identities())
    assert all(each.distinct and each.qubits is None for each in identities())
    for changed in identities(damping=0.011), identities(misread=0.03):
        for one, another in zip(identities(), changed, strict=True):
            assert "noise model" in one.difference(another)


def test_a_chip_is_known_by_its_name_qubits_and_pulses():
    backend = FakeManilaV2()
    usual = QiskitDevice(backend).identity(2)
    assert (usual.name, usual.qubits) == ("fake_manila", (0, 1))
    assert "qubits" in usual.difference(QiskitDevice(backend, [1, 0]).identity(2))
    assert "virtual_z" in usual.difference(QiskitDevice(backend, virtual_z=False).identity(2))
    backend._setup_sim()  # as its first job does
    assert usual.difference(QiskitDevice(backend).identity(2)) is None


def test_a_noise_model_that_cirq_cannot_spell_is_not_taken_for_another():
    class Mine(cirq.NoiseModel):
        def noisy_operation(self, operation):
            return operation

    assert not CirqDevice(cirq.Simulator(noise=Mine())).identity(1).distinct
