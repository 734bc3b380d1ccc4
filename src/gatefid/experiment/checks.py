"""Checks of single arguments, with errors that name the one at fault."""

import numbers
import secrets
import warnings
from typing import Any, Literal

import numpy as np

from gatefid.errors import GatefidWarning, OptionError
from gatefid.limits import MAX_SHOTS

_LIKE_AN_ERROR = 0.2

UpTo = Literal["z", "z-around"]


def checked_delta(delta: float) -> float:
    """The chance of a miss."""
    if (delta := fraction("delta", delta, 0.05)) < 1e-30:
        raise OptionError(f"delta is {delta:g}, which is too small.", "Use 1e-30 or more.")
    return delta


def fraction(name: str, value: object, example: float, *, closed: bool = False) -> float:
    """A number strictly between 0 and 1, or if `closed` from 0 to 1."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        number = float(value)
        if 0 < number < 1 or (closed and number in (0, 1)):
            return number
    raise OptionError(
        f"{name} is {value!r}, but must lie {'from 0 to' if closed else 'between 0 and'} 1.",
        f"Give a fraction such as {example}, not a percentage.",
    )


def whole(name: str, value: object) -> int | None:
    """A positive whole number (1e6 is one), or None."""
    if value is None:
        return None
    if isinstance(value, int | float | np.integer) and 1 <= value <= MAX_SHOTS and value % 1 == 0:
        return int(value)
    raise OptionError(
        f"{name} is {value!r}, which is out of range.",
        f"Give a whole number from 1 to {MAX_SHOTS:.0e}.",
    )


def checked_seed(seed: object) -> int:
    """The seed, or a fresh one that results can report."""
    if seed is None:
        return secrets.randbits(32)
    if (
        isinstance(seed, numbers.Integral)
        and not isinstance(seed, bool)
        and 0 <= int(seed) < 2**128
    ):
        return int(seed)
    raise OptionError(f"The seed is {seed!r}.", "Give a whole number from 0 to 2^128 − 1.")


def checked_bases(bases: str | tuple[str, str] | None, qubits: int) -> tuple[str, str]:
    """Two mutually unbiased product bases, from "ZX/XZ" or a pair. One letter serves all qubits."""
    if bases is None:
        bases = "Z/X"
    given = bases.replace(",", "/").split("/") if isinstance(bases, str) else bases
    names = [str(name).strip().upper() for name in given]
    names = [name * qubits if len(name) == 1 else name for name in names]
    if len(names) != 2 or any(len(name) != qubits or set(name) - set("XYZ") for name in names):
        raise OptionError(
            f"The bases {bases!r} are not two words of {qubits} letters from X, Y and Z.",
            "Write them like ZX/XZ, with a letter for each qubit.",
        )
    for qubit, (first, second) in enumerate(zip(*names, strict=True)):
        if first == second:
            raise OptionError(
                f"Both bases are {first} on qubit {qubit}, so they are not mutually unbiased.",
                "Give two different letters for every qubit.",
            )
    return names[0], names[1]


def checked_readout(rates: object) -> tuple[float, float]:
    """The chances of reading 1 for 0 and 0 for 1, from a pair, "p,q", or one number for both."""
    try:
        given: Any = rates.split(",") if isinstance(rates, str) else rates
        first, second = np.broadcast_to(np.asarray(given, float), 2).tolist()
    except (TypeError, ValueError):
        first = second = -1.0
    if not (first >= 0 and second >= 0 and first + second < 0.8):
        raise OptionError(
            f"expected_readout is {rates!r}, which is not two error rates that sum to under 0.8.",
            "Give the chances of reading 1 for 0 and 0 for 1, such as 0.01,0.03.",
        )
    return first, second


def checked_up_to(up_to: object) -> UpTo | None:
    """What the fidelity is to be maximised over."""
    if up_to is None:
        return None
    known: dict[str, UpTo] = {"z": "z", "z-around": "z-around"}
    if (spelt := str(up_to).strip().lower().replace("_", "-")) not in known:
        raise OptionError(
            f"up_to is {up_to!r}.",
            'Give "z" for Z rotations after the gate, "z-around" for those before it as well, or '
            "leave it out.",
        )
    return known[spelt]


def checked_threshold(threshold: float | None, stop_at_verdict: bool = False) -> float | None:
    """The fidelity to prove or disprove. Stopping at the verdict needs one."""
    if threshold is None and stop_at_verdict:
        raise OptionError("stop_at_verdict needs a threshold.", "Give one, such as 0.995.")
    return None if threshold is None else fraction("threshold", threshold, 0.99, closed=True)


def checked_slow_noise(share: object) -> float:
    """The share of the error that may vary between shots."""
    return fraction("slow_noise", share, 0.5, closed=True)


def checked_expected_fidelity(guess: object) -> float:
    """A guess at F_av. No gate is under 1/(d + 1), so a tiny one is most likely an error rate."""
    fidelity = fraction("expected_fidelity", guess, 0.99, closed=True)
    if 0 < fidelity < _LIKE_AN_ERROR:
        warnings.warn(
            f"expected_fidelity is {fidelity:g}, which looks like an error and not a fidelity. "
            f"The plan is sized for a gate that mostly fails. Did you mean {1 - fidelity:g}?",
            GatefidWarning,
            stacklevel=5,
        )
    return fidelity
