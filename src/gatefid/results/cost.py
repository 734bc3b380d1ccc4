"""What a protocol would cost."""

from dataclasses import dataclass

from gatefid.experiment.plan import EstimatorName, ProtocolName


@dataclass(frozen=True, kw_only=True)
class Cost:
    """One protocol under one estimator. A count is None where it cannot be had.

    Attributes:
        gates: "general" or "clifford".
        inputs: The input states that the protocol may call for.
        settings: Inputs times the Paulis that may be measured on each.
        draws: Random draws, or None for a solved design.
        shots: The expected total.
        gate_applications: In `amplified`, how often the gate is applied in all those shots.
    """

    protocol: ProtocolName
    estimator: EstimatorName
    gates: str
    inputs: int
    settings: int
    draws: int | None
    shots: int | None
    circuits: int | None
    gate_applications: int | None = None
