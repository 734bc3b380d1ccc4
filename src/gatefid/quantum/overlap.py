"""The unbiased score of a state's fidelity from a uniformly random local basis."""

import numpy as np

from gatefid.arrays import Floats
from gatefid.quantum.tensors import along_axes


def overlap_scores(chances: Floats) -> Floats:
    """⟨φ| ⊗(3|s⟩⟨s| − 1) |φ⟩ for each outcome s, from φ's probabilities (rows, d) in that basis."""
    n = chances.shape[1].bit_length() - 1
    return along_axes(chances, [np.array([[2.0, -1.0], [-1.0, 2.0]])] * n)
