"""The tables of docs/validation.md: `python -m benchmarks.validation`.

The files are read from `shared/` beside the checkout. The tests assert the same comparisons.
"""

import warnings
from pathlib import Path

import polars as pl

from demoframe import DataWarning, ParityInflatedNB, datasets, fert, read

SHARED = Path(__file__).resolve().parents[2] / "shared"
ORDERS = ("1", "2", "3", "4", "5p")


def load(name: str) -> pl.DataFrame:
    return read(SHARED / "data" / name)


def compare(title: str, ours: pl.DataFrame, theirs: pl.DataFrame) -> None:
    """Each frame has its keys, then one column of values."""
    keys = theirs.columns[:-1]
    ours.columns, theirs.columns = [*keys, "ours"], [*keys, "theirs"]
    both = ours.join(theirs, on=keys).drop_nulls()
    errors = (both["ours"] - both["theirs"]).abs()
    figures = " | ".join(f"{errors.quantile(level):.4f}" for level in (0.5, 0.99, 1))
    print(f"| {title} | {len(errors):,} | {figures} |")


def agencies() -> None:
    print("| Published | Values | Median error | 99% | Worst |\n|---|---|---|---|---|")
    keys = ["country_code", "period"]
    rates, mortality = load("wpp2019/fertility.parquet"), load("wpp2019/female_mortality.parquet")
    un = load("wpp2019/published.csv")
    compare("UN mean age", fert(rates).mean_age(by=keys), un.select(*keys, "mac"))
    nrr = fert(rates).nrr(by=keys, sex_ratio="srb", life_table=mortality)
    compare("UN NRR, from `asfr` and `mx`", nrr, un.select(*keys, "nrr"))
    e0 = fert(mortality).life_table(by=keys).filter(age=0).select(*keys, "ex")
    compare("UN female e0, from `mx`", e0, un.select(*keys, "e0_female"))

    hmd = load("hmd/USA.fltper_5x1.txt")
    for title, frame in (("with its `ax`", hmd), ("from `mx` alone", hmd.drop("ax"))):
        e0 = fert(frame).life_table(by="Year").filter(age="0").select("Year", "ex")
        compare(f"HMD US e0, {title}", e0, hmd.filter(Age="0").select("Year", "ex"))

    exposure = load("hfd/DEUTEexposRR.txt").rename({"Age": "start"})
    counts = load("hfd/DEUTEbirthsRRbo.txt").with_columns(
        start=pl.col("Age").str.strip_chars("+-").cast(int)
    )
    adjusted = {
        "counts": fert(counts.join(exposure, on=["Year", "start"])).tempo(
            births=[f"B{order}" for order in ORDERS]
        ),
        "printed rates": fert(load("hfd/DEUTEasfrRRbo.txt")).tempo(
            asfr=[f"ASFR{order}" for order in ORDERS]
        ),
    }
    for title, result in adjusted.items():
        published = load("hfd/DEUTEadjtfrRRbo.txt").select("Year", "adjTFR")
        compare(
            f"HFD East German adjusted TFR, from {title}",
            result.select("year", "tfr_adjusted"),
            published,
        )

    eurostat = load("eurostat/estat_demo_frate.tsv").filter(agedef="COMPLET").drop_nulls("value")
    single_years = eurostat.filter(~pl.col("age").str.contains(r"^Y(15|[2-4]\d)-"))
    tfr = fert(single_years).tfr(asfr="value", by=["geo", "year"], errors="coerce")
    compare("Eurostat TFR", tfr, eurostat.filter(age="TOTAL").select("geo", "year", "value"))


def posteriors() -> None:
    print("| Case | Largest gap in a mean, in sds | Largest gap in an sd |\n|---|---|---|")
    women = load("dhs/women.parquet")
    formula = "v201 ~ v106 + v190 | v025"
    cases = {
        "us1934": ("parity ~ 1", datasets.us_1934_parity()),
        "dhs 45-49": ("v201 ~ 1", women.filter(pl.col("v012") >= 45)),
        f"dhs 40-49, {formula}": (formula, women.filter(pl.col("v012") >= 40)),
    }
    for case, model in cases.items():
        reference = pl.read_csv(SHARED / "expected/posteriors.csv").filter(case=case)
        names, mean, sd = (reference[name].to_numpy() for name in ("quantity", "mean", "sd"))
        fits = [
            ParityInflatedNB.from_formula(*model).fit(seed=seed).draws[names] for seed in range(5)
        ]
        means = max((abs(draws.mean() - mean) / sd).max() for draws in fits)
        sds = max(abs(draws.std() / sd - 1).max() for draws in fits)
        print(f"| {case} | {means:.2f} | {sds:.0%} |")


if __name__ == "__main__":
    warnings.simplefilter("ignore", DataWarning)
    agencies()
    print()
    posteriors()
