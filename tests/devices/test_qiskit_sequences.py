import numpy as np
import pytest
from qiskit.circuit import Measure
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.primitives import StatevectorSampler
from qiskit.providers import Options
from qiskit.providers.basic_provider import BasicSimulator
from qiskit.quantum_info import DensityMatrix, Operator, SuperOp, average_gate_fidelity
from qiskit.transpiler import InstructionProperties, Target
from qiskit_aer import AerSimulator
from qiskit_aer.noise import (
    NoiseModel,
    amplitude_damping_error,
    coherent_unitary_error,
)
from qiskit_ibm_runtime import SamplerV2 as RuntimeSampler
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

import gatefid
from benchmarks.fake_chip import true_errors
from gatefid.devices import CLIFFORDS, QiskitDevice
from gatefid.devices.qiskit.machine import qubit_numbers
from gatefid.experiment.layers import Layers
from gatefid.experiment.settings import Settings
from gatefid.notes import Topic
from tests.devices.framework_oracle import assert_follows, random_settings, sample, table
from tests.devices.mock_cloud import Cloud
from tests.devices.test_qiskit_device import (
    LOPSIDED,
    LOPSIDED_3,
    Strict,
    StrictManila,
    circuit_of,
)

NATIVE = circuit_of(2, ("r", 0.7, 0.3, 0), ("cz", 0, 1), ("r", 1.9, 2.0, 1))
DAMPING = amplitude_damping_error(0.005).tensor(amplitude_damping_error(0.04))


class Line(BasicSimulator):
    """Three qubits in a line, with only the named gates."""

    def __init__(self, *names, noise=None):
        super().__init__()
        self.line, self.noise = Target(num_qubits=3), noise
        for gate in [*map(get_standard_gate_name_mapping().get, names), Measure()]:
            places = [(0,), (1,), (2,)] if gate.num_qubits == 1 else [(0, 1), (1, 2)]
            places += [place[::-1] for place in places]
            self.line.add_instruction(gate, dict.fromkeys(places))

    @classmethod
    def _default_options(cls):
        return Options(shots=1, seed_simulator=None)

    @property
    def target(self):
        return self.line


class Chip(Strict, Line):
    pass


def sequences(n, depths, shots, ungated=0, seed=0):
    depths, rows = np.array(depths), len(depths)
    gates = np.random.default_rng(seed).integers(0, 24, ((depths + 1).sum(), n), dtype=np.uint8)
    return Settings(
        prepare=np.full((rows, n), 4, np.uint8),
        measure=np.full((rows, n), 3, np.uint8),
        shots=np.full(rows, shots),
        gated=np.arange(rows) >= ungated,
        number=np.arange(rows),
        layers=Layers.packed(gates, depths),
    )


def chances(channel, setting):
    state = DensityMatrix.from_label("0" * setting.layers.shape[1])
    for place, layer in enumerate(setting.layers):
        if place and setting.gated:
            state = state.evolve(channel)
        for qubit, number in enumerate(layer):
            state = state.evolve(Operator(CLIFFORDS[number]), [qubit])
    return state.reverse_qargs().probabilities()


def assert_runs(counts, channel, settings):
    seen = table(counts, len(settings))
    expected = np.array([chances(channel, setting) * setting.shots for setting in settings])
    assert seen.sum(axis=1).tolist() == settings.shots.tolist()
    assert (np.abs(seen - expected) <= 5 * np.sqrt(expected.clip(0)) + 1e-6).all()


def segments(circuit):
    """The instructions between barriers, as (name, qubits)."""
    parts = [[]]
    for step in circuit.data:
        if step.name == "barrier":
            parts.append([])
        else:
            parts[-1].append((step.name, qubit_numbers(circuit, step)))
    return parts[:-1]


def most_pulses(parts):
    pulses = [[on for name, on in part if name != "rz"] for part in parts]
    return max(part.count(on) for part in pulses for on in part)


