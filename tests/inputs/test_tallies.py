import pandas as pd
import polars as pl
import pytest
from pytest import approx

from demoframe import DataError, DataWarning, ParityInflatedNB, datasets
from tests.frames.kinds import collected


def test_unused_parities_are_filled_in(kind):
    result = collected(kind(pl.DataFrame({"parity": [1, 1, 3, 1]})).fert.ppr())
    assert result.rows() == [(0, 0, 4, 1), (1, 3, 4, 0.25), (2, 0, 1, 1), (3, 1, 1, 0)]


def test_weights_apply_only_when_named_and_multiply_women(kind):
    tally = kind(
        pl.DataFrame({"parity": [0, 1], "women": [100, 100], "weight": [100, 120]}).cast(pl.Int8)
    )
    assert collected(tally.fert.ppr())["women"].to_list() == [100, 100]
    assert collected(tally.fert.ppr(weight="weight"))["women"].to_list() == [10_000, 12_000]


def test_labels(kind):
    tally = pl.DataFrame(
        {"parity": ["None", "1", "2 or more", "Not stated", "Total"], "women": [10, 30, 60, 7, 107]}
    )
    with pytest.warns(DataWarning, match="Dropped 7 of 107 women"):
        assert collected(kind(tally).fert.ppr())["ppr"].to_list() == approx([0.9, 2 / 3, None])


def test_missing_values_are_counted(kind):
    women = pl.DataFrame(
        {"parity": [0.0, 1, 1, float("nan"), None, 99, 1], "w": [1, 1, 2, 1, 1, 1, None]}
    )
    with pytest.raises(DataError, match=r"missing=\[99\]"), pytest.warns(DataWarning):
        collected(kind(women).fert.ppr(weight="w"))
    with pytest.warns(DataWarning, match="Dropped 4 of 7 women"):
        assert collected(kind(women).fert.ppr(weight="w", missing=[99]))["women"].to_list() == [
            1,
            3,
        ]


def test_a_partly_labelled_stata_column():
    women = pd.DataFrame({"parity": pd.Categorical([0, 2, 2, "don't know", 1.0, "none"])})
    with pytest.warns(DataWarning, match="Dropped 1 of 6"):
        assert women.fert.ppr()["women"].tolist() == [2, 1, 2]


def test_top_folds_the_tail():
    result = datasets.netherlands_2009().fert.ppr(top=3)
    assert result.row(-1) == (3, 32172, 32172, None)


def test_an_open_class_stays_open_through_ppr():
    with pytest.raises(DataError, match="open_mean="):
        datasets.netherlands_2009().fert.ppr().fert.tfr(parity="parity")


def test_a_tally_whose_counts_were_not_named(kind):
    tally = datasets.us_1934_parity().rename({"women": "number"})
    with pytest.raises(DataError, match=r"one row for each parity.*women="):
        collected(kind(tally).fert.ppr())
    with pytest.warns(DataWarning, match="2 rows for each parity"):
        collected(kind(pl.concat([tally, tally])).fert.ppr())
    with pytest.warns(DataWarning, match="there is a column 'N'"):
        collected(kind(pl.concat([tally, tally[:3]]).rename({"number": "N"})).fert.ppr())
    assert collected(kind(tally).fert.ppr(women=1))["at_least"][0] == 11


@pytest.mark.parametrize(
    ("parity", "women", "message"),
    [
        ([0, 10**9], [1, 1], "above 40"),
        ([0, 1e300], [1, 1], "not a parity"),
        ([0, -1], [1, 1], "not a parity"),
        (["1", "2+", "3"], [1, 1, 1], "overlaps the open class"),
        ([0, 1], [1, None], "missing at parity 1"),
        ([0, 1], [0, 0], "No woman"),
        ([0, 1], [3, -1], "negative"),
    ],
)
def test_bad_tallies(kind, parity, women, message):
    with pytest.raises(DataError, match=message):
        collected(kind(pl.DataFrame({"parity": parity, "women": women}, strict=False)).fert.ppr())


@pytest.mark.parametrize(
    ("parity", "ppr", "message"),
    [
        ([1, 2], [0.9, 0.5], "no ratio for parity 0"),
        ([0, 2], [0.9, 0.5], "no ratio for parity 1"),
        ([0, 1, 2], [0.9, None, 0.5], "no ratio for parity 1"),
        ([0, 0], [0.9, 0.5], "more than once"),
        ([0, 1], [90.0, 50.0], "percentages"),
    ],
)
def test_bad_ratios(parity, ppr, message):
    with pytest.raises(DataError, match=message):
        pl.DataFrame({"parity": parity, "ppr": ppr}).fert.parity_distribution()


def test_the_parity_of_young_women_is_no_tfr(kind):
    women = pl.DataFrame({"age": ["20-24", "45-49", "45-49"], "parity": [1, 4, 4]})
    with pytest.warns(DataWarning, match="aged 20-24, who have not finished"):
        assert collected(kind(women).fert.tfr(parity="parity")).item() == 3
    assert collected(kind(women[1:]).fert.tfr(parity="parity")).item() == 4


def test_young_women_are_doubted_unless_age_is_allowed_for(kind):
    women = kind(pl.DataFrame({"V012": [20, 47, 47, 48], "parity": [1, 4, 4, 2]}))
    with pytest.warns(DataWarning, match="aged 20, who have not finished"):
        collected(women.fert.ppr())
    with pytest.warns(DataWarning, match="aged 20, who have not finished"):
        ParityInflatedNB.from_formula("parity ~ 1", women)
    assert collected(women.fert.ppr(by="V012"))["women"].sum() == 4


def test_the_dhs_weight_is_no_count():
    with pytest.raises(DataError, match="weight='v005'"):
        pl.DataFrame({"parity": [1, 1], "v005": [10**6, 10**6]}).fert.ppr(women="v005")


def test_ipums_labels(kind):
    labels = ["NIU", "No children", "1 child", "2 children", "3 (3+ 1960-1990)"]
    tally = kind(pl.DataFrame({"parity": labels, "women": [9, 10, 20, 30, 40]}))
    with pytest.warns(DataWarning, match="Dropped 9 of 109"):
        result = collected(tally.fert.tfr(parity="parity", open_mean=4))
    assert result.item() == pytest.approx((20 + 2 * 30 + 4 * 40) / 100)
