"""One model, and what its parameters imply, written out."""

import numpy as np
import polars as pl
from scipy.special import expit

from tests.model import samples

WOMEN = samples.women()
FORMULA = "children ~ educ + age + I(age^2) | urban"
NEW = pl.DataFrame(
    {"educ": ["secondary", "none", "none"], "age": [41, 48, 41], "urban": [1, 0, 1]}
).with_columns(children=pl.Series([2, 0, 7]))


def linear(p, educ, age, urban):
    """The three linear predictors, for one set of parameters or a frame of draws."""
    slopes = p["lambda_age"] * age + p["lambda_I(age^2)"] * age**2
    log_lambda = p["lambda_Intercept"] + p.get(f"lambda_educ[T.{educ}]", 0) + slopes
    return log_lambda, p["q_Intercept"] + p["q_urban"] * urban, p["q0_Intercept"]


def quantities(draws, educ, age, urban):
    log_lambda, logit_q, logit_q0 = linear(draws, educ, age, urban)
    lam, q = np.exp(log_lambda), expit(logit_q)
    q0, target = (1 - q) * expit(logit_q0), sum(t * draws[f"target_{t}"] for t in range(1, 6))
    return {"lambda": lam, "q": q, "q0": q0, "mean": (1 - q - q0) * lam + q * target}


def averaged(draws, which, data=WOMEN):
    groups = data.group_by("educ", "age", "urban").len().rows()
    return sum(n * quantities(draws, *row)[which] for *row, n in groups) / len(data)
