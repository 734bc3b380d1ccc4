"""The headings that each column of counts may have, as `heading_key` spells them.

The preferred one comes first.
"""

import re

WANTED = (
    "Start the table with `setting,outcome,count`, or for data without a plan with "
    "`prepare,measure,outcome,count` or `prepare,measure` and a column for each outcome."
)
"""The remedy for a table whose header is not understood."""

SETTING = ("setting", "settingid")
PREPARE = ("prepare", "preparation", "prep", "input", "inputstate")
MEASURE = ("measure", "measurement", "meas", "basis", "measurementbasis")
OUTCOME = ("outcome", "bitstring", "bits", "output", "result")
COUNT = ("count", "counts", "occurrences")
FREQUENCY = ("frequency", "freq", "probability", "prob", "fraction")
SHOTS = ("shots", "nshots", "numshots", "totalshots", "total", "ntotal", "totalcounts", "sum", "n")
SHOT_LIST = ("outcomes", "bitstrings", "memory", "samples", "measurements", "results")
"""In a record, a list with an outcome for each shot."""
PASS = ("pass", "passindex", "passno", "passnumber", "passid")


def _numbered(*words: str) -> tuple[str, ...]:
    return tuple(word + end for word in words for end in ("", "id", "no", "number", "index"))


SHOT = _numbered("shot")
RUN = (
    *_numbered("run", "job", "batch", "round", "repeat", "repetition", "rep", "trial"),
    *SHOT,
    *("date", "time", "timestamp"),
)

GROUP = re.compile(
    r"(?:physical|target|control)?(?:qubit|q|pair|edge|coupler|ion|atom|site|gate|target|device"
    r"|backend|chip)s?(?:id|no|name|number|index|label|pair)?"
)
"""A column that says what was tested. Rows that differ in it are never one experiment."""

LEAK = re.compile(
    r"(?:q\d+)?(?:is|n|num|counts?|p|prob|freq)?(?:atoms?|ions?|qubits?|shots)?"
    r"(?:leaked|leaks?|leakage|lost|loss|losses|erased|erasures?)(?:flag|counts?|shots)?"
    r"(?:q?\d+)?"
)

SEQUENCE = re.compile(r"depth|layersq\d+")
"""Columns of exported sequences, which a lab may hand back with its counts."""

REMARK = re.compile(r"(?:note|comment|remark).*")
"""A column that the user marks as holding neither shots nor groups."""
