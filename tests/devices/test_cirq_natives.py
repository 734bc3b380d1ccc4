"""A user's own Cirq circuit, sequences and passes, on Cirq's simulators and a recording sampler."""

import json
from dataclasses import replace

import cirq
import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Kraus, SuperOp

import gatefid
from gatefid.devices import CirqDevice, Request
from gatefid.errors import DeviceError
from gatefid.targets.load import load_gate
from tests.devices.framework_oracle import assert_follows, random_settings, sample
from tests.devices.layered_oracle import (
    assert_sequences_follow,
    in_passes,
    random_sequences,
    shots_by_pass,
)

pytestmark = pytest.mark.filterwarnings("ignore:Not checked")

A, B = cirq.LineQubit.range(2)
NATIVE = cirq.Circuit.from_moments(
    cirq.PhasedXZGate(x_exponent=0.3, z_exponent=0.1, axis_phase_exponent=0.2).on(A),
    [],
    (cirq.Z**0.25).on(B).with_tags("physical"),
    cirq.FSimGate(0.4, 0.2).on(B, A),
    (cirq.ISWAP**0.3).on(A, B),
)
DAMPING = Kraus(list(cirq.kraus(cirq.amplitude_damp(0.2))))


class Recorder(cirq.ZerosSampler):
    def __init__(self):
        super().__init__()
        self.circuits, self.shots = [], []

    def run_sweep(self, program, params, repetitions=1):
        self.circuits.append(program)
        self.shots.append(repetitions)
        return super().run_sweep(program, params, repetitions)


class DampAfter(cirq.NoiseModel):
    def __init__(self, kind):
        self.kind = kind

    def noisy_operation(self, op):
        hit = isinstance(op.gate, self.kind)
        return [op, cirq.amplitude_damp(0.2).on(op.qubits[0])] if hit else op


def times_in(circuit, part):
    starts = range(len(circuit))
    return sum(list(circuit.moments[at : at + len(part)]) == list(part.moments) for at in starts)


def test_operations_tags_and_moments_arrive_unchanged_also_from_a_saved_plan(tmp_path):
    plan = gatefid.plan(NATIVE, shots=40, protocol="choi", estimator="textbook")
    gatefid.save_plan(plan, tmp_path / "plan.json")
    for each in (plan, gatefid.load_plan(tmp_path / "plan.json")):
        sampler = Recorder()
        gatefid.run(each, CirqDevice(sampler), passes=1)
        assert {times_in(circuit, NATIVE) for circuit in sampler.circuits} == {1}


def test_a_circuit_moves_to_the_devices_qubits_in_sorted_order_and_a_swap_is_noted():
    sampler, settings = Recorder(), random_settings(2, 1, 1)
    counts = sample(CirqDevice(sampler, [B, A]), NATIVE, settings)
    assert times_in(sampler.circuits[0], NATIVE.transform_qubits({A: B, B: A})) == 1
    assert "q(0), q(1) ran as q(1), q(0)" in counts.warnings[0]
    (note,) = sample(CirqDevice(sampler, [4, 3]), NATIVE, settings).warnings
    assert note.startswith("Not checked: whether Recorder runs circuits as they are written")


def test_subcircuits_are_opened_and_keep_their_tags():
    twice = cirq.CircuitOperation(
        cirq.FrozenCircuit(cirq.H(A)), repetitions=2, use_repetition_ids=False
    ).with_tags("t")
    sampler = Recorder()
    sample(CirqDevice(sampler), cirq.Circuit(twice, cirq.T(B)), random_settings(2, 1, 1))
    tagged = cirq.H(A).with_tags("t")
    assert (
        times_in(sampler.circuits[0], cirq.Circuit.from_moments([tagged, cirq.T(B)], tagged)) == 1
    )


def stored(text):
    gate = load_gate(cirq.CZ(A, B))
    form = gate.target.form
    form = replace(form, source=replace(form.source, text=text, live=None))
    request = Request(
        replace(gate, target=replace(gate.target, form=form)), random_settings(2, 1, 1), 0
    )
    return list(CirqDevice(Recorder()).sample(request))


@pytest.mark.parametrize(
    "text",
    [
        cirq.to_json(cirq.Circuit(cirq.CNOT(A, B))),
        json.dumps({"cirq_type": "sympy.Add", "args": [1, 2]}),
        json.dumps({"cirq_type": "NoSuchGate"}),
        "{",
    ],
    ids=["another gate", "sympy", "unknown", "torn"],
)
def test_a_stored_circuit_that_is_not_the_gate_is_refused(text):
    with pytest.raises(DeviceError, match="stored in the plan cannot be used"):
        stored(text)


