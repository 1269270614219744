"""A simulated survey programme: invented countries, known parameters, DHS layout."""

from collections.abc import Mapping
from numbers import Integral
from types import MappingProxyType
from typing import Any, Literal, overload

import numpy as np
import pandas as pd
import polars as pl
from numpy.typing import NDArray

from demoframe.arrays import Array, Flags, Integers
from demoframe.datasets.kinds import Kind, as_kind

#: The formula under which `SIMULATED_PARAMETERS` are the truth.
SIMULATED_FORMULA = "children ~ education + wealth + decade | education + wealth + decade"

#: The true values, named as in the `draws` of a fit of `SIMULATED_FORMULA`.
SIMULATED_PARAMETERS: Mapping[str, float] = MappingProxyType(
    {
        "lambda_Intercept": 1.85,
        "lambda_education[T.primary]": -0.08,
        "lambda_education[T.secondary]": -0.22,
        "lambda_education[T.higher]": -0.35,
        "lambda_wealth[T.poorer]": -0.03,
        "lambda_wealth[T.middle]": -0.06,
        "lambda_wealth[T.richer]": -0.10,
        "lambda_wealth[T.richest]": -0.15,
        "lambda_decade": -0.10,
        "q_Intercept": -2.0,
        "q_education[T.primary]": 0.4,
        "q_education[T.secondary]": 1.0,
        "q_education[T.higher]": 1.6,
        "q_wealth[T.poorer]": 0.15,
        "q_wealth[T.middle]": 0.3,
        "q_wealth[T.richer]": 0.5,
        "q_wealth[T.richest]": 0.8,
        "q_decade": 0.5,
        "q0_Intercept": -3.2,
        "theta": 20.0,
        "target_1": 0.12,
        "target_2": 0.48,
        "target_3": 0.28,
        "target_4": 0.09,
        "target_5": 0.03,
    }
)

# Each country's code (X… is reserved for private use in ISO 3166) and lead in schooling.
_COUNTRIES = {"Aldara": ("XA", -0.5), "Borvia": ("XB", 0.0), "Cessary": ("XC", 0.6)}
_YEARS = (1995, 2005, 2015)
_EDUCATION = ("none", "primary", "secondary", "higher")
_WEALTH = ("poorest", "poorer", "middle", "richer", "richest")
_STRATA = 8
_WOMEN_PER_CLUSTER = 25
_MOST_BIRTHS = 20
_LAST_MONTH_OF_BEARING = 45 * 12 - 1
_SHORTEST_INTERVAL = 11
_TWINNING = 0.015


