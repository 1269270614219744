"""How often a survey's 95% intervals hold the truth, in simulated clustered surveys.

Run with ``python -m benchmarks.coverage [surveys]``. Each month, a woman gives birth with a
probability that is the product of her age's rate and factors for her schooling, the period and her
cluster, so every true rate is known. To study another method, add a function to `STUDIES`.
"""

import sys
from collections.abc import Iterator

import numpy as np
import polars as pl

from demoframe import Survey, fert

STRATA, CLUSTERS, WOMEN_EACH = 10, 200, 20
INTERVIEW, MONTHS, AGES = 1400, 72, (15, 44)
RATES = np.array([0.10, 0.22, 0.22, 0.17, 0.11, 0.05, 0.01])
TFR = 5 * RATES[:6].sum()
#: The rate ratios of the schooled, and of the months 37-72.
SCHOOLED, EARLIER = 0.7, 1.15

#: A name, the true value, and an interval.
Interval = tuple[str, float, float, float]


def simulate(rng: np.random.Generator) -> pl.DataFrame:
    """Clusters differ in fertility, in the effects of schooling and time, and in their weights."""
    cluster = np.repeat(np.arange(CLUSTERS), WOMEN_EACH)

    def of_cluster(spread: float) -> np.ndarray:
        return rng.gamma(spread**-2, spread**2, CLUSTERS)[cluster, None]

    born = INTERVIEW - rng.integers(15 * 12, 50 * 12, len(cluster))
    schooled = rng.random(len(cluster)) < rng.beta(3, 3, CLUSTERS)[cluster]
    lag = np.arange(1, MONTHS + 1)
    group = (INTERVIEW - lag - born[:, None]) // 60 - 3
    chance = np.where(group >= 0, RATES[group], 0) / 12 * of_cluster(0.3)
    chance *= np.where(schooled[:, None], SCHOOLED * of_cluster(0.2), 1)
    chance *= np.where(lag > 36, EARLIER * of_cluster(0.2), 1)
    has_birth = rng.random(chance.shape) < chance
    dates = -np.sort(np.where(has_birth, lag - INTERVIEW, np.nan), axis=1)
    slots = range(has_birth.sum(axis=1).max())
    return pl.DataFrame(
        {
            "caseid": np.arange(len(cluster)),
            "v005": 1e6 * of_cluster(0.4)[:, 0],
            "v008": np.full_like(born, INTERVIEW),
            "v011": born,
            "v021": cluster,
            "v022": cluster % STRATA,
            "schooled": schooled,
            **{f"b3_{slot + 1:02}": dates[:, slot] for slot in slots},
        }
    )


def comparisons(survey: Survey, level: float) -> Iterator[Interval]:
    """Groups that share clusters, and windows that share women."""
    windows = {"across": "window", "months": [36, (37, 72)]}
    for name, options, base, ratio in [
        ("schooling", {"across": "schooled"}, TFR, SCHOOLED),
        ("schooling, jackknife", {"across": "schooled", "variance": "jackknife"}, TFR, SCHOOLED),
        ("windows", windows, TFR * (1 + SCHOOLED) / 2, EARLIER),
    ]:
        row = survey.compare("tfr", ages=AGES, level=level, **options).row(0, named=True)
        yield f"compare: TFR difference by {name}", base * (ratio - 1), row["lower"], row["upper"]
        yield f"compare: TFR ratio by {name}", ratio, row["ratio_lower"], row["ratio_upper"]


def regressions(survey: Survey, level: float) -> Iterator[Interval]:
    """A rate ratio, and the rates of the unschooled."""
    for variance in ("linearized", "jackknife"):
        results = survey.regress("schooled", ages=AGES, variance=variance)
        ratio = results.rate_ratios(1 - level).loc["schooled"]
        yield f"regress: rate ratio, {variance}", SCHOOLED, ratio["lower"], ratio["upper"]
        rate = np.exp(results.conf_int(1 - level).loc["age[20-24]"])
        yield f"regress: rate at 20-24, {variance}", RATES[1], rate[0], rate[1]
        tfr = results.reference_tfr(1 - level)
        yield f"regress: reference TFR, {variance}", TFR, tfr["lower"], tfr["upper"]


STUDIES = [comparisons, regressions]


def coverage(surveys: int, level: float = 0.95) -> pl.DataFrame:
    """For each `interval`, the share of the surveys in which it `covered` the truth."""
    rng, rows = np.random.default_rng(0), []
    for _ in range(surveys):
        survey = fert(simulate(rng)).survey()
        for study in STUDIES:
            rows += [(name, low <= true <= high) for name, true, low, high in study(survey, level)]
    table = pl.DataFrame(rows, schema=["interval", "covered"], orient="row")
    return table.group_by("interval", maintain_order=True).mean()


def run(surveys: int = 2000) -> None:
    """Print a Markdown table, and fail unless every interval covers 93-97%."""
    table = coverage(surveys)
    print(f"| 95% interval | Covers, in {surveys:,} simulated surveys |\n|---|---|")
    for name, share in table.rows():
        print(f"| {name} | {share:.1%} |")
    if not table["covered"].is_between(0.93, 0.97).all():
        raise AssertionError("An interval covers less than 93% or more than 97%.")


if __name__ == "__main__":
    run(*map(int, sys.argv[1:]))
