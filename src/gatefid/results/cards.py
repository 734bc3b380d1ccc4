"""The large numbers at the top of a report."""

from dataclasses import dataclass

from gatefid.results.findings import Estimate
from gatefid.results.numbers import brief_error


@dataclass(frozen=True, eq=False, kw_only=True)
class Card:
    """A number with its interval. Without a `value` the interval takes its place."""

    label: str
    value: str | None
    interval: str
    note: str


def error_card(label: str, found: Estimate, note: str) -> Card:
    """The card of an error 1 − F_av. The `note` is shown only if that is certified."""
    value, _, interval = brief_error(found).partition("in ")
    if found.interval is None:
        value, interval, note = value.partition("(")[0], "no certified interval", ""
    return Card(label=label, value=value.strip() or None, interval=interval, note=note)
