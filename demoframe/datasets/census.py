"""Censuses' children ever born and births of the last 12 months, by age at the census."""

from typing import Any

import numpy as np
import polars as pl

from demoframe.datasets.kinds import Kind, as_kind

_AGES = [f"{age}-{age + 4}" for age in range(15, 50, 5)]
# {district: (its TFR, the share of last year's births that are reported)}
_DISTRICTS = {"Capital": (3.0, 0.9), "Coast": (4.5, 0.8), "Highlands": (6.0, 0.7)}


def bangladesh_1974(*, kind: Kind = "polars") -> Any:
    """Bangladesh in 1974: `age`, `women`, `children`, `births`, `mean_parity` and `asfr`.

    It is the example of the P/F method in the United Nations' Manual X (1983), chapter II, as the
    R package DemoToolsData gives it.

    Examples
    --------
    >>> round(demoframe.datasets.bangladesh_1974().fert.tfr().item(), 2)
    4.83
    """
    table = {
        "age": _AGES,
        "women": [3014706, 2653155, 2607009, 2015663, 1771680, 1479505, 1135129],
        "children": [1160919, 4901382, 9085852, 9910256, 10384001, 9164329, 6905673],
        "births": [320406, 609269, 561494, 367833, 237297, 95357, 38125],
        "mean_parity": [0.385, 1.847, 3.485, 4.917, 5.861, 6.194, 6.084],
        "asfr": [0.1063, 0.2296, 0.2154, 0.1825, 0.1339, 0.0644, 0.0336],
    }
    return as_kind(pl.DataFrame(table), kind)


def malawi_2008(*, kind: Kind = "polars") -> Any:
    """Malawi's census of 2008: `age`, `mean_parity` and `asfr`.

    It is from Moultrie and others, Tools for Demographic Estimation (IUSSP, 2013), as the R
    package DemoToolsData gives it.

    Examples
    --------
    >>> round(demoframe.datasets.malawi_2008().fert.tfr().item(), 2)
    5.16
    """
    table = {
        "age": _AGES,
        "mean_parity": [0.283, 1.532, 2.849, 4.185, 5.214, 6.034, 6.453],
        "asfr": [0.111, 0.245, 0.230, 0.195, 0.147, 0.072, 0.032],
    }
    return as_kind(pl.DataFrame(table), kind)


def simulated_census(*, seed: int = 0, women: int = 100_000, kind: Kind = "polars") -> Any:
    """A simulated census of three districts, each with so many `women`. No woman is real.

    A row is a woman aged 15-49: her `district`, `age`, `children` ever born, and `births` in the
    last 12 months. Fertility is constant, with a TFR of 3 in the Capital, 4.5 on the Coast and 6 in
    the Highlands, where 10%, 20% and 30% of recent births are missed. `children` is 99, for not
    stated, for 30% of the childless and 2% of the mothers.

    Examples
    --------
    >>> demoframe.datasets.simulated_census(women=100).shape
    (300, 4)
    """
    from scipy.special import betainc

    rng = np.random.default_rng(seed)
    tfr, reported = np.repeat(list(_DISTRICTS.values()), women, axis=0).T
    age = rng.uniform(15, 50, len(tfr))
    now, year_ago = (tfr * betainc(2.4, 3.8, (x - 13.5) / 36.5) for x in (age, age - 1))
    recent = rng.binomial(1, now - year_ago)
    children = rng.poisson(year_ago) + recent
    is_blank = rng.random(len(tfr)) < np.where(children == 0, 0.3, 0.02)
    table = {
        "district": np.repeat(list(_DISTRICTS), women),
        "age": age.astype(np.int64),
        "children": np.where(is_blank, 99, children),
        "births": rng.binomial(recent, reported),
    }
    return as_kind(pl.DataFrame(table), kind)
