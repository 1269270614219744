"""Stata and SPSS files."""

import datetime

import pandas as pd
import polars as pl
import pyreadstat
import pytest

from demoframe import DataError, DataWarning, read
from demoframe.files.packages.variables import number_column


@pytest.fixture(params=["dta", "sav"])
def labelled(request, tmp_path):
    def save(columns, labels=None):
        path = tmp_path / f"women.{request.param}"
        write = getattr(pyreadstat, f"write_{request.param}")
        write(pd.DataFrame(columns), str(path), variable_value_labels=labels)
        return path

    return save


@pytest.mark.parametrize(
    ("codes", "labels", "levels", "values"),
    [
        ([2, 1, None], {2: "rural", 1: "urban"}, ["urban", "rural"], ["rural", "urban", None]),
        ([0, 9], {0: "no", 1: "yes", 9: "missing"}, ["no", "yes", "missing"], ["no", "missing"]),
        ([1, 2, 7], {1: "a", 2: "b"}, ["a", "b", "7"], ["a", "b", "7"]),
        ([1, 2], {1: "east", 2: "east"}, ["east (1)", "east (2)"], ["east (1)", "east (2)"]),
        ([3, 0], {0: "0", 1: "1", 2: "2", 3: "3+"}, ["0", "1", "2", "3+"], ["3+", "0"]),
        ([2], {1: "No children", 2: "1 child"}, ["No children", "1 child"], ["1 child"]),
        ([float("nan")], {1: "male", 2: "female"}, ["male", "female"], [None]),
    ],
)
def test_categories_become_enums_in_code_order(labelled, codes, labels, levels, values):
    column = read(labelled({"x": codes}, {"x": labels}))["x"]
    assert (column.dtype, column.to_list()) == (pl.Enum(levels), values)


@pytest.mark.parametrize(
    ("codes", "labels"),
    [
        ([0, 1, 2, 11], {0: "no children"}),
        ([0, 0], {0: "none", 98: "don't know"}),
        ([0, 1, 2], {0: "none", 1: "one", 2: "2 children"}),
        ([0, 12], {0: "no education", 97: "inconsistent"}),
        ([1, 4, 10], {1: "lowest", 10: "highest"}),
        ([0, 30], {0: "Less than 1 year", **{age: str(age) for age in range(1, 99)}, 99: "99+"}),
    ],
)
def test_counts_stay_numbers(labelled, codes, labels):
    column = read(labelled({"x": codes}, {"x": labels}))["x"]
    assert (column.dtype, column.to_list()) == (pl.Int64, codes)


def test_missing_codes_become_null_with_one_warning(labelled):
    path = labelled(
        {"v133": [5, 97, 99, 99], "v201": [98, 0, 1, 2], "weight": [0.5, 1.5, 9.0, 1.0]},
        {"v133": {97: "inconsistent", 99: "Missing"}, "v201": {98: "Don’t know"}},
    )
    with pytest.warns(DataWarning, match=r"v133=99 \('Missing', 2 rows\).*v201=98") as caught:
        frame = read(path)
    assert len([each for each in caught if each.category is DataWarning]) == 1
    assert frame.rows() == [(5, None, 0.5), (None, 0, 1.5), (None, 1, 9), (None, 2, 1)]
    assert read(path, labels=False)["v133"].to_list() == [5, 97, 99, 99]


@pytest.mark.parametrize(("code", "label"), [(96, "at first union"), (6, "6 or more")])
def test_a_code_that_is_no_exact_value_is_named(labelled, code, label):
    with pytest.warns(DataWarning, match=f"stay numbers.*{label}"):
        column = read(labelled({"x": [3, 4, code]}, {"x": {code: label}}))["x"]
    assert column.to_list() == [3, 4, code]


@pytest.mark.parametrize("label", ["Bang Na", "NA KLANG", "na hang", "DK", "NA", "Niu"])
def test_a_name_that_looks_like_missing_is_kept(labelled, label):
    codes = [10, 11, 12, 13, 47, 47, 48]
    assert read(labelled({"x": codes}, {"x": {47: label}}))["x"].to_list() == codes


@pytest.mark.parametrize("code", [14, 500])
def test_a_place_is_kept_whatever_its_code(labelled, code):
    codes = [10, 11, 12, 13, code]
    assert read(labelled({"x": codes}, {"x": {code: "Bang Na"}}))["x"].to_list() == codes


