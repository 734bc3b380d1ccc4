"""Forecast what a readout correction does to the half-width, and share the shots accordingly.

Widths here are those of the fidelity that the scores estimate, such as F_e.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gatefid.arrays import Floats
from gatefid.direct.designs.proposal import expected_chances
from gatefid.direct.planning.options import DesignOptions
from gatefid.direct.protocols.initial_errors import absorbed_errors
from gatefid.direct.protocols.inputs import Inputs
from gatefid.direct.protocols.misreading import (
    SIDE_SHARE,
    TYPICAL_NORM,
    sensitivity,
    variance_of_a_shot,
    variance_of_rates,
)
from gatefid.experiment.calibration import Calibration
from gatefid.experiment.settings import Settings
from gatefid.quantum.tensors import along_axes
from gatefid.statistics.betting import nats
from gatefid.statistics.rates import rate_limits, running_rate_limits
from gatefid.targets.target import Target

REACHABLE = 0.75
"""A floor above this share of epsilon leaves so little that the shots would grow sixteenfold."""

HEDGE = 0.75
"""Stakes lie below the forecast's best, since measured rates absorb initial-state errors and so
tend to exceed the guess. That saves an eighth of the shots where they are half as large again."""

_HEDGE_COST = 1.03
"""What it adds to the width where the guess was right."""

_SHOT_VARIANCE = 0.4
"""A guess at a shot's variance if the gate is not Clifford: 0.2 to 1.2 on two and three qubits.

It only divides the shots between gate and calibration, and the total is flat about the best split.
"""

_PAPER_SHOT_VARIANCE = 6.0
"""The same for the paper's estimator, in units of d: a CNOT takes 1.25 million shots for ±0.01."""

_MISMATCH = 1.6
"""The share of the width that is lost for each unit of error in a column of the confusion matrix,
because the gate's response to it is predicted only to within the gate's own shot noise.
It was fitted to runs of two- and three-qubit gates."""

_CAUTION = 1.04
"""A calibration's width scatters with its count of misreadings. Most runs stay within this."""

_SIZES = 2.0 ** np.arange(3, 58, 0.125)


def aim_for(epsilon: float, floor: float) -> float:
    """Epsilon; or where a floor takes up most of it, the width at which shots cease to matter."""
    return epsilon if floor < REACHABLE * epsilon else floor + epsilon / 2


@dataclass(frozen=True, kw_only=True)
class AddedError:
    """What a calibration of a certain size adds: `width` in squares, a `factor`, and a `bias`."""

    width: float
    factor: float
    bias: float
    power: int
    """2, or 1 for the paper's estimator, which adds widths."""

    def half_width(self, gate: float) -> float:
        joint: float = (gate**self.power + self.width**self.power) ** (1 / self.power)
        return self.factor * joint + self.bias

    def left_for_gate(self, half_width: float) -> float:
        """The width that is left for the gate's shots."""
        left = (max(half_width - self.bias, 0) / self.factor) ** self.power
        return float(max(left - (_CAUTION * self.width) ** self.power, 0) ** (1 / self.power))


