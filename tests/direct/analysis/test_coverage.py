"""A quick cut of benchmarks/coverage.py. At delta = 0.3 a few runs can expose a loose guarantee."""

import pytest

from benchmarks import coverage
from benchmarks.designs import DESIGNS

RUNS, DELTA = 25, 0.3


@pytest.mark.parametrize("design", DESIGNS, ids=str)
def test_no_design_misses_more_often_than_delta(design):
    errors = coverage.ERRORS[1:]
    place = DESIGNS.index(design)
    for error in (errors[place % 7], errors[(place + 3) % 7]):
        assert max(coverage.misses(design, error, RUNS, DELTA)) < coverage.significant(RUNS, DELTA)
