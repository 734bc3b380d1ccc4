"""One complex number, as people and programs write it."""

import re

REAL = r"(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?"
IMAGINARY = rf"(?:{REAL}\s*\*?\s*(?:im|[ij])|(?:im|[ij])(?:\s*\*?\s*{REAL})?)"

_PAIR = re.compile(rf"\(\s*([+-]?{REAL})\s*,\s*([+-]?{REAL})\s*\)")
_FORMS = [
    re.compile(rf"(?P<re>[+-]?\s*{REAL})"),
    re.compile(rf"(?P<im>[+-]?\s*{IMAGINARY})"),
    re.compile(rf"(?P<re>[+-]?\s*{REAL})\s*(?P<im>(?:\+\s*-|[+-])\s*{IMAGINARY})"),
    re.compile(rf"(?P<im>[+-]?\s*{IMAGINARY})\s*(?P<re>[+-]\s*{REAL})"),
]
_NOT_DIGITS = str.maketrans("", "", "ijm* \t")


def parse_complex(text: str) -> complex | None:
    """The value of one entry, or None. A comma is a decimal mark, except in `(re,im)`."""
    text = text.strip().lower()
    if "_" not in text:
        try:
            return complex(text[:-1] + "j" if text.endswith("i") else text)
        except ValueError:
            pass
    if pair := _PAIR.fullmatch(text):
        return complex(float(pair[1]), float(pair[2]))
    if text.startswith("(") and text.endswith(")"):
        text = text[1:-1].strip()
    text = text.replace(",", ".")
    for form in _FORMS:
        if match := form.fullmatch(text):
            parts = match.groupdict()
            return complex(_part(parts.get("re", "0")), _part(parts.get("im", "0")))
    return None


def _part(text: str) -> float:
    digits = text.translate(_NOT_DIGITS).removeprefix("+")
    return float(digits + "1" if digits in ("", "-") else digits)