@overload
def simulated_survey(
    *, seed: int = ..., women: int = ..., kind: Literal["polars"] = ...
) -> pl.DataFrame: ...
@overload
def simulated_survey(
    *, seed: int = ..., women: int = ..., kind: Literal["pandas"]
) -> pd.DataFrame: ...
def simulated_survey(
    *, seed: int = 0, women: int = 4000, kind: Kind = "polars"
) -> pl.DataFrame | pd.DataFrame:
    """Simulated surveys of three invented countries in 1995, 2005 and 2015. No woman is real.

    Parameters
    ----------
    seed
        The same seed gives the same women.
    women
        How many women, aged 15-49, each of the nine surveys has.
    kind
        The kind of frame to return.

    Returns
    -------
    One row a woman, with `country`, `year`, `decade` (−1, 0 or 1), `age`, `education`, `wealth`,
    `residence`, `children`, `weight`, `cluster` and `stratum`; then the same under DHS names, with
    the dates of her birth (`v011`), interview (`v008`), marriage (`v509`) and children's births
    (`b3_01` is the latest). As in real pooled files, each survey (`v000`) reuses the cluster,
    stratum and case numbers. Towns are oversampled, and `weight` corrects for it.

    Notes
    -----
    Completed parity is drawn from the parity-inflated negative binomial, and capped at 20. Every
    birth comes before age 45, so `children` follows the model among women aged 45 and over. The
    truth is in `SIMULATED_PARAMETERS`, for the formula `SIMULATED_FORMULA`:

    ==========================================  ==========================  ===================
    term                                        log lambda                  logit q
    ==========================================  ==========================  ===================
    no education, poorest, 2005                 1.85                        −2.0
    primary, secondary, higher                  −0.08, −0.22, −0.35         0.4, 1.0, 1.6
    poorer, middle, richer, richest             −0.03, −0.06, −0.10, −0.15  0.15, 0.3, 0.5, 0.8
    each decade                                 −0.10                       0.5
    ==========================================  ==========================  ===================

    theta is 20, logit(q0 / (1 − q)) is −3.2, and stoppers end at parities 1 to 5 in the shares
    0.12, 0.48, 0.28, 0.09 and 0.03. Countries differ only in their women's schooling. Within a
    survey all cohorts behave alike, so its true TFR is its mean completed parity.

    Examples
    --------
    >>> women = simulated_survey(women=500)
    >>> women.height, women["country"].unique().sort().to_list()
    (4500, ['Aldara', 'Borvia', 'Cessary'])
    """
    if not isinstance(women, Integral) or women < 1:
        raise ValueError(f"women= must be a positive whole number, not {women!r}.")
    rng = np.random.default_rng(seed)
    surveys = [_survey(rng, country, year, women) for country in _COUNTRIES for year in _YEARS]
    frame: pl.DataFrame | pd.DataFrame = as_kind(pl.concat(surveys, rechunk=True), kind)
    return frame


