"""One round's counts, as samples of independent scores at each depth."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from gatefid.amplified.analysis.survival import MOST_SEEPAGE, SurvivalBand
from gatefid.amplified.bets import DepthScores, RoundScores
from gatefid.amplified.design.groups import Group, Guess, groups_of
from gatefid.amplified.design.rescore import only_rows
from gatefid.amplified.design.scores import probe
from gatefid.amplified.design.signal import signal_of
from gatefid.arrays import Floats, Ints, distinct_rows, from_digits
from gatefid.experiment.counts import Counts
from gatefid.experiment.sequence_scores import SequenceScores
from gatefid.statistics.sample import Sample

_LEAKAGE_SHARE, _LEAKAGE_AIM, _UNFLAGGED = 0.25, 0.25, 0.98
"""Guesses that size the bets on leakage: its share of the error, the half-width that it will have
as a share of itself, and the share of shots at depth 0 that are not flagged."""

_RUNS = 6
"""Counts of one pass are cut into so many runs of settings, to be compared as passes are."""

_DRIFT_SEQUENCES = 60
"""Fewer sequences than this are too far from normal, and too few, to compare passes by."""

_PRIOR_SEQUENCES = 6
"""A standard error leans on the forecast variance as if that came from so many sequences."""


class Point(NamedTuple):
    """The best estimate of one depth's mean score. Only the point estimate and checks use it."""

    depth: int
    mean: float
    stderr: float
    sequences: int
    shots: int


class Drift(NamedTuple):
    """How the passes differ at one depth: a χ², and how much of the rate that hides.

    A rate that varies gives a mean score of ⟨exp(−m·r)⟩, which overstates exp(−m·⟨r⟩) by half the
    scores' relative variance.
    """

    squares: float
    freedom: int
    hidden_rate: float


class Series(NamedTuple):
    """A decay, as the bets, the fit and the check for drift see it."""

    scores: RoundScores
    points: list[Point]
    drift: Drift | None = None


