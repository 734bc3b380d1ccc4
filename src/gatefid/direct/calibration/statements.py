"""What a corrected result rests on, what to beware of, and what denies it a certificate."""

from collections.abc import Sequence

from gatefid.direct.calibration.corrected import Corrected
from gatefid.direct.calibration.limits import is_exact
from gatefid.direct.calibration.measured import Measured
from gatefid.direct.protocols.table import inputs_of
from gatefid.experiment.plan import Plan
from gatefid.notes import Detail, Note, Topic, as_notes

_PREP = {
    "none": Detail(Topic.CALIBRATION, "The qubits are taken to start in |0⟩ without error."),
    "exactly": Note(Topic.CALIBRATION, "The given prep_error is corrected, and taken as exact."),
    "rescaling": Note(
        Topic.CALIBRATION,
        "The given prep_error is taken as exact, and corrected by rescaling. The small bias that "
        "this leaves is in the interval.",
    ),
    "uncorrected": Detail(
        Topic.CALIBRATION, "The circuits that prepare the inputs are taken as flawless."
    ),
}
_PREP_IN_RATES = Detail(
    Topic.CALIBRATION,
    "The rates are taken to include any initial-state errors, which strike each qubit "
    "independently. The bias from correcting those as readout errors is in the interval.",
)
_PULSES = Detail(
    Topic.CALIBRATION, "The correction takes the pulses that prepare and measure as flawless."
)
_EXACT = Note(Topic.CALIBRATION, "The calibration gives no shots, so its rates are taken as exact.")
_MEASURED = Detail(Topic.CALIBRATION, "The calibration's statistical error is in the interval.")
_REPEATS = Note(
    Topic.CALIBRATION, "How often the plan was repeated did not depend on its earlier results."
)
_PREP_UNUSED = Note(
    Topic.PREPARATION,
    "Initial-state errors cannot be corrected under entangled inputs, so the estimate still "
    "includes them. The interval allows for the given prep_error.",
)
_EITHER_KIND = Note(
    Topic.CALIBRATION,
    "The calibration does not say whether its readout rates include its prep_error. If they do, "
    "the estimate is too high. The interval holds either way. Set includes_prep to narrow it.",
)
_NOTABLE = 0.25
"""A bias that takes this share of the half-width is worth a warning."""


def assumptions(corrected: Corrected, repeated: bool) -> list[Note]:
    """`repeated` tells that the counts hold several runs of one plan."""
    calibration, notes = corrected.calibration, _readout_model(corrected)
    notes.append(_EXACT if is_exact(calibration) else _MEASURED)
    if repeated and not corrected.pooled:
        notes.append(_REPEATS)
    if corrected.prep == "none" and calibration.includes_prep is not False:
        notes.append(_PREP_IN_RATES)
    else:
        notes.append(_PREP[corrected.prep])
    return [*notes, _PULSES]


def _readout_model(corrected: Corrected) -> list[Note]:
    """What the readout is taken to do, and what the calibration's own counts show of that."""
    calibration, found = corrected.calibration, corrected.correlation
    steady = Note(Topic.CALIBRATION, "The readout errs as it did in the calibration.")
    if len(calibration.read1_given0) == 1:
        return [steady]
    if calibration.confusion is not None:
        text = "The whole confusion matrix is corrected."
        if found and found.finding:
            text += f" Its errors are correlated: {found.finding}."
        return [Detail(Topic.CALIBRATION, text), steady]
    notes = [steady, Note(Topic.CALIBRATION, "Each qubit is misread independently of the others.")]
    if found and not found.finding:
        text = "The calibration's counts show no significant correlation"
        if found.sees_crosstalk:
            text += ", and no rate that depends on another qubit's state."
        else:
            text += ", but cannot show whether a rate depends on another qubit's state."
        notes.append(Detail(Topic.CALIBRATION, text))
    return notes


def warnings(readings: Sequence[Corrected], plan: Plan, half_width: float) -> list[Note]:
    """`readings` are the ways in which the calibration may be meant."""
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
        text = (
            "A calibration cannot tell a qubit that starts in |1⟩ from one that is misread. That "
            f"takes {floor:.2g} of the half-width, and more shots hardly help."
        )
        if inputs_of(plan).for_process:
            text += " Use --protocol amplified to avoid it."
        else:
            text += " Use --protocol choi or amplified to reduce it."
        if not isinstance(corrected.calibration, Measured):
            text += " Or give prep_error or includes_prep in the calibration."
        notes.append(Note(Topic.CALIBRATION, text))
    return notes


def doubts(corrected: Corrected) -> list[Note]:
    """Findings against an assumption that the interval needs."""
    found = corrected.correlation
    if not (found and found.finding) or corrected.calibration.confusion is not None:
        return []
    text = (
        f"The readout errors are correlated: in the calibration, {found.finding}. Correcting each "
        "qubit on its own then gives a wrong result. Give a whole confusion matrix as the "
        "calibration. A tuned plan with --calibrate measures one for up to three qubits."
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
