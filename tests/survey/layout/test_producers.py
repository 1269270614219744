"""Other producers' files: the real ones, and the DHS model data written as they would write it."""

import polars as pl
import polars.selectors as cs
import pytest
from polars.testing import assert_frame_equal

from demoframe import DataError, DataWarning, fert
from tests.frames.kinds import ENGINES, collected
from tests.survey.samples import long_births, random_women

pytestmark = pytest.mark.filterwarnings("ignore:.*one cluster:demoframe.DataWarning")

DHS_TFR = pytest.approx((4.7181, 0.1805), abs=5e-5)


def tfr(women, **options):
    return collected(fert(women).survey(**options).tfr()).row(0)[:2]


def described(women, **options):
    return fert(women).survey(**options)._layout.describe()


@pytest.fixture(scope="module")
def expected(shared):
    return pl.read_csv(shared / "expected/surveys.csv")


ROUNDS = {
    3: {"line": "wm4", "WDOI": "cmcdoiw", "result": "wm7", "date": "ccdob"},
    4: {"line": "LN", "result": "WM7", "children": "CM10"},
    5: {"HH1": "WM1", "HH2": "WM2", "line": "WM4", "result": "WM7", "children": "CM10"},
    6: {"HH1": "WM1", "HH2": "WM2", "line": "WM3", "result": "WM17", "children": "CM11"},
}


