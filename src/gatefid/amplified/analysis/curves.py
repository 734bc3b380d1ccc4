"""The measured decays with their bands, for plots. None of this changes a result."""

from typing import NamedTuple

import numpy as np

from gatefid.amplified.analysis.decay import GroupDecay
from gatefid.amplified.analysis.layer import decays_of
from gatefid.arrays import Floats, Ints
from gatefid.parallel import serial_blas
from gatefid.results.findings import Findings

_CURVE_POINTS = 80


class DecayCurve(NamedTuple):
    """The decay on some qubits: a block's, or that of the whole target.

    Attributes:
        gated: False for the layers alone.
        depth: The depths that were run, from 0, with the `mean` score at each, its `stderr`, and
            its `sequences` and `shots`.
        curve_depth: Depths from 0 to the deepest, at which the three curves are given.
        fitted: The pure decay at the estimated error.
        lower: With `upper`, the band: the mean scores that any channel whose error lies in the
            certified interval could give. Both are None where nothing is certified.
        misfit_chance: About the chance that sound data lies this far from every band.
    """

    qubits: tuple[int, ...]
    gated: bool
    depth: Ints
    mean: Floats
    stderr: Floats
    sequences: Ints
    shots: Ints
    curve_depth: Ints
    fitted: Floats
    lower: Floats | None
    upper: Floats | None
    misfit_chance: float


def decay_curves(result: Findings) -> tuple[DecayCurve, ...]:
    """Each block's, then the whole's if a few blocks were also scored together; then likewise for
    a reference. It is empty for a result that has no sequences."""
    rounds = result._data
    if not rounds or not rounds[0].plan.sequences:
        return ()
    with serial_blas():
        cycle, *references = decays_of(rounds, result.slow_noise or 0)
        gated = any(each.plan.settings.gated.any() for each in rounds)
        curves = [_curve(group, gated, result.certified) for group in cycle.groups]
        others = [group for each in references for group in each.groups]
        return (*curves, *(_curve(group, False, result.certified) for group in others))


def _curve(group: GroupDecay, gated: bool, certified: bool) -> DecayCurve:
    rate, fit = group.rate, group.rate.fit
    depth, mean, stderr, sequences, shots = map(np.array, zip(*rate.points, strict=True))
    steps = np.append(np.linspace(1, depth[-1], _CURVE_POINTS), np.geomspace(1, depth[-1], 40))
    period = sectors.period if (sectors := group.group.signal.sectors) else 1
    steps = np.unique(np.append(0, period * np.rint(steps / period))).astype(np.int64)
    lower = upper = None
    if certified and group.is_certified:
        least, most = (min(end, rate.band.largest_rate) for end in rate.limits())
        edges = np.linspace(least, most, 33)
        edges = np.unique(np.append(edges, min(max(edges[0], 1), edges[-1])))
        lows, highs = rate.band.limits(steps[:, None], edges[:-1], edges[1:])
        lower, upper = (
            fit.contrast * np.where(steps > 0, ends, 1)
            for ends in (lows.min(axis=1, initial=1), highs.max(axis=1, initial=-1))
        )
    return DecayCurve(
        qubits=group.qubits,
        gated=gated,
        depth=depth,
        mean=mean,
        stderr=stderr,
        sequences=sequences,
        shots=shots,
        curve_depth=steps,
        fitted=fit.contrast * (1 - fit.rate) ** steps,
        lower=lower,
        upper=upper,
        misfit_chance=rate.misfit_chance,
    )
