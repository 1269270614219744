"""Whether the stopping model's intervals can be trusted, on simulated women.

Run with ``python -m benchmarks.calibration``, or name some of the studies after it: ranks,
natural, design, real, ess. Every fit goes through the public API with its default settings.
"""

import argparse
import json
import tempfile
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from joblib import Parallel, delayed
from numpy.typing import ArrayLike
from scipy import stats
from scipy.special import expit, logit, softmax

from benchmarks.simulated_women import CATEGORICAL, categorical, parities
from demoframe import ParityInflatedNB, ParityInflatedNBResults, Priors, datasets

DATA = Path(__file__).resolve().parents[2] / "shared/data"
SAMPLES, SUBSAMPLES, RANKINGS = 200, 20, 1200
PRIORS = {"default": Priors(), "balanced": Priors.balanced()}
BY_RESIDENCE = "parity ~ urban | urban"
PROPER = Priors(lam=(12, 3), theta=(4, 0.4), lam_slopes=0.3, q_slopes=1)


def fitted(
    formula: str, frame: pl.DataFrame, seed: int, **options: Any
) -> tuple[ParityInflatedNBResults, list[str]]:
    """The results, and the kinds of warning that they came with."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model = ParityInflatedNB.from_formula(formula, frame, **options)
        results = model.fit(seed=seed, progress=False)
    return results, sorted({one.category.__name__ for one in caught})


def covers(draws: ArrayLike, truth: float) -> bool:
    low, high = np.quantile(draws, [0.025, 0.975])
    return bool(low <= truth <= high)


def repeated(study: Callable[..., Any], count: int, *arguments: object) -> list[Any]:
    return Parallel(n_jobs=-1)(delayed(study)(seed, *arguments) for seed in range(count))


def add_log_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--log",
        type=Path,
        metavar="FOLDER",
        help="where results are kept as they come (default: a new temporary folder). "
        "Name it again to resume a run of the same code",
    )


def logged(study: Callable[[int], dict[str, Any]], count: int, folder: Path | None) -> pl.DataFrame:
    """A row for each of the first `count` seeds. Only those that the log lacks are run."""
    folder = folder or Path(tempfile.mkdtemp())
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / f"{study.__name__}.jsonl").open("a+", buffering=1) as log:
        print(f"Logging to {log.name}\n", flush=True)
        log.seek(0)
        rows = {row["seed"]: row for row in map(json.loads, log)}
        seeds = [seed for seed in range(count) if seed not in rows]
        outcomes = Parallel(n_jobs=-1, return_as="generator")(map(delayed(study), seeds))
        for seed, outcome in zip(seeds, outcomes, strict=True):
            rows[seed] = {"seed": seed, **outcome}
            print(json.dumps(rows[seed]), file=log)
    return pl.DataFrame([rows[seed] for seed in range(count)], infer_schema_length=None)


def print_table(rows: list[dict[str, str]]) -> None:
    for cells in (rows[0], ["---"] * len(rows[0]), *(row.values() for row in rows)):
        print(f"| {' | '.join(cells)} |")
    print(flush=True)


def lacks_data(study: str) -> bool:
    if not DATA.exists():
        print(f"Skipped {study}: it needs the reference data in {DATA}.\n")
    return not DATA.exists()


def one_subsample(seed: int, women: pl.DataFrame, count: str) -> tuple[float, bool]:
    drawn = np.random.default_rng([9, seed]).multivariate_hypergeometric(women["women"], 1000)
    results, _ = fitted("parity ~ 1", women.with_columns(women=drawn), seed, count=count)
    return results.draws["q"].mean(), results.gof(samples=2000, seed=seed).pvalue < 0.05


def natural() -> None:
    """Simulated women who use no birth control, so that the true q is 0."""
    if lacks_data("natural"):
        return
    cases, rows = pl.read_csv(DATA / "examples/natural_fertility_simulated.csv"), []
    for (case,), women in cases.group_by("case", maintain_order=True):
        for count in ("negative-binomial", "gamma"):
            row = {"Regime": str(case).replace("_", " "), "Count": count}
            for name, priors in PRIORS.items():
                results, warned = fitted("parity ~ 1", women, 1, count=count, priors=priors)
                q = results.draws["q"]
                lower, upper = q.quantile([0.025, 0.975])
                row[f"q, {name}"] = f"{q.mean():.3f} ({lower:.3f}-{upper:.3f})"
                row[f"p, {name}"] = f"{results.gof(seed=1).pvalue:.3f}"
                print(case, count, name, "warned of:", ", ".join(warned) or "nothing")
            means, rejected = np.transpose(repeated(one_subsample, SUBSAMPLES, women, count))
            row["1,000 women: q"] = f"{means.mean():.2f}"
            rows.append(row | {"Rejected": f"{rejected.sum():.0f} of {SUBSAMPLES}"})
    print_table(rows)


def prior_b(rng: np.random.Generator) -> np.ndarray:
    """Five logistics that sum to zero: draw four, and keep them by the density of the fifth."""
    while True:
        b = rng.logistic(size=4)
        if rng.random() < 4 * stats.logistic.pdf(b.sum()):
            return np.append(b, -b.sum())


def one_ranking(seed: int) -> dict[str, int]:
    """The rank of each true value among 99 draws, where the truth is a draw from the prior."""
    rng, urban = np.random.default_rng([8, seed]), np.arange(600) % 2
    lam_slope, q_slope, theta = rng.normal(0, 0.3), rng.normal(0, 1), rng.gamma(4, 1 / 0.4)
    lam = rng.gamma(12, 1 / 3) * np.exp(lam_slope * (urban - 0.5))
    q = expit(logit(rng.beta(1, 2)) + q_slope * (urban - 0.5))
    q0_of_rest, shares = rng.random(), softmax(prior_b(rng))
    parity = parities(
        rng, len(urban), q=q, lam=lam, q0_of_rest=q0_of_rest, theta=theta, shares=shares
    )
    frame = pl.DataFrame({"parity": parity.clip(max=12), "urban": urban})
    results, _ = fitted(BY_RESIDENCE, frame, seed, priors=PROPER, top=12)
    truth = {
        "q": q.mean(),
        "q0": (1 - q.mean()) * q0_of_rest,
        "lambda": lam.mean(),
        "theta": theta,
        "target_2": shares[1],
        "target_5": shares[4],
        "lambda_urban": lam_slope,
        "q_urban": q_slope,
    }
    draws = results.draws.iloc[np.linspace(0, len(results.draws) - 1, 99).astype(int)]
    return {name: int((draws[name] < value).sum()) for name, value in truth.items()}


def ranks(log: Path | None) -> None:
    rows = []
    for column in logged(one_ranking, RANKINGS, log).drop("seed"):
        tenths = np.bincount(column.to_numpy() // 10, minlength=10)
        rows.append(
            {
                "Quantity": f"`{column.name}`",
                "Ranks in each tenth": " ".join(map(str, tenths)),
                "p of uniformity": f"{stats.chisquare(tenths).pvalue:.3f}",
                "Mean rank": f"{np.mean(column.to_numpy()):.1f}",
            }
        )
    print_table(rows)


def clustered_survey(rng: np.random.Generator) -> pl.DataFrame:
    """120 clusters in 6 strata, with large families and rural women under-sampled.

    Neighbours' parities are tied by a normal copula, so each woman still follows the model exactly
    and the true parameters are known.
    """
    cluster = np.repeat(np.arange(120), 50)
    stratum = cluster // 20
    urban = stratum % 2
    q, lam = expit(-0.9 + 0.8 * urban), np.exp(1.7 - 0.2 * urban)
    latent = 0.1**0.5 * rng.normal(size=120)[cluster] + 0.9**0.5 * rng.normal(size=len(cluster))
    parity = np.empty(len(cluster), dtype=int)
    for place in (urban == 0, urban == 1):
        population = parities(rng, 200_000, q=q[place][0], lam=lam[place][0])
        parity[place] = np.quantile(population, stats.norm.cdf(latent[place]), method="lower")
    chance = np.where(urban, 1, 0.6) * np.exp(-0.12 * np.minimum(parity, 8))
    columns = {"parity": parity, "urban": urban, "cluster": cluster, "stratum": stratum}
    everyone = pl.DataFrame({**columns, "weight": 1 / chance, "q": q, "lam": lam})
    return everyone.filter(rng.random(len(cluster)) < chance)


def one_survey(seed: int) -> pl.DataFrame:
    frame = clustered_survey(np.random.default_rng([3, seed]))
    scaled = pl.col("weight") / pl.col("weight").mean()
    as_counts = frame.group_by("parity", "urban").agg(pl.col("weight").sum())
    as_counts = as_counts.with_columns(women=(scaled * len(frame) / len(as_counts)).round())
    ways = {
        "No weights": (frame, {}),
        "Weights as counts, no correction": (as_counts, {}),
        "`weight=`": (frame, {"weight": "weight"}),
        "`weight=`, `cluster=`, `strata=`": (
            frame,
            {"weight": "weight", "cluster": "cluster", "strata": "stratum"},
        ),
    }
    rows = [survey_hits(way, data, frame, seed, **options) for way, (data, options) in ways.items()]
    return pl.DataFrame([*rows, control_hits(seed, frame)])


def control_hits(seed: int, frame: pl.DataFrame) -> dict[str, object]:
    """The same women with independent parities, so that any shortfall is the model's own."""
    q, lam = frame["q"].to_numpy(), frame["lam"].to_numpy()
    parity = parities(np.random.default_rng([5, seed]), len(frame), q=q, lam=lam)
    control = frame.with_columns(parity=parity, weight=1.0)
    return survey_hits("Control: a simple random sample", control, control, seed)


