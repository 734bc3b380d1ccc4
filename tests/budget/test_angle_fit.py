"""The fit of a unitary, on counts of a simulation that shares no code with it."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.budget_model import GATES, LABELS, rotation
from gatefid.budget.angle_fit import fit_angles, shows_angles
from gatefid.budget.rotations import angles_of
from gatefid.budget.sequences import Sequences
from gatefid.devices import CLIFFORDS
from gatefid.experiment.layers import Layers

CZ = GATES["cz"].astype(complex)
UNEVEN = np.kron([[0.99, 0.01], [0.4, 0.6]], [[0.97, 0.03], [0.1, 0.9]])


def measured(actual, kept, seed=1):
    """Random sequences of a gate that keeps a share of the signal, read out unevenly."""
    rng, depth = np.random.default_rng(seed), np.repeat([0, 1, 4, 12], 150)
    tables, chances = [], []
    for own in np.unique(depth):
        tables.append(table := rng.integers(24, size=(150, own + 1, 2), dtype=np.uint8))
        layers = np.einsum("stij,stkl->tsikjl", *np.moveaxis(CLIFFORDS[table], 2, 0))
        first, *later = layers.reshape(own + 1, -1, 4, 4)
        states = first[..., :1]
        for layer in later:
            states = layer @ actual @ states
        chances.append(kept**own * np.abs(states[..., 0]) ** 2 + (1 - kept**own) / 4)
    read = np.concatenate(chances) @ UNEVEN
    return Sequences(
        gate=CZ,
        one_qubit_gates=CLIFFORDS,
        layers=Layers.packed(np.concatenate([each.reshape(-1, 2) for each in tables]), depth),
        counts=rng.multinomial(200, read / read.sum(axis=1, keepdims=True)).astype(float),
        is_probe=np.zeros(len(depth), bool),
    )


def test_the_readout_is_that_of_the_sequences_without_a_gate():
    data = measured(CZ, 0.95)
    assert data.readout() == pytest.approx(UNEVEN, abs=0.05)
    assert data.take(data.depth > 0).readout() == pytest.approx(np.eye(4))


@pytest.mark.parametrize("kept", [0, 0.95])
def test_an_uneven_readout_is_no_rotation_even_on_a_dead_coupler(kept):
    data = measured(CZ, kept)
    assert not shows_angles(data, 8000, is_suspect=False)
    assert not fit_angles(data).are_significant


def test_a_suspect_gate_is_fitted_unless_its_sequences_rule_a_rotation_out():
    data = measured(CZ, 0)
    data = data.take(data.depth > 0)
    even = np.random.default_rng(1).multinomial(200, [0.25] * 4, len(data)).astype(float)
    assert not shows_angles(replace(data, counts=even), 8000, is_suspect=True)
    single = np.eye(4)[even.argmax(axis=1)]  # one shot shows no difference between sequences
    assert shows_angles(replace(data, counts=single), 8000, is_suspect=True)


def test_angles_are_found_within_their_errors_through_an_uneven_readout():
    true = {"ZI": 0.15, "XY": -0.08}
    data = measured(rotation(true) @ CZ, 0.95)
    found = fit_angles(data)
    assert shows_angles(data, 8000, is_suspect=False) and found.are_significant
    misses = angles_of(found.best.gate @ CZ) - [true.get(label, 0) for label in LABELS]
    stderrs = np.sqrt(found.best.covariance.diagonal())
    assert (np.abs(misses) < 5 * stderrs).all() and stderrs.max() < 0.02
