import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from demoframe import DataError
from demoframe.labels.numbers import parse_numbers


def parsed(values, **options):
    result = parse_numbers(pl.Series("births", values, dtype=pl.String), **options)
    assert (result.name, result.dtype) == ("births", pl.Float64)
    return result.to_list()


@pytest.mark.parametrize(
    ("text", "numbers"),
    [
        ([" 1 ", "2.5", "1e-3", "+4", "−5", ".5", "6."], [1, 2.5, 0.001, 4, -5, 0.5, 6]),
        (["", ".", "..", ":", "NA", "NaN", " n/a ", None, "3"], [None] * 8 + [3]),
        (["0,123", "1,234"], [0.123, 1.234]),
        (["1,234", "1,5"], [1.234, 1.5]),
        (["1,234", "1,234,567"], [1234, 1234567]),
        (["1,234", "0.5"], [1234, 0.5]),
        (["1.234", "1.234,5"], [1234, 1234.5]),
        (["1.234", "1.234.567"], [1234, 1234567]),
        (["1.234", "2.105"], [1.234, 2.105]),
        (["1 234", "1\u00a0234", "1\u202f234,5", "1'234"], [1234, 1234, 1234.5, 1234]),
        (["12,34,567"], [1234567]),
        (["1,5E-03", "Inf"], [0.0015, float("inf")]),
        ([], []),
    ],
)
def test_the_column_settles_its_notation(text, numbers):
    assert parsed(text) == numbers


@pytest.mark.parametrize("text", [["1,234", "12,345"], ["987", "1,234"], ["987", "1.234"]])
def test_an_ambiguous_column_is_refused(text):
    with pytest.raises(DataError, match=r"'births'.*1234 or 1\.234.*decimal="):
        parsed(text)


def test_decimal_settles_an_ambiguous_column():
    assert parsed(["1,234"], decimal=".") == [1234]
    assert parsed(["1,234"], decimal=",") == [1.234]


@pytest.mark.parametrize("bad", ["12-", "55+", "15-19", "5%", "1,2,3", "15 19", "None", "١٢"])
def test_a_value_that_is_no_number_is_named(bad):
    with pytest.raises(DataError, match="'births' must hold numbers") as error:
        parsed(["1", bad])
    assert repr(bad) in str(error.value)


def test_conflicting_marks_are_refused():
    with pytest.raises(DataError, match="mixes decimal points"):
        parsed(["0.5", "0,5"])
    with pytest.raises(DataError, match="Pass decimal=','"):
        parsed(["0,5"], decimal=".")
    with pytest.raises(ValueError, match="decimal must be"):
        parsed(["1"], decimal=";")


@settings(derandomize=True, deadline=None)
@given(
    st.lists(st.integers(-(10**12), 10**12), min_size=1),
    st.sampled_from([",.", ".,", " ,", " .", "'."]),
)
def test_formatted_numbers_come_back(cents, marks):
    text = [f"{n / 100:,.2f}".translate(str.maketrans(",.", marks)) for n in cents]
    assert parsed(text) == [n / 100 for n in cents]


@settings(derandomize=True, deadline=None, max_examples=500)
@given(st.text("0123456789.,+-−eE '", max_size=8))
def test_any_text_parses_or_raises_data_error(text):
    try:
        (number,) = parsed([text])
    except DataError:
        return
    assert (number is not None) == any(character.isdigit() for character in text)
