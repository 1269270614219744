"""A program written against any release keeps working: its names, arguments and result columns.

The records in released/ are never rewritten. A release adds one, named for its commit:
`python -m tests.test_released <commit>`.
"""

import functools
import inspect
import json
import subprocess
import sys
import warnings
from pathlib import Path

import pandas as pd
import polars as pl
import pytest

import demoframe
from demoframe import datasets

RECORDS = Path(__file__).parent / "released"
REQUIRED = "required"

# Calls whose result columns are recorded, in the names that `inputs()` gives.
CALLS = """
india.fert.asfr()
india.fert.asfr(births="births", per=1000)
india.fert.tfr()
india.fert.grr()
india.fert.nrr()
india.fert.gfr()
india.fert.mean_age()
india.fert.generation_length()
india.fert.summary()
india.select("age", "asfr").fert.summary()
india.to_pandas().fert.summary()
india.lazy().fert.summary().collect()
datasets.us_cohorts().fert.nrr(by="cohort")
datasets.us_cohorts().fert.summary(by="cohort")
dutch.fert.tfr(parity="parity", open_mean=7)
dutch.fert.summary(parity="parity", open_mean=7)
dutch.fert.ppr()
dutch.fert.ppr_concavity()
pl.DataFrame({"parity": [0, 1], "ppr": [0.75, 0.0]}).fert.parity_distribution()
pl.DataFrame({"parity": [0, 1], "ppr": [0.75, 0.0]}).fert.parity_distribution(size=200)
pl.DataFrame({"births": [1500], "population": [60_000]}).fert.cbr()
pl.DataFrame({"children": [900], "women": [2000]}).fert.cwr()
pl.DataFrame({"cbr": [20.0]}).fert.approximate_tfr()
pl.DataFrame({"age": ["0", "1-4", "5+"], "mx": [0.05, 0.004, 0.016]}).fert.life_table()
datasets.france_rates().fert.standardize(datasets.world_standard(), standard_population=6057)
datasets.berlin_1900().fert.princeton()
datasets.france_tempo().fert.tempo(method="interval")
by_order.fert.tempo(order="order")
pl.concat(india.with_columns(year=year) for year in (2000, 2005)).fert.to_cohort()
datasets.us_1934_parity().fert.stopping(seed=1)
datasets.stopping_estimates().fert.decompose(by="country")
survey.asfr()
survey.asfr(by="residence", variance="jackknife")
survey.tfr()
survey.tfr(by="residence", marital=True)
survey.tfr(variance="jackknife")
survey.gfr()
survey.ppr()
survey.exposure()
by_order
survey.birth_intervals()
posterior.params
posterior.draws
posterior.diagnostics
posterior.conf_int()
posterior.cov_params()
posterior.predict(which="prob")
posterior.get_prediction()
posterior.get_prediction(which="q").summary_frame()
posterior.get_prediction(which="prob")
posterior.get_margeff()
posterior.get_margeff("q").summary_frame()
posterior.simulate(replicates=2, seed=1)
posterior.gof(samples=10).table
posterior.model.fit("mle").draws
""".strip().splitlines()

# Calls whose results are objects of classes that have no public name.
OBJECTS = """
india.fert.plot
posterior
posterior.gof(samples=10)
posterior.loo()
posterior.summary()
demoframe.Priors()
""".strip().splitlines()


@functools.cache
def inputs():
    women = datasets.simulated_survey().filter(country="Borvia", year=2015)
    survey, finished = women.fert.survey(), women.filter(pl.col("age") >= 40)
    model = demoframe.ParityInflatedNB.from_formula("children ~ residence", finished, top=8)
    return {
        "demoframe": demoframe,
        "datasets": datasets,
        "pl": pl,
        "india": datasets.india_2000(),
        "dutch": datasets.netherlands_2009(),
        "survey": survey,
        "by_order": survey.exposure(
            years=(2010, 2014), split=["year", "order"], ages=(15, 44), top=4
        ),
        "posterior": model.fit(seed=1),
    }


def evaluate(code):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", demoframe.DataWarning)
        return eval(code, dict(inputs()))


def columns(code):
    result = evaluate(code)
    return list(map(str, result.index if isinstance(result, pd.Series) else result.columns))


