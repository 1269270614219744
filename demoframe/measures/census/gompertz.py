"""Brass's relational Gompertz model, with Booth's standard, fitted by Zaba's method."""

from typing import NamedTuple

import numpy as np
import polars as pl

from demoframe.arrays import Array
from demoframe.frames.groups import Groups
from demoframe.inputs.by_age.ages import Ages
from demoframe.measures.census import pf_ratio
from demoframe.measures.census.grids import by_age, by_group, chosen, fit_line, label, seven

# The gompits of the share of fertility that is completed at exact ages 11 to 50.
_BOOTH = np.array([
              -3.17091, -2.74255, -2.36854, -2.04079,
    -1.75210, -1.49286, -1.25061, -1.04479, -0.85927,
    -0.69130, -0.53325, -0.38524, -0.24423, -0.10783,
     0.02564,  0.15853,  0.29147,  0.42515,  0.56101,
     0.70000,  0.84272,  0.99014,  1.14407,  1.30627,
     1.47872,  1.66426,  1.86597,  2.08894,  2.33992,
     2.62602,  2.95500,  3.32873,  3.75984,  4.25499,
     4.80970,  5.41311,  6.12864,  7.07022,  8.64839,
    15.0,  # stands for infinity
])  # fmt: skip
_BOOTH_PARITIES = np.array([0.05217, 0.25495, 0.49570, 0.70668, 0.86813, 0.96790, 0.99774])
_ENDS = np.arange(15.0, 51, 5)  # of the groups 10-14 to 45-49
_MOST_BETWEEN_METHODS = 0.07  # under constant rates, P/F is good to about 1%
_HIGHEST_LEVEL = 25  # the most children that one woman is allowed


def gompit(share: Array) -> Array:
    return -np.log(-np.log(share))


def share_of(gompits: Array) -> Array:
    return np.exp(-np.exp(-gompits))


def booth(ages: Array) -> Array:
    return np.asarray(np.interp(ages, np.arange(11, 51), _BOOTH))


class Series(NamedTuple):
    """Cumulated rates or mean parities, the standard's gompits, and the points that are `used`."""

    observed: Array
    standard: Array
    used: slice

    @np.errstate(all="ignore")
    def points(self) -> tuple[Array, Array]:
        """Zaba's g and z − e, which join each age group to the next. Without a rise, z is NaN."""
        u, v = self.standard[:-1], self.standard[1:]
        g = (v * np.exp(u) - u * np.exp(v)) / (np.exp(u) - np.exp(v))
        e = gompit(share_of(u) / share_of(v)) - g
        z = gompit(self.observed[:, :-1] / self.observed[:, 1:])
        return g, np.where(np.isfinite(z), z - e, np.nan)

    def curvature(self) -> Array:
        """Zaba's c, from the first three points."""
        u, v = self.standard[:3], self.standard[1:4]
        return np.asarray(np.mean((u - v) ** 2 * np.exp(u + v) / (np.exp(u) - np.exp(v)) ** 2))

    @np.errstate(all="ignore")
    def level(self, alpha: Array, beta: Array) -> Array:
        """The TFR that the used ages imply, given the model's shape."""
        completed = share_of(alpha[:, None] + beta[:, None] * self.standard[self.used])
        return np.asarray((self.observed[:, self.used] / completed).mean(axis=1))


@np.errstate(all="ignore")
def model_rates(level: Array, alpha: Array, beta: Array) -> Array:
    """The rates of the eight groups 10-14 to 45-49."""
    completed = share_of(alpha[:, None] + beta[:, None] * booth(_ENDS))
    return level[:, None] * np.diff(completed, prepend=0) / 5


