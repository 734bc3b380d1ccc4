import json

import numpy as np
import pytest

from gatefid.errors import DataError
from gatefid.files.counts.file import parse_counts
from gatefid.files.counts.sources import as_counts

BENCHMARKING = "randomized benchmarking data.*--protocol amplified"
VOLTAGES = "Averaged voltages cannot be certified.*single shots"


def experiment(**metadata):
    return json.dumps([{"counts": {"0": 9, "1": 1}, "metadata": metadata}])


@pytest.mark.parametrize(
    ("text", "match"),
    [
        ("Tuesday\nn_cliffords;survival probability\n1;0,99\n", BENCHMARKING),
        ("length,seed,outcome,count\n4,0,00,93\n", BENCHMARKING),
        ("m,interleaved,p00\n4,yes,0.9\n", BENCHMARKING),
        ('{"lengths": [1, 8], "survival": [0.99, 0.9]}', BENCHMARKING),
        ('[{"depth": 2, "sequence": 0, "counts": {"0": 7}}]', BENCHMARKING),
        (experiment(xval=5, group="Clifford"), BENCHMARKING),
        (experiment(composite_metadata=[{"xval": 5, "interleaved": True}]), BENCHMARKING),
        ("prep,basis,I (mV),Q (mV),shots\nZ+,Z,1.2,0.4,500\n", VOLTAGES),
        ("prepare,measure,signal\nZ+,Z,0.31\n", VOLTAGES),
        ('[{"prepare": "Z+", "measure": "Z", "I": 0.1, "Q": 0.2}]', VOLTAGES),
        ("prepare,measure,expval,shots\nX+,X,0.96,500\n", "expectation values.*count of each"),
        (experiment(xval=1e-6, sample=1), "not from process tomography"),
        ("setting,depth,sequence,shots\nbcdfghjk-0,4,1,30\n", "no column `outcome`"),
        ("temperature,flux\n1,2\n", "has no header"),
    ],
)
def test_other_kinds_of_data_are_called_what_they_are(text, match):
    with pytest.raises(DataError, match=match):
        parse_counts(text.encode(), "file")


def test_complex_voltages_in_place_of_shots():
    with pytest.raises(DataError, match=VOLTAGES):
        as_counts({("Z+", "Z"): np.array([0.1 + 0.2j, 0.3j])})


def test_voltages_beside_outcomes_do_no_harm():
    counts = parse_counts(b"prepare,measure,I,Q,outcome\nZ+,Z,-0.1,-2,0\nZ+,Z,0.4,1,1\n", "file")
    assert list(counts) == [(0, "0", 1), (0, "1", 1)]
