"""The mean over all the women, if each had one level."""

import numpy as np
import polars as pl
import pytest
from pytest import approx
from scipy.special import expit

from demoframe import DataError, ParityInflatedNB, datasets

WOMEN = datasets.simulated_survey(women=2000).filter(pl.col("age") >= 45)
MODEL = ParityInflatedNB.from_formula(
    "children ~ residence | residence + decade", WOMEN, weight="weight"
)


def test_margins_of_q_by_hand_from_the_draws():
    results = MODEL.fit(seed=1)
    table, draws = results.margins("residence", "q", alpha=0.1), results.draws
    assert table["residence"].tolist() == ["urban", "rural"]
    for is_rural, row in enumerate(table.itertuples()):
        level = draws["q_Intercept"] + is_rural * draws["q_residence[T.rural]"]
        each = expit(level.to_numpy()[:, None] + np.outer(draws["q_decade"], WOMEN["decade"]))
        means = np.average(each, axis=1, weights=WOMEN["weight"])
        expected = [means.mean(), means.std(ddof=1), *np.quantile(means, [0.05, 0.95])]
        assert [row.q, row.se, row.lower, row.upper] == approx(expected, rel=1e-6)


def test_margins_at_a_peak_are_its_average_predictions():
    results = MODEL.fit("map")
    rural = results.predict(WOMEN.with_columns(residence=pl.lit("rural")))
    assert results.margins("residence")["mean"][1] == approx(
        np.average(rural, weights=WOMEN["weight"])
    )
    with pytest.raises(DataError, match="no covariate 'wealth'"):
        results.margins("wealth")
