"""One circuit's results, in any form that Python holds them, as a dictionary of counts."""

import re
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from gatefid.arrays import Array, distinct_rows
from gatefid.errors import DataError
from gatefid.experiment.counts import LEAKED
from gatefid.experiment.settings import bits_text
from gatefid.files.counts.other_data import voltages_error
from gatefid.targets.frameworks import is_from
from gatefid.text.unread import listed

_FORMS = (
    'Give one dictionary from outcome to count, such as {"00": 512, "11": 488}, a list of bit '
    "strings, or an array of bits with a row for each shot and a column for each qubit."
)


def holds_results(value: object) -> bool:
    return (
        isinstance(value, Mapping | list | tuple | np.ndarray)
        or is_from(value, "qiskit", "BitArray")
        or is_from(value, "cirq", "Result")
    )


def unwrapped(results: Any) -> Any:
    """Cirq's `run_batch` gives each circuit's result in a list of its own."""
    is_single = isinstance(results, list | tuple) and len(results) == 1
    return results[0] if is_single and is_from(results[0], "cirq", "Result") else results


def count_table(results: Any, qubits: int | None, where: str) -> Mapping[Any, Any]:
    """The count of each outcome, with its bits in the order in which `results` has them."""
    if is_from(results, "qiskit", "BitArray") and results.size == 1:
        results = results.get_counts()
    elif is_from(results, "qiskit", "Counts"):
        # Qiskit writes no leading zeros for counts that were built from numbers alone.
        is_unsized = results.memory_slots is None and results.int_raw is not None
        results = results.hex_outcomes() if is_unsized else results
    elif is_from(results, "cirq", "Result"):
        results = _measured_bits(results.records, where)
    if isinstance(results, Mapping):
        return results
    if isinstance(results, list | tuple | np.ndarray) and getattr(results, "ndim", 1) > 0:
        if all(isinstance(shot, str) for shot in results):
            return Counter(map(str, results))
        if (bits := _bit_array(results, qubits)) is not None:
            first, group = distinct_rows(bits)
            return dict(zip(map(bits_text, bits[first]), np.bincount(group), strict=True))
    if isinstance(results, np.ndarray) and results.dtype.kind == "c":
        raise voltages_error(f"{where}: these are complex readout voltages, and not outcomes")
    kind = "an array" if isinstance(results, np.ndarray) else f"a {type(results).__name__}"
    raise DataError(f"{where}: the counts are {kind}, and not one of outcomes.", _FORMS)


def _bit_array(results: Any, qubits: int | None) -> Array | None:
    try:
        bits = np.asarray(results)
    except ValueError:  # rows of unequal length
        return None
    if bits.ndim == 1 and qubits in (None, 1):
        bits = bits[:, None]
    is_table = bits.ndim == 2 and bits.size and bits.dtype.kind in "biuf"
    if not is_table or qubits not in (None, bits.shape[1]):
        return None
    return bits.astype(np.uint8) if np.isin(bits, (0, 1, LEAKED)).all() else None


def _measured_bits(records: Mapping[str, Array], where: str) -> Array:
    """The bits under a Cirq result's one key, or under keys that end in their qubits' numbers."""
    numbered = [re.fullmatch(r"(\D*)(\d+)\)?", key) for key in records]
    order = sorted((match[1], int(match[2]), match[0]) for match in numbered if match)
    is_by_qubit = (
        len(order) == len(records)
        and len({stem for stem, _, _ in order}) == 1
        and all(bits.shape[2] == 1 for bits in records.values())
    )
    if (len(records) != 1 and not is_by_qubit) or any(b.shape[1] != 1 for b in records.values()):
        raise DataError(
            f"{where}: the measurements {listed(records)} do not show which bit is which qubit.",
            "Measure all the qubits once, under one key and in the target's order, or pass "
            "`result.measurements[key]`.",
        )
    keys = [key for _, _, key in order] if is_by_qubit else list(records)
    return np.concatenate([records[key][:, 0] for key in keys], axis=1)
