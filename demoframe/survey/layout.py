"""Which of a survey's columns holds what. Only names are read here, never rows."""

import fnmatch
import re
from collections.abc import Sequence
from typing import Any, Literal

import pandas as pd

from demoframe.errors import DataError, warn
from demoframe.frames.columns import By, listed
from demoframe.frames.source import Source
from demoframe.labels.intervals import MAX_PARITY

_BIRTH_DATE = re.compile(r"\s*b3[_$. ][0-9]+\s*", re.IGNORECASE)
_LOCAL_DATE = re.compile(r"cmc.*_(et|np|af)(?![a-z])", re.IGNORECASE)
_OF_A_BIRTH = ("b3", "bidx", "bord")
_NAMES_OF_SURVEYS = ("survey_id", "survey", "country")
_OVERALL_FACTOR = "awfactt"
_FACTOR_OF_GROUPING = {
    "v025": "awfactu",
    "v102": "awfactu",
    "v024": "awfactr",
    "v101": "awfactr",
    "v106": "awfacte",
    "v190": "awfactw",
}
# Matched against a name in lower case, with one space between its words.
_LIKELY = {
    "weight": re.compile(
        r"weight|wgt|wght|wt\b|^wt|\b(pw|poids|peso|fexp|gewicht)\b|\bpond(er|\b)|expansion"
    ),
    "cluster": re.compile(
        r"cluster|psu\b|sampling unit|enumeration area|conglomerado|grappe"
        r"|^(hh1|wm1|v001|v021|secu( [rp])?|ea( ?id)?|upm|clust)$"
    ),
    "strata": re.compile(r"strat(a|um|e|o|ification)?( ?id)?\b|^(sest|v022|v023)$"),
}
_OF_A_BODY = re.compile(r"birth|body|baby|child|\b(kgs?|lbs?|grams?|gain|bwt)\b|(over|under)weight")
_WITHOUT = {
    "weight": "the rates are unweighted",
    "cluster": "standard errors ignore the clusters",
    "strata": "standard errors ignore the strata",
}

BIRTHS_FILE_CURE = (
    "It has no childless women, so its rates would be far too high. Start from the women's file "
    "(DHS: IR, not BR or KR), and pass the births as births= if that file lacks their dates."
)


class Usual(str):
    """A DHS name given as a default: unlike a name the user gave, it may be absent."""


class UsualOffset(int):
    """No offset as a default: unlike a 0 that the user gave, it says nothing of the calendar."""


def local_calendar(name: str) -> str | None:
    """The country whose calendar a column is in, if IPUMS's name for it says so."""
    suffix = _LOCAL_DATE.search(name)
    return suffix[1].upper() if suffix else None


