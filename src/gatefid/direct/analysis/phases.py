"""Find the Z rotations that best explain some counts, and suggest them where they would help."""

from dataclasses import replace

import numpy as np

from gatefid.arrays import Floats, to_digits
from gatefid.direct.analysis.phase_model import PhaseModel
from gatefid.experiment.counts import Counts
from gatefid.experiment.rounds import Round
from gatefid.experiment.settings import Settings
from gatefid.notes import Note, Topic
from gatefid.targets.target import Target

_AMPLITUDES, _HINT_AMPLITUDES = 1 << 15, 1 << 11
"""Settings times outcomes that a fit looks at. Of more settings, a random share is taken."""

_HINT_QUBITS, _AROUND_HINT_QUBITS = 6, 4
_DECISIVE = 15.0
"""A gain in log-likelihood that chance gives about once in a million fits."""

_LARGELY = 0.6
"""The share of the error that phases must explain before they are suggested."""

_MUCH_MORE = 0.2
"""The further share of the error that phases before the gate must explain to be suggested."""

_PAST_DEPHASING = 0.1
"""An error this large is more likely a missed phase than dephasing, where the two look alike."""


def likeliest_phases(target: Target, settings: Settings, counts: Counts) -> Floats:
    """The Rz angles (n,) to apply after the gate.

    Args:
        target: The ideal gate. Blocks that it does not connect are fitted one by one.
        settings: What was run. The inputs must be product states.
        counts: Their counts, numbered by row of `settings`.
    """
    return _fitted(target, settings, counts, around=False)[0]


def likeliest_phases_around(
    target: Target, settings: Settings, counts: Counts
) -> tuple[Floats, Floats]:
    """The Rz angles (n,) to apply after the gate, and those (n,) to apply before it.

    Where a rotation passes through the gate, it is put after it, so a CZ gets none before. The
    arguments are those of `likeliest_phases`.
    """
    return _fitted(target, settings, counts, around=True)


def _fitted(
    target: Target, settings: Settings, counts: Counts, *, around: bool
) -> tuple[Floats, Floats]:
    after, before = np.zeros((2, target.qubits))
    for qubits, block in target.components:
        own = replace(
            settings, prepare=settings.prepare[:, qubits], measure=settings.measure[:, qubits]
        )
        seen = replace(counts, outcome=counts.outcome[:, qubits])
        model = PhaseModel(block, own, seen, _AMPLITUDES)
        angles = model.best_after()
        if around:
            angles = model.best_around(angles)
        after[list(qubits)], before[list(qubits)] = np.split(angles, 2)
    return after, before


def phases_hint(data: Round, error: float) -> list[Note]:
    """A note if Z rotations would remove most of a gate `error` that is well established."""
    plan, n = data.plan, data.plan.qubits
    if n > _HINT_QUBITS:
        return []
    model = PhaseModel(plan.gate.target, plan.settings, data.counts, _HINT_AMPLITUDES)
    after = np.zeros(2 * n)
    if _one_sweep_gains(model, after, model.free_angles(around=False)):
        after = model.best_after()
    free = model.free_angles(around=n <= _AROUND_HINT_QUBITS)
    unexplained = error - model.gate_error(after) >= _MUCH_MORE * error
    # Rotations before the gate often look in part like rotations after it.
    if len(free) > n and unexplained and (after.any() or _one_sweep_gains(model, after, free)):
        around = model.best_around(after)
        further = model.gate_error(around - after)  # what `after` alone would leave
        if further >= _MUCH_MORE * error and (notes := _hint(model, around, error)):
            return notes
    return _hint(model, after, error)


def _one_sweep_gains(model: PhaseModel, angles: Floats, free: list[int]) -> bool:
    """Whether a quick look finds much likelier angles, so that a whole search is worth its time."""
    height, noise = model.best_noise(model.chances(angles))
    return model.height(model.climb(angles, free, noise, 2, sweeps=1)) >= height + _DECISIVE


def _hint(model: PhaseModel, angles: Floats, error: float) -> list[Note]:
    if model.gate_error(angles) < _LARGELY * error:
        return []
    lead = model.height(angles) - model.best_noise(_dephased(model, angles))[0]
    if lead < _DECISIVE and (lead < -_DECISIVE or error < _PAST_DEPHASING):
        return []
    where, option = "after", "z"
    if angles[model.qubits :].any():
        where, option = "before and after", "z-around"
    text = f"Most of this error looks like Z phases {where} the gate"
    if lead < _DECISIVE:
        text += " (or dephasing, which these settings cannot tell from them)"
    text += f". To find them and leave them out, use `gatefid estimate --up-to {option}`."
    return [Note(Topic.PHASES, text)]


def _dephased(model: PhaseModel, angles: Floats) -> Floats:
    """The chances under dephasing, which is the same rotations with random signs."""
    turned = np.flatnonzero(angles)
    signs = np.ones((1 << len(turned), len(angles)))
    signs[:, turned] -= 2.0 * to_digits(np.arange(len(signs)), len(turned))
    chances: Floats = np.mean([model.chances(angles * each) for each in signs], axis=0)
    return chances
