"""What stands in for a diagnostic that the data cannot give."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Omission:
    """`reason` is one or more whole sentences."""

    reason: str


NO_COUNTS = Omission("This result does not keep its counts.")
