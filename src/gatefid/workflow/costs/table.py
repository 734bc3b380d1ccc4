"""A table of costs, as plain values."""

from dataclasses import asdict, dataclass
from typing import Any

from gatefid.experiment.plan import ProtocolName
from gatefid.results.cost import Cost


@dataclass(frozen=True, repr=False, kw_only=True)
class CostTable:
    """The values of `Resources`, whose docstring explains them."""

    target: str | None
    qubits: int
    epsilon: float
    delta: float
    costs: tuple[Cost, ...]
    tomography_settings: int
    tomography_shots: int
    recommendation: ProtocolName | None
    reason: str

    def to_dict(self) -> dict[str, Any]:
        """The attributes as plain values, as `--json` prints them."""
        return {**asdict(self), "costs": [asdict(cost) for cost in self.costs]}
