import duckdb
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import demoframe
from demoframe import DataError, DataWarning, datasets
from tests.frames.kinds import collected

PAPER = datasets.stopping_estimates()
BY_HAND = pl.DataFrame(
    {
        "year": [2020, 2000, 2010],
        "q0": [0.1, 0.0, 0.3],
        "q": [0.4, 0.2, 0.3],
        "lambda": [4.0, 6.0, 9.0],
        "stopper_mean": [2.0, 3.0, 1.0],
    }
)


def test_the_papers_shares_are_reproduced(kind):
    result = collected(kind(PAPER.reverse()).fert.decompose(by="country"))
    assert result.select("country", "start", "end").rows() == [
        ("Bangladesh", 1994, 2014),
        ("Vietnam", 1997, 2005),
    ]
    assert result["stopping_share"].to_list() == pytest.approx([0.17, 0.73], abs=0.02)
    assert result["independent_share"].to_list() == pytest.approx([0.96, 0.52], abs=0.02)


def test_without_an_observed_mean_the_change_is_the_models():
    # 0.2·3 + 0.8·6 = 5.4 becomes 0.5·2 + 0.5·4 = 3; with the old lambda it would be 4.
    expected = (2000, 2020, -2.4, -1.4, -1.6, 0.6, 1.4 / 2.4, 1.6 / 2.4)
    assert BY_HAND.fert.decompose().row(0) == pytest.approx(expected)


def test_columns_can_be_named_and_periods_are_in_order_of_time():
    table = BY_HAND.rename({"lambda": "rate", "year": "period"}).with_columns(
        period=pl.Series(["2020-24", "1995-99", "2010-14"])
    )
    result = table.fert.decompose(year="period", lam="rate")
    assert result.row(0)[:3] == ("1995-99", "2020-24", pytest.approx(-2.4))


def test_duckdb_gives_the_result_of_polars():
    result = demoframe.fert(duckdb.from_arrow(PAPER.to_arrow())).decompose(by="country")
    assert_frame_equal(result, PAPER.fert.decompose(by="country"))


def test_no_change_has_no_shares():
    result = BY_HAND.with_columns(mean_parity=3.0).fert.decompose()
    assert result.select("change", "stopping_share", "independent_share").row(0) == (0, None, None)


def test_a_date_without_estimates_is_left_out_with_a_warning():
    table = BY_HAND.with_columns(q=pl.Series([None, 0.2, 0.3]))
    with pytest.warns(DataWarning, match="Left out 2020, where 'q' is missing"):
        assert table.fert.decompose()["end"].item() == 2010


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (pl.concat([BY_HAND, BY_HAND]), "year 2000 appears 2 times.*by="),
        (BY_HAND.head(1), "fewer than two dates"),
        (BY_HAND.with_columns(pl.col("q") * 100), "Divide percentages by 100"),
        (BY_HAND.with_columns(-pl.col("lambda")), "'lambda' has a negative value"),
        (BY_HAND.with_columns(year=pl.Series([None, 1, 2])), "'year' is missing"),
        (BY_HAND.drop("lambda"), "no column 'lambda'.*lam="),
        (PAPER.with_columns(year=pl.Series([1, 2, 1, 2])), r"by=\['country'\]"),
    ],
)
def test_bad_tables_are_refused(table, message):
    with pytest.raises(DataError, match=message):
        table.fert.decompose()


def test_a_country_with_one_survey_can_be_coerced(kind):
    with pytest.warns(DataWarning, match="country='Vietnam'"):
        result = collected(kind(PAPER.head(3)).fert.decompose(by="country", errors="coerce"))
    assert result["change"].to_list() == [pytest.approx(4.09 - 6.83), None]


def test_a_forgotten_by_is_noticed_even_when_no_year_repeats(kind):
    with pytest.warns(DataWarning, match=r"pass by=\['country'\]"):
        collected(kind(PAPER).fert.decompose())
