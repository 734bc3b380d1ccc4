"""The bets that give one group's limits, set up from its scores."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gatefid.amplified.analysis.edges import Bottom, Top
from gatefid.amplified.analysis.leakage import Bits, leaked_at_start
from gatefid.amplified.analysis.readings import Depth, Series
from gatefid.amplified.bets import NO_TILT, DecayBets, DepthScores, Edge, RoundScores, Unknown
from gatefid.amplified.design.allowances import WidenedBand, slow_decay
from gatefid.amplified.design.forecast import tilt_variance, upper_reach
from gatefid.amplified.design.signal import Signal
from gatefid.amplified.design.tilt import LeakyTop
from gatefid.arrays import Floats
from gatefid.statistics.sample import Sample, mean_limit


def lower_bets(
    rounds: Sequence[Series],
    signal: Signal,
    band: WidenedBand,
    *,
    expected_loss: float,
    anchored: bool,
    risk: float,
) -> DecayBets:
    """Bets against small rates r.

    Args:
        rounds: The scores.
        signal: That of their block or blocks.
        band: The true band.
        expected_loss: Its loss of contrast as it was known before the data, for the stakes.
        anchored: Whether y₀ is that of the anchors, which only some rounds may have.
        risk: For each limit on y₀.
    """
    found = []
    for each in rounds:
        if (start := each.anchor if anchored else each.start) is not None:
            expected = replace(signal.band(each.guess.contrast, 0), contrast_loss=expected_loss)
            depths = [_plain(own) for own in each.depths]
            found.append(_round(each, signal, [start], depths, Bottom(expected)))
    contrast = _contrast([each.start[0] for each in found], risk)
    return DecayBets(found, Bottom(band), sign=-1, contrast=contrast)


def upper_bets(
    rounds: Sequence[Series], signal: Signal, top: LeakyTop, risk: float, span: tuple[float, float]
) -> DecayBets:
    """Bets against large effective rates, which count leakage in.

    Args:
        rounds: The scores.
        signal: That of their block or blocks.
        top: The true top of the band.
        risk: For each limit on a mean at depth 0.
        span: The effective rates to bet against.
    """
    found = [_upper_round(each, signal, top) for each in rounds]
    contrast, tilts = _contrast([each.start for each in rounds], risk), list(NO_TILT)
    if bits := [each.bits for each in rounds if each.bits is not None and top.measures_tilt]:
        tilts = [_unknown(own, risk) for own in zip(*(b.start[0] for b in bits), strict=True)]
        top = replace(top, start=leaked_at_start(bits, risk))
    edge = Top(leaky=top, contrast=contrast)
    return DecayBets(found, edge, sign=1, contrast=contrast, tilts=tilts, span=span)


def _upper_round(series: Series, signal: Signal, top: LeakyTop) -> RoundScores:
    slow_noise = top.band.slow_noise
    contrast, rate = series.guess.contrast, signal.rate(series.guess.error)
    main = max(series.depths, key=lambda own: (own.sample.size, own.depth)).depth
    band = signal.band(contrast, slow_noise)
    leaky = replace(signal.leaky_top(band), uses_tilt=top.uses_tilt)
    expected = Top(leaky=leaky, contrast=Unknown(value=contrast, low=contrast, high=contrast))
    if series.bits is None or not leaky.measures_tilt:
        return _round(series, signal, [series.start], list(map(_plain, series.depths)), expected)
    # Shallower depths only exclude far larger errors, which a wider range would make dearer.
    depths = np.array([own.depth for own in series.depths])
    limit = rate * (1 + upper_reach(series.aim, slow_noise))
    weights = leaky.weights(depths, limit, contrast) * (depths >= main)
    scores = [_less_tilt(series.bits, *pair) for pair in zip(series.depths, weights, strict=True)]
    # At depth 0 the weight is such that one hedge serves for both unknown means.
    scale = float(weights[depths == main][0] / max(slow_decay(main, limit, slow_noise), 0.3))
    starts = [_less(series.start, scale, own.values, own.high) for own in series.bits.start[0]]
    return replace(_round(series, signal, starts, scores, expected), tilt_weight=scale)


def _round(
    series: Series, signal: Signal, starts: list[Sample], depths: list[DepthScores], edge: Edge
) -> RoundScores:
    return RoundScores(
        start=starts,
        depths=depths,
        rate=signal.rate(series.guess.error),
        aim=series.aim,
        contrast=series.guess.contrast,
        edge=edge,
    )


def _plain(own: Depth) -> DepthScores:
    return DepthScores(depth=own.depth, samples=[own.sample], variance=own.variance)


def _less_tilt(bits: Bits, own: Depth, weight: float) -> DepthScores:
    """One depth's scores in each pattern, less the tilt with its weight."""
    if not weight:
        return replace(_plain(own), samples=[own.sample] * len(bits.tilts))
    most = float(bits.largest_tilts[own.rows][0])
    more = weight**2 * tilt_variance(bits.z.shape[1], own.shots, 0.1)
    return DepthScores(
        depth=own.depth,
        samples=[_less(own.sample, weight, tilts, most) for tilts in bits.tilts[:, own.rows]],
        variance=lambda ratio: own.variance(ratio) + more,
        tilt_weight=weight,
    )


def _less(sample: Sample, weight: float, tilts: Floats, most: float) -> Sample:
    """The scores less `weight` times their tilts, whose magnitude is at most `most`."""
    low, high = sample.low - weight * most, sample.high + weight * most
    return Sample(values=sample.values - weight * tilts, repeats=sample.repeats, low=low, high=high)


def _unknown(samples: Sequence[Sample], risk: float) -> Unknown:
    low, high = sorted(mean_limit(samples, risk, sign) for sign in (1, -1))
    seen = sum(each.size * each.mean for each in samples) / sum(each.size for each in samples)
    return Unknown(value=min(max(seen, low), high), low=low, high=high)


def _contrast(samples: Sequence[Sample], risk: float) -> Unknown:
    """The true y₀ is positive, so scores under 0 say no more than those at 0."""
    found = _unknown(samples, risk)
    return Unknown(value=max(found.value, 0), low=max(found.low, 0), high=max(found.high, 0))
