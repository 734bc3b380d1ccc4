"""What goes to AQT and to Google, against their own validators, and exports read by Cirq."""

import cirq
import numpy as np
import pytest
from aqt_connector.models.circuits import QuantumCircuit as AqtCircuit
from cirq.contrib.qasm_import import QasmException, circuit_from_qasm
from cirq_aqt import AQTSampler
from cirq_google.engine.engine_validator import validate_for_engine
from qiskit import QuantumCircuit, qasm2
from qiskit.quantum_info import Operator

import gatefid
from gatefid.devices import CirqDevice, Prices
from gatefid.errors import DeviceError, LimitError
from gatefid.targets.load import load_gate
from gatefid.targets.readers.qiskit import standard_gates
from tests.devices.framework_oracle import assert_follows, bare_plan, random_settings, sample
from tests.devices.layered_oracle import random_sequences
from tests.vendors.orders import Asked
from tests.vendors.test_cirq_vendors import GRID, LINE, google, in_qiskit_order

XX = cirq.XX**0.5


class Aqt(AQTSampler):
    """The real sampler up to its request, which goes to AQT's validator and a simulator here."""

    def __init__(self):
        super().__init__("workspace", "ibex", "none", remote_host="http://unused.invalid")
        self.sent, self.rng, self.breaks_at = [], np.random.default_rng(0), None

    def _send_json(self, *, json_str, id_str, repetitions, num_qubits):
        if len(self.sent) == self.breaks_at:
            raise ConnectionError("the line is down")
        steps = self._parse_legacy_circuit_json(json_str)
        AqtCircuit(repetitions=repetitions, quantum_circuit=steps, number_of_qubits=num_qubits)
        self.sent.append(steps)
        circuit = QuantumCircuit(num_qubits)
        for step in steps[:-1]:
            angles = [np.pi * step[key] for key in ("theta", "phi") if key in step]
            getattr(circuit, step["operation"].lower())(
                *angles, *step.get("qubits") or [step["qubit"]]
            )
        chances = abs(Operator(circuit).data[:, 0]) ** 2
        return (
            self.rng.choice(len(chances), (repetitions, 1), p=chances) >> np.arange(num_qubits) & 1
        )


def test_aqts_validator_accepts_the_default_plan_after_one_question():
    plan, sampler, asked = gatefid.plan(XX, seed=1), Aqt(), Asked()
    device = CirqDevice(sampler, confirm=asked, prices=Prices(job=0.3, shot=0.02))
    counts = gatefid.run(plan, device, passes=2, seed=1)
    assert gatefid.analyze(counts, plan=plan).average_fidelity == pytest.approx(1)
    assert [order.price for order in asked] == [
        pytest.approx(0.3 * len(sampler.sent) + 0.02 * plan.shots)
    ]


def test_aqt_gets_the_users_pulse_in_its_own_ranges_and_few_enough_shots():
    pulse = cirq.PhasedXPowGate(exponent=-0.3, phase_exponent=0.4)
    circuit, sampler = cirq.Circuit(pulse.on(LINE[0]), XX.on(*LINE)), Aqt()
    settings = random_settings(2, 8, 2500, entangled=True, ungated=1)
    counts = sample(CirqDevice(sampler, [2, 0]), circuit, settings)
    assert_follows(counts, in_qiskit_order(circuit), settings)
    with pytest.raises(DeviceError, match=r"from 0 to 0\.5"):
        sample(CirqDevice(sampler), cirq.XX**0.7, settings)


def test_aqts_paid_results_are_kept_when_a_later_job_fails():
    sampler = Aqt()
    sampler.breaks_at = 2
    with pytest.raises(DeviceError, match="line is down") as raised:
        gatefid.run(bare_plan(XX, random_settings(2, 4, 10)), CirqDevice(sampler), passes=1)
    assert raised.value.counts.shots == 20


def test_aqt_takes_the_depth_that_the_device_names():
    device = CirqDevice(sampler := Aqt())
    longest = random_sequences(2, [device.limits(load_gate(XX)).max_depth], 1)
    longest.layers.table[:] = 5  # a pulse and a Z rotation
    sample(device, XX, longest)
    assert 1990 < len(sampler.sent[0]) <= 2000
    with pytest.raises(LimitError, match="takes 2,000 at most"):
        sample(device, XX, random_sequences(2, [1, 900], 1, ungated=1))
    assert len(sampler.sent) == 1


def test_google_takes_the_depth_that_the_device_names(monkeypatch):
    sampler, sent = google("willow_pink"), []

    def validated(programs, repetitions):
        validate_for_engine(programs, [None] * len(programs), repetitions)
        sent.extend(programs)
        return [[cirq.ResultDict(measurements={"outcome": np.zeros((1, 2))})]]

    monkeypatch.setattr(sampler, "run_batch", validated)
    device = CirqDevice(sampler, GRID)
    depth = device.limits(load_gate("cz")).max_depth
    sample(device, "cz", random_sequences(2, [depth], 1))
    assert len(sent[0]) == 10_000
    for settings in ([depth + 1], 0), ([10_000], 1):
        with pytest.raises(LimitError, match="moments"):
            sample(device, "cz", random_sequences(2, settings[0], 1, ungated=settings[1]))
    identity = device.identity(2)
    assert (identity.name, identity.qubits) == ("willow_pink", ("q(4, 4)", "q(4, 5)"))


def test_cirq_reads_its_own_format_and_no_barrier(tmp_path):
    rng, circuit = np.random.default_rng(0), QuantumCircuit(4)
    for known in standard_gates().values():
        gate = known.base_class(*rng.normal(size=len(known.params)))
        circuit.append(gate, rng.permutation(4)[: gate.num_qubits].tolist())
    circuit.barrier()
    tables = [random_settings(4, 2, 1, entangled=True), random_sequences(4, [1, 3], 1, ungated=1)]
    for settings in tables:
        for format in ("cirq", "qasm2"):
            gatefid.export(
                bare_plan(circuit, settings), tmp_path / format, format=format, overwrite=True
            )
        for file in (tmp_path / "cirq").glob("*.qasm"):
            fenced = (tmp_path / "qasm2" / file.name).read_text()
            read = cirq.drop_terminal_measurements(circuit_from_qasm(file.read_text()))
            assert in_qiskit_order(read).equiv(qasm2.loads(fenced).remove_final_measurements(False))
    with pytest.raises(QasmException, match="barrier"):
        circuit_from_qasm(fenced)
