"""What a service charges, and the price of a list of jobs."""

import math
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from numbers import Real

from gatefid.arrays import Floats
from gatefid.devices.batching import Batch
from gatefid.devices.lengths import Lengths
from gatefid.errors import OptionError
from gatefid.experiment.settings import Settings

_TYPICAL_DEPTH = 100
"""Where gates are billed, a job's fee is compared with a shot of a sequence this deep."""


@dataclass(frozen=True, kw_only=True)
class Prices:
    """What a service charges, in US dollars. Give a device your own if they are not the listed.

    Attributes:
        job: For each job, which Braket calls a task.
        shot: For each shot.
        one_qubit_gate: For each one-qubit gate in each shot.
        two_qubit_gate: For each two-qubit gate in each shot.
        second: For each second of device time, which is estimated on IBM's machines only.
        least: The least that a job costs.

    Example:
        >>> gatefid.devices.Prices(job=0.3, shot=0.08).shot
        0.08
    """

    job: float = 0.0
    shot: float = 0.0
    one_qubit_gate: float = 0.0
    two_qubit_gate: float = 0.0
    second: float = 0.0
    least: float = 0.0

    def __post_init__(self) -> None:
        for name, price in asdict(self).items():
            if not isinstance(price, Real) or not 0 <= float(price) < math.inf:
                raise OptionError(
                    f"The price {name}={price!r:.40} is out of range.",
                    "Give dollars, as a number from 0 up.",
                )


@dataclass(frozen=True, eq=False)
class Tariff:
    """Prices, with the numbers of gates on one qubit and on two in the circuits of one gate."""

    prices: Prices
    singles: Lengths
    pairs: Lengths

    def total(self, settings: Settings, batches: Iterable[Batch], seconds: float | None) -> float:
        """The price of these jobs, whose rows are those of `settings`, and of their device time."""
        prices = self.prices
        a_shot: Floats = (
            prices.shot
            + prices.one_qubit_gate * self.singles.of(settings)
            + prices.two_qubit_gate * self.pairs.of(settings)
        )
        return prices.second * (seconds or 0) + sum(
            max(prices.job + shots * float(a_shot[rows].sum()), prices.least)
            for rows, shots in batches
        )

    def fee_in_shots(self) -> float | None:
        """The shots of a sequence that cost as much as a job without any. None if they are free."""
        prices, singles = self.prices, self.singles
        pulses = singles.gate + singles.qubits * float(singles.cliffords.mean())
        cycle = prices.one_qubit_gate * pulses + prices.two_qubit_gate * self.pairs.gate
        a_shot = prices.shot + _TYPICAL_DEPTH * cycle
        return max(prices.job, prices.least) / a_shot if a_shot else None


def checked_prices(prices: object) -> Prices | None:
    if prices is None or isinstance(prices, Prices):
        return prices
    raise OptionError(
        f"{prices!r:.60} are not prices.", "Give gatefid.devices.Prices(job=..., shot=...)."
    )
