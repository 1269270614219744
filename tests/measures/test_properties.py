"""Identities that must hold on any data, checked on seeded random tables."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from pytest import approx
from scipy.stats import norm

from tests.frames.kinds import collected

AGES = [0, 1, *range(5, 90, 5)]
seeds = pytest.mark.parametrize("seed", range(5))


def populations(seed):
    """Four places over four years, with counts at all ages."""
    rng = np.random.default_rng(seed)
    grid = pl.DataFrame(
        [(place, year, age) for place in "dbca" for year in range(2000, 2004) for age in AGES],
        schema=["place", "year", "age"],
        orient="row",
    )
    age = grid["age"].to_numpy()
    women = rng.uniform(500, 5000, grid.height)
    births = (
        women
        * 1.5
        * 3
        * norm.pdf(age, 26, 6)
        * rng.uniform(0.9, 1.1, grid.height)
        * (age >= 15)
        * (age < 50)
    )
    return grid.with_columns(
        women=women,
        population=women * 2.03,
        married_women=women * rng.uniform(0.3, 0.9, grid.height),
        births=births,
        marital_births=births * rng.uniform(0.5, 0.95, grid.height),
        deaths=women * (rng.uniform(0.001, 0.05, grid.height) + 0.1 * (age == 85)),
        w=rng.uniform(0.5, 2, grid.height),
    )


def women(seed):
    rng = np.random.default_rng(seed)
    return pl.DataFrame(
        {
            "place": rng.choice(list("dbca"), 400),
            "parity": rng.poisson(3, 400),
            "w": rng.uniform(0.1, 3, 400),
        }
    )


STANDARD = populations(99).filter(place="a", year=2000).select("age", "women", "births")
YEARLY = [
    "asfr",
    "tfr",
    "grr",
    "nrr",
    "mean_age",
    "generation_length",
    "summary",
    "cbr",
    "gfr",
    "cwr",
    "life_table",
    "princeton",
]
CALLS = {
    **{name: (populations, name, ["year"], {}) for name in YEARLY},
    "direct": (populations, "standardize", ["year"], {"standard": STANDARD}),
    "indirect": (
        populations,
        "standardize",
        ["year"],
        {"standard": STANDARD, "method": "indirect"},
    ),
    "tempo": (populations, "tempo", [], {}),
    "to_cohort": (
        lambda seed: populations(seed).with_columns(pl.col("year") * 5 - 8000),
        "to_cohort",
        [],
        {"ages": (15, 49)},
    ),
    "ppr": (women, "ppr", [], {}),
    "ppr_concavity": (women, "ppr_concavity", [], {}),
    "mean_parity": (women, "tfr", [], {"parity": "parity"}),
}
calls = pytest.mark.parametrize(("make", "method", "by", "options"), CALLS.values(), ids=CALLS)


@calls
def test_a_grouped_result_equals_each_group_alone(make, method, by, options):
    frame = make(0)
    together = getattr(frame.fert, method)(by=["place", *by], weight="w", **options)
    assert together["place"].unique(maintain_order=True).to_list() == list("abcd")
    for (place,), part in frame.group_by("place"):
        alone = getattr(part.fert, method)(by=by, weight="w", **options)
        assert_frame_equal(together.filter(place=place).drop("place"), alone, rel_tol=1e-10)


@calls
def test_row_order_frame_kind_and_weight_scale_change_no_rate(kind, make, method, by, options):
    frame = make(1)
    changed = frame.sample(fraction=1, shuffle=True, seed=1).with_columns(pl.col("w") * 1e6)
    before, after = (
        collected(getattr(each.fert, method)(by=["place", *by], weight="w", **options)).drop(
            "women", "at_least", strict=False
        )
        for each in (frame, kind(changed))
    )
    assert_frame_equal(before, after, rel_tol=1e-9, abs_tol=1e-12)


@seeds
def test_nrr_grr_tfr_are_in_order(seed):
    result = populations(seed).fert.summary(by=["place", "year"])
    assert (result["nrr"] <= result["grr"]).all()
    assert (result["grr"] <= result["tfr"]).all()
    assert ((result["growth_rate"] > 0) == (result["nrr"] > 1)).all()


@seeds
def test_princeton_identity(seed):
    for _, _, overall, marital, married, other in (
        populations(seed).fert.princeton(by=["place", "year"]).rows()
    ):
        assert overall == approx(marital * married + other * (1 - married))


@seeds
def test_ppr_and_parity_distribution_are_inverses(seed, kind):
    ratios = kind(women(seed)).fert.ppr(by="place", weight="w")
    back = ratios.fert.parity_distribution(by="place")
    assert_frame_equal(collected(back), collected(ratios).select("place", "parity", "women"))
    assert_frame_equal(collected(back.fert.ppr(by="place")), collected(ratios))


@pytest.mark.parametrize("method", ["bongaarts-feeney", "interval"])
@seeds
def test_pure_postponement_leaves_the_adjusted_tfr_at_the_cohorts_level(seed, method):
    rng = np.random.default_rng(seed)
    quantum, delay = rng.uniform(0.3, 0.9, 3), rng.uniform(0.02, 0.15, 3)
    # Each cohort has `quantum` births of an order, `delay` years later than the cohort before.
    rows = [
        (
            year,
            age,
            order,
            quantum[order]
            * norm.pdf(age + 0.5, 26 + 3 * order + delay[order] * (year - age - 1975), 3),
        )
        for year in range(2000, 2006)
        for age in range(12, 55)
        for order in range(3)
    ]
    result = pl.DataFrame(rows, schema=["year", "age", "order", "asfr"], orient="row").fert.tempo(
        method=method
    )
    assert (result["tfr"] < 0.99 * quantum.sum()).all()
    assert result["tfr_adjusted"][1:-1].to_list() == approx([quantum.sum()] * 4, rel=1e-4)