class Layout:
    """A frame with one row a woman, and the columns that describe her."""

    def __init__(
        self,
        frame: Any,
        *,
        born: str,
        interview: str,
        birth_dates: str | Sequence[str] | None,
        births: Any,
        id: str | Sequence[str],
        weight: str | None,
        cluster: str | None,
        strata: By,
        survey_id: By,
        parity: str | None,
        marriage: str | None,
        marriage_end: str | None,
        all_women_factor: str | Literal[False] | None,
        calendar_offset: int | str,
        dayfirst: bool | None,
    ) -> None:
        self.source = Source(_as_it_is_now(frame))
        self.columns = self.source.columns
        # The World Fertility Survey has the DHS names with other meanings, and `v008` for this.
        self._is_wfs = isinstance(born, str) and born.strip().casefold() == "v008"
        self.born = self._one("born", born)
        is_dhs = self.born is not None and self.born == self.columns.match("v011")
        self.interview = self._one("interview", interview)
        self.weight = self._one("weight", weight)
        self.cluster = self._one("cluster", cluster)
        self.strata = self._several("strata", strata)
        self.survey_id = self._several("survey_id", survey_id)
        if isinstance(survey_id, Usual):
            found = filter(None, map(self.columns.match, _NAMES_OF_SURVEYS))
            self.survey_id = list(dict.fromkeys([*self.survey_id, *found]))
        self.id = self._several("id", id)
        self.parity = self._one("parity", parity)
        self.marriage = self._one("marriage", marriage)
        self.marriage_end = self._one("marriage_end", marriage_end)
        self.sample_type = None if self._is_wfs else self.columns.match("v020")
        self.offset = self._offset(calendar_offset)
        if not (dayfirst is None or isinstance(dayfirst, bool)):
            raise TypeError(f"dayfirst= is True, False or None, not {dayfirst!r}.")
        self.dayfirst = dayfirst

        self.chooses_factor = all_women_factor == "auto"
        self.declines_factor = all_women_factor is None or all_women_factor is False
        self._factor = None
        if not (self.chooses_factor or self.declines_factor):
            self._factor = self._one("all_women_factor", str(all_women_factor))

        self.births = None if births is None else Source(_as_it_is_now(births), "The births frame")
        self.birth_dates = self._birth_dates(birth_dates)
        self._refuse_mixed_calendars()
        if is_dhs or self.born is None:
            self._refuse_births_file()
        if isinstance(parity, Usual) or parity is None:
            self.need_dates()
        if self.parity is None:
            self.need_histories()
        if is_dhs:
            self._insist_on_dhs_design(weight, cluster, strata)
        else:
            self._point_out_design(weight=weight, cluster=cluster, strata=strata)

    def need_dates(self) -> None:
        """Raise unless the women's own birth dates and the interview dates are there."""
        for keyword, usual, found in (
            ("born", "v011", self.born),
            ("interview", "v008", self.interview),
        ):
            if found is None:
                what = "each woman's own birth" if keyword == "born" else "her interview"
                raise self.columns.absent(usual, f"Name the date of {what} with {keyword}=.")

    def need_histories(self) -> None:
        """Raise unless the children's birth dates are there too."""
        self.need_dates()
        if not self.birth_dates:
            raise self.columns.absent(
                "b3_01",
                "Name the columns of the children's birth dates with birth_dates=, or pass a "
                "frame with one row a birth as births=.",
            )

    def factor(self, by: Sequence[str]) -> tuple[str | None, str | None]:
        """The all-women factor to use, and the column of `by` that it was made for, if any."""
        if not self.chooses_factor:
            return self._factor, None
        for column in by:
            variant = _FACTOR_OF_GROUPING.get(column.strip().casefold())
            if variant and (factor := self.columns.match(variant)):
                return factor, column
        return self.columns.match(_OVERALL_FACTOR), None

    def finer_factors(self, by: Sequence[str]) -> dict[str, str]:
        """{column: its own factor}, where the overall factor was chosen for want of a grouping."""
        factor, made_for = self.factor(by)
        if not self.chooses_factor or factor is None or made_for:
            return {}
        pairs = (map(self.columns.match, pair) for pair in _FACTOR_OF_GROUPING.items())
        return {column: own for column, own in pairs if column and own}

    def factors(self) -> list[str]:
        """Every column that is named like an all-women factor."""
        return [name for name in self.columns.names if name.strip().casefold().startswith("awfact")]

    def _one(self, keyword: str, name: str | None) -> str | None:
        if name is None:
            return None
        if isinstance(name, Usual):
            usual = None if self._is_wfs else self.columns.match(name)
            return usual or self._own_name(keyword)
        return self.columns.named(keyword, name)

    def _own_name(self, keyword: str) -> str | None:
        """A keyword left out finds the column of its name. A weight must be asked for, and the
        `id` of a births frame is more likely the child's than the mother's."""
        return None if keyword in ("weight", "id") else self.columns.match(keyword)

    def _several(self, keyword: str, names: By) -> list[str]:
        given = names if isinstance(names, Sequence) and not isinstance(names, str) else [names]
        found = (self._one(keyword, name) for name in given)
        return list(dict.fromkeys(name for name in found if name is not None))

    def _offset(self, given: int | str) -> int | str:
        if isinstance(given, UsualOffset):
            return given
        offset = self.columns.number_or_column("calendar_offset", given)
        if isinstance(offset, str):
            return offset
        if offset is None or not offset.is_integer() or abs(offset) > 100_000:
            raise ValueError(f"calendar_offset= takes whole months or a column, not {given!r}.")
        return int(offset)

    def _birth_dates(self, given: str | Sequence[str] | None) -> list[str]:
        if self.births is not None:
            if not self.id:
                raise self.columns.absent(
                    "caseid", "Name the column that links women to their births with id=."
                )
            names = ["b3"] if given is None else [given] if isinstance(given, str) else list(given)
            if len(names) != 1:
                raise ValueError("With births=, birth_dates= names one column of that frame.")
            return [self.births.columns.named("birth_dates", names[0])]
        if given is None:
            found = [name for name in self.columns.names if _BIRTH_DATE.fullmatch(name)]
        elif isinstance(given, str):
            pattern = re.compile(fnmatch.translate(given.strip()), re.IGNORECASE)
            found = [name for name in self.columns.names if pattern.match(name.strip())]
            if self.columns.match(given) or not found:
                found = self._several("birth_dates", given)
        else:
            found = self._several("birth_dates", list(given))
        if len(found) > MAX_PARITY:
            raise DataError(
                f"There are {len(found)} columns of birth dates, and {MAX_PARITY} is the most "
                "allowed. List the right ones in birth_dates=."
            )
        if own := [name for name in found if name in (self.born, self.interview)]:
            raise DataError(
                f"birth_dates= includes {own[0]!r}, which is no child's birth date. List the "
                "children's columns only."
            )
        return found

    def _refuse_mixed_calendars(self) -> None:
        dates = [self.born, self.interview, self.marriage, self.marriage_end, *self.birth_dates]
        calendars = {local_calendar(name): name for name in dates if name and "cmc" in name.lower()}
        if len(calendars) > 1:
            raise DataError(
                f"Columns {listed(list(calendars.values()))} are in different calendars. Name "
                "dates that all have the same suffix, or that all have none."
            )

    def _refuse_births_file(self) -> None:
        for name in _OF_A_BIRTH:
            column = self.columns.match(name)
            if column and not (len(self.birth_dates) > 1 and column in self.birth_dates):
                raise DataError(
                    f"Column {column!r} belongs to a births file, with one row a birth. "
                    + BIRTHS_FILE_CURE
                )

    def _point_out_design(self, **given: object) -> None:
        """Warn of columns that are named like a part of the design that was left out."""
        used = {self.weight, self.cluster, *self.strata, *self.birth_dates}
        unused = [name for name in self.columns.names if name not in used]
        words = {name: re.sub(r"[\W_]+", " ", name.casefold()).strip() for name in unused}
        wfs_weight = self.columns.match("v006") if self._is_wfs else None
        sentences = []
        for key in (x for x in given if isinstance(given[x], Usual) and not getattr(self, x)):
            likely = [name for name in unused if _LIKELY[key].search(words[name])]
            if key == "weight":
                likely = [name for name in likely if not _OF_A_BODY.search(words[name])]
                likely += [wfs_weight] if wfs_weight else []
            if likely:
                sentences.append(
                    f"{listed(likely)} may hold the design's {key}, unused, so {_WITHOUT[key]}. "
                    f"Name the right column with {key}=, or pass {key}=None if there is none."
                )
        if sentences:
            warn(" ".join(sentences))

    def _insist_on_dhs_design(self, weight: object, cluster: object, strata: object) -> None:
        """A DHS sample is never self-weighting or simple random, whatever columns were loaded."""
        if weight is not None and self.weight is None:
            raise self.columns.absent(
                "v005",
                "DHS rates need the sample weight: name it with weight=, or pass weight=None for "
                "unweighted rates.",
            )
        for keyword, wanted, found in (
            ("cluster", cluster, self.cluster),
            ("strata", strata, self.strata),
        ):
            if isinstance(wanted, Usual) and not found:
                warn(
                    f"The frame has no column {str(wanted)!r}, so standard errors ignore the "
                    f"design's {keyword}. Name the column with {keyword}=, or pass {keyword}=None "
                    "if there is none."
                )


def _as_it_is_now(frame: Any) -> Any:
    # A survey outlives the call that made it, and pandas columns can be moved in place meanwhile.
    return frame.copy(deep=False) if isinstance(frame, pd.DataFrame) else frame