def test_a_circuit_that_could_not_be_stored_is_rebuilt_with_a_note():
    assert "rebuilt from their matrices" in stored(None)[0].warnings[0]


@pytest.mark.parametrize(
    ("name", "gate"),
    [
        ("fsim:0.4,0.2", cirq.FSimGate(0.4, 0.2)),
        ("sqrt-iswap", cirq.SQRT_ISWAP),
        ("sqrt-swap", cirq.SWAP**0.5),
    ],
)
def test_named_gates_are_cirqs_own(name, gate):
    sampler = Recorder()
    sample(CirqDevice(sampler), name, random_settings(2, 1, 1))
    assert times_in(sampler.circuits[0], cirq.Circuit(gate.on(A, B))) == 1


def test_noise_on_a_phased_xz_gate_spares_the_preparation():
    gate = cirq.PhasedXZGate(x_exponent=0.5, z_exponent=0, axis_phase_exponent=0)
    device = CirqDevice(cirq.DensityMatrixSimulator(noise=DampAfter(cirq.PhasedXZGate)))
    settings = random_settings(1, 12, 1000, ungated=2)
    channel = SuperOp(Kraus(cirq.unitary(gate))).compose(DAMPING)
    assert_follows(sample(device, gate, settings), channel, settings)


def test_constant_noise_falls_once_on_every_qubit_and_not_on_the_readout():
    circuit = QuantumCircuit(2)  # qubit 1 idles
    circuit.h(0)
    noise = cirq.generalized_amplitude_damp(0.6, 0.3)
    kraus = Kraus(list(cirq.kraus(noise)))
    channel = SuperOp(circuit).compose(kraus, [0]).compose(kraus, [1])
    settings = random_settings(2, 12, 1000, ungated=3)
    settings.prepare[0], settings.measure[0] = 4, 3
    device = CirqDevice(cirq.DensityMatrixSimulator(noise=noise))
    assert_follows(sample(device, circuit, settings), channel, settings)


def test_sequences_follow_a_noisy_gate_and_references_leave_it_out():
    once = QuantumCircuit(2)
    once.cx(1, 0)
    settings = random_sequences(2, [0, 1, 2, 3, 4, 5, 3, 3], 1000, ungated=2)
    device = CirqDevice(cirq.DensityMatrixSimulator(noise=DampAfter(cirq.CXPowGate)))
    channel = SuperOp(once).compose(DAMPING, [1])
    assert_sequences_follow(sample(device, once, settings), channel, settings)


def test_every_repetition_has_its_own_moments_and_a_layer_gate_one_pulse():
    sampler = Recorder()
    sample(CirqDevice(sampler), NATIVE[3:], random_sequences(2, [30], 1))
    assert times_in(sampler.circuits[0], NATIVE[3:]) == 30
    pulses = 0
    for op in sampler.circuits[0].all_operations():
        if len(op.qubits) == 2:
            pulses = 0
        pulses += A in op.qubits and isinstance(op.gate, cirq.XPowGate | cirq.YPowGate)
        assert pulses <= 1


def test_passes_run_in_order_on_hardware_and_as_one_on_a_simulator():
    settings = random_settings(1, 3, [2, 3, 5])
    schedule, sampler = in_passes(settings, 50), Recorder()
    counts = sample(CirqDevice(sampler), "t", schedule)
    assert shots_by_pass(counts, schedule) == schedule.shots.tolist()
    assert sampler.shots == schedule.shots.tolist()

    class Counting(cirq.Simulator):
        runs = 0

        def run_sweep(self, *args, **kwargs):
            self.runs += 1
            return super().run_sweep(*args, **kwargs)

    simulator = Counting()
    counts = sample(CirqDevice(simulator), "t", schedule)
    assert shots_by_pass(counts, schedule) == schedule.shots.tolist()
    assert simulator.runs == 3


class Fixed(cirq.Sampler):
    def __init__(self, levels):
        self.levels = np.array(levels)

    def run_sweep(self, program, params, repetitions=1):
        (key,) = program.all_measurement_key_names()
        return [cirq.ResultDict(params=cirq.ParamResolver(), measurements={key: self.levels})]


def test_higher_levels_are_flagged_as_leaked_and_missing_shots_refused():
    device = CirqDevice(Fixed([[0, 2], [3, 1], [1, 0]]))
    assert list(sample(device, "cz", random_settings(2, 1, 3))) == [
        (0, "02", 1),
        (0, "10", 1),
        (0, "21", 1),
    ]
    with pytest.raises(DeviceError, match="post-selection"):
        sample(device, "cz", random_settings(2, 1, 4))
