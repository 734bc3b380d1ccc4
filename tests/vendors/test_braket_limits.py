"""Braket's prices, least shots, lengths and sizes, on a mock of the service."""

import re
import subprocess
import sys

import numpy as np
import pytest
from braket.circuits import Circuit
from braket.devices import LocalSimulator
from braket.emulation.passes.circuit_passes import GateValidator
from braket.ir.openqasm import Program
from qiskit import QuantumCircuit

import gatefid
from benchmarks.prices import Forte, price_of
from gatefid.devices import BraketDevice
from gatefid.devices.base import Request
from gatefid.devices.consent import Order
from gatefid.errors import DeviceError, GatefidWarning, LimitError
from gatefid.experiment.counts import Counts
from gatefid.targets.load import load_gate
from tests.devices.framework_oracle import assert_follows, bare_plan, random_settings, sample
from tests.devices.layered_oracle import assert_sequences_follow, in_passes, random_sequences
from tests.vendors.mock_braket import NATIVES, Session, forte
from tests.vendors.orders import Asked

ZZ = "rzz:pi/2"
pytestmark = pytest.mark.filterwarnings("ignore:.*(became|were joined)")


def order_for(plan):
    asked = Asked(False)
    with pytest.raises(DeviceError, match="for want of confirmation"):
        gatefid.run(plan, BraketDevice(forte().device(), [1, 2], confirm=asked))
    return asked[0]


def test_a_plan_for_forte_drops_no_shot_and_costs_less_at_the_same_width():
    device = BraketDevice(forte().device(), [1, 2])
    options = {"protocol": "amplified", "seed": 1}
    before, after = gatefid.plan("cz", **options), gatefid.plan("cz", device=device, **options)
    with pytest.warns(GatefidWarning, match="paid shots would be dropped"):
        blind = order_for(before)
    fitted = order_for(after)
    assert blind.surplus > blind.shots / 2
    assert fitted.surplus == 0
    assert after.half_width <= 1.05 * before.half_width
    assert fitted.price < blind.price
    # The benchmark's stand-in, which needs no Braket, is this device.
    assert device.limits(after.gate) == Forte().limits(after.gate)
    assert price_of(after)[0] == pytest.approx(fitted.price)


def test_no_shot_is_dropped_from_a_setting_that_has_the_least():
    session, asked = forte(), Asked()
    settings = in_passes(random_settings(2, 3, np.array([25, 39, 90])), 4)
    counts = sample(BraketDevice(session.device(), [1, 2], confirm=asked), ZZ, settings)
    assert sorted(shots for _, shots in session.tasks) == [100, 120, 120, 120, 156]
    assert counts.shots == session.shots
    assert asked == [Order(shots=616, circuits=3, jobs=5, price=pytest.approx(1.5 + 0.08 * 616))]


def test_estimate_shows_a_price_for_every_round():
    session, asked = Session(), Asked()
    device = BraketDevice(session.device(), [1], confirm=asked)
    gatefid.estimate("rx:0.3", device, up_to="z", epsilon=0.1, seed=1)
    assert len(asked) > 1
    billed = 0.3 * len(session.tasks) + 0.001 * session.shots
    assert sum(order.price for order in asked) == pytest.approx(billed)


@pytest.mark.parametrize(("kind", "gate"), [("forte", ZZ), ("aqt", "rxx:pi/2")])
def test_a_long_reference_sequence_is_refused_before_anything_is_sent(kind, gate):
    session = Session(kind)
    with pytest.raises(LimitError, match=r"takes 2,000 at most.*--max-depth 399"):
        sample(
            BraketDevice(session.device(), [1, 2]),
            gate,
            random_sequences(2, [1, 900], 1, ungated=1),
        )
    assert not session.tasks


