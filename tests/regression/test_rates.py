import pickle
from statistics import NormalDist

import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm

from demoframe import DataError, DataWarning, fert
from tests.frames.kinds import ENGINES
from tests.survey.samples import SLOTS

lonely_stratum = pytest.mark.filterwarnings("ignore:A stratum with one cluster")
is_village = pl.col("place") == "village"


class ByHand:
    """A row for each woman and age group, counted month by month, with `columns` as covariates."""

    def __init__(self, women, *columns, months=36, factor=False):
        lag = np.arange(1, months + 1)
        month = women["v008"].to_numpy()[:, None] - lag
        group = (month - women["v011"].to_numpy()[:, None]) // 60 - 3
        births = (women[SLOTS].to_numpy()[:, None, :] == month[:, :, None]).sum(axis=2)
        inside = group[:, :, None] == np.arange(7)
        covariates = women.select(x.alias(str(n)).cast(float) for n, x in enumerate(columns))
        covariates = covariates.to_numpy()
        is_known = np.isfinite(covariates).all(axis=1, keepdims=True)
        self.woman, age = np.nonzero(inside.any(axis=1) & is_known)
        self.births = (inside * births[:, :, None]).sum(axis=1)[self.woman, age]
        self.years = inside.sum(axis=1)[self.woman, age] / 12
        if factor:
            self.years *= women["factor"].to_numpy()[self.woman] / 100
        self.x = np.hstack([np.eye(7)[age], covariates[self.woman]])
        self.women, self.weight = women, women["v005"].to_numpy() / 1e6
        self.params = self.fit(self.weight)

    def fit(self, weight):
        options = {"exposure": self.years, "freq_weights": weight[self.woman]}
        return sm.GLM(self.births, self.x, sm.families.Poisson(), **options).fit(tol=1e-12).params

    def linearized(self, cluster="v021"):
        mean, weight = self.years * np.exp(self.x @ self.params), self.weight[self.woman]
        influence = self.x @ np.linalg.inv((self.x.T * weight * mean) @ self.x)
        own = np.zeros((self.women.height, len(self.params)))
        np.add.at(own, self.woman, influence * (weight * (self.births - mean))[:, None])
        stratum, unit = self.women["v022"].to_numpy(), self.women[cluster].to_numpy()
        covariance = 0
        for here in (stratum == x for x in np.unique(stratum)):
            totals = np.array([own[here & (unit == x)].sum(axis=0) for x in np.unique(unit[here])])
            covariance += len(totals) * np.cov(totals.T)
        return covariance

    def replicated(self, weights, scale):
        shifts = np.array([self.fit(weight) for weight in weights]) - self.params
        return scale * shifts.T @ shifts


def assert_agrees(results, hand, covariance):
    assert results.params.to_numpy() == pytest.approx(hand.params, abs=1e-8)
    assert results.cov_params().to_numpy() == pytest.approx(covariance, abs=1e-8)


@lonely_stratum
def test_the_dhs_against_svyglm(dhs, shared):
    results = dhs.fert.survey().regress("v106 + v025", months=36)
    names = {f"age={age}": f"age[{age}-{age + 4}]" for age in range(15, 50, 5)}
    names |= {f"v106={n}": f"v106[T.{x}]" for n, x in enumerate(dhs["v106"].dtype.categories)}
    names["v025=2"] = "v025[T.rural]"
    found = {
        "coefficient": lambda x: (results.params[names[x]], results.bse[names[x]]),
        "rate_ratio": lambda x: tuple(results.rate_ratios().loc[names[x], ["rate_ratio", "se"]]),
        "reference_tfr": lambda _: tuple(results.reference_tfr()[["tfr", "se"]]),
        "wald_chi2": lambda x: (results.wald_test_terms().table.loc[x, "statistic"], 0),
    }
    rows = pl.read_csv(shared / "expected/surveys.csv").filter(topic="dhs_regression")
    assert rows.height == 18
    for quantity, group, *expected in (
        rows["quantity", "group", "estimate", "se"].fill_null(0).rows()
    ):
        assert found[quantity](group) == pytest.approx(tuple(expected), rel=1e-7)


@pytest.mark.parametrize("engine", ["lazy", "pandas", "duckdb"])
def test_interactions_and_the_constants_of_women(women, engine):
    school = pl.col("school")
    scaled = (school - school.mean()) / school.std()
    hand = ByHand(women, is_village, scaled, school > school.median(), is_village * scaled)
    formula = "place * scale(school) + I(school > median(school))"
    results = fert(ENGINES[engine](women)).survey().regress(formula)
    assert_agrees(results, hand, hand.linearized())
    assert list(results.wald_test_terms().table.index)[::3] == ["place", "place:scale(school)"]


