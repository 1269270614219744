import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from demoframe import DataError, DataWarning, read
from tests.frames.kinds import collected
from tests.measures.printed import as_printed, published

HFD = {"births": ["B1", "B2", "B3", "B4", "B5p"], "exposure": ["E0x", "E1x", "E2x", "E3x", "E4px"]}
age, parity, births, exposure = map(pl.col, ("age", "parity", "births", "exposure"))


def cells(seed=0, ages=range(15, 50), parities=5):
    rng = np.random.default_rng(seed)
    grid = pl.DataFrame({"age": ages}).join(pl.DataFrame({"parity": range(parities)}), how="cross")
    years = rng.uniform(500, 1000, len(grid)) * np.where(grid["parity"] == 0, 9, 1)
    return grid.with_columns(births=years * rng.uniform(0, 0.3, len(grid)), exposure=years)


def test_the_hfds_table(shared, kind):
    counts = read(shared / "data/hfd/DEUTEbirthsRRbo.txt")
    counts = counts.with_columns(label="Age", Age=pl.col("Age").str.strip_chars("-+").cast(int))
    both = kind(counts.join(read(shared / "data/hfd/DEUTEexposRRpa.txt"), on=["Year", "Age"]))
    table = collected(both.fert.fertility_table(by="Year", **HFD))
    ours = {}
    for row in collected(both.fert.patfr(by="Year", age="label", **HFD)).rows(named=True):
        names = {"mean_age": "table_mean_age", "patfr_5": "patfr_5p"}
        ours |= {(names.get(name, name), str(row["Year"])): row[name] for name in row}
        assert row["ppr_0"] == row["patfr_1"]
        assert row["ppr_3"] == pytest.approx(row["patfr_4"] / row["patfr_3"])
        assert "ppr_4" not in row
    for (year, order), rows in table.group_by("Year", "order"):
        name = "5p" if order == 5 else order
        ours[f"table_mean_age_{name}", str(year)] = np.average(rows["age"] + 0.5, weights=rows["b"])
        for row in rows.rows(named=True):
            for column in "mqlLb":
                index = order - 1 if column in "lL" else name
                ours[f"{column}{index}x", f"{year};{row['age']}"] = row[column]
    rows = published(shared, "hfd_period_table")
    as_printed([ours[key] for key in rows["quantity", "group"].rows()], rows["estimate"])


def test_a_rate_that_ignores_parity_gives_the_tfr():
    flat = cells().with_columns(births=exposure * age / 400)
    assert flat.fert.patfr()["patfr"].item() == pytest.approx(sum(range(15, 50)) / 400)
    women = flat.fert.fertility_table().group_by("age").agg(pl.sum("l", "L"))
    assert women["l", "L"].to_numpy() == pytest.approx(10_000)


def test_every_layout_gives_the_same_table(kind):
    long = cells().with_columns(m=births / exposure)
    wide = long.pivot("parity", index="age")
    expected = long.fert.fertility_table()

    def across(*names):
        return {name: [f"{name}_{i}" for i in range(5)] for name in names}

    totals = long.group_by("age").agg(
        parity=pl.lit("Total"), births=births.sum(), exposure=exposure.sum()
    )
    labelled = pl.concat(
        [long.with_columns(parity.cast(str).replace("4", "4+")), totals], how="diagonal"
    )
    for frame, options in [
        (wide, across("births", "exposure")),
        (wide, across("m")),
        (long, {"m": "m"}),
        (labelled.sample(fraction=1, shuffle=True, seed=0), {}),
    ]:
        assert_frame_equal(collected(kind(frame).fert.fertility_table(**options)), expected)


def test_high_parities_fold_into_the_top():
    many = cells(parities=8)
    folded = many.group_by("age", parity.clip(0, 2)).agg(births.sum(), exposure.sum())
    labelled = folded.with_columns(parity.cast(str).replace("2", "2+"))
    assert_frame_equal(many.fert.patfr(top=2), labelled.fert.patfr())
    assert many.fert.patfr().columns[-5:] == ["patfr_5", "ppr_0", "ppr_1", "ppr_2", "ppr_3"]


def test_a_group_is_as_it_is_alone():
    parts = [cells(1), cells(2, range(12, 56)), cells(3, range(15, 45), parities=7)]
    whole = pl.concat(part.with_columns(place=i) for i, part in enumerate(parts))
    result = whole.sample(fraction=1, shuffle=True, seed=0).fert.patfr(by="place")
    assert_frame_equal(result.drop("place"), pl.concat(part.fert.patfr() for part in parts))


def test_weighted_women_match_their_table_at_any_scale():
    rng = np.random.default_rng(0)
    women = pl.DataFrame(
        {
            "age": rng.integers(15, 50, 20_000),
            "parity": rng.choice(3, 20_000, p=[0.6, 0.2, 0.2]),
            "births": rng.random(20_000) < 0.1,
            "w": rng.uniform(1, 3, 20_000),
        }
    )
    table = women.group_by("age", "parity").agg((births * pl.col("w")).sum(), exposure=pl.sum("w"))
    result = women.with_columns(pl.col("w") / 1e6).fert.patfr(women=1, weight="w", top=2)
    assert_frame_equal(result, table.fert.patfr(top=2))


def test_a_surveys_exposure_chains_and_thin_groups_warn(shared):
    survey = read(shared / "data/dhs/women.parquet").fert.survey()
    table = survey.exposure(split="parity", age_width=1, top=4, months=60, ages=(15, 44))
    assert table.fert.patfr()["patfr"].item() == pytest.approx(table.fert.tfr().item(), rel=0.05)
    with pytest.warns(DataWarning, match="too thin"):
        survey.exposure(split="parity", age_width=1, by="v106").fert.patfr(by="v106")


