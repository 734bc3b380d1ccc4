"""The distribution of |χ| over a gate's Pauli draws, which sizes the designs that make them."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from gatefid.arrays import Floats
from gatefid.direct.designs.pauli_draws import Spectrum, chi_table, draw_paulis, pilot_rng, work
from gatefid.direct.protocols.inputs import Inputs
from gatefid.targets.circuit import Circuit
from gatefid.targets.target import Target

_TABLE_ENTRIES = 1 << 21
_SMALLEST_CHI = 1e-60
"""A product over many blocks can underflow. One this small is past every limit already."""

_PER_INPUT = 16
"""A pilot's draws from each state vector, which costs far more than a draw."""

_WINDOWS = (12, 16)
"""The widths that a rough spectrum is extrapolated from. Their pilots take a tenth of a second."""


def pilot_is_slow(target: Target, inputs: Inputs) -> bool:
    """Whether even two state vectors of this circuit take about a second."""
    wide = isinstance(target.form, Circuit) and target.qubits > _WINDOWS[-1]
    return wide and not inputs.for_process and work(target, inputs, 2) > 5e8


@lru_cache(maxsize=8)
def spectrum_of(target: Target, inputs: Inputs, rough: bool = False) -> Spectrum:
    """Exact for small and Clifford gates, and otherwise from a pilot.

    A `rough` one spares a slow pilot. It can tell that a plan is hopeless, and sizes none.
    """
    n = inputs.qubits
    rows = 4**n if inputs.for_process else inputs.size
    if target.tableau is not None:
        distinct = min(rows - 1 if inputs.for_process else rows * (2**n - 1), 10**300)
        chance = np.array([1 - inputs.identity_chance])
        return Spectrum(size=np.ones(1), chance=chance, distinct=float(distinct))
    if rows * 4**n <= _TABLE_ENTRIES:
        table = np.abs(chi_table(target, inputs))
        sizes = table[:, 1:][table[:, 1:] > 0]
        return _binned(sizes, sizes**2 / (table**2).sum(), len(sizes))
    if rough and pilot_is_slow(target, inputs):
        return _extrapolated(target, inputs)
    count = 4096
    while count > 32 and work(target, inputs, count // _PER_INPUT) > (3e8 if count > 128 else 5e9):
        count //= 2
    return _pilot(target, inputs, count)


def _pilot(target: Target, inputs: Inputs, count: int) -> Spectrum:
    drawn = draw_paulis(target, inputs, count, pilot_rng(), per_input=_PER_INPUT)
    drawn = drawn.take(np.flatnonzero(drawn.measure.any(axis=1)))
    return _binned(np.maximum(np.abs(drawn.chi), _SMALLEST_CHI), drawn.repeats / count, np.inf)


def _extrapolated(target: Target, inputs: Inputs) -> Spectrum:
    """From the gates within the first few qubits, and how 1/|χ| grows with their number.

    It can grow by √2 a qubit at most, as it does for a random gate.
    """
    assert isinstance(target.form, Circuit)
    found = []
    for width in _WINDOWS:
        ops = tuple(op for op in target.form.ops if max(op.qubits, default=0) < width)
        part = Target(target.name, Circuit(width, ops))
        found.append(_pilot(part, inputs.on(tuple(range(width))), 256))
    narrow, wide = found
    growth = (wide.typical / narrow.typical) ** (1 / (_WINDOWS[1] - _WINDOWS[0]))
    shrink = float(np.clip(growth, 1, 2**0.5)) ** (_WINDOWS[1] - target.qubits)
    return replace(wide, size=np.maximum(wide.size * shrink, _SMALLEST_CHI))


def _binned(sizes: Floats, chances: Floats, distinct: float) -> Spectrum:
    """Pool sizes within 3% of each other, keeping the mean of 1/χ²."""
    _, group = np.unique(np.rint(32 * np.log(sizes)), return_inverse=True)
    chance = np.bincount(group, chances)
    size = np.sqrt(chance / np.bincount(group, chances / sizes**2))
    return Spectrum(size=size, chance=chance.astype(np.float64), distinct=distinct)
