"""Made-up numbers in the layouts of the HFD, the HMD and Eurostat."""

import pytest

from demoframe import DataError

HFD = """\
Utopia, Period fertility rates by calendar year and age (Lexis squares) by age 40
Last modified: 04/02/2019
Year    Age        ASFR
1956     12-    0.00000
1956     13           .
1956     55+    0.00100
"""
HMD = """\
Utopia, Life tables (period 5x1), Females\tLast modified: 18-Dec-2015, MPv5 (May07)

  Year     Age       mx      lx      Lx
  1933       0  0.05000  100000   96000
  1933     1-4  0.00400   95000  375000
  1933    110+        .       0       0
"""
EUROSTAT = (
    "freq,age,geo\\TIME_PERIOD\t2019 \t2020 \n"
    "A,TOTAL,AT\t1.460 \t1.440 p\n"
    "A,Y15-19,NA\t: c\t0.00011 bep\n"
    "A,Y_GE50,NA\t: \t0n\n"
)


@pytest.fixture(params=["plain", "crlf", "cr", "utf-16", "padded"])
def saved(request):
    return {
        "plain": lambda text: text,
        "crlf": lambda text: text.replace("\n", "\r\n"),
        "cr": lambda text: text.replace("\n", "\r"),
        "utf-16": lambda text: text.encode("utf-16"),
        "padded": lambda text: text.replace("\n", " \n") + "\n\nSource: made up\n",
    }[request.param]


def test_hfd(read_saved, saved):
    assert read_saved(saved(HFD), "asfrRR.txt").to_dict(as_series=False) == {
        "Year": [1956] * 3,
        "Age": ["12-", "13", "55+"],
        "ASFR": [0, None, 0.001],
    }


def test_hmd(read_saved, saved):
    frame = read_saved(saved(HMD), "fltper_5x1.txt")
    assert frame.columns == ["Year", "Age", "mx", "lx", "Lx"]
    assert frame.rows()[1:] == [(1933, "1-4", 0.004, 95000, 375000), (1933, "110+", None, 0, 0)]


def test_lx_and_capital_lx_are_selected_apart(read_saved):
    assert read_saved(HMD, columns=["age", "Lx"]).rows()[0] == ("0", 96000)
    assert read_saved(HMD, columns=["lx"]).rows()[0] == (100000,)


@pytest.mark.parametrize("cut", ["1956  14\n", "1956  14\n1956  15  0.1\n"])
def test_a_gap_in_aligned_columns_is_refused(read_saved, cut):
    with pytest.raises(DataError, match="Row 7 has fewer fields"):
        read_saved(HFD + cut)


def test_eurostat(read_saved, saved):
    frame = read_saved(saved(EUROSTAT), "estat.tsv")
    assert frame.columns == ["freq", "age", "geo", "year", "value", "flag"]
    assert frame.drop("freq").rows() == [
        ("TOTAL", "AT", 2019, 1.46, None),
        ("Y15-19", "NA", 2019, None, "c"),
        ("Y_GE50", "NA", 2019, None, None),
        ("TOTAL", "AT", 2020, 1.44, "p"),
        ("Y15-19", "NA", 2020, 0.00011, "bep"),
        ("Y_GE50", "NA", 2020, 0, "n"),
    ]


@pytest.mark.parametrize(
    ("text", "row"),
    [
        ("unit,geo\\time\t2020M01\nNR,AT\t7.125 e\n", ("2020M01", "AT", 7.125, "e")),
        ("unit,time\\geo\tAT\nNR,2020\t7\n", (2020, "AT", 7, None)),
        ('"unit,geo\\TIME_PERIOD";2020\n"NR,AT";0,5 p\n', (2020, "AT", 0.5, "p")),
    ],
)
def test_other_eurostat_layouts(read_saved, text, row):
    assert read_saved(text, columns=["year", "geo", "value", "flag"]).rows() == [row]


def test_a_eurostat_row_with_a_code_missing_is_refused(read_saved):
    with pytest.raises(DataError, match="'A,AT' does not give one code for each"):
        read_saved(EUROSTAT + "A,AT\t1\t2\n")
