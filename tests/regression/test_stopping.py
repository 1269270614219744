import numpy as np
import polars as pl
import pytest

from demoframe import DataError, DataWarning, ParityInflatedNB, Priors, compare, fert
from tests.frames.kinds import ENGINES

pytestmark = pytest.mark.filterwarnings("ignore:(Strata with one|theta is|Few women)")
PLAIN = {"targets": (), "childless": False}


def assert_same_fit(ours, theirs):
    ours, theirs = ours.fit("map"), theirs.fit("map")
    assert ours.nobs == theirs.nobs
    assert ours.params.to_dict() == pytest.approx(theirs.params.to_dict(), rel=1e-5, abs=1e-6)
    assert ours.bse.to_dict() == pytest.approx(theirs.bse.to_dict(), rel=1e-4)


def test_the_dhs_as_built_by_hand(dhs):
    formula, options = "v201 ~ v106", {"targets": (2, 4), "priors": Priors()}
    older = dhs.filter(pl.col("v012") >= 35)
    assert older["v021"].n_unique() == dhs["v021"].n_unique()
    design = {"weight": "v005", "cluster": "v021", "strata": "v022"}
    assert_same_fit(
        fert(ENGINES["duckdb"](dhs)).survey().model(formula, ages=(35, 49), **options),
        ParityInflatedNB.from_formula(formula, older, **design, **options),
    )


def test_the_nsfg_as_built_by_hand(shared):
    women = pl.read_parquet(shared / "data/nsfg/women_2002.parquet")
    older = women.filter((pl.col("cmintvw") - pl.col("cmbirth")) >= 30 * 12)
    design = {"weight": "finalwgt", "cluster": "secu_r", "strata": "sest"}
    assert_same_fit(
        women.fert.survey().model("parity ~ 1", ages=(30, 49), count="gamma", **PLAIN),
        ParityInflatedNB.from_formula("parity ~ 1", older, count="gamma", **design, **PLAIN),
    )


@pytest.fixture(scope="module")
def parities(women):
    """Simulated. Three clusters in ten have no woman over 39, and some parities are coded 99."""
    rng = np.random.default_rng(0)
    return women.select("v005", "v021", "v022").with_columns(
        years=np.where(women["v021"] < 3, 25, rng.integers(35, 50, 500)),
        born_alive=np.where(rng.random(500) < 0.05, 99, rng.negative_binomial(2, 0.35, 500)),
    )


@pytest.mark.parametrize(
    ("cluster", "strata"), [("v021", ["v022"]), (None, ["v022"]), ("v021", [])]
)
def test_other_ages_are_a_domain(parities, cluster, strata):
    """With an intercept alone, lambda is the mean, whose error as a ratio is known."""
    pooled = pl.concat([parities.with_columns(survey=n) for n in (1, 2)]).with_row_index("woman")
    survey = pooled.to_pandas().fert.survey(
        age="years", weight="v005", cluster=cluster, strata=strata or None
    )
    with pytest.warns(DataWarning, match="Dropped"):
        results = survey.model("born_alive ~ 1", missing=[99], **PLAIN).fit("mle")
    children = pl.col("born_alive")
    weight = pl.col("v005") * ((pl.col("years") >= 40) & (children != 99))
    mean = (weight * children).sum() / weight.sum()
    totals = (
        pooled.with_columns(u=weight * (children / mean - 1) / weight.sum())
        .group_by("survey", *strata, cluster or "woman")
        .agg(pl.sum("u"))
    )
    variance = totals.group_by("survey", *strata).agg(pl.len() * pl.var("u"))["len"].sum()
    assert results.params["lambda_Intercept"] == pytest.approx(pooled.select(mean.log()).item())
    assert results.bse["lambda_Intercept"] == pytest.approx(variance**0.5, rel=1e-5)


def test_two_models_of_one_domain_can_be_compared(dhs):
    survey = dhs.fert.survey(cluster=None)
    fits = {x: survey.model(f"v201 ~ {x}", **PLAIN).fit(seed=0) for x in ("1", "v106")}
    assert compare(fits)["model"][0] == "v106"


def test_women_who_were_not_interviewed_are_left_out(dhs):
    names = {"v011": "WDOB", "v008": "WDOI", "v005": "wmweight", "v021": "PSU", "v022": "stratum"}
    mics = dhs.select(*names, CM11="v201", WM17=1).rename(names)
    absent = mics.head(500).with_columns(WM17=2, PSU=pl.col("PSU") + 1000)
    assert_same_fit(
        pl.concat([mics, absent]).fert.survey(layout="mics").model("CM11 ~ 1", **PLAIN),
        dhs.fert.survey().model("v201 ~ 1", **PLAIN),
    )


def test_refusals(parities):
    def survey(**options):
        more = parities.with_columns(r_1="v005", r_2="v005", awfactt=120)
        return more.fert.survey(age="years", weight="v005", **options)

    with pytest.raises(ValueError, match=r"can't come from replicate weights.*cluster="):
        survey(replicates="r_*", replicate_method="brr").model("born_alive ~ 1")
    with pytest.raises(TypeError, match="from survey"):
        survey().model("born_alive ~ 1", weight="v005")
    with pytest.raises(DataError, match="no woman aged 60-69"):
        survey().model("born_alive ~ 1", ages=(60, 69))
    with pytest.raises(DataError, match=r"missing=\[99\]"):
        survey(all_women_factor=None).model("born_alive ~ 1")
    with (
        pytest.warns(DataWarning, match="Dropped"),
        pytest.warns(DataWarning, match="ever-married"),
    ):
        survey().model("born_alive ~ 1", missing=99)
