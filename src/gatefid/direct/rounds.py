"""Run rounds of one design until the interval is narrow enough."""

from gatefid.direct.analysis.conclusion import conclude
from gatefid.direct.analysis.fit import Fit, calibration_for
from gatefid.direct.planning.calibration_forecast import aim_for
from gatefid.direct.planning.planner import Planner
from gatefid.experiment.calibration import Calibration
from gatefid.experiment.rounds import Round, checked_round, distinct_circuits
from gatefid.family import Measure, default_limit, with_stop
from gatefid.parallel import serial_blas
from gatefid.results.result import Result

_OVERSHOOT = 1.08
"""A round aims a little past epsilon, since each one is a trip to the device."""

_CALIBRATED_OVERSHOOT = 1.03
"""A larger calibration also narrows its own limits, which the forecast leaves out."""

_MOST_CALIBRATED_GROWTH = 3.0
"""Later rounds bet better for what the first has shown, so a far forecast from it is too dear."""

_ALWAYS_WORTH = 8
"""A growth that is taken to reach epsilon, however much of that the calibration uses up."""


def in_rounds(
    planner: Planner,
    measure: Measure,
    calibration: Calibration | None,
    threshold: float | None,
    limit: int | None,
) -> Result:
    """The result of `run_rounds`."""
    rounds, fit, stopped = run_rounds(planner, measure, calibration, limit)
    with serial_blas():
        result = conclude(rounds, calibration_for(rounds, calibration), threshold, fit)
    return with_stop(result, stopped)


def run_rounds(
    planner: Planner, measure: Measure, calibration: Calibration | None, limit: int | None
) -> tuple[list[Round], Fit, str | None]:
    """Each round is a complete design, sized from the rounds before it, within `limit` shots.

    Returns the rounds, their fit, and the limit that ended them, if one did.
    """
    plan = planner.build()
    rounds = [checked_round(plan, measure(plan, 0))]
    limit = limit or int(default_limit(plan.shots))
    epsilon = plan.epsilon if planner.options.estimator.adaptive else None
    size = 1.0
    while True:
        with serial_blas():
            fit = Fit(rounds, calibration_for(rounds, calibration))
            growth = 1.0 if epsilon is None or fit.doubts else _growth(fit, epsilon)
        if growth <= 1:
            return rounds, fit, None
        if planner.options.calibrate:
            growth = min(growth * _CALIBRATED_OVERSHOOT, _MOST_CALIBRATED_GROWTH)
        else:
            growth *= _OVERSHOOT
        room = limit - sum(each.counts.shots for each in rounds)
        largest = planner.largest_scale(distinct_circuits(rounds))
        if largest <= 0 or largest < planner.least_scale:
            return rounds, fit, "max_circuits"
        if room < planner.least_shots:
            return rounds, fit, f"the limit of {limit:,} shots (max_shots)"
        scale = min(max(size * (growth - 1), planner.least_scale), largest, room / planner.shots)
        plan = planner.build(len(rounds), scale, room)
        rounds.append(checked_round(plan, measure(plan, len(rounds))))
        size += plan.shots / planner.shots


def _growth(fit: Fit, epsilon: float) -> float:
    """How many times the data to aim at, for the width before it is cut at 1.

    That cut depends on the estimate, so stopping on the cut width would bias it. Where the
    calibration alone takes up most of epsilon, go on only while shots still matter.
    """
    if fit.unclipped_half_width() <= epsilon:
        return 1.0
    growth = fit.growth(epsilon, unclipped=True)
    if growth is not None and growth <= _ALWAYS_WORTH:
        return growth
    return fit.growth(aim_for(epsilon, fit.narrowest()), unclipped=True) or 1.0
