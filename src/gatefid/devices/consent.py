"""Show what is about to be sent and what it costs, and ask whether to send it."""

import inspect
import logging
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

from gatefid.errors import DeviceError

Confirm: TypeAlias = Callable[[int, int, int], bool]
"""Takes shots, circuits and jobs. It also gets each other field of `Order` that it names."""

_OPTIONAL = ("seconds", "price", "surplus")


@dataclass(frozen=True, kw_only=True)
class Order:
    """What one request is about to send.

    Attributes:
        shots: All that are paid for.
        seconds: The estimated device time, where it is known.
        price: In US dollars, where it is known.
        surplus: Those of the shots that the plan does not ask for, and that are dropped.
    """

    shots: int
    circuits: int
    jobs: int
    seconds: float | None = None
    price: float | None = None
    surplus: int = 0

    def __str__(self) -> str:
        parts = [f"{self.shots:,} shots", f"{self.circuits:,} circuits"]
        parts.append("1 job" if self.jobs == 1 else f"{self.jobs:,} jobs")
        if self.seconds is not None:
            parts.append(f"about {self.seconds:,.0f} s of device time")
        if self.price is not None:
            parts.append(f"about ${self.price:,.2f}")
        text = ", ".join(parts) + "."
        if self.surplus:
            text += f" {self.surplus:,} of the shots only fill up the jobs, and are dropped."
        return text

    def is_confirmed_by(self, confirm: Confirm) -> bool:
        """Call it with the three sizes, and with just those keywords that it names."""
        try:
            named = set(inspect.signature(confirm).parameters)
        except (TypeError, ValueError):  # a built-in may have no signature
            named = set()
        extra = {name: getattr(self, name) for name in _OPTIONAL if name in named}
        return bool(confirm(self.shots, self.circuits, self.jobs, **extra))


def require_consent(confirm: Confirm | None, order: Order, service: str) -> None:
    """Raise a `DeviceError` if `confirm` declines. With nobody to ask, a price is still shown."""
    if confirm is None:
        if order.price:
            logging.getLogger("gatefid").warning(
                "To %s: %s To be asked first, give the device confirm=gatefid.devices.ask.",
                service,
                order,
            )
    elif not order.is_confirmed_by(confirm):
        raise DeviceError(
            f"{order.shots:,} shots were not sent to {service}, for want of confirmation.",
            "Run again and confirm, or pass --yes on the command line.",
        )


def announce(
    shots: int,
    circuits: int,
    jobs: int,
    seconds: float | None = None,
    price: float | None = None,
    surplus: int = 0,
) -> bool:
    """A `confirm` that shows the order on standard error, and agrees."""
    order = Order(
        shots=shots, circuits=circuits, jobs=jobs, seconds=seconds, price=price, surplus=surplus
    )
    print(f"To paid hardware: {order}", file=sys.stderr)
    return True


def ask(
    shots: int,
    circuits: int,
    jobs: int,
    seconds: float | None = None,
    price: float | None = None,
    surplus: int = 0,
) -> bool:
    """A `confirm` for a device, which shows the cost and asks at the terminal or in a notebook.

    Args:
        shots: All that are paid for.
        circuits: The distinct circuits.
        jobs: The jobs, which Braket calls tasks.
        seconds: The estimated device time, where it is known.
        price: In US dollars, where it is known.
        surplus: Those of the shots that the plan does not ask for, and that are dropped.

    Returns:
        Whether the answer was yes.

    Raises:
        DeviceError: If there is no input from which to read an answer.

    Example:
        >>> from qiskit.primitives import StatevectorSampler
        >>> device = gatefid.devices.QiskitDevice(StatevectorSampler(), confirm=ask)
    """
    announce(shots, circuits, jobs, seconds, price, surplus)
    print("Send them? [y/N] ", end="", file=sys.stderr, flush=True)
    try:
        return input().strip().lower() in ("y", "yes")
    except EOFError:
        raise DeviceError(
            f"{shots:,} shots were not sent, for want of confirmation: the input is closed.",
            "Run again at a terminal, or pass --yes on the command line.",
        ) from None
