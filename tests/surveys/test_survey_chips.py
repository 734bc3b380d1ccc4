"""Which couplers and gates a survey takes: from a device, or from the user."""

import cirq
import pytest
from qiskit.transpiler import CouplingMap
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime.fake_provider import FakeCairoV2, FakeManilaV2

import gatefid
from gatefid.devices import CirqDevice, QiskitDevice, Simulator
from gatefid.devices.chips.hosts import host_of
from gatefid.surveys.selection import chosen_chip


def chosen(device=None, couplers=None, gate=None, qubits=None):
    return chosen_chip(host_of(device), couplers, gate, qubits).couplers


def test_a_qiskit_backend_gives_each_pair_once_with_its_native_gate_and_figures():
    backend = FakeCairoV2()
    couplers, target = chosen(QiskitDevice(backend)), backend.target
    assert sorted(map(sorted, (c.qubits for c in couplers))) == sorted(
        map(sorted, {frozenset(edge) for edge in backend.coupling_map})
    )
    assert {coupler.gate for coupler in couplers} == {"cx", "ecr"}
    for coupler in couplers:
        assert coupler.reported == target[coupler.gate][coupler.qubits].error
        pulses = sum(target["sx"][(qubit,)].error for qubit in coupler.qubits)
        assert coupler.reported_layer == pytest.approx(1.2 * pulses)


def test_plain_aer_is_no_chip():
    with pytest.raises(gatefid.OptionError, match="No device lists the couplers"):
        chosen(QiskitDevice(AerSimulator()), gate="cz")


def test_a_part_a_list_or_another_gate_changes_what_is_taken():
    backend = FakeManilaV2()
    cx = backend.target["cx"]
    (native,) = chosen(QiskitDevice(backend, [4, 3]))
    assert cx[native.qubits].duration < cx[native.qubits[::-1]].duration
    assert len(chosen(QiskitDevice(backend), qubits="0-2,4")) == 2
    assert chosen(QiskitDevice(backend), "1-0", "cnot")[0].reported == cx[1, 0].error
    assert {(c.gate, c.reported) for c in chosen(QiskitDevice(backend), gate="cz")} == {
        ("cz", None)
    }
    with pytest.raises(gatefid.OptionError, match=r"lists no coupler \(0, 2\)"):
        chosen(QiskitDevice(backend), "0-2")


@pytest.mark.parametrize(
    "text",
    [
        "0 1\n# a comment\n2,1\n",
        "[[0, 1], [2, 1], [1, 2]]",
        "Control;Target;Error (%)\n0;1;0,4\n2;1;\n",
    ],
)
def test_a_file_of_couplers_is_read_in_its_usual_forms(text, tmp_path):
    (tmp_path / "chip.csv").write_text(text)
    couplers = chosen(None, str(tmp_path / "chip.csv"), "cx")
    assert [coupler.qubits for coupler in couplers] == [(0, 1), (2, 1)]
    assert [coupler.reported for coupler in couplers] == [0.004 if "%" in text else None, None]


def test_couplers_come_as_text_as_objects_or_as_all_pairs():
    assert [c.qubits for c in chosen(None, "Q10-Q2, Q2 - Q1", "cz")] == [
        ("Q2", "Q1"),
        ("Q10", "Q2"),
    ]
    assert len(chosen(None, CouplingMap.from_ring(5), "cz")) == 5
    assert len(chosen(None, "all", "rxx(pi/2)", range(6))) == 15
    assert chosen(None, {(3, 1): 0.02}, "cz")[0].reported == 0.02


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"couplers": "0-1"}, "which two-qubit gate"),
        ({"gate": "cz"}, "No device lists the couplers"),
        ({"couplers": "0-1", "gate": "ccx"}, "joins two qubits"),
        ({"couplers": "0-1-2", "gate": "cz"}, "no pair of qubits"),
        ({"couplers": "1-1", "gate": "cz"}, "to itself"),
        ({"couplers": [(0, -1)], "gate": "cz"}, "names no qubit"),
        ({"couplers": {(0, 1): 99.5}, "gate": "cz"}, "as a fraction"),
        ({"couplers": "missing.csv", "gate": "cz"}, "missing.csv"),
        ({"couplers": "all", "gate": "cz", "qubits": "0-999"}, "up to 8,192 couplers"),
        ({"couplers": "0-1,2-3", "gate": "cz", "qubits": [1, 2]}, "No coupler is left"),
        ({"couplers": "0-1,1-2", "gate": "cz", "shots": 150}, "smallest shots that works is 200"),
        ({"couplers": "0-1", "gate": "cz", "chain": 3}, "does not fit"),
        ({"couplers": "0-1", "gate": "cz", "since": "nowhere"}, "holds no survey"),
    ],
)
def test_a_mistake_is_refused_with_its_cause(options, message):
    with pytest.raises(gatefid.GatefidError, match=message):
        gatefid.survey(Simulator(), **options)


@pytest.mark.filterwarnings("ignore:Not checked")
def test_a_cirq_sampler_is_surveyed_on_its_own_qubits_with_its_own_gate():
    a, b, c = cirq.GridQubit.rect(1, 3, top=4)
    seen = set()

    class Grid(cirq.Device):
        metadata = cirq.GridDeviceMetadata([(a, b), (b, c)], cirq.Gateset(cirq.SQRT_ISWAP))

    class Sampler(cirq.ZerosSampler):
        def run_sweep(self, program, *others, **options):
            pairs = [op for op in program.all_operations() if not cirq.is_measurement(op)]
            seen.update(op.untagged for op in pairs if len(op.qubits) == 2)
            return cirq.ZerosSampler().run_sweep(program, *others, **options)

    found = gatefid.survey(CirqDevice(Sampler(Grid())), shots=200, max_depth=3, seed=1)
    assert seen == {cirq.SQRT_ISWAP(a, b), cirq.SQRT_ISWAP(b, c)}
    assert found.gates[0].device_qubits == ("q(4, 0)", "q(4, 1)")
    assert "runs circuits as they are written" in found.unchecked[0]
    assert found._positions["q(4, 2)"] == (2, 4)
