"""First births, preceding intervals and the wanted TFR."""

import re

import duckdb
import numpy as np
import polars as pl
import polars.selectors as cs
import pytest
from polars.testing import assert_frame_equal

from demoframe import DataError, DataWarning, fert
from tests.frames.kinds import collected
from tests.survey.samples import SLOTS, random_women, with_fates

pytestmark = pytest.mark.filterwarnings("ignore:.*(stratum with one cluster|rests on part of)")

MEASURES = ["first_birth", "preceding_interval", "wanted_tfr"]
RESIDENCE = {"all": None, "v025=1": "urban", "v025=2": "rural"}


@pytest.fixture(scope="module")
def sample():
    return with_fates(random_women(4, size=160))


def by_name(result):
    return dict(result.select("statistic", "estimate").rows())


def median(pairs):
    """Of (value, weight), by the rule of DHS reports."""
    half, below = sum(weight for _, weight in pairs) / 2, 0
    for value in sorted({value for value, _ in pairs}):
        at = sum(weight for x, weight in pairs if x == value)
        if below + at >= half:
            return value + (half - below) / at
        below += at
    return None


def dates_of(woman):
    return sorted(woman[slot] for slot in SLOTS if woman[slot] is not None)


def test_estimates_and_errors_are_those_of_r(dhs_in_full, reference):
    survey, results = dhs_in_full.fert.survey(), {}

    def ours(method, statistic, group, **options):
        key = method, group == "all", *options.values()
        if key not in results:
            results[key] = getattr(survey, method)(by=RESIDENCE[group] and "v025", **options)
        place = {"statistic": statistic, "v025": RESIDENCE[group]}
        found = results[key].filter(True, **{x: y for x, y in place.items() if y})
        return found.select(cs.float()).row(0)[:2]

    checked = 0
    for (case, quantity, group), expected in reference.items():
        if "first_birth" in quantity or quantity == "never_gave_birth":
            ages = tuple(map(int, case.removeprefix("age=").split("-")))
            name = re.search(r"median|never|by_\d+", quantity)[0]
            found = ours("first_birth", name, group, ages=ages)
        elif "interval" in quantity:
            name = "median" if "median" in quantity else quantity.split("_")[-1]
            found = ours("preceding_interval", name.replace("-998", "+"), group)
        elif quantity.startswith("wanted_tfr"):
            rule = "unwanted" if "numeric_only" in quantity else "wanted"
            found = ours("wanted_tfr", None, group, non_numeric=rule)
        else:
            continue
        assert found == pytest.approx(expected, abs=1e-7), (case, quantity, group)
        checked += 1
    assert checked == 116


