"""What an amplified result assumes, and what to beware of."""

from collections.abc import Sequence

from gatefid.amplified.analysis.decay import POOR_RATE, PROMISING, GroupDecay
from gatefid.amplified.analysis.layer import Decays
from gatefid.amplified.design.design import Goal
from gatefid.amplified.design.rescore import layers_of
from gatefid.experiment.rounds import Round
from gatefid.notes import Detail, Note, Topic, as_notes

_LISTED = 4

_LAYERS = "A layer's error does not depend on which gates it holds."
_READOUT = "Gates make the readout worse by at most 1%, or by what the data shows."
_LEAKAGE = "A leaked qubit is flagged or reads as one bit, and is slow to come back."
_BOUNDS = "The layer's estimate takes the blocks' errors as independent. Its interval does not."
_ALONE = "For the gate alone, random errors add and steady angles are as fitted."

_SPAM_DETAIL = "Preparation and readout cancel. Each is right more often than wrong."
_LEAKAGE_DETAIL = (
    "A leaked qubit comes back at no more than three times the decay rate's steady part, and "
    "leaves other blocks alone."
)
_BLOCKS_DETAIL = (
    "The blocks' intervals hold together, and each includes the crosstalk that reaches it."
)
_ALONE_DETAIL = (
    "The gate alone is modelled, and no certificate. Its worst case needs only that a layer's "
    "error follows the layer, and that nothing leaks."
)


def assumptions(cycle: Decays, reference: Decays | None) -> list[Note]:
    slow = "The error is the same in every shot (slow_noise=0)."
    if share := cycle.slow_noise:
        slow = f"At most {100 * share:g}% of the error is slow Gaussian noise, with no rare bursts."
    texts, details = [slow, _LAYERS, _READOUT, _LEAKAGE], [_SPAM_DETAIL, _LEAKAGE_DETAIL]
    if len(cycle.blocks) > 1:
        details += [_BLOCKS_DETAIL] if cycle.joint else [_BLOCKS_DETAIL, _BOUNDS]
    if reference is not None:
        texts.append(_ALONE)
        details.append(_ALONE_DETAIL)
    return [*as_notes(Topic.MODEL, texts), *(Detail(Topic.MODEL, text) for text in details)]


def misfits(decays: Decays, of: str = "") -> list[Note]:
    """Where the data does not bear the assumptions out. `of` names a reference.

    A block or a reference that fails loses its own interval. The others keep theirs.
    """
    texts = []
    if found := [each for each in decays.blocks if not each.has_contrast]:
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
    if found := [each for each in decays.blocks if each.decay_misfits]:
        texts.append(
            f"The decay{of}{_on(found, decays)} fits neither a steady error nor slow noise, so "
            "nothing is certified there, and the estimate is a rough one. Heating along the "
            "sequence, bursts of noise, or a compiler that shortened sequences would explain it."
        )
    if found := [each for each in decays.blocks if each.drifts_too_far]:
        texts.append(
            f"The error{of}{_on(found, decays)} changed so much during the run that some passes "
            "have no signal left, so nothing is certified there. Take a shorter run."
        )
    if found := [each for each in decays.blocks if each.decay_is_doubtful]:
        texts.append(
            f"The decay{of}{_on(found, decays)} fits poorly, but not beyond chance. If the error "
            "changes along the sequence, the interval may be wrong."
        )
    fatal = not of and not any(each.is_certified for each in decays.blocks)
    return [Note(Topic.CONTRADICTION if fatal else Topic.DECAY, text) for text in texts]


