"""Calls as a statsmodels user writes them."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest

from demoframe import DataError, ParityInflatedNB
from tests.model import samples

WOMEN = samples.women().to_pandas()
NEW = WOMEN.iloc[[7, 3]]


@pytest.fixture(scope="module")
def results():
    return ParityInflatedNB.from_formula("children ~ educ + age | urban", WOMEN).fit("mle")


@pytest.mark.parametrize("new", [NEW, pl.from_pandas(NEW)], ids=["pandas", "polars"])
def test_predictions_have_a_summary_frame(results, new):
    table = results.get_prediction(new)
    for plain in (table.summary_frame(), pickle.loads(pickle.dumps(table))):
        assert type(plain) is type(new)
        assert plain.equals(table)
    narrow = table.summary_frame(alpha=0.5)
    assert narrow.equals(results.get_prediction(new, alpha=0.5))
    assert (narrow["lower"] > table["lower"]).all()


def test_a_changed_prediction_does_not_bring_back_its_old_rows(results):
    first = results.get_prediction(pl.from_pandas(NEW)).head(1)
    with pytest.raises((ValueError, AttributeError)):
        first.summary_frame(alpha=0.5)


def test_marginal_effects_have_a_summary(results):
    effects = results.get_margeff("q")
    pd.testing.assert_frame_equal(effects, effects.summary_frame())
    lines = str(effects.summary(alpha=0.1)).splitlines()
    expected = results.get_margeff("q", alpha=0.1).loc["urban"].iloc[:4]
    assert lines[2].split()[-2:] == ["[0.05", "0.95]"]
    assert lines[-2].split() == ["urban", "1", "vs", "0", *(f"{x:.4f}" for x in expected)]


def test_new_rows_come_as_exog_or_as_one_woman(results):
    expected = results.predict(NEW)
    pd.testing.assert_series_equal(results.predict(exog=NEW), expected)
    pd.testing.assert_series_equal(results.predict(NEW.iloc[0]), expected.head(1))
    assert results.predict(NEW.iloc[0].to_dict()).item() == pytest.approx(expected.iloc[0])
    with pytest.raises(ValueError, match="Pass one of them"):
        results.predict(NEW, exog=NEW)


def test_new_designs_that_do_not_line_up_are_refused():
    exog, exog_q = (WOMEN[names].assign(const=1) for names in (["age", "psu"], ["urban"]))
    results = ParityInflatedNB(WOMEN["children"], exog, exog_q).fit("map")
    np.testing.assert_allclose(results.predict(exog=exog, exog_q=exog_q), results.predict())
    with pytest.raises(DataError, match="different indexes"):
        results.predict(exog, exog_q=exog_q[::-1])
    with pytest.raises(DataError, match="needs the columns 'age', 'psu', 'const'"):
        results.predict(exog[["const", "psu", "age"]].rename(columns={"psu": "p"}), exog_q=exog_q)
