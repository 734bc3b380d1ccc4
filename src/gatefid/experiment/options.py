"""The user's choices for a plan: declared once, checked once, and passed on as one record."""

import inspect
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from functools import wraps
from typing import Annotated, Any, Literal, ParamSpec, TypedDict, TypeVar, Unpack, get_args

from gatefid.errors import OptionError
from gatefid.experiment.calibration import Calibration
from gatefid.experiment.checks import (
    UpTo,
    checked_bases,
    checked_delta,
    checked_expected_fidelity,
    checked_readout,
    checked_seed,
    checked_slow_noise,
    checked_threshold,
    checked_up_to,
    fraction,
    whole,
)
from gatefid.experiment.hardware import DeviceLimits
from gatefid.experiment.plan import EstimatorName, Plan, ProtocolName

DEFAULT_EPSILON = 0.01
DEFAULT_RELATIVE_EPSILON = 0.2
USUAL_READOUT = (0.01, 0.03)

_ESTIMATORS: dict[str, EstimatorName] = {name: name for name in get_args(EstimatorName)}
_PROTOCOLS: dict[str, ProtocolName | None] = {name: name for name in get_args(ProtocolName)}
_PROTOCOLS |= {"auto": None, "a": "choi", "b": "two-design", "2-design": "two-design"}
_PROTOCOLS |= {"c": "classical"}

P = ParamSpec("P")
T = TypeVar("T")


class PlanOptions(TypedDict, total=False):
    """The keyword arguments that `plan` and `estimate` share. Each type carries its default.

    Attributes:
        protocol: "choi" (A), "two-design" (B), "classical" (C), "amplified", or "auto",
            which takes one of the first three.
        estimator: "tuned", or the paper's "textbook".
        epsilon: The half-width wanted on F_av (in `classical`, on each F_j). It is 0.01 unless
            `shots` is given alone.
        relative_epsilon: In `amplified`, the half-width wanted as a share of the gate's error. It
            is 0.2 unless `epsilon` or `shots` is given.
        slow_noise: In `amplified`, the greatest share of the error that may vary between shots, as
            under 1/f dephasing. The interval allows for it. 0 is cheaper, for a steady gate.
        delta: The chance that the interval may miss.
        shots: A budget, which is never exceeded. Alone, it is spent on the narrowest interval.
        max_circuits: The most distinct circuits.
        max_depth: In `amplified`, the most gates in a sequence.
        expected_fidelity: A guess at F_av (in `amplified`, at a block's). It sizes the plan, and
            cannot bias the result.
        expected_readout: A guess at the chances of reading 1 for 0 and 0 for 1. It sizes a
            calibrated plan, and cannot bias the result.
        bases: The input bases of `classical`, such as "ZX/XZ". The default is all Z and all X.
        calibrate: Add circuits that calibrate the readout.
        reference: In `amplified`, also run the layers without the gate, which gives `gate_alone`.
            Otherwise `estimate` also runs the identity, which shows the floor set by preparation
            and readout, and takes half of any limit on shots.
        up_to: "z" for the fidelity after the best Z rotation on each qubit, or "z-around" for the
            best before the gate as well. `estimate` finds those in a pilot. `plan` makes a plan
            that `analyze` can score with any phases.
        seed: The same seed gives the same plan, whatever the number of workers. Another kind of
            processor rounds otherwise, and can give another plan that is as good.
        executor: Where to do the work. The default is a thread on each core.
    """

    protocol: Annotated[ProtocolName | Literal["auto", "A", "B", "C"], "auto"]
    estimator: Annotated[EstimatorName, "tuned"]
    epsilon: Annotated[float | None, None]
    relative_epsilon: Annotated[float | None, None]
    slow_noise: Annotated[float, 0.5]
    delta: Annotated[float, 0.05]
    shots: Annotated[int | None, None]
    max_circuits: Annotated[int | None, None]
    max_depth: Annotated[int | None, None]
    expected_fidelity: Annotated[float, 0.99]
    expected_readout: Annotated[str | tuple[float, float], (0.01, 0.03)]
    bases: Annotated[str | tuple[str, str] | None, None]
    calibrate: Annotated[bool, False]
    reference: Annotated[bool, False]
    up_to: Annotated[UpTo | None, None]
    seed: Annotated[int | None, None]
    executor: Annotated[Executor | None, None]


_PARAMETERS = [
    inspect.Parameter(
        name,
        inspect.Parameter.KEYWORD_ONLY,
        annotation=get_args(hint)[0],
        default=get_args(hint)[1],
    )
    for name, hint in PlanOptions.__annotations__.items()
]


_DEFAULTS = {each.name: each.default for each in _PARAMETERS}


def takes_plan_options(function: Callable[P, T]) -> Callable[P, T]:
    """Spell out a function's `**options` in its signature and its help, and refuse other names."""
    signature = inspect.signature(function)
    own = [each for each in signature.parameters.values() if each.kind is not each.VAR_KEYWORD]
    signature = signature.replace(parameters=[*own, *_PARAMETERS])

    @wraps(function)
    def checked(*arguments: P.args, **options: P.kwargs) -> T:
        for name in options.keys() - signature.parameters.keys():
            raise TypeError(f"{function.__name__}() got an unexpected keyword argument {name!r}")
        return function(*arguments, **options)

    described = inspect.cleandoc(PlanOptions.__doc__ or "").partition("Attributes:\n")[2]
    marker = "    **options: Those of `PlanOptions`."
    checked.__doc__ = inspect.cleandoc(function.__doc__ or "").replace(marker, described)
    vars(checked)["__signature__"] = signature
    return checked


