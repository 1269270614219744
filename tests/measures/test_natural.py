import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from demoframe import DataError, DataWarning, datasets
from tests.frames.kinds import collected
from tests.measures.printed import as_printed, published

N = np.array([0.460, 0.431, 0.395, 0.322, 0.167, 0.024])
V = np.array([0, -0.279, -0.667, -1.042, -1.414, -1.671])
births, exposure = pl.col("births"), pl.col("exposure")


def test_coale_trussell_matches_rodriguez_and_r(shared, kind):
    rows = pl.read_csv(shared / "expected/census.csv", infer_schema=False)
    rows = rows.filter(method="coale_trussell")
    assert rows.height == 27
    for (options,), checks in rows.group_by("options"):
        method, ages = options.split("; ages=")
        fit = kind(datasets.brostrom_1985()).fert.coale_trussell(
            method=method, ages=(20, int(ages[-2:])), details=True
        )
        ours = collected(fit).with_columns(
            log_M=pl.col("M").log(), se_log_M="log_M_se", se_m="m_se"
        )
        for quantity, value, tolerance in checks["quantity", "value", "tolerance"].rows():
            assert ours[quantity].item() == pytest.approx(float(value), abs=float(tolerance))


@pytest.mark.parametrize("method", ["poisson", "ols"])
def test_each_group_gets_its_own_parameters_back(method):
    rng = np.random.default_rng(0)
    level, control = rng.uniform(0.3, 1.2, (50, 1)), rng.uniform(-0.4, 6, (50, 1))
    years = rng.uniform(100, 900, (50, 6))
    counts = pl.DataFrame(
        {
            "place": np.repeat(range(50), 6),
            "age": np.tile(range(20, 50, 5), 50),
            "births": (years * level * N * np.exp(control * V)).ravel(),
            "exposure": years.ravel(),
            "w": 1.0,
        }
    ).sample(fraction=1, shuffle=True, seed=0)
    fit = counts.fert.coale_trussell(by="place", method=method, weight="w")
    assert fit["M", "m"].to_numpy() == pytest.approx(np.hstack([level, control]))
    alone = counts.filter(place=7).fert.coale_trussell(method=method, weight="w")
    assert_frame_equal(fit.filter(place=7).drop("place"), alone)


def test_the_default_fit_follows_the_columns():
    counts = datasets.brostrom_1985()
    poisson = counts.fert.coale_trussell(method="poisson", ages=(20, 49))
    ols = counts.fert.coale_trussell(method="ols", ages=(20, 44))
    both = counts.with_columns(asfr=1000 * births / exposure)
    assert poisson.columns == ["M", "m", "log_M_se", "m_se"]
    assert_frame_equal(both.fert.coale_trussell(), poisson)
    assert_frame_equal(both["age", "asfr"].fert.coale_trussell(per=1000), ols)
    everyone = counts.select(
        "age", births + 9, women=2 * exposure, marital_births=births, married_women=exposure
    )
    assert_frame_equal(everyone.fert.coale_trussell(), poisson)
    with pytest.raises(DataError, match="needs counts"):
        both["age", "asfr"].fert.coale_trussell(method="poisson")


def test_the_married_are_never_mixed_with_all_women():
    counts = datasets.brostrom_1985()
    everyone = counts.select(
        "age", births + 9, women=2 * exposure, marital_births=births, married_women=exposure
    )
    for named in ({"births": "marital_births"}, {"women": "married_women"}):
        assert_frame_equal(everyone.fert.coale_trussell(**named), counts.fert.coale_trussell())
    for frame, named, lone in [
        (everyone.drop("marital_births"), {}, "married_women"),
        (everyone, {"births": "births"}, "married_women"),
        (everyone, {"women": "women"}, "marital_births"),
    ]:
        with pytest.raises(DataError, match=f"only '{lone}'"):
            frame.fert.coale_trussell(**named)
    both = everyone.fert.coale_trussell(births="marital_births", women="women")
    assert both["M"].item() == pytest.approx(counts.fert.coale_trussell()["M"].item() / 2)
    with pytest.warns(DataWarning, match="also has 'marital_rate'"):
        counts.fert.asfr().with_columns(marital_rate=0.3).fert.coale_trussell()
    with pytest.warns(DataWarning, match="also has .married."):
        counts.with_columns(married=True).fert.coale_trussell(exposure="exposure")


def test_single_years_are_pooled():
    counts = datasets.brostrom_1985()
    single = pl.DataFrame({"age": range(20, 50)}).with_columns(
        births=np.outer(counts["births"], [0.3, 0.25, 0.2, 0.15, 0.1]).ravel(),
        exposure=np.repeat(counts["exposure"].to_numpy(), 5) / 5,
    )
    assert_frame_equal(single.fert.coale_trussell(), counts.fert.coale_trussell())
    rates = single.fert.asfr()
    assert_frame_equal(rates.fert.coale_trussell(), counts.fert.coale_trussell(method="ols"))


def test_weighted_counts_have_no_poisson_errors():
    counts = datasets.brostrom_1985()
    expected = pytest.approx((*counts.fert.coale_trussell().row(0)[:2], None, None))
    assert counts.with_columns(w=1e6).fert.coale_trussell(weight="w").row(0) == expected
    assert counts.with_columns(births_unweighted=1).fert.coale_trussell().row(0) == expected
    with pytest.warns(DataWarning, match="not in whole births"):
        counts.with_columns(births / 1000, exposure / 1000).fert.coale_trussell()


