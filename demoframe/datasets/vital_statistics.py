"""Published examples of natural fertility and of decomposition."""

from typing import Any

import polars as pl

from demoframe.datasets.kinds import Kind, as_kind

_AGES = [f"{age}-{age + 4}" for age in range(15, 50, 5)]


def brostrom_1985(*, kind: Kind = "polars") -> Any:
    """Marital `births` and years of `exposure` in marriage, by `age` from 20.

    From Broström (1985), Demography 22, through Germán Rodríguez's Princeton course notes.

    Examples
    --------
    >>> round(demoframe.datasets.brostrom_1985().fert.coale_trussell()["m"].item(), 4)
    0.3584
    """
    table = {
        "age": _AGES[1:],
        "births": [109, 250, 280, 157, 60, 4],
        "exposure": [261.5, 643.9, 897.7, 746.7, 628.7, 350.0],
    }
    return as_kind(pl.DataFrame(table), kind)


def colombia_2010(*, kind: Kind = "polars") -> Any:
    """Colombia's `asfr`, `exposed` and `protected` by `age`, its `postpartum` and `abortion_rate`.

    From Bongaarts's 2015 spreadsheet, through Germán Rodríguez's Princeton course notes. The shares
    and `postpartum` are dated 27 months before the survey, as 0.45 of 2005 and 0.55 of 2010.

    Examples
    --------
    >>> round(demoframe.datasets.colombia_2010().fert.proximate_determinants()["Cc"].item(), 3)
    0.397
    """

    def between(in_2005: list[float], in_2010: list[float]) -> pl.Series:
        return 0.45 * pl.Series(in_2005) + 0.55 * pl.Series(in_2010)

    table = {
        "age": _AGES,
        "asfr": [0.084, 0.122, 0.100, 0.070, 0.038, 0.012, 0.002],
        "exposed": between(
            [0.3235, 0.7274, 0.8252, 0.8661, 0.8519, 0.8248, 0.8001],
            [0.3816, 0.7777, 0.8729, 0.8906, 0.8868, 0.8695, 0.8168],
        ),
        "protected": between(
            [0.4611, 0.5765, 0.6421, 0.6959, 0.7462, 0.7640, 0.7213],
            [0.5244, 0.6027, 0.6634, 0.7207, 0.7613, 0.7938, 0.7446],
        ),
        "postpartum": 9.395,
        "abortion_rate": 0.96,
    }
    return as_kind(pl.DataFrame(table), kind)


def taiwan_1960_1970(*, kind: Kind = "polars") -> Any:
    """The factors of Taiwan's crude birth rate, by `year` and `age`.

    They are the `marital_rate` per 1,000, the share of women who are `married`, and the
    `women_share` of all people. From Das Gupta (1993), through the R package DasGuptR.

    Examples
    --------
    >>> taiwan = demoframe.datasets.taiwan_1960_1970()
    >>> effects = taiwan.fert.decompose_rate(["marital_rate", "married", "women_share"])
    >>> round(effects["effect"].sum(), 2)
    -11.57
    """
    table = {
        "year": [1960] * 7 + [1970] * 7,
        "age": _AGES * 2,
        "marital_rate": [393, 407, 369, 274, 184, 90, 16, 488, 452, 338, 156, 63, 22, 3],
        "married": [
            0.122, 0.622, 0.903, 0.930, 0.916, 0.873, 0.800,
            0.082, 0.527, 0.866, 0.941, 0.942, 0.923, 0.876,
        ],
        "women_share": [
            0.043, 0.041, 0.036, 0.032, 0.026, 0.020, 0.018,
            0.058, 0.038, 0.032, 0.030, 0.026, 0.023, 0.019,
        ],
    }  # fmt: skip
    return as_kind(pl.DataFrame(table), kind)


def austria_chile(*, kind: Kind = "polars") -> Any:
    """The factors of the crude birth rate in each `country`.

    They are the `gfr` per 1,000, the `share_15_49` of women who are of those ages, and the
    `share_women` of all people. From Das Gupta (1993), through the R package DasGuptR.

    Examples
    --------
    >>> factors = ["gfr", "share_15_49", "share_women"]
    >>> effects = demoframe.datasets.austria_chile().fert.decompose_rate(factors, across="country")
    >>> effects["effect"].round(2).to_list()
    [10.43, 10.56, -0.67]
    """
    table = {
        "country": ["Austria", "Chile"],
        "gfr": [51.78746, 84.90502],
        "share_15_49": [0.45919, 0.75756],
        "share_women": [0.52638, 0.51065],
    }
    return as_kind(pl.DataFrame(table), kind)


def kazakhstan_sweden(*, kind: Kind = "polars") -> Any:
    """The death `rate` per 1,000 at each `age` of a `country`, and that age's share, `composition`.

    From Preston, Heuveline and Guillot (2001), through Germán Rodríguez's Princeton course notes.

    Examples
    --------
    >>> both = demoframe.datasets.kazakhstan_sweden()
    >>> both.fert.decompose_rate(["rate", "composition"], across="country")["effect"].round(2)[1]
    7.63
    """
    table = {
        "country": ["Kazakhstan"] * 19 + ["Sweden"] * 19,
        "age": [0, 1, *range(5, 90, 5)] * 2,
        "rate": [
            21.3697308, 1.6164121, 0.4504458, 0.3685792, 0.7789925, 1.0802776, 1.0258411,
            1.3177443, 1.8161792, 2.8791220, 4.3047904, 5.7147623, 10.8189043, 13.9240270,
            26.7944600, 39.9811154, 54.6902619, 101.5938500, 180.3020020,
            4.6712542, 0.1827875, 0.1264418, 0.1374370, 0.2302260, 0.3029501, 0.3150001,
            0.4982366, 0.6866528, 1.1744172, 2.0082955, 3.0466912, 4.6113338, 7.5905544,
            12.2594987, 20.2580668, 36.6372989, 68.1538669, 157.2903249,
        ],
        "composition": [
            0.0200115877, 0.0867651623, 0.1010625530, 0.0929443628, 0.0827879745, 0.0716172004,
            0.0842704676, 0.0841848242, 0.0704488864, 0.0560988451, 0.0327398073, 0.0578935631,
            0.0347032830, 0.0430305810, 0.0294575381, 0.0177750878, 0.0172340973, 0.0101985777,
            0.0067756005,
            0.0136192959, 0.0523946242, 0.0559055371, 0.0547512706, 0.0604170272, 0.0654835321,
            0.0709413292, 0.0640731926, 0.0654203690, 0.0702862111, 0.0730074708, 0.0552346853,
            0.0480644145, 0.0492667945, 0.0511869996, 0.0507535226, 0.0419800026, 0.0320757027,
            0.0251380183,
        ],
    }  # fmt: skip
    return as_kind(pl.DataFrame(table), kind)
