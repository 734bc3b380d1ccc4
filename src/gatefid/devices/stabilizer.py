"""Flawless shots of a Clifford gate, through Stim."""

from itertools import groupby
from typing import Any

import numpy as np
import stim

from gatefid.arrays import Codes
from gatefid.experiment.settings import Settings
from gatefid.quantum import mub, states


def sample_bits(tableau: Any, settings: Settings, rng: np.random.Generator) -> Codes:
    """All shots (Σ shots, n), setting by setting.

    The outcomes of a stabilizer state are uniform over one of them plus the span of the X parts
    of its stabilizers, so Stim measures each circuit once.
    """
    n = len(tableau)
    inverse = tableau.inverse()
    simulator = stim.TableauSimulator(seed=int(rng.integers(1 << 63)))
    pieces = []
    for prepare, measure, shots in zip(
        settings.prepare, settings.measure, settings.shots, strict=True
    ):
        simulator.set_inverse_tableau(inverse.then(_undo_preparation(prepare)))
        for name, gates in groupby(states.measurement_gates(measure), key=lambda gate: gate[0]):
            {"sdg": simulator.s_dag, "h": simulator.h}[name](*(qubits[0] for _, qubits in gates))
        moves = np.zeros((shots, n), np.uint8)
        if shots > 1:
            span = simulator.current_inverse_tableau().to_numpy()[2].T.astype(np.float32)
            mixed = rng.integers(0, 2, (shots, n)).astype(np.float32) @ span
            moves = (mixed.astype(np.int32) & 1).astype(np.uint8)
        pieces.append(moves ^ np.array(simulator.measure_many(*range(n)), np.uint8))
    return np.concatenate(pieces)


def _undo_preparation(prepare: Codes) -> Any:
    """The inverse tableau of the circuit that makes an input."""
    n = len(prepare)
    if prepare[0] >= states.MUB_PHASED:
        # The circuit is D·H·X^b, with D X_i D† = i^S[i,i] X_i Z^S[i]. Writing its tableau down
        # directly spares the n²/4 CZ gates.
        eye = np.eye(n, dtype=bool)
        return stim.Tableau.from_numpy(
            x2x=np.zeros_like(eye),
            x2z=eye,
            z2x=eye,
            z2z=mub.form(states.basis_bits(prepare)).astype(bool),
            z_signs=(prepare & 1).astype(bool),
        ).inverse()
    simulator = stim.TableauSimulator()
    simulator.set_num_qubits(n)
    for name, gates in groupby(states.preparation_gates(prepare), key=lambda gate: gate[0]):
        getattr(simulator, name)(*(qubits[0] for _, qubits in gates))
    return simulator.current_inverse_tableau()
