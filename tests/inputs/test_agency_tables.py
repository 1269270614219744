"""Totals, repeats and wide end classes in tables as agencies publish them."""

import polars as pl
import pytest
from pytest import approx

import demoframe
from demoframe import DataError, DataWarning
from tests.frames.kinds import collected
from tests.inputs.agencies import COUNTS, GROUPS, RATES, plus, stacked

ALL_BIRTHS, ALL_WOMEN = COUNTS["births"].sum(), COUNTS["women"].sum()
FLAT = RATES.select("age", births=pl.col("asfr") * 10_000, women=10_000.0)
WONDER = {"age": "Age of Mother", "births": "Births", "women": "Female Population"}


def tfr(frame, **options):
    return collected(frame.fert.tfr(**options))["tfr"].to_list()


def split(frame, column, shares):
    return pl.concat(
        frame.with_columns(pl.col("births") * share, pl.lit(level).alias(column))
        for level, share in shares.items()
    )


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("total_row_blank_age.txt", WONDER, 1.49),
        ("not_available_outside_ages.txt", {**WONDER, "ages": (15, 44)}, 1.49),
        ("spanish_ages.csv", {"age": "edad", "asfr": "tasa", "per": 1000}, 1.5),
        ("age_inside_label.csv", {"age": "Characteristics", "asfr": "VALUE", "per": 1000}, 1.5),
    ],
)
def test_files_as_downloaded(shared, name, options, expected):
    assert tfr(demoframe.read(shared / "cases" / name), **options) == approx([expected])


@pytest.mark.parametrize(
    "total",
    [
        {"age": None, "births": ALL_BIRTHS},
        {"age": "", "births": ALL_BIRTHS, "women": ALL_WOMEN},
        {"age": "Insgesamt", "births": ALL_BIRTHS, "women": ALL_WOMEN},
        {"age": "総数", "births": ALL_BIRTHS + 1},
    ],
)
def test_a_row_that_equals_the_others_is_their_total(kind, total):
    years = stacked(plus(COUNTS, total), "year", [2001, 2002])
    assert tfr(kind(years), by="year") == approx([1.5, 1.5])
    assert collected(kind(years).fert.gfr()).item() == approx(1000 * ALL_BIRTHS / ALL_WOMEN)


def test_faulty_files_as_downloaded(shared):
    def read(name, **options):
        return demoframe.read(shared / "cases" / name, **options)

    with pytest.raises(DataError, match="'sex'"):
        tfr(read("order_and_sex_totals.csv"))
    with pytest.warns(DataWarning, match="15-24"):
        assert tfr(read("first_class_0_24.csv"), asfr="asfr", per=1000) == approx([1.155])
    with pytest.raises(DataError, match="Lexis triangles"):
        tfr(read("lexis_triangles.txt"))
    with pytest.raises(DataError, match="pointer to the data"):
        read("not_a_workbook.xlsx")
    assert read("x_marker.csv")["gfr"].to_list() == [50, None, 60]
    assert read("footnote_list_sets_decimal.csv").row(0)[2:] == (12.345, "1,2")
    assert tfr(read("footnote_block.csv"), asfr="Value", per=1000) == approx([1.5])
    assert tfr(read("no_header.dat", names=["age", "asfr"])) == approx([1.5])
    assert tfr(read("one_file.zip")) == approx([1.5])


def test_a_blank_total_that_holds_hidden_rows_too():
    with pytest.warns(DataWarning, match="left out as a total"):
        assert tfr(plus(COUNTS, {"births": ALL_BIRTHS + 60})) == approx([1.5])


def test_a_few_births_of_blank_age_are_no_total():
    with pytest.warns(DataWarning, match="spread in proportion"):
        assert tfr(plus(COUNTS, {"births": ALL_BIRTHS / 10})) == approx([1.65])
    one = COUNTS.with_columns(births=pl.Series([0, 0, 1, 0, 0, 0, 0]), women=10)
    with pytest.warns(DataWarning, match="spread in proportion"):
        assert tfr(plus(one, {"births": 1})) == approx([1.0])


def test_a_blank_total_that_could_be_chance_gets_a_warning():
    few = COUNTS.with_columns(births=pl.Series([1, 2, 3, 2, 1, 1, 0]), women=50)
    with pytest.warns(DataWarning, match="left out as a total"):
        assert tfr(plus(few, {"births": 10})) == approx([1.0])


def test_a_word_that_is_no_total_is_refused():
    with pytest.raises(DataError, match="'No consta' is not an age"):
        plus(COUNTS, {"age": "No consta", "births": 12}).fert.tfr()


