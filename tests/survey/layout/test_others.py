"""Further columns of each birth and of the woman, which reach a statistic in the codes of DHS."""

import pickle

import narwhals.stable.v2 as nw
import polars as pl
import pytest

from demoframe import DataError, fert
from demoframe.frames.source import collect
from demoframe.survey.histories.dates import DateInput
from demoframe.survey.histories.linking import with_births
from demoframe.survey.layout.codes import UNREADABLE
from tests.frames.kinds import ENGINES

NO_DESIGN = {"weight": None, "cluster": None, "strata": None}
DATES = {
    "dhs": {"v011": 1000, "v008": 1300, "b3_01": 1290},
    "mics": {"WDOB": 1000, "WDOI": 1300, "CEB": 1},
    "ipums": {"DOBCMC": 1000, "INTDATECMC": 1300, "KIDDOBCMC_01": 1290},
}


def layout_of(frame, **options):
    return fert(frame).survey(**NO_DESIGN, **options)._layout


@pytest.mark.parametrize("engine", ["pandas", "duckdb"])
@pytest.mark.parametrize(
    ("producer", "key", "column", "codes"),
    [
        ("dhs", "birth_sex", "b4_01", {1: 1, 2: 2, 9: None, None: None, 0: UNREADABLE}),
        ("dhs", "birth_sex", "B4$01", {"Male": 1, "2. Girl": 2, "F": 2, "x": UNREADABLE}),
        ("dhs", "alive", "b5_01", {"yes": 1, "No": 0, "0": 0, "no response": None}),
        ("dhs", "alive", "b5_01", {True: 1, False: 0}),
        ("dhs", "age_at_death", "b6_01", {"years: 1": 301, "205": 205, "don't know": None}),
        ("dhs", "ideal_number", "v613", {"3": 3, "non-numeric response": 96, "missing": 99}),
        ("dhs", "pregnant", "v213", {"no or unsure": 0, "yes": 1}),
        ("mics", "pregnant", "CP1", {1: 1, 2: 0, 8: 0, 9: None}),
        ("ipums", "alive", "KIDALIVE_01", {0: 0, 1: 1, 9: None}),
        ("ipums", "ideal_number", "IDEALKID", {4: 4, 96: 96, 98: 99, 99: 99}),
    ],
)
def test_codes_and_labels(engine, producer, key, column, codes):
    women = pl.DataFrame({column: list(codes)}).with_columns(**DATES[producer])
    layout = layout_of(ENGINES[engine](women))
    read = collect(layout.source.select(layout.others.beside_women([key])))
    assert read.to_series().to_list() == list(codes.values())


@pytest.mark.parametrize(
    ("column", "codes"),
    [
        ("FER", {1: 1, 2: 0, None: None}),
        ("fertyr", {2: 1, 1: 0, 0: None, 8: None}),
        ("FERTYR", {"Yes": 1, "No": 0, "N/A": None, "Suppressed": None}),
        ("births", {0: 0, 1: 1, 2: 2}),
    ],
)
def test_flags_of_a_recent_birth_are_not_counts(kind, column, codes):
    layout = layout_of(
        kind(pl.DataFrame({column: list(codes), "AGE": 30})), age="age", recent_births=column
    )
    layout = pickle.loads(pickle.dumps(layout))
    read = layout.source.rows({"births": layout.recent_births, "group": column})
    assert read["births"].to_list() == list(codes.values())
    assert read["group"].to_list() == list(codes)


def test_wide_columns_are_paired_by_their_numbers():
    names = "b4_02 b4_01 b4_10 b3_02 b3_10 b5_01 kid_2 kid_1 sex_01 sex_02 sex_10"
    women = pl.DataFrame(DATES["dhs"] | dict.fromkeys(names.split(), 1))
    assert layout_of(women).others.get("birth_sex") == ["b4_01", "b4_02", "b4_10"]
    assert layout_of(women, birth_dates=["b3_10", "b3_01"]).others.get("birth_sex") == [
        "b4_10",
        "b4_01",
    ]
    assert layout_of(women, birth_dates="kid_*").others.get("birth_sex") is None
    assert layout_of(women, columns={"birth_sex": None}).others.get("birth_sex") is None
    own = layout_of(women, birth_dates="kid_*", columns={"birth_sex": "sex_*"})
    assert own.others.get("birth_sex") == ["sex_02", "sex_01"]
    with pytest.raises(DataError, match=r"'b5_01', one for each.*columns=\{'alive'"):
        layout_of(women).others.need("alive")


@pytest.mark.parametrize(
    ("columns", "error", "message"),
    [
        ({"sex": "v011"}, ValueError, "'birth_sex' or"),
        ({"wealth": "money"}, DataError, "no column 'money'"),
        ({"wealth": "v0*"}, ValueError, "one column"),
        ({"alive": ["v011", "v008"]}, DataError, "a column for each"),
        (["v011"], TypeError, "takes a dict"),
    ],
)
def test_bad_columns(columns, error, message):
    with pytest.raises(error, match=message):
        layout_of(pl.DataFrame(DATES["dhs"]), columns=columns)


def test_the_background_of_a_report():
    women = pl.DataFrame(DATES["mics"] | {"windex5": 1, "hh6": 1, "school": 1})
    layout = layout_of(women, columns={"education": "school"})
    assert layout.others.background == ["hh6", "school", "windex5"]


@pytest.mark.parametrize("engine", ["lazy", "duckdb"])
def test_linking_keeps_each_birth_with_its_own_columns(engine):
    women = pl.DataFrame({"LN": [1, 2]}).with_columns(**DATES["mics"])
    births = pl.DataFrame(
        {"LN": 1, "BH4C": [1290, 1250, 1290], "BH3": ["Girl", "Boy", "Boy"], "BH5": [2, 1, 1]}
    )
    layout = layout_of(ENGINES[engine](women), births=ENGINES[engine](births), id="LN")
    query = layout.source.select({"link_0": "LN", "woman": "LN"})
    dates = DateInput(None, doubts_numbers=False)
    query, _ = with_births(query, layout, layout.births, dates, ["birth_sex", "alive"])
    mother, childless = collect(nw.from_native(query)).sort("woman").to_dicts()
    found = {tuple(mother[f"{x}_{n}"] for x in ("date", "birth_sex", "alive")) for n in range(3)}
    assert found == {(1250, 1, 1), (1290, 1, 1), (1290, 2, 0)}
    assert childless["birth_sex_0"] is None