@pytest.mark.parametrize("factor", [None, "factor"])
def test_first_births_count_the_childless_and_the_never_married(sample, factor):
    pairs = []
    for woman in sample.iter_rows(named=True):
        if woman["v008"] - woman["v011"] >= 12 * 38:
            dates, weight = dates_of(woman), woman["v005"]
            pairs.append(((dates[0] - woman["v011"]) // 12 if dates else 999, weight))
            pairs.append((999, weight * (woman["factor"] // 4 - 25) / 100 * bool(factor)))
    women = sample.with_columns(pl.col("factor") // 4 + 75)
    found = by_name(women.fert.survey(all_women_factor=factor).first_birth(ages=(38, 49)))
    whole = sum(weight for _, weight in pairs)
    assert found["median"] == pytest.approx(median(pairs))
    assert found["by_20"] == pytest.approx(sum(w for age, w in pairs if age < 20) / whole)
    assert found["never"] == pytest.approx(sum(w for age, w in pairs if age == 999) / whole)


def test_each_age_group_is_a_cohort_of_its_own(dhs):
    survey = dhs.fert.survey()
    each = survey.first_birth(ages=(15, 49), by="v013")
    for first in (15, 20, 45):
        own = each.filter(v013=f"{first}-{first + 4}").drop("v013")
        assert_frame_equal(own, survey.first_birth(ages=(first, first + 4)))


@pytest.mark.parametrize("months", [37, 60])
def test_intervals_of_twins_and_of_births_at_the_interview(sample, months):
    pairs = [
        (date - max(x for x in dates if x < date), woman["v005"])
        for woman in sample.iter_rows(named=True)
        for dates in [dates_of(woman)]
        for date in dates
        if date > dates[0] and woman["v008"] - date < months
    ]
    survey = sample.fert.survey(all_women_factor="factor")
    result = survey.preceding_interval(months=months, details=True)
    short = sum(weight for x, weight in pairs if x < 18) / sum(weight for _, weight in pairs)
    assert by_name(result)["median"] == pytest.approx(median(pairs))
    assert by_name(result)["0-17"] == pytest.approx(short)
    assert result["unweighted"][0] == len(pairs)


def test_intervals_reckoned_from_days_are_used_where_there_are_any(sample):
    since = {x.replace("b3", "b19"): (pl.col("v008") - pl.col(x) - 1).clip(0) for x in SLOTS}
    plain = sample.fert.survey()
    found = sample.with_columns(**since).fert.survey().preceding_interval(months=36)
    assert_frame_equal(found, plain.preceding_interval(months=37))
    stated = sample.with_columns(pl.lit(20).alias(x.replace("b3", "b11")) for x in SLOTS)
    assert by_name(stated.fert.survey().preceding_interval())["median"] == 20.5
    blank = stated.with_columns(cs.starts_with("b11").replace(20, None))
    assert_frame_equal(blank.fert.survey().preceding_interval(), plain.preceding_interval())


@pytest.mark.parametrize(("non_numeric", "ideal"), [("wanted", 99), ("unwanted", 0)])
def test_wanted_births_are_those_of_a_count_child_by_child(sample, non_numeric, ideal):
    rows = []
    for woman in sample.iter_rows(named=True):
        deaths = []
        for slot in sorted((x for x in SLOTS if woman[x]), key=woman.get, reverse=True)[::-1]:
            date, alive, code, lived = (woman[slot.replace("3", x, 1)] for x in "3567")
            living = sum(death >= date - 9 for death in deaths)
            deaths.append(np.inf if alive else date + lived + 6 * (code >= 300))
            if living >= (ideal if woman["v613"] == 96 else woman["v613"]):
                woman[slot] = None
        rows.append(woman)
    options = {"months": 120, "ages": (15, 44), "by": "place", "details": True}
    wanted = pl.DataFrame(rows, sample.schema).fert.survey(all_women_factor="factor").tfr(**options)
    survey = sample.fert.survey(all_women_factor="factor")
    found = survey.wanted_tfr(non_numeric=non_numeric, **options)
    assert_frame_equal(found.rename({"wanted_tfr": "tfr"}), wanted)


@pytest.mark.parametrize("measure", MEASURES)
def test_jackknife_and_replicates_recompute_the_whole_measure(sample, measure):
    def result(women, variance="linearized", **described):
        options = {"first_birth": {"ages": (35, 49)}, "wanted_tfr": {"ages": (15, 39)}}
        survey = women.fert.survey(**described)
        table = getattr(survey, measure)(variance=variance, **options.get(measure, {}))
        return table.select(cs.float()).to_numpy().T

    women = sample.with_columns(pl.col("v021") % 3, v022=1)
    estimate, jackknife, *_ = result(women, "jackknife")
    without = np.array([result(women.filter(pl.col("v021") != x))[0] for x in range(3)])
    expected = np.sqrt(2 / 3 * ((without - estimate) ** 2).sum(axis=0))
    weights = {f"rep_{x}": pl.col("v005") * (pl.col("v021") != x) * 1.5 for x in range(3)}
    replicated = women.with_columns(**weights)
    replicate = result(replicated, replicates="rep_*", replicate_method="jackknife")[1]
    assert jackknife == pytest.approx(expected)
    assert replicate == pytest.approx(expected)


@pytest.mark.parametrize(
    ("measure", "options", "name"),
    [
        ("first_birth", {"statistic": "median"}, "median_age_first_birth"),
        ("preceding_interval", {"statistic": "18-23"}, "interval_share_18-23"),
        ("wanted_tfr", {}, "wanted_tfr"),
    ],
)
def test_one_number_can_be_compared(dhs_in_full, reference, measure, options, name):
    case = {"first_birth": "age=25-49", "wanted_tfr": "months=1-36"}.get(measure, "months=0-59")
    urban, rural = (reference[case, name, f"v025={x}"] for x in (1, 2))
    # Strata nest in residence, so the two are independent.
    found = dhs_in_full.fert.survey().compare(measure, across="v025", details=True, **options)
    expected = rural[0] - urban[0], np.hypot(urban[1], rural[1])
    assert found.select("difference", "se").row(0) == pytest.approx(expected)


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize(
    "form", ["labelled", "births", "duckdb", pytest.param("spark", marks=pytest.mark.cluster)]
)
def test_every_form_of_the_file_gives_the_same(request, sample, measure, form):
    women, described = sample, {}
    if form == "labelled":
        women = sample.with_columns(
            pl.col("v613").cast(pl.String).replace("96", "Non-numeric response"),
            cs.starts_with("b5").replace_strict({0: "No", 1: "Yes"}),
            cs.starts_with("b6").cast(pl.String).replace("301", "Years: 1"),
        ).to_pandas()
    elif form == "births":
        slots = (
            sample.select("caseid", **{f"b{x}": f"b{x}{slot[2:]}" for x in "3567"})
            for slot in SLOTS
        )
        women, described = sample.drop("^b.*$"), {"births": pl.concat(slots).drop_nulls("b3")}
    elif form == "duckdb":
        women = duckdb.from_arrow(sample.to_arrow())
    else:
        women = request.getfixturevalue("spark").createDataFrame(sample.to_arrow())
    found = getattr(fert(women).survey(**described), measure)(by="place")
    assert_frame_equal(collected(found), getattr(sample.fert.survey(), measure)(by="place"))


@pytest.mark.parametrize(
    ("change", "measure", "message"),
    [
        ({"v613": pl.lit("3 or 4")}, "wanted_tfr", "'v613' that can't be read as her ideal"),
        ({"v613": 996}, "wanted_tfr", "'v613' that can't be read"),
        ({"b5_02": 5}, "wanted_tfr", "'b5_01' … 'b5_09' that can't be read as whether"),
        ({"b7_02": pl.lit("young")}, "wanted_tfr", "'b7_01' … 'b7_09' that can't be read"),
        ({"v613": None}, "wanted_tfr", "100% of the mothers have no answer in 'v613'"),
        ({f"b11{x[2:]}": pl.lit("long") for x in SLOTS}, "preceding_interval", "'b11_01' … "),
        (dict.fromkeys(SLOTS[1:]), "preceding_interval", "No birth in the last 60 months"),
        ({"v011": pl.col("v008") - 250, **dict.fromkeys(SLOTS)}, "first_birth", "aged 25-49"),
    ],
)
def test_bad_data_is_refused(sample, change, measure, message):
    with pytest.raises(DataError, match=message):
        getattr(sample.with_columns(**change).fert.survey(), measure)()


def test_one_bad_group_can_be_coerced(sample):
    women = sample.with_columns(v613=pl.when(place="town").then(-1).otherwise("v613"))
    with pytest.warns(DataWarning, match="for place='town' that can't be read"):
        result = women.fert.survey().wanted_tfr(by="place", errors="coerce")
    assert result["wanted_tfr"].is_null().to_list() == [True, False]


def test_what_is_assumed_is_said(sample):
    with pytest.warns(DataWarning, match="They count as living"):
        sample.with_columns(b7_01=None).fert.survey().wanted_tfr()
    with pytest.warns(DataWarning, match="of the mothers have no answer"):
        sample.with_columns(pl.col("v613").replace(96, 99)).fert.survey().wanted_tfr()


def test_bad_calls_name_the_cure(sample):
    survey = sample.drop("v613").fert.survey()
    with pytest.raises(DataError, match=r"ideal number.*survey\(columns="):
        survey.wanted_tfr()
    with pytest.raises(ValueError, match="non_numeric= must be 'wanted' or 'unwanted'"):
        sample.fert.survey().wanted_tfr(non_numeric="drop")
    with pytest.raises(ValueError, match="statistic= must be 'median' or 'by_15'"):
        survey.first_birth(statistic="mean")
    with pytest.raises(ValueError, match="months= takes a whole number"):
        survey.preceding_interval(months=(1, 60))
