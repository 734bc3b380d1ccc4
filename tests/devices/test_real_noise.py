"""Relaxation, miscalibration, slow angles and loss in the built-in devices."""

import itertools

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit import quantum_info as qi
from scipy.linalg import expm

import gatefid
from gatefid.devices import CLIFFORDS, Channel, Simulator
from gatefid.errors import LimitError, OptionError
from gatefid.experiment.settings import Settings
from gatefid.targets.load import load_gate
from tests import oracle
from tests.devices.noise_oracle import (
    ONE,
    Z,
    assert_drawn_from,
    kraus_of,
    outcomes,
    random_sequences,
    through,
)

SPAM = ["thermal:0.04", "readout:0.02,0.07"]
CONFUSION = np.array([[0.98, 0.07], [0.02, 0.93]])
STEADY = ["depolarizing:0.1", "damping:0.2", "overrotation:0.3"]
GATE = load_gate("haar:2:3").target.matrix


def rz(*angles):
    return oracle.kron([expm(-0.5j * angle * Z) for angle in angles])


def fidelity(kraus, gate=GATE):
    return qi.average_gate_fidelity(qi.Kraus(list(kraus)), qi.Operator(gate))


def gaussian(sigma, qubits, nodes):
    """Quadrature: the angles of each node, and its weight."""
    places, weights = np.polynomial.hermite_e.hermegauss(nodes)
    for index in map(list, itertools.product(range(nodes), repeat=qubits)):
        yield sigma * places[index], np.prod(weights[index] / weights.sum())


def chances(layers, steps):
    """The chances of the bits that the qubits are found in, with Kraus matrices for each gate."""
    rho = oracle.kron([np.diag([0.96, 0.04])] * layers.shape[1])
    for layer, kraus in zip(layers, [np.eye(len(rho))[None], *steps], strict=True):
        rho = through(oracle.kron(CLIFFORDS[layer]) @ kraus, rho)
    return rho.diagonal().real


def test_relaxation_solves_the_master_equation():
    t1, t2, duration = 8, 6, 0.7
    rates = np.zeros((4, 4), complex)
    for jump in np.eye(2, k=1) / np.sqrt(t1), Z * np.sqrt((1 / t2 - 0.5 / t1) / 2):
        decay = jump.conj().T @ jump
        rates += np.kron(jump.conj(), jump) - (np.kron(ONE, decay) + np.kron(decay, ONE)) / 2
    kraus = np.array(oracle.on_each_qubit(qi.Kraus(qi.SuperOp(expm(duration * rates))).data, 2))
    device = Simulator(["relaxation:8us, 0.006 ms,700ns", *SPAM])
    assert gatefid.exact(GATE, device).average_fidelity == pytest.approx(fidelity(kraus @ GATE))
    settings = random_sequences(2, [4, 1], 5000)
    expected = [chances(s.layers, [kraus @ GATE] * (len(s.layers) - 1)) for s in settings]
    assert_drawn_from(outcomes(device, GATE, settings), expected @ np.kron(CONFUSION, CONFUSION).T)


def test_relaxation_of_a_cz():
    found = gatefid.exact("cz", Simulator("relaxation:80us,60us,70ns")).average_fidelity
    assert found == pytest.approx(0.998718, abs=5e-7)
    assert gatefid.exact("cz", Simulator("relaxation:inf,inf,1")).average_fidelity == 1


def test_miscalibration_comes_straight_after_the_gate():
    real = expm(-0.1j * np.kron(Z, Z)) @ rz(0.3, -0.5) @ GATE
    kraus = kraus_of(real, STEADY)
    device = Simulator([*STEADY, "zz:0.2", "phase:0.3,-0.5", *SPAM])
    assert gatefid.exact(GATE, device).average_fidelity == pytest.approx(fidelity(kraus))
    settings = random_sequences(2, [4, 1, 2], 20_000)
    expected = [chances(s.layers, [kraus] * (len(s.layers) - 1)) for s in settings]
    assert_drawn_from(outcomes(device, GATE, settings), expected @ np.kron(CONFUSION, CONFUSION).T)


def test_a_phase_is_measured_on_single_gates_and_can_be_undone():
    device = Simulator("phase:0.3,-0.5")
    result = gatefid.estimate("cx", device, protocol="choi", epsilon=0.02, seed=1)
    assert result.exact == pytest.approx(fidelity([rz(0.3, -0.5)], np.eye(4)))
    assert result.interval[0] < result.exact < result.interval[1]
    assert gatefid.exact("cx", device, up_to="z").phases == pytest.approx((-0.3, 0.5))
    assert gatefid.exact("cz", Simulator("phase:0.2"), up_to="z").phases == pytest.approx(
        [-0.2] * 2
    )


def test_the_fidelity_under_slow_noise_is_the_mean_over_its_angles():
    kraus = kraus_of(GATE, STEADY)
    mean = sum(weight * fidelity(rz(*angles) @ kraus) for angles, weight in gaussian(0.5, 2, 6))
    device = Simulator(["slow:0.3", *STEADY, "slow:0.4"])
    assert gatefid.exact(GATE, device).average_fidelity == pytest.approx(mean)


def two_blocks():
    circuit = QuantumCircuit(3)
    circuit.cry(0.9, 2, 0)
    circuit.rx(0.4, 1)
    return circuit


