"""A formula's columns are checked by fitting the same columns, made by other means, as arrays."""

import formulaic
import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy.interpolate import CubicSpline

from demoframe import DataError, DataWarning, ParityInflatedNB
from tests.model import samples

WOMEN = samples.women()
ROWS = WOMEN.to_pandas()
AGE, URBAN = ROWS["age"].to_numpy(float), ROWS["urban"].to_numpy(float)
PLAIN = {"targets": (), "childless": False}
CUTOFF = 43


def zscore(x):
    return (x - x.mean()) / x.std()


def halved(x):
    return x / 2


def fitted(terms, data=WOMEN, **options):
    model = ParityInflatedNB.from_formula(f"children ~ {terms}", data, **PLAIN, **options)
    return model.fit("mle")


def by_hand(*columns):
    exog = np.column_stack([np.ones(len(ROWS)), *columns])
    return ParityInflatedNB(ROWS["children"], exog, **PLAIN).fit("mle")


def slopes(results):
    return [name.removeprefix("lambda_") for name in results.params.index[1:-1]]


def same_params(first, second):
    np.testing.assert_allclose(first.params, second.params, rtol=2e-4, atol=2e-5)


@pytest.mark.parametrize(
    "terms",
    [
        "educ * urban",
        "educ:region",
        "educ + educ:age",
        "region / urban",
        "0 + educ + urban",
        "educ - 1",
        "(educ + urban + region)^2",
        "(educ + urban)**2",
        "educ * region - educ:region",
        "scale(age) + center(log(age)):urban",
        "standardize(age)",
        "poly(age, 3)",
        "bs(age, df=5)",
        "bs(age, knots=[42, 45], degree=2)",
        "cr(age, df=3, constraints='center')",
        "cc(age, df=3, constraints='center')",
        "0 + cr(age, df=4)",
        "C(educ, Sum) + C(region, contr.helmert)",
        "C(region, contr.treatment(base='south'))",
        "C(region, contr.SAS)",
        "{age * urban} + np.log(age)",
    ],
)
def test_a_tally_gets_the_columns_that_formulaic_gives_one_row_a_woman(terms):
    matrix = formulaic.model_matrix(terms, ROWS, context={})
    expected = ParityInflatedNB(ROWS["children"], matrix.to_numpy(float), **PLAIN).fit("mle")
    results = fitted(terms, samples.tally(WOMEN, "educ", "urban", "age", "region"))
    same_params(results, expected)
    np.testing.assert_allclose(results.predict(WOMEN.head(7)), expected.predict()[:7], rtol=1e-4)


