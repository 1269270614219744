"""Coverage and bias of the stopping model, over truths that span the samples of its paper.

Run with ``python -m benchmarks.truths [truths] [--log FOLDER]``. The ranges are those of Table S.2
in Hruschka, Sear, Hackman and Drake (2019). The women are drawn without the package's help.
"""

import argparse
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from scipy import stats
from scipy.special import softmax

from benchmarks.calibration import PRIORS, add_log_option, fitted, logged, print_table


class Band(NamedTuple):
    """The table's samples with q in a range: the range of their lambda, and how many they are."""

    q: tuple[float, float]
    lam: tuple[float, float]
    samples: int


BANDS = (
    Band((0.01, 0.05), (4.25, 8.91), 80),
    Band((0.05, 0.15), (2.87, 8.85), 157),
    Band((0.15, 0.30), (2.50, 8.65), 41),
    Band((0.30, 0.55), (2.41, 7.90), 28),
    Band((0.55, 0.84), (1.95, 3.73), 7),
)
TRUTHS = 2000
QUANTITIES = ("q", "lambda", "q0")
PARITIES, TARGETS = np.arange(41), np.arange(1, 6)
WOMEN_A_CLUSTER, CORRELATION = 5, 0.2
STRATUM_CHANCES = np.array([1, 0.8, 0.6, 0.5])
DESIGN = {"weight": "weight", "cluster": "cluster", "strata": "stratum"}


@dataclass(frozen=True)
class Truth:
    size: int
    q: float
    lam: float
    q0: float
    theta: float | None  # None is the Poisson limit
    shares: np.ndarray

    def probabilities(self) -> np.ndarray:
        if self.theta is None:
            counts = stats.poisson(self.lam)
        else:
            counts = stats.nbinom(self.theta, self.theta / (self.theta + self.lam))
        chances = (1 - self.q - self.q0) * counts.pmf(PARITIES)
        chances[0] += self.q0
        chances[TARGETS] += self.q * self.shares
        return chances / chances.sum()


def drawn_truth(rng: np.random.Generator, band: Band) -> Truth:
    """The table has neither theta nor the targets' shares, so their ranges are our own."""

    def log_uniform(low: float, high: float) -> float:
        return low * (high / low) ** rng.random()

    q, centre, spread = rng.uniform(*band.q), rng.uniform(1.5, 4), rng.uniform(0.7, 1.5)
    return Truth(
        size=round(log_uniform(115, 5000)),
        q=q,
        lam=rng.uniform(*band.lam),
        q0=log_uniform(0.005, min(0.14, (1 - q) / 5)),
        theta=log_uniform(3, 50) if rng.random() < 0.5 else None,
        shares=softmax(stats.norm.logpdf(TARGETS, centre, spread)),
    )


def simple_sample(rng: np.random.Generator, truth: Truth) -> pl.DataFrame:
    return pl.DataFrame({"parity": rng.choice(PARITIES, truth.size, p=truth.probabilities())})


def clustered_sample(rng: np.random.Generator, truth: Truth) -> pl.DataFrame:
    """About as many women, with large families and some strata under-sampled.

    Neighbours' parities are tied by a normal copula, so each woman still follows the model exactly.
    """
    probabilities, by_parity = truth.probabilities(), np.exp(-0.12 * PARITIES.clip(max=8))
    listed = round(WOMEN_A_CLUSTER / (probabilities @ by_parity * STRATUM_CHANCES.mean()))
    clusters = round(truth.size / WOMEN_A_CLUSTER)
    cluster = np.repeat(np.arange(clusters), listed)
    stratum = cluster % len(STRATUM_CHANCES)
    shared, own = rng.normal(size=clusters)[cluster], rng.normal(size=len(cluster))
    latent = CORRELATION**0.5 * shared + (1 - CORRELATION) ** 0.5 * own
    parity = np.searchsorted(probabilities.cumsum()[:-1], stats.norm.cdf(latent))
    chance = STRATUM_CHANCES[stratum] * by_parity[parity]
    columns = {"parity": parity, "weight": 1 / chance, "cluster": cluster, "stratum": stratum}
    return pl.DataFrame(columns).filter(rng.random(len(cluster)) < chance)