def survey_hits(
    way: str, data: pl.DataFrame, women: pl.DataFrame, seed: int, **options: str
) -> dict[str, object]:
    q, lam = (np.average(women[name], weights=women["weight"]) for name in ("q", "lam"))
    truth = {"q": q, "lambda": lam, "q_urban": 0.8, "lambda_urban": -0.2}
    draws = fitted(BY_RESIDENCE, data, seed, **options)[0].draws
    return {"way": way} | {name: covers(draws[name], value) for name, value in truth.items()}


def design() -> None:
    shares = pl.concat(repeated(one_survey, SAMPLES)).group_by("way", maintain_order=True).mean()
    print_table(
        [
            {"Fit": row.pop("way")} | {f"Covers `{name}`": f"{x:.1%}" for name, x in row.items()}
            for row in shares.to_dicts()
        ]
    )


def mean_and_shares(women: pl.DataFrame, method: str, **design: str) -> np.ndarray:
    """Rows of estimates and errors: mean parity, and the shares at parities 0 to 7."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model = ParityInflatedNB.from_formula("parity ~ 1", women, weight="weight", **design)
        results = model.fit(method, seed=1)
    mean, shares = (results.get_prediction(women[:1], which) for which in ("mean", "prob"))
    return np.vstack([mean["mean", "se"], shares["prob", "se"][:8]]).T


def one_replicate(seed: int, women: pl.DataFrame) -> np.ndarray:
    """Rao and Wu's bootstrap of the clusters: the observed and the fitted mean and shares."""
    rng, factor = np.random.default_rng([6, seed]), np.ones(len(women))
    for stratum in women["stratum"].unique().sort():
        rows = (women["stratum"] == stratum).to_numpy()
        clusters, which = np.unique(women["psu"].to_numpy()[rows], return_inverse=True)
        if (size := len(clusters)) > 1:
            factor[rows] = rng.multinomial(size - 1, [1 / size] * size)[which] * size / (size - 1)
    women, y = women.with_columns(pl.col("weight") * factor), women["parity"].to_numpy()[:, None]
    observed = np.average(np.hstack([y, y == np.arange(8)]), axis=0, weights=women["weight"])
    return np.stack([observed, mean_and_shares(women, "map")[0]])