def as_mics(dhs, mics_round, results=(1, 2)):
    """`wm.sav` and `bh.sav`. Those not interviewed have dates and a weight all the same."""
    number = pl.int_range(pl.len()).over("v021")
    dhs = dhs.with_columns(HH1="v021", HH2=number // 3, line=number % 3 + 1)
    women = dhs.select(
        "HH1", "HH2", "line", HH6="v025", HH7="v024", WDOB="v011", WDOI="v008", children="v201"
    ).with_columns(wmweight=dhs["v005"] / 1e6, result=pl.lit(results[0]))
    if mics_round > 4:
        women = women.with_columns(PSU="HH1", stratum=dhs["v022"])
    absent = women.head(300).with_columns(pl.col("line") + 3, result=pl.lit(results[1]))
    births = long_births(dhs).join(dhs, on="caseid").select("HH1", "HH2", "line", date="b3")
    names = {"date": "BH4C"} | ROUNDS[mics_round]
    files = [x.rename(names, strict=False) for x in (pl.concat([absent, women]), births)]
    if mics_round == 6:  # now the supervisor's number, and the daughters who died
        return [x.with_columns(WM4=1, CM10=0) for x in files]
    return [x.rename(str.lower) for x in files] if mics_round == 3 else files


@pytest.mark.parametrize("mics_round", ROUNDS)
def test_mics_gives_the_dhs_result(dhs, mics_round, kind):
    women, births = map(kind, as_mics(dhs, mics_round))
    same = DHS_TFR if mics_round > 4 else pytest.approx(tfr(dhs, strata=["v024", "v025"]))
    assert tfr(women, births=births) == same


@pytest.mark.parametrize(
    "results",
    [("Completed", "Partly completed"), ("Rempli", "Rempli partiellement"), ("1", "96")],
)
def test_mics_results_as_labels(dhs, results):
    women, births = as_mics(dhs, 6, results)
    assert tfr(women.cast({"WM17": pl.Enum(results)}), births=births.cast(pl.Float64)) == DHS_TFR


def test_mics_results_in_an_unknown_language_are_not_guessed(dhs):
    women, births = as_mics(dhs, 6, ("Tamamlandı", "Evde yok"))
    with pytest.raises(DataError, match=r"'WM17'.*'Tamamlandı'.*Load its codes"):
        tfr(women, births=births)


def test_mics_without_a_history_has_its_parities(dhs):
    survey = as_mics(dhs, 6)[0].fert.survey()
    assert_frame_equal(survey.ppr(), dhs.fert.survey().ppr())
    with pytest.raises(DataError, match=r"'BH4C'.*births="):
        survey.tfr()


def as_ipums(dhs, calendar=""):
    names = {"caseid": "IDHSPID", "v021": "IDHSPSU", "v022": "IDHSSTRATA", "v201": "CHEB"}
    names |= {"v011": f"DOBCMC{calendar}", "v008": f"INTDATECMC{calendar}", "v025": "URBAN"}
    return dhs.select(
        *(pl.col(x).alias(name) for x, name in names.items() if x in dhs.columns),
        cs.starts_with("b3_").fill_null(9999).name.map(lambda x: f"KIDDOBCMC{calendar}{x[2:]}"),
        cs.starts_with("awfact").name.to_uppercase(),
        PERWEIGHT=pl.col("v005") / 1e6,
        SAMPLE=99901,
    )


def test_ipums_gives_the_dhs_result(dhs, kind):
    survey = kind(as_ipums(dhs)).fert.survey()
    assert collected(survey.tfr()).row(0)[:2] == DHS_TFR
    assert_frame_equal(collected(survey.ppr()), dhs.fert.survey().ppr())  # with the weighted women


def test_ipums_labels_for_no_birth():
    women = random_women(1, 200)
    labelled = cs.starts_with("KID").cast(pl.String).replace("9999", "NIU (not in universe)")
    ipums = as_ipums(women).with_columns(labelled).rename(str.lower)
    assert tfr(ipums) == pytest.approx(tfr(women))


@pytest.mark.parametrize("unit", [1, 100])
def test_ipums_factors_with_or_without_their_decimals(unit, kind):
    women = random_women(2, 300).rename({"place": "v025", "factor": "awfactu"})
    women = women.with_columns(awfactt=pl.col("awfactu").reverse())
    ipums = kind(as_ipums(women).with_columns(cs.starts_with("AWFACT") / unit))
    assert tfr(ipums) == pytest.approx(tfr(women))
    rates = collected(ipums.fert.survey().tfr(by="URBAN"))
    assert_frame_equal(rates.drop("URBAN"), women.fert.survey().tfr(by="v025").drop("v025"))


def test_ipums_calendars_are_never_mixed():
    women = random_women(1, 200)
    local = as_ipums(women.with_columns(cs.matches("v008|v011|b3_") - 92), "_ET")
    with pytest.warns(DataWarning, match="calendar_offset=92"):
        local.fert.survey().exposure(years=2005, ages=(20, 34))
    rate = local.fert.survey(calendar_offset=92).tfr(years=(2012, 2014))
    assert_frame_equal(rate, women.fert.survey().tfr(years=(2012, 2014)))

    both = as_ipums(women).hstack(local.select(cs.contains("_ET")))
    assert "_ET" not in described(both)
    assert described(both, born="DOBCMC_ET") == described(local)
    with pytest.raises(DataError, match=r"no column 'KIDDOBCMC_01'"):
        tfr(both.drop(cs.matches("KIDDOBCMC_0")))
    with pytest.raises(DataError, match="different calendars"):
        tfr(both, birth_dates="KIDDOBCMC_ET_*")


@pytest.fixture(scope="module")
def nsfg(shared):
    return [
        pl.read_parquet(shared / f"data/nsfg/{x}_2002.parquet") for x in ("women", "pregnancies")
    ]


@pytest.mark.filterwarnings("ignore:.*(Found 3 women|age 44):demoframe.DataWarning")
@pytest.mark.parametrize("engine", ["pandas", "duckdb"])
def test_the_nsfg_against_demogsurv(nsfg, expected, engine):
    women, pregnancies = map(ENGINES[engine], nsfg)
    rate = collected(fert(women).survey(births=pregnancies).tfr(ages=(15, 44)))
    row = expected.filter(topic="nsfg", quantity="tfr").select("estimate", "se").row(0)
    assert rate.row(0)[:2] == pytest.approx(row, abs=1e-7)


def test_nsfg_pregnancies_become_live_births():
    women = pl.DataFrame({"caseid": [1, 2], "cmbirth": 950, "cmintvw": 1234, "finalwgt": 1.0})
    pregnancies = pl.DataFrame(
        {
            "caseid": 1,
            "datend": [1200, 1210, 1215, 1222, 1233, None],
            "outcome": ["LIVE BIRTH", "1", "MISCARRIAGE", "1", "1", "CURRENT PREGNANCY"],
            "nbrnaliv": [3, 9, None, None, 2, None],
        }
    )

    def births(pregnancies, **options):
        survey = women.fert.survey(births=pregnancies, cluster=None, strata=None, **options)
        return survey.exposure(ages=(20, 23), age_width=1)["births"].sum()

    assert births(pregnancies) == 3 + 1 + 1 + 2
    with pytest.raises(DataError, match=r"no column 'nbrnaliv'.*birth_dates='datend'"):
        births(pregnancies.drop("nbrnaliv"))
    assert births(pregnancies.drop("nbrnaliv"), birth_dates="datend") == 4


def test_the_nsfg_from_2015_gives_no_rates(nsfg):
    women = nsfg[0].drop("cmbirth").rename({"finalwgt": "wgt2015_2017", "secu_r": "secu"})
    with pytest.raises(DataError, match=r"From 2015.*age='ager'"):
        women.fert.survey(births=nsfg[1])
    assert "weight='wgt2015_2017', cluster='secu'" in described(women, age="ager")
    with pytest.raises(DataError, match="From 2015"):
        women.fert.survey(births=nsfg[1], age="ager").tfr()


@pytest.fixture(scope="module")
def wfs(shared):
    return pl.read_parquet(shared / "data/wfs/colombia.parquet")


def test_the_wfs_against_rodriguez(wfs, expected, kind):
    rates = collected(kind(wfs).fert.survey().asfr(age_width=1))
    asfr, age = rates["asfr"].to_numpy(), rates["age"].to_numpy() + 0.5
    mean = age @ asfr / asfr.sum()
    variance = (age - mean) ** 2 @ asfr / asfr.sum()
    published = dict(expected.filter(topic="wfs").select("quantity", "estimate").rows())
    found = {"tfr": asfr.sum(), "mean_age": mean, "sd_age": variance**0.5}
    assert found == pytest.approx(published, rel=1e-5)


def test_wfs_names_keep_their_own_meanings(wfs):
    full = wfs.with_columns(v005=7, v006=1000, v011=3, v201=0, b014=1)
    assert described(full).startswith("layout='wfs', born='v008', interview='v007'")
    assert "weight='v006', cluster=None" in described(full)
    assert tfr(full) == pytest.approx(tfr(wfs))


@pytest.mark.parametrize("engine", ["pandas", "duckdb"])
def test_a_wfs_sample_of_ever_married_women_is_pointed_out(wfs, engine):
    married = ENGINES[engine](wfs.filter(pl.col("m012") != 8888))
    with pytest.warns(DataWarning, match="'m012' says that only ever-married"):
        tfr(married)


def test_a_layout_is_detected_only_beyond_doubt(dhs, wfs):
    assert described(dhs).startswith("layout='dhs'")
    assert described(dhs.with_columns(b012=1, b022=1)).startswith("layout='dhs'")
    with pytest.raises(DataError, match="born="):
        wfs.select("v007", "v008", "b012").fert.survey()
    assert described(wfs.select("v007", "v008", "b012"), layout="wfs").startswith("layout='wfs'")
    with pytest.raises(DataError, match="born="):
        as_ipums(dhs).with_columns(WDOB=1, WDOI=1).fert.survey()
    with pytest.raises(ValueError, match=r"layout= must be.*'mics'"):
        dhs.fert.survey(layout="pma")


def test_a_named_keyword_wins(dhs):
    ipums = as_ipums(dhs).with_columns(own=1.0)
    assert "weight='own', cluster=None" in described(ipums, weight="own", cluster=None)
    with pytest.raises(DataError, match=r"'PERWEIGHT'.*weight=None"):
        ipums.drop("PERWEIGHT").fert.survey()


def test_whoever_names_both_dates_gets_no_layout_unasked(nsfg):
    dates = {"born": "cmbirth", "interview": "cmintvw"}
    with pytest.warns(DataWarning, match="'finalwgt' may hold"):
        assert "weight=None" in described(nsfg[0], **dates)
    assert "weight='finalwgt'" in described(nsfg[0], layout="nsfg", **dates)


def test_a_births_file_is_refused_in_every_layout(dhs, nsfg):
    women, births = as_mics(dhs, 4)
    for joined in (
        births.join(women, on=["HH1", "HH2", "LN"]),
        nsfg[1].join(nsfg[0].cast({"caseid": pl.Int32}), on="caseid"),
        as_ipums(dhs).rename({"KIDDOBCMC_01": "KIDDOBCMC"}),
    ):
        with pytest.raises(DataError, match="births file"):
            joined.fert.survey()


def test_pma_has_no_history():
    women = random_women(1).rename({"b3_01": "first_birthSIF", "b3_02": "recent_birthSIF"})
    with pytest.raises(DataError, match=r"no birth history.*age= and parity="):
        women.fert.survey(birth_dates="*_birthSIF")
