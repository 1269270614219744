"""Published figures and R's results, each at the tolerance that it comes with."""

import re

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from pytest import approx

from demoframe import datasets
from tests.frames.kinds import collected

pytestmark = pytest.mark.filterwarnings("ignore::demoframe.DataWarning")


# How many rows of each method there are. The last two are checked with the vital statistics.
ROWS = {
    "parities": 42, "el_badry": 24, "age_shift": 14, "pf_ratio": 105, "gompertz": 94,
    "pyramid_tfr": 20, "coale_trussell": 27, "split": 211,
}  # fmt: skip


def test_no_row_is_left_unchecked(shared):
    methods = pl.read_csv(shared / "expected/census.csv")["method"]
    assert dict(methods.value_counts().rows()) == ROWS


def check(shared, methods, compute):
    """`compute` gives a frame for a case and its options; a row without an age reads its first."""
    expected = pl.read_csv(shared / "expected/census.csv").filter(pl.col("method").is_in(methods))
    assert expected.height == sum(ROWS[method] for method in methods)
    for (method, case, options), wanted in expected.group_by("method", "case", "options"):
        result = compute(method, case, options or "")
        for row in wanted.iter_rows(named=True):
            found = (result.filter(age=row["age"]) if row["age"] else result)[row["quantity"]][0]
            assert found == approx(row["value"], abs=row["tolerance"]), row


def span(options, name):
    found = re.search(rf"\b{name}=(\d+)-(\d+)", options)
    return found and (int(found[1]), int(found[2]))


def basis(options):
    return "census" if "age_at=census" in options else "completed"


def test_parities_and_el_badry(shared, kind):
    tallies = pl.read_csv(shared / "data/census/parities.csv")

    def compute(method, case, options):
        unknown = "childless" if "childless" in options else "exclude"
        result = kind(tallies.filter(case=case)).fert.mean_parity(
            edit="edit" in options,
            unknown="el-badry" if method == "el_badry" else unknown,
            details=True,
        )
        return collected(result)

    check(shared, ["parities", "el_badry"], compute)


def test_age_shift(shared):
    def compute(_, case, __):
        return getattr(datasets, case)().fert.asfr(age_basis="census")

    check(shared, ["age_shift"], compute)


def test_pf_ratio(shared, kind):
    def compute(_, case, options):
        fert = kind(getattr(datasets, case)()).fert
        result = fert.pf_ratio(
            age_basis=basis(options), match_ages=span(options, "ages"), details=True
        )
        return collected(result).with_columns(
            tfr=5 * pl.sum("reported"),
            adjusted_asfr="asfr",
            adjusted_tfr=collected(result.fert.tfr()).item(),
        )

    check(shared, ["pf_ratio"], compute)


def test_gompertz(shared, kind):
    def compute(_, case, options):
        result = kind(getattr(datasets, case)()).fert.gompertz(
            age_basis=basis(options),
            f_ages=span(options, "f_points"),
            p_ages=span(options, "p_points"),
        )
        return collected(result).with_columns(tfr=collected(result.fert.tfr()).item())

    check(shared, ["gompertz"], compute)


def test_pyramids(shared):
    wide = pl.read_csv(shared / "data/census/pyramids.csv")
    pyramids = wide.unpivot(index=["case", "children", "q", "true_tfr"], value_name="women")
    pyramids = pyramids.with_columns(
        age=pl.col("variable").str.slice(6, 2).cast(int),
        children=pl.when(variable="women_15_19").then("children"),
    )
    results = wide.select("case", "true_tfr").sort("case")
    for method in ("itfr", "xtfr"):
        for name, q5 in ((method, None), (f"{method}_plus", "q")):
            estimates = pyramids.fert.pyramid_tfr(by="case", method=method, q5=q5)
            results = results.join(estimates.rename({"tfr": name}), on="case")
    errors = {}
    for name in results.columns[2:]:
        gap = (results[name] - results["true_tfr"]).abs().to_numpy()
        for unit, values in (("abs", gap), ("pct", 100 * gap / results["true_tfr"].to_numpy())):
            errors |= {f"{name}_{unit}_error_p{p}": np.percentile(values, p) for p in (50, 90)}

    def compute(_, case, __):
        return pl.DataFrame(errors) if case == "all" else results.filter(case=case)

    check(shared, ["pyramid_tfr"], compute)


@pytest.mark.parametrize("case", ["bangladesh_1974", "malawi_2008"])
def test_the_datasets_are_the_published_tables(shared, case):
    ours = getattr(datasets, case)()
    published = pl.read_csv(shared / "data/census/parity_and_births.csv").filter(case=case)
    assert_frame_equal(ours, published[ours.columns])
