"""Google's virtual engine, IonQ's sampler on a mock service, and AQT's local simulator."""

import cirq
import cirq_google
import cirq_ionq
import numpy as np
import pytest
from cirq_aqt import AQTSamplerLocalSimulator
from cirq_google.engine import (
    SimulatedLocalProcessor,
    create_default_noisy_quantum_virtual_machine,
    create_device_from_processor_id,
    engine_validator,
)
from qiskit import QuantumCircuit
from qiskit.quantum_info import Kraus, Operator, SuperOp, average_gate_fidelity

import gatefid
from gatefid.devices import CirqDevice
from gatefid.errors import DeviceError, GatefidWarning
from tests.devices.framework_oracle import assert_follows, random_settings, sample, table
from tests.devices.layered_oracle import assert_sequences_follow, random_sequences
from tests.vendors.mock_ionq import Client

GRID = [cirq.GridQubit(4, 4), cirq.GridQubit(4, 5)]
LINE = cirq.LineQubit.range(2)
TILT = cirq.PhasedXZGate(x_exponent=0.5, z_exponent=0, axis_phase_exponent=0)


def in_qiskit_order(circuit):
    return Operator(cirq.unitary(circuit)).reverse_qargs()


def assert_runs(device, target, truth):
    settings = random_settings(2, 8, 400, entangled=True, ungated=1)
    assert_follows(sample(device, target, settings), truth, settings)
    sequences = random_sequences(2, [0, 1, 2, 3, 2], 400, ungated=1)
    assert_sequences_follow(sample(device, target, sequences), truth, sequences)


class DampAfterPairs(cirq.NoiseModel):
    def noisy_operation(self, op):
        hit = len(op.qubits) == 2 and not cirq.is_measurement(op)
        return [op, cirq.amplitude_damp(0.12).on(op.qubits[1])] if hit else op


def google(name, noise=None):
    """A virtual processor, which checks gates and qubits and serialises every circuit."""
    return SimulatedLocalProcessor(
        processor_id=name,
        sampler=cirq.DensityMatrixSimulator(noise=noise),
        device=create_device_from_processor_id(name),
        validator=engine_validator.create_engine_validator(),
        program_validator=engine_validator.create_program_validator(),
    ).get_sampler()


@pytest.mark.parametrize(
    ("name", "gate"),
    [("weber", cirq_google.SYC), ("weber", cirq.SQRT_ISWAP), ("willow_pink", cirq.CZ)],
    ids=str,
)
def test_google_takes_native_gates_on_the_circuits_own_qubits(name, gate):
    physical = (cirq.Z**0.3).on(GRID[1]).with_tags(cirq_google.PhysicalZTag())
    circuit = cirq.Circuit(TILT.on(GRID[0]), physical, gate.on(*GRID))
    assert_runs(CirqDevice(google(name)), circuit, in_qiskit_order(circuit))


def test_googles_gates_and_tags_come_back_from_a_saved_plan(tmp_path):
    gate = cirq_google.SYC(*GRID).with_tags(cirq_google.CalibrationTag("mine"))
    gatefid.save_plan(gatefid.plan(gate, shots=20, estimator="textbook"), tmp_path / "plan.json")
    seen = []
    sampler = cirq_google.ValidatingSampler(validator=lambda circuits, *_: seen.extend(circuits))
    gatefid.run(gatefid.load_plan(tmp_path / "plan.json"), CirqDevice(sampler))
    assert {circuit.moments.count(cirq.Moment(gate)) for circuit in seen} == {1}


def test_googles_noisy_virtual_machine_runs_and_the_seed_decides_its_shots():
    engine = create_default_noisy_quantum_virtual_machine("rainbow", cirq.DensityMatrixSimulator)
    device = CirqDevice(engine.get_sampler("rainbow"), [cirq.GridQubit(5, 3), cirq.GridQubit(4, 3)])
    sequences = random_sequences(2, [2], 200)
    first, again, other = (list(sample(device, "syc", sequences, seed=seed)) for seed in (1, 1, 2))
    assert first == again != other


def test_what_google_would_refuse_is_refused_before_it_is_sent():
    sampler, settings = google("willow_pink"), random_settings(2, 12, 1, entangled=True)
    with pytest.raises(DeviceError, match=r"refuses the gate.*not supported"):
        sample(CirqDevice(sampler, GRID), "cx", settings)
    with pytest.raises(DeviceError, match="not on device"):
        sample(CirqDevice(sampler), "cz", settings)
    with pytest.raises(DeviceError, match=r"(?s)preparation of an input.*choi"):
        sample(CirqDevice(sampler, [GRID[0], cirq.GridQubit(6, 6)]), QuantumCircuit(2), settings)


@pytest.mark.parametrize(
    ("protocol", "size", "width"),
    [("choi", {"epsilon": 0.01}, 0.03), ("amplified", {"relative_epsilon": 0.35}, 0.05)],
)
def test_an_asymmetric_noisy_gate_gives_its_true_fidelity_on_google(protocol, size, width):
    circuit = cirq.Circuit(TILT.on(GRID[0]), cirq.CZ(*GRID))
    ideal = in_qiskit_order(circuit)
    channel = SuperOp(ideal).compose(Kraus(list(cirq.kraus(cirq.amplitude_damp(0.12)))), [1])
    plan = gatefid.plan(circuit, protocol=protocol, expected_fidelity=0.95, seed=1, **size)
    device = CirqDevice(google("willow_pink", DampAfterPairs()))
    result = gatefid.analyze(gatefid.run(plan, device, seed=1), plan=plan)
    low, high = result.interval
    assert low < average_gate_fidelity(channel, ideal) < high < min(low + width, 0.98)


