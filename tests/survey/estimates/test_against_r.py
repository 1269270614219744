"""Estimates and errors on the DHS model data and the NSFG, against R's survey package."""

import math
from statistics import NormalDist

import polars as pl
import pytest

pytestmark = pytest.mark.filterwarnings("ignore:A stratum with one cluster")

GROUPS = ["all", "v025=1", "v025=2"]
Z = NormalDist().inv_cdf(0.975)


def same(expected):
    return pytest.approx(expected, rel=1e-8, abs=1e-12)


def rows(method, /, *columns, **options):
    """For all, urban and rural women."""
    both = [method(**options), method(by="v025", **options).drop("v025")]
    return pl.concat(both).select(columns).rows()


@pytest.fixture(scope="module")
def model(dhs, shared):
    pregnant = pl.read_parquet(shared / "data/dhs/women_extra.parquet", columns=["caseid", "v213"])
    mother, first = pl.col("v201") > 0, (pl.col("v201") == 0) & (pl.col("v213") == 1)
    return dhs.join(pregnant, on="caseid").with_columns(
        pregnant="v213", teen_mother=mother, teen_pregnant_first=first, teen_begun=mother | first
    )


@pytest.fixture(scope="module")
def survey(model):
    return model.fert.survey()


@pytest.mark.parametrize(
    ("quantity", "measure", "options"),
    [
        ("tfr", "tfr", {}),
        ("mean_age", "mean_age", {}),
        ("grr_fixed_0.4886", "grr", {}),
        ("grr_daughters", "grr", {"fraction_female": "observed"}),
    ],
)
def test_measures_of_rates(survey, reference, quantity, measure, options):
    found = rows(getattr(survey, measure), measure, "se", **options)
    assert found == [same(reference["months=1-36", quantity, group]) for group in GROUPS]


def test_daughters_in_a_births_frame(dhs, dhs_births, reference):
    survey = dhs.drop(pl.selectors.matches("^b.*_")).fert.survey(births=dhs_births)
    found = survey.grr(fraction_female="observed").row(0)[:2]
    assert found == same(reference["months=1-36", "grr_daughters", "all"])


def test_mean_age_by_single_years(survey, reference):
    found = survey.mean_age(ages=(15, 44), age_width=1).row(0)[:2]
    assert found == same(reference["months=1-36;ages=15-44;width=1", "mean_age", "all"])


def test_design_effects(survey, reference):
    parity = {"column": "v201", "ages": (40, 49)}
    for case, name, method, options in [
        ("months=1-36", "tfr", survey.tfr, {}),
        ("age=40-49", "mean_ceb", survey.mean, parity),
    ]:
        found = rows(method, method.__name__, "se", "deft", details=True, **options)
        assert found == [
            same((*reference[case, name, group], reference[case, f"{name}_deft", group][0]))
            for group in GROUPS
        ]


def test_teenagers_and_the_pregnant(survey, reference):
    cases = [key for key in reference if key[1].startswith(("teen_", "pregnant"))]
    assert len(cases) == 21
    for case, column, group in cases:
        ages = tuple(map(int, case.removeprefix("age=").split("-")))
        result = survey.mean(column, ages=ages, by=None if group == "all" else "v025")
        found = result.select("mean", "se").row(group == "v025=2")
        assert found == same(reference[case, column, group])


@pytest.mark.parametrize(
    ("case", "group", "options"),
    [
        ("months=1-36", "v025=1 vs v025=2", {"across": "v025", "reference": "rural"}),
        ("months=1-36", "v106=2 vs v106=0", {"across": "v106"}),
        (
            "months=1-36 vs 37-72;ages=15-44",
            "all",
            {"across": "window", "months": [36, (37, 72)], "reference": (37, 72), "ages": (15, 44)},
        ),
    ],
)
def test_comparisons(survey, reference, case, group, options):
    difference, ratio, log, covariance = (
        reference[case, f"tfr_{name}", group]
        for name in ("difference", "ratio", "log_ratio", "covariance")
    )
    across = options["across"]
    row = survey.compare("tfr", **options).row(across == "v106", named=True)
    assert (row["difference"], row["se"]) == same(difference)
    assert row["pvalue"] == pytest.approx(
        2 * NormalDist().cdf(-abs(difference[0] / difference[1])), rel=1e-6, abs=1e-15
    )
    assert (row["ratio_lower"], row["ratio_upper"]) == same(
        [math.exp(log[0] + side * Z * log[1]) for side in (-1, 1)]
    )
    assert (row["ratio"], row["ratio"] * math.log(row["ratio_upper"] / row["ratio"]) / Z) == same(
        ratio
    )
    apart = (
        {"months": options["months"], "ages": (15, 44)} if across == "window" else {"by": across}
    )
    errors = survey.tfr(**apart)["se"].gather([0, 2 if across == "v106" else 1])
    assert ((errors**2).sum() - row["se"] ** 2) / 2 == same(covariance[0])


