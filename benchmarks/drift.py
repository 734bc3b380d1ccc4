"""How much drift a solved design bears, when each setting's shots are taken in one go."""

import numpy as np
from qiskit.quantum_info import pauli_basis

import gatefid
from benchmarks.coverage import Drifting
from benchmarks.tables import print_table
from gatefid.devices import Channel
from gatefid.targets.load import load_target

RUNS = 300
FALLS = (0.03, 0.1, 0.3)


def misses(name: str, fall: float) -> int:
    """Runs whose interval misses the mean, while F_av falls steadily from 1 in each round."""
    gate = load_target(name).matrix
    d = len(gate)
    p = fall * d / (d - 1)
    errors = [
        np.sqrt(p) / d * pauli.to_matrix() @ gate for pauli in pauli_basis(d.bit_length() - 1)
    ]
    device = Drifting(Channel(gate), Channel([np.sqrt(1 - p) * gate, *errors]))
    intervals = (gatefid.estimate(name, device, seed=seed).interval for seed in range(RUNS))
    return sum(not low <= 1 - fall / 2 <= high for low, high in intervals)


def main() -> None:
    names = ("t", "cx", "cs", "ccx")
    rows = ([f"`{name}`", *(misses(name, fall) for fall in FALLS)] for name in names)
    print_table([f"misses in {RUNS}", *(f"F_av falls by {fall}" for fall in FALLS)], rows)


if __name__ == "__main__":
    main()
