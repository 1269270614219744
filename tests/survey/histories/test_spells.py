"""Births and exposure against a month-by-month count."""

import polars as pl
import pytest

from demoframe import fert
from tests.survey.samples import SLOTS, count_months, long_births, random_women

pytestmark = pytest.mark.filterwarnings("ignore::demoframe.DataWarning")

CASES = [
    {"months": (1, 36)},
    {"months": (1, 1), "age_width": 1},
    {"months": (1, 61), "by": ["place"]},
    {"months": (1, 62), "ages": (12, 47), "age_width": 5},
    {"months": (37, 200), "ages": (10, 49), "age_width": 7, "split": ["order"]},
    {"months": (1, 600), "age_width": 1, "split": ["parity"]},
    {"months": (1, 26), "split": ["year"], "age_width": 1},
    {"years": (2005, 2016), "split": ["year", "order", "parity"], "by": ["place"]},
    {"years": (1950, 2050), "split": ["year"], "age_width": 35},
    {"years": (2018, 2022), "split": ["year", "parity"], "offset": 92},
    {"years": (1950, 1957), "offset": -681},
    {"months": (1, 120), "marital": True, "split": ["year", "order"]},
    {"months": (1, 60), "factor": True, "by": ["place"]},
    {"months": (1, 60), "factor": True, "split": ["year", "parity"]},
    {"months": (1, 60), "factor": True, "split": ["order"]},
]


def assert_matches_count(women, case, **described):
    options = {name: value for name, value in case.items() if name not in ("factor", "offset")}
    survey = fert(described.pop("frame", women)).survey(
        marriage_end="ended",
        all_women_factor="factor" if case.get("factor") else None,
        calendar_offset=case.get("offset", 0),
        **described,
    )
    table = survey.exposure(**options)
    births, exposure, raw_births, raw_exposure = count_months(women, **case)
    assert sum(raw_births.values()) > 0
    birth_keys, exposure_keys = [], []
    for row in table.iter_rows(named=True):
        group = [row[name] for name in case.get("by", ())]
        age = int(str(row["age"]).split("-")[0])
        birth_keys.append((*group, row.get("year"), row.get("order"), row.get("parity"), age))
        exposure_keys.append((*group, row.get("year"), None, row.get("parity"), age))
    assert len(set(birth_keys)) == table.height
    assert set(births) <= set(birth_keys)
    assert set(exposure) <= set(exposure_keys)
    assert table["births"].to_list() == pytest.approx([births[key] for key in birth_keys])
    assert table["births_unweighted"].to_list() == [raw_births[key] for key in birth_keys]
    assert table["exposure"].to_list() == pytest.approx([exposure[key] for key in exposure_keys])
    assert table["exposure_unweighted"].to_list() == pytest.approx(
        [raw_exposure[k] for k in exposure_keys]
    )


@pytest.mark.parametrize(("seed", "case"), list(enumerate(CASES)), ids=str)
def test_wide_histories(seed, case):
    assert_matches_count(random_women(seed), case)


@pytest.mark.parametrize("case", CASES[::4], ids=str)
def test_births_frame(case):
    women = random_women(2)
    assert_matches_count(women, case, frame=women.drop(SLOTS), births=long_births(women))


def test_dates_before_1900():
    dates = pl.col("v008", "v011", "v509", "ended", *SLOTS)
    women = random_women(3).with_columns(dates - 1500)
    assert_matches_count(women, {"years": (1880, 1889), "split": ["year", "parity"]})


def test_twins_are_born_at_one_parity_and_skip_the_next():
    woman = pl.DataFrame({"own": [1000], "asked": [1300], "first": [1280], "second": [1280]})
    survey = woman.fert.survey(born="own", interview="asked", birth_dates=["first", "second"])
    table = survey.exposure(ages=(20, 24), split="parity")
    assert table["parity"].to_list() == [0, 1, 2]
    assert table["births"].to_list() == [2, 0, 0]
    assert (12 * table["exposure"]).to_list() == pytest.approx([17, 0, 19])
    assert survey.exposure(ages=(20, 24), split="order")["births"].to_list() == [1, 1]


def test_top_closes_orders_and_parities():
    survey = random_women(4).fert.survey()
    for name, labels in {"order": ["1", "2", "3+"], "parity": ["0", "1", "2", "3+"]}.items():
        full = survey.exposure(months=120, split=name)
        closed = survey.exposure(months=120, split=name, top=3)
        assert closed[name].unique(maintain_order=True).to_list() == labels
        high = full.filter(pl.col(name) >= 3).group_by("age", maintain_order=True)
        exposure = pl.first("exposure") if name == "order" else pl.sum("exposure")
        expected, found = high.agg(pl.sum("births"), exposure), closed.filter(pl.col(name) == "3+")
        assert found["births"].to_list() == pytest.approx(expected["births"].to_list())
        assert found["exposure"].to_list() == pytest.approx(expected["exposure"].to_list())


@pytest.mark.parametrize("case", [CASES[3], {"years": (2011, 2015), "marital": True}], ids=str)
def test_rates_are_births_over_exposure(case):
    women = random_women(5, size=120)
    births, exposure, *_ = count_months(women, **case)
    rates = [births[key] / exposure[key] for key in sorted(exposure)]
    survey = women.fert.survey(marriage_end="ended")
    assert survey.asfr(**case)["asfr"].to_list() == pytest.approx(rates)
    widths = [5] * 7 + [1] * (len(rates) - 7)
    expected = sum(rate * width for rate, width in zip(rates, widths, strict=True))
    assert survey.tfr(**case)["tfr"].item() == pytest.approx(expected)


def test_gfr_has_all_births_over_the_exposure_to_44():
    women = random_women(6, size=120)

    def total(part, ages):
        return sum(count_months(women, months=(1, 36), ages=ages)[part].values())

    survey = women.fert.survey()
    assert total(0, (0, 99)) > total(0, (15, 49)) > total(0, (15, 44))
    assert survey.gfr()["gfr"].item() == pytest.approx(
        1000 * total(0, (0, 99)) / total(1, (15, 44))
    )
    wider = survey.gfr(ages=(12, 44), per=1)
    assert wider["gfr"].item() == pytest.approx(total(0, (12, 49)) / total(1, (12, 44)))
    narrow = survey.gfr(ages=(20, 29), per=1)
    assert narrow["gfr"].item() == pytest.approx(total(0, (20, 29)) / total(1, (20, 29)))
