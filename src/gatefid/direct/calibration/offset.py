"""Bets on a calibration that offset the bias in the gate's bets, for any design.

Given the calibration, a bet on the gate with slope T gains or loses T·β from the bias β. A bet on
the calibration with the slope τ = T does the opposite, so the product of the two tests the fidelity
itself, and the two errors add in squares. docs/proof-calibration.md has the proof.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from gatefid.arrays import Floats
from gatefid.direct.calibration.bias import Bias
from gatefid.statistics.betting import MULTIPLES
from gatefid.statistics.interval import Evidence, PaperEvidence
from gatefid.statistics.linear_bets import LinearBets, Lines, lines_of, summed

_OCTAVES = np.arange(-10, 10.1, 0.5)
_LOG_WEIGHTS = -2 * np.log1p(_OCTAVES**2 / 2)
_LOG_WEIGHTS -= np.logaddexp.reduce(_LOG_WEIGHTS)
"""The slopes that a given calibration bets, in octaves from the forecast, and their shares.

Four fifths lie within an octave, and the tails fall slowly, so a poor forecast costs little.
"""

_BISECTIONS = 30


def own_bets(
    evidence: Sequence[Evidence], stakes: tuple[float, float], biases: Sequence[Bias]
) -> LinearBets:
    """Each round was corrected by its own calibration. `stakes` must not depend on any counts."""

    @cache
    def settled(side: int) -> tuple[Lines, Floats]:
        found = [lines_of(each, (1 - 2 * side) * stakes[side] * MULTIPLES) for each in evidence]
        pairs = list(zip(found, biases, strict=True))
        paid = summed(
            [replace(each, gain=each.gain - bias.cost(each.slope)) for each, bias in pairs]
        )
        return paid, np.sum([np.abs(each.slope) * bias.remainder for each, bias in pairs], axis=0)

    def lines(side: int, growth: float) -> Lines:
        paid, remainder = settled(side)
        # A remainder goes as 1/shots and the slope as shots, so one more round of any size adds
        # about what each before it did.
        rounds = 1 + min(4 * (growth - 1), 1) / len(biases)
        return Lines(gain=growth * paid.gain - rounds * remainder, slope=growth * paid.slope)

    return _bets(evidence, lines)


def given_bets(
    evidence: Sequence[Evidence],
    stakes: tuple[float, float],
    bias: Bias,
    forecast: float,
    delta: float,
) -> LinearBets:
    """One calibration serves all rounds, so it bets a mixture of slopes about the `forecast`.

    The forecast must not depend on the calibration's counts. `delta` is for a limit on β alone.
    """
    slopes, entries = _mixture(bias, forecast)
    largest = _largest(bias, forecast, delta)

    @cache
    def settled(side: int) -> Lines:
        signed = (1 - 2 * side) * stakes[side] * MULTIPLES
        return summed([lines_of(each, signed) for each in evidence])

    def lines(side: int, growth: float) -> Lines:
        gain, slope = growth * settled(side).gain, growth * settled(side).slope
        worst = _least_offset(slopes, entries, np.abs(slope), largest)
        return Lines(gain=gain + worst - np.abs(slope) * bias.remainder, slope=slope)

    return _bets(evidence, lines)


def with_third_layer(
    evidence: PaperEvidence, bias: Bias, forecast: float, delta: float
) -> PaperEvidence:
    """The paper adds the widths of its two layers, and the calibration is one more."""
    layer = _largest(bias, forecast, delta) + bias.remainder
    return replace(evidence, half_width=lambda rest: evidence.half_width(rest) + layer)


def _bets(evidence: Sequence[Evidence], lines: Callable[[int, float], Lines]) -> LinearBets:
    total = sum(each.units for each in evidence)
    return LinearBets(
        estimate=sum(each.units / total * each.estimate for each in evidence),
        variance=sum((each.units / total) ** 2 * each.variance for each in evidence),
        lines=lines,
        reuse=max(each.reuse for each in evidence),
    )


def _mixture(bias: Bias, forecast: float) -> tuple[Floats, Floats]:
    """The mixture's wealth is at least Σ exp(entry + slope·β)."""
    slopes = forecast * 2.0**_OCTAVES
    entries = _LOG_WEIGHTS - bias.cost(slopes)
    return slopes[np.isfinite(entries)], entries[np.isfinite(entries)]


def _largest(bias: Bias, forecast: float, delta: float) -> float:
    """Past this |β|, one of the mixture's bets alone would have won 2/delta."""
    slopes, entries = _mixture(bias, forecast)
    return float(((math.log(2 / delta) - entries) / slopes).min(initial=bias.largest))


def _least_offset(slopes: Floats, entries: Floats, gate: Floats, largest: float) -> Floats:
    """For each slope T of the gate's bets, a lower bound on log(wealth) − T·β over |β| ≤ largest.

    That is convex in β. Bisection finds where it is flat, and its tangent there lies below it.
    """
    if not len(slopes):
        return np.full(len(gate), -np.inf)
    low, high = np.full(len(gate), -largest), np.full(len(gate), largest)
    for _ in range(_BISECTIONS):
        bias = (low + high) / 2
        logs = entries + bias[:, None] * slopes
        wealth = np.logaddexp.reduce(logs, axis=1)
        rise = np.exp(logs - wealth[:, None]) @ slopes - gate
        low, high = np.where(rise < 0, bias, low), np.where(rise < 0, high, bias)
    least: Floats = wealth - gate * bias - np.abs(rise) * (high - low)
    return least