def test_a_total_from_15_is_not_taken_for_under_15():
    assert tfr(plus(RATES, {"age": "Menos de 15", "asfr": 0.002})) == approx([1.51])
    with pytest.raises(DataError, match="'15 y más', which has too many births"):
        plus(RATES, {"age": "15 y más", "asfr": 0.025}).fert.tfr()


@pytest.mark.parametrize("total", ["Insgesamt", None])
def test_a_total_order_in_any_language(kind, total):
    orders = split(COUNTS, "order", {"1": 0.5, "2": 0.3, "3+": 0.2, "all": 1})
    assert tfr(kind(orders.with_columns(pl.col("order").replace("all", total)))) == approx([1.5])


@pytest.mark.parametrize("orders", [(1, 2, 0), (1, 2, 99), ("Primero", "Otros", "Todos")])
def test_an_order_that_may_be_a_total_gets_a_warning(orders):
    table = split(COUNTS, "order", dict(zip(orders, [0.6, 0.4, 1], strict=True)))
    with pytest.warns(DataWarning, match=f"{orders[-1]!r} holds as many"):
        table.fert.tfr()
    assert tfr(table.filter(pl.col("order") != orders[-1])) == approx([1.5])


@pytest.mark.parametrize("subtotal", ["2+", "2 and over", "GE2"])
def test_a_subtotal_of_orders_gets_a_warning(subtotal):
    orders = split(COUNTS, "order", {"1": 0.5, "2": 0.3, "3+": 0.2, subtotal: 0.5})
    with pytest.warns(DataWarning, match="and '2' overlap"):
        tfr(orders)
    fine, coarse = (
        orders.filter(pl.col("order").is_in(["1", *top])) for top in (["2", "3+"], [subtotal])
    )
    places = pl.concat([stacked(fine, "place", "a"), stacked(coarse, "place", "b")])
    assert tfr(places, by="place") == approx([1.5, 1.5])


def test_orders_that_fall_short_of_their_total_get_a_warning():
    table = split(COUNTS, "order", {"1": 0.5, "2": 0.3, "Total": 1})
    with pytest.warns(DataWarning, match="keep only its rows"):
        table.fert.tfr()
    assert tfr(table.filter(order="Total")) == approx([1.5])


def test_sexes_are_known_by_their_levels_too():
    with pytest.raises(DataError, match=r"too often.*'child'"):
        split(FLAT, "child", {"Boys": 0.51, "Girls": 0.49}).fert.tfr()
    with pytest.raises(DataError, match="where 'Sex' is 'Both Sexes'"):
        split(FLAT, "Sex", {"Male": 0.51, "Female": 0.49, "Both Sexes": 1}).fert.tfr()


def test_under_20_beside_ten_year_groups_gives_its_width():
    rates = pl.DataFrame({"age": ["<20", "20-29", "30-39", "40-49"], "asfr": [20, 80, 55, 5]})
    with pytest.warns(DataWarning, match="ages 10-19, 10 years wide"):
        rates.fert.tfr(per=1000)


def two_regions():
    south = COUNTS.with_columns(pl.col("births", "women") * 1.37, region=pl.lit("south"))
    return pl.concat([COUNTS.with_columns(region=pl.lit("north")), south], how="vertical_relaxed")


@pytest.mark.parametrize(
    "table",
    [COUNTS, split(COUNTS, "order", {"1": 0.6, "2": 0.4, "Total": 1}), two_regions()],
    ids=["alone", "beside orders", "beside regions"],
)
@pytest.mark.parametrize(
    "sexes", [{"M": 0.5, "F": 0.5}, {"M": 0.51, "F": 0.49, "Total": 1}], ids=["parts", "and total"]
)
def test_women_repeated_for_each_sex_are_refused(kind, table, sexes):
    with pytest.raises(DataError, match=r"too often.*'sex'"):
        tfr(kind(split(table, "sex", sexes)))


@pytest.mark.parametrize("table", [COUNTS, two_regions()], ids=["alone", "beside regions"])
def test_women_repeated_for_another_column_get_a_warning(table):
    rows = split(table, "status", {"married": 0.7, "single": 0.3})
    with pytest.warns(DataWarning, match=r"too often.*'status'"):
        rows.filter((pl.col("age") != "45-49") | (pl.col("status") == "married")).fert.tfr()


@pytest.mark.parametrize("sizes", [[1], [1, 2]], ids=["alone", "beside regions"])
def test_women_repeated_and_alike_at_every_age(sizes):
    table = pl.concat(FLAT.with_columns(pl.col("births", "women") * n, region=n) for n in sizes)
    with pytest.raises(DataError, match=r"too often.*'kön'"):
        split(table, "kön", {"pojkar": 0.51, "flickor": 0.49}).fert.tfr()
    rows = split(table, "sukupuoli", {"pojat": 0.51, "tytöt": 0.49})
    with pytest.warns(DataWarning, match="add 'sukupuoli' to by=, and add up"):
        rows.fert.tfr()
    assert sum(tfr(rows, by="sukupuoli")) == approx(1.5)


