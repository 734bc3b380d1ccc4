"""Typographic characters, and the plain ones that they stand for."""

import re

_PLAIN = {
    **dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014\ufe63", "-"),
    **dict.fromkeys("\xa0\u2002\u2003\u2007\u2009\u202f\u3000", " "),
    **dict.fromkeys("\u200b\u200e\u200f\u2060\ufeff", ""),
    **dict.fromkeys("‘’", "'"),
    **dict.fromkeys("⟩〉", ">"),
    **{chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)},  # full-width forms
    "ⅈ": "i",
}
_TYPOGRAPHIC = re.compile(f"[{''.join(_PLAIN)}]")


def plain(text: str) -> str:
    """`text` with ASCII digits, minus signs, spaces and so on, and without invisible marks."""
    return text if text.isascii() else _TYPOGRAPHIC.sub(lambda match: _PLAIN[match[0]], text)


def quoted(text: str) -> str:
    """A value as a message shows it: in quotes, on one line, and cut short if it is long."""
    return repr(text if len(text) <= 60 else f"{text[:40]}…{text[-12:]}")
