"""`estimate` under the amplified protocol: the search for the depth, its limits, and resuming."""

import numpy as np
import pytest

import gatefid
from gatefid.errors import OptionError
from gatefid.notes import Topic
from tests.amplified.sequence_lab import Lab, Z, damping, kron, rotation

CZ = np.diag([1, 1, 1, -1])


def estimated(device, target="cz", **options):
    options = {"slow_noise": 0} | options
    return gatefid.estimate(target, device, protocol="amplified", seed=1, **options)


def covers(result, error):
    return result.error_interval[0] <= error <= result.error_interval[1]


def test_a_guess_that_is_ten_times_off_costs_little():
    device = Lab(CZ, damping(2, 0.005))
    right, *wrong = (estimated(device, expected_fidelity=1 - e) for e in (0.005, 0.05, 0.0005))
    for result in (right, *wrong):
        assert covers(result, 0.005) and result.half_width <= 0.2 * result.gate_error
        assert result.shots < 1.6 * right.shots < 30_000 and not result.warnings


def test_a_poor_gate_spends_no_vast_plan_unasked_even_if_it_was_expected():
    device = Lab(CZ, damping(2, 0.05))
    result = gatefid.estimate("cz", device, protocol="amplified", expected_fidelity=0.95, seed=1)
    assert covers(result, 0.05) and result.shots <= 120_000
    assert any("max_shots" in note for note in result.warnings)


def test_a_coherent_error_gets_the_further_sequences_that_it_needs():
    result = estimated(Lab(CZ, rotation(kron(Z, Z), 0.02)))
    assert covers(result, 0.02) and result.half_width <= 0.2 * result.gate_error


def test_a_budget_is_spent_at_the_depth_that_its_pilots_find():
    device = Lab(CZ, damping(2, 0.004))
    result = estimated(device, shots=10_000, expected_fidelity=0.95)
    assert device.shots == result.shots == 10_000
    assert covers(result, 0.004) and result.half_width < 0.25 * 0.004


@pytest.mark.parametrize(
    "limit", [{"max_shots": 2000}, {"max_shots": 250}, {"max_circuits": 100}, {"max_circuits": 48}]
)
@pytest.mark.parametrize("reference", [False, True])
def test_all_rounds_together_stay_within_a_limit(limit, reference):
    result = estimated(Lab(CZ, damping(2, 0.03)), max_depth=25, reference=reference, **limit)
    assert result.shots <= limit.get("max_shots", np.inf)
    assert result.circuits <= limit.get("max_circuits", np.inf)
    assert max(data.plan.settings.layers.depth.max() for data in result._data) <= 25
    assert not result.certified or next(iter(limit)) in result.warnings[-1]


def test_a_flawless_gate_ends_with_an_upper_limit_at_a_modest_cost():
    result = estimated(Lab(CZ), max_depth=150)
    assert result.error_interval[0] == 0 and result.error_interval[1] < 5e-4
    assert result.shots < 30_000 and [note.topic for note in result.warnings] == [Topic.WIDTH]


def test_a_wrong_gate_is_measured_at_depth_1():
    result = estimated(Lab(np.eye(4)), threshold=0.9)
    assert covers(result, 0.6) and result.verdict == "disproved" and result.half_width < 0.15


def test_the_reference_finds_a_depth_of_its_own():
    result = estimated(Lab(CZ, damping(2, 0.02), damping(2, 0.004)), reference=True)
    assert covers(result.gate_alone, 0.02) and covers(result.reference, 0.004)


def test_blocks_far_apart_each_get_their_depth():
    gate = kron(np.diag([1, 1j]), np.eye(2))
    noise = [kron(a, b) for a in damping(1, 0.1) for b in damping(1, 0.004)]
    bad, good = estimated(Lab(gate, noise), gate, relative_epsilon=0.3).blocks
    assert covers(bad, 0.1) and covers(good, 0.004) and np.ptp(bad.interval) < 0.06


def test_an_interrupted_search_resumes_and_pays_for_no_round_twice(tmp_path):
    class Failing(Lab):
        def sample(self, request):
            if self.shots > 1000:
                raise KeyboardInterrupt
            return super().sample(request)

    first, second = Failing(CZ, damping(2, 0.02)), Lab(CZ, damping(2, 0.02))
    with pytest.raises(KeyboardInterrupt):
        estimated(first, output=tmp_path)
    result = estimated(second, output=tmp_path)
    assert first.shots + second.shots == result.shots and covers(result, 0.02)
    assert estimated(first, output=tmp_path).interval == result.interval


def test_a_calibration_is_refused_before_any_shot(tmp_path):
    (tmp_path / "c.csv").write_text("qubit,read1_given0,read0_given1\n0,0.01,0.02\n1,0.01,0.02\n")
    device = Lab(CZ)
    with pytest.raises(OptionError, match="needs no calibration"):
        estimated(device, calibration=tmp_path / "c.csv")
    assert device.shots == 0


def test_a_phase_that_wanders_from_shot_to_shot_is_noticed():
    angles, chances = np.polynomial.hermite_e.hermegauss(7)

    class Wandering(Lab):
        def _chances(self, layers, gated):
            turns = (np.exp(0.2j * angle * np.diag(kron(Z, np.eye(2)))) for angle in angles)
            each = [Lab(CZ, [np.diag(turn)])._chances(layers, gated) for turn in turns]
            return np.tensordot(chances / chances.sum(), each, 1)

    assert {Topic.DECAY, Topic.CONTRADICTION} & {n.topic for n in estimated(Wandering(CZ)).warnings}
