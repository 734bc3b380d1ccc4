"""The process-tomography records of qiskit-experiments.

In a record's metadata, `p_idx[i]` and `m_idx[i]` choose the input and the basis of qubit i, whose
result is classical bit `clbits[i]`, counted from the right of an outcome.
"""

import re
from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any

from gatefid.errors import DataError
from gatefid.files.counts.entries import Entry, entry_rows
from gatefid.files.counts.other_data import refuse_other_record
from gatefid.files.counts.rows import CountRows

_FOUR_INPUTS = ("Z+", "Z-", "X+", "Y+")
_SIX_INPUTS = ("Z+", "Z-", "X+", "X-", "Y+", "Y-")
_INPUTS = {"PauliPreparationBasis": _FOUR_INPUTS, "Pauli6PreparationBasis": _SIX_INPUTS}
_BASES = ("Z", "X", "Y")
_USE_PAULI = (
    "Use PauliMeasurementBasis with PauliPreparationBasis or Pauli6PreparationBasis, or write "
    "the counts as a table `prepare,measure,outcome,count`."
)
_USE_CHILD = (
    "Give one of them, as `experiment_data.child_data()[i]`. An analysis with "
    "flatten_results=False fills that list."
)


def is_tomography_record(item: object) -> bool:
    """Whether `item` is a record of tomography, or of a composite experiment that may hold it."""
    metadata = item.get("metadata") if isinstance(item, Mapping) else None
    return isinstance(metadata, Mapping) and any(
        key in metadata for key in ("p_idx", "m_idx", "composite_metadata")
    )


def experiment_rows(data: Any, name: str) -> CountRows:
    """The rows of an ExperimentData, which unlike its records knows its bases and qubits."""
    data.block_for_results()
    _check_qubits(data.metadata)
    return record_rows(data.data(), name, _inputs_of(data.experiment))


def record_rows(
    records: Sequence[Any], name: str, inputs: Sequence[str] | None = None
) -> CountRows:
    """The rows of a list of records. Unknown `inputs` are the six only if an index needs them."""
    found: list[tuple[str, Any, Any]] = []
    experiments = set()
    for number, record in enumerate(records, 1):
        place = f"record {number}"
        metadata, experiment = _innermost(record, f"{name}, {place}")
        if "state_label" in metadata and "m_idx" not in metadata:
            continue
        if "m_idx" not in metadata:
            refuse_other_record({"metadata": metadata}, name)
        _check_record(record, metadata, f"{name}, {place}")
        found.append((place, record, metadata))
        experiments.add(experiment)
    if len(experiments) > 1:
        raise DataError(f"There are {len(experiments)} experiments in {name}.", _USE_CHILD)
    notes = []
    if len(found) < len(records):
        notes.append(
            f"The {len(records) - len(found)} readout-mitigation records in {name} were not used. "
            "Give a calibration to correct readout errors."
        )
    if any(metadata.get("cond_clbits") for _, _, metadata in found):
        notes.append(f"The counts in {name} were added up over their conditional bits.")
    if inputs is None:
        highest = max((max(metadata["p_idx"]) for _, _, metadata in found), default=0)
        inputs = _FOUR_INPUTS if highest < len(_FOUR_INPUTS) else _SIX_INPUTS
    return entry_rows([_entry(*item, inputs, name) for item in found], name, notes)


def _inputs_of(experiment: Any) -> Sequence[str] | None:
    if hasattr(experiment, "component_experiment"):
        return next(filter(None, map(_inputs_of, experiment.component_experiment())), None)
    # The experiment keeps its bases in no public attribute once its analysis is turned off.
    preparation = getattr(experiment, "_prep_circ_basis", None)
    measurement = getattr(experiment, "_meas_circ_basis", None)
    for basis, known in ((preparation, _INPUTS), (measurement, ["PauliMeasurementBasis"])):
        if basis is not None and type(basis).__name__ not in known:
            raise DataError(
                f"The experiment's basis {basis.name} is not a Pauli basis.", _USE_PAULI
            )
    return _INPUTS.get(type(preparation).__name__)


