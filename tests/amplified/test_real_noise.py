"""The faults of real qubits, on the benchmarks' model, which shares no code with the product."""

import numpy as np
import pytest
from scipy.linalg import expm

import gatefid
from benchmarks.hardware_cases import CASES
from gatefid import DeviceLimits, OptionError, Topic
from gatefid.devices import Simulator
from gatefid.results.quotation import quotation
from tests.amplified.sequence_lab import Lab, X, damping, error_of, kron

CZ = np.diag([1, 1, 1, -1])


def measured(name, seed=1, **options):
    case = CASES[name]
    device = case.device()
    result = gatefid.estimate(case.target, device, protocol="amplified", seed=seed, **options)
    return result, case.truth(device)


def covers(result, error):
    return result.error_interval[0] <= error <= result.error_interval[1]


def topics(result):
    return {note.topic for note in result.warnings}


@pytest.mark.parametrize(
    ("name", "topic"),
    [
        ("cz: slow 0.5, constant", None),
        ("sx: slow 0.5, 1/f, offset", None),
        ("cz: loss 0.7, read as 0", Topic.LEAKAGE),
        ("cz: transmon leakage 0.5, read as 1", Topic.LEAKAGE),
        ("cz: T1 varies by 30% between passes", Topic.DRIFT),
        ("cz: followed by Z", None),
    ],
)
def test_an_ordinary_fault_is_covered_with_a_large_budget(name, topic):
    result, error = measured(name, shots=80_000)
    assert covers(result, error) and (topic is None or topic in topics(result))
    assert (result.leakage is not None) == (topic is Topic.LEAKAGE)


def test_a_leak_that_the_gate_carries_along_is_covered():
    result, error = measured("swap: loss 1, read as 0, the hole moves", slow_noise=0, shots=200_000)
    assert covers(result, error)


def test_steady_loss_is_not_called_unsteady():
    result, error = measured("cz: loss 1, read as 0")
    assert covers(result, error) and not any("does not grow" in note for note in result.warnings)


def test_a_readout_that_gates_make_worse_for_one_level_is_not_called_leakage():
    result, error = measured("sx: readout of 1 is 3% worse after a gate", shots=200_000)
    assert covers(result, error) and result.leakage is None
    assert Topic.PREPARATION in topics(result) and Topic.LEAKAGE not in topics(result)


def test_a_block_with_no_anchor_ends_in_random_bits_beside_its_neighbours_anchors():
    turn = expm(-0.1j * np.array([[1, 1 - 0.7j], [1 + 0.7j, -1]]))
    plan = gatefid.plan(kron(X, turn), protocol="amplified", expected_fidelity=0.998, seed=1)
    (scores,) = plan.sequences
    anchors = set(scores.setting[scores.is_anchor].tolist())
    layers = [
        gatefid.devices.CLIFFORDS[s.layers[:, 1]] for s in plan.settings if s.number in anchors
    ]
    assert np.mean([abs((b @ turn @ a)[1, 0]) ** 2 for a, b in layers]) == pytest.approx(0.5)


def test_slow_noise_is_missed_only_if_it_is_ruled_out_and_a_bend_raises_the_share():
    plan = gatefid.plan("cz", protocol="amplified", expected_fidelity=0.995, shots=40_000, seed=1)
    case = CASES["cz: slow 1, constant"]
    result = gatefid.analyze(gatefid.run(plan, device := case.device(), seed=1), plan=plan)
    assert result.slow_noise == 1 and covers(result, case.truth(device))
    assert any("bends more" in note for note in result.warnings)

    counts = gatefid.run(plan, CASES["cz: steady damping"].device(), seed=1)
    steady, usual, slow = (gatefid.analyze(counts, plan=plan, slow_noise=s) for s in (0, None, 1))
    assert steady.error_interval[0] == usual.error_interval[0] == slow.error_interval[0]
    assert steady.error_interval[1] < usual.error_interval[1] < slow.error_interval[1]
    assert (usual.slow_noise, usual.error_if_slow) == (0.5, pytest.approx(slow.error_interval[1]))


def test_rounds_whose_rates_differ_by_drift_are_not_taken_for_a_misfit():
    runs = [measured("cz: T1 varies by 30% between passes", seed=seed) for seed in (5, 22, 23)]
    assert all(result.certified and covers(result, error) for result, error in runs)


def test_noise_that_is_all_one_over_f_passes_for_half_but_is_covered():
    runs = [measured("cz: slow 1, 1/f", seed=seed, max_shots=60_000) for seed in range(5)]
    assert np.median([result.error_interval[1] / error for result, error in runs]) > 1.05
    assert any("bends" in note for result, _ in runs for note in result.warnings)


def test_a_leak_that_reads_as_one_bit_only_mostly_is_covered():
    result, error = measured("cz: loss 0.7, read as 1 in 75% of the shots", shots=60_000)
    assert covers(result, error) and Topic.LEAKAGE in topics(result)


def test_the_terminal_gives_each_assumption_one_line_and_the_json_has_more():
    result, _ = measured("cz: steady damping", shots=3000)
    assert len(str(result).split("Assumes")[1].split("Warning")[0].strip().splitlines()) == 4
    assert any("three times the decay rate" in note for note in result.to_dict()["assumptions"])


def test_a_readout_that_gates_make_worse_is_covered_in_short_sequences():
    result, error = measured("cz: readout 1% worse after a gate", max_depth=20, shots=100_000)
    assert covers(result, error) and Topic.PREPARATION in topics(result)
    assert result.gate_error == pytest.approx(error, rel=0.15)


