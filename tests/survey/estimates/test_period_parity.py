"""Period progression, against a count of each woman's months by the method's own words."""

from collections import defaultdict

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from demoframe import DataError, DataWarning
from tests.survey.samples import SLOTS, random_women

pytestmark = pytest.mark.filterwarnings(
    "ignore:All the women at risk", "ignore:.*from age 15 to 39"
)

TOP = 3


@pytest.fixture(scope="module")
def sample():
    """The oldest are childless, so that no first birth is certain."""
    is_younger = pl.int_range(pl.len()) < 247
    return random_women(4, size=250).with_columns(pl.when(is_younger).then(x) for x in SLOTS)


def by_hand(women, months=(1, 60), ages=(0, 99), factor=False):
    """The ratios and the TFR, each woman's influence on them, and her years at each parity."""
    weight = women["v005"].to_numpy() / 1e6
    risk, births = (defaultdict(lambda: np.zeros(women.height)) for _ in range(2))
    for row, woman in enumerate(women.iter_rows(named=True)):
        born, asked = woman["v011"], woman["v008"]
        dates = sorted(woman[slot] for slot in SLOTS if woman[slot] is not None)
        ends = zip([born, *dates], [*dates, 9999], strict=True)
        spells = [(parity, *span, 1) for parity, span in enumerate(ends)]
        spells += [(0, born, 9999, woman["factor"] / 100 - 1)] * factor
        for parity, opens, closes, times in spells:
            last = min(closes, asked - months[0], opens + (120 if parity else 599))
            for month in range(max(opens, asked - months[1]), last + 1):
                if ages[0] <= (month - born) // 12 <= ages[1]:
                    risk[min(parity, TOP), month - opens][row] += times
                    births[min(parity, TOP), month - opens][row] += month == closes
    staying, (slopes, years) = np.ones(TOP + 1), np.zeros((2, TOP + 1, women.height))
    for (parity, duration), at_risk in risk.items():
        events = births[parity, duration]
        q = weight @ events / (weight @ at_risk)
        staying[parity] *= 1 - q
        slopes[parity] += (events - q * at_risk) / (weight @ at_risk * (1 - q)) if q < 1 else 0
        years[parity] += at_risk / 12
    p, influence = 1 - staying, staying[:, None] * slopes
    terms = np.append(p[:-1].cumprod(), p.prod() / staying[-1])
    gradient = terms[::-1].cumsum()[::-1] / p
    gradient[-1] /= staying[-1]
    return np.append(p, terms.sum()), np.vstack([influence, gradient @ influence]), years


def linearized(women, influence):
    totals = women.select("v022", "v021", z=pl.col("v005") / 1e6 * influence)
    clusters = totals.group_by("v022", "v021").sum()
    return clusters.group_by("v022").agg(pl.len() * pl.var("z"))["len"].sum() ** 0.5


def both(survey, **options):
    """The ratios, and the TFR as one more row."""
    options = {"months": 60, "top": TOP, **options}
    total = survey.tfr(method="progression", **options).rename({"tfr": "ppr"})
    return pl.concat([survey.period_ppr(**options).drop("parity"), total])


@pytest.mark.parametrize(
    ("options", "factor"),
    [({}, False), ({}, True), ({"months": (13, 90), "ages": (15, 39)}, False)],
)
def test_estimates_errors_and_details(sample, options, factor):
    values, influence, years = by_hand(sample, **options, factor=factor)
    errors = np.array([linearized(sample, own) for own in influence])
    assert errors.all()
    survey = sample.fert.survey(all_women_factor="factor" if factor else None)
    plain, detailed = both(survey, **options), both(survey, **options, details=True)
    assert_frame_equal(plain, detailed[plain.columns])
    assert plain["ppr"].to_numpy() == pytest.approx(values, rel=1e-10)
    assert plain["se"].to_numpy() == pytest.approx(errors, rel=1e-9)
    weight = sample["v005"].to_numpy() / 1e6
    random = weight.sum() * influence**2 @ weight / (sample.height - 1)
    assert detailed["deft"].to_numpy() == pytest.approx(errors / random**0.5, rel=1e-9)
    if not factor:
        assert detailed["unweighted"].to_list() == pytest.approx([*years.sum(1), years.sum()])


