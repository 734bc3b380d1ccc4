"""The fidelity of a simulated pulse: a detuned π pulse on a qubit that decays."""

import numpy as np
from scipy.linalg import expm

import gatefid
from gatefid.devices import Channel

DETUNING, DECAY = 0.2, 0.02
HAMILTONIAN = np.array([[DETUNING, np.pi], [np.pi, -DETUNING]]) / 2
JUMP = np.sqrt(DECAY) * np.array([[0, 1], [0, 0]])


def evolve(rho):
    """Solve the Lindblad equation over one unit of time."""
    drift = -1j * HAMILTONIAN - JUMP.T @ JUMP / 2
    generator = np.kron(drift, np.eye(2)) + np.kron(np.eye(2), drift.conj()) + np.kron(JUMP, JUMP)
    return (expm(generator) @ rho.ravel()).reshape(2, 2)


print(gatefid.exact("x", evolve))
print(gatefid.estimate("x", Channel(evolve), seed=1))