@dataclass(frozen=True, eq=False, kw_only=True)
class CorrectionForecast:
    """What a readout correction that is still to come will do to the half-width.

    Attributes:
        rates: The expected ones.
        circuits: Those that the plan adds for it.
        given_shots: Those behind a given calibration; infinite if it is taken as exact.
        absorbs: Whether the rates may include initial-state errors of unknown size.
    """

    target: Target
    inputs: tuple[Inputs, ...]
    options: DesignOptions
    rates: tuple[float, float]
    whole_matrix: bool
    circuits: int
    given_shots: float | None
    absorbs: bool

    @classmethod
    def of(
        cls, target: Target, options: DesignOptions, circuits: int, *, whole_matrix: bool
    ) -> "CorrectionForecast":
        """A given matrix with shots is not looked at, since the stakes on it must not know it."""
        assert options.protocol is not None
        rates, shots, given = options.expected_readout, None, options.calibration
        if given is not None:
            shots = _shots_behind(given)
            if given.confusion is None or math.isinf(shots):
                rates = float(given.read1_given0.mean()), float(given.read0_given1.mean())
        return cls(
            target=target,
            inputs=options.protocol.inputs(target.qubits, options.bases),
            options=options,
            rates=rates,
            whole_matrix=whole_matrix,
            circuits=circuits,
            given_shots=shots,
            absorbs=given is None
            or (given.includes_prep is not False and given.prep_error is None),
        )

    @cached_property
    def _by_qubit(self) -> Floats:
        return np.repeat(np.array(self.rates)[:, None], self.target.qubits, axis=1)

    @property
    def delta(self) -> float:
        """What the limits on the calibration leave of delta."""
        return self.options.delta * (1 if self.given_shots == math.inf else 1 - 2 * SIDE_SHARE)

    @cached_property
    def shrink(self) -> float:
        """The mean factor by which misreading scales a Pauli; for `textbook`, the least."""
        (p, q), n = self.rates, self.target.qubits
        if not self.options.estimator.adaptive:
            return max(((1 - p - q) / (1 + abs(p - q))) ** n, 1e-9)
        identity = 0.25 ** min(n, 30)
        return max(((1 - TYPICAL_NORM * (p + q)) ** n - identity) / (1 - identity), 1e-9)

    @cached_property
    def floor(self) -> float:
        """The half-width that is left however many shots the plan takes."""
        return self.at(_SIZES[-1]).half_width(0)

    def at(self, shots: float) -> AddedError:
        """For so many shots of the plan's own calibration."""
        rates, n, delta = self._by_qubit, self.target.qubits, self.options.delta
        each = np.full(rates.shape, min(self.given_shots or shots, 1e30) / 2)
        low, high = rate_limits(rates * each, each, SIDE_SHARE * delta / (4 * n))
        if self.whole_matrix and self.circuits:
            high = running_rate_limits(rates * each, each, SIDE_SHARE * delta / (2 * n))[1]
        least = np.maximum(1 - high.sum(axis=0), 1e-9)
        most = np.minimum((high / np.maximum(1 - high[::-1], 1e-9)).min(axis=0), 0.499)
        most *= self.absorbs
        fidelity = 1 - (1 - self.options.expected_fidelity) / self.inputs[0].scale
        bias = max(
            absorbed_errors(self.target, inputs, most).half_width(max(fidelity, 0))
            for inputs in self.inputs
        )
        level, factor = nats(self.delta / len(self.inputs)), _HEDGE_COST
        if not self.options.estimator.adaptive:
            level, factor = nats(SIDE_SHARE * delta / len(self.inputs) / 4), 1.0
        if self.whole_matrix:
            norm, factor = TYPICAL_NORM, factor + self._matrix_loss(2 * each[0, 0])
        else:
            response = sensitivity(self.inputs[0], most, most)
            norm = float(response.by_qubit[0]) * (1 - sum(self.rates)) / least[0]
            error = np.maximum(rates - low, high - rates).sum(axis=0)
            bias += response.remainder(error, 1 - rates.sum(axis=0), least)
        # Even with no misreading at all, a bet needs about `level` shots for each unit of slope.
        width = math.sqrt(2 * level * variance_of_rates(rates, each)) + level / each[0, 0]
        return AddedError(
            width=width * norm / TYPICAL_NORM,
            factor=factor,
            bias=bias,
            power=2 if self.options.estimator.adaptive else 1,
        )

    def _matrix_loss(self, shots: float) -> float:
        """The share of the width that the limits on a confusion matrix's entries cost."""
        n, rate = self.target.qubits, sum(self.rates) / 2
        d = 1 << n
        chances = np.array([rate, rate**2, min(n * rate, 0.5)])  # one misreading, several, any
        level, column = SIDE_SHARE * self.options.delta / (2 * d * d), np.full(3, shots / d)
        errors = running_rate_limits(chances * column, column, level)[1] - chances
        whole = min(float(errors @ [n, d - n - 1, 1]), 1 - 1e-6)
        return _MISMATCH * math.sqrt(n * d) * float(errors[0]) + whole**2 / (1 - whole)

    def variance_ratio(self, settings: Settings, scores: Floats, raw_fidelity: float) -> float:
        """The variance of corrected `scores`, over that which the worse gate led to expect."""
        p, q = self.rates
        readout = np.array([[1 - p, q], [p, 1 - q]])
        n, gate = self.target.qubits, self.options.expected_fidelity

        def variance(values: Floats, chances: Floats) -> float:
            spread = (chances * values**2).sum(axis=1) - (chances * values).sum(axis=1) ** 2
            return max(float(spread @ (1 / settings.shots)), 1e-15)

        corrected = variance(
            along_axes(scores, [np.linalg.inv(readout).T] * n),
            along_axes(expected_chances(self.target, settings, gate), [readout] * n),
        )
        likened = variance(scores, expected_chances(self.target, settings, raw_fidelity))
        return corrected * self.shrink**2 / likened

    def for_half_width(self, epsilon: float) -> tuple[int, float]:
        """The calibration's shots, and the width left for the gate's, at the least total."""
        aim = aim_for(epsilon, self.floor)
        if not self.circuits:
            return 0, max(self.at(0).left_for_gate(aim), epsilon / 2)
        best, least = _SIZES[-1], math.inf
        for shots in _SIZES[_SIZES * aim > 1]:
            if shots > least:
                break
            left = self.at(shots).left_for_gate(aim)
            if left and (total := shots + self._gate_cost / left**2) < least:
                best, least = shots, total
        return self._whole(best), self.at(best).left_for_gate(aim) or epsilon / 2

    def for_budget(self, budget: int) -> int:
        """The calibration's share of a budget, for the least half-width."""
        if not self.circuits:
            return 0
        shares = np.linspace(0.6, 0.04, 15) * budget
        widths = [
            self.at(shots).half_width(math.sqrt(self._gate_cost / (budget - shots)))
            for shots in shares
        ]
        return self._whole(shares[np.argmin(widths)])

    def _whole(self, shots: float) -> int:
        return max(int(shots) // self.circuits, self.options.device.least_shots) * self.circuits

    @cached_property
    def _gate_cost(self) -> float:
        """A guess at the gate's shots times the square of the width that they leave."""
        n, parts = self.target.qubits, len(self.inputs)
        widest = max(len(block.qubits) for block in self.target.blocks)
        clifford = self.target.tableau is not None
        if not self.options.estimator.adaptive:
            own = _PAPER_SHOT_VARIANCE * (4 if clifford else 2 ** min(n, 60))
        elif clifford:
            own = 0.0
        else:
            own = _SHOT_VARIANCE * 2 ** max(widest - 3, 0)
        own += 2 * (1 - self.options.expected_fidelity)
        variance = own / self.shrink**2 + variance_of_a_shot(self._by_qubit)
        return parts * 2 * nats(self.delta / parts) * variance


def _shots_behind(given: Calibration) -> float:
    """The shots of all its circuits together."""
    if given.confusion is not None:
        return math.inf if given.confusion_shots is None else float(given.confusion_shots.sum())
    return math.inf if given.shots is None else 2 / float(np.mean(1 / given.shots))
