import numpy as np
import pytest

from gatefid.errors import DataError
from gatefid.text.column import Column, Origin
from gatefid.text.numerals import whole_numbers


def read(*cells):
    origin = Origin(name="file", numbers=np.arange(1, len(cells) + 1), may_have_decimal_commas=True)
    return whole_numbers(Column.of("count", cells, origin)).tolist()


@pytest.mark.parametrize(
    "text",
    [
        "1234",
        "+1234",
        "1,234",
        "1234.0",
        "1234,00",
        "1 234",
        "1\u202f234",
        "1’234",
        "1,234.00",
        "1.234,00",
        "1.234e3",
        "1,234E+03",
        "1234.0000000000002",
    ],
)
def test_spellings(text):
    assert read(text, "7", text) == [1234, 7, 1234]


def test_the_column_shows_what_a_mark_means():
    assert read("512.000", "0.000") == [512, 0]
    assert read("512,000", "1488,000") == [512, 1488]
    assert read("512,000", "488") == [512_000, 488]
    assert read("1.234.567", "1,234,567") == [1_234_567] * 2


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (["7", "1.234"], "line 2: the count '1.234' is ambiguous"),
        (["1.000"], "ambiguous"),
        (["512,000", "488,000"], "ambiguous"),
        (["1,234", "0,5"], "not a whole number"),
        (["1,23,4"], "not a number"),
        (["100%"], "not a whole number"),
        (["1e999"], "above the limit"),
        (["10000000000000.1"], "not a whole number"),
    ],
)
def test_refusals(cells, cause):
    with pytest.raises(DataError, match=cause):
        read(*cells)