class Readings:
    """The counts of one set of sequences. `depth` and `planned` (shots) are by setting."""

    def __init__(self, scores: SequenceScores, depth: Ints, planned: Ints, counts: Counts) -> None:
        taken = counts.shots_by_setting(len(depth))[scores.setting] > 0
        self.scores = scores = only_rows(scores, taken)
        row_of = np.full(len(depth), -1)
        row_of[scores.setting] = np.arange(len(scores.setting))
        own = row_of[counts.setting] >= 0
        self._row, self._outcome = row_of[counts.setting[own]], counts.outcome[own]
        self._count = counts.count[own].astype(float)
        self._depth, self._planned = depth[scores.setting], planned[scores.setting]
        self._shots = np.bincount(self._row, self._count, len(scores.setting))
        # Counts without passes were most likely taken in the settings' order, which is random.
        runs = counts.setting * _RUNS // len(depth)
        self._period = (counts.row_passes if counts.passes > 1 else runs)[own]
        self._at_start = self._depth[self._row] == 0
        self.labels = counts.origin.device.qubits if counts.origin else None
        self.groups = groups_of(
            [signal_of(b.matrix, scores.uniform_share, tilted=b.tilted) for b in scores.blocks]
        )

    def guess(self, group: Group) -> Guess:
        return group.guess(
            [
                Guess(error=block.expected_error, contrast=block.expected_contrast)
                for block in self.scores.blocks
            ]
        )

    def has_flags(self, group: Group) -> bool:
        return not self._unflagged(group).all()

    def right(self, group: Group) -> Sample:
        """Whether each shot at depth 0 returned every bit right. No other outcome scores 1."""
        return self._start((self._shot_scores(group) > 1 - 1e-9).astype(float), 0.0)

    def decay(self, group: Group) -> Series:
        """The scores. A shot with a flagged qubit scores 0."""
        signal, guess, scatter = group.signal, self.guess(group), self.scores.scatter
        values = self._shot_scores(group)
        ideal = group.join([self.scores.blocks[member].ideal for member in group.members])

        def variance(shots: float, ratio: Floats) -> Floats:
            shot, between = signal.variances(ratio, guess.contrast, scatter)
            return between + shot / shots

        start = self._start(values, float(probe(signal.qubits).min()))
        rungs, points = self._rungs(values, ideal, lambda m: (-(x := signal.limit(m)), x), variance)
        scores = RoundScores(
            start=start,
            rungs=rungs,
            rate=signal.rate(guess.error),
            aim=self.scores.aim,
            contrast=guess.contrast,
            band=signal.band(guess.contrast),
        )
        main = max(rungs, key=lambda rung: rung.sample.size)
        return Series(scores, [self._start_point(start), *points], self._drift(main.depth, values))

    def survival(self, group: Group) -> Series:
        """Whether each shot ended with none of the group's qubits flagged."""

        def variance(shots: float, ratio: Floats) -> Floats:
            kept = _UNFLAGGED * ratio
            return (kept * (1 - kept) + 1e-3) * (1 / shots + 0.01)  # and a little between sequences

        values = self._unflagged(group)
        start = self._start(values, 0.0)
        rungs, points = self._rungs(values, np.ones(len(self._depth)), lambda _: (0, 1), variance)
        scores = RoundScores(
            start=start,
            rungs=rungs,
            rate=_LEAKAGE_SHARE * self.guess(group).error,
            aim=_LEAKAGE_AIM,
            contrast=_UNFLAGGED,
            band=SurvivalBand(
                MOST_SEEPAGE * group.signal.rate(self.guess(group).error), 1 - _UNFLAGGED
            ),
        )
        return Series(scores, [self._start_point(start), *points])

    def _drift(self, depth: int, values: Floats) -> Drift | None:
        """An analysis of variance by period. Its unit is one sequence's shots in one period."""
        rows = self._depth[self._row] == depth
        first, cell = distinct_rows(self._period[rows], self._row[rows])
        count = self._count[rows]
        units = np.bincount(cell, count * values[rows]) / np.bincount(cell, count)
        _, group, sizes = np.unique(
            self._period[rows][first], return_inverse=True, return_counts=True
        )
        mean, rest = float(units.mean()), len(units) - len(sizes)
        if len(sizes) < 2 or rest < _DRIFT_SEQUENCES or mean < 0.1:
            return None
        means = np.bincount(group, units) / sizes
        within, between = ((units - means[group]) ** 2).sum(), sizes @ (means - mean) ** 2
        variance = max(between - (len(sizes) - 1) * within / rest, 0) / len(units)
        # With this logarithm the tail is close to that of χ², though `within` is an estimate.
        squares = rest * np.log1p(between / max(within, 1e-9))
        return Drift(float(squares), len(sizes) - 1, float(variance) / mean**2 / 2 / depth)

    def _unflagged(self, group: Group) -> Floats:
        qubits = [qubit for member in group.members for qubit in self.scores.blocks[member].qubits]
        unflagged: Floats = (self._outcome[:, qubits] < 2).all(axis=1).astype(float)
        return unflagged

    def _shot_scores(self, group: Group) -> Floats:
        """The score of each row of the counts."""
        scores = [
            block.table[self._row, from_digits(self._outcome[:, block.qubits] & 1)]
            for block in (self.scores.blocks[member] for member in group.members)
        ]
        joined: Floats = group.join(scores) * self._unflagged(group)
        return joined

    def _means(self, values: Floats) -> Floats:
        """The mean over each sequence's shots."""
        means: Floats = np.bincount(self._row, self._count * values, len(self._shots)) / self._shots
        return means

    def _start(self, values: Floats, low: float) -> Sample:
        """The scores at depth 0, which lie in [low, 1]."""
        rows = self._depth == 0
        if not self.scores.every_pauli:  # the drawn layer is the independent unit
            means = self._means(values)[rows]
            return Sample(values=means, repeats=np.ones(len(means)), low=low, high=1.0)
        # The shot is. Where shots were lost, its distance from 1 is scaled, to keep layers even.
        # A layer that was lost whole leaves its weight to those that flip the same qubits.
        flips = self.scores.flips
        alike = np.bincount(flips[rows], minlength=flips.max() + 1)
        scale = self._shots[rows].sum() / np.count_nonzero(alike) / np.maximum(alike[flips], 1)
        scale = scale / self._shots
        return Sample(
            values=(1 - scale[self._row] * (1 - values))[self._at_start],
            repeats=self._count[self._at_start],
            low=1 - float(scale[rows].max()) * (1 - low),
            high=1.0,
        )

    def _start_point(self, start: Sample) -> Point:
        rows = self._depth == 0
        shots = float(self._shots[rows].sum())
        stderr = np.sqrt(start.variance / start.size + 1 / shots**2)  # as if one more shot erred
        return Point(0, start.mean, float(stderr), int(rows.sum()), int(shots))

    def _rungs(
        self,
        values: Floats,
        ideal: Floats,
        limits: Callable[[int], tuple[float, float]],
        variance: Callable[[float, Floats], Floats],
    ) -> tuple[tuple[DepthScores, ...], list[Point]]:
        means, rungs, points = self._means(values), [], []
        for depth in np.unique(self._depth[self._depth > 0]).tolist():
            rows = self._depth == depth
            own, (low, high), size = means[rows], limits(depth), int(rows.sum())
            sample = Sample(values=own, repeats=np.ones(size), low=low, high=high)
            forecast = partial(variance, float(self._planned[rows].mean()))
            rungs.append(DepthScores(depth=depth, sample=sample, variance=forecast))
            # Ideal means average to 1. Dividing by the sample's removes the chance of the draw.
            ideal_means = ideal[rows] if ideal[rows].mean() > 0.5 else np.ones(size)
            mean = float(own.mean() / ideal_means.mean())
            squares = float(((own - mean * ideal_means) ** 2).sum() / ideal_means.mean() ** 2)
            prior = float(variance(self._shots[rows].mean(), np.clip(mean, 0, 1)))
            pooled = (squares + _PRIOR_SEQUENCES * prior) / (size - 1 + _PRIOR_SEQUENCES)
            points.append(
                Point(depth, mean, (pooled / size) ** 0.5, size, int(self._shots[rows].sum()))
            )
        return tuple(rungs), points
