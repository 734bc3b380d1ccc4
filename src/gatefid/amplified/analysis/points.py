"""The mean score at each depth with its standard error, for the estimate and the checks."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gatefid.amplified.design.signal import Signal

_FEW = 40
"""Fewer sequences than this can agree by chance, most of all under coherent errors."""


class Point(NamedTuple):
    """The best estimate of one depth's mean score. Only the point estimate and checks use it."""

    depth: int
    mean: float
    stderr: float
    sequences: int
    shots: int


def pooled(points: Sequence[Point]) -> list[Point]:
    """One point a depth. Weights are shots, since standard errors move with the means."""
    found = []
    for depth in sorted({point.depth for point in points}):
        own = [point for point in points if point.depth == depth]
        shots = sum(point.shots for point in own)
        mean = sum(point.shots * point.mean for point in own) / shots
        stderr = math.hypot(*(point.shots * point.stderr for point in own)) / shots
        found.append(Point(depth, mean, stderr, sum(point.sequences for point in own), shots))
    return found


def measured_scatter(points: Sequence[Point], signal: Signal) -> float:
    """How far the sequences differ, from 0 for depolarizing errors to 1 for unitary ones.

    Each depth counts by how well it can tell those apart. Its variance is taken one standard error
    on the low side, so that a small pilot does not raise a false alarm.
    """
    total = weights = 0.0
    for point in points[1:]:
        calm, unitary = (_variance(point, points[0], signal, scatter) for scatter in (0, 1))
        seen = point.sequences * point.stderr**2 / (1 + math.sqrt(2 / point.sequences))
        gap = max(unitary - calm, 1e-3)
        weight = point.sequences * (gap / (calm + gap / 3)) ** 2
        total, weights = total + weight * (seen - calm) / gap, weights + weight
    return total / weights


def with_least_errors(points: Sequence[Point], signal: Signal, scatter: float) -> list[Point]:
    """Depths of few sequences get at least the standard error that this `scatter` implies."""
    found = [points[0]]
    for point in points[1:]:
        least = math.sqrt(_variance(point, points[0], signal, max(scatter, 0)) / point.sequences)
        is_small = point.sequences < _FEW and least > point.stderr
        found.append(point._replace(stderr=least) if is_small else point)
    return found


def _variance(point: Point, start: Point, signal: Signal, scatter: float) -> float:
    """That of one sequence's mean score."""
    contrast = min(max(start.mean, 0.1), 1.0)
    shot, between = signal.variances(np.clip(point.mean / contrast, 0, 1), contrast, scatter)
    return float(between + shot * point.sequences / point.shots)