def test_a_label_that_only_mentions_a_missing_word_is_kept_and_named(labelled):
    with pytest.warns(DataWarning, match="stay numbers.*Refuse collector"):
        frame = read(labelled({"x": [10, 11, 12, 13]}, {"x": {12: "Refuse collector"}}))
    assert frame["x"].to_list() == [10, 11, 12, 13]


@pytest.mark.parametrize(
    ("code", "label"),
    [
        (99, "NA"),
        (98, "dk"),
        (98, "DK/NA"),
        (9, "NA (never married)"),
        (0, "NIU (not in universe)"),
        (199, "Days: number missing"),
        (5000, "DK exact number"),
        (150, "Missing"),
    ],
)
def test_a_code_said_to_be_missing_is_null(labelled, code, label):
    with pytest.warns(DataWarning, match="became null"):
        frame = read(labelled({"x": [100, 101, 302, code]}, {"x": {code: label}}))
    assert frame["x"].to_list() == [100, 101, 302, None]


def test_null_values_name_codes_or_labels(labelled):
    path = labelled(
        {"b3_01": [1300, 8888], "v025": [1, 3], "v201": [2, 3]}, {"v025": {1: "urban", 3: "away"}}
    )
    assert read(path, null_values={"B3_*": 8888, "v025": 3}).row(1) == (None, None, 3)
    assert read(path, null_values="away", labels=False).row(1) == (8888, None, 3)


def test_text_dates_and_late_values(labelled):
    born = datetime.date(1980, 2, 29)
    columns = {"caseid": "  1  2", "iso": "NA", "born": born, "b3": [None] * 500 + [1300.5]}
    assert read(labelled(columns)).row(-1) == ("  1  2", "NA", born, 1300.5)


def test_only_the_chosen_columns_are_loaded(labelled, monkeypatch):
    path = labelled({"v012": [30], "v201": [2], "b3_01": [1300], "b3_02": [1280]})
    loaded = []

    def spy(name, *values):
        loaded.append(name)
        return number_column(name, *values)

    for module in "readstat", "stata":
        monkeypatch.setattr(f"demoframe.files.packages.{module}.number_column", spy)
    assert read(path, columns=["B3_*", "V201"]).columns == ["b3_01", "b3_02", "v201"]
    assert loaded == ["b3_01", "b3_02", "v201"]
    with pytest.raises(DataError, match=r"no column 'v2011'\. Did you mean 'v201'"):
        read(path, columns=["v2011"])


def test_stata_extended_missing_values_are_null(tmp_path):
    pyreadstat.write_dta(
        pd.DataFrame({"n": [3, "a"], "sex": ["b", 1]}),
        str(tmp_path / "a.dta"),
        missing_user_values={"n": ["a"], "sex": ["b"]},
        variable_value_labels={"n": {"a": "refused"}, "sex": {1: "male", "b": "skipped"}},
    )
    assert read(tmp_path / "a.dta").rows() == [(3, None), (None, "male")]


def test_spss_user_missing_values_are_null(tmp_path):
    pyreadstat.write_sav(
        pd.DataFrame({"n": [3, 95], "sex": [9, 1], "place": ["u", "?"]}),
        str(tmp_path / "a.sav"),
        missing_ranges={"n": [{"lo": 90, "hi": 99}], "sex": [9], "place": ["?"]},
        variable_value_labels={"sex": {1: "male", 9: "skipped"}, "place": {"u": "urban"}},
    )
    with pytest.warns(DataWarning, match=r"n=95.*sex=9.*place=\?"):
        frame = read(tmp_path / "a.sav")
    assert frame.rows() == [(3, None, "urban"), (None, "male", None)]
    assert frame.schema["sex"] == pl.Enum(["male"])


@pytest.mark.parametrize("version", [114, 117, 118, 119])
def test_stata_versions(tmp_path, version):
    frame = pd.DataFrame({"place": pd.Categorical(["Bénin"]), "age": pd.array([49], "int8")})
    frame.to_stata(tmp_path / "a.dta", version=version, write_index=False)
    assert read(tmp_path / "a.dta").select("place", pl.col("age") * 12).rows() == [("Bénin", 588)]