def test_swapped_rz_columns_are_named_and_not_certified():
    result, _ = measured("cz: Rz columns swapped")
    assert not result.certified and "Rz angles" in result.warnings[0] and result.shots < 20_000
    assert not any("expected_fidelity" in note for note in result.warnings)


def test_a_clear_pass_is_cheap_and_carries_its_condition():
    options = {"protocol": "amplified", "threshold": 0.995, "stop_at_verdict": True}
    results = [
        gatefid.estimate("cz", Lab(CZ, damping(2, 0.0024)), seed=s, **options) for s in range(3)
    ]
    assert {each.verdict for each in results} == {"proved"} and not results[0].warnings
    assert np.median([each.shots for each in results]) <= 4000
    for text in (" ".join(repr(results[0]).split()), quotation(results[0])):
        assert "if at most 50% of the error is slow" in text
    assert (
        gatefid.estimate("cz", Lab(CZ, damping(2, 0.02)), seed=1, **options).verdict == "disproved"
    )


@pytest.mark.parametrize("name", ["two CZs", "CZ and a spectator"])
def test_there_is_no_cliff_at_three_or_four_qubits(name):
    result, error = measured(name)
    assert covers(result, error) and result.shots < 60_000 and not result.warnings


def test_a_block_that_leaks_and_returns_leaves_the_other_its_signal():
    """X⊗X, whose first qubit is flagged at 0.004 a cycle and comes back at three times that."""

    class Returning:
        runs_sequences = True

        def sample(self, request):
            rng = np.random.default_rng(request.seed)
            for setting in request.settings:
                gates = gatefid.devices.CLIFFORDS[setting.layers]
                state, depth = gates[0][:, :, 0], len(gates) - 1
                for layer in gates[1:]:
                    state = np.einsum("qij,qj->qi", layer @ X, state)
                bits = (rng.random((setting.shots, 2)) < np.abs(state[:, 1]).round(9) ** 2) * 1
                luck, leaked = rng.random(setting.shots), 0.25 * (1 - 0.984**depth)
                bits[luck < 1 - 0.996**depth, 0] = rng.integers(
                    0, 2, (luck < 1 - 0.996**depth).sum()
                )
                bits[luck < leaked, 0] = 2
                outcomes, counts = np.unique(bits, axis=0, return_counts=True)
                yield (
                    setting.number,
                    {f"{a}{b}": int(n) for (a, b), n in zip(outcomes, counts, strict=True)},
                )

    options = {"protocol": "amplified", "expected_fidelity": 0.996, "slow_noise": 0, "seed": 1}
    plan = gatefid.plan(kron(X, X), shots=60_000, max_circuits=400, **options)
    result = gatefid.analyze(gatefid.run(plan, Returning(), seed=1, passes=1), plan=plan)
    assert covers(result, 0.004) and covers(result.blocks[0], 0.004)


def test_a_plan_respects_the_devices_least_shots_and_longest_circuit():
    class Metered(Simulator):
        def limits(self, gate) -> DeviceLimits:
            return DeviceLimits(least_shots=100, circuit_cost=4, max_depth=60)

        def sample(self, request):
            assert request.settings.shots.min() >= 100 and request.settings.gates.max() <= 60
            return super().sample(request)

    options = {"protocol": "amplified", "relative_epsilon": 0.4, "seed": 1}
    result = gatefid.estimate("cz", Metered("damping:0.005"), passes=4, **options)
    assert covers(result, 1 - result.exact) and result.half_width <= 0.4 * result.gate_error
    assert gatefid.plan("cz", device=Metered(), shots=20_000, **options).settings.shots.min() >= 100


def test_slow_noise_is_refused_where_it_means_nothing():
    with pytest.raises(OptionError, match="only to the amplified"):
        gatefid.plan("cz", slow_noise=0)
    with pytest.raises(OptionError, match="slow_noise is 50"):
        gatefid.plan("cz", protocol="amplified", slow_noise=50)


def test_an_error_given_as_the_expected_fidelity_is_pointed_out():
    with pytest.warns(gatefid.GatefidWarning, match=r"Did you mean 0\.997"):
        gatefid.plan("cz", protocol="amplified", expected_fidelity=0.003, shots=500)


def test_a_leak_that_reads_unsurely_and_comes_back_is_covered():
    class Unsure(Lab):
        def _chances(self, layers, gated):
            kept = super()._chances(layers, gated)
            return kept + (1 - kept.sum(axis=1, keepdims=True)) * np.array([0.2, 0.8])

    plan = gatefid.plan("x", protocol="amplified", shots=200_000, expected_fidelity=0.996, seed=1)
    counts = gatefid.run(plan, Unsure(X, [0.996**0.5 * np.eye(2)], seepage=0.008), seed=1)
    result = gatefid.analyze(counts, plan=plan)
    assert covers(result, 0.004) and result.leakage_interval[1] > 0.004


@pytest.mark.parametrize("dark", [0, 1])
def test_atoms_that_are_missing_from_the_start_do_not_pass_for_an_error_of_the_gate(dark):
    class Sparse(Lab):
        def _chances(self, layers, gated):
            lone, empty = Lab(np.eye(2)), np.eye(2)[dark]
            first, second = (lone._chances(layers[:, :, [q]], gated) for q in (0, 1))
            one = np.kron(first, empty) + np.kron(empty, second)
            return 0.94 * super()._chances(layers, gated) + 0.03 * one

    options = {"shots": 10**6, "max_depth": 10, "expected_fidelity": 0.995, "seed": 1}
    plan, noise = gatefid.plan("cz", protocol="amplified", **options), damping(2, 0.005)
    result = gatefid.analyze(gatefid.run(plan, Sparse(CZ, noise), seed=1), plan=plan)
    assert covers(result, error_of(noise)) and result.gate_error > 1.05 * error_of(noise)
