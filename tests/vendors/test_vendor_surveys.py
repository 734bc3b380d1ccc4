"""Surveys on Google's virtual engine and on a mock of Braket's service."""

import cirq
import cirq_google
import pytest
from cirq_google.engine import (
    create_default_noisy_quantum_virtual_machine,
    load_median_device_calibration,
)

import gatefid
from gatefid.devices import BraketDevice, CirqDevice
from gatefid.devices.chips.hosts import host_of
from gatefid.surveys.colouring import colour_edges
from gatefid.surveys.selection import chosen_chip
from tests.vendors.mock_braket import Session

LINE = [cirq.GridQubit(5, 3), cirq.GridQubit(4, 3), cirq.GridQubit(4, 2)]
SMALL = {"shots": 400, "max_depth": 3, "passes": 1, "seed": 1}


def google(name):
    engine = create_default_noisy_quantum_virtual_machine(name, cirq.DensityMatrixSimulator)
    return engine.get_sampler(name)


def test_googles_chip_gives_its_grid_its_gate_and_its_calibration():
    chip = chosen_chip(host_of(CirqDevice(google("willow_pink"))), None, None, None)
    assert (len(chip.couplers), list(chip.gates)) == (182, ["cz"])
    assert len(colour_edges([coupler.qubits for coupler in chip.couplers])) == 4
    metric = "two_qubit_parallel_cz_gate_xeb_pauli_error_per_cycle"
    pair = cirq.GridQubit(0, 6), cirq.GridQubit(0, 7)
    (pauli_error,) = load_median_device_calibration("willow_pink")[metric][pair]
    assert chip.couplers[0].qubits == ("q(0, 6)", "q(0, 7)")
    assert chip.couplers[0].reported == pytest.approx(0.8 * pauli_error)


def test_googles_own_gate_is_surveyed_and_resumed(tmp_path):
    device, options = CirqDevice(google("rainbow"), LINE), SMALL | {"output": tmp_path}
    found = gatefid.survey(device, gate=cirq_google.SYC, **options)
    assert [(g.gate, bool(g.reported)) for g in found.gates] == [("sycamore", True)] * 2
    assert all(gate.read_right > 0.6 for gate in found.gates)
    assert gatefid.survey(device, gate=cirq_google.SYC, **options).gates == found.gates


@pytest.mark.parametrize(
    ("kind", "gate"), [("iqm", "cz"), ("rigetti", "iswap"), ("ionq", "ms"), ("aqt", "xx")]
)
def test_braket_runs_one_native_gate_a_cycle_after_one_consent(kind, gate):
    session, asked = Session(kind), []

    def confirm(shots, circuits, jobs, price):
        asked.append(price)
        return True

    found = gatefid.survey(BraketDevice(session.device(), confirm=confirm), **SMALL)
    assert [(g.gate, g.device_qubits) for g in found.gates] == [(gate, (2, 1)), (gate, (2, 3))]
    assert all(each.read_right == 1 for each in found.gates)
    assert max(program.count(f"\n{gate}") for program in session.programs) == 3
    assert len(asked) == 1 and asked[0] >= 0.001 * session.shots + 0.3 * len(session.tasks)


def test_brakets_standard_figures_are_reported():
    def fidelity(value, kind, **others):
        return {"fidelity": value, "fidelityType": {"name": kind}, **others}

    session, time = Session("iqm"), {"value": 1e-5, "unit": "S"}
    pulses = [fidelity(0.9, "READOUT"), fidelity(0.999, "RANDOMIZED_BENCHMARKING")]
    session.capabilities["standardized"] = {
        "oneQubitProperties": {
            qubit: {"T1": time, "T2": time, "oneQubitFidelity": pulses} for qubit in "123"
        },
        "twoQubitProperties": {
            "1-2": {"twoQubitGateFidelity": [fidelity(0.99, "INTERLEAVED", gateName="CZ")]}
        },
    }
    first, second = chosen_chip(host_of(BraketDevice(session.device())), None, None, None).couplers
    assert (first.reported, first.reported_layer) == pytest.approx((0.01, 0.0024))
    assert second.reported is None
