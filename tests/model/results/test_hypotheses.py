"""`t_test` and `wald_test`, against statsmodels' own on the same estimates and covariance."""

from types import SimpleNamespace

import numpy as np
import polars as pl
import pytest
from patsy import DesignInfo
from pytest import approx
from scipy import stats
from statsmodels.base.model import LikelihoodModelResults

from demoframe import DataWarning, ParityInflatedNB, datasets
from tests.model import samples

pytestmark = pytest.mark.filterwarnings("ignore:covariance of constraints")

LABELS = {"north": "Far north, 15-19", "south": "a = b [x]"}
WOMEN = samples.women().with_columns(pl.col("region").replace(LABELS), age2=pl.col("psu"))
FORMULA = "children ~ age + age2 + region * urban + poly(area, 2) | urban"
SIZE = 18
EYE = np.eye(SIZE)
HYPOTHESES = [
    "b_1 = b_2 = b_3",
    "b_1 = b_2 = b_3 = -0.25",
    "b_1 = -0.5",
    "b_1=-.5,b_2=+1E-3",
    "-b_1 = 1e-3",
    "0.5 = b_1",
    "b_1",
    "b_1, b_2 - b_3",
    "(b_1 = 0), (b_2 = 1)",
    "2 * (b_1 + b_2) / 3 - 1 = b_3 * -2",
    "lambda_age = lambda_age2",
    "lambda_region[T.east] = lambda_region[T.a = b [x]]:urban = 0",
    "lambda_poly(area, 2)[1] = 0, lambda_poly(area, 2)[2] = 0",
    "b_1 = b_2, b_2 = b_3, b_1 = b_3",
    "b_1 = 1, 2 * b_1 = 2",
    ["b_1 = b_2 = 0", "q_urban"],
    {"b_1": -0.5, "q_urban": 1e-7},
    {1: 0, 2: 0.1},
    EYE[1],
    EYE[1:3].tolist(),
    (EYE[1:3], [0.1, -0.2]),
    (EYE[1:3], np.array([[0.1], [-0.2]])),
    (EYE[1], 0.1),
]


@pytest.fixture(scope="module")
def ours():
    return ParityInflatedNB.from_formula(FORMULA, WOMEN).fit("map")


def in_statsmodels(results, freedom):
    model = SimpleNamespace(data=SimpleNamespace(cov_names=list(results.params.index)))
    theirs = LikelihoodModelResults(
        model, results.params.to_numpy(), results.cov_params().to_numpy()
    )
    theirs.df_resid = freedom
    return theirs


@pytest.fixture(scope="module")
def theirs(ours):
    return in_statsmodels(ours, len(WOMEN) - SIZE)


def same(first, second, *names):
    for name in ("statistic", "pvalue", *names):
        np.testing.assert_allclose(*(np.ravel(getattr(x, name)) for x in (first, second)), 1e-8)


@pytest.mark.parametrize("hypotheses", HYPOTHESES, ids=lambda x: str(x)[:50])
def test_tests_agree_with_statsmodels(ours, theirs, hypotheses):
    for is_finite in (False, True):
        first, second = (
            x.wald_test(hypotheses, use_f=is_finite, scalar=True) for x in (ours, theirs)
        )
        same(first, second, "df_denom", *["df_num", "fvalue"] * is_finite)
        first, second = (x.t_test(hypotheses, use_t=is_finite) for x in (ours, theirs))
        same(first, second, "effect", "sd")
        assert str(first) == str(second)


def test_the_other_keywords_of_statsmodels(ours, theirs):
    for options in (
        {"cov_p": 2 * ours.cov_params().to_numpy()},
        {"invcov": np.eye(2)},
        {"df_constraints": 1},
        {"scalar": False},
    ):
        first, second = (
            x.wald_test(r_matrix="b_1, b_2", **{"scalar": True} | options) for x in (ours, theirs)
        )
        same(first, second, "df_denom")
        assert np.shape(first.statistic) == np.shape(second.statistic)
    same(*(x.t_test("b_1", 2 * ours.cov_params().to_numpy()) for x in (ours, theirs)))


def test_other_spellings(ours):
    names = ours.params.index
    for given in (
        ("b_1", "b_2"),
        "`b_1` = 0., b_2",
        names[names.isin(["b_1", "b_2"])],
        DesignInfo(list(names)).linear_constraint("b_1, b_2"),
    ):
        same(ours.wald_test(given), ours.wald_test("b_1, b_2"), "df_denom")


def test_a_chain_is_one_restriction_for_each_sign():
    results = ParityInflatedNB.from_formula("parity ~ 1", datasets.us_1934_parity()).fit("map")
    test = results.wald_test("b_1 = b_2 = b_3")
    assert (test.pvalue, test.df_denom) == (approx(0.00045, abs=5e-6), 2)


def test_the_units_of_a_covariate_change_no_test():
    tests = [
        ParityInflatedNB.from_formula("children ~ urban + x", data, targets=())
        .fit("map")
        .wald_test("lambda_urban, lambda_x")
        for data in (WOMEN.with_columns(x=pl.col("age") * unit) for unit in (1, 1e9))
    ]
    assert [test.df_denom for test in tests] == [2, 2]
    assert tests[0].statistic == approx(tests[1].statistic, rel=1e-4)


def test_a_design_has_its_clusters_less_its_strata_for_degrees_of_freedom():
    design = {"cluster": "psu", "strata": "urban", "targets": ()}
    results = ParityInflatedNB.from_formula("children ~ age", WOMEN, **design).fit("map")
    t = results.tvalues["lambda_age"]
    assert results.t_test("lambda_age", use_t=True).pvalue == approx(2 * stats.t.sf(abs(t), 24 - 2))


def test_a_covariance_of_low_rank_is_pointed_out(ours, theirs):
    root = np.random.default_rng(0).normal(size=(SIZE, 2))
    with pytest.warns(DataWarning, match="only 2 of the 3"):
        test = ours.wald_test("b_1, b_2, b_3", root @ root.T)
    same(test, theirs.wald_test("b_1, b_2, b_3", root @ root.T, scalar=True), "df_denom")


@pytest.mark.parametrize(
    ("hypotheses", "message"),
    [
        ("b_12 = 0", "Can't read"),
        ("b_1 * b_2 = 0", "Can't read"),
        ("b_1 > 0", "Can't read"),
        ("b_1 = b_1", "Can't read"),
        ("", "Can't read"),
        ("b_1 / 0 = 1", "finite"),
        ("b_1 = 0, b_1 = 1", "contradict"),
        ([1, 0], f"each of the {SIZE} parameters"),
        ((EYE[:2], [1, 2, 3]), "2 restrictions, and 3 values"),
    ],
)
def test_what_cannot_be_tested(ours, hypotheses, message):
    with pytest.raises(ValueError, match=message):
        ours.wald_test(hypotheses)
