"""Sound data of kinds that cannot be certified: what each is called, and what to do instead."""

import re
from collections.abc import Iterable, Mapping

from gatefid.errors import DataError
from gatefid.files.counts import headings
from gatefid.text.table import has_any, heading_key
from gatefid.text.unread import listed

_LENGTH = re.compile(
    r"(?:rb|seq|sequence|circuit|clifford|cycle)?(?:depth|length|len)s?|m|xval"
    r"|(?:n|num|numberof)?(?:cliffords?|cycles)"
)
_BENCHMARK = re.compile(r"(?:is)?interleaved?.*|.*surviv.*|.*clifford.*|rb.*")
_SEQUENCE_DATA = re.compile(
    r"(?:seq|sequence|seed|sample|randomi[sz]ation|circuit)s?(?:i|id|idx|index|no|number)?"
    r"|success.*|p(?:0+|g+)"
)
_VOLTAGE = re.compile(
    r"(?:avg|mean|average)?(?:i|iq|real|imag|voltage|volts?|signal|magnitude|s21)"
    r"(?:avg|mean)?(?:[mu]?v|au)?(?:q?\d+)?"
)
_EXPECTATION = re.compile(r"expectation(?:value)?s?|expvals?|evs?|parity")


def refuse_other_data(fields: Iterable[object], name: str) -> None:
    """Say what data is, if its headings or keys show a known kind. Call this where no counts are.

    Args:
        fields: The headings of a table, or the keys of a record.
        name: What messages call the data.
    """
    keys = {heading_key(str(field)): str(field) for field in fields}
    if _is_benchmarking(list(keys)):
        raise DataError(
            f"{name} looks like randomized benchmarking data. It cannot be certified: that needs "
            "sequences which gatefid drew, with their plan.",
            "Measure the sequences of `gatefid plan TARGET --protocol amplified`, which are much "
            "like those of interleaved benchmarking. If you kept each circuit with its counts, "
            "gatefid.diagnose(target, data=[(circuit, counts), ...]) fits the gate's errors.",
        )
    if has_any(keys, headings.OUTCOME + headings.COUNT):
        return
    if any(map(_VOLTAGE.fullmatch, keys)):
        found = [keys[key] for key in keys if key == "q" or _VOLTAGE.fullmatch(key)]
        raise voltages_error(f"{name} has readout voltages, under {listed(found)}, and no outcomes")
    if found := [keys[key] for key in keys if _EXPECTATION.fullmatch(key)]:
        raise DataError(
            f"{name} has expectation values, under {listed(found)}, and no outcomes. An interval "
            "needs the counts behind them.",
            "Give the count of each outcome, as `prepare,measure,outcome,count`.",
        )


def refuse_other_record(record: object, name: str) -> None:
    """`refuse_other_data` for a dictionary, with the metadata that qiskit-experiments adds."""
    if not isinstance(record, Mapping):
        return
    metadata = record.get("metadata")
    fields = list(record)
    if isinstance(metadata, Mapping):
        fields += [*metadata, metadata.get("group")]
    refuse_other_data(fields, name)


def voltages_error(finding: str) -> DataError:
    return DataError(
        f"{finding}. Averaged voltages cannot be certified, since an interval needs to know how "
        "many shots gave each outcome.",
        "Record single shots, assign each to 0 or 1 with your discriminator, and give those "
        "outcomes or their counts.",
    )


def _is_benchmarking(keys: list[str]) -> bool:
    if has_any(keys, headings.SETTING + headings.PREPARE):
        return False  # gatefid's own sequences have a depth too
    lengths = [key for key in keys if _LENGTH.fullmatch(key)]
    if any(map(_BENCHMARK.fullmatch, keys)):
        return bool(lengths)
    # In qiskit-experiments any sweep has an `xval`, so that alone shows nothing.
    return any(key != "xval" for key in lengths) and any(map(_SEQUENCE_DATA.fullmatch, keys))
