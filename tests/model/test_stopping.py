import duckdb
import joblib
import numpy as np
import pandas as pd
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from scipy import stats

import demoframe
from demoframe import DataError, DataWarning, ParityInflatedNB, WeakDataWarning
from tests.frames.kinds import collected
from tests.model import samples

TRUTH = {("A", 1990): (0.1, 7), ("A", 2010): (0.5, 6), ("B", 1990): (0.3, 6)}
SURVEYS = pl.concat(
    pl.DataFrame(
        {"country": country, "year": year, "parity": samples.parities(rng, 3000, q=q, lam=lam)}
    )
    for rng in [np.random.default_rng(0)]
    for (country, year), (q, lam) in TRUTH.items()
)
BY = ["country", "year"]
QUICK = {"targets": [2], "seed": 1}


@pytest.fixture(scope="module")
def fits():
    return SURVEYS.fert.stopping(by=BY, seed=1)


def test_each_group_recovers_its_truth(fits):
    assert fits.columns[:14] == [
        *(*BY, "n", "mean_parity", "q0", "q", "lambda", "theta", "stopper_mean"),
        *(f"target_{parity}" for parity in range(1, 6)),
    ]
    for row in fits.iter_rows(named=True):
        for name, truth in zip(("q", "lambda"), TRUTH[row["country"], row["year"]], strict=True):
            assert abs(row[name] - truth) < row[f"{name}_upper"] - row[f"{name}_lower"]
    observed = SURVEYS.group_by(BY).agg(n=pl.len() * 1.0, mean_parity=pl.col("parity").mean())
    assert_frame_equal(fits.select(observed.columns), observed.sort(BY))
    assert fits["converged"].all()
    assert fits["gof_p"].min() > 0.05 > fits["nb_gof_p"].max()


def test_holms_correction_runs_across_the_groups():
    fits = SURVEYS.fert.stopping(by=BY, **QUICK).sort("gof_p")
    expected = np.maximum.accumulate(fits["gof_p"].to_numpy() * [3, 2, 1]).clip(max=1)
    assert expected[0] < 1
    np.testing.assert_allclose(fits["gof_p_holm"], expected)


def test_one_group_is_the_fit_of_the_model():
    data, design = samples.women(), {"weight": "wt", "cluster": "psu", "strata": "area"}
    row = data.fert.stopping(parity="children", alpha=0.2, seed=5, **design).row(0, named=True)
    results = ParityInflatedNB.from_formula("children ~ 1", data, **design).fit(seed=5)
    for name in ("q0", "q", "lambda", "theta", "stopper_mean", "target_3"):
        expected = [results.draws[name].mean(), *results.draws[name].quantile([0.1, 0.9])]
        assert [row[name], row[f"{name}_lower"], row[f"{name}_upper"]] == pytest.approx(expected)
    assert row["gof_p"] == results.gof().pvalue
    assert row["mean_parity"] == pytest.approx(np.average(data["children"], weights=data["wt"]))


@pytest.mark.parametrize("engine", ["pandas", "lazy", "duckdb"])
def test_a_groups_numbers_depend_on_neither_the_frame_nor_the_other_groups(fits, engine):
    alone = SURVEYS.filter(country="B").reverse()
    data = {
        "pandas": alone.to_pandas().astype({"year": float, "country": "category"}),
        "lazy": alone.lazy(),
        "duckdb": duckdb.from_arrow(alone.to_arrow()),
    }[engine]
    result = demoframe.fert(data).stopping(by=BY, seed=1)
    assert type(result) is (pl.DataFrame if engine == "duckdb" else type(data))
    others = [*BY, "gof_p_holm"]
    assert_frame_equal(collected(result).drop(others), fits[2].drop(others), check_exact=True)


