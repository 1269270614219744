"""An expression or a Series gives what the same values give as a named column."""

import pickle

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from demoframe import DataError, ParityInflatedNB, datasets, fert

WOMEN = datasets.simulated_survey(women=400)
OLDER = WOMEN.filter(pl.col("age") >= 40)
INDIA = datasets.india_2000().select("age", "asfr")
YEARS = pl.DataFrame({"year": [1995, 2005], "factor": [2, 1]}).join(INDIA, how="cross")


@pytest.mark.parametrize("lazy", [False, True])
def test_expressions_as_keys_and_values(lazy):
    frame = YEARS.lazy() if lazy else YEARS
    result = frame.fert.tfr(by=pl.col("year") // 10, asfr=pl.col("asfr") * pl.col("factor"))
    assert_frame_equal(
        result.lazy().collect(), pl.DataFrame({"year": [199, 200], "tfr": [6.3, 3.15]})
    )


def test_a_series_is_aligned_on_its_index():
    frame = YEARS.to_pandas()
    result = frame.fert.tfr(by=(frame.year // 10)[::-1], asfr=frame.asfr * frame.factor)
    pd.testing.assert_frame_equal(result, pd.DataFrame({"year": [199, 200], "tfr": [6.3, 3.15]}))
    assert list(frame.columns) == YEARS.columns


@pytest.mark.skipif(not hasattr(pd, "col"), reason="needs pandas 3")
def test_a_pandas_expression():
    frame = YEARS.to_pandas()
    result = frame.fert.tfr(by=pd.col("year") // 10, asfr=pd.col("asfr") * pd.col("factor"))
    pd.testing.assert_frame_equal(result, pd.DataFrame({"year": [199, 200], "tfr": [6.3, 3.15]}))
    with pytest.raises(DataError, match="fails on this frame"):
        frame.fert.tfr(by=pd.col("yaer"))


def test_a_frames_own_column_and_a_list_of_names():
    frame = YEARS.to_pandas()
    for by in (frame["year"], frame.columns[:1], pd.Series(["year"]), [frame["year"]]):
        pd.testing.assert_frame_equal(frame.fert.tfr(by=by), frame.fert.tfr(by="year"))
    for by in (YEARS["year"], pl.col("year"), pl.selectors.starts_with("y")):
        assert_frame_equal(YEARS.fert.tfr(by=by), YEARS.fert.tfr(by="year"))


URBAN = (pl.col("residence") == "urban").alias("urban")
CALLS = {
    "ppr": lambda women, x: women.fert.ppr(parity="children", women=1, by=x),
    "tfr": lambda women, x: women.fert.survey().tfr(by=[x, "year"]),
    "strata": lambda women, x: women.fert.survey(strata=x).tfr(),
    "mean": lambda women, x: women.fert.survey().mean(x),
    "shares": lambda women, x: women.fert.survey().shares(x),
    "compare": lambda women, x: women.fert.survey().compare("tfr", across=x),
    "first_birth": lambda women, x: women.fert.survey().first_birth(by=x),
    "report": lambda women, x: next(iter(women.fert.survey().report(by=[x]).values())),
    "mean_parity": lambda women, x: women.fert.mean_parity(parity="children", women=1, by=x),
}


@pytest.mark.filterwarnings("ignore::demoframe.DataWarning")
@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_as_a_named_column(call):
    named = call(WOMEN.with_columns(URBAN), "urban")
    assert_frame_equal(call(WOMEN, URBAN), named)
    frame = WOMEN.to_pandas()
    series = (frame.residence == "urban").rename("urban")
    pd.testing.assert_frame_equal(call(frame, series), call(frame.assign(urban=series), "urban"))


BY_PARITY = INDIA.fert.split_ages().join(pl.DataFrame({"parity": ["0", "1", "2+"]}), how="cross")
BY_PARITY = BY_PARITY.with_columns(
    exposure=pl.col("parity").replace_strict({"0": 9, "1": 3, "2+": 1}), births="asfr"
)


@pytest.mark.filterwarnings("ignore::demoframe.DataWarning")
@pytest.mark.parametrize(
    ("frame", "column", "call"),
    [
        (BY_PARITY, "parity", lambda fert, x: fert.patfr(parity=x)),
        (BY_PARITY, "births", lambda fert, x: fert.patfr(births=x)),
        (datasets.malawi_2008(), "asfr", lambda fert, x: fert.pf_ratio(asfr=x, age_basis="census")),
        (YEARS, "asfr", lambda fert, x: fert.decompose_rate(factors=[x, "factor"])),
    ],
)
def test_an_expression_that_keeps_its_columns_name(frame, column, call):
    assert_frame_equal(call(frame.fert, pl.col(column).shift(0)), call(frame.fert, column))


@pytest.mark.filterwarnings("ignore::demoframe.DataWarning")
def test_a_models_weight_and_its_pickle():
    weight = (pl.col("v005") / 1e6).sqrt()
    named, computed = (
        ParityInflatedNB.from_formula("children ~ 1", OLDER.with_columns(w=weight), weight=x)
        for x in ("w", weight)
    )
    saved = pickle.dumps(computed)
    assert b"demoframe.frames" not in saved
    assert np.array_equal(pickle.loads(saved).fit("map").params, named.fit("map").params)


@pytest.mark.filterwarnings("ignore::demoframe.DataWarning")
def test_a_reports_pickle_holds_no_women():
    assert b"v011" not in pickle.dumps(WOMEN.fert.survey().report(by=[URBAN]))


def test_a_surveys_pickle_keeps_its_computed_columns():
    weight, frame = pl.col("v005").sqrt(), WOMEN.to_pandas()
    expected = WOMEN.with_columns(weight).fert.survey().gfr()["gfr"].item()
    for survey in (WOMEN.fert.survey(weight=weight), frame.fert.survey(weight=frame.v005**0.5)):
        assert pickle.loads(pickle.dumps(survey)).gfr()["gfr"].item() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("call", "error", "cause"),
    [
        (lambda: YEARS.fert.tfr(by=pl.col("yaer") // 10), DataError, "fails on this frame"),
        (lambda: YEARS.fert.tfr(asfr=pl.col("asfr", "year") * 2), DataError, "gives 2 columns"),
        (lambda: YEARS.fert.tfr(by=YEARS["year"][:9]), DataError, "has 9 values"),
        (lambda: YEARS.to_pandas().fert.tfr(by=pl.col("year")), TypeError, "a pandas Series"),
        (lambda: YEARS.to_pandas().fert.tfr(by=pd.Series([1, 2])), DataError, "another index"),
        (
            lambda: fert(duckdb.from_arrow(YEARS.to_arrow())).tfr(by=pl.col("year")),
            TypeError,
            "Add",
        ),
    ],
)
def test_what_cannot_be_matched_to_the_rows_is_refused(call, error, cause):
    with pytest.raises(error, match=cause):
        call()


def test_errors_about_expressions_have_cures_that_can_be_followed():
    with pytest.raises(DataError, match=r"both called 'year'.*\.alias\(\)"):
        YEARS.fert.tfr(by=[pl.col("year") > 2000, pl.col("year") > 1990])
    with pytest.raises(DataError, match="add 'year' to by="):
        YEARS.drop("factor").fert.tfr(by=pl.col("year") // 1000 > 0)