def _survey(rng: np.random.Generator, country: str, year: int, size: int) -> pl.DataFrame:
    code, lead = _COUNTRIES[country]
    decade = (year - 2005) // 10
    clusters = max(2 * _STRATA, size // _WOMEN_PER_CLUSTER)
    cluster = np.arange(size) * clusters // size
    stratum = cluster % _STRATA
    urban = stratum % 2 == 0
    weight = np.where(urban, 1.0, 2.0) * rng.lognormal(0, 0.25, clusters)[cluster]
    v005 = np.rint(1e6 * weight / weight.mean()).astype(np.int32)

    standing = 0.8 * urban - 0.27 + rng.normal(0, 0.45, clusters)[cluster]
    standing += rng.normal(0, 0.5, size)
    wealth = np.digitize(standing + rng.normal(0, 0.6, size), [-0.82, -0.25, 0.25, 0.82])
    schooling = standing + lead + 0.35 * decade + rng.normal(0, 0.7, size)
    education = np.digitize(schooling, [-0.6, 0.3, 1.3])

    interview = 12 * (year - 1900) + rng.integers(4, 9, clusters)[cluster]
    months_old = 180 + (420 * rng.beta(1, 1.2, size)).astype(np.int64).clip(max=419)
    born = interview - months_old
    completed, stops = _completed_parity(rng, education, wealth, decade)
    start = 170 + 18 * education + rng.gamma(2.0, 20.0, size).astype(np.int64)
    start = np.minimum(start, _LAST_MONTH_OF_BEARING - 12 - _SHORTEST_INTERVAL * completed)
    mother, age_at_birth = _ages_at_birth(rng, completed, start, stops)
    has_happened = age_at_birth <= months_old[mother]
    mother, dates = mother[has_happened], (born[mother] + age_at_birth)[has_happened]
    children = np.bincount(mother, minlength=size)
    # One woman in eight marries late, often after a first birth.
    wedding = born + start + (rng.random(size) < 0.125) * rng.integers(12, 96, size)

    readable = pl.DataFrame(
        {
            "country": country,
            "year": year,
            "decade": decade,
            "age": months_old // 12,
            "education": _labelled(education, _EDUCATION),
            "wealth": _labelled(wealth, _WEALTH),
            "residence": _labelled(1 - urban, ("urban", "rural")),
            "children": children,
            "weight": v005 / 1e6,
            "cluster": cluster + 1,
            "stratum": stratum + 1,
        }
    )
    line = pl.int_range(1, pl.len() + 1).over("cluster")
    return readable.with_columns(
        caseid=pl.format("{}-{}", "cluster", line),
        v000=pl.lit(f"{code}{_YEARS.index(year) + 1}"),
        v005=v005,
        v008=interview.astype(np.int16),
        v011=born.astype(np.int16),
        v012=pl.col("age").cast(pl.Int8),
        v021=pl.col("cluster").cast(pl.Int32),
        v022=pl.col("stratum").cast(pl.Int8),
        v025="residence",
        v106="education",
        v190="wealth",
        v201=pl.col("children").cast(pl.Int8),
        v509=_dates(np.where(wedding <= interview, wedding, 0)),
        **_wide(mother, dates, children),
    )


def _completed_parity(
    rng: np.random.Generator, education: Integers, wealth: Integers, decade: int
) -> tuple[Integers, Flags]:
    """Each woman's parity at 45, and whether she stops at a target."""
    truth, size = SIMULATED_PARAMETERS, len(education)

    def predictor(part: str) -> Array:
        total = np.full(size, truth[f"{part}_Intercept"] + truth[f"{part}_decade"] * decade)
        for name, levels, codes in (
            ("education", _EDUCATION, education),
            ("wealth", _WEALTH, wealth),
        ):
            effects = [truth[f"{part}_{name}[T.{level}]"] for level in levels[1:]]
            total += np.array([0.0, *effects])[codes]
        return total

    stops = rng.logistic(size=size) < predictor("q")
    childless = rng.logistic(size=size) < truth["q0_Intercept"]
    target = 1 + rng.choice(5, size, p=[truth[f"target_{parity}"] for parity in range(1, 6)])
    count = rng.poisson(rng.gamma(truth["theta"], np.exp(predictor("lambda")) / truth["theta"]))
    return np.select([stops, childless], [target, 0], count.clip(max=_MOST_BIRTHS)), stops


def _ages_at_birth(
    rng: np.random.Generator, completed: Integers, start: Integers, stops: Flags
) -> tuple[Integers, Integers]:
    """The mother's row and her age in months, for every birth she will ever have, in order."""
    mother = np.repeat(np.arange(len(completed)), completed)
    first = (completed.cumsum() - completed)[mother]
    rank = np.arange(len(mother)) - first
    # Waits lengthen with parity, and are scaled to share out the months that she has to spare.
    waits = rng.gamma(2.0, size=len(mother)) * np.where(rank == 0, 0.5, 1 + 0.08 * rank)
    last_wait = rng.gamma(np.where(stops, 7.0, 2.5), 2.0)
    waited = waits.cumsum() - (waits.cumsum() - waits)[first]
    share = waited / (np.bincount(mother, waits, len(completed)) + last_wait)[mother]
    spare = (_LAST_MONTH_OF_BEARING - start - _SHORTEST_INTERVAL * completed)[mother]
    ages = start[mother] + _SHORTEST_INTERVAL * (rank + 1) + (share * spare).astype(np.int64)
    second_twins = np.flatnonzero((rank > 0) & (rng.random(len(mother)) < _TWINNING))
    ages[second_twins] = ages[second_twins - 1]
    return mother, ages


def _wide(mother: Integers, dates: Integers, children: Integers) -> dict[str, pl.Series]:
    """The `b3_*` columns, latest birth first."""
    grid = np.zeros((_MOST_BIRTHS, len(children)), dtype=np.int16)
    grid[children.cumsum()[mother] - 1 - np.arange(len(mother)), mother] = dates
    return {f"b3_{slot:02}": _dates(row) for slot, row in enumerate(grid, start=1)}


def _dates(codes: NDArray[Any]) -> pl.Series:
    """Century-month codes, with null for 0."""
    return pl.Series(codes.astype(np.int16)).replace(0, None)


def _labelled(codes: Integers, levels: tuple[str, ...]) -> pl.Series:
    return pl.Series(levels, dtype=pl.Enum(levels)).gather(codes)
