"""Ask once for a whole survey, and again only if it would pass what was agreed."""

import math

from gatefid.devices.consent import Confirm, Order


class Consent:
    """Stands in for a device's `confirm`, which is then called with the figures of all rounds.

    The first round shows what a shot costs in circuits, jobs, time and money, and those are
    scaled up to the most shots that the survey may take. That errs on the high side, as a pilot has
    the fewest shots to a circuit and to a job.
    """

    def __init__(self, confirm: Confirm) -> None:
        self._confirm, self._most = confirm, 0
        self._shots, self._price = 0, 0.0

    def expect(self, most_shots: int) -> None:
        """Set the limit of all the layers together, before the first round."""
        self._most = most_shots

    def __call__(
        self,
        shots: int,
        circuits: int,
        jobs: int,
        seconds: float | None = None,
        price: float | None = None,
        surplus: int = 0,
    ) -> bool:
        if shots > self._shots or (price or 0) > self._price:
            scale = max(self._most / max(shots - surplus, 1), 1)
            order = Order(
                shots=round(shots * scale),
                circuits=math.ceil(circuits * scale),
                jobs=math.ceil(jobs * scale),
                seconds=seconds and seconds * scale,
                price=price and price * scale,
                surplus=round(surplus * scale),
            )
            if not order.is_confirmed_by(self._confirm):
                return False
            self._shots, self._price = order.shots, order.price or 0
        self._shots, self._price = self._shots - shots, self._price - (price or 0)
        self._most -= shots - surplus
        return True
