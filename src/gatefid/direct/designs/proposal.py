"""What a design is asked for, and what it proposes in return."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from gatefid.arrays import Floats
from gatefid.direct.protocols.inputs import Inputs
from gatefid.experiment.scores import Scores
from gatefid.experiment.settings import Settings
from gatefid.quantum.fidelity import inverse_dimension
from gatefid.quantum.statevector import ideal_probabilities
from gatefid.targets.target import Target


@dataclass(frozen=True, kw_only=True)
class Goal:
    """The aim for one fidelity, in its own units: a half-width, or else a budget of shots.

    `noise` is the strength of the depolarizing channel that has the expected fidelity. It shapes
    the design and its predictions, and never the bias or the guarantee. A `rough` goal asks only
    for the order of the cost. Every setting must get `least_shots`, and with `costly_circuits` it
    is worth some time to look for designs that have fewer.
    """

    epsilon: float | None
    budget: int | None
    max_circuits: int | None
    delta: float
    noise: float
    rough: bool = False
    least_shots: int = 1
    costly_circuits: bool = False

    def affordable_draws(self, shots: float, circuits: float, possible_circuits: float) -> int:
        """On a budget: how many draws of so many shots, and at most so many circuits, fit."""
        draws = (self.budget or 0) / max(shots, 1)
        if self.max_circuits is not None and self.max_circuits < possible_circuits:
            draws = min(draws, self.max_circuits / circuits)
        return int(draws)


def depolarizing_strength(average_fidelity: float, qubits: int) -> float:
    """The p of ρ → (1 − p)ρ + p·I/d at this average fidelity."""
    return min((1 - average_fidelity) / (1 - inverse_dimension(qubits)), 1.0)


def expected_value(inputs: Inputs, noise: float) -> float:
    """The fidelity that `inputs` give under depolarizing noise."""
    return 1 - noise * (1 - inputs.identity_chance)


def expected_chances(target: Target, settings: Settings, expected_fidelity: float) -> Floats:
    """Outcome probabilities (settings, d) under depolarizing noise of the expected fidelity."""
    noise = depolarizing_strength(expected_fidelity, target.qubits)
    ideal = ideal_probabilities(target.outputs(settings.prepare), settings.measure)
    return (1 - noise) * ideal + noise * 0.5**target.qubits


def design_noise(goal: Goal) -> float:
    """The noise that scores are tuned for: that at the lower limit, which the data must exclude."""
    return min(max(goal.noise + min(goal.epsilon or goal.noise, 0.05), 1e-4), 1.0)


@dataclass(frozen=True, eq=False, kw_only=True)
class BuildRequest:
    """A call to build a design at `scale` times its proposed size, within `budget` shots."""

    scale: float
    budget: int | None
    rng: np.random.Generator
    executor: Executor | None


@dataclass(frozen=True, kw_only=True)
class Proposal:
    """A design at a definite size, before any of its random draws.

    Attributes:
        shots: The expected total.
        circuits: The expected number. `most_circuits` cannot be exceeded.
        rows: The rows of draws or settings that it must hold in memory.
        least_shots: The smallest complete round.
        possible_circuits: How many circuits any number of rounds can use.
        circuits_a_draw: The most that one draw can add.
        seconds: Roughly the time that building takes.
        pulse_bias: How far pulses that are 1% off can move it, where the design could avoid that.
    """

    design: str
    shots: float
    circuits: float
    most_circuits: float
    half_width: float
    draws: int | None
    rows: float
    build: Callable[[BuildRequest], tuple[Settings, Scores]]
    least_shots: int = 1
    seconds: float = 0.0
    possible_circuits: float = np.inf
    circuits_a_draw: float = 1.0
    pulse_bias: float = 0.0


def expected_distinct(draws: float, choices: float) -> float:
    """How many of `choices` equally likely things turn up in `draws` draws."""
    return draws if choices > 1e6 * draws else float(-choices * np.expm1(-draws / choices))