def gompertz(
    groups: Groups, census: pl.DataFrame, lag: float, ages: dict[str, Ages], details: bool
) -> pl.DataFrame:
    """The model's rates, fitted to the `ages` of the series "f" and, if it has any, of "p"."""
    rates = seven(census, "asfr")
    series = {"f": Series(5 * rates.cumsum(axis=1), booth(_ENDS[1:] - lag), chosen(ages["f"]))}
    if "p" in ages:
        parities = seven(census, "mean_parity")
        series["p"] = Series(parities, gompit(_BOOTH_PARITIES), chosen(ages["p"]))
    points = {name: one.points() for name, one in series.items()}
    for name, (_, y) in points.items():
        _check_points(groups, census, name, y, series[name].used)

    intercept, beta, error = fit_line(
        np.hstack([x[series[name].used] for name, (x, _) in points.items()]),
        np.hstack([y[:, series[name].used] for name, (_, y) in points.items()]),
    )
    alpha = intercept - np.mean([one.curvature() for one in series.values()]) * (beta - 1) ** 2 / 2
    level = series.get("p", series["f"]).level(alpha, beta)

    _check_fit(groups, by_group(census, alpha=alpha, beta=beta, level=level))
    if "p" in ages:
        pf = pf_ratio.ratios(parities, pf_ratio.parity_equivalents(rates, lag))
        declines = pf_ratio.check_ratios(groups, census, pf)
    fitted = model_rates(level, alpha, beta)
    pf_ratio.check_rates(groups, census, fitted)
    if "p" in ages:
        scaled = 5 * rates.sum(axis=1) * pf[:, chosen((20, 34))].mean(axis=1)
        levels = by_group(census, tfr=5 * fitted.sum(axis=1), scaled=scaled)
        _check_level(groups, levels.filter(~declines))  # a decline has its own warning
    fit = {"asfr": fitted, "alpha": alpha, "beta": beta, "rmse": error**0.5}
    for name, (x, y) in points.items() if details else ():
        fit |= _by_point(name, x, y, series[name].used)
    return by_age(census, range(-1, 7), **fit)


def _by_point(name: str, x: Array, y: Array, used: slice) -> dict[str, np.ndarray]:
    """A series' points on the rows 10-14 to 45-49, of which the first and the last have none."""
    xs, ys = np.full((2, len(y), 8), np.nan)
    is_used = np.zeros(xs.shape, dtype=bool)
    xs[:, 1:7], ys[:, 1:7], is_used[:, 1:7][:, used] = x, y, True
    return {f"{name}_x": xs, f"{name}_y": ys, f"{name}_used": is_used}


def _check_points(groups: Groups, census: pl.DataFrame, name: str, y: Array, used: slice) -> None:
    if not (lacking := np.isnan(y[:, used])).any():
        return
    what = "mean parity" if name == "p" else "cumulated fertility"
    groups.check(
        by_group(census, lacks=lacking.any(axis=1), at=used.start + lacking.argmax(axis=1)),
        pl.col("lacks"),
        lambda row: (
            f"The {name.upper()} point at {label(row['at'])} has no value{row['where']}: {what} "
            f"must be above 0 there, and higher at {label(row['at'] + 1)}. Leave it out of "
            f"{name}_ages=, merge small groups, or pass errors='coerce'."
        ),
    )


def _check_level(groups: Groups, levels: pl.DataFrame) -> None:
    groups.caution(
        levels.fill_nan(None),
        (pl.col("tfr") / pl.col("scaled") - 1).abs() > _MOST_BETWEEN_METHODS,
        lambda row: (
            f"The fitted TFR is {row['tfr']:.2f}{row['where']}, where the P/F method gives "
            f"{row['scaled']:.2f}. The standard may not suit these ages, often 15-19: look at "
            "plot.gompertz(), and try others, such as f_ages=(20, 39) and p_ages=(20, 34)."
        ),
    )


def _check_fit(groups: Groups, fits: pl.DataFrame) -> None:
    alpha, beta = pl.col("alpha"), pl.col("beta")
    cure = "Look at plot.gompertz(), and choose other points with f_ages= and p_ages=."
    groups.check(
        fits,
        (beta <= 0) | (pl.col("level") > _HIGHEST_LEVEL),
        lambda row: (
            f"The points give no schedule{row['where']}: beta is {row['beta']:.2f}, and the TFR "
            f"would be {row['level']:.3g}. Choose others with f_ages= and p_ages=, or pass "
            "errors='coerce'."
        ),
    )
    groups.caution(
        fits,
        (alpha.abs() >= 0.3) | (beta <= 0.8) | (beta >= 1.25),
        lambda row: (
            f"Alpha is {row['alpha']:.2f} and beta {row['beta']:.2f}{row['where']}, but Booth's "
            f"standard is trusted only for alpha within ±0.3 and beta from 0.8 to 1.25. {cure}"
        ),
    )