@pytest.mark.cluster
def test_spark(women, spark):
    hand = ByHand(women, is_village, pl.col("score"))
    survey = fert(spark.createDataFrame(women.to_arrow())).survey()
    assert_agrees(survey.regress("place + score"), hand, hand.linearized())


def test_clusters_without_a_covariate_stay_in_the_design(women):
    women = women.with_columns(school=pl.when(pl.col("v021") > 2).then("school").otherwise(99))
    hand = ByHand(women, pl.col("school").replace(99, None))
    dropped = (women["school"] == 99).sum()
    with pytest.warns(DataWarning, match=f"Dropped {dropped} of 500 women .* 'school'"):
        results = women.fert.survey().regress("school", missing=99)
    assert_agrees(results, hand, hand.linearized())
    assert results.nobs == 500 - dropped


def test_each_woman_as_her_own_cluster(women):
    hand = ByHand(women, pl.col("score"), months=72)
    results = women.fert.survey(cluster=None).regress("score", months=72)
    assert_agrees(results, hand, hand.linearized("caseid"))


def test_the_jackknife(women):
    hand = ByHand(women, is_village, pl.col("score"))
    cluster = (10 * women["v022"] + women["v021"]).to_numpy()
    weights = [hand.weight * (cluster != x) for x in range(40)]
    results = women.fert.survey().regress("place + score", variance="jackknife")
    assert_agrees(results, hand, hand.replicated(weights, 39 / 40))


def with_replicates(women, factors):
    weights = {f"rep_{n}": women["v005"] / 1e6 * x for n, x in enumerate(factors)}
    return women.with_columns(**weights).fert.survey(replicates="rep_*", replicate_method="sdr")


def test_replicates(women):
    hand = ByHand(women, is_village, pl.col("score"))
    factors = np.random.default_rng(0).choice([0.3, 1, 1.7], (8, 500))
    results = with_replicates(women, factors).regress("place + score")
    assert_agrees(results, hand, hand.replicated(hand.weight * factors, 4 / 8))


def test_a_replicate_without_a_level_spoils_only_its_error(women):
    women = women.with_columns(rare=pl.col("v021") == 0)
    factors = np.random.default_rng(0).choice([0.3, 1, 1.7], (4, 500))
    factors[0, women["rare"].to_numpy()] = 0
    with pytest.warns(DataWarning, match=r"no standard error for 'rare'"):
        results = with_replicates(women, factors).regress("place + rare")
    assert list(results.bse.index[results.bse.isna()]) == ["rare"]
    assert list(results.wald_test_terms().table["pvalue"].isna()) == [False, True]


def test_a_level_in_one_or_few_clusters(women):
    survey = women.fert.survey()
    with pytest.warns(DataWarning, match=r"no standard error for 'I\("):
        results = survey.regress("place + I(v021 + v022 == 0)")
    assert list(results.bse.isna()) == [False] * 8 + [True]
    with pytest.warns(DataWarning, match=r"Too few clusters .* = 1 \(3\)"):
        survey.regress("I(v021 + v022 <= 1)")
    with pytest.warns(DataWarning, match="6 degrees of freedom .* for 8 coefficients"):
        women.with_columns(pl.col("v021") % 7).fert.survey(strata=None).regress("place")


def test_crossing_with_age_gives_each_groups_rates(women):
    survey = women.with_columns(age=30).fert.survey()
    results, rates = survey.regress("age * place"), survey.asfr(by="place")
    town, village = rates["asfr"].to_numpy().reshape(2, 7)
    assert np.exp(results.params.iloc[:7]).tolist() == pytest.approx(town)
    assert results.rate_ratios()["rate_ratio"].iloc[0] == pytest.approx(village[0] / town[0])
    tfr = survey.tfr(by="place").row(0)[1:]
    assert tuple(results.reference_tfr()) == pytest.approx(tfr)


def test_one_age_group(women):
    results = women.fert.survey().regress("place", ages=(15, 19))
    town, village = women.fert.survey().asfr(ages=(15, 19), by="place")["asfr"]
    expected = {"age[15-19]": town, "place[T.village]": village / town}
    assert np.exp(results.params).to_dict() == pytest.approx(expected)


