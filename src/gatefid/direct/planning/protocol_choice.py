"""Choose a protocol, or name one that would fit where the user's does not."""

from contextlib import suppress
from dataclasses import replace
from itertools import product

from gatefid.direct.designs.pauli_draws import fits
from gatefid.direct.designs.table import TUNED, SampledPaulis
from gatefid.direct.planning.design_choice import Choice, predict
from gatefid.direct.planning.options import DesignOptions
from gatefid.direct.protocols.base import Protocol
from gatefid.direct.protocols.table import CHOI, CLASSICAL, TWO_DESIGN
from gatefid.errors import GatefidError, LimitError
from gatefid.experiment.options import DEFAULT_EPSILON
from gatefid.targets.target import Target

AFFORDABLE_SHOTS = 3e6
AFFORDABLE_CIRCUITS = 1e5

_AMPLIFIED_QUBITS = 4

_FINE_EPSILON = _SMALL_ERROR = 0.003
"""Two layers of one-qubit pulses err by about 0.001 a qubit, and no calibration removes that."""

_MANY_SHOTS = 150_000
"""Several times what `amplified` takes to give a gate's error to a tenth of itself."""

_WHY_CHOI = "choi needs only product inputs and gives a value, not just bounds"


def choose(target: Target, options: DesignOptions) -> Choice:
    """The cheapest design that meets the options and fits in memory."""
    protocol, reason = options.protocol, None
    if protocol is None:
        protocol, reason = _auto(target, options)
    try:
        return replace(_fitting(target, protocol, options), reason=reason)
    except LimitError as error:
        raise LimitError(error.cause, _what_would_fit(target, options)) from None


def fitting_protocol(target: Target, options: DesignOptions) -> Protocol:
    """A protocol that takes this gate at the default epsilon, named without solving a design.

    Sampled Paulis are quick to forecast, and where they fit, the cheapest design does too.

    Args:
        target: The ideal gate.
        options: The rest of what was asked. Their protocol, accuracy and limits are ignored.

    Raises:
        LimitError: No protocol takes the gate. Its remedy says what would.
    """
    plain = replace(options, protocol=None, epsilon=DEFAULT_EPSILON, shots=None, max_circuits=None)
    if target.tableau is None:
        quick = replace(plain, estimator=replace(TUNED, designs=(SampledPaulis(),)))
        with suppress(LimitError):
            return _fitting(target, _auto(target, quick)[0], quick).protocol
    return choose(target, plain).protocol


def protocols_for_correction(options: DesignOptions) -> list[tuple[Protocol, str | None]]:
    """The protocols to try, in order and with reasons, for counts that a calibration corrects.

    `auto` leaves out `two-design`. Rates that absorb an initial-state error e over-correct its
    entangled outputs by up to e/2 a qubit, which no number of shots removes.
    """
    if options.protocol is not None:
        return [(options.protocol, None)]
    return [
        (CHOI, _WHY_CHOI),
        (CLASSICAL, "the gate is too large for choi, and a calibration biases two-design"),
    ]


def amplified_hint(target: Target, options: DesignOptions, shots: float) -> str | None:
    """Why `amplified`, which `auto` never takes, would serve better than a plan of `shots`."""
    if max(len(block.qubits) for block in target.blocks) > _AMPLIFIED_QUBITS:
        return None
    fine = options.epsilon is not None and options.epsilon <= _FINE_EPSILON
    if fine or 1 - options.expected_fidelity <= _SMALL_ERROR * (1 + 1e-9):
        return (
            "on hardware the pulses that prepare and measure can hide so small an error, and "
            "--protocol amplified would be the better choice"
        )
    if options.calibrate and shots > _MANY_SHOTS:
        return "--protocol amplified needs no calibration, and would likely take far fewer shots"
    return None


def _fitting(target: Target, protocol: Protocol, options: DesignOptions) -> Choice:
    choice = predict(target, protocol, options)
    if not choice.fits_memory:
        raise LimitError(
            f"Under {protocol} this plan needs about {_size(choice)}, which is too large for "
            "memory or for any device.",
            "Raise epsilon.",
        )
    return choice


def _size(choice: Choice) -> str:
    return f"{choice.shots:.1e} shots on {choice.circuits:.1e} circuits"


def _auto(target: Target, options: DesignOptions) -> tuple[Protocol, str]:
    """`choi` wherever it is affordable, or not much costlier than `two-design`."""
    epsilon = options.epsilon or DEFAULT_EPSILON
    sized = replace(options, epsilon=epsilon, shots=None, max_circuits=None)
    choi = other = None
    with suppress(LimitError):
        choi = _fitting(target, CHOI, sized)
    if choi and choi.shots <= AFFORDABLE_SHOTS and choi.circuits <= AFFORDABLE_CIRCUITS:
        return CHOI, _WHY_CHOI
    with suppress(LimitError):
        other = _fitting(target, TWO_DESIGN, sized)
    if other is None and fits(target, CHOI.inputs(target.qubits)[0]):
        return CHOI, _WHY_CHOI
    if other is None or choi is None:
        return TWO_DESIGN, "the gate is too large for choi"
    saving = 1 if 10 * other.circuits < choi.circuits else 2
    if saving * other.shots < choi.shots:
        return TWO_DESIGN, f"choi would need about {_size(choi)}, and this {_size(other)}"
    return CHOI, f"{_WHY_CHOI}, and two-design would not save much"


def _what_would_fit(target: Target, options: DesignOptions) -> str:
    protocols: list[Protocol] = [CLASSICAL, CHOI]
    if not options.calibrate:
        protocols.insert(0, TWO_DESIGN)
    for estimator, protocol in product(dict.fromkeys((options.estimator, TUNED)), protocols):
        with suppress(GatefidError):
            trial = replace(options, estimator=estimator, max_circuits=None)
            size = _size(_fitting(target, protocol, trial))
            return (
                f"The {protocol} protocol with the {estimator.name} estimator would fit, at {size}."
            )
    if fits(target, CLASSICAL.inputs(target.qubits, options.bases)[0]):
        return "No protocol would fit at this accuracy: raise epsilon, or set a smaller budget."
    return "No protocol would fit: test the gate in smaller pieces."
