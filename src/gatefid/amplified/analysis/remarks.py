"""What an amplified result assumes, and what to beware of."""

from collections.abc import Sequence

from gatefid.amplified.analysis.decay import PROMISING, GroupDecay
from gatefid.amplified.analysis.layer import Decays, Errors
from gatefid.amplified.analysis.phases import fit_phases, sample_rows
from gatefid.amplified.design.design import Goal
from gatefid.amplified.design.rescore import layers_of
from gatefid.experiment.rounds import Round
from gatefid.notes import Note, Topic

_LISTED = 4

_COHERENT = 0.35
"""Sequences that scatter more than this, of the most that they can, point to a coherent error."""

_STEADY = (
    "Errors are the same at every step and in every shot. Noise that varies slowly, such as 1/f "
    "dephasing, makes the error read too low. A layer's error does not depend on its gates."
)
_SPAM = "Preparation and readout cancel, provided that each is right more often than wrong."
_NO_LEAKAGE = "No shot was flagged, so the qubits are taken to stay in their two levels."
_LEAKAGE = (
    "A leaked qubit is always flagged and leaves other blocks alone. It comes back at no more than "
    "three times the decay rate, and its block then keeps no memory."
)
_BLOCKS = "The blocks' intervals hold together, and each includes the crosstalk that reaches it."
_BOUNDS = "The layer's estimate takes the blocks' errors as independent. Its interval does not."
_ALONE = "The gate alone assumes that its error and the layers' add, as coherent ones may not."


def assumptions(cycle: Decays, reference: Decays | None) -> list[Note]:
    texts = [_STEADY, _SPAM, _LEAKAGE if any(g.leak for g in cycle.groups) else _NO_LEAKAGE]
    texts += [_BLOCKS] * (len(cycle.blocks) > 1) + [_BOUNDS] * (cycle.joint is None)
    return [Note(Topic.MODEL, text) for text in texts + [_ALONE] * (reference is not None)]


def misfits(decays: Decays, of: str = "") -> list[Note]:
    """Where the data does not bear the assumptions out. `of` names a reference.

    A block or a reference that fails loses its own interval. The others keep theirs.
    """
    texts = []
    if found := [each for each in decays.groups if not each.has_contrast]:
        right = min(each.right for each in found)
        texts.append(
            f"With no gate, {right:.0%} of the shots{of}{_on(found, decays)} came out right. That "
            "does not show the chance to be well above a half, so nothing is certified there. "
            + (
                "Allow more shots and circuits."
                if right > PROMISING
                else "Check the order of the bits, and the readout."
            )
        )
    if found := [each for each in decays.groups if each.decay_misfits]:
        texts.append(
            f"The decay{of}{_on(found, decays)} fits no steady error, so "
            "nothing is certified there, and the estimate is a rough one. Slow noise, heating, or "
            "sequences that a compiler shortened would explain it. Under slow noise, a max_depth "
            "several times smaller gives a larger and truer error."
        )
    if found := [each for each in decays.groups if each.drifts_too_far]:
        texts.append(
            f"The error{of}{_on(found, decays)} changed so much during the run that nothing is "
            "certified there. The estimate is below its mean over the run. Take a shorter run."
        )
    if found := [each for each in decays.groups if each.drifts and each.is_certified]:
        texts.append(
            f"The error{of}{_on(found, decays)} changed during the run. The result is close to "
            "its mean over the run: drift of this size lowers it by less than its standard error."
        )
    if found := [each for each in decays.groups if each.decay_is_doubtful]:
        texts.append(
            f"The decay{of}{_on(found, decays)} fits poorly, but not beyond chance. If the error "
            "is not steady, the interval may be wrong. Compare with a smaller max_depth."
        )
    if found := [each for each in decays.groups if each.is_certified and each.leakage_misfits]:
        texts.append(
            f"The share of flagged shots{of}{_on(found, decays)} does not grow as a steady leakage "
            "would. Leaked qubits may come back quickly, so the leakage's estimate may be too low. "
            "The intervals allow for any leakage up to the whole error."
        )
    fatal = not of and not any(each.is_certified for each in decays.blocks)
    return [Note(Topic.CONTRADICTION if fatal else Topic.DECAY, text) for text in texts]


