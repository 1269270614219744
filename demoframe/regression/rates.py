"""A survey's rates, regressed on its women's covariates."""

from dataclasses import replace

import numpy as np
import polars as pl
from scipy import sparse

from demoframe.arrays import Array, Flags, Integers
from demoframe.errors import DataError, warn
from demoframe.frames.columns import listed
from demoframe.frames.groups import highest
from demoframe.regression.poisson import PoissonFit, separated
from demoframe.regression.results import RateRegressionResults
from demoframe.regression.terms import RateFormula, Terms
from demoframe.survey.checks.age_limits import SurveyGroups
from demoframe.survey.checks.codes import warn_of_special_codes
from demoframe.survey.estimates.rates import Rates
from demoframe.survey.histories.request import Request
from demoframe.survey.totals.design import Totals, a_row_of_each, pairs
from demoframe.survey.totals.schedule import Schedule, from_histories, from_recent_births
from demoframe.survey.variance import MIN_CLUSTERS_IN_A_LEVEL, Design


def regress(rates: Rates, formula: RateFormula, *, doubts_codes: bool) -> RateRegressionResults:
    """Births and exposure are summed in the frame's engine, by cluster, age and covariates."""
    request, schedule = _read(rates, formula)
    design = Design(request, *SurveyGroups.number(schedule.cells.drop("group"), []))
    terms = formula.learn(request.layout.source, design.cells, list(map(str, rates.ages.labels)))
    for column, values in terms.numbers.items() if doubts_codes else ():
        warn_of_special_codes(column, values.tolist())
    profile, age, births, exposure = _by_profile_and_age(schedule, terms)
    _check_ages(rates, age, age[births.column])
    matrix, offset = terms.matrix(profile, age)
    exposure = replace(exposure, value=exposure.value * np.exp(offset)[exposure.column])
    all_births, all_exposure = design.total(births)[0], design.total(exposure)[0]
    levels = terms.levels(profile, age)
    if (falls := separated(matrix, all_births > 0)).any():
        raise _no_births(levels, falls)

    fit = PoissonFit(matrix, all_births, all_exposure)
    covariance = _covariance(design, fit, births, exposure)
    is_unknown = _rest_on_one_unit(design, fit, exposure) | np.isnan(covariance.diagonal())
    covariance[is_unknown] = covariance[:, is_unknown] = np.nan
    if is_unknown.any():
        warn(
            f"There is no standard error for {listed(np.array(terms.names)[is_unknown].tolist())}, "
            "as one cluster or woman has all the births or exposure of a level, or a replicate "
            "has none. Merge levels, or leave out an age group with ages=."
        )
    elif request.design and request.layout.cluster:
        _warn_of_few_clusters(design.cells, levels, exposure, len(fit.params))
    cells = design.cells.filter(terms.profile >= 0)
    facts = {
        "Window": str(rates.windows[0]),
        "No. Women": f"{cells['women'].sum():,}",
        "Exposure": "marital" if request.marital else request.factor or "as reported",
        "Weighted births": f"{all_births.sum():,.0f}",
        "Covariance Type": design.draws.method,
    }
    if request.replicates:
        facts["Replicates"] = f"{len(request.replicates.scales):,}"
    else:
        facts["Clusters"] = f"{len(design.draws.source):,}" if request.layout.cluster else "none"
    return RateRegressionResults(
        formula.text,
        terms.names,
        terms.of_coefficients,
        fit.params,
        covariance,
        widths=rates.ages.widths,
        nobs=int(cells["women"].sum()),
        facts=facts,
    )


def _read(rates: Rates, formula: RateFormula) -> tuple[Request, Schedule]:
    """A lone covariate takes the all-women factor that was made for it, as it does in `by=`."""
    layout, columns = rates.request.layout, list(formula.columns.values())
    has_own_factor = len(columns) == 1 and layout.factor(columns)[1] is not None
    request = replace(rates.request, labels=formula.columns, by=columns if has_own_factor else [])
    if request.histories:
        schedule = from_histories(request, rates.windows, rates.ages)
    else:
        schedule = from_recent_births(request, rates.ages)
    is_inflated = request.factor and highest(schedule.cells["factor"]) > 100
    if is_inflated and layout.chooses_factor and columns and not has_own_factor:
        raise DataError(
            f"Only ever-married women were asked, and no all-women factor was made for "
            f"{listed(columns)}, so the rate ratios would miss how the groups differ in marrying. "
            f"Pass marital=True, or accept that by naming one of {listed(layout.factors())} with "
            "survey(all_women_factor=)."
        )
    return request, schedule


def _by_profile_and_age(
    schedule: Schedule, terms: Terms
) -> tuple[Integers, Integers, Totals, Totals]:
    """Each row's profile and age group, and births and exposure with a column for each row."""
    ages, exposure = schedule.exposure.size, schedule.exposure

    def place(totals: Totals) -> Integers:
        return terms.profile[totals.cell] * ages + totals.column

    places = np.unique(place(exposure)[terms.profile[exposure.cell] >= 0])

    def by_row(totals: Totals) -> Totals:
        kept = np.isin(place(totals), places)
        row = np.searchsorted(places, place(totals)[kept])
        return Totals(len(places), totals.cell[kept], row, totals.value[kept])

    return places // ages, places % ages, by_row(schedule.births), by_row(exposure)


