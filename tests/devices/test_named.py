import sys

import numpy as np
import pytest
import qiskit_ibm_runtime

from gatefid.devices.named import named_device
from gatefid.errors import DeviceError, OptionError
from gatefid.experiment.settings import Settings
from tests.devices.framework_oracle import sample, table
from tests.devices.mock_cloud import Cloud

ONE_ZERO = Settings.of(np.array([[5, 4]], np.uint8), np.array([[3, 3]], np.uint8), np.array([2000]))


@pytest.mark.parametrize(
    ("name", "low", "high"),
    [("aer", 2000, 2000), ("fake:manila", 1500, 1990), ("Fake:FakeLimaV2", 1500, 1990)],
)
def test_simulators_run_without_asking(name, low, high):
    device = named_device(name, qubits=[2, 1], confirm=lambda *sizes: False)
    assert low <= table(sample(device, "cx", ONE_ZERO), 1)[0, 0b11] <= high


@pytest.mark.parametrize(
    ("name", "hint"), [("manila", "fake:NAME"), ("ibm:", "ibm:NAME"), ("fake:manilla", "manila")]
)
def test_unknown_names_are_refused_with_the_choices(name, hint):
    with pytest.raises(OptionError, match=hint):
        named_device(name)


def test_a_missing_extra_names_its_package(monkeypatch):
    monkeypatch.setitem(sys.modules, "qiskit_aer", None)
    with pytest.raises(DeviceError, match="pip install qiskit-aer"):
        named_device("aer")


def test_a_missing_backend_or_account_is_explained(monkeypatch):
    def no_account():
        raise LookupError("Unable to find account.")

    Cloud(monkeypatch)
    with pytest.raises(DeviceError, match="cannot reach a backend 'nowhere'"):
        named_device("ibm:nowhere")
    monkeypatch.setattr(qiskit_ibm_runtime, "QiskitRuntimeService", no_account)
    with pytest.raises(DeviceError, match="save_account"):
        named_device("ibm:mock")
