"""A short text that tells one noise model from another, and is the same in every process."""

import hashlib
from collections.abc import Mapping
from numbers import Number

import numpy as np

_DIGITS = 9
"""Fewer than a float has, so that the rounding of another processor changes nothing."""


def digest(description: object) -> str:
    """Of nested mappings, sequences, arrays, numbers and text. A mapping's order is ignored."""
    return hashlib.sha256(_text(description).encode()).hexdigest()[:12]


def _text(value: object) -> str:
    if isinstance(value, Mapping):
        return "{" + ",".join(sorted(_text(item) for item in value.items())) + "}"
    if isinstance(value, list | tuple):
        return "[" + ",".join(map(_text, value)) + "]"
    if isinstance(value, np.ndarray | Number):
        # Adding zero turns −0 into 0.
        return str((np.round(np.asarray(value, complex), _DIGITS) + 0).tolist())
    return str(value)
