"""Correct initial-state errors whose rates are known."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from gatefid.arrays import Floats
from gatefid.direct.designs.existing.design import process_scores
from gatefid.direct.protocols.inputs import Inputs
from gatefid.direct.protocols.table import inputs_of
from gatefid.experiment.rounds import Round
from gatefid.quantum.fidelity import inverse_dimension
from gatefid.results.findings import Interval


@dataclass(frozen=True, kw_only=True)
class Preparation:
    """Undoes initial-state errors where the scores cannot.

    With probability `clean` no error strikes. Each error that does replaces F by the fidelity to
    an orthogonal gate or state, and those sum to 1 − F. So the measured fidelity is
    clean·F + w·(1 − F), for some w from 0 to `likeliest`; evenly spread errors give `even`.
    A leakage rate L takes `leak_cost`·L off that, as those fidelities then sum to 1 − L − F; it
    can take w down to `least`.
    With `undone` false the estimate stays as measured, and the limits hold both it and F.
    """

    clean: float = 1.0
    even: float = 0.0
    likeliest: float = 0.0
    least: float = 0.0
    leak_cost: float = 0.0
    undone: bool = True

    @classmethod
    def of(cls, errors: Floats, inputs: Inputs) -> "Preparation":
        # On the six eigenstates a flipped start is depolarizing noise: X, Y and Z each with e/2.
        each, kinds = (errors / 2, 3) if inputs.for_process else (errors, 1)
        clean = max(float(np.prod(1 - kinds * each)), 1e-200)
        identity = inputs.identity_chance
        even = (1 - clean) * identity / (1 - identity)
        # For F_e the scores take off L/d as well, which must not be rescaled.
        share = inverse_dimension(len(errors)) if inputs.for_process else 0.0
        return cls(
            clean=clean,
            even=even,
            least=-(1 - clean) * share / (1 + share),
            leak_cost=even + (1 - clean + even) * share,
            likeliest=clean * float((each / (1 - kinds * each)).max()),
            undone=not inputs.entangled,
        )

    @property
    def gain(self) -> float:
        return 1 / (self.clean - self.even) if self.undone else 1.0

    def estimate(self, measured: float, leakage: float) -> float:
        if not self.undone:
            return measured
        return (measured - self.even + self.leak_cost * leakage) * self.gain

    def limits(self, low: float, high: float) -> Interval:
        def solved(measured: float) -> list[float]:
            return [(measured - w) / (self.clean - w) for w in (self.least, self.likeliest)]

        lowest = min(solved(low))
        if not self.undone:
            lowest = min(lowest, low)
        return lowest, solved(high)[0]


@dataclass(frozen=True, eq=False, kw_only=True)
class Treatment:
    """How initial-state errors are dealt with.

    Attributes:
        method: "none" are known, they are corrected "exactly" or by "rescaling", or they are left
            "uncorrected".
        rounds: The rounds to score. Their scores are new if the correction is exact.
        preparation: What is then left to do to the estimate and its limits.
    """

    method: Literal["none", "exactly", "rescaling", "uncorrected"]
    rounds: Sequence[Round]
    preparation: Preparation = field(default_factory=Preparation)


def treat_preparation(rounds: Sequence[Round], errors: Floats | None, inputs: Inputs) -> Treatment:
    """The best correction that these rounds allow, for each qubit's chance of starting in |1⟩."""
    if errors is None:
        return Treatment(method="none", rounds=rounds)
    if solved := solved_anew(rounds, errors):
        return Treatment(method="exactly", rounds=solved)
    preparation = Preparation.of(errors, inputs)
    if preparation.undone:
        return Treatment(method="rescaling", rounds=rounds, preparation=preparation)
    return Treatment(method="uncorrected", rounds=rounds, preparation=preparation)


def solved_anew(rounds: Sequence[Round], errors: Floats) -> list[Round] | None:
    """Scores that are unbiased for the inputs really prepared, if the settings allow any."""
    solved = []
    for plan, counts in rounds:
        if not inputs_of(plan).for_process or plan.draws is not None:
            return None
        settings = plan.settings.take(plan.settings.gated)
        part = process_scores(
            plan.gate.target, settings, plan.delta, plan.expected_fidelity, errors
        )
        if part is None:
            return None
        if plan.expected_readout is not None:  # the plan's stakes allow for the readout
            part = replace(part, stakes=plan.parts[0].stakes)
        solved.append(Round(replace(plan, parts=(part,)), counts))
    return solved