def real() -> None:
    if lacks_data("real"):
        return
    dhs = pl.read_parquet(DATA / "dhs/women.parquet").filter(pl.col("v012") >= 40)
    surveys = {
        "NSFG": pl.read_csv(DATA / "parity/nsfg_women.csv", infer_schema_length=None),
        "DHS": dhs.select(parity="v201", weight="v005", psu="v021", stratum="v022"),
    }
    rows, names = [], ["Mean", *map(str, range(8))]
    for survey, women in surveys.items():
        observed, refitted = np.std(repeated(one_replicate, 2 * SAMPLES, women), axis=0, ddof=1)
        errors = {
            f'`"{method}"`': mean_and_shares(women, method, cluster="psu", strata="stratum")[1]
            for method in ("emcee", "map", "mle")
        }
        for way, error in (errors | {'Bootstrap of `"map"`': refitted}).items():
            ratios = {name: f"{x:.2f}" for name, x in zip(names, error / observed, strict=True)}
            rows.append({"Survey": survey, "Error from": way, **ratios})
    print_table(rows)


def one_seed(seed: int, formula: str, frame: pl.DataFrame) -> tuple[ArrayLike, ...]:
    results, _ = fitted(formula, frame, seed)
    return results.params, results.bse**2, results.diagnostics["ess_bulk"]


def ess() -> None:
    high = parities(np.random.default_rng(4), 1082, q=0.84, lam=2.25)
    cases = {
        "US 1934 table": ("parity ~ 1", datasets.us_1934_parity()),
        "Dutch table, closed at 6+": ("parity ~ 1", datasets.netherlands_2009()),
        "High stopping, 1,082 women": ("parity ~ 1", pl.DataFrame({"parity": high})),
        "5,000 women, 20 parameters": (CATEGORICAL, categorical(5000, 4)),
    }
    rows = []
    for name, case in cases.items():
        means, variances, reported = np.stack(repeated(one_seed, SAMPLES // 2, *case), axis=1)
        implied = variances.mean(axis=0) / means.var(axis=0, ddof=1)
        ratio = stats.hmean(reported) / implied
        rows.append(
            {
                "Case": name,
                "Smallest reported ESS, median": f"{np.median(reported.min(axis=1)):,.0f}",
                "Reported ÷ implied, median": f"{np.median(ratio):.2f}",
                "Range over parameters": f"{ratio.min():.2f} to {ratio.max():.2f}",
            }
        )
    print_table(rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*")
    add_log_option(parser)
    options = parser.parse_args()
    studies = {"ranks": partial(ranks, options.log)}
    studies |= {study.__name__: study for study in (natural, design, real, ess)}
    for name in options.studies or studies:
        studies[name]()


if __name__ == "__main__":
    # By name, so that workers import the studies; SciPy's functions don't pickle from __main__.
    from benchmarks import calibration

    calibration.main()
