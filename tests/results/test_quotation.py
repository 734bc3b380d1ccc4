"""What a report invites its reader to quote."""

from dataclasses import replace

import pytest

import gatefid
from gatefid.devices import Simulator
from gatefid.results.page import page
from gatefid.results.quotation import quotation


@pytest.fixture(scope="module")
def raw():
    return gatefid.estimate("x", Simulator("readout:0.02,0.02"), shots=600, seed=1)


def test_a_quotation_gives_the_subject_and_limits_rounded_outwards(raw):
    said = quotation(replace(raw, average_fidelity=0.98, interval=(0.97008, 0.98992)))
    assert "together with preparation and readout is 0.9800" in said
    assert "95% confidence interval of [0.9700, 0.9900]" in said


def test_an_estimate_above_one_is_not_called_the_fidelity(raw):
    assert "is estimated at 1.0010" in quotation(replace(raw, average_fidelity=1.001))


def test_a_page_without_a_certificate_offers_nothing_to_quote(raw):
    source = page(replace(raw, interval=None, half_width=None), raw._presentation)
    assert "Do not quote it" in source
    assert "before you quote" not in source and "<blockquote>" not in source


def test_an_amplified_page_names_the_cycle_and_keeps_numbers_whole():
    result = gatefid.estimate(
        "x", Simulator("damping:0.005"), protocol="amplified", shots=2000, seed=1
    )
    source = page(result, result._presentation)
    assert "Average fidelity of a cycle" in source
    assert "e-3</span>" in source


def test_resources_say_how_often_amplified_shots_apply_the_gate():
    table = gatefid.resources("x")
    (gates,) = [cost.gate_applications for cost in table.costs if cost.gate_applications]
    for shown in (repr(table), table._repr_html_()):
        assert f"apply the gate {gates:,} times" in " ".join(shown.split())
