"""The same survey in many forms gives the same answer."""

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from demoframe import DataError, DataWarning, Survey, fert
from tests.frames.kinds import collected
from tests.survey.samples import long_births

CHILDREN = pl.selectors.starts_with("b3_")
DATES = CHILDREN | pl.selectors.by_name("v008", "v011")


def as_dates(women):
    def date(name):
        code = pl.col(name).cast(pl.Int32) - 1
        return pl.date(1900 + code // 12, code % 12 + 1, 1 + code % 28).alias(name)

    return women.with_columns(map(date, women.select(DATES).columns))


def as_python_dates(women):
    return as_dates(women).to_pandas(date_as_object=True)


FORMS = {
    "upper case": lambda women: women.rename(str.upper),
    "SPSS names": lambda women: women.rename(lambda name: name.replace("b3_", "B3$")),
    "spaced names": lambda women: women.rename(lambda name: name.replace("b3_", "B3 ")),
    "dates": as_dates,
    "datetimes in pandas": lambda women: as_dates(women).to_pandas(),
    "Python dates": as_python_dates,
    "dates as text": lambda women: as_dates(women).with_columns(DATES.cast(pl.String)),
    "numbers as text": lambda women: women.with_columns(pl.all().cast(pl.String).fill_null("NA")),
    "NaN for no birth": lambda women: women.with_columns(
        DATES.cast(pl.Float32).fill_null(float("nan"))
    ),
    "mid-month codes": lambda women: women.with_columns(DATES + 0.5),
    "unsigned": lambda women: women.with_columns(DATES.cast(pl.UInt16)),
    "empty columns": lambda women: women.with_columns(
        b3_21=None, b3_22=pl.lit(None, pl.String), b3_23=pl.lit(None, pl.Int8)
    ),
    "nullable pandas": lambda women: women.to_pandas().convert_dtypes(),
    "Arrow pandas": lambda women: women.drop(pl.selectors.enum()).to_pandas(
        use_pyarrow_extension_array=True
    ),
    "pandas index": lambda women: women.to_pandas().set_index(["v021", "caseid"]),
    "shuffled": lambda women: women.sample(fraction=1, shuffle=True, seed=0),
    "working names": lambda women: women.with_columns(born=1, fault=2, start=3, group=4, date_0=5),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms_of_one_survey(women, form):
    assert_frame_equal(
        collected(fert(FORMS[form](women)).survey().tfr()), women.fert.survey().tfr()
    )


@pytest.mark.parametrize("measure", ["asfr", "tfr", "gfr", "ppr", "exposure", "birth_intervals"])
def test_results_are_of_the_callers_kind(women, kind, measure):
    frame = kind(women)
    result = getattr(frame.fert.survey(), measure)(by="residence")
    assert type(result) is type(frame)
    expected = getattr(women.fert.survey(), measure)(by="residence")
    assert expected.schema["residence"] == women.schema["residence"]
    as_text = {"residence": pl.String}
    assert_frame_equal(collected(result).cast(as_text), expected.cast(as_text))


def test_a_lazy_survey_reads_no_rows_until_collected(women):
    reads = []

    def source(frame):
        return pl.defer(lambda: reads.append(1) or frame, schema=frame.schema)

    survey = source(women.drop(CHILDREN)).fert.survey(births=source(long_births(women)))
    results = [
        survey.tfr(),
        survey.ppr(),
        survey.exposure(split="order", top=3),
        survey.birth_intervals(),
    ]
    schemas = [result.collect_schema() for result in results]
    assert not reads
    assert [result.collect().schema for result in results] == schemas
    assert reads


def test_another_survey_names_its_columns(women):
    own = as_dates(women).select(
        CHILDREN.name.map(lambda name: f"child{name[2:]}"),
        dob="v011",
        asked="v008",
        w="weight",
        psu="cluster",
        region=pl.col("stratum") // 2,
        urban=pl.col("stratum") % 2,
    )
    dates = {"born": "dob", "interview": "asked", "birth_dates": "child_*"}
    designed = own.fert.survey(**dates, weight="w", cluster="psu", strata=["region", "urban"])
    assert_frame_equal(designed.tfr(), women.fert.survey().tfr())
    assert_frame_equal(designed.ppr(), women.fert.survey().ppr())
    no_design = women.fert.survey(weight=None, cluster=None, strata=None)
    assert_frame_equal(own.fert.survey(**dates, cluster=None).tfr(), no_design.tfr())
    shouted = own.rename(str.upper).fert.survey(**dates, cluster=None)
    assert_frame_equal(shouted.tfr(), no_design.tfr())


def test_a_column_named_b3_may_be_the_third_birth(women):
    numbered = women.rename({f"b3_{slot:02}": f"b{slot}" for slot in range(1, 21)})
    assert_frame_equal(numbered.fert.survey(birth_dates="b[0-9]*").tfr(), women.fert.survey().tfr())


def test_ppr_needs_no_dates_for_women_of_all_ages(women):
    older = women.filter(pl.col("age") >= 45)
    survey = older.select("children", "weight", "cluster").fert.survey(
        parity="children", weight="weight", cluster="cluster"
    )
    tally = older.fert.ppr(parity="children", weight="weight")
    assert_frame_equal(survey.ppr(ages=None).select(tally.columns), tally)
    assert_frame_equal(women.fert.survey().ppr().select(tally.columns), tally)


def test_the_scale_of_the_weights_changes_no_rate(women):
    assert_frame_equal(
        women.fert.survey().tfr(),
        women.with_columns(w=pl.col("weight") * 1e4).fert.survey(weight="w").tfr(),
    )


def test_a_null_key_is_a_group_of_its_own(women, kind):
    keyed = women.with_columns(
        group=pl.when(pl.col("residence") == "urban").then(1.5).otherwise(float("nan"))
    )
    result = collected(kind(keyed).fert.survey().tfr(by="group"))
    assert result["group"].to_list() == [1.5, None]
    assert_frame_equal(
        result.drop("group"), women.fert.survey().tfr(by="residence").drop("residence")
    )


def test_a_pandas_frame_may_change_after_it_was_described(women):
    frame = women.to_pandas()
    survey = frame.fert.survey()
    frame.insert(0, "new", 0)
    assert_frame_equal(collected(survey.tfr()), women.fert.survey().tfr())


def test_a_recode_after_it_was_described_is_pointed_out(women):
    frame = women.to_pandas().assign(poor=lambda rows: rows.wealth == "poorest")
    survey = frame.fert.survey()
    before = survey.gfr(by="poor")
    frame["poor"] = frame.wealth.isin(["poorest", "poorer"])
    with pytest.warns(DataWarning, match=r"changed in 'poor'.*survey\(\) again"):
        assert_frame_equal(collected(survey.gfr(by="poor")), collected(before))
    frame["schooled"] = frame.education != "none"
    with pytest.raises(DataError, match=r"added after survey\(\)"):
        survey.gfr(by="schooled")


@pytest.mark.filterwarnings("error::demoframe.DataWarning", "ignore:The inplace keyword")
def test_another_order_or_dtype_is_no_recode(women):
    frame = women.to_pandas()
    survey = frame.fert.survey()
    expected = collected(survey.gfr(by="wealth"))
    frame["v005"], frame["wealth"] = frame.v005.astype(float), frame.wealth.astype(str)
    assert_frame_equal(collected(survey.gfr(by="wealth")), expected)
    frame.sort_values("v011", inplace=True)
    assert_frame_equal(collected(survey.gfr(by="wealth")), expected)


def test_calendar_offset_for_each_pooled_survey(pooled):
    recent = pooled.filter(year=2015)
    shift = pl.col("country").replace_strict({"Aldara": 92, "Borvia": 0, "Cessary": -681})
    local = recent.with_columns(DATES - shift, shift=shift)
    options = {"by": "country", "years": (2012, 2014)}
    assert_frame_equal(
        local.fert.survey(calendar_offset="shift").tfr(**options),
        recent.fert.survey().tfr(**options),
    )


class TestBirthsFrame:
    def test_pooled_surveys_reuse_ids(self, pooled):
        births = pooled.unpivot(CHILDREN, index=["v000", "caseid"], value_name="b3").drop_nulls()
        linked = pooled.drop(CHILDREN).fert.survey(births=births)
        assert_frame_equal(linked.tfr(by="v000"), pooled.fert.survey().tfr(by="v000"))

    def test_ids_and_frames_of_different_kinds(self, women):
        numbered = women.with_columns(caseid=pl.int_range(pl.len()))
        births = long_births(numbered).rename({"caseid": "CASEID", "b3": "when"})
        padded = births.with_columns(pl.format("  {}", "CASEID"))
        for frame in (births.cast({"CASEID": pl.Float32}).to_pandas(), padded.lazy()):
            linked = numbered.fert.survey(births=frame, birth_dates="when")
            assert_frame_equal(linked.tfr(), women.fert.survey().tfr())

    def test_the_women_may_be_filtered(self, women):
        rural = women.filter(residence="rural")
        assert_frame_equal(
            rural.fert.survey(births=long_births(women)).tfr(), rural.fert.survey().tfr()
        )
        with pytest.warns(DataWarning, match="match no woman's 'caseid'"):
            rural.drop("v201").fert.survey(births=long_births(women)).tfr()


class TestAllWomenFactor:
    @pytest.fixture
    def married(self, women):
        return women.with_columns(awfactt=200, awfactu=400, v020=pl.lit("Ever married sample"))

    @staticmethod
    def shrinkage(frame, women, **options):
        plain = women.fert.survey().tfr(**options)["tfr"]
        return pytest.approx((plain / frame.fert.survey().tfr(**options)["tfr"]).to_list())

    def test_the_factor_follows_the_grouping(self, married, women):
        assert self.shrinkage(married, women) == [2]
        assert self.shrinkage(married, women, by="country") == [2]
        assert self.shrinkage(married, women, by="v025") == [4, 4]
        assert self.shrinkage(married, women, by=["country", "v025"]) == [4, 4]

    def test_no_factor_matches(self, married, women):
        with pytest.warns(DataWarning, match="No all-women factor matches.*'awfactt' is used"):
            assert self.shrinkage(married, women, by="v190") == [2] * 5
        with pytest.warns(DataWarning, match="No all-women factor matches.*'awfactu' is used"):
            married.fert.survey().tfr(by=["v025", "v022"], ages=(15, 39))
        with pytest.warns(DataWarning, match="none is used.*'awfactu'"):
            married.drop("awfactt", "v020").fert.survey().tfr()

    def test_a_named_factor_serves_any_grouping(self, married, women):
        named = married.fert.survey(all_women_factor="awfactu").tfr(by="v190")["tfr"]
        assert (4 * named).to_list() == pytest.approx(
            women.fert.survey().tfr(by="v190")["tfr"].to_list()
        )

    def test_an_all_women_file_with_idle_factors(self, women):
        for idle in (100, 0, None):
            frame = women.with_columns(awfactt=idle, v020=pl.lit("all woman sample"))
            assert self.shrinkage(frame, women, by="v190") == [1] * 5

    @pytest.mark.parametrize(
        "code",
        [pl.lit(1), pl.lit(1.0), pl.lit("ever married sample", pl.Enum(["ever married sample"]))],
        ids=str,
    )
    def test_ever_married_without_a_factor(self, women, kind, code):
        frame = kind(women.with_columns(v020=code))
        with pytest.warns(DataWarning, match="only ever-married women"):
            collected(frame.fert.survey().tfr())
        collected(frame.fert.survey(all_women_factor=None).tfr())

    def test_pooled_with_a_survey_of_all_women(self, married, women):
        other = women.with_columns(v000=pl.lit("XZ1"), v020=pl.lit("All woman sample"))
        both = pl.concat([married, other], how="diagonal").fert.survey().tfr(by="v000")
        assert both["tfr"][1] == pytest.approx(2 * both["tfr"][0])

    def test_marital_rates_take_no_factor(self, married, women):
        assert self.shrinkage(married, women, marital=True) == [1]


def test_survey_describes_itself(women):
    survey = women.fert.survey(strata=None)
    assert isinstance(survey, Survey)
    assert "weight='v005', cluster='v021', strata=None" in repr(survey)
    with pytest.raises(TypeError, match=r"fert\.survey"):
        Survey(women)
