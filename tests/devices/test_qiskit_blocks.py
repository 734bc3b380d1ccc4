"""The simulation of a chip by blocks, against Aer on the very circuits that would be sent."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import RXXGate
from qiskit.quantum_info import Operator
from qiskit_aer import AerSimulator
from qiskit_aer.noise import (
    NoiseModel,
    PauliError,
    ReadoutError,
    amplitude_damping_error,
    coherent_unitary_error,
)
from qiskit_ibm_runtime.fake_provider import FakeManilaV2
from scipy.stats import chi2

import gatefid
from gatefid.devices import QiskitDevice
from gatefid.devices.qiskit import device as module
from gatefid.devices.qiskit.blocks import BlockService, service_for
from gatefid.devices.qiskit.local import ChipRunner
from tests.devices.framework_oracle import random_settings, sample, table
from tests.devices.test_qiskit_device import LOPSIDED, circuit_of
from tests.devices.test_qiskit_sequences import sequences

LINE = [[a, b] for a in range(5) for b in range(5) if abs(a - b) == 1]
TWO_GATES = circuit_of(5, ("cx", 0, 1), ("sx", 1), ("cx", 3, 2), ("x", 4))


class Untouched(FakeManilaV2):
    """Its own `run` keeps gatefid from taking any short cut."""

    def run(self, *arguments, **options):
        return super().run(*arguments, **options)


def lopsided_chip(basis=("rz", "sx", "x", "id", "cx"), pulse="sx"):
    """Errors for all qubits and for some, coherent and not unital, and none of them symmetric."""
    model, damp = NoiseModel(basis_gates=list(basis)), amplitude_damping_error
    model.add_all_qubit_quantum_error(damp(0.02), pulse)
    model.add_quantum_error(damp(0.1), pulse, [1], warnings=False)
    model.add_all_qubit_quantum_error(damp(0.01).tensor(damp(0.08)), basis[-1])
    if "sx" in basis:
        twist = coherent_unitary_error(Operator(RXXGate(0.3)) @ Operator(LOPSIDED) ** 0.05)
        model.add_quantum_error(twist, "cx", [3, 2], warnings=False)
        model.add_quantum_error(PauliError(["I", "Y"], [0.9, 0.1]), "x", [4])
    return AerSimulator(noise_model=model, basis_gates=list(basis), coupling_map=LINE)


@pytest.fixture
def services(monkeypatch):
    """Those that the device chose, each with its builder."""
    chosen = []

    def spy(runner, gate, builder, request):
        chosen.append((service_for(runner, gate, builder, request), builder))
        return chosen[-1][0]

    monkeypatch.setattr(module, "service_for", spy)
    return chosen


def by_aer(backend, builder, settings, qubits):
    """Exact chances before any error of the readout, with qubit 0 the most significant bit."""
    chances = {}
    for rows, (template, angles) in builder.sweeps(settings, np.arange(len(settings))):
        for row, values in zip(rows, angles, strict=True):
            circuit = template.assign_parameters(values).remove_final_measurements(inplace=False)
            circuit.save_probabilities(qubits[::-1])
            result = backend.run(circuit, method="density_matrix", shots=1).result()
            chances[row] = result.data()["probabilities"]
    return np.array([chances[row] for row in range(len(settings))])


def by_blocks(service, settings):
    layers, total = settings.layers, np.ones((len(settings),) + (1,) * settings.qubits)
    for block in service._blocks:
        own = np.ascontiguousarray(layers.in_order()[:, block.columns])
        chances = block.chances(own, layers.depth, settings.gated.astype(np.uint8))
        chances = chances.reshape(-1, *(2,) * len(block.columns))
        chances = chances.transpose(0, *(1 + np.argsort(block.columns)))
        shape = [1 + (qubit in block.columns) for qubit in range(settings.qubits)]
        total = total * chances.reshape(-1, *shape)
    return total.reshape(len(settings), -1)


@pytest.mark.parametrize(
    ("gate", "qubits"),
    [(TWO_GATES, [0, 1, 2, 3, 4]), (TWO_GATES, [4, 3, 1, 2, 0]), (LOPSIDED, [3, 1])],
    ids=["layer", "reversed", "routed"],
)
def test_the_chances_are_those_of_aers_density_matrix(gate, qubits, services):
    backend, settings = lopsided_chip(), sequences(len(qubits), [3, 0, 1, 2, 9], 1, ungated=1)
    sample(QiskitDevice(backend, qubits), gate, settings)
    ((service, builder),) = services
    assert isinstance(service, BlockService)
    expected = by_aer(backend, builder, settings, qubits)
    assert by_blocks(service, settings) == pytest.approx(expected, abs=1e-9)


def assert_alike(one, other, rows):
    one, other = table(one, rows), table(other, rows)
    assert one.sum(axis=1).tolist() == other.sum(axis=1).tolist()
    seen = one + other > 10
    distance = ((one - other)[seen] ** 2 / (one + other)[seen]).sum()
    assert chi2.sf(distance, seen.sum() - rows) > 1e-4


def test_a_fake_backend_gives_the_counts_of_its_own_simulator(services):
    settings = sequences(5, [0, 0, 1, 6, 20], 8000)
    quick = sample(QiskitDevice(FakeManilaV2()), TWO_GATES, settings)
    assert_alike(quick, sample(QiskitDevice(Untouched()), TWO_GATES, settings), len(settings))
    assert [isinstance(service, BlockService) for service, _ in services] == [True, False]


def test_errors_of_the_measurement_act_as_in_aer():
    backend, settings = lopsided_chip(), sequences(2, [0, 0, 0, 1, 4], 6000)
    model = backend.options.noise_model
    model.add_quantum_error(amplitude_damping_error(0.3), "measure", [3])
    model.add_all_qubit_readout_error(ReadoutError([[0.95, 0.05], [0.2, 0.8]]))
    model.add_readout_error(ReadoutError([[0.7, 0.3], [0.02, 0.98]]), [3], warnings=False)
    quick = sample(QiskitDevice(backend, [3, 2]), "cx", settings)
    backend.run = lambda *circuits, **options: AerSimulator.run(backend, *circuits, **options)
    assert_alike(quick, sample(QiskitDevice(backend, [3, 2]), "cx", settings), len(settings))


def test_single_gates_run_on_aer_with_a_part_of_the_model():
    backend, settings = FakeManilaV2(), random_settings(2, 8, 2000, entangled=True)
    device, many = QiskitDevice(backend, [1, 2]), circuit_of(2, *[("cx", 1, 0)] * 21)
    quick = sample(device, many, settings)
    assert isinstance(device._runner, ChipRunner)
    assert backend.sim is None  # its whole model was never built
    assert_alike(quick, sample(QiskitDevice(Untouched(), [1, 2]), many, settings), len(settings))


def test_a_model_that_the_user_put_on_a_fake_backend_is_the_one_that_runs():
    backend = FakeManilaV2()
    backend._setup_sim()
    backend.set_options(noise_model=NoiseModel())
    result = gatefid.estimate("cx", QiskitDevice(backend), protocol="amplified", shots=500, seed=1)
    assert result.gate_error == pytest.approx(0, abs=1e-4)


def waiting():
    circuit = QuantumCircuit(2)
    circuit.cx(0, 1)
    circuit.delay(1600, 0)
    return circuit


@pytest.mark.parametrize(
    ("make", "gate"),
    [(FakeManilaV2, waiting()), (lambda: lopsided_chip(("r", "cz"), "r"), "cz")],
    ids=["relaxation in a delay", "carried Z rotations"],
)
def test_aer_runs_what_the_blocks_cannot(make, gate, services):
    assert sample(QiskitDevice(make()), gate, sequences(2, [2, 3], 10)).shots == 20
    assert not isinstance(services[0][0], BlockService)


@pytest.mark.parametrize(("qubits", "by_blocks"), [(2, False), (10, True)])
def test_plain_aer_runs_its_own_circuits_unless_they_are_wide(qubits, by_blocks, services):
    layer = circuit_of(qubits, *(("cx", first, first + 1) for first in range(0, qubits, 2)))
    assert sample(QiskitDevice(AerSimulator()), layer, sequences(qubits, [2], 10)).shots == 10
    assert isinstance(services[0][0], BlockService) == by_blocks


def test_the_counts_do_not_depend_on_the_workers():
    plan = gatefid.plan(TWO_GATES, protocol="amplified", shots=600, seed=1)
    device = QiskitDevice(FakeManilaV2())
    with ThreadPoolExecutor(3) as pool:
        spread = gatefid.run(plan, device, seed=2, executor=pool)
    assert list(spread) == list(gatefid.run(plan, device, seed=2))
