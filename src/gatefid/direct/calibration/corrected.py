"""The bets of rounds that a calibration corrects: which argument serves, and with what stakes."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from gatefid.direct.analysis.evidence import evidence_of
from gatefid.direct.calibration import offset
from gatefid.direct.calibration.bias import Bias, bias_of_matrix, bias_of_rates
from gatefid.direct.calibration.correction import Readout, inverse_readout, prep_errors
from gatefid.direct.calibration.independence import correlation
from gatefid.direct.calibration.joint import joint_bets
from gatefid.direct.calibration.limits import (
    is_exact,
    matrix_within,
    rates_of,
    rates_within,
)
from gatefid.direct.calibration.measured import Measured, by_round, measured_calibration
from gatefid.direct.calibration.preparation import Preparation, solved_anew
from gatefid.direct.calibration.stakes import first_bet
from gatefid.direct.protocols.initial_errors import absorbed_errors
from gatefid.direct.protocols.misreading import SIDE_SHARE, sensitivity, variance_of_rates
from gatefid.direct.protocols.table import protocol_of
from gatefid.experiment.calibration import Calibration
from gatefid.experiment.rounds import Round
from gatefid.experiment.scores import DrawnScores
from gatefid.results.findings import Interval
from gatefid.statistics.interval import Bets, Evidence, PaperBounds, PaperEvidence
from gatefid.statistics.linear_bets import LinearBets

Settled = Bets | LinearBets | PaperBounds

_LATER = 0.25
"""Each round's limits get this share of what the round before had, as most runs have one."""

_PAIR_EFFECT = 3.0
"""How far a covariance of two qubits' errors can raise a fidelity: it is corrected as two errors,
each of which typically costs 1.5."""