def lost_sequences(rounds: Sequence[Round]) -> list[Note]:
    """What it takes on trust to go on without some of the sequences."""
    lost = [
        depth
        for plan, counts in rounds
        for depth in layers_of(plan).depth[counts.shots_by_setting(plan.circuits) == 0].tolist()
    ]
    if not lost:
        return []
    text = (
        f"No counts came for {len(lost):,} of the {sum(e.plan.circuits for e in rounds):,} "
        "sequences. The interval holds if they were lost for a reason that has nothing to do with "
        "their gates or their outcomes. It does not hold if they were left out for looking wrong."
    )
    if 0 in lost:
        text += " At depth 0, circuits that flip the same qubits stand in for the lost ones."
    return [Note(Topic.DATA, text)]


def not_additive(pairs: Sequence[tuple[Errors, Errors]]) -> list[Note]:
    """Whether some cycle has less error than its layer."""
    if all(both.average.interval[1] > bare.average.interval[0] for both, bare in pairs):
        return []
    text = (
        "The layers alone are worse than the layers with the gate, so their errors do not add, and "
        "nothing is certified of the gate alone. Drift or coherent errors would explain it."
    )
    return [Note(Topic.DECAY, text)]


def too_wide(decays: Decays, goal: Goal, more_shots: int | None) -> list[Note]:
    if not (missing := decays.too_wide(goal)):
        return []
    worst = missing[0]
    error, deepest = worst.error, worst.rate.points[-1].depth
    said = (
        f"The half-width{_on(missing[:1], decays)} is {error.half_width:.2g}, wider than the "
        f"{decays.wanted(worst, goal):.2g} that was asked for."
    )
    decayed = worst.rate.fit.rate * max(worst.rate.points[1:], key=lambda p: p.shots).depth
    if error.interval[0] == 0 and worst.rate.limits()[1] * deepest < 0.3:
        said = f"The error{_on(missing[:1], decays)} is too small to show in {deepest:,} cycles."
        advice = "Only its upper limit is known. Deeper sequences would resolve it."
    elif error.interval[0] == 0:
        advice = "There were too few shots or circuits to tell the error from 0."
    elif decayed < 0.15:
        advice = (
            f"The sequences are short for so good a gate: give an expected_fidelity of "
            f"{1 - error.value:.6g}, and a max_depth that allows for it."
        )
    elif decayed > 2:
        advice = (
            f"The sequences are too deep for this gate: give an expected_fidelity of "
            f"{max(1 - error.value, 0):.3g}, or let `estimate` find the depth."
        )
    elif error.interval[1] > 3 * (error.value + 4 * error.stderr):
        advice = (
            "The shallow depths were too few to exclude a far larger error. Give the device's "
            "expected_readout, allow more circuits, or let `estimate` add what is needed."
        )
    elif more_shots is None:
        advice = "More shots at this depth would not do, as the band itself is too wide."
    else:
        advice = f"About {more_shots:,} more shots would do, on fresh sequences of a larger plan."
    return [Note(Topic.WIDTH, f"{said} {advice}")]


def z_phase_hint(rounds: Sequence[Round], decays: Decays) -> list[Note]:
    """Whether Z phases explain most of an error that is coherent, or far larger than expected."""
    plan, found = rounds[0].plan, []
    if not plan.settings.gated[plan.sequences[0].setting[0]]:
        return []
    own = [each for each in rounds if each.plan.settings.gated.any()]
    suspects = [
        (decay, block)
        for decay, block in zip(decays.blocks, plan.sequences[0].blocks, strict=True)
        if decay.has_contrast
        and (decay.scatter() > _COHERENT or decay.estimate > 3 * block.expected_error)
    ]
    for decay, block in sorted(suspects, key=lambda pair: -pair[0].estimate)[:_LISTED]:
        phases = fit_phases(own, [sample_rows(each.plan, spare=False) for each in own], block)
        if phases.significant and phases.rate(decay.rate.points[0].mean) < decay.rate.fit.rate / 2:
            found.append(decay)
    text = (
        f"Most of the error{_on(found, decays)} looks like a Z rotation after the gate, which "
        "software can undo. Measure with --up-to z (up_to in Python) for the angles, and for the "
        "fidelity without it."
    )
    return [Note(Topic.PHASES, text)] if found else []


def _on(found: Sequence[GroupDecay], decays: Decays) -> str:
    """Words that say which blocks are meant, if there are several."""
    if len(decays.groups) == 1:
        return ""
    named = ", ".join(f"({', '.join(map(str, each.labels))})" for each in found[:_LISTED])
    more = f" and {len(found) - _LISTED} more blocks" if len(found) > _LISTED else ""
    return f" on qubits {named}{more}"