@pytest.mark.parametrize("kind", ["gate", "channel", "blocks"])
def test_a_slow_angle_lasts_a_shot(kind):
    target = {"blocks": np.kron(rz(0.4) @ CLIFFORDS[5], CLIFFORDS[9])}.get(kind, GATE)
    specs = ["slow:0.4", *STEADY, *SPAM]
    device = Channel(target, specs) if kind == "channel" else Simulator(specs)
    settings, kraus = random_sequences(2, [3, 0, 5, 1], 20_000), kraus_of(target, STEADY)
    layers = settings.layers.table
    layers[6:10] = 0  # the angles of a sequence with these layers add up
    expected = [
        sum(
            weight * chances(s.layers, [rz(*angles) @ kraus] * (len(s.layers) - 1))
            for angles, weight in gaussian(0.4, 2, 7)
        )
        for s in settings
    ]
    seen = outcomes(device, target, settings)
    assert_drawn_from(seen, expected @ np.kron(CONFUSION, CONFUSION).T)


def test_slow_angles_add_up_in_an_idle_qubit():
    settings = random_sequences(1, [10], 20_000)
    settings.layers.table[:] = 0
    settings.layers.table[[0, -1]] = 4  # a quarter turn about X
    (seen,) = outcomes(Simulator("slow:0.1"), "id", settings)
    assert seen[1] / 20_000 == pytest.approx((1 + np.exp(-0.5)) / 2, abs=0.01)


@pytest.mark.parametrize(("spec", "bit"), [("loss:0.2", 0), ("loss:0.2,1", 1)])
def test_a_lost_qubit_reads_one_bit_and_stops_its_own_gate(spec, bit):
    whole, alone = load_gate(two_blocks()).target.matrix, QuantumCircuit(3)
    alone.rx(0.4, 1)
    running, stopped = kraus_of(whole, STEADY), kraus_of(load_gate(alone).target.matrix, STEADY)
    settings, expected = random_sequences(3, [3, 0, 1, 2], 20_000), []
    for setting in settings:
        depth, total = len(setting.layers) - 1, 0
        kept = 0.8 ** np.arange(depth + 1)
        after = np.append(kept[:-1] * 0.2, kept[-1])  # lost after gate 1, 2, …, or never
        for times in map(list, itertools.product(range(depth + 1), repeat=3)):
            steps = [running if t <= min(times[::2]) else stopped for t in range(depth)]
            readings = [CONFUSION if t == depth else np.eye(2)[:, [bit, bit]] for t in times]
            total += after[times].prod() * oracle.kron(readings) @ chances(setting.layers, steps)
        expected.append(total.real)
    seen = outcomes(Simulator([spec, *STEADY, *SPAM]), two_blocks(), settings)
    assert_drawn_from(seen, expected)


def test_loss_after_a_single_gate_is_leakage_without_the_flag():
    settings = Settings.of(np.array([[4]], np.uint8), np.array([[3]], np.uint8), np.array([9000]))
    seen = outcomes(Simulator(["loss:0.2", "leakage:0.1"]), "x", settings, base=3)
    assert_drawn_from(seen, [[0.18, 0.72, 0.1]])
    found = gatefid.exact("cz", Simulator("loss:0.01,1"))
    assert (found.average_fidelity, found.leakage) == pytest.approx((0.99**2, 1 - 0.99**2))


def test_a_channel_that_loses_trace_keeps_its_flags_under_slow_noise():
    device = Channel(np.sqrt(0.9) * ONE, "slow:0.1")
    (seen,) = outcomes(device, "id", random_sequences(1, [2], 10_000), base=3)
    assert seen[2] / 10_000 == pytest.approx(0.19, abs=0.02)


def test_the_identity_tells_noises_apart_but_not_spellings():
    one = Simulator(["Relaxation: 80us,60us,70ns", "loss:1e-2"]).identity(2)
    assert one == Simulator(["relaxation:8e-5,0.06ms,7e-8", "loss:0.010,0"]).identity(2)
    assert one.details == {"noise": "relaxation:8e-05,6e-05,7e-08 loss:0.01,0"}
    assert Simulator().identity(2).details == {"noise": "none"}


@pytest.mark.parametrize(
    ("specs", "message"),
    [
        ("relaxation:10us,21us,70ns", "twice its T1"),
        ("relaxation:80us,60us,70", "its unit"),
        ("relaxation:0,0,70ns", "positive"),
        ("relaxation:nan,1,1", "positive"),
        ("relaxation:80us,60us", "T1,T2,duration"),
        ("relaxation:80us,60us,70 days", "80us"),
        ("slow:-0.1", "radians"),
        ("loss:0.1,2", "leakage:p"),
        ("loss:1.5", "probability"),
        (["loss:0.1", "loss:0.1,1"], "same bit"),
        ("phase:", "numbers"),
        ("phase:0.1,0.2", "one angle for each"),
        ("zz:0.1", "one qubit"),
    ],
)
def test_bad_noise_is_refused(specs, message):
    with pytest.raises(OptionError, match=message):
        gatefid.exact("x", Simulator(specs))


def test_what_cannot_be_simulated_is_refused():
    with pytest.raises(OptionError, match="into the channel"):
        Channel(GATE, "zz:0.1")
    with pytest.raises(LimitError, match="shot by shot"):
        outcomes(Simulator("slow:0.1"), "cz", random_sequences(2, [1000], 10**9))
