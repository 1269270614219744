"""What users stored with any release opens in every later one.

The files in saved/ are never rewritten. A new format adds two: `python -m tests.model.test_saved`.
"""

import dataclasses
import pickle
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from demoframe import DataError, ParityInflatedNB, ParityInflatedNBResults, Priors, compare, storage
from tests.model import samples

SAVED = Path(__file__).parent / "saved"
NEW = pd.DataFrame({"educ": ["secondary", "none"], "age": [41, 47], "urban": [1, 0]})
WOMEN = samples.women(400)


def answers(results):
    numbers = {
        "params": results.params.tolist(),
        "bse": results.bse.tolist(),
        "conf_int": results.conf_int().to_numpy().tolist(),
        "llf": results.llf,
        "q": results.draws["q"].head().tolist(),
        "own rows": results.predict(which="stopper").head().tolist(),
        "new rows": results.get_prediction(NEW.assign(area=[3, 0])).to_numpy().tolist(),
        "effects": results.get_margeff()["effect"].tolist(),
    }
    if "lambda_sd(area)" in results.params:
        numbers["groups"] = results.random_effects.select_dtypes(float).to_numpy().tolist()
    else:
        assert "design-based" in str(results.summary())
        numbers["design effect"] = results.gof(samples=10).design_effect
        numbers["refitted"] = results.model.fit("map").params.tolist()
    return {"names": list(results.params.index), "numbers": numbers}


def current_models():
    """By file. Random intercepts can't share a model with a survey design."""
    designed = ParityInflatedNB.from_formula(
        "children ~ I(educ == 'none') + offset(urban / 9) | I(urban - urban.mean())",
        WOMEN.to_pandas().set_index("region"),
        weight="wt",
        cluster="psu",
        strata="area",
        targets=[2, 3],
        top=12,
        count="gamma",
        priors=Priors(shape=stats.lognorm(1, scale=2)),
    )
    pooled = ParityInflatedNB.from_formula(
        "children ~ urban + (1 | area) | (1 | educ)", WOMEN.to_pandas(), targets=[2, 3]
    )
    name = f"format_{storage.FORMAT}"
    return {SAVED / f"{name}.pickle": designed, SAVED / f"{name}_pooled.pickle": pooled}


def test_the_current_format_has_its_saved_files():
    assert [path for path in current_models() if not path.exists()] == []


@pytest.mark.parametrize("path", sorted(SAVED.glob("*.pickle")), ids=lambda path: path.stem)
def test_saved_results_give_the_answers_that_they_gave(path):
    results, then = pickle.loads(path.read_bytes())
    now = answers(results)
    assert now["names"] == then["names"]
    for name, numbers in then["numbers"].items():
        tolerance = 1e-4 if name == "refitted" else 1e-7
        np.testing.assert_allclose(now["numbers"][name], numbers, atol=tolerance, err_msg=name)


def test_a_released_pickle_has_the_methods_that_came_later(tmp_path):
    results, then = pickle.loads((SAVED / "format_1.pickle").read_bytes())
    results.save(tmp_path / "again.pickle")
    again = ParityInflatedNBResults.load(str(tmp_path / "again.pickle"))
    params = pd.Series(then["numbers"]["params"], then["names"])
    ratios = again.ratios()["ratio"]
    np.testing.assert_allclose(ratios, np.exp(params[ratios.index]))
    assert again.wald_test_terms().df_constraints.sum() == len(params.filter(regex="^(lambda|q)"))
    assert again.decompose("urban")["change"].item() == pytest.approx(
        then["numbers"]["effects"][-1]
    )
    with warnings.catch_warnings(action="ignore"):  # of the few draws that the file keeps
        assert compare({"old": results, "new": again})["se_diff"].tolist() == [0, 0]
        assert again.loo().pointwise["elpd"].notna().sum() == again.nobs
    with pytest.raises(TypeError, match="holds a tuple"):
        ParityInflatedNBResults.load(SAVED / "format_1.pickle")


def test_a_function_from_another_python_is_not_run(monkeypatch):
    halved = lambda x: x / 2  # noqa: E731, F841
    results = ParityInflatedNB.from_formula("children ~ halved(age) + np.sqrt(psu)", WOMEN)
    saved = pickle.dumps(results.fit("map"))
    monkeypatch.setattr(storage, "_PYTHON", "cpython-399")
    copy = pickle.loads(saved)
    assert len(copy.predict()) == len(WOMEN)
    with pytest.raises(DataError, match=r"'halved' could not be loaded here .*code for"):
        copy.predict(WOMEN)


def test_a_prior_that_cannot_be_loaded_costs_only_new_fits(monkeypatch):
    priors = Priors(theta=stats.lognorm(1, scale=10))
    results = ParityInflatedNB.from_formula("children ~ 1", WOMEN, priors=priors).fit("map")
    saved = pickle.dumps(results)
    assert b"_distn_infrastructure" not in saved
    monkeypatch.delattr(stats, "lognorm")
    copy = pickle.loads(saved)
    assert str(copy.summary()) == str(results.summary())
    with pytest.raises(ValueError, match="A prior could not be loaded here"):
        copy.model.fit("map")


@pytest.mark.parametrize(
    ("module", "name"),
    [("core.priors", "Priors"), ("goodness", "GoodnessOfFit"), ("goodness", "LeaveOneOut")],
)
def test_the_classes_that_released_pickles_name_are_found(module, name):
    code = f"import pickle; print(pickle.loads(b'cdemoframe.model.{module}\\n{name}\\n.').__name__)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == name


if __name__ == "__main__":
    for path, model in current_models().items():
        if not path.exists():
            fitted = model.fit(seed=1)
            # A few draws keep the file small.
            chains = fitted._fit.chains[:, :25].copy()
            fitted._fit = dataclasses.replace(fitted._fit, chains=chains)
            path.write_bytes(pickle.dumps((fitted, answers(fitted))))