def test_a_surveys_marital_exposure_chains(shared):
    women, more = (pl.read_parquet(shared / f"data/dhs/women{x}.parquet") for x in ("", "_extra"))
    survey = women.join(more["caseid", "v509"], on="caseid").fert.survey()
    table = survey.exposure(marital=True, ages=(20, 44))
    level, control, *_ = table.fert.coale_trussell(ages=(20, 44)).row(0)
    residuals = table["births"] - table["exposure"] * level * (N * np.exp(control * V))[:5]
    assert [residuals.sum(), residuals.to_numpy() @ V[:5]] == pytest.approx([0, 0], abs=1e-6)


@pytest.mark.parametrize(
    ("column", "values", "method", "message"),
    [
        ("births", [9, 0, 0, 0, 0, 0], "poisson", "m is infinite"),
        ("births", [0, 0, 0, 0, 0, 0], "poisson", "no births"),
        ("births", [9, 9, 9, 9, 0, 0], "ols", "40-44 is 0"),
        ("age", ["20-24", "25-31", "32-34", "35-39", "40-44", "45-49"], "ols", "not within one"),
        ("agedef", ["ARDY"] * 6, "poisson", "completed ages"),
    ],
)
def test_what_coale_trussell_cannot_fit(column, values, method, message):
    good = datasets.brostrom_1985().with_columns(agedef=pl.lit("ACY"), place=1)
    bad = good.with_columns(pl.Series(column, values), place=0)
    with pytest.raises(DataError, match=message):
        bad.fert.coale_trussell(method=method)
    with pytest.warns(DataWarning, match="1 of 2"):
        result = pl.concat([bad, good]).fert.coale_trussell(
            method=method, by="place", errors="coerce"
        )
    assert result["m"].to_list() == [
        None,
        pytest.approx(good.fert.coale_trussell(method=method)["m"][0]),
    ]
    with pytest.warns(DataWarning, match="1 of 1"):
        assert bad.fert.coale_trussell(method=method, errors="coerce")["m"].item() is None


@pytest.mark.parametrize("ages", [(15, 44), (20, 29), (22, 44), (20, 54)])
def test_the_model_has_only_its_six_groups(ages):
    with pytest.raises(ValueError, match="three or more of the groups"):
        datasets.brostrom_1985().fert.coale_trussell(ages=ages)


def test_published_proximate_determinants(shared, kind):
    def indices(**options):
        result = kind(datasets.colombia_2010()).fert.proximate_determinants(**options)
        return collected(result).row(0, named=True)

    # The source takes 9.8 months in Ca alone, which this abortion rate makes up for.
    colombia = indices(abortion_rate=0.96 * (18.5 + 9.395) / (18.5 + 9.8))
    assert colombia["Ca"] == pytest.approx(indices(postpartum=9.8)["Ca"])
    for quantity, group, figure in published(shared, "proximate")[
        "quantity", "group", "estimate"
    ].rows():
        ours = colombia if group == "all" else indices(postpartum=float(group[2:]))
        as_printed([ours[quantity]], [figure])


def test_proximate_determinants_at_their_limits_by_group():
    colombia = datasets.colombia_2010()
    free = colombia.with_columns(exposed=1.0, protected=0.0, postpartum=1.5, abortion_rate=0.0)
    both = pl.concat([free.with_columns(place=0), colombia.with_columns(place=1)])
    result = both.fert.proximate_determinants(by="place").drop("place")
    assert result.row(0) == pytest.approx((1, 1, 1, 1, 15.36))
    assert_frame_equal(result[1:], colombia.fert.proximate_determinants())
    floor = ((1 - 0.6167) * 679 + (1 - 0.8099) * 631 + 0.1 * 1734) / 3044
    protected = colombia.with_columns(protected=1.0).fert.proximate_determinants()
    assert protected["Cc"].item() == pytest.approx(floor)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (pl.col("protected") * 100, {}, "not a percentage"),
        (pl.col("asfr").replace(0.002, None), {}, "each of the seven groups"),
        (pl.col("exposed") * 0, {}, "more births a year than women exposed"),
        (pl.col("exposed").shift(), {}, "'exposed' is missing at age 15-19"),
        (pl.col("postpartum").cum_sum(), {}, "one value for the whole group"),
        (pl.col("asfr"), {"abortion_rate": 28}, "not a rate per 1,000"),
        (pl.col("asfr"), {"age_basis": "census"}, "completed ages"),
    ],
)
def test_bad_proximate_determinants(change, options, message):
    frame = datasets.colombia_2010().with_columns(change)
    with pytest.raises(DataError, match=message):
        frame.fert.proximate_determinants(**options)
    with pytest.warns(DataWarning, match="1 of 1"):
        assert set(frame.fert.proximate_determinants(**options, errors="coerce").row(0)) == {None}


def test_abortion_and_months_are_never_assumed():
    with pytest.raises(DataError, match="abortion_rate="):
        datasets.colombia_2010().drop("abortion_rate").fert.proximate_determinants()
    with pytest.warns(DataWarning, match="in months"):
        datasets.colombia_2010().fert.proximate_determinants(postpartum=0.8)
