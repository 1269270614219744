"""Zips and compressed files."""

import bz2
import gzip
import io
import lzma
import re
import zipfile

import pandas as pd
import pytest

from demoframe import DataError

CSV, ROWS = b"age,births\n15,20\n20,60\n", [(15, 20), (20, 60)]


def zipped(files):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return stream.getvalue()


def saved_by(method):
    stream = io.BytesIO()
    index = {"write_index" if method == "to_stata" else "index": False}
    getattr(pd.read_csv(io.BytesIO(CSV)), method)(stream, **index)
    return stream.getvalue()


@pytest.mark.parametrize(
    "files",
    [
        {"rates.csv": CSV},
        {"rates": CSV},
        {"data/": "", "data/rates.txt": CSV, "README.txt": "Hi", "__MACOSX/data/._rates.txt": "?"},
        {"13100418.csv": CSV, "13100418_MetaData.csv": "a,b\n1,2\n"},
        {"ZZIR62FL.DTA": saved_by("to_stata")}
        | dict.fromkeys(
            ["ZZIR62FL.DO", "ZZIR62FL.MAP", "ZZIR62FL.FRQ", "ZZIR62.DOC", "a.txt"], "?"
        ),
        {"rates.xlsx": saved_by("to_excel"), "guide.pdf": "?"},
        {"inner.zip": zipped({"rates.csv.gz": gzip.compress(CSV)})},
        {"../../rates.csv": CSV},
    ],
    ids=["alone", "bare", "Mac", "Canada", "DHS", "workbook", "nested", "parents"],
)
def test_the_one_data_file_in_a_zip_is_read(read_saved, files):
    assert read_saved(zipped(files), "download.ZIP").rows() == ROWS


def test_several_data_files_are_named_with_a_cure_that_works(read_saved):
    content = zipped({"MICS/wm.csv": CSV, "MICS/bh.csv": "id,n\n1,2\n"})
    with pytest.raises(DataError, match=r"wm\.csv.*bh\.csv.*member=") as error:
        read_saved(content, "a.zip")
    member = re.search("member='(.*)'", str(error.value))[1]
    assert read_saved(content, "a.zip", member=member).rows() == ROWS
    assert read_saved(content, "a.zip", member="BH.CSV", columns="n").rows() == [(2,)]
    with pytest.raises(DataError, match=r"must name one of its files.*wm\.csv"):
        read_saved(content, "a.zip", member="hh.csv")


def test_a_member_may_lie_in_a_zip_within_the_zip(read_saved):
    inner = zipped({"wm.csv": CSV, "bh.csv": "id,n\n1,2\n"})
    for files in {"a.zip": inner}, {"a.zip": inner, "b.zip": inner}:
        options = {}
        for _ in files:
            with pytest.raises(DataError, match="member=") as error:
                read_saved(zipped(files), "all.zip", **options)
            options = {"member": re.search("member='(.*)'", str(error.value))[1]}
        assert read_saved(zipped(files), "all.zip", **options).rows() == ROWS


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (zipped({"a.pdf": "?", "b.doc": "?"}), "No data file"),
        (zipped({}), "No data file"),
        (zipped({"ZZIR62FL.DAT": "1 2", "ZZIR62FL.DCT": "?"}), "fixed-width"),
        (zipped({"a.csv": CSV})[:-30], "Unpacking failed"),
    ],
    ids=["documents", "empty", "flat", "cut"],
)
def test_a_zip_without_a_table_is_refused(read_saved, content, cause):
    with pytest.raises(DataError, match=cause):
        read_saved(content, "a.zip")


def test_member_needs_a_zip(read_saved):
    with pytest.raises(ValueError, match="member= applies to zip files"):
        read_saved(CSV, member="a.csv")


@pytest.mark.parametrize(("suffix", "module"), [("gz", gzip), ("bz2", bz2), ("xz", lzma)])
def test_compressed_files(read_saved, suffix, module):
    assert read_saved(module.compress(saved_by("to_stata")), f"a.dta.{suffix}").rows() == ROWS