def test_tasks_of_reference_sequences_keep_to_the_size(monkeypatch):
    """At a fiftieth of Braket's 5 MB, since its serializer is slow."""
    from gatefid.devices.braket import service

    monkeypatch.setattr(service, "_LARGEST_TASK", service._LARGEST_TASK._replace(length=100_000))
    session = Session()
    session.fates = dict.fromkeys(range(99), "LOST")
    device = BraketDevice(session.device(), [1, 2])
    depth = device.limits(load_gate("cz")).max_depth
    settings = random_sequences(2, [depth] + [100] * 12, 1, ungated=12)
    with pytest.raises(DeviceError, match="line is down"):
        list(device.sample(Request(load_gate("cz"), settings, 1)))
    assert len(session.programs) == 13
    assert 40_000 < max(session.sizes) < 100_000 < sum(session.sizes)
    with pytest.raises(LimitError, match="characters"):
        sample(device, "cz", random_sequences(2, [3 * depth], 1, ungated=1))


def exported_counts(plan, folder, natives):
    """Every file is one verbatim box that passes Braket's check for these native gates."""
    rows = []
    for setting in plan.settings:
        text = (folder / f"{plan.setting_id(setting.number)}.qasm").read_text()
        assert re.search(
            r"b;\n#pragma braket verbatim\nbox {\n[^{}]+}\n(b\[\d\] = measure.*\n)+$", text
        )
        assert "barrier" not in text
        GateValidator(native_gates=natives).validate(Circuit.from_ir(text))
        simulator = LocalSimulator()
        result = simulator.run(Program(source=text), shots=setting.shots).result()
        rows.append((setting.number, result.measurements))
    number = np.concatenate([[number] * len(bits) for number, bits in rows])
    bits = np.concatenate([bits for _, bits in rows]).astype(np.uint8)
    return Counts(number, bits, np.ones(len(bits), np.int64)).merged()


def test_the_export_for_ionq_holds_only_what_forte_has(tmp_path):
    """The simulator takes no seed, and a true export fails once in about 50,000 runs."""
    circuit = QuantumCircuit(2)
    circuit.ry(0.7, 0)
    circuit.cx(1, 0)
    settings = random_settings(2, 8, 500, entangled=True, ungated=2)
    settings.prepare[-1], settings.measure[-1] = 4, 3  # no gate at all
    settings.prepare[-2], settings.measure[-2] = [4, 5], 3  # an idle qubit
    sequences = random_sequences(2, [0, 1, 3, 2], 500, ungated=1)
    for table, check in (settings, assert_follows), (sequences, assert_sequences_follow):
        plan = bare_plan(circuit, table)
        gatefid.export(plan, tmp_path, format="braket-ionq", overwrite=True)
        check(exported_counts(plan, tmp_path, NATIVES["forte"]), circuit, table)
    with pytest.raises(LimitError, match="IonQ takes 2,000"):
        gatefid.export(bare_plan(ZZ, random_sequences(2, [900], 1)), tmp_path, format="braket-ionq")


@pytest.mark.parametrize(("gate", "kind"), [(ZZ, "forte"), ("ms:0:0.3", "ionq")])
def test_a_gate_of_ionqs_gets_that_form_unasked(gate, kind, tmp_path):
    plan = bare_plan(gate, random_settings(2, 4, 5, entangled=True))
    gatefid.export(plan, tmp_path, format="braket")
    assert exported_counts(plan, tmp_path, NATIVES[kind]).shots == 20


def test_a_noise_model_has_one_identity_in_every_process(monkeypatch):
    code = """
from braket.circuits import Gate, Noise
from braket.circuits.noise_model import GateCriteria, NoiseModel
from gatefid.devices import BraketDevice
for rate in 0.01, 0.02:
    criteria = GateCriteria([Gate.X, Gate.H, Gate.Y, Gate.Rx], [0, 1])
    model = NoiseModel().add_noise(Noise.BitFlip(rate), criteria)
    print(BraketDevice(noise_model=model).identity(2))
"""
    other = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    own = []
    exec(code, {"print": lambda identity: own.append(str(identity))})
    assert other.splitlines() == own
    assert own[0] != own[1]
