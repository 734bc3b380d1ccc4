import json

import numpy as np
import pytest

import gatefid


def by_name(table, gates="general"):
    return {(c.protocol, c.estimator): c for c in table.costs if c.gates == gates}


def test_the_papers_tables_for_a_width():
    table = gatefid.resources(qubits=3, epsilon=0.2, delta=0.2)
    general, clifford = by_name(table), by_name(table, "clifford")
    for protocol, inputs in (("choi", 6**3), ("two-design", 8 * 9), ("classical", 16)):
        assert general[protocol, "textbook"].inputs == inputs
        assert general[protocol, "textbook"].settings == inputs * 4**3
        assert clifford[protocol, "textbook"].settings == inputs * 2**3
    assert general["two-design", "textbook"].draws == 1000
    assert table.tomography_settings == 12**3


def test_shots_grow_as_in_the_paper_even_for_a_thousand_qubits():
    small, large = (gatefid.resources(qubits=n) for n in (999, 1000))
    for protocol, factor in (("choi", 4), ("two-design", 2), ("classical", 2)):
        key = (protocol, "textbook")
        assert by_name(large)[key].shots / by_name(small)[key].shots == pytest.approx(factor)
        assert by_name(large, "clifford")[key].shots == by_name(small, "clifford")[key].shots
    assert "two-design" in str(large)
    assert json.loads(json.dumps(large.to_dict()))["qubits"] == 1000


def test_expected_shots_are_those_of_real_plans():
    table = gatefid.resources("qft:2", epsilon=0.05)
    assert table.recommendation == "choi"
    for (protocol, estimator), cost in by_name(table).items():
        options = {"protocol": protocol, "estimator": estimator, "epsilon": 0.05}
        plans = [gatefid.plan("qft:2", seed=seed, **options) for seed in range(5)]
        assert np.mean([plan.shots for plan in plans]) == pytest.approx(cost.shots, rel=0.02)
        assert plans[0].draws == cost.draws