def test_workers_give_the_same_numbers_and_their_warnings_name_the_groups(fits, capsys):
    few = [SURVEYS.head(40).with_columns(country=pl.lit(name)) for name in "CD"]
    with pytest.warns(WeakDataWarning, match="For country='C', year=1990: Only.*country='D'"):
        result = pl.concat([SURVEYS, *few]).fert.stopping(by=BY, seed=1, n_jobs=2, progress=True)
    assert_frame_equal(result[:3].drop("gof_p_holm"), fits.drop("gof_p_holm"), check_exact=True)
    assert result["q"][3] != result["q"][4]
    bars = capsys.readouterr().err
    assert "Fitting" in bars
    assert "Sampling" not in bars


@pytest.mark.cluster
def test_fits_spread_over_a_dask_cluster(fits):
    from dask.distributed import Client, get_task_stream

    local = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_port": 0}
    with Client(n_workers=2, threads_per_worker=1, **local), joblib.parallel_config(backend="dask"):
        with get_task_stream() as stream:
            result = SURVEYS.lazy().fert.stopping(by=BY, seed=1).collect()
        assert stream.data
    assert_frame_equal(result, fits, check_exact=True)


def test_one_bad_group_does_not_lose_the_rest(fits, kind):
    bad = SURVEYS.head(50).with_columns(country=pl.lit("C"), parity=pl.lit(99, pl.Int64))
    data = kind(pl.concat([SURVEYS.filter(country="B"), bad]))
    with pytest.raises(DataError, match="parity 99 for country='C'"):
        collected(data.fert.stopping(by=BY))
    with pytest.warns(DataWarning, match="1 of 2 group"):
        result = collected(data.fert.stopping(by=BY, seed=1, errors="coerce"))
    assert result["q"].to_list() == [fits["q"][2], None]


def test_a_group_that_the_model_refuses_is_coerced_too():
    data = SURVEYS.filter(country="B").with_columns(psu=1)
    with pytest.raises(DataError, match=r"for country='B'\. All the women are in one cluster"):
        data.fert.stopping(by="country", cluster="psu")
    with pytest.warns(DataWarning, match="1 of 1 group"):
        assert data.fert.stopping(by="country", cluster="psu", errors="coerce")["q"][0] is None


def test_a_fit_that_breaks_down_is_coerced_too(monkeypatch):
    def broken(*_):
        raise np.linalg.LinAlgError("Singular matrix")

    monkeypatch.setattr("demoframe.model.inference.fitting.fit", broken)
    with pytest.warns(DataWarning, match="2 of 2 group.*country='A'.*Singular matrix"):
        assert SURVEYS.fert.stopping(by="country", errors="coerce")["q"].to_list() == [None, None]


def test_an_open_class_enters_the_mean_at_its_fitted_mean():
    parities, count = np.arange(9), stats.nbinom(6, 6 / (6 + 6.5))
    women = 1e5 * np.append(count.pmf(parities[:-1]), count.sf(7))
    table = pd.DataFrame({"parity": [*map(str, parities[:-1]), "8+"], "women": women})
    fit = table.fert.stopping(targets=(), childless=False, seed=1)
    assert fit["mean_parity"].item() == pytest.approx(6.5, abs=0.01)


def test_a_lazy_frame_is_not_read_until_it_is_collected():
    def unreadable():
        raise AssertionError("read")

    lazy = pl.defer(unreadable, schema=SURVEYS.schema).fert.stopping(by=BY, targets=[2])
    assert lazy.fert.decompose(by="country").collect_schema()["start"] == SURVEYS["year"].dtype


@pytest.mark.parametrize("options", [{"n_jobs": 0}, {"alpha": 95}, {"seed": "a"}, {"targets": [0]}])
def test_bad_options_are_refused_at_once(options):
    with pytest.raises(ValueError, match=f"{next(iter(options))}="):
        SURVEYS.lazy().fert.stopping(**options)


def test_fits_chain_into_the_decomposition(fits):
    parts = fits.filter(country="A").fert.decompose(by="country").row(0, named=True)
    start, end = fits[:2].rows(named=True)
    assert parts["change"] == end["mean_parity"] - start["mean_parity"]
    others = 1 - start["q"] - start["q0"]
    assert parts["independent"] == pytest.approx(others * (end["lambda"] - start["lambda"]))
