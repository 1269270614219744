"""Each producer's names and codes. To read another survey unasked, add a row here.

In a name, `#` stands for a birth's number, `|` parts alternatives, of which the first that the file
has is taken, and `+` joins columns that go together. A births frame has its names without `#`.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

from demoframe.survey.layout.codes import (
    Codes,
    NoDate,
    Reader,
    all_married,
    as_percentage,
    yes_or_no,
)

LayoutName = Literal["auto", "dhs", "mics", "ipums-dhs", "nsfg", "wfs"]

#: What `columns=` may name, with what each holds once it is selected.
OF_A_BIRTH = {
    "birth_sex": "each child's sex (1 male, 2 female)",
    "birth_order": "each child's birth order",
    "alive": "whether each child is alive (1 yes, 0 no)",
    "age_at_death": "each child's age at death (100 + days, 200 + months or 300 + years)",
    "months_at_death": "each child's age at death in months",
    "preceding_interval": "the months from the birth before to each birth",
    "months_since_birth": "the months from each birth to the interview",
}
BACKGROUND = ("residence", "region", "education", "wealth")
OF_A_WOMAN = {
    "ideal_number": "her ideal number of children (91-98 if it is no number, 99 if missing)",
    "pregnant": "whether she is pregnant (1 yes, 0 no)",
    "living_children": "her number of living children",
    **{name: f"her {name}" for name in BACKGROUND},
}

_SEXES = {
    r"^(\W*1\W+)?(m$|male|boy|masc|gar[cç]on|hom[bm]|ni[nñ]o|var[oó]n)": 1,
    r"^(\W*2\W+)?(f$|f[eé]m|girl|fille|mujer|ni[nñ]a)": 2,
}
_IDEALS = {r"^none$": 0, r"^30\+": 30, r"^(missing|niu)": 99, r"^([^0-9]{5}|any$)": 96}
_DEATHS = {"day of birth": 100} | {
    rf"^{unit}s?\W+{label}$": hundreds + code
    for unit, hundreds in (("day", 100), ("month", 200), ("year", 300))
    for label, code in (("1", 1), ("(number )?missing", 99))
}
_USUAL_CODES: dict[str, Reader] = {
    "birth_sex": Codes({1: 1, 2: 2}, _SEXES, missing=(7, 8, 9)),
    "birth_order": Codes(missing=(98, 99)),
    "alive": yes_or_no(1, 0, 2, missing=(7, 8, 9)),
    "age_at_death": Codes(labels=_DEATHS, missing=(997, 998, 999)),
    "months_at_death": Codes(missing=(997, 998, 999)),
    "preceding_interval": Codes(missing=(997, 998, 999)),
    "months_since_birth": Codes(missing=(997, 998, 999)),
    "ideal_number": Codes(labels=_IDEALS),
    "living_children": Codes(labels={"^none$": 0}, missing=(98, 99)),
    "pregnant": yes_or_no(1, 0, 2, 8, missing=(7, 9)),
}
#: The American Community Survey's flags for a birth in the last year, whatever the layout.
RECENT_BIRTH_FLAGS = {"fer": yes_or_no(1, 0, 2), "fertyr": yes_or_no(2, 1, missing=(0, 8))}


@dataclass(frozen=True)
class Producer:
    """One layout, or one round of it. Its keys are keywords of `survey()`, and those above."""

    layout: str | None
    names: Mapping[str, str] = field(default_factory=dict)
    #: Columns that no other survey has together. Without them the layout must be asked for.
    marks: str = ""
    #: Columns that tell this round from the layout's later rows.
    round_marks: str = ""
    codes: Mapping[str, Reader] = field(default_factory=dict)
    #: Columns that only a file with one row a birth has.
    births_file: str = ""
    #: {a column of `by`: the all-women factor that was made for it}
    factors: Mapping[str, str] = field(default_factory=dict)
    #: Whether every sample has weights, clusters and strata.
    has_design: bool = True
    #: The ages of the women who are interviewed.
    ages: tuple[int, int] = (15, 49)
    #: Why a file may lack her date of birth.
    undated: str = ""

    def reader(self, key: str) -> Reader | None:
        return self.codes.get(key) or _USUAL_CODES.get(key)

    def but(self, round_marks: str, **names: str) -> "Producer":
        return replace(self, round_marks=round_marks, names={**self.names, **names})


def _no_date(*codes: int) -> dict[str, Reader]:
    return dict.fromkeys(("born", "interview", "birth_dates", "marriage"), NoDate(codes))


DHS = Producer(
    "dhs",
    {
        "born": "v011",
        "interview": "v008",
        "birth_dates": "b3_#",
        "id": "caseid",
        "weight": "v005",
        "cluster": "v021",
        "strata": "v022",
        "survey_id": "v000",
        "parity": "v201",
        "marriage": "v509",
        "sample_type": "v020",
        "birth_sex": "b4_#",
        "birth_order": "bord_#",
        "alive": "b5_#",
        "age_at_death": "b6_#",
        "months_at_death": "b7_#",
        "preceding_interval": "b11_#",
        "months_since_birth": "b19_#",
        "ideal_number": "v613",
        "pregnant": "v213",
        "living_children": "v218",
        "residence": "v025|v102",
        "region": "v024|v101",
        "education": "v106",
        "wealth": "v190",
    },
    marks="v011+v008",
    births_file="b3|bidx|bord",
    factors={
        "v025": "awfactu",
        "v102": "awfactu",
        "v024": "awfactr",
        "v101": "awfactr",
        "v106": "awfacte",
        "v190": "awfactw",
    },
)

#: For `born="v008"` without a layout: the World Fertility Survey's names only look like these.
NOT_DHS = replace(DHS, layout=None, names={"birth_dates": "b3_#"}, has_design=False)

_RESULTS = {
    r"home|refus|part|parcial|incomplet|incapa|consent|other|absent|maison|autre|ausent|rechaz": 0,
    r"^(\W*1\W+)?(entrevista |enti[eè]rement )?(complet|complét|rempli)": 1,
}
_MICS = Producer(
    "mics",
    {
        "born": "WDOB",
        "interview": "WDOI|cmcdoiw",
        "birth_dates": "BH4C|CCDOB",
        "id": "HH1+HH2+LN",
        "weight": "wmweight",
        "cluster": "PSU|HH1|WM1",
        "strata": "stratum|strata|HH7+HH6",
        "parity": "CEB",
        "marriage": "WDOM",
        "birth_sex": "BH3",
        "birth_order": "BHLN",
        "alive": "BH5",
        "months_at_death": "BH9C",
        "pregnant": "CP1",
        "residence": "HH6",
        "region": "HH7",
        "education": "welevel|melevel",
        "wealth": "windex5|wlthind5",
    },
    marks="WDOB+WDOI|WDOB+cmcdoiw",
    codes={
        **_no_date(9997, 9998, 9999),
        # Pooled rounds leave each other's column empty. A woman without dates is dropped later.
        "interviewed": Codes({1: 1, **dict.fromkeys(range(2, 10), 0), 96: 0}, _RESULTS, (), 1),
    },
    births_file="BH4C|BHLN",
)
_WM4 = "HH1+HH2+LN|HH1+HH2+WM4|WM1+WM2+WM4"

_CALENDARS = ("", "_ET", "_NP", "_AF")
_IPUMS = Producer(
    "ipums-dhs",
    {
        "id": "IDHSPID|CASEID",
        "weight": "PERWEIGHT",
        "cluster": "IDHSPSU|PSU",
        "strata": "IDHSSTRATA|STRATA",
        "survey_id": "SAMPLE",
        "parity": "CHEB",
        "birth_sex": "KIDSEX_#",
        "birth_order": "KIDBORD_#",
        "alive": "KIDALIVE_#",
        "age_at_death": "KIDAGEDEATH_#",
        "months_at_death": "KIDAGEDIEDIMP_#",
        "ideal_number": "IDEALKID",
        "pregnant": "PREGNANT",
        "residence": "URBAN",
        "education": "EDUCLVL",
        "wealth": "WEALTHQ",
    },
    marks="|".join(f"DOBCMC{x}+INTDATECMC{x}" for x in _CALENDARS),
    codes={
        **_no_date(*range(9995, 10_000)),
        "parity": Codes(labels={"^none$": 0}, missing=(98, 99)),
        "pregnant": yes_or_no(1, 0, missing=(7, 8, 9)),
        "ideal_number": Codes(labels=_IDEALS, missing=(98,), if_missing=99),
        "all_women_factor": as_percentage,
    },
    births_file="KIDDOBCMC|KIDDOBCMC_ET|KIDDOBCMC_NP|KIDDOBCMC_AF|BIDX|KIDBORD",
    factors={"urban": "awfactu", "educlvl": "awfacte", "wealthq": "awfactw"},
)


def _ipums_in(calendar: str) -> Producer:
    return _IPUMS.but(
        f"DOBCMC{calendar}+INTDATECMC{calendar}",
        born=f"DOBCMC{calendar}",
        interview=f"INTDATECMC{calendar}",
        birth_dates=f"KIDDOBCMC{calendar}_#|KIDDOBCMC_#{calendar}",
        marriage=f"MAR1STCMC{calendar}",
    )


_NSFG = Producer(
    "nsfg",
    {
        "born": "cmbirth",
        "interview": "cmintvw",
        "birth_dates": "datend",
        "live_birth": "outcome",
        "born_alive": "nbrnaliv",
        "id": "caseid",
        "weight": "finalwgt|wgtq1q16|wgt2011_2013|wgt2013_2015",
        "cluster": "secu_r|secu",
        "strata": "sest",
        "parity": "parity",
        "marriage": "mardat01",
        "pregnant": "rcurpreg",
        "residence": "metro",
        "education": "hieduc",
    },
    marks="cmbirth+cmintvw",
    codes={
        **_no_date(9997, 9998, 9999),
        "live_birth": Codes(
            {1: 1, **dict.fromkeys(range(2, 7), 0)},
            {"live birth": 1, "abortion|stillbirth|miscarriage|ectopic|current": 0},
        ),
        "born_alive": Codes(
            labels={f"^{n} ": n for n in range(1, 7)}, missing=(7, 8, 9, 97, 98, 99)
        ),
    },
    births_file="datend|pregordr",
    ages=(15, 44),
    undated="From 2015 the public NSFG files lack it, and date births by the year alone, so they "
    "give no rates: age='ager' gives the measures of parity.",
)
_LATE_WEIGHTS = "wgt2015_2017|wgt2017_2019|wgt2022_2023"

_WFS = Producer(
    "wfs",
    {
        "born": "v008",
        "interview": "v007",
        "birth_dates": "b#2",
        "weight": "v006",
        "parity": "v208",
        "marriage": "m012",
        "sample_type": "m012",
        "birth_sex": "b#3",
        "residence": "v702",
        "region": "v701",
        "education": "v704",
    },
    marks="v007+v008+b012+b022",
    codes={**_no_date(8888), "sample_type": all_married},
    has_design=False,
)

#: A layout's last row is for a file that has no round's marks.
PRODUCERS = (
    DHS,
    # Round 3, then 6, then 4 and 5. Each gives WM4, CM10 and CM11 its own meanings.
    _MICS.but("cmcdoiw", interviewed="WM7", id=_WM4, birth_dates="CCDOB|BH4C"),
    _MICS.but("WM17", interviewed="WM17", id="HH1+HH2+LN|WM1+WM2+WM3", parity="CEB|CM11"),
    _MICS.but("WM7", interviewed="WM7", id=_WM4, parity="CEB|CM10"),
    _MICS,
    *map(_ipums_in, _CALENDARS),
    _ipums_in(""),
    replace(
        _NSFG.but(_LATE_WEIGHTS, weight=_LATE_WEIGHTS, born="", marriage=""),
        marks="|".join(f"secu+sest+{weight}" for weight in _LATE_WEIGHTS.split("|")),
        ages=(15, 49),
    ),
    _NSFG,
    _WFS,
)