@pytest.mark.parametrize(
    ("names", "options", "pulses"),
    [
        (("rz", "sx", "x", "id", "cx"), {}, 1),
        (("rz", "sx", "cz"), {}, 2),
        (("rz", "rx", "cz"), {}, 1),
        (("rz", "r", "rxx"), {}, 1),
        (("u", "cx"), {}, 1),
        (("r", "cz"), {}, 1),
        (("r", "cz"), {"virtual_z": False}, 2),
        (("r", "rxx"), {}, 2),
        (("rx", "ry", "cz"), {}, 3),
    ],
)
def test_each_gate_set_runs_the_planned_sequences_in_few_pulses(names, options, pulses):
    backend, settings = Chip(*names), sequences(2, [5, 0, 1, 3, 3, 30], 500, ungated=1)
    assert_runs(
        sample(QiskitDevice(backend, [2, 1], **options), LOPSIDED, settings), LOPSIDED, settings
    )
    parts = sorted(map(segments, backend.jobs[0]), key=len)
    assert [len(part) for part in parts] == [1, 3, 6, 7, 7, 61]  # each gate has its own fence
    assert most_pulses(parts[-1][::2]) == pulses
    assert len({tuple(gate) for gate in parts[-1][1::2]}) == 1


def test_every_layer_of_an_ibm_machine_lasts_one_pulse():
    backend = StrictManila()
    sample(QiskitDevice(backend, [3]), "x", sequences(1, [80], 1))
    for layer in segments(backend.jobs[0][0])[::2]:
        assert sum(name in ("id", "sx", "x") for name, _ in layer) == 1


@pytest.mark.parametrize(
    "make",
    [
        AerSimulator,
        BasicSimulator,
        StatevectorSampler,
        lambda: RuntimeSampler(AerSimulator()),
        lambda: AerSimulator(basis_gates=["rz", "sx", "x", "cx"], coupling_map=[[0, 1], [1, 0]]),
    ],
)
def test_simulators_and_samplers_run_sequences(make):
    settings = sequences(2, [4, 4, 0, 9], 2100, ungated=1)
    assert_runs(sample(QiskitDevice(make()), LOPSIDED, settings), LOPSIDED, settings)


def test_sequences_go_to_ibm_in_one_job(monkeypatch):
    cloud, settings = Cloud(monkeypatch), sequences(2, [4, 4, 0, 9], [100, 100, 1000, 200])
    assert_runs(sample(QiskitDevice(cloud.chip), LOPSIDED, settings), LOPSIDED, settings)
    assert (len(cloud.jobs), cloud.shots) == (1, 1400)


@pytest.mark.parametrize(
    ("circuit", "qubits"), [(LOPSIDED, [4, 0]), (LOPSIDED, [0, 2]), (LOPSIDED_3, [4, 0, 2])]
)
def test_a_routed_gate_leaves_its_qubits_where_it_found_them(circuit, qubits):
    settings = sequences(len(qubits), [1, 2, 3], 1000)
    counts = sample(QiskitDevice(StrictManila(), qubits), circuit, settings)
    assert_runs(counts, circuit, settings)
    assert "routing" in counts.warnings[0]


def test_a_gate_routed_through_a_spare_qubit_carries_its_z_rotations():
    settings = sequences(2, [1, 2, 7], 1000)
    assert_runs(sample(QiskitDevice(Chip("r", "cz"), [2, 0]), NATIVE, settings), NATIVE, settings)


def model_of(name, error):
    model = NoiseModel(basis_gates=["r", "cz"])
    model.add_all_qubit_quantum_error(error, name)
    return model


def noisy_native(error):
    channel = SuperOp(np.eye(16))
    for step in NATIVE.data:
        channel = channel.compose(Operator(step.operation), list(qubit_numbers(NATIVE, step)))
        if step.name == "cz":
            channel = channel.compose(error.to_quantumchannel())
    return channel


def test_noise_on_the_gate_does_not_reach_the_layers():
    model = NoiseModel()
    model.add_all_qubit_quantum_error(amplitude_damping_error(0.2), "sx")
    gate = circuit_of(1, ("sx", 0))
    channel = SuperOp(gate).compose(amplitude_damping_error(0.2).to_quantumchannel())
    settings = sequences(1, [6, 6, 1, 2, 3], 2000, ungated=2)
    counts = sample(QiskitDevice(AerSimulator(noise_model=model)), gate, settings)
    assert_runs(counts, channel, settings)