class Corrected:
    """Rounds under one calibration, of which it is settled whether it includes `prep_error`.

    Attributes:
        parts: The bets on each fidelity, as corrected for readout.
        delta: What is left for them, of the plan's.
        prep: How initial-state errors are treated: "none" are known, they are corrected "exactly"
            or by "rescaling", or they are "uncorrected".
        absorbed: By part, the bias of initial-state errors that the rates may include.
        own: Each round's share of the calibration, or None if that was given.
        pooled: Whether every round is corrected by all of it.
    """

    def __init__(self, rounds: Sequence[Round], calibration: Calibration) -> None:
        plan = rounds[0].plan
        self.calibration, self._total_delta = calibration, plan.delta
        self._inputs = protocol_of(plan).inputs(plan.qubits, plan.bases)
        self.own = by_round(rounds, calibration)
        # A plan's own circuits test independence even where a given calibration takes their place.
        measured = (
            calibration if isinstance(calibration, Measured) else measured_calibration(rounds)
        )
        self.correlation = None if measured is None else correlation(measured.tally)
        self.prep: Literal["none", "exactly", "rescaling", "uncorrected"] = "none"
        self.preparation = Preparation()
        if (errors := prep_errors(calibration)) is not None:
            if solved := solved_anew(rounds, errors):
                self.prep, rounds = "exactly", solved
            else:
                self.preparation = Preparation.of(errors, self._inputs[0])
                self.prep = "rescaling" if self.preparation.undone else "uncorrected"

        exact = is_exact(calibration)
        self._joint = calibration.confusion is not None and plan.draws is None and not exact
        self.pooled = self._joint or self.own is None
        self._each: Sequence[Calibration] = (
            [calibration] if self._joint or self.own is None else self.own
        )
        if not self._joint and plan.qubits == 1:  # a 2×2 matrix holds no more than two rates
            self._each = [_as_rates(each) for each in self._each]
        self._limits = [
            rates_within(each, self._share(index)) for index, each in enumerate(self._each)
        ]
        # Limits on the entries, on the initial-state error, and on the bias alone, where needed.
        sides = 1 + (self._each[0].confusion is not None)
        sides += not self._joint and (self.own is None or not _has_bets(plan.parts[0]))
        self.delta = plan.delta * (1 if exact else 1 - sides * SIDE_SHARE) / len(plan.parts)

        none = np.zeros(plan.qubits)
        most = np.min([each.most_prep_error for each in self._limits], axis=0)
        if calibration.includes_prep is False:
            most = none
        self._flipped = most if errors is None else errors
        self._included = none if calibration.includes_prep is False else self._flipped
        self.absorbed = [
            absorbed_errors(plan.gate.target, inputs, most if errors is None else none)
            for inputs in self._inputs
        ]
        self.parts = [self._settled(rounds, place) for place in range(len(plan.parts))]

    def limits(self, place: int, growth: float) -> Interval:
        """Limits on one of the gate's own fidelities, not cut to 0 and 1."""
        low, high = self.parts[place].limits(self.delta, growth)
        if self.correlation and self.calibration.confusion is None:
            # Too weak to be significant, but the likeliest value of the correlation all the same.
            contrast = float(1 - rates_of(self.calibration).sum(axis=0).mean())
            shift = _PAIR_EFFECT * self.correlation.covariance / contrast**2 / math.sqrt(growth)
            low, high = low - max(shift, 0), high - min(shift, 0)
        return self.preparation.limits(*self.absorbed[place].limits(low, high))

    def variance(self, place: int) -> float:
        """That of the estimate, with the calibration's own scatter."""
        part, calibration = self.parts[place], _as_rates(self.calibration)
        if self._joint or calibration.shots is None:
            return part.variance
        added = variance_of_rates(rates_of(calibration), np.asarray(calibration.shots, float))
        return part.variance + added * part.estimate**2

    def _share(self, index: int) -> float:
        """The delta of one calibration's limits. Over all rounds they sum to the plan's."""
        if self.pooled:
            return self._total_delta
        return self._total_delta * (1 - _LATER) * _LATER**index

    def _settled(self, rounds: Sequence[Round], place: int) -> Settled:
        biases = [self._bias(rounds[0], place, index) for index in range(len(self._each))]
        readouts = [self._readout(*pair) for pair in zip(self._each, biases, strict=True)]
        found = [
            evidence_of(plan, plan.parts[place], counts, readouts[0 if self.pooled else index])
            for index, (plan, counts) in enumerate(rounds)
        ]
        known = [bias for bias in biases if bias is not None]
        bet = first_bet(rounds[0], place, found[0], _as_rates(self._each[0]), self.own is not None)
        side_delta = SIDE_SHARE * self._total_delta / len(self._inputs)
        if isinstance(paper := found[0], PaperEvidence):
            if known:
                paper = offset.with_third_layer(paper, known[0], bet.slope, side_delta)
            return PaperBounds(paper)
        evidence = [each for each in found if isinstance(each, Evidence)]
        if self._joint:
            return joint_bets(
                rounds,
                place,
                evidence,
                bet.blind_stakes,
                calibration=self.calibration,
                limits=matrix_within(self.calibration, self._total_delta),
                own=self.own,
                first_units=bet.units,
            )
        if not known:
            return Bets([replace(evidence[0], stakes=bet.stakes), *evidence[1:]])
        if self.own is not None:
            return offset.own_bets(evidence, bet.blind_stakes, known)
        return offset.given_bets(evidence, bet.stakes, known[0], bet.slope, side_delta)

    def _bias(self, first: Round, place: int, index: int) -> Bias | None:
        calibration, limits = self._each[index], self._limits[index]
        if self._joint or is_exact(calibration):
            return None
        if calibration.confusion is None:
            response = sensitivity(self._inputs[place], self._flipped, self._included)
            return bias_of_rates(calibration, limits, response)
        part = first.plan.parts[place]
        assert isinstance(part, DrawnScores)
        matrix = matrix_within(calibration, self._share(index))
        return bias_of_matrix(first.plan, part, matrix, self._included)

    def _readout(self, calibration: Calibration, bias: Bias | None) -> Readout:
        # Undoing an initial-state error after the gate lengthens each Pauli by 1/(1 − 2e) a qubit.
        stretch = (bias.stretch if bias else 0) - float(np.log1p(-2 * self._included).sum())
        return Readout(
            inverse_readout=inverse_readout(calibration),
            excess_purity=math.expm1(2 * min(stretch, 200)),
        )


def _has_bets(part: object) -> bool:
    return not (isinstance(part, DrawnScores) and part.bound == "paper")


def _as_rates(calibration: Calibration) -> Calibration:
    """Without its confusion matrix, and with the shots that this puts behind each rate."""
    if calibration.confusion is None:
        return calibration
    shots = calibration.confusion_shots
    if shots is not None:
        n = len(calibration.read1_given0)
        by_bit = shots.reshape((2,) * n)
        shots = np.array([np.moveaxis(by_bit, q, 0).reshape(2, -1).sum(axis=1) for q in range(n)]).T
    return replace(calibration, shots=shots, confusion=None, confusion_shots=None)
