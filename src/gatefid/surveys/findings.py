"""What a survey found, as plain values. `Survey` adds the ways to use and to show them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Literal, TypeAlias

from gatefid.arrays import Complexes
from gatefid.experiment.hardware import QubitLabel
from gatefid.notes import Note
from gatefid.results.budget import Budget
from gatefid.results.findings import Estimate, Interval
from gatefid.results.result import Result
from gatefid.results.spread import Spread, spread_of

Status: TypeAlias = Literal["certified", "dead", "unreadable", "uncertified", "waiting"]
Side: TypeAlias = Literal["better", "worse"]

DEAD_ERROR = 0.3
"""A coupler with more error than this is dead. A CZ that does nothing at all has 0.6."""


@dataclass(frozen=True, kw_only=True)
class SurveyedGate(Estimate):
    """One coupler's gate. Its numbers are those of the cycle: the gate and a layer of pulses.

    It has the attributes of an `Estimate`, such as `device_qubits`, `gate_error` and
    `error_interval`, where `qubits` are its places in its layer.

    Attributes:
        gate: The gate's name.
        layer: The number of its layer, from 1. The gates of a layer ran at the same time.
        status: "certified"; "dead", for an error of 0.3 or more; "unreadable", where its qubits
            are misread too often for a certificate; "uncertified", where `warnings` says why; or
            "waiting", if it has not been measured yet.
        process_error: 1 − F_e, within `process_error_interval`.
        error_if_slow: The upper limit on its error, if all of that may vary between shots.
        read_right: The share of shots without any gate in which both bits came out right.
        reported: The vendor's figure for 1 − F_av of the gate.
        reported_cycle: That with the vendor's figures for the pulses, where it gives them.
        warnings: Sentences to read before quoting this gate.
        budget: With `diagnose`, its error budget, unless it is dead or cannot be read.
        earlier: The same gate in the survey that this one was compared with.

    Example:
        >>> device = gatefid.devices.Simulator("depolarizing:0.02")
        >>> (gate,) = gatefid.survey(device, couplers="4-5", gate="cz", shots=2000, seed=1).gates
        >>> gate.device_qubits, gate.status
        ((4, 5), 'certified')
    """

    device_qubits: tuple[QubitLabel, ...]
    gate: str
    layer: int
    status: Status
    process_error: float | None = None
    process_error_interval: Interval | None = None
    error_if_slow: float | None = None
    read_right: float | None = None
    reported: float | None = None
    reported_cycle: float | None = None
    warnings: tuple[Note, ...] = ()
    budget: "Budget[Result] | None" = None
    earlier: Estimate | None = None
    _unitary: Complexes | None = field(default=None, compare=False, repr=False)

    @property
    def versus_reported(self) -> Side | None:
        """Whether it is proved better than `reported`, or worse than `reported_cycle`."""
        if self.reported is None or self.reported_cycle is None:
            return None
        if (
            self.status == "dead" and self.reported >= DEAD_ERROR
        ):  # vendors list a dead coupler as 1
            return None
        return _side(self.error_interval, (self.reported, self.reported_cycle))

    @property
    def change(self) -> Side | None:
        """Whether it is proved better or worse than it was `earlier`."""
        return _side(self.error_interval, self.earlier.error_interval if self.earlier else None)


def _side(own: Interval | None, other: Interval | None) -> Side | None:
    if own is None or other is None:
        return None
    if own[0] > other[1]:
        return "worse"
    return "better" if own[1] < other[0] else None


@dataclass(frozen=True, kw_only=True)
class Chain:
    """A line of coupled qubits, with IBM's figures of merit for it.

    Attributes:
        device_qubits: The qubits, from one end to the other.
        layer_fidelity: The product of its cycles' process fidelities.
        eplg: The error per layered gate, 1 − `layer_fidelity`^(1/gates).
        eplg_interval: Its certified interval, like `layer_fidelity_interval`. Both hold although
            the chain was chosen from the same data, while the estimates lean to the good side.
        is_best: False if the search ran out of time, so that another chain may be better.

    Example:
        >>> device = gatefid.devices.Simulator("local-depolarizing:0.01")
        >>> found = gatefid.survey(device, couplers="0-1,1-2", gate="cz", shots=4000, seed=1)
        >>> found.best_chain(3).device_qubits
        (0, 1, 2)
    """

    device_qubits: tuple[QubitLabel, ...]
    layer_fidelity: float
    layer_fidelity_interval: Interval
    eplg: float
    eplg_interval: Interval
    is_best: bool


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """The earlier survey: its device, its times, and the confidence in all changes together."""

    device: str | None
    measured: tuple[datetime, datetime] | None
    confidence: float


@dataclass(frozen=True, kw_only=True, repr=False)
class SurveyFindings:
    """The values of a `Survey`, whose docstring explains them."""

    gates: tuple[SurveyedGate, ...]
    confidence: float
    relative_epsilon: float | None
    slow_noise: float
    device: str | None
    measured: tuple[datetime, datetime] | None = field(compare=False)
    layers: int
    rounds: int
    shots: int
    circuits: int
    gate_applications: int
    seed: int
    warnings: tuple[Note, ...]
    assumptions: tuple[Note, ...]
    unchecked: tuple[str, ...] = ()
    waiting: tuple[Path, ...] = ()
    chain: Chain | None = None
    since: Comparison | None = None
    _positions: Mapping[QubitLabel, tuple[float, float]] = field(
        default_factory=dict, compare=False
    )

    @property
    def median_error(self) -> float | None:
        """The median of the gates' errors."""
        return self._spread.median.gate_error

    @property
    def median_error_interval(self) -> Interval | None:
        """Its certified interval, in which a gate without a certificate may have any error."""
        return self._spread.median.error_interval

    @property
    def _spread(self) -> Spread:
        return spread_of(self.gates)

    def _with_status(self, status: Status) -> list[SurveyedGate]:
        return [gate for gate in self.gates if gate.status == status]