@pytest.mark.parametrize(
    ("error", "two_pulses"),
    [(DAMPING, False), (coherent_unitary_error(Operator(circuit_of(2, ("rx", 0.5, 0)))), True)],
)
def test_z_is_not_carried_through_noise_that_it_would_turn(error, two_pulses):
    backend = AerSimulator(noise_model=model_of("cz", error), basis_gates=["r", "cz"])
    settings = sequences(2, [2, 3, 5, 8, 8], 2000)
    counts = sample(QiskitDevice(backend), NATIVE, settings)
    assert_runs(counts, noisy_native(error), settings)
    assert bool(counts.warnings) == two_pulses


@pytest.mark.parametrize("names", [("r", "cz"), ("rx", "ry", "cz"), ("u", "cz")])
def test_without_a_free_rz_an_input_and_a_basis_are_one_pulse_each(names):
    backend, gate = Chip(*names), circuit_of(2, ("cz", 0, 1))
    settings = random_settings(2, 30, 200, ungated=3)
    assert_follows(sample(QiskitDevice(backend, [2, 1]), gate, settings), gate, settings)
    assert most_pulses([part for one in backend.jobs[0] for part in segments(one)]) == 1
    settings = random_settings(2, 8, 200, entangled=True)
    assert_follows(sample(QiskitDevice(backend, [2, 0]), NATIVE, settings), NATIVE, settings)


def test_an_rz_that_takes_time_is_not_used():
    backend = Chip("rz", "r", "cz")
    backend.target.update_instruction_properties("rz", (0,), InstructionProperties(duration=4e-8))
    sample(QiskitDevice(backend), "cz", random_settings(2, 1, 1))
    assert backend.jobs[0][0].count_ops() == {"r": 4, "barrier": 3, "measure": 2, "cz": 1}


@pytest.mark.parametrize(
    "options",
    [
        {"protocol": "choi", "shots": 150_000},
        {"protocol": "amplified", "relative_epsilon": 0.35, "expected_fidelity": 0.98},
    ],
)
def test_an_asymmetric_noisy_gate_gives_its_true_fidelity_without_a_free_rz(options):
    truth = average_gate_fidelity(noisy_native(DAMPING), Operator(NATIVE))
    backend = Chip("r", "cz", noise=model_of("cz", DAMPING))
    plan = gatefid.plan(NATIVE, seed=1, **options)
    result = gatefid.analyze(gatefid.run(plan, QiskitDevice(backend), seed=1), plan=plan)
    low, high = result.interval
    assert truth - 0.01 < low <= truth <= high < truth + 0.01
    assert most_pulses([part for one in backend.jobs[0] for part in segments(one)]) == 1
    stated = any("virtual Z" in note and note.topic is Topic.MODEL for note in result.warnings)
    assert stated == (plan.settings.layers is not None)


def test_gate_alone_covers_the_error_of_manilas_cx_on_two_pairs():
    backend = FakeManilaV2()
    truths = true_errors(backend)
    plan = gatefid.plan(
        "cx", protocol="amplified", reference=True, relative_epsilon=0.6, max_depth=30, seed=1
    )
    for pair in [(0, 1), (4, 3)]:
        result = gatefid.analyze(gatefid.run(plan, QiskitDevice(backend, pair), seed=1), plan=plan)
        low, high = result.gate_alone.interval
        assert 1 - 3.5 * truths[pair] < low <= 1 - truths[pair] <= high
        error = 1 - result.gate_alone.average_fidelity
        assert error == pytest.approx(truths[pair], rel=0.4)


def test_layers_played_whole_are_exact_under_an_unseen_error_of_fixed_phase():
    turn = Operator(circuit_of(2, ("rx", 0.4, 0)))
    backend = Chip("r", "cz", noise=model_of("cz", coherent_unitary_error(turn)))
    settings = sequences(2, [3, 6, 9], 1000)
    counts = sample(QiskitDevice(backend, virtual_z=False), "cz", settings)
    assert_runs(counts, Operator(circuit_of(2, ("cz", 0, 1))).compose(turn), settings)
    assert counts.warnings == ()
