"""Single years, the spread of ages, cohorts and decomposition."""

import itertools
import math
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import demoframe
from demoframe import DataError, DataWarning, datasets, read
from tests.frames.kinds import ENGINES, collected
from tests.measures.printed import as_printed, published
from tests.run_page import BLOCK

ORDERS = {"": "Total", **{f"_{i}": f"B{i}" for i in ("1", "2", "3", "4", "5p")}}
TAIWAN = ["marital_rate", "married", "women_share"]


def schedules(seed, ages=range(15, 50, 5), places=20):
    rng = np.random.default_rng(seed)
    grid = pl.DataFrame(
        list(itertools.product(range(places), ages)), ["place", "age"], orient="row"
    )
    return grid.with_columns(asfr=rng.uniform(0, 0.3, len(grid)) * (rng.random(len(grid)) > 0.15))


def test_sd_age_of_the_hfd(shared):
    births, exposure = (read(shared / f"data/hfd/DEUTE{x}.txt") for x in ("birthsRRbo", "exposRR"))
    births = births.with_columns(pl.col("Age").str.strip_chars("-+").cast(int))
    counts = births.join(exposure, on=["Year", "Age"])
    for (quantity,), rows in published(shared, "hfd_sd_age").group_by("quantity"):
        column = ORDERS[quantity.removeprefix("sd_age")]
        years = counts.filter(pl.col("Year").is_in(rows["group"].cast(int).implode()))
        as_printed(years.fert.sd_age(by="Year", births=column)["sd_age"], rows["estimate"])


@pytest.mark.parametrize("basis", ["completed", "reached", "census"])
def test_sd_age_of_two_equal_groups_is_half_their_distance(kind, basis):
    rates = pl.DataFrame({"age": range(15, 50, 5), "asfr": [0, 0.1, 0, 0.1, 0, 0, 0]}, strict=False)
    assert collected(kind(rates).fert.sd_age(age_basis=basis)).item() == pytest.approx(5)
    assert rates.with_columns(asfr=0.0).fert.sd_age().item() is None


