import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.special import expit

from demoframe.model.density.distribution import components
from demoframe.model.density.priors import Priors
from demoframe.model.inference.draws import sample
from demoframe.model.inference.fitting import MIN_BUDGET
from demoframe.model.sampler import run
from tests.model.references import (
    DUTCH,
    US_1934,
    collapsed,
    dummies,
    simulated,
    tally,
    tally_posterior,
)

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

REGRESSION = "dhs 40-49, v201 ~ v106 + v190 | v025"


def converged_draws(cells, seed=0, priors=None):
    result = sample(cells, priors or Priors(), seed=seed)
    assert result.converged
    assert np.isfinite(result.draws).all()
    return result.draws.reshape(-1, cells.layout.size)


def assert_agrees(draws, mean, sd):
    assert_allclose((draws.mean(axis=0) - mean) / sd, 0, atol=0.15)
    assert_allclose(draws.std(axis=0), sd, rtol=0.15)


def reference_cells(case, shared):
    if case == "us1934":
        return tally(US_1934)
    women = pl.read_parquet(shared / "data/dhs/women.parquet")
    if case == "dhs 45-49":
        return tally(np.bincount(women.filter(pl.col("v012") >= 45)["v201"]))
    women = women.filter(pl.col("v012") >= 40)
    education, wealth, rural = (
        dummies(women[name].to_physical().to_numpy()) for name in ("v106", "v190", "v025")
    )
    return collapsed(women["v201"].to_numpy(), np.c_[education, wealth], rural)


def assert_matches_reference(case, shared, seed):
    cells = reference_cells(case, shared)
    draws = converged_draws(cells, seed)
    parts = components(cells.layout, draws, *cells.designs)
    averages = [x @ cells.count / cells.count.sum() for x in (parts.q, parts.q0, parts.lam)]
    found = np.column_stack([*averages, parts.log_theta, parts.shares])
    if case == REGRESSION:
        found = np.c_[found, draws[:, : cells.layout.q.stop]]
    expected = pl.read_csv(shared / "expected/posteriors.csv").filter(case=case)
    assert_agrees(found, expected["mean"].to_numpy(), expected["sd"].to_numpy())


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("case", ["us1934", "dhs 45-49", REGRESSION])
def test_agrees_with_the_reference_posteriors(case, seed, shared):
    assert_matches_reference(case, shared, seed)


def test_agrees_with_the_reference_when_gradients_take_part(shared, monkeypatch):
    monkeypatch.setattr(run, "MAX_ROUNDS", 1)
    monkeypatch.setattr(run, "POOR_EFFICIENCY", 1.0)
    assert_matches_reference(REGRESSION, shared, 0)


@pytest.mark.parametrize(
    ("women", "top"),
    [
        (DUTCH, 6),
        (np.bincount(simulated(np.random.default_rng(1), 1082, q=0.84, lam=2.25)), None),
        ([420, 610, 1210, 520, 160, 55, 25], 6),
    ],
    ids=["Dutch, whose mode is far from its mass", "high stopping", "top-coded low fertility"],
)
def test_ridges_agree_with_importance_sampling(women, top):
    values, weights = tally_posterior(women, top=bool(top))
    draws = converged_draws(tally(women, top=top))
    found = np.c_[expit(draws[:, 1]), np.exp(draws[:, 0]), draws[:, 3]]
    for ours, exact in zip(found.T, values.T, strict=True):
        levels = [0.025, 0.25, 0.5, 0.75, 0.975]
        below = [weights @ (exact < cut) for cut in np.quantile(ours, levels)]
        error = np.sqrt(np.multiply(levels, levels[::-1]) * (1 / 1000 + weights @ weights))
        assert (np.abs(np.subtract(below, levels)) < 3.5 * error).all()


def test_everybody_at_parity_two_leaves_theta_its_whole_prior():
    draws = converged_draws(tally([0, 0, 500]))
    # Gamma(0.001, 0.001) has its median at log theta = −687.
    assert np.mean(draws[:, 3] < -687) == pytest.approx(0.5, abs=0.05)
    assert np.quantile(expit(draws[:, 1]), 0.05) > 0.98


def test_almost_no_data_returns_the_users_prior():
    priors = Priors(lam=stats.lognorm(0.5, scale=3), theta=(4, 2), q=(2, 5), q0=stats.beta(3, 3))
    draws = converged_draws(tally([0, 0, 1e-9]), priors=priors)
    found = np.c_[np.exp(draws[:, [0, 3]]), expit(draws[:, [1, 2]])]
    meant = priors.lam, stats.gamma(4, scale=0.5), stats.beta(2, 5), priors.q0
    assert_agrees(found, [one.mean() for one in meant], [one.std() for one in meant])


