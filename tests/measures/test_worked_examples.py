"""The textbook's answers, on each kind of frame."""

import math

import polars as pl
import pytest
from pytest import approx

from demoframe import DataError, DataWarning, datasets
from tests.frames.kinds import collected


def test_us_cohort_totals(kind):
    result = collected(kind(datasets.us_cohorts()).fert.nrr(by="cohort"))
    assert result["cohort"].to_list() == [1910, 1922, 1934, 1947]
    assert result["nrr"].to_list() == approx([0.959, 1.237, 1.494, 0.979], abs=5e-4)


def test_us_1934_schedule(kind):
    fert = kind(datasets.us_1934()).fert
    assert collected(fert.tfr()).item() == approx(3.2825)
    assert collected(fert.grr()).item() == approx(1.601, abs=5e-4)
    assert collected(fert.nrr()).item() == approx(1.494, abs=5e-4)


def test_us_1934_parity(kind):
    fert = kind(datasets.us_1934_parity()).fert
    assert collected(fert.nrr(parity="parity")).item() == approx(1.494, abs=5e-4)
    ratios = collected(fert.ppr())
    assert ratios.columns == ["parity", "women", "at_least", "ppr"]
    assert ratios["ppr"][:3].to_list() == approx([0.924, 0.895, 0.718], abs=5e-4)
    assert ratios["ppr"][-1] == 0


def test_a_tally_gives_an_nrr_only_when_asked(kind):
    with pytest.raises(DataError, match="parity="):
        kind(datasets.us_1934_parity()).fert.nrr()


def test_dutch_progression(kind):
    ratios = collected(kind(datasets.netherlands_2009()).fert.ppr())
    assert ratios["at_least"].to_list() == [119570, 97295, 82144, 32172, 9275, 2897, 1207]
    assert ratios["ppr"][:6].to_list() == approx(
        [0.814, 0.844, 0.392, 0.288, 0.312, 0.417], abs=5e-4
    )
    assert ratios["ppr"][6] is None


def test_dutch_mean_parity_needs_the_open_class(kind):
    fert = kind(datasets.netherlands_2009()).fert
    children = 15151 + 2 * 49972 + 3 * 22897 + 4 * 6378 + 5 * 1690 + 6.8 * 1207
    assert collected(fert.tfr(parity="parity", open_mean=6.8)).item() == approx(children / 119570)
    assert collected(fert.grr(parity="parity", open_mean=6.8)).item() == approx(
        0.4886 * children / 119570
    )
    summary = collected(fert.summary(parity="parity", open_mean=6.8))
    assert summary.row(0) == approx((children / 119570, 0.4886 * children / 119570))
    for open_mean in (None, 5):
        with pytest.raises(DataError, match="open_mean="):
            collected(fert.tfr(parity="parity", open_mean=open_mean))


def test_dutch_concavity(kind):
    fert = kind(datasets.netherlands_2009()).fert
    for result in (fert.ppr_concavity(), fert.ppr().fert.ppr_concavity()):
        drops = collected(result)["ppr_drop"].to_list()
        assert drops == approx([None, -0.030, 0.452, 0.104, -0.024, -0.105, None], abs=1e-3)


def test_malawi(kind):
    with pytest.warns(DataWarning, match="3 or more"):
        result = collected(kind(datasets.malawi_2004()).fert.parity_distribution())
    assert result["women"].round(0).to_list() == [17, 18, 44, 691]
    assert result.fert.ppr(top=3)["ppr"].to_list() == approx([0.978, 0.976, 0.940, None])


def test_nigeria(kind):
    result = collected(kind(datasets.nigeria_1990()).fert.asfr(by="parity"))
    assert result.columns == ["parity", "age", "asfr"]
    assert result["asfr"].to_list() == approx([0.272, 0.225], abs=5e-4)


def test_india(kind):
    fert = kind(datasets.india_2000()).fert
    published = {
        "tfr": approx(3.150),
        "grr": approx(1.539, abs=5e-4),
        "nrr": approx(1.3356, abs=5e-5),
        "mean_age": approx(27.38, abs=5e-3),
        "generation_length": approx(27.27, abs=5e-3),
    }
    summary = collected(fert.summary())
    assert summary.columns == [*published, "growth_rate"]
    for name, value in published.items():
        assert collected(getattr(fert, name)())[name].item() == value
        assert summary[name].item() == value


def test_india_growth_rate_solves_lotkas_equation(kind):
    india = datasets.india_2000()
    r = collected(kind(india).fert.summary())["growth_rate"].item()
    terms = [
        math.exp(-r * (x + 2.5)) * f * L / 1000 * 0.4886
        for x, f, L in india["age", "asfr", "Lx"].rows()
    ]
    assert sum(terms) == approx(1, abs=1e-12)


def test_india_from_counts(kind):
    india = datasets.india_2000()
    rates = collected(kind(india).fert.asfr(births="births"))
    assert rates["asfr"].round(3).to_list() == india["asfr"].to_list()


def test_death_rates_from_age_15_are_no_life_table(kind):
    with pytest.raises(DataError, match=r"starts at age 15.*from age 0"):
        collected(kind(datasets.india_2000().drop("Lx")).fert.nrr())


def test_french_standardized_rate(kind):
    result = kind(datasets.france_rates()).fert.standardize(
        kind(datasets.world_standard()), standard_population=6057
    )
    assert collected(result).row(0) == approx((None, 0.014675), abs=5e-7)


def test_french_tempo(kind):
    result = collected(kind(datasets.france_tempo()).fert.tempo(method="interval"))
    assert result.columns == ["year", "tfr", "mean_age", "tfr_adjusted"]
    assert result["tfr_adjusted"].to_list() == approx([2.1636, None], abs=5e-5)


@pytest.mark.parametrize(
    ("standard", "indices"),
    [("coale", (0.2168, 0.3943, 0.4674, 0.0611)), ("wachter", (0.2202, 0.4036, 0.4637, 0.0617))],
)
def test_berlin(kind, standard, indices):
    berlin = datasets.berlin_1900()
    as_numbers = kind(berlin.drop(pl.selectors.starts_with("total"))).fert.princeton(
        total_births=49638, total_marital_births=42186, standard=standard
    )
    for result in (kind(berlin).fert.princeton(standard=standard), as_numbers):
        assert collected(result).columns == ["If", "Ig", "Im", "Ih"]
        assert collected(result).row(0) == approx(indices, abs=5e-5)


def test_datasets_come_as_pandas_too():
    assert datasets.india_2000(kind="pandas").fert.tfr()["tfr"].item() == approx(3.15)
    with pytest.raises(ValueError, match="'polars' or 'pandas'"):
        datasets.india_2000(kind="arrow")
