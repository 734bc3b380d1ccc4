"""The estimate of a rate, from exact means."""

import numpy as np
import pytest

from gatefid.amplified.analysis.fit import Means, fit_decay
from gatefid.amplified.design.band import Band

RATE, DEPTHS = 0.005, np.array([0, 30, 120, 440])
PURE = Band(qubits=1, memory=0, sectors=None, spam=0.1)


def fitted(curve, stderr, slow_noise=0.5):
    return fit_decay(Means(DEPTHS, 0.9 * curve, np.full(4, stderr)), PURE, slow_noise)


def under_gaussian_noise(waves):
    """E exp(−Σ θ_t²) for angles that are `waves` (steps, k) with independent normal amplitudes."""
    waves = waves * np.sqrt(RATE / (waves**2).sum(axis=1, keepdims=True))
    forms = [waves[:depth].T @ waves[:depth] for depth in DEPTHS]
    return np.array([np.linalg.det(np.eye(len(form)) + 2 * form) ** -0.5 for form in forms])


def one_over_f(octaves):
    phases = 2 * np.pi * np.outer(np.arange(DEPTHS[-1]), 2.0 ** -(1.5 + np.arange(octaves)))
    return np.hstack([np.cos(phases), np.sin(phases)])


def test_a_steady_decay_gets_its_rate_and_no_allowance():
    fit = fitted((1 - RATE) ** DEPTHS, 0.005)
    assert fit.rate == pytest.approx(RATE, rel=1e-3)
    assert not fit.is_bent and fit.most_if_bent == 0 and fit.most_in_doubt < 1.1 * RATE


@pytest.mark.parametrize("octaves", [14, 20, 30, 40])
@pytest.mark.parametrize("stderr", [0.004, 0.008])
def test_the_allowance_for_a_bend_holds_the_rate_of_one_over_f_noise(octaves, stderr):
    fit = fitted(under_gaussian_noise(one_over_f(octaves)), stderr)
    assert RATE <= fit.most_if_bent < 1.4 * RATE


def test_a_constant_angle_is_estimated_and_bends_past_the_assumed_share():
    fit = fitted(under_gaussian_noise(np.ones((DEPTHS[-1], 1))), 0.004)
    assert fit.is_bent and fit.further_bend > 20
    assert fit.rate == pytest.approx(RATE, abs=2 * fit.stderr)


def test_a_user_who_rules_slow_noise_out_gets_no_allowance_for_it():
    assert fitted(under_gaussian_noise(one_over_f(20)), 0.008, slow_noise=0).most_if_bent == 0
