"""IonQ through Qiskit and through Cirq, with its own serializers and a mock of its service."""

import pytest
from qiskit import QuantumCircuit
from qiskit.primitives import BackendSamplerV2
from qiskit_ionq import ErrorMitigation, GPI2Gate, MSGate, ZZGate
from qiskit_ionq.helpers import qiskit_circ_to_ionq_circ

import gatefid
from gatefid.devices import CirqDevice, QiskitDevice
from gatefid.errors import DeviceError, GatefidWarning, LimitError
from gatefid.targets.load import load_gate
from tests.devices.framework_oracle import assert_follows, bare_plan, random_settings, sample
from tests.devices.layered_oracle import assert_sequences_follow, random_sequences
from tests.vendors.mock_ionq import Client
from tests.vendors.orders import Asked

ZZ = "rzz:pi/2"
pytestmark = pytest.mark.filterwarnings("ignore:.*transpil")


@pytest.fixture(params=["qiskit", "cirq"])
def route(request):
    """The mock service, and a way to make a device on it."""
    client = Client()
    if request.param == "qiskit":
        return client, lambda **options: QiskitDevice(client.qiskit_backend(), **options)
    return client, lambda **options: CirqDevice(client.cirq_sampler(), **options)


def test_the_provider_drops_barriers_so_its_compiled_gate_set_is_refused():
    circuit = QuantumCircuit(1)
    circuit.x(0)
    circuit.barrier()
    circuit.x(0)
    assert [step["gate"] for step in qiskit_circ_to_ionq_circ(circuit)[0]] == ["x", "x"]
    backend = Client().qiskit_backend(gateset="qis")
    for given in (backend, BackendSamplerV2(backend=backend)):
        with pytest.raises(DeviceError, match='gateset="native"'):
            QiskitDevice(given)


@pytest.mark.parametrize(("machine", "pair"), [("forte-1", "zz"), ("aria-1", "ms")])
def test_any_gate_runs_in_native_gates_through_qiskit(machine, pair):
    client, circuit = Client(), QuantumCircuit(2)
    circuit.ry(0.7, 0)
    circuit.cx(1, 0)
    device = QiskitDevice(client.qiskit_backend(f"ionq_qpu.{machine}"), [2, 0])
    settings = random_settings(2, 8, 400, entangled=True, ungated=1)
    counts = sample(device, circuit, settings)
    assert_follows(counts, circuit, settings)
    assert ["translated" in note for note in counts.warnings] == [True]
    sequences = random_sequences(2, [0, 1, 2, 3, 2], 400, ungated=1)
    assert_sequences_follow(sample(device, circuit, sequences), circuit, sequences)
    assert {program["gateset"] for program in client.programs} == {"native"}
    used = {step["gate"] for program in client.programs for step in program["circuit"]}
    assert used == {"gpi", "gpi2", pair}


@pytest.mark.parametrize(
    ("machine", "gate"), [("aria-1", MSGate(0.1, 0.3, 0.2)), ("forte-1", ZZGate(0.2))]
)
def test_qiskits_native_gates_arrive_as_they_were_written(machine, gate):
    client, circuit = Client(), QuantumCircuit(2)
    circuit.append(GPI2Gate(0.2), [1])
    circuit.append(gate, [1, 0])
    device = QiskitDevice(client.qiskit_backend(f"ionq_qpu.{machine}"))
    sequences = random_sequences(2, [1, 2, 3], 400)
    counts = sample(device, circuit, sequences)
    assert_sequences_follow(counts, circuit, sequences)
    assert not counts.warnings
    sent = [step for program in client.programs for step in program["circuit"] if "angle" in step]
    assert len(sent) == 6
    assert [*sent[0].get("phases", []), sent[0]["angle"]] == pytest.approx(gate.params)


def test_the_identity_of_a_reference_experiment_runs_natively(route):
    client, device = route
    settings = random_settings(2, 12, 200, entangled=True)
    assert_follows(sample(device(), QuantumCircuit(2), settings), QuantumCircuit(2), settings)
    used = {step["gate"] for program in client.programs for step in program["circuit"]}
    assert used == {"gpi", "gpi2", "zz"}


def test_debiasing_is_turned_off_and_refused_where_it_was_asked_for(route):
    client, device = route
    sample(device(), ZZ, random_settings(2, 2, 12_000))
    assert [job["shots"] for job in client.jobs] == [6000] * 4
    assert all(job["settings"]["error_mitigation"] == {"debiasing": False} for job in client.jobs)
    backend = client.qiskit_backend()
    backend.set_options(error_mitigation=ErrorMitigation.NO_DEBIASING)
    QiskitDevice(backend)
    backend.set_options(error_mitigation=ErrorMitigation.DEBIASING)
    with pytest.raises(DeviceError, match="error_mitigation"):
        QiskitDevice(backend)


def test_jobs_stay_too_small_for_debiasing_where_it_cannot_be_turned_off(monkeypatch):
    monkeypatch.setattr("cirq_ionq.__version__", "1.5.0")
    client = Client()
    assert sample(CirqDevice(client.cirq_sampler()), ZZ, random_settings(2, 1, 1000)).shots == 1000
    assert sorted(job["shots"] for job in client.jobs) == [333, 333, 334]


def test_the_default_plan_is_a_job_a_circuit_and_its_price_is_shown_first(route):
    client, device = route
    plan, asked = gatefid.plan(ZZ, seed=1), Asked(False)
    with pytest.warns(GatefidWarning, match="passes .* were joined"):
        with pytest.raises(DeviceError, match="for want of confirmation"):
            gatefid.run(plan, device(confirm=asked))
        assert not client.jobs
        counts = gatefid.run(plan, device(confirm=lambda shots, circuits, jobs: True), seed=1)
    assert len(client.jobs) == plan.circuits == asked[0].jobs
    assert sum(job["shots"] for job in client.jobs) == plan.shots == counts.shots
    assert asked[0].price == pytest.approx(plan.circuits * 25.7899)
    assert any("drift" in each for each in gatefid.analyze(counts, plan=plan).unchecked)


def test_the_price_counts_the_gates_that_are_sent(route):
    client, device = route
    asked = Asked()
    sample(device(confirm=asked), ZZ, random_sequences(2, [40, 30], 2000, ungated=1))
    price = sum(
        2000 * (0.001121 if step["gate"] == "zz" else 0.0001645)
        for program in client.programs
        for step in program["circuit"]
    )
    assert asked[0].price == pytest.approx(price)


def test_the_depth_that_it_names_fits_and_a_longer_reference_is_refused(route):
    client, device = route
    depth = device().limits(load_gate(ZZ)).max_depth
    longest = random_sequences(2, [depth], 1)
    longest.layers.table[:] = 1  # a Z rotation takes two pulses
    sample(device(), ZZ, longest)
    assert 2000 - 6 <= len(client.programs[0]["circuit"]) <= 2000
    with pytest.raises(LimitError, match=f"--max-depth {depth}"):
        sample(device(), ZZ, random_sequences(2, [1, 800], 1, ungated=1))
    assert len(client.jobs) == 1


def test_jobs_are_fetched_on_resuming_and_not_paid_for_twice(route, tmp_path):
    client, device = route
    plan, output = bare_plan(ZZ, random_settings(2, 3, 50)), tmp_path / "counts.csv"
    client.lost = {1}
    with pytest.raises(DeviceError, match="could not be fetched"):
        gatefid.run(plan, device(), output=output, passes=1)
    client.lost = set()
    assert gatefid.run(plan, device(), output=output, passes=1).shots == 150
    assert len(client.jobs) == 3
