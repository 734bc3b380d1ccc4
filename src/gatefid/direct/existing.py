"""Counts whose settings are given, as a round to analyse."""

from dataclasses import replace

from gatefid.direct.designs.existing.design import plan_for
from gatefid.experiment.counts import Counts
from gatefid.experiment.rounds import Round
from gatefid.experiment.settings import Settings
from gatefid.targets.target import Target


def as_existing(
    target: Target, settings: Settings, counts: Counts, delta: float, expected_fidelity: float
) -> Round:
    """The best scores for the settings that have shots, with `counts` numbered to match.

    Args:
        target: The ideal gate.
        settings: What was prepared and measured. Their planned shots are not used.
        counts: Merged counts, numbered by row of `settings`.
        delta: The chance that the interval may miss.
        expected_fidelity: A guess, which shapes the scores and stakes but not the guarantee.
    """
    shots = counts.shots_by_setting(len(settings))
    taken = shots > 0
    own = Settings.of(settings.prepare[taken], settings.measure[taken], shots[taken])
    counts = replace(
        counts, setting=(taken.cumsum() - 1)[counts.setting], settings=own, plan_id=None
    )
    return Round(plan_for(target, own, delta, expected_fidelity), counts)
