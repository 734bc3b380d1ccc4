"""The plan: settings, and the rule that scores their outcomes."""

import hashlib
from dataclasses import KW_ONLY, dataclass
from typing import Literal, TypeAlias

import numpy as np

from gatefid.experiment.scores import Scores
from gatefid.experiment.sequence_scores import SequenceScores
from gatefid.experiment.settings import Settings
from gatefid.targets.gate import Gate

ProtocolName: TypeAlias = Literal["choi", "two-design", "classical", "amplified"]
EstimatorName: TypeAlias = Literal["tuned", "textbook"]

# Consonants only: a spreadsheet must not take an id for a number, a date or a word.
_ID_LETTERS = "bcdfghjkmnpqrstvwxz"
_ID_LENGTH = 8


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """Everything that is needed to run an experiment and to analyse it.

    Attributes:
        id: Names the gate and the settings, and starts every setting's id.
        settings: What to run, in random order. Readout calibrations, if any, come last.
        design: The kind of design, in a word or two.
        epsilon: The half-width asked for, or None if the plan was sized by a budget alone.
        delta: The chance that the certified interval misses.
        half_width: The half-width predicted at `expected_fidelity`; in `classical`, of each F_j.
        bases: The two input bases of `classical`, a letter a qubit.
        reason: Why `auto` took this protocol.
        relative_epsilon: In `amplified`, the half-width asked for as a share of the error.
        pulse_error: What `analyze` was told of the pulses. It is not stored.
        expected_readout: The readout rates that a calibrating plan was sized for.
        sequences: In `amplified`, the scores of the cycle and of any reference, for `parts`.
        finds_phases: Whether this is a pilot that only finds Z phases, and certifies nothing.
        phases: The Z phases that such pilots found, and that `gate` includes. `phases_before`
            are those before the gate.
        least_shots: The fewest shots for which the device loads a circuit. No pass takes fewer.
        slow_noise: In `amplified`, the share of slow noise that the plan was made for.
        probes: Whether its sequences are probes, which serve an error budget and certify nothing.

    Example:
        >>> plan = gatefid.plan("cz", protocol="amplified", shots=2000, seed=1)
        >>> plan.qubits, plan.shots
        (2, 2000)
    """

    id: str
    gate: Gate
    settings: Settings
    parts: tuple[Scores, ...]
    protocol: ProtocolName
    estimator: EstimatorName
    design: str
    epsilon: float | None
    delta: float
    expected_fidelity: float
    half_width: float
    seed: int | None
    bases: tuple[str, str] | None = None
    reason: str | None = None
    warnings: tuple[str, ...] = ()
    _: KW_ONLY
    relative_epsilon: float | None = None
    pulse_error: float | None = None
    expected_readout: tuple[float, float] | None = None
    sequences: tuple[SequenceScores, ...] = ()
    finds_phases: bool = False
    phases: tuple[float, ...] | None = None
    phases_before: tuple[float, ...] | None = None
    least_shots: int = 1
    slow_noise: float | None = None
    probes: bool = False

    @property
    def is_planned(self) -> bool:
        """False for the stand-in that describes data taken without a plan, which drew nothing."""
        return self.seed is not None

    @property
    def qubits(self) -> int:
        return self.gate.qubits

    @property
    def shots(self) -> int:
        return int(self.settings.shots.sum())

    @property
    def gate_applications(self) -> int:
        """How often the gate is applied in all the shots together."""
        return int(self.settings.gates.astype(object) @ self.settings.shots.astype(object))

    @property
    def circuits(self) -> int:
        """The number of distinct circuits."""
        return len(self.settings)

    @property
    def draws(self) -> int | None:
        """The number of random draws, or None if the settings were not sampled."""
        drawn = [part.draws for part in self.parts if part.draws is not None]
        drawn += [scores.draws for scores in self.sequences]
        return sum(drawn) if drawn else None

    def setting_id(self, number: int) -> str:
        """The name of a setting in files: `ID-17`, `ID-cal17`, or `ID-ref17` for layers alone."""
        mark = "" if self.settings.gated[number] else "ref" if self.settings.layers else "cal"
        return f"{self.id}-{mark}{number}"

    def __repr__(self) -> str:
        return (
            f"<Plan {self.id}: {self.gate.target.name}, {self.protocol}, {self.estimator}, "
            f"{self.shots:,} shots, {self.circuits:,} circuits, ±{self.half_width:.2g}>"
        )


def plan_id(gate: Gate, settings: Settings) -> str:
    """An id that two plans share only if the same counts would serve both."""
    digest = hashlib.sha256(gate.digest.encode())
    for column in (settings.prepare, settings.measure, settings.shots.astype("<i8")):
        digest.update(np.ascontiguousarray(column).tobytes())
    if settings.layers is not None:
        for column in (
            settings.layers.in_order(),
            settings.layers.depth.astype("<i8"),
            settings.gated,
        ):
            digest.update(np.ascontiguousarray(column).tobytes())
    return "".join(_ID_LETTERS[byte % len(_ID_LETTERS)] for byte in digest.digest()[:_ID_LENGTH])
