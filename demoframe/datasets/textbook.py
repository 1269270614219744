"""Published tables whose answers are known.

They are from Wachter, Essential Demographic Methods (2014), chapters 4 and 6, as given in Ernesto
Amaral's lectures, and from Hruschka, Sear, Hackman and Drake (2019), Population Studies 73(1).
"""

from typing import Any

import polars as pl

from demoframe.datasets.kinds import Kind, as_kind

_AGES = range(15, 50, 5)


def us_cohorts(*, kind: Kind = "polars") -> Any:
    """Four cohorts of US women: `cohort`, `births`, `fraction_female` and `cohort_size`.

    Examples
    --------
    >>> demoframe.datasets.us_cohorts().fert.nrr(by="cohort")["nrr"].round(3).to_list()
    [0.959, 1.237, 1.494, 0.979]
    """
    table = {
        "cohort": [1910, 1922, 1934, 1947],
        "births": [2665122, 3579318, 3231638, 3788342],
        "fraction_female": [0.4871, 0.4866, 0.4877, 0.4871],
        "cohort_size": [1353682, 1408021, 1054933, 1884884],
    }
    return as_kind(pl.DataFrame(table), kind)


def us_1934(*, kind: Kind = "polars") -> Any:
    """US women born in 1934: `age`, `asfr`, `Lx` (radix 1,000) and `fraction_female`.

    Examples
    --------
    >>> round(demoframe.datasets.us_1934().fert.nrr().item(), 3)
    1.494
    """
    table = {
        "age": range(0, 50, 5),
        "asfr": [0.0, 0.0, 0.0, 0.0811, 0.2384, 0.1969, 0.1033, 0.0313, 0.0046, 0.0009],
        "Lx": [4770, 4726, 4712, 4698, 4681, 4662, 4637, 4604, 4561, 4503],
        "fraction_female": 0.4877,
    }
    return as_kind(pl.DataFrame(table), kind)


def us_1934_parity(*, kind: Kind = "polars") -> Any:
    """1,000 US women born in 1934, the dead included: `parity`, `women` and `fraction_female`.

    Examples
    --------
    >>> round(demoframe.datasets.us_1934_parity().fert.nrr(parity="parity").item(), 3)
    1.494
    """
    table = {
        "parity": range(11),
        "women": [76, 97, 233, 241, 166, 90, 47, 30, 12, 5, 3],
        "fraction_female": 0.4877,
    }
    return as_kind(pl.DataFrame(table), kind)


def netherlands_2009(*, kind: Kind = "polars") -> Any:
    """Dutch women aged 50 in 2009, from the Human Fertility Database: `parity` and `women`.

    They are survivors, so their mean parity gives a TFR or a GRR, never an NRR.

    Examples
    --------
    >>> demoframe.datasets.netherlands_2009().row(-1)
    ('6+', 1207)
    """
    table = {
        "parity": ["0", "1", "2", "3", "4", "5", "6+"],
        "women": [22275, 15151, 49972, 22897, 6378, 1690, 1207],
    }
    return as_kind(pl.DataFrame(table), kind)


def malawi_2004(*, kind: Kind = "polars") -> Any:
    """The first progression ratios of 770 women in Malawi's 2004 DHS: `parity`, `ppr`, `size`.

    Examples
    --------
    >>> demoframe.datasets.malawi_2004()["ppr"].to_list()
    [0.978, 0.976, 0.94]
    """
    table = {"parity": [0, 1, 2], "ppr": [0.978, 0.976, 0.940], "size": 770}
    return as_kind(pl.DataFrame(table), kind)


def nigeria_1990(*, kind: Kind = "polars") -> Any:
    """Nigerian women aged 30-34 at two parities: `age`, `parity`, `births` and `exposure`.

    Examples
    --------
    >>> demoframe.datasets.nigeria_1990().fert.asfr(by="parity")["asfr"].round(3).to_list()
    [0.272, 0.225]
    """
    table = {"age": "30-34", "parity": [0, 1], "births": [60, 101], "exposure": [220.4, 448.2]}
    return as_kind(pl.DataFrame(table), kind)


