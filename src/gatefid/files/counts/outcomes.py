"""Outcomes as bits, from the ways in which they are written."""

import re

import numpy as np

from gatefid import limits
from gatefid.arrays import Codes
from gatefid.errors import DataError, LimitError
from gatefid.files.counts import headings
from gatefid.text.column import Column

LOST = "lost"
"""The outcome of a shot that leaked or was lost on some qubit. It flags every qubit."""

_PUNCTUATION = re.compile(r"""[\s,_|>()\[\]'"=]""")
_BITS = re.compile(r"(?:0b|b)?([012]+)(?:\.0+)?")
_LEVELS = re.compile(r"[01fl]+|[gefl]+")
_LEVEL_DIGITS = str.maketrans("gefl", "0122")
_DECIMAL = re.compile(r"(0|[1-9]\d{0,17})(?:\.0+)?", re.A)
_HEX = re.compile(r"0x[0-9a-f]+")
_SPREADSHEET_DIGITS = 15
_AS_TEXT = "In a spreadsheet, format the column as text before the values go in."


def outcome_bits(column: Column, qubits: int | None) -> Codes:
    """The bits (values, n) of each distinct outcome, in the order written.

    n is `qubits`, or else the width of the widest. A hexadecimal or decimal outcome stands for
    its n binary digits. Leading zeros are restored only where the whole column has plainly lost
    them. A qubit that leaked or was lost has the code 2.
    """
    texts = column.values
    widths = set(map(len, texts))
    joined = "".join(texts).encode()
    is_plain = len(widths) == 1 and joined and not joined.translate(None, b"012")
    if is_plain and qubits in (None, *widths):
        qubits = widths.pop()
        _check_cells(column, qubits)
    else:
        texts, qubits = _full_width(column, qubits)
        joined = "".join(texts).encode()
    return (np.frombuffer(joined, np.uint8) & np.uint8(3)).reshape(len(texts), qubits)


def _check_cells(column: Column, qubits: int) -> None:
    if qubits > limits.MAX_QUBITS or len(column.index) * qubits > limits.MAX_CELLS:
        raise LimitError(
            f"{column.origin.name} has {len(column.index):,} outcomes of {qubits:,} bits.",
            f"The limits are {limits.MAX_QUBITS:,} qubits and {limits.MAX_CELLS:,} bits in all.",
        )


def _full_width(column: Column, qubits: int | None) -> tuple[list[str], int]:
    """Each distinct outcome with a digit for every qubit, and the number of qubits."""
    digits, binary = _digits(column, qubits)
    if qubits is None:
        if digits and not binary:
            raise column.refusal(0, "does not show the number of qubits.", "Give the plan too.")
        qubits = max(map(len, binary.values()), default=1)
    for value, text in enumerate(digits):
        if len(text) > qubits:
            raise _wrong_width(column, value, len(text), qubits)
    _check_lost_zeros(column, binary, qubits)
    _check_cells(column, qubits)
    return [text.zfill(qubits) if text else "2" * qubits for text in digits], qubits


def _digits(column: Column, qubits: int | None) -> tuple[list[str], dict[int, str]]:
    """The digits of each distinct outcome, which are none for a lost shot.

    Those that were written with a character for each qubit, and so show a width, also come by
    their number among the values.
    """
    binary: dict[int, str] = {}
    texts = [
        _PUNCTUATION.sub("", re.sub(r"^([01]{2,}),0+$", r"\1", written.lower()))
        for written in column.values
    ]
    are_decimal = _are_decimal([text for text in texts if not _is_lost(text)], qubits)
    digits = []
    for value, text in enumerate(texts):
        if _is_lost(text):
            digits.append("")
        elif are_decimal:
            digits.append(f"{int(text.partition('.')[0]):b}")
        elif match := _BITS.fullmatch(text):
            digits.append(match[1])
            if not text.startswith("0b"):
                binary[value] = match[1]
        elif _LEVELS.fullmatch(text):
            if qubits not in (None, len(text)):
                raise _wrong_width(column, value, len(text), qubits)
            binary[value] = text.translate(_LEVEL_DIGITS)
            digits.append(binary[value])
        elif _HEX.fullmatch(text):
            # One qubit has no second bit, so this is the third level, as a discriminator gives it.
            digits.append("2" if qubits == 1 and int(text, 16) == 2 else f"{int(text, 16):b}")
        elif re.fullmatch(r"[\d.]+e\+?\d+", text):
            raise column.refusal(value, "was rounded as if it were a number.", _AS_TEXT)
        else:
            raise column.refusal(
                value,
                "is not a string of bits.",
                "Write a 0 or 1 for each qubit, such as 011, or hexadecimal, such as 0x3. A "
                "qubit that leaked or was lost is 2, f or L.",
            )
    return digits, binary


def _is_lost(text: str) -> bool:
    return text in ("f", "l") or headings.LEAK.fullmatch(text) is not None


def _are_decimal(texts: list[str], qubits: int | None) -> bool:
    """Whether all can be the values of n bits, and some have a digit that no qubit gives."""
    matches = [_DECIMAL.fullmatch(text) for text in texts]
    return (
        qubits is not None
        and all(match and int(match[1]).bit_length() <= qubits for match in matches)
        and any(text.strip("012.") for text in texts)
    )


def _wrong_width(column: Column, value: int, bits: int, qubits: int | None) -> DataError:
    return column.refusal(
        value,
        f"has {bits} bit{'s' * (bits != 1)}, not {qubits}.",
        "Check that the data are for this gate. Write a bit for each of its qubits and no other, "
        "with leading zeros and also under I.",
    )


def _check_lost_zeros(column: Column, binary: dict[int, str], qubits: int) -> None:
    short = next((value for value, text in binary.items() if len(text) < qubits), None)
    if short is None:
        return
    texts = binary.values()
    if qubits > 1 and "2" in texts and all(len(text) == 1 for text in texts):
        raise column.refusal(
            next(value for value, text in binary.items() if text == "2"),
            "could be the value of the bits, or flag a qubit as leaked.",
            "Write a character for every qubit, or hexadecimal, such as 0x2.",
        )
    zeros_were_kept = any(len(text) > 1 and text[0] == "0" for text in texts)
    if zeros_were_kept or all(len(text) < qubits for text in texts):
        raise _wrong_width(column, short, len(binary[short]), qubits)
    if qubits > _SPREADSHEET_DIGITS and not any(
        "1" in text[_SPREADSHEET_DIGITS:] for text in texts
    ):
        raise column.refusal(
            short,
            f"was read as a number, and a spreadsheet keeps only {_SPREADSHEET_DIGITS} digits.",
            f"Go back to the original file. {_AS_TEXT}",
        )
