"""The result that less of the data would have given.

The steps are nested random sub-designs of the first round, and then whole rounds.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gatefid.direct.analysis.fit import Fit
from gatefid.direct.calibration.correction import prep_errors
from gatefid.direct.calibration.preparation import solved_anew
from gatefid.direct.diagnostics.omission import NO_COUNTS, Omission
from gatefid.direct.diagnostics.subdesign import subdesign
from gatefid.experiment.calibration import Calibration
from gatefid.experiment.rounds import Round, gate_shots
from gatefid.results.findings import Findings, Interval

_STREAM = 0xC0F
_LEAST_SHOTS = 16
_MOST_ROUND_STEPS = 8
_FEW_CELLS, _MOST_CELLS = 3e6, 6e7


@dataclass(frozen=True, kw_only=True)
class Step:
    """`shots` leaves out calibrations. `rounds` is 0 for a part of the first round."""

    shots: int
    rounds: int
    estimates: tuple[float, ...]
    interval: Interval


@dataclass(frozen=True, kw_only=True)
class Convergence:
    """Steps by rising shots, of which the last is the result itself.

    `thinned` and `drawn` tell whether the sub-designs cut settings' shots, random draws, or both.
    """

    steps: tuple[Step, ...]
    thinned: bool
    drawn: bool


def convergence(result: Findings) -> Convergence | Omission:
    """The same result always gives the same steps."""
    if not result._data:
        return NO_COUNTS
    if result.interval is None:
        return Omission("The data contradicts the assumptions, so no part of it has an interval.")
    pooled = [Round(plan, counts.pooled()) for plan, counts in result._data]
    rounds, calibration = _solved_once(pooled, result._calibration)

    def step(data: Sequence[Round], whole: int) -> Step:
        fit = Fit(data, calibration)
        return Step(
            shots=gate_shots(data),
            rounds=whole,
            estimates=tuple(fit.estimates),
            interval=fit.interval(),
        )

    steps = [step([cut], 0) for cut in _cuts(rounds[0], result.seed or 0)][::-1]
    stride = 1 + len(rounds) // _MOST_ROUND_STEPS
    cells = np.cumsum([float(_cells(each)) for each in rounds])
    steps += [
        step(rounds[:whole], whole)
        for whole in range(1, len(rounds), stride)
        if cells[whole - 1] <= _MOST_CELLS
    ]
    if not steps:
        return Omission("There are too few shots to cut a smaller complete experiment from them.")
    estimates = result.classical_fidelities or (result.average_fidelity or 0.0,)
    steps.append(
        Step(
            shots=gate_shots(rounds),
            rounds=len(rounds),
            estimates=estimates,
            interval=result.interval,
        )
    )
    drawn = [part.draws is not None for part in rounds[0].plan.parts]
    return Convergence(steps=tuple(steps), thinned=not all(drawn), drawn=any(drawn))


def _cells(data: Round) -> int:
    """Roughly the array cells that one fit visits."""
    plan = data.plan
    vectors = any(part.terms.overlap for part in plan.parts)
    return len(data.counts) * (plan.qubits + 8) + (plan.circuits << plan.qubits) * vectors


def _cuts(data: Round, seed: int) -> Iterator[Round]:
    """Ever smaller sub-designs, each cut from the one before. Large data gets fewer and smaller."""
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(_STREAM,)))
    cells, shots = _cells(data), gate_shots([data])
    if cells < _FEW_CELLS:
        fractions = [2**-0.5] * 10
    else:
        fractions = [0.5] * 5
        if 2 * cells > _MOST_CELLS:
            fractions[0] = max(_MOST_CELLS / 4 / cells, 1e-3)
    for fraction in fractions:
        data = subdesign(data, fraction, rng)
        scored = all(len(part.terms.setting) for part in data.plan.parts)
        if not (scored and _LEAST_SHOTS <= data.counts.shots < 0.92 * shots):
            return
        yield data
        shots = data.counts.shots


def _solved_once(
    rounds: Sequence[Round], calibration: Calibration | None
) -> tuple[Sequence[Round], Calibration | None]:
    """Build initial-state errors into the scores here, which spares each step solving for them."""
    if calibration is None or calibration.includes_prep is not False:
        return rounds, calibration
    errors = prep_errors(calibration)
    if errors is None or (solved := solved_anew(rounds, errors)) is None:
        return rounds, calibration
    return solved, replace(calibration, prep_error=None)