def _check_qubits(metadata: Mapping[str, Any]) -> None:
    for component in metadata.get("component_metadata", ()):
        _check_qubits(component)
    prepared, measured = metadata.get("p_qubits"), metadata.get("m_qubits")
    if prepared and measured:
        in_order = [
            qubit for qubit in metadata.get("physical_qubits", prepared) if qubit in prepared
        ]
        if not list(prepared) == list(measured) == in_order:
            raise DataError(
                f"The experiment prepares qubits {prepared} and measures qubits {measured}, so "
                "it is unclear which is which qubit of the target.",
                "Run it without reordering by preparation_indices or measurement_indices, or pass "
                "`experiment_data.data()` and a target that includes the reordering.",
            )


def _innermost(record: object, where: str) -> tuple[Mapping[str, Any], str]:
    """A record's own metadata, and its place in any batch of experiments."""
    metadata = record.get("metadata") if isinstance(record, Mapping) else None
    path = ""
    while isinstance(metadata, Mapping) and "composite_metadata" in metadata:
        parts = metadata["composite_metadata"]
        if not isinstance(parts, list) or len(parts) != 1 or metadata.get("composite_clbits"):
            raise DataError(f"{where}: it holds experiments that ran in parallel.", _USE_CHILD)
        path += str(metadata.get("composite_index"))
        metadata = parts[0]
    return metadata if isinstance(metadata, Mapping) else {}, path


def _is_indices(value: object) -> bool:
    return (
        isinstance(value, list | tuple)
        and len(value) > 0
        and all(isinstance(index, Integral) and int(index) >= 0 for index in value)
    )


def _check_record(record: Any, metadata: Mapping[str, Any], where: str) -> None:
    for key in ("m_idx", "p_idx"):
        if not _is_indices(metadata.get(key)):
            raise DataError(
                f"{where}: its metadata has no list of indices {key}.",
                "Give the records of process tomography. State tomography does not test a gate.",
            )
    qubits = len(metadata["m_idx"])
    clbits = metadata.get("clbits") or list(range(qubits))
    if (
        not _is_indices(clbits)
        or not len(metadata["p_idx"]) == len(set(clbits)) == len(clbits) == qubits
    ):
        raise DataError(
            f"{where}: p_idx, m_idx and clbits are not for the same number of qubits.",
            "Prepare and measure every qubit of the gate.",
        )
    if not isinstance(record.get("counts"), Mapping):
        raise DataError(f"{where}: it has no counts.", "Run the experiment with meas_level=2.")


def _entry(place: str, record: Any, metadata: Any, inputs: Sequence[str], name: str) -> Entry:
    where = f"{name}, {place}"
    if max(metadata["p_idx"]) >= len(inputs) or max(metadata["m_idx"]) >= len(_BASES):
        raise DataError(f"{where}: p_idx or m_idx is out of range for a Pauli basis.", _USE_PAULI)
    prepare = "".join(inputs[index] for index in metadata["p_idx"])
    measure = "".join(_BASES[index] for index in metadata["m_idx"])
    counts = record["counts"]
    clbits = list(metadata.get("clbits") or range(len(measure)))
    if clbits != list(range(len(measure))):
        counts = _marginal(counts, clbits, where)
    return Entry(
        place=place,
        counts=counts,
        labels=(prepare, measure),
        run=str(record.get("job_id")),
        shots=str(record.get("shots") or ""),
        in_qiskit_order=True,
    )


def _marginal(counts: Mapping[Any, Any], clbits: list[int], where: str) -> dict[str, int]:
    """The counts of `clbits` alone, with the first of them rightmost."""
    marginal: dict[str, int] = {}
    for key, count in counts.items():
        text = str(key).replace(" ", "").lower()
        is_bits = re.fullmatch("[01]+", text) and len(text) > max(clbits)
        if not (is_bits or re.fullmatch("0x[0-9a-f]+", text)):
            raise DataError(
                f"{where}: the outcome {key!r} does not have the bits {clbits}.",
                "Give the records as qiskit-experiments made them.",
            )
        if not isinstance(count, Integral | float) or float(count) < 0 or float(count) % 1 != 0:
            raise DataError(
                f"{where}: the count {count!r} is not a whole number of shots.",
                "Give the raw counts, before any correction.",
            )
        value = int(text, 2 if is_bits else 16)
        outcome = "".join(str(value >> clbit & 1) for clbit in reversed(clbits))
        marginal[outcome] = marginal.get(outcome, 0) + int(count)
    return marginal
