"""However histories are laid out, they give the counted rates or an error that names the cause."""

import warnings

import duckdb
import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from demoframe import DataError, DataWarning, fert
from tests.frames.kinds import KINDS, collected
from tests.survey.samples import SLOTS, count_months, long_births, random_women
from tests.survey.spelled import DATES, SPELLINGS, spelled

NAMES = {"v011": "WDOB", "v008": "WDOI", "v005": "wmweight", "v021": "PSU", "v022": "stratum"}
DESCRIBED = dict(
    zip(["born", "interview", "weight", "cluster", "strata"], NAMES.values(), strict=True)
)
LAYOUTS = ["wide", "births frame", "joined", "joined, with the wide dates"]
AMBIGUOUS = ["dayfirst=", "decimals don't tell the month"]
IDS = [["caseid"], ["HH1", "LN"], []]


def joined(women):
    return women.join(long_births(women).rename({"b3": "dob"}), on="caseid", how="left")


def laid_out(women, layout, ids, rng):
    """A frame, and the keywords that describe it."""
    number = pl.int_range(pl.len())
    women = women.with_columns(HH1=number // 3, LN=number % 3)
    rows, last_day = joined(women), rng.choice([31, 31, 31, 12])
    columns, ways = [*DATES, "dob"], rng.choice(list(SPELLINGS), len(DATES) + 1)
    ways = dict(zip(columns, ways if rng.random() < 0.4 else [ways[0]] * len(ways), strict=True))
    births = spelled(rows.select(*ids, "dob").drop_nulls(), {"dob": ways.pop("dob")}, rng, last_day)
    women = spelled(women, ways, rng, last_day)
    described = {**DESCRIBED, **({"id": ids} if ids else {})}
    if layout == "births frame":
        women, described = women.drop(SLOTS), {**described, "births": births, "birth_dates": "dob"}
    elif layout != "wide":
        women = women.join(rows.select("caseid", "dob"), on="caseid")
        described |= {"birth_dates": "dob"} if layout == "joined" else {}
    women = women.drop({"caseid", "HH1", "LN"} - set(ids)).rename(NAMES)
    return women.sample(fraction=1, shuffle=True, seed=int(rng.integers(99))), described


def outcome(seed):
    """'rates' if they are the counted ones, or else the cause that the error names."""
    rng = np.random.default_rng(seed)
    women, layout = random_women(seed, int(rng.integers(60, 150))), LAYOUTS[seed % 4]
    ids = IDS[rng.integers(2 if layout == "births frame" else 3)]
    frame, described = laid_out(women, layout, ids, rng)
    window = [{"months": (1, 36)}, {"months": (1, 120)}, {"years": (2012, 2014)}][rng.integers(3)]
    try:
        rates = collected(
            fert(KINDS[rng.choice(list(KINDS))](frame)).survey(**described).asfr(**window)
        )
    except DataError as error:
        (cause,) = (cause for cause in ("repeated", *AMBIGUOUS) if cause in str(error))
        return cause
    births, exposure, *_ = count_months(women, **window)
    counted = [births[key] / exposure[key] for key in sorted(exposure)]
    assert rates["asfr"].to_list() == pytest.approx(counted), seed
    return "rates"


@pytest.mark.parametrize("layout", LAYOUTS)
def test_random_histories_in_any_layout_and_spelling(layout):
    outcomes = [outcome(seed) for seed in range(LAYOUTS.index(layout), 60, 4)]
    expected = "repeated" if "joined" in layout else "rates"
    assert set(outcomes) <= {expected, *AMBIGUOUS}
    assert outcomes.count(expected) > len(outcomes) / 2


class TestRepeatedWomen:
    @pytest.mark.parametrize("measure", ["tfr", "gfr", "ppr", "exposure", "birth_intervals"])
    @pytest.mark.parametrize("dates", ["dob", None])
    def test_every_measure_names_the_first(self, women, measure, dates):
        first = women.filter(pl.col("children") > 1)["caseid"].min()
        with pytest.raises(DataError, match=f"repeated.*caseid='{first}'.*births="):
            getattr(joined(women).fert.survey(birth_dates=dates), measure)()

    def test_the_cure_works(self, women):
        rows = joined(women).drop(pl.selectors.starts_with("b3_"))
        survey = rows.unique("caseid").fert.survey(births=rows.drop_nulls("dob"), birth_dates="dob")
        assert_frame_equal(survey.tfr(), women.fert.survey().tfr())

    @pytest.mark.parametrize("design", [{}, {"cluster": None}], ids=str)
    def test_one_woman_twice(self, women, design):
        twice = pl.concat([women, women.filter(children=3).head(1)])
        for frame in (twice, duckdb.from_arrow(twice.to_arrow())):
            with pytest.warns(DataWarning, match="1 woman is repeated.*2 times"):
                fert(frame).survey(**design).exposure(split="year", years=2014)
        twice.with_row_index().fert.survey(id="index", **design).tfr()

    @pytest.mark.parametrize("measure", ["tfr", "ppr", "birth_intervals"])
    @pytest.mark.parametrize("dropped", [[], ["caseid"]], ids=str)
    def test_resampled_rows_each_count(self, women, measure, dropped):
        rows = women.sample(fraction=1, with_replacement=True, seed=0)
        options = {} if measure == "tfr" else {"ages": (30, 49)}
        numbered = rows.with_row_index().fert.survey(id="index")
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            result = getattr(rows.drop(dropped).fert.survey(), measure)(**options)
        assert_frame_equal(result, getattr(numbered, measure)(**options))
        if measure != "ppr" or not dropped:  # parities alone don't tell women apart
            assert ["resampled" in str(warning.message) for warning in caught] == [True]

    def test_no_small_resample_is_taken_for_a_join(self):
        women = random_women(3, 60)
        for seed in range(20):
            rows = women.sample(fraction=1, with_replacement=True, seed=seed)
            with pytest.warns(DataWarning, match="resampled"):
                table = rows.fert.survey().exposure(ages=(20, 24))
            births, *_ = count_months(rows, months=(1, 36), ages=(20, 24))
            assert table["births"].item() == pytest.approx(sum(births.values()))

    @pytest.mark.parametrize("dropped", [["dob"], ["dob", "caseid"]], ids=str)
    def test_whole_rows_that_a_join_has_copied(self, women, dropped):
        with pytest.raises(DataError, match="repeated"):
            joined(women).drop(dropped).fert.survey().tfr()

    def test_a_join_whose_date_is_read_beside_the_wide_ones(self, women):
        with pytest.raises(DataError, match="repeated"):
            joined(women).rename({"dob": "b3_x"}).fert.survey(
                birth_dates="b3_*", cluster=None
            ).tfr()

    def test_a_woman_may_be_in_two_groups(self, women):
        urban = women.filter(residence="urban")
        stacked = pl.concat(
            [urban, women.with_columns(residence=pl.lit("all"))], how="vertical_relaxed"
        )
        result = stacked.fert.survey(cluster=None).tfr(by="residence")
        alone = [frame.fert.survey().tfr()["tfr"].item() for frame in (women, urban)]
        assert result["tfr"].to_list() == pytest.approx(alone)

    def test_pooled_surveys_may_reuse_ids(self, pooled):
        women = pooled.select("^b3_.*$", born="v011", interview="v008")
        women = women.with_columns(person=pl.int_range(pl.len()) % 1500)
        mothers = women.filter(pl.col("b3_02").is_not_null())
        result = mothers.fert.survey(id="person").birth_intervals()
        assert_frame_equal(result, mothers.fert.survey().birth_intervals())

    def test_repeated_births(self, women):
        births, women = long_births(women), women.drop("^b3_.*$", "v201")
        with pytest.warns(DataWarning, match="far more than twins explain"):
            women.fert.survey(births=pl.concat([births, births]), parity=None).tfr()

    def test_an_id_that_is_the_childs(self, women):
        rows = joined(women).drop("v201").with_row_index("child")
        with pytest.warns(DataWarning, match="seem to be repeated.*'child' the child's id"):
            rows.fert.survey(birth_dates="dob", id="child").tfr()

    def test_without_ids_in_duckdb(self, women):
        rows = duckdb.from_arrow(joined(women).drop("caseid", "v201").to_arrow())
        with pytest.raises(DataError, match="seem to be repeated"):
            fert(rows).survey(birth_dates="dob").tfr()

    def test_without_ids_or_a_design(self, pooled):
        women = pooled.with_columns(caseid=pl.int_range(pl.len())).filter(year=2015)
        rows = joined(women).select("dob", born="v011", interview="v008")
        with pytest.raises(DataError, match="seem to be repeated"):
            rows.fert.survey(birth_dates="dob").tfr()

    def test_a_doubt_that_heaping_may_explain_is_a_warning(self, pooled):
        women = pooled.with_columns(caseid=pl.int_range(pl.len()), v008=1390)
        women = women.filter(pl.col("v011") > 790).with_columns(pl.col("v011") // 12 * 12)
        rows = joined(women).select("dob", born="v011", interview="v008")
        with pytest.warns(DataWarning, match="seem to be repeated"):
            rows.fert.survey(birth_dates="dob").tfr()

    @pytest.mark.parametrize("dates", ["b3_01", "b3_*"])
    def test_women_who_are_alike_by_chance_are_not_repeated(self, pooled, dates):
        women = pooled.filter(year=2015).select("^b3_.*$", born="v011", interview="v008")
        women.fert.survey(birth_dates=dates).tfr(months=12)
        women.fert.survey(birth_dates=dates).ppr()