def test_splitting_matches_demotools(shared, kind):
    truth = pl.read_csv(shared / "data/hfd/single_year_rates.csv")
    fives = truth.group_by("case", pl.col("age") // 5 * 5).agg(pl.mean("asfr"))
    both = collected(kind(fives).fert.split_ages(by="case")).join(truth, on=["case", "age"])
    rmse = both.group_by("case").agg(((pl.col("asfr") - pl.col("asfr_right")) ** 2).mean().sqrt())
    ours = {(case, str(age)): rate for case, age, rate, _ in both.rows()}
    ours["all", None] = rmse["asfr"].mean()
    rows = pl.read_csv(shared / "expected/census.csv", infer_schema=False).filter(method="split")
    assert rows.height == 211
    for case, age, value, tolerance in rows.select("case", "age", "value", "tolerance").rows():
        assert ours[case, age] == pytest.approx(float(value), abs=float(tolerance))


def test_splitting_keeps_each_mean_and_each_group_to_itself():
    wider = schedules(2, range(10, 55, 5)).with_columns(pl.col("place") * 2 + 1)
    fives = pl.concat([schedules(1).with_columns(pl.col("place") * 2), wider]).sort("place", "age")
    single = fives.fert.split_ages(by="place")
    again = single.group_by("place", pl.col("age") // 5 * 5).agg(pl.mean("asfr"))
    assert_frame_equal(again.sort("place", "age"), fives, abs_tol=1e-14, rel_tol=0)
    assert single["asfr"].min() >= 0
    for place in (4, 7):
        alone = fives.filter(place=place).fert.split_ages()
        assert_frame_equal(single.filter(place=place).drop("place"), alone)


def test_splitting_gives_back_a_parabola():
    def mean_rate(first, last):
        area = np.polynomial.Polynomial.fromroots([10, 55]).integ() / -5000
        return (area(last) - area(first)) / (last - first)

    fives, ones = np.arange(10, 55, 5), np.arange(10, 55)
    rates = pl.DataFrame({"age": fives, "asfr": 1000 * mean_rate(fives, fives + 5)})
    assert rates.fert.split_ages(per=1000)["asfr"].to_numpy() == pytest.approx(
        1000 * mean_rate(ones, ones + 1)
    )


def test_fertility_fades_out_beyond_15_to_49():
    rates = [0.001, 0.05, 0.2, 0.18, 0.1, 0.05, 0.02, 0.005, 0.0002]
    single = pl.DataFrame({"age": range(10, 55, 5), "asfr": rates}).fert.split_ages()["asfr"]
    assert single[:10].is_sorted()
    assert single[-10:].is_sorted(descending=True)


def test_empty_ages_do_not_shape_the_split():
    padded = datasets.us_1934()
    single = padded.fert.split_ages()
    assert single["asfr"].head(15).to_list() == [0] * 15
    assert_frame_equal(single.tail(35), padded.tail(7).fert.split_ages())


def test_splitting_under_each_age_basis():
    india = datasets.india_2000()
    moved = india.fert.asfr(age_basis="census").fert.split_ages()
    assert_frame_equal(india.fert.split_ages(age_basis="census"), moved)
    reached = india.fert.split_ages(age_basis="reached").fert.mean_age().item()
    assert reached == pytest.approx(india.fert.split_ages().fert.mean_age().item() - 0.5)


def test_what_cannot_be_split():
    with pytest.raises(DataError, match="five-year groups"):
        schedules(0, range(15, 50), 1).fert.split_ages()
    with pytest.raises(DataError, match="fewer than the three"):
        datasets.india_2000().fert.split_ages(ages=(20, 29))
    with pytest.warns(DataWarning, match="1 of 1"):
        assert schedules(0, range(15, 50), 1).fert.split_ages(errors="coerce").row(0) == (
            None,
            None,
        )


def test_completed_cohorts_match_the_authors_code(shared):
    rates = read(shared / "data/hfd/DEUTEasfrRR.txt")
    for (case, quantity), rows in published(shared, "cohort_completion").group_by(
        "case", "quantity"
    ):
        last = int(case.split("=")[1][:4])
        method = "freeze" if quantity == "ccf_freeze" else "trend"
        cohorts = rates.filter(pl.col("Year") <= last).fert.to_cohort(
            complete=method, ages=(15, 44)
        )
        chosen = cohorts.filter(pl.col("cohort").is_in(rows["group"].cast(int).implode()))
        assert chosen.fert.tfr(by="cohort")["tfr"].to_list() == pytest.approx(
            rows["estimate"].cast(float).to_list(), abs=1e-6
        )


def periods(ages, years):
    return schedules(3, ages, len(years)).with_columns(
        year=pl.col("place").replace_strict(dict(enumerate(years)))
    )["year", "age", "asfr"]


@pytest.mark.parametrize(("step", "method"), [(1, "freeze"), (1, "trend"), (5, "trend")])
def test_completion_age_by_age(kind, step, method):
    rates = periods(range(15, 50, step), range(1990, 2001))
    f = {(year, age): rate for year, age, rate in rates.rows()}

    def rate(year, age):
        slope = (f[2000, age] - f[1996, age]) / 4 * (method == "trend")
        return f.get((year, age), max(0, f[2000, age] + min(year - 2000, 5) * slope))

    result = collected(kind(rates).fert.to_cohort(complete=method))
    assert result["cohort", "age"].equals(rates.fert.to_cohort()["cohort", "age"])
    for cohort, age, value, observed in result.rows():
        years = range(cohort + age, cohort + age + step)
        assert observed == (years[0] >= 1990 and years[-1] <= 2000)
        if observed or (years[0] >= 1990 and cohort <= 1970):
            assert value == pytest.approx(np.mean([rate(year, age) for year in years]))
        else:
            assert value is None


def test_each_group_is_completed_from_its_own_last_rates():
    rates = periods(range(15, 50), range(1990, 2001))
    unpublished = rates.with_columns(pl.when(pl.col("year") < 1999).then("asfr"))
    both = pl.concat([rates.with_columns(place=0), unpublished.with_columns(place=1)])
    result = both.fert.to_cohort(by="place", complete="trend").filter(place=1).drop("place")
    assert_frame_equal(result, rates.filter(pl.col("year") < 1999).fert.to_cohort(complete="trend"))


def test_a_last_year_of_zeros_warns():
    rates = periods(range(15, 50), range(1999, 2001))
    with pytest.warns(DataWarning, match="Every rate is 0 in 2000"):
        rates.with_columns(pl.col("asfr") * (pl.col("year") < 2000)).fert.to_cohort(
            complete="freeze"
        )


def test_five_year_periods_freeze_and_have_no_trend():
    rates = periods(range(15, 50, 5), range(1980, 2010, 5))
    cohorts = rates.fert.to_cohort(complete="freeze")
    assert cohorts.filter(cohort=1975)["asfr"][-4:].to_list() == pytest.approx(rates["asfr"][-4:])
    assert cohorts.filter(cohort=1980)["asfr"].null_count() == 4
    with pytest.raises(DataError, match="complete='freeze'"):
        rates.fert.to_cohort(complete="trend")
    with pytest.raises(DataError, match="single year 1996"):
        periods(range(15, 50), range(1997, 2001)).fert.to_cohort(complete="trend")
    with pytest.raises(ValueError, match="complete= must be"):
        rates.fert.to_cohort(complete=True)


def test_the_recipe_for_lexis_triangles(shared):
    page = (Path(__file__).parents[2] / "docs/agency-tables.md").read_text(encoding="utf-8")
    recipe = {"pl": pl}
    exec(next(code for code, *_ in BLOCK.findall(page) if "def triangles" in code), recipe)
    births, exposure = (
        pl.read_parquet(shared / f"data/hfd/DEUTE_{name}_triangles.parquet")
        for name in ("births", "exposure")
    )
    cells = recipe["triangles"](births, exposure)
    assert cells["Total"].sum() == pytest.approx(births["Total"].sum(), rel=1e-12)
    ours = {}
    for year, age, rate, _ in recipe["by_year_and_cohort"](cells).rows():
        ours["asfr_year_cohort", f"{year};{year - age}"] = rate
    for cohort, age, rate in recipe["by_cohort_and_age"](cells).rows():
        ours["asfr_cohort_age", f"{cohort};{age}"] = rate
    for order, column in ORDERS.items():
        chosen = cells.filter(pl.col("Cohort").is_between(1944, 1949))
        rates = recipe["by_cohort_and_age"](chosen, column)
        for name, method in {"ccf": "tfr", "mean_age": "mean_age", "sd_age": "sd_age"}.items():
            for cohort, value in getattr(rates.fert, method)(by="Cohort", ages=(12, 39)).rows():
                ours[f"{name}40{order}", str(cohort)] = value
    rows = published(shared, "hfd_cohort")
    as_printed([ours[key] for key in rows["quantity", "group"].rows()], rows["estimate"])
    squares = read(shared / "data/hfd/DEUTEasfrRR.txt").filter(Year=1970)["ASFR"]
    as_printed(
        recipe["by_year_and_age"](cells).filter(Year=1970)["asfr"], map("{:.5f}".format, squares)
    )


@pytest.mark.parametrize(
    ("case", "data", "across"),
    [
        ("taiwan", datasets.taiwan_1960_1970, "year"),
        ("austria_chile", datasets.austria_chile, "country"),
        ("kazakhstan_sweden", datasets.kazakhstan_sweden, "country"),
    ],
)
def test_published_decompositions(shared, kind, case, data, across):
    rows = published(shared, "decomposition")
    assert rows["case"].n_unique() == 3
    rows = rows.filter(case=case)
    result = collected(kind(data()).fert.decompose_rate(rows["group"].to_list(), across=across))
    assert result["factor"].to_list() == rows["group"].to_list()
    assert result["effect"].to_list() == pytest.approx(rows["estimate"].cast(float), abs=1e-6)


@pytest.mark.parametrize("count", [2, 3, 4, 5, 6])
def test_effects_are_das_guptas_add_up_and_flip(count):
    values = np.random.default_rng(count).uniform(0.1, 2, (3, 2, 4, count))
    names = [f"x{k}" for k in range(count)]
    keys = pl.DataFrame(list(np.ndindex(3, 2, 4)), ["place", "year", "class"], orient="row")
    frame = keys.hstack(pl.DataFrame(values.reshape(-1, count), names))
    frame = frame.sample(fraction=1, shuffle=True, seed=0)
    result = frame.fert.decompose_rate(names, by="place", over="class")
    back = frame.fert.decompose_rate(names, by="place", over="class", levels=(1, 0))
    assert_frame_equal(back, result.with_columns(-pl.col("effect")))
    for place, (before, after) in enumerate(values):

        def rate(switched, before=before, after=after):
            return np.where(np.isin(range(count), switched), after, before).prod(axis=1).sum()

        effects = [
            sum(
                (rate([*subset, k]) - rate(subset)) / (count * math.comb(count - 1, size))
                for size in range(count)
                for subset in itertools.combinations(set(range(count)) - {k}, size)
            )
            for k in range(count)
        ]
        ours, change = result.filter(place=place), rate(range(count)) - rate([])
        assert ours["effect"].to_list() == pytest.approx(effects)
        assert ours["effect"].sum() == pytest.approx(change)
        assert ours["share"].to_list() == pytest.approx(np.array(effects) / change)


def test_totals_and_middle_years_take_no_part_in_a_decomposition():
    taiwan = datasets.taiwan_1960_1970()
    extra = [
        taiwan[[0, 7]].with_columns(age=pl.lit("Total")),
        taiwan[:3].with_columns(pl.col("year") + 5),
    ]
    result = taiwan.fert.decompose_rate(TAIWAN)
    assert_frame_equal(pl.concat([taiwan, *extra]).fert.decompose_rate(TAIWAN), result)
    by_age = taiwan.fert.decompose_rate(TAIWAN, by="age")
    summed = by_age.group_by("factor", maintain_order=True).agg(pl.sum("effect"))
    assert_frame_equal(summed, result.drop("share"))


def test_a_decomposition_of_some_ages():
    taiwan = datasets.taiwan_1960_1970()
    chosen = taiwan.filter(pl.col("age").is_in(["20-24", "25-29"])).fert.decompose_rate(TAIWAN)
    assert_frame_equal(taiwan.fert.decompose_rate(TAIWAN, ages=(20, 29)), chosen)
    with pytest.raises(ValueError, match="not in by="):
        taiwan.fert.decompose_rate(TAIWAN, by="age", ages=(20, 29))


@pytest.mark.parametrize("dtype", [pl.String, pl.Categorical])
def test_levels_in_text(dtype):
    def effect(*levels):
        frame = pl.DataFrame({"year": pl.Series(levels, dtype=dtype), "a": [1, 2], "b": 1})
        return frame.fert.decompose_rate(["a", "b"])["effect"][0]

    for earlier, later in [
        ("9", "10"),
        ("wave 9", "wave 10"),
        ("-2", "-1"),
        ("1990-94", "1995-99"),
    ]:
        assert (effect(earlier, later), effect(later, earlier)) == pytest.approx((1, -1))
    for earlier, later in [("before", "after"), ("Q4 2019", "Q1 2020")]:
        with pytest.warns(DataWarning, match=f"from '{later}' to '{earlier}'"):
            effect(earlier, later)


def test_levels_are_named_in_order():
    taiwan = datasets.taiwan_1960_1970(kind="pandas").astype({"year": "category"})
    back = taiwan.fert.decompose_rate(TAIWAN, levels=np.array([1970, 1960]))
    assert back["effect"].sum() == pytest.approx(11.57, abs=0.005)
    with pytest.raises(ValueError, match="from and to"):
        taiwan.fert.decompose_rate(TAIWAN, levels={1970, 1960})
    with pytest.raises(DataError, match="which across= compares"):
        taiwan.fert.decompose_rate(["married", "year"])


def test_no_change_has_no_shares():
    frame = pl.DataFrame({"year": [1, 2], "a": [0.1, 0.3], "b": [0.3, 0.1]})
    assert frame.fert.decompose_rate(["a", "b"])["share"].to_list() == [None, None]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda t: t[:-1], "no match in the other level"),
        (lambda t: t.filter(pl.col("age") != "25-29"), "no row for ages 25-29"),
        (lambda t: t[:7], "lacks one of the two levels"),
        (lambda t: pl.concat([t, t[:1]]), "several rows at year=1960, age='15-19'"),
        (lambda t: t.with_columns(pl.col("married").replace(0.93, None)), "'married' is missing"),
        (lambda t: t.with_columns(pl.col("year").replace(1970, None)), "'year' is missing"),
        (lambda t: t.with_columns(pl.col("age").replace("15-19", "15-24")), "overlap"),
    ],
)
def test_what_cannot_be_decomposed(spoil, message):
    taiwan = datasets.taiwan_1960_1970()
    with pytest.raises(DataError, match=message):
        spoil(taiwan).fert.decompose_rate(TAIWAN)
    both = pl.concat([spoil(taiwan).with_columns(place=0), taiwan.with_columns(place=1)])
    with pytest.warns(DataWarning, match="1 of 2"):
        result = both.fert.decompose_rate(TAIWAN, by="place", errors="coerce")
    assert result.row(0) == (0, None, None, None)
    assert_frame_equal(result[1:].drop("place"), taiwan.fert.decompose_rate(TAIWAN))
    with pytest.warns(DataWarning, match="1 of 1"):
        assert spoil(taiwan).fert.decompose_rate(TAIWAN, errors="coerce")["effect"].item() is None