def test_births_in_the_last_year(women):
    recent = pl.col("b3_01").is_not_null()
    flat = women.select(
        "v005", "v021", "v022", "place", recent=recent, years=pl.col("v008") - pl.col("v011")
    )
    flat = flat.with_columns(pl.col("years") // 12)
    results = flat.fert.survey(age="years", recent_births="recent", weight="v005").regress("place")
    x = np.column_stack([np.eye(7)[flat["years"] // 5 - 3], flat["place"] == "village"])
    weight = flat["v005"].to_numpy() / 1e6
    fit = sm.GLM(flat["recent"].to_numpy() * 1, x, sm.families.Poisson(), freq_weights=weight).fit()
    assert results.params.to_numpy() == pytest.approx(fit.params, abs=1e-7)


def test_all_women_factors(women):
    hand = ByHand(women, is_village, factor=True)
    women = women.rename({"place": "v025", "factor": "awfactu"}).with_columns(awfactt=150)
    survey = women.fert.survey()
    assert_agrees(survey.regress("v025"), hand, hand.linearized())
    for formula in ("school", "v025 + school"):
        with pytest.raises(DataError, match=r"ever-married.*marital=True"):
            survey.regress(formula)
    named = women.rename({"v025": "place"}).fert.survey(all_women_factor="awfactu")
    assert_agrees(named.regress("place"), hand, hand.linearized())


def test_an_offset_and_the_callers_variables(women):
    survey, half = women.fert.survey(), 0.5  # noqa: F841
    plain, moved = survey.regress("score"), survey.regress("score + offset(half * score)")
    assert moved.params["score"] == pytest.approx(plain.params["score"] - 0.5)
    assert moved.bse.to_numpy() == pytest.approx(plain.bse.to_numpy())


@pytest.mark.parametrize(
    ("formula", "error", "message"),
    [
        ("kind", DataError, "no births at kind = childless.*Merge"),
        ("place + children", DataError, "no births at children = 0"),
        ("place * half", DataError, "separate women with place = town and half = 0"),
        ("debt", DataError, "separate some of the women"),
        ("school + I(2 * school)", DataError, "the rates is collinear"),
        ("scool", DataError, "no column 'scool'.*'school'"),
        ("births ~ place", ValueError, "only the covariates"),
        ("place + (1 | v022)", ValueError, "random effects"),
        ("place + I(age ** 2)", ValueError, "age group in which a month was lived"),
        ("place - age", ValueError, "part of every regression"),
    ],
)
def test_refusals(women, formula, error, message):
    is_mother = pl.any_horizontal(pl.col(SLOTS).is_not_null())
    women = women.with_columns(
        kind=pl.when(is_mother).then("place").otherwise(pl.lit("childless")),
        children=is_mother,
        half=pl.when(is_village).then(pl.col("score") > 0).otherwise(is_mother),
        debt=~is_mother * pl.col("school"),
    )
    with pytest.raises(error, match=message):
        women.fert.survey().regress(formula)


@pytest.mark.filterwarnings("ignore:.*rests on part of that age group")
def test_an_age_without_births_or_exposure(women):
    young = pl.when(pl.col(SLOTS) - pl.col("v011") < 45 * 12).then(pl.col(SLOTS))
    with pytest.raises(DataError, match=r"no births at age 45-49.*ages=\(15, 44\)"):
        women.with_columns(young).fert.survey().regress("place")
    with pytest.raises(DataError, match="no exposure at age 45-49"):
        women.fert.survey().regress("place", months=(61, 120))


def test_the_results(women):
    labelled = women.with_columns(pl.col("place").replace("village", "z<b>"))
    results = pickle.loads(pickle.dumps(labelled.fert.survey().regress("place")))
    coef, error = results.params.iloc[-1], results.bse.iloc[-1]
    limits = coef + NormalDist().inv_cdf(0.95) * np.array([-error, error])
    assert results.conf_int(0.1).iloc[-1].tolist() == pytest.approx(limits)
    assert results.rate_ratios(0.1).iloc[0, 2:4].tolist() == pytest.approx(np.exp(limits))
    assert results.wald_test_terms().table["pvalue"].item() == pytest.approx(
        results.pvalues.iloc[-1]
    )
    assert results.t_test("place[T.z<b>] = 1").effect == pytest.approx(coef)
    assert f"{np.exp(coef):.4f}" in str(results.summary())
    assert "z&lt;b&gt;" in results.summary().as_html()


def test_special_codes_in_a_slope_are_pointed_out(women):
    school = pl.when(pl.col("factor") > 280).then(99).otherwise(pl.col("factor") % 3)
    survey = women.with_columns(school=school).fert.survey()
    for formula in ("school", "I(school > 1)"):
        with pytest.warns(DataWarning, match=r"'school' has values far.*Add \[99\]"):
            survey.regress(formula)
    assert "C(school)[T.99]" in survey.regress("C(school)").params
    expected = ByHand(women, school).params
    assert survey.regress("school", missing=[]).params.to_numpy() == pytest.approx(expected)
