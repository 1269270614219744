"""A code labelled as no event is null among dates, and a value in a count."""

import pandas as pd
import pytest

import demoframe


def read_back(tmp_path, values, labels):
    path = tmp_path / "coded.dta"
    pd.DataFrame({"x": values}).to_stata(path, write_index=False, value_labels={"x": labels})
    return demoframe.read(path)["x"].to_list()


@pytest.mark.parametrize(
    ("code", "label"),
    [
        (8888, "No birth"),
        (9999, "no such birth"),
        (8888, "Never married"),
        (9997, "Not applicable"),
        (-99, "None"),
        (0, "No birth"),
    ],
)
def test_among_dates_it_is_null(tmp_path, code, label):
    with pytest.warns(demoframe.DataWarning, match=f"x={code} .*labels=False"):
        assert read_back(tmp_path, [890, code, 915], {code: label}) == [890, None, 915]


def test_a_column_of_nothing_else_is_null(tmp_path):
    with pytest.warns(demoframe.DataWarning, match="became null"):
        assert read_back(tmp_path, [8888, 8888], {8888: "No birth"}) == [None, None]


def test_no_births_is_a_count_of_zero(tmp_path):
    assert read_back(tmp_path, [0, 2, 3], {0: "No births"}) == [0, 2, 3]


def test_among_categories_it_is_a_level(tmp_path):
    labels = {1: "Married", 2: "Widowed", -1: "Never married"}
    assert read_back(tmp_path, [1, -1, 2], labels) == ["Married", "Never married", "Widowed"]
