"""One round's counts, as samples of independent scores at each depth."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from gatefid.amplified.analysis.leakage import Bits
from gatefid.amplified.analysis.points import Point
from gatefid.amplified.design.groups import Group, Guess, groups_of
from gatefid.amplified.design.rescore import ideal_z_of, only_rows
from gatefid.amplified.design.scores import probe
from gatefid.amplified.design.signal import signal_of
from gatefid.arrays import Floats, Mask, distinct_rows, from_digits
from gatefid.experiment.counts import LEAKED, Counts
from gatefid.experiment.sequence_scores import SequenceScores
from gatefid.experiment.settings import Settings
from gatefid.statistics.sample import Sample

_RUNS = 6
"""Counts of one pass are cut into so many runs of settings, to be compared as passes are."""

_DRIFT_SEQUENCES = 60
"""Fewer sequences than this are too far from normal, and too few, to compare passes by."""

_PRIOR_SEQUENCES = 6
"""A standard error leans on the forecast variance as if that came from so many sequences."""


class Drift(NamedTuple):
    """How the passes differ at one depth: a χ², and how much of the rate that hides.

    A rate that varies gives a mean score of ⟨exp(−m·r)⟩, which overstates exp(−m·⟨r⟩). The amount
    is infinite where some pass has no signal left, since its rate could then be anything.
    By so much `wander` does the mean rate of such a round differ from that of another.
    """

    squares: float
    freedom: int
    hidden_rate: float
    wander: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Depth:
    """The sequences of one depth: which `rows` they are, and each one's mean score.

    Attributes:
        shots: Those planned for each.
        variance: A forecast of the scores' variance, from their mean over y₀.
    """

    depth: int
    rows: Mask
    sample: Sample
    shots: float
    variance: Callable[[Floats], Floats]


@dataclass(frozen=True, eq=False, kw_only=True)
class Series:
    """One round's decay on one group of blocks.

    Attributes:
        start: The scores at depth 0, and `right` whether each of those shots had every bit right.
        anchor: The scores of the circuits that measure the readout after a gate, if there are any.
            `anchor_right` is to them as `right` is to `start`.
        bits: Those of a single block, for its leakage.
        points: The mean at each depth, from 0.
        guess: What was expected before the round ran, as is its `aim`.
    """

    start: Sample
    right: Sample
    anchor: Sample | None
    anchor_right: Sample | None
    depths: list[Depth]
    bits: Bits | None
    points: list[Point]
    drift: Drift | None
    guess: Guess
    aim: float


class Readings:
    """The counts of one set of sequences. `settings` are those of their whole plan."""

    def __init__(self, scores: SequenceScores, settings: Settings, counts: Counts) -> None:
        assert settings.layers is not None, "an amplified plan has layers"
        taken = counts.shots_by_setting(len(settings))[scores.setting] > 0
        self.scores = scores = only_rows(scores, taken)
        self._layers = settings.layers.take(scores.setting)
        self._depth, self._planned = self._layers.depth, settings.shots[scores.setting]
        self._starts, self._anchors = self._depth == 0, scores.is_anchor
        row_of = np.full(len(settings), -1)
        row_of[scores.setting] = np.arange(len(scores.setting))
        own = row_of[counts.setting] >= 0
        self._row, self._outcome = row_of[counts.setting[own]], counts.outcome[own]
        self._count = counts.count[own].astype(float)
        self._shots = np.bincount(self._row, self._count, len(scores.setting))
        # Counts without passes were most likely taken in the settings' order, which is random.
        runs = counts.setting * _RUNS // len(settings)
        self._period = (counts.row_passes if counts.passes > 1 else runs)[own]
        self.labels = counts.origin.device.qubits if counts.origin else None
        self.groups = groups_of(
            [signal_of(b.matrix, scores.uniform_share, tilted=b.tilted) for b in scores.blocks]
        )
        self._weights = self._even_weights()

    def series(self, place: int) -> Series:
        """The decay on the group at this place."""
        group = self.groups[place]
        blocks = [self.scores.blocks[member] for member in group.members]
        guess = group.guess(
            [
                Guess(error=b.expected_error, contrast=b.expected_contrast)
                for b in self.scores.blocks
            ]
        )
        values, lowest = self._shot_scores(group), float(probe(group.signal.qubits).min())
        right = (values > 1 - 1e-9).astype(float)  # no outcome but the right one scores 1
        start, anchor, anchor_right = self._units(self._starts, values, lowest), None, None
        if self._anchors.any() and all(block.anchored for block in blocks):
            anchor = self._units(self._anchors, values, lowest)
            anchor_right = self._units(self._anchors, right, 0.0)
        depths, points = self._depths(group, guess, values)
        shots = int(self._shots[self._starts].sum())
        first = Point(0, start.mean, mean_stderr(start), int(self._starts.sum()), shots)
        return Series(
            start=start,
            right=self._units(self._starts, right, 0.0),
            anchor=anchor,
            anchor_right=anchor_right,
            depths=depths,
            bits=self._bits(group, guess) if len(blocks) == 1 else None,
            points=[first, *points],
            drift=self._drift(max(depths, key=lambda each: each.sample.size).rows, values),
            guess=guess,
            aim=self.scores.aim,
        )

    def _bits(self, group: Group, guess: Guess) -> Bits:
        (member,) = group.members
        block, flagged = self.scores.blocks[member], self._flagged(member)
        return Bits(
            z=(1.0 - 2 * (self._outcome[:, block.qubits] & 1)) * ~flagged[:, None],
            flagged=flagged.astype(float),
            count=self._count,
            sequence=self._row,
            depth=np.where(self._anchors, -1, self._depth),
            ideal_z=ideal_z_of(block, self._layers),
            start_weight=self._weights if self.scores.every_pauli else None,
            expected_rate=group.signal.rate(guess.error),
            expected_contrast=guess.contrast,
            largest_ideal_tilt=group.signal.largest_ideal_tilt,
        )

    def _drift(self, sequences: Mask, values: Floats) -> Drift | None:
        """An analysis of variance by period. Its unit is one sequence's shots in one period."""
        rows, depth = sequences[self._row], int(self._depth[sequences][0])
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
        # With this logarithm the tail is close to that of χ², though `within` is an estimate.
        squares = rest * np.log1p(between / max(within, 1e-9))
        hidden = math.inf
        if (means > 2 * np.sqrt(within / rest / sizes)).all():
            by_chance = (len(sizes) - 1) * within / rest / len(units) / mean**2 / 2
            hidden = max(math.log(mean) - sizes @ np.log(means) / len(units) - by_chance, 0) / depth
        excess = max(between / (len(sizes) - 1) - within / rest, 0)
        wander = math.sqrt(excess / len(units)) / mean / depth
        return Drift(float(squares), len(sizes) - 1, float(hidden), wander)

    def _flagged(self, block: int) -> Mask:
        flagged: Mask = (self._outcome[:, self.scores.blocks[block].qubits] == LEAKED).any(axis=1)
        return flagged

    def _shot_scores(self, group: Group) -> Floats:
        """The score of each row of the counts. A block with a flag scores 0, as if depolarized."""
        scores = []
        for member in group.members:
            block = self.scores.blocks[member]
            own = block.table[self._row, from_digits(self._outcome[:, block.qubits] & 1)]
            scores.append(own * ~self._flagged(member))
        joined: Floats = group.join(scores)
        return joined

    def _means(self, values: Floats) -> Floats:
        """The mean over each sequence's shots."""
        means: Floats = np.bincount(self._row, self._count * values, len(self._shots)) / self._shots
        return means

    def _units(self, sequences: Mask, values: Floats, low: float) -> Sample:
        """The scores of the circuits that end in a Pauli layer, which lie in [low, 1]."""
        if not self.scores.every_pauli:  # the drawn layer is the independent unit
            means = self._means(values)[sequences]
            return Sample(values=means, repeats=np.ones(len(means)), low=low, high=1.0)
        rows = sequences[self._row]  # the shot is, and its distance from 1 is weighted
        return Sample(
            values=(1 - self._weights[self._row] * (1 - values))[rows],
            repeats=self._count[rows],
            low=1 - float(self._weights[sequences].max()) * (1 - low),
            high=1.0,
        )

    def _even_weights(self) -> Floats:
        """By sequence, weights for the shots that make every Pauli layer count alike.

        A layer that was lost whole leaves its weight to those that flip the same qubits.
        """
        weights = np.ones(len(self._depth))
        for rows in (self._starts, self._anchors):
            if self.scores.every_pauli and rows.any():
                flips = self.scores.flips[rows]
                alike, shots = np.bincount(flips), self._shots[rows]
                weights[rows] = shots.sum() / np.count_nonzero(alike) / alike[flips] / shots
        return weights

    def _depths(
        self, group: Group, guess: Guess, values: Floats
    ) -> tuple[list[Depth], list[Point]]:
        blocks = [self.scores.blocks[member] for member in group.members]
        control = blocks[0].control if len(blocks) == 1 else None
        means, ideal = self._means(values), group.join([block.ideal for block in blocks])

        def variance(shots: float, ratio: Floats, controlled: bool = control is not None) -> Floats:
            shot, between = group.signal.variances(
                ratio, guess.contrast, self.scores.scatter, controlled=controlled
            )
            return between + shot / shots

        depths, points = [], []
        for depth in np.unique(self._depth[~(self._starts | self._anchors)]).tolist():
            rows = (self._depth == depth) & ~self._anchors
            own, most, size = means[rows], group.signal.limit(depth), int(rows.sum())
            steadied = own if control is None else own - control[rows]
            sample = Sample(values=steadied, repeats=np.ones(size), low=-most, high=most)
            planned, shots = float(self._planned[rows].mean()), int(self._shots[rows].sum())
            forecast = partial(variance, planned)
            depths.append(
                Depth(depth=depth, rows=rows, sample=sample, shots=planned, variance=forecast)
            )
            # Ideal means average to 1. Dividing by the sample's removes the chance of the draw.
            ideal_means = ideal[rows] if ideal[rows].mean() > 0.02 else np.ones(size)
            mean = float(own.mean() / ideal_means.mean())
            squares = float(((own - mean * ideal_means) ** 2).sum() / ideal_means.mean() ** 2)
            prior = float(variance(shots / size, np.clip(mean, 0, 1), True))
            pooled = (squares + _PRIOR_SEQUENCES * prior) / (size - 1 + _PRIOR_SEQUENCES)
            points.append(Point(depth, mean, (pooled / size) ** 0.5, size, shots))
        return depths, points


def mean_stderr(sample: Sample) -> float:
    """That of scores which seldom fall short of 1, as if one more of them had."""
    return math.sqrt(sample.variance / sample.size + 1 / sample.size**2)