def one_truth(seed: int) -> dict[str, Any]:
    """Four fits: both sets of priors see the same two samples."""
    rng, band = np.random.default_rng([7, seed]), seed % len(BANDS)
    truth = drawn_truth(rng, BANDS[band])
    samples = {
        "simple": (simple_sample(rng, truth), {}),
        "design": (clustered_sample(rng, truth), DESIGN),
    }
    fits = []
    for sample, (women, design) in samples.items():
        for name, priors in PRIORS.items():
            results, warned = fitted("parity ~ 1", women, seed, priors=priors, **design)
            fit = {"sample": sample, "priors": name, "warned": warned}
            for quantity in QUANTITIES:
                draws = results.draws[quantity]
                fit[f"{quantity}_mean"] = draws.mean()
                fit[f"{quantity}_lower"], fit[f"{quantity}_upper"] = draws.quantile([0.025, 0.975])
            fits.append(fit)
    values = {"q": truth.q, "lambda": truth.lam, "q0": truth.q0, "theta": truth.theta}
    return {"band": band, "size": truth.size, **values, "fits": fits}


SIZE, BAND = pl.col("size"), pl.col("band")
REGIONS = {
    **{"q of {:.2f}-{:.2f}".format(*band.q): BAND.eq(number) for number, band in enumerate(BANDS)},
    "Poisson counts": pl.col("theta").is_null(),
    "theta of 3-50": pl.col("theta").is_not_null(),
    "Under 400 women": SIZE < 400,
    "Over 1,500 women": SIZE > 1500,
    "q over 0.55, under 400 women": (pl.col("q") > 0.55) & (SIZE < 400),
}


def error(quantity: str) -> pl.Expr:
    return pl.col(f"{quantity}_mean") - pl.col(quantity)


def covered(quantity: str) -> pl.Expr:
    return pl.col(quantity).is_between(f"{quantity}_lower", f"{quantity}_upper").cast(float)


def average(fits: pl.DataFrame, value: pl.Expr, weight: pl.Expr, form: str) -> str:
    """The mean over the truths, with its Monte Carlo error."""
    values, weights = fits.select(value=value, weight=weight / weight.sum()).to_numpy().T
    mean = weights @ values
    return f"{mean:{form}} ± {np.linalg.norm(weights * (values - mean)):{form.lstrip('+')}}"


def overall(fits: pl.DataFrame) -> list[dict[str, str]]:
    in_table = BAND.replace_strict(dict(enumerate(band.samples for band in BANDS)))
    return [
        {"Bands": bands, "Sample": sample, "Priors": priors}
        | {f"Covers {x}": average(part, 100 * covered(x), weight, ".1f") for x in QUANTITIES}
        | {f"Bias of {x}": average(part, error(x), weight, "+.3f") for x in QUANTITIES}
        for bands, weight in (("equal", pl.ones(pl.len())), ("as in the table", in_table))
        for (sample, priors), part in fits.group_by("sample", "priors", maintain_order=True)
    ]


def by_region(name: str, fits: pl.DataFrame) -> dict[str, str]:
    def for_each_prior(value: pl.Expr, form: str) -> str:
        means = fits.group_by("priors", maintain_order=True).agg(mean=value.mean())["mean"]
        return " / ".join(f"{mean:{form}}" for mean in means)

    return {
        "Truths": name,
        "Count": str(fits["seed"].n_unique()),
        "Covers q": for_each_prior(100 * covered("q"), ".0f"),
        "Covers lambda": for_each_prior(100 * covered("lambda"), ".0f"),
        "Bias of q": for_each_prior(error("q"), "+.3f"),
        "Bias of lambda": for_each_prior(error("lambda"), "+.2f"),
        "Width of q": for_each_prior(pl.col("q_upper") - pl.col("q_lower"), ".2f"),
        "Weak": f"{fits['warned'].list.contains('WeakDataWarning').mean():.0%}",
    }


def report(truths: pl.DataFrame) -> None:
    fits = truths.explode("fits").unnest("fits")
    print_table(overall(fits))
    for (sample,), part in fits.group_by("sample", maintain_order=True):
        print(f"Sample: {sample}. Priors: {' / '.join(PRIORS)}\n")
        print_table([by_region(name, part.filter(rows)) for name, rows in REGIONS.items()])
    warned = fits["warned"].explode().drop_nulls().value_counts(sort=True)
    print(f"Warnings in {len(fits)} fits: {dict(warned.rows())}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("truths", nargs="?", type=int, default=TRUTHS)
    add_log_option(parser)
    options = parser.parse_args()
    report(logged(one_truth, options.truths, options.log))


if __name__ == "__main__":
    # By name, so that workers import the study.
    from benchmarks import truths

    truths.main()
