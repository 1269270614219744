"""Brass's P/F ratio: the level of children ever born, on the age pattern of recent births."""

import numpy as np
import polars as pl

from demoframe.arrays import Array, Flags
from demoframe.errors import warn
from demoframe.frames.groups import Groups, Row
from demoframe.inputs.by_age.ages import Ages
from demoframe.inputs.by_age.basis import shifted
from demoframe.measures.census.grids import by_age, by_group, chosen, label, seven

# Coale and Trussell's a, b and c in Manual X, for rates by age at the birth and at a census.
_AT_BIRTH = np.array([
    [2.147, 2.838, 2.760, 2.949, 3.029, 3.419, 3.535],
    [-0.244, -0.758, -0.594, -0.566, -0.823, -2.966, -0.007],
    [0.0034, 0.0162, 0.0133, 0.0025, 0.0006, -0.0001, -0.0002],
])  # fmt: skip
_AT_CENSUS = np.array([
    [2.531, 3.321, 3.265, 3.442, 3.518, 3.862, 3.828],
    [-0.188, -0.754, -0.627, -0.563, -0.763, -2.481, 0.016],
    [0.0024, 0.0161, 0.0145, 0.0029, 0.0006, -0.0001, -0.0002],
])  # fmt: skip
_NEIGHBOUR = np.eye(7)[:, [1, 2, 3, 4, 5, 6, 5]]
_YOUNGER = np.triu(np.ones((7, 7)), k=1)

# Twice the most that constant rates give, on the UN's schedules with a TFR of 3 or more.
_RISE_OF_A_DECLINE = 0.04
_MOST_AT_15_TO_19 = 0.6  # children a woman, where the never married are counted
_LIKELY_FACTORS, _POSSIBLE_FACTORS = (0.5, 2.5), (0.25, 10)


def parity_equivalents(rates: Array, lag: float) -> Array:
    """F: the mean parities of women who had always lived at these rates."""
    a, b, c = _AT_BIRTH + (_AT_CENSUS - _AT_BIRTH) * 2 * lag
    weights = 5 * _YOUNGER + a * np.eye(7) + b * _NEIGHBOUR + 5 * c
    equivalents: Array = np.einsum("gi,ij->gj", rates, weights)
    return equivalents


def ratios(parities: Array, equivalents: Array) -> Array:
    """P/F, which has no value where the rates add up to nothing."""
    return parities / np.where(equivalents > 0, equivalents, np.nan)


def pf_ratio(groups: Groups, census: pl.DataFrame, lag: float, ages: Ages) -> pl.DataFrame:
    """The rates times K, the mean P/F at `ages`, by age at the birth."""
    parities, rates = seven(census, "mean_parity"), seven(census, "asfr")
    equivalents = parity_equivalents(rates, lag)
    pf = ratios(parities, equivalents)
    factor = pf[:, chosen(ages)].mean(axis=1)
    groups.check(
        by_group(census, K=factor),
        pl.col("K").fill_nan(0) == 0,
        lambda row: (
            f"There is no P/F ratio at some of the ages {ages[0]}-{ages[1]}{row['where']}, for "
            "lack of recent births or of parities. Choose other match_ages=, merge small groups, "
            "or pass errors='coerce'."
        ),
    )
    if ages[0] == 15:
        warn("F is tiny at 15-19, so its ratio is unsteady. Start match_ages= at 20.")
    adjusted = factor[:, None] * (shifted(rates) if lag else rates)
    check_ratios(groups, census, pf)
    check_rates(groups, census, adjusted)
    return by_age(
        census, range(7), mean_parity=parities, F=equivalents, pf=pf, reported=rates,
        asfr=adjusted, K=factor,
    )  # fmt: skip


def check_rates(groups: Groups, census: pl.DataFrame, rates: Array) -> None:
    """The ragged rates of a small place can scale up to what no women have."""
    groups.check(
        by_group(census, most=rates.max(axis=1)).fill_nan(None),
        pl.col("most") > 1,
        lambda row: (
            f"An adjusted rate would be {row['most']:.3g} births a year for each woman"
            f"{row['where']}. Choose other ages, merge small groups, or pass errors='coerce'."
        ),
    )


def check_ratios(groups: Groups, census: pl.DataFrame, pf: Array) -> Flags:
    """The signs that parities can't tell the level. Returns which groups seem to have declined."""
    at_20s, at_30_to_44 = (pf[:, 1] + pf[:, 2]) / 2, (pf[:, 3] + pf[:, 4] + pf[:, 5]) / 3
    declines: Flags = at_30_to_44 > at_20s * (1 + _RISE_OF_A_DECLINE)
    parities = seven(census, "mean_parity")
    falls = parities[:, 1:] < parities[:, :-1]
    signs = by_group(
        census,
        young=at_20s,
        old=at_30_to_44,
        declines=declines,
        teens=parities[:, 0],
        falls=falls.any(axis=1),
        at=falls.argmax(axis=1),
    ).fill_nan(None)
    young, teens = pl.col("young"), pl.col("teens")

    def disagreement(row: Row) -> str:
        return (
            f"Women aged 20-29 have {row['young']:.3g} times the children that the recent births "
            f"imply{row['where']}. Check years=, the units, that 0 is the code for no birth, and "
            "that births aren't repeated on several rows; or merge small groups."
        )

    signs = groups.check(signs, ~young.is_between(*_POSSIBLE_FACTORS), disagreement)
    groups.caution(signs, ~young.is_between(*_LIKELY_FACTORS), disagreement)
    groups.caution(
        signs,
        pl.col("declines"),
        lambda row: (
            f"P/F ratios rise with age{row['where']}, from {row['young']:.2f} at 20-29 to "
            f"{row['old']:.2f} at 30-44. Falling fertility does that, and is mistaken for missing "
            "births, so the adjusted rates are likely too high. The ratio at 20-24 is the least "
            "affected: see pf_ratio(match_ages=(20, 24))."
        ),
    )
    groups.caution(
        signs,
        pl.col("falls"),
        lambda row: (
            f"Mean parity falls from age {label(row['at'])} to {label(row['at'] + 1)}"
            f"{row['where']}, as it does when older women leave out children. Rest the estimate "
            "on younger ages."
        ),
    )
    groups.caution(
        signs,
        (teens > _MOST_AT_15_TO_19) & (teens.median() > _MOST_AT_15_TO_19),
        lambda row: (
            f"Women aged 15-19 have {row['teens']:.2f} children each{row['where']}, which suggests "
            "that only the ever married are counted. The method needs all women."
        ),
    )
    return declines
