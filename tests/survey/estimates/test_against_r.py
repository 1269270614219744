"""Estimates and errors on the DHS model data and the NSFG, against R's survey package.

Each study yields `((case, quantity, group), (estimate, se))`, as the reference's rows are keyed.
"""

import math
from statistics import NormalDist

import polars as pl
import pytest
from polars.testing import assert_frame_equal

pytestmark = pytest.mark.filterwarnings("ignore:A stratum with one cluster")

GROUPS = {None: "all", "urban": "v025=1", "rural": "v025=2"}
Z = NormalDist().inv_cdf(0.975)
EARLIER_WINDOWS = [60, (61, 120), (121, 180), (181, 240)]


def same(expected):
    return pytest.approx(expected, rel=1e-8, abs=1e-12)


def by_residence(case, quantity, measure, /, *args, **options):
    """For all, urban and rural women. `case` and `quantity` may name a column, in braces."""
    for by in (None, "v025"):
        table = measure(*args, by=by, **options)
        value = table.columns[table.columns.index("se") - 1]
        for row in table.iter_rows(named=True):
            own, name, group = case.format(**row), quantity.format(**row), GROUPS[row.get("v025")]
            yield (own, name, group), (row[value], row["se"])
            if "deft" in row:
                yield (own, f"{name}_deft", group), (row["deft"], None)


def rates(women, shared):
    survey, case = women.fert.survey(), "months=1-36"
    yield from by_residence(case, "tfr", survey.tfr, details=True)
    yield from by_residence(case, "mean_age", survey.mean_age)
    yield from by_residence(case, "grr_fixed_0.4886", survey.grr)
    yield from by_residence(case, "grr_daughters", survey.grr, fraction_female="observed")
    older = {"ages": (40, 49), "details": True}
    yield from by_residence("age=40-49", "mean_ceb", survey.mean, "v201", **older)
    single_years = survey.mean_age(ages=(15, 44), age_width=1)
    yield (f"{case};ages=15-44;width=1", "mean_age", "all"), single_years.row(0)[:2]

    windows = {"months": [36, (37, 72)], "ages": (15, 44)}
    for own, group, across, level, reference, options in [
        (case, "v025=1 vs v025=2", "v025", "urban", "rural", {}),
        (case, "v106=2 vs v106=0", "v106", "secondary", "no education", {}),
        (f"{case} vs 37-72;ages=15-44", "all", "window", "1-36", "37-72", windows),
    ]:
        table = survey.compare("tfr", across=across, reference=reference, **options)
        row = table.filter(**{across: level}).row(0, named=True)
        pvalue = 2 * NormalDist().cdf(-abs(row["difference"] / row["se"]))
        assert row["pvalue"] == pytest.approx(pvalue, rel=1e-6, abs=1e-15)
        lower, upper = math.log(row["ratio_lower"]), math.log(row["ratio_upper"])
        of_log = (upper - lower) / (2 * Z)
        apart = survey.tfr(**options or {"by": across})
        errors = apart.filter(pl.col(across).is_in([level, reference]))["se"]
        yield (own, "tfr_difference", group), (row["difference"], row["se"])
        yield (own, "tfr_ratio", group), (row["ratio"], row["ratio"] * of_log)
        yield (own, "tfr_log_ratio", group), ((lower + upper) / 2, of_log)
        yield (own, "tfr_covariance", group), (((errors**2).sum() - row["se"] ** 2) / 2, None)


def teenagers_and_the_pregnant(women, shared):
    pregnant = pl.read_parquet(shared / "data/dhs/women_extra.parquet", columns=["caseid", "v213"])
    mother, first = pl.col("v201") > 0, (pl.col("v201") == 0) & (pl.col("v213") == 1)
    flags = {"teen_mother": mother, "teen_pregnant_first": first, "teen_begun": mother | first}
    survey = women.join(pregnant, on="caseid").with_columns(**flags).fert.survey()
    yield from by_residence("age=15-49", "pregnant", survey.mean, "v213")
    for name in flags:
        yield from by_residence("age=15-19", name, survey.mean, name, ages=(15, 19))
        for age in (15, 17, 19):
            yield (f"age={age}-{age}", name, "all"), survey.mean(name, ages=(age, age)).row(0)[:2]


def trends_and_girls(women, shared):
    survey = women.fert.survey()
    table = survey.asfr(months=EARLIER_WINDOWS).drop_nulls("asfr")
    for window, age, *found in table.select("window", "age", "asfr", "se").rows():
        yield (f"months={window}", f"asfr_{age[:2]}", "all"), found
    girls = {"months": [(1, 36), (1, 60)], "ages": (10, 14), "per": 1}
    yield from by_residence("months={window}", "asfr_10_14_lexis", survey.asfr, **girls)
    yield from by_residence("months={window}", "asfr_10_14_plain", survey.gfr, **girls)


def period_progression(women, shared):
    survey, case, options = women.fert.survey(), "months=1-60;top=6", {"months": 60, "top": 6}
    yield from by_residence(case, "period_ppr_{parity}", survey.period_ppr, **options)
    yield from by_residence(case, "tfr_from_ppr", survey.tfr, method="progression", **options)