def arguments(function):
    """The default of each argument, and the order of those that may be given by position."""
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    named = [p for p in parameters if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)]
    return {
        "positional": [p.name for p in named if p.kind != p.KEYWORD_ONLY],
        "defaults": {p.name: REQUIRED if p.default is p.empty else repr(p.default) for p in named},
        "any keyword": any(p.kind == p.VAR_KEYWORD for p in parameters),
    }


def describe(member):
    if inspect.isclass(member) and issubclass(member, Exception):
        return {"bases": [base.__name__ for base in member.__mro__]}
    return arguments(member) if callable(member) else {}


def members(code):
    owner = evaluate(code)
    names = getattr(owner, "__all__", None) or [x for x in dir(owner) if not x.startswith("_")]
    # Some properties exist for one method of fit only, and raise for the others.
    return {name: describe(getattr(owner, name, None)) for name in names}


def record():
    classes = ["FertilityAccessor", "Survey", "ParityInflatedNB", "ParityInflatedNBResults"]
    owners = ["demoframe", "datasets", *(f"demoframe.{name}" for name in classes), *OBJECTS]
    tables = [f"datasets.{name}()" for name in datasets.__all__ if name.islower()]
    return {
        "members": {code: members(code) for code in owners},
        "columns": {code: columns(code) for code in [*CALLS, *tables]},
    }


def breaks(then, now):
    """What a program written for the description `then` would trip over."""
    if now is None:
        return ["is gone"]
    found = [f"is no {base}" for base in then.get("bases", []) if base not in now.get("bases", [])]
    if "defaults" not in then:
        return found
    if "defaults" not in now:
        return ["can't be called"]
    if now["positional"][: len(then["positional"])] != then["positional"]:
        found.append("has moved a positional argument")
    if then["any keyword"] and not now["any keyword"]:
        found.append("passes no keywords on")
    for name, default in then["defaults"].items():
        if name not in now["defaults"]:
            found.append(f"has lost {name}=")
        elif default not in (REQUIRED, now["defaults"][name]):
            found.append(f"has another default for {name}=")
    new = now["defaults"].keys() - then["defaults"].keys()
    return found + [f"needs {name}=" for name in new if now["defaults"][name] == REQUIRED]


def released(part):
    return [
        pytest.param(code, then, id=f"{path.stem}: {code}")
        for path in sorted(RECORDS.glob("*.json"))
        for code, then in json.loads(path.read_text(encoding="utf-8"))[part].items()
    ]


@pytest.mark.parametrize(("code", "then"), released("members"))
def test_released_names_and_arguments_stay(code, then):
    now = members(code)
    assert [f"{name} {x}" for name in then for x in breaks(then[name], now.get(name))] == []


@pytest.mark.parametrize(("code", "then"), released("columns"))
def test_a_released_call_keeps_exactly_its_columns(code, then):
    assert columns(code) == then


def test_the_first_release_is_recorded():
    assert (RECORDS / "6a36fd7.json").exists()


@pytest.mark.parametrize(
    ("later", "found"),
    [
        (lambda a, b=1, *, c=2, d=3: None, []),
        (lambda a=0, b=1, c=2: None, []),
        (lambda a, b=1: None, ["has lost c="]),
        (lambda a, b=1, *, c=3: None, ["has another default for c="]),
        (lambda a, b=1, *, c=2, d: None, ["needs d="]),
        (lambda a, *, b=1, c=2: None, ["has moved a positional argument"]),
        (3, ["can't be called"]),
    ],
)
def test_the_guard_tells_a_break_from_an_addition(later, found):
    assert breaks(describe(lambda a, b=1, *, c=2: None), describe(later)) == found


if __name__ == "__main__":
    parts = [
        f'"{part}": {{\n'
        + ",\n".join(f"{json.dumps(code)}: {json.dumps(x)}" for code, x in entries.items())
        + "\n}"
        for part, entries in record().items()
    ]
    with (RECORDS / f"{sys.argv[1]}.json").open("x", encoding="utf-8") as file:
        file.write("{\n" + ",\n".join(parts) + "\n}\n")


def test_every_public_name_is_there_after_a_bare_import():
    code = "import demoframe as d; [getattr(d, name) for name in sorted(d.__all__, reverse=True)]"
    subprocess.run([sys.executable, "-c", code], check=True)