@pytest.mark.parametrize("column", ["sex_of_head", "Sex of last child", "gender_of_interviewer"])
@pytest.mark.parametrize("share", [1.0, 1.2])
def test_another_persons_sex_may_divide_the_women_equally(column, share):
    with pytest.warns(DataWarning, match=f"too often.*{column!r}"):
        assert tfr(split(COUNTS, column, {"Male": share, "Female": 2 - share})) == approx([1.5])


def test_men_among_the_women_get_a_warning(kind):
    men = COUNTS.with_columns(pl.col("women") + 300, births=0.0, sex=pl.lit("M"))
    people = pl.concat([COUNTS.with_columns(sex=pl.lit("F")), men])
    with pytest.warns(DataWarning, match="levels of 'sex'.*only the women's rows"):
        tfr(kind(people))
    assert tfr(kind(stacked(people.filter(sex="F"), "region", "ab"))) == approx([1.5])


def test_a_grand_total_below_subtotals_is_no_year(tmp_path):
    block = [*(("", *row) for row in COUNTS.rows()), ("Total", "", ALL_BIRTHS, ALL_WOMEN)]
    rows = [f"{note},{year},{a},{b},{w}" for year in (2001, 2002) for note, a, b, w in block]
    lines = ["Notes,year,age,births,women", *rows, f"Total,,,{2 * ALL_BIRTHS},{2 * ALL_WOMEN}"]
    (tmp_path / "wonder.csv").write_text("\n".join(lines))
    with pytest.warns(DataWarning, match="Row 18 is a total"):
        table = demoframe.read(tmp_path / "wonder.csv")
    assert tfr(table, by="year") == approx([1.5, 1.5])


def test_places_and_years_that_add_up_get_no_warning():
    alike = stacked(stacked(COUNTS, "region", "abc"), "year", [2001, 2002])
    grown = stacked(two_regions(), "year", [1, 2]).with_columns(
        pl.col("births", "women") * (1 + pl.col("year") / 100)
    )
    assert [*tfr(alike), *tfr(grown)] == approx([1.5, 1.5])


WIDE_ENDS = {
    "0-24": (["0 - 24", *GROUPS[2:]], [10, 70, 90, 40, 10, 1], "15-24, 10 years", 1.155),
    "<25": (["Under 25", *GROUPS[2:]], [10, 70, 90, 40, 10, 1], "15-24, 10 years", 1.155),
    "45-99": ([*GROUPS[:-1], "45-99"], [20, 60, 100, 80, 30, 8, 2], "45-49, 5 years", 1.5),
    "40-99": ([*GROUPS[:-2], "40-99"], [20, 60, 100, 80, 30, 5], "40-49, 10 years", 1.5),
    "50-120": ([*GROUPS, "50-120"], [20, 60, 100, 80, 30, 8, 1, 1], "50-54, 5 years", 1.5),
}


@pytest.mark.parametrize(("ages", "rates", "width", "expected"), WIDE_ENDS.values(), ids=WIDE_ENDS)
def test_an_end_class_counts_for_its_years_of_childbearing(kind, ages, rates, width, expected):
    with pytest.warns(DataWarning, match=f"taken as ages {width} wide"):
        assert tfr(kind(pl.DataFrame({"age": ages, "asfr": rates})), per=1000) == approx([expected])


def test_women_counted_in_a_wide_class_keep_its_width():
    counts = COUNTS.with_columns(pl.col("age").replace("45-49", "45-99"))
    with pytest.warns(DataWarning, match="55 years wide"):
        assert tfr(counts) == approx([1.49 + 55 * 0.002])


def test_usual_end_classes_get_no_warning():
    for first, last, expected in [("0-19", "45-54", 1.51), ("Under 20", "45+", 1.5)]:
        labels = {"15-19": first, "45-49": last}
        assert tfr(RATES.with_columns(pl.col("age").replace(labels))) == approx([expected])
    assert tfr(plus(RATES, {"age": "50-99", "asfr": 0.0})) == approx([1.5])


@pytest.mark.parametrize("mark", ["withheld", "-9", "inf"])
def test_values_at_ages_that_are_not_asked_for_may_be_anything(kind, mark):
    rows = plus(COUNTS.cast(pl.String), {"age": "Under 15", "births": "5", "women": mark})
    assert tfr(kind(rows), ages=(15, 49)) == approx([1.5])
    assert collected(kind(rows).fert.gfr()).item() == approx(1000 * (ALL_BIRTHS + 5) / ALL_WOMEN)
    with pytest.raises(DataError, match="Column 'women' has"):
        tfr(kind(rows))
