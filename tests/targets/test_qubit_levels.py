import numpy as np
import pytest

import gatefid
from gatefid.devices import Channel
from gatefid.errors import OptionError, TargetError
from tests import oracle
from tests.devices.noise_oracle import near_on_levels
from tests.workflow.test_exact import figures, pair, rz

GATE = oracle.unitary(2, 4)


def renumbered(levels, orders, gate=GATE):
    """A leaky channel in which qubit q's level k is called orders[q][k], and its true figures."""
    whole, states = near_on_levels(gate, levels)
    move = oracle.kron(np.eye(len(order))[:, order] for order in orders)
    return move @ whole @ move.T, figures(gate, whole[:, states][:, :, states])


@pytest.mark.parametrize(
    ("levels", "orders", "given", "hinted"),
    [
        ((3, 3), ([1, 2, 0], [1, 2, 0]), (1, 2), "1,2"),
        ((4, 4), ([3, 1, 0, 2], [3, 1, 2, 0]), "3, 1", "3,1"),
        ((3, 2), ([0, 2, 1], [0, 1]), [(0, 2), (0, 1)], "0,2/0,1"),
        ((3, 2), ([2, 1, 0], [1, 0]), "2,1/1,0", None),
    ],
)
def test_any_two_levels_may_be_the_qubit(levels, orders, given, hinted):
    kraus, expected = renumbered(levels, orders)
    result = gatefid.exact(GATE, kraus, levels=levels, qubit_levels=given)
    assert pair(result) == pytest.approx(expected)
    assert not any("qubit_levels" in note for note in result.warnings)
    if hinted:
        assert f"(--qubit-levels {hinted})" in gatefid.exact(GATE, kraus, levels=levels).warnings[0]


def test_pairs_are_in_the_targets_order_whatever_the_matrix_has():
    kraus, expected = renumbered((3, 2), ([1, 2, 0], [0, 1]))
    little = kraus.reshape(-1, 3, 2, 3, 2).transpose(0, 2, 1, 4, 3).reshape(-1, 6, 6)
    device = Channel(little, levels="3,2", qubit_levels="1,2/0,1", qubit_order="little")
    assert pair(gatefid.exact(GATE, device)) == pytest.approx(expected)


def test_shots_come_from_the_chosen_levels_and_carry_the_hint():
    kraus, (fidelity, _) = renumbered((3, 3), ([1, 2, 0], [1, 2, 0]))
    options = {"epsilon": 0.03, "seed": 1}
    result = gatefid.estimate(GATE, Channel(kraus, levels=3, qubit_levels=(1, 2)), **options)
    assert result.interval[0] < fidelity < result.interval[1]
    counts = gatefid.run(gatefid.plan(GATE, **options), Channel(kraus, levels=3), seed=1)
    assert sum("qubit_levels=(1, 2)" in note for note in counts.warnings) == 1


def test_the_hint_sees_through_z_phases_and_is_not_given_for_them():
    phased = rz([2.0, -1.3]) @ np.diag([1, 1, 1, -1])
    for order, is_hinted in (([1, 2, 0], True), ([0, 1, 2], False)):
        kraus, _ = renumbered((3, 3), (order, order), phased)
        notes = gatefid.exact("cz", kraus, levels=3).warnings
        assert any("qubit_levels=(1, 2)" in note for note in notes) is is_hinted


@pytest.mark.parametrize("given", [(1, 1), (0, -1), (0, 1, 2), 1, "12", "", [], (0.5, 1), "1,2/"])
def test_what_is_no_pair_is_refused(given):
    with pytest.raises(OptionError, match="two different levels"):
        Channel(np.eye(3), levels=3, qubit_levels=given)


@pytest.mark.parametrize(("given", "match"), [((1, 3), "levels 0 to 2"), ("1,2/1,2", "for 2")])
def test_pairs_must_fit_the_channel(given, match):
    with pytest.raises(TargetError, match=match):
        gatefid.exact("x", np.eye(3), levels=3, qubit_levels=given)