@pytest.mark.parametrize(
    ("term", "column"),
    [
        ("I(age^2)", AGE**2),
        ("I(age^2 / 100 + urban)", AGE**2 / 100 + URBAN),
        ("I(age**2 // 100)", AGE**2 // 100),
        ("poly(Q('age'), 1, raw=T)", AGE),
        ("region.str.contains(r'h$')", ROWS["region"] != "east"),
        ("I(-age^2)", -(AGE**2)),
        ("log(age, 2)", np.log2(AGE)),
        ("I(age > 43 & urban == 1)", (AGE > 43) & (URBAN == 1)),
        ("I(age > 43 | urban)", (AGE > 43) | (URBAN == 1)),
        ("I((age > 43) + (urban == 1))", 1.0 * (AGE > 43) + URBAN),
        ("I(41 < age <= 44)", (AGE > 41) & (AGE <= 44)),
        ("I(!(age %in% c(41, 44)))", ~np.isin(AGE, [41, 44])),
        ("I(age %% 3)", AGE % 3),
        ("I(educ >= 'primary')", ROWS["educ"] != "none"),
        ("I(region == 'a | b) ~ c' | region == 'east')", ROWS["region"] == "east"),
        ("as.numeric(educ)", ROWS["educ"].cat.codes + 1),
        ("ifelse(urban == 1, age, 0)", AGE * URBAN),
        ("pmax(age - CUTOFF, 0)", np.maximum(AGE - 43, 0)),
        ("halved(age)", AGE / 2),
        ("age.map(lambda age: age % 2)", AGE % 2),
        ("region.str.startswith('n')", ROWS["region"] == "north"),
        ("I(age - age.mean())", AGE - AGE.mean()),
        ("I(age - np.mean(age))", AGE - AGE.mean()),
        ("I((age - mean(age, na.rm=TRUE)) / sd(age))", (AGE - AGE.mean()) / AGE.std(ddof=1)),
        ("I(age > median(age))", np.median(AGE) < AGE),
        ("I(age - age[urban == 1].mean())", AGE - AGE[URBAN == 1].mean()),
        ("I(age * len(age) / 1000)", AGE * 1.5),
        ("I(scale(age)^2)", zscore(ROWS["age"]) ** 2),
        ("age.clip(upper=age.quantile(0.9))", AGE.clip(max=np.quantile(AGE, 0.9))),
        ("zscore(age)", zscore(ROWS["age"])),
        ("age.rank(pct=True)", ROWS["age"].rank(pct=True)),
        ("age.groupby(region).transform('mean')", ROWS.groupby("region")["age"].transform("mean")),
        ("pd.qcut(age, 2)", np.median(AGE) < AGE),
        ("cut(age, c(0, 44, Inf))", AGE > 44),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_term_means_what_it_would_on_one_row_a_woman_and_keeps_it_at_predict(term, column):
    expected = by_hand(np.asarray(column, dtype=float))
    results = fitted(term, samples.tally(WOMEN, "educ", "urban", "age", "region"))
    same_params(results, expected)
    np.testing.assert_allclose(results.predict(WOMEN.head(3)), expected.predict()[:3], rtol=1e-4)


def test_natural_splines_span_those_of_scipy_and_continue_straight():
    knots = [AGE.min(), *np.quantile(AGE, [1 / 3, 2 / 3]), AGE.max()]
    basis = CubicSpline(knots, np.eye(4), bc_type="natural")(AGE)
    results = fitted("ns(age, df = 3)")
    assert results.llf == pytest.approx(by_hand(basis[:, 1:]).llf, abs=1e-5)
    beyond = np.log(results.predict(pl.DataFrame({"age": [60, 70, 80]})).to_numpy())
    assert np.diff(beyond, 2) == pytest.approx(0, abs=1e-9)


def test_a_full_spline_basis_makes_room_for_the_intercept():
    assert fitted("cr(age, df=4)").llf == pytest.approx(fitted("0 + cr(age, df=4)").llf, abs=1e-5)


def test_a_b_spline_warns_beyond_its_range():
    with pytest.warns(DataWarning, match="outside a B-spline's range"):
        fitted("bs(age, df=4)").predict(pl.DataFrame({"age": [70]}))


def test_known_transforms_and_row_by_row_functions_never_repeat_the_rows():
    table = samples.tally(WOMEN, "age", "educ")
    census = table.with_columns(pl.col("women").cast(pl.Int64) * 10**7)
    terms = "educ + center(age) + halved(age > 44)"
    same_params(fitted(terms, census), fitted(terms, table))
    with pytest.raises(DataError, match=r"zscore\(age\).*whole column.*at most"):
        fitted("zscore(age)", census)


def test_a_term_that_needs_a_whole_column_is_not_guessed_at_new_values():
    with pytest.raises(DataError, match="known only at the values that were fitted"):
        fitted("zscore(age)").predict(pl.DataFrame({"age": [43.5]}))


def test_rows_left_out_of_the_fit_do_not_stop_its_own_predictions():
    extra = WOMEN.head(2).with_columns(
        children=None, age=pl.Series([43, 70]), region=pl.Series(["west", "east"])
    )
    with pytest.warns(DataWarning, match="Dropped 2"):
        results = fitted("zscore(age) + region", pl.concat([extra, WOMEN], how="vertical_relaxed"))
    with pytest.warns(DataWarning, match="2 of 1,502 rows"):
        assert results.predict().is_nan().arg_true().to_list() == [0, 1]


@pytest.mark.parametrize(
    "term",
    [
        "C(educ, 'primary')",
        "C(educ, ref='primary')",
        "C(educ, Treatment('primary'))",
        'C(educ, Treatment(reference="primary"))',
        "relevel(educ, ref = 'primary')",
        "relevel(as.factor(educ), 'primary')",
        "factor(educ, levels = c('primary', 'none', 'secondary', 'unused'))",
    ],
)
def test_the_reference_level_can_be_chosen(term):
    results = fitted(term)
    assert slopes(results) == [f"{term}[T.none]", f"{term}[T.secondary]"]
    same_params(results, by_hand(ROWS["educ"] == "none", ROWS["educ"] == "secondary"))
    only_one_level = results.predict(pl.DataFrame({"educ": ["secondary"]}))
    assert only_one_level[0] == pytest.approx(np.exp(results.params.iloc[[0, 2]].sum()))


@pytest.mark.parametrize("term", ["grade", "C(grade)", "factor(grade)"])
def test_declared_levels_keep_their_order_and_unused_ones_get_no_column(kind, term):
    order = pl.Enum(["unused", "secondary", "none", "primary"])
    data = kind(WOMEN.with_columns(grade=pl.col("educ").cast(pl.String).cast(order)))
    assert slopes(fitted(term, data)) == [f"{term}[T.none]", f"{term}[T.primary]"]


def test_undeclared_levels_are_sorted_whatever_the_row_order():
    data = WOMEN.sort("region", descending=True).cast({"region": pl.Categorical})
    assert slopes(fitted("region", data)) == ["region[T.north]", "region[T.south]"]


@pytest.mark.parametrize("dtype", [pl.Int8, pl.Float64, pl.String])
def test_codes_as_levels_have_the_same_names_in_any_dtype(kind, dtype):
    data = WOMEN.with_columns(code=(pl.col("educ").to_physical() * 4 + 2).cast(dtype))
    results = fitted("C(code, ref=6)", kind(data))
    assert slopes(results) == ["C(code, ref=6)[T.2]", "C(code, ref=6)[T.10]"]
    assert results.predict(pl.DataFrame({"code": [6]}))[0] == np.exp(results.params.iloc[0])


def test_labels_can_rename_codes():
    term = "factor(urban, levels=c(1, 0), labels=c('town', 'country'))"
    assert slopes(fitted(term)) == [f"{term}[T.country]"]


def test_numbers_stored_as_text_are_numbers(kind):
    with pytest.warns(DataWarning, match=r"'age' holds numbers as text.*C\(age\)"):
        results = fitted("age", kind(WOMEN.cast({"age": pl.String})))
    same_params(results, by_hand(AGE))


@pytest.mark.parametrize("dtype", [object, "category"])
def test_numbers_mixed_with_a_word_are_pointed_out(dtype):
    mixed = ROWS.assign(age=(ROWS["psu"] + 40).astype(object).mask(ROWS.index < 20, "DK"))
    with pytest.warns(DataWarning, match="holds numbers and also 'DK'"):
        fitted("age", mixed.astype({"age": dtype}))


def test_narrow_integers_do_not_overflow(kind):
    same_params(fitted("I(age * 12)", kind(WOMEN.cast({"age": pl.Int8}))), by_hand(AGE * 12))


@pytest.mark.parametrize(
    "name", ["age at | survey", "class", "2nd", "C", "log", "_v1", "parity", "^a.*$", "it's (x)"]
)
def test_any_column_name_works_in_backticks(kind, name):
    data = kind(WOMEN.rename({"age": name}))
    results = fitted(f"C(urban) + `{name}` + log(`{name}`)", data)
    assert slopes(results) == ["C(urban)[T.1]", name, f"log(`{name}`)"]
    assert results.llf == pytest.approx(by_hand(URBAN, AGE, np.log(AGE)).llf, abs=1e-5)


def test_dotted_names_and_another_case_are_found():
    results = fitted("age.years + I(age.years^2) + URBAN", WOMEN.rename({"age": "age.years"}))
    same_params(results, by_hand(AGE, AGE**2, URBAN))


def test_dates_can_be_taken_apart(kind):
    data = kind(WOMEN.with_columns(born=pl.date(2020 - pl.col("age"), 1, 1)))
    same_params(fitted("I(2020 - born.dt.year)", data), by_hand(AGE))


def test_the_callers_variables_hide_no_function_and_no_column():
    C, scale, urban, power = 3, 100.0, None, 2  # noqa: F841
    formula = "children ~ C(urban) + I(age^power / scale) + scale(age)"
    results = ParityInflatedNB.from_formula(formula, WOMEN, **PLAIN).fit("mle")
    same_params(results, by_hand(URBAN, AGE**2 / 100, zscore(ROWS["age"])))


def test_a_context_stands_in_for_the_callers_names():
    same_params(fitted("f(age)", context={"f": np.sqrt}), by_hand(np.sqrt(AGE)))


def test_a_dot_leaves_out_the_columns_that_have_another_role():
    data = WOMEN.select("children", "urban", "age", "region", "wt", "psu")
    assert slopes(fitted(". - region", data, weight="wt", cluster="psu")) == ["urban", "age"]


def test_names_and_values_in_the_data_never_run(tmp_path):
    code = f"open({str(tmp_path / 'ran')!r}, 'w')"
    data = WOMEN.select("children", pl.col("region").replace("east", code).alias(code))
    results = fitted(".", data)
    results.summary(), results.predict(), results.get_margeff()
    assert slopes(results) == [f"{code}[T.{code}]", f"{code}[T.south]"]
    assert not list(tmp_path.iterdir())


def test_each_part_goes_to_its_quantity_and_an_empty_one_has_an_intercept():
    results = ParityInflatedNB.from_formula("children ~ age | | urban", WOMEN).fit("map")
    assert list(results.params.index[:6]) == [
        *("lambda_Intercept", "lambda_age", "q_Intercept"),
        *("q0_Intercept", "q0_urban", "log_theta"),
    ]


@pytest.mark.parametrize(
    ("terms", "error", "message"),
    [
        ("edcu", DataError, "no column 'edcu'.*Did you mean 'educ'"),
        ("log(agee)", DataError, "'agee'.*Did you mean 'age'"),
        ("AGE_ROWS", DataError, "must be a column"),
        ("age | offset(log(age))", ValueError, "offset.*added to the terms of lambda"),
        ("urban * offset(log(age))", ValueError, "on its own"),
        ("urban - offset(log(age))", ValueError, "its opposite"),
        ("0 + offset(log(age))", ValueError, "only an offset"),
        ("offset(region)", DataError, "one number for each woman"),
        ("age + (age | region)", ValueError, "no random slopes"),
        ("age | 1 | 1 | 1", ValueError, "lambda terms | q terms | q0 terms"),
        ("age +", ValueError, "Can't read the terms"),
        ("age urban", ValueError, "Can't read the terms"),
        ("age ~ urban", ValueError, "second tilde"),
        ("2:age", ValueError, "Can't read the terms"),
        ("log(age", ValueError, "never closed"),
        ("I(age +)", ValueError, "check its syntax"),
        ("0", ValueError, "no terms"),
        ("age | urban", ValueError, r"no q, .*'y ~ a \| 1 \| b'"),
        ("age | 1 | urban", ValueError, "no q0"),
        ("children", DataError, "is the parity"),
        ("log(urban)", DataError, r"log\(urban\) is missing or infinite"),
        ("cut(age, c(42, 45, 60))", DataError, "missing or infinite"),
        pytest.param(
            "I(1e200 * age):I(1e200 * wt)",
            DataError,
            "overflows",
            marks=pytest.mark.filterwarnings("ignore:overflow"),
        ),
        ("age.cumsum()", DataError, "order of the rows"),
        ("I(age - age[0])", DataError, "order of the rows"),
        ("I(age * URBAN_ROWS)", DataError, "values outside the frame"),
        ("I(URBAN_ROWS)", DataError, "uses no column"),
        ("mean(age)", DataError, "one value for each row"),
        ("C(educ, 'primry')", DataError, "reference level 'primry'.*Did you mean 'primary'"),
        ("C(educ, levels=['none'])", DataError, "leave out 'primary', 'secondary'"),
        ("C(age > 0)", DataError, "only the level"),
        ("(age + urban + psu + area)^30", ValueError, "too many terms"),
        ("poly(age, 10^9)", DataError, "degree must be"),
        ("poly(urban, 2)", DataError, "distinct values"),
        ("bs(age, df=10^9)", DataError, "df must be"),
        ("age + urban + I(age - urban)", DataError, r"'I\(age - urban\)' is a .* 'age', 'urban'"),
        ("urban + I(1 - urban)", DataError, "combination of 'Intercept', 'urban'"),
        ("urban:I(1 - urban)", DataError, "zero for every woman"),
        ("C(age):C(psu):region", DataError, "at most 200 coefficients"),
    ],
)
def test_a_formula_that_cannot_be_honoured_is_refused(terms, error, message):
    with pytest.raises(error, match=message):
        fitted(terms, context={"AGE_ROWS": AGE, "URBAN_ROWS": URBAN})


def test_a_callers_array_is_refused_even_when_no_rows_collapse():
    data = WOMEN.with_columns(x=np.random.default_rng(0).normal(size=len(WOMEN)))
    with pytest.raises(DataError, match="values outside the frame"):
        fitted("I(x * other)", data, context={"other": pd.Series(AGE)})


@pytest.mark.parametrize(
    ("formula", "error", "message"),
    [
        ("age", ValueError, "must start with the column of parities"),
        ("log(children) ~ age", ValueError, "must start with the column of parities"),
        ("childern ~ age", DataError, "Did you mean 'children'"),
        (None, TypeError, "must be text"),
    ],
)
def test_the_left_side_is_one_column(formula, error, message):
    with pytest.raises(error, match=message):
        ParityInflatedNB.from_formula(formula, WOMEN)


def test_a_factor_with_100_000_levels_is_refused(kind):
    rows = np.arange(100_000)
    data = pl.DataFrame({"children": rows % 7, "id": "w" + pl.Series(rows).cast(pl.String)})
    with pytest.raises(DataError, match="id has 100,000 levels"):
        fitted("id", kind(data))
