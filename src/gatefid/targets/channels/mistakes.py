"""What a matrix that does not fit may really be, and the option that would read it so."""

import math
from contextlib import suppress

import numpy as np

from gatefid.arrays import Complexes
from gatefid.errors import TargetError
from gatefid.targets.channels.forms import FORMS, choi_of
from gatefid.targets.channels.kraus import checked_choi

_LARGEST_SIDE = 1024
"""A larger matrix takes too long to try in every form, for the sake of a message."""

_MOST_LOSS = 0.3
"""A reading under which a state loses more trace than this is not a likely one."""


def other_form(matrices: Complexes) -> TargetError | None:
    """The refusal of one matrix (1, D, D) that is a sound channel in some other form."""
    if len(matrices) > 1 or matrices.shape[1] > _LARGEST_SIDE or not np.isfinite(matrices).all():
        return None
    fitting = []
    for name, form in FORMS.items():
        with suppress(TargetError):
            matrix = matrices[0]
            if form.to_choi and checked_choi(choi_of(matrix, form), matrix).loss < _MOST_LOSS:
                fitting.append(name)
    if not fitting:
        return None
    nouns = " or a ".join(FORMS[name].noun for name in fitting)
    options = " or ".join(f'form="{name}" (--form {name})' for name in fitting)
    side = matrices.shape[1]
    return TargetError(
        f"This {side}×{side} matrix looks like a {nouns}, and a plain matrix is read as a unitary.",
        f"If it is one, say so with {options}.",
    )


def time_series(matrices: Complexes) -> TargetError | None:
    """The refusal of several matrices (k, D, D) that are each a whole gate.

    The shares Tr[K†K] / D of Kraus matrices add up to 1, and that of a propagator is 1 by itself.
    """
    with np.errstate(all="ignore"):
        shares = (np.abs(matrices) ** 2).sum(axis=(1, 2)) / matrices.shape[1]
    if len(matrices) < 2 or not ((shares > 1 - _MOST_LOSS) & (shares < 1.02)).all():
        return None
    return TargetError(
        f"Each of these {len(matrices):,} matrices is a whole gate, so as Kraus matrices they are "
        "not trace preserving.",
        "If they are the propagators at a solver's saved times, give the last one, "
        "`propagators[-1]`. If they are samples of noise to average over, divide each by "
        f"√{len(matrices)}.",
    )


def wrong_size(side: int, qubits: int | None, width: int | None) -> TargetError:
    """The refusal of a channel on `side` states, which make `width` qubits if they make any."""
    if qubits is None:
        root = next((root for root in range(3, side) if _is_power(side, root)), side)
    else:
        root = round(side ** (1 / qubits))
    remedy = "Give a channel on exactly the target's qubits."
    if root > 2 and (qubits is None or root**qubits == side):
        remedy += f" If each has {root} levels, say so with levels={root} (--levels {root})."
    if qubits is not None and side == 1 << qubits:
        remedy += " The target must be a gate on qubits: gates on qudits are not supported."
    if width is None:
        return TargetError(
            f"The channel acts on {side} states, which is not a power of two.",
            "If it holds leakage levels, say how many levels each qubit has, as in "
            f"levels={root} (--levels {root}), or list them by qubit.",
        )
    return TargetError(f"The channel acts on {width} qubits, but the target on {qubits}.", remedy)


def _is_power(side: int, root: int) -> bool:
    return bool(root ** round(math.log(side) / math.log(root)) == side)