def replicates(women, shared):
    factors = pl.read_csv(shared / "data/dhs/replicate_factors.csv", infer_schema_length=None)
    women = women.join(factors.cast({"v021": pl.Int16}), on="v021").with_columns(
        pl.col(factors.columns[1:]).cast(pl.Float64) * pl.col("v005")
    )
    shuffled = women.select(sorted(women.columns))
    scales = pl.read_csv(shared / "data/dhs/jkn_coefficients.csv")["coefficient"]
    for name, method, options in [
        ("jkn", "jackknife", {"replicate_scale": scales}),
        ("fay", "fay", {"rho": 0.3}),
        ("sdr", "sdr", {}),
        ("boot", "bootstrap", {}),
    ]:
        survey = shuffled.fert.survey(replicates=f"{name}_*", replicate_method=method, **options)
        yield from by_residence(f"months=1-36;replicates={name};centre=estimate", "tfr", survey.tfr)

    had_one = pl.any_horizontal((pl.col("v008") - pl.col("^b3_.*$")).is_between(1, 12))
    census = women.select("v025", "v012", "^sdr_.*$", w="v005", had_one=had_one.fill_null(False))
    survey = census.fert.survey(
        age="v012", recent_births="had_one", weight="w", replicates="sdr_*", replicate_method="sdr"
    )
    yield from by_residence("birth_last_year;replicates=sdr;centre=estimate", "tfr", survey.tfr)


def nsfg_histories(shared):
    women, pregnancies = (
        pl.read_parquet(shared / f"data/nsfg/{name}_2002.parquet")
        for name in ("women", "pregnancies")
    )
    return women.fert.survey(layout="nsfg", births=pregnancies, parity=None)


def nsfg(_, shared):
    women = pl.read_csv(shared / "data/parity/nsfg_women.csv", infer_schema_length=None)
    women = women.filter(pl.col("survey").cast(pl.String) == "2002")
    survey = women.with_columns(college=pl.col("educ_years") > 12).fert.survey(
        age="age", weight="weight", cluster="psu", strata="stratum"
    )
    apart = survey.ppr(ages=(40, 45), by="college").partition_by("college")
    tables = [survey.ppr(ages=(40, 45)), *apart]
    for group, table in zip(["all", "educ_years<=12", "educ_years>12"], tables, strict=True):
        for parity, *found in table.select("parity", "ppr", "se").rows()[:5]:
            yield ("nsfg_women.csv;survey=2002", f"ppr_{parity}", group), found
    total = nsfg_histories(shared).tfr()
    yield ("nsfg2002;months=1-36;ages=15-44", "tfr", "all"), total.row(0)[:2]


#: {a study: the rows that it must give, as a pattern of "topic/quantity"}
STUDIES = {
    rates: "dhs_errors/",
    teenagers_and_the_pregnant: "dhs_chapter/(teen_|pregnant)",
    trends_and_girls: "dhs_chapter/asfr_",
    period_progression: "dhs_progression/",
    replicates: "dhs_replicates/",
    nsfg: "nsfg/",
}
#: Rows that are tested beside their own layout or method.
ELSEWHERE = [
    "wfs/",
    "dhs_regression/",
    "dhs_chapter/(wanted_tfr|first_birth_by|never_gave_birth|median_|interval_share)",
]


def matches(pattern):
    return pl.format("{}/{}", "topic", "quantity").str.contains(f"^{pattern}")


@pytest.fixture(scope="module")
def published(shared):
    return pl.read_csv(shared / "expected/surveys.csv")


@pytest.mark.parametrize(
    "study",
    [
        pytest.param(x, marks=pytest.mark.filterwarnings("ignore:.*(no exposure at|rests on part)"))
        if x is trends_and_girls
        else x
        for x in STUDIES
    ],
)
def test_a_study_gives_every_one_of_its_rows(dhs, shared, published, study):
    rows = published.filter(matches(STUDIES[study])).rows()
    expected = {
        (case, name, group): [same(x), se and same(se)] for _, case, name, group, x, se, _ in rows
    }
    assert len(expected) == len(rows) > 0
    assert {key: list(found) for key, found in study(dhs, shared)} == expected


def test_no_row_is_left_out(published):
    owners = pl.sum_horizontal(map(matches, [*STUDIES.values(), *ELSEWHERE]))
    assert published.filter(owners != 1).is_empty()


def test_daughters_in_a_births_frame(dhs, dhs_births, reference):
    survey = dhs.drop(pl.selectors.matches("^b.*_")).fert.survey(births=dhs_births)
    found = survey.grr(fraction_female="observed").row(0)[:2]
    assert found == same(reference["months=1-36", "grr_daughters", "all"])


@pytest.mark.filterwarnings("ignore:.*(no exposure at age|rests on part of)")
def test_the_truncated_rates_of_the_printed_report(dhs):
    table = dhs.fert.survey().asfr(months=EARLIER_WINDOWS, details=True)
    assert table.filter(flag="truncated").select("window", "age").rows() == [
        ("1-60", "45-49"),
        ("61-120", "40-44"),
        ("121-180", "35-39"),
        ("181-240", "30-34"),
    ]


def test_the_nsfg_ends_at_44(shared):
    survey = nsfg_histories(shared)
    assert_frame_equal(survey.ppr(), survey.ppr(ages=(40, 44)))
    table = survey.exposure()
    births = survey.exposure(ages=(0, 99), age_width=1)["births"].sum()
    assert survey.gfr(per=1)["gfr"].item() == same(births / table["exposure"].sum())
