"""`exposure()` into the schedule methods, and the simulated survey against its own truth."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from demoframe import DataError
from demoframe.datasets import SIMULATED_PARAMETERS, simulated_survey
from tests.frames.kinds import collected

CHILDREN = pl.selectors.starts_with("b3_")


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"age_width": 1},
        {"split": "order"},
        {"split": "parity"},
        {"split": ["order", "parity"], "top": 3},
    ],
    ids=str,
)
def test_tfr(women, kind, options):
    survey = kind(women).fert.survey()
    chained = collected(survey.exposure(by="residence", **options).fert.tfr(by="residence"))
    direct = collected(survey.tfr(by="residence", age_width=options.get("age_width", 5)))
    assert_frame_equal(chained, direct.select("residence", "tfr"))


def test_mean_age_and_nrr(women, kind):
    rates = women.fert.survey().asfr()["asfr"].to_numpy()
    table = kind(women).fert.survey().exposure()
    mean_age = collected(table.fert.mean_age()).item()
    assert mean_age == pytest.approx(np.average(np.arange(17.5, 50, 5), weights=rates))
    lived = np.linspace(480_000, 400_000, 12)
    life_table = pl.DataFrame({"age": range(0, 60, 5), "Lx": lived})
    nrr = collected(table.fert.nrr(life_table=kind(life_table))).item()
    assert nrr == pytest.approx(0.4886 * rates @ lived[3:10] / 100_000)


def test_tempo(women, kind):
    options = {"years": (2011, 2013), "split": ["year", "order"], "ages": (15, 44), "top": 4}
    table = kind(women).fert.survey().exposure(**options)
    counts = collected(table)
    rates = (counts["births"] / counts["exposure"]).to_numpy().reshape(3, 4, 6)
    mean_ages = rates @ np.arange(17.5, 45, 5) / rates.sum(axis=2)
    expected = (5 * rates[1].sum(axis=1) / (1 - (mean_ages[2] - mean_ages[0]) / 2)).sum()
    assert collected(table.fert.tempo(order="order"))["tfr_adjusted"][1] == pytest.approx(expected)


def test_unobserved_ages_stop_the_chain(women):
    table = women.fert.survey().exposure(years=(2003, 2014), split="year", age_width=1)
    with pytest.raises(DataError, match=r"year=2003.*ages="):
        table.fert.tfr(by="year")
    assert table.fert.tfr(by="year", ages=(15, 37)).height == 12


def test_rates_chain_too(women):
    survey = women.fert.survey()
    assert survey.asfr().fert.tfr().item() == pytest.approx(survey.tfr()["tfr"].item())


class TestSimulatedSurvey:
    def test_the_seed_settles_it(self):
        first = simulated_survey(seed=3, women=50)
        assert_frame_equal(first, simulated_survey(seed=3, women=50))
        assert not first.equals(simulated_survey(seed=4, women=50))
        assert simulated_survey(seed=3, women=50, kind="pandas").equals(first.to_pandas())

    def test_histories_agree_with_the_readable_columns(self, pooled):
        checks = pooled.select(
            count=pl.sum_horizontal(CHILDREN.is_not_null()) == pl.col("children"),
            latest_first=pl.max_horizontal(CHILDREN).eq_missing(pl.col("b3_01")),
            before_45=pl.col("b3_01") - pl.col("v011") < 45 * 12,
            age=(pl.col("v008") - pl.col("v011")) // 12 == pl.col("age"),
            eligible=pl.col("age").is_between(15, 49),
        )
        assert all(checks.select(pl.all().all()).row(0))
        assert (pooled["b3_01"] == pooled["b3_02"]).any()
        assert (
            pooled["caseid"].n_unique() * 9 == pooled.n_unique(["v000", "caseid"]) == pooled.height
        )

    def test_completed_parity_and_the_tfr_follow_the_stated_parameters(self):
        truth = SIMULATED_PARAMETERS
        women = simulated_survey(seed=0, women=20_000)

        def predictor(part):
            effects = (
                pl.format(f"{part}_{name}[T.{{}}]", name).replace_strict(dict(truth), default=0.0)
                for name in ("education", "wealth")
            )
            return (
                truth[f"{part}_Intercept"]
                + truth[f"{part}_decade"] * pl.col("decade")
                + sum(effects)
            )

        q = 1 / (1 + (-predictor("q")).exp())
        rest = (1 - q) / (1 + np.exp(truth["q0_Intercept"]))
        target = sum(parity * truth[f"target_{parity}"] for parity in range(1, 6))
        women = women.with_columns(mean=q * target + rest * predictor("lambda").exp())
        residual = pl.col("children") - pl.col("mean")
        z = residual.mean() / residual.std() * pl.len().sqrt()
        for name in ("education", "wealth", "year"):
            assert women.filter(pl.col("age") >= 45).group_by(name).agg(z=z)["z"].abs().max() < 4
        true_tfr = women.group_by("year").agg(pl.col("mean").dot("weight") / pl.sum("weight"))
        rates = women.fert.survey().tfr(by="year").join(true_tfr, on="year")
        assert ((rates["tfr"] - rates["mean"]).abs() < 4 * rates["se"]).all()
