"""Planned amplified experiments, from plan to result, on a device of the tests' own."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import expm

import gatefid
from gatefid.amplified.analysis.curves import decay_curves
from gatefid.experiment.counts import Counts
from gatefid.notes import Topic
from gatefid.targets.load import load_target
from tests.amplified.sequence_lab import Lab, X, Y, Z, damping, error_of, flip, kron, rotation

ONE = np.eye(2)
CZ = np.diag([1, 1, 1, -1])


def measured(target, device, seed=0, error=0.02, **options):
    """This device is steady. The allowance for slow noise has tests of its own."""
    options = {"slow_noise": 0} | options
    plan = gatefid.plan(
        target, protocol="amplified", expected_fidelity=1 - error, seed=seed, **options
    )
    return gatefid.analyze(gatefid.run(plan, device, seed=seed), plan=plan)


def covers(result, error):
    return result.error_interval[0] <= error <= result.error_interval[1]


def topics(result):
    return {note.topic for note in result.warnings}


@pytest.mark.parametrize(
    ("name", "error", "share", "shots", "circuits"),
    [
        ("cz", 0.002, 0.12, 40_000, 1200),
        ("cs", 0.002, 0.12, 75_000, 2000),
        ("ccx", 0.01, 0.2, 125_000, 4000),
        ("cp:0.3", 0.002, 0.35, 300_000, 3000),
        ("swap", 0.002, 0.35, 300_000, 3000),
        ("t", 0.01, 0.2, 30_000, 800),
    ],
)
def test_a_small_error_is_resolved_at_the_planned_cost(name, error, share, shots, circuits):
    gate = load_target(name).matrix
    device = Lab(gate, damping(len(gate).bit_length() - 1, error))
    result = measured(name, device, error=error, relative_epsilon=share)
    assert covers(result, error) and result.half_width <= 1.15 * share * error
    assert abs(result.gate_error - error) < 3 * result.stderr
    assert result.shots <= shots and result.circuits <= circuits
    assert result.gate_applications > 30 * result.shots and result.blocks is None


@pytest.mark.parametrize(
    ("name", "noise"),
    [
        ("cz", rotation(kron(Z, Z), 0.03)),
        ("swap", flip(kron(X, ONE), 0.03)),
        ("cs", damping(2, 0.03)),
    ],
    ids=["coherent", "at the edge of the band", "non-unital"],
)
def test_intervals_cover_and_standard_errors_are_true(name, noise):
    device = Lab(load_target(name).matrix, noise)
    results = [measured(name, device, seed, 0.03, delta=0.3, shots=3000) for seed in range(12)]
    assert sum(covers(result, 0.03) for result in results) >= 10
    misses = [(result.gate_error - 0.03) / result.stderr for result in results]
    assert 0.5 < np.sqrt(np.mean(np.square(misses))) < 1.8


@pytest.mark.parametrize("name", ["cz", "cp:0.3", "swap"])
@pytest.mark.parametrize("fault", ["ten times worse", "extra z", "no gate"])
def test_a_large_error_cannot_hide_in_deep_sequences(name, fault):
    gate = load_target(name).matrix
    noise = {
        "ten times worse": damping(2, 0.05),
        "extra z": [kron(Z, ONE)],
        "no gate": [gate.conj().T],
    }[fault]
    result = measured(name, Lab(gate, noise), error=0.005, relative_epsilon=0.4)
    assert covers(result, error_of(noise)) and result.error_interval[0] > 0.005


def test_a_flawless_device_gets_an_upper_limit():
    result = measured("cz", Lab(CZ, spam=0), error=0, max_depth=100)
    assert result.error_interval[0] == 0 < result.error_interval[1] < 6e-4
    assert abs(result.gate_error) < 1e-5 and topics(result) == {Topic.WIDTH}


def test_the_worst_one_qubit_gate_is_covered():
    result = measured("h", Lab(X @ load_target("h").matrix), error=0.6)
    assert covers(result, 2 / 3) and result.error_interval[0] > 1 / 3


def test_layer_errors_that_depend_on_the_gate_count_by_their_mean():
    def pulse(gate):  # Z rotations are virtual, and the others turn too far
        return gate if abs(gate[0, 1]) < 1e-9 else expm(0.03j * X) @ gate

    layer = 0.8 * (1 - (1 - 20 / 24 * np.sin(0.03) ** 2) ** 2)
    assert covers(measured("cz", Lab(CZ, damping(2, 0.01), pulse=pulse), error=0.01), 0.01 + layer)


def test_lost_shots_bias_nothing_even_at_depth_0():
    plan = gatefid.plan("cz", protocol="amplified", expected_fidelity=0.98, shots=30_000, seed=1)
    counts = gatefid.run(plan, Lab(CZ, damping(2, 0.02), spam=4), seed=1)
    # Most shots are lost of the circuits that flip qubit 0 first, which are misread the most.
    flips = plan.settings.layers.table[plan.settings.layers.start[counts.setting], 0] >= 20
    kept = np.random.default_rng(0).binomial(counts.count, np.where(flips, 0.45, 1))
    result = gatefid.analyze(replace(counts, count=kept), plan=plan)
    whole = decay_curves(gatefid.analyze(counts, plan=plan))[0]
    assert covers(result, 0.02) and result.shots == kept.sum()
    assert decay_curves(result)[0].mean[0] == pytest.approx(whole.mean[0], abs=0.015)


def test_an_error_that_changes_along_the_sequence_is_noticed():
    heating = Lab(CZ, lambda step: damping(2, 0.05 if step < 4 else 0.003))
    result = measured("cz", heating, error=0.01, shots=40_000)
    assert result.warnings[0].topic in (Topic.CONTRADICTION, Topic.DECAY)


def test_reversed_bits_are_not_certified():
    plan = gatefid.plan("cx", protocol="amplified", expected_fidelity=0.95, seed=1)
    counts = gatefid.run(plan, Lab(load_target("cx").matrix), seed=1)
    result = gatefid.analyze(replace(counts, outcome=counts.outcome[:, ::-1]), plan=plan)
    assert result.interval is None and "order of the bits" in result.warnings[0]


def test_the_reference_takes_the_layers_out():
    gate, layer = flip(kron(X, Y), 0.01), damping(2, 0.008)
    result = measured("cz", Lab(CZ, gate, layer), reference=True)
    assert covers(result, error_of([a @ b for a in layer for b in gate]))
    assert covers(result.reference, 0.008) and covers(result.gate_alone, 0.01)
    assert result.gate_alone.error_interval[1] < 0.02
    assert [curve.gated for curve in decay_curves(result)] == [True, False]


def test_layers_that_are_worse_than_the_cycle_leave_the_gate_alone_uncertified():
    plan = gatefid.plan("cz", protocol="amplified", reference=True, shots=10_000, seed=1)
    good, bad = (gatefid.run(plan, Lab(CZ, None, damping(2, e)), seed=1) for e in (0.002, 0.02))
    gated = plan.settings.gated
    result = gatefid.analyze(
        good.take(gated[good.setting]) + bad.take(~gated[bad.setting]), plan=plan
    )
    assert result.certified and result.gate_alone.interval is None
    assert Topic.DECAY in topics(result)


def test_blocks_and_their_whole_are_certified_under_correlated_errors():
    gate = kron(CZ, load_target("t").matrix)
    both, alone = flip(kron(Z, ONE, X), 0.016 * 8 / 9), flip(kron(ONE, Y, ONE), 0.01 * 8 / 9)
    noise = [a @ b for a in both for b in alone]
    result = measured(gate, Lab(gate, noise), error=0.015, relative_epsilon=0.3)
    pair, single = result.blocks
    assert (pair.qubits, single.qubits) == ((0, 1), (2,))
    assert covers(pair, 0.8 * (1 - 0.984 * 0.99)) and covers(single, 0.016 * 2 / 3)
    # Blocks taken as independent would give 0.037.
    assert covers(result, error_of(noise)) and result.gate_error < 0.031


def test_a_wide_layer_gets_bounds_that_hold_for_fully_correlated_errors():
    class Coupled:
        """Five idle qubits, all of which flip at once between layers, 2% of the time."""

        runs_sequences = True

        def sample(self, request):
            rng = np.random.default_rng(request.seed)
            for setting in request.settings:
                state = np.zeros((setting.shots, 5, 2, 1), complex)
                state[..., 0, :] = 1
                for step, layer in enumerate(setting.layers):
                    hit = (rng.random(setting.shots) < 0.02) & (step > 0)
                    state[hit] = state[hit, :, ::-1]
                    state = gatefid.devices.CLIFFORDS[layer] @ state
                bits = rng.random((setting.shots, 5)) < np.abs(state[:, :, 1, 0]).round(9) ** 2
                rows = np.full(setting.shots, setting.number)
                yield Counts(setting=rows, outcome=bits.astype(np.uint8), count=rows * 0 + 1)

    result = measured(np.eye(32), Coupled(), error=0.015, relative_epsilon=0.4)
    assert len(result.blocks) == 5 and all(covers(each, 0.02 * 2 / 3) for each in result.blocks)
    assert covers(result, 0.02 * 32 / 33) and result.error_interval[1] > 0.09


@pytest.mark.parametrize("seepage", [0, 0.04])
def test_flagged_leakage_is_in_the_error_and_has_its_own_interval(seepage):
    noise = [np.diag([1, 1, 1, np.sqrt(1 - 0.04)]) @ k for k in damping(2, 0.01)]
    leakage = 1 - sum(np.trace(k.conj().T @ k).real for k in noise) / 4
    result = measured("cz", Lab(CZ, noise, seepage=seepage), shots=30_000)
    assert covers(result, error_of(noise))
    assert 0.15 * leakage < result.leakage_interval[0] <= leakage <= result.leakage_interval[1]
    assert result.leakage == pytest.approx(leakage, rel=0.35)
    process = sum(abs(np.trace(k)) ** 2 for k in noise) / 16
    assert result.process_fidelity == pytest.approx(process, abs=0.002)


def test_the_plotted_band_holds_the_measured_means():
    (curve,) = decay_curves(measured("cs", Lab(load_target("cs").matrix, damping(2, 0.02))))
    lower, upper = (
        np.interp(curve.depth, curve.curve_depth, e) for e in (curve.lower, curve.upper)
    )
    assert (lower - 3 * curve.stderr < curve.mean).all()
    assert (curve.mean < upper + 3 * curve.stderr).all()
    assert (curve.lower <= curve.fitted).all() and (curve.fitted <= curve.upper).all()


@pytest.mark.parametrize(("pauli", "hinted"), [(kron(Z, ONE), True), (kron(Z, Z), False)])
def test_an_error_that_z_phases_would_mend_says_so(pauli, hinted):
    result = measured("cz", Lab(CZ, rotation(pauli, 0.01)), error=0.01)
    assert (Topic.PHASES in topics(result)) == hinted


@pytest.mark.parametrize("swing", [0.25, 0.9])
def test_a_drifting_error_is_warned_of_and_its_mean_is_covered(swing):
    class Drifting:
        runs_sequences, errors = True, iter(0.02 * (1 + swing * np.array([-1, 1, -1, 1])))

        def sample(self, request):
            return Lab(CZ, damping(2, next(self.errors))).sample(request)

    plan = gatefid.plan("cz", protocol="amplified", expected_fidelity=0.98, slow_noise=0, seed=1)
    result = gatefid.analyze(gatefid.run(plan, Drifting(), seed=1, passes=4), plan=plan)
    assert covers(result, 0.02) and "during the run" in result.warnings[0]


@pytest.mark.parametrize(("spam", "readout"), [(1, (0.01, 0.03)), (3, (0.05, 0.11))])
def test_a_somewhat_worse_gate_or_readout_keeps_its_upper_limit(spam, readout):
    device = Lab(load_target("cs").matrix, damping(2, 0.028), spam=spam)
    for seed in range(3):
        result = measured("cs", device, seed, relative_epsilon=0.4, expected_readout=readout)
        assert covers(result, 0.028) and result.error_interval[1] < 0.06


@pytest.mark.parametrize("taken", ["twice", "in one pass"])
def test_a_step_in_the_error_is_seen_without_interleaving(taken):
    plan = gatefid.plan("cz", protocol="amplified", expected_fidelity=0.98, slow_noise=0, seed=1)
    passes = 2 if taken == "twice" else 1
    good, bad = (
        gatefid.run(plan, Lab(CZ, damping(2, error)), seed=seed, passes=passes)
        for seed, error in enumerate((0.006, 0.034))
    )
    if taken == "in one pass":
        half = plan.circuits // 2
        good, bad = good.take(good.setting < half), bad.take(bad.setting >= half)
    result = gatefid.analyze(good + bad, plan=plan)
    assert covers(result, 0.02) and Topic.DRIFT in topics(result)


def test_a_missing_gate_is_not_blamed_on_z_phases():
    assert Topic.PHASES not in topics(measured("cz", Lab(np.eye(4))))


def test_qubits_that_start_leaked_and_come_back_hide_no_leakage():
    class StartsLeaked(Lab):
        def _chances(self, layers, gated):
            back = 0.04 / 0.042 * (1 - (1 - 0.042) ** (layers.shape[1] - 1))
            return 0.95 * super()._chances(layers, gated) + 0.05 * back / 4

    device = StartsLeaked(CZ, [np.sqrt(0.998) * k for k in damping(2, 0.018)], seepage=0.04)
    low, high = measured("cz", device, shots=100_000, max_circuits=400).leakage_interval
    assert low <= 0.002 <= high < 0.06
