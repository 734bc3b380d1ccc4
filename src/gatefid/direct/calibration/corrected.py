"""The bets of rounds that a calibration corrects: which argument serves, and with what stakes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gatefid.arrays import Floats
from gatefid.direct.analysis.drawn import bound_of
from gatefid.direct.analysis.evidence import evidence_of
from gatefid.direct.calibration import offset
from gatefid.direct.calibration.bias import Bias, bias_of_matrix, bias_of_rates
from gatefid.direct.calibration.correction import Readout, inverse_readout, prep_errors
from gatefid.direct.calibration.independence import Correlation, correlation
from gatefid.direct.calibration.joint import joint_bets
from gatefid.direct.calibration.limits import (
    as_rates,
    is_exact,
    matrix_within,
    rates_of,
    rates_within,
)
from gatefid.direct.calibration.measured import Measured, by_round, measured_calibration
from gatefid.direct.calibration.preparation import treat_preparation
from gatefid.direct.calibration.stakes import first_bet
from gatefid.direct.protocols.initial_errors import absorbed_errors
from gatefid.direct.protocols.misreading import SIDE_SHARE, sensitivity, variance_of_rates
from gatefid.direct.protocols.table import protocol_of
from gatefid.experiment.calibration import Calibration
from gatefid.experiment.plan import Plan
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


@dataclass(frozen=True, eq=False, kw_only=True)
class _InitialErrors:
    """By qubit, bounds on the chance of starting in |1⟩.

    Attributes:
        total: On all of it.
        in_rates: On the part that the readout rates include.
        unknown: On the part that the rates include and `prep_error` does not give.
    """

    total: Floats
    in_rates: Floats
    unknown: Floats


class Corrected:
    """Rounds under one calibration, of which it is settled whether it includes `prep_error`.

    Attributes:
        parts: The bets on each fidelity, as corrected for readout.
        delta: What is left for them, of the plan's.
        prep: How initial-state errors are treated.
        preparation: What is left to do about them once the counts are scored.
        correlation: What the plan's own calibration circuits show of it, if it has any.
        absorbed: By part, the bias of initial-state errors that the rates may include.
        own: Each round's share of the calibration, or None if that was given.
        pooled: Whether every round is corrected by all of it.
    """

    def __init__(self, rounds: Sequence[Round], calibration: Calibration) -> None:
        plan = rounds[0].plan
        self.calibration, self._total_delta = calibration, plan.delta
        self._inputs = protocol_of(plan).inputs(plan.qubits, plan.bases)
        self.own = by_round(rounds, calibration)
        self.correlation = _correlation(rounds, calibration)
        treated = treat_preparation(rounds, prep_errors(calibration), self._inputs[0])
        self.prep, self.preparation = treated.method, treated.preparation

        # Chosen settings and a measured confusion matrix allow the joint bet of `joint`.
        measured_matrix = calibration.confusion is not None and not is_exact(calibration)
        self._joint = measured_matrix and plan.draws is None
        self.pooled = self._joint or self.own is None
        self._calibrations = self._applied_calibrations(plan.qubits)
        self._limits = [
            rates_within(each, self._share(index)) for index, each in enumerate(self._calibrations)
        ]
        self.delta = self._delta_of_a_part(plan)

        self._initial = self._initial_errors(plan.qubits)
        self.absorbed = [
            absorbed_errors(plan.gate.target, inputs, self._initial.unknown)
            for inputs in self._inputs
        ]
        self.parts = [self._settled(treated.rounds, place) for place in range(len(plan.parts))]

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
        part, calibration = self.parts[place], as_rates(self.calibration)
        if self._joint or calibration.shots is None:
            return part.variance
        added = variance_of_rates(rates_of(calibration), np.asarray(calibration.shots, float))
        return part.variance + added * part.estimate**2

    def _applied_calibrations(self, qubits: int) -> Sequence[Calibration]:
        """The one that corrects all rounds, or else one for each round."""
        if self._joint:
            return [self.calibration]
        applied: Sequence[Calibration] = self.own or [self.calibration]
        if qubits == 1:  # a 2×2 matrix holds no more than two rates
            return [as_rates(each) for each in applied]
        return applied

    def _delta_of_a_part(self, plan: Plan) -> float:
        """What the limits on the calibration leave for the bets on each fidelity."""
        if is_exact(self.calibration):
            return plan.delta / len(plan.parts)
        limits = 1  # on the rates, or on the entries of the matrix
        if self._calibrations[0].confusion is not None:
            limits += 1  # on the initial-state error, which the entries bound only loosely
        first = plan.parts[0]
        has_bets = not isinstance(first, DrawnScores) or bound_of(first).has_bets
        if not self._joint and (self.own is None or not has_bets):
            limits += 1  # on the bias alone
        return plan.delta * (1 - limits * SIDE_SHARE) / len(plan.parts)

    def _initial_errors(self, qubits: int) -> _InitialErrors:
        none, given = np.zeros(qubits), prep_errors(self.calibration)
        if self.calibration.includes_prep is False:
            total = none if given is None else given
            return _InitialErrors(total=total, in_rates=none, unknown=none)
        if given is not None:
            return _InitialErrors(total=given, in_rates=given, unknown=none)
        most = np.min([each.most_prep_error for each in self._limits], axis=0)
        return _InitialErrors(total=most, in_rates=most, unknown=most)

    def _share(self, index: int) -> float:
        """The delta of one calibration's limits. Over all rounds they sum to the plan's."""
        if self.pooled:
            return self._total_delta
        return self._total_delta * (1 - _LATER) * _LATER**index

    def _settled(self, rounds: Sequence[Round], place: int) -> Settled:
        """The bets on one fidelity, by the argument that suits the design and the calibration."""
        biases = [self._bias(rounds[0], place, index) for index in range(len(self._calibrations))]
        readouts = [self._readout(*pair) for pair in zip(self._calibrations, biases, strict=True)]
        found = [
            evidence_of(plan, plan.parts[place], counts, readouts[0 if self.pooled else index])
            for index, (plan, counts) in enumerate(rounds)
        ]
        known = [bias for bias in biases if bias is not None]
        rates = as_rates(self._calibrations[0])
        bet = first_bet(rounds[0], place, found[0], rates, own=self.own is not None)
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
        calibration, limits = self._calibrations[index], self._limits[index]
        if self._joint or is_exact(calibration):
            return None
        if calibration.confusion is None:
            response = sensitivity(self._inputs[place], self._initial.total, self._initial.in_rates)
            return bias_of_rates(calibration, limits, response)
        part = first.plan.parts[place]
        assert isinstance(part, DrawnScores)
        matrix = matrix_within(calibration, self._share(index))
        return bias_of_matrix(first.plan, part, matrix, self._initial.in_rates)

    def _readout(self, calibration: Calibration, bias: Bias | None) -> Readout:
        # Undoing an initial-state error after the gate lengthens each Pauli by 1/(1 − 2e) a qubit.
        stretch = -float(np.log1p(-2 * self._initial.in_rates).sum())
        if bias is not None:
            stretch += bias.stretch
        return Readout(
            inverse_readout=inverse_readout(calibration),
            excess_purity=math.expm1(2 * min(stretch, 200)),
        )


def _correlation(rounds: Sequence[Round], calibration: Calibration) -> Correlation | None:
    """A plan's own circuits test independence even where a given calibration takes their place."""
    measured = calibration if isinstance(calibration, Measured) else measured_calibration(rounds)
    return None if measured is None else correlation(measured.tally)
