"""What an analysis found, as plain values. `Result` adds the ways to show them."""

from dataclasses import asdict, dataclass, field, fields
from datetime import datetime
from typing import Any, Literal, Self

from gatefid.budget.values import Coherent
from gatefid.experiment.calibration import Calibration
from gatefid.experiment.hardware import QubitLabel
from gatefid.experiment.plan import EstimatorName, ProtocolName
from gatefid.experiment.rounds import Round
from gatefid.notes import Note

Interval = tuple[float, float]
Verdict = Literal["proved", "disproved", "open"]


class _AsErrors:
    """A fidelity and its interval, read as an error."""

    average_fidelity: float | None
    interval: Interval | None

    @property
    def gate_error(self) -> float | None:
        """1 − F_av."""
        return None if self.average_fidelity is None else 1 - self.average_fidelity

    @property
    def error_interval(self) -> Interval | None:
        """The certified interval on 1 − F_av."""
        return None if self.interval is None else (1 - self.interval[1], 1 - self.interval[0])


@dataclass(frozen=True, kw_only=True)
class Estimate(_AsErrors):
    """A fidelity beside the main one: a block's, or the gate's without its layers.

    Attributes:
        qubits: The qubits of the target that it is about.
        device_qubits: The chip's own labels of those qubits, where the device has any.
        average_fidelity: The estimate of F_av, or None if the data gives limits only.
        stderr: Its standard error, which carries no guarantee.
        interval: The certified interval, or None if the data contradicts the assumptions.
        gate_alone: For a block, its gate without the layers, where those were run alone.
        leakage: For a block, its leakage rate where shots were flagged, within `leakage_interval`.
        coherent: For one of a layer's worst blocks, as in `Result`.
        worst_case: For the gate alone, limits on F_av that hold however its error and the layers'
            combine, if a layer's error follows the layer and nothing leaks. `interval` is
            modelled from their fitted angles.

    Example:
        >>> import stim
        >>> device = gatefid.devices.Simulator("damping:0.01")
        >>> layer = stim.Circuit("CZ 0 1 2 3 4 5")
        >>> result = gatefid.estimate(layer, device, protocol="amplified", shots=1000, seed=1)
        >>> [block.qubits for block in result.blocks]
        [(0, 1), (2, 3), (4, 5)]
    """

    qubits: tuple[int, ...]
    average_fidelity: float | None
    stderr: float | None
    interval: Interval | None
    gate_alone: "Estimate | None" = None
    leakage: float | None = None
    leakage_interval: Interval | None = None
    device_qubits: tuple[QubitLabel, ...] | None = None
    coherent: Coherent | None = None
    worst_case: Interval | None = None


@dataclass(frozen=True, kw_only=True, repr=False)
class Findings(_AsErrors):
    """The values of a `Result`, whose docstring explains them."""

    average_fidelity: float | None
    process_fidelity: float | None
    stderr: float | None
    interval: Interval | None
    confidence: float
    classical_fidelities: tuple[float, float] | None
    protocol: ProtocolName
    estimator: EstimatorName
    qubits: int
    shots: int
    circuits: int
    seed: int | None
    warnings: tuple[Note, ...]
    assumptions: tuple[Note, ...]
    target: str
    design: str
    plan_id: str
    rounds: int
    epsilon: float | None
    half_width: float | None
    more_shots: int | None
    classical_intervals: tuple[Interval, Interval] | None
    bases: tuple[str, str] | None
    reason: str | None
    threshold: float | None = None
    verdict: Verdict | None = None
    exact: float | None = None
    raw: Self | None = None
    reference: Self | None = None
    subject: str = "the gate"
    unchecked: tuple[str, ...] = ()
    gate_applications: int = 0
    passes: int = 1
    relative_epsilon: float | None = None
    gate_alone: Estimate | None = None
    blocks: tuple[Estimate, ...] | None = None
    leakage: float | None = None
    leakage_interval: Interval | None = None
    phases: tuple[float, ...] | None = None
    phases_before: tuple[float, ...] | None = None
    slow_noise: float | None = None
    error_if_slow: float | None = None
    coherent: Coherent | None = None
    device: str | None = None
    device_qubits: tuple[QubitLabel, ...] | None = None
    measured: tuple[datetime, datetime] | None = field(default=None, compare=False)
    _data: tuple[Round, ...] = field(default=(), repr=False, compare=False)
    _probes: tuple[Round, ...] = field(default=(), repr=False, compare=False)
    _calibration: Calibration | None = field(default=None, repr=False, compare=False)

    @property
    def certified(self) -> bool:
        """False if the data contradicts the assumptions. The first warning then says why."""
        return self.interval is not None

    def to_dict(self) -> dict[str, Any]:
        """The attributes as plain values.

        Returns:
            What `--json` prints, with `gate_error`, `error_interval` and `certified`.
        """
        return {**_attributes(self), "certified": self.certified}


def _attributes(record: Findings | Estimate) -> dict[str, Any]:
    names = [each.name for each in fields(record) if not each.name.startswith("_")]
    return {
        name: _plain(getattr(record, name)) for name in [*names, "gate_error", "error_interval"]
    }


def _plain(value: object) -> object:
    if isinstance(value, Findings):
        return value.to_dict()
    if isinstance(value, Estimate):
        return _attributes(value)
    if isinstance(value, Coherent):
        return {"share": value.share, "angles": [asdict(angle) for angle in value.angles]}
    if isinstance(value, datetime):  # only the day, so that a seed gives the same JSON again
        return value.date().isoformat()
    if isinstance(value, Note):
        return str(value)
    return [_plain(item) for item in value] if isinstance(value, tuple) else value
