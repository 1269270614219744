"""Files that are vast, or only seem so."""

import subprocess
import sys
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyreadstat
import pytest

from demoframe import DataError, read
from demoframe.files import memory
from demoframe.files.text import delimited

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="the limits are Linux's")


def with_stray_cell(tmp_path, cell, value):
    book = openpyxl.Workbook()
    for row in [["age", "asfr"], [15, 0.1], [20, 0.2]]:
        book.active.append(row)
    book.active[cell] = value
    book.active[cell].number_format = "0.00"
    book.create_sheet("Notes")["A1"] = "Made up"
    book.save(tmp_path / "a.xlsx")
    return tmp_path / "a.xlsx"


@pytest.mark.parametrize("value", ["x", 0, " "])
@pytest.mark.parametrize("column", ["BZ", "XFD"])
def test_a_far_stray_cell_is_located(tmp_path, column, value):
    with pytest.raises(DataError, match=f"row 1,048,576 and column {column}. Delete"):
        read(with_stray_cell(tmp_path, f"{column}1048576", value))


def test_a_far_cell_that_is_only_formatted_does_no_harm(tmp_path):
    assert read(with_stray_cell(tmp_path, "XFD1048576", None)).rows() == [(15, 0.1), (20, 0.2)]


def open_document(path, last_cell):
    """Two rows, and a million empty ones before the last cell."""
    text = '<table:table-cell office:value-type="string" office:string-value="{}"/>'.format
    rows = [text("age") + text("births"), text(15) + text(20)]
    with zipfile.ZipFile(path, "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest/>")
        book.writestr(
            "content.xml",
            '<office:document-content xmlns:office="o" xmlns:table="t">'
            '<table:table table:name="Births">'
            + "".join(f"<table:table-row>{cells}</table:table-row>" for cells in rows)
            + '<table:table-row table:number-rows-repeated="1048573"><table:table-cell/>'
            "</table:table-row><table:table-row>"
            '<table:table-cell table:number-columns-repeated="77"/>'
            + (text(last_cell) if last_cell else "")
            + "</table:table-row></table:table></office:document-content>",
        )
    return path


def test_a_far_stray_cell_in_an_open_document_is_located(tmp_path):
    assert read(open_document(tmp_path / "a.ods", None)).rows() == [(15, 20)]
    with pytest.raises(DataError, match=r"'Births'.*row 1,048,576 and column BZ"):
        read(open_document(tmp_path / "a.ods", "x"))


@pytest.mark.parametrize(
    ("line", "place"),
    [('"say ""a""",2', 'say "a"'), ('5" wide,2', '5" wide'), ('"a\nb,1\nc",2', "a\nb,1\nc")],
)
def test_an_odd_quote_slows_only_its_own_block(read_saved, monkeypatch, line, place):
    slowly, split = [], delimited._split
    monkeypatch.setattr(delimited, "_BLOCK_BYTES", 1)
    monkeypatch.setattr(
        delimited, "_split", lambda text, *rest: slowly.append(len(text)) or split(text, *rest)
    )
    rows = [(f"p{number}", number) for number in range(30_000)]
    lines = [f"{name},{number}" for name, number in rows]
    text = "\n".join(["place,n", *lines[:15_000], line, *lines[15_000:]])
    assert read_saved(text).rows() == [*rows[:15_000], (place, 2), *rows[15_000:]]
    assert sum(slowly) < len(text) / 5


def test_an_open_quote_far_down_is_located(read_saved, monkeypatch):
    monkeypatch.setattr(delimited, "_BLOCK_BYTES", 1)
    with pytest.raises(DataError, match="Row 9002 opens a quote"):
        read_saved("place,n\n" + "a,1\n" * 9000 + '"b,2\n' + "a,1\n" * 9000)


@pytest.mark.parametrize("suffix", ["dta", "sav", "xpt", "parquet"])
def test_columns_are_the_cure_for_a_file_too_large(tmp_path, monkeypatch, suffix):
    frame, path = pd.DataFrame(np.ones((500, 50))).add_prefix("v"), tmp_path / f"a.{suffix}"
    if suffix == "parquet":
        frame.to_parquet(path)
    else:
        getattr(pyreadstat, "write_" + suffix.replace("xpt", "xport"))(frame, str(path))
    monkeypatch.setattr(memory, "_TRIFLE", 0)
    monkeypatch.setattr(memory, "free_memory", lambda: 100_000)
    with pytest.raises(DataError, match=r"GB is free.*columns="):
        read(path)
    assert read(path, columns=["v1", "v2"]).shape == (500, 2)


def test_a_text_file_too_large_can_be_scanned(tmp_path, monkeypatch):
    (tmp_path / "a.csv").write_text("parity\n" + "0\n1\n" * 500)
    monkeypatch.setattr(memory, "_TRIFLE", 0)
    monkeypatch.setattr(memory, "free_memory", lambda: 1000)
    with pytest.raises(DataError, match="scan_csv"):
        read(tmp_path / "a.csv")
    assert pl.scan_csv(tmp_path / "a.csv").fert.ppr().collect()["ppr"][0] == 0.5


@on_linux
@pytest.mark.parametrize(
    ("own", "files"),
    [
        ("0::/jobs/7", {"jobs/7/memory.max": "max", "jobs/memory.max": "1000"}),
        ("4:memory:/docker/7\n3:cpu:/", {"memory/memory.limit_in_bytes": "1000"}),
    ],
    ids=["version 2", "version 1"],
)
def test_a_containers_limit_counts(tmp_path, monkeypatch, own, files):
    monkeypatch.setattr(memory, "_OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(memory, "_GROUPS", tmp_path)
    (tmp_path / "own").write_text(own)
    assert memory.free_memory() > 0
    for name, limit in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(limit)
    assert memory.free_memory() == 0


@on_linux
def test_a_dhs_sized_file_is_refused_under_a_cap_before_its_rows_are_read(tmp_path):
    path = tmp_path / "women.dta"
    women = pd.DataFrame(np.zeros((1, 1000), "i1")).add_prefix("v")
    women.to_stata(path, version=114, write_index=False, byteorder="<")
    with path.open("r+b") as stream:  # A sparse file: its 700,000 rows of zeros take no disk.
        stream.seek(6)
        stream.write((700_000).to_bytes(4, "little"))
        stream.truncate(path.stat().st_size + 699_999 * 1000)
    program = (
        "import resource, sys, psutil, demoframe\n"
        "assert demoframe.read(sys.argv[1], columns='v7').shape == (700_000, 1)\n"
        "cap = psutil.Process().memory_info().vms + 2 * 10**9\n"
        "resource.setrlimit(resource.RLIMIT_AS, (cap, cap))\n"
        "demoframe.read(sys.argv[1])"
    )
    run = subprocess.run([sys.executable, "-c", program, path], capture_output=True, text=True)
    assert "DataError: women.dta: Reading this needs 7.2" in run.stderr
    assert "columns=" in run.stderr