def test_jackknife_and_replicates(sample):
    whole = by_hand(sample)[0]
    changes = np.array([by_hand(sample.filter(pl.col("v021") != x))[0] - whole for x in range(8)])
    errors = pytest.approx((7 / 8 * (changes**2).sum(axis=0)) ** 0.5, rel=1e-9)
    assert both(sample.fert.survey(), variance="jackknife")["se"].to_numpy() == errors
    weights = {f"rep_{x}": pl.col("v005") * (pl.col("v021") != x) for x in range(8)}
    survey = sample.with_columns(**weights).fert.survey(
        replicates="rep_*", replicate_method="jackknife"
    )
    assert both(survey)["se"].to_numpy() == errors


def test_two_windows_share_their_women(sample):
    options = {"ages": (15, 39)}
    (late, of_late, _), (early, of_early, _) = (
        by_hand(sample, months, **options) for months in [(1, 60), (13, 90)]
    )
    result = sample.fert.survey().compare(
        "tfr", across="window", months=[60, (13, 90)], method="progression", top=TOP, **options
    )
    expected = early[-1] - late[-1], linearized(sample, of_early[-1] - of_late[-1])
    assert result.select("difference", "se").row(0) == pytest.approx(expected, rel=1e-9)


def test_each_year_is_that_year_alone(sample):
    survey, options = sample.fert.survey(), {"top": TOP, "ages": (15, 44), "by": "place"}
    trend = survey.period_ppr(years=(2012, 2013), split="year", **options)
    for year in (2012, 2013):
        alone = survey.period_ppr(years=year, **options)
        assert_frame_equal(trend.filter(year=year).drop("year"), alone)


def test_ages_that_are_not_seen(sample):
    with pytest.warns(DataWarning, match="sees no woman at age 45"):
        result = sample.fert.survey().period_ppr(months=(61, 120), top=1, details=True)
    assert result["flag"].to_list() == ["truncated"] * 2
    with pytest.warns(DataWarning, match="sees no woman at age 15"):
        sample.filter(pl.col("v008") - pl.col("v011") >= 300).fert.survey().period_ppr(top=1)


def test_a_ratio_that_one_birth_makes_certain(sample):
    def first_has(*lags):
        """The oldest woman, with births so many months before her interview."""
        dates = dict.fromkeys(SLOTS, pl.lit(None, pl.Int64))
        dates |= {slot: pl.col("v008") - lag for slot, lag in zip(SLOTS, lags, strict=False)}
        rest = sample[:-1].with_columns(pl.lit(None, pl.Int64).alias(x) for x in SLOTS)
        return pl.concat([rest, sample[-1:].with_columns(**dates)]).fert.survey()

    with pytest.warns(DataWarning, match="parity 1 gave birth, so that ratio is 1"):
        ratios = first_has(20, 5).period_ppr()
    assert ratios["parity"].to_list() == ["0", "1", "2"]
    assert ratios["ppr"][1:].to_list() == [1, 0]
    with pytest.raises(DataError, match=r"parity 1\+ gave birth.*no limit"):
        first_has(20, 5).tfr(method="progression", top=1)


def test_a_group_without_childless_women(sample):
    early = pl.min_horizontal(SLOTS).fill_null(9999) < pl.col("v008") - 36
    survey = sample.with_columns(early=early).fert.survey()
    with pytest.raises(DataError, match="No woman for early=True was childless"):
        survey.period_ppr(by="early")
    with pytest.warns(DataWarning, match="1 of 2 group"):
        result = survey.tfr(by="early", method="progression", top=TOP, errors="coerce")
    assert result["tfr"].is_null().to_list() == [False, True]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "parity"}, "method= must be 'age' or 'progression'"),
        ({"top": 6}, "top= belongs to method='progression'"),
        ({"method": "progression", "top": 0}, "top= must be a whole number"),
        ({"method": "progression", "marital": True}, "belong to method='age'"),
        ({"method": "progression", "age_width": 1}, "belong to method='age'"),
    ],
)
def test_bad_options(sample, options, message):
    with pytest.raises(ValueError, match=message):
        sample.fert.survey().tfr(**options)


@pytest.mark.parametrize("ages", [(15, 34), (20, 49)])
def test_a_tfr_of_some_ages_is_not_their_births(women, ages):
    with pytest.warns(DataWarning, match=f"not the births from age {ages[0]} to {ages[1]}"):
        women.fert.survey().tfr(method="progression", months=60, top=2, ages=ages)
