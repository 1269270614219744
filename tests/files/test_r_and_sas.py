"""Files that R wrote: saved/write.R has their values."""

import datetime
from pathlib import Path

import polars as pl
import pytest

from demoframe import DataError, DataWarning, read

SAVED = Path(__file__).parent / "saved"
WORKSPACE = SAVED / "workspace.RData"
WOMEN = {
    "caseid": ["  1  2", "Bénin", None],
    "age": [25, None, 49],
    "weight": [0.5, None, 1.25],
    "born": [datetime.date(1980, 2, 29), datetime.date(1959, 12, 31), None],
}


@pytest.mark.parametrize("name", ["women.rds", "women.rda"])
def test_each_kind_of_r_vector(name):
    women = read(SAVED / name)
    assert women.to_dict(as_series=False) == WOMEN | {
        "ceb": [0, 3, None],
        "married": [True, None, False],
        "place": ["urban", None, "rural"],
        "seen": [datetime.datetime(2015, 1, 1, 0, 30), None, datetime.datetime(2015, 6, 30, 23)],
    }
    assert women.select("age", "ceb", "place").dtypes == [
        pl.Int64,
        pl.Int64,
        pl.Enum(["urban", "rural", "camp"]),
    ]


@pytest.mark.parametrize("name", ["women.xpt", "women.sas7bdat"])
def test_sas_files(name):
    assert read(SAVED / name).to_dict(as_series=False) == WOMEN | {"cmc": [1300, 1301, None]}


@pytest.mark.parametrize("suffix", ["rds", "rda", "xpt", "sas7bdat"])
def test_columns_and_null_values_whatever_the_file_is_called(read_saved, suffix):
    content = (SAVED / f"women.{suffix}").read_bytes()
    frame = read_saved(content, "download", columns=["WEI*", "Age"], null_values={"age": 49})
    assert frame.rows() == [(0.5, 25), (None, None), (1.25, None)]


@pytest.mark.parametrize("suffix", ["rds", "rda", "xpt", "sas7bdat"])
def test_a_cut_file_is_refused(read_saved, suffix):
    content = (SAVED / f"women.{suffix}").read_bytes()
    with pytest.raises(DataError, match="fresh copy"):
        read_saved(content[:-50], f"women.{suffix}")


def test_several_data_frames_are_named_with_a_cure_that_works():
    with pytest.raises(DataError, match=r"'compact', 'nested\$empty'.*table='rates'"):
        read(WORKSPACE)
    assert read(WORKSPACE, table="rates").fert.tfr().item() == pytest.approx(1.5)
    assert read(WORKSPACE, table="nested$empty").shape == (0, 2)
    with pytest.raises(DataError, match="no data frame 'note'"):
        read(WORKSPACE, table="note")


def test_row_names_and_compact_vectors():
    assert read(WORKSPACE, table="compact").to_dict(as_series=False) == {
        "rownames": ["Peru", "Chad", "Mali"],
        "id": [1, 2, 3],
        "text": ["4", "5", "6"],
    }


def test_a_falling_sequence_is_whole_and_a_missing_number_is_no_text():
    assert read(SAVED / "compact.rds").rows() == [
        (17, "7", "0.5"),
        (16, None, "2"),
        (15, "9", None),
    ]


def test_havens_labels_count_as_in_stata():
    with pytest.warns(DataWarning, match="v201=98.*v133=95"):
        frame = read(WORKSPACE, table="labelled")
    assert frame.rows() == [("rural", 3, 5), ("urban", None, 12), ("rural", None, None)]
    assert read(WORKSPACE, table="labelled", labels=False).row(1) == (1, 98, 12)


def test_what_is_no_flat_table_is_refused():
    with pytest.raises(DataError, match=r"no data frame.*as\.data\.frame"):
        read(SAVED / "matrix.rds")
    with pytest.raises(DataError, match=r"'all' is a list.*columns="):
        read(WORKSPACE, table="nested$odd")
    assert read(WORKSPACE, "n", table="nested$odd").rows() == [(1,), (2,)]


def test_two_data_sets_in_a_transport_file_are_never_pooled(read_saved):
    content = (SAVED / "women.xpt").read_bytes()
    with pytest.raises(DataError, match="several data sets"):
        read_saved(content + content[240:], "two.xpt")