def ionq(client=None, target="qpu", qubits=None):
    return CirqDevice((client or Client()).cirq_sampler(target), qubits)


@pytest.mark.parametrize(
    ("gate", "name"),
    [(cirq_ionq.MSGate(phi0=0.1, phi1=0.3), "ms"), (cirq_ionq.ZZGate(theta=0.2), "zz")],
)
def test_ionq_gets_native_circuits_around_a_native_gate(gate, name):
    circuit = cirq.Circuit(cirq_ionq.GPI2Gate(phi=0.2).on(LINE[1]), gate.on(*LINE))
    service = Client()
    assert_runs(ionq(service, qubits=[2, 0]), circuit, in_qiskit_order(circuit))
    assert {program["gateset"] for program in service.programs} == {"native"}
    used = {step["gate"] for program in service.programs for step in program["circuit"]}
    assert used == {"gpi", "gpi2", name}


def test_gates_of_other_frameworks_become_ionqs_where_it_has_them():
    circuit, service = QuantumCircuit(2), Client()
    circuit.h(0)
    circuit.rxx(0.7, 0, 1)
    assert_runs(ionq(service), circuit, circuit)
    assert {program["gateset"] for program in service.programs} == {"native"}


def test_ionq_recompiles_other_gates_so_only_its_simulator_gets_them():
    circuit, service = cirq.Circuit(cirq.CNOT(*LINE[::-1])), Client()
    with pytest.raises(DeviceError, match="shorten a sequence"):
        sample(ionq(service), circuit, random_sequences(2, [2], 1))
    with pytest.raises(DeviceError, match=r"merge the gate.*GPIGate"):
        sample(ionq(service), circuit, random_settings(2, 1, 1))
    assert not service.jobs
    with pytest.warns(GatefidWarning, match="may recompile"):
        assert_runs(ionq(service, "simulator"), circuit, in_qiskit_order(circuit))
    mixed = circuit + cirq_ionq.GPIGate(phi=0).on(LINE[0])
    with pytest.raises(DeviceError, match="mixes"):
        sample(ionq(service), mixed, random_settings(2, 1, 1))


def test_ionqs_seed_does_not_make_equal_circuits_draw_alike():
    settings = random_settings(1, 40, 100)
    settings.prepare[:], settings.measure[:] = 4, 3
    counts = sample(ionq(target="simulator"), "h", settings)
    assert 12 < table(counts, 40)[:, 0].var(ddof=1) < 45  # binomial: 25


@pytest.fixture
def aqt(monkeypatch):
    """Its simulator takes no seed, so the one that it makes is given a stream."""
    stream, simulator = np.random.RandomState(0), cirq.DensityMatrixSimulator
    monkeypatch.setattr(cirq, "DensityMatrixSimulator", lambda noise: simulator(seed=stream))
    return AQTSamplerLocalSimulator(simulate_ideal=True)


@pytest.mark.parametrize("qubits", [None, [2, 0]])
def test_aqt_takes_its_own_gates_on_any_ions(aqt, qubits):
    pulse = cirq.PhasedXPowGate(exponent=0.3, phase_exponent=0.2)
    circuit = cirq.Circuit(pulse.on(LINE[0]), cirq.XX(*LINE) ** 0.4)
    assert_runs(CirqDevice(aqt, qubits), circuit, in_qiskit_order(circuit))


def test_a_bare_gate_runs_on_the_first_ions(aqt):
    gate, settings = cirq.XX**0.4, random_settings(2, 4, 300)
    assert_follows(sample(CirqDevice(aqt), gate, settings), in_qiskit_order(gate), settings)
    gate = cirq_ionq.MSGate(phi0=0.1, phi1=0.3)
    assert_follows(sample(ionq(), gate, settings), in_qiskit_order(gate), settings)


def test_aqt_runs_named_one_qubit_gates_as_pulses_and_refuses_foreign_pairs(aqt):
    circuit, settings = QuantumCircuit(1), random_settings(1, 8, 300, ungated=2)
    circuit.h(0)
    counts = sample(CirqDevice(aqt), "h", settings)
    assert_follows(counts, circuit, settings)
    assert "1 operation(s) ran as 2" in counts.warnings[0]
    with pytest.raises(DeviceError, match="refuses the gate"):
        sample(CirqDevice(aqt), "cz", random_settings(2, 1, 1))


def test_a_circuit_that_stays_on_its_own_qubits_is_recorded_and_resumed_by_them(tmp_path):
    def measured(row):
        gate = cirq.Circuit(cirq.CZ(*cirq.GridQubit.rect(1, 2, top=row)))
        device = CirqDevice(cirq_google.ValidatingSampler())
        plan = gatefid.plan(gate, shots=100, seed=1)
        return gatefid.run(plan, device, output=tmp_path / "counts.csv", passes=1)

    assert measured(3).origin.device.qubits == ("q(3, 0)", "q(3, 1)")
    with pytest.raises(gatefid.DataError, match=r"q\(4, 0\), q\(4, 1\) now"):
        measured(4)
