"""What the random sequences show of a coherent error: its share, its angles, and what to do."""

from collections.abc import Sequence

import numpy as np

from gatefid.amplified.analysis.decay import GroupDecay
from gatefid.amplified.analysis.layer import Decays
from gatefid.arrays import Complexes
from gatefid.budget.angle_fit import AngleFit, fit_angles, shows_angles
from gatefid.budget.names import significant_angles
from gatefid.budget.rotations import angles_of, corrected, infidelity, z_corrections
from gatefid.budget.sequences import MAX_BUDGET_QUBITS, blocks_of, sequences_of
from gatefid.budget.values import Coherent
from gatefid.experiment.checks import UpTo
from gatefid.experiment.hardware import qubits_text
from gatefid.experiment.rounds import Round
from gatefid.notes import Note, Topic

_MOST_BLOCKS = 8
"""Of a layer, only the worst blocks are examined. A budget has them all."""

_LOOK_STEPS, _FIT_STEPS = 8_000, 20_000
"""Gates at each depth: for a first look, which takes milliseconds, and for the fit."""

_MOST_ANGLES = 3

_SCATTERED = 0.35
"""Sequences that scatter more than this, of the most that they can, point to a coherent error."""


def coherent_errors(
    rounds: Sequence[Round], decays: Decays, up_to: UpTo | None
) -> tuple[dict[tuple[int, ...], Coherent], list[Note]]:
    """By a block's qubits its coherent error, where that is significant; and hints at Z phases.

    Args:
        rounds: The data.
        decays: Those of the cycle.
        up_to: The Z phases that the run has allowed for already.
    """
    plan, found = rounds[0].plan, {}
    if not plan.settings.gated[plan.sequences[0].setting[0]]:
        return {}, []
    helped: dict[UpTo, list[GroupDecay]] = {"z": [], "z-around": []}
    pairs = [
        pair for pair in zip(decays.blocks, blocks_of(plan), strict=True) if pair[0].has_contrast
    ]
    for decay, block in sorted(pairs, key=lambda pair: -pair[0].estimate)[:_MOST_BLOCKS]:
        is_narrow = len(block.qubits) <= MAX_BUDGET_QUBITS
        is_suspect = (
            decay.estimate > 3 * (1 - plan.expected_fidelity) or decay.rate.scatter > _SCATTERED
        )
        if not (is_narrow or is_suspect):
            continue
        data = sequences_of(rounds, block)
        if not len(data):
            continue
        steps = _FIT_STEPS if is_suspect else _LOOK_STEPS
        if is_narrow and not shows_angles(data, steps, is_suspect=is_suspect):
            continue
        angles = fit_angles(data, steps=_FIT_STEPS)
        if not angles.are_significant:
            continue
        turned = float(infidelity(angles.best.gate @ block.matrix.conj().T))
        # Sequences that are too deep for a large angle give no good estimate of their own.
        error = max(decay.estimate, turned)
        if is_narrow:
            found[block.qubits] = _summary(angles.best, block.matrix, decay, turned / error)
        if remedy := _remedy(angles.best.gate, block.matrix, error):
            helped[remedy].append(decay)
    return found, _hints(helped, up_to, len(decays.blocks) > 1)


def _summary(fit: AngleFit, ideal: Complexes, decay: GroupDecay, share: float) -> Coherent:
    angles = angles_of(fit.gate @ ideal.conj().T)
    # Noise in the angles adds to the sum of their squares.
    noise = np.trace(fit.covariance) / (angles @ angles)
    named = significant_angles(ideal, decay.labels, angles, fit.covariance)
    return Coherent(share=share * max(1 - float(noise), 0), angles=named[:_MOST_ANGLES])


def _remedy(actual: Complexes, ideal: Complexes, error: float) -> UpTo | None:
    """The Z rotations that would remove most of the error, or much of what the others leave."""

    def left(*, around: bool) -> float:
        found = z_corrections(actual, ideal, around=around)
        return float(infidelity(corrected(actual, *found) @ ideal.conj().T))

    turned, after = float(infidelity(actual @ ideal.conj().T)), left(around=False)
    much = max(0.3 * (error - turned + after), 0.05 * error)
    passes_z = np.allclose(ideal, np.diag(ideal.diagonal()))
    if not passes_z and len(ideal) <= 4 and after > much and after - left(around=True) > much:
        return "z-around"
    return "z" if turned - after > error / 2 else None


def _hints(helped: dict[UpTo, list[GroupDecay]], up_to: UpTo | None, is_layer: bool) -> list[Note]:
    def on(decays: Sequence[GroupDecay]) -> str:
        return f" on qubits {', '.join(f'({qubits_text(e.labels)})' for e in decays)}" * is_layer

    notes, after, around = [], helped["z"], helped["z-around"]
    if up_to and (missed := after + around * (up_to == "z-around")):
        text = (
            f"Much of the error that is left{on(missed)} still looks like Z rotations, so other "
            "phases would do better. They may have drifted. Apply these, and measure again."
        )
        notes.append(Note(Topic.ADVICE, text))
    elif after:
        text = (
            f"Most of the error{on(after)} looks like a Z rotation after the gate, which software "
            "can undo. Measure with --up-to z (up_to in Python) for the fidelity without it."
        )
        notes.append(Note(Topic.PHASES, text))
    if around and up_to != "z-around":
        text = (
            f"Much of the error{on(around)} looks like Z rotations on both sides of the gate, "
            "which software can undo. Measure with --up-to z-around (up_to in Python) for the "
            "angles, and for the fidelity without them."
        )
        notes.append(Note(Topic.ADVICE if up_to else Topic.PHASES, text))
    return notes