def _check_ages(rates: Rates, lived: Integers, of_births: Integers) -> None:
    """Each age group needs exposure and births."""
    ages, fertile = rates.ages, np.unique(of_births)
    if len(barren := np.setdiff1d(range(len(ages.spans)), fertile)):
        cure = "Widen the window or age_width=, or choose other ages=."
        if len(fertile) and (np.diff(fertile) == 1).all():
            cure = f"Pass ages=({ages.spans[fertile[0]][0]}, {ages.spans[fertile[-1]][1]})."
        raise DataError(
            f"There {'are no births' if barren[0] in lived else 'is no exposure'} at age "
            f"{ages.labels[barren[0]]} in {rates.windows[0]}, so the log of its rate has no "
            f"estimate. {cure}"
        )


def _no_births(levels: dict[str, Array], falls: Flags) -> DataError:
    """Name one level without births, or else what the rows whose rate `falls` have in common."""
    for label, values in levels.items():
        if len(barren := np.setdiff1d(values[falls], values[~falls])):
            return DataError(
                f"There are no births at {label} = {barren[0]}, so the log of its rate has no "
                "estimate. Merge it with another level, or make it null to leave those women out."
            )
    shared = [
        f"{label} = {values[falls][0]}"
        for label, values in levels.items()
        if len(np.unique(values[falls])) == 1
    ]
    who = f"women with {' and '.join(shared)}" if shared else "some of the women"
    return DataError(
        f"The covariates separate {who}, who had no births, from the rest, so a coefficient would "
        "be infinite. Merge levels, or drop an interaction or a term."
    )


def _warn_of_few_clusters(
    cells: pl.DataFrame, levels: dict[str, Array], exposure: Totals, coefficients: int
) -> None:
    psu, thin = cells["psu"].to_numpy(), []
    for label, values in levels.items():
        names, level = np.unique(values, return_inverse=True)
        level = level[exposure.column]
        counts = np.bincount(level[a_row_of_each(pairs(level, psu[exposure.cell]))])
        thin += [
            f"{label} = {name} ({count})"
            for name, count in zip(names, counts, strict=True)
            if count < MIN_CLUSTERS_IN_A_LEVEL
        ]
    if thin:
        warn(
            f"Too few clusters measure the sampling error of {listed(thin)}, so the errors and "
            "tests of such a level can be far too small. Merge it with another."
        )
    used = cells.select("psu", "stratum")[exposure.cell]
    if (freedom := used["psu"].n_unique() - used["stratum"].n_unique()) < coefficients:
        warn(
            f"The design has {freedom} degrees of freedom (clusters less strata) for "
            f"{coefficients} coefficients, so intervals are too narrow. Pool more clusters."
        )


def _by_cell(totals: Totals, cells: int) -> sparse.csr_array:
    return sparse.csr_array((totals.value, (totals.cell, totals.column)), (cells, totals.size))


def _covariance(design: Design, fit: PoissonFit, births: Totals, exposure: Totals) -> Array:
    cases, count = exposure.pooled(exposure.size), design.cells.height
    if design.draws.method == "linearized":
        # To first order the coefficients are totals themselves, which are far fewer than the rows.
        residuals = _by_cell(births, count) - _by_cell(exposure, count) * fit.rates
        shifts = (residuals @ fit.influence).T
        totals = Totals.of(len(shifts), *((x, n) for n, x in enumerate(shifts)))
        estimates = design.estimate(lambda shift: fit.params + shift, totals, cases=cases)
    else:
        estimates = design.estimate(
            lambda *totals: np.array(list(map(fit.refit, *totals))), births, exposure, cases=cases
        )
    return estimates.draws.covariance(estimates.effects)


def _rest_on_one_unit(design: Design, fit: PoissonFit, exposure: Totals) -> Flags:
    """The coefficients that need some one cluster, whose residuals then hide their error."""
    cells, whole = design.cells, design.total(exposure)[0]
    if design.request.replicates:  # the clusters are not known, but a cell may be one woman
        unit = np.arange(cells.height)
        weight = cells["weight"].to_numpy() * (cells["cases"].to_numpy() == 1)
    else:
        unit, weight = cells["psu"].to_numpy(), np.ones(cells.height)
    years = exposure.value * weight[exposure.cell]
    unit = unit[exposure.cell]
    is_lost = np.zeros(len(fit.params), dtype=bool)
    # A unit with all the information on anything has a leverage of 1 or more.
    for heavy in np.flatnonzero(np.bincount(unit, years * fit.leverage[exposure.column]) > 0.99):
        own = np.bincount(exposure.column, years * (unit == heavy), exposure.size)
        is_lost |= fit.lost_with(whole - own)
    return is_lost
