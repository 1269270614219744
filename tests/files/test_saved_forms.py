"""Tables from Wachter's Essential Demographic Methods, saved in every form, to their answers."""

import gzip

import openpyxl
import polars as pl
import pyreadstat
import pytest

from demoframe import read

AGES = [f"{start}-{start + 4}" for start in range(15, 50, 5)]
INDIA = {
    "age": AGES,
    "asfr": [0.050, 0.218, 0.180, 0.100, 0.051, 0.023, 0.008],
    "Lx": [4442, 4398, 4341, 4281, 4219, 4151, 4069],
}
NETHERLANDS = {
    "parity": ["None", "1", "2", "3", "4", "5", "6+"],
    "women": [22275, 15151, 49972, 22897, 6378, 1690, 1207],
}
BERLIN = {
    "age": AGES,
    "women": [91358, 114464, 99644, 88886, 75729, 66448, 54485],
    "married_women": [1538, 28710, 55417, 62076, 55293, 47197, 36906],
}


def lines(frame, separator=",", marks=None, quote=""):
    """With `marks`, the thousands separator and the decimal mark."""

    def cell(value):
        if marks and not isinstance(value, str):
            value = f"{value:,}".translate(str.maketrans(",.", marks))
        return f"{quote}{value}{quote}"

    return "".join(separator.join(map(cell, row)) + "\n" for row in [frame.columns, *frame.rows()])


def report(frame):
    return "Fécondité, 2000\n\n" + lines(frame, ";", "\u00a0,") + ";\nSource: Wachter; 2014\n"


TEXT_FORMS = {
    "plain": lambda frame: lines(frame).encode(),
    "bom": lambda frame: lines(frame).encode("utf-8-sig"),
    "unicode text": lambda frame: lines(frame, "\t").replace("\n", "\r\n").encode("utf-16"),
    "old mac": lambda frame: lines(frame).replace("\n", "\r").encode(),
    "french report": lambda frame: report(frame).encode("cp1252"),
    "stray spaces": lambda frame: lines(frame, " , ").replace("\n", " \n ").encode(),
    "empty rows": lambda frame: lines(frame).replace("\n", "\n\n").encode(),
    "trailing separator": lambda frame: lines(frame).replace("\n", ",\n").encode(),
    "quoted": lambda frame: lines(frame, quote='"').encode(),
    "sep line": lambda frame: ("sep=;\n" + lines(frame, ";")).encode(),
    "aligned": lambda frame: ("A title, of words\n\n" + lines(frame, "    ")).encode(),
    "gzip": lambda frame: gzip.compress(lines(frame).encode()),
    "thousands commas": lambda frame: lines(frame, ",", ",.", '"').encode(),
    "thousands points": lambda frame: lines(frame, ";", ".,").encode(),
}
DECIMALS = {"thousands commas": ".", "thousands points": ","}


def save_workbook(frame, path, convert):
    book = openpyxl.Workbook()
    book.active.append(["About this file"])
    sheet = book.create_sheet("data")
    rows = [[convert(value) for value in row] for row in frame.rows()]
    for row in [["Table 1"], [], frame.columns, *rows, [], ["Source: Wachter"]]:
        sheet.append([None, *row])
    book.save(path)


def save_labelled(frame, path, write):
    name = frame.columns[0]
    coded = frame.with_columns(pl.int_range(1, pl.len() + 1).alias(name)).to_pandas()
    write(coded, str(path), variable_value_labels={name: dict(enumerate(frame[name], start=1))})


BINARY_FORMS = {
    "a.parquet": lambda frame, path: frame.write_parquet(path),
    "numbers.xlsx": lambda frame, path: save_workbook(frame, path, lambda value: value),
    "text.xlsx": lambda frame, path: save_workbook(frame, path, str),
    "a.dta": lambda frame, path: save_labelled(frame, path, pyreadstat.write_dta),
    "a.sav": lambda frame, path: save_labelled(frame, path, pyreadstat.write_sav),
}


@pytest.fixture(params=[*TEXT_FORMS, *BINARY_FORMS])
def reread(request, tmp_path):
    def save_and_read(table):
        form, frame = request.param, pl.DataFrame(table)
        path = tmp_path / form
        if form in TEXT_FORMS:
            path.write_bytes(TEXT_FORMS[form](frame))
        else:
            BINARY_FORMS[form](frame, path)
        # India's rates show the decimal mark; counts alone don't.
        return read(path, decimal=None if "asfr" in table else DECIMALS.get(form))

    return save_and_read


@pytest.mark.parametrize("table", [INDIA, NETHERLANDS, BERLIN], ids=["india", "dutch", "berlin"])
def test_every_value_comes_back(reread, table):
    assert reread(table).to_dict(as_series=False) == table


def test_india(reread):
    india = reread(INDIA)
    assert india.fert.tfr().item() == pytest.approx(3.150, abs=5e-4)
    assert india.fert.nrr().item() == pytest.approx(1.3356, abs=5e-5)


def test_netherlands(reread):
    ratios = reread(NETHERLANDS).fert.ppr()["ppr"].to_list()
    assert ratios == pytest.approx([0.814, 0.844, 0.392, 0.288, 0.312, 0.417, None], abs=5e-4)


def test_berlin(reread):
    indices = reread(BERLIN).fert.princeton(total_births=49638, total_marital_births=42186)
    assert indices.select("If", "Ig", "Im", "Ih").row(0) == pytest.approx(
        (0.2168, 0.3943, 0.4674, 0.0611), abs=5e-5
    )
