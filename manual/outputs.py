"""Cut what a block printed as its page cuts it, and tell whether the page still shows that.

Another kind of processor rounds otherwise, so that a seeded run can draw other circuits, or take
another number of rounds. Words must therefore agree exactly, but numbers only as follows.

- Counts of shots, circuits, rounds, passes and gate applications may differ by a factor of two.
- A percentage may differ by 5 points, unless it is a confidence. Other whole numbers must agree.
- A decimal may differ by the uncertainty that the output states, by a fifth of its distance from
  0 or 1, or by two in its last digit.
"""

import re
import textwrap
from dataclasses import dataclass
from decimal import Decimal
from itertools import zip_longest

_WIDTH = 100
_CUT = "  ..."
_ROW = re.compile(r"^.*\n(?: {8}.*\n)*", re.M)
_WRAPPED_WARNING = re.compile(r"^Warning: .*(?:\n(?!Warning: )\S.*)+", re.M)
_IGNORED = re.compile(
    r"\d{4}-\d\d-\d\d(?:[ T]\d\d:[\d:]+)?(?: to [\d:-]+(?: \d\d:[\d:]+)?)?(?: UTC)?"
    r"|\b\d\d:\d\d(?::\d\d)?\b|(?<=Plan )[a-z]{8}\b"
)
"""Dates, times, and the id of a plan, which is a hash of its circuits."""

_DECIMAL = r"[-+]?\d+(?:\.\d+)?(?:e[-+]?\d+)?"
_NUMBER = re.compile(
    r"(?<![\w.])(?:"
    r"(?P<cost>\d+(?:,\d{3})*)(?= (?:more )?(?:shots|circuits|rounds|passes|gate applications))"
    r"|(?P<percent>-?\d+(?:\.\d+)?)(?=%(?! confidence))"
    # A whole number counts as a decimal where it has a standard error, or is one.
    rf"|(?:(?=[-+]?\d+(?:\.\d|e[-+]?\d| \+- | ± ))|(?<=\+- )|(?<=± )){_DECIMAL}"
    r")"
)
_INTERVAL = re.compile(rf"\[({_DECIMAL}), ({_DECIMAL})\]")
_STANDARD_ERROR = re.compile(rf"(?:\+-|±) ({_DECIMAL})")
_PHASE_SCATTER = 0.05
"""A result's Z phases state no uncertainty, and scatter far more than its fidelity."""


def shown_again(shown: str, printed: str) -> str:
    """What was printed. If the page has a line `...`, only the rows that it shows are kept."""
    printed = re.sub(r"(?m) +$", "", printed)
    if _CUT in shown.splitlines():
        labels = {_label(row) for row in _ROW.findall(shown)}
        rows = [row if _label(row) in labels else f"{_CUT}\n" for row in _ROW.findall(printed)]
        printed = re.sub(rf"(?m)^({re.escape(_CUT)}\n)+", r"\1", "".join(rows))
    return re.sub(r"(?m)^Warning: .*", lambda line: textwrap.fill(line[0], _WIDTH), printed)


def _label(row: str) -> str:
    """The first column of an indented row. Headings have none, and nor have warnings a second."""
    if row.startswith("Warning: "):
        return "Warning:"
    return row.strip().split("  ")[0] if row.startswith(" ") else ""


@dataclass(frozen=True, kw_only=True)
class _Row:
    """A row on one line. `words` is its text with a mark in place of each number that may vary."""

    text: str
    words: str


def stale_rows(shown: str, printed: str) -> list[str]:
    """How the output that a page shows differs from what its block printed, row by row."""
    old, new = _rows(shown), _rows(shown_again(shown, printed))
    # The first interval is the result's own, and stands in for rows that state no uncertainty.
    main = _INTERVAL.search(shown)
    usual = _uncertainty(main[0]) if main else 0.0
    stale = []
    # Rows are paired by their words, because a table may be sorted by numbers that nearly tie.
    for words in dict.fromkeys(row.words for row in old + new):
        alike = ([row.text for row in rows if row.words == words] for rows in (old, new))
        for was, now in zip_longest(*alike):
            if not (was and now and _numbers_agree(was, now, _uncertainty(was) or usual)):
                stale += [f"{sign} {text}" for sign, text in (("-", was), ("+", now)) if text]
    return stale


def _rows(output: str) -> list[_Row]:
    unwrapped = _WRAPPED_WARNING.sub(lambda warning: warning[0].replace("\n", " "), output)
    texts = [_IGNORED.sub("*", " ".join(row.split())) for row in _ROW.findall(unwrapped)]
    return [_Row(text=text, words=_NUMBER.sub("#", text)) for text in texts if text]


def _uncertainty(row: str) -> float:
    """The largest half-width that the row states. Three standard errors count as one."""
    widths = [(float(high) - float(low)) / 2 for low, high in _INTERVAL.findall(row)]
    if "in radians" in row:
        widths.append(_PHASE_SCATTER)
    return max([0.0, *widths, *(3 * float(error) for error in _STANDARD_ERROR.findall(row))])


def _numbers_agree(was: str, now: str, uncertainty: float) -> bool:
    pairs = zip(_NUMBER.finditer(was), _NUMBER.finditer(now), strict=True)
    return all(_is_near(old, new, uncertainty) for old, new in pairs)


def _is_near(was: re.Match[str], now: re.Match[str], uncertainty: float) -> bool:
    old, new = (float(number[0].replace(",", "")) for number in (was, now))
    if was["cost"]:
        return max(old, new) <= 2 * min(old, new)
    if was["percent"]:
        return abs(new - old) <= 5
    last_digit = 10.0 ** int(Decimal(was[0]).as_tuple().exponent)
    return abs(new - old) <= max(uncertainty, 0.2 * min(abs(old), abs(1 - old)), 2.5 * last_digit)