def widenings(decays: Decays, slow_noise: float, of: str = "") -> list[Note]:
    """Where the data showed a fault that the interval was widened for. `of` names a reference."""
    blocks, notes = [each for each in decays.blocks if each.is_certified], []
    if found := [each for each in blocks if each.rate.slow_noise > slow_noise]:
        text = (
            f"The decay{of}{_on(found, decays)} bends more than slow_noise={slow_noise:g} allows, "
            "so the interval lets all of the error vary between shots."
        )
        notes.append(Note(Topic.DECAY, text))
    if found := [e for e in blocks if e.rate.fit.is_bent and e.rate.slow_noise <= slow_noise < 1]:
        text = (
            f"The decay{of}{_on(found, decays)} bends, as it does under slow noise. The estimate "
            "and the interval allow for that."
        )
        notes.append(Note(Topic.DECAY, text))
    if found := [each for each in blocks if each.drifts]:
        text = (
            f"The error{of}{_on(found, decays)} changed during the run. The result is its mean "
            "over the run, and the interval was widened for the change."
        )
        notes.append(Note(Topic.DRIFT, text))
    if found := [each for each in blocks if each.rate.contrast_drop]:
        text = (
            f"The scores{of}{_on(found, decays)} drop by {found[0].rate.contrast_drop:.0%} as soon "
            "as a sequence holds a gate, as when gates make the readout worse. That is not counted "
            "as the gate's error, and the interval allows for it."
        )
        notes.append(Note(Topic.PREPARATION, text))
    if found := [each for each in blocks if each.leak and each.leak.reads_as.any()]:
        assert found[0].leak is not None
        bits = " or ".join(sorted({"01"[int(s < 0)] for s in found[0].leak.reads_as if s}))
        text = (
            f"Qubits leak or are lost{of}{_on(found, decays)}, and the readout gives {bits} for "
            "them without a flag. The error includes that leakage."
        )
        notes.append(Note(Topic.LEAKAGE, text))
    if found := [each for each in blocks if each.leakage_misfits]:
        text = (
            f"The leaked share{of}{_on(found, decays)} does not grow as a steady leakage would. "
            "Leaked qubits may come back quickly, so the leakage's estimate may be too low. The "
            "intervals allow for any leakage up to the whole error."
        )
        notes.append(Note(Topic.DECAY, text))
    return notes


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


def too_wide(decays: Decays, goal: Goal, more_shots: int | None) -> list[Note]:
    if not (missing := decays.too_wide(goal)):
        return []
    worst = missing[0]
    error, deepest = worst.error, worst.rate.points[-1].depth
    said = (
        f"The half-width{_on(missing[:1], decays)} is {error.half_width:.2g}, wider than the "
        f"{decays.wanted(worst, goal):.2g} that was asked for."
    )
    decayed = worst.rate.fit.rate * worst.rate.main_depth
    if error.interval[0] == 0 and worst.rate.limits()[1] * deepest < 0.3:
        said = f"The error{_on(missing[:1], decays)} is too small to show in {deepest:,} cycles."
        advice = "Only its upper limit is known. Deeper sequences would resolve it."
    elif error.interval[0] == 0:
        advice = "There were too few shots or circuits to tell the error from 0."
    elif worst.rate.fit.rate * deepest < 0.15:
        advice = (
            f"The sequences are short for so good a gate: give an expected_fidelity of "
            f"{1 - error.value:.6g}, and a max_depth that allows for it."
        )
    elif decayed > 2:
        advice = (
            f"The sequences are too deep for this gate: give an expected_fidelity of "
            f"{max(1 - error.value, 0):.3g}, or let `estimate` find the depth."
        )
    elif worst.rate.fit.rate > POOR_RATE and error.interval[1] < 2 * error.value:
        advice = (
            "So large an error needs no amplifying: the choi protocol with calibrate is cheaper."
        )
    elif error.interval[1] > 3 * (error.value + 4 * error.stderr):
        advice = (
            "The shallow depths were too few to exclude a far larger error. Give the device's "
            "expected_readout, allow more circuits, or let `estimate` add what is needed."
        )
    elif more_shots is None:
        advice = "More shots at these depths would not do, as the allowances are too wide."
        if worst.shows_leakage:
            advice += " Leaked qubits may come back, which leaves the leakage uncertain."
        elif decays.slow_noise:
            advice += " A plan for this half-width would be shallower, because of slow_noise."
    else:
        advice = f"About {more_shots:,} more shots would do, on fresh sequences of a larger plan."
    return [Note(Topic.WIDTH, f"{said} {advice}")]


def _on(found: Sequence[GroupDecay], decays: Decays) -> str:
    """Words that say which blocks are meant, if there are several."""
    if len(decays.blocks) == 1:
        return ""
    named = ", ".join(f"({', '.join(map(str, each.labels))})" for each in found[:_LISTED])
    more = f" and {len(found) - _LISTED} more blocks" if len(found) > _LISTED else ""
    return f" on qubits {named}{more}"
