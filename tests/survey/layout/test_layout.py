"""What a survey does unasked: the columns it finds, and the samples it tells apart."""

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from demoframe import DataError, DataWarning
from tests.frames.kinds import collected
from tests.survey.samples import count_months, long_births, random_women

OWN_NAMES = {"v011": "born", "v008": "interview", "v021": "cluster", "v022": "strata"}


def test_columns_with_a_keywords_name_are_found():
    women = random_women(1, 200)
    renamed = women.rename({**OWN_NAMES, "v005": "weight"}).fert
    assert_frame_equal(renamed.survey(weight="weight").tfr(), women.fert.survey().tfr())
    with pytest.warns(DataWarning, match="'weight' may hold.*unweighted"):
        assert_frame_equal(renamed.survey().tfr(), women.fert.survey(weight=None).tfr())


DESIGN_NAMES = {
    "weight": "wmweight PERWEIGHT perwt finalwgt WGT2011_2013 wgtq1q16 PWGTP FQweight FRSUPPWT wt "
    "sample_weight Weights WTFINL pweight",
    "cluster": "PSU hh1 IDHSPSU secu_r SECU EA_ID cluster_id ClusterNo v001 psu_id",
    "strata": "stratum IDHSSTRATA SEST strata_id Stratum_No v023",
}
DATES = {"born": "own", "interview": "asked", "birth_dates": "b3_*"}


def of_another_survey():
    return random_women(1).select("^b3_.*$", own="v011", asked="v008")


@pytest.mark.parametrize(
    ("keyword", "name"), [(key, name) for key in DESIGN_NAMES for name in DESIGN_NAMES[key].split()]
)
def test_a_likely_part_of_the_design_is_not_left_unused_in_silence(keyword, name):
    women = of_another_survey().with_columns(pl.lit(1).alias(name)).fert
    with pytest.warns(DataWarning, match=f"'{name}' may hold.*{keyword}=None"):
        women.survey(**DATES)
    women.survey(**DATES, **{keyword: name})
    women.survey(**DATES, **{keyword: None})


def test_other_columns_are_not_taken_for_the_design():
    names = "birth_weight weight_kg overweight respondent strategy administration year growth v006"
    of_another_survey().with_columns(**dict.fromkeys(names.split(), 1)).fert.survey(**DATES)


def test_wfs_names_do_not_get_their_dhs_meanings():
    women = random_women(1).rename({"v008": "v007", "v011": "v008"}).with_columns(v006=1)
    with pytest.warns(DataWarning, match="'v006' may hold the design's weight"):
        survey = women.fert.survey(born="v008", interview="v007")
    assert "weight=None, cluster=None, strata=None" in repr(survey)


def test_births_are_not_linked_on_an_id_that_was_not_named():
    women = random_women(1)
    with pytest.raises(DataError, match="id="):
        women.rename({"caseid": "id"}).fert.survey(births=long_births(women).with_row_index("id"))


@pytest.mark.parametrize("name", ["country", "Survey", "survey_id"])
@pytest.mark.parametrize("variance", ["linearized", "jackknife"])
def test_pooled_surveys_stay_apart_without_v000(name, variance):
    first = random_women(1, 300)
    second = random_women(2, 300).with_columns(v021=pl.int_range(300) % 30, v022=0)
    parts = [women.with_columns(pl.lit(i).alias(name)) for i, women in enumerate([first, second])]
    alone = pl.concat(women.fert.survey().tfr(by=name, variance=variance) for women in parts)
    pooled = pl.concat(parts, how="vertical_relaxed").fert.survey()
    assert_frame_equal(pooled.tfr(by=name, variance=variance), alone)


def test_the_gfr_of_a_group_that_lacks_some_ages():
    women = random_women(3, 300).with_columns(older=pl.col("v008") - pl.col("v011") >= 12 * 30)
    exposure = count_months(women, by=["older"], months=(1, 36))[1]
    births = count_months(women, by=["older"], months=(1, 36), ages=(0, 99))[0]
    expected = [
        1000
        * sum(count for key, count in births.items() if key[0] == older)
        / sum(years for key, years in exposure.items() if key[0] == older and key[-1] < 45)
        for older in (False, True)
    ]
    assert women.fert.survey().gfr(by="older")["gfr"].to_list() == pytest.approx(expected)


def test_the_gfr_of_a_group_with_no_exposure_before_45():
    women = random_women(3, 300).with_columns(oldest=pl.col("v008") - pl.col("v011") >= 12 * 48)
    with pytest.raises(DataError, match=r"no exposure.*oldest=True"):
        women.fert.survey().gfr(by="oldest")


def test_a_filtered_ever_married_sample_is_told_of_its_own_factor(kind):
    women = random_women(4, 400).rename({"place": "v025"}).with_columns(awfactt=120, awfactu=150)
    towns = kind(women.filter(v025="town")).fert
    with pytest.warns(DataWarning, match="one value of 'v025'.*all_women_factor='awfactu'"):
        overall = collected(towns.survey().tfr())["tfr"].item()
    own = collected(towns.survey().tfr(by="v025"))["tfr"].item()
    assert overall / own == pytest.approx(150 / 120)
    collected(kind(women).fert.survey().tfr())  # no warning


def test_missing_codes_of_parity(kind):
    women = pl.DataFrame({"parity": [0, 1, 1, 2, 2, 98, 99]})
    survey = kind(women).fert.survey(parity="parity")
    with pytest.raises(DataError, match="missing="):
        collected(survey.ppr(ages=None))
    with pytest.warns(DataWarning, match="Dropped 2 of 7 women"):
        ratios = collected(survey.ppr(ages=None, missing=[98, 99]))
    assert ratios["ppr"].to_list() == pytest.approx([4 / 5, 2 / 4, 0])
    with pytest.raises(ValueError, match="numeric codes"):
        survey.ppr(missing="unknown")