def test_doubtful_decompositions_warn(kind):
    frame = pl.DataFrame({"when": ["before", "after"], "a": [1.0, 2.0], "b": [1.0, 1.0]})
    with pytest.warns(DataWarning, match="from 'after' to 'before'"):
        collected(kind(frame).fert.decompose_rate(["a", "b"], across="when"))
    ordered = kind(frame.cast({"when": pl.Enum(["before", "after"])}))
    assert collected(ordered.fert.decompose_rate(["a", "b"], across="when"))["effect"][0] == 1
    uneven = pl.DataFrame({"place": [0, 0, 1, 1], "year": [1, 3, 1, 2], "a": 1, "b": 1})
    with pytest.warns(DataWarning, match="place=1 runs from 1 to 2"):
        collected(kind(uneven).fert.decompose_rate(["a", "b"], by="place"))
    percent = pl.DataFrame({"year": [1, 2], "a": [0.5, 45.0], "b": 1})
    with pytest.warns(DataWarning, match="have one unit"):
        collected(kind(percent).fert.decompose_rate(["a", "b"]))
    blank = pl.DataFrame({"year": [1, 1, 2, 2], "sex": ["f", None] * 2, "a": 1, "b": 1})
    with pytest.warns(DataWarning, match="nothing in 'sex'"):
        collected(kind(blank).fert.decompose_rate(["a", "b"], over="sex"))
    empty = pl.DataFrame({"year": [1, 2], "a": [0, 2], "b": [0, 1]})
    with pytest.warns(DataWarning, match="Several factors are 0"):
        collected(kind(empty).fert.decompose_rate(["a", "b"]))


@pytest.mark.parametrize("engine", ["pandas-arrow", "pyarrow", "duckdb"])
def test_other_engines_agree(engine):
    pytest.importorskip("duckdb")
    cells = pl.DataFrame({"age": range(15, 50)}).join(
        pl.DataFrame({"parity": ["0", "1+"], "births": [9, 1], "exposure": [90, 40]}), how="cross"
    )
    for frame, method, options in [
        (
            datasets.austria_chile(),
            "decompose_rate",
            {"factors": ["gfr", "share_women"], "across": "country"},
        ),
        (datasets.india_2000(), "split_ages", {}),
        (datasets.brostrom_1985(), "coale_trussell", {}),
        (datasets.colombia_2010(), "proximate_determinants", {}),
        (cells, "patfr", {}),
    ]:
        theirs = getattr(demoframe.fert(ENGINES[engine](frame)), method)(**options)
        assert_frame_equal(collected(theirs), getattr(frame.fert, method)(**options))
