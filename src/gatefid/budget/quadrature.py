"""Averages over the slow angles of a shot, as weighted sums over a few of their values.

If a sequence adds up g gates' worth of an angle with deviation σ, its chances vary as cos(g·σ·z)
with a standard normal z. The *swing* g·σ sets how many Gauss-Hermite nodes that takes.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from gatefid.arrays import Floats, Ints, Mask, distinct_rows

_NODES = np.array([1, 3, 5, 7, 11])
_SWINGS = np.array([0.3, *((0.01 * math.perm(2 * n, n)) ** (0.5 / n) for n in _NODES[1:].tolist())])
"""The most swing for each number of nodes: n nodes miss cos(x·z) by x²ⁿ·n!/(2n)!, here 1%."""

_MOST_NODES = 80

WEAK_NODE = math.sqrt(3)
"""A second difference with this step gives a weak axis's mean to the fourth order."""


class Rule(NamedTuple):
    """For some `rows`, standard normal values (nodes, axes) and their weights.

    Along a `weak` axis the nodes are all 0, and its small effect is to be added apart.
    """

    rows: Ints
    nodes: Floats
    weights: Floats
    weak: Ints


def steady_rule(sequences: int, axes: int) -> list[Rule]:
    """The one node that leaves slow noise out."""
    return [Rule(np.arange(sequences), np.zeros((1, axes)), np.ones(1), np.zeros(0, np.int64))]


def can_average(swings: Floats) -> Mask:
    """By sequence, whether its `swings` (sequences, axes) are small enough for `rules`."""
    within: Mask = (swings <= _SWINGS[-1]).all(axis=1) & (
        _nodes(swings).prod(axis=1) <= _MOST_NODES
    )
    return within


def rules(swings: Floats) -> list[Rule]:
    """A rule for each group of the sequences that `can_average`."""
    rows = np.flatnonzero(can_average(swings))
    nodes = _nodes(swings[rows])
    first, group = distinct_rows(nodes)
    return [_rule(rows[group == place], nodes[row]) for place, row in enumerate(first)]


def _nodes(swings: Floats) -> Ints:
    nodes: Ints = _NODES[np.searchsorted(_SWINGS[:-1], swings)]
    return nodes


def _rule(rows: Ints, counts: Ints) -> Rule:
    """The product of each axis's rule. An odd number of nodes always has one at 0."""
    each = [hermegauss(count) for count in counts.tolist()]
    nodes = np.array(list(itertools.product(*(values.round(14) for values, _ in each))))
    weights = np.prod(list(itertools.product(*(own / own.sum() for _, own in each))), axis=1)
    kept = weights > 1e-4
    return Rule(rows, nodes[kept], weights[kept] / weights[kept].sum(), np.flatnonzero(counts == 1))