@pytest.mark.filterwarnings("ignore:.*(no exposure at age|rests on part of)")
def test_trends_with_the_truncated_rates_of_the_printed_report(survey, reference):
    table = survey.asfr(months=[60, (61, 120), (121, 180), (181, 240)], details=True).drop_nulls(
        "asfr"
    )
    assert table.height == 22
    for window, age, *found in table.select("window", "age", "asfr", "se").rows():
        assert found == same(reference[f"months={window}", f"asfr_{age[:2]}", "all"])
    assert table.filter(flag="truncated").select("window", "age").rows() == [
        ("1-60", "45-49"),
        ("61-120", "40-44"),
        ("121-180", "35-39"),
        ("181-240", "30-34"),
    ]


@pytest.mark.filterwarnings("ignore:.*rests on part of")
@pytest.mark.parametrize(("measure", "quantity"), [("asfr", "lexis"), ("gfr", "plain")])
def test_girls(survey, reference, measure, quantity):
    options = {"months": [(1, 36), (1, 60)], "ages": (10, 14), "per": 1}
    assert rows(getattr(survey, measure), measure, "se", **options) == [
        same(reference[f"months=1-{months}", f"asfr_10_14_{quantity}", group])
        for group in GROUPS
        for months in (36, 60)
    ]


def test_period_progression(survey, reference):
    case, options = "months=1-60;top=6", {"months": 60, "top": 6}
    assert rows(survey.period_ppr, "parity", "ppr", "se", **options) == [
        (parity, *map(same, reference[case, f"period_ppr_{parity}", group]))
        for group in GROUPS
        for parity in [*"012345", "6+"]
    ]
    found = rows(survey.tfr, "tfr", "se", method="progression", **options)
    assert found == [same(reference[case, "tfr_from_ppr", group]) for group in GROUPS]


@pytest.fixture(scope="module")
def replicated(dhs, shared):
    factors = pl.read_csv(shared / "data/dhs/replicate_factors.csv", infer_schema_length=None)
    had_one = pl.any_horizontal(
        (pl.col("v008") - pl.col(name)).is_between(1, 12).fill_null(False)
        for name in dhs.select(pl.selectors.starts_with("b3_")).columns
    )
    return dhs.join(factors.cast({"v021": pl.Int16}), on="v021").with_columns(
        pl.col(factors.columns[1:]).cast(pl.Float64) * pl.col("v005"), had_one=had_one
    )


@pytest.mark.parametrize(
    ("name", "method"),
    [("jkn", "jackknife"), ("fay", "fay"), ("sdr", "sdr"), ("boot", "bootstrap")],
)
def test_replicates(replicated, shared, reference, name, method):
    scales = pl.read_csv(shared / "data/dhs/jkn_coefficients.csv")["coefficient"]
    options = {"jkn": {"replicate_scale": scales}, "fay": {"rho": 0.3}}.get(name, {})
    shuffled = replicated.select(sorted(replicated.columns))
    survey = shuffled.fert.survey(replicates=f"{name}_*", replicate_method=method, **options)
    case = f"months=1-36;replicates={name};centre=estimate"
    assert rows(survey.tfr, "tfr", "se") == [same(reference[case, "tfr", x]) for x in GROUPS]


def test_a_birth_in_the_last_year(replicated, reference):
    census = replicated.select("v025", "v012", "had_one", "^sdr_.*$", w="v005")
    survey = census.fert.survey(
        age="v012", recent_births="had_one", weight="w", replicates="sdr_*", replicate_method="sdr"
    )
    case = "birth_last_year;replicates=sdr;centre=estimate"
    assert rows(survey.tfr, "tfr", "se") == [same(reference[case, "tfr", x]) for x in GROUPS]


def test_nsfg_parities(shared, reference):
    women = pl.read_csv(shared / "data/parity/nsfg_women.csv", infer_schema_length=None)
    women = women.filter(pl.col("survey").cast(pl.String) == "2002")
    survey = women.with_columns(college=pl.col("educ_years") > 12).fert.survey(
        age="age", weight="weight", cluster="psu", strata="stratum"
    )
    apart = survey.ppr(ages=(40, 45), by="college").partition_by("college")
    tables = [survey.ppr(ages=(40, 45)), *apart]
    for group, table in zip(["all", "educ_years<=12", "educ_years>12"], tables, strict=True):
        assert table.select("ppr", "se").rows()[:5] == [
            same(reference["nsfg_women.csv;survey=2002", f"ppr_{x}", group]) for x in range(5)
        ]


def test_nsfg_histories(shared, reference):
    women, pregnancies = (
        pl.read_parquet(shared / f"data/nsfg/{name}_2002.parquet")
        for name in ("women", "pregnancies")
    )
    found = women.fert.survey(layout="nsfg", births=pregnancies, parity=None).tfr().row(0)[:2]
    assert found == same(reference["nsfg2002;months=1-36;ages=15-44", "tfr", "all"])
