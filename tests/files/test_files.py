"""Paths, options and broken files, and the real downloads."""

import gzip

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from demoframe import DataError, DataWarning, read


@pytest.mark.parametrize(
    ("content", "name", "cause"),
    [
        (b"", "a.csv", "empty"),
        (b" \n\n", "a.csv", "No table"),
        (b"<!DOCTYPE html><title>Log in</title>", "a.txt", "web page"),
        (b"\x89PNG\r\n\x1a\n\x01\x02", "a.csv", "encoding"),
        (b"PK\x03\x04 and so on", "a.zip", "Unpack"),
        (b"PK\x03\x04 and so on", "a.xlsx", "workbook can't be opened"),
        (b"version https://git-lfs.github.com/spec/v1\nsize 12345\n", "a.xlsx", "git lfs pull"),
        (b"404: Not Found\n", "a.xlsx", "no workbook"),
        (b"Access denied, log in\nContact us, thanks\n", "a.xls", "no workbook"),
        (b'{"error": 404}', "a.csv", "JSON"),
        (b"<stata_dta><header>", "a.dta", "Stata file can't be read"),
        (b"$FL2 and so on", "a.sav", "SPSS file can't be read"),
        (b"PAR1 and so on", "a.parquet", "no sound Parquet"),
        (gzip.compress(b"a,b\n1,2\n", mtime=0)[:-9], "a.csv.gz", "Unpacking failed"),
        (gzip.compress(b"X\n", mtime=0), "a.rds", "R file can't be read"),
        (b"SPSS PORT FILE", "a.por", "Save the data as"),
    ],
)
def test_a_broken_file_is_named_with_its_cause(read_saved, content, name, cause):
    with pytest.raises(DataError, match=f"{name}: .*{cause}"):
        read_saved(content, name)


@pytest.mark.parametrize(
    "option",
    [
        {"decimal": ";"},
        {"separator": ";;"},
        {"encoding": "klingon"},
        {"header_row": 0},
        {"labels": "no"},
        {"labels": False},
        {"sheet": "Peru"},
        {"columns": []},
        {"columns": [0]},
    ],
)
def test_a_bad_option_is_refused(read_saved, option):
    with pytest.raises(ValueError, match=next(iter(option))):
        read_saved("a,b\n1,2\n", **option)


def test_only_local_files_are_read(tmp_path):
    with pytest.raises(ValueError, match="local file"):
        read((tmp_path / "a.csv").as_uri())
    with pytest.raises(FileNotFoundError):
        read(tmp_path / "a.csv")


def test_text_named_as_a_workbook_is_text(read_saved):
    assert read_saved("a\tb\n1\t2\n", "export.xls").rows() == [(1, 2)]
    assert read_saved("a  b\n1  2\n", "export.xls").rows() == [(1, 2)]


def test_parquet_comes_back_as_stored(tmp_path):
    frame = pl.DataFrame({"Age": ["007"], "n": pl.Series([1], dtype=pl.Int8), "x": [0.5]})
    path = tmp_path / "copy [2].PARQUET"
    frame.write_parquet(tmp_path / "a")
    (tmp_path / "a").rename(path)
    assert_frame_equal(read(path), frame)
    assert_frame_equal(read(path, columns=["N", "age"]), frame.select("n", "Age"))


def test_real_stata_file_equals_its_parquet_twin(shared):
    with pytest.warns(DataWarning, match="v133=99"):
        women = read(shared / "data/dhs/women.dta")
    twin = pl.read_parquet(shared / "data/dhs/women.parquet")
    twin = twin.with_columns(pl.col("v133").replace(99, None)).cast(
        {pl.Int8: pl.Int64, pl.Int16: pl.Int64, pl.Int32: pl.Int64}
    )
    assert_frame_equal(women, twin)
    assert read(shared / "data/dhs/births.parquet").join(women, on="caseid").height == 23666


def test_real_csv_and_parquet_files_read_as_in_polars(shared):
    paths = [*shared.glob("data/*/*.csv"), *shared.glob("data/*/*.parquet")]
    assert len(paths) >= 8
    for path in paths:
        is_csv = path.suffix == ".csv"
        plain = pl.read_csv(path, infer_schema_length=None) if is_csv else pl.read_parquet(path)
        assert read(path).to_dict(as_series=False) == plain.to_dict(as_series=False), path


def test_real_hfd_and_hmd_files_keep_every_cell(shared):
    paths = list(shared.glob("data/h[fm]d/*.txt"))
    assert len(paths) >= 8
    for path in paths:
        names, *rows = (line.split() for line in path.read_text().splitlines()[2:] if line.strip())
        frame = read(path)
        assert frame.columns == names
        for column, cells in zip(frame, zip(*rows, strict=True), strict=True):
            is_label = column.name == "Age" and cells[-1].endswith("+")
            convert = str if is_label else float
            assert column.to_list() == [None if cell == "." else convert(cell) for cell in cells]


def test_real_eurostat_file_keeps_every_cell(shared):
    path = shared / "data/eurostat/estat_demo_frate.tsv"
    (_, *years), *rows = (line.split("\t") for line in path.read_text().splitlines())
    expected = set()
    for key, *cells in rows:
        for year, (value, flag) in zip(years, (cell.split(" ") for cell in cells), strict=True):
            number = None if value == ":" else float(value)
            expected.add((*key.split(","), int(year), number, flag or None))
    frame = read(path)
    assert frame.height == len(expected)
    assert set(frame.rows()) == expected
