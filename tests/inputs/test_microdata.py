"""Rows of one woman each, and tables whose cells are nearly as small."""

import numpy as np
import polars as pl
import pytest
from pytest import approx

from demoframe import DataWarning
from tests.frames.kinds import collected

SIZE = 6000


def women_with(weights, twins=False):
    random = np.random.default_rng(1)
    births = (random.random(SIZE) < 0.14) * (1 + twins * (random.random(SIZE) < 0.02))
    return pl.DataFrame({"age": random.integers(15, 50, SIZE), "birth": births}).with_columns(
        w=pl.Series(weights(random)).cast(pl.Float64)
    )


def weighted_tfr(women):
    rows = women.to_pandas().assign(born=lambda rows: rows.birth * rows.w).groupby("age").sum()
    return (rows.born / rows.w).sum()


SAMPLES = {
    "a 1% census sample": (women_with(lambda r: r.integers(20, 200, SIZE), twins=True), "w"),
    "a flat 20% sample": (women_with(lambda r: np.full(SIZE, 5)), "w"),
    "weights with a mean of 1": (women_with(lambda r: r.gamma(4, 0.25, SIZE), twins=True), "w"),
    "small weights, by name": (women_with(lambda r: r.integers(2, 5, SIZE), twins=True), "PERWT"),
}


@pytest.mark.parametrize(("women", "name"), SAMPLES.values(), ids=SAMPLES)
def test_a_weight_given_as_women_is_pointed_out(kind, women, name):
    frame = kind(women.rename({"w": name}))
    for method in (frame.fert.tfr, frame.fert.gfr):
        with pytest.warns(DataWarning, match=f"weight='{name}'.*women=1"):
            collected(method(births="birth", women=name))
    cured = frame.fert.tfr(births="birth", women=1, weight=name)
    assert collected(cured).item() == approx(weighted_tfr(women))


def test_a_weight_given_as_exposure_or_twice():
    women = SAMPLES["a 1% census sample"][0]
    with pytest.warns(DataWarning, match="weight='w'"):
        women.fert.tfr(births="birth", exposure="w")
    with pytest.warns(DataWarning, match="weighted twice"):
        women.fert.tfr(births="birth", women="w", weight="w")


def test_sound_small_cells_get_no_warning():
    random = np.random.default_rng(2)
    hamlets = women_with(lambda r: r.integers(1, 8, SIZE))
    hamlets = hamlets.with_columns(birth=random.binomial(hamlets["w"].cast(int), 0.05))
    spells = women_with(lambda r: r.uniform(0.1, 3, SIZE))
    weighted = women_with(lambda r: r.uniform(0.5, 2, SIZE)).with_columns(
        pl.col("birth") * pl.col("w")
    )
    for frame, keyword in [(hamlets, "women"), (spells, "exposure"), (weighted, "women")]:
        sums = frame.to_pandas().groupby("age").sum()
        result = frame.fert.tfr(births="birth", **{keyword: "w"})
        assert result.item() == approx((sums.birth / sums.w).sum())
