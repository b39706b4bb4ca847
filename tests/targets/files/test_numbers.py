import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from model.errors import InputError
from targets.files import NumberFormat, find_year
from targets.files.numbers import unambiguous_text


def read(cells, delimiter=","):
    written = NumberFormat.detect(cells, delimiter)
    return [written.parse(cell) for cell in cells]


@pytest.mark.parametrize(
    ("cells", "delimiter", "expected"),
    [
        (["1.234", "12"], ",", [1.234, 12]),
        (["1,234", "12.5"], ",", [1234, 12.5]),
        (["1,234", "1,234,567"], "\t", [1234, 1234567]),
        (["1,234", "12,5"], ";", [1.234, 12.5]),
        (["1,234", "0,125"], "\t", [1.234, 0.125]),
        (["1.234", "2.345,5"], ";", [1234, 2345.5]),
        (["1.234", "4591.2"], ";", [1.234, 4591.2]),
        (["1 234,5", "1\u00a0234", "1\u202f234"], ";", [1234.5, 1234, 1234]),
        (["1'234.5", "12,34,567.5"], ",", [1234.5, 1234567.5]),
        (["1,5E+03", ",5"], ";", [1500, 0.5]),
        (["\u22123", "(4.5)", " +2 "], ",", [-3, -4.5, 2]),
    ],
)
def test_the_file_settles_how_a_number_is_read(cells, delimiter, expected):
    assert read(cells, delimiter) == expected


@pytest.mark.parametrize(
    ("cells", "delimiter", "cause"),
    [
        (["1,234", "12"], ",", "ambiguous"),
        (["1,234", "12"], ";", "ambiguous"),
        (["1.234", "12"], ";", "ambiguous"),
        (["1,234", "4591.2"], ",", "ambiguous"),  # this file does not group its thousands
        (["12,5", "1.5", "2.5"], "\t", "decimal point"),
        (["1,23,4"], ",", "not a number"),
        (["inf"], ",", "not a number"),
        (["1_000"], ",", "not a number"),
        (["1e999"], ",", "too large"),
    ],
)
def test_a_doubtful_number_is_refused(cells, delimiter, cause):
    with pytest.raises(InputError, match=cause):
        read(cells, delimiter)


@pytest.mark.parametrize("mark", ["", " ", "..", "--", "NA", "n/a", "#N/A", "NaN", "x", "c", ":"])
def test_marks_for_missing_are_never_zero(mark):
    assert math.isnan(NumberFormat().parse(mark))


@pytest.mark.parametrize(
    "text", ["2015", " 2015.0", "Y2015", "2015 [YR2015]", "2015*", "2015-01-01", "2,015"]
)
def test_years(text):
    assert find_year(text) == 2015


@pytest.mark.parametrize("text", ["15", "2015.5", "2015-06-01", "2015-2020", "1066", "9999"])
def test_not_years(text):
    assert find_year(text) is None


@settings(derandomize=True, database=None, deadline=None)
@given(st.floats(allow_nan=False, allow_infinity=False) | st.just(1.234))
def test_a_stored_number_comes_back_exactly_whatever_else_is_known(value):
    assert NumberFormat(None).parse(unambiguous_text(value)) == value
