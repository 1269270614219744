"""What a fit's summary says."""

from demoframe.formula.syntax import PARTS
from demoframe.model.results.derived.quantities import sample_averages
from demoframe.model.results.derived.uncertainty import FLAT_ERROR, range_of, uncertainty
from demoframe.model.results.parameters import Parameters
from demoframe.model.results.rendering import Summary, Table, bound_labels, number

_METHODS = {"emcee": "MCMC (emcee)", "map": "Posterior mode", "mle": "Maximum likelihood"}


def summarize(results: Parameters, alpha: float) -> Summary:
    bounds = bound_labels(alpha)
    tables = [
        _facts(results),
        _coefficients(results, alpha, bounds),
        _averages(results, alpha, bounds),
    ]
    process = results._spec.data.cells.layout.process
    return Summary(f"Parity-Inflated {process.title} Results", tables, _notes(results))


def _facts(results: Parameters) -> Table:
    spec, fit = results._spec, results._fit
    cells, sampling = spec.data.cells, spec.data.sampling
    facts = {
        "Dep. Variable": spec.response,
        "No. Observations": f"{results.nobs:,}",
        "Method": _METHODS[fit.method],
        "Log-Pseudolikelihood" if sampling else "Log-Likelihood": f"{results.llf:,.2f}",
        "Targets": ", ".join(map(str, cells.targets)) or "none",
        "Converged": str(fit.converged),
        "Open class": f"{cells.top}+" if cells.top else "none",
        "Covariance Type": "design-based" if sampling else "model-based",
    }
    if sampling:
        clusters = "none" if sampling.cluster is None else f"{sampling.units.sum():,.0f}"
        facts |= {"Clusters": clusters, "Strata": f"{len(sampling.stratum_names) or 'none'}"}
    if fit.diagnostics:
        geweke = "passed" if fit.diagnostics.geweke_passed else "failed"
        facts |= {"Draws": f"{len(fit.draws):,}", "Geweke's test": geweke}
    if fit.method == "mle":
        bic = "none" if sampling else f"{results.bic:,.2f}"
        facts |= {"AIC": f"{results.aic:,.2f}", "BIC": bic}
    pairs = [[f"{name}:", value] for name, value in facts.items()]
    lines = zip(pairs[::2], pairs[1::2], strict=True)
    return Table(None, [[*left, f"  {right[0]}", right[1]] for left, right in lines])


def _coefficients(results: Parameters, alpha: float, bounds: list[str]) -> Table:
    limits, found = results.conf_int(alpha), results._fit.diagnostics
    columns = {"coef": map(number, results.params), "std err": map(number, results.bse)}
    if not found:
        columns["z"] = map("{:.3f}".format, results.tvalues)
        columns["P>|z|"] = map("{:.3f}".format, results.pvalues)
    columns |= {bounds[0]: map(number, limits[0]), bounds[1]: map(number, limits[1])}
    if found:
        columns["ESS"] = map("{:.0f}".format, found.ess_bulk[: len(limits)])
        columns["R-hat"] = map("{:.3f}".format, found.r_hat[: len(limits)])
    rows = zip(results._spec.names, *columns.values(), strict=True)
    return Table(["", *columns], [list(row) for row in rows])


def _averages(results: Parameters, alpha: float, bounds: list[str]) -> Table:
    fit, data, cells = results._fit, results._spec.data, results._spec.data.cells
    spread = uncertainty(data, fit, alpha)
    values = results._averages if fit.method == "emcee" else sample_averages(data, spread.params)
    names = ["q"] * bool(cells.targets) + ["q0"] * cells.childless
    names += ["lambda", cells.layout.process.shape_name]
    names += ["stopper_mean"] * bool(cells.targets) + [f"target_{t}" for t in cells.targets]
    rows = []
    for name in names:
        estimate, error, *limits = spread.summarize(values[name], range_of(name))
        is_flat = fit.at_boundary.any() and error > FLAT_ERROR * estimate
        shown = ["flat", "", ""] if is_flat else map(number, [error, *limits])
        rows.append([name, number(estimate), *shown])
    return Table(["Over all women", "estimate", "std err", *bounds], rows)


def _notes(results: Parameters) -> list[str]:
    spec = results._spec
    notes = [f"Formula: {spec.formula}"] if spec.formula else []
    rate = spec.data.cells.layout.process.rate_name
    if spec.data.cells.targets:
        notes.append("q rests on the count distribution, priors and targets: see sensitivity().")
    notes.append(f"Coefficients are on the scales of log {rate}, logit q and logit(q0 / (1 - q)).")
    if results._fit.method == "emcee":
        notes.append("Estimates are posterior means, with equal-tailed credible intervals.")
    elif spec.data.cells.targets:
        notes.append(
            "This describes one peak. The whole posterior usually has a lower q, and where few "
            "women stop, q's slopes can differ in sign: confirm them with method='emcee'."
        )
    for part, each in spec.design.intercepts.items():
        notes.append(
            f"{PARTS[part]} has intercepts for {len(each.levels)} groups of {each.column}."
        )
    if spec.design.intercepts:
        notes.append("The log-likelihood and the averages include them. See random_effects.")
    return notes + [f"Warning: {caution.message}" for caution in results._cautions]