def india_2000(*, kind: Kind = "polars") -> Any:
    """India in 2000: `age`, `births`, `women`, `deaths` (thousands), `asfr`, `Lx` (radix 1,000).

    Examples
    --------
    >>> round(demoframe.datasets.india_2000().fert.tfr().item(), 2)
    3.15
    """
    table = {
        "age": _AGES,
        "births": [2430, 9258, 7128, 3593, 1632, 627, 183],
        "women": [48407, 42371, 39708, 36036, 31880, 27725, 23125],
        "asfr": [0.050, 0.218, 0.180, 0.100, 0.051, 0.023, 0.008],
        "deaths": [65, 115, 97, 112, 88, 104, 98],
        "Lx": [4442, 4398, 4341, 4281, 4219, 4151, 4069],
    }
    return as_kind(pl.DataFrame(table), kind)


def france_rates(*, kind: Kind = "polars") -> Any:
    """French fertility rates, to be standardized on `world_standard`: `age` and `asfr`.

    Examples
    --------
    >>> round(demoframe.datasets.france_rates().fert.tfr().item(), 2)
    1.89
    """
    table = {"age": _AGES, "asfr": [0.008, 0.056, 0.134, 0.118, 0.050, 0.012, 0.0]}
    return as_kind(pl.DataFrame(table), kind)


def world_standard(*, kind: Kind = "polars") -> Any:
    """The world's `women` of childbearing `age` in 2000, in millions, of 6,057 million people.

    Examples
    --------
    >>> demoframe.datasets.world_standard()["women"].sum()
    1550
    """
    return as_kind(pl.DataFrame({"age": _AGES, "women": [270, 248, 245, 232, 209, 182, 164]}), kind)


def france_tempo(*, kind: Kind = "polars") -> Any:
    """France's `tfr` from 1980 to 1985, and its `mean_age` at childbearing in each `year`.

    Examples
    --------
    >>> demoframe.datasets.france_tempo().rows()
    [(1980, 1.878, 26.82), (1985, None, 27.48)]
    """
    table = {"year": [1980, 1985], "tfr": [1.878, None], "mean_age": [26.82, 27.48]}
    return as_kind(pl.DataFrame(table), kind)


def berlin_1900(*, kind: Kind = "polars") -> Any:
    """Berlin in 1900: `age`, `women`, `married_women`, `total_births`, `total_marital_births`.

    Examples
    --------
    >>> round(demoframe.datasets.berlin_1900().fert.princeton()["If"].item(), 4)
    0.2168
    """
    table = {
        "age": _AGES,
        "women": [91358, 114464, 99644, 88886, 75729, 66448, 54485],
        "married_women": [1538, 28710, 55417, 62076, 55293, 47197, 36906],
        "total_births": 49638,
        "total_marital_births": 42186,
    }
    return as_kind(pl.DataFrame(table), kind)


def stopping_estimates(*, kind: Kind = "polars") -> Any:
    """Published fits of the stopping model to two surveys each of Bangladesh and Vietnam.

    The columns are `country`, `year`, `mean_parity`, `q0`, `q`, `lambda` and `stopper_mean`.

    Examples
    --------
    >>> demoframe.datasets.stopping_estimates().row(0)
    ('Bangladesh', 1994, 6.83, 0.01, 0.02, 6.96, 1.74)
    """
    table = {
        "country": ["Bangladesh", "Bangladesh", "Vietnam", "Vietnam"],
        "year": [1994, 2014, 1997, 2005],
        "mean_parity": [6.83, 4.09, 4.46, 3.23],
        "q0": [0.01, 0.01, 0.01, 0.03],
        "q": [0.02, 0.15, 0.04, 0.45],
        "lambda": [6.96, 4.26, 4.56, 3.88],
        "stopper_mean": [1.74, 3.32, 3.07, 2.55],
    }
    return as_kind(pl.DataFrame(table), kind)