def test_ages_reached_lower_the_mean_age_and_a_census_is_refused():
    expected = cells().fert.patfr().with_columns(pl.col("mean_age") - 0.5)
    assert_frame_equal(cells().fert.patfr(age_basis="reached"), expected)
    assert_frame_equal(cells().rename({"age": "ARDY"}).fert.patfr(), expected)
    with pytest.raises(ValueError, match="after her birth"):
        cells().fert.patfr(age_basis="census")


def changed(column, where, value):
    return lambda t: t.with_columns(pl.when(where).then(value).otherwise(column).alias(column))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda t: t.filter(age % 5 == 0), "single years"),
        (lambda t: t.filter(age != 30), "gap"),
        (lambda t: t.filter(age < 40), "covers only"),
        (lambda t: t.filter(parity < 3), "top=2"),
        (lambda t: t.filter(parity != 2), "Parity 2 has no rate at any age"),
        (lambda t: t.with_columns(parity + 1), "parity before the birth"),
        (lambda t: t.with_columns(exposure.sum().over("age")), "not that of all women"),
        (lambda t: t.with_columns(exposure / 1e4), "No parity has a rate"),
        (lambda t: t.with_columns(pl.when(age != 30).then(pl.col("births", "exposure"))), "age 30"),
        (changed("births", (age == 30) & (parity == 1), None), "parity 1 or their births"),
        (changed("births", age == 30, -1.0), "negative"),
        (changed("parity", parity == 4, 99), "code for missing"),
    ],
)
def test_bad_tables(spoil, message):
    with pytest.raises(DataError, match=message):
        spoil(cells()).fert.patfr()
    both = pl.concat([spoil(cells()).with_columns(place=0), cells().with_columns(place=1)])
    with pytest.warns(DataWarning, match="1 of 2") as caught:
        result = both.fert.patfr(by="place", errors="coerce")
    assert len(caught) == 1
    assert set(result.row(0)[1:]) == {None}
    assert_frame_equal(result[1:].drop("place"), cells().fert.patfr())
    with pytest.warns(DataWarning, match="1 of 1"):
        assert spoil(cells()).fert.patfr(errors="coerce")["patfr"].item() is None


def test_rates_of_unstated_kind_and_muddled_columns_are_refused():
    rates = cells().select("age", "parity", asfr=births / exposure)
    with pytest.raises(DataError, match="Rates go in m="):
        rates.fert.patfr()
    with pytest.raises(DataError, match="per 1,000"):
        rates.with_columns(pl.col("asfr") * 1000).fert.patfr(m="asfr")
    with pytest.raises(DataError, match="can't be added up"):
        rates.fert.patfr(m="asfr", top=2)
    with pytest.raises(DataError, match="lists of columns"):
        cells().rename({"parity": "order"}).fert.patfr()
    with pytest.raises(ValueError, match="same length"):
        cells().fert.patfr(births=["births", "parity"], exposure="exposure")
    with pytest.raises(DataError, match=r"open class '2\+'"):
        cells().with_columns(parity.cast(str).replace("2", "2+")).fert.patfr()


@pytest.mark.parametrize(
    ("lists", "message"),
    [
        ({"births": ["Total", "B1", "B2", "B3", "B4"]}, "'Total', which by its name"),
        ({"births": None, "exposure": None, "m": ["ASFR1", "ASFR2p"]}, "over all women"),
        ({"births": ["B1", "B3", "B2", "B4", "B5p"]}, "each order in turn"),
        ({name: names[1:] for name, names in HFD.items()}, "from the first"),
        ({name: names[:4] for name, names in HFD.items()}, "also has 'B5p'"),
    ],
)
def test_lists_that_their_names_belie(lists, message):
    wide = cells().pivot("parity", index="age")
    wide.columns = ["age", *HFD["births"], *HFD["exposure"]]
    wide = wide.with_columns(Total=pl.sum_horizontal(HFD["births"]), ASFR1=0.02, ASFR2p=0.02)
    with pytest.raises(DataError, match=message):
        wide.fert.patfr(**HFD | lists)


def test_an_open_order_of_ones_own_may_stand_beside_its_parts():
    wide = cells().pivot("parity", index="age")
    wide.columns = ["age", *HFD["births"], *HFD["exposure"]]
    wide = wide.with_columns(
        B2p=pl.sum_horizontal(HFD["births"][1:]), E1px=pl.sum_horizontal(HFD["exposure"][1:])
    )
    result = wide.fert.patfr(births=["B1", "B2p"], exposure=["E0x", "E1px"])
    assert_frame_equal(result, cells().fert.patfr(top=1))


def test_births_in_thousands_warn():
    with pytest.warns(DataWarning, match="isn't in thousands"):
        cells().with_columns(births / 1000).fert.patfr()


@pytest.mark.parametrize("years", [5.0, 20.0])
def test_a_thin_or_impossible_rate_is_null_and_counts_as_zero(years):
    cell = (age == 25) & (parity == 1)
    thin = changed("births", cell, years * years / 10)(changed("exposure", cell, years)(cells()))
    with pytest.warns(DataWarning, match="age 25 and parity 1"):
        table = thin.fert.fertility_table()
    assert table.filter(age=25, order=2)["m", "q", "b"].row(0) == (None, None, 0)
    assert table["b"].equals(changed("births", cell, 0.0)(cells()).fert.fertility_table()["b"])


def test_a_late_start_and_unknown_parities_warn():
    with pytest.warns(DataWarning, match="starts at age 20"):
        cells().fert.patfr(ages=(20, 39))
    unknown = changed("parity", parity == 5, None)(cells(parities=6))
    with pytest.warns(DataWarning, match="unknown parity"):
        assert_frame_equal(unknown.fert.patfr(), unknown.drop_nulls().fert.patfr())