@dataclass(frozen=True, kw_only=True)
class Options:
    """`PlanOptions`, checked. `protocol` is None for `auto`, and `epsilon` if it sizes nothing."""

    protocol: ProtocolName | None
    estimator: EstimatorName
    epsilon: float | None
    relative_epsilon: float | None
    slow_noise: float
    delta: float
    shots: int | None
    max_circuits: int | None
    max_depth: int | None
    expected_fidelity: float
    expected_readout: tuple[float, float]
    bases: tuple[str, str]
    calibrate: bool
    reference: bool
    up_to: UpTo | None
    seed: int
    executor: Executor | None
    calibration: Calibration | None = None
    """The one that `estimate` or `analyze` was given, if any."""
    device: DeviceLimits = field(default_factory=DeviceLimits)
    """What the device that will run the plans accepts and charges for."""
    threshold: float | None = None
    stop_at_verdict: bool = False
    probes: bool = False
    """Whether the run ends with probes, for an error budget."""


def checked_options(qubits: int, **options: Unpack[PlanOptions]) -> Options:
    """Options in their canonical spelling, or an error that names the one at fault."""
    given: Mapping[str, Any] = _DEFAULTS | dict(options)
    protocol = _protocol(given["protocol"])
    if (estimator := _ESTIMATORS.get(str(given["estimator"]).strip().lower())) is None:
        raise OptionError(
            f"There is no estimator called {given['estimator']!r}.",
            f"Use {' or '.join(_ESTIMATORS)}.",
        )
    if given["bases"] is not None and protocol != "classical":
        raise OptionError(
            "Input bases can be chosen only in the classical protocol.",
            "Set the protocol to classical, or leave bases out.",
        )
    _check_fit(protocol, estimator, given)
    epsilon, relative = given["epsilon"], given["relative_epsilon"]
    if epsilon is None and relative is None and given["shots"] is None:
        if protocol == "amplified":
            relative = DEFAULT_RELATIVE_EPSILON
        else:
            epsilon = DEFAULT_EPSILON
    if epsilon is not None and (epsilon := fraction("epsilon", epsilon, 0.01)) < 1e-7:
        raise OptionError(f"epsilon is {epsilon:g}, past any device's reach.", "Use 1e-7 or more.")
    return Options(
        protocol=protocol,
        estimator=estimator,
        epsilon=epsilon,
        relative_epsilon=None if relative is None else fraction("relative_epsilon", relative, 0.2),
        slow_noise=checked_slow_noise(given["slow_noise"]),
        max_depth=whole("max_depth", given["max_depth"]),
        expected_readout=checked_readout(given["expected_readout"]),
        reference=bool(given["reference"]),
        delta=checked_delta(given["delta"]),
        shots=whole("shots", given["shots"]),
        max_circuits=whole("max_circuits", given["max_circuits"]),
        expected_fidelity=checked_expected_fidelity(given["expected_fidelity"]),
        bases=checked_bases(given["bases"], qubits),
        up_to=checked_up_to(given["up_to"]),
        calibrate=bool(given["calibrate"]),
        seed=checked_seed(given["seed"]),
        executor=given["executor"],
    )


def with_run_options(
    options: Options, max_shots: int | None, threshold: float | None, stop_at_verdict: bool
) -> Options:
    """The `options` with those that only a run of several rounds has, as `estimate` takes them."""
    if stop_at_verdict and options.estimator == "textbook":
        raise OptionError(
            "The textbook estimator fixes its shots beforehand, so it cannot stop at a verdict.",
            "Leave estimator out.",
        )
    limits = [limit for limit in (options.shots, whole("max_shots", max_shots)) if limit]
    return replace(
        options,
        shots=min(limits, default=None),
        threshold=checked_threshold(threshold, stop_at_verdict),
        stop_at_verdict=bool(stop_at_verdict),
    )


def options_of(plan: Plan) -> Options:
    """The options that a plan shows to have made it. It does not record its limits."""
    return replace(
        checked_options(plan.qubits, seed=plan.seed or 0),
        protocol=plan.protocol,
        estimator=plan.estimator,
        epsilon=plan.epsilon,
        relative_epsilon=plan.relative_epsilon,
        slow_noise=_DEFAULTS["slow_noise"] if plan.slow_noise is None else plan.slow_noise,
        delta=plan.delta,
        expected_fidelity=plan.expected_fidelity,
        expected_readout=plan.expected_readout or USUAL_READOUT,
        bases=plan.bases or checked_bases(None, plan.qubits),
        calibrate=plan.settings.layers is None and not plan.settings.gated.all(),
        device=DeviceLimits(least_shots=plan.least_shots),
    )


def _check_fit(
    protocol: ProtocolName | None, estimator: EstimatorName, given: Mapping[str, Any]
) -> None:
    """Refuse the options that this protocol would have to ignore."""
    if protocol != "amplified":
        for name in ("relative_epsilon", "max_depth", "slow_noise"):
            if given[name] != _DEFAULTS[name]:
                raise OptionError(
                    f"{name} applies only to the amplified protocol.",
                    f"Set the protocol to amplified, or leave {name} out.",
                )
    elif given["calibrate"]:
        raise OptionError(
            f"The {protocol} protocol needs no calibration, as preparation and readout cancel.",
            "Leave calibrate out.",
        )
    elif estimator == "textbook":
        raise OptionError(f"The paper has no estimator for {protocol}.", "Leave estimator out.")
    elif given["epsilon"] is not None and given["relative_epsilon"] is not None:
        raise OptionError("Both epsilon and relative_epsilon are given.", "Use one or the other.")


def _protocol(name: object) -> ProtocolName | None:
    spelt = str(name).strip().lower().replace("_", "-")
    if spelt not in _PROTOCOLS:
        raise OptionError(
            f"There is no protocol called {name!r}.",
            "Use auto, choi (A), two-design (B), classical (C) or amplified.",
        )
    return _PROTOCOLS[spelt]
