"""The table of settings, as CSV."""

import warnings
from collections.abc import Iterator

import numpy as np

from gatefid.errors import GatefidWarning
from gatefid.experiment.layers import Layers
from gatefid.experiment.plan import Plan
from gatefid.experiment.settings import Settings, measure_text, prepare_text
from gatefid.quantum.local_cliffords import CLIFFORD_ANGLES, CLIFFORDS

# The letter keeps a spreadsheet from reading a short sequence as a number or a date.
_TOKENS = np.array([f"C{number}" for number in range(len(CLIFFORDS))], object)
_TOKEN_BYTES = float(np.mean([len(token) + 1 for token in _TOKENS]))
_SPREADSHEET_CELL = 32_767
"""The characters that a cell of Excel holds."""
_ROW_BYTES = 40


def table_lines(plan: Plan, settings: Settings) -> Iterator[str]:
    """The heading, and a line for each row. `pass` counts from 1, and is there in a schedule."""
    if settings.layers is not None:
        return _sequence_lines(plan, settings, settings.layers)
    return _setting_lines(plan, settings)


def clifford_lines() -> Iterator[str]:
    """What each name in a column of layers stands for: three angles in radians, in time order."""
    yield "gate,rz_before,rx,rz_after\n"
    for token, angles in zip(_TOKENS, CLIFFORD_ANGLES.tolist(), strict=True):
        yield f"{token},{','.join(map(repr, angles))}\n"


def table_size(settings: Settings) -> float:
    """About how many bytes the table takes."""
    if settings.layers is None:
        return len(settings) * (_ROW_BYTES + 3 * settings.qubits)
    tokens = float((settings.layers.depth + 1).sum()) * settings.qubits
    return len(settings) * _ROW_BYTES + tokens * _TOKEN_BYTES


def _passes(settings: Settings) -> tuple[str, list[str]]:
    if settings.pass_index is None:
        return "", [""] * len(settings)
    return ",pass", [f",{index + 1}" for index in settings.pass_index.tolist()]


def _setting_lines(plan: Plan, settings: Settings) -> Iterator[str]:
    marks_gate = not plan.settings.gated.all()
    heading, passes = _passes(settings)
    yield f"setting,prepare,measure,shots{',gate' * marks_gate}{heading}\n"
    for row, number in enumerate(settings.number.tolist()):
        prepare, measure = prepare_text(settings.prepare[row]), measure_text(settings.measure[row])
        mark = (",yes" if settings.gated[row] else ",no") * marks_gate
        start = f"{plan.setting_id(number)},{prepare},{measure}"
        yield f"{start},{settings.shots[row]}{mark}{passes[row]}\n"


def _sequence_lines(plan: Plan, settings: Settings, layers: Layers) -> Iterator[str]:
    """There is no `prepare` or `measure`, so that a script for single gates cannot run these."""
    heading, passes = _passes(settings)
    columns = "".join(f",layers_q{qubit}" for qubit in range(settings.qubits))
    yield f"setting,depth,gate,shots{heading}{columns}\n"
    longest = 0
    for row, number in enumerate(settings.number.tolist()):
        cells = [" ".join(tokens) for tokens in _TOKENS[layers.of(row).T].tolist()]
        longest = max(longest, *map(len, cells))
        start = f"{plan.setting_id(number)},{layers.depth[row]}"
        mark = "yes" if settings.gated[row] else "no"
        yield f"{start},{mark},{settings.shots[row]}{passes[row]},{','.join(cells)}\n"
    if longest > _SPREADSHEET_CELL:
        warnings.warn(
            f"The deepest sequences take {longest:,} characters a cell, and a spreadsheet may cut "
            f"a cell at {_SPREADSHEET_CELL:,}. Read the table with a program.",
            GatefidWarning,
            stacklevel=2,
        )
