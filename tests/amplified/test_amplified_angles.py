"""What amplified results make of coherent errors: their names, and the gate alone."""

import json

import numpy as np
import pytest
import stim
from scipy.linalg import expm

import gatefid
from benchmarks.budget_model import GATES, rotation
from gatefid.devices import Simulator
from gatefid.notes import Topic
from tests.amplified.sequence_lab import Lab, Z, damping, error_of, kron

CZ, ROOT = GATES["cz"], GATES["sqrt-iswap"]
NOISE = damping(2, 0.01)


def measured(target, device, **options):
    return gatefid.estimate(
        target, device, protocol="amplified", seed=1, **{"shots": 8000} | options
    )


def test_a_result_names_its_coherent_share_and_largest_angles():
    turn = rotation({"ZZ": 0.1, "IZ": -0.07})
    result = measured("cz", Lab(turn @ CZ, NOISE))
    assert result.coherent.share == pytest.approx(0.003 / 0.013, abs=0.06)
    named = {angle.name: angle.value for angle in result.coherent.angles}
    assert named == pytest.approx(
        {"conditional phase": -0.2, "Z phase on qubit 1": -0.07}, abs=0.035
    )
    assert "conditional phase" in repr(result)
    assert json.loads(json.dumps(result.to_dict()))["coherent"]["share"] == result.coherent.share


def test_a_result_without_a_coherent_error_names_none():
    result = measured("cz", Lab(CZ, NOISE))
    assert result.coherent is None and "Coherent" not in repr(result)


def test_in_a_layer_the_block_with_the_angle_names_it():
    result = measured(
        stim.Circuit("CZ 0 1 2 3 4 5"), Simulator(["damping:0.01", "phase:0,0,0,0.15,0,0"])
    )
    assert [block.coherent is not None for block in result.blocks] == [False, True, False]
    assert result.blocks[1].coherent.angles[0].name == "Z phase on qubit 3"


def test_phases_before_the_gate_are_hinted_at_and_then_found():
    actual = rotation({"ZI": 0.05}) @ ROOT @ rotation({"ZI": 0.25, "IZ": -0.2})
    (hint,) = [
        n for n in measured("sqrt-iswap", Lab(actual, NOISE)).warnings if n.topic is Topic.PHASES
    ]
    assert "--up-to z-around" in hint
    actual = rotation({"ZI": 2.0}) @ actual @ rotation({"IZ": -1.5})
    result = measured("sqrt-iswap", Lab(actual, NOISE), up_to="z-around", shots=20_000)
    after, before = (rotation({"ZI": a, "IZ": b}) for a, b in (result.phases, result.phases_before))
    error = error_of([after @ kraus @ actual @ before @ ROOT.conj().T for kraus in NOISE])
    assert result.error_interval[0] <= error <= result.error_interval[1] and error < 0.012


@pytest.mark.parametrize("sign", [-1, 1])
def test_the_gate_alone_allows_for_angles_that_cancel_or_add(sign):
    own = rotation({"ZZ": sign * 0.13})
    device = Lab(own @ CZ, NOISE, [rotation({"ZZ": 0.13})])
    alone = measured("cz", device, reference=True, shots=30_000).gate_alone
    error = error_of([kraus @ own for kraus in NOISE])
    assert alone.gate_error == pytest.approx(error, abs=0.002)  # the cross term is 0.007
    assert (
        alone.worst_case[0]
        < alone.interval[0]
        < 1 - error
        < alone.interval[1]
        <= alone.worst_case[1]
    )


def test_the_worst_case_holds_for_any_two_channels():
    from qiskit import quantum_info as qi

    def angle(channel):
        return np.arccos(np.sqrt(qi.process_fidelity(channel)))

    for seed in range(40):
        gate, layers = (
            qi.SuperOp(qi.Kraus(qi.random_quantum_channel(2, rank=1 + seed % 2, seed=s)))
            for s in (seed, seed + 100)
        )
        both = angle(gate.compose(layers))
        assert abs(both - angle(layers)) - 1e-9 <= angle(gate) <= both + angle(layers) + 1e-9


@pytest.mark.parametrize("sign", [-1, 1])
def test_the_gate_alone_allows_for_a_rotation_that_couples_two_blocks(sign):
    gate, coupling = kron(np.diag([1, 1, 1, -1]), np.eye(2)), kron(np.eye(2), Z, Z)
    noise = [k @ expm(-0.03j * sign * coupling) for k in damping(3, 0.0018)]
    options = {"reference": True, "shots": 100_000, "slow_noise": 0, "expected_fidelity": 0.996}
    plan = gatefid.plan(gate, protocol="amplified", seed=1, **options)
    counts = gatefid.run(plan, Lab(gate, noise, [expm(-0.03j * coupling)]), seed=1)
    result = gatefid.analyze(counts, plan=plan)
    on_the_pair = [
        k.reshape(4, 2, 4, 2)[:, i, :, j] / 2**0.5 for k in noise for i in (0, 1) for j in (0, 1)
    ]
    for found, kraus in ((result.blocks[0], on_the_pair), (result, noise)):
        low, high = found.gate_alone.error_interval
        assert low <= error_of(kraus) <= high < 0.02
