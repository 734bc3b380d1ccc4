"""What a corrected result rests on, what to beware of, and what denies it a certificate."""

from collections.abc import Sequence

from gatefid.direct.calibration.corrected import Corrected
from gatefid.direct.calibration.limits import is_exact
from gatefid.direct.calibration.measured import Measured
from gatefid.direct.protocols.table import inputs_of
from gatefid.experiment.plan import Plan
from gatefid.notes import Note, Topic, as_notes

_PULSES = "The pulses that prepare and measure are taken as flawless."
_PREP = {
    "none": "Initial states and the pulses that prepare and measure are taken as flawless.",
    "exactly": f"Initial-state errors are corrected, their rates taken as exact. {_PULSES}",
    "rescaling": "Initial-state errors are corrected by rescaling, their rates taken as exact. The "
    "bias that remains, at most about prep_error times the gate error, is in the interval. "
    + _PULSES,
    "uncorrected": "The circuits that prepare the inputs are taken as flawless.",
}
_PREP_UNUSED = Note(
    Topic.PREPARATION,
    "Initial-state errors cannot be corrected under entangled inputs, so the estimate still "
    "includes them. The interval reaches up to what prep_error allows. Readout is corrected.",
)
_EITHER_KIND = Note(
    Topic.CALIBRATION,
    "The calibration gives prep_error, but does not say whether its readout rates already include "
    "that error, as rates from prepare-and-read circuits do. If they do, the estimate corrects it "
    "twice and is too high. The interval holds in both cases. Set includes_prep to narrow it.",
)
_NOTABLE = 0.25
"""A bias that takes this share of the half-width is worth a warning."""


def assumptions(corrected: Corrected, repeated: bool) -> list[Note]:
    """`repeated` tells that the counts hold several runs of one plan."""
    calibration, found = corrected.calibration, corrected.correlation
    if len(calibration.read1_given0) == 1:
        model = "The readout is taken to err at the calibrated rates throughout the run."
    elif calibration.confusion is None:
        model = (
            "The correction assumes that each qubit is misread independently of the others, at "
            "the calibrated rates throughout the run."
        )
        if found and not found.finding:
            model += " The calibration's counts show no significant correlation"
            model += (
                ", and no rate that depends on another qubit's state."
                if found.sees_crosstalk
                else ", but cannot show whether a rate depends on another qubit's state."
            )
    else:
        model = "The whole confusion matrix is corrected, and taken to hold throughout the run."
        if found and found.finding:
            model += f" Its errors are correlated: {found.finding}."
    texts = [
        model,
        "The calibration gives no shots, so its rates are taken as exact."
        if is_exact(calibration)
        else "The calibration's statistical error is in the interval.",
    ]
    if repeated and not corrected.pooled:
        texts.append("How often the plan was repeated did not depend on its earlier results.")
    if corrected.prep == "none" and calibration.includes_prep is not False:
        texts.append(
            "The rates are taken to include any initial-state errors, which strike each qubit "
            f"independently. The bias of correcting those as readout is in the interval. {_PULSES}"
        )
    else:
        texts.append(_PREP[corrected.prep])
    return as_notes(Topic.CALIBRATION, texts)


def warnings(readings: Sequence[Corrected], plan: Plan, half_width: float) -> list[Note]:
    """`readings` are the meanings that the calibration may have."""
    corrected = readings[0]
    notes = as_notes(Topic.CALIBRATION, corrected.calibration.warnings)
    if corrected.prep == "uncorrected":
        notes.append(_PREP_UNUSED)
    if len(readings) > 1:
        notes.append(_EITHER_KIND)
    floor = inputs_of(plan).scale * max(
        absorbed.half_width(min(max(part.estimate, 0), 1))
        for absorbed, part in zip(corrected.absorbed, corrected.parts, strict=True)
    )
    if floor > _NOTABLE * half_width > 0:
        remedy = "The amplified protocol needs no calibration"
        if not inputs_of(plan).for_process:
            remedy = "Under choi the bias is far smaller, and amplified needs no calibration"
        if not isinstance(corrected.calibration, Measured):
            remedy += "; or give prep_error, or say that the rates leave it out (includes_prep)"
        text = (
            "A calibration cannot tell a qubit that starts in |1⟩ from one that is misread, and "
            "correcting the one as the other can raise the estimate. Allowing for that takes "
            f"{floor:.2g} of the half-width, which more shots hardly reduce. {remedy}."
        )
        notes.append(Note(Topic.CALIBRATION, text))
    return notes


def doubts(corrected: Corrected) -> list[Note]:
    """Findings against an assumption that the interval needs."""
    found = corrected.correlation
    if not (found and found.finding) or corrected.calibration.confusion is not None:
        return []
    text = (
        f"The readout errors are correlated: in the calibration, {found.finding}. Correcting each "
        "qubit on its own is then biased, most often upwards. Correct the whole confusion matrix: "
        "give one as the calibration, or for up to three qubits make a tuned plan with --calibrate."
    )
    return [Note(Topic.CONTRADICTION, text)]


def unchecked(corrected: Corrected) -> list[str]:
    """The inputs that no count of this run can check."""
    calibration, names = corrected.calibration, []
    if not isinstance(calibration, Measured):
        what = "readout rates" if calibration.confusion is None else "confusion matrix"
        exact = ", taken as exact for lack of shots" if is_exact(calibration) else ""
        names.append(f"the given {what}{exact}")
    if calibration.confusion is None and len(calibration.read1_given0) > 1:
        if corrected.correlation is None:
            names.append("the independence of the qubits' readout errors")
        elif not corrected.correlation.sees_crosstalk:
            names.append("readout errors that do not depend on the other qubits' states")
    if corrected.prep != "none":
        names.append("the given prep_error")
    return names