@pytest.mark.parametrize(
    "cells",
    [
        tally([1, 2, 5, 6, 3, 4, 2, 3, 2, 1, 1]),
        tally([4, 6, 13, 5, 2]),
        tally([0, *US_1934[1:]]),
        tally([100]),
        tally(DUTCH, top=5),
        tally(np.multiply(US_1934, 5000)),
        tally(US_1934, targets=(2,)),
        tally(US_1934, targets=(), childless=False),
    ],
    ids=[
        "30 women",
        "nobody above the targets",
        "nobody childless",
        "everybody childless",
        "a target at the top",
        "5 million women",
        "one target",
        "no stoppers",
    ],
)
def test_awkward_tallies_converge_to_one_answer(cells):
    first, second = converged_draws(cells, 1), converged_draws(cells, 2)
    # The 0.1% point of the distance between two samples of 1,000.
    assert stats.ks_2samp(first, second, method="asymp").statistic.max() < 0.087


@pytest.mark.parametrize("population", ["Kenya", "Cambodia"])
def test_censuses_converge_and_fit_their_mean_parity(population, shared):
    rows = pl.read_csv(shared / "data/parity/censuses.csv").drop_nulls()
    rows = rows.filter(pl.col("population").str.starts_with(population), age="45-49")
    cells = tally(np.bincount(rows["parity"], rows["women"]))
    mean = components(cells.layout, converged_draws(cells), *cells.designs).mean.mean()
    assert mean == pytest.approx(np.average(cells.parity, weights=cells.count), rel=1e-3)


@pytest.fixture(scope="module")
def funnel():
    """Nobody stops, so the slopes of q are free while q is small."""
    rng = np.random.default_rng(0)
    group = rng.integers(6, size=3000)
    parity = simulated(rng, 3000, q=0, lam=6 - 0.2 * group)
    return collapsed(parity, dummies(group), dummies(group))


def test_a_funnel_converges_with_slopes_nearly_as_wide_as_their_prior(funnel):
    spreads = converged_draws(funnel)[:, funnel.layout.q][:, 1:].std(axis=0)
    assert ((spreads > 1.2) & (spreads < 2.75)).all()


def test_a_spent_budget_is_kept_and_reported(funnel):
    result = sample(funnel, Priors(), seed=0, budget=MIN_BUDGET)
    assert not result.converged
    assert result.evaluations <= MIN_BUDGET
    assert np.isfinite(result.draws).all()


def test_a_seed_fixes_the_draws_and_leaves_numpy_alone():
    cells, done, before = tally(US_1934), [], np.random.get_state()
    first = sample(cells, Priors(), seed=3, progress=done.append).draws
    assert_array_equal(sample(cells, Priors(), seed=np.random.SeedSequence(3)).draws, first)
    assert not np.array_equal(sample(cells, Priors(), seed=4).draws, first)
    np.testing.assert_equal(np.random.get_state(), before)
    assert done == sorted(done)
    assert (done[0], done[-1]) == (0, 1)


@pytest.mark.parametrize("seed", range(3))
def test_a_vague_priors_shelf_gets_its_mass(seed):
    # With lambda = 3.1 and Poisson counts held by the priors, q0 alone is left to integrate.
    priors = Priors(lam=(3.1e8, 1e8), theta=(1e6, 1e-2), q0=(0.001, 1))
    women = np.array(US_1934)
    logits = np.concatenate([np.linspace(-20_000, -20.1, 2000), np.linspace(-20, 0, 4000)])
    q0 = expit(logits)[:, None]
    pmf = (1 - q0) * stats.poisson.pmf(range(11), 3.1) + q0 * (np.arange(11) == 0)
    log_density = np.log(pmf) @ women + 0.001 * logits + 1.001 * np.log(expit(-logits))
    density, is_low = np.exp(log_density - log_density.max()), logits <= -8
    expected = np.trapezoid(density[is_low], logits[is_low]) / np.trapezoid(density, logits)
    draws = converged_draws(tally(women, targets=()), seed, priors)
    assert np.mean(draws[:, 1] <= -8) == pytest.approx(expected, abs=3.5 * np.sqrt(expected / 1000))
    assert expected > 0.1
